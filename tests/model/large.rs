//! Sizes at which anything quadratic would not end, and anything recursive would overflow.

use autofit::ndarray::ArrayD;
use autofit::prelude::*;

use crate::{Peak, assert_change_refused, assert_refused, spectrum};

const COUNT: usize = 30_000;

fn long() -> Model<Array1<f64>> {
    Model::array(COUNT, Prior::uniform(0.0, 2.0)).unwrap()
}

#[test]
fn a_large_model_has_a_short_summary() {
    let mut model = spectrum(3333);
    model.set("peaks.17.sigma", 2.0).unwrap();
    for index in 0..3333 {
        model.set(format!("peaks.{index}.centre"), Prior::gaussian(index as f64, 1.0)).unwrap();
    }
    let info = model.info().split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(model.info().lines().count() < 20, "{info}");
    for row in [
        "10,000 free parameters",
        "peaks.*.sigma (3,332 of 3,333) free uniform(0, 30)",
        "peaks.17.sigma fixed 2",
        "peaks.*.height (all 3,333) free log_uniform(0.01, 100)",
        "peaks.*.centre (3,328 of 3,333) set in other ways",
    ] {
        assert!(info.contains(row), "{row} is not in {info}");
    }
}

#[test]
fn a_folded_row_keeps_the_indices_that_its_elements_share() {
    let mut model = Model::array((10, 10), Prior::uniform(0.0, 1.0)).unwrap();
    model.set("3.*", 0.0).unwrap();
    let info = model.info();
    assert!(info.contains("*.* (90 of 100)") && info.contains("3.* (10 of 100)"), "{info}");
}

#[test]
fn a_long_chain_of_ties_is_followed_and_its_cycle_found() {
    let mut model = long();
    for index in 1..COUNT {
        model.set((index - 1).to_string(), param(index.to_string()) + 1.0).unwrap();
    }
    assert_eq!(model.instance_from_vector(&[1.0]).unwrap()[0], COUNT as f64);
    model.set((COUNT - 1).to_string(), param("0")).unwrap();
    assert_refused(model.check(), &["`0` → `1` → `2`", "cycle"]);
}

#[test]
fn a_deep_expression_is_computed_and_stored() {
    let mut model = long();
    let alternating = (2..COUNT).fold(param("1"), |rest, index| param(index.to_string()) - rest);
    model.set("0", alternating).unwrap();
    let loaded = Model::<Array1<f64>>::from_json(&model.to_json()).unwrap();
    assert!(loaded == model);
    assert_eq!(loaded.instance_from_prior_medians().unwrap()[0], 1.0);
}

#[test]
fn a_large_collection_is_built_member_by_member() {
    let mut peak = Model::<Peak>::new();
    peak.add_assertion(param("sigma").lt(param("centre"))).unwrap();
    let mut model = Model::<Collection<Peak>>::new();
    for index in 0..COUNT / 3 {
        model.add(format!("line_{index}"), peak.clone()).unwrap();
    }
    model.put("*", peak).unwrap();
    assert_eq!(model.instance_from_prior_medians().unwrap().len(), COUNT / 3);
    assert!(model.info().lines().count() < 130);
}

#[test]
fn shapes_beyond_the_limit_are_refused() {
    let prior = || Prior::uniform(0.0, 1.0);
    assert_refused(Model::array((100_000, 100_000), prior()), &["2,000,000"]);
    assert_refused(Model::array((usize::MAX, usize::MAX), prior()), &["2,000,000"]);
    assert_refused(Model::<ArrayD<f64>>::array(vec![1; 33], prior()), &["32 levels"]);
    assert_change_refused(&spectrum(1), |m| m.resize("peaks", 600_000), &["`peaks`", "too large"]);
}

#[test]
fn nesting_beyond_the_limit_is_refused() {
    #[derive(Component, Clone)]
    struct Twig {
        #[prior(uniform(0.0, 1.0))]
        length: f64,
        twigs: Vec<Twig>,
    }
    let (mut model, mut path) = (Model::<Twig>::new(), String::from("twigs"));
    for _ in 0..15 {
        model.resize(&path, 1).unwrap();
        path += ".0.twigs";
    }
    assert_change_refused(&model, |m| m.resize(&path, 1), &["32 levels"]);
    model.resize(&path, 0).unwrap();
    assert_eq!(Model::<Twig>::from_json(&model.to_json()).unwrap().total_free_parameters(), 16);

    for depth in [40, 100_000] {
        let nest =
            format!(r#"{}{{"fixed": 1}}{}"#, r#"{"items": ["#.repeat(depth), "]}".repeat(depth));
        let text = format!(r#"{{"format": "autofit-model", "version": 1, "model": {nest}}}"#);
        assert_refused(
            Model::<Instance>::from_json(&text),
            &[if depth == 40 { "32" } else { "limit" }],
        );
    }
}
