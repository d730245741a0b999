use autofit::Assignment;
use autofit::prelude::*;

use crate::editing::tour;
use crate::{Doublet, Peak, Spectrum, assert_change_refused, spectrum};

fn constrained_peak() -> Model<Peak> {
    let mut peak = Model::new();
    peak.add_parameter("ratio", Prior::uniform(0.0, 1.0)).unwrap();
    peak.set("sigma", param("centre") * param("ratio")).unwrap();
    peak.add_assertion(param("height").gt(param("ratio"))).unwrap();
    peak
}

#[test]
fn a_model_brings_its_ties_and_assertions_along() {
    let mut model = spectrum(2);
    model.put("peaks.*", constrained_peak()).unwrap();
    let tie = param("peaks.1.centre") * param("peaks.1.ratio");
    assert_eq!(model.get("peaks.1.sigma").unwrap(), Assignment::Tied(tie));
    assert!(model.info().contains("peaks.1.height > peaks.1.ratio"));
    assert_eq!(model.part("peaks.1").unwrap().typed::<Peak>().unwrap(), constrained_peak());

    let once = model.clone();
    model.put("peaks.1", constrained_peak()).unwrap();
    assert_eq!(model, once);
}

#[test]
fn a_part_that_goes_takes_its_extra_parameters_and_assertions_with_it() {
    let mut model = Model::<Doublet>::new();
    model.add_assertion(param("left.centre").lt(param("right.centre"))).unwrap();
    let before = model.clone();
    model.put("left", constrained_peak()).unwrap();
    model.put("left", Model::<Peak>::new()).unwrap();
    assert_eq!(model, before);

    let mut model = spectrum(2);
    model.put("peaks.1", constrained_peak()).unwrap();
    model.resize("peaks", 1).unwrap();
    assert_eq!(model, spectrum(1));
}

#[test]
fn a_part_takes_the_outside_parameters_that_it_is_tied_to() {
    let right = tour().part("right").unwrap().typed::<Peak>().unwrap();
    assert_eq!(right.paths(), ["centre", "height", "left.sigma"]);
    assert_eq!(right.instance_from_vector(&[1.0, 2.0, 3.0]).unwrap().sigma, 6.0);
    assert!(!right.info().contains("assertions"));

    let mut model = Model::<Doublet>::new();
    model.add_parameter("sigma", Prior::uniform(0.0, 1.0)).unwrap();
    model.set("*.sigma", param("sigma")).unwrap();
    assert_eq!(model.part("left").unwrap().paths(), ["centre", "height", "outer.sigma"]);
}

#[test]
fn an_untyped_model_is_built_from_parts_and_typed_later() {
    let mut peaks = Model::<Instance>::new();
    peaks.add("0", Model::<Peak>::new()).unwrap();
    let mut whole = Model::<Instance>::new();
    whole.add("baseline", Model::array(2, Prior::gaussian(0.0, 1.0)).unwrap()).unwrap();
    whole.add("peaks", peaks).unwrap();
    whole.add("peaks.1", Model::<Peak>::new()).unwrap();
    assert_eq!(whole.typed::<Spectrum>().unwrap().paths(), spectrum(2).paths());
    assert_change_refused(&whole, |m| m.resize("peaks", 3), &["typed"]);
}

#[test]
fn a_part_of_another_shape_is_refused() {
    assert_change_refused(
        &tour(),
        |m| m.put("left", tour()),
        &["`left.centre` is only in the type"],
    );
    let untyped = tour().untyped();
    assert_change_refused(&untyped, |m| m.put("left", tour()), &["in use", "`right.sigma`"]);
}
