//! Means, standard deviations, quantiles, highest-density intervals and the highest posterior.

use autofit::prelude::*;
use itertools::Itertools;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{Pair, assert_near, equal, grid, normal_grid, single, weighted};

fn flat() -> Model<Pair> {
    single(Prior::uniform(-1e300, 1e300))
}

#[test]
fn an_exponential_has_its_known_summaries_with_equal_weights_or_not() {
    let even = grid(20_000) * 25.0;
    let by_weight = weighted(&flat(), std::slice::from_ref(&even), &even.mapv(|x| (-x).exp()));
    for samples in [equal(&flat(), &[grid(20_000).mapv(|share| -share.ln())]), by_weight] {
        assert_near(samples.mean().a, 1.0, 2e-3);
        assert_near(samples.standard_deviation().a, 1.0, 2e-3);
        assert_near(samples.quantile(0.9).a, 10f64.ln(), 2e-3);
        assert_near(samples.hdi_lower(0.95).a, 0.0, 2e-3);
        assert_near(samples.hdi_upper(0.95).a, 20f64.ln(), 2e-3);
        assert_eq!(samples.hdi("a", 0.95).unwrap().to_string(), "0.69 (95% HDI 0.00 to 3.00)");
        assert_near(samples.standard_deviation().a.powi(2), samples.covariance()[[0, 0]], 1e-12);
        let fixed = [samples.mean(), samples.hdi_upper(0.5), samples.standard_deviation()];
        assert_eq!(fixed.map(|pair| pair.b), [7.0, 7.0, 0.0]);
    }
}

#[test]
fn moments_survive_extreme_scales_and_a_far_light_sample() {
    for (centre, width) in [(0.0, 1e-250), (0.0, 1e250), (2459000.12, 1e-3)] {
        let (mut values, mut weights) = (array![0.0, -1.0, 0.0, 1.0], Array1::ones(4));
        (values[0], weights[0]) = (1e20, 1e-80);
        let samples = weighted(&flat(), &[values * width + centre], &weights);
        assert_near((samples.mean().a - centre) / width, 0.0, 1e-6);
        assert_near(samples.standard_deviation().a / width, 1.0, 1e-6);
    }
}

#[test]
fn the_highest_posterior_counts_the_prior_and_obeys_ties() {
    let mut model = single(Prior::gaussian(0.0, 1.0));
    model.set("b", param("a") * param("a")).unwrap();
    let points = array![[0.0], [1.0], [2.0], [3.0]];
    let log_likelihoods = points.column(0).mapv(|a: f64| -0.5 * (a - 4.0).powi(2));
    let samples =
        Samples::from_arrays(&model, &points, &log_likelihoods, &Array1::ones(4)).unwrap();
    assert_eq!(samples.max_log_likelihood().a, 3.0);
    assert_eq!(samples.max_log_posterior(), Pair { a: 2.0, b: 4.0 });
    assert_near(samples.mean().b, 3.5, 1e-12);
    let latent = samples.with_latent("cube", |pair| pair.a * pair.b).unwrap();
    assert_eq!(latent.value("cube", Statistic::MaxLogPosterior).unwrap(), 8.0);
    assert_near(latent.value("cube", Statistic::Mean).unwrap(), 9.0, 1e-12);
}

#[test]
fn an_angle_and_its_copy_are_summarised_across_the_limits() {
    let mut model = single(Prior::uniform(0.0, 360.0).periodic());
    model.set("b", param("a") + 10.0).unwrap();
    let samples = equal(&model, &[normal_grid(10_000).mapv(|x| (358.0 + 10.0 * x) % 360.0)]);
    assert_near(samples.mean().a, 358.0, 1e-6);
    assert_near(samples.standard_deviation().b, 10.0, 0.01);
    assert_near(samples.hdi_upper(0.95).a, 377.6, 0.05);

    // So broad a posterior is not unwrapped, yet its densest half lies about 0.
    let angles = grid(3600) * 360.0;
    let weights = angles.mapv(|angle| 1.0 + 0.1 * angle.to_radians().cos());
    let samples = weighted(&model, &[angles], &weights);
    let (lower, upper) = (samples.hdi_lower(0.5), samples.hdi_upper(0.5));
    // x + 0.1 sin x = π/2 at 84.30°. The width grows by a step of the grid within 13° of there.
    assert_near(upper.a - lower.a, 168.6, 0.2);
    assert_near(upper.a.rem_euclid(360.0), 84.3, 13.0);
    assert_near(upper.b - lower.b, 168.6, 0.2);
}

#[test]
fn what_cannot_be_given_is_an_error_with_its_reason() {
    let samples = equal(&flat(), &[normal_grid(1000)]);
    let samples = samples.with_latent("root", |pair| pair.a.sqrt()).unwrap();
    let samples = samples.with_latent("pole", |pair| pair.a.max(0.0).recip()).unwrap();
    let reason = |path, statistic| samples.value(path, statistic).unwrap_err().to_string();
    assert!(reason("a", Statistic::Quantile(95.0)).contains("from 0 to 1"));
    assert!(reason("a", Statistic::Quantile(1e-6)).contains("do not reach"));
    assert!(reason("a", Statistic::HdiLower(f64::NAN)).contains("between 0 and 1"));
    assert!(reason("a", Statistic::HdiUpper(0.999_999)).contains("do not reach"));
    assert!(reason("root", Statistic::Mean).contains("`root` is NaN"));
    assert!(reason("pole", Statistic::StandardDeviation).contains("`pole` is infinite"));
    assert_eq!(samples.quantile(1.0).a, normal_grid(1000)[999]);
    assert!(equal(&flat(), &[array![1.0]]).value("a", Statistic::StandardDeviation).is_err());
    for statistic in [Statistic::Mean, Statistic::MaxLogPosterior, Statistic::HdiLower(0.9)] {
        let error = samples.summary().value("a", statistic).unwrap_err();
        assert!(error.to_string().contains("load the samples"));
        assert!(samples.summary().vector(statistic)[0].is_nan());
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_shorter_interval_holds_the_share(
        points in proptest::collection::vec((-20..20, 0..4), 1..25),
        share in 0.05..0.99,
    ) {
        let values = Array1::from_iter(points.iter().map(|(value, _)| f64::from(*value)));
        let weights = Array1::from_iter(points.iter().map(|(_, power)| 0.5f64.powi(*power)));
        let holds = |lower: f64, upper: f64| {
            let inside = values.iter().zip(&weights).filter(|(x, _)| (lower..=upper).contains(*x));
            inside.map(|(_, weight)| weight).sum::<f64>() > share * weights.sum()
        };
        let found = weighted(&flat(), std::slice::from_ref(&values), &weights).hdi("a", share).unwrap();
        prop_assert!(holds(found.lower(), found.upper()));
        for (lower, upper) in values.iter().cartesian_product(&values) {
            prop_assert!(!holds(*lower, *upper) || upper - lower >= found.upper() - found.lower());
        }
    }
}
