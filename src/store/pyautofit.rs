//! Reads the files that PyAutoFit writes.

use serde_json::{Map, Value};

use super::encoding::{damaged, parse_python_json};
use super::parameter_names::{free_columns, free_indices};
use super::place::FitFiles;
use super::{Address, FitRecord, ModelCache, StoredSearch, layout, normalize_prefix, samples_csv};
use crate::error::Result;
use crate::model::{Model, Plan, json_number};
use crate::samples::{Draws, QuantitySummary, Samples, SamplesSummary, SummaryNumbers};

/// Whether these files are PyAutoFit's, whose search names a Python class.
pub(super) fn is_pyautofit_output(files: &mut FitFiles) -> Result<bool> {
    let search = files.optional(layout::SEARCH, parse_python_json)?;
    Ok(search.is_some_and(|search| search["class_path"].is_string()))
}

pub(super) fn address(search: &[u8]) -> Result<Address> {
    let arguments = &strip_type_wrappers(parse_python_json(search)?)["arguments"];
    let paths = &arguments["paths"]["arguments"];
    let text = |key| paths[key].as_str().or(arguments[key].as_str()).unwrap_or_default().to_owned();
    Ok(Address {
        path_prefix: normalize_prefix(&text("path_prefix")),
        unique_tag: text("unique_tag"),
        name: text("name"),
        identifier: text("identifier"),
    })
}

pub(super) fn read_record(files: &mut FitFiles, models: &mut ModelCache) -> Result<FitRecord> {
    let (mut address, search) =
        files.required(layout::SEARCH, |text| Ok((address(text)?, search(text)?)))?;
    if address.identifier.is_empty() {
        address.identifier = super::digest(&files.read(layout::IDENTIFIER)?.unwrap_or_default());
    }
    let model = read_model(files, models)?;
    let is_complete = files.read(layout::COMPLETED)?.is_some();
    let summary = match is_complete {
        true => Some(files.required(layout::SUMMARY, arguments)?),
        false => files.optional(layout::SUMMARY, arguments)?,
    };
    let summary =
        summary.map(|summary| read_summary(files, &model, &search, &summary)).transpose()?;
    Ok(FitRecord {
        address,
        search,
        info: files
            .optional(layout::INFO, parse_python_json)?
            .map_or(Value::Null, strip_type_wrappers),
        is_complete,
        summary,
        run: None,
        probes: Vec::new(),
        model,
    })
}

fn read_model(files: &mut FitFiles, models: &mut ModelCache) -> Result<Model> {
    let text =
        files.required(layout::MODEL, |text| String::from_utf8(text.into()).map_err(damaged))?;
    let info = if text.contains("LogGaussian") { files.read(layout::MODEL_INFO)? } else { None };
    let info = info.unwrap_or_default();
    let parse = || Model::from_pyautofit(&text, &String::from_utf8_lossy(&info));
    let model = models.get(&[text.as_bytes(), &info].concat(), parse);
    model.map_err(|error| files.file_error(layout::MODEL, error))
}

pub(super) fn read_samples(
    files: &mut FitFiles,
    model: &Model,
    samples_info: &Value,
) -> Result<Option<Samples>> {
    let plan = model.plan()?;
    files.optional(layout::SAMPLES_CSV, |text| {
        let mut draws = samples_csv::from_csv(text, &plan)?;
        // PyAutoFit gives all of an optimiser's steps weight 1, but they are not posterior samples.
        // Give weight only to the best.
        if has_class(samples_info, ".Samples") {
            let peak = draws.log_likelihoods.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            draws.weights = draws.log_likelihoods.iter().map(|&at| f64::from(at == peak)).collect();
        }
        Samples::new(model, Draws { log_evidence: finite(&samples_info["log_evidence"]), ..draws })
    })
}

fn has_class(samples_info: &Value, end: &str) -> bool {
    samples_info["class_path"].as_str().is_some_and(|class| class.ends_with(end))
}

