//! Trace and autocorrelation plots.

use itertools::{Itertools, izip};

use super::parameter::TRUTH_PEN;
use super::spec::SamplePlot;
use crate::error::{Error, Result};
use crate::plot::colour::Colour;
use crate::plot::geometry::Point;
use crate::plot::layout::{
    Axis, AxisScale, LegendEntry, LegendHandle, Mark, Panel, PanelGrid, PanelTitle,
};
use crate::plot::render::Pen;
use crate::samples::{Chains, Column, History};
use crate::text::compact;

/// One free parameter's value at every kept step, for each walker.
struct ParameterChains {
    column: Column,
    walkers: Vec<Vec<f64>>,
    autocorrelation_time: f64,
}

impl SamplePlot {
    fn traces(&self) -> Result<(&Chains, Vec<ParameterChains>)> {
        let samples = &self.results[0].0;
        let Some(History::Chains(chains)) = &samples.draws().history else {
            return Err(Error::plot(format!(
                "{} needs the chains of an MCMC search such as Emcee, and these samples have none \
                 (for nested sampling, use `run_plot`)",
                self.description()
            )));
        };
        let free = samples.plan().free_paths();
        let step_length = chains.walkers * free.len();
        if step_length == 0 || chains.positions.len() < 2 * step_length {
            return Err(Error::plot("the chains are too short to draw: take more steps"));
        }
        let mut traces = Vec::new();
        for column in self.selection()? {
            let Some(index) = free.iter().position(|path| *path == column.path) else { continue };
            let steps = || chains.positions.chunks_exact(step_length);
            let chain = |walker| steps().map(|step| step[walker * free.len() + index]).collect();
            let autocorrelation_time =
                chains.autocorrelation_times.get(index).copied().unwrap_or(f64::NAN);
            traces.push(ParameterChains {
                column,
                walkers: (0..chains.walkers).map(chain).collect(),
                autocorrelation_time,
            });
        }
        let is_drawn =
            |path: &String| traces.iter().any(|w| crate::model::is_within(&w.column.path, path));
        if traces.is_empty() || !self.selected_paths.iter().flatten().all(is_drawn) {
            return Err(Error::plot(
                "only free parameters have chains: leave out tied, fixed and latent ones",
            ));
        }
        Ok((chains, traces))
    }

    pub(super) fn trace(&self, colour: Colour) -> Result<PanelGrid> {
        let (chains, traces) = self.traces()?;
        let step = |index: usize| (index * chains.stride) as f64;
        let steps = traces[0].walkers[0].len();
        let x = Axis::new(AxisScale::new(0.0, step(steps - 1), false)?, "step");
        let kept_from = chains.burn_in.div_ceil(chains.stride.max(1)).min(steps - 1);
        let (other_pen, first_pen) = (Pen::solid(colour.tint(0.34), 1.1), Pen::solid(colour, 0.7));
        let shade = Colour::GREY.with_opacity(0.18);
        let mut panels = Vec::new();
        for ParameterChains { column, walkers, .. } in &traces {
            // The y axis covers all walkers after the burn-in, even stuck ones, and ignores the
            // burn-in.
            let after_burn_in =
                walkers.iter().flat_map(|chain| &chain[kept_from..]).copied().collect_vec();
            let y = self.axis(column, self.is_log(&[column])?, &after_burn_in, 0.12)?;
            let line = |(walker, chain): (usize, &Vec<f64>)| {
                let points = chain.iter().enumerate().map(|(index, y)| [step(index), *y]).collect();
                Mark::Line(points, if walker == 0 { first_pen } else { other_pen })
            };
            let mut marks = walkers.iter().enumerate().rev().map(line).collect_vec();
            let burn_in = [0.0, chains.burn_in as f64].map(|x| [x, y.scale.low, y.scale.high]);
            marks.push(Mark::band(&burn_in, shade));
            marks.extend(self.truth(&column.path).map(|truth| Mark::Horizontal(truth, TRUTH_PEN)));
            panels.push(Panel::new(x.clone(), y, marks));
        }
        let legend = vec![
            LegendEntry::new(
                format!("{} walkers", chains.walkers),
                LegendHandle::Line(Pen { width: 1.4, ..other_pen }),
            ),
            LegendEntry::new("one of them", LegendHandle::Line(Pen { width: 1.4, ..first_pen })),
            LegendEntry::new("burn-in, discarded", LegendHandle::Patch { fill: shade, edge: None }),
        ];
        Ok(PanelGrid { legend, ..PanelGrid::stack(panels, [380.0, 66.0]) })
    }

