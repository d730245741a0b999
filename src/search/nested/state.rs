//! A nested run under way: a baseline sweep, then any batches that its goal calls for.

use serde::{Deserialize, Serialize};

use super::genealogy::Inflation;
use super::goal::Span;
use super::integral::Integral;
use super::known_modes::KnownMode;
use super::live::LiveSet;
use super::points::Points;
use super::precision::Shortfall;
use super::proposer::Proposer;
use super::settings::{Aims, NestedSettings};
use super::{Proposal, format1, ranks};
use crate::error::Result;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::numeric::weights::log_add;
use crate::samples::{Draws, History, NestedRun, Warning, WarningKind};
use crate::search::{
    Algorithm, Evaluations, Findings, MissedMode, Outcome, ParameterSpace, Progress, Request,
    SavedState, State,
};
use crate::text::compact;

/// One fair run in this many fails the insertion-rank test.
const RANK_TEST_ODDS: f64 = 1000.0;
/// With fewer effective samples, a mean is out by 0.2σ in more than one fit in a thousand.
const FEWEST_CORRELATED_SAMPLES: f64 = 300.0;
const NOTABLE_INFLATION: f64 = 3.0;
/// Beyond these, few families of points decide the evidence, and its error is itself unreliable.
const MOST_EVIDENCE_INFLATION: f64 = 9.0;
const MOST_MEMORY: f64 = 0.75;
/// The batches that a static run may add to settle its estimates.
const MOST_EXTRA_BATCHES: usize = 3;
const MOST_KNOWN_MODES: usize = 4;

