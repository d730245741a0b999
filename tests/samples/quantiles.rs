//! The quantile convention, on known distributions and as properties.

use autofit::prelude::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{assert_near, equal, grid, normal_grid, single, weighted};

#[test]
fn n_sigma_is_n_standard_deviations_of_a_weighted_gaussian() {
    let x = grid(12_000) * 12.0 - 6.0;
    let weights = x.mapv(|x| (-0.5 * x * x).exp() * 1e-300);
    for sigma in [0.0, 1.0, 2.0, 3.0, 4.5] {
        let estimate = marginalize(&x, sigma, &weights).unwrap();
        // The grid's step is 0.001, and cutting it at 6σ moves the 4.5σ limit by 0.0001.
        assert_near(estimate.lower(), -sigma, 1e-3);
        assert_near(estimate.upper(), sigma, 1e-3);
    }
}

#[test]
fn equal_weights_give_the_ordinary_median() {
    let median =
        |values: &[f64]| marginalize(values, 1.0, vec![0.1; values.len()]).unwrap().median();
    assert_eq!(median(&[5.0]), 5.0);
    assert_eq!(median(&[5.0, 1.0, 2.0]), 2.0);
    assert_eq!(median(&[5.0, 1.0, 2.0, 3.0, 9.0, 0.0]), 2.5);
}

#[test]
fn bad_lists_are_refused() {
    let message = |values: &[f64], sigma, weights: &[f64]| {
        marginalize(values, sigma, weights).unwrap_err().to_string()
    };
    assert!(message(&[], 1.0, &[]).contains("no sample"));
    assert!(message(&[1.0], 1.0, &[0.0]).contains("no sample"));
    assert!(message(&[1.0, 2.0], 1.0, &[1.0]).contains("2 values and 1 weights"));
    assert!(message(&[1.0, 2.0], 1.0, &[1.0, -1.0]).contains("sample 1 is -1"));
    assert!(message(&[1.0, 2.0], 1.0, &[1.0, f64::NAN]).contains("sample 1 is NaN"));
    assert!(message(&[1.0, f64::NAN], 1.0, &[3.0, 1.0]).contains("NaN on 25%"));
    assert!(message(&[1.0], -1.0, &[1.0]).contains("0 or more"));
    assert!(message(&[1.0], f64::NAN, &[1.0]).contains("0 or more"));
}

#[test]
fn a_sigma_that_the_samples_cannot_give_is_never_a_number() {
    let samples = equal(&single(Prior::uniform(-9.0, 9.0)), &[normal_grid(1000)]);
    assert_near(samples.values_at_upper_sigma(3.2).a, 3.2, 0.1);
    for sigma in [-1.0, f64::NAN, 5.0, f64::INFINITY] {
        assert!(samples.values_at_upper_sigma(sigma).a.is_nan());
        assert!(samples.errors_at_lower_sigma(sigma).a.is_nan());
        assert!(samples.estimate("a", sigma).is_err());
    }
    let few = equal(&single(Prior::uniform(-9.0, 9.0)), &[normal_grid(100)]);
    assert_eq!(few.values_at_upper_sigma(3.0).a, normal_grid(100)[99]);
    assert!(few.to_string().contains("outermost") && !samples.to_string().contains("outermost"));
}

#[test]
fn one_light_sample_does_not_stand_for_the_tails() {
    let mut weights = Array1::ones(1000);
    weights[0] = 1e-30;
    let samples = weighted(&single(Prior::uniform(-9.0, 9.0)), &[normal_grid(1000)], &weights);
    assert!(samples.estimate("a", 5.0).unwrap_err().to_string().contains("do not reach 5σ"));
    assert!(samples.values_at_upper_sigma(5.0).a.is_nan());
    assert_eq!(samples.estimate("b", 5.0).unwrap().upper(), 7.0);
}

#[test]
fn an_angle_is_summarised_about_its_peak() {
    for (peak, median) in [(2.0, 2.0), (358.0, 358.0), (180.0, 180.0)] {
        let mut model = single(Prior::uniform(0.0, 360.0).periodic());
        model.set("b", param("a") + 90.0).unwrap();
        let angles = (normal_grid(4001) * 10.0 + peak).mapv(|x| x.rem_euclid(360.0));
        let samples = equal(&model, std::slice::from_ref(&angles));
        assert_near(samples.median_pdf().a, median, 1e-9);
        assert_near(samples.errors_at_lower_sigma(1.0).a, 10.0, 0.01);
        assert_near(samples.errors_at_upper_sigma(1.0).b, 10.0, 0.01);
        assert_eq!(samples.derived(1.0, |pair| pair.b), samples.estimate("b", 1.0));
        assert_near(samples.covariance()[[0, 0]], 100.0, 0.1);
        assert_eq!(samples.column("a").unwrap(), angles);
        assert_eq!(samples.max_log_likelihood().a, angles[4000]);
    }
    let flat =
        weighted(&single(Prior::uniform(0.0, 1.0).periodic()), &[grid(999)], &Array1::ones(999));
    assert_near(flat.median_pdf().a, 0.5, 1e-12);
}

#[test]
fn a_faint_tail_across_the_limits_of_an_angle_stays_with_its_peak() {
    let angles = (normal_grid(20_001) * 30.0 + 85.0).mapv(|x| x.rem_euclid(360.0));
    let samples = equal(&single(Prior::uniform(0.0, 360.0).periodic()), &[angles]);
    // One sample at 3σ is a step of 0.34.
    assert_near(samples.values_at_lower_sigma(3.0).a, -5.0, 0.34);
    assert_near(samples.values_at_upper_sigma(3.0).a, 175.0, 0.34);
}

fn lists() -> impl Strategy<Value = (Vec<f64>, Vec<f64>)> {
    let entry = ((-20..20).prop_map(f64::from), (1..6).prop_map(f64::from));
    prop::collection::vec(entry, 1..40).prop_map(|entries| entries.into_iter().unzip())
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_whole_weight_is_that_many_copies((values, weights) in lists(), sigma in 0.1..3.0) {
        let copies: Vec<f64> =
            values.iter().zip(&weights).flat_map(|(x, n)| vec![*x; *n as usize]).collect();
        let plain = marginalize(&copies, sigma, vec![1.0; copies.len()]).unwrap();
        let weighted = marginalize(&values, sigma, &weights).unwrap();
        prop_assert_eq!((plain.lower(), plain.upper()), (weighted.lower(), weighted.upper()));
    }

    #[test]
    fn weightless_points_move_nothing((mut values, mut weights) in lists(), sigma in 0.0..3.0) {
        let before = marginalize(&values, sigma, &weights).unwrap();
        values.extend([-1e9, 0.5, 1e9, f64::NAN]);
        weights.extend([0.0; 4]);
        prop_assert_eq!(marginalize(&values, sigma, &weights).unwrap(), before);
    }

    #[test]
    fn the_limits_mirror_with_the_values((values, weights) in lists(), sigma in 0.1..3.0) {
        let plain = marginalize(&values, sigma, &weights).unwrap();
        let mirrored = marginalize(values.iter().map(|x| -x), sigma, &weights).unwrap();
        prop_assert_eq!((plain.lower(), plain.upper()), (-mirrored.upper(), -mirrored.lower()));
        prop_assert!(plain.lower() <= plain.median() && plain.median() <= plain.upper());
    }
}
