//! Writing a fit's rows. The caller holds the transaction.
//!
//! Every statement names its columns, so that a later release can add others.

use rusqlite::types::Value as SqlValue;
use rusqlite::{Connection, OptionalExtension, params};
use serde_json::{Value, json};

use super::{DatabaseError, OpenDatabase};
use crate::model::Model;
use crate::samples::SamplesSummary;
use crate::store::layout::{FIRST_TAG, is_attachment};
use crate::store::{Address, EncodedFit, FitRecord, digest, info_entries};

/// Writes a whole fit, in place of any at its address. `origin` is where it was imported from.
pub(in crate::store) fn write_fit(
    db: &OpenDatabase,
    entry: &EncodedFit,
    origin: Option<&str>,
) -> Result<(), DatabaseError> {
    let EncodedFit { record, files, keeps_attachments } = entry;
    let existing = db.ids_at(&record.address)?.first().copied();
    let id = index(db, existing, record)?;
    let run = record.run.as_ref().map(|run| json!(run).to_string());
    let probes = json!(record.probes).to_string();
    let (settings, info) = (record.search.settings.to_string(), record.info.to_string());
    let connection = &db.connection;
    execute(
        connection,
        "REPLACE INTO details (fit_id, settings, info, run, probes, origin) VALUES (?, ?, ?, ?, ?, ?)",
        params![id, settings, info, run, probes, origin],
    )?;
    for name in db.file_names(id)? {
        if name != FIRST_TAG && !(*keeps_attachments && is_attachment(&name)) {
            execute(
                connection,
                "DELETE FROM files WHERE fit_id = ? AND name = ?",
                params![id, name],
            )?;
        }
    }
    files.iter().try_for_each(|(name, content)| write_file_row(db, id, name, content))
}

pub(in crate::store) fn write_file_row(
    db: &OpenDatabase,
    id: i64,
    name: &str,
    content: &[u8],
) -> Result<(), DatabaseError> {
    let sql = "REPLACE INTO files (fit_id, name, content) VALUES (?, ?, ?)";
    execute(&db.connection, sql, params![id, name, content])
}

/// Writes the rows that queries read, and returns the fit's id. If `id` is given, that fit has the
/// same address and is overwritten.
pub(in crate::store) fn index(
    db: &OpenDatabase,
    id: Option<i64>,
    record: &FitRecord,
) -> Result<i64, DatabaseError> {
    let connection = &db.connection;
    let id = match id {
        Some(id) => id,
        None => index_address(db, &record.address)?,
    };
    let numbers = record.summary.as_ref().map(SamplesSummary::numbers);
    execute(
        connection,
        "UPDATE fits SET model_id = ?, search_type = ?, is_complete = ?, converged = ?, log_evidence = ?,
            log_evidence_error = ?, max_log_likelihood = ?, effective_sample_size = ?, total_samples = ?,
            is_laplace = ? WHERE id = ?",
        params![
            model_id(connection, &record.model)?,
            record.search.search_type,
            record.is_complete,
            record.run.as_ref().map(|run| run.converged),
            numbers.and_then(|numbers| numbers.log_evidence),
            numbers.and_then(|numbers| numbers.log_evidence_error),
            numbers.map(|numbers| numbers.max_log_likelihood),
            numbers.map(|numbers| numbers.effective_sample_size),
            numbers.map(|numbers| numbers.total_samples as i64),
            numbers.map(|numbers| numbers.is_laplace),
            id,
        ],
    )?;
    index_estimates(connection, id, record)?;
    execute(connection, "DELETE FROM info WHERE fit_id = ?", params![id])?;
    for (key, value) in info_entries(&record.info) {
        execute(
            connection,
            "INSERT OR IGNORE INTO info (fit_id, key, value) VALUES (?, ?, ?)",
            params![id, key, json_to_sql(value)],
        )?;
    }
    Ok(id)
}

/// Writes only the run to `details`, for an in-memory index. Queries read no other column there.
pub(in crate::store) fn index_run(
    db: &OpenDatabase,
    id: i64,
    record: &FitRecord,
) -> Result<(), DatabaseError> {
    execute(
        &db.connection,
        "REPLACE INTO details (fit_id, settings, info, run, probes) VALUES (?, '', '', ?, '')",
        params![id, json!(record.run).to_string()],
    )
}

