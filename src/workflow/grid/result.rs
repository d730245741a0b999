//! What a grid search gives back.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use itertools::Itertools;
use ndarray::{Array1, ArrayD};

use super::cells::{Grid, GridCell, MAX_DRAWS};
use crate::error::{Error, Result};
use crate::fit::FitResult;
use crate::model::{Component, Instance, unknown_path};
use crate::numeric::order::sort_by_number;
use crate::plot::Figure;
use crate::samples::{Warning, with_error};
use crate::text::{Align, Report, TextTable, compact, grouped};

/// The most cells shown in a report.
const MAX_ROWS: usize = 5;

/// The results of [`fit_grid`](crate::Workflows::fit_grid): the fit of each cell of a grid, and the
/// whole posterior that they add up to.
///
/// Arrays have one axis for each of the grid's, in the order given.
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone)]
/// struct Coin { #[prior(uniform(0.0, 1.0))] bias: f64 }
///
/// let seven_heads_of_ten = |coin: &Coin| 7.0 * coin.bias.ln() + 3.0 * (1.0 - coin.bias).ln();
/// let search = DynestyStatic::new().nlive(100).seed(1);
/// let grid = search.fit_grid(&Model::<Coin>::new(), &seven_heads_of_ten, [("bias", 4)])?;
///
/// assert_eq!(grid.best_cell(), [2]); // from 0.5 to 0.75
/// assert!((grid.whole()?.samples().mean().bias - 8.0 / 12.0).abs() < 0.03);
/// # Ok::<(), autofit::Error>(())
/// ```
pub struct GridResult<T = Instance> {
    grid: Arc<Grid>,
    component: PhantomData<fn() -> T>,
}

impl<T> GridResult<T> {
    pub(in crate::workflow) fn new(grid: Grid) -> Self {
        Self { grid: Arc::new(grid), component: PhantomData }
    }

    /// All the cells as one fit of the whole model, weighted by their evidences.
    ///
    /// # Errors
    /// If the search gives no evidence.
    pub fn whole(&self) -> Result<FitResult<T>>
    where
        T: Component,
    {
        self.grid.merged.as_ref().ok_or_else(no_evidence)?.typed()
    }

    /// The fit of the cell at this place. Its evidence is that of its own narrow prior.
    ///
    /// # Errors
    /// If there is no such cell, or no point in it is allowed.
    pub fn cell(&self, place: &[usize]) -> Result<FitResult<T>>
    where
        T: Component,
    {
        self.grid.result_at(place)?.typed()
    }

    /// The place of the cell with the most evidence, or else with the highest likelihood.
    pub fn best_cell(&self) -> Vec<usize> {
        let places = self.grid.shape.places().into_iter();
        let scores = self.grid.cells.iter().map(|cell| self.grid.score(cell));
        places
            .zip(scores)
            .filter(|(_, score)| !score.is_nan())
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(place, _)| place)
            .unwrap_or_default()
    }

    /// The log of each cell's evidence times its share of the prior, so that they add up to the
    /// evidence of the whole. It is −∞ where no point is allowed, and NaN where an interrupt left no fit.
    ///
    /// # Errors
    /// If the search gives no evidence.
    pub fn log_evidences(&self) -> Result<ArrayD<f64>> {
        self.grid.merged.as_ref().ok_or_else(no_evidence)?;
        Ok(self.grid.array(|cell| self.grid.score(cell)))
    }

    /// The highest log likelihood found in each cell: a profile likelihood.
    pub fn best_log_likelihoods(&self) -> ArrayD<f64> {
        self.grid.array(GridCell::best_log_likelihood)
    }

    /// The limits of the cells along one axis.
    ///
    /// # Errors
    /// If the path is no axis of the grid.
    pub fn edges(&self, path: impl AsRef<str>) -> Result<Array1<f64>> {
        let (path, axes) = (path.as_ref(), || self.grid.axes.iter());
        let edges = axes().find(|axis| axis.path == path).map(|axis| axis.edges.clone().into());
        edges.ok_or_else(|| unknown_path(path, axes().map(|axis| axis.path.as_str())))
    }

    /// The warnings about the result, gathered from all the cells.
    pub fn warnings(&self) -> Vec<Warning> {
        self.grid.warnings.clone()
    }

    /// The map of the evidence, or else of the highest likelihood, over the first two axes.
    pub fn plot(&self) -> Figure {
        self.grid.figure()
    }

    pub(crate) fn report(&self) -> Report {
        self.grid.report()
    }
}

fn no_evidence() -> Error {
    Error::setting("this search gives no evidence to weigh the cells with: use a nested sampler")
}

impl Grid {
    fn array(&self, value: impl Fn(&GridCell) -> f64) -> ArrayD<f64> {
        self.shape.array(self.cells.iter().map(value).collect())
    }

    fn result_at(&self, place: &[usize]) -> Result<&FitResult> {
        let cell = &self.cells[self.shape.index_of(place)?];
        let cause =
            if cell.is_unfinished { "an interrupt left no fit" } else { "no point is allowed" };
        let empty = || Error::setting(format!("{cause} in the cell with {}", cell.name));
        cell.result.as_ref().ok_or_else(empty)
    }

    fn report(&self) -> Report {
        let mut report = Report::titled(format!("{}: {}", self.title, self.shape));
        self.warnings.iter().for_each(|warning| report.warning(warning.text()));
        let whole = self.merged.as_ref().map(FitResult::samples);
        let total = whole.as_ref().and_then(|samples| samples.log_evidence());
        if let Some((samples, total)) = whole.zip(total) {
            let total = with_error(total, samples.log_evidence_error());
            report.paragraph(format!("Log evidence of the whole: {total}"));
        }

        let numbers = ["max ln L", "ln Z", "share of Z"].map(|heading| (heading, Align::Right));
        let numbers = numbers.into_iter().take(if total.is_some() { 3 } else { 1 });
        let mut table = TextTable::new([("best cells", Align::Left)].into_iter().chain(numbers));
        let mut fitted = self.cells.iter().filter(|cell| cell.result.is_some()).collect_vec();
        sort_by_number(&mut fitted, |cell| -self.score(cell));
        for cell in fitted.into_iter().take(MAX_ROWS) {
            let mut row = vec![cell.name.clone(), with_error(cell.best_log_likelihood(), None)];
            if let Some(((term, error), total)) = cell.log_evidence().zip(total) {
                row.extend([with_error(term, Some(error)), compact((term - total).exp(), 3)]);
            }
            table.push(row);
        }
        report.table(table);
        if let forbidden @ 1.. =
            self.cells.iter().filter(|cell| cell.prior_mass.weight == 0.0).count()
        {
            report.paragraph(format!(
                "{forbidden} cells were not fitted: the assertions allow none of {} draws in each.",
                grouped(MAX_DRAWS as u64)
            ));
        }
        report
    }
}

impl<T> Clone for GridResult<T> {
    fn clone(&self) -> Self {
        Self { grid: self.grid.clone(), component: PhantomData }
    }
}

impl<T> fmt::Display for GridResult<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl<T> fmt::Debug for GridResult<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
