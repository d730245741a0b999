//! Local maximisation of the likelihood, over all the free parameters or all but one.

use itertools::{Itertools, izip};

use crate::error::Result;
use crate::model::{Plan, Prior};
use crate::numeric::linalg::{Cholesky, covariance};
use crate::numeric::random::Rng;
use crate::numeric::weights::inverse_cdf;
use crate::samples::Draws;
use crate::search::lbfgs::Polish;
use crate::search::optimise::{
    EvaluatedPoint, LbfgsRun, OptimiserAxis, OptimiserSpace, StoppingCriteria,
};

/// The posterior's covariance only scales the steps, so this many samples of it are enough.
const COVARIANCE_SAMPLES: usize = 1000;

/// Writes the log likelihood of each point of free parameters.
type Evaluate<'a> = dyn FnMut(&[f64], &mut [f64]) -> Result<()> + 'a;

pub(crate) struct Maximiser<'a> {
    pub(super) space: OptimiserSpace<'a>,
    pub(super) draws: &'a Draws,
    pub(super) rng: Rng,
    evaluate: &'a mut Evaluate<'a>,
    /// The fit's best point.
    start: Vec<f64>,
    /// The lower triangle of the posterior's covariance.
    covariance: Vec<f64>,
}

/// Where a maximisation ended.
#[derive(Clone)]
pub(crate) struct Maximum {
    pub(super) point: EvaluatedPoint,
    pub has_converged: bool,
}

impl Maximum {
    pub fn log_likelihood(&self) -> f64 {
        self.point.value
    }
}

/// The axes that a maximisation moves along, and the posterior's shape on them.
pub(super) struct Subspace {
    pub moving: Vec<usize>,
    /// The slope of each moving axis against the one that is held, in the posterior.
    pub slopes: Vec<f64>,
    /// Of their covariance, given the one that is held.
    factor: Cholesky,
}

impl<'a> Maximiser<'a> {
    /// `best` is the best point of the `draws`, as free parameters.
    pub fn new(
        plan: &'a Plan,
        draws: &'a Draws,
        best: &[f64],
        evaluate: &'a mut Evaluate<'a>,
    ) -> Self {
        let (space, dim) = (OptimiserSpace::new(plan), plan.dim());
        let start = space.position_of(best);
        let shares = (0..COVARIANCE_SAMPLES).map(|i| (i as f64 + 0.5) / COVARIANCE_SAMPLES as f64);
        let mut offsets = Vec::new();
        for row in inverse_cdf(&draws.weights, shares) {
            let position = space.position_of(&draws.parameters[row * dim..][..dim]);
            let steps = izip!(&space.axes, &start, position);
            offsets.extend(steps.map(|(axis, from, to)| axis.between(*from, to)));
        }
        let (_, mut covariance) = covariance(&offsets, dim);
        for (index, axis) in space.axes.iter().enumerate() {
            let variance = &mut covariance[index * (dim + 1)];
            if !variance.is_normal() {
                *variance = (1e-3 * axis.width.min(start[index].abs().max(1.0))).powi(2);
            }
        }
        Self { space, draws, rng: Rng::new(0), evaluate, start, covariance }
    }

    /// The local maximum that the fit's best point leads to. Integers keep their values.
    pub fn maximum(&mut self) -> Result<Maximum> {
        let position = self.start.clone();
        let value = self.values(&position)?[0];
        self.maximise(EvaluatedPoint { position, value }, &self.subspace(None))
    }

    /// The posterior's standard deviation along an axis.
    pub(super) fn sigma(&self, axis: usize) -> f64 {
        self.covariance[axis * (self.space.dim() + 1)].sqrt()
    }

    pub(super) fn subspace(&self, held: Option<usize>) -> Subspace {
        let (dim, plan) = (self.space.dim(), self.space.plan);
        let moving = (0..dim).filter(|i| Some(*i) != held && !plan.is_integer(*i)).collect_vec();
        let entry = |i: usize, j: usize| self.covariance[i.max(j) * dim + i.min(j)];
        let slope = |i: usize| held.map_or(0.0, |held| entry(i, held) / entry(held, held));
        let mut conditional = Vec::new();
        for (&i, &j) in moving.iter().cartesian_product(&moving) {
            conditional.push(entry(i, j) - held.map_or(0.0, |held| slope(i) * entry(j, held)));
        }
        let floors = moving.iter().map(|i| 1e-8 * self.sigma(*i)).collect_vec();
        Subspace {
            slopes: moving.iter().map(|i| slope(*i)).collect(),
            factor: Cholesky::with_min_diagonal(&conditional, &floors),
            moving,
        }
    }

