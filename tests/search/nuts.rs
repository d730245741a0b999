//! What is particular to `Nuts`: its size, its warnings and their remedies.

use autofit::WarningKind;
use autofit::math::{log_sum_exp, normal_lpdf};
use autofit::prelude::*;

use crate::cases::{assert_right, assert_right_or_warned};
use crate::harness::hierarchy::hierarchy;
use crate::harness::posteriordb;
use crate::harness::problems::cube;
use crate::pitfalls::{assert_refused, warning};

#[test]
fn a_hierarchy_of_300_is_right() {
    assert_right(&hierarchy(300), &Nuts::new(), 1);
}

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn real_posteriors_match_their_reference_draws() {
    for known in posteriordb::all().into_iter().chain([posteriordb::radon()]) {
        match known.name.as_str() {
            "eight_schools, centred" => assert_right_or_warned(&known, &Nuts::new(), 1),
            _ => assert_right(&known, &Nuts::new(), 2),
        }
    }
}

#[derive(Component, Clone, Debug)]
struct Funnel {
    #[prior(log_gaussian(0, 2))]
    width: Real,
    members: [Real; 8],
}

#[test]
fn divergences_name_the_neck_of_a_funnel_and_their_remedy_works() {
    let members = DependentPrior::gaussian(0.0, param("width"));
    let fit = |prior: DependentPrior, search: Nuts| {
        let mut model = Model::<Funnel>::new();
        model.set("members", prior).unwrap();
        let weak = autodiff(|f: &Funnel| normal_lpdf(0.0, f.members[0], 100.0));
        search.seed(1).quiet().fit(&model, &weak).unwrap()
    };
    let centred = fit(members.clone(), Nuts::new().draws(2_000).target_acceptance(0.6));
    let message = warning(&centred, WarningKind::Divergences).unwrap();
    assert!(
        message.contains("where `width` is low") && message.contains(".non_centred()"),
        "{message}"
    );
    assert!(
        !centred.converged() && warning(&centred, WarningKind::SlowEnergy).is_some(),
        "{centred}"
    );
    let divergent = centred.samples().divergences().unwrap().iter().filter(|flag| **flag).count();
    assert!(message.starts_with(&format!("{divergent} of 8,000")), "{message}");

    let cured = fit(members.non_centred(), Nuts::new());
    assert!(cured.converged() && cured.warnings().is_empty(), "{cured}");
    // The 5% point of ln width is −3.29, with a sampling error of 4.2/√n.
    let samples = cured.samples();
    let low = samples.value("width", Statistic::Quantile(0.05)).unwrap().ln();
    assert!((low + 3.29).abs() < 3.5 * 4.2 / 1_000f64.sqrt(), "{low}");
}

#[test]
fn trajectories_that_are_cut_short_are_reported_and_the_remedy_works() {
    let ridge = autodiff(|x: &[Real; 2]| normal_lpdf(0.0, x[0] - x[1], 0.02));
    let mut model = Model::<[Real; 2]>::new();
    model.set("", Prior::gaussian(0.0, 1.0)).unwrap();
    let search = Nuts::new().max_depth(3).draws(500).seed(1).quiet();
    let slow = search.clone().dense_metric(false).fit(&model, &ridge).unwrap();
    assert!(warning(&slow, WarningKind::TreeDepth).unwrap().contains("dense_metric(true)"));
    assert!(
        !slow.converged() && warning(&slow, WarningKind::NotConverged).unwrap().contains("draws")
    );
    let dense = search.dense_metric(true).fit(&model, &ridge).unwrap();
    assert!(dense.converged() && warning(&dense, WarningKind::TreeDepth).is_none(), "{dense}");
}

#[test]
fn two_peaks_are_never_called_converged_and_smc_weighs_them() {
    let peaks = autodiff(|x: &[Real; 3]| {
        let at = |centre: f64| x.iter().map(|x| normal_lpdf(centre, x, 0.03)).sum::<Real>();
        log_sum_exp([at(0.2) + 0.3f64.ln(), at(0.7) + 0.7f64.ln()])
    });
    let mut model = Model::<[Real; 3]>::new();
    model.set("", Prior::uniform(0.0, 1.0)).unwrap();
    for seed in 1..=10 {
        let result = Nuts::new().seed(seed).quiet().fit(&model, &peaks).unwrap();
        assert!(!result.converged() && result.info().contains("Smc"), "{result}");
    }
    let result = Smc::new().seed(1).quiet().fit(&model, &peaks).unwrap();
    let samples = result.samples();
    let error = (0.21 / samples.effective_sample_size()).sqrt();
    assert!(
        result.converged() && (samples.modes()[0].share() - 0.7).abs() < 3.5 * error,
        "{result}"
    );
}

#[test]
fn an_integer_is_refused_by_name() {
    let mut model = cube(2, 0.0, 1.0);
    model.set("1", Prior::integer(1.0, 9.0)).unwrap();
    let error = Nuts::new().fit(&model, &|x: &Vec<f64>| -x[1]).unwrap_err().to_string();
    assert!(error.contains("`1` is an integer") && error.contains("DynestyStatic"), "{error}");
}

#[test]
fn settings_are_kept_or_refused() {
    let search = Nuts::new().chains(3).draws(700).start_at([("0", 0.5)]).seed(1).quiet();
    let result =
        search.fit(&cube(2, 0.0, 1.0), &|x: &Vec<f64>| -50.0 * (x[0] - 0.4).powi(2)).unwrap();
    assert_eq!(result.samples().chains("0").unwrap().dim(), (3, 700));
    assert_refused([
        (Nuts::new().chains(0), "chains"),
        (Nuts::new().draws(0), "draws"),
        (Nuts::new().draws(usize::MAX), "draws"),
        (Nuts::new().target_acceptance(f64::NAN), "target_acceptance"),
        (Nuts::new().max_depth(64), "max_depth"),
        (Nuts::new().start_at([("0", 2.0)]), "start"),
    ]);
}
