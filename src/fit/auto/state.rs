//! The state of an `AutoSearch`: its choice, and the state of the sampler that is running.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::rules::{Problem, Sampler};
use crate::error::Result;
use crate::fit::erased::DynState;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::samples::{Draws, SearchChoice, Warning};
use crate::search::{Evaluations, Findings, Outcome, Progress, Request, SavedState, encode};

const FORMAT: u32 = 1;

pub(super) struct AutoState {
    record: Record,
    /// `None` until the first request, which tells whether there is a gradient.
    running: Option<Box<dyn DynState>>,
}

/// It is saved ahead of the sampler's own state, which keeps its own format.
#[derive(Serialize, Deserialize)]
struct Record {
    problem: Problem,
    seed: u64,
    /// Kept, so that a fit resumes with them whatever the rules have become.
    choice: Option<Choice>,
}

#[derive(Serialize, Deserialize)]
struct Choice {
    samplers: [Sampler; 2],
    reason: String,
    failure: Option<Failure>,
}

/// How the first sampler ended, once the second has taken over.
#[derive(Serialize, Deserialize)]
struct Failure {
    faults: String,
    iterations: u64,
    /// Whether the second has finished, so that the samples are its own.
    is_replaced: bool,
}

impl AutoState {
    pub fn new(problem: Problem, seed: u64) -> Self {
        Self { record: Record { problem, seed, choice: None }, running: None }
    }

    pub fn restore(plan: &Plan, saved: &[u8]) -> Result<Self> {
        let (record, rest) = SavedState::new(saved, FORMAT)?.decode_first::<Record>()?;
        let restore = |choice: &Choice| {
            choice.samplers[usize::from(choice.failure.is_some())].algorithm().restore(plan, rest)
        };
        Ok(Self { running: record.choice.as_ref().map(restore).transpose()?, record })
    }

    fn failure(&self) -> Option<&Failure> {
        self.record.choice.as_ref()?.failure.as_ref()
    }
}

impl DynState for AutoState {
    fn ask(&mut self, plan: &Plan, request: &mut Request) -> Result<()> {
        let Record { problem, seed, choice } = &mut self.record;
        let has_gradient = request.has_exact_gradients();
        let choice = choice.get_or_insert_with(|| Choice {
            samplers: problem.samplers(has_gradient),
            reason: problem.explain(has_gradient),
            failure: None,
        });
        let running = match &mut self.running {
            Some(running) => running,
            unstarted => unstarted.insert(choice.samplers[0].algorithm().first_state(plan, *seed)?),
        };
        running.ask(plan, request)?;
        if let Some(failure) = &mut choice.failure {
            failure.is_replaced |= request.points.is_empty();
        }
        Ok(())
    }

    fn tell(&mut self, plan: &Plan, evaluations: Evaluations) -> Result<()> {
        self.running.as_mut().map_or(Ok(()), |running| running.tell(plan, evaluations))
    }

    fn outcome(&self, plan: &Plan) -> Result<Outcome> {
        let nothing = || Ok(Outcome::new(Draws::default(), false, Vec::new()));
        self.running.as_ref().map_or_else(nothing, |running| running.outcome(plan))
    }

    fn progress(&self) -> Progress {
        let mut progress = self.running.as_ref().map_or(Progress::new(0, 0.0), |s| s.progress());
        progress.iterations += self.failure().map_or(0, |failure| failure.iterations);
        progress
    }

    fn try_again(&mut self, plan: &Plan, findings: &Findings) -> bool {
        self.running.as_mut().is_some_and(|running| running.try_again(plan, findings))
    }

    fn save(&self) -> Result<Vec<u8>> {
        let running = self.running.as_ref().map(|running| running.save()).transpose()?;
        Ok([encode(FORMAT, &self.record)?, running.unwrap_or_default()].concat())
    }

    fn has_fallback(&self) -> bool {
        self.failure().is_none()
    }

    fn fall_back(&mut self, plan: &Plan, failed: &Outcome) -> bool {
        let iterations = self.progress().iterations;
        let Some(choice) = &mut self.record.choice else { return false };
        let seed = Rng::stream(self.record.seed, 1).seed();
        // A model that is too large for the second sampler keeps the result of the first.
        let Ok(second) = choice.samplers[1].algorithm().first_state(plan, seed) else {
            return false;
        };
        // The later sentences of a warning are remedies, which no longer apply.
        let first_sentence = |text: &str| match text.split_once(". ") {
            Some((fault, _)) => format!(" {fault}."),
            None => format!(" {text}"),
        };
        let faults = failed.warnings.iter().map(Warning::message).map(first_sentence).join("");
        choice.failure = Some(Failure { faults, iterations, is_replaced: false });
        self.running = Some(second);
        true
    }

    fn has_fallen_back(&self) -> bool {
        self.failure().is_some()
    }

    fn choice(&self) -> Option<SearchChoice> {
        let Choice { samplers: [first, second], reason, failure } = self.record.choice.as_ref()?;
        let (mut search, mut reason) = (first.name(), reason.clone());
        if let Some(Failure { faults, is_replaced, .. }) = failure {
            let next = second.describe();
            reason += &format!(" {search} failed its checks.{faults} So it turned to {next}.");
            match is_replaced {
                true => search = second.name(),
                false => reason += " Until that has finished, the samples are the earlier ones.",
            }
        }
        Some(SearchChoice { search, reason })
    }
}
