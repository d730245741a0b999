//! Finds candidates for new live points: from the prior, from ellipsoids, or by chains.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::Proposal;
use super::chain::{Chain, Gait, Terrain};
use super::live::LiveSet;
use super::mixing::Mixing;
use super::points::Points;
use super::settings::Settings;
use crate::error::Result;
use crate::linalg::{Cholesky, mean_and_factor};
use crate::model::Plan;
use crate::random::Rng;
use crate::search::PriorDraws;
use crate::search::bounds::{Chart, EllipsoidUnion, Margin, is_unresolved};
use crate::search::prior_draws::admits;

/// The fall in log volume after which the bound and the axes are fitted again.
const REFIT_INTERVAL: f64 = 0.4;
const FRINGES: f64 = 2.5;
const MOST_UNIFORM_DIMENSIONS: usize = 16;
const MOST_WALK_DIMENSIONS: usize = 3;
/// Independent draws are worth this many times the price of a chain, as they also weigh modes.
const UNIFORM_PREMIUM: f64 = 2.0;
/// A draw that the cube, an overlap or an assertion rejects, as a share of a likelihood call.
const COST_OF_MISS: f64 = 0.02;
/// Calls for one point beyond which uniform draws, when forced, have stalled.
const HOPELESS_COST: f64 = 100_000.0;
/// Chains in a row that never moved, beyond which they have stalled.
const MOST_STUCK_CHAINS: usize = 200;

#[derive(Serialize, Deserialize)]
pub(super) struct Proposer {
    #[serde(skip)]
    pub settings: Settings,
    rng: Rng,
    prior: PriorDraws,
    /// How many points earlier sweeps left. Those alive at the floor guide this one too.
    inherited: usize,
    guides: Vec<usize>,
    shape: Option<Shape>,
    walk_scale: f64,
    stuck_chains: usize,
    /// Uniform candidates in the unit cube, awaiting their likelihoods.
    #[serde(skip)]
    candidates: Vec<f64>,
    chains: Vec<Chain>,
    pub mixing: Mixing,
    pub stalled: bool,
}

/// What the guides looked like at some volume.
#[derive(Serialize, Deserialize)]
struct Shape {
    log_volume: f64,
    chart: Chart,
    axes: Option<Cholesky>,
    /// Dropped once it costs too much.
    bound: Option<EllipsoidUnion>,
    cost: f64,
    accepted: f64,
}

impl Shape {
    /// Without axes to slice along, chains walk.
    fn gait(&self, walks: bool, scale: f64) -> Gait<'_> {
        match &self.axes {
            Some(axes) if !walks => Gait::Slices { axes },
            _ => Gait::Walk { scale },
        }
    }
}

impl Proposer {
    pub fn new(settings: Settings, seed: u64) -> Self {
        Self {
            settings,
            rng: Rng::new(seed),
            prior: PriorDraws::default(),
            inherited: 0,
            guides: Vec::new(),
            shape: None,
            walk_scale: 0.5,
            stuck_chains: 0,
            candidates: Vec::new(),
            chains: Vec::new(),
            mixing: Mixing::new(),
            stalled: false,
        }
    }

    pub fn begin_sweep(&mut self, points: &Points) {
        self.inherited = points.len();
        self.shape = None;
    }

    pub fn is_idle(&self) -> bool {
        self.chains.is_empty()
    }

    /// May ask for nothing; `tell` follows all the same.
    pub fn ask(
        &mut self,
        plan: &Plan,
        points: &Points,
        live: &LiveSet,
        asked: &mut Vec<f64>,
    ) -> Result<()> {
        if live.floor == f64::NEG_INFINITY {
            return self.ask_prior(plan, asked);
        }
        if self.is_idle() {
            let is_fresh = |shape: &Shape| shape.log_volume - live.log_volume < REFIT_INTERVAL;
            if !self.shape.as_ref().is_some_and(is_fresh) {
                self.refit(plan, points, live);
            }
            if self.ask_bound(plan, asked) || self.stalled {
                return Ok(());
            }
            self.launch_chains(points, live);
        }
        let walks = self.walks(plan.dim());
        let Self { shape: Some(shape), guides, chains, rng, .. } = self else { return Ok(()) };
        let gait = shape.gait(walks, self.walk_scale);
        let terrain = Terrain { plan, points, guides, chart: &shape.chart, gait };
        asked.resize(chains.len() * plan.dim(), 0.0);
        let mut filled = 0;
        for chain in chains {
            if chain.ask(&terrain, rng, &mut asked[filled..][..plan.dim()]) {
                filled += plan.dim();
            }
        }
        asked.truncate(filled);
        Ok(())
    }

