//! Finds candidates for new live points: from the prior, from ellipsoids, or by chains.

use serde::{Deserialize, Serialize};

use super::chains::ProposalChains;
use super::format1::ProposerV1;
use super::live::LiveSet;
use super::points::{Candidate, NestedPoints};
use super::screen::Screen;
use super::settings::{MAX_UNIFORM_DIMENSIONS, NestedSettings, Proposal, REFIT_INTERVAL};
use crate::error::Result;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::search::PriorDraws;
use crate::search::bounds::{EllipsoidUnion, Margin, PhaseShift, is_at_float_resolution};
use crate::search::mcmc::TrainingSet;
use crate::search::prior_draws::is_in_prior;

const TAIL_LENGTHS: f64 = 2.5;
/// Uniform draws give way to chains when they take this many times the calls. They are worth more,
/// since they are independent and far quicker to make.
const CHAIN_COST_FACTOR: f64 = 2.0;
/// They give way at this many calls for each accepted point in any case. A bound that wastes more
/// fits poorly, and can cut off a thin arm with no sign of it. On the circuit problem in the tests, a
/// limit of 60 raised the standard deviation of ln Z from 1.3 to 1.9 times its reported error.
const MAX_UNIFORM_COST: f64 = 16.0;
/// The limit in so few dimensions that ellipsoids cover most shapes. It also applies when chains
/// cannot pass between the modes, since only uniform draws can then weigh them.
const LENIENT_UNIFORM_COST: f64 = 150.0;
const FEW_DIMENSIONS: usize = 5;
/// In so few dimensions they are always kept below this cost. On the eggbox problem, an earlier change
/// to chains saved no calls, and raised the scatter of ln Z from 0.94 to 1.1 times its error.
const AFFORDABLE_UNIFORM_COST: f64 = 14.0;
/// The cost, in likelihood calls, of a draw rejected by the cube, an overlap, an assertion or the
/// screen.
const REJECTION_COST: f64 = 0.02;
/// With `Proposal::Uniform`, the run has stalled once a point costs this many calls.
const STALLED_COST: f64 = 100_000.0;

#[derive(Serialize, Deserialize)]
pub(super) struct Proposer {
    #[serde(skip)]
    pub settings: NestedSettings,
    rng: Rng,
    prior: PriorDraws,
    /// The number of points from earlier passes.
    inherited: usize,
    /// The indices of the live points, including those of earlier passes that are live at the
    /// current threshold. Bounds and moves are fitted to them.
    live_points: Vec<usize>,
    fitted: Option<FittedBound>,
    /// Uniform candidates in the unit cube, awaiting their likelihoods.
    #[serde(skip)]
    candidates: Vec<f64>,
    pub chains: ProposalChains,
    pub stalled: bool,
}

/// The bound that was fitted to the live points at `log_volume`, and its use since then.
#[derive(Serialize, Deserialize)]
struct FittedBound {
    log_volume: f64,
    phase_shift: PhaseShift,
    /// Left unused while it costs too much.
    bound: Option<EllipsoidUnion>,
    screen: Option<Screen>,
    cost: f64,
    accepted: f64,
}

impl Proposer {
    pub fn new(settings: NestedSettings, dim: usize, rng: Rng) -> Self {
        Self {
            chains: ProposalChains::new(&settings, dim, false),
            settings,
            rng,
            prior: PriorDraws::default(),
            inherited: 0,
            live_points: Vec::new(),
            fitted: None,
            candidates: Vec::new(),
            stalled: false,
        }
    }

    /// Chains that were under way are dropped, which biases nothing.
    pub fn from_v1(settings: NestedSettings, dim: usize, old: ProposerV1) -> Self {
        let ProposerV1 { rng, prior, inherited, stalled, .. } = old;
        Self { prior, inherited, stalled, ..Self::new(settings, dim, rng) }
    }

    /// For another attempt. A thorough one has long chains, and no bound that could cut off a thin arm.
    pub fn for_next_attempt(&mut self, dim: usize, is_thorough: bool) -> Self {
        let chains = ProposalChains::new(&self.settings, dim, is_thorough);
        Self { chains, ..Self::new(self.settings.clone(), dim, Rng::new(self.rng.seed())) }
    }

