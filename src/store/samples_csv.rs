//! `samples.csv`, whose columns are the same as PyAutoFit's.

use std::path::Path;

use itertools::izip;

use super::csv::NumericTable;
use super::parameter_names::free_columns;
use crate::error::{Error, Result};
use crate::file::write_file;
use crate::model::{Component, Model, Plan};
use crate::samples::{Draws, Samples};

/// The last columns of samples.csv.
const STATISTICS: [&str; 4] = ["log_likelihood", "log_prior", "log_posterior", "weight"];

pub(super) fn to_csv(plan: &Plan, draws: &Draws) -> Vec<u8> {
    let mut cells = Vec::new();
    let points = draws.parameters.chunks_exact(plan.dim());
    for (point, &log_likelihood, &weight) in izip!(points, &draws.log_likelihoods, &draws.weights) {
        let log_prior = plan.log_prior(point);
        cells.extend(point);
        cells.extend([log_likelihood, log_prior, log_likelihood + log_prior, weight]);
    }
    let headings: Vec<_> =
        plan.free_paths().iter().cloned().chain(STATISTICS.map(String::from)).collect();
    NumericTable { width: headings.len(), headings, cells }.to_csv()
}

pub(super) fn from_csv(text: &[u8], plan: &Plan) -> Result<Draws> {
    let table = NumericTable::from_csv(text, true)?;
    // From the right, since a parameter may be called `weight` too.
    let statistics =
        STATISTICS.map(|name| table.headings.iter().rposition(|heading| heading == name));
    let [Some(log_likelihood), _, _, Some(weight)] = statistics else {
        return Err(Error::data("its header must name the columns log_likelihood and weight"));
    };
    let others: Vec<_> =
        (0..table.width).filter(|column| !statistics.contains(&Some(*column))).collect();
    let names: Vec<_> =
        others.iter().map(|&column| table.headings[column].trim_start_matches('\'')).collect();
    let free: Vec<_> = free_columns(plan, &names)?.into_iter().map(|index| others[index]).collect();
    Ok(Draws {
        parameters: table.rows().flat_map(|row| free.iter().map(|&column| row[column])).collect(),
        log_likelihoods: table.rows().map(|row| row[log_likelihood]).collect(),
        weights: table.rows().map(|row| row[weight]).collect(),
        ..Draws::default()
    })
}

impl<T> Samples<T> {
    /// Reads a `samples.csv` written by this library or by PyAutoFit, matching its columns to the
    /// model by path.
    ///
    /// The file holds no evidence and no latent variables. An `Aggregator` loads a whole fit.
    pub fn load_csv(model: &Model<T>, path: impl AsRef<Path>) -> Result<Self>
    where
        T: Component,
    {
        let path = path.as_ref();
        Self::new(model, load_draws(path, &model.plan()?)?)
            .map_err(|error| error.within(path.display()))
    }

    /// Writes the free parameters, log likelihood, log prior, log posterior and weight of each sample,
    /// making the file's folder if need be.
    pub fn save_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        write_file(path.as_ref(), to_csv(self.plan(), self.draws()).as_ref())
    }
}

fn load_draws(path: &Path, plan: &Plan) -> Result<Draws> {
    let text = std::fs::read(path).map_err(|cause| Error::io("read", path, cause))?;
    from_csv(&text, plan).map_err(|error| error.within(path.display()))
}