    pub(super) fn autocorrelation(&self, colour: Colour) -> Result<PanelGrid> {
        let (chains, traces) = self.traces()?;
        let (steps, stride) = (traces[0].walkers[0].len(), chains.stride.max(1));
        let kept_from = chains.burn_in.div_ceil(stride).min(steps / 2).min(steps - 2);
        let max_time = traces.iter().map(|traces| traces.autocorrelation_time).fold(1.0, f64::max);
        let max_lag = ((5.0 * max_time) as usize / stride).max(10).min((steps - kept_from) / 2);
        let x = Axis::new(AxisScale::new(0.0, (max_lag * stride) as f64, false)?, "lag (steps)");
        let columns = self.columns_for(traces.len());
        let panel = |(index, traces): (usize, &ParameterChains)| {
            let after_burn_in =
                traces.walkers.iter().map(|chain| &chain[kept_from..]).collect_vec();
            let curve = autocorrelations(&after_burn_in, max_lag)
                .iter()
                .map(|&[lag, y]| [lag * stride as f64, y])
                .collect_vec();
            let area = curve.iter().map(|&[lag, y]| [lag, 0.0, y]).collect_vec();
            let marks = vec![
                Mark::band(&area, colour.with_opacity(0.22)),
                Mark::Horizontal(0.0, Pen::solid(Colour::GREY, 0.6)),
                Mark::Line(curve, Pen::solid(colour, 1.3)),
            ];
            let y = Axis::new(AxisScale { low: -0.25, high: 1.05, log: false }, "autocorrelation");
            let mut panel = Panel::new(x.clone(), y.labelled(index % columns == 0), marks);
            let time = traces.autocorrelation_time;
            let time = if time.is_finite() {
                format!("= {} steps", compact(time, 3))
            } else {
                "unknown".into()
            };
            panel.titles = [self.label(&traces.column), format!(r"$\tau$ {time}")]
                .map(PanelTitle::named)
                .into();
            Some(panel)
        };
        let cells = traces.iter().enumerate().map(panel).collect();
        Ok(PanelGrid::new(columns, cells, [(400.0 / columns as f64).clamp(115.0, 240.0), 100.0]))
    }
}

/// `[lag, autocorrelation]` for lags up to `max_lag`, pooled over the walkers. It uses their common
/// mean, so that walkers that never mix show a high autocorrelation.
fn autocorrelations(walkers: &[&[f64]], max_lag: usize) -> Vec<Point> {
    let count = (walkers.len() * walkers[0].len()) as f64;
    let mean = walkers.iter().copied().flatten().sum::<f64>() / count;
    let covariance = |lag: usize| -> f64 {
        let products = walkers.iter().flat_map(|chain| izip!(*chain, &chain[lag..]));
        products.map(|(a, b)| (a - mean) * (b - mean)).sum::<f64>()
            / (walkers[0].len() - lag) as f64
    };
    let variance = covariance(0);
    let lags = (0..max_lag).step_by(max_lag.div_ceil(120)).chain([max_lag]);
    lags.map(|lag| [lag as f64, if variance > 0.0 { covariance(lag) / variance } else { 1.0 }])
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Rng;

    #[test]
    fn an_autoregressive_chain_has_its_known_correlations() {
        let mut rng = Rng::new(1);
        let mut chain = || {
            let start = rng.normal();
            let step =
                |x: &mut f64, _| Some(std::mem::replace(x, 0.8 * *x + 0.6 * rng.normal()) + 1e6);
            (0..5000).scan(start, step).collect_vec()
        };
        let walkers = (0..20).map(|_| chain()).collect_vec();
        let walkers = walkers.iter().map(Vec::as_slice).collect_vec();
        // Bartlett's formula gives an error of at most √(4.6 / 100,000) = 0.007.
        for [lag, correlation] in autocorrelations(&walkers, 20) {
            assert!((correlation - 0.8f64.powf(lag)).abs() < 0.028, "lag {lag}: {correlation}");
        }
    }
}
