use autofit::Assignment;
use autofit::prelude::*;

use crate::{Doublet, Peak, assert_change_refused, assert_refused, spectrum};

pub fn tour() -> Model<Doublet> {
    let mut model = Model::<Doublet>::new();
    model.set("left.sigma", Prior::gaussian(10.0, 5.0).with_limits(0.0, f64::INFINITY)).unwrap();
    model.set("left.height", 25.0).unwrap();
    model.set("right.sigma", param("left.sigma") * 2.0).unwrap();
    model.add_assertion(param("left.centre").lt(param("right.centre"))).unwrap();
    model
}

#[test]
fn a_vector_fills_the_struct_in_declared_order() {
    let model = tour();
    assert_eq!(model.paths(), ["left.centre", "left.sigma", "right.centre", "right.height"]);
    assert_eq!(model.names(), ["centre", "sigma", "centre", "height"]);
    assert_eq!(model.total_free_parameters(), 4);
    let left = Peak { centre: 1.0, height: 25.0, sigma: 2.0 };
    let right = Peak { centre: 3.0, height: 4.0, sigma: 4.0 };
    let vector = [1.0, 2.0, 3.0, 4.0];
    assert_eq!(model.instance_from_vector(&vector).unwrap(), Doublet { left, right });

    let untyped = model.untyped().instance_from_vector(&vector).unwrap();
    assert_eq!(untyped.get("right.sigma").unwrap(), 4.0);
    assert_refused(untyped.get("right.sigm"), &["`right.sigma`"]);
}

#[test]
fn info_shows_every_parameter_and_assertion() {
    let expected = "\
Model of Doublet: 4 free parameters

path          kind       prior or value
left          component  Peak
left.centre   free       uniform(0, 100)
left.height   fixed      25
left.sigma    free       gaussian(mean 10, sigma 5) from 0 to ∞
right         component  Peak
right.centre  free       uniform(0, 100)
right.height  free       log_uniform(0.01, 100)
right.sigma   tied       left.sigma * 2

assertions
left.centre < right.centre
";
    assert_eq!(tour().info(), expected);
}

#[test]
fn instances_come_from_unit_vectors_and_medians() {
    let model = Model::<Peak>::new();
    let peak = model.instance_from_unit_vector(&[0.25, 1.0, 0.5]).unwrap();
    assert_eq!(peak, Peak { centre: 25.0, height: 100.0, sigma: 15.0 });
    assert!((model.instance_from_prior_medians().unwrap().height - 1.0).abs() < 1e-14);

    assert_refused(model.instance_from_vector(&[1.0]), &["1 values", "3 free"]);
    assert_refused(model.instance_from_vector(&[1.0, f64::NAN, 1.0]), &["`height`"]);
    assert_refused(model.instance_from_unit_vector(&[0.5, 0.5, 1.5]), &["`sigma`", "0 to 1"]);
    assert_refused(model.instance_from_unit_vector(&[f64::NAN, 0.5, 0.5]), &["`centre`"]);
}

#[test]
fn random_instances_follow_the_prior_as_the_assertions_cut_it() {
    let (model, count) = (tour(), 4000);
    let draws: Vec<_> = (0..count).map(|seed| model.random_instance(seed).unwrap()).collect();
    assert!(draws.iter().all(|draw| draw.left.centre < draw.right.centre));
    assert_eq!(draws[7], model.random_instance(7).unwrap());

    // The lesser of two uniform values has mean 1/3 and variance 1/18.
    let mean = draws.iter().map(|draw| draw.left.centre / 100.0).sum::<f64>() / count as f64;
    assert!((mean - 1.0 / 3.0).abs() < 4.0 * (18.0 * count as f64).sqrt().recip(), "{mean}");
}

#[test]
fn impossible_assertions_are_reported() {
    let mut model = Model::<Peak>::new();
    model.add_assertion(param("sigma").gt(50.0)).unwrap();
    assert_refused(model.random_instance(1), &["assertions"]);
    model.set("sigma", 2.0).unwrap();
    assert_refused(model.check(), &["`sigma > 50`", "never"]);
}

#[test]
fn the_log_prior_is_forbidden_outside_limits_and_assertions() {
    let mut model = Model::<Peak>::new();
    model.set("height", 1.0).unwrap();
    model.add_assertion(param("sigma").lt(param("centre"))).unwrap();
    assert!((model.log_prior(&[50.0, 1.0]).unwrap() + 3000f64.ln()).abs() < 1e-14);
    assert_eq!(model.log_prior(&[50.0, 31.0]).unwrap(), f64::NEG_INFINITY);
    assert_eq!(model.log_prior(&[1.0, 2.0]).unwrap(), f64::NEG_INFINITY);
}

#[test]
fn a_clone_shares_nothing_and_a_new_prior_keeps_its_place() {
    let original = Model::<Peak>::new();
    original.check().unwrap();
    let mut clone = original.clone();
    clone.set("centre", 5).unwrap();
    assert_eq!(clone.instance_from_prior_medians().unwrap().centre, 5.0);
    assert_eq!(original.instance_from_prior_medians().unwrap().centre, 50.0);
    clone.set("centre", Prior::gaussian(0.0, 1.0)).unwrap();
    assert_eq!(clone.paths(), original.paths());
}

