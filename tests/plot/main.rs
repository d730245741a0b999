//! Figures, read back from the files that they write.

mod annotations;
mod charts;
mod fits;
mod forest;
mod outputs;
mod pdf;
mod picture;
mod plotters_charts;
mod posteriors;

use autofit::prelude::*;
use autofit::{ErrorKind, Result};

/// Repeatable standard normal numbers.
fn normals(shape: (usize, usize), seed: u64) -> Array2<f64> {
    let x = Array1::range(0.0, (shape.0 * shape.1) as f64, 1.0);
    let noise = Dataset::simulate(&Constant { level: 0.0 }, x, 1.0, seed).unwrap();
    noise.y.into_shape_with_order(shape).unwrap()
}

/// Samples of parameters named 0, 1, and so on, under very wide priors.
fn weighted(values: &Array2<f64>, weights: &Array1<f64>) -> Samples<Array1<f64>> {
    let model = Model::array(values.ncols(), Prior::uniform(-1e300, 1e300)).unwrap();
    Samples::from_arrays(&model, values, &Array1::zeros(values.nrows()), weights).unwrap()
}

fn samples(values: &Array2<f64>) -> Samples<Array1<f64>> {
    weighted(values, &Array1::ones(values.nrows()))
}

#[track_caller]
fn assert_refused(figure: Figure, words: &str) {
    assert_plot_error(figure.to_svg(), words);
}

#[track_caller]
fn assert_plot_error<T>(outcome: Result<T>, words: &str) {
    let error = outcome.err().expect("it should be refused");
    assert!(matches!(error.kind(), ErrorKind::Plot | ErrorKind::Model), "{error}");
    assert!(error.to_string().contains(words), "{words:?} is not in: {error}");
}
