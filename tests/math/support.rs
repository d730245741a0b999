use autofit::Real;
use proptest::test_runner::{Config, RngSeed};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// The tolerance is relative for numbers above 1.
#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    let is_close = (found - expected).abs() <= tolerance * expected.abs().max(1.0);
    assert!(found == expected || is_close && expected.is_finite(), "{found} is not {expected}");
}

/// Checks a function's value against `plain` to the last bit, and its gradient against central
/// differences. It does so again with each input in turn held constant.
#[track_caller]
pub fn assert_gradient(
    point: &[f64],
    real: &dyn Fn(&[Real]) -> Real,
    plain: &dyn Fn(&[f64]) -> f64,
) {
    const STEP: f64 = 1e-6;
    let (value, gradient) = Real::gradient(point, real);
    assert_eq!(value, plain(point));
    for axis in 0..point.len() {
        let [below, above] = [-STEP, STEP].map(|step| {
            let mut moved = point.to_vec();
            moved[axis] += step;
            plain(&moved)
        });
        // Rounding leaves 1e-10 of the largest term of the function in a difference.
        assert_close(gradient[axis], (above - below) / (2.0 * STEP), 1e-6);

        let (same, rest) = Real::gradient(point, |x| {
            let mut x = x.to_vec();
            x[axis] = point[axis].into();
            real(&x)
        });
        assert_eq!(same, value);
        for (other, derivative) in rest.into_iter().enumerate() {
            assert_close(derivative, if other == axis { 0.0 } else { gradient[other] }, 1e-10);
        }
    }
}

/// Compiles one expression for both `Real` and `f64`, and checks the first against the second.
macro_rules! check {
    ($point:expr, |$x:ident| $body:expr) => {
        crate::support::assert_gradient(&$point, &|$x| $body, &|$x| $body)
    };
}

pub(crate) use check;
