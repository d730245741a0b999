//! Reports, predictive draws, cross-validation and profile likelihoods, against closed forms and
//! the numbers that `peers.py` records from ArviZ and lmfit.

mod comparison;
mod loo;
mod predictive;
mod profile;
mod rates;
mod report;

use autofit::algorithm::Rng;
use autofit::prelude::*;
use autofit::serde_json::{self, Value};
use autofit::{Warning, WarningKind};

use crate::log_normal;

/// With unit noise, everything about it has a closed form.
#[derive(Component, Clone, Debug)]
struct Line {
    #[prior(gaussian(0.0, 10.0))]
    intercept: f64,
    #[prior(gaussian(0.0, 10.0))]
    slope: f64,
}

impl Profile for Line {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(x).for_each(|(out, x)| *out += self.intercept + self.slope * x);
    }
}

#[derive(Component, Clone, Debug)]
struct DecayToLevel {
    #[prior(uniform(-1000.0, 1000.0))]
    a: f64,
    #[prior(log_uniform(0.01, 1000.0))]
    tau: f64,
    #[prior(uniform(-1000.0, 1000.0))]
    c: f64,
}

impl Profile for DecayToLevel {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(x).for_each(|(out, x)| *out += self.a * (-x / self.tau).exp() + self.c);
    }
}

/// The Gaussian posterior of a [`Line`].
struct Exact {
    mean: Array1<f64>,
    covariance: Array2<f64>,
}

impl Exact {
    fn new(x: &Array1<f64>, y: &Array1<f64>, prior_variance: f64) -> Self {
        let [a, b, c] =
            [x.len() as f64 + 1.0 / prior_variance, x.sum(), x.dot(x) + 1.0 / prior_variance];
        let covariance = array![[c, -b], [-b, a]] / (a * c - b * b);
        Self { mean: covariance.dot(&array![y.sum(), x.dot(y)]), covariance }
    }

    /// The mean and the standard deviation of a new measurement.
    fn predict(&self, x: f64) -> (f64, f64) {
        let row = array![1.0, x];
        (row.dot(&self.mean), (1.0 + row.dot(&self.covariance.dot(&row))).sqrt())
    }

    /// The log density of each point under a fit to all the others.
    fn refits(data: &Dataset) -> Array1<f64> {
        let refit = |left_out: usize| {
            let rest = |all: &Array1<f64>| {
                (0..all.len()).filter(|i| *i != left_out).map(|i| all[i]).collect()
            };
            let (mean, sigma) =
                Self::new(&rest(&data.x), &rest(&data.y), 100.0).predict(data.x[left_out]);
            log_normal(data.y[left_out], mean, sigma)
        };
        (0..data.len()).map(refit).collect()
    }
}

fn dataset(x: Array1<f64>, y: Array1<f64>, noise: f64) -> Dataset {
    let noise = Array1::from_elem(x.len(), noise);
    Dataset::new(x, y, noise).unwrap()
}

/// Points about 1 + x/2, with unit noise.
fn line_data(count: usize, seed: u64) -> Dataset {
    let (x, mut rng) = (Array1::linspace(0.0, 9.0, count), Rng::new(seed));
    let y = x.mapv(|x| 1.0 + 0.5 * x + rng.normal());
    dataset(x, y, 1.0)
}

fn optimiser() -> Lbfgs {
    Lbfgs::new().starts(1).seed(1).quiet()
}

fn peers() -> Value {
    serde_json::from_str(include_str!("peers.json")).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn numbers(list: &Value) -> Array1<f64> {
    list.as_array().unwrap().iter().map(number).collect()
}

/// The curved case of `peers.py`, fitted.
fn decay() -> (Value, CurveFit, FitResult<DecayToLevel>) {
    let case = peers()["decay"].take();
    let analysis = CurveFit::new(&dataset(numbers(&case["x"]), numbers(&case["y"]), 0.3)).unwrap();
    let search = optimiser().start_at([("a", 5.0), ("tau", 1.0)]);
    let result = search.fit(&Model::<DecayToLevel>::new(), &analysis).unwrap();
    (case, analysis, result)
}

/// A generator simple enough for `peers.py` to repeat.
fn uniforms() -> impl FnMut() -> f64 {
    let mut state = 1u64;
    move || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        ((state >> 11) as f64 + 0.5) / 2f64.powi(53)
    }
}

#[track_caller]
fn assert_warns(warnings: &[Warning], kind: WarningKind, words: &str) {
    let says = |warning: &Warning| warning.kind() == kind && warning.to_string().contains(words);
    assert!(warnings.iter().any(says), "{warnings:#?}");
}
