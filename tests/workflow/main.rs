//! Batches, joint fits, chaining, grids, hierarchical models, sensitivity maps and interpolation,
//! against known answers.

mod batch;
mod carry;
mod checking;
mod cluster;
mod comparison;
mod diagram;
mod ep;
mod goodness;
mod grid;
mod hierarchy;
mod interpolation;
mod joint;
mod sensitivity;

use std::f64::consts::TAU;

use autofit::prelude::*;

#[derive(Component, Clone, Debug, PartialEq)]
struct Point {
    #[prior(uniform(-10.0, 10.0))]
    x: f64,
    #[prior(uniform(-10.0, 10.0))]
    y: f64,
}

fn log_normal(value: f64, mean: f64, sigma: f64) -> f64 {
    -0.5 * (((value - mean) / sigma).powi(2) + (TAU * sigma * sigma).ln())
}

/// A normalised likelihood, so that its evidence is the prior's density, 1/400.
fn at(x: f64, y: f64, sigma: f64) -> impl Fn(&Point) -> f64 + Send + Sync {
    move |point| log_normal(point.x, x, sigma) + log_normal(point.y, y, sigma)
}

fn nested(nlive: usize) -> DynestyStatic {
    DynestyStatic::new().nlive(nlive).seed(1).quiet()
}

#[track_caller]
fn assert_near(found: f64, wanted: f64, tolerance: f64) {
    assert!((found - wanted).abs() <= tolerance, "{found} is not within {tolerance} of {wanted}");
}

/// The mean and the standard deviation of a path are right to four of their sampling errors.
#[track_caller]
fn assert_moments<T>(samples: &Samples<T>, path: &str, (mean, sigma): (f64, f64)) {
    let (values, weights) = (samples.column(path).unwrap(), samples.weights());
    let found = weights.dot(&values);
    let moment = |power| weights.dot(&(&values - found).powi(power));
    let size = samples.effective_sample_size();
    assert_near(found, mean, 4.0 * sigma / size.sqrt());
    let kurtosis = moment(4) / moment(2).powi(2);
    assert_near(moment(2).sqrt(), sigma, 4.0 * sigma * ((kurtosis - 1.0) / (4.0 * size)).sqrt());
}

#[track_caller]
fn assert_evidence<T>(samples: &Samples<T>, wanted: f64) {
    assert_near(
        samples.log_evidence().unwrap(),
        wanted,
        3.5 * samples.log_evidence_error().unwrap(),
    );
}

#[track_caller]
fn assert_fails<T>(outcome: autofit::Result<T>, wanted: &str) {
    let message = outcome.err().expect("it should fail").to_string();
    assert!(message.contains(wanted), "{message}");
}
