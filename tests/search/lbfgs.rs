//! The optimiser's best fits and Laplace errors, against exact answers.

use autofit::prelude::*;
use autofit::{ErrorKind, WarningKind};

use crate::harness::problems::{self, cube, equicorrelated, log_normal, model_of};
use crate::pitfalls::warning;

type Fit = FitResult<Vec<f64>>;

fn fit_by(search: Lbfgs, model: &Model<Vec<f64>>, ln_l: impl Fn(&[f64]) -> f64 + Sync) -> Fit {
    search.seed(1).quiet().fit(model, &|x: &Vec<f64>| ln_l(x)).unwrap()
}

fn fit(model: &Model<Vec<f64>>, ln_l: impl Fn(&[f64]) -> f64 + Sync) -> Fit {
    fit_by(Lbfgs::new(), model, ln_l)
}

#[track_caller]
fn assert_best(result: &Fit, truth: &[f64], tolerance: f64) {
    let best = result.samples().max_log_likelihood();
    assert!(result.converged(), "{result}");
    assert!(best.iter().zip(truth).all(|(a, b)| (a - b).abs() < tolerance), "{best:?}");
}

/// The 15.87%, 50% and 84.13% points, to 2% of a sigma.
#[track_caller]
fn assert_quantiles(result: &Fit, path: &str, truth: [f64; 3]) {
    let estimate = result.samples().estimate(path, 1.0).unwrap();
    let found = [estimate.lower(), estimate.median(), estimate.upper()];
    let tolerance = 0.01 * (truth[2] - truth[0]);
    assert!(
        found.iter().zip(truth).all(|(a, b)| (a - b).abs() < tolerance),
        "{found:?}, not {truth:?}"
    );
}

fn normal(mean: f64, sigma: f64) -> [f64; 3] {
    [mean - sigma, mean, mean + sigma]
}

#[test]
fn a_gaussian_posterior_is_reproduced_and_marked() {
    let result = fit(&cube(10, -10.0, 10.0), |x| equicorrelated(x, 0.95));
    assert_best(&result, &[0.0; 10], 1e-5);
    assert_eq!(result.warnings(), []);
    let samples = result.samples();
    assert!(samples.estimate("0", 1.0).unwrap().is_laplace() && samples.log_evidence().is_none());
    samples.paths().iter().for_each(|path| assert_quantiles(&result, path, normal(0.0, 1.0)));
    for ((i, j), covariance) in samples.covariance().indexed_iter() {
        assert!((covariance - if i == j { 1.0 } else { 0.95 }).abs() < 2e-3);
    }
}

#[test]
fn the_best_fit_ignores_the_prior_and_the_errors_include_it() {
    let model = model_of([Prior::gaussian(0.0, 1.0), Prior::gaussian(0.0, 1.0)]);
    let result = fit(&model, |x| log_normal(x[0], 2.0, 1.0) + log_normal(x[1], 40.0, 0.5));
    assert_best(&result, &[2.0, 40.0], 1e-5);
    assert_quantiles(&result, "0", normal(1.0, 0.5f64.sqrt()));
    assert_quantiles(&result, "1", normal(32.0, 0.2f64.sqrt()));
}

#[test]
fn a_flat_direction_gives_back_the_prior() {
    let result = fit(&cube(2, 0.0, 1.0), |x| log_normal(x[0], 0.3, 0.01));
    assert_quantiles(&result, "0", normal(0.3, 0.01));
    assert_quantiles(&result, "1", [0.1587, 0.5, 0.8413]);
    assert_eq!(result.warnings(), []);

    let only_the_sum = fit(&cube(2, 0.0, 1.0), |x| log_normal(x[0] + x[1], 1.0, 1e-5));
    assert_quantiles(&only_the_sum, "0", [0.1587, 0.5, 0.8413]);
    assert_eq!(warning(&only_the_sum, WarningKind::PoorApproximation), None);
}

#[test]
fn a_slope_against_a_limit_gives_an_exponential() {
    let result =
        fit(&cube(2, 0.0, 1.0), |x| -1e4 * x[0] + log_normal(x[1] - 50.0 * x[0], 0.5, 0.01));
    assert_best(&result, &[0.0, 0.5], 1e-7);
    assert_quantiles(&result, "0", [0.1587, 0.5, 0.8413].map(|p: f64| -1e-4 * (1.0 - p).ln()));
    assert_eq!(warning(&result, WarningKind::PoorApproximation), None);
}

#[test]
fn a_line_through_julian_dates_has_its_exact_errors() {
    let days = (0..20).map(|day| 2_459_000.0 + f64::from(day));
    let residual = |x: &[f64], day: f64| x[0] + x[1] * day - (3.0 + 0.5 * (day - 2_459_000.0));
    let model = model_of([Prior::uniform(-1e7, 1e7), Prior::uniform(-5.0, 5.0)]);
    let result = fit(&model, |x| days.clone().map(|day| -0.5 * residual(x, day).powi(2)).sum());
    assert_quantiles(&result, "1", normal(0.5, 665f64.sqrt().recip()));
    assert!((result.samples().max_log_likelihood()[1] - 0.5).abs() < 1e-4);
}

