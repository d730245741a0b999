//! Corner plots and grids of densities.

use itertools::{Itertools, izip};

use super::parameter::{
    MIN_EFFECTIVE_SAMPLES, PRIOR_PEN, ParameterPosterior, PlottedParameter, TRUTH_PEN,
};
use super::spec::SamplePlot;
use crate::error::Result;
use crate::numeric::order::sort_by_number;
use crate::plot::colour::Colour;
use crate::plot::density::credible_regions;
use crate::plot::layout::{LegendEntry, LegendHandle, Mark, Panel, PanelGrid};
use crate::plot::render::Pen;
use crate::plot::style::cycle_colour;
use crate::text::compact;

const NO_DENSITY: &str = "for a density: the samples are drawn by weight";

impl SamplePlot {
    pub(super) fn corner(&self, palette: &[Colour]) -> Result<PanelGrid> {
        let (pens, mut notes) = (self.pens(palette), self.caveats(NO_DENSITY));
        let mut parameters = self.parameters(&mut notes)?;
        let unused_colour = cycle_colour(palette, self.results.len());
        let divergences = match self.shows_divergences {
            true => Some(self.divergences(&mut parameters, unused_colour)?),
            false => None,
        };
        let count = parameters.len();
        let cell = |(row, column): (usize, usize)| {
            let mut panel = match row.checked_sub(column)? {
                0 => self.density_panel(&parameters[row], &pens),
                _ => self.joint_panel(&parameters[column], &parameters[row], &pens),
            };
            let y = panel.y.scale;
            panel.marks.extend(divergences.as_ref().map(|draws| draws.mark(row, column, y)));
            panel.x.has_labels = row + 1 == count;
            panel.y.has_labels &= column == 0;
            Some(panel)
        };
        let cells = (0..count).cartesian_product(0..count).map(cell).collect();
        let side = (205.0 / (count as f64).sqrt()).max(76.0);
        let grid = PanelGrid::new(count, cells, [side; 2]);
        let mut legend = self.legend(&pens);
        legend.extend(divergences.map(|draws| draws.legend_entry()));
        Ok(PanelGrid { shares_axis: [true; 2], legend, notes, ..grid })
    }

    pub(super) fn densities(&self, palette: &[Colour]) -> Result<PanelGrid> {
        let (pens, mut notes) = (self.pens(palette), self.caveats(NO_DENSITY));
        let parameters = self.parameters(&mut notes)?;
        let columns = self.columns_for(parameters.len());
        let panel = |(index, parameter): (usize, &PlottedParameter)| {
            let mut panel = self.density_panel(parameter, &pens);
            (panel.y.name, panel.y.has_labels) =
                ("probability density".into(), index % columns == 0);
            Some(panel)
        };
        let cells = parameters.iter().enumerate().map(panel).collect();
        let width = (420.0 / columns as f64).clamp(120.0, 240.0);
        let grid = PanelGrid::new(columns, cells, [width, (0.72 * width).max(100.0)]);
        Ok(PanelGrid { legend: self.legend(&pens), notes, ..grid })
    }

    pub(super) fn pens(&self, palette: &[Colour]) -> Vec<Pen> {
        let styles = self.results.iter().map(|(_, style)| style).enumerate();
        styles
            .map(|(index, style)| Pen {
                colour: style.colour.unwrap_or(cycle_colour(palette, index)),
                width: 1.3,
                dashed: style.dashed,
            })
            .collect()
    }

