//! An ensemble run under way: scatter, temper, then sample.

use itertools::{Itertools, iproduct};
use serde::{Deserialize, Serialize};

use super::diagnosis::{Diagnosis, TUNING_STEPS};
use super::ensemble::{Ensemble, Walkers};
use super::moves::Mixture;
use super::record::Record;
use super::space::Space;
use super::warm_up::{Scatter, Stay, cool, population};
use crate::error::Result;
use crate::model::Plan;
use crate::order::sort_by_number;
use crate::random::Rng;
use crate::samples::{Chains, Draws, History};
use crate::search::{Outcome, Progress, Saved, State, decode, encode};

/// Without `nsteps`: the first check of convergence, the last, and the samples wanted.
const FIRST_CHECK: usize = 1_000;
const MOST_STEPS: usize = 100_000;
const EFFECTIVE_SAMPLES: f64 = 2_000.0;
/// The history for trace plots keeps at most this many steps.
const TRACE_ROWS: usize = 500;

#[derive(Serialize, Deserialize)]
pub(super) struct Sampler {
    space: Space,
    rng: Rng,
    #[serde(skip)]
    runs_until_converged: bool,
    /// The number of steps at which to stop or to check convergence.
    horizon: usize,
    phase: Phase,
    ensemble: Ensemble,
    record: Record,
}

#[derive(Serialize, Deserialize)]
enum Phase {
    Scattering(Box<Scatter>),
    Tempering(Stay),
    Sampling,
}

impl Saved for Sampler {
    const FORMAT: u32 = 1;
}

impl Sampler {
    pub fn new(
        plan: &Plan,
        walkers: usize,
        nsteps: Option<usize>,
        moves: Mixture,
        start: Option<Vec<f64>>,
        seed: u64,
    ) -> Self {
        Self {
            space: Space::of(plan),
            rng: Rng::new(seed),
            runs_until_converged: nsteps.is_none(),
            horizon: nsteps.unwrap_or(FIRST_CHECK),
            phase: Phase::Scattering(Box::new(Scatter::new(plan, walkers, start))),
            ensemble: Ensemble::new(Walkers::default(), 0.0, moves),
            record: Record::new(walkers, plan.dim()),
        }
    }

    pub fn restore(nsteps: Option<usize>, mixture: Mixture, saved: &[u8]) -> Result<Self> {
        let mut sampler = Self { runs_until_converged: nsteps.is_none(), ..decode(saved)? };
        sampler.ensemble.moves.moves = mixture.moves;
        Ok(sampler)
    }

    fn regroup(&mut self, walkers: Walkers, beta: f64, phase: Phase) {
        self.ensemble = Ensemble::new(walkers, beta, self.ensemble.moves.clone());
        self.ensemble.moves.is_warming_up = !matches!(phase, Phase::Sampling);
        self.phase = phase;
    }

    fn cool_down(&mut self, walkers: &Walkers) {
        let dim = self.space.dim;
        let count = population(self.record.walkers, dim);
        let (walkers, beta) = cool(walkers, self.ensemble.beta, count, dim, &mut self.rng);
        let stay = Stay::new(&walkers);
        self.regroup(walkers, beta, Phase::Tempering(stay));
    }

    fn after_stay(&mut self) {
        let walkers = std::mem::take(&mut self.ensemble.walkers);
        if self.ensemble.beta < 1.0 {
            return self.cool_down(&walkers);
        }
        // Copies would leave the ensemble short of a dimension, so points that moved come first.
        let mut order = (0..walkers.len()).collect_vec();
        self.rng.shuffle(&mut order);
        sort_by_number(&mut order, |&walker| f64::from(self.ensemble.accepted[walker] == 0));
        order.truncate(self.record.walkers);
        self.regroup(walkers.select(order, self.space.dim), 1.0, Phase::Sampling);
    }

    fn after_sampling_step(&mut self) {
        self.record.add_step(&self.ensemble.walkers);
        if self.record.steps < TUNING_STEPS {
            self.ensemble.moves.slice_scale.tune();
        }
        if self.runs_until_converged && self.record.steps == self.horizon {
            let diagnosis = Diagnosis::of(&self.record, &self.space);
            // With a margin, since a run that stops as soon as it can stops on a low estimate.
            let share = (diagnosis.maturity() / 1.3)
                .min(diagnosis.effective_sample_size() / EFFECTIVE_SAMPLES);
            if share < 1.0 {
                let growth = (1.1 / share).clamp(1.3, 3.0);
                self.horizon = ((self.horizon as f64 * growth) as usize).min(MOST_STEPS);
            }
        }
    }