pub(in crate::store) fn remove(db: &OpenDatabase, id: i64) -> Result<(), DatabaseError> {
    execute(&db.connection, "DELETE FROM fits WHERE id = ?", params![id])
}

pub(in crate::store) fn set_address(
    db: &OpenDatabase,
    id: i64,
    Address { path_prefix, unique_tag, name, identifier }: &Address,
) -> Result<(), DatabaseError> {
    execute(
        &db.connection,
        "UPDATE fits SET path_prefix = ?, unique_tag = ?, name = ?, identifier = ? WHERE id = ?",
        params![path_prefix, unique_tag, name, identifier, id],
    )
}

/// Adds a fit of which only the address is known.
pub(in crate::store) fn index_address(
    db: &OpenDatabase,
    address: &Address,
) -> Result<i64, DatabaseError> {
    execute(
        &db.connection,
        "INSERT INTO fits (path_prefix, unique_tag, name, identifier) VALUES (?, ?, ?, ?)",
        params![address.path_prefix, address.unique_tag, address.name, address.identifier],
    )?;
    Ok(db.connection.last_insert_rowid())
}

fn index_estimates(
    connection: &Connection,
    id: i64,
    record: &FitRecord,
) -> Result<(), DatabaseError> {
    execute(connection, "DELETE FROM estimates WHERE fit_id = ?", params![id])?;
    let Some(summary) = &record.summary else { return Ok(()) };
    let (plan, numbers) = (record.model.plan()?, summary.numbers());
    let mut kinds: Vec<_> = (0..numbers.values.len())
        .map(|slot| if plan.is_fixed(slot) { "fixed" } else { "tied" })
        .collect();
    plan.free_slots().iter().for_each(|&slot| kinds[slot] = "free");
    let values = itertools::izip!(plan.value_paths(), kinds, &numbers.values);
    let latents = numbers.latents.iter().map(|(name, spread)| (name, "latent", spread));
    for (position, (path, kind, spread)) in (0i64..).zip(values.chain(latents)) {
        let ([lower_1, upper_1], [lower_3, upper_3]) = (spread.one_sigma, spread.three_sigma);
        execute(
            connection,
            "INSERT INTO estimates (fit_id, path, position, kind, best_fit, median, lower_1, upper_1,
                lower_3, upper_3) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                id,
                path,
                position,
                kind,
                spread.best,
                spread.median,
                lower_1,
                upper_1,
                lower_3,
                upper_3
            ],
        )?;
    }
    Ok(())
}

/// Fits of the same model share one row.
fn model_id(connection: &Connection, model: &Model) -> Result<i64, DatabaseError> {
    let json = model.to_json();
    let digest = digest(json.as_bytes());
    let mut known = connection.prepare_cached("SELECT id FROM models WHERE digest = ?")?;
    if let Some(id) = known.query_row([&digest], |row| row.get(0)).optional()? {
        return Ok(id);
    }
    execute(connection, "INSERT INTO models (digest, json) VALUES (?, ?)", params![digest, json])?;
    let id = connection.last_insert_rowid();
    let format: u32 = connection.query_row("PRAGMA user_version", [], |row| row.get(0))?;
    if model.file_version() > format {
        connection.pragma_update(None::<&str>, "user_version", model.file_version())?;
    }
    let plan = model.plan()?;
    let numbers = plan.value_paths().iter().map(|path| (path.clone(), "f64".to_owned()));
    for (path, kind) in model.component_types().into_iter().chain(numbers) {
        execute(
            connection,
            "INSERT OR IGNORE INTO components (model_id, path, type) VALUES (?, ?, ?)",
            params![id, path, kind],
        )?;
    }
    Ok(id)
}

/// Integers stay integers, since catalogue numbers have more digits than a float.
pub(crate) fn json_to_sql(value: &Value) -> SqlValue {
    match value {
        Value::Bool(flag) => (*flag).into(),
        Value::String(text) => text.clone().into(),
        other => other.as_i64().map_or_else(|| other.as_f64().into(), SqlValue::from),
    }
}

fn execute(
    connection: &Connection,
    sql: &str,
    values: &[&dyn rusqlite::ToSql],
) -> Result<(), DatabaseError> {
    connection.prepare_cached(sql)?.execute(values)?;
    Ok(())
}
