//! Modes and degeneracies in real fits, and how often they are missed or imagined.

use std::ops::Range;

use autofit::WarningKind;
use autofit::prelude::*;

use crate::harness::generated::Generated;
use crate::harness::known::Known;
use crate::harness::{LIMIT, Spread, cases, posteriordb, problems};

fn warning(result: &FitResult<Vec<f64>>, kind: WarningKind) -> Option<String> {
    result.warnings().iter().find(|warning| warning.kind() == kind).map(ToString::to_string)
}

fn evidence(samples: &Samples<Vec<f64>>) -> (f64, f64) {
    (samples.log_evidence().unwrap(), samples.log_evidence_error().unwrap())
}

/// What stands between `open` and the next `close`.
fn between<'a>(text: &'a str, open: &str, close: &str) -> &'a str {
    text.split_once(open).and_then(|(_, rest)| rest.split_once(close)).expect(text).0
}

#[test]
fn two_decays_swap_and_the_printed_assertion_orders_them() {
    let mut problem = cases::two_decays();
    let result = problem.fit(&DynestyStatic::new(), 1);
    let message = warning(&result, WarningKind::SeveralModes).unwrap();
    assert!(result.converged() && warning(&result, WarningKind::Degeneracy).is_none(), "{result}");

    let (whole, modes) = (result.samples(), result.samples().modes());
    assert_eq!(modes.len(), 2);
    let sum: f64 = modes.iter().map(|mode| (evidence(mode).0 - evidence(&whole).0).exp()).sum();
    assert!((sum - 1.0).abs() < 1e-9);
    for mode in &modes {
        let (log_evidence, error) = evidence(mode);
        assert!(error > evidence(&whole).1);
        assert!((log_evidence - problem.log_evidence.unwrap() + 2f64.ln()).abs() < LIMIT * error);
        let median = mode.median_pdf();
        for (found, truth) in (problem.quantities)(&median).iter().zip(&problem.answers) {
            assert!((found - truth.mean).abs() < 0.3 * truth.sd, "{mode}");
        }
        assert!(mode.corner().to_svg().is_ok() && mode.run_plot().to_svg().is_err());
    }

    let low = between(&message, "model.add_assertion(param(\"", "\")");
    let high = between(&message, ".lt(param(\"", "\")))?;");
    problem.model.add_assertion(param(low).lt(param(high))).unwrap();
    let ordered = problem.fit(&DynestyStatic::new(), 1);
    assert_eq!((ordered.samples().modes().len(), ordered.warnings()), (1, Vec::new()));
    assert!(problem.score(&ordered).is_right(), "{ordered}");
}

#[test]
fn the_error_of_a_modes_evidence_covers_its_scatter() {
    let problem = cases::two_decays();
    let pull = |seed| {
        let modes = problem.fit(&DynestyStatic::new().nlive(200), seed).samples().modes();
        let rising = modes.iter().find(|mode| mode.median_pdf()[1] < mode.median_pdf()[3]);
        let (log_evidence, error) = evidence(rising.unwrap());
        (log_evidence - problem.log_evidence.unwrap() + 2f64.ln()) / error
    };
    let pulls = Spread::of((1..=20).map(pull)).unwrap();
    assert!(pulls.deviation.ln().abs() < LIMIT / (2.0 * pulls.count).sqrt(), "{pulls:?}");
}

#[test]
fn a_redundant_parameter_is_named_and_the_printed_value_fixes_it() {
    let mut problem = cases::redundant();
    let result = problem.fit(&DynestyStatic::new(), 1);
    let message = warning(&result, WarningKind::Degeneracy).unwrap();
    assert_eq!(result.warnings()[0].kind(), WarningKind::Degeneracy);
    assert!(message.contains("`0` * exp(`1`).") && result.samples().modes().len() == 1, "{result}");

    let (path, value) = between(&message, "model.set(\"", ")?;").split_once("\", ").unwrap();
    problem.model.set(path, value.parse::<f64>().unwrap()).unwrap();
    let fixed = problem.fit(&DynestyStatic::new(), 1);
    assert_eq!(fixed.warnings(), []);
    let [before, after] = [result, fixed].map(|fit| {
        let product = fit.samples().derived(1.0, |p| p[0] * p[1].exp()).unwrap();
        let error = 1.25 * (product.upper() - product.median());
        (product.median(), error / fit.samples().effective_sample_size().sqrt())
    });
    assert!((before.0 - after.0).abs() < LIMIT * before.1.hypot(after.1), "{before:?} {after:?}");
}

