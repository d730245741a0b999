//! A run of Nautilus: which phase it is in, and when it moves to the next.

use serde::{Deserialize, Serialize};

use super::exploration::{Ending, Exploration};
use super::shells::{Counted, Shells};
use super::source::Source;
use super::{NautilusSettings, sampling};
use crate::error::Result;
use crate::model::Plan;
use crate::samples::{Warning, WarningKind};
use crate::search::nested::Nested;
use crate::search::{
    Evaluations, Findings, MissedMode, Outcome, ParameterSpace, Progress, Request, SavedState,
    State,
};

/// A fresh point this far above all of the exploration's shows that it ended too soon.
const SURPRISE: f64 = 5.0;
const MOST_RETURNS: usize = 3;
/// Sampling gives up after this many calls for each effective sample wanted, or live point.
const SAMPLING_PATIENCE: f64 = 30.0;

#[derive(Serialize, Deserialize)]
enum Phase {
    Exploring(Exploration),
    Sampling {
        exploration: Ending,
        /// The number of points, and their highest log likelihood, when it ended.
        explored: usize,
        explored_peak: f64,
    },
    Finished {
        exploration: Ending,
        sampling: Ending,
    },
    /// The bounds have failed, and nested sampling has taken over.
    Nested(Box<Nested>),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct NautilusState {
    #[serde(skip)]
    settings: NautilusSettings,
    run: Shells,
    phase: Phase,
    /// How often sampling has sent it back to exploring.
    returns: usize,
    /// The points last asked for, in the unit cube, and while sampling the shell of each.
    #[serde(skip)]
    asked: Vec<f64>,
    #[serde(skip)]
    asked_shells: Vec<usize>,
}

impl NautilusState {
    pub fn new(settings: NautilusSettings, plan: &Plan, seed: u64) -> Self {
        let run = Shells::new(plan.dim(), seed);
        let phase = Phase::Exploring(Exploration::new(&run));
        Self { settings, run, phase, returns: 0, asked: Vec::new(), asked_shells: Vec::new() }
    }

    pub fn restore(settings: NautilusSettings, plan: &Plan, saved: SavedState) -> Result<Self> {
        let mut sampler = Self { settings, ..saved.decode()? };
        if let Phase::Nested(nested) = &mut sampler.phase {
            nested.aim_again(sampler.settings.aims(plan.dim()));
        }
        Ok(sampler)
    }

    /// The shells are kept until nested sampling has an answer of its own to show.
    fn hand_over(&mut self, plan: &Plan, missed: &[MissedMode]) {
        let (aims, seed) = (self.settings.aims(plan.dim()), self.run.dice.rng.seed());
        let mut nested = Nested::with_aims(aims, plan, seed);
        nested.look_for(missed);
        self.phase = Phase::Nested(Box::new(nested));
    }

    /// Either fills `asked` or moves to another phase.
    fn step(&mut self, plan: &Plan) -> Result<()> {
        let Self { settings, run, .. } = self;
        match &mut self.phase {
            Phase::Exploring(exploration) => {
                let ending = exploration.advance(run, plan, settings)?;
                if ending.is_none() {
                    self.asked = exploration.ask(run, plan, settings.batch_size)?;
                }
                if self.asked.is_empty() && matches!(ending, None | Some(Ending::Inefficient)) {
                    self.hand_over(plan, &[]);
                } else if self.asked.is_empty() {
                    sampling::prepare(run, plan, settings)?;
                    self.phase = Phase::Sampling {
                        exploration: ending.unwrap_or(Ending::Stalled),
                        explored: run.points.len(),
                        explored_peak: run.points.max_log_likelihood(),
                    };
                }
            }
            &mut Phase::Sampling { exploration, explored, explored_peak } => {
                let is_surprised = run.points.max_log_likelihood() > explored_peak + SURPRISE;
                if is_surprised && exploration == Ending::Complete && self.returns < MOST_RETURNS {
                    self.explore_again();
                    return Ok(());
                }
                let patience = SAMPLING_PATIENCE * settings.n_eff.max(settings.n_live as f64);
                let is_covered = sampling::covers_every_shell(run, settings.counted());
                let estimate = run.estimate(settings.counted());
                let is_enough = estimate.is_some_and(|e| e.effective_sample_size >= settings.n_eff);
                let sampling =
                    if is_covered && is_enough { Ending::Complete } else { Ending::Stalled };
                if sampling != Ending::Complete && ((run.points.len() - explored) as f64) < patience
                {
                    (self.asked, self.asked_shells) = sampling::ask(run, plan, settings)?;
                }
                if self.asked.is_empty() {
                    self.phase = Phase::Finished { exploration, sampling };
                    if (exploration, sampling) == (Ending::Complete, Ending::Stalled) {
                        self.hand_over(plan, &[]);
                    }
                }
            }
            Phase::Finished { .. } | Phase::Nested(_) => {}
        }
        Ok(())
    }

