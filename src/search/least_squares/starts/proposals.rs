//! Trial values for the nonlinear parameters: random draws, and scans of frequencies and thresholds.

use std::f64::consts::{FRAC_PI_2, LN_10, TAU};

use itertools::Itertools;

use super::projection::Projection;
use super::scales::{Scales, Spacing, scales};
use super::structure::{self, Offset, Wave};
use crate::data::NodeId;
use crate::numeric::random::Rng;

/// How often a drawn value is positive, and how often an offset is put among the data.
const POSITIVE: f64 = 0.8;
const AMONG_DATA: f64 = 0.8;
/// Unevenly spaced data are scanned up to so many cycles for each point, or until cycles times
/// points is the second number, which takes about half a second.
const CYCLES_PER_POINT: f64 = 50.0;
const MAX_SCAN_WORK: f64 = 1e7;
/// In cycles across the data. A peak of the periodogram is about 1 wide.
const SCAN_STEP: f64 = 0.25;
const MAX_THRESHOLDS: usize = 2000;

pub(super) struct Proposals<'a> {
    projection: &'a Projection<'a>,
    scales: Scales,
    offsets: Vec<Offset>,
    waves: Vec<(Wave, Spacing)>,
    /// Each parameter that shifts the argument of a sine or cosine, with that argument.
    pub phases: Vec<(usize, NodeId)>,
}

impl<'a> Proposals<'a> {
    pub fn new(projection: &'a Projection) -> Self {
        let offsets = structure::offsets(projection.formula, &projection.nonlinear);
        let (waves, phases) = structure::waves(projection.formula, &projection.nonlinear, &offsets);
        let waves = waves.into_iter().map(|wave| (Spacing::of(projection, wave.time), wave));
        let waves =
            waves.filter(|(spacing, _)| spacing.order.len() > 1).map(|(a, b)| (b, a)).collect();
        Self { projection, scales: scales(projection), offsets, waves, phases }
    }

    /// Draws these parameters afresh. Offsets are put near one point, chosen with a chance that
    /// rises with its share of `cumulative`.
    pub fn draw(
        &self,
        values: &mut [f64],
        parameters: &[usize],
        cumulative: &[f64],
        rng: &mut Rng,
    ) {
        let size = |[low, high]: [f64; 2], rng: &mut Rng| {
            (low - 0.5 * LN_10 + rng.uniform() * (high - low + LN_10)).exp()
        };
        for &index in parameters {
            let sign = if rng.uniform() < POSITIVE { 1.0 } else { -1.0 };
            values[index] = sign * size(self.scales.parameters[index], rng);
        }
        for offset in self.offsets.iter().filter(|offset| parameters.contains(&offset.parameter)) {
            let target = rng.uniform() * cumulative[cumulative.len() - 1];
            let point = cumulative.partition_point(|sum| *sum < target).min(cumulative.len() - 1);
            let is_phase = self.phases.iter().any(|(phase, _)| *phase == offset.parameter);
            let miss = match rng.uniform() {
                chance if chance > AMONG_DATA => continue,
                chance if chance > 0.75 * AMONG_DATA || is_phase => {
                    size(self.scales.nodes[offset.varying], rng).copysign(rng.normal())
                }
                _ => 0.0,
            };
            let sum = |values: &[f64]| self.offset_at(offset, values, point);
            solve_for(values, offset.parameter, miss, &sum);
        }
        for &index in parameters {
            let hint = &self.projection.hints[index];
            if let Some(prior) = &hint.prior
                && (!hint.allows(values[index]) || rng.uniform() < 0.5)
            {
                values[index] = prior.value_at(rng.uniform());
            }
        }
    }

    /// The parameters that can be scanned.
    pub fn scanned(&self) -> Vec<usize> {
        let thresholds = self.offsets.iter().filter(|offset| offset.is_threshold);
        let thresholds = thresholds.map(|offset| offset.parameter);
        self.waves.iter().map(|(wave, _)| wave.rate).chain(thresholds).collect()
    }

