//! The Rust half of `scripts/interop_results.py`: fits in every export, with our own numbers.

use std::fs;
use std::path::PathBuf;

use autofit::Result;
use autofit::prelude::*;
use autofit::serde_json::{Map, Value};

use crate::export::{Scene, Survey, nested_runs};

fn folder(name: &str) -> PathBuf {
    let exchange = std::env::var_os("AUTOFIT_INTEROP").expect("run scripts/interop");
    PathBuf::from(exchange).join("results").join(name)
}

fn offer<T>(name: &str, result: &FitResult<T>) -> Result<()> {
    let (folder, samples) = (folder(name), result.samples());
    samples.save_csv(folder.join("samples.csv"))?;
    result.save_getdist(folder.join("fit"))?;
    let is_nested = result.save_anesthetic(folder.join("fit")).is_ok();
    if !folder.join("fit.zarr").exists() {
        result.save_arviz(folder.join("fit.zarr"))?;
    }
    let mut medians = Map::new();
    for path in [samples.paths(), samples.latent_names()].concat() {
        medians.insert(path.clone(), samples.value(path, Statistic::MedianPdf)?.into());
    }
    let chains = samples.chains(&samples.paths()[0]).ok();
    let expected: Value = json!({
        "medians": medians,
        "chains": chains.map(|chains| chains.nrows()),
        "is_nested": is_nested,
        "log_evidence": samples.log_evidence(),
        "log_evidence_error": samples.log_evidence_error(),
        "effective_sample_size": samples.effective_sample_size(),
        "warnings": Vec::from_iter(result.warnings().iter().map(ToString::to_string)),
    });
    Ok(fs::write(folder.join("expected.json"), expected.to_string())?)
}

#[test]
#[ignore = "run by scripts/interop"]
fn interop_nested_runs_are_written() -> Result<()> {
    nested_runs(200)?.iter().try_for_each(|(name, result)| offer(name, result))
}

#[test]
#[ignore = "run by scripts/interop"]
fn interop_other_searches_are_written() -> Result<()> {
    let model = Model::<Scene>::new();
    for (name, result) in [
        ("nuts", Nuts::new().seed(1).quiet().fit(&model, &Survey)?),
        ("emcee", Emcee::new().nwalkers(16).seed(1).quiet().fit(&model, &Survey)?),
        ("smc", Smc::new().seed(1).quiet().fit(&model, &Survey)?),
        ("lbfgs", Lbfgs::new().seed(1).quiet().fit(&model, &Survey)?),
    ] {
        result.save_arviz_with(folder(name).join("fit.zarr"), &Survey)?;
        offer(name, &result)?;
    }
    Ok(())
}
