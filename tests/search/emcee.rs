//! What is particular to the ensemble sampler.

use autofit::WarningKind;
use autofit::prelude::*;

use crate::harness::problems::{self, cube, log_normal, log_sum, model_of};
use crate::harness::{LIMIT, mean_of};
use crate::pitfalls::warning;

fn emcee() -> Emcee {
    Emcee::new().seed(1).quiet()
}

fn is_finite(result: &FitResult<Vec<f64>>) -> bool {
    let samples = result.samples();
    let numbers = [samples.median_pdf(), samples.errors_at_upper_sigma(1.0)].concat();
    numbers.iter().all(|x| x.is_finite()) && samples.effective_sample_size().is_finite()
}

#[test]
fn bad_settings_name_the_option() {
    let problem = problems::rosenbrock();
    let cases = [
        (emcee().nwalkers(3), "nwalkers"),
        (emcee().nsteps(0), "nsteps"),
        (emcee().moves([]), "moves"),
        (emcee().moves([(Move::Slice, f64::NAN)]), "moves"),
        (emcee().start_at([("0", 6.0)]), "outside its prior"),
        (emcee().start_at([("7", 0.0)]), "start point"),
    ];
    for (search, words) in cases {
        let error = search.fit(&problem.model, &problem).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
    let forbidden = |x: &Vec<f64>| if x[0] < 0.0 { 0.0 } else { f64::NEG_INFINITY };
    let error = emcee().start_at([("0", 1.0)]).fit(&problem.model, &forbidden).unwrap_err();
    assert!(error.to_string().contains("start point"), "{error}");
}

#[test]
fn a_start_point_finds_a_needle_and_its_ball_is_burnt_off() {
    let needle =
        |x: &Vec<f64>| (log_normal(x[0], 0.7, 1e-7) + log_normal(x[1], 0.5, 0.1)).max(-1e7);
    let result = emcee().start_at([("0", 0.7)]).fit(&cube(2, 0.0, 1.0), &needle).unwrap();
    assert!(result.converged(), "{result}");
    let samples = result.samples();
    let error = (2.0 / samples.effective_sample_size()).sqrt();
    for (axis, centre, width) in [(0, 0.7, 1e-7), (1, 0.5, 0.1)] {
        let variance = mean_of(&samples, |x| ((x[axis] - centre) / width).powi(2));
        assert!((variance - 1.0).abs() < LIMIT * error, "{variance}");
    }
}

#[test]
fn a_start_on_the_limit_of_a_prior_works() {
    let slope = |x: &Vec<f64>| -20.0 * (x[0] + 1.0 - x[1]);
    let result =
        emcee().start_at([("0", 0.0), ("1", 1.0)]).fit(&cube(2, 0.0, 1.0), &slope).unwrap();
    assert!(result.converged(), "{result}");
}

#[test]
fn the_best_fit_of_an_optimiser_on_a_limit_is_a_start() {
    let model = model_of([Prior::uniform(0.0, 1.0), Prior::log_uniform(1e-12, 1.0)]);
    let slope = |x: &Vec<f64>| -20.0 * (x[0] + x[1].ln());
    let best = Lbfgs::new().seed(1).quiet().fit(&model, &slope).unwrap().samples();
    let start = ["0", "1"].into_iter().zip(best.max_log_likelihood());
    let result = emcee().start_at(start).max_calls(200_000).fit(&model, &slope).unwrap();
    assert!(result.converged(), "{result}");
}

#[test]
fn a_start_far_in_either_tail_of_a_prior_is_kept() {
    let model = model_of([Prior::gaussian(0.0, 1.0)]);
    for centre in [-10.0, 10.0] {
        let needle = |x: &Vec<f64>| log_normal(x[0], centre, 1e-3).max(-1e3);
        let search = emcee().start_at([("0", centre)]).max_calls(200_000);
        let result = search.fit(&model, &needle).unwrap();
        assert!(result.converged(), "{result}");
        assert!((result.samples().median_pdf()[0] - centre).abs() < 1e-3, "{result}");
    }
}

#[test]
fn short_chains_warn_and_give_numbers() {
    let problem = problems::correlated_4();
    for steps in [1, 2, 7, 100] {
        let result = emcee().nsteps(steps).fit(&problem.model, &problem).unwrap();
        assert!(!result.converged() && is_finite(&result));
        assert!(warning(&result, WarningKind::NotConverged).unwrap().contains("nsteps"));
    }
}

#[test]
fn frozen_chains_warn_and_give_numbers() {
    let first_calls = std::sync::Mutex::new(Vec::new());
    let only_the_first_points = |x: &Vec<f64>| {
        let mut seen = first_calls.lock().unwrap();
        if seen.len() < 32 {
            seen.push(x.clone());
        }
        if seen.contains(x) { 0.0 } else { f64::NEG_INFINITY }
    };
    let search = emcee().nsteps(500).start_at([("0", 0.5)]);
    let result = search.fit(&cube(2, 0.0, 1.0), &only_the_first_points).unwrap();
    assert!(!result.converged() && is_finite(&result));
    assert!(warning(&result, WarningKind::NotConverged).is_some());
}

#[test]
fn a_stranded_walker_is_reported_and_paints_no_island() {
    // The first walker lands on a spike: far above the slope that the others climb, far below its top.
    let spike = std::sync::OnceLock::new();
    let log_likelihood = |x: &Vec<f64>| match spike.get_or_init(|| x.clone()) == x {
        true => -30.0,
        false => log_normal(x[0], 0.9, 1e-3) + log_normal(x[1], 0.9, 1e-3),
    };
    let search = emcee().nsteps(2000).moves([(Move::Stretch, 1.0)]).start_at([("0", 0.5)]);
    let result = search.fit(&cube(2, 0.0, 1.0), &log_likelihood).unwrap();
    assert!(warning(&result, WarningKind::StrandedWalkers).unwrap().starts_with("1 of 32"));
    assert!(!result.converged());
    assert!(result.samples().parameters().iter().all(|x| (x - 0.9).abs() < 0.01), "{result}");
}

#[test]
fn walkers_that_keep_to_separate_peaks_say_so() {
    let two_peaks = |x: &Vec<f64>| {
        let peak = |at| x.iter().map(|&x| log_normal(x, at, 0.005)).sum::<f64>();
        log_sum(peak(0.25), peak(0.75))
    };
    let search = emcee().nsteps(10_000).moves([(Move::Stretch, 1.0)]);
    let result = search.fit(&cube(3, 0.0, 1.0), &two_peaks).unwrap();
    assert!(!result.converged());
    assert!(warning(&result, WarningKind::SeveralModes).is_some(), "{result}");
}
