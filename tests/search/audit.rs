//! The audit finds what a fit missed, and only that.

use std::sync::atomic::{AtomicU64, Ordering};

use autofit::ErrorKind;
use autofit::prelude::*;

use crate::harness::mean_of;
use crate::harness::problems::{self, cube, log_normal, log_sum};
use crate::reference::hidden_mode;

/// A peak of mass 1 at (0.25, 0.25), and another of this mass and width at (0.75, 0.75).
fn two_peaks(mass: f64, sigma: f64) -> impl Fn(&Vec<f64>) -> f64 + Sync {
    let peak = |x: &[f64], at, sigma| log_normal(x[0], at, sigma) + log_normal(x[1], at, sigma);
    move |x| log_sum(peak(x, 0.25, 0.02), mass.ln() + peak(x, 0.75, sigma))
}

fn fit_of_first_peak(analysis: &impl Analysis<Vec<f64>>) -> FitResult<Vec<f64>> {
    let search = Lbfgs::new().starts(1).start_at([("0", 0.2), ("1", 0.2)]).seed(1).quiet();
    search.fit(&cube(2, 0.0, 1.0), analysis).unwrap()
}

#[test]
fn a_region_counts_by_its_mass_and_not_its_height() {
    for (mass, sigma) in [(1.0, 0.02), (0.25, 0.05), (20.0, 0.005)] {
        let analysis = two_peaks(mass, sigma);
        let audit = fit_of_first_peak(&analysis).audit(&analysis).unwrap();
        let [region] = &audit.missed()[..] else { panic!("{audit}") };
        assert!((region.share() - mass / (1.0 + mass)).abs() < 0.01, "{audit}");
        assert!((region.get("1").unwrap() - 0.75).abs() < 1e-3 && region.get("2").is_err());
        assert!(!audit.passed() && audit.to_string().contains("more live points"));
    }

    // Higher than the first peak, with a thousandth of its mass.
    let spike = two_peaks(1e-3, 4e-4);
    let audit = fit_of_first_peak(&spike).audit(&spike).unwrap();
    assert!(audit.passed(), "{audit}");
}

#[test]
fn a_missed_region_is_a_start_for_the_next_fit() {
    let analysis = two_peaks(100.0, 0.02);
    let region = fit_of_first_peak(&analysis).audit(&analysis).unwrap().missed().remove(0);
    let again = Lbfgs::new().starts(1).start_at(region.values()).seed(1);
    let best = again.fit(&cube(2, 0.0, 1.0), &analysis).unwrap().samples().max_log_likelihood();
    assert!((analysis(&best) - region.log_likelihood()).abs() < 1e-3);
}

#[test]
fn walkers_that_share_one_of_two_shells_are_found_out() {
    let problem = problems::shells();
    let mut caught = 0;
    // Walkers that start on one shell reach the other in about half of all runs.
    for seed in 1..=6 {
        let search = Emcee::new().start_at([("0", 5.5)]).seed(seed).quiet();
        let result = search.fit(&problem.model, &problem).unwrap();
        let audit = result.audit(&problem).unwrap();
        let has_both = mean_of(&result.samples(), |x| f64::from(x[0] < 0.0)) > 0.1;
        assert_eq!(audit.passed(), has_both, "seed {seed}: {audit}");
        if has_both {
            continue;
        }
        caught += 1;
        assert!(audit.missed().iter().all(|region| region.get("0").unwrap() < 0.0), "{audit}");
        // The missed shell holds half. It is curved, so its share is too low, and the verdict says so.
        let shares: Vec<f64> = audit.missed().iter().map(|region| region.share()).collect();
        assert!(shares.iter().all(|share| *share >= 0.01) && shares.iter().sum::<f64>() < 0.5);
        assert!(audit.to_string().contains("far more if they are curved"), "{audit}");
    }
    assert!(caught > 0);
}

