//! The ask-and-tell loop of a `Nuts` run: find starts, warm up, then sample.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::chains::{Chains, Window};
use super::continuation::{FIRST_CHECK, Next, Sampling};
use super::settings::{NutsSettings, USUAL_DRAWS};
use super::starts::{Starts, prior_scales};
use super::survey::{Survey, missed_along};
use super::warm_up::WarmUp;
use super::warnings::outcome_of;
use crate::error::{Error, Result};
use crate::model::{Centring, Plan};
use crate::numeric::random::Rng;
use crate::samples::Draws;
use crate::search::hamiltonian::{HamiltonianSpace, Metric};
use crate::search::smc::SmcState;
use crate::search::{
    Algorithm, Evaluations, Findings, Outcome, ParameterSpace, Progress, Request, SavedState, State,
};

/// The chains move to a mode that an audit has found, if it holds this much of the posterior.
const DOMINANT_SHARE: f64 = 0.98;

#[derive(Serialize, Deserialize)]
pub(crate) struct NutsState {
    #[serde(skip)]
    settings: NutsSettings,
    rng: Rng,
    phase: Phase,
    sampling: Sampling,
    survey: Survey,
    /// The windows of the warm-up so far, and the draws of each chain in them.
    warm_up_draws: u64,
}

#[derive(Serialize, Deserialize)]
enum Phase {
    Starting(Starts),
    /// With no warm-up once that is over.
    Running(Box<Chains>, Window, Option<WarmUp>),
}

impl Algorithm for NutsSettings {
    type State = NutsState;

    fn name(&self) -> &str {
        "Nuts"
    }

    fn start(&self, ParameterSpace { plan }: ParameterSpace, seed: u64) -> Result<NutsState> {
        self.check(plan)?;
        let start = self.start.as_ref().map(|start| start.resolve(plan)).transpose()?;
        Ok(NutsState {
            settings: self.clone(),
            rng: Rng::new(seed),
            phase: Phase::Starting(Starts::new(self.chains(), start)),
            sampling: Sampling::new(self),
            survey: Survey::NotMade,
            warm_up_draws: 0,
        })
    }

    fn restore(&self, _: ParameterSpace, saved: SavedState) -> Result<NutsState> {
        Ok(NutsState { settings: self.clone(), ..saved.decode()? })
    }

    fn extendable_settings(&self) -> &'static [&'static str] {
        &["draws"]
    }

    /// The chains go on by themselves, since the end of each window consults the settings.
    fn extend(&self, _: ParameterSpace, _: &Value, state: &mut NutsState) -> Result<()> {
        match (&state.phase, self.draws) {
            (Phase::Running(_, window, None), Some(draws)) if draws < window.draws => {
                Err(Error::setting(format!(
                    "its chains run to {} draws, which count towards draws({draws}). Raise that",
                    window.draws
                )))
            }
            _ => Ok(()),
        }
    }

    fn start_point(&self, space: ParameterSpace) -> Option<Vec<f64>> {
        self.start.as_ref()?.resolve(space.plan).ok()
    }

    fn start_warning(&self, _: ParameterSpace) -> Option<String> {
        let draws = self.draws.filter(|draws| draws * self.chains() < 400)?;
        Some(format!("{draws} draws for each chain are too few. Leave draws out."))
    }

    fn fewest_calls(&self, _: ParameterSpace) -> u64 {
        (self.chains() * (200 + self.draws.unwrap_or(USUAL_DRAWS))) as u64
    }

    fn uses_gradients(&self) -> bool {
        true
    }
}

impl NutsState {
    /// Moves on from a window that has ended. Returns false if the run is over.
    fn end_window(&mut self, plan: &Plan) -> bool {
        let Phase::Running(chains, window, warm_up) = &mut self.phase else { return false };
        let next = match warm_up {
            Some(warm_up) => {
                self.warm_up_draws += window.draws as u64;
                match warm_up.end_window(plan, &self.settings, chains) {
                    true => Next::SampleUntil(
                        self.settings.draws.unwrap_or(usize::MAX).min(FIRST_CHECK),
                    ),
                    false => {
                        *window =
                            warm_up.window(plan, &self.settings, chains, self.sampling.target);
                        return true;
                    }
                }
            }
            None => self.sampling.check(plan, &self.settings, chains),
        };
        self.go_on(plan, next)
    }

    fn go_on(&mut self, plan: &Plan, next: Next) -> bool {
        let Phase::Running(chains, window, warm_up) = &mut self.phase else { return false };
        match next {
            Next::Stop => return false,
            Next::SampleUntil(draws) => {
                let (max_depth, stride) = (self.settings.max_depth(), draws.div_ceil(FIRST_CHECK));
                (*window, *warm_up) = (Window { draws, max_depth, tuning: None, stride }, None);
            }
            Next::TuneAgain => {
                self.warm_up_draws += window.draws as u64;
                let again = warm_up.insert(WarmUp::again(plan, &self.settings, chains));
                *window = again.window(plan, &self.settings, chains, self.sampling.target);
            }
        }
        true
    }
}

