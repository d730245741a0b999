//! The short audit that every sampler's result must pass before it is called converged.

use serde::{Deserialize, Serialize};

use super::erased::DynState;
use crate::error::Result;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::samples::{Warning, WarningKind, with_error};
use crate::search::{Auditor, Budget, Effort, Findings, MissedMode, ModeCoverage, Outcome};
use crate::text::percent;

/// The shares of the fit's calls that test its shape and evidence, and that look for other modes.
const SHARES: [f64; 2] = [0.055, 0.04];
/// A region among the samples counts as missed if it seems to hold this much. One apart from them
/// always counts, since what was weighed may be only the tip of a curved or tapering mode.
const LEAST_MISSED: f64 = 0.05;
/// How often a search is sent back to work before the disagreement becomes a warning.
const MOST_RETURNS: u64 = 3;
const MOST_REVISITED: usize = 4;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct SecondOpinion {
    auditor: Option<Box<Auditor>>,
    returns: u64,
    /// The answer that was last objected to, which stands until the search has finished again.
    superseded: Option<Outcome>,
    /// The modes that it missed.
    missed: Vec<MissedMode>,
    /// Once it is over: why it disagrees, if it does.
    objections: Option<Vec<Warning>>,
    /// The search's answer, which is costly to work out twice.
    #[serde(skip)]
    outcome: Option<Outcome>,
}

impl SecondOpinion {
    /// One that was saved in any other format is not converted, but begun again.
    pub const FORMAT: u32 = 1;

    pub fn is_running(&self) -> bool {
        self.auditor.is_some()
    }

    /// For a search that has stopped asking, after so many calls. Begins if there is a claim to test.
    /// A search whose own test shows that its draws were unfair is first sent back to work.
    pub fn begin(
        &mut self,
        plan: &Plan,
        state: &mut dyn DynState,
        calls: u64,
        seed: u64,
    ) -> Result<()> {
        self.superseded = None;
        let Outcome { draws, converged, warnings, coverage, .. } =
            self.outcome.insert(state.outcome(plan)?);
        let is_unfair =
            warnings.iter().any(|warning| warning.kind() == WarningKind::InsertionRanks);
        if is_unfair && state.try_again(plan, &Findings::default()) {
            self.superseded = self.outcome.take();
            return Ok(());
        }
        // An optimiser tests its own maxima and its own Gaussian.
        if !*converged || draws.is_laplace {
            self.objections = Some(Vec::new());
            return Ok(());
        }
        let [shape, modes] = SHARES.map(|share| (share * calls as f64) as u64);
        let modes = match coverage {
            ModeCoverage::Global => Effort::Calls(modes),
            ModeCoverage::Local => Effort::UntilConfirmed,
            ModeCoverage::LocalForNow => Effort::OneRound,
        };
        let effective = draws.effective_sample_size();
        // A seed of its own, so that a later audit tries other starts.
        let seed = Rng::stream(seed, u64::MAX - self.returns).seed();
        let mut auditor = Auditor::new(plan, draws, effective, Budget { shape, modes }, seed);
        auditor.revisit(plan, &self.missed);
        self.auditor = Some(Box::new(auditor));
        Ok(())
    }

    /// Appends the next points. When there are none it is over, or has sent the search back to work.
    pub fn ask(
        &mut self,
        plan: &Plan,
        state: &mut dyn DynState,
        points: &mut Vec<f64>,
    ) -> Result<()> {
        let Some(auditor) = &mut self.auditor else { return Ok(()) };
        auditor.ask(plan, points)?;
        if !points.is_empty() {
            return Ok(());
        }
        let findings = auditor.findings(plan);
        self.auditor = None;
        let outcome = self.outcome.take().map_or_else(|| state.outcome(plan), Ok)?;
        let objections = objections(plan, &findings, &self.outcome.insert(outcome).remedy);
        let may_return =
            (findings.is_inconclusive || !objections.is_empty()) && self.returns < MOST_RETURNS;
        self.objections = Some(objections);
        let answer = may_return.then(|| self.outcome(plan, state)).transpose()?;
        if may_return && state.try_again(plan, &findings) {
            let (returns, mut missed) = (self.returns + 1, findings.missed);
            missed.truncate(MOST_REVISITED);
            *self = Self { returns, superseded: answer, missed, ..Self::default() };
        }
        Ok(())
    }

    pub fn tell(&mut self, plan: &Plan, log_likelihoods: &[f64]) {
        self.auditor.iter_mut().for_each(|auditor| auditor.tell(plan, log_likelihoods));
    }

    pub fn is_over(&self) -> bool {
        self.objections.is_some()
    }

    /// The search's answer so far, with any objections to it.
    pub fn outcome(&self, plan: &Plan, state: &dyn DynState) -> Result<Outcome> {
        let mut outcome = self
            .superseded
            .clone()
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
        findings.missed.first().filter(|one| one.is_apart || share >= LEAST_MISSED)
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
    objections.extend(findings.unconfirmed.clone());
    if findings.is_inconclusive && findings.unweighed > 0 && objections.is_empty() {
        let message = format!(
            "An optimiser found points that are more probable than any of the samples, and could not \
             weigh the region round them. It may be another mode, or a narrow neck. {remedy}."
        );
        objections.push(Warning::new(WarningKind::SeveralModes, message));
    }
    if let Some(misshape) = findings.misshape.as_ref().filter(|_| objections.is_empty()) {
        let message = format!(
            "The samples do not follow the posterior: Markov chains that were started from them \
             {}. {remedy}.",
            misshape.describe(plan.free_paths())
        );
        objections.push(Warning::new(WarningKind::NotConverged, message));
    }
    if let Some((value, error)) = findings.other_evidence.filter(|_| objections.is_empty()) {
        let message = format!(
            "The evidence is in doubt: bridge sampling from the same samples gives ln Z = {}. \
             {remedy}.",
            with_error(value, Some(error))
        );
        objections.push(Warning::new(WarningKind::NotConverged, message));
    }
    objections
}