    /// The log likelihood at each position, or −∞ where the model forbids it.
    pub(super) fn values(&mut self, positions: &[f64]) -> Result<Vec<f64>> {
        let (plan, mut points, mut allowed) = (self.space.plan, Vec::new(), Vec::new());
        for (row, position) in positions.chunks_exact(plan.dim()).enumerate() {
            let free = self.space.parameters(position).collect_vec();
            let is_finite = free.iter().all(|value| value.is_finite());
            if is_finite && plan.allows(&free) && plan.log_prior(&free) > f64::NEG_INFINITY {
                points.extend(free);
                allowed.push(row);
            }
        }
        let mut found = vec![0.0; allowed.len()];
        if !found.is_empty() {
            (self.evaluate)(&points, &mut found)?;
        }
        let mut values = vec![f64::NEG_INFINITY; positions.len() / plan.dim()];
        izip!(allowed, found).for_each(|(row, value)| values[row] = value.max(f64::NEG_INFINITY));
        Ok(values)
    }

    /// Whitened coordinates cope with strong correlations, but know nothing of limits. So the
    /// parameters' own coordinates follow.
    pub(super) fn maximise(&mut self, start: EvaluatedPoint, within: &Subspace) -> Result<Maximum> {
        if within.moving.is_empty() || !start.value.is_finite() {
            return Ok(Maximum { has_converged: start.value.is_finite(), point: start });
        }
        let point = self.whitened_run(&start, within)?;
        self.polish(&point, &within.moving)
    }

    fn whitened_run(
        &mut self,
        start: &EvaluatedPoint,
        within: &Subspace,
    ) -> Result<EvaluatedPoint> {
        let (dim, limits) = (within.moving.len(), self.space.axes.clone());
        let place = |whitened: &[f64]| {
            let (mut steps, mut position) = (whitened.to_vec(), start.position.clone());
            within.factor.multiply(&mut steps);
            for (&index, step) in izip!(&within.moving, steps) {
                position[index] = limits[index].clamp(position[index] + step);
            }
            position
        };
        let axes = vec![OptimiserAxis::of(&Prior::gaussian(0.0, 10.0)); dim];
        let origin = EvaluatedPoint { position: vec![0.0; dim], value: start.value };
        let mut run = LbfgsRun::new(&axes, origin, criteria(dim));
        while run.termination.is_none() {
            let mut asked = Vec::new();
            run.ask(&axes, &mut asked);
            let values = self.values(&asked.chunks_exact(dim).flat_map(place).collect_vec())?;
            run.tell(&axes, &values, None);
        }
        Ok(EvaluatedPoint { position: place(&run.point.position), value: run.point.value })
    }

    fn polish(&mut self, start: &EvaluatedPoint, moving: &[usize]) -> Result<Maximum> {
        let place = |own: &[f64]| {
            let mut position = start.position.clone();
            izip!(moving, own).for_each(|(index, at)| position[*index] = *at);
            position
        };
        // Steps are in proportion to an axis's width, and a prior may be far wider than the peak.
        let narrowed = |&index: &usize| {
            let mut axis = self.space.axes[index];
            axis.centre = start.position[index];
            axis.width = axis.width.min(100.0 * self.sigma(index));
            axis
        };
        let (dim, axes) = (moving.len(), moving.iter().map(narrowed).collect_vec());
        let position = moving.iter().map(|index| start.position[*index]).collect();
        let origin = EvaluatedPoint { position, value: start.value };
        let run = LbfgsRun::new(&axes, origin.clone(), criteria(dim));
        let mut polish = Polish::new(run, origin, 5 * criteria(dim).max_iterations);
        while !polish.is_done() {
            let mut asked = Vec::new();
            polish.ask(&axes, &mut asked);
            let values = self.values(&asked.chunks_exact(dim).flat_map(place).collect_vec())?;
            polish.tell(&axes, &values, None, &mut self.rng);
        }
        let EvaluatedPoint { position, value } = polish.point();
        let point = EvaluatedPoint { position: place(position), value: *value };
        Ok(Maximum { point, has_converged: polish.has_converged() })
    }
}

fn criteria(dim: usize) -> StoppingCriteria {
    StoppingCriteria { tolerance: 1e-8, max_stalled_steps: 2, max_iterations: 60 + 20 * dim }
}