#[derive(Serialize, Deserialize)]
pub(crate) struct Nested {
    #[serde(skip)]
    settings: NestedSettings,
    points: Points,
    live: LiveSet,
    proposer: Proposer,
    /// `None` during the baseline sweep.
    batch: Option<Batch>,
    ending: Option<Ending>,
    /// The order of the points when the batch began, which spares sorting them again.
    #[serde(skip)]
    order: Vec<usize>,
    /// Kept once the run has ended.
    #[serde(skip)]
    integral: Option<Integral>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Batch {
    number: usize,
    ceiling: f64,
    /// The share of the goal, and ln Z, when it began.
    attained: f64,
    log_evidence: f64,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Ending {
    Converged,
    Stalled,
    OutOfBatches,
}

impl Algorithm for NestedSettings {
    type State = Nested;

    fn name(&self) -> &str {
        if self.goal.is_some() { "DynestyDynamic" } else { "DynestyStatic" }
    }

    fn start(&self, space: ParameterSpace, seed: u64) -> Result<Nested> {
        self.check(space.dim())?;
        Ok(Nested::new(self.clone(), space.plan, seed))
    }

    fn restore(&self, space: ParameterSpace, saved: SavedState) -> Result<Nested> {
        if saved.format() == 1 {
            return Ok(Nested::converted(self.clone(), space.plan, saved.decode()?));
        }
        let mut nested: Nested = saved.decode()?;
        nested.proposer.settings = self.clone();
        Ok(Nested { settings: self.clone(), ..nested })
    }

    fn start_warning(&self, space: ParameterSpace) -> Option<String> {
        self.shortage_before_start(space.dim())
    }

    fn fewest_calls(&self, _: ParameterSpace) -> u64 {
        2 * self.nlive as u64
    }
}

impl Nested {
    pub(super) fn new(settings: NestedSettings, plan: &Plan, seed: u64) -> Self {
        Self {
            points: Points::new(plan.dim()),
            live: LiveSet::new(settings.nlive, f64::NEG_INFINITY, 0.0),
            proposer: Proposer::new(settings.clone(), plan.dim(), Rng::new(seed)),
            settings,
            batch: None,
            ending: None,
            order: Vec::new(),
            integral: None,
        }
    }

    /// A run on behalf of another search, with that search's aims.
    pub(in crate::search) fn with_aims(aims: Aims, plan: &Plan, seed: u64) -> Self {
        Self::new(aims.into(), plan, seed)
    }

    /// Has the chains try to jump to these modes, and the run go on until it could have reached them.
    pub fn look_for(&mut self, modes: &[MissedMode]) {
        let modes = modes.iter().take(MOST_KNOWN_MODES);
        self.live.peak = modes.clone().fold(self.live.peak, |peak, m| peak.max(m.log_likelihood));
        self.proposer.chains.known_modes = modes.cloned().map(KnownMode).collect();
    }

    /// Gives such a run back its settings, once it has been read.
    pub(in crate::search) fn aim_again(&mut self, aims: Aims) {
        self.settings = aims.into();
        self.proposer.settings = aims.into();
    }

    pub fn has_points(&self) -> bool {
        self.points.len() > 0
    }

    fn converted(settings: NestedSettings, plan: &Plan, mut old: format1::Nested) -> Self {
        let Some(points) = old.points(plan) else {
            return Self::new(settings, plan, old.proposer.rng.seed());
        };
        let format1::Nested { live, proposer, batch, ending, .. } = old;
        let proposer = Proposer::converted(settings.clone(), plan.dim(), proposer);
        Self { settings, points, live, proposer, batch, ending, order: Vec::new(), integral: None }
    }

    /// Decides, between batches of candidates, whether the sweep and the run go on.
    fn take_stock(&mut self) {
        let (ceiling, log_evidence) = match &self.batch {
            Some(batch) => (batch.ceiling, batch.log_evidence),
            None => (f64::INFINITY, self.live.log_evidence),
        };
        let sweep_is_over =
            self.live.floor >= ceiling || self.live.remaining(log_evidence) < self.settings.dlogz;
        if self.proposer.stalled {
            self.ending = Some(Ending::Stalled);
        } else if self.proposer.is_idle() && (sweep_is_over || self.live.is_on_summit()) {
            let integral = Integral::of(&self.points, &self.order);
            match self.next_batch(&integral) {
                Ok((span, attained)) => self.begin_batch(integral, span, attained),
                Err(ending) => (self.ending, self.integral) = (Some(ending), Some(integral)),
            }
        }
    }

    fn batches(&self) -> usize {
        self.batch.as_ref().map_or(0, |batch| batch.number)
    }

    /// Its span, and the share of the goal that has been attained.
    fn next_batch(&self, integral: &Integral) -> Result<(Span, f64), Ending> {
        let NestedSettings { nlive, is_delegated, .. } = self.settings;
        let Some(goal) = &self.settings.goal else {
            let may_add = !is_delegated && self.batches() < MOST_EXTRA_BATCHES;
            let shortfall = may_add.then(|| Shortfall::of(&self.points, integral, nlive));
            let Shortfall { attained, range } = shortfall.flatten().ok_or(Ending::Converged)?;
            return Ok((Span::over(integral, range, nlive), attained));
        };
        match goal.attained(integral) {
            attained if attained >= 1.0 => Err(Ending::Converged),
            _ if self.batches() >= goal.max_batches => Err(Ending::OutOfBatches),
            attained => Ok((goal.next_span(integral, nlive), attained)),
        }
    }

    fn begin_batch(&mut self, integral: Integral, span: Span, attained: f64) {
        let (goal, number) = (self.settings.goal.as_ref(), self.batches() + 1);
        let nlive = goal.and_then(|goal| goal.nlive_batch).unwrap_or(self.settings.nlive);
        self.live = LiveSet::new(nlive, span.floor, span.log_volume);
        self.live.peak = integral.log_likelihoods[integral.order.len() - 1];
        self.proposer.begin_sweep(&self.points);
        let log_evidence = integral.log_evidence;
        self.batch = Some(Batch { number, ceiling: span.ceiling, attained, log_evidence });
        self.order = integral.order;
    }

    /// The log volume falls steadily, and the gap left to close falls about as its exponential.
    fn baseline_fraction(&self, dim: usize) -> f64 {
        let depth = -self.live.log_volume;
        let to_go =
            (self.live.remaining(self.live.log_evidence) / self.settings.dlogz).ln().max(0.0);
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
            Some(Ending::Stalled) => Some(
                "Nested sampling could no longer find better points, so it stopped short. The \
                 likelihood may be noisy or unbounded, or its peak may be too narrow for the \
                 priors or too far out in their tails. Check the likelihood, or move the priors \
                 towards the best fit.",
            ),
            Some(Ending::OutOfBatches) => Some(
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
        let Inflation { evidence, slowest, correlation, .. } = integral.inflation;
        let effective = integral.effective_sample_size();
        let fault = if correlation > NOTABLE_INFLATION && effective < FEWEST_CORRELATED_SAMPLES {
            format!(
                "move so slowly along `{}`, or between its modes, that only {effective:.0} samples \
                 are effective",
                plan.free_paths()[slowest]
            )
        } else if evidence > MOST_EVIDENCE_INFLATION
            || self.proposer.chains.mixing.mean_memory() > MOST_MEMORY
        {
            "ended too near their starts, so the evidence and the posterior may be biased".into()
        } else {
            return None;
        };
        let message = format!("The chains that find new points {fault}. {}.", self.remedy());
        Some(Warning::new(WarningKind::NotConverged, message))
    }
}

impl State for Nested {
    const FORMAT: u32 = 2;

    fn ask(&mut self, space: ParameterSpace, request: &mut Request) -> Result<()> {
        while self.ending.is_none() {
            self.proposer.ask(space.plan, &self.points, &self.live, &mut request.points)?;
            if !request.points.is_empty() {
                break;
            }
            self.tell(space, Evaluations::NONE);
        }
        Ok(())
    }

    fn tell(&mut self, space: ParameterSpace, evaluations: Evaluations) {
        let Evaluations { points: asked, log_likelihoods, .. } = evaluations;
        self.proposer.tell(space.plan, (&mut self.points, &mut self.live), asked, log_likelihoods);
        self.take_stock();
    }

    fn progress(&self) -> Progress {
        let (fraction, log_evidence) = match &self.batch {
            Some(batch) => (0.5 + 0.5 * batch.attained, batch.log_evidence),
            None => {
                let share = if self.settings.goal.is_some() { 0.5 } else { 1.0 };
                let at_least =
                    log_add(self.live.log_evidence, self.live.floor + self.live.log_volume);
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
        let converged = self.ending == Some(Ending::Converged) && warnings.is_empty();
        let (stalled, remedy) = (self.ending == Some(Ending::Stalled), self.remedy());
        Ok(Outcome { stalled, remedy, ..Outcome::new(draws, converged, warnings) })
    }

    fn try_again(&mut self, ParameterSpace { plan }: ParameterSpace, findings: &Findings) -> bool {
        let is_first_attempt = !self.proposer.chains.mixing.is_thorough;
        if is_first_attempt {
            let earlier = std::mem::take(&mut self.proposer.chains.known_modes);
            let earlier = earlier.into_iter().map(|mode| mode.0);
            let modes = Vec::from_iter(findings.missed.iter().cloned().chain(earlier));
            let proposer = self.proposer.thorough(plan.dim());
            *self = Self { proposer, ..Self::new(self.settings.clone(), plan, 0) };
            self.look_for(&modes);
        }
        is_first_attempt
    }
}