impl State for NutsState {
    fn ask(
        &mut self,
        ParameterSpace { plan }: ParameterSpace,
        request: &mut Request,
    ) -> Result<()> {
        if let (Survey::Running(survey), Phase::Running(chains, ..)) =
            (&mut self.survey, &self.phase)
        {
            survey.ask(ParameterSpace { plan }, request)?;
            if !request.points.is_empty() {
                return Ok(());
            }
            let draws = survey.outcome(ParameterSpace { plan })?.draws;
            self.survey = match draws.log_evidence {
                Some(_) => Survey::Finished(missed_along(plan, chains, &draws)),
                None => Survey::Failed,
            };
        }
        loop {
            match &mut self.phase {
                Phase::Starting(starts) => return starts.ask(plan, &mut self.rng, request),
                Phase::Running(chains, window, _) => {
                    chains.ask(plan, *window, &mut self.rng, &mut request.points)
                }
            }
            if !request.points.is_empty() || !self.end_window(plan) {
                request.wants_gradients = !request.points.is_empty();
                return Ok(());
            }
        }
    }

    fn tell(
        &mut self,
        ParameterSpace { plan }: ParameterSpace,
        evaluations: Evaluations,
    ) -> Result<()> {
        if let Survey::Running(survey) = &mut self.survey {
            return survey.tell(ParameterSpace { plan }, evaluations);
        }
        let starts = match &mut self.phase {
            Phase::Running(chains, window, _) => {
                chains.tell(plan, *window, &mut self.rng, evaluations);
                return Ok(());
            }
            Phase::Starting(starts) => starts,
        };
        if !starts.tell(evaluations) {
            return Ok(());
        }
        if let Some(start) = starts.best.iter().find(|start| !start.log_likelihood.is_finite()) {
            return Err(Error::likelihood(format!(
                "the log likelihood is −∞ or NaN at the start point ({}). Start elsewhere, or leave \
                 the start out",
                plan.describe_briefly(&start.free)
            )));
        }
        let space = HamiltonianSpace::new(plan, Centring::AsStated);
        let metric = Metric::diagonal(prior_scales(plan, &space));
        let beta = WarmUp::first_beta(plan, starts.log_likelihoods());
        let chains = Chains::new(plan, space, metric, beta, &starts.best);
        let warm_up = WarmUp::new(starts.best[0].log_likelihood);
        let window = warm_up.window(plan, &self.settings, &chains, self.sampling.target);
        self.phase = Phase::Running(Box::new(chains), window, Some(warm_up));
        Ok(())
    }

    fn progress(&self) -> Progress {
        let Phase::Running(chains, window, warm_up) = &self.phase else {
            return Progress::new(0, 0.0);
        };
        let draws = chains.chains.iter().map(|chain| chain.record.len()).min().unwrap_or(0) as u64;
        let planned = window.draws.max(self.settings.draws.unwrap_or(USUAL_DRAWS));
        let left = planned as u64 - if warm_up.is_some() { 0 } else { draws };
        let done = self.warm_up_draws + draws;
        Progress::new(done, done as f64 / (done + left) as f64)
    }

    fn outcome(&self, ParameterSpace { plan }: ParameterSpace) -> Result<Outcome> {
        Ok(match &self.phase {
            Phase::Running(chains, _, None)
                if chains.chains.iter().all(|chain| chain.record.len() >= 4) =>
            {
                outcome_of(plan, &self.settings, &self.sampling, &self.survey, chains)
            }
            _ => Outcome::new(Draws::default(), false, Vec::new()),
        })
    }

    fn try_again(&mut self, ParameterSpace { plan }: ParameterSpace, findings: &Findings) -> bool {
        let may_move = self.settings.start.is_none();
        let is_in_doubt = findings.is_inconclusive || findings.unconfirmed_best_warning.is_some();
        match findings.missed.first() {
            Some(mode) if mode.share > DOMINANT_SHARE && may_move => {
                self.phase = Phase::Starting(Starts::new(
                    self.settings.chains(),
                    Some(mode.parameters.clone()),
                ));
                self.sampling = Sampling::new(&self.settings);
                true
            }
            None if findings.shape_discrepancy.is_some()
                && self.sampling.raise_target(&self.settings) =>
            {
                self.go_on(plan, Next::TuneAgain)
            }
            None if is_in_doubt
                && findings.shape_discrepancy.is_none()
                && matches!(self.survey, Survey::NotMade) =>
            {
                self.survey = Survey::Running(Box::new(SmcState::survey(self.rng.seed())));
                true
            }
            _ => false,
        }
    }
}
