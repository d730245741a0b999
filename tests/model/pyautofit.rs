use std::path::PathBuf;

use autofit::Assignment;
use autofit::prelude::*;
use autofit::serde_json::Value;

use crate::assert_refused;

#[derive(Component, Clone, Debug, PartialEq)]
struct Bell {
    centre: f64,
    normalization: f64,
    sigma: f64,
}

fn uniform(id: u64) -> Value {
    json!({"type": "Uniform", "id": id, "lower_limit": 0.0, "upper_limit": 1.0})
}

fn compound(kind: &str, left: Value, right: Value) -> Value {
    json!({"type": "compound", "compound_type": kind, "left": left, "right": right})
}

fn class(arguments: Value) -> Value {
    json!({"class_path": "lines.Line", "type": "model", "arguments": arguments})
}

fn read<T: Component>(document: &Value) -> autofit::Result<Model<T>> {
    Model::from_json(&document.to_string().replace(r#""∞""#, "Infinity"))
}

#[test]
fn shared_priors_are_ties_and_priors_in_formulas_are_extra() {
    let scaled = compound("MultiplePrior", uniform(9), json!(2.0));
    let sum = compound("SumPrior", scaled, uniform(4));
    let absolute =
        json!({"type": "modified", "modified_type": "AbsolutePrior", "name": "a", "prior": sum});
    let mut document =
        class(json!({"centre": absolute, "normalization": uniform(4), "sigma": uniform(4)}));
    document["assertions"] = json!([{
        "type": "compound", "compound_type": "CompoundAssertion",
        "assertion_1": compound("GreaterThanLessThanAssertion", uniform(9), uniform(4)),
        "assertion_2": compound("GreaterThanLessThanEqualAssertion", uniform(4), json!(0.9)),
    }]);
    let model = read::<Bell>(&document).unwrap();
    assert_eq!(model.paths(), ["normalization", "extra_0"]);
    let expected = Bell { centre: 1.0, normalization: 0.5, sigma: 0.5 };
    assert_eq!(model.instance_from_vector(&[0.5, 0.25]).unwrap(), expected);
    assert!(model.info().contains("extra_0 < normalization & normalization <= 0.9"));
}

#[test]
fn tuples_lists_and_fixed_instances_are_read() {
    #[derive(Component, Clone, Debug, PartialEq)]
    struct Source {
        centre: (f64, f64),
        bells: Vec<Bell>,
        order: usize,
        band: String,
        flux: f64,
    }
    let fixed = json!({"normalization": 2.0, "sigma": 3, "centre": 1.0});
    let document = class(json!({
        "centre": {"type": "tuple_prior", "arguments": {"centre_1": 2.0, "centre_0": uniform(1)}},
        "bells": {"type": "collection", "arguments": {
            "0": {"type": "instance", "class_path": "lines.Bell", "arguments": fixed},
        }},
        "order": {"type": "Constant", "value": 3.0},
        "band": "Infinity and NaN",
        "flux": {"type": "Gaussian", "id": 2, "mean": 1.0, "sigma": 2.0, "lower_limit": 0.0, "upper_limit": "∞"},
    }));
    let model = read::<Source>(&document).unwrap();
    let half_open = Prior::gaussian(1.0, 2.0).with_limits(0.0, f64::INFINITY);
    assert_eq!(model.get("flux").unwrap(), Assignment::Free(half_open));
    let bells = vec![Bell { centre: 1.0, normalization: 2.0, sigma: 3.0 }];
    let expected =
        Source { centre: (0.5, 2.0), bells, order: 3, band: "Infinity and NaN".into(), flux: 7.0 };
    assert_eq!(model.instance_from_vector(&[0.5, 7.0]).unwrap(), expected);
}

#[test]
fn columns_named_after_tuples_and_python_variables_find_their_parameters() {
    let line = compound("SumPrior", compound("MultiplePrior", uniform(8), json!(10.0)), uniform(7));
    let centre = json!({"type": "tuple_prior", "arguments": {"centre_0": uniform(1)}});
    let model = read::<Instance>(&class(json!({"centre": centre, "sigma": line}))).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("samples.csv");
    let header = "centre_0,sigma.intercept,sigma.self.slope,log_likelihood,weight";
    std::fs::write(&file, format!("{header}\n0.125,0.25,0.5,-1.0,1.0\n")).unwrap();
    let best = Samples::load_csv(&model, &file).unwrap().max_log_likelihood();
    assert_eq!((best.get("centre.0").unwrap(), best.get("sigma").unwrap()), (0.125, 5.25));
}

#[test]
fn what_is_not_understood_is_an_error() {
    let mut tilted = uniform(2);
    tilted["tilt"] = json!(1.0);
    let wider = json!({"type": "Uniform", "id": 1, "lower_limit": 0.0, "upper_limit": 2.0});
    let shape = json!({"type": "tuple", "values": [1_000_000, 1_000_000]});
    let faults = [
        (json!({"type": "Deferred"}), "\"Deferred\""),
        (json!({"type": "LogGaussian", "id": 3}), "mean and sigma"),
        (compound("ModPrior", uniform(1), json!(2.0)), "\"ModPrior\""),
        (tilted, "\"tilt\""),
        (wider, "id 1"),
        (json!({"type": "array", "arguments": {"shape": shape, "prior_0_0": 1.0}}), "1 elements"),
    ];
    for (fault, phrase) in faults {
        let document = class(json!({"a": uniform(1), "b": fault}));
        assert_refused(read::<Instance>(&document), &["`b`", phrase]);
    }
}

fn reference(file: &str) -> PathBuf {
    let folder = std::env::var_os("AUTOFIT_REFERENCE").expect("set AUTOFIT_REFERENCE");
    PathBuf::from(folder).join("pyautofit-output").join(file)
}

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn reference_arithmetic_and_assertion() {
    let model = Model::<Bell>::load(reference("models/arithmetic_and_assertion.json")).unwrap();
    assert_eq!(model.paths(), ["normalization", "sigma"]);
    assert_eq!(model.instance_from_vector(&[2.0, 6.0]).unwrap().centre, 8.0);
    assert!(model.log_prior(&[2.0, 6.0]).unwrap().is_finite());
    assert_eq!(model.log_prior(&[2.0, 4.0]).unwrap(), f64::NEG_INFINITY);
}

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn reference_collection_with_array() {
    #[derive(Component, Clone)]
    struct Both {
        gaussian: Bell,
        array: Array2<f64>,
    }
    let model = Model::<Both>::load(reference("models/collection_with_array.json")).unwrap();
    let both = model.instance_from_vector(&[50.0, 9.0, 2.0, 3.0, 4.0, 5.0, 6.0]).unwrap();
    assert_eq!(both.gaussian, Bell { centre: 50.0, normalization: 9.0, sigma: 2.0 });
    assert_eq!(both.array, array![[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]]);
}

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn reference_linked_model() {
    let file = "output/complex/linked/bc2e0dc7c9657d83c63ba82aff866d7d/files/model.json";
    let model = Model::<Instance>::load(reference(file)).unwrap();
    assert_eq!(model.total_free_parameters(), 4);
    assert_eq!(
        model.get("exponential.centre").unwrap(),
        Assignment::Tied(param("gaussian.centre"))
    );
    assert_eq!(model.get("gaussian.sigma").unwrap(), Assignment::Fixed(10.0));
    assert!(model.info().contains("0 < exponential.rate"));
    assert_eq!(Model::<Instance>::from_json(&model.to_json()).unwrap(), model);
}
