//! Figures with an x and a y axis: curves, data with their fits, and images.

mod fit;
mod heat_map;
mod image;
mod measurements;
mod series;
mod spec;
mod xy;

pub(super) use fit::{FitPlot, dataset_chart};
pub(super) use image::image_comparison;
pub(super) use series::{SeriesData, band, bar_ends, paired};
pub(super) use spec::{AxisOptions, Chart, ColourScale, HeatMap};

use super::colour::Colour;
use super::layout::{LegendHandle, PanelGrid};
use crate::error::Result;
use crate::numeric::order::sort_by_number;

/// The size in points of each of several charts in one figure.
const SMALL_PANEL_SIZE: [f64; 2] = [170.0, 130.0];

impl Chart {
    /// The main panels of these charts in rows, under the legend of the first. If their y axes have
    /// one range, only the first of each row is labelled.
    pub fn grid_of(charts: &[Self], palette: &[Colour]) -> Result<PanelGrid> {
        let columns = if charts.len() == 4 { 2 } else { charts.len().clamp(1, 3) };
        let (mut cells, mut legend) = (Vec::new(), None);
        for (index, chart) in charts.iter().enumerate() {
            let (mut own, range) = (chart.panel_grid(palette)?, chart.axes[1].range);
            let shares_y = range.is_some() && range == charts[0].axes[1].range;
            let mut panel = own.cells.swap_remove(0);
            panel
                .iter_mut()
                .for_each(|panel| panel.y.has_labels = !shares_y || index % columns == 0);
            // The charts would all give their panels one name.
            cells.push(panel.map(|panel| panel.named(&[])));
            legend.get_or_insert(own.legend);
        }
        let grid = PanelGrid::new(columns, cells, SMALL_PANEL_SIZE);
        Ok(PanelGrid { legend: legend.unwrap_or_default(), ..grid })
    }

    pub fn panel_grid(&self, palette: &[Colour]) -> Result<PanelGrid> {
        let mut grid = if self.heat_maps.is_empty() {
            self.xy_panels(palette)?
        } else {
            self.heat_map_panels(palette)?
        };
        let all = self
            .series
            .iter()
            .chain(self.sub_panels.iter().flat_map(|sub_panel| &sub_panel.series));
        grid.legend = all.filter_map(|series| series.legend_entry(palette)).collect();
        // Bands are drawn first so that they lie underneath, but come last in the legend.
        sort_by_number(&mut grid.legend, |entry| {
            matches!(entry.handle, LegendHandle::Patch { .. }).into()
        });
        let logs = [self.axes[0].log, self.axes[1].log];
        let undrawable: usize =
            self.series.iter().map(|series| series.undrawable_points(logs)).sum();
        if undrawable > 0 {
            let reason = if logs == [false; 2] {
                "not finite"
            } else {
                "not finite, or not above 0 on a log axis"
            };
            let subject = if undrawable == 1 {
                "1 point is".into()
            } else {
                format!("{undrawable} points are")
            };
            grid.notes.push(format!("{subject} not shown: {reason}."));
        }
        Ok(grid)
    }
}