#[test]
fn a_missed_region_with_a_flat_top_is_weighed() {
    let mesa = |x: &Vec<f64>| {
        let outside = ((x[0] - 0.75).hypot(x[1] - 0.75) - 0.003).max(0.0);
        log_sum(
            log_normal(x[0], 0.25, 0.02) + log_normal(x[1], 0.25, 0.02),
            20.0 - 2000.0 * outside,
        )
    };
    assert!(fit_of_first_peak(&mesa).audit(&mesa).unwrap().missed()[0].share() > 0.99);
}

#[test]
fn a_missed_mode_close_beside_one_of_two_distant_ones_is_noticed() {
    let peaks = |centres: &'static [f64]| {
        move |x: &Vec<f64>| {
            centres.iter().map(|at| log_normal(x[0], *at, 0.01)).fold(f64::MIN, log_sum)
        }
    };
    let search = DynestyStatic::new().seed(1).quiet();
    let result = search.fit(&cube(1, -12.0, 12.0), &peaks(&[-10.0, 10.0])).unwrap();
    let audit = result.audit(&peaks(&[-10.0, 10.0, 11.0])).unwrap();
    let [mode] = &audit.missed()[..] else { panic!("{audit}") };
    assert!((mode.get("0").unwrap() - 11.0).abs() < 1e-3);
}

/// Two copies of a shape, of which a fit is shown only the first.
#[test]
fn a_missed_twin_is_noticed_whatever_its_shape() {
    let against_a_limit =
        |x: &[f64]| log_normal(x[0], -1.05, 0.1) + log_normal(x[1], x[0] + 1.0, 2e-4);
    let curved = |x: &[f64]| log_normal(x[0], 0.0, 0.1) + log_normal(x[1], 5.0 * x[0] * x[0], 1e-5);
    let funnel = |x: &[f64]| {
        let width = 1e-3 * (15.0 * x[0]).exp();
        log_normal(x[0], 0.0, 0.05) + x[1..].iter().map(|x| log_normal(*x, 0.0, width)).sum::<f64>()
    };
    type Shape = fn(&[f64]) -> f64;
    for (dim, shape) in [(2, against_a_limit as Shape), (2, curved), (8, funnel)] {
        let mut model = cube(dim, -1.0, 1.0);
        model.set("1", Prior::uniform(-1.0, 4.0)).unwrap();
        let first = |x: &Vec<f64>| shape(x);
        let both = |x: &Vec<f64>| {
            let mut moved = x.clone();
            moved[1] -= 3.0;
            log_sum(shape(x), shape(&moved))
        };
        let result = DynestyStatic::new().nlive(200).seed(1).quiet().fit(&model, &first).unwrap();
        let (alone, twinned) = (result.audit(&first).unwrap(), result.audit(&both).unwrap());
        assert!(alone.missed().is_empty(), "{alone}");
        let missed = twinned.missed();
        assert!(missed.first().is_some_and(|mode| mode.get("1").unwrap() > 2.0), "{twinned}");
    }
}

#[test]
fn good_fits_pass_whatever_their_shape() {
    use problems::*;
    for problem in [eggbox(), rosenbrock(), shells(), correlated_4()] {
        for seed in 1..=5 {
            let result = DynestyStatic::new().seed(seed).quiet().fit(&problem.model, &problem);
            let audit = result.unwrap().audit(&problem).unwrap();
            assert!(audit.passed(), "{}, seed {seed}: {audit}", problem.name);
        }
    }
    for problem in [rosenbrock(), correlated_4()] {
        let result = Emcee::new().seed(1).quiet().fit(&problem.model, &problem).unwrap();
        assert!(result.audit(&problem).unwrap().passed(), "{}", problem.name);
    }
}

#[test]
fn a_wrong_shape_is_found_out() {
    let problem = problems::correlated_4();
    // Each agrees with the true likelihood at the peak, so the audit takes it for the same.
    let narrow =
        |x: &Vec<f64>| 2.0 * problem.log_likelihood(x) - problem.log_likelihood(&vec![0.0; 4]);
    let one_sided = |x: &Vec<f64>| problem.log_likelihood(x) - 50.0 * (x[0] - 0.5).max(0.0).powi(2);
    for wrong in [&narrow as &(dyn Fn(&Vec<f64>) -> f64 + Sync), &one_sided] {
        let result = Emcee::new().seed(1).quiet().fit(&problem.model, &|x: &Vec<f64>| wrong(x));
        let audit = result.unwrap().audit(&problem).unwrap();
        assert!(!audit.passed() && audit.to_string().contains("wrong shape"), "{audit}");
    }
}

