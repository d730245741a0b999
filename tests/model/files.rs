use autofit::Assignment;
use autofit::prelude::*;
use autofit::serde_json::{self, Value};
use proptest::prelude::*;

use crate::editing::tour;
use crate::expressions::{any_condition, any_expr};
use crate::priors::any_prior;
use crate::{Doublet, Peak, Spectrum, assert_refused, seeded, spectrum};

const SOURCES: [&str; 2] = ["baseline.1", "odd name, é"];

fn any_model() -> impl Strategy<Value = Model<Spectrum>> {
    let assignment = prop_oneof![
        any_prior().prop_map(Assignment::Free),
        (1.0..9.0).prop_map(|end| Assignment::Free(Prior::uniform(0.0, end).periodic())),
        (prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL).prop_map(Assignment::Fixed),
        any_expr(SOURCES).prop_map(|(expr, _)| Assignment::Tied(expr)),
    ];
    let parameters = prop::collection::vec((assignment, prop::option::of(".{0,8}")), 0..9);
    let assertions = prop::collection::vec(any_condition(SOURCES), 0..3);
    (parameters, assertions).prop_map(|(parameters, assertions)| {
        let mut model = spectrum(parameters.len().div_ceil(3));
        model.add_parameter(SOURCES[1], Prior::gaussian(0.0, 1.0)).unwrap();
        for (path, (assignment, label)) in model.paths().iter().zip(parameters) {
            model.set(path, assignment).unwrap();
            label.into_iter().for_each(|label| model.set_label(path, &label).unwrap());
        }
        assertions.into_iter().for_each(|(assertion, _)| model.add_assertion(assertion).unwrap());
        model
    })
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_model_survives_strict_json(model in any_model()) {
        let text = model.to_json();
        prop_assert!(serde_json::from_str::<Value>(&text).is_ok());
        let loaded = Model::<Spectrum>::from_json(&text).unwrap();
        prop_assert_eq!(loaded.to_json(), text);
        prop_assert_eq!(loaded, model);
    }

    #[test]
    fn a_damaged_file_never_gives_the_same_model(at in 0.0..1.0f64, letter in "[!-~]") {
        let mut text = serde_json::from_str::<Value>(&tour().to_json()).unwrap().to_string();
        let at = (at * text.len() as f64) as usize;
        prop_assume!(text[at..=at] != letter && &text[at..=at] != " ");
        text.replace_range(at..=at, &letter);
        let is_respelled = text.contains("0.0e") || text.contains("e0") || text.contains("E0");
        prop_assert!(is_respelled || Model::<Doublet>::from_json(&text).ok() != Some(tour()));
    }
}

/// Files of this version must stay readable, so this text never changes.
const VERSION_1: &str = r#"{
  "format": "autofit-model", "version": 1,
  "model": {"type": "Peak", "members": {
    "centre": {"label": "x_0", "prior": {"family": "gaussian", "mean": 1, "sigma": 2, "limits": [0, "inf"]}},
    "height": {"fixed": 25},
    "sigma": {"tied": "2 * pow(centre, 0.5) - -scale"}
  }},
  "extra_parameters": {"scale": {"prior": {"family": "uniform", "lower": 0, "upper": 1, "periodic": true}}},
  "assertions": ["sigma < 9 | !(centre >= 1)"]
}"#;

#[test]
fn the_first_version_reads_as_written() {
    let mut model = Model::<Peak>::new();
    model.set("centre", Prior::gaussian(1.0, 2.0).with_limits(0.0, f64::INFINITY)).unwrap();
    model.set_label("centre", "x_0").unwrap();
    model.set("height", 25.0).unwrap();
    model.add_parameter("scale", Prior::uniform(0.0, 1.0).periodic()).unwrap();
    model.set("sigma", 2.0 * param("centre").pow(0.5) - -param("scale")).unwrap();
    model.add_assertion(param("sigma").lt(9.0) | !param("centre").ge(1.0)).unwrap();
    assert_eq!(Model::<Peak>::from_json(VERSION_1).unwrap(), model);
}

#[test]
fn a_faulty_file_says_where() {
    let faults: [(_, _, &[_]); 13] = [
        (r#""version": 1"#, r#""version": 3"#, &["version 3", "update"]),
        ("autofit-model", "autofit-fit", &["autofit-model"]),
        (r#""limits""#, r#""limit""#, &["`centre`", "\"limit\" is not understood"]),
        ("gaussian", "gauss", &["`centre`", "no family"]),
        (r#""sigma": 2"#, r#""sigma": -2"#, &["`centre`", "above 0"]),
        (r#""fixed": 25"#, r#""fixed": 25, "tied": "1""#, &["`height`", "exactly one"]),
        (r#""fixed": 25"#, r#""fixed": NaN"#, &["`height`", "finite"]),
        (r#""height":"#, r#""centre":"#, &["twice", "line 5"]),
        ("pow(centre,", "pow(center,", &["`sigma`", "`center`"]),
        ("0.5)", "0.5", &["`sigma`", "expected `)`"]),
        ("sigma < 9", "0 < sigma < 9", &["a < b & b < c"]),
        ("sigma < 9", "sigma == 9", &["tie or fix"]),
        ("]\n}", "]", &["not valid JSON", "line 9"]),
    ];
    for (sound, faulty, phrases) in faults {
        assert_refused(Model::<Peak>::from_json(&VERSION_1.replace(sound, faulty)), phrases);
    }
}

#[test]
fn the_wrong_struct_lists_the_paths_that_differ() {
    #[derive(Component, Clone)]
    struct Decay {
        centre: (f64, f64),
        height: f64,
        rate: f64,
    }
    let differences = [
        "`centre` is a parameter, but a tuple in the type",
        "`rate` is only in the type",
        "`sigma` is only in the model",
    ];
    assert_refused(Model::<Decay>::from_json(VERSION_1), &differences);
}

#[test]
fn another_struct_with_the_same_fields_reads_them_by_name() {
    #[derive(Component, Clone)]
    struct Reordered {
        sigma: f64,
        centre: f64,
        height: f64,
    }
    let model = Model::<Peak>::new().typed::<Reordered>().unwrap();
    assert_eq!(model.paths(), ["sigma", "centre", "height"]);
    let medians = model.instance_from_prior_medians().unwrap();
    assert_eq!((medians.sigma, medians.centre), (15.0, 50.0));
}

#[test]
fn files_are_saved_and_named_in_errors() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("models/spectrum.json");
    assert_refused(Model::<Spectrum>::load(&file), &["cannot read", "spectrum.json"]);
    Model::<Spectrum>::new().save(&file).unwrap();
    assert_refused(Model::<Peak>::load(&file), &["spectrum.json", "`peaks`"]);

    let mut unfinished = Model::<Spectrum>::load(&file).unwrap();
    unfinished.resize("*", 2).unwrap();
    assert_eq!(unfinished, spectrum(2));
}
