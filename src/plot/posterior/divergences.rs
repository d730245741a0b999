//! Marks the draws whose Hamiltonian trajectories diverged.

use itertools::{Itertools, izip};

use super::parameter::PlottedParameter;
use super::spec::SamplePlot;
use crate::error::{Error, Result};
use crate::plot::colour::Colour;
use crate::plot::layout::{AxisScale, LegendEntry, LegendHandle, Mark};
use crate::plot::render::Pen;
use crate::text::grouped;

/// The divergent draws of all the results of a corner plot.
pub(super) struct Divergences {
    /// Each parameter's value in each draw, or NaN if that draw's result lacks the parameter.
    values: Vec<Vec<f64>>,
    colour: Colour,
}

impl SamplePlot {
    /// Also widens the axes to show them, since they gather in tails that an axis may leave out.
    pub(super) fn divergences(
        &self,
        parameters: &mut [PlottedParameter],
        colour: Colour,
    ) -> Result<Divergences> {
        let flags = self.results.iter().map(|(samples, _)| samples.divergences()).collect_vec();
        if let (Err(error), true) = (&flags[0], flags.iter().all(Result::is_err)) {
            return Err(Error::plot(format!("{error}: leave out `with_divergences`")));
        }
        let mut all = Vec::new();
        for PlottedParameter { axis, posteriors, .. } in parameters {
            let mut values = Vec::new();
            for (posterior, flags) in izip!(&*posteriors, &flags) {
                let divergent = flags.iter().flatten().positions(|is_divergent| *is_divergent);
                let value = |at| posterior.as_ref().map_or(f64::NAN, |one| one.column.values[at]);
                values.extend(divergent.map(value));
            }
            let AxisScale { low, high, log } = axis.scale;
            if values.iter().any(|value| value.is_finite() && !axis.scale.contains(*value))
                && let Some(posterior) = posteriors.iter().flatten().next()
            {
                let covered = [&values[..], &[low, high]].concat();
                axis.scale = self.axis(&posterior.column, log, &covered, 0.03)?.scale;
            }
            all.push(values);
        }
        Ok(Divergences { values: all, colour })
    }
}

impl Divergences {
    /// Dots in the panel of two parameters, or ticks under the density of one.
    pub fn mark(&self, row: usize, column: usize, y: AxisScale) -> Mark {
        if row == column {
            return rug(&self.values[row], y, self.colour);
        }
        let points = izip!(&self.values[column], &self.values[row]).map(|(x, y)| [*x, *y]);
        Mark::Dots(points.collect(), 1.3, self.colour)
    }

    pub fn legend_entry(&self) -> LegendEntry {
        LegendEntry::new(count_text(self.values[0].len()), LegendHandle::Dot(self.colour))
    }
}

/// Short ticks that stand on the foot of a panel with this y axis.
pub(super) fn rug(places: &[f64], y: AxisScale, colour: Colour) -> Mark {
    let ticks = places.iter().map(|x| [*x, y.low, y.value(0.09)]);
    Mark::Bars(ticks.collect(), Pen::solid(colour, 0.7))
}

pub(super) fn count_text(count: usize) -> String {
    match count {
        0 => "no divergent draws".into(),
        1 => "1 divergent draw".into(),
        _ => format!("{} divergent draws", grouped(count as u64)),
    }
}
