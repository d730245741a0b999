//! Tests of what only the rest of the crate can see.

use super::*;

#[derive(Component, Clone)]
struct Line {
    #[prior(uniform(0.0, 1.0))]
    slope: f64,
    #[prior(gaussian(0.0, 1.0))]
    offset: f64,
    #[setting(1)]
    order: u8,
}

fn changed(change: fn(&mut Model<Line>) -> crate::Result<()>) -> Model<Line> {
    let mut model = Model::new();
    change(&mut model).unwrap();
    model
}

#[test]
fn the_identity_changes_with_everything_that_affects_a_fit() {
    let models = [
        Model::new(),
        changed(|model| model.set("slope", Prior::uniform(0.0, 1f64.next_up()))),
        changed(|model| model.set("slope", Prior::gaussian(0.0, 1.0))),
        changed(|model| model.set("slope", Prior::gaussian(0.0, 1.0).with_limits(0.0, 9.0))),
        changed(|model| model.set("slope", Prior::uniform(0.0, 1.0).periodic())),
        changed(|model| model.set("slope", 1.0)),
        changed(|model| model.set("slope", 2.0)),
        changed(|model| model.set("slope", param("offset"))),
        changed(|model| model.set("slope", -param("offset"))),
        changed(|model| model.set("order", 2)),
        changed(|model| model.add_assertion(param("slope").lt(param("offset")))),
        changed(|model| model.add_parameter("scale", Prior::uniform(0.0, 1.0))),
    ];
    let identities: std::collections::HashSet<_> = models.iter().map(Model::identity).collect();
    assert_eq!(identities.len(), models.len());
}

#[test]
fn the_identity_is_fixed_text_without_labels() {
    let expected = concat!(
        r#"[{"type":"Line","members":{"#,
        r#""slope":{"prior":{"family":"uniform","lower":0.0,"upper":1.0}},"#,
        r#""offset":{"prior":{"family":"gaussian","mean":0.0,"sigma":1.0}},"#,
        r#""order":{"setting":1}}},{},[]]"#
    );
    assert_eq!(
        changed(|model| model.set_label("slope", "m")).untyped().identity().to_string(),
        expected
    );
}

#[test]
fn only_a_tie_that_may_not_be_finite_can_forbid_a_point() {
    let can_forbid = |tie: Expr| {
        let mut model = Model::<Line>::new();
        model.set("slope", tie).unwrap();
        model.plan().unwrap().has_assertions()
    };
    let offset = || param("offset");
    assert!(!can_forbid((offset() * 2.0 + 1.0).pow(2) / 3.0));
    assert!(!can_forbid(offset().exp()));
    assert!(can_forbid(offset().ln()));
    assert!(can_forbid(1.0 / offset()));
    assert!(can_forbid((offset() * 100.0).exp()));
}

#[test]
fn a_part_gives_the_original_path_of_each_value() {
    let mut model = Model::<(Line, Line)>::new();
    model.set("1.slope", param("0.offset")).unwrap();
    assert_eq!(model.part_with_origins("1").unwrap().1, ["1.slope", "1.offset", "0.offset"]);
}

#[test]
fn a_blank_instance_has_the_settings_of_its_model() {
    assert_eq!(changed(|model| model.set("order", 2)).template_instance().unwrap().order, 2);
}
