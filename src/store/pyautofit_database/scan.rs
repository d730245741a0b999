//! Finds the fits in PyAutoFit's database.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;
use rusqlite::Row;

use super::arrays::decoder;
use super::connection::open;
use super::contents::{Content, PyAutoFitRow};
use crate::error::Result;
use crate::store::folder::FoundFit;
use crate::store::{
    Address, DatabaseError, FitLocation, ModelCache, StoredFit, layout, normalize_prefix, pyautofit,
};

struct Listed {
    address: Address,
    /// It was copied from a folder, which puts dots in place of the slashes in its files' names.
    is_scraped: bool,
    files: BTreeMap<String, Content>,
}

/// Visits the fits in the order of their rows. `path` must be absolute.
pub(in crate::store) fn scan(
    path: &Path,
    visit: &mut dyn FnMut(FoundFit) -> Result<()>,
) -> Result<()> {
    let (database, mut models) = (Arc::<Path>::from(path), ModelCache::default());
    let fits = list(path).map_err(|error| error.into_error("read", path))?;
    for (identifier, Listed { address, files, .. }) in fits {
        let origin = format!("{}#{identifier}", path.display());
        let row =
            PyAutoFitRow { database: database.clone(), identifier: identifier.clone(), files };
        let place = FitLocation::PyAutoFitDatabase(Arc::new(row));
        let record =
            place.open().and_then(|mut files| pyautofit::read_record(&mut files, &mut models));
        let fit = record.map(|mut record| {
            record.address.identifier = identifier;
            StoredFit::new(record, place)
        });
        visit(FoundFit { origin, fit: fit.map_err(|error| (address, error)) })?;
    }
    Ok(())
}

fn list(path: &Path) -> Result<IndexMap<String, Listed>, DatabaseError> {
    let connection = open(path)?;
    let for_each = |sql: &str, see: &mut dyn FnMut(&Row) -> rusqlite::Result<()>| {
        connection.prepare(sql)?.query_map([], see)?.collect::<rusqlite::Result<()>>()
    };
    let text = |row: &Row, column| row.get(column).map(Option::<String>::unwrap_or_default);

    // A grid search has a row besides those of its cells, and so has each analysis of a sum.
    let mut fits = IndexMap::new();
    for_each(
        "SELECT id, path_prefix, unique_tag, name, is_complete, model_id FROM fit
         WHERE is_grid_search IS NOT 1 AND (parent_id IS NULL OR model_id IS NOT NULL)
         ORDER BY rowid",
        &mut |row| {
            let (identifier, prefix) = (text(row, 0)?, row.get::<_, Option<String>>(1)?);
            let address = Address {
                path_prefix: normalize_prefix(prefix.as_deref().unwrap_or_default()),
                unique_tag: text(row, 2)?,
                name: text(row, 3)?,
                identifier: identifier.clone(),
            };
            let mut files = BTreeMap::new();
            if row.get::<_, Option<bool>>(4)? == Some(true) {
                files.insert(layout::COMPLETED.into(), Content::Empty);
            }
            if let Some(model) = row.get(5)? {
                files.insert(layout::MODEL_INFO.into(), Content::ModelInfo(model));
            }
            fits.insert(identifier, Listed { address, is_scraped: prefix.is_none(), files });
            Ok(())
        },
    )?;

    // Of two with one name, the later is kept: JSON before an array, and the newer row.
    for_each(
        "SELECT fit_id, name, id, _dtype FROM array JOIN object USING (id)
         WHERE fit_id IS NOT NULL AND type = 'array' AND length(bytes) > 0 ORDER BY id",
        &mut |row| {
            let (name, id, is_real) =
                (text(row, 1)?, row.get(2)?, decoder(&text(row, 3)?).is_some());
            match fits.get_mut(&text(row, 0)?).filter(|_| is_real) {
                Some(fit) if name == "covariance" => {
                    fit.files.insert(layout::COVARIANCE.into(), Content::Covariance(id));
                }
                Some(fit) => fit.add(&name, Content::Array(id)),
                None => {}
            }
            Ok(())
        },
    )?;
    for_each("SELECT fit_id, name, id FROM json ORDER BY id", &mut |row| {
        if let Some(fit) = fits.get_mut(&text(row, 0)?) {
            fit.add(&text(row, 1)?, Content::Json(row.get(2)?));
        }
        Ok(())
    })?;
    for_each(
        "SELECT samples_for_id, latent_samples_for_id, id FROM object
         WHERE coalesce(samples_for_id, latent_samples_for_id) IS NOT NULL AND type != 'none'
         ORDER BY id",
        &mut |row| {
            if let Some(fit) = fits.get_mut(&text(row, 0)?) {
                fit.files.insert(layout::SAMPLES_CSV.into(), Content::Samples(row.get(2)?));
            } else if let Some(fit) = fits.get_mut(&text(row, 1)?) {
                fit.files.insert(layout::LATENT_CSV.into(), Content::Empty);
            }
            Ok(())
        },
    )?;
    Ok(fits)
}

impl Listed {
    fn add(&mut self, name: &str, content: Content) {
        let name = if self.is_scraped { name.replace('.', "/") } else { name.into() };
        self.files.insert(format!("files/{name}.json"), content);
    }
}