#[test]
fn a_peak_far_narrower_than_its_prior_is_resolved() {
    let model = model_of([Prior::uniform(0.0, 1.0), Prior::uniform(-1e13, 1e13)]);
    let result = fit(&model, |x| log_normal(x[0], 3e-12, 1e-13) + log_normal(x[1], 2e12, 1e12));
    assert_quantiles(&result, "0", normal(3e-12, 1e-13));
    assert_quantiles(&result, "1", normal(2e12, 1e12));
}

#[test]
fn a_maximum_against_an_assertion_or_a_forbidden_region_is_reached() {
    let bowl = |x: &[f64]| {
        log_normal(x[0], 0.7, 0.1) + log_normal(x[1], 0.3, 0.1) + log_normal(x[2], 0.2, 0.1)
    };
    let mut ordered = cube(3, 0.0, 1.0);
    ordered.add_assertion(param("0").lt(param("1"))).unwrap();
    assert_best(&fit(&ordered, bowl), &[0.5, 0.5, 0.2], 1e-4);
    let walled = |x: &[f64]| if x[0] < x[1] { bowl(x) } else { f64::NEG_INFINITY };
    let result = fit(&cube(3, 0.0, 1.0), walled);
    assert_best(&result, &[0.5, 0.5, 0.2], 1e-4);
    assert!(warning(&result, WarningKind::PoorApproximation).is_some());
}

#[test]
fn errors_from_the_few_draws_that_are_allowed_are_reported() {
    for allowed in [1e-3, 0.02] {
        let slit = |x: &[f64]| if x[0] < allowed { 0.0 } else { f64::NEG_INFINITY };
        let result = fit(&cube(1, 0.0, 1.0), slit);
        assert!(warning(&result, WarningKind::FewEffectiveSamples).is_some(), "{result}");
    }
    let few_asked = fit_by(Lbfgs::new().draws(20), &cube(1, -9.0, 9.0), |x| -x[0] * x[0]);
    assert_eq!(few_asked.warnings(), []);
}

#[test]
fn a_cusp_and_single_precision_do_not_stop_it() {
    let cusp = |x: &[f64]| -100.0 * (x[0] - x[1]).abs() - 10.0 * (x[0] + x[1] - 1.2).abs();
    assert_best(&fit(&cube(2, 0.0, 1.0), cusp), &[0.6, 0.6], 1e-4);

    let single = |x: &[f64]| f64::from((equicorrelated(x, 0.5) - 100.0) as f32);
    let result = fit(&cube(3, -10.0, 10.0), single);
    assert_best(&result, &[0.0; 3], 0.02);
    assert_quantiles(&result, "0", normal(0.0, 1.0));
}

#[test]
fn a_curved_posterior_and_a_second_mode_are_reported() {
    let problem = problems::rosenbrock();
    let curved = fit(&problem.model, problem.log_likelihood);
    assert_best(&curved, &[1.0, 1.0], 1e-5);
    assert!(warning(&curved, WarningKind::PoorApproximation).unwrap().contains("DynestyStatic"));

    let mirrored = fit(&cube(1, -5.0, 5.0), |x| log_normal(x[0].abs(), 3.0, 0.1));
    assert!(warning(&mirrored, WarningKind::SeveralModes).is_some());
}

#[test]
fn a_single_start_is_cheap_and_stays_in_its_basin() {
    let two_peaks =
        |x: &[f64]| log_normal(x[0].abs(), 3.0, 0.5) + x[0].signum() + log_normal(x[1], 1.0, 0.1);
    let search = Lbfgs::new().starts(1).start_at([("0", -2.0)]).draws(100);
    let result = fit_by(search, &cube(2, -10.0, 10.0), two_peaks);
    assert_best(&result, &[-3.0, 1.0], 1e-6);
    assert!(result.likelihood_calls() < 200, "{result}");
}

#[test]
fn too_few_iterations_are_reported() {
    let valley = |x: &[f64]| {
        -x.windows(2)
            .map(|x| (1.0 - x[0]).powi(2) + 1e8 * (x[1] - x[0] * x[0]).powi(2))
            .sum::<f64>()
    };
    let search = Lbfgs::new().starts(1).start_at([("0", -2.0), ("1", 4.0)]).max_iterations(1);
    let result = fit_by(search, &cube(2, -5.0, 5.0), valley);
    assert!(!result.converged());
    assert!(warning(&result, WarningKind::NotConverged).unwrap().contains("max_iterations"));
}

