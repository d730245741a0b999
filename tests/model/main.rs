//! Priors, expressions and models, as a user meets them.

mod arrays;
mod collections;
mod defaults;
mod dependent_priors;
mod editing;
mod expressions;
mod files;
mod labels;
mod large;
mod misuse;
mod named_priors;
mod priors;
mod pyautofit;
mod settings;
mod submodels;

use autofit::prelude::*;
use proptest::test_runner::{Config, RngSeed};

#[derive(Component, Clone, Debug, PartialEq)]
struct Peak {
    #[prior(uniform(0.0, 100.0))]
    centre: f64,
    #[prior(log_uniform(1e-2, 1e2))]
    height: f64,
    #[prior(uniform(0.0, 30.0))]
    sigma: f64,
}

#[derive(Component, Clone, Debug, PartialEq)]
struct Doublet {
    left: Peak,
    right: Peak,
}

#[derive(Component, Clone, Debug, PartialEq)]
struct Spectrum {
    peaks: Vec<Peak>,
    #[prior(gaussian(0.0, 1.0))]
    baseline: Vec<f64>,
}

fn spectrum(peaks: usize) -> Model<Spectrum> {
    let mut model = Model::<Spectrum>::new();
    model.resize("peaks", peaks).unwrap();
    model.resize("baseline", 2).unwrap();
    model
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

#[track_caller]
fn assert_refused<V>(outcome: autofit::Result<V>, phrases: &[&str]) {
    let Err(error) = outcome else { panic!("accepted, but expected an error with {phrases:?}") };
    for phrase in phrases {
        assert!(error.to_string().contains(phrase), "{phrase:?} is not in: {error}");
    }
}

/// The change is refused, and leaves the model as it was.
#[track_caller]
fn assert_change_refused<T>(
    model: &Model<T>,
    change: impl FnOnce(&mut Model<T>) -> autofit::Result<()>,
    phrases: &[&str],
) {
    let mut changed = model.clone();
    assert_refused(change(&mut changed), phrases);
    assert_eq!(&changed, model);
}
