//! Comparisons by AIC, BIC and LOO.

use super::*;
use crate::{assert_fails, assert_near, nested};

fn flat() -> Model<Line> {
    let mut model = Model::<Line>::new();
    model.set("slope", 0.0).unwrap();
    model
}

#[test]
fn fits_with_no_evidence_are_ranked_by_their_criteria() {
    let data = line_data(20, 1);
    let (analysis, exact) =
        (CurveFit::new(&data).unwrap(), Exact::new(&data.x, &data.y, f64::INFINITY));
    let fit = |model| optimiser().fit(&model, &analysis).unwrap();
    let comparison = Comparison::new().with("flat", &fit(flat())).with("line", &fit(Model::new()));
    let gain = exact.mean[1].powi(2) / exact.covariance[[1, 1]];
    assert_near(comparison.aic_difference("flat", "line").unwrap(), gain - 2.0, 1e-6);
    assert_near(comparison.bic_difference("flat", "line").unwrap(), gain - 20f64.ln(), 1e-6);
    assert_fails(comparison.loo_difference("flat", "line"), "`with_analysis`");
    let text = comparison.to_string();
    assert!(text.contains("ΔBIC") && !text.contains("not ranked"), "{text}");
}

#[test]
fn loo_differences_are_paired() {
    let analysis = CurveFit::new(&line_data(20, 1)).unwrap();
    let [line, flat] =
        [Model::new(), flat()].map(|model| nested(300).fit(&model, &analysis).unwrap());
    let comparison = Comparison::new().with_analysis("flat", &flat, &analysis).unwrap();
    let comparison =
        comparison.with_analysis("line", &line, &analysis).unwrap().with("bare", &line);
    let differences =
        line.loo(&analysis).unwrap().pointwise() - flat.loo(&analysis).unwrap().pointwise();
    let found = comparison.loo_difference("line", "flat").unwrap();
    assert_near(found.median(), differences.sum(), 1e-9);
    assert_near(found.errors().0, (20.0 * differences.var(0.0)).sqrt(), 1e-9);
    assert!(found.median() > 0.0 && comparison.aic_difference("line", "flat").unwrap() < 0.0);
    assert_fails(comparison.aic_difference("line", "bare"), "a sampler does not reach");
    assert!(comparison.warnings().iter().any(|text| text.starts_with("`bare` has no LOO")));
}

#[test]
fn fits_of_different_data_are_refused() {
    let data = line_data(20, 1);
    let backwards = |values: &Array1<f64>| values.iter().rev().copied().collect();
    let mut comparison = Comparison::new();
    for (name, analysis) in [
        ("all", CurveFit::new(&data)),
        ("robust", CurveFit::student_t(&data, 4.0)),
        ("other", CurveFit::new(&line_data(20, 2))),
        ("masked", CurveFit::new(&data).unwrap().with_mask((0..20).map(|i| i == 3))),
        ("reversed", CurveFit::new(&dataset(backwards(&data.x), backwards(&data.y), 1.0))),
    ] {
        let analysis = analysis.unwrap();
        let result = optimiser().fit(&Model::<Line>::new(), &analysis).unwrap();
        comparison = comparison.with_analysis(name, &result, &analysis).unwrap();
    }
    comparison.loo_difference("all", "robust").unwrap();
    assert_fails(comparison.loo_difference("all", "other"), "their values differ");
    assert_fails(comparison.aic_difference("all", "masked"), "they have 20 and 19 points");
    assert_fails(comparison.log_bayes_factor("all", "masked"), "different data");
    assert_fails(comparison.loo_difference("all", "reversed"), "in the same order");
    assert_near(comparison.aic_difference("all", "reversed").unwrap(), 0.0, 1e-6);
    assert!(comparison.warnings().iter().any(|text| text.contains("different data")));
}

#[test]
fn a_stored_fit_remembers_its_data() {
    let folder = tempfile::tempdir().unwrap();
    let load = |seed: u64| {
        let (analysis, path) =
            (CurveFit::new(&line_data(20, seed)).unwrap(), folder.path().join("fits.sqlite"));
        let search = optimiser().name(format!("fit{seed}")).database(&path);
        search.fit(&Model::<Line>::new(), &analysis).unwrap();
        search.fit(&Model::<Line>::new(), &analysis).unwrap()
    };
    let comparison = Comparison::new().with("one", &load(1)).with("two", &load(2));
    assert_fails(comparison.bic_difference("one", "two"), "different data");
}
