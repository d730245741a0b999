//! A run of Nautilus: which phase it is in, and when it moves to the next.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::exploration::{Exploration, PhaseEnding};
use super::format2::ShellsV2;
use super::locations::Locations;
use super::recovery::{Recovery, RecoveryStep};
use super::region_sampler::RegionSampler;
use super::sampling;
use super::settings::{NautilusSettings, PointSelection};
use super::shells::Shells;
use crate::error::Result;
use crate::model::Plan;
use crate::samples::{Warning, WarningKind};
use crate::search::nested::NestedState;
use crate::search::{
    Algorithm, Evaluations, Findings, MissedMode, Outcome, ParameterSpace, Progress, Request,
    SavedState, State,
};

/// A fresh point this far above the exploration's best log likelihood shows that it ended too soon.
const NEW_PEAK_MARGIN: f64 = 5.0;
const MAX_REEXPLORATIONS: usize = 3;
/// Sampling gives up after this many calls for each effective sample wanted, or live point.
const MAX_CALLS_PER_SAMPLE: f64 = 30.0;

#[derive(Serialize, Deserialize)]
enum NautilusPhase {
    Exploring(Exploration),
    Sampling {
        exploration: PhaseEnding,
        /// The number of points, and their highest log likelihood, when the exploration ended.
        explored: usize,
        explored_max_logl: f64,
    },
    Finished {
        exploration: PhaseEnding,
        sampling: PhaseEnding,
    },
    /// The bounds have failed, and nested sampling has taken over.
    Nested(Box<NestedState>),
    /// Both phases are complete, and it is looking for what the bounds cut off.
    Recovering(Recovery),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct NautilusState {
    #[serde(skip)]
    settings: NautilusSettings,
    run: Shells,
    phase: NautilusPhase,
    /// How often the sampling phase has returned to exploration.
    reexplorations: usize,
    /// The points last asked for, and while sampling the shell of each.
    #[serde(skip)]
    asked: Locations,
    #[serde(skip)]
    asked_shells: Vec<usize>,
}

impl Algorithm for NautilusSettings {
    type State = NautilusState;

    fn name(&self) -> &str {
        "Nautilus"
    }

    fn start(&self, space: ParameterSpace, seed: u64) -> Result<NautilusState> {
        self.check(space.dim())?;
        Ok(NautilusState::new(self.clone(), space.plan, seed))
    }

    fn restore(&self, space: ParameterSpace, saved: SavedState) -> Result<NautilusState> {
        NautilusState::restore(self.clone(), space.plan, saved)
    }

    fn extendable_settings(&self) -> &'static [&'static str] {
        &["n_eff"]
    }

    fn extend(&self, space: ParameterSpace, _: &Value, state: &mut NautilusState) -> Result<()> {
        match &mut state.phase {
            NautilusPhase::Exploring(_) => {}
            NautilusPhase::Nested(nested) => nested.pursue_goal(),
            NautilusPhase::Sampling { .. } => sampling::prepare(&mut state.run, space.plan, self)?,
            NautilusPhase::Recovering(_) => {
                state.begin_sampling(space.plan, PhaseEnding::Complete)?
            }
            &mut NautilusPhase::Finished { exploration, .. } => {
                state.begin_sampling(space.plan, exploration)?
            }
        }
        Ok(())
    }

    fn fewest_calls(&self, _: ParameterSpace) -> u64 {
        self.n_live as u64 + self.n_eff as u64
    }
}

impl NautilusState {
    pub fn new(settings: NautilusSettings, plan: &Plan, seed: u64) -> Self {
        let run = Shells::new(plan.dim(), seed);
        let phase = NautilusPhase::Exploring(Exploration::new(&run));
        Self::of(settings, run, phase, 0)
    }

    fn of(
        settings: NautilusSettings,
        run: Shells,
        phase: NautilusPhase,
        reexplorations: usize,
    ) -> Self {
        let (asked, asked_shells) = Default::default();
        Self { settings, run, phase, reexplorations, asked, asked_shells }
    }

    pub fn restore(settings: NautilusSettings, plan: &Plan, saved: SavedState) -> Result<Self> {
        let mut sampler = if saved.format() < 3 {
            let (run, phase, reexplorations): (ShellsV2, _, _) = saved.decode()?;
            Self::of(settings, run.into(), phase, reexplorations)
        } else {
            Self { settings, ..saved.decode()? }
        };
        sampler.run.points.restore(plan);
        if let NautilusPhase::Nested(nested) = &mut sampler.phase {
            nested.restore_settings(sampler.settings.nested_settings(plan.dim()));
        }
        Ok(sampler)
    }

