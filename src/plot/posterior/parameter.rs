//! One parameter across the results of a figure: its axis and its panel of densities.

use itertools::{Itertools, izip};

use super::spec::{ParameterSetting, SamplePlot};
use crate::error::{Error, Result};
use crate::model::Prior;
use crate::plot::colour::Colour;
use crate::plot::density::{MarginalKde, integer_steps};
use crate::plot::geometry::Point;
use crate::plot::layout::{Axis, AxisScale, Mark, Panel, PanelTitle};
use crate::plot::render::Pen;
use crate::samples::Column;
use crate::text::Rounded;

/// With fewer effective samples than this, the samples themselves are drawn.
pub(super) const MIN_EFFECTIVE_SAMPLES: f64 = 10.0;
pub(super) const TRUTH_PEN: Pen = Pen { colour: Colour::BLACK, width: 0.7, dashed: true };
pub(super) const PRIOR_PEN: Pen = Pen { colour: Colour::GREY, width: 1.0, dashed: false };

pub(super) struct PlottedParameter {
    pub path: String,
    pub axis: Axis,
    pub truth: Option<f64>,
    /// One for each result, or `None` if the result lacks this parameter.
    pub posteriors: Vec<Option<ParameterPosterior>>,
}

pub(super) struct ParameterPosterior {
    pub column: Column,
    /// `None` if there are too few effective samples for a density estimate.
    pub marginal: Option<MarginalKde>,
}

impl ParameterPosterior {
    pub fn interval_width(&self) -> f64 {
        self.column.quantile(0.84) - self.column.quantile(0.16)
    }
}

/// The quantiles at `MarginalKde::TAIL` from each end of a column.
pub(super) fn central_range(column: &Column) -> [f64; 2] {
    [MarginalKde::TAIL, 1.0 - MarginalKde::TAIL].map(|share| column.quantile(share))
}

fn is_constant(column: &Column) -> bool {
    let [low, high] = central_range(column);
    high - low <= 1e-14 * low.abs() && !is_integer(column)
}

fn is_integer(column: &Column) -> bool {
    column.prior.as_ref().is_some_and(Prior::is_integer)
}

impl SamplePlot {
    /// Whether a parameter gets a log axis. `columns` holds its samples from each result.
    pub(super) fn is_log(&self, columns: &[&Column]) -> Result<bool> {
        let path = &columns[0].path;
        let is_positive = columns.iter().all(|column| central_range(column)[0] > 0.0);
        let is_wide = |column: &&Column| {
            column.prior.as_ref().is_some_and(Prior::is_logarithmic)
                && column.quantile(0.975) > 30.0 * column.quantile(0.025)
        };
        match self
            .setting(path, |s| if let ParameterSetting::Log(log) = s { Some(*log) } else { None })
        {
            Some(true) if !is_positive => Err(Error::plot(format!(
                "{path} has samples at or below 0, which a log axis cannot show: leave out `log`"
            ))),
            Some(log) => Ok(log),
            None => {
                let allows_it = self.range(path).is_none_or(|[low, _]| low > 0.0)
                    && self.truth(path).is_none_or(|truth| truth > 0.0);
                Ok(is_positive && allows_it && columns.iter().any(is_wide))
            }
        }
    }

    fn range(&self, path: &str) -> Option<[f64; 2]> {
        self.setting(
            path,
            |s| if let ParameterSetting::Range(ends) = s { Some(*ends) } else { None },
        )
    }

    /// The axis covers `values` and the true value, unless a range was set.
    pub(super) fn axis(
        &self,
        column: &Column,
        log: bool,
        values: &[f64],
        margin: f64,
    ) -> Result<Axis> {
        let scale = match self.range(&column.path) {
            Some([low, high]) => AxisScale::new(low, high, log),
            None => AxisScale::around(values, log, margin).and_then(|scale| {
                let Some(truth) = self.truth(&column.path).filter(|truth| !scale.contains(*truth))
                else {
                    return Ok(scale);
                };
                if log && truth <= 0.0 {
                    return Err(Error::plot("a log axis cannot show a truth at or below 0"));
                }
                AxisScale::around(&[scale.low, scale.high, truth], log, 0.06)
            }),
        };
        Ok(Axis::new(scale.map_err(|error| error.within(&column.path))?, self.label(column)))
    }