#[test]
fn an_unknown_path_names_the_nearest() {
    let model = tour();
    assert_change_refused(&model, |m| m.set("left.center", 1.0), &["are `left.centre`"]);
    assert_change_refused(&model, |m| m.set("sigma", 1.0), &["`left.sigma`, `right.sigma`"]);
    assert_change_refused(&model, |m| m.set("left.", 1.0), &["unknown path"]);
    assert_change_refused(&model, |m| m.set("*.width", 1.0), &["unknown path"]);
    let tie = param("rihgt.centre") + 1.0;
    assert_change_refused(&model, |m| m.set("left.centre", tie), &["are `right.centre`"]);
    let assertion = param("left.sgma").gt(0.0);
    assert_change_refused(&model, |m| m.add_assertion(assertion), &["are `left.sigma`"]);
    assert_change_refused(&spectrum(2), |m| m.set("peaks.01.sigma", 1.0), &["unknown path"]);
}

#[test]
fn senseless_values_are_refused() {
    let model = tour();
    for value in [f64::NAN, f64::INFINITY] {
        assert_change_refused(&model, |m| m.set("left.sigma", value), &["`left.sigma`", "finite"]);
    }
    assert_change_refused(&model, |m| m.set("left.sigma", "right.sigma"), &["param("]);
    let assertions = [
        (param("left.sigma").lt("right.sigma"), "param(\"right.sigma\")"),
        (param("left.sigma").lt(f64::NAN), "NaN"),
        (param("left.sigma").eq(3.0), "tie or fix"),
        (param("left").gt(0.0), "not a single parameter"),
    ];
    for (assertion, reason) in assertions {
        assert_change_refused(&model, |m| m.add_assertion(assertion), &[reason]);
    }
}

#[test]
fn a_cycle_of_ties_is_refused_with_its_paths() {
    let model = tour();
    let cycle = "`left.sigma` → `right.sigma` → `left.sigma`";
    assert_change_refused(&model, |m| m.set("left.sigma", param("right.sigma")), &[cycle]);
    assert_change_refused(&model, |m| m.set("left", param("right")), &[cycle]);
    assert_change_refused(&model, |m| m.set("left.centre", param("left.centre")), &["cycle"]);
}

#[test]
fn a_missing_prior_and_nothing_free_are_errors() {
    #[derive(Component, Clone)]
    struct Line {
        slope: f64,
        #[fixed(2.0)]
        r#offset: f64,
    }
    let mut model = Model::<Line>::new();
    assert_refused(model.check(), &["`slope` has no prior"]);
    assert!(model.info().contains("Warning: `slope` has no prior"));
    model.set("slope", param("offset") + 1.0).unwrap();
    assert_refused(model.check(), &["no free parameter", "`slope`"]);
    assert_eq!(model.instance_from_vector(&[]).unwrap().slope, 3.0);
}

#[test]
fn a_branch_or_a_star_sets_many_parameters() {
    let mut model = spectrum(3);
    model.set("baseline", 0.5).unwrap();
    model.set("peaks.*.height", 2.0).unwrap();
    model.set("peaks.*.sigma", param("peaks.1.sigma")).unwrap();
    assert_eq!(
        model.paths(),
        ["peaks.0.centre", "peaks.1.centre", "peaks.1.sigma", "peaks.2.centre"]
    );
    let instance = model.instance_from_vector(&[1.0, 2.0, 3.0, 4.0]).unwrap();
    assert_eq!(instance.peaks[2], Peak { centre: 4.0, height: 2.0, sigma: 3.0 });
    assert_eq!(instance.baseline, [0.5, 0.5]);

    model.set("peaks.*.height", param("peaks.*.centre") * 10.0).unwrap();
    assert_eq!(
        model.get("peaks.2.height").unwrap(),
        Assignment::Tied(param("peaks.2.centre") * 10.0)
    );
    // Two of the three have a partner, so the call must change none.
    assert_change_refused(
        &model,
        |m| m.set("peaks.*.centre", param("baseline.*")),
        &["baseline.2"],
    );
}

#[test]
fn a_branch_is_tied_to_another_of_its_shape() {
    let mut model = spectrum(2);
    model.set("peaks.1", param("peaks.0") * 2.0 + param("baseline.0")).unwrap();
    let instance = model.instance_from_vector(&[1.0, 2.0, 3.0, 0.5, 0.0]).unwrap();
    assert_eq!(instance.peaks[1], Peak { centre: 2.5, height: 4.5, sigma: 6.5 });
    assert_change_refused(&model, |m| m.set("baseline", param("peaks.0")), &["another shape"]);
    assert_change_refused(&model, |m| m.set("baseline.0", param("peaks.0")), &["another shape"]);
}

#[test]
fn extra_parameters_set_several_widths() {
    let mut model = spectrum(2);
    model.add_parameter("slope", Prior::uniform(0.0, 1.0)).unwrap();
    model.add_parameter("intercept", 3.0).unwrap();
    model
        .set("peaks.*.sigma", param("slope") * param("peaks.*.centre") + param("intercept"))
        .unwrap();
    assert_eq!(model.paths().last().unwrap(), "slope");

    let vector = [10.0, 1.0, 20.0, 1.0, 0.0, 0.0, 0.5];
    let instance = model.instance_from_vector(&vector).unwrap();
    assert_eq!((instance.peaks[0].sigma, instance.peaks[1].sigma), (8.0, 13.0));
    assert_eq!(model.untyped().instance_from_vector(&vector).unwrap().get("slope").unwrap(), 0.5);

    for name in ["slope", "peaks", "baseline.0"] {
        assert_change_refused(&model, |m| m.add_parameter(name, 1.0), &["exists already"]);
    }
    assert_change_refused(&model, |m| m.add_parameter("", 1.0), &["cannot be a name"]);
}
