//! Forest plots: a row of intervals for each parameter.

use itertools::{Itertools, izip};

use super::spec::SamplePlot;
use crate::error::{Error, Result};
use crate::numeric::order::extent;
use crate::plot::colour::Colour;
use crate::plot::layout::{Axis, AxisScale, LegendEntry, LegendHandle, Mark, Panel, PanelGrid};
use crate::plot::render::Pen;
use crate::samples::Column;

/// The height of a row with one result, in points.
const ROW_PITCH: f64 = 13.0;
/// Longer plots are set in several columns, up to `MAX_COLUMNS`.
const ROWS_IN_COLUMN: usize = 60;
const MAX_COLUMNS: usize = 5;
/// An interval that covers less of the axis hides behind the dot at its median.
const MIN_LEGIBLE_WIDTH: f64 = 0.015;
/// With a greater share of such rows, each row gets its own scale.
const MAX_ILLEGIBLE_ROWS: f64 = 0.1;
const ONE_SIGMA_WIDTH: f64 = 3.2;
const TWO_SIGMA_WIDTH: f64 = 1.0;

/// The lower limits at 2σ and 1σ, the median, and the upper limits at 1σ and 2σ.
type Limits = [f64; 5];

struct Row {
    label: String,
    /// The median and errors in the first result that has this parameter.
    estimate: String,
    /// One for each result, or `None` if it lacks this parameter.
    limits: Vec<Option<Limits>>,
    truth: Option<f64>,
}

impl Row {
    fn values(&self) -> impl Iterator<Item = f64> {
        self.limits.iter().flatten().flatten().copied().chain(self.truth)
    }

    fn first(&self) -> Limits {
        *self.limits.iter().flatten().next().expect("a row has a result")
    }

    /// Measures everything from the first median, in units of its mean 1σ error. Returns false if
    /// there is no such unit, which leaves only that median to draw.
    fn standardise(&mut self) -> bool {
        let [lowest, lower, median, upper, highest] = self.first();
        let unit = if upper > lower { (upper - lower) / 2.0 } else { (highest - lowest) / 4.0 };
        let values = self.limits.iter_mut().flatten().flatten().chain(&mut self.truth);
        values.for_each(|x| *x = if *x == median { 0.0 } else { (*x - median) / unit });
        self.values().all(f64::is_finite)
    }
}

impl SamplePlot {
    pub(super) fn forest(&self, palette: &[Colour]) -> Result<PanelGrid> {
        let (pens, mut notes) = (self.pens(palette), self.caveats("for these intervals to hold"));
        let mut rows = self.rows(&mut notes)?;
        let is_shared = self.shares_scale.unwrap_or_else(|| fits_one_scale(&rows));
        if !is_shared {
            notes.push(match self.results.len() {
                1 => "Each row has its own scale.".into(),
                _ => "Each row has its own scale, that of the first result in it.".into(),
            });
            if rows.iter_mut().map(Row::standardise).filter(|is_whole| !is_whole).count() > 0 {
                notes.push("A row with no width shows only its median.".into());
            }
        }
        let scale =
            AxisScale::around(&rows.iter().flat_map(Row::values).collect_vec(), false, 0.04)?;
        let x = Axis::new(scale, if is_shared { "value" } else { r"$\sigma$ from the median" });

        let columns = self.columns.unwrap_or(rows.len().div_ceil(ROWS_IN_COLUMN).min(MAX_COLUMNS));
        let length = rows.len().div_ceil(columns);
        // Rows on their own scales say little without their numbers.
        let has_estimates =
            self.shows_estimates && (!is_shared || (length == rows.len() && pens.len() == 1));
        let pitch = ROW_PITCH.max(6.0 * pens.len() as f64 + 4.0);
        let height = (pitch * (length as f64 + 0.4)).max(28.0 * length.min(4) as f64);
        let cell = |rows| Some(panel(rows, length, height, &x, &pens, has_estimates));
        let cells = rows.chunks(length).map(cell).collect_vec();
        let size = [if cells.len() == 1 { 280.0 } else { 160.0 }, height];
        let legend = self.forest_legend(&pens, rows.iter().any(|row| row.truth.is_some()));
        // In a shorter panel, some rows would lose their names.
        let min_panel_size = [70.0, 0.9 * pitch * (length as f64 + 0.4)];
        Ok(PanelGrid { legend, notes, min_panel_size, ..PanelGrid::new(cells.len(), cells, size) })
    }