    fn draws_of(&self, walkers: Walkers) -> Draws {
        let Walkers { mut positions, log_likelihoods, .. } = walkers;
        positions.chunks_exact_mut(self.space.dim).for_each(|point| self.space.leave(point));
        let weights = vec![1.0; log_likelihoods.len()];
        Draws { parameters: positions, log_likelihoods, weights, ..Draws::default() }
    }

    /// The best point seen, with no weight, then the thinned chains after burn-in.
    fn samples(&self, diagnosis: &Diagnosis) -> Draws {
        let Record { walkers, dim, ref entries, .. } = self.record;
        let shortest = diagnosis.times.iter().copied().fold(f64::INFINITY, f64::min);
        let rows =
            (diagnosis.burn_in..self.record.rows()).step_by(((shortest / 3.0) as usize).max(1));
        let kept = iproduct!(rows, &diagnosis.kept).map(|(row, walker)| row * walkers + walker);
        let mut chosen = entries.select(kept, dim);
        let (best, peak) = &self.ensemble.best;
        let has_best = chosen.log_likelihoods.iter().all(|level| level < peak);
        if has_best {
            chosen.positions.splice(0..0, best.iter().copied());
            chosen.log_likelihoods.insert(0, *peak);
        }
        let mut draws = self.draws_of(chosen);
        draws.weights[0] = if has_best { 0.0 } else { 1.0 };
        draws
    }

    fn history(&self, diagnosis: &Diagnosis) -> History {
        let Record { walkers, stride, ref entries, dim, .. } = self.record;
        let skip = self.record.rows().div_ceil(TRACE_ROWS);
        let rows = entries.positions.chunks_exact(walkers * dim).step_by(skip);
        let mut positions = rows.collect_vec().concat();
        positions.chunks_exact_mut(dim).for_each(|point| self.space.leave(point));
        History::Chains(Chains {
            walkers,
            stride: stride * skip,
            positions,
            burn_in: diagnosis.burn_in * stride,
            autocorrelation_times: diagnosis
                .times
                .iter()
                .map(|time| time * stride as f64)
                .collect(),
        })
    }
}

impl State for Sampler {
    fn ask(&mut self, plan: &Plan, points: &mut Vec<f64>) -> Result<()> {
        while self.record.steps < self.horizon {
            match &mut self.phase {
                Phase::Scattering(scatter) => {
                    scatter.ask(plan, &self.space, &mut self.rng, points)?
                }
                _ => self.ensemble.ask(plan, &self.space, &mut self.rng, points),
            }
            if !points.is_empty() {
                break;
            }
            self.tell(plan, &[], &[]);
        }
        Ok(())
    }

    fn tell(&mut self, plan: &Plan, _: &[f64], log_likelihoods: &[f64]) {
        let is_complete = match &mut self.phase {
            Phase::Scattering(scatter) => scatter.tell(plan.dim(), log_likelihoods),
            _ => self.ensemble.tell(plan.dim(), log_likelihoods),
        };
        match &mut self.phase {
            _ if !is_complete => {}
            Phase::Scattering(scatter) => {
                let found = std::mem::take(&mut scatter.found);
                if scatter.has_start() {
                    self.regroup(found, 1.0, Phase::Sampling);
                } else {
                    self.cool_down(&found);
                }
            }
            Phase::Tempering(stay) => {
                self.ensemble.moves.slice_scale.tune();
                if stay.is_over(&self.ensemble, plan.dim()) {
                    self.after_stay();
                }
            }
            Phase::Sampling => self.after_sampling_step(),
        }
    }

    fn progress(&self) -> Progress {
        let fraction = self.record.steps as f64 / self.horizon as f64;
        Progress { iterations: self.record.steps as u64, fraction, log_evidence: None }
    }

    fn outcome(&self, plan: &Plan) -> Outcome {
        if self.record.steps == 0 {
            let walkers = match &self.phase {
                Phase::Scattering(scatter) => &scatter.found,
                _ => &self.ensemble.walkers,
            };
            let draws =
                Draws { effective_sample_size: Some(1.0), ..self.draws_of(walkers.clone()) };
            return Outcome { draws, converged: false, stalled: false, warnings: Vec::new() };
        }
        let diagnosis = Diagnosis::of(&self.record, &self.space);
        let draws = Draws {
            effective_sample_size: Some(diagnosis.effective_sample_size()),
            history: Some(self.history(&diagnosis)),
            ..self.samples(&diagnosis)
        };
        let converged = diagnosis.maturity() >= 1.0 && diagnosis.kept.len() == self.record.walkers;
        let warnings = diagnosis.warnings(
            &self.record,
            &self.space,
            plan.free_paths(),
            self.runs_until_converged,
        );
        Outcome { draws, converged, stalled: false, warnings }
    }

    fn save(&self) -> Result<Vec<u8>> {
        encode(self)
    }
}
