//! The state of a nested run: a baseline pass, then any batches that its goal calls for.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::format1::NestedStateV1;
use super::goal::BatchBounds;
use super::integral::{Integral, VarianceInflation};
use super::known_modes::KnownMode;
use super::live::LiveSet;
use super::points::NestedPoints;
use super::precision::PrecisionShortfall;
use super::proposer::Proposer;
use super::ranks;
use super::settings::{DelegatedSettings, NestedSettings, Proposal, fewest_live_points};
use super::status::{AddedBatch, NestedEnding};
use crate::error::{Error, Result};
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::numeric::weights::log_add_exp;
use crate::samples::{Draws, History, NestedRun, Warning, WarningKind};
use crate::search::{
    Algorithm, Evaluations, FEWEST_EFFECTIVE_SAMPLES, Findings, MissedMode, Outcome,
    ParameterSpace, Progress, Request, SavedState, State,
};
use crate::text::compact;

/// One correct run in this many fails the insertion-rank test.
const RANK_TEST_ODDS: f64 = 1000.0;
const NOTABLE_INFLATION: f64 = 3.0;
/// Beyond these, few families of points decide the evidence, and its error is itself unreliable.
const MAX_EVIDENCE_INFLATION: f64 = 9.0;
const MAX_CHAIN_CORRELATION: f64 = 0.75;
/// The most batches that a static run may add to make its estimates precise enough.
const MAX_EXTRA_BATCHES: usize = 3;
const MAX_KNOWN_MODES: usize = 4;
/// With up to so many parameters, a missed mode is first met by an ordinary run whose ellipsoids cover
/// it, which takes far fewer calls than a thorough one. Above that, chains would do the work anyway.
const QUICK_RETRY_DIMENSIONS: usize = 8;

#[derive(Serialize, Deserialize)]
pub(crate) struct NestedState {
    #[serde(skip)]
    settings: NestedSettings,
    points: NestedPoints,
    live: LiveSet,
    proposer: Proposer,
    /// `None` during the baseline pass.
    batch: Option<AddedBatch>,
    ending: Option<NestedEnding>,
    /// The order of the points when the batch began, which spares sorting them again.
    #[serde(skip)]
    order: Vec<usize>,
    /// Kept once the run has ended.
    #[serde(skip)]
    integral: Option<Integral>,
}

impl Algorithm for NestedSettings {
    type State = NestedState;

    fn name(&self) -> &str {
        if self.goal.is_some() { "DynestyDynamic" } else { "DynestyStatic" }
    }

    fn start(&self, space: ParameterSpace, seed: u64) -> Result<NestedState> {
        self.check(space.dim())?;
        Ok(NestedState::new(self.clone(), space.plan, seed))
    }

    fn restore(&self, space: ParameterSpace, saved: SavedState) -> Result<NestedState> {
        if saved.format() == 1 {
            return Ok(NestedState::from_v1(self.clone(), space.plan, saved.decode()?));
        }
        let mut nested: NestedState = saved.decode()?;
        nested.proposer.settings = self.clone();
        Ok(NestedState { settings: self.clone(), ..nested })
    }

    fn extendable_settings(&self) -> &'static [&'static str] {
        match self.goal {
            Some(_) => &[
                "nlive",
                "n_effective",
                "evidence_error",
                "max_batches",
                "nlive_batch",
                "posterior_fraction",
            ],
            None => &["nlive"],
        }
    }

    fn extend(&self, _: ParameterSpace, earlier: &Value, state: &mut NestedState) -> Result<()> {
        match earlier["nlive"].as_u64().map(|nlive| nlive as usize) {
            Some(nlive) if nlive != self.nlive => state.add_run(nlive)?,
            _ => state.pursue_goal(),
        }
        Ok(())
    }

    fn start_warning(&self, space: ParameterSpace) -> Option<String> {
        self.shortage_before_start(space.dim())
    }

    fn fewest_calls(&self, _: ParameterSpace) -> u64 {
        2 * self.nlive as u64
    }
}

impl NestedState {
    pub(super) fn new(settings: NestedSettings, plan: &Plan, seed: u64) -> Self {
        Self {
            points: NestedPoints::new(plan.dim()),
            live: LiveSet::new(settings.nlive, f64::NEG_INFINITY, 0.0),
            proposer: Proposer::new(settings.clone(), plan.dim(), Rng::new(seed)),
            settings,
            batch: None,
            ending: None,
            order: Vec::new(),
            integral: None,
        }
    }

