use autofit::prelude::*;
use serde::{Deserialize, Serialize};

use crate::{assert_change_refused, assert_refused};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Edge {
    Wrap,
    Clamp,
}

#[derive(Component, Clone, Debug, PartialEq)]
struct Filter {
    order: usize,
    #[prior(uniform(0.0, 2.0))]
    gain: f64,
    #[setting("V")]
    band: String,
    #[setting(Edge::Wrap)]
    edge: Edge,
    #[setting(vec![0.5])]
    knots: Vec<f64>,
    #[setting(None)]
    cutoff: Option<f64>,
}

#[test]
fn settings_reach_the_instance_and_the_file() {
    let mut model = Model::<Filter>::new();
    assert_refused(model.check(), &["`order` has no value"]);
    model.set("order", 3).unwrap();
    model.set("edge", "Clamp").unwrap();
    model.set("knots", json!([1.0, 2.0])).unwrap();
    model.set("cutoff", 0.25).unwrap();
    assert_eq!(model.paths(), ["gain"]);

    let loaded = Model::<Filter>::from_json(&model.to_json()).unwrap();
    let (band, knots) = ("V".into(), vec![1.0, 2.0]);
    let expected =
        Filter { order: 3, gain: 1.0, band, edge: Edge::Clamp, knots, cutoff: Some(0.25) };
    assert_eq!(loaded.instance_from_prior_medians().unwrap(), expected);
    let untyped = loaded.untyped().instance_from_prior_medians().unwrap();
    assert_eq!(untyped.setting("band").unwrap(), "V");
}

#[test]
fn a_setting_takes_only_what_its_type_can_hold() {
    let model = Model::<Filter>::new();
    assert_change_refused(&model, |m| m.set("order", -1), &["`order`", "usize"]);
    assert_change_refused(&model, |m| m.set("order", 2.5), &["`order`", "usize"]);
    assert_change_refused(&model, |m| m.set("edge", "Mirror"), &["`edge`", "`Wrap` or `Clamp`"]);
    assert_change_refused(&model, |m| m.set("order", Prior::uniform(0.0, 9.0)), &["plain value"]);
    assert_change_refused(&model, |m| m.set("gain", param("order")), &["`order` is a setting"]);
}

#[test]
fn a_default_that_json_cannot_hold_is_reported() {
    #[derive(Component, Clone, PartialEq)]
    struct Window {
        #[setting(Some(f64::INFINITY))]
        end: Option<f64>,
    }
    assert_refused(Model::<Window>::new().instance_from_vector(&[]), &["`end`"]);
}