/// For each free parameter, its row in PyAutoFit's covariance, which follows the order of its samples.
pub(super) fn parameter_order(files: &mut FitFiles, plan: &Plan) -> Result<Vec<usize>> {
    files.required(layout::SUMMARY, |text| {
        free_columns(plan, &names(sample(&arguments(text)?, BEST)))
    })
}

/// Removes the wrappers that PyAutoFit puts around Python's containers and NumPy's numbers.
pub(super) fn strip_type_wrappers(value: Value) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(strip_type_wrappers).collect(),
        Value::Object(mut map) => {
            let (content, size) = match map.get("type").and_then(Value::as_str) {
                Some("dict") => ("arguments", 2),
                Some("tuple" | "list") => ("values", 2),
                Some("path") => ("path", 2),
                Some("ndarray") => ("array", 3),
                Some("np.number") => ("value", 3),
                _ => ("", 0),
            };
            match map.get_mut(content).map(Value::take) {
                Some(inner) if map.len() <= size => strip_type_wrappers(inner),
                taken => {
                    map.extend(taken.map(|inner| (content.to_owned(), inner)));
                    map.into_iter().map(|(key, item)| (key, strip_type_wrappers(item))).collect()
                }
            }
        }
        scalar => scalar,
    }
}

fn search(text: &[u8]) -> Result<StoredSearch> {
    let mut search = strip_type_wrappers(parse_python_json(text)?);
    let class = search["class_path"].as_str().unwrap_or_default();
    let search_type = class.rsplit('.').next().unwrap_or_default().to_owned();
    let mut settings = search["arguments"].take();
    settings.as_object_mut().map(|settings| settings.shift_remove("paths"));
    Ok(StoredSearch { search_type, settings })
}

fn arguments(text: &[u8]) -> Result<Value> {
    let arguments =
        strip_type_wrappers(parse_python_json(text)?).get_mut("arguments").map(Value::take);
    arguments.filter(Value::is_object).ok_or_else(|| damaged("it has no arguments"))
}

const BEST: &str = "max_log_likelihood_sample";
const MEDIAN: &str = "median_pdf_sample";

fn sample<'a>(summary: &'a Value, which: &str) -> &'a Value {
    &summary[which]["arguments"]["kwargs"]
}

fn names(by_path: &Value) -> Vec<&str> {
    by_path.as_object().into_iter().flat_map(Map::keys).map(String::as_str).collect()
}

fn finite(value: &Value) -> Option<f64> {
    value.as_f64().filter(|number| number.is_finite())
}

/// One quantity's values from the four parts of a summary. An optimiser gives only the best fit.
fn spread([best, median, one_sigma, three_sigma]: [&Value; 4]) -> QuantitySummary {
    let number = |value| json_number(value).unwrap_or(f64::NAN);
    QuantitySummary {
        best: number(best),
        median: number(median),
        one_sigma: [number(&one_sigma[0]), number(&one_sigma[1])],
        three_sigma: [number(&three_sigma[0]), number(&three_sigma[1])],
    }
}

fn parts(summary: &Value) -> [&Value; 4] {
    [
        sample(summary, BEST),
        sample(summary, MEDIAN),
        &summary["values_at_sigma_1"],
        &summary["values_at_sigma_3"],
    ]
}

fn without_limits(spread: QuantitySummary) -> QuantitySummary {
    QuantitySummary { one_sigma: [f64::NAN; 2], three_sigma: [f64::NAN; 2], ..spread }
}

