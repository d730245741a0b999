//! What is particular to Nautilus.

use autofit::prelude::*;
use autofit::{StopReason, WarningKind};

use crate::calibration::{assert_right, wrong_target};
use crate::harness::generated::Generated;
use crate::harness::problems::{
    self, Problem, cube, equicorrelated, log_normal, log_sum, model_of, normal_cdf,
};
use crate::harness::{LIMIT, Trials};
use crate::pitfalls::{assert_refused, warning};
use crate::priors::{fits_a_hierarchy, fits_a_simplex_of_ten};
use crate::reference::assert_finds_the_hidden_mode;

fn small() -> Nautilus {
    Nautilus::new().n_live(200).n_eff(2000).quiet()
}

#[track_caller]
fn assert_evidence(result: &FitResult<Vec<f64>>, truth: f64) {
    let samples = result.samples();
    let (found, error) = (samples.log_evidence().unwrap(), samples.log_evidence_error().unwrap());
    assert!(result.converged(), "{result}");
    assert!((found - truth).abs() < LIMIT * error, "{found} ± {error}, not {truth}");
}

#[test]
fn its_errors_are_honest() {
    assert_right(&small(), problems::rosenbrock(), 20);
    assert_right(&small(), problems::correlated_4(), 20);
    assert!(Trials::run(&small(), &wrong_target(), 3).fault().is_some());
}

#[test]
fn it_needs_half_the_calls_of_the_original() {
    let budgets = [(problems::shells(), 50_000), (problems::correlated_10(), 107_000)];
    for (problem, budget) in budgets {
        let result = Nautilus::new().seed(1).quiet().fit(&problem.model, &problem).unwrap();
        assert_evidence(&result, problem.log_evidence);
        assert!(result.samples().effective_sample_size() >= 10_000.0);
        // The original has no second opinion, which takes up to a tenth more.
        assert!(result.likelihood_calls() < budget / 2 * 11 / 10, "{result}");
    }
}

#[test]
fn n_live_min_keeps_every_live_point() {
    let problem = problems::correlated_4();
    let fit = |search: Nautilus| search.n_eff(1000).seed(1).fit(&problem.model, &problem).unwrap();
    let (thinned, whole) = (fit(Nautilus::new()), fit(Nautilus::new().n_live_min(2000)));
    assert_evidence(&thinned, problem.log_evidence);
    assert_evidence(&whole, problem.log_evidence);
    assert!(5 * thinned.likelihood_calls() < 2 * whole.likelihood_calls());
}

#[test]
fn large_batches_cost_few_more_calls() {
    let problem = problems::correlated_4();
    let fit = |size| Nautilus::new().batch_size(size).seed(1).fit(&problem.model, &problem);
    let (usual, large) = (fit(100).unwrap(), fit(512).unwrap());
    assert_evidence(&large, problem.log_evidence);
    assert!(5 * large.likelihood_calls() < 6 * usual.likelihood_calls());
}

#[test]
fn bounds_follow_a_thin_ridge_that_the_priors_bend() {
    let plain = model_of([Prior::gaussian(0.0, 1.0), Prior::gaussian(0.0, 1.0)]);
    let (mut asserted, mut ordered) = (plain.clone(), plain.clone());
    asserted.add_assertion(param("0").lt(param("1"))).unwrap();
    ordered.set("", DependentPrior::ordered(Prior::gaussian(0.0, 1.0))).unwrap();
    let ridge = |x: &Vec<f64>| log_normal(x[1] - x[0], 1.0, 1e-5);
    // Ordering doubles the prior's density on the ridge.
    for (model, factor) in [(plain, 1.0), (asserted, 2.0), (ordered, 2.0)] {
        let result = small().seed(1).fit(&model, &ridge).unwrap();
        assert_evidence(&result, log_normal(1.0, 0.0, 2f64.sqrt()) + f64::ln(factor));
        // Nested sampling would give an error several times as large.
        assert!(result.samples().log_evidence_error().unwrap() < 0.04, "{result}");
        assert!(result.likelihood_calls() < 15_000, "{result}");
    }
}

#[test]
fn it_fits_priors_that_depend_on_other_parameters() {
    let search = small().n_live(500);
    fits_a_simplex_of_ten(&search);
    fits_a_hierarchy(&search, true);
}

#[test]
fn it_recovers_the_necks_of_funnels_that_its_bounds_cut_off() {
    // In these, the bounds can lose a tenth of the posterior or more.
    for problem in [27, 416] {
        let known = Generated::new(problem).known();
        let score = known.score(&known.fit(&Nautilus::new(), 1));
        assert!(score.is_right() && score.converged, "{}: {score:?}", known.name);
        assert!(score.effective_samples >= 10_000.0, "{}: {score:?}", known.name);
    }
}

