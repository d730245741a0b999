//! The ask-and-tell loop of an `Smc` run: draw from the prior, then weigh, resample and move.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::gradient_moves::GradientMoves;
use super::mixture_moves::MixtureMoves;
use super::outcome::{Ending, Precision, TemperedRun, outcome_of};
use super::population::{Particle, STATES_PER_CHAIN, log_likelihoods};
use super::settings::{MAX_NUMBERS, SmcSettings};
use crate::error::Result;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::search::hamiltonian::Evaluated;
use crate::search::mcmc::FOLDS;
use crate::search::tempering::{MAX_FLAT_DRAWS, TemperatureStep};
use crate::search::{
    Algorithm, Evaluations, Findings, Outcome, ParameterSpace, PriorDraws, Progress, Request, State,
};

/// The first batch is small, so that a test run or a low call limit still gets a point.
const FIRST_BATCH: usize = 100;
/// Each step in β leaves this share of the effective samples, in a first attempt and in a second.
/// With a half, the particles lagged on curves and funnels, and ln Z was low by an error on average.
const KEPT_SHARES: [f64; 2] = [0.72, 0.85];
/// The most rounds of moves at the posterior itself.
const MAX_FINAL_ROUNDS: usize = 12;
/// In more dimensions, the particles are too few to fit a mixture, so gradients are used even if slow.
const MAX_MIXTURE_DIMENSIONS: usize = 64;
/// A second attempt has this many times the particles.
const RETRY_FACTOR: usize = 2;
const SURVEY_PARTICLES: usize = 300;

#[derive(Serialize, Deserialize)]
pub(crate) struct SmcState {
    rng: Rng,
    run: TemperedRun,
    is_second_attempt: bool,
    is_survey: bool,
    phase: Phase,
    /// The states that the running chains have reached.
    reached: Vec<Particle>,
    final_rounds: usize,
}

#[derive(Serialize, Deserialize)]
enum Phase {
    Drawing { prior: PriorDraws, drawn: usize },
    Gradients(Box<GradientMoves>),
    Mixture(Box<MixtureMoves>),
    Ended(Ending),
}

impl Algorithm for SmcSettings {
    type State = SmcState;

    fn name(&self) -> &str {
        "Smc"
    }

    fn start(&self, space: ParameterSpace, seed: u64) -> Result<SmcState> {
        self.check(space.plan)?;
        Ok(SmcState::new(self.particles(), seed))
    }

    fn fewest_calls(&self, _: ParameterSpace) -> u64 {
        (4 * STATES_PER_CHAIN * self.particles()) as u64
    }

    fn uses_gradients(&self) -> bool {
        true
    }
}

impl SmcState {
    /// A run for another search, which only wants to know where the modes are.
    pub fn survey(seed: u64) -> Self {
        Self { is_survey: true, ..Self::new(SURVEY_PARTICLES, seed) }
    }

    fn new(chains: usize, seed: u64) -> Self {
        Self {
            rng: Rng::new(seed),
            run: TemperedRun { chains, ..TemperedRun::default() },
            is_second_attempt: false,
            is_survey: false,
            phase: Phase::Drawing { prior: PriorDraws::default(), drawn: 0 },
            reached: Vec::new(),
            final_rounds: 0,
        }
    }

    fn add_prior_draws(&mut self, plan: &Plan, evaluations: Evaluations) {
        let Phase::Drawing { drawn, .. } = &mut self.phase else { return };
        let mut gradients = evaluations.gradients();
        for (free, &log_likelihood) in evaluations.points().zip(evaluations.log_likelihoods) {
            let gradient = gradients.next().unwrap_or_default().to_vec();
            let evaluated = Evaluated { free: free.to_vec(), log_likelihood, gradient };
            let chain = self.run.particles.len();
            let particle =
                Particle { evaluated, chain, fold: (chain % FOLDS) as u8, is_for_training: true };
            self.run.particles.extend(log_likelihood.is_finite().then_some(particle));
            *drawn += 1;
        }
        let is_flat =
            || self.run.particles.iter().map(|one| one.evaluated.log_likelihood).all_equal();
        let (drawn, found) = (*drawn, self.run.particles.len());
        if found < self.run.chains
            || drawn < STATES_PER_CHAIN * self.run.chains
            || drawn < MAX_FLAT_DRAWS && is_flat()
        {
            return;
        }
        let allowed = found as f64 / drawn as f64;
        self.run.log_evidence = allowed.ln();
        self.run.genealogy.log_evidence_variance = (1.0 - allowed) / found as f64;
        self.run.genealogy.descend(found, std::iter::empty());
        self.phase = match evaluations.gradients.is_empty() {
            true => Phase::Mixture(Box::new(MixtureMoves::new(plan.dim()))),
            false => Phase::Gradients(Box::new(GradientMoves::new(plan))),
        };
        self.raise_temperature(plan);
    }

    fn raise_temperature(&mut self, plan: &Plan) {
        let wanted =
            KEPT_SHARES[usize::from(self.is_second_attempt)] * self.run.particles.len() as f64;
        let step =
            TemperatureStep::new(&log_likelihoods(&self.run.particles), self.run.beta, wanted);
        self.run.genealogy.add_weights(&self.run.particles, &step.weights);
        let parents = step.resample(self.run.chains, &mut self.rng);
        self.run
            .genealogy
            .descend(self.run.chains, parents.iter().map(|at| self.run.particles[*at].chain));
        (self.run.beta, self.run.temperatures) = (step.beta, self.run.temperatures + 1);
        self.run.log_evidence += step.log_evidence();
        self.start_chains(plan, &parents);
    }

