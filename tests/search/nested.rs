//! What is particular to nested sampling.

use std::sync::atomic::{AtomicU32, Ordering};

use autofit::prelude::*;
use autofit::{StopReason, WarningKind};

use crate::harness::generated::Generated;
use crate::harness::problems::{self, cube, log_normal, log_sum};
use crate::pitfalls::{assert_refused, warning};

#[test]
fn bad_settings_name_the_option() {
    let search = DynestyDynamic::new;
    assert_refused([
        (search().nlive(3), "nlive"),
        (search().nlive_batch(0), "nlive_batch"),
        (search().dlogz(f64::NAN), "dlogz"),
        (search().enlarge(0.5), "enlarge"),
        (search().chain_steps(0), "chain_steps"),
        (search().chain_steps(usize::MAX), "chain_steps"),
        (search().batch_size(0), "batch_size"),
        (search().evidence_error(0.0), "evidence_error"),
        (search().posterior_fraction(f64::NAN), "posterior_fraction"),
        (search().threads(0), "threads"),
        (search().max_calls(5), "max_calls"),
    ]);
}

#[test]
fn a_dynamic_run_meets_its_target_for_fewer_calls_than_a_static_one() {
    let problem = problems::correlated_4();
    let dynamic = DynestyDynamic::new().nlive(200).seed(1);
    let posterior = dynamic.clone().fit(&problem.model, &problem).unwrap();
    let fixed = DynestyStatic::new().nlive(200).seed(1).fit(&problem.model, &problem).unwrap();
    let cost =
        |fit: &FitResult<_>| fit.likelihood_calls() as f64 / fit.samples().effective_sample_size();
    assert!(posterior.samples().effective_sample_size() >= 10_000.0);
    assert!(cost(&posterior) < cost(&fixed) / 2.0);

    let evidence = dynamic.clone().evidence_error(0.05).fit(&problem.model, &problem).unwrap();
    assert!(evidence.converged() && evidence.samples().log_evidence_error().unwrap() <= 0.05);

    let short = dynamic.max_batches(1).quiet().fit(&problem.model, &problem).unwrap();
    assert!(!short.converged());
    assert!(warning(&short, WarningKind::NotConverged).unwrap().contains("max_batches"));
}

#[test]
fn an_evidence_target_takes_few_batches_even_far_below_the_posterior() {
    let problem = problems::correlated_4();
    let search = DynestyDynamic::new().nlive(100).evidence_error(0.15).max_batches(12).seed(1);
    assert!(search.fit(&problem.model, &problem).unwrap().converged());
}

#[test]
fn batches_in_many_dimensions_begin_where_enough_points_guide_them() {
    let problem = problems::correlated_30();
    let result = DynestyDynamic::new().seed(1).quiet().fit(&problem.model, &problem).unwrap();
    assert_eq!(result.warnings(), []);
}

#[test]
fn modes_of_unequal_width_get_their_weights() {
    let problem = problems::Problem {
        name: "two modes",
        model: cube(3, 0.0, 1.0),
        log_likelihood: |x| {
            let mode = |at, width| x.iter().map(|&x| log_normal(x, at, width)).sum::<f64>();
            log_sum(0.3f64.ln() + mode(0.25, 0.01), 0.7f64.ln() + mode(0.75, 0.02))
        },
        log_evidence: 0.0,
        landmark: (0.5, 0.3),
    };
    crate::calibration::assert_right(&DynestyStatic::new(), problem, 20);
}

#[test]
fn chains_that_are_too_short_are_reported() {
    let problem = problems::correlated_10();
    let search = DynestyStatic::new().proposal(Proposal::RandomWalk).chain_steps(3).seed(1).quiet();
    for search in [search.clone(), search.batch_size(1)] {
        let result = search.fit(&problem.model, &problem).unwrap();
        assert!(!result.converged());
        assert!(warning(&result, WarningKind::NotConverged).unwrap().contains("chain_steps"));
    }
}

#[test]
fn too_few_live_points_for_the_parameters_are_reported() {
    let bowl = |x: &Vec<f64>| -x.iter().map(|x| x * x).sum::<f64>();
    let fit = |nlive| {
        let search = DynestyStatic::new().nlive(nlive).seed(1).quiet();
        search.fit(&cube(20, -2.0, 2.0), &bowl).unwrap()
    };
    let few = fit(50);
    assert!(!few.converged() && few.to_string().contains("nlive(100)"), "{few}");
    assert!(fit(100).converged());
}

#[test]
fn unfair_draws_fail_the_insertion_rank_test() {
    // A likelihood that creeps upwards favours new points, as a bound that is too tight does.
    let calls = AtomicU32::new(0);
    let creeping = |x: &Vec<f64>| {
        log_normal(x[0], 0.5, 0.1) + 2e-4 * f64::from(calls.fetch_add(1, Ordering::Relaxed))
    };
    let search = DynestyStatic::new().seed(1).threads(1).quiet();
    let result = search.fit(&cube(1, 0.0, 1.0), &creeping).unwrap();
    assert!(warning(&result, WarningKind::InsertionRanks).is_some(), "{result}");
}

#[test]
fn an_unbounded_likelihood_stalls_and_says_so() {
    let pole = |x: &Vec<f64>| -2.0 * (x[0] - 0.3).abs().max(1e-300).ln();
    let result = DynestyStatic::new().seed(1).quiet().fit(&cube(1, 0.0, 1.0), &pole).unwrap();
    assert_eq!((result.stop_reason(), result.converged()), (StopReason::Stalled, false));
}

#[test]
fn a_gaussian_likelihood_takes_few_calls_for_each_sample() {
    // Screened draws serve the first, and chains on a surrogate the second. Without them,
    // these take about 3 and 50.
    for (problem, most) in [(problems::correlated_4(), 2.0), (problems::correlated_30(), 15.0)] {
        let result = DynestyStatic::new().seed(1).quiet().fit(&problem.model, &problem).unwrap();
        let calls_each = result.likelihood_calls() as f64 / result.samples().len() as f64;
        assert!(result.converged() && calls_each < most, "{}: {calls_each}", problem.name);
    }
}

/// A quadratic cuts off a funnel's neck. Where it was trusted, these had pulls of −6 to −10.
#[test]
fn a_surrogate_does_not_lose_the_neck_of_a_funnel() {
    for known in [45, 128].map(|seed| Generated::new(seed).known()) {
        let score = known.score(&known.fit(&DynestyStatic::new(), 1));
        assert!(score.is_right() && score.converged, "{}: {score:?}", known.name);
        // A second attempt would hide the fault, and takes over four million calls.
        assert!(score.calls < 3_000_000, "{}: {}", known.name, score.calls);
    }
}
