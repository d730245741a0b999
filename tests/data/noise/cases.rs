//! Problems whose posteriors and evidences are known. Those evidences leave out the terms of ln L
//! that normalise each measurement.

use autofit::Result;
use autofit::math::Cholesky;
use autofit::prelude::*;

use super::{line, log_normal, optimiser};
use crate::support::assert_close;

/// The columns of a file, with any `<` dropped.
fn columns<const N: usize>(text: &str) -> [Array1<f64>; N] {
    let cell = |row: &str, at| row.split(',').nth(at).unwrap().trim_start_matches('<').parse();
    std::array::from_fn(|at| text.lines().skip(1).map(|row| cell(row, at).unwrap()).collect())
}

fn normalisation(noise: &Array1<f64>) -> f64 {
    noise.iter().map(|sigma| log_normal(0.0, *sigma)).sum()
}

/// The 1σ quantiles of b, and ln ∫∫ L da db, by the midpoint rule on a grid that holds the peak.
fn integrate(
    a: ([f64; 2], u16),
    b: ([f64; 2], u16),
    log_likelihood: impl Fn(f64, f64) -> f64,
) -> ([f64; 3], f64) {
    let step = |([low, high], count): ([f64; 2], u16)| (high - low) / f64::from(count);
    let nodes = |axis: ([f64; 2], u16)| {
        (0..axis.1).map(move |at| axis.0[0] + (f64::from(at) + 0.5) * step(axis))
    };
    let masses: Vec<f64> =
        nodes(b).map(|b| nodes(a).map(|a| log_likelihood(a, b).exp()).sum()).collect();
    let total: f64 = masses.iter().sum();
    let quantile = |share: f64| {
        let (mut rest, mut at) = (share * total, 0);
        while rest > masses[at] {
            rest -= masses[at];
            at += 1;
        }
        b.0[0] + (at as f64 + rest / masses[at]) * step(b)
    };
    ([0.158_655, 0.5, 0.841_345].map(quantile), (total * step(a) * step(b)).ln())
}

#[track_caller]
fn assert_all_close(found: [f64; 3], known: [f64; 3], tolerance: f64) {
    found.into_iter().zip(known).for_each(|(found, known)| assert_close(found, known, tolerance));
}

#[test]
fn both_errors() -> Result<()> {
    let [x, x_noise, y, noise] = columns(include_str!("../../search/cases/both_errors.csv"));
    // The known evidence is of x as well as y.
    let of_x: f64 = x.iter().map(|x| log_normal(x - 5.0, 3f64.hypot(0.8))).sum();
    let offset = of_x - normalisation(&noise) - normalisation(&x_noise) - (40.0f64 * 20.0).ln();
    let data = Dataset::new(x, y, noise)?.with_x_noise(x_noise)?;
    let posterior = |true_x| -> Result<_> {
        let analysis = CurveFit::new(&data)?.with_x_errors(true_x)?;
        let at = |middle, b: f64| analysis.log_likelihood(&line(middle - 4.3 * b, b));
        Ok(integrate(([7.4, 11.4], 10), ([1.4, 2.8], 70), at))
    };
    let (slope, log_integral) = posterior(TrueX::Gaussian { mean: 5.0, sigma: 3.0 })?;
    assert_all_close(slope, [1.883, 1.998, 2.127], 0.001);
    assert_close(log_integral + offset, -73.71, 0.01);
    // Estimating the population moves the slope by under a tenth of its error.
    assert_all_close(posterior(TrueX::Estimated)?.0, slope, 0.012);
    Ok(())
}

#[test]
fn upper_limits() -> Result<()> {
    let text = include_str!("../../search/cases/upper_limits.csv");
    let ([x, y, noise], limits) =
        (columns(text), text.lines().skip(1).map(|row| row.contains('<')));
    let analysis = CurveFit::new(&Dataset::new(x, y, noise)?.with_upper_limits(limits)?)?;
    // `log_y` is the log of the model at x = 0.12.
    let at = |log_y: f64, index| {
        analysis.log_likelihood(&PowerLaw { normalization: log_y.exp(), index, pivot: 0.12 })
    };
    let (index, log_integral) = integrate(([4.46, 4.53], 30), ([-1.7, -1.53], 100), at);
    assert_all_close(index, [-1.630, -1.616, -1.602], 0.0006);
    let offset = -8.0 * log_normal(0.0, 0.6) - (10.0 * 1e6f64.ln()).ln();
    assert_close(log_integral + offset, -17.08, 0.01);
    Ok(())
}

