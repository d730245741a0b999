//! Ways in which fitting libraries have failed their users, tried on every search.

use std::f64::consts::{PI, TAU};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use autofit::prelude::*;
use autofit::{ErrorKind, StopReason, WarningKind};

use crate::harness::problems::{cube, log_normal, model_of, normal_cdf};
use crate::harness::{LIMIT, mean_of};

/// A test of each pitfall for one search: those of every search, and any more that are named.
macro_rules! pitfalls {
    ($module:ident: $search:expr, nested) => {
        pitfalls!($module: $search, sampler, a_peak_finer_than_the_unit_cube_is_not_trusted);
    };
    ($module:ident: $search:expr, sampler $(, $more:ident)*) => {
        pitfalls!($module: $search,
            a_constant_likelihood_returns_the_prior, both_far_tails_are_recovered,
            assertions_renormalise_the_prior, plateaus_give_the_exact_evidence,
            a_mostly_forbidden_prior_gives_the_evidence, a_shifted_likelihood_shifts_the_evidence,
            a_peak_across_a_periodic_seam_is_whole, a_posterior_at_an_edge_is_reported,
            a_peak_of_a_millionth_of_a_millionth_is_found $(, $more)*);
    };
    ($module:ident: $search:expr $(, $more:ident)*) => {
        pitfalls!(@tests $module, $search,
            a_wholly_forbidden_prior_is_an_error, impossible_assertions_are_an_error,
            nan_is_forbidden_and_reported, infinity_and_panics_are_errors_that_give_the_point,
            extreme_scales_are_both_recovered, a_noisy_likelihood_ends_unconverged,
            a_huge_likelihood_is_not_trusted, a_floor_that_hides_the_peak_is_reported,
            a_call_limit_is_kept_and_marked, test_mode_ends_at_once,
            samples_keep_their_likelihoods, threads_do_not_change_the_samples $(, $more)*);
    };
    (@tests $module:ident, $search:expr, $($test:ident),*) => {
        mod $module {
            use autofit::prelude::*;
            $(#[test] fn $test() { super::$test($search.seed(1).quiet()) })*
        }
    };
}

pitfalls!(dynesty_static: DynestyStatic::new(), nested);
pitfalls!(dynesty_dynamic: DynestyDynamic::new().nlive(200).n_effective(3000), nested);
pitfalls!(random_walk: DynestyStatic::new().nlive(200).proposal(Proposal::RandomWalk), nested);
pitfalls!(slices: DynestyStatic::new().nlive(200).proposal(Proposal::Slice).chain_steps(15), nested);
pitfalls!(emcee: Emcee::new(), sampler);
pitfalls!(emcee_slices: Emcee::new().moves([(Move::Slice, 1.0)]), sampler);
pitfalls!(nuts: Nuts::new(), sampler);
pitfalls!(smc: Smc::new(), sampler);
pitfalls!(nautilus: Nautilus::new().n_live(400).n_eff(2000), nested);
pitfalls!(auto: AutoSearch::new(), nested);
pitfalls!(lbfgs: Lbfgs::new(), a_constant_likelihood_returns_the_prior, both_far_tails_are_recovered,
    assertions_renormalise_the_prior, a_mostly_forbidden_prior_gives_the_evidence,
    a_peak_across_a_periodic_seam_is_whole, a_posterior_at_an_edge_is_reported);

type Fit = FitResult<Vec<f64>>;

fn fit(search: &impl Search, model: &Model<Vec<f64>>, ln_l: impl Fn(&[f64]) -> f64 + Sync) -> Fit {
    search.fit(model, &|x: &Vec<f64>| ln_l(x)).unwrap()
}

fn error_of(
    search: &impl Search,
    model: &Model<Vec<f64>>,
    ln_l: fn(&[f64]) -> f64,
) -> autofit::Error {
    search.fit(model, &|x: &Vec<f64>| ln_l(x)).unwrap_err()
}

fn peak(x: &[f64]) -> f64 {
    x.iter().map(|&x| log_normal(x, 0.4, 0.05)).sum()
}

fn only_where(allowed: bool, log_likelihood: f64) -> f64 {
    if allowed { log_likelihood } else { f64::NEG_INFINITY }
}

pub fn warning<T>(result: &FitResult<T>, kind: WarningKind) -> Option<String> {
    result.warnings().iter().find(|warning| warning.kind() == kind).map(ToString::to_string)
}

/// Each search has one bad setting, which its error must name.
#[track_caller]
pub fn assert_refused(cases: impl IntoIterator<Item = (impl Search, &'static str)>) {
    for (search, option) in cases {
        let error = error_of(&search.seed(1), &cube(2, 0.0, 1.0), peak);
        assert!(
            error.kind() == ErrorKind::Setting && error.to_string().contains(option),
            "{error}"
        );
    }
}

#[track_caller]
fn assert_evidence(result: &Fit, truth: f64) {
    let samples = result.samples();
    assert!(result.converged(), "{result}");
    if let Some((found, error)) = samples.log_evidence().zip(samples.log_evidence_error()) {
        assert!((found - truth).abs() <= LIMIT * error + 1e-9, "{found} ± {error}, not {truth}");
    }
}

/// Nested sampling adds the noise of its volumes to that of its draws, which about doubles it.
#[track_caller]
fn assert_share(result: &Fit, truth: f64, is_in: impl Fn(&[f64]) -> bool) {
    let samples = result.samples();
    let found = mean_of(&samples, |x| f64::from(is_in(x)));
    let error = (2.0 * truth * (1.0 - truth) / samples.effective_sample_size()).sqrt();
    assert!((found - truth).abs() <= LIMIT * error, "a share of {found} ± {error}, not {truth}");
}

fn a_constant_likelihood_returns_the_prior(search: impl Search) {
    let priors = [
        Prior::uniform(-3.0, 5.0),
        Prior::log_uniform(1e-6, 1e6),
        Prior::gaussian(10.0, 5.0),
        Prior::gaussian(0.0, 1.0).with_limits(0.5, f64::INFINITY),
        Prior::log_gaussian(1.0, 2.0),
        Prior::uniform(0.0, TAU).periodic(),
    ];
    let result = fit(&search, &model_of(priors.clone()), |_| 0.0);
    assert_evidence(&result, 0.0);
    assert_eq!(result.warnings(), []);
    for (axis, prior) in priors.iter().enumerate() {
        let samples = result.samples().parameters();
        assert!(samples.column(axis).iter().all(|&x| prior.log_density(x).is_finite()));
        for share in [0.1, 0.5, 0.9] {
            assert_share(&result, share, |x| x[axis] < prior.value_at(share));
        }
    }
}

fn both_far_tails_are_recovered(search: impl Search) {
    for centre in [-6.0, 6.0] {
        let model = model_of([Prior::gaussian(0.0, 1.0), Prior::uniform(0.0, 1.0)]);
        let result = fit(&search, &model, |x| log_normal(x[0], centre, 0.1) + peak(&x[1..]));
        assert_evidence(&result, log_normal(centre, 0.0, 1.01f64.sqrt()));
        let (mean, sigma) = (centre / 1.01, 0.1 / 1.01f64.sqrt());
        assert_share(&result, normal_cdf(-1.0), |x| x[0] < mean - sigma);
        assert_share(&result, normal_cdf(-1.0), |x| x[0] > mean + sigma);
    }
}

fn assertions_renormalise_the_prior(search: impl Search) {
    let mut model = cube(3, 0.0, 1.0);
    model.add_assertion(param("0").lt(param("1")) & param("1").lt(param("2"))).unwrap();
    let flat = fit(&search, &model, |x| if x.is_sorted() { 0.0 } else { f64::INFINITY });
    assert_evidence(&flat, 0.0);
    assert_share(&flat, 0.125, |x| x[2] < 0.5);
    // A sixth of the peak is left, in a prior six times as dense.
    assert_evidence(&fit(&search, &model, peak), 0.0);
}

fn plateaus_give_the_exact_evidence(search: impl Search) {
    let model = cube(2, 0.0, 1.0);
    assert_evidence(&fit(&search, &model, |x| only_where(x[0] < 0.5, 0.0)), -2f64.ln());

    let is_on_hat = |x: &[f64]| x.iter().all(|x| (0.3..0.4).contains(x));
    let hat = fit(&search, &model, |x| if is_on_hat(x) { 0.0 } else { -1e300 });
    assert_evidence(&hat, 0.01f64.ln());
    assert_share(&hat, 0.25, |x| x[0] < 0.325);

    // Each step holds a third of the area of the one below, and is twice as high.
    let step = |x: &[f64]| (-x[0].ln() / 3f64.ln()).floor().min(4.0);
    let stepped = fit(&search, &model, |x| step(x) * 2f64.ln());
    let evidence = (0..4).map(|n| (2.0f64 / 3.0).powi(n + 1)).sum::<f64>() + (2.0f64 / 3.0).powi(4);
    assert_evidence(&stepped, evidence.ln());
    assert_share(&stepped, 2.0 / 3.0 / evidence, |x| step(x) == 0.0);
}

fn a_mostly_forbidden_prior_gives_the_evidence(search: impl Search) {
    let result = fit(&search, &cube(2, 0.0, 1.0), |x| only_where(x[0] < 1e-3, peak(&x[1..])));
    assert_evidence(&result, 1e-3f64.ln());
    assert_share(&result, 0.5, |x| x[0] < 5e-4);
}

fn a_shifted_likelihood_shifts_the_evidence(search: impl Search) {
    // Multiples of 2⁻²⁸ survive the shift exactly, so any difference is the search's own.
    let exact = |x: &[f64]| (peak(x) * 2f64.powi(28)).round() / 2f64.powi(28);
    let model = cube(2, 0.0, 1.0);
    let plain = fit(&search, &model, exact).samples();
    let shifted = fit(&search, &model, |x| exact(x) - 1e7).samples();
    assert_eq!(plain.parameters(), shifted.parameters());
    assert!((plain.weights() - shifted.weights()).iter().all(|change| change.abs() < 1e-9));
    if let Some((plain, shifted)) = plain.log_evidence().zip(shifted.log_evidence()) {
        assert!((plain - 1e7 - shifted).abs() < 1e-6);
    }
}

fn a_peak_across_a_periodic_seam_is_whole(search: impl Search) {
    let model = model_of([Prior::uniform(0.0, TAU).periodic(), Prior::uniform(0.0, 1.0)]);
    let from_seam = |x: &[f64]| (x[0] + PI).rem_euclid(TAU) - PI;
    let result = fit(&search, &model, |x| log_normal(from_seam(x), 0.1, 0.1) + peak(&x[1..]));
    assert_evidence(&result, -TAU.ln());
    assert_share(&result, normal_cdf(-1.0), |x| x[0] > PI);
    assert_eq!(result.warnings(), []);
}

fn a_posterior_at_an_edge_is_reported(search: impl Search) {
    let result = fit(&search, &cube(2, 0.0, 1.0), |x| log_normal(x[0], 1.0, 0.05) + peak(&x[1..]));
    assert_evidence(&result, 0.5f64.ln());
    assert!(warning(&result, WarningKind::PriorEdge).unwrap().contains("upper limit"));
}

fn a_wholly_forbidden_prior_is_an_error(search: impl Search) {
    let error = error_of(&search, &cube(2, 0.0, 1.0), |_| f64::NEG_INFINITY);
    assert_eq!(error.kind(), ErrorKind::Likelihood);
    assert!(error.to_string().contains("narrow the priors"), "{error}");
}

fn impossible_assertions_are_an_error(search: impl Search) {
    let mut model = cube(2, 0.0, 1.0);
    model.add_assertion(param("0").gt(param("1") + 2.0)).unwrap();
    assert!(error_of(&search, &model, peak).to_string().contains("assertions"));
}

fn nan_is_forbidden_and_reported(search: impl Search) {
    let result = fit(&search, &cube(2, 0.0, 1.0), |x| if x[1] > 0.8 { f64::NAN } else { peak(x) });
    assert_evidence(&result, 0.0);
    assert!(result.nan_calls() > 0);
    let message = warning(&result, WarningKind::NanLikelihood).unwrap();
    assert!(message.contains("1 = 0.8") || message.contains("1 = 0.9"), "{message}");
}

fn infinity_and_panics_are_errors_that_give_the_point(search: impl Search) {
    let model = cube(2, 0.0, 1.0);
    let infinite = error_of(&search, &model, |x| if x[1] > 0.3 { f64::INFINITY } else { peak(x) });
    assert!(infinite.to_string().contains("+∞ at 0 = 0."), "{infinite}");
    let panicked =
        error_of(&search, &model, |x| if x[1] > 0.3 { panic!("off the grid") } else { peak(x) });
    let message = panicked.to_string();
    assert!(
        message.contains("panicked at 0 = 0.") && message.contains("off the grid. Mend"),
        "{message}"
    );
}

fn extreme_scales_are_both_recovered(search: impl Search) {
    let model = model_of([Prior::uniform(0.0, 1e-12), Prior::uniform(0.0, 1e12)]);
    let result = fit(&search, &model, |x| peak(&[x[0] * 1e12, x[1] * 1e-12]));
    assert_evidence(&result, 0.0);
    assert_share(&result, normal_cdf(-1.0), |x| x[0] < 0.35e-12);
    assert_share(&result, normal_cdf(-1.0), |x| x[1] > 0.45e12);
}

fn a_noisy_likelihood_ends_unconverged(search: impl Search) {
    for amplitude in [1.0, 30.0] {
        let calls = AtomicU64::new(0);
        let noise =
            || (calls.fetch_add(1, Ordering::Relaxed) as f64 * 12.9898).sin() * 43758.5453 % 1.0;
        let result =
            fit(&search.clone().threads(1), &cube(2, 0.0, 1.0), |x| peak(x) + amplitude * noise());
        assert!(!result.converged());
        assert!(warning(&result, WarningKind::NoisyLikelihood).is_some());
    }
}

fn a_huge_likelihood_is_not_trusted(search: impl Search) {
    let result = fit(&search, &cube(2, 0.0, 1.0), |x| peak(x) - 1e300);
    assert!(!result.converged() && result.info().contains("rounding hides"), "{result}");
}

fn a_floor_that_hides_the_peak_is_reported(search: impl Search) {
    let result = fit(&search, &cube(1, 0.0, 1.0), |x| log_normal(x[0], 0.3, 1e-13).max(-1e4));
    assert!(warning(&result, WarningKind::FlatLikelihood).is_some(), "{result}");
}

fn a_peak_of_a_millionth_of_a_millionth_is_found(search: impl Search) {
    let result = fit(&search, &cube(1, 0.0, 1.0), |x| log_normal(x[0], 0.01, 1e-12));
    assert_evidence(&result, 0.0);
    assert_share(&result, normal_cdf(-1.0), |x| x[0] < 0.01 - 1e-12);
}

fn a_peak_finer_than_the_unit_cube_is_not_trusted(search: impl Search) {
    // Neighbouring floats of the cube are 2e-6 apart in this prior.
    let result = fit(&search, &cube(1, -1e10, 1e10), |x| log_normal(x[0], 1.0, 1e-8));
    assert_eq!((result.stop_reason(), result.converged()), (StopReason::Stalled, false));
    assert!(warning(&result, WarningKind::NotConverged).unwrap().contains("priors"));
}

fn a_call_limit_is_kept_and_marked(search: impl Search) {
    let model = cube(3, 0.0, 1.0);
    let needed = fit(&search, &model, peak).likelihood_calls();
    for limit in [300, needed / 3, needed * 9 / 10] {
        let calls = AtomicU64::new(0);
        let result = fit(&search.clone().max_calls(limit), &model, |x| {
            calls.fetch_add(1, Ordering::Relaxed);
            peak(x)
        });
        assert_eq!(result.likelihood_calls(), calls.into_inner());
        assert!(result.likelihood_calls() <= limit);
        assert_eq!((result.stop_reason(), result.converged()), (StopReason::CallLimit, false));
        assert!(warning(&result, WarningKind::NotConverged).unwrap().contains("max_calls"));
        assert!(result.samples().median_pdf().iter().all(|x| x.is_finite()));
    }
}

fn test_mode_ends_at_once(search: impl Search) {
    let result = fit(&search.test_mode(), &cube(3, 0.0, 1.0), peak);
    assert!(result.likelihood_calls() < 1_000);
    assert_eq!((result.stop_reason(), result.converged()), (StopReason::TestMode, false));
    assert!(result.info().contains("mean nothing"));
}

fn samples_keep_their_likelihoods(search: impl Search) {
    let mut model = model_of([
        Prior::log_uniform(0.01, 1.0),
        Prior::gaussian(0.5, 0.3),
        Prior::uniform(0.0, 1.0),
    ]);
    model.set("2", param("0") * 0.9).unwrap();
    let samples = fit(&search, &model, peak).samples();
    for (row, stored) in samples.parameters().rows().into_iter().zip(samples.log_likelihoods()) {
        assert_eq!(peak(&[row[0], row[1], row[0] * 0.9]), stored);
    }
}

fn threads_do_not_change_the_samples(search: impl Search) {
    let run = |threads| {
        let (calls, main) = (AtomicU64::new(0), std::thread::current().id());
        let elsewhere = AtomicU64::new(0);
        let result = fit(&search.clone().threads(threads), &cube(2, 0.0, 1.0), |x| {
            // Threads are woken only for slow calls, so some stretches are slow.
            if calls.fetch_add(1, Ordering::Relaxed) % 20_000 < 400 {
                std::thread::sleep(Duration::from_micros(100));
            }
            elsewhere.fetch_add(u64::from(std::thread::current().id() != main), Ordering::Relaxed);
            peak(x)
        });
        assert_eq!(elsewhere.into_inner() > 0, threads > 1);
        let samples = result.samples();
        (samples.parameters(), samples.weights(), samples.log_evidence(), result.likelihood_calls())
    };
    let alone = run(1);
    assert!(run(2) == alone && run(5) == alone);
}