    /// Offers the live set whatever candidates these likelihoods complete.
    pub fn tell(&mut self, points: &mut Points, live: &mut LiveSet, log_likelihoods: &[f64]) {
        if self.is_idle() {
            let candidates = self.candidates.chunks_exact(points.dim).zip(log_likelihoods);
            let accepted = candidates.filter(|(unit, l)| live.offer(points, unit, **l)).count();
            self.candidates.clear();
            if let Some(shape) = &mut self.shape {
                shape.accepted += accepted as f64;
            }
            return live.spend(points, log_likelihoods.len(), log_likelihoods.len());
        }
        let running = self.chains.iter_mut().filter(|chain| chain.is_running());
        for (chain, &log_likelihood) in running.zip(log_likelihoods) {
            chain.tell((log_likelihood > live.floor).then_some(log_likelihood));
        }
        // Waiting for all keeps the order of offers independent of where the chains went.
        if !self.chains.iter().any(Chain::is_running) {
            self.land_chains(points, live);
        }
    }

    fn ask_prior(&mut self, plan: &Plan, asked: &mut Vec<f64>) -> Result<()> {
        let dim = plan.dim();
        self.candidates.resize(self.settings.batch_size * dim, 0.0);
        asked.resize(self.candidates.len(), 0.0);
        (self.candidates.chunks_exact_mut(dim).zip(asked.chunks_exact_mut(dim)))
            .try_for_each(|(unit, free)| self.prior.draw(plan, &mut self.rng, unit, free))
    }

    /// Returns false if there is no bound worth drawing from.
    fn ask_bound(&mut self, plan: &Plan, asked: &mut Vec<f64>) -> bool {
        let dim = plan.dim();
        let forced = self.settings.proposal == Proposal::Uniform;
        let price = if forced { HOPELESS_COST } else { UNIFORM_PREMIUM * self.chain_cost(dim) };
        let Some(shape) = &mut self.shape else { return false };
        let budget = price * (shape.accepted + 5.0);
        let Some(bound) = shape.bound.as_ref().filter(|_| shape.cost < budget) else {
            self.stalled |= forced && shape.bound.is_some();
            shape.bound = None;
            return false;
        };
        self.candidates.resize(self.settings.batch_size * dim, 0.0);
        asked.resize(self.candidates.len(), 0.0);
        let mut filled = 0;
        while filled < asked.len() && shape.cost < budget {
            let unit = &mut self.candidates[filled..][..dim];
            let is_candidate = bound.try_draw(&mut self.rng, unit) && {
                shape.chart.leave(unit);
                admits(plan, unit, &mut asked[filled..][..dim])
            };
            filled += if is_candidate { dim } else { 0 };
            shape.cost += if is_candidate { 1.0 } else { COST_OF_MISS };
        }
        asked.truncate(filled);
        true
    }

    fn refit(&mut self, plan: &Plan, points: &Points, live: &LiveSet) {
        let dim = plan.dim();
        self.gather_guides(points, live);
        let mut units = Vec::with_capacity(self.guides.len() * dim);
        self.guides.iter().for_each(|&index| units.extend_from_slice(points.unit(index)));
        let chart = Chart::around(plan, &units);
        units.chunks_exact_mut(dim).for_each(|unit| chart.enter(unit));
        self.stalled |= self.guides.len() > dim && is_unresolved(&units, dim);

        let wants_bound = match self.settings.proposal {
            Proposal::Auto => dim <= MOST_UNIFORM_DIMENSIONS,
            proposal => proposal == Proposal::Uniform,
        };
        let log_volume = live.log_volume + self.prior.log_allowed_share();
        let margin = Margin { factor: self.settings.enlarge, fringes: FRINGES };
        let bound =
            wants_bound.then(|| EllipsoidUnion::around(&units, dim, log_volume, margin)).flatten();
        let axes = mean_and_factor(&units, dim).map(|(_, factor)| factor);
        let log_volume = live.log_volume;
        self.shape = Some(Shape { log_volume, chart, axes, bound, cost: 0.0, accepted: 0.0 });
    }