    fn start_chains(&mut self, plan: &Plan, parents: &[usize]) {
        let parents = parents.iter().map(|at| &self.run.particles[*at]).collect_vec();
        let (beta, particles) = (self.run.beta, &self.run.particles);
        let has_started = match &mut self.phase {
            Phase::Gradients(moves) => return moves.start(plan, beta, &parents),
            Phase::Mixture(moves) => moves.start(plan, beta, particles, &parents, &mut self.rng),
            _ => true,
        };
        if !has_started {
            self.phase = Phase::Ended(Ending::Collapsed);
        }
    }

    fn after_chains(&mut self, plan: &Plan) {
        let mut reached = std::mem::take(&mut self.reached);
        // Neighbours are then relatives, which makes systematic resampling less noisy.
        reached.sort_by_key(|particle| particle.chain);
        let correlation = match &mut self.phase {
            Phase::Gradients(moves) => moves.adapt(),
            Phase::Mixture(moves) => {
                moves.adapt(plan, &reached);
                moves.mixing.mean_correlation()
            }
            _ => 0.0,
        };
        self.run.correlations += if self.final_rounds == 0 { correlation } else { 0.0 };
        let is_slow = matches!(&self.phase, Phase::Gradients(moves) if moves.is_slow);
        if is_slow && plan.dim() <= MAX_MIXTURE_DIMENSIONS {
            self.phase = Phase::Mixture(Box::new(MixtureMoves::new(plan.dim())));
        }
        if self.final_rounds == 0 {
            self.run.particles.clear();
        }
        self.run.particles.append(&mut reached);
        self.run.particles_beta = self.run.beta;
        if self.run.beta < 1.0 {
            return self.raise_temperature(plan);
        }
        self.final_rounds += 1;
        let has_room = (self.run.particles.len() + self.run.chains * STATES_PER_CHAIN) * plan.dim()
            <= MAX_NUMBERS;
        if !has_room
            || self.is_survey
            || self.final_rounds >= MAX_FINAL_ROUNDS
            || Precision::of(plan, &self.run).is_enough()
        {
            self.phase = Phase::Ended(Ending::Finished);
            return;
        }
        let first = self.run.particles.len() - self.run.chains * STATES_PER_CHAIN;
        let ends = (1..=self.run.chains).map(|chain| first + chain * STATES_PER_CHAIN - 1);
        self.start_chains(plan, &ends.collect_vec());
    }
}

impl State for SmcState {
    fn ask(
        &mut self,
        ParameterSpace { plan }: ParameterSpace,
        request: &mut Request,
    ) -> Result<()> {
        loop {
            let (rng, points, reached) = (&mut self.rng, &mut request.points, &mut self.reached);
            match &mut self.phase {
                Phase::Drawing { prior, drawn } => {
                    let (mut unit, mut free) = (vec![0.0; plan.dim()], vec![0.0; plan.dim()]);
                    for _ in 0..if *drawn == 0 { FIRST_BATCH } else { self.run.chains } {
                        prior.draw(plan, rng, &mut unit, &mut free)?;
                        points.extend(&free);
                    }
                    request.wants_gradients = request.has_exact_gradients();
                }
                Phase::Gradients(moves) => {
                    moves.ask(plan, self.run.beta, rng, points, reached);
                    request.wants_gradients = !points.is_empty();
                }
                Phase::Mixture(moves) => moves.ask(plan, self.run.beta, rng, points, reached),
                Phase::Ended(_) => return Ok(()),
            }
            if !request.points.is_empty() {
                return Ok(());
            }
            self.after_chains(plan);
        }
    }

    fn tell(
        &mut self,
        ParameterSpace { plan }: ParameterSpace,
        evaluations: Evaluations,
    ) -> Result<()> {
        match &mut self.phase {
            Phase::Gradients(moves) => moves.tell(plan, self.run.beta, &mut self.rng, evaluations),
            Phase::Mixture(moves) => {
                moves.tell(plan, self.run.beta, &mut self.rng, evaluations.log_likelihoods)
            }
            _ => self.add_prior_draws(plan, evaluations),
        }
        Ok(())
    }

    fn progress(&self) -> Progress {
        // Most runs begin near β = 10⁻⁸, and β then grows by a steady factor.
        let progress = Progress::new(self.run.temperatures, 1.0 + self.run.beta.log10() / 8.0);
        if self.run.beta < 1.0 {
            progress
        } else {
            progress.with_log_evidence(self.run.log_evidence)
        }
    }

    fn outcome(&self, space: ParameterSpace) -> Result<Outcome> {
        let ending = if let Phase::Ended(ending) = self.phase { Some(ending) } else { None };
        Ok(outcome_of(space.plan, &self.run, ending))
    }

    fn try_again(&mut self, _: ParameterSpace, _: &Findings) -> bool {
        let may_retry = !self.is_second_attempt;
        if may_retry {
            *self = Self {
                is_second_attempt: true,
                ..Self::new(RETRY_FACTOR * self.run.chains, self.rng.seed())
            };
        }
        may_retry
    }
}
