//! The priors that the first release lacked, in a file of defaults, a model file and a folder.

use std::path::Path;

use autofit::Result;
use autofit::prelude::*;

use crate::{fixtures_of, named, new_fixtures};

#[derive(Component, Clone, Debug)]
#[allow(dead_code, reason = "only its model is used")]
struct Hierarchy {
    #[prior(half_cauchy(2.0))]
    scale: Real,
    #[prior(integer(1, 9))]
    count: f64,
    named: [f64; 8],
    dependent: [Real; 10],
    vectors: [[f64; 2]; 3],
}

fn hierarchy() -> Result<Model<Hierarchy>> {
    let mut model = Model::<Hierarchy>::new();
    let named = [
        Prior::half_normal(1.0),
        Prior::cauchy(1.0, 2.0),
        Prior::student_t(3.0, 1.0, 2.0),
        Prior::exponential(0.5),
        Prior::gamma(2.0, 3.0),
        Prior::inverse_gamma(2.0, 3.0),
        Prior::beta(2.0, 3.0),
        Prior::tabulated([0.0, 1.0, 4.0], [1.0, 3.0, 0.0]),
    ];
    for (index, prior) in named.into_iter().enumerate() {
        model.set(format!("named.{index}"), prior)?;
    }
    let (count, scale) = (&param("count"), &param("scale"));
    let dependent = [
        DependentPrior::gaussian(count, scale).non_centred(),
        DependentPrior::log_gaussian(count, scale),
        DependentPrior::student_t(count, 1.0, scale),
        DependentPrior::cauchy(count, scale),
        DependentPrior::half_normal(scale),
        DependentPrior::half_cauchy(scale),
        DependentPrior::exponential(scale),
        DependentPrior::gamma(count, scale),
        DependentPrior::inverse_gamma(count, scale),
        DependentPrior::beta(count, scale),
    ];
    for (index, prior) in dependent.into_iter().enumerate() {
        model.set(format!("dependent.{index}"), prior)?;
    }
    let covariance = array![[4.0, 1.0], [1.0, 2.0]];
    model.set("vectors.0", DependentPrior::multivariate_normal([1.0, -1.0], &covariance))?;
    model.set("vectors.1", DependentPrior::ordered(Prior::uniform(0.0, 2.0)))?;
    model.set("vectors.2", DependentPrior::dirichlet([2.0, 3.0]))?;
    Ok(model)
}

/// Fails at its first call, which leaves a record with an identifier and a model.
fn start_hierarchy(folder: &Path) -> Result<()> {
    let search = named(DynestyStatic::new(), "hierarchy").output_dir(folder.join("priors"));
    assert!(search.fit(&hierarchy()?, &|_: &Hierarchy| f64::INFINITY).is_err());
    Ok(())
}

#[test]
#[ignore = "writes priors/ into the folder that AUTOFIT_FIXTURES names"]
fn write_prior_fixture() -> Result<()> {
    start_hierarchy(&new_fixtures())
}

#[test]
fn a_model_with_every_new_prior_opens_and_keeps_its_identifier() -> Result<()> {
    let folder = fixtures_of("v2");
    let stored = || Aggregator::from_directory(folder.path().join("priors"));
    let fit = stored()?.fits().next().unwrap()?;
    assert_eq!(fit.model().typed::<Hierarchy>()?, hierarchy()?);
    assert_eq!(Model::load(fit.location().join("files/model.json"))?, hierarchy()?);
    start_hierarchy(folder.path())?;
    assert_eq!(stored()?.len()?, 1, "the same fit has another identifier");
    Ok(())
}

#[test]
fn a_file_of_defaults_opens_unless_it_is_newer() -> Result<()> {
    let text = include_str!("v2/defaults.json");
    let mut expected = Model::<Gaussian>::new();
    expected.set("centre", Prior::integer(1.0, 9.0))?;
    expected.set_label("centre", "k")?;
    expected.set("normalization", 2.5)?;
    expected.set("sigma", Prior::tabulated([0.0, 1.0, 4.0], [1.0, 3.0, 0.0]))?;
    let loaded = Model::<Gaussian>::with_defaults(&Defaults::from_json(text)?)?;
    assert_eq!(loaded.to_json(), expected.to_json());

    let newer = Defaults::from_json(&text.replace(r#""version": 1"#, r#""version": 2"#));
    assert!(newer.unwrap_err().to_string().contains("reads up to version 1"));
    Ok(())
}
