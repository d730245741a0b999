//! Runs the parts of an audit in turn: the shape test, bridge sampling, then the mode search.

use serde::{Deserialize, Serialize};

use super::analogy::by_analogy;
use super::audited_fit::AuditedFit;
use super::bridge::Bridge;
use super::budget::AuditBudget;
use super::findings::{Findings, MissedMode};
use super::missed_modes::{self, MASS_MARGIN};
use super::mode_search::{self, ModeSearch};
use super::shape::ShapeTest;
use crate::error::Result;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::samples::Draws;
use crate::search::mcmc::EqualWeightSamples;
use crate::search::optimise::{Batcher, EvaluatedPoint, OptimiserAxis, OptimiserSpace};
use crate::search::{Evaluations, Request};

/// The lower and upper limits on the number of equal-weight samples that are resampled from the
/// fit.
const RESAMPLED: [usize; 2] = [320, 4_000];

/// Two evidences disagree if they differ by this many standard errors. One correct fit in four
/// hundred does so by chance.
const EVIDENCE_SIGNIFICANCE: f64 = 3.0;

/// A running audit. Like a search, it has an ask-and-tell interface.
#[derive(Serialize, Deserialize)]
pub(crate) struct Auditor {
    fit: AuditedFit,
    shape: Option<ShapeTest>,
    is_testing_shape: bool,
    /// With the fit's own ln Z and its error.
    bridge: Option<(Bridge, (f64, f64))>,
    mode_search: ModeSearch,
    batcher: Batcher,
    /// Cached between batches, since they are slow to compute for some priors.
    #[serde(skip)]
    axes: Vec<OptimiserAxis>,
}

impl Auditor {
    /// The fewest calls that can find a mode and estimate its mass.
    pub fn fewest_calls(dim: usize) -> u64 {
        (3 * mode_search::mass_estimate_cost(dim) + 100 * dim) as u64
    }

    /// The calls of a mode search with a few starts, and with about ten long ones.
    pub fn useful_calls(dim: usize) -> [u64; 2] {
        let few = Self::fewest_calls(dim) * 3 / 2;
        [few, few.max(10 * mode_search::run_cost(dim) as u64)]
    }

    pub fn new(
        plan: &Plan,
        draws: &Draws,
        effective_samples: f64,
        budget: AuditBudget,
        seed: u64,
    ) -> Self {
        let (space, rng) = (OptimiserSpace::new(plan), &mut Rng::stream(seed, 4));
        let count =
            (budget.shape as usize / 4).clamp(RESAMPLED[0], RESAMPLED[1]).max(10 * plan.dim());
        let resample = EqualWeightSamples::new(draws, effective_samples, count, rng);
        let fit = AuditedFit::new(&space, &resample, draws.log_evidence);
        let evidence = draws.log_evidence.zip(draws.log_evidence_error);
        let bridge_calls = evidence.map_or(0, |_| count.min(budget.shape as usize / 4));
        let shape_calls = budget.shape - bridge_calls as u64;
        let shape = ShapeTest::new(plan, &resample, shape_calls, Rng::stream(seed, 5));
        let bridge = shape.as_ref().zip(evidence).map(|(shape, evidence)| {
            let rng = Rng::stream(seed, 6);
            (Bridge::new(plan, shape.geometry(), &resample, bridge_calls, rng), evidence)
        });
        Self {
            shape,
            bridge,
            is_testing_shape: true,
            mode_search: ModeSearch::new(&space, &fit, budget.modes, seed),
            fit,
            batcher: Batcher::default(),
            axes: space.axes,
        }
    }

    /// Adds a start at each mode that an earlier audit found.
    pub fn revisit(&mut self, plan: &Plan, modes: &[MissedMode]) {
        let space = self.space(plan);
        for mode in modes {
            let position = space.position_of(&mode.parameters);
            let value = mode.log_likelihood + space.log_prior(&position);
            self.mode_search.revisits.push(EvaluatedPoint { position, value });
        }
        self.axes = space.axes;
    }

