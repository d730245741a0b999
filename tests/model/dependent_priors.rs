//! Priors that depend on other parameters: hierarchies, and the priors of whole vectors.

use std::f64::consts::TAU;

use autofit::prelude::*;

use crate::{assert_change_refused, assert_refused, spectrum};

#[derive(Component, Clone, Debug)]
struct Survey {
    #[prior(integer(1, 9))]
    count: f64,
    tau: f64,
    theta: [f64; 2],
    line: [f64; 2],
    edges: [f64; 2],
    shares: [f64; 2],
}

fn survey() -> Model<Survey> {
    let mut model = Model::<Survey>::new();
    let table = Prior::tabulated([0.0, 1.0, 4.0], [1.0, 3.0, 0.0]);
    let student = DependentPrior::student_t(param("count"), param("line"), param("tau") * 2.0);
    let covariance = array![[4.0, 1.0], [1.0, 2.0]];
    model.set("tau", table.with_limits(0.5, f64::INFINITY)).unwrap();
    model.set("theta", student.non_centred()).unwrap();
    model.set("line", DependentPrior::multivariate_normal([1.0, -1.0], &covariance)).unwrap();
    model.set("edges", DependentPrior::ordered(Prior::uniform(0.0, 2.0))).unwrap();
    model.set("shares", DependentPrior::dirichlet([2.0, 3.0])).unwrap();
    model
}

const POINT: [f64; 9] = [3.0, 1.0, 0.5, -4.0, 2.0, -1.0, 0.3, 0.4, 0.25];

#[test]
fn the_density_is_the_product_of_its_parts() {
    let student = |location, value| Prior::student_t(3.0, location, 2.0).log_density(value);
    let normal = -TAU.ln() - 0.5 * 7f64.ln() - 1.0 / 7.0;
    let wanted = -9f64.ln() + (3.0f64 / 5.75).ln() + student(2.0, 0.5) + student(-1.0, -4.0);
    let wanted = wanted + normal + 0.5f64.ln() + Prior::beta(2.0, 3.0).log_density(0.25);
    assert!((survey().log_prior(&POINT).unwrap() - wanted).abs() < 1e-12);
    assert_eq!(survey().instance_from_vector(&POINT).unwrap().shares, [0.25, 0.75]);
    for (index, value) in [(6, 0.5), (7, 2.1), (8, 1.0), (8, -0.1)] {
        let mut point = POINT;
        point[index] = value;
        assert_eq!(survey().log_prior(&point).unwrap(), f64::NEG_INFINITY);
    }
}

#[test]
fn each_family_is_the_ordinary_prior_of_its_name() {
    let (a, b) = (&param("a"), &param("b"));
    let pairs = [
        (DependentPrior::gaussian(a, b), Prior::gaussian(3.0, 2.0)),
        (DependentPrior::log_gaussian(a, b), Prior::log_gaussian(3.0, 2.0)),
        (DependentPrior::student_t(a, 1, b), Prior::student_t(3.0, 1.0, 2.0)),
        (DependentPrior::cauchy(a, b), Prior::cauchy(3.0, 2.0)),
        (DependentPrior::half_normal(a), Prior::half_normal(3.0)),
        (DependentPrior::half_cauchy(a), Prior::half_cauchy(3.0)),
        (DependentPrior::exponential(a), Prior::exponential(3.0)),
        (DependentPrior::gamma(a, b), Prior::gamma(3.0, 2.0)),
        (DependentPrior::inverse_gamma(a, b), Prior::inverse_gamma(3.0, 2.0)),
        (DependentPrior::beta(a, b), Prior::beta(3.0, 2.0)),
    ];
    for (dependent, ordinary) in pairs {
        let mut model = Model::<[f64; 1]>::new();
        model.add_parameter("a", 3.0).unwrap();
        model.add_parameter("b", 2.0).unwrap();
        model.set("0", dependent).unwrap();
        assert_eq!(Model::from_json(&model.to_json()).unwrap(), model);
        for unit in [1e-6, 0.3, 0.999] {
            let value = model.vector_from_unit_vector(&[unit]).unwrap()[0];
            assert!((value / ordinary.value_at(unit) - 1.0).abs() < 1e-9, "{ordinary}");
        }
        for value in [-1.0, 0.2, 7.0] {
            let (found, wanted) = (model.log_prior(&[value]).unwrap(), ordinary.log_density(value));
            assert!(found == wanted || (found - wanted).abs() < 1e-12, "{ordinary} at {value}");
        }
    }
}