#[test]
fn bad_settings_and_starts_are_named() {
    let half = |x: &Vec<f64>| if x[0] < 0.5 { 0.0 } else { f64::NEG_INFINITY };
    let cases = [
        (Lbfgs::new().starts(0), ErrorKind::Setting, "starts"),
        (Lbfgs::new().draws(1), ErrorKind::Setting, "draws"),
        (Lbfgs::new().max_iterations(0), ErrorKind::Setting, "max_iterations"),
        (Lbfgs::new().start_at([("0", 2.0)]), ErrorKind::Setting, "outside its prior"),
        (Lbfgs::new().start_at([("0", 0.75)]), ErrorKind::Likelihood, "0 = 0.75"),
    ];
    for (search, kind, words) in cases {
        let error = search.seed(1).quiet().fit(&cube(1, 0.0, 1.0), &half).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
    }
}

/// NIST's nonlinear regression problems. Needs `AUTOFIT_REFERENCE`.
mod reference {
    use super::*;

    struct Certified {
        /// The value and standard deviation of each parameter.
        parameters: Vec<[f64; 2]>,
        sum_of_squares: f64,
        /// y and x.
        data: Vec<[f64; 2]>,
        curve: fn(&[f64], f64) -> f64,
    }

    impl Certified {
        fn load(name: &str, curve: fn(&[f64], f64) -> f64) -> Self {
            let folder = std::env::var("AUTOFIT_REFERENCE").expect("set AUTOFIT_REFERENCE");
            let text = std::fs::read_to_string(format!("{folder}/nist/{name}.dat")).unwrap();
            let lines: Vec<&str> = text.lines().collect();
            let numbers = |line: &&str| -> Vec<f64> {
                line.split_whitespace().filter_map(|word| word.parse().ok()).collect()
            };
            let last_two = |line: &&str| numbers(line).last_chunk().copied();
            let residual = lines.iter().find(|line| line.starts_with("Residual Sum")).unwrap();
            Self {
                parameters: lines[40..].iter().map_while(last_two).collect(),
                sum_of_squares: numbers(residual)[0],
                data: lines[60..].iter().filter_map(last_two).collect(),
                curve,
            }
        }

        fn sum_of_squares_at(&self, b: &[f64]) -> f64 {
            self.data.iter().map(|&[y, x]| (y - (self.curve)(b, x)).powi(2)).sum()
        }
    }

    fn problems() -> [Certified; 4] {
        [
            Certified::load("Misra1a", |b, x| b[0] * (1.0 - (-b[1] * x).exp())),
            Certified::load("Eckerle4", |b, x| {
                b[0] / b[1] * (-0.5 * ((x - b[2]) / b[1]).powi(2)).exp()
            }),
            Certified::load("Thurber", |b, x| {
                (b[0] + x * (b[1] + x * (b[2] + x * b[3])))
                    / (1.0 + x * (b[4] + x * (b[5] + x * b[6])))
            }),
            Certified::load("Gauss1", |b, x| {
                let bump = |b: &[f64]| b[0] * (-((x - b[1]) / b[2]).powi(2)).exp();
                b[0] * (-b[1] * x).exp() + bump(&b[2..]) + bump(&b[5..])
            }),
        ]
    }

    #[test]
    #[ignore = "needs AUTOFIT_REFERENCE"]
    fn certified_sums_of_squares_are_reached_from_wide_priors_off_centre() {
        for problem in problems() {
            for seed in 1..=6_u32 {
                let prior = |(index, [value, _]): (u32, &[f64; 2])| {
                    let place = 0.05 + 0.9 * (f64::from(8 * seed + index) * 0.618).fract();
                    let family = if seed % 2 == 0 { Prior::uniform } else { Prior::log_uniform };
                    family(value * 100f64.powf(-place), value * 100f64.powf(1.0 - place))
                };
                let model = model_of((0..).zip(&problem.parameters).map(prior));
                let ln_l = |b: &Vec<f64>| -0.5 * problem.sum_of_squares_at(b);
                let result = Lbfgs::new().seed(seed.into()).quiet().fit(&model, &ln_l).unwrap();
                let found = problem.sum_of_squares_at(&result.samples().max_log_likelihood());
                assert!((found / problem.sum_of_squares - 1.0).abs() < 1e-7, "{result}");
                assert!(result.converged(), "{result}");
            }
        }
    }

    #[test]
    #[ignore = "needs AUTOFIT_REFERENCE"]
    fn laplace_errors_match_the_certified_deviations() {
        // NIST linearises the model, which for these two differs from the curvature by under 3%.
        for problem in &problems()[..2] {
            let variance =
                problem.sum_of_squares / (problem.data.len() - problem.parameters.len()) as f64;
            let model = model_of(
                problem.parameters.iter().map(|[b, _]| Prior::uniform(b / 10.0, b * 10.0)),
            );
            let samples = fit(&model, |b| -0.5 * problem.sum_of_squares_at(b) / variance).samples();
            for (error, [_, deviation]) in
                samples.errors_at_upper_sigma(1.0).iter().zip(&problem.parameters)
            {
                assert!((error / deviation - 1.0).abs() < 0.03, "{error}, not {deviation}");
            }
        }
    }
}