    /// A run that takes over from another search.
    pub(in crate::search) fn delegated(
        settings: DelegatedSettings,
        plan: &Plan,
        seed: u64,
    ) -> Self {
        Self::new(settings.into(), plan, seed)
    }

    /// Makes the chains try to jump to these modes, and the run continue until it could reach them.
    pub fn add_known_modes(&mut self, modes: &[MissedMode]) {
        let modes = modes.iter().take(MAX_KNOWN_MODES);
        self.live.max_logl =
            modes.clone().fold(self.live.max_logl, |max_logl, m| max_logl.max(m.log_likelihood));
        self.proposer.chains.known_modes = modes.cloned().map(KnownMode).collect();
    }

    /// Restores the settings of a delegated run that was read from a checkpoint.
    pub(in crate::search) fn restore_settings(&mut self, settings: DelegatedSettings) {
        self.settings = settings.into();
        self.proposer.settings = settings.into();
    }

    pub fn has_points(&self) -> bool {
        self.points.len() > 0
    }

    /// Lets a run that has ended add batches again, if its goal is now higher.
    pub(in crate::search) fn pursue_goal(&mut self) {
        if self.ending.take_if(|ending| *ending != NestedEnding::Stalled).is_some() {
            self.check_stopping();
        }
    }

    /// Raises the live points from `earlier` to those of the settings, by a run of the difference
    /// from the prior to the peak. Merged, the two are one run of their sum (Skilling 2006).
    fn add_run(&mut self, earlier: usize) -> Result<()> {
        let (nlive, fewest) = (self.settings.nlive, earlier + fewest_live_points(self.points.dim));
        if self.ending.take_if(|ending| *ending != NestedEnding::Stalled).is_none() {
            return Err(Error::setting(format!(
                "live points can be added only to a run that has finished. Go on with \
                 nlive({earlier}) first"
            )));
        }
        if nlive < fewest {
            return Err(Error::setting(format!(
                "its {earlier} live points count towards nlive({nlive}). Give {fewest} or more"
            )));
        }
        // The batches that an earlier run added count against no limit of this one.
        self.batch = None;
        let (integral, attained) = (Integral::of(&self.points, &[]), earlier as f64 / nlive as f64);
        self.begin_added_batch(integral, BatchBounds::WHOLE_RANGE, nlive - earlier, attained);
        Ok(())
    }

    fn from_v1(settings: NestedSettings, plan: &Plan, mut old: NestedStateV1) -> Self {
        let Some(points) = old.points(plan) else {
            return Self::new(settings, plan, old.proposer.rng.seed());
        };
        let NestedStateV1 { live, proposer, batch, ending, .. } = old;
        let proposer = Proposer::from_v1(settings.clone(), plan.dim(), proposer);
        Self { settings, points, live, proposer, batch, ending, order: Vec::new(), integral: None }
    }

    /// Decides, between batches of candidates, whether the current pass and the whole run continue.
    fn check_stopping(&mut self) {
        let (upper_threshold, log_evidence) = match &self.batch {
            Some(batch) => (batch.upper_threshold, batch.log_evidence),
            None => (f64::INFINITY, self.live.log_evidence),
        };
        let is_pass_over = self.live.threshold >= upper_threshold
            || self.live.remaining_dlogz(log_evidence) < self.settings.dlogz;
        if self.proposer.stalled {
            self.ending = Some(NestedEnding::Stalled);
        } else if self.proposer.is_idle() && (is_pass_over || self.live.is_on_top_plateau()) {
            let integral = Integral::of(&self.points, &self.order);
            match self.next_added_batch(&integral) {
                Ok((bounds, attained)) => {
                    let nlive = self.settings.goal.as_ref().and_then(|goal| goal.nlive_batch);
                    let nlive = nlive.unwrap_or(self.settings.nlive);
                    self.begin_added_batch(integral, bounds, nlive, attained)
                }
                Err(ending) => (self.ending, self.integral) = (Some(ending), Some(integral)),
            }
        }
    }

    fn batches(&self) -> usize {
        self.batch.as_ref().map_or(0, |batch| batch.number)
    }

