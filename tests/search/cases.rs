//! Problems on which samplers have been wrong without a sign: each must be right, or say so.

use std::sync::atomic::{AtomicU64, Ordering};

use autofit::WarningKind;
use autofit::prelude::*;

use crate::harness::generated::{Generated, TUNING_SEEDS};
use crate::harness::known::{Known, Marginal};
use crate::harness::problems::{self, cube, log_normal, log_sum};
use crate::harness::{LIMIT, Spread, cases, mean_of, posteriordb};
use crate::pitfalls::warning;

#[track_caller]
pub fn assert_right(known: &Known, search: &impl Search, seeds: u64) {
    for seed in 1..=seeds {
        let score = known.score(&known.fit(search, seed));
        assert!(score.is_right() && score.converged, "{}, seed {seed}: {score:?}", known.name);
    }
}

#[track_caller]
pub fn assert_right_or_warned(known: &Known, search: &impl Search, seeds: u64) {
    for seed in 1..=seeds {
        let score = known.score(&known.fit(search, seed));
        assert!(score.is_right() || !score.converged, "{}, seed {seed}: {score:?}", known.name);
    }
}

/// Small enough to run in a test.
fn nautilus() -> Nautilus {
    Nautilus::new().n_live(1000).n_eff(3000)
}

#[test]
fn a_ridge_that_the_priors_bend() {
    assert_right(&cases::ridge(), &DynestyStatic::new(), 2);
    assert_right(&cases::ridge(), &DynestyDynamic::new().n_effective(3000), 1);
    assert_right(&cases::ridge(), &Emcee::new(), 2);
}

#[test]
fn a_wave_with_thousands_of_aliases() {
    let wave = cases::sparse_wave();
    assert_right(&wave, &DynestyStatic::new(), 1);
    assert_right(&wave, &Emcee::new(), 1);
    assert_right(&wave, &nautilus(), 1);
    assert_right_or_warned(&wave, &Emcee::new().nsteps(1500), 3);
}

#[test]
fn a_circuit_with_a_broad_false_mode() {
    let circuit = cases::circuit();
    assert_right(&circuit, &DynestyStatic::new(), 2);
    assert_right(&circuit, &Emcee::new(), 3);
    assert_right(&circuit, &nautilus(), 1);
    assert_right_or_warned(&circuit, &Emcee::new().nsteps(4000), 4);
}

#[test]
fn a_line_with_errors_in_both_coordinates() {
    assert_right(&cases::both_errors(), &nautilus(), 1);
    assert_right(&cases::both_errors(), &Emcee::new(), 1);
}

#[test]
fn walkers_reach_the_thin_end_of_a_ridge() {
    let redundant = cases::redundant();
    for seed in 1..=5 {
        let result = redundant.fit(&Emcee::new(), seed);
        let samples = result.samples();
        let share = mean_of(&samples, |x| f64::from(x[0] < 100.0));
        let error = (0.099 * 0.901 / samples.effective_sample_size()).sqrt();
        assert!(result.converged() && (share - 0.099).abs() < LIMIT * error, "{share}: {result}");
    }
}

#[test]
fn walkers_share_two_mirror_modes() {
    let decays = cases::two_decays();
    for seed in 1..=5 {
        let result = decays.fit(&Emcee::new(), seed);
        assert!(decays.score(&result).is_right() && result.converged(), "{result}");
        assert_eq!(result.samples().modes().len(), 2, "{result}");
    }
}

#[test]
fn a_spike_ends_every_search_with_the_right_answer_or_a_warning() {
    for height in [100.0, 1e303] {
        let spike = cases::spike(height);
        for seed in 1..=3 {
            let result = spike.fit(&Emcee::new(), seed);
            assert!(!result.converged() && result.to_string().contains("spike"), "{result}");
            assert!(result.likelihood_calls() < 10_000_000, "{result}");
        }
        assert_right_or_warned(&spike, &Emcee::new().nsteps(20_000), 1);
        assert_right_or_warned(&spike, &DynestyStatic::new(), 1);
        assert_right_or_warned(&spike, &nautilus(), 1);
    }
}

#[test]
fn a_mode_far_out_in_the_prior_is_found_and_given_its_share() {
    const SIGMA: f64 = 0.05;
    // The second mode is e¹⁰ times as high, where the prior is e¹⁰ times as low.
    let (far, variance) = (4.5, 1.0 + SIGMA * SIGMA);
    let log_likelihood = move |x: &[f64]| {
        let rest: f64 = x[1..].iter().map(|x| -0.5 * (x / SIGMA).powi(2)).sum();
        let mode = |at: f64| 0.5 * at * at / variance - 0.5 * ((x[0] - at) / SIGMA).powi(2);
        rest + log_sum(mode(0.0), mode(far))
    };
    let model = problems::model_of(std::iter::repeat_n(Prior::gaussian(0.0, 1.0), 6));
    let known = Known::new("a mode in the tail", model, log_likelihood);
    for seed in 1..=2 {
        let result = known.fit(&DynestyStatic::new(), seed);
        let samples = result.samples();
        let share = mean_of(&samples, |x| f64::from(x[0] > far / 2.0));
        let error = 0.5 / samples.effective_sample_size().sqrt();
        assert!(result.converged() && (share - 0.5).abs() < LIMIT * error, "{share}: {result}");
    }
}

