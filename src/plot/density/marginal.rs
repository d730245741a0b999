//! The one-dimensional kernel density estimate of a parameter, split into separate modes.

use std::sync::Arc;

use itertools::{Itertools, izip};

use super::grid::{GridAxis, NodeGrid, PADDING, fraction_within};
use super::smooth::BinnedSamples;
use crate::numeric::order::sort_by_number;
use crate::plot::geometry::Point;
use crate::samples::Column;

const MAX_MODES: usize = 12;
/// The mode index of a sample that lies outside every mode.
pub(super) const NO_MODE: u8 = u8::MAX;

pub(in crate::plot) struct MarginalKde {
    /// In increasing order.
    pub(super) modes: Vec<ModeInterval>,
    /// Each sample's mode index, and its coordinate from 0 to 1 across that mode.
    pub(super) coordinates: Vec<(u8, f32)>,
    pub(super) weights: Arc<[f64]>,
    pub(super) effective_samples: f64,
    /// The effective sample size divided by Kish's, which uses only the weights.
    pub(super) sampling_efficiency: f64,
    limits: [f64; 2],
}

/// The interval that contains one mode. Its ends are logarithms on a log axis.
#[derive(Clone, Copy)]
pub(super) struct ModeInterval {
    ends: [f64; 2],
    /// Whether the density has a hard edge at each end.
    is_truncated: [bool; 2],
    log: bool,
}

impl ModeInterval {
    pub fn width(&self) -> f64 {
        self.ends[1] - self.ends[0]
    }

    pub fn value(&self, coordinate: f64) -> f64 {
        let position = self.ends[0] * (1.0 - coordinate) + self.ends[1] * coordinate;
        if self.log { position.exp() } else { position }
    }

    /// The coordinates between which the density can be above 0.
    pub fn limits(&self) -> [f64; 2] {
        let [low, high] = self.is_truncated;
        [if low { 0.0 } else { f64::NEG_INFINITY }, if high { 1.0 } else { f64::INFINITY }]
    }
}

impl MarginalKde {
    /// The share of the weight at each end that may be infinite, or not positive on a log axis.
    pub const TAIL: f64 = 0.001;

    /// The column's quantiles at `TAIL` from each end must be finite, and positive if `log`.
    pub fn new(column: &Column, log: bool, effective_samples: f64) -> Self {
        let position = |value: f64| if log { value.max(0.0).ln() } else { value };
        let quantile =
            |share: f64| position(column.quantile(share.clamp(Self::TAIL, 1.0 - Self::TAIL)));
        let [least, most] = [0.0, 1.0].map(|share| column.quantile(share));
        // Ignore the prior's limits if samples lie beyond them, as for an unwrapped periodic
        // parameter.
        let limits = (column.prior.as_ref().map(|prior| prior.limits().into()))
            .filter(|&[low, high]: &[f64; 2]| low <= least && most <= high)
            .unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
        let whole = quantile(1.0) - quantile(0.0);
        let min_width = (1e-9 * whole).max(1e-15 * quantile(0.5).abs()).max(1e-300);
        let modes: Vec<_> = (mode_boundaries(&quantile, effective_samples)
            .into_iter()
            .tuple_windows())
        .map(|(from, to)| {
            let within = |share: f64| quantile(from + share * (to - from));
            let samples = effective_samples * (to - from);
            let [low, high] = [0, 1].map(|side| {
                let is_outermost = [from == 0.0, to == 1.0][side];
                let limit = is_outermost.then(|| position(limits[side]));
                let extreme = is_outermost.then(|| position([least, most][side]));
                let inwards = |share: f64| within(if side == 0 { share } else { 1.0 - share });
                mode_end(&inwards, [-min_width, min_width][side], limit, extreme, samples)
            });
            ModeInterval { ends: [low.0, high.0], is_truncated: [low.1, high.1], log }
        })
        .collect();
        let borders: Vec<_> =
            modes.iter().tuple_windows().map(|(a, b)| a.ends[1].midpoint(b.ends[0])).collect();
        let coordinate = |value: &f64| {
            let position = position(*value);
            let index = borders.iter().filter(|border| **border < position).count();
            let coordinate = (position - modes[index].ends[0]) / modes[index].width();
            if (0.0..=1.0).contains(&coordinate) {
                (index as u8, coordinate as f32)
            } else {
                (NO_MODE, 0.0)
            }
        };
        let coordinates = column.values.iter().map(coordinate).collect();
        let sampling_efficiency =
            effective_samples * column.weights.iter().map(|w| w * w).sum::<f64>();
        Self {
            modes,
            coordinates,
            weights: column.weights.clone(),
            effective_samples,
            sampling_efficiency,
            limits,
        }
    }

    /// Axis limits that show the whole density, with a margin that stops at the prior's limits.
    pub fn extent(&self) -> [f64; 2] {
        let (first, last) = (self.modes[0], self.modes[self.modes.len() - 1]);
        let whole = ModeInterval { ends: [first.ends[0], last.ends[1]], ..first };
        let margin = if self.modes.len() > 1 { 0.08 } else { 0.02 };
        [whole.value(-margin).max(self.limits[0]), whole.value(1.0 + margin).min(self.limits[1])]
    }

