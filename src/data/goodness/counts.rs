//! Residuals of Poisson counts that stay valid at low counts.

use crate::numeric::normal::normal_isf;
use crate::numeric::random::Rng;

/// Above these means, expansions in 1/mean give the mean and variance to better than 1e-3.
const LARGE_MEAN_FOR_CUMULANTS: f64 = 30.0;
const LARGE_MEAN_FOR_SCORES: f64 = 100.0;
/// Beyond this many σ, the summed Poisson CDF loses too much precision.
const MAX_SIGMA: f64 = 6.0;

pub(super) fn deviance(count: f64, mean: f64) -> f64 {
    let log_term = if count == 0.0 { 0.0 } else { count * log_ratio(count, mean) };
    (2.0 * (log_term - (count - mean))).max(0.0)
}

/// ln(count / mean), accurate for a ratio near 1 and without overflow for one far from it.
fn log_ratio(count: f64, mean: f64) -> f64 {
    let excess = (count - mean) / mean;
    if excess.abs() < 0.5 { excess.ln_1p() } else { count.ln() - mean.ln() }
}

/// The mean, variance and third cumulant of the deviance of one bin.
pub(super) fn deviance_cumulants(mean: f64) -> [f64; 3] {
    if mean > LARGE_MEAN_FOR_CUMULANTS {
        // Bartlett's correction: χ² of one degree of freedom, scaled.
        let scale = 1.0 + (1.0 + mean.recip()) / (6.0 * mean);
        return [scale, 2.0 * scale.powi(2), 8.0 * scale.powi(3)];
    }
    let (mut count, mut probability) = (0.0, (-mean).exp());
    let [mut first, mut second, mut third] = [0.0; 3];
    while count < mean || probability > 1e-12 {
        let deviance = deviance(count, mean);
        first += probability * deviance;
        second += probability * deviance.powi(2);
        third += probability * deviance.powi(3);
        count += 1.0;
        probability *= mean / count;
    }
    [first, second - first * first, third - 3.0 * first * second + 2.0 * first.powi(3)]
}

/// The randomised quantile residual (Dunn and Smyth 1996), which is standard normal at any mean.
pub(super) fn score(count: f64, mean: f64, rng: &mut Rng) -> f64 {
    let deviance_residual = deviance(count, mean).sqrt().copysign(count - mean);
    if mean > LARGE_MEAN_FOR_SCORES {
        return (deviance_residual + 1.0 / (6.0 * mean.sqrt()))
            / (1.0 + 5.0 / (36.0 * mean)).sqrt();
    }
    if deviance_residual.abs() > MAX_SIGMA {
        return deviance_residual;
    }
    let (mut cdf, mut probability) = (0.0, (-mean).exp());
    for next in 1..=count as u32 {
        cdf += probability;
        probability *= mean / f64::from(next);
    }
    -normal_isf((cdf + rng.uniform() * probability).clamp(1e-15, 1.0 - 1e-15))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_expansion_joins_the_exact_cumulants() {
        let [exact, near] =
            [0.0, 1e-9].map(|step| deviance_cumulants(LARGE_MEAN_FOR_CUMULANTS + step));
        for (exact, near, tolerance) in itertools::izip!(exact, near, [1e-4, 1e-3, 1e-2]) {
            assert!((near / exact - 1.0).abs() < tolerance, "{near} is not {exact}");
        }
        assert_eq!(deviance_cumulants(0.0), [0.0; 3]);
    }

    #[test]
    fn scores_are_standard_normal_at_any_mean() {
        let (mut rng, draws) = (Rng::new(1), 20_000);
        for mean in [0.0, 0.01, 0.7, 12.0, 101.0, 1e12] {
            let [mut sum, mut squares] = [0.0; 2];
            for _ in 0..draws {
                let score = score(rng.poisson(mean).unwrap(), mean, &mut rng);
                sum += score;
                squares += score * score;
            }
            let draws = f64::from(draws);
            assert!(sum.abs() < 4.0 * draws.sqrt(), "{mean}");
            assert!((squares - draws).abs() < 4.0 * (2.0 * draws).sqrt(), "{mean}");
        }
    }
}
