use autofit::ndarray::{Array3, ArrayD};
use autofit::prelude::*;

use crate::{Peak, Spectrum, assert_change_refused, assert_refused, spectrum};

fn matrix() -> Model<Array2<f64>> {
    Model::array((2, 2), Prior::gaussian(0.0, 1.0)).unwrap()
}

#[test]
fn an_array_is_filled_row_by_row_whatever_its_priors() {
    let mut model = matrix();
    model.set("0.0", Prior::uniform(0.0, 1.0)).unwrap();
    model.set("1.0", Prior::gaussian(0.0, 2.0)).unwrap();
    assert_eq!(model.paths(), ["0.0", "0.1", "1.0", "1.1"]);
    let instance = model.instance_from_vector(&[0.0, 1.0, 2.0, 3.0]).unwrap();
    assert_eq!(instance, array![[0.0, 1.0], [2.0, 3.0]]);
}

#[test]
fn elements_are_fixed_tied_and_asserted() {
    let mut model = matrix();
    model.set("0.0", 50.0).unwrap();
    model.set("0.1", param("1.0")).unwrap();
    model.add_assertion(param("1.1").gt(0.0)).unwrap();
    assert_eq!(model.instance_from_vector(&[1.0, 2.0]).unwrap(), array![[50.0, 1.0], [1.0, 2.0]]);
    assert!((0..50).all(|seed| model.random_instance(seed).unwrap()[[1, 1]] > 0.0));
}

#[test]
fn rows_and_columns_have_paths() {
    let mut model = Model::array((2, 3), Prior::uniform(0.0, 2.0)).unwrap();
    model.set("0", 5.0).unwrap();
    model.set("*.2", 7.0).unwrap();
    assert_eq!(
        model.instance_from_prior_medians().unwrap(),
        array![[5.0, 5.0, 7.0], [1.0, 1.0, 7.0]]
    );
}

#[test]
fn an_array_keeps_its_shape_under_another_type() {
    let model = Model::array(vec![2, 1, 3], Prior::uniform(0.0, 1.0)).unwrap();
    let instance: ArrayD<f64> = model.random_instance(1).unwrap();
    assert_eq!(instance.shape(), [2, 1, 3]);
    assert_eq!(
        model.typed::<Array3<f64>>().unwrap().random_instance(1).unwrap().into_dyn(),
        instance
    );
    assert!(model.typed::<Vec<[(f64, f64, f64); 1]>>().is_ok());
    assert_refused(model.typed::<Array2<f64>>(), &["[2, 1, 3]", "2 axes"]);

    let mut ragged = Model::<Vec<Vec<f64>>>::new();
    ragged.resize("", 2).unwrap();
    ragged.resize("*", 2).unwrap();
    ragged.resize("1", 3).unwrap();
    assert_refused(ragged.typed::<Array2<f64>>(), &["rectangular"]);
}

#[test]
fn containers_nest() {
    #[derive(Component, Clone, Debug, PartialEq)]
    struct Pair<C>(C, C);

    #[derive(Component, Clone, Debug, PartialEq)]
    struct Scene<const N: usize> {
        #[prior(uniform(-1.0, 1.0))]
        centre: (f64, f64),
        #[fixed(3.0)]
        weights: [[f64; N]; 2],
        groups: Vec<Pair<Vec<Peak>>>,
        #[prior(gaussian(0.0, 1.0))]
        field: Array1<f64>,
    }
    let mut model = Model::<Scene<1>>::new();
    model.resize("groups", 1).unwrap();
    model.resize("groups.0.0", 0).unwrap();
    model.resize("groups.0.1", 1).unwrap();
    model.resize("field", 1).unwrap();
    let peak = ["groups.0.1.0.centre", "groups.0.1.0.height", "groups.0.1.0.sigma"];
    assert_eq!(model.paths(), [&["centre.0", "centre.1"], &peak[..], &["field.0"]].concat());
    let expected = Scene {
        centre: (1.0, 2.0),
        weights: [[3.0], [3.0]],
        groups: vec![Pair(vec![], vec![Peak { centre: 3.0, height: 4.0, sigma: 5.0 }])],
        field: array![6.0],
    };
    assert_eq!(model.instance_from_vector(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]).unwrap(), expected);
    assert_change_refused(&model, |m| m.resize("weights", 3), &["`weights`", "not a `Vec`"]);
    assert_change_refused(&model, |m| m.resize("field", (2, 2)), &["`field`", "[2, 2]"]);
    assert_change_refused(&model, |m| m.resize("field", 0), &["at least one"]);
}

#[test]
fn a_list_that_was_never_sized_is_an_error() {
    let model = Model::<Spectrum>::new();
    let phrases = ["`peaks` has no size", "resize(\"peaks\""];
    assert_refused(model.instance_from_prior_medians(), &phrases);
    for path in ["peaks", "peaks.0.sigma", "peaks.*.sigma", ""] {
        assert_change_refused(&model, |m| m.set(path, 1.0), &phrases);
    }
}

#[test]
fn resizing_keeps_what_was_set_and_what_is_in_use() {
    let mut model = spectrum(2);
    model.set("peaks.0.sigma", param("peaks.1.sigma")).unwrap();
    model.resize("peaks", 3).unwrap();
    assert_eq!(model.total_free_parameters(), 10);
    assert_change_refused(&model, |m| m.resize("peaks", 1), &["in use", "`peaks.0.sigma`"]);
    model.resize("peaks", 2).unwrap();
    assert_eq!(model.total_free_parameters(), 7);

    let mut model = matrix();
    model.set("", 1.0).unwrap();
    model.resize("", (1, 3)).unwrap();
    assert_eq!(model.paths(), ["0.2"]);
}

#[test]
fn being_a_component_hides_no_method_of_a_list_or_an_array() {
    let (mut list, mut fixed, mut array) = (vec![0.0; 2], [0.0; 2], Array1::<f64>::zeros(2));
    list.fill(1.0);
    fixed.fill(2.0);
    array.fill(3.0);
    assert_eq!([list[1], fixed[1], array[1]], [1.0, 2.0, 3.0]);
}
