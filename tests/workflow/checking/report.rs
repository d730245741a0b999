//! The report of a fit.

use super::*;
use crate::{Point, assert_near, at, nested};

#[test]
fn the_report_agrees_with_lmfit() {
    let (case, analysis, result) = decay();
    let report = result.fit_report(&analysis).unwrap();
    let log_l = 12.0 * log_normal(0.0, 0.0, 0.3) - 0.5 * number(&case["chi_squared"]);
    assert_near(report.aic(), 6.0 - 2.0 * log_l, 1e-6);
    // Its criteria differ from ours by a term that they share.
    assert_near(
        report.bic().unwrap() - report.aic(),
        number(&case["bic"]) - number(&case["aic"]),
        1e-9,
    );
    let (first, second, correlation) = report.correlations().remove(0);
    assert_eq!((&*first, &*second), ("tau", "c"));
    let wanted = number(&case["correlation"]);
    assert_near(correlation, wanted, 4.0 * (1.0 - wanted * wanted) / 1000f64.sqrt());
    let text = report.to_string();
    assert!(text.contains("reduced χ²") && !text.contains("short of"), "{text}");
}

#[test]
fn a_sampler_is_taken_on_to_the_maximum() {
    let analysis = |values: &Array1<f64>| -0.5 * values.dot(values);
    let model = Model::array(6, Prior::uniform(-5.0, 5.0)).unwrap();
    let report = nested(50).fit(&model, &analysis).unwrap().fit_report(&analysis).unwrap();
    assert_near(report.aic(), 12.0, 1e-8);
    assert_eq!(report.bic(), None);
    assert!(report.to_string().contains("short of the maximum ln L"), "{report}");
}

#[test]
fn a_hierarchy_is_not_what_the_criteria_assume() {
    let (mut model, analysis) = (Model::<Point>::new(), at(0.0, 0.0, 1.0));
    model.set("y", DependentPrior::gaussian(param("x"), 1.0)).unwrap();
    let report = optimiser().fit(&model, &analysis).unwrap().fit_report(&analysis).unwrap();
    assert_warns(&report.warnings(), WarningKind::UnreliableMaximum, "ignore priors");
}
