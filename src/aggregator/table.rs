//! Tables of results: choosing their rows and filling their columns.

use super::Aggregator;
use super::cell::CellValue;
use super::evaluate::{Evaluated, evaluate};
use super::json_field::JsonGap;
use super::location::FieldLocation;
use super::rows::{RowFit, TableRows};
use super::table_warnings::{TableWarnings, WarningCause};
use crate::error::{Error, Result};
use crate::model::{Component, Expr};
use crate::samples::{Estimate, Samples, SamplesSummary};
use crate::store::{StoredFit, info_entries};

/// A table of results, which shows inline and saves as CSV.
///
/// [`Aggregator::table`] or [`Aggregator::table_by_dataset`] gives the rows. Each method that adds
/// columns reads the fits at once, so a mistake is an error there and then. A fit that lacks a
/// value gets a blank cell, and a value that no fit has is an error.
///
/// ```
/// use autofit::prelude::*;
/// # let scratch = tempfile::tempdir().unwrap();
/// # let path = scratch.path().join("fits.sqlite");
///
/// #[derive(Component, Clone)]
/// struct Level { #[prior(uniform(0.0, 10.0))] height: f64 }
///
/// for (tag, measured) in [("a", 2.0), ("b", 8.0)] {
///     let search = Lbfgs::new().seed(1).name("level").unique_tag(tag).database(&path);
///     let likelihood = |level: &Level| -50.0 * (level.height - measured).powi(2);
///     search.fit(&Model::<Level>::new(), &likelihood)?;
/// }
///
/// let table = Aggregator::from_database(&path)?
///     .table()?
///     .column("best", param("height"))?
///     .errors_at_sigma("height", "height", 1.0)?
///     .of_median("square", |level: &Level| level.height.powi(2))?;
/// assert!((table.numbers("square")?[1] - 64.0).abs() < 0.5);
/// println!("{}", table.to_csv());
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Table {
    pub(super) rows: TableRows,
    /// The name of the search that the next columns come from.
    search: Option<String>,
    pub(super) columns: Vec<(String, Vec<CellValue>)>,
    pub(super) warnings: TableWarnings,
}

/// The cells of one fit, or why it has none.
type RowCells = Result<Vec<CellValue>, (WarningCause, String)>;

impl Aggregator {
    /// A table with a row for each fit, which starts with the columns that name it.
    pub fn table(&self) -> Result<Table> {
        let rows = TableRows::by_fit(self)?;
        let texts = |part: fn(&RowFit) -> &String| {
            rows.members.iter().map(part).cloned().collect::<Vec<_>>()
        };
        let mut names = vec![
            ("path_prefix", texts(|fit| &fit.address.path_prefix)),
            ("unique_tag", texts(|fit| &fit.address.unique_tag)),
            ("name", texts(|fit| &fit.address.name)),
        ];
        names.retain(|(heading, texts)| {
            *heading == "name" || texts.iter().any(|text| !text.is_empty())
        });
        // Fits that differ only in model or search would look the same.
        let mut seen = std::collections::HashSet::new();
        if !rows.labels.iter().all(|label| seen.insert(label)) {
            names.push(("identifier", texts(|fit| &fit.address.identifier)));
        }
        Ok(Table::new(rows, names))
    }

    /// A table with a row for each dataset, whose columns may come from different searches.
    ///
    /// A fit's dataset is its unique tag or, if it has none, its path prefix.
    pub fn table_by_dataset(&self) -> Result<Table> {
        let rows = TableRows::by_dataset(self)?;
        let names = vec![("dataset", rows.labels.clone())];
        Ok(Table::new(rows, names))
    }
}

impl Table {
    fn new(rows: TableRows, names: Vec<(&str, Vec<String>)>) -> Self {
        let column = |(heading, texts): (&str, Vec<_>)| {
            (heading.into(), texts.into_iter().map(CellValue::Text).collect())
        };
        Self {
            rows,
            search: None,
            columns: names.into_iter().map(column).collect(),
            warnings: TableWarnings::default(),
        }
    }

    /// Takes the columns that follow from the fits of the search of this name.
    #[allow(clippy::wrong_self_convention, reason = "it reads as the source of the next columns")]
    pub fn from_search(mut self, name: &str) -> Result<Self> {
        self.rows.of_search(Some(name))?;
        self.search = Some(name.into());
        Ok(self)
    }