    pub fn begin_added_batch(&mut self, points: &NestedPoints) {
        self.inherited = points.len();
        self.fitted = None;
        self.chains.begin_added_batch();
    }

    pub fn is_idle(&self) -> bool {
        self.chains.is_idle()
    }

    /// May ask for no points. `tell` must still be called.
    pub fn ask(
        &mut self,
        plan: &Plan,
        points: &NestedPoints,
        live: &LiveSet,
        asked: &mut Vec<f64>,
    ) -> Result<()> {
        if live.threshold == f64::NEG_INFINITY {
            return self.ask_prior(plan, asked);
        }
        if self.is_idle() {
            let is_fresh =
                |fitted: &FittedBound| fitted.log_volume - live.log_volume < REFIT_INTERVAL;
            if !self.fitted.as_ref().is_some_and(is_fresh) {
                self.refit(plan, points, live);
            }
            if self.ask_bound(plan, live, asked) || self.stalled {
                return Ok(());
            }
            self.gather_live_points(points, live);
            let population = (points, live, &self.live_points[..]);
            self.stalled =
                !self.chains.start_chains(&self.settings, plan, population, &mut self.rng);
        }
        self.chains.ask(plan, &mut self.rng, asked);
        Ok(())
    }

    /// Takes the likelihoods of the `asked` points, and offers any finished candidates to the live
    /// set.
    pub fn tell(
        &mut self,
        plan: &Plan,
        (points, live): (&mut NestedPoints, &mut LiveSet),
        asked: &[f64],
        log_likelihoods: &[f64],
    ) {
        if !self.is_idle() {
            self.chains.tell(plan, &mut self.rng, log_likelihoods);
            self.chains.offer_end_points(plan, points, live, &self.live_points);
            self.stalled |= self.chains.is_stuck(&self.settings);
            return;
        }
        let (units, asked) =
            (self.candidates.chunks_exact(points.dim), asked.chunks_exact(points.dim));
        let mut accepted = 0.0;
        for ((unit, free), &logl) in units.zip(asked).zip(log_likelihoods) {
            accepted += f64::from(live.offer(points, Candidate::independent(unit, free, logl)));
        }
        self.candidates.clear();
        if let Some(fitted) = &mut self.fitted {
            fitted.accepted += accepted;
        }
        live.count_plateau_draws(points, log_likelihoods.len(), log_likelihoods.len());
    }

    fn ask_prior(&mut self, plan: &Plan, asked: &mut Vec<f64>) -> Result<()> {
        let dim = plan.dim();
        self.candidates.resize(self.settings.batch_size * dim, 0.0);
        asked.resize(self.candidates.len(), 0.0);
        (self.candidates.chunks_exact_mut(dim).zip(asked.chunks_exact_mut(dim)))
            .try_for_each(|(unit, free)| self.prior.draw(plan, &mut self.rng, unit, free))
    }

    /// Returns false if there is no bound worth drawing from.
    fn ask_bound(&mut self, plan: &Plan, live: &LiveSet, asked: &mut Vec<f64>) -> bool {
        let dim = plan.dim();
        let forced = self.settings.proposal == Proposal::Uniform;
        let chain_cost = CHAIN_COST_FACTOR * self.chains.cost(live.log_volume).max(2.0);
        let max_cost = match (forced, self.chains.mixing.connects_modes) {
            (true, _) => STALLED_COST,
            (false, true) if dim > FEW_DIMENSIONS => chain_cost.min(MAX_UNIFORM_COST),
            (false, true) => chain_cost.clamp(AFFORDABLE_UNIFORM_COST, LENIENT_UNIFORM_COST),
            (false, false) => LENIENT_UNIFORM_COST,
        };
        let Some(fitted) = &mut self.fitted else { return false };
        let budget = max_cost * (fitted.accepted + 5.0);
        let Some(bound) = fitted.bound.as_ref().filter(|_| fitted.cost < budget) else {
            self.stalled |= forced && fitted.bound.is_some();
            return false;
        };
        self.candidates.resize(self.settings.batch_size * dim, 0.0);
        asked.resize(self.candidates.len(), 0.0);
        let (mut filled, mut scratch) = (0, vec![0.0; dim]);
        while filled < asked.len() && fitted.cost < budget {
            let unit = &mut self.candidates[filled..][..dim];
            let is_candidate = bound.try_draw(&mut self.rng, unit) && {
                fitted.phase_shift.undo(unit);
                let free = &mut asked[filled..][..dim];
                is_in_prior(plan, unit, free)
                    && (fitted.screen.as_ref()).is_none_or(|screen| {
                        screen.passes(plan, free, live.threshold, &mut scratch)
                    })
            };
            filled += if is_candidate { dim } else { 0 };
            fitted.cost += if is_candidate { 1.0 } else { REJECTION_COST };
        }
        asked.truncate(filled);
        true
    }

