//! Trace and autocorrelation plots.

use itertools::{Itertools, izip};

use super::divergences::{count_text, rug};
use super::parameter::TRUTH_PEN;
use super::spec::SamplePlot;
use crate::error::{Error, Result};
use crate::plot::colour::Colour;
use crate::plot::geometry::Point;
use crate::plot::layout::{
    Axis, AxisScale, LegendEntry, LegendHandle, Mark, Panel, PanelGrid, PanelTitle,
};
use crate::plot::render::Pen;
use crate::plot::style::cycle_colour;
use crate::samples::{ChainLayout, Chains, Column, Convergence, History};
use crate::text::compact;

/// One quantity's value at every kept step, for each walker or chain.
struct ParameterChains {
    column: Column,
    walkers: Vec<Vec<f64>>,
    autocorrelation_time: f64,
}

/// The chains of the chosen quantities, kept at every `stride`-th step.
struct Traces {
    traces: Vec<ParameterChains>,
    stride: usize,
    /// In steps.
    burn_in: usize,
}

const TOO_SHORT: &str = "the chains are too short to draw: take more steps";

impl SamplePlot {
    fn traces(&self) -> Result<Traces> {
        match &self.results[0].0.draws().history {
            Some(History::Chains(chains)) => self.walker_traces(chains),
            Some(History::Hamiltonian(_)) => self.hamiltonian_traces(),
            _ => Err(Error::plot(format!(
                "{} needs the chains of an MCMC search such as Emcee or Nuts, and these samples \
                 have none (for nested sampling, use `run_plot`)",
                self.description()
            ))),
        }
    }

    /// These chains are the samples themselves, so tied values and latent variables have them too.
    fn hamiltonian_traces(&self) -> Result<Traces> {
        let layout = ChainLayout::of(self.results[0].0.draws())?;
        if layout.length < 2 {
            return Err(Error::plot(TOO_SHORT));
        }
        let trace = |column: Column| {
            let draws = &column.values[layout.start..];
            let chains = layout.by_chain(&column.values);
            ParameterChains {
                walkers: chains.rows().into_iter().map(|chain| chain.to_vec()).collect(),
                autocorrelation_time: draws.len() as f64
                    / Convergence::of(draws, layout.chains).bulk_ess(),
                column,
            }
        };
        let traces = self.selection()?.into_iter().map(trace).collect();
        Ok(Traces { traces, stride: 1, burn_in: 0 })
    }

