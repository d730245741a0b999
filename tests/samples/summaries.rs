//! Instances, vectors, arrays, selections and draws.

use autofit::prelude::*;

use crate::{Pair, Pairs, assert_near, equal, grid, normal_grid, single, weighted};

/// `left.a` is exponential, `left.b` Gaussian, `right.a` is `left.b²` and `right.b` is fixed.
fn skewed() -> Samples<Pairs> {
    let mut model = Model::<Pairs>::new();
    model.set("right.a", param("left.b") * param("left.b")).unwrap();
    model.set("right.b", 7.0).unwrap();
    equal(&model, &[grid(100_001).mapv(|share| -(1.0 - share).ln()), normal_grid(100_001)])
}

#[test]
fn a_skewed_posterior_has_its_closed_form_summaries() {
    let samples = skewed();
    let quantile = |share: f64| -(1.0 - share).ln();
    assert_near(samples.median_pdf().left.a, quantile(0.5), 1e-4);
    assert_near(samples.values_at_lower_sigma(1.0).left.a, quantile(0.158_655), 1e-4);
    // One sample in 135 of that tail is a step of 0.007.
    assert_near(samples.values_at_upper_sigma(3.0).left.a, quantile(0.998_650), 0.007);
    assert_near(
        samples.errors_at_upper_sigma(1.0).left.a,
        quantile(0.841_345) - quantile(0.5),
        1e-4,
    );
    assert_near(
        samples.errors_at_lower_sigma(3.0).left.a,
        quantile(0.5) - quantile(0.001_350),
        1e-4,
    );
    assert_eq!(samples.max_log_likelihood(), samples.instance(samples.len() - 1).unwrap());
    assert!(samples.instance(samples.len()).unwrap_err().to_string().contains("100000"));
}

#[test]
fn a_tied_value_is_summarised_from_its_own_samples() {
    let samples = skewed();
    // χ² of one degree of freedom, whereas the square of the median is 0.
    assert_near(samples.median_pdf().right.a, 0.454_936, 1e-4);
    assert_near(samples.errors_at_upper_sigma(1.0).right.a, 1.986_9 - 0.454_936, 1e-3);
    assert_eq!(samples.median_pdf().right.b, 7.0);
    assert_eq!(samples.values_at_upper_sigma(3.0).right.b, 7.0);
    assert_eq!(samples.errors_at_upper_sigma(3.0).right.b, 0.0);
}

#[test]
fn vectors_paths_and_summaries_agree_with_instances() {
    let (samples, summary) = (skewed(), skewed().summary());
    let cases = [
        (Statistic::MaxLogLikelihood, samples.max_log_likelihood(), summary.max_log_likelihood()),
        (Statistic::MedianPdf, samples.median_pdf(), summary.median_pdf()),
        (
            Statistic::ValueAtLowerSigma(1.0),
            samples.values_at_lower_sigma(1.0),
            summary.values_at_lower_sigma(1.0),
        ),
        (
            Statistic::ValueAtUpperSigma(3.0),
            samples.values_at_upper_sigma(3.0),
            summary.values_at_upper_sigma(3.0),
        ),
        (
            Statistic::ErrorAtLowerSigma(3.0),
            samples.errors_at_lower_sigma(3.0),
            summary.errors_at_lower_sigma(3.0),
        ),
        (
            Statistic::ErrorAtUpperSigma(1.0),
            samples.errors_at_upper_sigma(1.0),
            summary.errors_at_upper_sigma(1.0),
        ),
    ];
    for (statistic, instance, summarised) in cases {
        assert_eq!(instance, summarised);
        assert_eq!(samples.vector(statistic), array![instance.left.a, instance.left.b]);
        assert_eq!(summary.vector(statistic), samples.vector(statistic));
        assert_eq!(samples.value("right.a", statistic).unwrap(), instance.right.a);
        assert_eq!(summary.value("right.a", statistic).unwrap(), instance.right.a);
    }
    assert!(summary.values_at_upper_sigma(2.0).left.a.is_nan());
    assert!(summary.estimate("left.a", 2.0).unwrap_err().to_string().contains("1σ and 3σ"));
    assert!(samples.estimate("left.c", 1.0).unwrap_err().to_string().contains("left.a"));
    assert_eq!(samples.untyped().median_pdf().get("left.a").unwrap(), samples.median_pdf().left.a);
    assert_eq!(summary.untyped().typed::<Pairs>().unwrap().median_pdf(), samples.median_pdf());
    assert!(samples.typed::<Pair>().is_err());
}

#[test]
fn per_sample_arrays_and_the_covariance_match_a_hand_calculation() {
    let columns = [array![1.0, 2.0, 4.0, 90.0], array![2.0, 0.0, 2.0, 90.0]];
    let samples = weighted(&Model::<Pair>::new(), &columns, &array![1.0, 2.0, 1.0, 0.0]);
    assert_eq!(samples.weights(), array![0.25, 0.5, 0.25, 0.0]);
    assert_eq!(samples.parameters().column(1), columns[1]);
    assert_near(samples.effective_sample_size(), 1.0 / 0.375, 1e-12);
    assert_near(samples.log_priors()[0], -2.0 * 200f64.ln(), 1e-12);
    assert_near(samples.log_posteriors()[1], 0.375 - 2.0 * 200f64.ln(), 1e-12);
    let wanted = array![[1.1875, 0.25], [0.25, 1.0]] / 0.625;
    assert!((samples.covariance() - wanted).iter().all(|gap| gap.abs() < 1e-12));
    // A best fit need not be a posterior draw.
    assert_eq!(samples.max_log_likelihood().a, 90.0);
    assert_eq!(samples.values_at_upper_sigma(3.0).a, 4.0);
    assert_eq!(samples.log_evidence(), None);
}

