//! Warnings come when they should, and only then.

use autofit::prelude::*;
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::{Pair, Pairs, equal, grid, normal_grid, single, weighted};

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
fn one_effective_sample_gives_no_errors() {
    let flat = || Prior::uniform(-99.0, 99.0);
    let samples = weighted(&single(flat()), &[array![0.3, 0.0471546]], &array![1e-9, 1.0]);
    assert!(warnings(&samples).contains("cannot be used"));
    assert!(warnings_for(flat(), normal_grid(30)).contains("are rough"));
    let summary = samples.summary();
    for table in [samples.to_string(), summary.to_string()] {
        assert!(table.contains("0.0472 ± ?") && !table.contains("0.0471546 to"), "{table}");
    }
    assert_eq!(summary.estimate("a", 1.0).unwrap().to_string(), "0.0472 ± ?");
    assert_eq!(samples.derived(1.0, |pair| pair.a).unwrap().to_string(), "0.0472 ± ?");
    assert!(samples.latex().row().unwrap().contains(r"$0.0472 \pm ?$"));
    for fixed in [samples.estimate("b", 1.0), summary.estimate("b", 1.0)] {
        assert_eq!(fixed.unwrap().to_string(), "7 ± 0");
    }
}

#[test]
fn a_sliver_with_a_large_log_likelihood_casts_doubt_on_the_sign() {
    let found = |width: f64, peak: f64| {
        let depths = -grid(1000).ln();
        let points = (30.0 - &depths * width).into_shape_with_order((1000, 1)).unwrap();
        let (model, weights) = (single(Prior::uniform(0.0, 30.0)), Array1::ones(1000));
        warnings(&Samples::from_arrays(&model, &points, &(peak - depths), &weights).unwrap())
    };
    assert!(found(1e-5, 874_356.0).contains("check the sign"));
    for plain in [found(1e-5, -874_356.0), found(2.0, 874_356.0), found(0.2, 192.0)] {
        assert!(plain.contains("upper limit") && !plain.contains("sign"), "{plain}");
    }
}

#[test]
fn a_fit_of_chi_squared_is_told_to_check_the_sign() {
    let chi_squared = |pair: &Pair| ((pair.a - 2.5) / 0.01).powi(2);
    let search = DynestyStatic::new().nlive(100).seed(1).quiet();
    let result = search.fit(&single(Prior::uniform(0.0, 10.0)), &chi_squared).unwrap();
    assert!(result.to_string().contains("check the sign"), "{result}");
}

/// Whether a fit says that the prior conflicts with a measurement of `a`.
fn conflicts(prior: Prior, value: f64, error: f64) -> bool {
    let likelihood = |pair: &Pair| -0.5 * ((pair.a - value) / error).powi(2);
    let search = DynestyStatic::new().nlive(100).seed(1).quiet();
    let found = search.fit(&single(prior), &likelihood).unwrap().warnings();
    found.iter().any(|one| {
        one.kind() == autofit::WarningKind::PriorEdge && one.to_string().contains("conflict")
    })
}

#[test]
fn a_prior_that_the_data_contradict_is_reported() {
    let gaussian = || Prior::gaussian(8.0, 0.5);
    assert!(conflicts(gaussian(), 2.5, 0.5));
    assert!(conflicts(gaussian().with_limits(0.0, 20.0), 13.5, 0.5));
    assert!(conflicts(Prior::log_gaussian(0.0, 2.0), 5e-5, 1e-6));
    assert!(!conflicts(gaussian(), 6.25, 0.01));
    assert!(!conflicts(gaussian().with_limits(8.0, 20.0), 8.00001, 1e-6));
    assert!(!conflicts(Prior::uniform(0.0, 1e6), 1.0, 0.01));
}

#[test]
fn among_many_parameters_one_may_lie_further_out() {
    let conflicts = |count: usize| {
        let mut model: Model = Model::new();
        for index in 0..count {
            model.add_parameter(format!("x{index}"), Prior::gaussian(0.0, 1.0)).unwrap();
        }
        let likelihood = |all: &Instance| -5e3 * (all.get("x0").unwrap() - 4.1).powi(2);
        let result = Lbfgs::new().seed(1).quiet().fit(&model, &likelihood).unwrap();
        result.to_string().contains("conflict")
    };
    assert!(conflicts(2) && !conflicts(40));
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
    let found = warnings_for(flat(), two_peaks.collect());
    assert!(found.contains("2 separate modes") && found.matches("Warning").count() == 1, "{found}");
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
