//! Samples as files: CSV in a folder, and plain floats in a database.

use ndarray::Array2;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::csv::NumericTable;
use super::encoding::{
    JsonFloat, damaged, from_checked_binary, from_value, parse_python_json, parse_versioned,
    to_checked_binary, to_json,
};
use super::layout::{self, FORMAT, Files};
use super::place::FitFiles;
use super::samples_csv::{from_csv, to_csv};
use super::{FitRecord, digest, pyautofit};
use crate::error::Result;
use crate::model::Model;
use crate::samples::{Draws, Samples};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum SamplesEncoding {
    Text,
    Binary,
}

#[derive(Serialize, Deserialize)]
struct SamplesInfo {
    format: u32,
    total_samples: usize,
    parameters: Vec<String>,
    latents: Vec<String>,
    log_evidence: Option<JsonFloat>,
    log_evidence_error: Option<JsonFloat>,
    /// Only for correlated samples. Otherwise it follows from the weights.
    effective_sample_size: Option<JsonFloat>,
    is_laplace: bool,
    /// The hash of the samples' binary encoding. `None` if they were not stored.
    digest: Option<String>,
}

/// With no `encoding`, only `samples_info.json` is written.
pub(super) fn samples_files(samples: &Samples, encoding: Option<SamplesEncoding>) -> Result<Files> {
    let (draws, columns) = (samples.draws(), samples.latent_columns());
    let binary = encoding.map(|_| to_binary(draws, &columns));
    let info = SamplesInfo {
        format: FORMAT,
        total_samples: draws.weights.len(),
        parameters: samples.plan().free_paths().to_vec(),
        latents: samples.latent_names(),
        log_evidence: draws.log_evidence.map(JsonFloat),
        log_evidence_error: draws.log_evidence_error.map(JsonFloat),
        effective_sample_size: draws.effective_sample_size.map(JsonFloat),
        is_laplace: draws.is_laplace,
        digest: binary.as_deref().map(digest),
    };
    let mut files = Files::from([(layout::SAMPLES_INFO.into(), to_json(&json!(info)))]);
    let Some(binary) = binary else { return Ok(files) };
    if let Some(history) = &draws.history {
        files.insert(layout::HISTORY.into(), to_checked_binary(history)?);
    }
    if encoding == Some(SamplesEncoding::Binary) {
        files.insert(layout::SAMPLES_BINARY.into(), binary);
        return Ok(files);
    }
    files.insert(layout::SAMPLES_CSV.into(), to_csv(samples.plan(), draws));
    if !columns.is_empty() {
        let cells =
            (0..info.total_samples).flat_map(|row| columns.iter().map(move |column| column[row]));
        let table =
            NumericTable { headings: info.latents, width: columns.len(), cells: cells.collect() };
        files.insert(layout::LATENT_CSV.into(), table.to_csv());
    }
    Ok(files)
}

/// None if the fit was stored without its samples.
pub(super) fn read_samples(files: &mut FitFiles, record: &FitRecord) -> Result<Option<Samples>> {
    let model = &record.model;
    let samples_info = files.optional(layout::SAMPLES_INFO, parse_python_json)?.unwrap_or_default();
    if samples_info["format"].is_null() && pyautofit::is_pyautofit_output(files)? {
        return pyautofit::read_samples(files, model, &samples_info);
    }
    // A PyAutoFit fit that had no samples when it was imported.
    if samples_info.is_null() && record.run.is_none() {
        return Ok(None);
    }
    let info: SamplesInfo =
        files.required(layout::SAMPLES_INFO, |text| from_value(&parse_versioned(text)?))?;
    let Some(expected) = info.digest else { return Ok(None) };
    let (plan, width) = (model.plan()?, info.latents.len());
    let unchanged = |binary: &[u8]| match digest(binary) == expected {
        true => Ok(()),
        false => Err(damaged("its numbers are not those that were written")),
    };
    let binary = files.optional(layout::SAMPLES_BINARY, |binary| {
        unchanged(binary)?;
        Ok(from_binary(binary, plan.dim(), width))
    })?;
    let (draws, latents) = match binary {
        Some(columns) => columns,
        None => {
            let latents = read_latents(files, width, info.total_samples)?;
            let draws = files.required(layout::SAMPLES_CSV, |text| {
                let draws = from_csv(text, &plan)?;
                if draws.weights.len() != info.total_samples {
                    return Err(damaged(format!("it should have {} rows", info.total_samples)));
                }
                unchanged(&to_binary(&draws, &latents)).map(|()| draws)
            })?;
            (draws, latents)
        }
    };
    let draws = Draws {
        log_evidence: info.log_evidence.map(|number| number.0),
        log_evidence_error: info.log_evidence_error.map(|number| number.0),
        effective_sample_size: info.effective_sample_size.map(|number| number.0),
        is_laplace: info.is_laplace,
        history: files.optional(layout::HISTORY, from_checked_binary)?,
        ..draws
    };
    let samples =
        Samples::new(model, draws).and_then(|samples| samples.with_latents(info.latents, latents));
    samples.map(Some).map_err(|error| files.file_error(layout::SAMPLES_INFO, error))
}

