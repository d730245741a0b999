//! Figures of samples: the posterior, and how the search reached it.

mod chains;
mod corner;
mod divergences;
mod forest;
mod nested;
mod parameter;
mod spec;
#[cfg(test)]
mod tests;

pub(super) use spec::{ParameterSetting, SamplePlot, SamplePlotKind};

use super::colour::Colour;
use super::layout::PanelGrid;
use crate::error::Result;

impl SamplePlot {
    pub fn panel_grid(&self, palette: &[Colour]) -> Result<PanelGrid> {
        match self.kind {
            SamplePlotKind::Corner => self.corner(palette),
            SamplePlotKind::Densities => self.densities(palette),
            SamplePlotKind::Forest => self.forest(palette),
            SamplePlotKind::Trace => self.trace(palette),
            SamplePlotKind::Autocorrelation => self.autocorrelation(palette[0]),
            SamplePlotKind::Run => nested::run(&self.results[0].0, palette[0]),
        }
    }
}
