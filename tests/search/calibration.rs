//! The quick part of the calibration. `cargo bench --bench calibration` is the whole.

use autofit::prelude::*;

use crate::harness::Trials;
use crate::harness::coverage::Coverage;
use crate::harness::problems::{self, Problem};

#[track_caller]
pub fn assert_right(search: &impl Search, problem: Problem, seeds: u64) -> Trials {
    let trials = Trials::run(search, &problem, seeds);
    assert_eq!(trials.fault(), None, "on {}", problem.name);
    assert!(trials.0.iter().all(|trial| trial.converged), "unconverged on {}", problem.name);
    trials
}

/// The likelihood is 30% wider than the one whose answers are stated.
pub fn wrong_target() -> Problem {
    let log_likelihood =
        |x: &[f64]| problems::equicorrelated(&[0, 1, 2, 3].map(|i| x[i] / 1.3), 0.9);
    Problem { log_likelihood, ..problems::correlated_4() }
}

#[test]
fn static_nested_sampling_is_right_within_the_calls_that_dynesty_takes() {
    // dynesty has no second opinion. That takes a tenth more, or 13.5% in a quick fit of five parameters.
    let budgets = [
        (problems::eggbox(), 1.1 * 55_000.0, 20),
        (problems::rosenbrock(), 1.1 * 22_000.0, 20),
        (problems::shells(), 1.135 * 26_000.0, 20),
        (problems::correlated_10(), 1.1 * 464_000.0, 8),
    ];
    for (problem, budget, seeds) in budgets {
        let trials = assert_right(&DynestyStatic::new(), problem, seeds);
        let calls = trials.spread(|trial| Some(trial.calls)).unwrap().mean;
        assert!(calls < budget, "{calls} calls, against {budget}");
    }
}

#[test]
fn every_proposal_is_right() {
    for proposal in [Proposal::Uniform, Proposal::RandomWalk, Proposal::Slice] {
        // With 100 live points, one random walk in fifty is rightly warned of too few effective samples.
        let search = DynestyStatic::new().nlive(200).proposal(proposal);
        assert_right(&search, problems::correlated_4(), 20);
        assert_right(&search, problems::rosenbrock(), 20);
    }
}

#[test]
fn dynamic_nested_sampling_is_right() {
    let search = DynestyDynamic::new().nlive(200).n_effective(3000);
    assert_right(&search, problems::shells(), 20);
    assert_right(&search.evidence_error(0.1), problems::correlated_4(), 20);
}

#[test]
fn every_ensemble_move_is_right() {
    for kind in [Move::Stretch, Move::DifferentialEvolution, Move::Slice] {
        assert_right(&Emcee::new().moves([(kind, 1.0)]), problems::correlated_4(), 10);
    }
    assert_right(&Emcee::new(), problems::correlated_10(), 5);
    assert_right(&Emcee::new(), problems::rosenbrock(), 5);
}

#[test]
fn a_wrong_target_fails() {
    assert!(Trials::run(&DynestyStatic::new(), &wrong_target(), 5).fault().is_some());
    assert!(Trials::run(&DynestyDynamic::new(), &wrong_target(), 5).fault().is_some());
    assert!(Trials::run(&Emcee::new(), &wrong_target(), 5).fault().is_some());
}

#[test]
fn the_harness_fails_without_an_evidence_or_a_converged_fit() {
    let problem = problems::rosenbrock();
    let mut trials = assert_right(&DynestyStatic::new(), problems::rosenbrock(), 10);
    trials.0[3].evidence = None;
    assert!(trials.fault().unwrap().contains("missing"));
    let cut_short = Trials::run(&Emcee::new().nsteps(20), &problem, 5);
    assert!(cut_short.fault().unwrap().contains("converged"));
}

#[test]
fn intervals_cover_the_truth() {
    assert!(Coverage::measure(&DynestyStatic::new().nlive(100), 200).is_fair());
    assert!(Coverage::measure(&Emcee::new().nsteps(300), 200).is_fair());
}