    /// The parameters to draw. Any that cannot be drawn is named in `notes`.
    pub(super) fn parameters(&self, notes: &mut Vec<String>) -> Result<Vec<PlottedParameter>> {
        let mut parameters = Vec::new();
        for first in self.selection()? {
            let mut columns =
                self.results.iter().map(|(s, _)| s.find(&first.path).ok()).collect_vec();
            for column in &mut columns {
                if column
                    .take_if(|column| !central_range(column).iter().all(|end| end.is_finite()))
                    .is_some()
                {
                    notes.push(format!(
                        "{} is not shown: it is NaN or infinite on part of the posterior.",
                        first.path
                    ));
                }
            }
            if columns.iter().any(Option::is_some) {
                parameters.push(self.parameter(&first, columns)?);
            }
        }
        if parameters.is_empty() {
            return Err(Error::plot(format!("there is nothing to draw. {}", notes.join(" "))));
        }
        Ok(parameters)
    }

    fn parameter(&self, first: &Column, columns: Vec<Option<Column>>) -> Result<PlottedParameter> {
        let log = self.is_log(&columns.iter().flatten().collect_vec())?;
        let mut extents = Vec::new();
        let mut margin = 0.0;
        let mut posteriors = Vec::new();
        for (column, (samples, _)) in izip!(columns, &self.results) {
            let effective = samples.effective_sample_size();
            posteriors.push(column.map(|column| {
                let marginal = (effective >= MIN_EFFECTIVE_SAMPLES)
                    .then(|| MarginalKde::new(&column.continuous(), log, effective));
                match marginal.as_ref().filter(|_| !is_constant(&column)) {
                    Some(_) if is_integer(&column) => {
                        let [low, high] = central_range(&column);
                        extents.extend([low - 0.5, high + 0.5]);
                        margin = f64::max(margin, 0.05);
                    }
                    Some(marginal) => extents.extend(marginal.extent()),
                    None => {
                        extents.extend(central_range(&column));
                        margin = 0.15;
                    }
                }
                ParameterPosterior { column, marginal }
            }));
        }
        Ok(PlottedParameter {
            path: first.path.clone(),
            axis: self.axis(first, log, &extents, margin)?,
            truth: self.truth(&first.path),
            posteriors,
        })
    }

    /// The panel of one parameter's densities. `pens` has one pen for each result.
    pub(super) fn density_panel(&self, parameter: &PlottedParameter, pens: &[Pen]) -> Panel {
        let scale = parameter.axis.scale;
        let drawn = izip!(&parameter.posteriors, pens)
            .filter_map(|(posterior, pen)| Some((posterior.as_ref()?, *pen)))
            .map(|(posterior, pen)| {
                let smooth =
                    posterior.marginal.as_ref().filter(|_| !is_constant(&posterior.column));
                let curve = smooth.map(|smooth| match &posterior.column {
                    whole if is_integer(whole) => {
                        integer_steps(whole, central_range(whole), scale.log)
                    }
                    _ => smooth.curve(),
                });
                (&posterior.column, curve, pen)
            })
            .collect_vec();
        let prior = drawn[0]
            .0
            .prior
            .as_ref()
            .filter(|_| self.shows_priors)
            .map(|prior| prior_curve(&prior.continuous(), scale));
        let peak = |curve: &Vec<Point>| {
            curve.iter().filter(|[x, _]| scale.contains(*x)).map(|[_, y]| *y).fold(0.0, f64::max)
        };
        let highest = drawn.iter().flat_map(|(_, curve, _)| curve).map(peak).fold(0.0, f64::max);
        let highest = if highest > 0.0 { highest } else { 1.0 };
        let top = prior.as_ref().map_or(0.0, peak).clamp(highest, 2.0 * highest);
        let (mut marks, mut lines) =
            (Vec::new(), Vec::from_iter(prior.map(|p| Mark::Line(p, PRIOR_PEN))));
        for (column, curve, pen) in &drawn {
            let Some(curve) = curve.clone() else {
                lines.push(stems(column, top, *pen));
                continue;
            };
            if !pen.dashed {
                let estimate = column.estimate(1.0);
                // An integer's interval takes in the whole of the bar at each end.
                let reach = if is_integer(column) { 0.499 } else { 0.0 };
                let shade = area_under(&curve, estimate.lower() - reach, estimate.upper() + reach);
                marks.push(Mark::Area(vec![shade], pen.colour.with_opacity(0.25)));
                let median = [
                    [estimate.median(), 0.0],
                    [estimate.median(), interpolate(&curve, estimate.median())],
                ];
                lines.push(Mark::Line(median.into(), Pen::solid(pen.colour, 0.7)));
            }
            lines.push(Mark::Line(without_edge_drops(curve, scale), *pen));
        }
        marks
            .extend(lines.into_iter().chain(parameter.truth.map(|x| Mark::Vertical(x, TRUTH_PEN))));
        let y = Axis::blank(AxisScale { high: 1.08 * top, ..AxisScale::UNIT });
        let mut panel = Panel::new(parameter.axis.clone(), y, marks).named(&[&parameter.path]);
        if self.shows_estimates && self.results.len() <= 4 {
            let title = |(column, _, pen): &(&Column, _, Pen)| PanelTitle {
                name: Some(parameter.axis.name.clone()),
                value: Some(estimate_markup(column)),
                colour: if self.results.len() == 1 { Colour::BLACK } else { pen.colour },
            };
            panel.titles = drawn.iter().map(title).collect();
        }
        panel
    }
}

