//! The short audit that every sampler's result must pass before it is called converged.

use serde::{Deserialize, Serialize};

use super::erased::DynState;
use crate::error::Result;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::samples::{Draws, History, Warning, WarningKind, with_error};
use crate::search::{
    AuditBudget, Auditor, Evaluations, Findings, MissedMode, ModeCoverage, ModeSearchEffort,
    Outcome, Request,
};
use crate::text::percent;

/// The audit's budgets, as fractions of the fit's calls: one for the shape and evidence, and one
/// for the mode search.
const CALL_FRACTIONS: [f64; 2] = [0.055, 0.04];
/// In a quick fit, the second fraction would not pay for a few runs from other starts and their mass
/// estimates, whose cost grows with the dimension. It may then rise to this much for each parameter
/// but one, and in any case to the cost of a few starts, but never above `MAX_MODE_FRACTION`.
const MODE_FRACTION_EACH: f64 = 0.02;
const MAX_MODE_FRACTION: f64 = 0.24;
/// A fit that stops on a plateau is both the quickest and the likeliest to have missed the true mode.
/// So if it may have done so, the mode search gets this many calls, or as many as the fit took. That
/// found the mode beside each plateau that was tried, with up to eight parameters.
const PLATEAU_CALLS: u64 = 4_000;
/// The audit needs as many calls however cheaply nested sampling came by its samples.
/// So each counts as at least this many, which is what bare ellipsoids take on a Gaussian.
const MIN_CALLS_PER_SAMPLE: f64 = 2.5;
/// The fewest calls for the shape and evidence of a search from outside: about 50 for each of 64 chains.
const MIN_EXTERNAL_SHAPE_CALLS: u64 = 4_500;
/// A region among the samples counts as missed if the missed share is at least this. A region apart
/// from them always counts, since its mass estimate may cover only the tip of a curved or tapering
/// mode.
const MIN_MISSED_SHARE: f64 = 0.05;
/// How often a search is asked to try again before the disagreement becomes a warning.
const MAX_RETRIES: u64 = 3;
const MAX_REVISITED: usize = 4;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct SecondOpinion {
    auditor: Option<Box<Auditor>>,
    retries: u64,
    /// Those that the search's own tests caused.
    rank_retries: u64,
    /// The last outcome that failed the audit. It is reported until the search has finished again.
    rejected: Option<RejectedOutcome>,
    /// The modes that the last audit found to be missed, which the next one visits again.
    missed: Vec<MissedMode>,
    /// `None` until the audit is over, and then its warnings, if any.
    objections: Option<Vec<Warning>>,
    /// The search's outcome, cached because it is costly to compute.
    #[serde(skip)]
    outcome: Option<Outcome>,
}

#[derive(Clone, Serialize, Deserialize)]
struct RejectedOutcome {
    draws: Draws,
    converged: bool,
    warnings: Vec<Warning>,
    diagnostics: Vec<(String, f64)>,
    /// The fit's calls when it was rejected.
    calls: u64,
}

impl RejectedOutcome {
    fn new(Outcome { draws, converged, warnings, diagnostics, .. }: Outcome, calls: u64) -> Self {
        Self { draws, converged, warnings, diagnostics, calls }
    }

    fn into_outcome(self) -> Outcome {
        let Self { draws, converged, warnings, diagnostics, .. } = self;
        Outcome { diagnostics, ..Outcome::new(draws, converged, warnings) }
    }
}

impl SecondOpinion {
    /// An audit that was saved in any other format is not converted. It starts again.
    pub const FORMAT: u32 = 1;

    pub fn is_running(&self) -> bool {
        self.auditor.is_some()
    }

