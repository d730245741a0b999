//! Figures with an x and a y axis: curves, data with their fits, and images.

mod fit;
mod heat_map;
mod image;
mod series;
mod spec;
mod xy;

pub(super) use fit::{Fit, dataset_chart};
pub(super) use image::comparison;
pub(super) use series::{Form, band, bar_ends, paired};
pub(super) use spec::{AxisOptions, Chart, ColourScale, Layer};

use super::colour::Colour;
use super::layout::{Key, Sheet};
use crate::error::Result;
use crate::order::sort_by_number;

impl Chart {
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
}
