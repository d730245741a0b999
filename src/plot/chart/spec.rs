//! What a chart holds: its series, heat maps and axis options.

use std::sync::Arc;

use ndarray::Array2;

use super::series::{Series, SeriesData};
use crate::data::TimeAxis;
use crate::error::{Error, Result};
use crate::plot::colour::{Colour, ColourMap};
use crate::plot::layout::{Axis, AxisScale};
use crate::plot::style::SeriesStyle;

pub(super) const PANEL_SIZE: [f64; 2] = [380.0, 215.0];

#[derive(Clone, Default)]
pub(in crate::plot) struct Chart {
    pub axes: [AxisOptions; 2],
    pub series: Vec<Series>,
    /// Short panels under the main one, such as residuals.
    pub sub_panels: Vec<SubPanel>,
    /// Each is a panel of its own, with the series drawn over it.
    pub heat_maps: Vec<HeatMap>,
    pub colour_scale: ColourScale,
}

#[derive(Clone, Default)]
pub(in crate::plot) struct AxisOptions {
    pub label: String,
    pub range: Option<[f64; 2]>,
    pub log: bool,
    pub categories: Vec<String>,
    /// Set if the numbers stand for dates.
    pub dates: Option<TimeAxis>,
    /// The cell edges of the heat maps along this axis.
    pub edges: Option<Vec<f64>>,
}

#[derive(Clone)]
pub(in crate::plot) struct SubPanel {
    /// What `annotate` knows it by.
    pub name: &'static str,
    pub label: String,
    pub series: Vec<Series>,
    pub is_symmetric: bool,
}

#[derive(Clone)]
pub(in crate::plot) struct HeatMap {
    pub values: Arc<Array2<f64>>,
    pub title: Option<&'static str>,
    /// Residuals have their own diverging colour scale. The other heat maps share one scale.
    pub is_residual: bool,
}

#[derive(Clone, Default)]
pub(in crate::plot) struct ColourScale {
    pub map: ColourMap,
    pub label: String,
    pub range: Option<[f64; 2]>,
    pub log: bool,
}

impl HeatMap {
    pub fn new(values: Array2<f64>, title: Option<&'static str>) -> Self {
        Self { values: Arc::new(values), title, is_residual: false }
    }

    /// What `annotate` knows it by.
    pub(super) fn name(&self) -> &'static str {
        if self.is_residual { "residuals" } else { self.title.unwrap_or("data") }
    }

    pub fn into_residuals(self) -> Self {
        Self { is_residual: true, ..self }
    }
}

impl AxisOptions {
    /// The axis covers `values`, unless a range was set.
    pub(super) fn axis(&self, name: char, values: &[f64], margin: f64) -> Result<Axis> {
        let scale = match self.range {
            Some([low, high]) => AxisScale::new(low, high, self.log),
            None if self.categories.is_empty() => AxisScale::around(values, self.log, margin),
            None => AxisScale::around(
                &[values, &[-0.5, self.categories.len() as f64 - 0.5]].concat(),
                false,
                0.0,
            ),
        };
        let scale = scale.map_err(|error| error.within(format_args!("the {name} axis")))?;
        if self.log && !self.categories.is_empty() {
            return Err(Error::plot("categories cannot lie on a log axis: leave out `log_x`"));
        }
        Ok(Axis {
            categories: self.categories.clone(),
            dates: self.dates.filter(|_| !self.log),
            ..Axis::new(scale, &self.label)
        })
    }
}

impl Chart {
    pub fn description(&self) -> &'static str {
        if self.heat_maps.is_empty() { "an x–y plot" } else { "a heat map" }
    }

    pub fn ends_with_line(&self) -> bool {
        self.series.last().is_some_and(Series::is_line)
    }

    pub fn last_style(&mut self) -> Result<&mut SeriesStyle> {
        let last = self.series.last_mut().map(|series| &mut series.style);
        last.ok_or_else(|| Error::plot("it must follow a series, such as `line` or `points`"))
    }

    pub fn push(&mut self, form: SeriesData) {
        let all = self
            .series
            .iter()
            .chain(self.sub_panels.iter().flat_map(|sub_panel| &sub_panel.series));
        let uses_palette = |series: &&Series| {
            series.style.colour.is_none() && !matches!(series.form, SeriesData::Band(_))
        };
        let colour_index =
            all.filter(uses_palette).map(|series| series.colour_index + 1).max().unwrap_or(0);
        self.series.push(match form {
            SeriesData::Horizontal(_) | SeriesData::Vertical(_) => {
                Series::coloured(form, Colour::GREY)
            }
            _ => Series::new(form, colour_index),
        });
    }
}

/// The values and their negatives, for a scale that is centred on 0.
pub(super) fn with_negatives(values: Vec<f64>) -> Vec<f64> {
    [values.iter().map(|value| -value).collect(), values].concat()
}
