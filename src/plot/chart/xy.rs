//! The panels of an x–y plot.

use super::series::Series;
use super::spec::{Chart, PANEL_SIZE, with_negatives};
use crate::error::{Error, Result};
use crate::plot::colour::Colour;
use crate::plot::layout::{Axis, AxisScale, Panel, PanelGrid};

impl Chart {
    pub(super) fn xy_panels(&self, palette: &[Colour]) -> Result<PanelGrid> {
        if self.series.is_empty() {
            return Err(Error::plot("the figure is empty: add a `line`, `points` or other series"));
        }
        let margin = if self.series.iter().any(Series::has_dots) { 0.025 } else { 0.0 };
        let x_values: Vec<_> = self.series.iter().map(Series::x_values).collect();
        let x = self.axes[0].axis('x', &x_values.concat(), margin)?;
        let marks =
            |series: &[Series]| series.iter().flat_map(|s| s.marks(palette, x.scale)).collect();
        let y = self.axes[1].axis('y', &visible_y_values(&self.series, x.scale), 0.06)?;
        let mut panels = vec![Panel::new(x.clone(), y, marks(&self.series)).named(&["data"])];
        for sub_panel in &self.sub_panels {
            let y_values = visible_y_values(&sub_panel.series, x.scale);
            let y_values = if sub_panel.is_symmetric { with_negatives(y_values) } else { y_values };
            let scale = AxisScale::around(&y_values, false, 0.1)?;
            panels.push(
                Panel::new(x.clone(), Axis::new(scale, &sub_panel.label), marks(&sub_panel.series))
                    .named(&[sub_panel.name]),
            );
        }
        let mut grid = PanelGrid::stack(panels, PANEL_SIZE);
        grid.row_heights[1..].fill(0.32);
        Ok(grid)
    }
}

/// The y values within the range of x, or all of them if none is in that range.
fn visible_y_values(series: &[Series], x: AxisScale) -> Vec<f64> {
    let within =
        |x: Option<AxisScale>| series.iter().flat_map(|series| series.y_values(x)).collect();
    let visible: Vec<f64> = within(Some(x));
    if visible.is_empty() { within(None) } else { visible }
}