fn estimate_markup(column: &Column) -> String {
    let rounded = column.estimate(1.0).rounded();
    let Rounded { value, minus, plus, exponent, .. } = &rounded;
    let body = match rounded.is_symmetric() {
        true if plus == "0" => value.clone(),
        true => format!(r"{value}\,\pm\,{plus}"),
        false => format!("{value}^{{+{plus}}}_{{-{minus}}}"),
    };
    if *exponent == 0 { format!("${body}$") } else { format!(r"$({body})\times10^{{{exponent}}}$") }
}

/// A stem plot of the sample weights, leaving out negligible ones. The largest reaches `top`.
fn stems(column: &Column, top: f64, pen: Pen) -> Mark {
    let max_weight = column.weights.iter().copied().fold(0.0, f64::max);
    let stems = izip!(&*column.values, &*column.weights)
        .filter(|(_, weight)| *weight / max_weight > 1e-3)
        .map(|(x, weight)| [*x, 0.0, top * (weight / max_weight)]);
    Mark::Bars(stems.collect(), pen)
}

fn prior_curve(prior: &Prior, scale: AxisScale) -> Vec<Point> {
    const STEPS: u16 = 400;
    let (low, high) = prior.limits();
    let point = |step: u16| {
        // The ends stay a little inside the axis, which may end at the prior's limits.
        let x = scale.value((f64::from(step) / f64::from(STEPS)).clamp(1e-6, 1.0 - 1e-6));
        let wrapped = if prior.is_periodic() { low + (x - low).rem_euclid(high - low) } else { x };
        [x, prior.log_density(wrapped).exp() * if scale.log { x } else { 1.0 }]
    };
    (0..=STEPS).map(point).collect()
}

fn interpolate(curve: &[Point], x: f64) -> f64 {
    let after = curve.partition_point(|point| point[0] < x);
    match (after.checked_sub(1).map(|before| curve[before]), curve.get(after)) {
        (Some([x0, y0]), Some([x1, y1])) => y0 + (y1 - y0) * (x - x0) / (x1 - x0),
        _ => 0.0,
    }
}

/// The outline of the area under a curve from `low` to `high`.
fn area_under(curve: &[Point], low: f64, high: f64) -> Vec<Point> {
    let mut ring = vec![[low, 0.0], [low, interpolate(curve, low)]];
    ring.extend(curve.iter().filter(|[x, _]| low < *x && *x < high));
    ring.extend([[high, interpolate(curve, high)], [high, 0.0]]);
    ring
}

/// Removes the vertical drop to 0 at either end of a curve, if it would lie on the frame.
fn without_edge_drops(mut curve: Vec<Point>, scale: AxisScale) -> Vec<Point> {
    curve.pop_if(|[x, _]| scale.fraction(*x) > 1.0 - 1e-6);
    curve.drain(..usize::from(scale.fraction(curve[0][0]) < 1e-6));
    curve
}
