//! The exploration phase: builds ever smaller bounds around the best points, in rounds.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::bound::Bound;
use super::locations::Locations;
use super::neural_bound::Trainer;
use super::points::{LikelihoodSums, PointGroup};
use super::region_sampler::{BoundedRegion, RegionSampler};
use super::settings::{NautilusSettings, PointSelection};
use super::shells::{Shell, Shells};
use crate::error::Result;
use crate::model::Plan;
use crate::numeric::order::sort_by_number;
use crate::search::bounds::is_at_float_resolution;

/// A round ends after this many calls for each live point, so that the networks learn from them.
const ROUND_CALLS_PER_LIVE: usize = 10;
/// The bounds have failed after this many inefficient rounds in a row. A round is inefficient if
/// under `MIN_EFFICIENCY` of its calls find a live point, which chains do in fewer, or if under
/// `MIN_YIELD` of its proposals do, so that each takes about a millisecond to find. Bounds that went
/// on to finish, as on lotka_volterra, fell below these only briefly. On the circuit they stay below.
const MAX_INEFFICIENT_ROUNDS: usize = 3;
const MIN_EFFICIENCY: f64 = 0.03;
const MIN_YIELD: f64 = 0.001;
/// Once the live points are this close in log likelihood, further bounds do not pay if the
/// efficiency or the acceptance is below the two limits that follow.
const FLAT_RANGE: f64 = 0.1;
const POOR_EFFICIENCY: f64 = 0.4;
const POOR_ACCEPTANCE: f64 = 0.05;
/// The run has stalled if the live points are at floating-point resolution while they still hold
/// this share of the evidence.
const UNRESOLVED_SHARE: f64 = 0.1;
/// The calls spent looking for points above a plateau: before accepting only a few, and before
/// giving up.
const PLATEAU_CALLS: [usize; 2] = [500_000, 4_000_000];
/// A new bound looks for dead points in the shells whose log volume is at most this far above its
/// own. A larger shell is unlikely to have even one point in it.
const NEARBY_LOG_VOLUME: f64 = 6.0;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum PhaseEnding {
    Complete,
    Stalled,
    /// The bounds no longer fit the likelihood's contours, so chains would do better.
    Inefficient,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Exploration {
    threshold: f64,
    /// Every point above the likelihood threshold.
    live_points: Vec<usize>,
    /// Samples the innermost bound. `backlog` holds draws from it that must be evaluated first.
    sampler: RegionSampler,
    backlog: Vec<f64>,
    round_calls: usize,
    round_successes: usize,
    inefficient_rounds: usize,
    plateau_calls: usize,
    /// The live points' share of the evidence at the end of the last round.
    pub live_share: f64,
}

impl Exploration {
    /// Starts from the points that the run already has, if any.
    pub fn new(run: &Shells) -> Self {
        Self {
            threshold: f64::NEG_INFINITY,
            live_points: (0..run.points.len())
                .filter(|&i| run.points.log_likelihood(i).is_finite())
                .collect(),
            sampler: RegionSampler::default(),
            backlog: Vec::new(),
            round_calls: 0,
            round_successes: 0,
            inefficient_rounds: 0,
            plateau_calls: 0,
            live_share: 1.0,
        }
    }

    /// The next points, which belong to the innermost shell. Empty if no more can be drawn.
    pub fn ask(&mut self, run: &mut Shells, plan: &Plan, count: usize) -> Result<Vec<f64>> {
        let mut units =
            self.backlog.split_off(self.backlog.len().saturating_sub(count * plan.dim()));
        let region = BoundedRegion::shell(&run.bounds, run.bounds.len());
        units.extend(self.sampler.take(
            count - units.len() / plan.dim(),
            region,
            plan,
            &mut run.random,
        )?);
        if let Some(volume) = self.sampler.volume(region, &run.random.prior) {
            run.innermost().explored_volume = volume;
        }
        Ok(units)
    }

    pub fn tell(&mut self, run: &mut Shells, index: usize) {
        run.shells[run.bounds.len()].explored.push(index, &run.points);
        self.round_calls += 1;
        if run.points.log_likelihood(index) > self.threshold {
            self.round_successes += 1;
            self.live_points.push(index);
        }
    }

    /// If the round is over, raises the threshold and either builds the next bound or ends the
    /// phase.
    pub fn advance(
        &mut self,
        run: &mut Shells,
        plan: &Plan,
        settings: &NautilusSettings,
        max_threads: Option<usize>,
    ) -> Result<Option<PhaseEnding>> {
        let parts = run.bounds.last().map_or(1, |bound| bound.neural_bounds.len());
        let n_live = settings.live_count(plan.dim(), parts);
        let n_update = settings.n_update.unwrap_or(n_live / 2);
        let has_enough = self.live_points.len() >= n_live + n_update
            || self.round_calls >= ROUND_CALLS_PER_LIVE * n_live;
        let is_over = has_enough && run.points.len() >= settings.n_live;
        if self.sampler.is_too_inefficient() {
            return Ok(Some(PhaseEnding::Inefficient));
        }
        if !is_over || !self.backlog.is_empty() {
            return Ok(None);
        }
        let calls = std::mem::take(&mut self.round_calls);
        let efficiency = std::mem::take(&mut self.round_successes) as f64 / calls as f64;
        self.raise_threshold(run, n_live);
        let Some(estimate) = run.estimate(PointSelection::All) else { return Ok(None) };

        let (max_logl, innermost) = (run.points.max_log_likelihood(), run.innermost());
        let log_volume_each =
            innermost.explored_volume.log - (innermost.explored.indices().len().max(1) as f64).ln();
        let log_volume = log_volume_each + (self.live_points.len() as f64).ln();
        let live_sums = self
            .live_points
            .iter()
            .map(|&index| LikelihoodSums::of(run.points.log_likelihood(index)));
        let log_mean =
            live_sums.fold(LikelihoodSums::default(), LikelihoodSums::merged).log_mean(max_logl)
                - estimate.log_evidence_over_peak;
        self.live_share = (log_volume + log_mean).exp().min(1.0);
        let is_costly = efficiency < POOR_EFFICIENCY || self.sampler.acceptance() < POOR_ACCEPTANCE;
        let is_flat = max_logl - self.threshold < FLAT_RANGE && is_costly;
        // There are no calls yet just after a return from the sampling phase, which needs a new
        // bound.
        if calls > 0 && (self.live_share < settings.f_live || is_flat) {
            return Ok(Some(PhaseEnding::Complete));
        }

        // Few points are live only when the threshold is on a plateau, such as a forbidden region.
        let enough = match self.plateau_calls < PLATEAU_CALLS[0] {
            true => (settings.n_live / 10).max(10 * plan.dim() + 20).min(n_live * 3 / 4),
            false => 2 * plan.dim() + 3,
        };
        if self.live_points.len() < enough {
            self.plateau_calls += calls;
            return Ok((self.plateau_calls >= PLATEAU_CALLS[1]).then_some(PhaseEnding::Stalled));
        }
        self.plateau_calls = 0;
        let is_inefficient =
            efficiency < MIN_EFFICIENCY || efficiency * self.sampler.acceptance() < MIN_YIELD;
        self.inefficient_rounds = if is_inefficient { self.inefficient_rounds + 1 } else { 0 };
        let live = run.points.locations_of(&self.live_points);
        let is_unresolved =
            self.live_share > UNRESOLVED_SHARE && is_at_float_resolution(&live.units, plan.dim());
        if is_unresolved {
            return Ok(Some(PhaseEnding::Stalled));
        } else if self.inefficient_rounds >= MAX_INEFFICIENT_ROUNDS {
            return Ok(Some(PhaseEnding::Inefficient));
        }

        let log_volume = log_volume + run.random.prior.log_allowed_share();
        if let Some(envelope) =
            run.fitter.enclose(&live, log_volume, settings.enlarge, plan, &mut run.random.rng)
        {
            // The first few points found above a plateau are not enough to learn its edge from.
            let can_learn = 2 * self.live_points.len() >= n_live;
            let nearby = self.points_near(run, envelope.log_volume());
            let mut trainer = Trainer {
                earlier: run.bounds.last().map_or(&[], |bound| &bound.neural_bounds),
                n_networks: if can_learn { settings.n_networks } else { 0 },
                max_threads,
                rng: &mut run.random.rng,
            };
            let (bound, enclosed) =
                Bound::trimmed(envelope, self.threshold, &nearby, &run.points, plan, &mut trainer);
            self.add_bound_if_better(bound, &enclosed, run, plan, n_live)?;
        }
        Ok(None)
    }

    /// The live points, and the dead ones that may lie in an envelope of this volume.
    fn points_near(&self, run: &Shells, log_volume: f64) -> Vec<usize> {
        let log_limit = log_volume - run.random.prior.log_allowed_share() + NEARBY_LOG_VOLUME;
        let is_near = |shell: &&Shell| shell.explored_volume.log < log_limit;
        let (outer, innermost) = run.shells.split_at(run.bounds.len());
        let members = outer
            .iter()
            .filter(is_near)
            .chain(innermost)
            .flat_map(|shell| shell.explored.indices());
        let dead = members.filter(|&&index| run.points.log_likelihood(index) <= self.threshold);
        self.live_points.iter().chain(dead).copied().collect()
    }

    /// Points that tie with the new threshold are removed too.
    fn raise_threshold(&mut self, run: &Shells, n_live: usize) {
        let logl = |index: &usize| run.points.log_likelihood(*index);
        sort_by_number(&mut self.live_points, |index| -logl(index));
        self.threshold = self.live_points.get(n_live).map_or(self.threshold, logl);
        self.live_points.retain(|index| logl(index) > self.threshold);
    }

    /// Adds a new bound if it is smaller than the last, or holds good points that the last
    /// excluded.
    fn add_bound_if_better(
        &mut self,
        bound: Bound,
        enclosed: &[usize],
        run: &mut Shells,
        plan: &Plan,
        n_live: usize,
    ) -> Result<()> {
        let region = BoundedRegion { within: Some(&bound), outside: &[] };
        let mut sampler = RegionSampler::default();
        sampler.fill_buffer(n_live, region, plan, &mut run.random)?;
        // A few outliers can inflate the envelope until the networks reject almost every draw.
        // The last bound is then kept until those points are no longer live.
        let is_usable = !sampler.has_found_nothing() && !sampler.is_much_worse_than(&self.sampler);
        let Some(volume) = sampler.volume(region, &run.random.prior).filter(|_| is_usable) else {
            return Ok(());
        };
        let best_half = &self.live_points[..self.live_points.len() / 2];
        let lost_some = |last: &Bound| {
            last.rows_inside(&run.points.locations_of(best_half), plan).len() < best_half.len()
        };
        if volume.log >= run.volume(run.bounds.len()).log
            && !run.bounds.last().is_some_and(lost_some)
        {
            return Ok(());
        }

        run.innermost().next_threshold =
            self.live_points.last().map(|&worst| run.points.log_likelihood(worst));
        let mut transferable = remove_from_shells(run, enclosed);
        // Transfers points: a new draw that is also inside the last bound is replaced by an
        // evaluated point from that bound.
        let mut explored = PointGroup::default();
        while !transferable.is_empty()
            && self.backlog.len() < ROUND_CALLS_PER_LIVE * n_live * plan.dim()
        {
            let units = sampler.take(transferable.len(), region, plan, &mut run.random)?;
            if units.is_empty() {
                break;
            }
            let count = units.len();
            let beyond = run.bounds.last().map_or(Vec::new(), |last| {
                let mut drawn = Locations::at_units(plan, units);
                last.exclude_from(&mut drawn, plan);
                drawn.units
            });
            let replaced = (count - beyond.len()) / plan.dim();
            transferable.drain(..replaced).for_each(|index| explored.push(index, &run.points));
            self.backlog.extend(beyond);
        }
        run.shells.push(Shell { explored, explored_volume: volume, ..Shell::default() });
        run.bounds.push(bound);
        self.sampler = sampler;
        Ok(())
    }
}

/// Removes from every shell the part inside a new bound. Returns the points that the innermost
/// lost.
fn remove_from_shells(run: &mut Shells, enclosed: &[usize]) -> Vec<usize> {
    let mut inside = vec![false; run.points.len()];
    enclosed.iter().for_each(|&index| inside[index] = true);
    let mut lost = Vec::new();
    for shell in &mut run.shells {
        let members = shell.explored.indices();
        lost = members.iter().copied().filter(|&index| inside[index]).collect_vec();
        if !lost.is_empty() {
            let (before, after) = (members.len(), members.len() - lost.len());
            shell.explored_volume = shell.explored_volume.part(after as u64, before as u64);
            shell.explored =
                PointGroup::of(members.iter().copied().filter(|&i| !inside[i]), &run.points);
        }
    }
    lost
}
