//! The first phase: ever smaller bounds round the best points, in rounds.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::NautilusSettings;
use super::bound::{Bound, Live};
use super::points::{Group, Sums};
use super::shells::{Counted, Shell, Shells};
use super::source::{Region, Source};
use crate::error::Result;
use crate::model::Plan;
use crate::numeric::order::sort_by_number;
use crate::search::bounds::is_unresolved;

/// A round ends after this many calls for each live point, so that the networks learn from them.
const ROUND_CALLS_PER_LIVE: usize = 10;
/// The bounds have failed after so many rounds in a row in which fewer calls than this succeed, or
/// fewer proposals than this pass the networks. Chains find a point in 40 to 400 calls, and below
/// that acceptance the networks take longer than a likelihood of a tenth of a millisecond.
const BARREN_ROUNDS: usize = 3;
const BARREN_EFFICIENCY: f64 = 0.02;
const BARREN_ACCEPTANCE: f64 = 0.01;
/// With live points this close in log likelihood, further bounds do not pay if so few calls
/// succeed, or so few proposals pass the networks.
const FLAT_RANGE: f64 = 0.1;
const POOR_EFFICIENCY: f64 = 0.4;
const POOR_ACCEPTANCE: f64 = 0.05;
/// It has also stalled if live points with this share of the evidence have run out of digits.
const UNRESOLVED_SHARE: f64 = 0.1;
/// The calls spent looking for points above a plateau before making do, and before giving up.
const PLATEAU_CALLS: [usize; 2] = [500_000, 4_000_000];

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Ending {
    Complete,
    Stalled,
    /// The bounds no longer fit the likelihood's contours, so chains would do better.
    Inefficient,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Exploration {
    floor: f64,
    /// Every point above the floor.
    above: Vec<usize>,
    /// Draws from the innermost bound, and those of them that must be evaluated first.
    source: Source,
    backlog: Vec<f64>,
    round_calls: usize,
    round_successes: usize,
    barren_rounds: usize,
    plateau_calls: usize,
    /// The live points' share of the evidence at the end of the last round.
    pub live_share: f64,
}

impl Exploration {
    /// Sets out from whatever points there are.
    pub fn new(run: &Shells) -> Self {
        Self {
            floor: f64::NEG_INFINITY,
            above: (0..run.points.len())
                .filter(|&i| run.points.log_likelihood(i).is_finite())
                .collect(),
            source: Source::default(),
            backlog: Vec::new(),
            round_calls: 0,
            round_successes: 0,
            barren_rounds: 0,
            plateau_calls: 0,
            live_share: 1.0,
        }
    }

    /// The next points, which belong to the innermost shell. None if no more can be drawn.
    pub fn ask(&mut self, run: &mut Shells, plan: &Plan, count: usize) -> Result<Vec<f64>> {
        let mut units =
            self.backlog.split_off(self.backlog.len().saturating_sub(count * plan.dim()));
        let region = Region::shell(&run.bounds, run.bounds.len());
        units.extend(self.source.take(
            count - units.len() / plan.dim(),
            region,
            plan,
            &mut run.dice,
        )?);
        if let Some(volume) = self.source.volume(region, &run.dice.prior) {
            run.innermost().explored_volume = volume;
        }
        Ok(units)
    }

    pub fn tell(&mut self, run: &mut Shells, index: usize) {
        run.shells[run.bounds.len()].explored.push(index, &run.points);
        self.round_calls += 1;
        if run.points.log_likelihood(index) > self.floor {
            self.round_successes += 1;
            self.above.push(index);
        }
    }

    /// If the round is over, raises the floor and either builds the next bound or ends.
    pub fn advance(
        &mut self,
        run: &mut Shells,
        plan: &Plan,
        settings: &NautilusSettings,
    ) -> Result<Option<Ending>> {
        let is_over = self.above.len() >= settings.n_live + settings.update_count()
            || self.round_calls >= ROUND_CALLS_PER_LIVE * settings.n_live;
        if self.source.is_hopeless() {
            return Ok(Some(Ending::Inefficient));
        }
        if !is_over || !self.backlog.is_empty() {
            return Ok(None);
        }
        let calls = std::mem::take(&mut self.round_calls);
        let efficiency = std::mem::take(&mut self.round_successes) as f64 / calls as f64;
        self.raise_floor(run, settings.n_live);
        let Some(estimate) = run.estimate(Counted::All) else { return Ok(None) };

        let (peak, innermost) = (run.points.max_log_likelihood(), run.innermost());
        let log_volume_each =
            innermost.explored_volume.log - (innermost.explored.indices().len().max(1) as f64).ln();
        let log_volume = log_volume_each + (self.above.len() as f64).ln();
        let live_sums = self.above.iter().map(|&index| Sums::of(run.points.log_likelihood(index)));
        let log_mean = live_sums.fold(Sums::default(), Sums::and).log_mean(peak)
            - estimate.log_evidence_over_peak;
        self.live_share = (log_volume + log_mean).exp().min(1.0);
        let is_costly = efficiency < POOR_EFFICIENCY || self.source.acceptance() < POOR_ACCEPTANCE;
        let is_flat = peak - self.floor < FLAT_RANGE && is_costly;
        // A return from sampling, with no call yet, is for the sake of a new bound.
        if calls > 0 && (self.live_share < settings.f_live || is_flat) {
            return Ok(Some(Ending::Complete));
        }

        // Few points are live only when the floor is a plateau, such as a forbidden region.
        let enough = match self.plateau_calls < PLATEAU_CALLS[0] {
            true => (settings.n_live / 10).max(10 * plan.dim() + 20).min(settings.n_live * 3 / 4),
            false => 2 * plan.dim() + 3,
        };
        if self.above.len() < enough {
            self.plateau_calls += calls;
            return Ok((self.plateau_calls >= PLATEAU_CALLS[1]).then_some(Ending::Stalled));
        }
        self.plateau_calls = 0;
        let is_barren =
            efficiency < BARREN_EFFICIENCY || self.source.acceptance() < BARREN_ACCEPTANCE;
        self.barren_rounds = if is_barren { self.barren_rounds + 1 } else { 0 };
        let is_out_of_digits = self.live_share > UNRESOLVED_SHARE
            && is_unresolved(&run.points.units_of(&self.above), plan.dim());
        if is_out_of_digits {
            return Ok(Some(Ending::Stalled));
        } else if self.barren_rounds >= BARREN_ROUNDS {
            return Ok(Some(Ending::Inefficient));
        }

        let log_volume = log_volume + run.dice.prior.log_allowed_share();
        let live = Live { indices: &self.above, floor: self.floor, log_volume };
        let cube = Bound::default();
        let previous = run.bounds.last().unwrap_or(&cube);
        if let Some((bound, held)) =
            Bound::around(&live, &run.points, previous, plan, settings, &mut run.dice.rng)
        {
            self.offer(bound, &held, run, plan, settings)?;
        }
        Ok(None)
    }

    /// Points that tie with the new floor die with it.
    fn raise_floor(&mut self, run: &Shells, n_live: usize) {
        let level = |index: &usize| run.points.log_likelihood(*index);
        sort_by_number(&mut self.above, |index| -level(index));
        self.floor = self.above.get(n_live).map_or(self.floor, level);
        self.above.retain(|index| level(index) > self.floor);
    }

    /// Takes on a new bound if it is smaller than the last, or holds good points that the last lost.
    fn offer(
        &mut self,
        bound: Bound,
        held: &[usize],
        run: &mut Shells,
        plan: &Plan,
        settings: &NautilusSettings,
    ) -> Result<()> {
        let region = Region { within: Some(&bound), outside: &[] };
        let mut source = Source::default();
        source.stock_up(settings.n_live, region, plan, &mut run.dice)?;
        // A few stray points can swell the ellipsoids until the networks pass almost no draw.
        // The last bound then serves until those points have died.
        let is_usable = !source.is_dry() && !source.is_scarce_beside(&self.source);
        let Some(volume) = source.volume(region, &run.dice.prior).filter(|_| is_usable) else {
            return Ok(());
        };
        let best_half = &self.above[..self.above.len() / 2];
        let lost_some = |last: &Bound| {
            last.contains(&run.points.units_of(best_half), plan.dim()).contains(&false)
        };
        if volume.log >= run.volume(run.bounds.len()).log
            && !run.bounds.last().is_some_and(lost_some)
        {
            return Ok(());
        }

        run.innermost().rim = self.above.last().map(|&worst| run.points.log_likelihood(worst));
        let mut spare = carve(run, held);
        // A new draw that the last bound could have given is replaced by one that it did give.
        let mut explored = Group::default();
        while !spare.is_empty()
            && self.backlog.len() < ROUND_CALLS_PER_LIVE * settings.n_live * plan.dim()
        {
            let units = source.take(spare.len(), region, plan, &mut run.dice)?;
            if units.is_empty() {
                break;
            }
            let beyond =
                run.bounds.last().map_or(Vec::new(), |last| last.select(&units, plan.dim(), false));
            let replaced = (units.len() - beyond.len()) / plan.dim();
            spare.drain(..replaced).for_each(|index| explored.push(index, &run.points));
            self.backlog.extend(beyond);
        }
        run.shells.push(Shell { explored, explored_volume: volume, ..Shell::default() });
        run.bounds.push(bound);
        self.source = source;
        Ok(())
    }
}

/// Takes from every shell the part inside a new bound. Returns the points that the innermost lost.
fn carve(run: &mut Shells, held: &[usize]) -> Vec<usize> {
    let mut inside = vec![false; run.points.len()];
    held.iter().for_each(|&index| inside[index] = true);
    let mut lost = Vec::new();
    for shell in &mut run.shells {
        let members = shell.explored.indices();
        lost = members.iter().copied().filter(|&index| inside[index]).collect_vec();
        if !lost.is_empty() {
            let (before, after) = (members.len(), members.len() - lost.len());
            shell.explored_volume = shell.explored_volume.part(after as u64, before as u64);
            shell.explored =
                Group::of(members.iter().copied().filter(|&i| !inside[i]), &run.points);
        }
    }
    lost
}
