//! What a chart holds: its series, heat maps and axis options.

use std::sync::Arc;

use ndarray::Array2;

use super::series::{Form, Series};
use crate::error::{Error, Result};
use crate::plot::colour::{Colour, ColourMap};
use crate::plot::layout::{Axis, Scale};
use crate::plot::style::Look;

pub(super) const PANEL_SIZE: [f64; 2] = [380.0, 215.0];

#[derive(Clone, Default)]
pub(in crate::plot) struct Chart {
    pub axes: [AxisOptions; 2],
    pub series: Vec<Series>,
    /// Shallow panels under the main one.
    pub strips: Vec<Strip>,
    /// Each is a panel of its own, with the series drawn over it.
    pub layers: Vec<Layer>,
    pub colour_scale: ColourScale,
}

#[derive(Clone, Default)]
pub(in crate::plot) struct AxisOptions {
    pub label: String,
    pub range: Option<[f64; 2]>,
    pub log: bool,
    pub categories: Vec<String>,
    /// Of the cells of the images.
    pub edges: Option<Vec<f64>>,
}

#[derive(Clone)]
pub(in crate::plot) struct Strip {
    pub label: String,
    pub series: Vec<Series>,
    pub is_symmetric: bool,
}

#[derive(Clone)]
pub(in crate::plot) struct Layer {
    pub values: Arc<Array2<f64>>,
    pub heading: Option<&'static str>,
    /// Residuals have a diverging scale of their own. The other layers share one.
    pub is_residual: bool,
}

#[derive(Clone, Default)]
pub(in crate::plot) struct ColourScale {
    pub map: ColourMap,
    pub label: String,
    pub range: Option<[f64; 2]>,
    pub log: bool,
}

impl Layer {
    pub fn new(values: Array2<f64>, heading: Option<&'static str>) -> Self {
        Self { values: Arc::new(values), heading, is_residual: false }
    }

    pub fn of_residuals(self) -> Self {
        Self { is_residual: true, ..self }
    }
}

impl AxisOptions {
    /// Unless a range was set, the axis holds `values`.
    pub(super) fn axis(&self, name: char, values: &[f64], margin: f64) -> Result<Axis> {
        let scale = match self.range {
            Some([low, high]) => Scale::new(low, high, self.log),
            None if self.categories.is_empty() => Scale::around(values, self.log, margin),
            None => Scale::around(
                &[values, &[-0.5, self.categories.len() as f64 - 0.5]].concat(),
                false,
                0.0,
            ),
        };
        let scale = scale.map_err(|error| error.within(format_args!("the {name} axis")))?;
        if self.log && !self.categories.is_empty() {
            return Err(Error::plot("categories cannot lie on a log axis: leave out `log_x`"));
        }
        Ok(Axis { categories: self.categories.clone(), ..Axis::new(scale, &self.label) })
    }
}

impl Chart {
    pub fn description(&self) -> &'static str {
        if self.layers.is_empty() { "an x–y plot" } else { "a heat map" }
    }

    pub fn ends_with_line(&self) -> bool {
        self.series.last().is_some_and(Series::is_line)
    }

    pub fn last_look(&mut self) -> Result<&mut Look> {
        let last = self.series.last_mut().map(|series| &mut series.look);
        last.ok_or_else(|| Error::plot("it must follow a series, such as `line` or `points`"))
    }

    pub fn push(&mut self, form: Form) {
        let all = self.series.iter().chain(self.strips.iter().flat_map(|strip| &strip.series));
        let takes_turn = |series: &&Series| {
            series.look.colour.is_none() && !matches!(series.form, Form::Band(_))
        };
        let turn = all.filter(takes_turn).map(|series| series.turn + 1).max().unwrap_or(0);
        self.series.push(match form {
            Form::Horizontal(_) | Form::Vertical(_) => Series::coloured(form, Colour::GREY),
            _ => Series::new(form, turn),
        });
    }
}

/// The values and their negatives, for a scale that is centred on 0.
pub(super) fn mirrored(values: Vec<f64>) -> Vec<f64> {
    [values.iter().map(|value| -value).collect(), values].concat()
}
