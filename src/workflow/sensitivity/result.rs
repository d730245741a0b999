//! What sensitivity mapping gives back.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use itertools::{Itertools, izip};
use ndarray::{Array1, ArrayD};

use super::axis::TruthAxis;
use super::cell::{CellOutcome, Gains, MapCell};
use crate::error::{Error, Result};
use crate::file::write_file;
use crate::interrupt;
use crate::model::{Leaf, unknown_path};
use crate::numeric::order::sort_with;
use crate::plot::Figure;
use crate::samples::{SamplesSummary, Warning, evidence_text, with_error};
use crate::text::{Align, Report, TextTable, csv_cell, grouped};
use crate::workflow::grid::GridShape;

/// The most cells shown in a report.
const MAX_ROWS: usize = 20;

/// How much better each cell's simulated data are fitted with the perturbation than without it.
/// [`Sensitivity`](crate::Sensitivity) has an example.
///
/// Arrays have one axis for each of the map's, in the order given. A cell that is masked, failed or
/// did not converge is blank: NaN in an array, and grey in a figure.
#[derive(Clone)]
pub struct SensitivityMap(Arc<MapData>);

pub(super) struct MapData {
    pub title: String,
    pub shape: GridShape,
    pub axes: Vec<TruthAxis>,
    /// In row-major order.
    pub cells: Vec<MapCell>,
    pub warnings: Vec<Warning>,
    pub seed: Option<u64>,
}

impl SensitivityMap {
    pub(super) fn new(data: MapData) -> Self {
        Self(Arc::new(data))
    }

    /// ln Z with the perturbation, minus ln Z without it.
    ///
    /// # Errors
    /// If the search gives no evidence.
    pub fn log_evidence_gains(&self) -> Result<ArrayD<f64>> {
        self.require_evidence().map(|()| self.array(|gains| gains.log_evidence))
    }

    /// The 1σ errors that the two searches leave in each of those gains. They do not include the
    /// scatter between one draw of the noise and the next.
    ///
    /// # Errors
    /// If the search gives no evidence.
    pub fn log_evidence_gain_errors(&self) -> Result<ArrayD<f64>> {
        self.require_evidence().map(|()| self.array(|gains| gains.error))
    }

    /// The highest ln L found with the perturbation, minus the highest found without it.
    pub fn log_likelihood_gains(&self) -> ArrayD<f64> {
        self.array(|gains| gains.log_likelihood)
    }

    /// The true values along one axis.
    ///
    /// # Errors
    /// If the path is no axis of the map.
    pub fn values(&self, path: impl AsRef<str>) -> Result<Array1<f64>> {
        let (path, axes) = (path.as_ref(), || self.0.axes.iter());
        let values = axes().find(|axis| axis.path == path).map(|axis| axis.values.clone().into());
        values.ok_or_else(|| unknown_path(path, axes().map(|axis| axis.path.as_str())))
    }

    /// The summaries of the fits without and with the perturbation at this place, converged or not.
    ///
    /// # Errors
    /// If there is no such cell, or it is masked, failed or was not run.
    pub fn cell(&self, place: &[usize]) -> Result<(SamplesSummary, SamplesSummary)> {
        let MapCell { name, outcome, .. } = &self.0.cells[self.0.shape.index_of(place)?];
        match outcome {
            CellOutcome::Fitted(fits) => Ok(fits.summaries.clone().into()),
            CellOutcome::Masked => Err(Error::setting(format!("the cell with {name} is masked"))),
            CellOutcome::NotRun => Err(interrupt::error(&format!("before the cell with {name}"))),
            CellOutcome::Failed(error) => {
                Err(error.clone().within(format!("the cell with {name}")))
            }
        }
    }

    /// The place and the error of each cell that failed.
    pub fn failures(&self) -> Vec<(Vec<usize>, Error)> {
        let failure = |cell: &MapCell| Some((cell.place.clone(), cell.error()?.clone()));
        self.0.cells.iter().filter_map(failure).collect()
    }

    /// The place of each cell in which a fit did not converge, or missed the peak at the truth.
    pub fn unconverged(&self) -> Vec<Vec<usize>> {
        let is_unconverged = |cell: &&MapCell| cell.fits().is_some_and(|fits| !fits.is_converged());
        self.0.cells.iter().filter(is_unconverged).map(|cell| cell.place.clone()).collect()
    }

