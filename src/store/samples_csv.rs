//! `samples.csv`, whose columns are the same as PyAutoFit's.

use std::path::Path;

use itertools::Itertools;

use super::csv::NumericTable;
use super::parameter_names::free_columns;
use crate::error::{Error, Result};
use crate::file::write_file;
use crate::model::{Component, Model, Plan};
use crate::samples::{Draws, Samples};
use crate::text::cell_text;

/// These columns follow the free parameters. Any after them are derived quantities.
const STATISTICS: [&str; 4] = ["log_likelihood", "log_prior", "log_posterior", "weight"];

/// Names, and the values of each in every sample.
type Derived = (Vec<String>, Vec<Vec<f64>>);

/// The free parameters and the statistics, as a stored fit keeps them.
pub(super) fn to_csv(plan: &Plan, draws: &Draws) -> Vec<u8> {
    table(plan, draws, &(0..plan.dim()).collect_vec(), &Derived::default())
}

fn table(plan: &Plan, draws: &Draws, free: &[usize], (names, derived): &Derived) -> Vec<u8> {
    let mut cells = Vec::new();
    for (row, point) in draws.parameters.chunks_exact(plan.dim()).enumerate() {
        let (log_likelihood, log_prior) = (draws.log_likelihoods[row], plan.log_prior(point));
        cells.extend(free.iter().map(|&index| point[index]));
        cells.extend([log_likelihood, log_prior, log_likelihood + log_prior, draws.weights[row]]);
        cells.extend(derived.iter().map(|column| column[row]));
    }
    let paths = free.iter().map(|&index| plan.free_paths()[index].clone());
    let headings = paths.chain(STATISTICS.map(String::from)).chain(names.clone()).collect_vec();
    NumericTable { width: headings.len(), headings, cells }.to_csv()
}

pub(super) fn from_csv(text: &[u8], plan: &Plan) -> Result<Draws> {
    with_latents(text, plan).map(|(draws, _)| draws)
}

fn with_latents(text: &[u8], plan: &Plan) -> Result<(Draws, Derived)> {
    let table = NumericTable::from_csv(text, true)?;
    let column = |index: usize| table.rows().map(|row| row[index]).collect();
    let names = column_names(&table.headings, plan);
    let name = |column: usize| names[column];
    let is_free = |column: &usize| plan.free_paths().iter().any(|path| path == name(*column));
    // From the right, since a parameter may be called `weight` too. A latent variable may as well.
    let end = match is_as_stored(&table.headings, plan) {
        true => Some(plan.dim()),
        false => names.windows(STATISTICS.len()).position(|names| names == STATISTICS),
    }
    .map_or(table.width, |start| start + STATISTICS.len());
    let statistics = STATISTICS.map(|wanted| names[..end].iter().rposition(|name| *name == wanted));
    let [Some(log_likelihood), _, _, Some(weight)] = statistics else {
        return Err(Error::data("its header must name the columns log_likelihood and weight"));
    };
    let (late, derived): (Vec<_>, Vec<_>) = (end..table.width).partition(is_free);
    let others =
        (0..end).filter(|column| !statistics.contains(&Some(*column))).chain(late).collect_vec();
    let free = free_columns(plan, &others.iter().map(|&column| name(column)).collect_vec())?;
    let free = free.into_iter().map(|index| others[index]).collect_vec();
    let draws = Draws {
        parameters: table.rows().flat_map(|row| free.iter().map(|&column| row[column])).collect(),
        log_likelihoods: column(log_likelihood),
        weights: column(weight),
        ..Draws::default()
    };
    // The model itself gives its tied and fixed values.
    let is_latent = |column: &usize| !plan.value_paths().iter().any(|path| path == name(*column));
    let latents = derived.into_iter().filter(is_latent);
    Ok((draws, latents.map(|index| (name(index).to_owned(), column(index))).unzip()))
}

/// Whether the headings begin as we write them: the model's free paths, and then the statistics.
fn is_as_stored(headings: &[String], plan: &Plan) -> bool {
    // Earlier releases added no apostrophe to a name that had one.
    let is_of = |(heading, path): (&String, &String)| heading == path || cell_text(heading) == path;
    headings.get(plan.dim()..plan.dim() + STATISTICS.len()).is_some_and(|next| next == STATISTICS)
        && headings.iter().zip(plan.free_paths()).all(is_of)
}

/// A name may begin or end with a space, so only another program's padding is trimmed.
fn column_names<'a>(headings: &'a [String], plan: &'a Plan) -> Vec<&'a str> {
    if is_as_stored(headings, plan) {
        let rest = headings[plan.dim()..].iter().map(|heading| cell_text(heading));
        return plan.free_paths().iter().map(String::as_str).chain(rest).collect();
    }
    let name = |heading: &'a String| match cell_text(heading) {
        exact if plan.value_paths().iter().any(|path| path == exact) => exact,
        _ => cell_text(heading.trim()),
    };
    headings.iter().map(name).collect()
}

impl<T> Samples<T> {
    /// Reads a `samples.csv` written by this library or by PyAutoFit, matching its columns to the
    /// model by path. Columns after `weight` that the model lacks become latent variables.
    ///
    /// The file holds no evidence and no chains. An `Aggregator` loads a whole fit.
    ///
    /// # Errors
    /// If the file's free parameters are not the model's, as when `with_paths` left some out.
    pub fn load_csv(model: &Model<T>, path: impl AsRef<Path>) -> Result<Self>
    where
        T: Component,
    {
        let path = path.as_ref();
        let (draws, (names, latents)) = load(path, &model.plan()?)?;
        let samples = Self::new(model, draws).and_then(|all| all.with_latents(names, latents));
        samples.map_err(|error| error.within(path.display()))
    }

    /// Writes a row for each sample: the free parameters, the log likelihood, log prior, log
    /// posterior and weight, and then the latent variables. It makes the file's folder if need be.
    ///
    /// After [`with_paths`](Self::with_paths) it writes only those paths, with any that are tied or
    /// fixed among the latent variables.
    pub fn save_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        save(&self.untyped(), path.as_ref())
    }
}

fn load(path: &Path, plan: &Plan) -> Result<(Draws, Derived)> {
    let text = std::fs::read(path).map_err(|cause| Error::io("read", path, cause))?;
    with_latents(&text, plan).map_err(|error| error.within(path.display()))
}

fn save(samples: &Samples, path: &Path) -> Result<()> {
    let (plan, mut free, mut derived) = (samples.plan(), Vec::new(), Derived::default());
    for shown in samples.shown() {
        match plan.free_paths().iter().position(|path| *path == shown.path) {
            Some(index) => free.push(index),
            None => derived.extend([(shown.path.clone(), samples.column(&shown.path)?.to_vec())]),
        }
    }
    write_file(path, &table(plan, samples.draws(), &free, &derived))
}