    /// The shells are kept until nested sampling has points of its own to report.
    fn switch_to_nested(&mut self, plan: &Plan, missed: &[MissedMode]) {
        let (nested_settings, seed) =
            (self.settings.nested_settings(plan.dim()), self.run.random.rng.seed());
        let mut nested = NestedState::delegated(nested_settings, plan, seed);
        nested.add_known_modes(missed);
        self.phase = NautilusPhase::Nested(Box::new(nested));
    }

    fn begin_sampling(&mut self, plan: &Plan, exploration: PhaseEnding) -> Result<()> {
        self.run.recovered.clear();
        sampling::prepare(&mut self.run, plan, &self.settings)?;
        self.phase = NautilusPhase::Sampling {
            exploration,
            explored: self.run.points.len(),
            explored_max_logl: self.run.points.max_log_likelihood(),
        };
        Ok(())
    }

    /// Either fills `asked` or moves to another phase.
    fn step(&mut self, plan: &Plan, max_threads: Option<usize>) -> Result<()> {
        let Self { settings, run, .. } = self;
        match &mut self.phase {
            NautilusPhase::Exploring(exploration) => {
                let ending = exploration.advance(run, plan, settings, max_threads)?;
                if ending.is_none() {
                    self.asked =
                        Locations::at_units(plan, exploration.ask(run, plan, settings.batch_size)?);
                }
                if self.asked.is_empty() && matches!(ending, None | Some(PhaseEnding::Inefficient))
                {
                    self.switch_to_nested(plan, &[]);
                } else if self.asked.is_empty() {
                    self.begin_sampling(plan, ending.unwrap_or(PhaseEnding::Stalled))?;
                }
            }
            &mut NautilusPhase::Sampling { exploration, explored, explored_max_logl } => {
                let has_new_peak =
                    run.points.max_log_likelihood() > explored_max_logl + NEW_PEAK_MARGIN;
                if has_new_peak
                    && exploration == PhaseEnding::Complete
                    && self.reexplorations < MAX_REEXPLORATIONS
                {
                    self.explore_again();
                    return Ok(());
                }
                let max_calls = MAX_CALLS_PER_SAMPLE * settings.n_eff.max(settings.n_live as f64);
                let is_covered = sampling::covers_every_shell(run, settings.selection());
                let estimate = run.estimate(settings.selection());
                let is_enough = estimate.is_some_and(|e| e.effective_sample_size >= settings.n_eff);
                let sampling = if is_covered && is_enough {
                    PhaseEnding::Complete
                } else {
                    PhaseEnding::Stalled
                };
                if sampling != PhaseEnding::Complete
                    && ((run.points.len() - explored) as f64) < max_calls
                {
                    let (units, shells) = sampling::ask(run, plan, settings)?;
                    (self.asked, self.asked_shells) = (Locations::at_units(plan, units), shells);
                }
                if self.asked.is_empty() {
                    match (exploration, sampling) {
                        (PhaseEnding::Complete, PhaseEnding::Complete) => {
                            self.phase = NautilusPhase::Recovering(Recovery::default())
                        }
                        (PhaseEnding::Complete, _) => self.switch_to_nested(plan, &[]),
                        _ => self.phase = NautilusPhase::Finished { exploration, sampling },
                    }
                }
            }
            NautilusPhase::Recovering(recovery) => match recovery.step(run, plan, settings) {
                RecoveryStep::Ask(units) => self.asked = Locations::at_units(plan, units),
                RecoveryStep::Failed => self.switch_to_nested(plan, &[]),
                RecoveryStep::Done => {
                    let (exploration, sampling) = (PhaseEnding::Complete, PhaseEnding::Complete);
                    self.phase = NautilusPhase::Finished { exploration, sampling };
                }
            },
            NautilusPhase::Finished { .. } | NautilusPhase::Nested(_) => {}
        }
        Ok(())
    }

    /// The fresh points will now be used to fit bounds, so they become exploration points.
    fn explore_again(&mut self) {
        for number in 0..self.run.shells.len() {
            let volume = self.run.volume(number);
            let shell = &mut self.run.shells[number];
            (shell.explored_volume, shell.sampler) = (volume, RegionSampler::default());
            for &index in std::mem::take(&mut shell.fresh).indices() {
                shell.explored.push(index, &self.run.points);
            }
        }
        self.reexplorations += 1;
        self.phase = NautilusPhase::Exploring(Exploration::new(&self.run));
    }

    /// An unfinished run uses all of its points.
    fn selection(&self) -> PointSelection {
        match self.phase {
            NautilusPhase::Finished { sampling: PhaseEnding::Complete, .. } => {
                self.settings.selection()
            }
            _ => PointSelection::All,
        }
    }