    fn refit(&mut self, plan: &Plan, points: &NestedPoints, live: &LiveSet) {
        let dim = plan.dim();
        self.gather_live_points(points, live);
        let mut units = Vec::with_capacity(self.live_points.len() * dim);
        self.live_points.iter().for_each(|&index| units.extend_from_slice(points.unit(index)));
        let has_known_modes = !self.chains.known_modes.is_empty();
        if has_known_modes {
            units.extend(self.units_of_known_modes(plan, points, live));
        }
        let phase_shift = PhaseShift::around(plan, &units);
        units.chunks_exact_mut(dim).for_each(|unit| phase_shift.apply(unit));
        self.stalled |= self.live_points.len() > dim && is_at_float_resolution(&units, dim);

        let wants_bound = match self.settings.proposal {
            Proposal::Auto => dim <= MAX_UNIFORM_DIMENSIONS && !self.chains.mixing.is_thorough,
            proposal => proposal == Proposal::Uniform,
        };
        let log_volume = live.log_volume + self.prior.log_allowed_share();
        let margin = Margin { factor: self.settings.enlarge, tail_lengths: TAIL_LENGTHS };
        let bound =
            wants_bound.then(|| EllipsoidUnion::around(&units, dim, log_volume, margin)).flatten();
        // A quadratic of the live points would reject the draws in a mode that has none yet.
        let screen = bound
            .as_ref()
            .filter(|_| !has_known_modes)
            .and_then(|_| Screen::fit(plan, points, &self.live_points, live.threshold));
        let log_volume = live.log_volume;
        self.fitted =
            Some(FittedBound { log_volume, phase_shift, bound, screen, cost: 0.0, accepted: 0.0 });
    }

    /// Points in the unit cube that trace the known modes which the live points do not yet fill.
    fn units_of_known_modes(&self, plan: &Plan, points: &NestedPoints, live: &LiveSet) -> Vec<f64> {
        let mut training = TrainingSet::default();
        self.live_points.iter().for_each(|&index| training.push(points.parameters(index), 0));
        for mode in &self.chains.known_modes {
            mode.add_training_points(plan, live.threshold, &mut training);
        }
        let added = training.points.chunks_exact(plan.dim()).skip(self.live_points.len());
        added.flat_map(|free| plan.unit_of(free)).collect()
    }

    fn gather_live_points(&mut self, points: &NestedPoints, live: &LiveSet) {
        self.live_points.clear();
        self.live_points.extend((0..live.len()).map(|position| live.member(position)));
        self.live_points.extend(points.alive_at(live.threshold, self.inherited));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Model, Prior};

    /// Mimics a run that leaves a plateau with only `survivors` points above it.
    fn stalls_with(survivors: usize) -> bool {
        let mut model = Model::<[f64; 5]>::new();
        (0..5).for_each(|axis| model.set(axis.to_string(), Prior::uniform(0.0, 1.0)).unwrap());
        let (plan, mut rng) = (model.untyped().plan().unwrap(), Rng::new(1));
        let (mut points, mut live) = (NestedPoints::new(5), LiveSet::new(100, 0.0, -9.0));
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
    fn chains_need_live_points_that_span_the_space() {
        assert!(stalls_with(5) && !stalls_with(6));
    }
}