#[test]
fn a_large_offset_costs_the_variance_no_digits() {
    let samples = equal(&single(Prior::uniform(0.0, 1e13)), &[array![1.0, 2.0, 3.0] + 1e12]);
    assert_near(samples.covariance()[[0, 0]], 1.0, 1e-12);
}

#[test]
fn a_selection_narrows_arrays_and_leaves_instances_whole() {
    let samples = skewed();
    let chosen = samples.with_paths(["right.a", "left", "left.a"]).unwrap();
    assert_eq!(chosen.paths(), ["right.a", "left.a", "left.b"]);
    assert_eq!(chosen.parameters().dim(), (samples.len(), 3));
    assert_eq!(chosen.vector(Statistic::MedianPdf)[0], samples.median_pdf().right.a);
    assert_eq!(chosen.median_pdf(), samples.median_pdf());
    assert_eq!(chosen.log_priors(), samples.log_priors());
    assert_eq!(chosen.without_paths(["left"]).unwrap().covariance().dim(), (1, 1));
    assert_eq!(samples.without_paths(["left.a"]).unwrap().paths(), ["left.b"]);
    assert!(samples.with_paths(["lef"]).is_err() && samples.without_paths(["lef"]).is_err());
    assert!(samples.without_paths(["left"]).unwrap_err().to_string().contains("at least one"));
}

#[test]
fn draws_and_resampling_follow_the_weights() {
    let model = single(Prior::uniform(0.0, 9.0));
    let samples = weighted(&model, &[array![0.0, 1.0, 2.0, 3.0]], &array![0.0, 1.0, 3.0, 0.0]);
    let draws = samples.draw(10_000, 1);
    let count = |value| draws.iter().filter(|pair| pair.a == value).count() as f64;
    assert_eq!(count(1.0) + count(2.0), 10_000.0);
    assert_near(count(1.0), 2500.0, 4.0 * (10_000.0f64 * 0.25 * 0.75).sqrt());
    assert_eq!(draws, samples.draw(10_000, 1));
    assert_ne!(draws, samples.draw(10_000, 2));

    let resampled =
        samples.with_latent("twice", |pair| 2.0 * pair.a).unwrap().resample(400, 1).unwrap();
    assert_eq!(resampled.column("a").unwrap().sum(), 700.0);
    assert_eq!(resampled.column("twice").unwrap(), resampled.column("a").unwrap() * 2.0);
    assert_eq!(resampled.weights(), Array1::from_elem(400, 1.0 / 400.0));
    assert_eq!(resampled.effective_sample_size(), samples.effective_sample_size());
    assert!(samples.resample(0, 1).is_err());

    // Of four draws, two are the first sample and two are others.
    let uneven = weighted(
        &model,
        &[grid(101)],
        &(0..101).map(|at| if at == 0 { 100.0 } else { 1.0 }).collect(),
    );
    assert_near(uneven.resample(4, 1).unwrap().effective_sample_size(), 16.0 / 6.0, 1e-12);
}

#[test]
fn arrays_that_cannot_be_samples_are_refused() {
    let message = |points: Array2<f64>, log_likelihood: f64| {
        let made = Samples::from_arrays(
            &Model::<Pair>::new(),
            &points,
            &array![log_likelihood],
            &array![1.0],
        );
        made.unwrap_err().to_string()
    };
    assert!(message(array![[1.0], [2.0]], 0.0).contains("2 × 1"));
    assert!(message(array![[1.0, f64::NAN]], 0.0).contains("`b` is NaN in sample 0"));
    assert!(message(array![[500.0, 1.0]], 0.0).contains("`a` is 500 in sample 0, outside"));
    assert!(message(array![[1.0, 1.0]], f64::NAN).contains("log likelihood of sample 0"));
}

#[test]
fn a_type_with_its_fields_in_another_order_gets_the_right_values() {
    #[derive(Component, Clone)]
    struct Swapped {
        right: Pair,
        left: Pair,
    }
    let columns = [1.0, 2.0, 3.0, 4.0].map(|value| array![value]);
    let samples = equal(&Model::<Pairs>::new(), &columns).with_paths(["left.b"]).unwrap();
    let swapped = samples.typed::<Swapped>().unwrap();
    assert_eq!(swapped.vector(Statistic::MedianPdf), array![2.0]);
    for best in [swapped.median_pdf(), samples.summary().typed::<Swapped>().unwrap().median_pdf()] {
        assert_eq!((best.left, best.right), (Pair { a: 1.0, b: 2.0 }, Pair { a: 3.0, b: 4.0 }));
    }
}

#[test]
fn a_long_table_keeps_its_first_and_last_rows() {
    let text = |count: usize| {
        let model = Model::array(count, Prior::uniform(0.0, 1.0)).unwrap();
        equal(&model, &vec![grid(20); count]).to_string()
    };
    let has_row = |text: &str, path: &str| {
        text.lines().any(|line| line.split_whitespace().next() == Some(path))
    };
    let (whole, cut) = (text(100), text(130));
    assert!((0..100).all(|row| has_row(&whole, &row.to_string())) && !whole.contains('…'));
    let rows = ["0", "79", "80", "…", "109", "110", "129"].map(|path| has_row(&cut, path));
    assert_eq!(rows, [true, true, false, true, false, true, true]);
    assert!(cut.contains("30 rows are left out"), "{cut}");
}
