//! Builds whole fits from their rows.

use rusqlite::{OptionalExtension, Row, Statement, params};
use serde_json::Value;

use super::read::address;
use super::{Database, DatabaseError, OpenDatabase};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::samples::{QuantitySummary, SamplesSummary, SummaryNumbers};
use crate::store::encoding::{damaged, from_json, parse};
use crate::store::{
    Address, FitLocation, FitRecord, ModelCache, ReadDepth, StoredFit, StoredSearch,
};

/// A page of fits ends early once it holds this many estimates, so large models stay within memory.
const PAGE_ESTIMATES: usize = 50_000;

/// The columns of `fits` that [`OpenDatabase::model`] and [`summary`] read, at the start of a row.
pub(super) const SUMMARY_COLUMNS: &str = "model_id, total_samples, max_log_likelihood, \
    log_evidence, log_evidence_error, effective_sample_size, is_laplace";
pub(super) const ESTIMATES: &str = "SELECT position, best_fit, median, lower_1, upper_1, lower_3, \
    upper_3, CASE kind WHEN 'latent' THEN path END FROM estimates WHERE fit_id = ?";

impl Database {
    /// The fits of the first few `ids`: at least one, if there is one.
    pub(in crate::store) fn page(
        &self,
        ids: &[i64],
        depth: ReadDepth,
        models: &mut ModelCache,
    ) -> Result<Vec<Result<StoredFit>>> {
        let reader = self.reader()?;
        let (mut page, mut estimates) = (Vec::with_capacity(ids.len()), 0);
        for &id in ids {
            let fit = reader.fit(self, id, depth, models);
            let summary = fit.as_ref().ok().and_then(|fit| fit.record.summary.as_ref());
            estimates += summary.map_or(0, estimate_count);
            page.push(fit);
            if estimates > PAGE_ESTIMATES {
                break;
            }
        }
        Ok(page)
    }
}

impl OpenDatabase {
    pub(in crate::store) fn fit(
        &self,
        database: &Database,
        id: i64,
        depth: ReadDepth,
        models: &mut ModelCache,
    ) -> Result<StoredFit> {
        self.run(|connection| {
            let mut statement = connection.prepare_cached(&format!(
                "SELECT {SUMMARY_COLUMNS}, search_type, is_complete, path_prefix, unique_tag, name,
                    identifier FROM fits WHERE id = ?"
            ))?;
            let mut rows = statement.query([id])?;
            let Some(row) = rows.next()? else {
                let file = self.path.display();
                return Err(
                    Error::store(format!("{file}: the fit with id {id} has been deleted")).into()
                );
            };
            let address = address(row, 9)?;
            let place =
                FitLocation::Database { database: database.clone(), id, address: address.clone() };
            match self.record(id, address, row, depth, models) {
                Ok(record) => Ok(StoredFit::new(record, place)),
                Err(DatabaseError::Autofit(error)) => {
                    Err(Error::store(format!("{place}: {error}")).with_source(error).into())
                }
                Err(DatabaseError::Sqlite(cause)) => Err(damaged(cause).within(place).into()),
            }
        })
    }

    fn record(
        &self,
        id: i64,
        address: Address,
        row: &Row,
        depth: ReadDepth,
        models: &mut ModelCache,
    ) -> Result<FitRecord, DatabaseError> {
        let model = self.model(row, models)?;
        let summary = summary(id, &model, row, &mut *self.connection.prepare_cached(ESTIMATES)?)?;
        let mut record = FitRecord {
            address,
            model,
            search: StoredSearch { search_type: row.get(7)?, settings: Value::Null },
            info: Value::Null,
            is_complete: row.get(8)?,
            summary,
            run: None,
            probes: Vec::new(),
        };
        if depth == ReadDepth::Whole {
            let sql = "SELECT settings, info, coalesce(run, 'null'), probes FROM details WHERE fit_id = ?";
            let texts = |row: &Row| <(String, String, String, String)>::try_from(row);
            let details = self.connection.prepare_cached(sql)?.query_row([id], texts).optional()?;
            let (settings, info, run, probes) =
                details.ok_or_else(|| damaged("its details are missing"))?;
            record.search.settings = parse(settings.as_bytes())?;
            record.info = parse(info.as_bytes())?;
            record.run = from_json(run.as_bytes())?;
            record.probes = from_json(probes.as_bytes())?;
        }
        Ok(record)
    }

    pub(super) fn model(&self, fit: &Row, models: &mut ModelCache) -> Result<Model, DatabaseError> {
        let model_id: i64 = fit.get(0)?;
        Ok(models.get(&model_id.to_le_bytes(), || {
            let json: Vec<String> =
                self.column("SELECT json FROM models WHERE id = ?", params![model_id])?;
            Model::from_json(json.first().ok_or_else(|| damaged("its model is missing"))?)
        })?)
    }
}

/// `None` before the fit's first update. `estimates` is the statement [`ESTIMATES`].
pub(super) fn summary(
    id: i64,
    model: &Model,
    fit: &Row,
    estimates: &mut Statement,
) -> Result<Option<SamplesSummary>, DatabaseError> {
    let Some(total_samples) = fit.get::<_, Option<u32>>(1)? else { return Ok(None) };
    let estimates = estimates.query_map([id], |row| {
        let spread = QuantitySummary {
            best: float(row, 1)?,
            median: float(row, 2)?,
            one_sigma: [float(row, 3)?, float(row, 4)?],
            three_sigma: [float(row, 5)?, float(row, 6)?],
        };
        Ok((row.get::<_, i64>(0)?, row.get::<_, Option<String>>(7)?, spread))
    })?;
    let mut estimates = estimates.collect::<Result<Vec<_>, _>>()?;
    estimates.sort_unstable_by_key(|(position, ..)| *position);
    let (mut values, mut latents) = (Vec::with_capacity(estimates.len()), Vec::new());
    for (_, latent, spread) in estimates {
        match latent {
            Some(name) => latents.push((name, spread)),
            None => values.push(spread),
        }
    }
    let numbers = SummaryNumbers {
        values,
        latents,
        max_log_likelihood: float(fit, 2)?,
        log_evidence: fit.get(3)?,
        log_evidence_error: fit.get(4)?,
        effective_sample_size: float(fit, 5)?,
        total_samples: total_samples as usize,
        is_laplace: fit.get(6)?,
    };
    Ok(Some(SamplesSummary::new(model, numbers).map_err(damaged)?))
}

pub(super) fn estimate_count(summary: &SamplesSummary) -> usize {
    summary.numbers().values.len() + summary.numbers().latents.len()
}

/// SQLite stores NaN as NULL.
fn float(row: &Row, column: usize) -> rusqlite::Result<f64> {
    Ok(row.get::<_, Option<f64>>(column)?.unwrap_or(f64::NAN))
}