fn read_summary(
    files: &mut FitFiles,
    model: &Model,
    search: &StoredSearch,
    summary: &Value,
) -> Result<SamplesSummary> {
    let plan = model.plan()?;
    let samples_info = files.optional(layout::SAMPLES_INFO, parse_python_json)?.unwrap_or_default();
    let mut free =
        free_spreads(&plan, summary).map_err(|error| files.file_error(layout::SUMMARY, error))?;
    // For MCMC, PyAutoFit's "1σ" runs from the 32nd to the 68th percentile, which is 0.48σ.
    let is_mcmc = has_class(&samples_info, ".SamplesMCMC") || search.is_pyautofit_mcmc();
    // If one sample has nearly all the weight, PyAutoFit reports the best fit as the median, and
    // the range of the last samples as every interval.
    let is_collapsed = !is_mcmc && free.iter().all(|spread| spread.median == spread.best);
    if is_mcmc || is_collapsed {
        free.iter_mut().for_each(|spread| *spread = without_limits(*spread));
    }

    // Limits that the summary lacks are computed from the samples. It has none for formulas.
    let free_indices = free_indices(&plan);
    let given = |slot: usize| free_indices[slot].map(|parameter| free[parameter]);
    let lacks_limits = |slot: usize| {
        !plan.is_fixed(slot) && given(slot).is_none_or(|spread| spread.one_sigma[0].is_nan())
    };
    let has_posterior = !is_collapsed && !free.iter().any(|spread| spread.median.is_nan());
    let mut from_samples = None;
    if has_posterior && (0..free_indices.len()).any(lacks_limits) {
        from_samples = read_samples(files, model, &samples_info)?.map(|samples| samples.summary());
    }
    let from_samples = from_samples.as_ref().map(SamplesSummary::numbers);
    let mut at_best = vec![0.0; free_indices.len()];
    plan.expand(&free.iter().map(|spread| spread.best).collect::<Vec<_>>(), &mut at_best);
    let value = |(slot, best): (usize, f64)| match from_samples {
        _ if plan.is_fixed(slot) => QuantitySummary::exactly(best),
        Some(numbers) if lacks_limits(slot) => QuantitySummary { best, ..numbers.values[slot] },
        _ => given(slot).unwrap_or(QuantitySummary { best, ..QuantitySummary::exactly(f64::NAN) }),
    };
    let rows = |text: &[u8]| Ok(text.trim_ascii().iter().filter(|byte| **byte == b'\n').count());
    let total_samples = match samples_info["total_samples"].as_u64() {
        Some(total) => total as usize,
        None => files.optional(layout::SAMPLES_CSV, rows)?.unwrap_or(0),
    };
    let numbers = SummaryNumbers {
        values: at_best.into_iter().enumerate().map(value).collect(),
        latents: read_latents(files, &plan, is_mcmc)?,
        max_log_likelihood: json_number(&summary[BEST]["arguments"]["log_likelihood"])
            .unwrap_or(f64::NAN),
        log_evidence: finite(&summary["log_evidence"]),
        log_evidence_error: None,
        effective_sample_size: f64::NAN,
        total_samples,
        is_laplace: false,
    };
    SamplesSummary::new(model, numbers).map_err(|error| files.file_error(layout::SUMMARY, error))
}

fn read_latents(
    files: &mut FitFiles,
    plan: &Plan,
    is_mcmc: bool,
) -> Result<Vec<(String, QuantitySummary)>> {
    let summary = files.optional(layout::LATENT_SUMMARY, arguments)?.unwrap_or_default();
    // If this file exists, PyAutoFit summarised the latents with its too narrow MCMC percentiles.
    // Otherwise it used a few draws.
    let are_too_narrow = is_mcmc && files.read(layout::LATENT_CSV)?.is_some();
    let mut latents = Vec::new();
    for name in names(sample(&summary, BEST)) {
        if !plan.value_paths().iter().any(|path| path == name) {
            let spread = spread(parts(&summary).map(|part| &part[name]));
            latents
                .push((name.into(), if are_too_narrow { without_limits(spread) } else { spread }));
        }
    }
    Ok(latents)
}

/// One part of a summary may call a shared prior by one of its paths, and the next by another.
fn free_spreads(plan: &Plan, summary: &Value) -> Result<Vec<QuantitySummary>> {
    let mut by_parameter = vec![[&Value::Null; 4]; plan.dim()];
    for (index, part) in parts(summary).into_iter().enumerate() {
        let names = names(part);
        if index == 0 || !names.is_empty() {
            for (found, column) in by_parameter.iter_mut().zip(free_columns(plan, &names)?) {
                found[index] = &part[names[column]];
            }
        }
    }
    Ok(by_parameter.into_iter().map(spread).collect())
}