    fn warnings(&self) -> Vec<Warning> {
        let message = "Nautilus could no longer tighten its bounds round the best points, so a peak \
                       may be unresolved. Narrow the priors towards the best fit, and check that the \
                       likelihood is free of noise.";
        match self.phase {
            NautilusPhase::Finished {
                exploration: PhaseEnding::Complete,
                sampling: PhaseEnding::Complete,
            } => Vec::new(),
            NautilusPhase::Finished { .. } => {
                vec![Warning::new(WarningKind::NotConverged, message)]
            }
            _ => Vec::new(),
        }
    }
}

impl State for NautilusState {
    /// Format 1 lacks the last phase and the last ending, and is otherwise the same as format 2.
    const FORMAT: u32 = 3;

    fn ask(&mut self, space: ParameterSpace, request: &mut Request) -> Result<()> {
        let plan = space.plan;
        while self.asked.is_empty() && !matches!(self.phase, NautilusPhase::Finished { .. }) {
            if let NautilusPhase::Nested(nested) = &mut self.phase {
                return nested.ask(space, request);
            }
            self.step(plan, request.max_threads)?;
        }
        request.points.extend_from_slice(&self.asked.values);
        Ok(())
    }

    fn tell(&mut self, space: ParameterSpace, evaluations: Evaluations) -> Result<()> {
        let (plan, log_likelihoods) = (space.plan, evaluations.log_likelihoods);
        if let NautilusPhase::Nested(nested) = &mut self.phase {
            nested.tell(space, evaluations)?;
            if nested.has_points() && self.run.points.len() > 0 {
                self.run = Shells::new(plan.dim(), 0);
            }
            return Ok(());
        }
        let Locations { units, values } = std::mem::take(&mut self.asked);
        let points = units.chunks_exact(plan.dim()).zip(values.chunks_exact(plan.dim()));
        for (slot, (unit, free)) in points.enumerate() {
            let index = self.run.points.push(unit, free, log_likelihoods[slot]);
            match &mut self.phase {
                NautilusPhase::Exploring(exploration) => exploration.tell(&mut self.run, index),
                NautilusPhase::Recovering(recovery) => recovery.tell(index),
                _ => self.run.shells[self.asked_shells[slot]].fresh.push(index, &self.run.points),
            }
        }
        Ok(())
    }

    fn progress(&self) -> Progress {
        const EXPLORING: f64 = 0.8;
        let estimate = self.run.estimate(self.selection());
        let fraction = match &self.phase {
            NautilusPhase::Exploring(exploration) => {
                // How deep the posterior lies is unknown until the live points' share falls.
                let depth = -self.run.volume(self.run.bounds.len()).log.min(0.0);
                let descent = depth / (depth + 10.0);
                let closing = exploration.live_share.ln() / self.settings.f_live.ln();
                EXPLORING * (descent + (1.0 - descent) * closing.clamp(0.0, 1.0))
            }
            NautilusPhase::Sampling { .. } => {
                let selection = self.run.estimate(self.settings.selection());
                let reached =
                    selection.map_or(0.0, |e| e.effective_sample_size) / self.settings.n_eff;
                EXPLORING + (1.0 - EXPLORING) * reached.min(1.0)
            }
            NautilusPhase::Recovering(_) | NautilusPhase::Finished { .. } => 1.0,
            NautilusPhase::Nested(nested) => return nested.progress(),
        };
        let iterations = self.run.points.len() as u64;
        Progress { iterations, fraction, log_evidence: estimate.map(|e| e.log_evidence) }
    }

    fn outcome(&self, space: ParameterSpace) -> Result<Outcome> {
        if let NautilusPhase::Nested(nested) = &self.phase
            && nested.has_points()
        {
            // A paper must name the method that drew the samples.
            let calls = self.run.points.len() as f64;
            let diagnostics = vec![("calls before nested sampling took over".into(), calls)];
            return Ok(Outcome { diagnostics, ..nested.outcome(space)? });
        }
        let warnings = self.warnings();
        let (is_finished, stalled) =
            (matches!(self.phase, NautilusPhase::Finished { .. }), !warnings.is_empty());
        let draws = self.run.draws(self.selection());
        Ok(Outcome { stalled, ..Outcome::new(draws, is_finished && !stalled, warnings) })
    }

    fn try_again(&mut self, space: ParameterSpace, findings: &Findings) -> bool {
        if let NautilusPhase::Nested(nested) = &mut self.phase {
            return nested.try_again(space, findings);
        }
        self.switch_to_nested(space.plan, &findings.missed);
        true
    }
}
