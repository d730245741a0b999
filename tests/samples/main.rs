//! Summaries, diagnostics and LaTeX of weighted samples.

mod chains;
mod degeneracy;
mod derived;
mod diagnostics;
mod latex;
mod modes;
mod quantiles;
mod reference;
mod statistics;
mod summaries;
mod synthetic;

use autofit::prelude::*;
use autofit::statrs::distribution::{ContinuousCDF, Normal};

#[derive(Component, Clone, Debug, PartialEq)]
struct Pair {
    #[prior(uniform(-100.0, 100.0))]
    a: f64,
    #[prior(uniform(-100.0, 100.0))]
    b: f64,
}

#[derive(Component, Clone, Debug, PartialEq)]
struct Pairs {
    left: Pair,
    right: Pair,
}

/// `count` evenly spaced quantiles of the unit interval: a sample with no noise.
fn grid(count: usize) -> Array1<f64> {
    (0..count).map(|index| (index as f64 + 0.5) / count as f64).collect()
}

fn normal_grid(count: usize) -> Array1<f64> {
    grid(count).mapv(|share| Normal::standard().inverse_cdf(share))
}

/// Samples with these columns, whose log likelihood rises from each row to the next.
fn weighted<T>(model: &Model<T>, columns: &[Array1<f64>], weights: &Array1<f64>) -> Samples<T> {
    let shape = (weights.len(), columns.len());
    let points = Array2::from_shape_fn(shape, |(row, column)| columns[column][row]);
    Samples::from_arrays(model, &points, &grid(weights.len()), weights).unwrap()
}

fn equal<T>(model: &Model<T>, columns: &[Array1<f64>]) -> Samples<T> {
    weighted(model, columns, &Array1::ones(columns[0].len()))
}

/// A model whose one free parameter is `a`.
fn single(prior: Prior) -> Model<Pair> {
    let mut model = Model::<Pair>::new();
    model.set("a", prior).unwrap();
    model.set("b", 7.0).unwrap();
    model
}

#[track_caller]
fn assert_near(found: f64, wanted: f64, tolerance: f64) {
    assert!((found - wanted).abs() <= tolerance, "{found} is not within {tolerance} of {wanted}");
}