#[test]
fn it_finishes_the_eggbox() {
    let problem = problems::eggbox();
    let result = Nautilus::new().seed(1).quiet().fit(&problem.model, &problem).unwrap();
    assert_evidence(&result, problem.log_evidence);
}

#[test]
fn networks_save_calls_over_bare_ellipsoids() {
    let problem = problems::rosenbrock();
    let fit =
        |networks| small().n_networks(networks).seed(1).fit(&problem.model, &problem).unwrap();
    let (trimmed, bare) = (fit(4), fit(0));
    assert_evidence(&bare, problem.log_evidence);
    assert!(3 * trimmed.likelihood_calls() < 2 * bare.likelihood_calls());
}

#[test]
fn keeping_the_exploration_saves_calls() {
    let problem = problems::correlated_4();
    let search = Nautilus::new().n_live(500).n_eff(2000).seed(1);
    let fit = |discard| search.clone().discard_exploration(discard).fit(&problem.model, &problem);
    let (kept, discarded) = (fit(false).unwrap(), fit(true).unwrap());
    assert_evidence(&kept, problem.log_evidence);
    assert!(kept.likelihood_calls() + 1500 < discarded.likelihood_calls());
}

#[test]
fn unconstrained_parameters_cost_little() {
    let problem = Problem {
        model: cube(20, -10.0, 10.0),
        log_likelihood: |x| equicorrelated(&x[..4], 0.9),
        ..problems::correlated_4()
    };
    let result = small().n_live(500).seed(1).fit(&problem.model, &problem).unwrap();
    assert_evidence(&result, problem.log_evidence);
    assert!(result.likelihood_calls() < 20_000);
}

#[test]
fn the_error_includes_the_share_that_assertions_allow() {
    let mut model = cube(4, -10.0, 10.0);
    for (lower, upper) in [("0", "1"), ("1", "2"), ("2", "3")] {
        model.add_assertion(param(lower).lt(param(upper))).unwrap();
    }
    // The likelihood is symmetric, so ordering changes the marginals and not the evidence.
    let landmark = (-1.0, 1.0 - normal_cdf(1.0).powi(4));
    let log_likelihood = |x: &[f64]| equicorrelated(x, 0.0);
    assert_right(
        &small(),
        Problem { model, log_likelihood, landmark, ..problems::correlated_4() },
        10,
    );
}

#[test]
fn a_spike_that_only_sampling_finds_sends_it_back_to_exploring() {
    // 150 points of exploration rarely touch the spike, and 50,000 of sampling always do.
    let spike =
        |x: &Vec<f64>| log_sum(0.0, log_normal(x[0], 0.7, 0.002) + log_normal(x[1], 0.3, 0.002));
    let floored = |x: &Vec<f64>| if spike(x) < 1e-3 { 0.0 } else { spike(x) };
    let search = Nautilus::new().n_live(100).n_eff(50_000).seed(1);
    let result = search.fit(&cube(2, 0.0, 1.0), &floored).unwrap();
    assert_evidence(&result, 2f64.ln());
    assert!(result.likelihood_calls() < 200_000);
}

#[test]
fn a_repeatable_but_jagged_likelihood_ends_unconverged() {
    let jagged =
        |x: &Vec<f64>| 1e6 * ((x[0] * 12.9898 + x[1] * 78.233).sin() * 43_758_545.3).fract();
    let result =
        small().n_live(50).n_eff(100).seed(1).quiet().fit(&cube(2, 0.0, 1.0), &jagged).unwrap();
    assert!(
        !result.converged() && warning(&result, WarningKind::NotConverged).is_some(),
        "{result}"
    );
}

#[test]
fn n_like_max_is_the_call_limit() {
    let problem = problems::rosenbrock();
    let result = small().n_like_max(1500).seed(1).quiet().fit(&problem.model, &problem).unwrap();
    assert_eq!(result.stop_reason(), StopReason::CallLimit);
    assert!(result.likelihood_calls() <= 1500);
}

#[test]
fn bad_settings_name_the_option() {
    assert_refused([
        (small().n_live(3), "n_live"),
        (small().n_live_min(3), "n_live_min"),
        (small().n_live_min(201), "n_live_min"),
        (small().n_eff(0), "n_eff"),
        (small().f_live(f64::NAN), "f_live"),
        (small().n_update(0), "n_update"),
        (small().n_networks(1000), "n_networks"),
        (small().batch_size(0), "batch_size"),
        (small().enlarge(0.5), "enlarge"),
    ]);
}

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn it_finds_the_hidden_mode_of_the_reference() {
    assert_finds_the_hidden_mode(Nautilus::new());
}