    /// The warnings that bear on the gains, gathered from all the cells.
    pub fn warnings(&self) -> Vec<Warning> {
        self.0.warnings.clone()
    }

    /// The gain in ln Z, or else in the highest ln L, over the first two axes that have several
    /// values. It is the mean over any others.
    pub fn plot(&self) -> Figure {
        self.0.figure(self.has_evidence())
    }

    /// The same for the gain in the highest ln L.
    pub fn plot_log_likelihood(&self) -> Figure {
        self.0.figure(false)
    }

    /// Writes a row for each cell: its true values, its gains, and why it is blank if it is.
    pub fn save_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        write_file(path.as_ref(), self.csv().as_bytes())
    }

    fn csv(&self) -> String {
        let mut text = self.0.axes.iter().map(|axis| csv_cell(&axis.path)).join(",");
        text += ",log_evidence_gain,log_evidence_gain_error,log_likelihood_gain,status\n";
        for cell in &self.0.cells {
            let Gains { log_evidence, error, log_likelihood } = cell.gains();
            let values = izip!(&self.0.axes, &cell.place).map(|(axis, at)| axis.values[*at]);
            let field =
                |x: f64| if x.is_nan() { String::new() } else { Leaf::Number(x).to_string() };
            text += &values.chain([log_evidence, error, log_likelihood]).map(field).join(",");
            text += &format!(",{}\n", cell.why_blank().unwrap_or("converged"));
        }
        text
    }

    fn has_evidence(&self) -> bool {
        self.0.cells.iter().filter_map(MapCell::fits).any(|fits| fits.has_evidence())
    }

    fn require_evidence(&self) -> Result<()> {
        self.has_evidence().then_some(()).ok_or_else(|| {
            Error::setting(
                "this search gives no evidence: use a nested sampler, or the gain in ln L",
            )
        })
    }

    fn array(&self, gain: fn(Gains) -> f64) -> ArrayD<f64> {
        self.0.shape.array(self.0.cells.iter().map(|cell| gain(cell.gains())).collect())
    }

    pub(crate) fn report(&self) -> Report {
        let MapData { title, shape, axes, cells, warnings, seed } = &*self.0;
        let mut heading = format!("{title}: {shape}");
        let mut blanks = Vec::from_iter(cells.iter().filter_map(MapCell::why_blank).counts());
        sort_with(&mut blanks, Ord::cmp);
        for (reason, count) in blanks {
            heading += &format!(", {} {reason}", grouped(count as u64));
        }
        let mut report = Report::titled(heading);
        warnings.iter().for_each(|warning| report.warning(warning.text()));

        let has_evidence = self.has_evidence();
        let headings = axes.iter().map(|axis| axis.path.as_str());
        let headings = headings.chain(has_evidence.then_some("gain in ln Z"));
        let headings = headings.chain(["gain in max ln L"]).map(|name| (name, Align::Right));
        let mut table = TextTable::new(headings.chain([("", Align::Left)]));
        for cell in cells.iter().take(MAX_ROWS) {
            let Gains { log_evidence, error, log_likelihood } = cell.gains();
            let evidence = evidence_text(log_evidence, Some(error).filter(|error| !error.is_nan()));
            let mut gains = Vec::from_iter(has_evidence.then_some(evidence));
            gains.push(with_error(log_likelihood, None));
            let why_blank = cell.why_blank();
            gains.iter_mut().filter(|_| why_blank.is_some()).for_each(String::clear);
            let values = izip!(axes, &cell.place).map(|(axis, at)| axis.text(*at));
            table.push(values.chain(gains).chain([why_blank.unwrap_or_default().into()]));
        }
        report.table(table);
        if let more @ 1.. = cells.len().saturating_sub(MAX_ROWS) {
            let more = grouped(more as u64);
            report.paragraph(format!("… and {more} more: `save_csv` writes them all."));
        }
        seed.iter().for_each(|seed| report.paragraph(format!("Seed: {seed}")));
        report
    }
}

impl fmt::Display for SensitivityMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl fmt::Debug for SensitivityMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