fn read_latents(files: &mut FitFiles, width: usize, rows: usize) -> Result<Vec<Vec<f64>>> {
    if width == 0 {
        return Ok(Vec::new());
    }
    files.required(layout::LATENT_CSV, |text| {
        let table = NumericTable::from_csv(text, true)?;
        if (table.width, table.rows().count()) != (width, rows) {
            return Err(damaged(format!("it should have {rows} rows of {width}")));
        }
        Ok((0..width).map(|column| table.rows().map(|row| row[column]).collect()).collect())
    })
}

/// A row of little-endian floats for each sample: free parameters, log likelihood, weight, latents.
fn to_binary(draws: &Draws, latents: &[Vec<f64>]) -> Vec<u8> {
    let rows = draws.weights.len();
    let mut binary = Vec::with_capacity(8 * (draws.parameters.len() + rows * (2 + latents.len())));
    for row in 0..rows {
        let dim = draws.parameters.len() / rows;
        let point = &draws.parameters[row * dim..][..dim];
        let statistics = [draws.log_likelihoods[row], draws.weights[row]];
        for &number in
            point.iter().chain(&statistics).chain(latents.iter().map(|latent| &latent[row]))
        {
            // Use one canonical NaN, since CSV loses a NaN's bits and the digest must still match.
            binary.extend(
                if number.is_nan() { 0x7ff8 << 48 } else { number.to_bits() }.to_le_bytes(),
            );
        }
    }
    binary
}

fn from_binary(binary: &[u8], dim: usize, latent_count: usize) -> (Draws, Vec<Vec<f64>>) {
    let cells: Vec<f64> =
        binary.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect();
    let rows = || cells.chunks_exact(dim + 2 + latent_count);
    let column = |index: usize| rows().map(|row| row[index]).collect();
    let draws = Draws {
        parameters: rows().flat_map(|row| &row[..dim]).copied().collect(),
        log_likelihoods: column(dim),
        weights: column(dim + 1),
        ..Draws::default()
    };
    (draws, (0..latent_count).map(|latent| column(dim + 2 + latent)).collect())
}

pub(super) fn covariance_file(covariance: &Array2<f64>) -> Vec<u8> {
    let cells = covariance.iter().copied().collect();
    NumericTable { headings: Vec::new(), width: covariance.ncols(), cells }.to_csv()
}

pub(super) fn read_covariance(files: &mut FitFiles, model: &Model) -> Result<Option<Array2<f64>>> {
    let plan = model.plan()?;
    let dim = plan.dim();
    let is_pyautofits = pyautofit::is_pyautofit_output(files)?;
    let square = |text: &[u8]| {
        // PyAutoFit leaves the file empty for one parameter, and writes a lone 1 for one sample.
        if is_pyautofits && !text.contains(&b',') {
            return Ok(None);
        }
        let table = NumericTable::from_csv(text, false)?;
        let square =
            Array2::from_shape_vec((table.width, dim), table.cells).ok().filter(Array2::is_square);
        square.map(Some).ok_or_else(|| damaged(format!("it should have {dim} rows of {dim}")))
    };
    let Some(covariance) = files.optional(layout::COVARIANCE, square)?.flatten() else {
        return Ok(None);
    };
    if !is_pyautofits {
        return Ok(Some(covariance));
    }
    let order = pyautofit::parameter_order(files, &plan)?;
    Ok(Some(Array2::from_shape_fn((dim, dim), |(row, column)| {
        covariance[[order[row], order[column]]]
    })))
}
