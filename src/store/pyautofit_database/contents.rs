//! Makes each of a fit's files from its rows, when it is asked for.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use rusqlite::{Connection, OptionalExtension};

use super::arrays::NumericArray;
use super::connection::open;
use crate::error::{Error, Result};
use crate::store::DatabaseError;
use crate::store::csv::NumericTable;
use crate::store::encoding::damaged;

/// One row of the table `fit`, and where its files are. The tables have no index by fit, so those
/// places are found once for all fits.
pub(crate) struct PyAutoFitRow {
    pub database: Arc<Path>,
    pub identifier: String,
    pub(super) files: BTreeMap<String, Content>,
}

/// Each number is the id of a row.
pub(super) enum Content {
    /// It matters only that the file is there.
    Empty,
    Json(i64),
    Array(i64),
    Covariance(i64),
    /// The object that holds the samples.
    Samples(i64),
    /// The object of the model, from which come the lines for its log-Gaussian priors.
    ModelInfo(i64),
}

pub(in crate::store) struct PyAutoFitFiles<'a> {
    connection: Connection,
    row: &'a PyAutoFitRow,
}

type Read<T> = Result<T, DatabaseError>;

impl<'a> PyAutoFitFiles<'a> {
    pub fn open(row: &'a PyAutoFitRow) -> Result<Self> {
        let connection =
            open(&row.database).map_err(|error| error.into_error("read", &row.database))?;
        Ok(Self { connection, row })
    }

    pub fn list(&self) -> Vec<String> {
        self.row.files.keys().cloned().collect()
    }

    pub fn read(&self, name: &str) -> Result<Option<Vec<u8>>> {
        let Some(content) = self.row.files.get(name) else { return Ok(None) };
        self.make(content).map_err(|error| error.into_error("read", &self.row.database))
    }

    fn make(&self, content: &Content) -> Read<Option<Vec<u8>>> {
        let own_array = |id| {
            self.own::<i64>("SELECT id FROM array WHERE id = ? AND fit_id = ?", id)?;
            self.array(id)
        };
        Ok(Some(match *content {
            Content::Empty => Vec::new(),
            Content::Json(id) => {
                self.own("SELECT CAST(string AS BLOB) FROM json WHERE id = ? AND fit_id = ?", id)?
            }
            Content::Array(id) => own_array(id)?.to_json().to_string().into_bytes(),
            Content::Covariance(id) => {
                let NumericArray { shape, numbers } = own_array(id)?;
                let width = shape.last().copied().unwrap_or(1);
                NumericTable { headings: Vec::new(), width, cells: numbers }.to_csv()
            }
            Content::Samples(id) => return self.samples(id),
            Content::ModelInfo(id) => self.log_gaussians(id)?.into_bytes(),
        }))
    }

    /// One value of a row that must still belong to this fit.
    fn own<T: rusqlite::types::FromSql>(&self, sql: &str, id: i64) -> Read<T> {
        let found = self.connection.query_row(sql, (id, &self.row.identifier), |row| row.get(0));
        let changed =
            || Error::store("the database has changed since it was opened. Open it again");
        Ok(found.optional()?.ok_or_else(changed)?)
    }

    fn array(&self, id: i64) -> Read<NumericArray> {
        let sql = "SELECT bytes, _dtype, _shape FROM array WHERE id = ?";
        let (bytes, dtype, shape): (Vec<u8>, String, String) =
            self.connection.query_row(sql, [id], |row| row.try_into())?;
        Ok(NumericArray::decode(&bytes, &dtype, &shape)?)
    }

    fn child(&self, parent: i64, name: &str) -> Read<i64> {
        let sql = "SELECT id FROM object WHERE parent_id = ? AND name = ?";
        let id = self.connection.query_row(sql, (parent, name), |row| row.get(0)).optional()?;
        Ok(id.ok_or_else(|| damaged(format!("it has no {name}")))?)
    }

    /// Unless it was told to save them all, PyAutoFit keeps only the samples of highest likelihood
    /// and highest posterior. Those are no posterior, so they count as none.
    fn samples(&self, id: i64) -> Read<Option<Vec<u8>>> {
        self.own::<i64>("SELECT id FROM object WHERE id = ? AND samples_for_id = ?", id)?;
        let mut headings = self.paths(self.child(id, "_keys")?)?;
        if headings.is_empty() {
            return Ok(None);
        }
        let array = |name| self.array(self.child(id, name)?);
        let (values, log_likelihoods, weights) =
            (array("_values")?, array("_log_likelihoods")?.numbers, array("_weights")?.numbers);
        if values.shape != [weights.len(), headings.len()] || log_likelihoods.len() != weights.len()
        {
            return Err(damaged("the shapes of its arrays disagree").into());
        }
        if weights.len() <= 2 {
            return Ok(None);
        }
        let mut cells = Vec::new();
        for (row, point) in values.numbers.chunks(headings.len()).enumerate() {
            cells.extend(point.iter().chain([&log_likelihoods[row], &weights[row]]));
        }
        headings.extend(["log_likelihood", "weight"].map(String::from));
        Ok(Some(NumericTable { width: headings.len(), headings, cells }.to_csv()))
    }

    /// A list whose items are each a text, or a tuple of the parts of a path.
    fn paths(&self, list: i64) -> Read<Vec<String>> {
        let mut query = self.connection.prepare(
            "SELECT item.id, coalesce(text.value, CAST(CAST(number.value AS INTEGER) AS TEXT))
             FROM object item
             LEFT JOIN object part ON part.parent_id = item.id
             LEFT JOIN string_value text ON text.id = coalesce(part.id, item.id)
             LEFT JOIN value number ON number.id = part.id
             WHERE item.parent_id = ?
             ORDER BY CAST(item.name AS INTEGER), item.id, CAST(part.name AS INTEGER)",
        )?;
        let parts: Vec<(i64, String)> =
            query.query_map([list], |row| row.try_into())?.try_collect()?;
        let paths = parts.chunk_by(|a, b| a.0 == b.0);
        Ok(paths.map(|parts| parts.iter().map(|(_, part)| part).join(".")).collect())
    }

    fn log_gaussians(&self, model: i64) -> Read<String> {
        // UNION drops repeats, and so ends even if the objects form a circle.
        let mut query = self.connection.prepare(
            "WITH RECURSIVE part(id) AS
                 (SELECT ? UNION SELECT object.id FROM object JOIN part ON parent_id = part.id)
             SELECT max(iif(field.name = 'id_', value, NULL)),
                    max(iif(field.name = 'mean', value, NULL)),
                    max(iif(field.name = 'sigma', value, NULL))
             FROM part CROSS JOIN object prior ON prior.id = part.id
             CROSS JOIN object field ON field.parent_id = prior.id
             CROSS JOIN value ON value.id = field.id
             WHERE prior.class_path LIKE '%.LogGaussianPrior' GROUP BY prior.id",
        )?;
        let line = |(id, mean, sigma): (f64, f64, f64)| {
            format!("prior LogGaussianPrior [{id}], mean = {mean:?}, sigma = {sigma:?}\n")
        };
        Ok(query.query_map([model], |row| row.try_into().map(line))?.try_collect()?)
    }
}