    fn gather_guides(&mut self, points: &Points, live: &LiveSet) {
        self.guides.clear();
        self.guides.extend((0..live.len()).map(|position| live.member(position)));
        self.guides.extend(points.alive_at(live.floor, self.inherited));
    }

    fn launch_chains(&mut self, points: &Points, live: &LiveSet) {
        self.gather_guides(points, live);
        // Fewer do not span the space, and every later point would lie in their plane.
        if self.guides.len() <= points.dim.max(2) {
            self.stalled = true;
            return;
        }
        let steps = self.chain_steps(points.dim);
        // Chains that end below a floor that has risen meanwhile are wasted, so launch few.
        // It takes two to tell whether they mix.
        let count = self.settings.batch_size.max(2).min(live.nlive.div_ceil(4));
        self.chains =
            (0..count).map(|_| Chain::new(points, &self.guides, steps, &mut self.rng)).collect();
    }

    fn land_chains(&mut self, points: &mut Points, live: &mut LiveSet) {
        let chains = std::mem::take(&mut self.chains);
        let steps = chains.len() * self.chain_steps(points.dim);
        let walks = self.walks(points.dim);
        let gait = self.shape.as_ref().map(|shape| shape.gait(walks, self.walk_scale));
        if let Some(Gait::Walk { scale }) = gait {
            let moves: usize = chains.iter().map(|chain| chain.moves).sum();
            self.walk_scale = (scale * (moves as f64 / steps as f64 - 0.3).exp()).min(1.0);
        }
        for chain in &chains {
            self.stuck_chains = if chain.moves == 0 { self.stuck_chains + 1 } else { 0 };
            live.offer(points, &chain.position, chain.log_likelihood);
        }
        let ends = chains.iter().map(|chain| [chain.first_log_likelihood, chain.log_likelihood]);
        ends.tuple_windows().for_each(|(a, b)| self.mixing.compare(a, b));
        self.stalled |= self.stuck_chains > MOST_STUCK_CHAINS;
        live.spend(points, chains.len(), steps);
    }

    fn walks(&self, dim: usize) -> bool {
        match self.settings.proposal {
            Proposal::Auto | Proposal::Uniform => dim <= MOST_WALK_DIMENSIONS,
            proposal => proposal == Proposal::RandomWalk,
        }
    }

    fn chain_steps(&self, dim: usize) -> usize {
        let default = if self.walks(dim) { 40 + 15 * dim } else { (23 * dim / 10).max(50) };
        self.settings.chain_steps.unwrap_or(default * self.mixing.stretch)
    }

    /// In likelihood calls.
    fn chain_cost(&self, dim: usize) -> f64 {
        self.chain_steps(dim) as f64 * if self.walks(dim) { 1.0 } else { 2.5 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// As when a plateau is left with the few points that were found above it.
    fn stalls_with(survivors: usize) -> bool {
        let (dim, mut rng) = (5, Rng::new(1));
        let (mut points, mut live) = (Points::new(dim), LiveSet::new(100, 0.0, -9.0));
        for _ in 0..survivors {
            let unit = [(); 5].map(|()| rng.uniform());
            live.offer(&mut points, &unit, rng.uniform());
        }
        let mut proposer = Proposer::new(Settings::default(), 1);
        proposer.launch_chains(&points, &live);
        proposer.stalled
    }

    #[test]
    fn chains_need_guides_that_span_the_space() {
        assert!(stalls_with(5) && !stalls_with(6));
    }
}
