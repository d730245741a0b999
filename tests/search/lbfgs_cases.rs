//! The optimiser among false peaks, and on likelihoods that are rounded, stepped or kinked.

use std::f64::consts::TAU;

use autofit::WarningKind;
use autofit::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use crate::harness::cases;
use crate::harness::known::{Known, Marginal};
use crate::harness::problems::{cube, model_of};
use crate::pitfalls::warning;

/// A wave of amplitude 8 and unit noise at 30 random times, or at nearly whole ones, which gives
/// it aliases. The data also hold a wave of period 300 and amplitude `decoy`, whose basin is broad.
fn wave(period: f64, span: f64, is_nightly: bool, decoy: f64) -> Known {
    let mut rng = Rng::seed_from_u64(1);
    let data = Vec::from_iter((0..30).map(|_| {
        let x = rng.random_range(0.0..span);
        let x = if is_nightly { x.floor() + 0.2 * x.fract() } else { x };
        let noise: f64 = rng.sample(StandardNormal);
        (x, 8.0 * (TAU * x / period + 1.0).sin() + decoy * (TAU * x / 300.0).sin() + noise)
    }));
    let log_likelihood = move |p: &[f64]| {
        -0.5 * data
            .iter()
            .map(|(x, y)| (y - p[0] * (TAU * x / p[1] + p[2]).sin()).powi(2))
            .sum::<f64>()
    };
    Known::new("wave", cases::sparse_wave().model, log_likelihood)
}

/// A lattice of peaks on a bowl, each 10 or more below the one at the origin.
fn rastrigin(dim: usize) -> Known {
    let log_likelihood =
        |x: &[f64]| x.iter().map(|x| 100.0 * (TAU * x).cos() - 10.0 * x * x).sum::<f64>();
    Known {
        answers: vec![Marginal::normal(0.0, (100.0 * TAU * TAU + 20.0).powf(-0.5)); dim],
        ..Known::new("Rastrigin", cube(dim, -4.3, 5.9), log_likelihood)
    }
}

/// A Gaussian bump in 100 noisy pixels. Each excursion of the noise is a lesser maximum.
fn bump(width: f64) -> Known {
    let profile = |p: &[f64], x: f64| p[1] / p[2] * (-0.5 * ((x - p[0]) / p[2]).powi(2)).exp();
    let mut rng = Rng::seed_from_u64(1);
    let data = Vec::from_iter((0..100).map(f64::from).map(|x| {
        (x, profile(&[50.0, 10.0, width], x) + 0.04 * rng.sample::<f64, _>(StandardNormal))
    }));
    let priors =
        [Prior::uniform(0.0, 100.0), Prior::log_uniform(0.01, 100.0), Prior::uniform(0.0, 30.0)];
    Known::new("bump", model_of(priors), move |p| {
        -0.5 * data.iter().map(|(x, y)| ((y - profile(p, *x)) / 0.04).powi(2)).sum::<f64>()
    })
}

/// The decay of `cases::rounded_decay`, with its log likelihood passed through `rounded`.
fn rounded_total(rounded: fn(f64) -> f64) -> Known {
    let exact = cases::rounded_decay(|model| model);
    Known { log_likelihood: Box::new(move |p| rounded((exact.log_likelihood)(p))), ..exact }
}

/// A straight line through 2,000 points, with χ² summed in single precision. The answers are exact.
fn single_precision_line() -> Known {
    let xs = Vec::from_iter((0..2000).map(|i| (f64::from(i) - 999.5) / 1000.0));
    let mut rng = Rng::seed_from_u64(1);
    let ys =
        Vec::from_iter(xs.iter().map(|x| 3.0 + 2.0 * x + rng.sample::<f64, _>(StandardNormal)));
    let squares: f64 = xs.iter().map(|x| x * x).sum();
    let slope = xs.iter().zip(&ys).map(|(x, y)| x * y).sum::<f64>() / squares;
    let answers = vec![
        Marginal::normal(ys.iter().sum::<f64>() / 2000.0, 2000f64.powf(-0.5)),
        Marginal::normal(slope, squares.powf(-0.5)),
    ];
    let log_likelihood = move |p: &[f64]| {
        let residuals = xs.iter().zip(&ys).map(|(x, y)| (y - p[0] - p[1] * x) as f32);
        -0.5 * f64::from(residuals.map(|residual| residual * residual).sum::<f32>())
    };
    Known { answers, ..Known::new("f32 line", cube(2, -50.0, 50.0), log_likelihood) }
}