    /// The bounds of the next batch and the fraction of the goal attained, or why the run ends.
    fn next_added_batch(&self, integral: &Integral) -> Result<(BatchBounds, f64), NestedEnding> {
        let NestedSettings { nlive, adds_batches, .. } = self.settings;
        let Some(goal) = &self.settings.goal else {
            let may_add = adds_batches && self.batches() < MAX_EXTRA_BATCHES;
            let shortfall = may_add.then(|| PrecisionShortfall::of(&self.points, integral, nlive));
            let PrecisionShortfall { attained, range } =
                shortfall.flatten().ok_or(NestedEnding::Converged)?;
            return Ok((BatchBounds::over(integral, range, nlive), attained));
        };
        match goal.attained(integral) {
            attained if attained >= 1.0 => Err(NestedEnding::Converged),
            _ if self.batches() >= goal.max_batches => Err(NestedEnding::OutOfBatches),
            attained => Ok((goal.next_batch_bounds(integral, nlive), attained)),
        }
    }

    fn begin_added_batch(
        &mut self,
        integral: Integral,
        bounds: BatchBounds,
        nlive: usize,
        attained: f64,
    ) {
        let number = self.batches() + 1;
        self.live = LiveSet::new(nlive, bounds.threshold, bounds.log_volume);
        self.live.max_logl = integral.log_likelihoods[integral.order.len() - 1];
        self.proposer.begin_added_batch(&self.points);
        let log_evidence = integral.log_evidence;
        self.batch = Some(AddedBatch {
            number,
            upper_threshold: bounds.upper_threshold,
            attained,
            log_evidence,
        });
        self.order = integral.order;
    }

    /// Estimates the progress of the baseline pass. The log volume falls steadily, and the
    /// remaining dlogz falls about as its exponential.
    fn baseline_fraction(&self, dim: usize) -> f64 {
        let depth = -self.live.log_volume;
        let to_go =
            (self.live.remaining_dlogz(self.live.log_evidence) / self.settings.dlogz).ln().max(0.0);
        depth / (depth + to_go * (dim as f64 / 2.0).max(1.0) + f64::EPSILON)
    }

    fn remedy(&self) -> String {
        match (self.settings.chain_steps, self.settings.proposal) {
            _ if self.settings.is_delegated => {
                format!("Fit with DynestyStatic and nlive({})", 4 * self.settings.nlive)
            }
            (None, Proposal::Auto | Proposal::Slice) => {
                format!("Fit again with nlive({})", 4 * self.settings.nlive)
            }
            _ => "Leave out proposal and chain_steps, so that the search sets them itself".into(),
        }
    }

    fn warnings(&self, plan: &Plan, integral: &Integral) -> Vec<Warning> {
        let unfinished = match self.ending {
            Some(NestedEnding::Stalled) => Some(
                "Nested sampling could no longer find better points, so it stopped short. The \
                 likelihood may be noisy or unbounded, or its peak may be too narrow for the \
                 priors or too far out in their tails. Check the likelihood, or move the priors \
                 towards the best fit.",
            ),
            Some(NestedEnding::OutOfBatches) => Some(
                "The batches ran out before the target was met. Raise max_batches or \
                 nlive_batch, or ease the target.",
            ),
            _ => None,
        };
        let mut warnings =
            Vec::from_iter(unfinished.map(|w| Warning::new(WarningKind::NotConverged, w)));
        let p_value = ranks::p_value(&self.points, integral, self.settings.nlive);
        if p_value * RANK_TEST_ODDS < 1.0 {
            let message = format!(
                "New points were not fair draws from the prior (insertion-rank test, p = {}), so \
                 the evidence and the posterior may be biased. {}.",
                compact(p_value.max(1e-300), 1),
                self.remedy()
            );
            warnings.push(Warning::new(WarningKind::InsertionRanks, message));
        }
        warnings.extend(self.poor_mixing(plan, integral));
        let shortage = self.settings.live_point_shortage(plan.dim());
        if let Some(message) = shortage.filter(|_| self.points.has_used_chains()) {
            warnings.push(Warning::new(WarningKind::NotConverged, message));
        }
        warnings
    }