    /// Starts the audit of a search that has finished after `calls` likelihood calls, if the search
    /// claims to have converged. A search that failed its own insertion-rank test is first asked to
    /// try again.
    pub fn begin(
        &mut self,
        plan: &Plan,
        state: &mut dyn DynState,
        calls: u64,
        seed: u64,
    ) -> Result<()> {
        // A search that has done no more work must not pass by the luck of another audit.
        if self.rejected.as_ref().is_some_and(|rejected| rejected.calls == calls) {
            self.objections = Some(Vec::new());
            return Ok(());
        }
        self.rejected = None;
        let Outcome { draws, converged, warnings, coverage, remedy, .. } =
            self.outcome.insert(state.outcome(plan)?);
        let is_nested = matches!(draws.history, Some(History::Nested(_)));
        // The quick attempt at a missed mode has a thorough one in reserve.
        let is_biased =
            warnings.iter().any(|warning| warning.kind() == WarningKind::InsertionRanks)
                || is_nested && !*converged && !self.missed.is_empty();
        if is_biased
            && self.rank_retries < MAX_RETRIES
            && state.try_again(plan, &Findings::default())
        {
            self.rank_retries += 1;
            self.rejected = self.outcome.take().map(|outcome| RejectedOutcome::new(outcome, calls));
            return Ok(());
        }
        // An optimiser tests its own maxima and its own Gaussian.
        if !*converged || draws.is_laplace || *coverage == ModeCoverage::TooLarge {
            // With no audit, nothing shows that a mode which an earlier search missed is now found.
            let missed = if *converged { self.missed.clone() } else { Vec::new() };
            self.objections =
                Some(objections(plan, &Findings { missed, ..Findings::default() }, remedy));
            return Ok(());
        }
        let samples = if is_nested { draws.weights.len() } else { 0 };
        let effort = (calls as f64).max(MIN_CALLS_PER_SAMPLE * samples as f64);
        let [mut shape, mut mode_calls] = CALL_FRACTIONS.map(|share| (share * effort) as u64);
        let [few, ample] = Auditor::useful_calls(plan.dim());
        let affordable = (MODE_FRACTION_EACH * (plan.dim() - 1) as f64 * effort) as u64;
        mode_calls =
            mode_calls.max(affordable.clamp(few, ample).min((MAX_MODE_FRACTION * effort) as u64));
        let on_plateau = mode_calls.max(PLATEAU_CALLS.min(effort as u64));
        if *coverage == ModeCoverage::Unknown {
            shape = shape.max(MIN_EXTERNAL_SHAPE_CALLS);
        }
        let modes = match coverage {
            ModeCoverage::Global | ModeCoverage::TooLarge => {
                ModeSearchEffort::Calls { usual: mode_calls, on_plateau }
            }
            ModeCoverage::Local | ModeCoverage::Unknown => ModeSearchEffort::UntilConfirmed,
            ModeCoverage::LocalForNow => ModeSearchEffort::OneRound,
            ModeCoverage::LocalUnlessInDoubt => ModeSearchEffort::OneLongRound,
        };
        let effective = draws.effective_sample_size();
        // The audit has its own seed, so that a later audit tries other starts.
        let seed = Rng::stream(seed, u64::MAX - self.retries).seed();
        let mut auditor = Auditor::new(plan, draws, effective, AuditBudget { shape, modes }, seed);
        auditor.revisit(plan, &self.missed);
        self.auditor = Some(Box::new(auditor));
        Ok(())
    }

    /// Appends the next points. If there are none, the audit is over or has asked the search to try
    /// again.
    pub fn ask(
        &mut self,
        plan: &Plan,
        state: &mut dyn DynState,
        calls: u64,
        request: &mut Request,
    ) -> Result<()> {
        let Some(auditor) = &mut self.auditor else { return Ok(()) };
        auditor.ask(plan, request)?;
        if !request.points.is_empty() {
            return Ok(());
        }
        let findings = auditor.findings(plan);
        self.auditor = None;
        let outcome = self.outcome.take().map_or_else(|| state.outcome(plan), Ok)?;
        let objections = objections(plan, &findings, &self.outcome.insert(outcome).remedy);
        let may_retry =
            (findings.is_inconclusive || !objections.is_empty()) && self.retries < MAX_RETRIES;
        self.objections = Some(objections);
        let outcome = may_retry.then(|| self.outcome(plan, state)).transpose()?;
        self.missed = findings.missed.iter().take(MAX_REVISITED).cloned().collect();
        if may_retry && state.try_again(plan, &findings) {
            let (retries, missed) = (self.retries + 1, std::mem::take(&mut self.missed));
            let rejected = outcome.map(|outcome| RejectedOutcome::new(outcome, calls));
            let rank_retries = self.rank_retries;
            *self = Self { retries, rank_retries, rejected, missed, ..Self::default() };
        }
        Ok(())
    }