/// A rounded decay beside a fourth parameter whose term is smooth, and a fifth that has none.
fn partly_rounded() -> Known {
    let decay = cases::rounded_decay(to_decimals::<4>);
    let limits = [(0.0, 20.0), (0.0, 5.0), (-5.0, 5.0), (-9.0, 9.0), (0.0, 1.0)];
    let uniform = Marginal { mean: 0.5, sd: 0.289, tails: [0.05, 0.95] };
    Known {
        model: model_of(limits.map(|(low, high)| Prior::uniform(low, high))),
        log_likelihood: Box::new(move |p| (decay.log_likelihood)(p) - 0.5 * p[3] * p[3]),
        quantities: Box::new(|p| vec![p[1], p[3], p[4]]),
        answers: vec![decay.answers[0], Marginal::normal(0.0, 1.0), uniform],
        ..decay
    }
}

/// Only the sum of two parameters is measured, and it is rounded. Each keeps its prior.
fn rounded_sum() -> Known {
    let log_likelihood = |x: &[f64]| -0.5 * ((to_decimals::<6>(x[0] + x[1]) - 1.0) / 1e-3).powi(2);
    Known {
        answers: vec![Marginal { mean: 0.5, sd: 0.289, tails: [0.05, 0.95] }; 2],
        ..Known::new("rounded sum", cube(2, 0.0, 1.0), log_likelihood)
    }
}

fn to_decimals<const N: i32>(value: f64) -> f64 {
    (value * 10f64.powi(N)).round() / 10f64.powi(N)
}

/// Two steps, after the 20th and the 40th of 60 exact readings, and the three levels.
fn two_steps() -> Known {
    let level = |p: &[f64], x: f64| p[2 + usize::from(x >= p[0]) + usize::from(x >= p[1])];
    let log_likelihood = move |p: &[f64]| {
        let misfit = |x: f64| (level(p, x) - level(&[19.5, 39.5, 0.0, 6.0, 12.0], x)).powi(2);
        -0.5 * (0..60).map(f64::from).map(misfit).sum::<f64>()
    };
    let priors = [vec![Prior::uniform(0.0, 59.0); 2], vec![Prior::uniform(-20.0, 20.0); 3]];
    let mut model = model_of(priors.concat());
    model.add_assertion(param("0").lt(param("1"))).unwrap();
    let between = |mean: f64| Marginal { mean, sd: 0.289, tails: [mean - 0.45, mean + 0.45] };
    Known {
        answers: vec![between(19.5), between(39.5), Marginal::normal(0.0, 20f64.powf(-0.5))],
        ..Known::new("two steps", model, log_likelihood)
    }
}

/// A Laplace distribution of scale 0.1 about 1, and a standard normal one.
fn kink() -> Known {
    let log_likelihood = |x: &[f64]| -10.0 * (x[0] - 1.0).abs() - 0.5 * x[1] * x[1];
    let tail = 0.1 * 10f64.ln();
    let laplace = Marginal { mean: 1.0, sd: 0.1 * 2f64.sqrt(), tails: [1.0 - tail, 1.0 + tail] };
    Known { answers: vec![laplace], ..Known::new("kink", cube(2, -20.0, 20.0), log_likelihood) }
}

type Fit = FitResult<Vec<f64>>;

/// With the seeds from 1.
fn fits(known: &Known, search: Lbfgs, seeds: u64) -> impl Iterator<Item = Fit> {
    (1..=seeds).map(move |seed| known.fit(&search, seed))
}

#[track_caller]
fn assert_right(known: &Known, result: &Fit) {
    assert!(result.converged() && known.score(result).is_right(), "{}: {result}", known.name);
}