    /// Appends the free parameters of the next points, or none when done.
    pub fn ask(&mut self, plan: &Plan, request: &mut Request) -> Result<()> {
        let points = &mut request.points;
        if let Some(shape) = self.shape.as_mut().filter(|_| self.is_testing_shape) {
            shape.ask(plan, points);
            if let Some((bridge, _)) = self.bridge.as_mut().filter(|_| points.is_empty()) {
                bridge.ask(plan, shape.geometry(), points)?;
            }
        }
        self.is_testing_shape = !points.is_empty();
        if !self.is_testing_shape {
            let space = self.space(plan);
            self.batcher.ask(&mut self.mode_search, &space, request)?;
            self.axes = space.axes;
            if (request.points.len() / plan.dim()) as u64 > self.mode_search.calls_left {
                request.clear();
            }
        }
        Ok(())
    }

    /// Takes a log likelihood, finite or −∞, for each of those points.
    pub fn tell(&mut self, plan: &Plan, evaluations: Evaluations) {
        let log_likelihoods = evaluations.log_likelihoods;
        if let Some((bridge, _)) = self.bridge.as_mut().filter(|(bridge, _)| bridge.is_waiting()) {
            return bridge.tell(log_likelihoods);
        }
        if let Some(shape) = self.shape.as_mut().filter(|_| self.is_testing_shape) {
            return shape.tell(plan, log_likelihoods);
        }
        self.mode_search.calls_left -= log_likelihoods.len() as u64;
        let space = self.space(plan);
        self.batcher.tell(&mut self.mode_search, &space, evaluations);
        self.axes = space.axes;
    }

    pub fn findings(&mut self, plan: &Plan) -> Findings {
        let shape_discrepancy = self.shape.as_ref().and_then(ShapeTest::discrepancy);
        let other_evidence = self.bridge.as_ref().and_then(|(bridge, (own, own_error))| {
            let (other, error) = bridge.log_evidence()?;
            ((other - own).abs() > EVIDENCE_SIGNIFICANCE * error.hypot(*own_error))
                .then_some((other, error))
        });
        let space = self.space(plan);
        let other_evidence = other_evidence.or_else(|| self.excess_mass(&space));
        let is_covered = |point: &EvaluatedPoint| {
            let free = Vec::from_iter(space.parameters(&point.position));
            let mut geometries = self.shape.iter().map(ShapeTest::geometry);
            geometries.any(|geometry| geometry.covers(&geometry.coordinates.positions(plan, &free)))
        };
        let mut findings =
            missed_modes::findings(&space, &self.fit, &self.mode_search, &is_covered);
        if let Some(shape) = self.shape.as_ref().filter(|_| findings.missed.is_empty()) {
            let components = shape.geometry().component_count();
            findings.missed.extend(by_analogy(
                &space,
                &self.fit,
                &self.mode_search,
                components,
                &is_covered,
            ));
        }
        Findings { shape_discrepancy, other_evidence, ..findings }
    }

    /// The mass of one mode and its error, if that alone is more than the fit's whole evidence. A
    /// sampler that reached a narrow peak late can have the right samples and too low an evidence.
    fn excess_mass(&self, space: &OptimiserSpace) -> Option<(f64, f64)> {
        let (own, own_error) = self.bridge.as_ref()?.1;
        let masses = self.mode_search.regions.iter().map(|region| region.log_mass(space));
        let log_share = self.mode_search.multi_start.prior.log_allowed_share();
        let mut estimates =
            masses.map(|(log_mass, draws)| (log_mass - log_share, draws.powf(-0.5)));
        let lowest = |(log_mass, error): &(f64, f64)| log_mass - MASS_MARGIN * error;
        estimates.find(|one| lowest(one) > own + EVIDENCE_SIGNIFICANCE * own_error)
    }

    fn space<'a>(&mut self, plan: &'a Plan) -> OptimiserSpace<'a> {
        match std::mem::take(&mut self.axes) {
            axes if axes.is_empty() => OptimiserSpace::new(plan),
            axes => OptimiserSpace { plan, axes },
        }
    }
}