    /// Prepares to audit the search again once it has done more work. If it does none, the
    /// objections stand.
    pub fn reopen(&mut self, plan: &Plan, state: &dyn DynState, calls: u64) -> Result<()> {
        let has_failed = |own: &Vec<Warning>| !own.is_empty() || self.rejected.is_some();
        if self.objections.as_ref().is_some_and(has_failed) {
            self.rejected = Some(RejectedOutcome::new(self.outcome(plan, state)?, calls));
        }
        (self.auditor, self.objections, self.outcome) = (None, None, None);
        Ok(())
    }

    /// Prepares to audit a search that takes over from one that has failed. The modes that were
    /// missed are visited again, so that the next search cannot miss them unnoticed.
    pub fn hand_over(&mut self, failed: Outcome, calls: u64) {
        let rejected = Some(RejectedOutcome::new(failed, calls));
        *self = Self { rejected, missed: std::mem::take(&mut self.missed), ..Self::default() };
    }

    pub fn has_rejected(&self) -> bool {
        self.rejected.is_some()
    }

    /// Makes the rejected outcome the final one, with a warning that says why.
    pub fn settle_for_rejected(&mut self, reason: Warning) {
        self.objections = Some(vec![reason]);
    }

    pub fn tell(&mut self, plan: &Plan, evaluations: Evaluations) {
        self.auditor.iter_mut().for_each(|auditor| auditor.tell(plan, evaluations));
    }

    pub fn is_over(&self) -> bool {
        self.objections.is_some()
    }

    /// The search's outcome so far, with any warnings from the audit.
    pub fn outcome(&self, plan: &Plan, state: &dyn DynState) -> Result<Outcome> {
        let mut outcome = self
            .rejected
            .clone()
            .map(RejectedOutcome::into_outcome)
            .or_else(|| self.outcome.clone())
            .map_or_else(|| state.outcome(plan), Ok)?;
        for objection in self.objections.iter().flatten() {
            outcome.converged = false;
            outcome.warnings.push(objection.clone());
        }
        Ok(outcome)
    }
}

fn objections(plan: &Plan, findings: &Findings, remedy: &str) -> Vec<Warning> {
    let mut objections = Vec::new();
    let share = findings.missed_share();
    if let Some(heaviest) =
        findings.missed.first().filter(|one| one.is_outside_samples || share >= MIN_MISSED_SHARE)
    {
        let message = format!(
            "The search missed a mode, or gave it far too little weight. It seems to hold {} of \
             the posterior, and peaks at {}. {remedy}, or narrow the priors to the mode that you \
             believe.",
            percent(share),
            plan.describe_briefly(&heaviest.parameters)
        );
        objections.push(Warning::new(WarningKind::SeveralModes, message));
    }
    objections.extend(findings.unconfirmed_best_warning.clone());
    if findings.is_inconclusive && findings.unexplained_points > 0 && objections.is_empty() {
        let message = format!(
            "An optimiser found points that are more probable than any of the samples, and could not \
             weigh the region round them. It may be another mode, or a narrow neck. {remedy}."
        );
        objections.push(Warning::new(WarningKind::SeveralModes, message));
    }
    if let Some(discrepancy) = findings.shape_discrepancy.as_ref().filter(|_| objections.is_empty())
    {
        let message = format!(
            "The samples do not follow the posterior: Markov chains that were started from them \
             {}. {remedy}.",
            discrepancy.describe(plan.free_paths())
        );
        objections.push(Warning::new(WarningKind::NotConverged, message));
    }
    if let Some((value, error)) = findings.other_evidence.filter(|_| objections.is_empty()) {
        let message = format!(
            "The evidence is in doubt: an independent estimate gives ln Z = {}. \
             {remedy}.",
            with_error(value, Some(error))
        );
        objections.push(Warning::new(WarningKind::NotConverged, message));
    }
    objections
}