    fn walker_traces(&self, chains: &Chains) -> Result<Traces> {
        let free = self.results[0].0.plan().free_paths();
        let step_length = chains.walkers * free.len();
        if step_length == 0 || chains.positions.len() < 2 * step_length {
            return Err(Error::plot(TOO_SHORT));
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
        Ok(Traces { traces, stride: chains.stride.max(1), burn_in: chains.burn_in })
    }

    pub(super) fn trace(&self, palette: &[Colour]) -> Result<PanelGrid> {
        let chains = self.traces()?;
        match self.results[0].0.divergences() {
            Ok(flags) => {
                let divergent = flags.iter().positions(|is_divergent| *is_divergent).collect_vec();
                self.hamiltonian_trace(&chains.traces, &divergent, palette)
            }
            Err(_) => self.walker_trace(&chains, palette[0]),
        }
    }

    /// Each chain has its own colour, and a tick marks each of the `divergent` samples.
    fn hamiltonian_trace(
        &self,
        traces: &[ParameterChains],
        divergent: &[usize],
        palette: &[Colour],
    ) -> Result<PanelGrid> {
        let (count, length) = (traces[0].walkers.len(), traces[0].walkers[0].len());
        let x = Axis::new(AxisScale::new(0.0, (length - 1) as f64, false)?, "draw after warm-up");
        let divergent = divergent.iter().map(|sample| (sample / count) as f64).collect_vec();
        let pen = |chain, width| Pen::solid(cycle_colour(palette, chain).with_opacity(0.7), width);
        let mut panels = Vec::new();
        for ParameterChains { column, walkers, .. } in traces {
            let y = self.axis(column, self.is_log(&[column])?, &column.values, 0.12)?;
            let line = |(chain, values): (usize, &Vec<f64>)| {
                let points = values.iter().enumerate().map(|(draw, y)| [draw as f64, *y]);
                Mark::Line(points.collect(), pen(chain, 0.5))
            };
            let mut marks = walkers.iter().enumerate().map(line).collect_vec();
            marks.push(rug(&divergent, y.scale, Colour::BLACK));
            marks.extend(self.truth(&column.path).map(|truth| Mark::Horizontal(truth, TRUTH_PEN)));
            panels.push(Panel::new(x.clone(), y, marks).named(&[&column.path]));
        }
        let entry = |name: String, pen| LegendEntry::new(name, LegendHandle::Line(pen));
        let mut legend = match count <= palette.len() {
            true => (0..count).map(|at| entry(format!("chain {at}"), pen(at, 1.4))).collect(),
            false => vec![entry(format!("{count} chains"), pen(0, 1.4))],
        };
        if !divergent.is_empty() {
            legend.push(entry(count_text(divergent.len()), Pen::solid(Colour::BLACK, 0.7)));
        }
        Ok(PanelGrid { legend, ..PanelGrid::stack(panels, [380.0, 66.0]) })
    }

    fn walker_trace(&self, chains: &Traces, colour: Colour) -> Result<PanelGrid> {
        let traces = &chains.traces;
        let step = |index: usize| (index * chains.stride) as f64;
        let steps = traces[0].walkers[0].len();
        let x = Axis::new(AxisScale::new(0.0, step(steps - 1), false)?, "step");
        let kept_from = chains.burn_in.div_ceil(chains.stride).min(steps - 1);
        let (other_pen, first_pen) = (Pen::solid(colour.tint(0.34), 1.1), Pen::solid(colour, 0.7));
        let shade = Colour::GREY.with_opacity(0.18);
        let mut panels = Vec::new();
        for ParameterChains { column, walkers, .. } in traces {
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
            panels.push(Panel::new(x.clone(), y, marks).named(&[&column.path]));
        }
        let legend = vec![
            LegendEntry::new(
                format!("{} walkers", traces[0].walkers.len()),
                LegendHandle::Line(Pen { width: 1.4, ..other_pen }),
            ),
            LegendEntry::new("one of them", LegendHandle::Line(Pen { width: 1.4, ..first_pen })),
            LegendEntry::new("burn-in, discarded", LegendHandle::Patch { fill: shade, edge: None }),
        ];
        Ok(PanelGrid { legend, ..PanelGrid::stack(panels, [380.0, 66.0]) })
    }

    pub(super) fn autocorrelation(&self, colour: Colour) -> Result<PanelGrid> {
        let Traces { traces, stride, burn_in } = self.traces()?;
        let steps = traces[0].walkers[0].len();
        let kept_from = burn_in.div_ceil(stride).min(steps / 2).min(steps - 2);
        let max_time = traces.iter().map(|traces| traces.autocorrelation_time).fold(1.0, f64::max);
        let max_lag = ((5.0 * max_time) as usize / stride).max(10).min((steps - kept_from) / 2);
        let x = Axis::new(AxisScale::new(0.0, (max_lag * stride) as f64, false)?, "lag (steps)");
        let columns = self.columns_for(traces.len());
        let curve = |traces: &ParameterChains| {
            let after_burn_in =
                traces.walkers.iter().map(|chain| &chain[kept_from..]).collect_vec();
            autocorrelations(&after_burn_in, max_lag)
                .iter()
                .map(|&[lag, y]| [lag * stride as f64, y])
                .collect_vec()
        };
        let curves = traces.iter().map(curve).collect_vec();
        // Hamiltonian chains are often antithetic, and so dip far below 0.
        let low = curves.iter().flatten().map(|[_, y]| y - 0.05).fold(-0.25, f64::min);
        let panel = |(index, (traces, curve)): (usize, (&ParameterChains, Vec<Point>))| {
            let area = curve.iter().map(|&[lag, y]| [lag, 0.0, y]).collect_vec();
            let marks = vec![
                Mark::band(&area, colour.with_opacity(0.22)),
                Mark::Horizontal(0.0, Pen::solid(Colour::GREY, 0.6)),
                Mark::Line(curve, Pen::solid(colour, 1.3)),
            ];
            let y = Axis::new(AxisScale { low, high: 1.05, log: false }, "autocorrelation");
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
            Some(panel.named(&[&traces.column.path]))
        };
        let cells = traces.iter().zip(curves).enumerate().map(panel).collect();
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