    /// The rows to draw. Any quantity that cannot be drawn is named in `notes`.
    fn rows(&self, notes: &mut Vec<String>) -> Result<Vec<Row>> {
        let (mut rows, mut undefined) = (Vec::new(), Vec::new());
        for first in self.selection()? {
            let (mut limits, mut estimate) = (Vec::new(), None);
            for (samples, _) in &self.results {
                let column = samples.find(&first.path).ok();
                let found = column.as_ref().and_then(limits_of);
                match (column, found) {
                    (Some(column), Some(_)) => estimate = estimate.or(Some(column.estimate(1.0))),
                    (Some(column), None) => undefined.push(column.path),
                    (None, _) => {}
                }
                limits.push(found);
            }
            if let Some(estimate) = estimate {
                let estimate = estimate.rounded().to_string().replace('-', "−");
                let (label, truth) = (self.label(&first), self.truth(&first.path));
                rows.push(Row { label, estimate, limits, truth });
            }
        }
        if !undefined.is_empty() {
            undefined.dedup();
            let paths = crate::text::join_with_and(&undefined, 6);
            notes.push(format!(
                "Not shown, being NaN or infinite on part of the posterior: {paths}."
            ));
        }
        if rows.is_empty() {
            return Err(Error::plot(format!("there is nothing to draw. {}", notes.join(" "))));
        }
        Ok(rows)
    }

    fn forest_legend(&self, pens: &[Pen], has_truth: bool) -> Vec<LegendEntry> {
        let line = |colour, width| LegendHandle::Line(Pen::solid(colour, width));
        let named = pens.iter().enumerate().filter_map(|(index, pen)| {
            Some(LegendEntry::new(self.name(index)?, line(pen.colour, ONE_SIGMA_WIDTH)))
        });
        let colour = if pens.len() == 1 { pens[0].colour } else { Colour::GREY };
        let intervals = [
            LegendEntry::new(r"$1\sigma$", line(colour, ONE_SIGMA_WIDTH)),
            LegendEntry::new(r"$2\sigma$", line(colour, TWO_SIGMA_WIDTH)),
        ];
        let truth = || LegendEntry::new("true value", LegendHandle::Dot(Colour::BLACK));
        named.chain(intervals).chain(has_truth.then(truth)).collect()
    }
}

fn limits_of(column: &Column) -> Option<Limits> {
    let [inner, outer] = [1.0, 2.0].map(|sigma| column.estimate(sigma));
    let limits = [outer.lower(), inner.lower(), inner.median(), inner.upper(), outer.upper()];
    limits.iter().all(|limit| limit.is_finite()).then_some(limits)
}

/// Whether nearly every row's interval would show on an axis that covers them all.
fn fits_one_scale(rows: &[Row]) -> bool {
    let (low, high) = extent(rows.iter().flat_map(Row::values)).unwrap_or_default();
    let widths = rows.iter().map(Row::first).map(|[lowest, .., highest]| highest - lowest);
    let illegible =
        widths.filter(|width| 0.0 < *width && *width < MIN_LEGIBLE_WIDTH * (high - low));
    illegible.count() as f64 <= MAX_ILLEGIBLE_ROWS * rows.len() as f64
}

/// The rows from the top down, in a panel with room for `length` of them in so many `points`.
fn panel(
    rows: &[Row],
    length: usize,
    points: f64,
    x: &Axis,
    pens: &[Pen],
    has_estimates: bool,
) -> Panel {
    let height = |index: usize| (rows.len() - 1 - index) as f64;
    let top = rows.len() as f64 - 0.3;
    let scale = AxisScale { low: top - length as f64 - 0.4, high: top, log: false };
    let half_bar = ONE_SIGMA_WIDTH / 2.0 * (scale.high - scale.low) / points;
    let names = |text: fn(&Row) -> String| Axis {
        categories: rows.iter().rev().map(text).collect(),
        ..Axis::new(scale, "")
    };
    let stripe = |index: usize| {
        let edges =
            [x.scale.low, x.scale.high].map(|x| [x, height(index) - 0.5, height(index) + 0.5]);
        Mark::band(&edges, Colour::GREY.tint(0.08))
    };
    let mut marks = (1..rows.len()).step_by(2).map(stripe).collect_vec();
    marks.push(Mark::Vertical(0.0, Pen::solid(Colour::GREY.tint(0.6), 0.5)));
    for (index, row) in rows.iter().enumerate() {
        for (place, limits, pen) in izip!(0.., &row.limits, pens) {
            let Some([lowest, lower, median, upper, highest]) = *limits else { continue };
            let y = height(index) + 0.8 * (0.5 - (f64::from(place) + 0.5) / pens.len() as f64);
            marks.extend([
                Mark::Line(vec![[lowest, y], [highest, y]], Pen { width: TWO_SIGMA_WIDTH, ..*pen }),
                // The caps of so thick a line would reach past the limits.
                Mark::band(&[lower, upper].map(|x| [x, y - half_bar, y + half_bar]), pen.colour),
                Mark::Dots(vec![[median, y]], 2.6, pen.colour),
                Mark::Dots(vec![[median, y]], 1.5, Colour::WHITE),
            ]);
        }
        marks.extend(row.truth.map(|x| Mark::Dots(vec![[x, height(index)]], 1.8, Colour::BLACK)));
    }
    let right = has_estimates.then(|| names(|row| row.estimate.clone()));
    Panel { right, ..Panel::new(x.clone(), names(|row| row.label.clone()), marks) }
}