#[test]
fn the_second_version_reads_as_written_and_is_written_only_if_needed() {
    let text = include_str!("../formats/v2/model.json");
    assert_eq!(Model::<Survey>::from_json(text).unwrap(), survey());
    let parse = |text: &str| text.parse::<autofit::serde_json::Value>().unwrap().to_string();
    assert_eq!(parse(&survey().to_json()), parse(text));

    let mut old = spectrum(1);
    old.set("peaks.0.sigma", Prior::half_cauchy(1.0)).unwrap();
    assert!(old.to_json().contains(r#""version": 1"#));

    let faults = [
        (r#""next": "edges.1""#, r#""next": "edges.7""#, "edges.7"),
        (r#""next": "edges.1""#, r#""next": "shares.1""#, "set all of them again"),
        (r#""length": 2"#, r#""length": 4000000000"#, "set all of them again"),
        ("[1.0, 2.0]", "[9.0, 2.0]", "positive definite"),
        ("[1.0, 2.0]", "[]", "set all of them again"),
        ("dirichlet", "simplex", "no family"),
    ];
    for (sound, faulty, phrase) in faults {
        let model = Model::<Survey>::from_json(&text.replace(sound, faulty));
        assert_refused(model.and_then(|model| model.check()), &[phrase]);
    }
}

#[test]
fn a_sub_model_takes_all_that_its_priors_need() {
    let part = survey().part("theta.1").unwrap();
    assert_eq!(part.paths(), ["", "count", "line.1", "tau", "line.0"]);
    part.check().unwrap();

    let mut both: Model = Model::new();
    both.add("a", survey()).and_then(|()| both.add("b", survey())).unwrap();
    both.put("b.shares", survey().part("shares").unwrap()).unwrap();
    let twice = 2.0 * survey().log_prior(&POINT).unwrap();
    assert!((both.log_prior(&[POINT, POINT].concat()).unwrap() - twice).abs() < 1e-12);
    assert_eq!(both.part("b").unwrap(), survey().untyped());
}

#[test]
fn stars_match_as_in_ties_and_gather_a_vector() {
    let mut model = spectrum(3);
    model.set("peaks.*.centre", DependentPrior::ordered(Prior::uniform(0.0, 100.0))).unwrap();
    model.set("peaks.*.height", DependentPrior::half_normal(param("peaks.*.sigma"))).unwrap();
    assert_eq!(
        model.get("peaks.2.height").unwrap().to_string(),
        "half_normal(sigma = peaks.2.sigma)"
    );
    for seed in 0..20 {
        assert!(model.random_instance(seed).unwrap().peaks.is_sorted_by_key(|peak| peak.centre));
    }
    assert_change_refused(&model, |m| m.resize("peaks", 2), &["still in use", "peaks.2.centre"]);

    let mut rows = Model::<[[f64; 3]; 2]>::new();
    rows.set("*", DependentPrior::dirichlet([1.0; 3])).unwrap();
    assert_eq!(rows.paths(), ["0.0", "0.1", "1.0", "1.1"]);
    assert!(rows.info().contains("1 minus the others"), "{rows}");
}

#[test]
fn mistakes_name_the_path() {
    let normal = |covariance| DependentPrior::multivariate_normal([0.0, 0.0], &covariance);
    let faults = [
        ("theta", DependentPrior::gaussian(param("mu"), 1.0), "unknown path `mu`"),
        ("theta", DependentPrior::gaussian("tau", 1.0), "param(\"tau\")"),
        ("theta", DependentPrior::gaussian(param("tau"), -1.0), "above 0"),
        ("theta", DependentPrior::beta(param("tau"), 1.0).non_centred(), "non_centred"),
        ("tau", DependentPrior::half_normal(param("theta.0")), "cycle"),
        ("tau", DependentPrior::ordered(Prior::uniform(0.0, 1.0)), "two parameters"),
        ("edges", DependentPrior::ordered(Prior::uniform(1.0, 0.0)), "below the upper"),
        ("edges", DependentPrior::ordered(Prior::integer(0.0, 9.0)), "continuous"),
        ("shares", DependentPrior::dirichlet([1.0; 3]), "3 elements for 2"),
        ("shares", DependentPrior::dirichlet([1.0, f64::NAN]), "above 0"),
        ("shares", DependentPrior::dirichlet([0.01; 2]), "64-bit"),
        ("line", normal(array![[1.0]]), "1 by 1"),
        ("line", normal(array![[1.0, 0.5], [0.0, 1.0]]), "symmetric"),
        ("line", normal(array![[1.0, 1.0], [1.0, 1.0]]), "positive definite"),
    ];
    for (path, prior, phrase) in faults {
        assert_change_refused(&survey(), |m| m.set(path, prior), &[&format!("`{path}`"), phrase]);
    }
    for (path, phrases) in
        [("tau", ["`theta.0`", "always -2"]), ("edges.1", ["`edges.0`", "all of them"])]
    {
        let mut model = survey();
        model.set(path, -1.0).unwrap();
        assert_refused(model.check(), &phrases);
    }
}

#[test]
fn a_long_chain_of_priors_is_followed_and_its_cycle_found() {
    let mut model = Model::<Vec<f64>>::new();
    model.resize("", 500).unwrap();
    model.set("499", Prior::gaussian(7.0, 1.0)).unwrap();
    for step in 0..499 {
        let next = param((step + 1).to_string());
        model.set(step.to_string(), DependentPrior::gaussian(next + 1.0, 1.0)).unwrap();
    }
    assert_eq!(model.instance_from_prior_medians().unwrap()[0], 506.0);
    model.set("499", param("0")).unwrap();
    assert_refused(model.check(), &["`0` → `1` → `2`", "cycle"]);
}