#[track_caller]
fn assert_right_and_quiet(known: &Known, search: Lbfgs, seeds: u64) {
    for result in fits(known, search, seeds) {
        assert_right(known, &result);
        assert_eq!(result.warnings(), [], "{}: {result}", known.name);
    }
}

/// The warning is there, and the first remedy that it names is DynestyStatic.
#[track_caller]
fn assert_warns(result: &Fit, kind: WarningKind) {
    let message = warning(result, kind).unwrap_or_else(|| panic!("no {kind:?} in {result}"));
    let remedy = message.split(" [see ").next().unwrap().rsplit(". ").next().unwrap();
    assert!(remedy.split(", or ").next().unwrap().contains("DynestyStatic"), "{message}");
}

#[track_caller]
fn assert_unconfirmed(result: &Fit) {
    assert_warns(result, WarningKind::SeveralModes);
    assert!(!result.converged() && result.info().contains("many local maxima"), "{result}");
}

#[test]
fn the_period_of_a_sparse_wave_is_found() {
    let known = cases::sparse_wave();
    for result in fits(&known, Lbfgs::new(), 4) {
        assert!(known.score(&result).is_right(), "{result}");
    }
}

#[test]
fn neither_aliases_nor_a_broad_false_basin_give_a_false_period() {
    for (period, is_nightly, decoy) in [(2.3, true, 0.0), (3.1, false, 6.0)] {
        for result in fits(&wave(period, 1000.0, is_nightly, decoy), Lbfgs::new(), 3) {
            let cycles_off = 1000.0 / result.samples().max_log_likelihood()[1] - 1000.0 / period;
            assert!(result.converged() && cycles_off.abs() < 0.5, "{result}");
        }
    }
}

#[test]
fn too_few_starts_among_many_maxima_are_reported() {
    for starts in [10, 100] {
        for result in fits(&cases::sparse_wave(), Lbfgs::new().starts(starts), 10) {
            assert_unconfirmed(&result);
        }
    }
}

#[test]
fn a_lattice_of_peaks_is_solved_or_reported() {
    assert_right_and_quiet(&rastrigin(2), Lbfgs::new(), 5);
    fits(&rastrigin(8), Lbfgs::new(), 2).for_each(|result| assert_unconfirmed(&result));
}

#[test]
fn lesser_maxima_raise_no_alarm_if_the_best_is_often_reached() {
    assert_right_and_quiet(&cases::circuit(), Lbfgs::new(), 2);
    assert_right_and_quiet(&bump(1.0), Lbfgs::new(), 5);
}

#[test]
fn a_rounded_likelihood_gives_the_right_fit_and_errors() {
    let problems = [
        cases::rounded_decay(to_decimals::<4>),
        cases::rounded_decay(to_decimals::<6>),
        cases::rounded_decay(|model| f64::from(model as f32)),
        rounded_total(to_decimals::<2>),
        single_precision_line(),
        partly_rounded(),
    ];
    for known in problems {
        assert_right_and_quiet(&known, Lbfgs::new(), 5);
        assert_right_and_quiet(&known, Lbfgs::new().starts(1), 5);
    }
}

#[test]
fn a_flat_direction_of_a_rounded_likelihood_gives_back_the_prior() {
    let known = rounded_sum();
    fits(&known, Lbfgs::new(), 5).for_each(|result| assert_right(&known, &result));
}

#[test]
fn rounding_that_limits_the_answer_is_named() {
    for known in [cases::rounded_decay(to_decimals::<2>), rounded_total(to_decimals::<1>)] {
        for result in fits(&known, Lbfgs::new(), 5) {
            assert_warns(&result, WarningKind::RoundedLikelihood);
            assert!(!result.converged() || known.score(&result).is_right(), "{result}");
        }
    }
}

#[test]
fn a_line_through_unix_times_converges() {
    assert_right_and_quiet(&cases::unix_times(), Lbfgs::new(), 40);
}