    /// The density per unit of the value, or of its natural logarithm on a log axis. It falls to
    /// 0 at the ends of each mode.
    pub fn curve(&self) -> Vec<Point> {
        let mut curve = Vec::new();
        for (index, mode) in self.modes.iter().enumerate() {
            let mut nodes = GridAxis::new([0.0, 1.0], 256);
            let mut binned = self.binned(index, nodes);
            let mut widths = binned.bandwidths();
            if !binned.resolves(widths) {
                nodes = GridAxis::new([0.0, 1.0], 2048);
                binned = self.binned(index, nodes);
                widths = binned.bandwidths();
            }
            let density = binned.density(widths);
            let heights = &density.values[PADDING..nodes.count - PADDING];
            let area = heights.iter().tuple_windows().map(|(a, b)| a.midpoint(*b)).sum::<f32>();

            let scale =
                binned.total / f64::from(area.max(f32::MIN_POSITIVE)) / (nodes.step * mode.width());
            let point = |(node, height): (usize, &f32)| {
                [mode.value(node as f64 * nodes.step), f64::from(*height) * scale]
            };
            curve.push([mode.value(0.0), 0.0]);
            curve.extend(heights.iter().enumerate().map(point));
            curve.push([mode.value(1.0), 0.0]);
        }
        curve
    }

    fn binned(&self, index: usize, nodes: GridAxis) -> BinnedSamples {
        let mut sums = vec![0.0; nodes.count];
        let mut squares = 0.0;
        let locate = nodes.locator();
        for (&(mode, coordinate), weight) in izip!(&self.coordinates, &*self.weights) {
            if let (true, Some((node, share))) = (usize::from(mode) == index, locate(coordinate)) {
                sums[node] += weight * f64::from(1.0 - share);
                sums[node + 1] += weight * f64::from(share);
                squares += weight * weight;
            }
        }
        let total = sums.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let moment = |power| {
            izip!(0.., &sums).map(|(i, w)| w * f64::from(i).powi(power)).sum::<f64>() / total
        };
        let size = [nodes.count, 1];
        let support = |node, _| fraction_within([0.0, 1.0], nodes.at(node as f64), nodes.step);
        BinnedSamples {
            weights: NodeGrid::from_fn(size, |node, _| sums[node] as f32),
            support: Some(NodeGrid::from_fn(size, support)),
            total,
            effective_samples: (self.sampling_efficiency * total * total / squares).max(1.0),
            spread: [(moment(2) - moment(1).powi(2)).max(1.0).sqrt(), 1.0],
        }
    }
}

/// The cumulative weights at which one mode ends and the next begins, including 0 and 1. A boundary
/// is where the quantile function jumps by much more than it changes on either side.
fn mode_boundaries(quantile: &dyn Fn(f64) -> f64, effective_samples: f64) -> Vec<f64> {
    const STEPS: usize = 512;
    let share = |step: usize| step as f64 / STEPS as f64;
    let values: Vec<_> = (0..=STEPS).map(|step| quantile(share(step))).collect();
    let flank = ((10.0 * STEPS as f64 / effective_samples) as usize).clamp(5, STEPS);
    let jump = |step: usize| values[step + 1] - values[step];
    let is_gap = |step: &usize| {
        let (below, above) = (step - 1, step + 2);
        let flanks = values[below] - values[below - flank] + values[above + flank] - values[above];
        jump(*step) > jump(step - 1).max(jump(step + 1))
            && values[above] - values[below] > 3.0 * flanks
    };
    let mut gaps = (flank + 1..STEPS.saturating_sub(flank + 2)).filter(is_gap).collect_vec();
    sort_by_number(&mut gaps, |step| -jump(*step));
    gaps.truncate(MAX_MODES - 1);
    sort_by_number(&mut gaps, |step| share(*step));
    let boundary = |step: usize| {
        let middle = values[step].midpoint(values[step + 1]);
        let halve = |(low, high): (f64, f64), _| match low.midpoint(high) {
            share if quantile(share) < middle => (share, high),
            share => (low, share),
        };
        (0..20).fold((share(step), share(step + 1)), halve).0
    };
    [0.0].into_iter().chain(gaps.into_iter().map(boundary)).chain([1.0]).collect()
}

/// The position of one end of a mode, and whether the density is truncated there. `inwards` gives
/// the quantiles counted from that end. `outwards` is the smallest margin, signed to point out of
/// the mode.
fn mode_end(
    inwards: &dyn Fn(f64) -> f64,
    outwards: f64,
    limit: Option<f64>,
    extreme: Option<f64>,
    effective_samples: f64,
) -> (f64, bool) {
    // Flip the sign so that larger values are further out, at either end.
    let sign = outwards.signum();
    let at = |share: f64| sign * inwards(share);
    let beyond = |share: f64, factor: f64| at(share) + factor * (at(share) - at(0.5));
    // About 3.6σ for a Gaussian. The second bound keeps a long tail from squeezing the peak.
    let tail = beyond(0.001, 0.16).min(beyond(0.01, 0.7));
    // A small sample does not reach the tail, so leave room for the width of its kernel.
    let kernel = beyond(0.02, 3.5 / effective_samples.cbrt()).min(beyond(0.05, 1.3));
    let reach = tail.max(kernel) + outwards.abs();
    if let Some(limit) = limit.filter(|limit| sign * limit <= reach && sign * limit > at(0.5)) {
        return (limit, true);
    }
    // A latent variable has no prior limits, so detect a hard edge from the samples.
    let last = extreme.map_or(at(0.0005), |extreme| sign * extreme);
    // A few samples can cluster by chance, so the test uses at least 16 effective samples.
    let edge_fraction = (16.0 / effective_samples).max(0.02);
    let is_abrupt = last - at(edge_fraction) < 0.25 * (at(edge_fraction) - at(8.0 * edge_fraction));
    if is_abrupt && effective_samples >= 200.0 {
        (sign * last, true)
    } else {
        (sign * reach, false)
    }
}
