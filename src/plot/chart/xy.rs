//! The panels of an x–y plot.

use super::series::Series;
use super::spec::{Chart, PANEL_SIZE, mirrored};
use crate::error::{Error, Result};
use crate::plot::colour::Colour;
use crate::plot::layout::{Axis, Panel, Scale, Sheet};

impl Chart {
    pub(super) fn curves(&self, palette: &[Colour]) -> Result<Sheet> {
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

/// The y values within the range of x, or all of them if it holds none.
fn heights(series: &[Series], x: Scale) -> Vec<f64> {
    let within = |x: Option<Scale>| series.iter().flat_map(|series| series.y_values(x)).collect();
    let visible: Vec<f64> = within(Some(x));
    if visible.is_empty() { within(None) } else { visible }
}
