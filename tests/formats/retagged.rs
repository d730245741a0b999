//! A batch of one formula fit, whose folder in `v2/retagged` was then given another tag.

use std::path::Path;

use autofit::Result;
use autofit::prelude::*;

use crate::{fixtures_of, named, new_fixtures};

const FOLDER: &str = "retagged";
const LINE: &str = "a + b * x";

/// The residuals of 1 + 2x are ±0.5, and orthogonal to both terms. So that is the best line.
fn fit_batch(tag: &str, folder: &Path) -> Result<()> {
    let (x, y) = (array![-3.0, -1.0, 1.0, 3.0], array![-4.5, -1.5, 2.5, 7.5]);
    let analysis = CurveFit::new(&Dataset::new(x, y, Some(Array1::from_elem(4, 0.5)))?)?;
    let search = LeastSquares::new().draws(100).start_at([("a", 0.0), ("b", 1.0)]);
    let search = named(search, "line").unique_tag(tag).output_dir(folder.join(FOLDER));
    let batch = search.fit_sequential(&Model::formula(LINE)?, [("star", analysis)])?;
    assert_eq!(batch.failures(), []);
    Ok(())
}

fn stored(folder: &Path) -> Result<Aggregator> {
    Aggregator::from_directory(folder.join(FOLDER))
}

#[test]
#[ignore = "writes retagged/ into the folder that AUTOFIT_FIXTURES names"]
fn write_retagged_fixture() -> Result<()> {
    fit_batch("night", &new_fixtures())?;
    stored(&new_fixtures())?.retag("dawn/star").map(drop)
}

#[test]
fn a_formula_fit_opens_whole() -> Result<()> {
    let folder = fixtures_of("v2");
    let fit = stored(folder.path())?.fits().next().unwrap()?;
    assert_eq!(fit.model().typed::<Formula>()?, Model::formula(LINE)?);
    let goodness = fit.goodness_of_fit().unwrap();
    assert!((goodness.chi_squared().unwrap() - 4.0).abs() < 1e-9);
    assert_eq!(goodness.degrees_of_freedom(), 2);

    let samples = fit.samples()?;
    // Only the mark of an exact Gaussian gives such quantiles from 100 draws.
    for (name, value, error) in [("a", 1.0, 0.25), ("b", 2.0, 0.5 / 20f64.sqrt())] {
        let estimate = samples.estimate(name, 3.0)?;
        assert!((estimate.lower() - (value - 3.0 * error)).abs() < 1e-6, "{name}: {estimate}");
        assert!((estimate.upper() - (value + 3.0 * error)).abs() < 1e-6, "{name}: {estimate}");
    }
    Ok(())
}

#[test]
fn a_batch_knows_its_fit_by_its_first_tag() -> Result<()> {
    let folder = fixtures_of("v2");
    fit_batch("dawn", folder.path())?;
    assert_eq!(stored(folder.path())?.len()?, 1, "it was fitted again");
    Ok(())
}

#[test]
fn a_newer_first_tag_is_refused() -> Result<()> {
    let folder = fixtures_of("v2");
    let fits = stored(folder.path())?;
    let file = fits.fits().next().unwrap()?.location().join("first_tag.json");
    std::fs::write(&file, r#"{"format": 3}"#)?;
    let error = fits.retag("noon/star").unwrap_err().to_string();
    assert!(error.contains("format version 3") && file.exists(), "{error}");
    Ok(())
}