    /// Adds anything that a query can compare: `param(path)` for the best fit, `median(path)`,
    /// `info(key)`, `saved_json(name, key)`, `dataset_json(path, key)`, `log_evidence()`, or
    /// arithmetic on those. A latent variable goes by its name.
    pub fn column(self, heading: &str, value: Expr) -> Result<Self> {
        let ids: Vec<_> = self.members()?.iter().map(|fit| fit.id).collect();
        let Evaluated { cells, gaps } = evaluate(&self.rows.catalog, &value, &ids)?;
        let key = FieldLocation::of_expr(&value);
        self.fill(&[heading.into()], &value.to_string(), &mut |index, fit| {
            if let Some(gap) = gaps.get(&ids[index]) {
                let cause = match gap {
                    JsonGap::Missing(_) => WarningCause::NoJson,
                    JsonGap::Unreadable(_) => WarningCause::UnreadableJson,
                };
                return Err((cause, gap.to_string()));
            }
            // The index holds booleans as 0 and 1, and the largest integers as floats.
            let Some(FieldLocation::Info(key)) = &key else {
                return Ok(vec![cells[index].clone()]);
            };
            let entries = info_entries(&fit.record.info);
            Ok(entries
                .iter()
                .filter(|(name, _)| name == key)
                .map(|(_, value)| CellValue::from(*value))
                .collect())
        })
    }

    /// Adds the median of a parameter or latent variable and the ends of its 1σ or 3σ interval:
    /// `<heading>_median`, `<heading>_lower_1sigma` and `<heading>_upper_1sigma`.
    pub fn values_at_sigma(self, heading: &str, path: impl AsRef<str>, sigma: f64) -> Result<Self> {
        self.interval(heading, path.as_ref(), sigma, ["lower", "upper"], |estimate| {
            (estimate.lower(), estimate.upper())
        })
    }

    /// Adds the median of a parameter or latent variable and its 1σ or 3σ errors, both positive:
    /// `<heading>_median`, `<heading>_minus_1sigma` and `<heading>_plus_1sigma`.
    pub fn errors_at_sigma(self, heading: &str, path: impl AsRef<str>, sigma: f64) -> Result<Self> {
        self.interval(heading, path.as_ref(), sigma, ["minus", "plus"], Estimate::errors)
    }

    /// Adds a function of each fit's best instance.
    pub fn of_best_fit<T: Component>(
        self,
        heading: &str,
        mut quantity: impl FnMut(&T) -> f64,
    ) -> Result<Self> {
        self.of_summary(heading, &mut |summary| {
            Ok(quantity(&summary.typed()?.max_log_likelihood()))
        })
    }

    /// Adds a function of the instance whose parameters are each at their median.
    pub fn of_median<T: Component>(
        self,
        heading: &str,
        mut quantity: impl FnMut(&T) -> f64,
    ) -> Result<Self> {
        self.of_summary(heading, &mut |summary| Ok(quantity(&summary.typed()?.median_pdf())))
    }

    /// Adds an estimate made from each fit's samples, as `<heading>_median`, `<heading>_lower` and
    /// `<heading>_upper`. A fit without samples is blank, and the table warns of it.
    pub fn of_samples<T: Component>(
        self,
        heading: &str,
        mut estimate: impl FnMut(&Samples<T>) -> Result<Estimate>,
    ) -> Result<Self> {
        self.of_untyped_samples(heading, &mut |samples| {
            samples.typed().map(|samples| estimate(&samples))
        })
    }

    fn interval(
        self,
        heading: &str,
        path: &str,
        sigma: f64,
        sides: [&str; 2],
        ends: fn(&Estimate) -> (f64, f64),
    ) -> Result<Self> {
        if sigma != 1.0 && sigma != 3.0 {
            return Err(Error::setting(format!(
                "a stored summary holds 1σ and 3σ. For {sigma}σ, use of_samples"
            )));
        }
        FieldLocation::Estimate { column: "median", path: path.into() }
            .check_known(&self.rows.catalog.reader()?)?;
        let [below, above] = sides.map(|side| format!("{heading}_{side}_{sigma}sigma"));
        self.fill(&[format!("{heading}_median"), below, above], path, &mut |_, fit| {
            let estimate =
                fit.record.summary.as_ref().and_then(|summary| summary.estimate(path, sigma).ok());
            let cells = |estimate: Estimate| {
                [estimate.median(), ends(&estimate).0, ends(&estimate).1].map(CellValue::from)
            };
            Ok(estimate.into_iter().flat_map(cells).collect())
        })
    }

