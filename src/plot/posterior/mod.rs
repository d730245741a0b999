//! Figures of samples: the posterior, and how the search reached it.

mod chains;
mod corner;
mod nested;
mod quantity;
mod spec;

pub(super) use spec::{Kind, SamplePlot, Setting};

use super::colour::Colour;
use super::layout::Sheet;
use crate::error::Result;

impl SamplePlot {
    pub fn sheet(&self, palette: &[Colour]) -> Result<Sheet> {
        match self.kind {
            Kind::Corner => self.corner(palette),
            Kind::Densities => self.densities(palette),
            Kind::Trace => self.trace(palette[0]),
            Kind::Autocorrelation => self.autocorrelation(palette[0]),
            Kind::Run => nested::run(&self.results[0].0, palette[0]),
        }
    }
}
