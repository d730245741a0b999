//! What the check that follows every sampler must notice, and what it must let pass.

use std::f64::consts::LN_10;

use autofit::math::Scalar;
use autofit::prelude::*;

use crate::harness::known::Known;
use crate::harness::problems::{cube, log_normal, log_sum, model_of};
use crate::harness::{LIMIT, mean_of};

/// Several seeds each converge to this evidence, most without the million calls of a thorough attempt.
#[track_caller]
fn assert_found(
    model: &Model<Vec<f64>>,
    analysis: &(impl Fn(&Vec<f64>) -> f64 + Sync),
    log_evidence: f64,
) -> FitResult<Vec<f64>> {
    let fit = |seed| DynestyStatic::new().seed(seed).quiet().fit(model, analysis);
    let mut results = Vec::from_iter((1..4).map(|seed| fit(seed).unwrap()));
    for result in &results {
        let samples = result.samples();
        let miss = samples.log_evidence().unwrap() - log_evidence;
        let is_right = miss.abs() < LIMIT * samples.log_evidence_error().unwrap();
        assert!(result.converged() && is_right, "ln Z is out by {miss} in {result}");
    }
    results.sort_by_key(FitResult::likelihood_calls);
    assert!(results[1].likelihood_calls() < 500_000, "{}", results[1]);
    results.remove(0)
}

/// Half of the posterior is in a peak that live points seldom find, though it draws in half of the
/// prior. The fits are so quick that a tenth of their calls would pay for no start at all.
#[test]
fn a_quick_fit_notices_a_narrow_mode_with_a_wide_basin() {
    let analysis = |x: &Vec<f64>| {
        let (centre, width) = if x[0] < 0.0 { (-3.0, 1e-3) } else { (3.0, 0.5) };
        log_normal(x[0], centre, width)
            + x[1..].iter().map(|x| log_normal(*x, 1.0, 0.5)).sum::<f64>()
    };
    for dim in [1, 2, 3, 5] {
        let result = assert_found(&cube(dim, -5.0, 5.0), &analysis, 2f64.ln() - dim as f64 * LN_10);
        let samples = result.samples();
        let share = mean_of(&samples, |x| f64::from(x[0] < 0.0));
        // A mode's share is as uncertain as its own evidence.
        assert!((share - 0.5).abs() < LIMIT * 0.5 * samples.log_evidence_error().unwrap());
    }
}

/// Above a rate of about 50, nothing is left of the decay at any time but 0.
#[test]
fn a_rate_under_a_prior_far_too_wide_is_found() {
    let at_rate = |rate: f64| {
        let miss =
            |time: i32| 8.0 * ((-0.35 * f64::from(time)).exp() - (-rate * f64::from(time)).exp());
        (1..15).map(|time| -0.5 * miss(time).powi(2)).sum::<f64>()
    };
    let peak = (0..50_000).map(|node| at_rate(1e-3 * (f64::from(node) + 0.5)).exp() * 1e-3);
    let log_evidence = (peak.sum::<f64>() / 1e6 + at_rate(1e6).exp()).ln() - LN_10 * 2.0;
    let model = model_of([Prior::uniform(0.0, 1e6), Prior::uniform(0.0, 100.0)]);
    assert_found(&model, &|x| at_rate(x[0]) + log_normal(x[1], 8.0, 1.0), log_evidence);
}

/// Only the ratio of the two matters, unless both are small.
#[test]
fn a_peak_at_the_foot_of_a_ridge_is_found() {
    let analysis =
        |x: &Vec<f64>| log_normal(x[0] / x[1], 0.7, 0.01) + log_normal(x[1].recip(), 0.25, 0.04);
    // Over the first, the ratio's density integrates to the second.
    let along = |scale: f64| scale * log_normal(scale.recip(), 0.25, 0.04).exp();
    let nodes = (0..50_000).map(|node| (1e-4 * f64::from(node) * LN_10).exp());
    let mass: f64 = nodes.map(|scale| along(scale) * scale * 1e-4 * LN_10).sum();
    assert_found(&cube(2, 0.0, 1e5), &analysis, mass.ln() - 10.0 * LN_10);
}

/// With the switch on, nearly every draw of the amplitudes is far worse than with it off.
#[test]
fn a_component_that_an_integer_switches_on_is_found_or_named() {
    let analysis = |x: &Vec<f64>| x[1..].iter().map(|a| log_normal(x[0] * a, 0.45, 0.1)).sum();
    let amplitudes = vec![Prior::uniform(-10.0, 10.0); 4];
    let model = model_of([Prior::integer(0.0, 1.0)].into_iter().chain(amplitudes));
    // Nested sampling may take millions of calls to leave a plateau that is exactly level.
    for seed in 1..4 {
        let search = DynestyStatic::new().seed(seed).quiet().max_calls(100_000);
        let result = search.fit(&model, &analysis).unwrap();
        let is_named = result.to_string().contains("peaks at 0 = 1, 1 = 0.45");
        assert!(
            is_named && !result.converged() || result.samples().median_pdf()[0] == 1.0,
            "{result}"
        );
    }
}

/// The density is infinite at a wall, beside which lies a hundred-thousandth of the posterior.
#[test]
fn a_light_singularity_at_a_wall_is_no_missed_mode() {
    let analysis = |x: &Vec<f64>| match 3.0 - x[0] {
        gap if gap > 0.0 => {
            let along = log_sum(log_normal(x[0], 0.0, 0.3), -6.0 * LN_10 - 0.9 * gap.ln());
            along + log_normal(x[1], 1.0, 0.5)
        }
        _ => f64::NEG_INFINITY,
    };
    assert_found(&cube(2, -5.0, 5.0), &analysis, -2.0 * LN_10);
}

/// The values of the groups, then the mean and scatter of their parent.
fn centred<S: Scalar>(x: &[S], measured: &[f64]) -> S {
    let (mean, scatter) = (x[measured.len()], x[measured.len() + 1]);
    let of_group = |(value, y): (&S, &f64)| {
        (((*value - *y) / 0.6).powi(2) + ((*value - mean) / scatter).powi(2)) * -0.5 - scatter.ln()
    };
    x.iter().zip(measured).map(of_group).sum()
}

/// The density is infinite where the scatter is 0, but the data leave no mass there.
#[test]
fn the_neck_of_a_hierarchy_is_no_missed_mode() {
    const MEASURED: [f64; 7] = [43.1, 51.1, 49.5, 56.6, 47.4, 54.0, 52.2];
    for groups in [3, 5, 7] {
        let (measured, values) = (&MEASURED[..groups], vec![Prior::uniform(0.0, 100.0); groups]);
        let parent = [Prior::uniform(30.0, 70.0), Prior::uniform(0.0, 15.0)];
        let model = model_of(values.into_iter().chain(parent));
        let problem = Known {
            on_reals: Some(Box::new(|x| centred(x, measured))),
            ..Known::new("centred", model, |x| centred(x, measured))
        };
        for result in [problem.fit(&Nuts::new(), 1), problem.fit(&DynestyStatic::new(), 1)] {
            assert!(result.converged() && result.likelihood_calls() < 200_000, "{result}");
        }
    }
}
