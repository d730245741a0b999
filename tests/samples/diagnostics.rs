//! Warnings come when they should, and only then.

use autofit::prelude::*;
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::{Pairs, equal, grid, normal_grid, single};

fn warnings<T>(samples: &Samples<T>) -> String {
    samples.to_string().lines().filter(|line| line.starts_with("Warning")).collect()
}

fn warnings_for(prior: Prior, values: Array1<f64>) -> String {
    warnings(&equal(&single(prior), &[values]))
}

fn random(count: usize, seed: u8) -> Array1<f64> {
    let mut rng = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
    (0..count).map(|_| rng.random_range(1e-9..1.0)).collect()
}

#[test]
fn few_samples_are_reported() {
    let flat = || Prior::uniform(-99.0, 99.0);
    assert!(warnings_for(flat(), normal_grid(30)).contains("effective sample size is only 30"));
    assert!(warnings_for(flat(), array![1.0]).contains("only 1,"));
    assert_eq!(warnings_for(flat(), normal_grid(100)), "");
}

#[test]
fn a_posterior_against_a_limit_is_reported() {
    let half = || normal_grid(1000).mapv(f64::abs);
    let cases = [
        (Prior::uniform(0.0, 30.0), half(), "lower limit of its prior, 0"),
        (Prior::uniform(0.0, 30.0), 30.0 - half() * 1e-6, "upper limit of its prior, 30"),
        (Prior::log_uniform(1e-2, 1e6), half().exp() * 1e-2, "lower limit of its prior, 0.01"),
        (Prior::gaussian(10.0, 5.0).with_limits(0.0, f64::INFINITY), half(), "lower limit"),
    ];
    for (prior, values, wanted) in cases {
        let found = warnings_for(prior, values);
        assert!(found.contains("`a`") && found.contains(wanted), "{found}");
    }
}

#[test]
fn a_posterior_clear_of_the_limits_is_not() {
    let flat = || Prior::uniform(0.0, 100.0);
    let cut_at_three_sigma = normal_grid(5000).into_iter().filter(|x| *x > -3.0).map(|x| x + 3.0);
    assert_eq!(warnings_for(flat(), cut_at_three_sigma.collect()), "");
    let two_peaks = normal_grid(1000).into_iter().flat_map(|x| [2.0 + 0.1 * x, 60.0 + 0.1 * x]);
    assert_eq!(warnings_for(flat(), two_peaks.collect()), "");
    let across_the_seam = normal_grid(1000).mapv(|x| x.rem_euclid(100.0));
    assert_eq!(warnings_for(flat().periodic(), across_the_seam), "");
    assert_eq!(warnings_for(Prior::log_uniform(1e-6, 1e6), normal_grid(1000).exp() * 1e-2), "");
}

#[test]
fn the_prior_itself_raises_no_alarm() {
    let priors = [
        Prior::uniform(0.0, 1.0),
        Prior::log_uniform(1e-6, 1e6),
        Prior::gaussian(0.0, 1.0).with_limits(0.0, f64::INFINITY),
        Prior::gaussian(0.0, 1.0).with_limits(8.0, 20.0),
        Prior::log_gaussian(0.0, 2.0),
    ];
    for (prior, seed) in itertools::iproduct!(priors, 0..50) {
        let values = random(150, seed).mapv(|unit| prior.value_at(unit));
        assert_eq!(warnings_for(prior, values), "");
    }
}

#[test]
fn nor_does_a_prior_that_assertions_pile_up() {
    let mut model = Model::<Pairs>::new();
    for pair in model.paths().windows(2) {
        model.add_assertion(param(&pair[0]).lt(param(&pair[1]))).unwrap();
    }
    let mut values = (random(8000, 1) * 200.0 - 100.0).to_vec();
    values.chunks_mut(4).for_each(|point| point.sort_by(f64::total_cmp));
    let points = Array2::from_shape_vec((2000, 4), values).unwrap();
    let samples = Samples::from_arrays(&model, &points, &grid(2000), &Array1::ones(2000)).unwrap();
    assert_eq!(warnings(&samples), "");
}

#[test]
fn a_posterior_where_the_unit_cube_has_no_digits_is_reported() {
    for side in [-1.0, 1.0] {
        let at = |sigma: f64| normal_grid(500) * 0.05 + side * sigma;
        assert_eq!(warnings_for(Prior::gaussian(0.0, 1.0), at(6.0)), "");
        assert!(warnings_for(Prior::gaussian(0.0, 1.0), at(8.0)).contains("tail"));
    }
    assert_eq!(warnings_for(Prior::uniform(0.0, 1e15), normal_grid(500) + 50.0), "");
}

#[test]
fn a_warning_of_a_later_release_keeps_its_words() {
    let stored = json!({ "kind": "not_yet_known", "message": "Beware." });
    let warning: autofit::Warning = autofit::serde_json::from_value(stored).unwrap();
    assert_eq!((warning.kind(), &*warning.to_string()), (autofit::WarningKind::Other, "Beware."));
}