#[test]
fn a_wide_funnel_gets_the_samples_that_its_spreads_need() {
    // Under this prior the likelihood is Neal's funnel, whose members have a kurtosis of 13.
    let log_likelihood = |x: &[f64]| {
        let members: f64 = x[1..].iter().map(|x| x * x).sum();
        -0.5 * x[0] * x[0] - 3.0 * x[0] - 0.5 * members * (-1.2 * x[0]).exp()
    };
    let known = Known::new("a funnel", cube(6, -40.0, 40.0), log_likelihood);
    let log_spreads = (1..=8).flat_map(|seed| {
        let covariance = known.fit(&DynestyStatic::new(), seed).samples().covariance();
        (1..6).map(move |axis| 0.5 * covariance[[axis, axis]].ln() - 0.36)
    });
    let scatter = (log_spreads.map(|miss| miss * miss).sum::<f64>() / 40.0).sqrt();
    // The aim is 0.035. Eight runs measure a scatter to a quarter at worst.
    assert!(scatter < 0.035 * 1.5, "{scatter}");
}

#[test]
fn generated_problems_are_right_or_warned() {
    let small = TUNING_SEEDS.rev().map(Generated::new).filter(|problem| problem.dim() <= 6);
    let problems = Vec::from_iter(small.take(20).map(Generated::known));
    fn silently_wrong(problems: &[Known], search: impl Search) -> usize {
        let scores = problems.iter().map(|known| known.score(&known.fit(&search, 1)));
        scores.filter(|score| score.converged && !score.is_right()).count()
    }
    // At the rate of 1% that is allowed, three or more of 40 come about once in 130 times.
    let count =
        silently_wrong(&problems, DynestyStatic::new()) + silently_wrong(&problems, Emcee::new());
    assert!(count <= 2, "{count}");
}

#[test]
fn a_generated_problem_has_the_evidence_and_mean_that_quadrature_gives() {
    let is_broad = |known: &Known| known.dim() == 2 && known.name.contains("e0");
    let problems = TUNING_SEEDS.map(Generated::new).filter(|problem| problem.dim() == 2);
    for known in problems.map(Generated::known).filter(is_broad).take(3) {
        const CELLS: usize = 2_000;
        let values = |path: &str| {
            let autofit::Assignment::Free(prior) = known.model.get(path).unwrap() else { panic!() };
            Vec::from_iter(
                (0..CELLS).map(|cell| prior.value_at((cell as f64 + 0.5) / CELLS as f64)),
            )
        };
        let (first, second) = (values("0"), values("1"));
        let weight = |a: f64| second.iter().map(|&b| (known.log_likelihood)(&[a, b]).exp()).sum();
        let weighted = Vec::from_iter(first.iter().map(|&a| (a, weight(a))));
        let evidence = weighted.iter().map(|pair| pair.1).sum::<f64>() / (CELLS * CELLS) as f64;
        // The generator's 40,000 effective draws give each of these to 0.005.
        assert!((evidence.ln() - known.log_evidence.unwrap()).abs() < 0.02, "{}", known.name);
        let (found, truth) = (Marginal::of(weighted), known.answers[0]);
        assert!((found.mean - truth.mean).abs() < 0.02 * truth.sd, "{}", known.name);
    }
}

#[test]
fn errors_include_what_short_chains_add() {
    let problem = problems::correlated_4();
    let search = DynestyStatic::new().nlive(200).proposal(Proposal::RandomWalk).chain_steps(16);
    let fit = |seed| search.clone().seed(seed).quiet().fit(&problem.model, &problem).unwrap();
    let fits = Vec::from_iter((1..=60).map(|seed| fit(seed).samples()));
    let spread = |of: &dyn Fn(&Samples<Vec<f64>>) -> f64| Spread::of(fits.iter().map(of)).unwrap();

    let scatter = spread(&|samples| samples.log_evidence().unwrap()).deviation;
    let ratio = scatter / spread(&|samples| samples.log_evidence_error().unwrap()).mean;
    assert!((0.7..1.4).contains(&ratio), "ln Z scatters by {ratio} times its error");

    let by_scatter = spread(&|samples| mean_of(samples, |x| x[0])).deviation.powi(-2);
    let quoted = spread(&|samples| samples.effective_sample_size().recip()).mean.recip();
    let by_weights = spread(&|samples| samples.weights().mapv(|w| w * w).sum().recip()).mean;
    assert!((0.5..2.0).contains(&(quoted / by_scatter)), "{quoted}, not {by_scatter}");
    assert!(quoted < 0.8 * by_weights, "these chains are not short: {quoted} of {by_weights}");
}