    /// Passes on `values` with each frequency, or each gap between points, for one parameter in turn.
    /// Neighbours in the scan come together, in groups that differ only in phase.
    pub fn scan(&self, parameter: usize, values: &[f64], visit: &mut dyn FnMut(&[Vec<f64>])) {
        let (hint, mut trial) = (&self.projection.hints[parameter], values.to_vec());
        if let Some((wave, spacing)) = self.waves.iter().find(|(wave, _)| wave.rate == parameter) {
            let [cycles, doubled] = [2.0, 1.0].map(|factor| {
                trial[parameter] = factor * values[parameter].abs();
                self.cycles(wave, spacing, &trial)
            });
            // The cycles go as this power of the parameter: 1 for a frequency, −1 for a period.
            let (power, reference) = ((cycles / doubled).log2(), doubled);
            let phase = self.phases.iter().find(|(_, argument)| *argument == wave.argument);
            for step in 1..=(self.most_cycles(spacing) / SCAN_STEP) as usize {
                let ratio = step as f64 * SCAN_STEP / reference;
                trial[parameter] = values[parameter].abs() * ratio.powf(power.recip());
                if hint.allows(trial[parameter]) {
                    let shifted = phase
                        .map(|&(phase, argument)| self.turned(&trial, phase, argument, FRAC_PI_2));
                    visit(&[trial.clone()].into_iter().chain(shifted).collect_vec());
                }
            }
        } else if let Some(offset) =
            self.offsets.iter().find(|offset| offset.parameter == parameter)
        {
            let points = 0..self.projection.points.len();
            let levels = points.map(|at| self.projection.node_at(offset.varying, values, at));
            let levels = levels.sorted_by(f64::total_cmp).dedup().collect_vec();
            for pair in levels.windows(2).step_by(levels.len().div_ceil(MAX_THRESHOLDS)) {
                let scalar = |values: &[f64]| {
                    offset.sign * self.projection.node_at(offset.scalar, values, 0)
                };
                solve_for(&mut trial, parameter, -pair[0].midpoint(pair[1]), &scalar);
                if hint.allows(trial[parameter]) {
                    visit(std::slice::from_ref(&trial));
                }
            }
        }
    }

    /// Whether a frequency that the user has said nothing of is above the highest that is scanned.
    /// On evenly spaced data it is then an alias of a lower one.
    pub fn is_aliased(&self, values: &[f64]) -> bool {
        self.waves.iter().any(|(wave, spacing)| {
            let hint = &self.projection.hints[wave.rate];
            let is_too_high = self.cycles(wave, spacing, values) > 1.001 * nyquist(spacing);
            is_too_high && hint.prior.is_none() && hint.start.is_none()
        })
    }

    /// The values with a phase moved so that its argument grows by an angle.
    pub fn turned(&self, values: &[f64], phase: usize, argument: NodeId, angle: f64) -> Vec<f64> {
        let middle = self.projection.points.len() / 2;
        let argument = |values: &[f64]| self.projection.node_at(argument, values, middle);
        let mut turned = values.to_vec();
        solve_for(&mut turned, phase, argument(values) + angle, &argument);
        turned
    }

    fn offset_at(&self, offset: &Offset, values: &[f64], point: usize) -> f64 {
        let [varying, scalar] =
            [offset.varying, offset.scalar].map(|id| self.projection.node_at(id, values, point));
        varying + offset.sign * scalar
    }

    fn cycles(&self, wave: &Wave, spacing: &Spacing, values: &[f64]) -> f64 {
        let ends = [spacing.order[0], spacing.order[spacing.order.len() - 1]];
        let [first, last] = ends.map(|at| self.projection.node_at(wave.argument, values, at));
        (last - first).abs() / TAU
    }

    fn most_cycles(&self, spacing: &Spacing) -> f64 {
        let affordable = MAX_SCAN_WORK / self.projection.points.len() as f64;
        nyquist(spacing).min(CYCLES_PER_POINT * spacing.order.len() as f64).min(affordable)
    }
}

/// In cycles across the data. A few odd gaps do not make even spacing uneven.
fn nyquist(spacing: &Spacing) -> f64 {
    let is_even = spacing.gap(0.1) > 0.9 * spacing.gap(0.5);
    spacing.span / (2.0 * spacing.gap(if is_even { 0.1 } else { 0.0 }))
}

/// Changes one value, by the secant method, so that a function of them all meets a target. It is
/// left as it was if that fails.
fn solve_for(values: &mut [f64], index: usize, target: f64, function: &dyn Fn(&[f64]) -> f64) {
    let original = values[index];
    let mut earlier = (original, function(values) - target);
    let tolerance = 1e-6 * earlier.1.abs();
    values[index] = if original == 0.0 { 1.0 } else { 1.5 * original };
    for _ in 0..6 {
        let (at, miss) = (values[index], function(values) - target);
        if miss.abs() <= tolerance {
            return;
        }
        values[index] = at - miss * (at - earlier.0) / (miss - earlier.1);
        earlier = (at, miss);
    }
    values[index] = original;
}
