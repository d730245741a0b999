//! Figures with an x and a y axis: curves, data with their fits, and images.

mod builder;
mod fit;
mod heat_map;
mod image;
mod series;

use std::borrow::Borrow;

use self::heat_map::{ColourScale, Layer};
use self::series::Series;
use super::colour::Colour;
use super::figure::{Content, Figure, Look};
use super::layout::{Axis, Key, Panel, Scale, Sheet};
use crate::error::{Error, Result};
use crate::order::sort_by_number;

const PANEL_SIZE: [f64; 2] = [380.0, 215.0];

#[derive(Clone, Default)]
pub(super) struct Chart {
    axes: [AxisOptions; 2],
    series: Vec<Series>,
    /// Shallow panels under the main one.
    strips: Vec<Strip>,
    /// Each is a panel of its own, with the series drawn over it.
    layers: Vec<Layer>,
    colour_scale: ColourScale,
}

#[derive(Clone, Default)]
struct AxisOptions {
    label: String,
    range: Option<[f64; 2]>,
    log: bool,
    categories: Vec<String>,
    /// Of the cells of the images.
    edges: Option<Vec<f64>>,
}

#[derive(Clone)]
struct Strip {
    label: String,
    series: Vec<Series>,
    is_symmetric: bool,
}

fn numbers(values: impl IntoIterator<Item = impl Borrow<f64>>) -> Vec<f64> {
    values.into_iter().map(|value| *value.borrow()).collect()
}

impl Figure {
    fn of_chart(chart: Result<Chart>) -> Self {
        Self::of(chart.map(|chart| Content::Chart(Box::new(chart))))
    }

    fn edit_chart(
        self,
        option: &str,
        change: impl FnOnce(&mut Chart) -> Option<Result<()>>,
    ) -> Self {
        self.edit(option, |content| match content {
            Content::Chart(chart) => change(chart),
            _ => None,
        })
    }
}

impl AxisOptions {
    /// Unless a range was set, the axis holds `values`.
    fn axis(&self, name: char, values: &[f64], margin: f64) -> Result<Axis> {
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

    pub fn sheet(&self, palette: &[Colour]) -> Result<Sheet> {
        let mut sheet =
            if self.layers.is_empty() { self.curves(palette)? } else { self.maps(palette)? };
        let all = self.series.iter().chain(self.strips.iter().flat_map(|strip| &strip.series));
        sheet.legend = all.filter_map(|series| series.entry(palette)).collect();
        // Bands are drawn first, to lie underneath, but matter least.
        sort_by_number(&mut sheet.legend, |entry| matches!(entry.key, Key::Patch { .. }).into());
        let logs = [self.axes[0].log, self.axes[1].log];
        let lost: usize = self.series.iter().map(|series| series.undrawable_points(logs)).sum();
        if lost > 0 {
            let reason = if logs == [false; 2] {
                "not finite"
            } else {
                "not finite, or not above 0 on a log axis"
            };
            let subject =
                if lost == 1 { "1 point is".into() } else { format!("{lost} points are") };
            sheet.notes.push(format!("{subject} not shown: {reason}."));
        }
        Ok(sheet)
    }

    fn curves(&self, palette: &[Colour]) -> Result<Sheet> {
        if self.series.is_empty() {
            return Err(Error::plot("the figure is empty: add a `line`, `points` or other series"));
        }
        let margin = if self.series.iter().any(Series::has_dots) { 0.025 } else { 0.0 };
        let x_values: Vec<_> = self.series.iter().map(Series::x_values).collect();
        let x = self.axes[0].axis('x', &x_values.concat(), margin)?;
        let marks =
            |series: &[Series]| series.iter().flat_map(|s| s.marks(palette, x.scale)).collect();
        let y = self.axes[1].axis('y', &heights(&self.series, x.scale), 0.06)?;
        let mut panels = vec![Panel::new(x.clone(), y, marks(&self.series))];
        for strip in &self.strips {
            let heights = heights(&strip.series, x.scale);
            let heights = if strip.is_symmetric { mirrored(heights) } else { heights };
            let scale = Scale::around(&heights, false, 0.1)?;
            panels.push(Panel::new(
                x.clone(),
                Axis::new(scale, &strip.label),
                marks(&strip.series),
            ));
        }
        let mut sheet = Sheet::stack(panels, PANEL_SIZE);
        sheet.row_heights[1..].fill(0.32);
        Ok(sheet)
    }
}

/// The values and their negatives, for a scale that is centred on 0.
fn mirrored(values: Vec<f64>) -> Vec<f64> {
    [values.iter().map(|value| -value).collect(), values].concat()
}

/// The y values within the range of x, or all of them if it holds none.
fn heights(series: &[Series], x: Scale) -> Vec<f64> {
    let within = |x: Option<Scale>| series.iter().flat_map(|series| series.y_values(x)).collect();
    let visible: Vec<f64> = within(Some(x));
    if visible.is_empty() { within(None) } else { visible }
}