    fn joint_panel(&self, x: &PlottedParameter, y: &PlottedParameter, pens: &[Pen]) -> Panel {
        let (mut marks, mut lines) = (Vec::new(), Vec::new());
        let mut pairs = izip!(&x.posteriors, &y.posteriors, pens)
            .filter_map(|(x, y, pen)| Some((x.as_ref()?, y.as_ref()?, pen)))
            .collect_vec();
        // Draw the broadest posterior first, so that it lies underneath.
        sort_by_number(&mut pairs, |(x, y, _)| -x.interval_width() * y.interval_width());
        for (index, (x, y, pen)) in pairs.into_iter().enumerate() {
            let (Some(x), Some(y)) = (&x.marginal, &y.marginal) else {
                lines.extend(dots(x, y, pen.colour));
                continue;
            };
            for (depth, region) in
                credible_regions(x, y, &self.levels).into_iter().rev().enumerate()
            {
                if !pen.dashed {
                    // Translucent white over the earlier results keeps overlapping colours
                    // distinct.
                    let white_wash =
                        || Mark::Area(region.rings.clone(), Colour::WHITE.with_opacity(0.6));
                    marks.extend((index > 0 && depth == 0).then(white_wash));
                    marks.push(Mark::Area(region.rings, self.fill(pen.colour, depth)));
                }
                lines.extend(
                    region
                        .edges
                        .into_iter()
                        .map(|edge| Mark::Line(edge, Pen { width: 0.7, ..*pen })),
                );
            }
        }
        marks.extend(lines);
        marks.extend(x.truth.map(|x| Mark::Vertical(x, TRUTH_PEN)));
        marks.extend(y.truth.map(|y| Mark::Horizontal(y, TRUTH_PEN)));
        marks.extend(
            x.truth.zip(y.truth).map(|at| Mark::Dots(vec![at.into()], 1.8, TRUTH_PEN.colour)),
        );
        Panel::new(x.axis.clone(), y.axis.clone(), marks).named(&[&x.path, &y.path])
    }

    /// The fill of the credible region at `depth`, where 0 is the outermost. Regions are drawn over
    /// each other, with opacities that give the innermost the same shade for any number of levels.
    fn fill(&self, colour: Colour, depth: usize) -> Colour {
        let deepest = if self.results.len() == 1 { 0.68 } else { 0.6 };
        let shade = |depth: usize| deepest * (depth as f64 / self.levels.len() as f64).powf(1.4);
        colour.with_opacity(1.0 - (1.0 - shade(depth + 1)) / (1.0 - shade(depth)))
    }

    pub(super) fn name(&self, index: usize) -> Option<String> {
        let unnamed = || (self.results.len() > 1).then(|| format!("result {}", index + 1));
        self.results[index].1.name.clone().or_else(unnamed)
    }

    fn legend(&self, pens: &[Pen]) -> Vec<LegendEntry> {
        let entry = |(index, pen): (usize, &Pen)| {
            let patch =
                LegendHandle::Patch { fill: pen.colour.with_opacity(0.5), edge: Some(pen.colour) };
            Some(LegendEntry::new(
                self.name(index)?,
                if pen.dashed { LegendHandle::Line(*pen) } else { patch },
            ))
        };
        let has_truth = self.settings.iter().any(|(path, _)| self.truth(path).is_some());
        (pens.iter().enumerate().filter_map(entry))
            .chain(
                self.shows_priors.then(|| LegendEntry::new("prior", LegendHandle::Line(PRIOR_PEN))),
            )
            .chain(has_truth.then(|| LegendEntry::new("true value", LegendHandle::Line(TRUTH_PEN))))
            .collect()
    }

    /// Notes to print under the figure, without which it could mislead.
    /// `purpose` is what too few samples are too few for.
    pub(super) fn caveats(&self, purpose: &str) -> Vec<String> {
        let mut notes = Vec::new();
        for (index, (samples, _)) in self.results.iter().enumerate() {
            let subject = self.name(index).map_or(String::new(), |name| format!(" ({name})"));
            let effective = samples.effective_sample_size();
            if effective < MIN_EFFECTIVE_SAMPLES {
                let count = compact(effective, 2);
                notes.push(format!(
                    "An effective sample size of {count}{subject} is too small {purpose}."
                ));
            }
            if samples.is_laplace() {
                notes.push(format!("Laplace approximation{subject}, not the posterior itself."));
            }
        }
        notes
    }
}

/// A scatter plot of the samples, in three sizes by weight, leaving out negligible ones.
fn dots(x: &ParameterPosterior, y: &ParameterPosterior, colour: Colour) -> [Mark; 3] {
    let weights = &x.column.weights;
    let max_weight = weights.iter().copied().fold(0.0, f64::max);
    [(1e-3, 0.1, 0.8), (0.1, 0.5, 1.6), (0.5, 1.0, 2.5)].map(|(above, up_to, radius)| {
        let points = izip!(&*x.column.values, &*y.column.values, &**weights)
            .filter(|(.., weight)| above < *weight / max_weight && *weight / max_weight <= up_to)
            .map(|(x, y, _)| [*x, *y]);
        Mark::Dots(points.collect(), radius, colour)
    })
}