#[test]
fn the_standard_problems_have_their_modes() {
    for (problem, count) in [
        (problems::eggbox(), 18),
        (problems::shells(), 2),
        (problems::log_gamma(), 4),
        (problems::rosenbrock(), 1),
    ] {
        let result = DynestyStatic::new().seed(1).quiet().fit(&problem.model, &problem).unwrap();
        assert_eq!(result.samples().modes().len(), count, "{}", problem.name);
        assert_eq!(warning(&result, WarningKind::Degeneracy), None, "{}", problem.name);
    }
}

fn assert_quiet(problem: &Known, search: &impl Search) {
    let result = problem.fit(search, 1);
    for kind in [WarningKind::SeveralModes, WarningKind::Degeneracy] {
        assert_eq!(warning(&result, kind), None, "{}", problem.name);
    }
}

#[test]
fn strong_correlations_and_latent_variables_are_left_alone() {
    for problem in [cases::unix_times(), cases::rounded_decay(|y| y), cases::step()] {
        assert_quiet(&problem, &DynestyStatic::new());
        assert_quiet(&problem, &Emcee::new());
    }
    assert_quiet(&cases::both_errors(), &DynestyStatic::new().nlive(100));
}

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn reference_hierarchies_are_left_alone() {
    for problem in [posteriordb::eight_schools_non_centred(), posteriordb::eight_schools_centred()]
    {
        assert_quiet(&problem, &DynestyStatic::new());
    }
}

#[derive(Debug, Default)]
struct Rates {
    single: usize,
    split: usize,
    several: usize,
    missed: usize,
    miscounted: usize,
    degenerate: usize,
}

/// On `count` exact draws of each generated problem.
fn rates(seeds: Range<u64>, count: usize) -> Rates {
    let mut rates = Rates::default();
    for problem in seeds.map(Generated::new) {
        let (points, logs) = problem.weighted_draws(count, 0);
        let peak = logs.iter().copied().fold(f64::MIN, f64::max);
        let weights = Array1::from_iter(logs.iter().map(|log| (log - peak).exp()));
        let likelihoods = Array1::from_iter(points.iter().map(|at| problem.log_likelihood(at)));
        let points = Array2::from_shape_vec((count, problem.dim()), points.concat()).unwrap();
        let samples = Samples::from_arrays(&problem.model(), &points, &likelihoods, &weights);
        let samples = samples.unwrap();
        let (found, wanted) = (samples.modes().len(), problem.mode_count());
        let is_degenerate = samples.to_string().contains("only in a combination");
        if found != wanted || is_degenerate {
            println!("{}: found {found}, degenerate: {is_degenerate}", problem.name());
        }
        rates.degenerate += usize::from(is_degenerate);
        if wanted == 1 {
            rates.single += 1;
            rates.split += usize::from(found > 1);
        } else {
            rates.several += 1;
            rates.missed += usize::from(found == 1);
            rates.miscounted += usize::from(found > 1 && found != wanted);
        }
    }
    println!("{count} draws: {rates:?}");
    rates
}

/// At true rates of 0.5% and 2%, these counts would be passed in under 1% of such trials.
#[test]
fn generated_problems_are_seldom_misjudged() {
    let rates = rates(500..600, 2000);
    assert!(rates.split <= 2 && rates.degenerate <= 3, "{rates:?}");
    assert!(rates.missed + rates.miscounted <= 3, "{rates:?}");
}

#[test]
#[ignore = "prints the rates in docs/results.md"]
fn rates_on_generated_problems() {
    for count in [400, 4000] {
        let rates = rates(500..1000, count);
        assert!(200 * rates.split < rates.single, "{rates:?}");
    }
}