    /// `quantity` fails if the model is not of the user's type.
    fn of_summary(
        self,
        heading: &str,
        quantity: &mut dyn FnMut(&SamplesSummary) -> Result<f64>,
    ) -> Result<Self> {
        self.fill(&[heading.into()], "", &mut |_, fit| {
            let Some(summary) = &fit.record.summary else { return Ok(Vec::new()) };
            quantity(summary)
                .map(|number| vec![number.into()])
                .map_err(|error| (WarningCause::OtherModel, error.to_string()))
        })
    }

    /// From `estimate`, the outer error means that the model has another type. The inner error
    /// comes from the user's function.
    fn of_untyped_samples(
        self,
        heading: &str,
        estimate: &mut dyn FnMut(&Samples) -> Result<Result<Estimate>>,
    ) -> Result<Self> {
        let headings = ["median", "lower", "upper"].map(|part| format!("{heading}_{part}"));
        self.fill(&headings, "", &mut |_, fit| {
            let samples = match fit.samples_if_stored() {
                Ok(Some(samples)) => samples,
                Ok(None) => return Err((WarningCause::NoSamples, String::new())),
                Err(error) => return Err((WarningCause::Unreadable, error.to_string())),
            };
            match estimate(&samples) {
                Ok(Ok(found)) => {
                    Ok([found.median(), found.lower(), found.upper()].map(CellValue::from).into())
                }
                Ok(Err(error)) => Err((WarningCause::Failed, error.to_string())),
                Err(error) => Err((WarningCause::OtherModel, error.to_string())),
            }
        })
    }

    fn members(&self) -> Result<Vec<&RowFit>> {
        self.rows.of_search(self.search.as_deref())
    }

    /// Adds columns. If `source` is not empty, it names the value, and it is an error if no fit has
    /// that value.
    fn fill(
        mut self,
        headings: &[String],
        source: &str,
        cells_of: &mut dyn FnMut(usize, &StoredFit) -> RowCells,
    ) -> Result<Self> {
        let members = self.rows.of_search(self.search.as_deref())?;
        let mut columns = vec![vec![CellValue::Blank; self.rows.labels.len()]; headings.len()];
        let (mut has_results, mut first_failure) = (false, None);
        for (index, (member, fit)) in members.iter().zip(self.rows.read(&members)).enumerate() {
            let mut warn = |cause, reason: &str| {
                self.warnings.add(cause, member.id, &self.rows.labels[member.row], reason)
            };
            let outcome = fit
                .map_err(|error| (WarningCause::Unreadable, error.to_string()))
                .and_then(|fit| {
                    has_results |= fit.record.summary.is_some();
                    if !fit.is_final() {
                        warn(WarningCause::NotFinal, "");
                    }
                    if fit.is_poor() {
                        warn(WarningCause::PoorFit, "");
                    }
                    if fit.refit_warning().is_some() {
                        warn(WarningCause::Unchecked, "");
                    }
                    if fit.record.summary.as_ref().is_some_and(SamplesSummary::is_laplace) {
                        warn(WarningCause::Laplace, "");
                    }
                    cells_of(index, &fit)
                });
            match outcome {
                Ok(cells) => columns
                    .iter_mut()
                    .zip(cells)
                    .for_each(|(column, cell)| column[member.row] = cell),
                Err((cause, reason)) => {
                    if !matches!(cause, WarningCause::Unreadable | WarningCause::NoSamples) {
                        first_failure
                            .get_or_insert_with(|| format!("{}: {reason}", member.address));
                    }
                    warn(cause, &reason);
                }
            }
        }
        if has_results && columns[0].iter().all(|cell| *cell == CellValue::Blank) {
            let missing =
                (!source.is_empty()).then(|| format!("none of these fits has a value of {source}"));
            if let Some(reason) = first_failure.or(missing) {
                return Err(Error::setting(format!(
                    "the column {:?} would be blank: {reason}",
                    headings[0]
                )));
            }
        }
        headings.iter().zip(columns).try_for_each(|(heading, cells)| self.push(heading, cells))?;
        Ok(self)
    }

    /// Adds a column. An exact repeat is dropped, as when a median is requested at two sigmas.
    fn push(&mut self, heading: &str, cells: Vec<CellValue>) -> Result<()> {
        match self.columns.iter().find(|(taken, _)| taken == heading) {
            None => self.columns.push((heading.into(), cells)),
            Some((_, same)) if *same == cells => {}
            Some(_) => {
                return Err(Error::setting(format!(
                    "the table has a column {heading:?} already. Choose another heading"
                )));
            }
        }
        Ok(())
    }
}