#[test]
fn a_posterior_far_out_in_its_prior_keeps_its_effective_samples() {
    let model = problems::model_of([Prior::gaussian(0.0, 1.0)]);
    let fit = |seed| {
        let search = DynestyStatic::new().seed(seed).quiet();
        search.fit(&model, &|x: &Vec<f64>| log_normal(x[0], 6.5, 0.3)).unwrap().samples()
    };
    let fits = Vec::from_iter((1..=60).map(fit));
    let scatter = Spread::of(fits.iter().map(|samples| mean_of(samples, |x| x[0]))).unwrap();
    let by_scatter = 0.09 / 1.09 / scatter.deviation.powi(2);
    let quoted = Spread::of(fits.iter().map(Samples::effective_sample_size)).unwrap().mean;
    assert!((0.5..2.0).contains(&(quoted / by_scatter)), "{quoted}, not {by_scatter}");
}

#[test]
fn a_mode_that_fixed_steps_miss_is_named_and_its_remedy_works() {
    let two_peaks = |x: &Vec<f64>| {
        let peak = |at| x.iter().map(|&x| log_normal(x, at, 0.01)).sum::<f64>();
        log_sum(peak(0.25), peak(0.75))
    };
    let search = Emcee::new().nsteps(1500).start_at([("0", 0.25), ("1", 0.25)]).seed(1).quiet();
    let result = search.fit(&cube(2, 0.0, 1.0), &two_peaks).unwrap();
    let message = warning(&result, WarningKind::SeveralModes).unwrap();
    assert!(!result.converged() && message.contains("0 = 0.75"), "{result}");
    assert!(message.contains("DynestyStatic"), "{message}");

    let remedy = DynestyStatic::new().seed(1).quiet().fit(&cube(2, 0.0, 1.0), &two_peaks).unwrap();
    assert!(remedy.converged() && remedy.samples().modes().len() == 2, "{remedy}");
}

#[test]
fn a_fit_that_the_second_opinion_doubts_is_made_again() {
    // The first attempt sees a likelihood that is narrower than the true one, with the same peak.
    let (calls, model) = (AtomicU64::new(0), cube(4, -10.0, 10.0));
    let bowl = |x: &Vec<f64>, width: f64| -0.5 * x.iter().map(|x| (x / width).powi(2)).sum::<f64>();
    let search = DynestyStatic::new().nlive(2000).seed(1).threads(1).quiet();
    let narrow = search.fit(&model, &|x: &Vec<f64>| bowl(x, 0.5)).unwrap();
    let lacks_samples = |calls: &u64| {
        let cut = search.clone().max_calls(*calls).fit(&model, &|x: &Vec<f64>| bowl(x, 0.5));
        cut.unwrap().samples().len() < narrow.samples().len()
    };
    let limits = Vec::from_iter(100..narrow.likelihood_calls());
    let end_of_search = limits[limits.partition_point(lacks_samples)];
    let changing = |x: &Vec<f64>| {
        let is_early = calls.fetch_add(1, Ordering::Relaxed) < end_of_search;
        bowl(x, if is_early { 0.5 } else { 1.0 })
    };
    let result = search.fit(&model, &changing).unwrap();
    let samples = result.samples();
    let error = (2.0 / samples.effective_sample_size()).sqrt();
    assert!((mean_of(&samples, |x| x[0] * x[0]) - 1.0).abs() < LIMIT * error, "{result}");

    // A call limit during the second attempt leaves the first answer, with the doubt.
    calls.store(0, Ordering::Relaxed);
    let cut = search.max_calls(narrow.likelihood_calls() + 5_000).fit(&model, &changing).unwrap();
    assert!(!cut.converged() && cut.to_string().contains("do not follow the posterior"), "{cut}");
}

#[test]
fn a_failure_in_a_corner_that_only_the_second_opinion_visits_costs_nothing() {
    let reached = AtomicU64::new(0);
    // The ascents from the far side of the valley run into the limit.
    let analysis = |x: &Vec<f64>| {
        if x[0] < 1e-12 {
            reached.fetch_add(1, Ordering::Relaxed);
            return f64::INFINITY;
        }
        log_sum(log_normal(x[0], 0.9, 0.001), -40.0 - 10.0 * x[0]) + log_normal(x[1], 0.5, 0.1)
    };
    let result = Emcee::new().seed(1).quiet().fit(&cube(2, 0.0, 1.0), &analysis).unwrap();
    assert!(result.converged() && reached.into_inner() > 0, "{result}");
}

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn real_posteriors_match_their_reference_draws() {
    for known in posteriordb::all() {
        assert_right(&known, &DynestyStatic::new(), 1);
        assert_right_or_warned(&known, &Emcee::new(), 1);
    }
}