    fn poor_mixing(&self, plan: &Plan, integral: &Integral) -> Option<Warning> {
        let VarianceInflation { evidence, slowest, correlation, .. } = integral.inflation;
        let effective = integral.effective_sample_size();
        let fault = if correlation > NOTABLE_INFLATION && effective < FEWEST_EFFECTIVE_SAMPLES {
            format!(
                "move so slowly along `{}`, or between its modes, that only {effective:.0} samples \
                 are effective",
                plan.free_paths()[slowest]
            )
        } else if evidence > MAX_EVIDENCE_INFLATION
            || self.proposer.chains.mixing.mean_correlation() > MAX_CHAIN_CORRELATION
        {
            "ended too near their starts, so the evidence and the posterior may be biased".into()
        } else {
            return None;
        };
        let message = format!("The chains that find new points {fault}. {}.", self.remedy());
        Some(Warning::new(WarningKind::NotConverged, message))
    }
}

impl State for NestedState {
    const FORMAT: u32 = 2;

    fn ask(&mut self, space: ParameterSpace, request: &mut Request) -> Result<()> {
        while self.ending.is_none() {
            self.proposer.ask(space.plan, &self.points, &self.live, &mut request.points)?;
            if !request.points.is_empty() {
                break;
            }
            self.tell(space, Evaluations::NONE)?;
        }
        Ok(())
    }

    fn tell(&mut self, space: ParameterSpace, evaluations: Evaluations) -> Result<()> {
        let Evaluations { points: asked, log_likelihoods, .. } = evaluations;
        self.proposer.tell(space.plan, (&mut self.points, &mut self.live), asked, log_likelihoods);
        self.check_stopping();
        Ok(())
    }

    fn progress(&self) -> Progress {
        let (fraction, log_evidence) = match &self.batch {
            Some(batch) => (0.5 + 0.5 * batch.attained, batch.log_evidence),
            None => {
                let share = if self.settings.goal.is_some() { 0.5 } else { 1.0 };
                let at_least =
                    log_add_exp(self.live.log_evidence, self.live.threshold + self.live.log_volume);
                (share * self.baseline_fraction(self.points.dim), at_least)
            }
        };
        let log_evidence = log_evidence.is_finite().then_some(log_evidence);
        Progress {
            iterations: (self.points.len() - self.live.len()) as u64,
            fraction,
            log_evidence,
        }
    }

    fn outcome(&self, ParameterSpace { plan }: ParameterSpace) -> Result<Outcome> {
        let integral =
            self.integral.clone().unwrap_or_else(|| Integral::of(&self.points, &self.order));
        let warnings = self.warnings(plan, &integral);
        let mut parameters = Vec::with_capacity(self.points.len() * plan.dim());
        integral
            .order
            .iter()
            .for_each(|&i| parameters.extend_from_slice(self.points.parameters(i)));
        let log_evidence_error = Some(integral.log_evidence_error());
        let effective_sample_size =
            (integral.inflation.posterior > 1.0).then(|| integral.effective_sample_size());
        let Integral { log_likelihoods, weights, log_volumes, live_counts, .. } = integral;
        let draws = Draws {
            parameters,
            log_likelihoods,
            weights,
            log_evidence: Some(integral.log_evidence),
            log_evidence_error,
            effective_sample_size,
            history: Some(History::Nested(NestedRun { log_volumes, live_counts })),
            ..Draws::default()
        };
        let converged = self.ending == Some(NestedEnding::Converged) && warnings.is_empty();
        let (stalled, remedy) = (self.ending == Some(NestedEnding::Stalled), self.remedy());
        Ok(Outcome { stalled, remedy, ..Outcome::new(draws, converged, warnings) })
    }

    fn try_again(&mut self, ParameterSpace { plan }: ParameterSpace, findings: &Findings) -> bool {
        let may_retry = !self.proposer.chains.mixing.is_thorough;
        if may_retry {
            let earlier = std::mem::take(&mut self.proposer.chains.known_modes);
            let is_thorough = findings.missed.is_empty()
                || !earlier.is_empty()
                || plan.dim() > QUICK_RETRY_DIMENSIONS;
            let earlier = earlier.into_iter().map(|mode| mode.0);
            let modes = Vec::from_iter(findings.missed.iter().cloned().chain(earlier));
            let proposer = self.proposer.for_next_attempt(plan.dim(), is_thorough);
            *self = Self { proposer, ..Self::new(self.settings.clone(), plan, 0) };
            self.add_known_modes(&modes);
        }
        may_retry
    }
}
