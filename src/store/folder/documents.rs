//! A record as the JSON and text files of a folder.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::read;
use crate::error::Result;
use crate::model::Model;
use crate::samples::{QuantitySummary, Run, SamplesSummary, SummaryNumbers};
use crate::store::encoding::{
    JsonFloat, damaged, from_json, from_value, parse, parse_versioned, to_json,
};
use crate::store::layout::{self, FORMAT, Files};
use crate::store::place::FitFiles;
use crate::store::{Address, FitRecord, ModelCache, Probe, StoredSearch};

/// What `fit.json` holds beside its format and the address.
#[derive(Deserialize)]
struct FitFile {
    is_complete: bool,
    run: Option<Run>,
    probes: Vec<Probe>,
}

#[derive(Serialize, Deserialize)]
struct SummaryFile {
    max_log_likelihood: JsonFloat,
    log_evidence: Option<JsonFloat>,
    log_evidence_error: Option<JsonFloat>,
    effective_sample_size: JsonFloat,
    total_samples: usize,
    is_laplace: bool,
    values: Map<String, Value>,
    /// Names only. The values are in `latent_summary.json`.
    latents: Vec<String>,
}

#[derive(Deserialize)]
struct SpreadObject {
    best_fit: JsonFloat,
    median: JsonFloat,
    sigma_1: [JsonFloat; 2],
    sigma_3: [JsonFloat; 2],
}

pub(in crate::store) fn record_files(record: &FitRecord) -> Result<Files> {
    let Address { path_prefix, unique_tag, name, identifier } = &record.address;
    let fit = json!({
        "format": FORMAT.max(record.model.file_version()),
        "path_prefix": path_prefix,
        "unique_tag": unique_tag,
        "name": name,
        "identifier": identifier,
        "is_complete": record.is_complete,
        "run": record.run,
        "probes": record.probes,
    });
    let search = json!({ "type": record.search.search_type, "settings": record.search.settings });
    let mut files = vec![
        (layout::FIT, to_json(&fit)),
        (layout::MODEL, record.model.to_json().into_bytes()),
        (layout::SEARCH, to_json(&search)),
        (layout::INFO, to_json(&record.info)),
        (layout::MODEL_INFO, record.model.info().into_bytes()),
    ];
    if let Some(summary) = &record.summary {
        files.push((layout::SUMMARY, to_json(&summary_document(summary)?)));
        let latents = &summary.numbers().latents;
        if !latents.is_empty() {
            let values = spreads(latents.iter().map(|(name, spread)| (name, spread)));
            files.push((layout::LATENT_SUMMARY, to_json(&json!({ "values": values }))));
        }
    }
    if record.is_complete {
        files.push((layout::COMPLETED, Vec::new()));
    }
    Ok(files.into_iter().map(|(name, content)| (name.to_owned(), content)).collect())
}

pub(in crate::store) fn summary_document(summary: &SamplesSummary) -> Result<Value> {
    let numbers = summary.numbers();
    Ok(json!(SummaryFile {
        max_log_likelihood: JsonFloat(numbers.max_log_likelihood),
        log_evidence: numbers.log_evidence.map(JsonFloat),
        log_evidence_error: numbers.log_evidence_error.map(JsonFloat),
        effective_sample_size: JsonFloat(numbers.effective_sample_size),
        total_samples: numbers.total_samples,
        is_laplace: numbers.is_laplace,
        values: spreads(summary.model().plan()?.value_paths().iter().zip(&numbers.values)),
        latents: numbers.latents.iter().map(|(name, _)| name.clone()).collect(),
    }))
}

fn spreads<'a>(
    spreads: impl Iterator<Item = (&'a String, &'a QuantitySummary)>,
) -> Map<String, Value> {
    let object = |spread: &QuantitySummary| {
        json!({
            "best_fit": JsonFloat(spread.best),
            "median": JsonFloat(spread.median),
            "sigma_1": spread.one_sigma.map(JsonFloat),
            "sigma_3": spread.three_sigma.map(JsonFloat),
        })
    };
    spreads.map(|(path, spread)| (path.clone(), object(spread))).collect()
}

/// Whether a power cut left the record empty, as it could when earlier releases did not sync quick
/// fits. Such a fit counts as never written. Some file systems leave zeros instead.
pub(in crate::store) fn is_cut_short(folder: &Path) -> bool {
    matches!(read(folder, layout::FIT), Ok(Some(text)) if text.iter().all(|byte| *byte == 0))
}

pub(in crate::store) fn read_record(
    files: &mut FitFiles,
    models: &mut ModelCache,
) -> Result<FitRecord> {
    let (address, fit): (Address, FitFile) = files.required(layout::FIT, |text| {
        let document = parse_versioned(text)?;
        Ok((from_value(&document)?, from_value(&document)?))
    })?;
    let search = files.required(layout::SEARCH, |text| {
        let search = parse(text)?;
        let search_type = from_value(&search["type"])?;
        Ok(StoredSearch { search_type, settings: search["settings"].clone() })
    })?;
    let model = files.required(layout::MODEL, |text| {
        models.get(text, || Model::from_json(str::from_utf8(text).map_err(damaged)?))
    })?;
    // A copy of a fit of PyAutoFit's has a summary, but no run.
    let has_summary = fit.run.is_some() || files.read(layout::SUMMARY)?.is_some();
    Ok(FitRecord {
        address,
        search,
        info: files.required(layout::INFO, parse)?,
        is_complete: fit.is_complete,
        summary: has_summary.then(|| read_summary(files, &model)).transpose()?,
        run: fit.run,
        probes: fit.probes,
        model,
    })
}

fn read_summary(files: &mut FitFiles, model: &Model) -> Result<SamplesSummary> {
    let plan = model.plan()?;
    let (file, values) = files.required(layout::SUMMARY, |text| {
        let file: SummaryFile = from_json(text)?;
        let values = plan.value_paths().iter().map(|path| spread(file.values.get(path), path));
        let values = values.collect::<Result<_>>()?;
        Ok((file, values))
    })?;
    let mut latents = Vec::new();
    if !file.latents.is_empty() {
        latents = files.required(layout::LATENT_SUMMARY, |text| {
            let document = parse(text)?;
            let named =
                |name: &String| Ok((name.clone(), spread(document["values"].get(name), name)?));
            file.latents.iter().map(named).collect()
        })?;
    }
    let numbers = SummaryNumbers {
        values,
        latents,
        max_log_likelihood: file.max_log_likelihood.0,
        log_evidence: file.log_evidence.map(|number| number.0),
        log_evidence_error: file.log_evidence_error.map(|number| number.0),
        effective_sample_size: file.effective_sample_size.0,
        total_samples: file.total_samples,
        is_laplace: file.is_laplace,
    };
    SamplesSummary::new(model, numbers).map_err(|error| files.file_error(layout::SUMMARY, error))
}

fn spread(object: Option<&Value>, path: &str) -> Result<QuantitySummary> {
    let object = object.ok_or_else(|| damaged(format!("{path} is missing")))?;
    let object: SpreadObject = from_value(object)?;
    Ok(QuantitySummary {
        best: object.best_fit.0,
        median: object.median.0,
        one_sigma: object.sigma_1.map(|number| number.0),
        three_sigma: object.sigma_3.map(|number| number.0),
    })
}
