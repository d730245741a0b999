use autofit::prelude::*;
use autofit::serde_json::Value;

use crate::{Peak, Spectrum, assert_refused};

fn document(types: Value) -> String {
    json!({"format": "autofit-defaults", "version": 1, "types": types}).to_string()
}

#[test]
fn a_file_overrides_priors_and_labels_in_later_elements_too() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("defaults.json");
    let centre = json!({"prior": {"family": "uniform", "lower": 0, "upper": 300}, "label": "x_0"});
    let types = json!({"Peak": {"centre": centre, "sigma": {"fixed": 2.5}}, "Unused": {"a": {}}});
    std::fs::write(&file, document(types)).unwrap();

    let mut model = Model::<Spectrum>::with_defaults(&Defaults::load(&file).unwrap()).unwrap();
    model.resize("*", 1).unwrap();
    assert_eq!(model.labels().unwrap(), ["x_0", "height", "baseline_{0}"]);
    let peak = &model.instance_from_prior_medians().unwrap().peaks[0];
    assert_eq!((peak.centre, peak.sigma), (150.0, 2.5));
    assert_eq!(Model::<Peak>::new().instance_from_prior_medians().unwrap().centre, 50.0);
}

#[test]
fn defaults_that_a_collection_could_not_use_are_refused() {
    let defaults =
        Defaults::from_json(&document(json!({"Peak": {"sigma": {"fixed": 1}}}))).unwrap();
    assert_refused(Model::<Collection<Peak>>::with_defaults(&defaults), &["its own"]);
}

#[test]
fn a_slip_in_the_file_is_never_passed_over() {
    let reversed = json!({"family": "uniform", "lower": 1, "upper": 0});
    let slips = [
        (json!({"Peak": {"center": {"fixed": 1}}}), "`centre`"),
        (json!({"Peek": {"centre": {"fixed": 1}}}), "Peak"),
        (json!({"Peak": {"centre": {"lable": "x"}}}), "\"lable\""),
        (json!({"Peak": {"centre": {"prior": reversed}}}), "`Peak.centre`"),
    ];
    for (types, phrase) in slips {
        let defaults = Defaults::from_json(&document(types));
        assert_refused(
            defaults.and_then(|found| Model::<Spectrum>::with_defaults(&found)),
            &[phrase],
        );
    }
}
