//! The loops at every register width, whatever this processor has. `tests/data` checks the
//! formulas through the public interface.

use pulp::{Scalar, Scalar128b, Scalar256b, Scalar512b, Simd};

use super::convolution::Convolution;
use super::elementary::{Exp, Ln};
use super::lanes::Lanes;
use super::loops::{Accumulate, Formula, Replace, Sum, Terms, WeightedSums};
use super::misfit::GaussianTerm;
use super::trigonometric::{Cos, Sin, cos, sin};
use crate::numeric::random::Rng;

#[derive(Clone, Copy)]
struct ValueAndLog;

impl Terms<2> for ValueAndLog {
    fn eval<S: Simd>(self, x: Lanes<S>) -> [Lanes<S>; 2] {
        [x, Ln.eval(x)]
    }
}

/// Angles of either sign and any size up to 1e10, and multiples of π/2, where the reduction turns.
fn angles() -> Vec<f64> {
    let mut rng = Rng::new(1);
    let mut draw = || (2.0 * rng.uniform() - 1.0) * 10f64.powf(12.0 * rng.uniform() - 2.0);
    let quarter = std::f64::consts::FRAC_PI_2;
    (0..5_000).flat_map(|_| [draw(), (draw() / quarter).trunc() * quarter]).collect()
}

#[track_caller]
fn assert_waves(angles: &[f64], sines: &[f64], cosines: &[f64]) {
    for (angle, sine, cosine) in itertools::izip!(angles, sines, cosines) {
        let errors = [sine - angle.sin(), cosine - angle.cos()];
        assert!(errors.iter().all(|error| error.abs() < 1e-15), "{errors:?} at {angle}");
    }
}

#[test]
fn sine_and_cosine_take_any_angle() {
    for extra in [0.0, 1e10, -1.1e10, 3e15, 1e300] {
        let angles = [angles(), vec![extra]].concat();
        let (mut sines, mut cosines) = (angles.clone(), angles.clone());
        sin(&mut sines);
        cos(&mut cosines);
        assert_waves(&angles, &sines, &cosines);
    }
    for angle in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        let mut values = [angle; 2];
        sin(&mut values[..1]);
        cos(&mut values[1..]);
        assert!(values.iter().all(|value| value.is_nan()));
    }
}

fn agrees_with_the_standard_library(simd: impl Simd) {
    let (mut sines, mut cosines) = (angles(), angles());
    simd.vectorize(Replace(Sin, &mut sines));
    simd.vectorize(Replace(Cos, &mut cosines));
    assert_waves(&angles(), &sines, &cosines);

    let close = |a: f64, b: f64| assert!((a - b).abs() <= 1e-13 * b.abs(), "{a} is not {b}");
    for length in 0..50 {
        let x: Vec<f64> = (1..=length).map(|index| 0.37 * f64::from(index)).collect();

        let mut exponentials = x.clone();
        simd.vectorize(Replace(Exp, &mut exponentials));
        x.iter().zip(&exponentials).for_each(|(x, value)| close(*value, x.exp()));

        let mut sums = vec![5.0; x.len()];
        simd.vectorize(Accumulate { formula: Ln, x: &x, out: &mut sums });
        x.iter().zip(&sums).for_each(|(x, sum)| close(*sum, 5.0 + x.ln()));

        // With no extra variance, a lane of padding that got into the sum would make it NaN.
        let term = GaussianTerm { extra_variance: 0.0 };
        let misfit = simd.vectorize(Sum { term, data: &sums, model: &x, noise: &x });
        let terms = x.iter().zip(&sums).map(|(x, y)| ((y - x) / x).powi(2) + 2.0 * x.ln());
        close(misfit, terms.sum());

        // The logarithm of a lane of padding is −∞.
        let [squares, logs] =
            simd.vectorize(WeightedSums { terms: ValueAndLog, x: &x, weights: &x });
        close(squares, x.iter().map(|x| x * x).sum());
        close(logs, x.iter().map(|x| x * x.ln()).sum());

        let mut blurred = vec![0.0; x.len().saturating_sub(1)];
        simd.vectorize(Convolution { signal: &x, kernel: &[3.0, 1.0], out: &mut blurred });
        x.windows(2).zip(blurred).for_each(|(pair, value)| close(value, pair[0] + 3.0 * pair[1]));
    }
}

#[test]
fn one_two_four_and_eight_lanes_agree() {
    agrees_with_the_standard_library(Scalar);
    agrees_with_the_standard_library(Scalar128b);
    agrees_with_the_standard_library(Scalar256b);
    agrees_with_the_standard_library(Scalar512b);
}
