//! The loops at every register width, whatever this processor has. `tests/data` checks the
//! formulas through the public interface.

use pulp::{Scalar, Scalar128b, Scalar256b, Scalar512b, Simd};

use super::convolution::Convolution;
use super::elementary::{Exp, Ln};
use super::lanes::Lanes;
use super::loops::{Accumulate, Formula, Replace, Sum, Terms, WeightedSums};
use super::misfit::GaussianTerm;

#[derive(Clone, Copy)]
struct ValueAndLog;

impl Terms<2> for ValueAndLog {
    fn eval<S: Simd>(self, x: Lanes<S>) -> [Lanes<S>; 2] {
        [x, Ln.eval(x)]
    }
}

fn agrees_with_the_standard_library(simd: impl Simd) {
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