    /// The fresh points will now shape bounds, so they join those of the exploration.
    fn explore_again(&mut self) {
        for number in 0..self.run.shells.len() {
            let volume = self.run.volume(number);
            let shell = &mut self.run.shells[number];
            (shell.explored_volume, shell.source) = (volume, Source::default());
            for &index in std::mem::take(&mut shell.fresh).indices() {
                shell.explored.push(index, &self.run.points);
            }
        }
        self.returns += 1;
        self.phase = Phase::Exploring(Exploration::new(&self.run));
    }

    /// A run that has not finished needs every point that it has.
    fn counted(&self) -> Counted {
        match self.phase {
            Phase::Finished { sampling: Ending::Complete, .. } => self.settings.counted(),
            _ => Counted::All,
        }
    }

    fn warnings(&self) -> Vec<Warning> {
        let message = "Nautilus could no longer tighten its bounds round the best points, so a peak \
                       may be unresolved. Narrow the priors towards the best fit, and check that the \
                       likelihood is free of noise.";
        match self.phase {
            Phase::Finished { exploration: Ending::Complete, sampling: Ending::Complete } => {
                Vec::new()
            }
            Phase::Finished { .. } => vec![Warning::new(WarningKind::NotConverged, message)],
            _ => Vec::new(),
        }
    }
}

impl State for NautilusState {
    /// Format 1 lacks the last phase and the last ending, and is otherwise the same.
    const FORMAT: u32 = 2;

    fn ask(&mut self, space: ParameterSpace, request: &mut Request) -> Result<()> {
        let plan = space.plan;
        while self.asked.is_empty() && !matches!(self.phase, Phase::Finished { .. }) {
            if let Phase::Nested(nested) = &mut self.phase {
                return nested.ask(space, request);
            }
            self.step(plan)?;
        }
        let points = &mut request.points;
        points.resize(self.asked.len(), 0.0);
        for (unit, free) in
            self.asked.chunks_exact(plan.dim()).zip(points.chunks_exact_mut(plan.dim()))
        {
            plan.transform(unit, free);
        }
        Ok(())
    }

    fn tell(&mut self, space: ParameterSpace, evaluations: Evaluations) {
        let (plan, log_likelihoods) = (space.plan, evaluations.log_likelihoods);
        if let Phase::Nested(nested) = &mut self.phase {
            nested.tell(space, evaluations);
            if nested.has_points() && self.run.points.len() > 0 {
                self.run = Shells::new(plan.dim(), 0);
            }
            return;
        }
        for (slot, unit) in self.asked.chunks_exact(plan.dim()).enumerate() {
            let index = self.run.points.push(unit, log_likelihoods[slot]);
            match &mut self.phase {
                Phase::Exploring(exploration) => exploration.tell(&mut self.run, index),
                _ => self.run.shells[self.asked_shells[slot]].fresh.push(index, &self.run.points),
            }
        }
        self.asked.clear();
    }

    fn progress(&self) -> Progress {
        const EXPLORING: f64 = 0.8;
        let estimate = self.run.estimate(self.counted());
        let fraction = match &self.phase {
            Phase::Exploring(exploration) => {
                // How deep the posterior lies is unknown until the live points' share falls.
                let depth = -self.run.volume(self.run.bounds.len()).log.min(0.0);
                let descent = depth / (depth + 10.0);
                let closing = exploration.live_share.ln() / self.settings.f_live.ln();
                EXPLORING * (descent + (1.0 - descent) * closing.clamp(0.0, 1.0))
            }
            Phase::Sampling { .. } => {
                let counted = self.run.estimate(self.settings.counted());
                let reached =
                    counted.map_or(0.0, |e| e.effective_sample_size) / self.settings.n_eff;
                EXPLORING + (1.0 - EXPLORING) * reached.min(1.0)
            }
            Phase::Finished { .. } => 1.0,
            Phase::Nested(nested) => return nested.progress(),
        };
        let iterations = self.run.points.len() as u64;
        Progress { iterations, fraction, log_evidence: estimate.map(|e| e.log_evidence) }
    }

    fn outcome(&self, space: ParameterSpace) -> Result<Outcome> {
        if let Phase::Nested(nested) = &self.phase
            && nested.has_points()
        {
            return nested.outcome(space);
        }
        let warnings = self.warnings();
        let (is_finished, stalled) =
            (matches!(self.phase, Phase::Finished { .. }), !warnings.is_empty());
        let draws = self.run.draws(self.counted(), space.plan);
        Ok(Outcome { stalled, ..Outcome::new(draws, is_finished && !stalled, warnings) })
    }

    fn try_again(&mut self, space: ParameterSpace, findings: &Findings) -> bool {
        if let Phase::Nested(nested) = &mut self.phase {
            return nested.try_again(space, findings);
        }
        self.hand_over(space.plan, &findings.missed);
        true
    }
}
