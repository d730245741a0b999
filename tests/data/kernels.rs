//! The public kernels against scalar code, at lengths that do and do not fill a register.

use autofit::kernels;
use proptest::collection::vec;
use proptest::num::f64::{ANY, SIGNALING_NAN};
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::seeded;

const EDGES: [f64; 12] = [
    0.0,
    -0.0,
    1.0,
    -708.0,
    -708.1,
    -745.0,
    709.78,
    709.79,
    5e-324,
    f64::MAX,
    f64::INFINITY,
    f64::NAN,
];

fn numbers() -> impl Strategy<Value = f64> {
    prop_oneof![-750.0..750.0, 0.5..2.0, ANY | SIGNALING_NAN, select(&EDGES)]
}

fn agrees(found: f64, expected: f64, tolerance: f64) -> bool {
    found == expected
        || (found.is_nan() && expected.is_nan())
        || (expected.is_finite() && (found - expected).abs() <= tolerance * expected.abs())
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn exp(x in vec(numbers(), 0..40)) {
        let mut values = x.clone();
        kernels::exp(&mut values);
        for (x, value) in x.into_iter().zip(values) {
            let expected = if x < -708.0 { 0.0 } else { x.exp() };
            prop_assert!(agrees(value, expected, 1e-15), "exp({x}) is not {value}");
        }
    }

    #[test]
    fn ln(x in vec(numbers(), 0..40)) {
        let mut values = x.clone();
        kernels::ln(&mut values);
        for (x, value) in x.into_iter().zip(values) {
            prop_assert!(agrees(value, x.ln(), 1e-15), "ln({x}) is not {value}");
        }
    }

    #[test]
    fn chi_squared(points in vec((-9.0..9.0, -9.0..9.0, 0.1..9.0), 0..40), odd in select(&EDGES), at in 0..80usize) {
        let (data, mut model, noise): (Vec<f64>, Vec<f64>, Vec<f64>) = points.into_iter().collect();
        if let Some(value) = model.get_mut(at) {
            *value = odd;
        }
        let terms = itertools::izip!(&data, &model, &noise).map(|(y, m, s)| ((y - m) / s).powi(2));
        prop_assert!(agrees(kernels::chi_squared(&data, &model, &noise), terms.sum(), 1e-14));
    }

    #[test]
    fn convolution(mut signal in vec(0.0..9.0, 12..90), kernel in vec(0.0..9.0, 1..14), odd in select(&EDGES[10..]), at in 0..200usize) {
        if let Some(value) = signal.get_mut(at) {
            *value = odd;
        }
        let mut out = vec![1.0; signal.len() + 1 - kernel.len()];
        kernels::add_convolution(&signal, &kernel, &mut out);
        for (window, value) in signal.windows(kernel.len()).zip(out) {
            let sum: f64 = window.iter().zip(kernel.iter().rev()).map(|(a, b)| a * b).sum();
            prop_assert!(agrees(value, 1.0 + sum, 1e-14));
        }
    }
}

#[test]
#[should_panic(expected = "same length")]
fn unequal_lengths_are_not_cut_to_fit() {
    kernels::chi_squared(&[1.0, 2.0], &[1.0], &[1.0, 1.0]);
}