#[test]
fn correlated() -> Result<()> {
    let [x, y] = columns(include_str!("../../search/cases/correlated.csv"));
    let scale = x.mapv(|x| 0.02 * (-0.3 * x).exp());
    let entry = |(i, j): (usize, usize)| scale[i] * scale[j] * 0.98f64.powf((x[i] - x[j]).abs());
    let covariance = Array2::from_shape_fn((16, 16), entry);
    let analysis = CurveFit::new(&Dataset::new(x, y, None)?.with_covariance(&covariance)?)?;
    let at = |a: f64, rate| {
        analysis.log_likelihood(&Exponential { centre: 0.0, normalization: a / rate, rate })
    };
    let (rate, log_integral) = integrate(([0.86, 1.12], 30), ([0.294, 0.306], 100), at);
    assert_all_close(rate, [0.29909, 0.30008, 0.30107], 1e-5);
    let normalisation = normalisation(&scale) - 7.5 * (1.0 - 0.98f64.powi(2)).ln();
    assert_close(log_integral - normalisation - 50f64.ln(), -23.62, 0.01);
    Ok(())
}

#[derive(Component, Clone, Debug)]
struct Arc {
    #[prior(log_uniform(0.01, 1e7))]
    resistance: f64,
    #[prior(log_uniform(1e-10, 1.0))]
    q: f64,
    #[prior(uniform(0.0, 1.0))]
    alpha: f64,
}

#[derive(Component, Clone, Debug)]
struct Circuit {
    #[prior(log_uniform(0.01, 1e7))]
    resistance: f64,
    arcs: [Arc; 2],
}

impl ComplexProfile for Circuit {
    fn complex_value(&self, omega: f64) -> Complex64 {
        let across = |load: Complex64, arc: &Arc| {
            let admittance = arc.q * Complex64::new(0.0, omega).powf(arc.alpha);
            ((arc.resistance + load).inv() + admittance).inv()
        };
        self.resistance + self.arcs.iter().rev().fold(Complex64::ZERO, across)
    }
}

#[test]
fn circuit() -> Result<()> {
    let [omega, real, imaginary, noise] = columns(include_str!("../../search/cases/circuit.csv"));
    let part = |y| Dataset::new(omega.clone(), y, noise.clone());
    let analysis = MultiFit::complex(&part(real)?, &part(imaginary)?)?;
    let start = [
        ("resistance", 30.0),
        ("arcs.0.resistance", 200.0),
        ("arcs.0.q", 3e-5),
        ("arcs.0.alpha", 0.8),
        ("arcs.1.resistance", 700.0),
        ("arcs.1.q", 3e-3),
        ("arcs.1.alpha", 0.8),
    ];
    let search = optimiser().starts(1).draws(4000).start_at(start);
    let result = search.fit(&Model::<Circuit>::new(), &analysis)?;
    let (samples, normalisation) = (result.samples(), 2.0 * normalisation(&noise));
    assert_close(samples.best_log_likelihood() - normalisation, -26.69, 0.01);
    // Laplace's evidence. The draws give the determinant's term to 0.03.
    let best = samples.max_log_likelihood();
    let density = |value: f64, decades: f64| -(value * decades * 10f64.ln()).ln();
    let of_arcs = best.arcs.iter().map(|arc| density(arc.resistance, 9.0) + density(arc.q, 10.0));
    let log_prior = density(best.resistance, 9.0) + of_arcs.sum::<f64>();
    let log_volume =
        0.5 * Cholesky::new(&samples.covariance()).log_determinant() - 7.0 * log_normal(0.0, 1.0);
    assert_close(
        samples.best_log_likelihood() - normalisation + log_prior + log_volume,
        -72.25,
        0.12,
    );
    for (path, known, error) in [
        ("resistance", 37.94, 0.14),
        ("arcs.0.resistance", 151.0, 1.0),
        ("arcs.1.resistance", 899.0, 11.0),
    ] {
        let estimate = samples.estimate(path, 1.0)?;
        assert_close(estimate.median(), known, 0.1 * error);
        assert_close(0.5 * (estimate.upper() - estimate.lower()), error, 0.1 * error);
    }
    let goodness = result.goodness_of_fit().unwrap();
    assert_close(goodness.chi_squared().unwrap(), 2.0 * 26.69, 0.02);
    assert_eq!((goodness.degrees_of_freedom(), goodness.is_poor()), (65, false));
    Ok(())
}