#[test]
fn the_error_at_a_step_is_the_width_of_its_plateau() {
    for (known, seeds) in [(cases::step(), 5), (two_steps(), 2)] {
        for result in fits(&known, Lbfgs::new(), seeds) {
            assert!(known.score(&result).is_right(), "{result}");
            assert_warns(&result, WarningKind::PoorApproximation);
        }
    }
}

#[test]
fn the_error_at_a_kink_is_about_the_width_of_its_peak() {
    for result in fits(&kink(), Lbfgs::new(), 5) {
        // The height falls by a half at 0.05, and by 2 at 0.2.
        let estimate = result.samples().estimate("0", 1.0).unwrap();
        let errors = [1.0 - estimate.lower(), estimate.upper() - 1.0];
        assert!(errors.iter().all(|error| (0.05..0.2).contains(error)), "{result}");
        assert_warns(&result, WarningKind::PoorApproximation);
    }
}

#[test]
fn a_spike_ends_promptly_and_is_named_if_it_was_met() {
    for known in [cases::spike(100.0), cases::spike(1e303)] {
        let mut met = 0;
        for result in fits(&known, Lbfgs::new().max_calls(50_000), 10) {
            assert_eq!(result.stop_reason(), autofit::StopReason::Finished);
            if result.samples().best_log_likelihood() > 0.0 {
                met += 1;
                assert!(!result.converged() && result.info().contains("stands alone"), "{result}");
            } else {
                assert_right(&known, &result);
            }
        }
        assert!(met > 0);
    }
}

#[test]
fn the_search_that_the_warnings_name_solves_their_cases() {
    let rounded = rounded_total(to_decimals::<1>);
    for known in [cases::sparse_wave(), cases::two_decays(), cases::step(), kink(), rounded] {
        let result = known.fit(&DynestyStatic::new(), 1);
        assert!(known.score(&result).is_right(), "{}: {result}", known.name);
    }
}

#[test]
fn narrower_priors_and_an_assertion_mend_what_they_are_named_for() {
    let mut wave = cases::sparse_wave();
    wave.model.set("1", Prior::log_uniform(4.2, 4.3)).unwrap();
    assert_right_and_quiet(&wave, Lbfgs::new(), 3);

    let mut decays = cases::two_decays();
    assert_warns(&decays.fit(&Lbfgs::new(), 1), WarningKind::SeveralModes);
    decays.model.add_assertion(param("1").lt(param("3"))).unwrap();
    assert_right_and_quiet(&decays, Lbfgs::new(), 3);
}

#[test]
#[ignore = "takes a minute: it makes the table in docs/optimising.md"]
fn no_case_is_wrong_without_a_warning_in_forty_seeds() {
    let problems = [
        ("sparse wave", cases::sparse_wave()),
        ("Rastrigin 2", rastrigin(2)),
        ("Rastrigin 8", rastrigin(8)),
        ("6 decimals", cases::rounded_decay(to_decimals::<6>)),
        ("4 decimals", cases::rounded_decay(to_decimals::<4>)),
        ("3 decimals", cases::rounded_decay(to_decimals::<3>)),
        ("2 decimals", cases::rounded_decay(to_decimals::<2>)),
        ("1 decimal", cases::rounded_decay(to_decimals::<1>)),
        ("f32 sum", single_precision_line()),
        ("Unix times", cases::unix_times()),
        ("step", cases::step()),
        ("two steps", two_steps()),
        ("spike", cases::spike(100.0)),
    ];
    for (name, known) in problems {
        let (mut counts, mut calls) = ([[0; 2]; 2], 0);
        for result in fits(&known, Lbfgs::new(), 40) {
            let score = known.score(&result);
            counts[usize::from(!score.is_right())][usize::from(!score.warnings.is_empty())] += 1;
            calls += score.calls;
        }
        let [[right, right_warned], [wrong, wrong_warned]] = counts;
        println!(
            "| {name} | {right} | {right_warned} | {wrong_warned} | {wrong} | {} |",
            calls / 40
        );
        assert_eq!(wrong, 0, "{name}");
    }
}
