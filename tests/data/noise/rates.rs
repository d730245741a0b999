//! How often fits of each kind of noise cover the truth, and how often they are called poor.

use autofit::algorithm::Rng;
use autofit::prelude::*;
use autofit::{Result, WarningKind};

use super::{line, line_model, optimiser, warning};
use crate::support::assert_close;

const POINTS: usize = 40;
const KINDS: [&str; 8] = [
    "unequal errors",
    "half are upper limits",
    "covariance matrix",
    "fitted ExponentialNoise",
    "errors in x, known population",
    "errors in x, estimated population",
    "errors in x, wrongly AboutStated",
    "errors in x, ignored",
];

/// Data about y = 1 + 2x, drawn without the library's likelihoods.
fn analysis(kind: usize, seed: u64) -> Result<CurveFit> {
    let mut rng = Rng::new(seed);
    let mut normal = || Array1::from_shape_simple_fn(POINTS, || rng.normal());
    let (x, noise, other) = (3.0 * normal(), normal(), normal());
    let (mean, all) = (line(1.0, 2.0).evaluate(&x), |value| Array1::from_elem(POINTS, value));
    match kind {
        0 => {
            // A normal value is below 0.67449 three times in four.
            let scale = other.mapv(|side| if side < 0.674_49 { -1.5 } else { 0.5 });
            let data = Dataset::new(x, mean + scale * noise.abs(), None)?;
            CurveFit::new(&data.with_unequal_noise(all(0.5), all(1.5))?)
        }
        1 => {
            let y = mean + 2.0 * noise;
            let data = Dataset::new(x, y.mapv(|y| y.max(1.0)), all(2.0))?;
            CurveFit::new(&data.with_upper_limits(y.mapv(|y| y < 1.0))?)
        }
        2 => {
            let shared = x.sin();
            let outer =
                Array2::from_shape_fn((POINTS, POINTS), |(i, j)| 9.0 * shared[i] * shared[j]);
            let data = Dataset::new(x, mean + noise + 3.0 * other[0] * shared, None)?;
            CurveFit::new(&data.with_covariance(&(outer + Array2::<f64>::eye(POINTS)))?)
        }
        3 => {
            let x = Array1::linspace(-6.0, 6.0, POINTS);
            let (memory, mut wander) = (f64::exp(-2.0 * (x[1] - x[0])), other);
            for at in 1..POINTS {
                wander[at] = memory * wander[at - 1] + (1.0 - memory * memory).sqrt() * wander[at];
            }
            let y = line(1.0, 2.0).evaluate(&x) + wander + 0.1 * noise;
            CurveFit::new(&Dataset::new(x, y, all(0.1))?)
        }
        _ => {
            let data = Dataset::new(x + 0.8 * other, mean + 0.5 * noise, all(0.5))?;
            let known = TrueX::Gaussian { mean: 0.0, sigma: 3.0 };
            let true_x = [known, TrueX::Estimated, TrueX::AboutStated, TrueX::Exact][kind - 4];
            CurveFit::new(&data.with_x_noise(all(0.8))?)?.with_x_errors(true_x)
        }
    }
}

/// The mean and the root mean square of the slope's miss over its error, the share of fits that are
/// called poor, and the share that are told to take more steps in x.
fn rates(kind: usize, fits: u32) -> Result<[f64; 4]> {
    let (mut model, mut sums) = (Model::<(Polynomial, ExponentialNoise)>::new(), [0.0; 4]);
    model.put("0", line_model(20.0, 10.0)?)?;
    if kind != 3 {
        model.set("1.sigma", 0.0)?;
        model.set("1.length", 1.0)?;
    }
    let search =
        optimiser().starts(1).start_at([("0.coefficients.0", 1.0), ("0.coefficients.1", 2.0)]);
    for seed in 0..fits {
        let result = search.fit(&model, &analysis(kind, seed.into())?)?;
        let slope = result.samples().estimate("0.coefficients.1", 1.0)?;
        let miss = (slope.median() - 2.0) / (0.5 * (slope.upper() - slope.lower()));
        let is_poor = warning(&result, WarningKind::PoorFit).is_some();
        let is_coarse =
            result.warnings().iter().any(|one| one.to_string().contains("with_x_steps"));
        let terms = [miss, miss * miss, f64::from(is_poor), f64::from(is_coarse)];
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term / f64::from(fits));
    }
    Ok([sums[0], sums[1].sqrt(), sums[2], sums[3]])
}

#[test]
fn errors_are_honest_and_right_models_are_not_called_poor() -> Result<()> {
    let fits = 60;
    for (kind, name) in KINDS.iter().enumerate().take(3) {
        let ([bias, scatter, poor, _], error) =
            (rates(kind, fits)?, f64::from(fits).sqrt().recip());
        assert_close(bias, 0.0, 4.0 * error);
        assert_close(scatter, 1.0, 4.0 * error / 2f64.sqrt());
        assert!(poor < 0.04, "{name}: {poor}");
    }
    Ok(())
}

#[test]
#[ignore = "prints the table of docs/noise.md"]
fn table() -> Result<()> {
    for (kind, name) in KINDS.iter().enumerate() {
        let [bias, scatter, poor, coarse] = rates(kind, 300)?;
        let [poor, coarse] = [poor, coarse].map(|share| 100.0 * share);
        println!(
            "| {name} | {bias:.2} | {scatter:.2} | {poor:.1}% | {coarse:.1}% told to take more steps"
        );
    }
    Ok(())
}
