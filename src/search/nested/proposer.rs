//! Finds candidates for new live points: from the prior, from ellipsoids, or by chains.

use serde::{Deserialize, Serialize};

use super::chains::Chains;
use super::live::LiveSet;
use super::points::{Candidate, Points};
use super::settings::{MOST_UNIFORM_DIMENSIONS, NestedSettings};
use super::{Proposal, format1};
use crate::error::Result;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::search::PriorDraws;
use crate::search::bounds::{Chart, EllipsoidUnion, Margin, is_unresolved};
use crate::search::prior_draws::admits;

/// The fall in log volume after which the bound and the chains' geometry are fitted again.
pub(super) const REFIT_INTERVAL: f64 = 0.4;
const FRINGES: f64 = 2.5;
/// The calls for each point at which uniform draws give way to chains. A bound that wastes more fits
/// poorly, and can cut off a thin arm with no sign of it: on the circuit of the tests, a price of
/// 60 raised the scatter of ln Z from 1.3 to 1.9 times its error.
const UNIFORM_PRICE: f64 = 16.0;
/// The same in so few dimensions that ellipsoids cover most shapes, or where chains cannot pass
/// between the modes, so that only uniform draws can weigh them.
const HIGH_UNIFORM_PRICE: f64 = 150.0;
const FEW_DIMENSIONS: usize = 5;
/// A draw that the cube, an overlap or an assertion rejects, as a share of a likelihood call.
const COST_OF_MISS: f64 = 0.02;
/// Calls for one point beyond which uniform draws, when forced, have stalled.
const HOPELESS_COST: f64 = 100_000.0;

#[derive(Serialize, Deserialize)]
pub(super) struct Proposer {
    #[serde(skip)]
    pub settings: NestedSettings,
    rng: Rng,
    prior: PriorDraws,
    /// How many points earlier sweeps left. Those alive at the floor guide this one too.
    inherited: usize,
    guides: Vec<usize>,
    shape: Option<Shape>,
    /// Uniform candidates in the unit cube, awaiting their likelihoods.
    #[serde(skip)]
    candidates: Vec<f64>,
    pub chains: Chains,
    pub stalled: bool,
}

/// What the guides looked like at some volume.
#[derive(Serialize, Deserialize)]
struct Shape {
    log_volume: f64,
    chart: Chart,
    /// Dropped once it costs too much.
    bound: Option<EllipsoidUnion>,
    cost: f64,
    accepted: f64,
}

impl Proposer {
    pub fn new(settings: NestedSettings, dim: usize, rng: Rng) -> Self {
        Self {
            chains: Chains::new(settings.proposal, dim, false),
            settings,
            rng,
            prior: PriorDraws::default(),
            inherited: 0,
            guides: Vec::new(),
            shape: None,
            candidates: Vec::new(),
            stalled: false,
        }
    }

    /// Chains that were under way are dropped, which biases nothing.
    pub fn converted(settings: NestedSettings, dim: usize, old: format1::Proposer) -> Self {
        let format1::Proposer { rng, prior, inherited, stalled, .. } = old;
        Self { prior, inherited, stalled, ..Self::new(settings, dim, rng) }
    }

    /// For a second attempt: with long chains, and with no bound that could cut off a thin arm.
    pub fn thorough(&mut self, dim: usize) -> Self {
        let chains = Chains::new(self.settings.proposal, dim, true);
        Self { chains, ..Self::new(self.settings.clone(), dim, Rng::new(self.rng.seed())) }
    }

    pub fn begin_sweep(&mut self, points: &Points) {
        self.inherited = points.len();
        self.shape = None;
        self.chains.begin_sweep();
    }

    pub fn is_idle(&self) -> bool {
        self.chains.is_idle()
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
            self.gather_guides(points, live);
            let population = (points, live, &self.guides[..]);
            self.stalled = !self.chains.launch(&self.settings, plan, population, &mut self.rng);
        }
        self.chains.ask(plan, &mut self.rng, asked);
        Ok(())
    }

    /// Offers the live set whatever candidates the likelihoods of these `asked` points complete.
    pub fn tell(
        &mut self,
        plan: &Plan,
        (points, live): (&mut Points, &mut LiveSet),
        asked: &[f64],
        log_likelihoods: &[f64],
    ) {
        if !self.is_idle() {
            self.chains.tell(plan, &mut self.rng, log_likelihoods);
            self.chains.land(plan, points, live, &self.guides);
            self.stalled |= self.chains.is_stuck(&self.settings);
            return;
        }
        let (units, asked) =
            (self.candidates.chunks_exact(points.dim), asked.chunks_exact(points.dim));
        let mut accepted = 0.0;
        for ((unit, free), &level) in units.zip(asked).zip(log_likelihoods) {
            accepted += f64::from(live.offer(points, Candidate::independent(unit, free, level)));
        }
        self.candidates.clear();
        if let Some(shape) = &mut self.shape {
            shape.accepted += accepted;
        }
        live.spend(points, log_likelihoods.len(), log_likelihoods.len());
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
        let price = match (forced, self.chains.mixing.connects_modes) {
            (true, _) => HOPELESS_COST,
            (false, true) if dim > FEW_DIMENSIONS => UNIFORM_PRICE,
            (false, _) => HIGH_UNIFORM_PRICE,
        };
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
            Proposal::Auto => dim <= MOST_UNIFORM_DIMENSIONS && !self.chains.mixing.is_thorough,
            proposal => proposal == Proposal::Uniform,
        };
        let log_volume = live.log_volume + self.prior.log_allowed_share();
        let margin = Margin { factor: self.settings.enlarge, fringes: FRINGES };
        let bound =
            wants_bound.then(|| EllipsoidUnion::around(&units, dim, log_volume, margin)).flatten();
        let log_volume = live.log_volume;
        self.shape = Some(Shape { log_volume, chart, bound, cost: 0.0, accepted: 0.0 });
    }

    fn gather_guides(&mut self, points: &Points, live: &LiveSet) {
        self.guides.clear();
        self.guides.extend((0..live.len()).map(|position| live.member(position)));
        self.guides.extend(points.alive_at(live.floor, self.inherited));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Model, Prior};

    /// As when a plateau is left with the few points that were found above it.
    fn stalls_with(survivors: usize) -> bool {
        let mut model = Model::<[f64; 5]>::new();
        (0..5).for_each(|axis| model.set(axis.to_string(), Prior::uniform(0.0, 1.0)).unwrap());
        let (plan, mut rng) = (model.untyped().plan().unwrap(), Rng::new(1));
        let (mut points, mut live) = (Points::new(5), LiveSet::new(100, 0.0, -9.0));
        for _ in 0..survivors {
            let unit = [(); 5].map(|()| rng.uniform());
            live.offer(&mut points, Candidate::independent(&unit, &unit, rng.uniform()));
        }
        let settings = NestedSettings { proposal: Proposal::Slice, ..NestedSettings::default() };
        let mut proposer = Proposer::new(settings, 5, rng);
        proposer.ask(&plan, &points, &live, &mut Vec::new()).unwrap();
        proposer.stalled
    }

    #[test]
    fn chains_need_guides_that_span_the_space() {
        assert!(stalls_with(5) && !stalls_with(6));
    }
}