#[test]
fn a_wrong_evidence_is_found_out() {
    let problem = problems::correlated_4();
    let search = Nautilus::new().n_live(400).n_eff(2000).seed(1).quiet();
    let result = search.fit(&problem.model, &problem).unwrap();
    assert!(result.audit(&problem).unwrap().passed());
    let audit = result.audit(&|x: &Vec<f64>| problem.log_likelihood(x) + 0.45).unwrap();
    assert!(!audit.passed() && audit.to_string().contains("independent estimate"), "{audit}");
}

#[test]
fn an_assertion_rules_out_the_mirror_image() {
    let either_order = |x: &Vec<f64>| {
        log_normal(x[0].min(x[1]), 0.3, 0.01) + log_normal(x[0].max(x[1]), 0.6, 0.01)
    };
    let passes = |model| {
        let result = Lbfgs::new().seed(1).quiet().fit(model, &either_order).unwrap();
        result.audit(&either_order).unwrap().passed()
    };
    let (free, mut ordered) = (cube(2, 0.0, 1.0), cube(2, 0.0, 1.0));
    ordered.add_assertion(param("0").lt(param("1"))).unwrap();
    assert!(!passes(&free) && passes(&ordered));
}

#[test]
fn the_budget_is_kept_and_the_seed_repeats_it() {
    let (peaks, calls) = (two_peaks(1.0, 0.02), AtomicU64::new(0));
    let counted = |x: &Vec<f64>| {
        calls.fetch_add(1, Ordering::Relaxed);
        peaks(x)
    };
    let result = fit_of_first_peak(&peaks);
    let options = AuditOptions::new().max_calls(2000).seed(7);
    let audit = result.audit_with(&counted, options.clone()).unwrap();
    assert_eq!(audit.likelihood_calls(), calls.load(Ordering::Relaxed));
    assert!(audit.likelihood_calls() <= 2000 && audit.missed().len() == 1);
    assert_eq!(result.audit_with(&peaks, options.threads(1)).unwrap().missed(), audit.missed());

    let error = result.audit_with(&peaks, AuditOptions::new().max_calls(10)).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Setting && error.to_string().contains("at least"),
        "{error}"
    );
}

#[test]
fn another_analysis_than_the_fitted_one_is_refused() {
    let peaks = two_peaks(1.0, 0.02);
    let error = fit_of_first_peak(&peaks).audit(&|x: &Vec<f64>| peaks(x) + 3.0).unwrap_err();
    assert!(error.to_string().contains("the analysis that made it"), "{error}");
}

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn a_fit_in_the_false_mode_of_the_reference_is_found_out() {
    let (model, analysis) = hidden_mode();
    // A search that cannot see the true mode stands for one that has missed it.
    let blinkered = |both: &(Gaussian, Exponential)| match both.1.normalization < 1e-3 {
        true => analysis.log_likelihood(both),
        false => f64::NEG_INFINITY,
    };
    let search = DynestyStatic::new().nlive(50).quiet();
    let fit = |seed| search.clone().seed(seed).fit(&model, &blinkered).unwrap();
    let audits: Vec<_> = (1..=20).map(|seed| fit(seed).audit(&analysis).unwrap()).collect();
    let names_the_true_mode = |audit: &&autofit::Audit| {
        audit
            .missed()
            .first()
            .is_some_and(|region| (region.log_likelihood() - 183.896).abs() < 0.01)
    };
    let found = audits.iter().filter(names_the_true_mode).count();
    println!("{found} of {}\n{}", audits.len(), audits[0]);
    assert!(found >= 19);
}
