//! The generalised Pareto distribution, which describes the tail of importance ratios.

use super::weights::weights_from_logs;

/// The shape is pulled towards ½ as if by this many more values (Vehtari et al. 2024).
const PRIOR_COUNT: f64 = 10.0;

/// The distribution of an excess x > 0, whose survival function is (1 + kx/σ)^(−1/k).
pub(crate) struct GeneralisedPareto {
    /// k. The moments of order below 1/k exist.
    pub shape: f64,
    scale: f64,
}

impl GeneralisedPareto {
    /// The estimate of Zhang and Stephens (2009), from at least five positive values in rising
    /// order. It averages θ = −k/σ over a grid, weighted by its profile likelihood.
    pub fn fit(sorted: &[f64]) -> Option<Self> {
        let count = sorted.len() as f64;
        let (quartile, largest) = (sorted[(sorted.len() + 2) / 4 - 1], *sorted.last()?);
        let shape_at =
            |theta: f64| sorted.iter().map(|x| (-theta * x).ln_1p()).sum::<f64>() / count;
        let nodes = 30 + sorted.len().isqrt();
        let theta_at = |node: usize| {
            let spread = 1.0 - (nodes as f64 / (node as f64 + 0.5)).sqrt();
            largest.recip() + spread / (3.0 * quartile)
        };
        let log_likelihood = |theta: f64| {
            let shape = shape_at(theta);
            // A θ of exactly 0 gives NaN, which `max` drops.
            (count * ((-theta / shape).ln() - shape - 1.0)).max(f64::NEG_INFINITY)
        };
        let weights =
            weights_from_logs(&Vec::from_iter((0..nodes).map(theta_at).map(log_likelihood)));
        let theta: f64 = weights.iter().enumerate().map(|(node, w)| w * theta_at(node)).sum();
        let shape = shape_at(theta);
        let scale = -shape / theta;
        let shape = (count * shape + 0.5 * PRIOR_COUNT) / (count + PRIOR_COUNT);
        (shape.is_finite() && scale > 0.0).then_some(Self { shape, scale })
    }

    pub fn quantile(&self, share: f64) -> f64 {
        let exponential = -(-share).ln_1p();
        match self.shape {
            0.0 => self.scale * exponential,
            shape => self.scale * (shape * exponential).exp_m1() / shape,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Rng;

    #[test]
    fn a_fit_recovers_light_and_heavy_tails() {
        const COUNT: usize = 4000;
        for shape in [-0.3, 0.0, 0.5, 1.2] {
            let (truth, mut rng) = (GeneralisedPareto { shape, scale: 3e-9 }, Rng::new(1));
            let mut values = Vec::from_iter((0..COUNT).map(|_| truth.quantile(rng.uniform())));
            values.sort_by(f64::total_cmp);
            let found = GeneralisedPareto::fit(&values).unwrap();
            // The asymptotic errors of the maximum-likelihood estimates.
            let errors =
                [1.0 + shape, (2.0 + 2.0 * shape).sqrt()].map(|e| e / (COUNT as f64).sqrt());
            assert!((found.shape - shape).abs() < 4.0 * errors[0], "{}", found.shape);
            assert!((found.scale / truth.scale - 1.0).abs() < 4.0 * errors[1], "{}", found.scale);
        }
    }
}
