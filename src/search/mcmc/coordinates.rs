//! The coordinates in which chains move: for each parameter, the transform that makes the points
//! most nearly Gaussian.
//!
//! The unit cube would not do, since a prior's transform bends a ridge that is straight in the
//! parameters themselves.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::transform::Transform;
use super::transform_choice::{Candidate, choose_transforms};
use crate::model::{Plan, Prior};
use crate::numeric::circle::widest_gap;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(in crate::search) struct Coordinates {
    axes: Vec<AxisTransform>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(in crate::search) struct AxisTransform {
    pub transform: Transform,
    /// A periodic parameter is cut open at this value, and then treated as one with limits.
    pub seam: Option<f64>,
}

impl AxisTransform {
    /// Cuts a periodic parameter in the middle of the widest gap between these values.
    pub fn move_seam(&mut self, prior: &Prior, values: impl Iterator<Item = f64>) {
        self.seam = prior.is_periodic().then(|| {
            let (lower, upper) = prior.limits();
            let middle = widest_gap(values, upper - lower).map_or(lower, |(middle, _)| middle);
            if middle >= upper { middle - (upper - lower) } else { middle }
        });
    }

    /// The limits of an unwrapped value.
    pub fn limits(&self, prior: &Prior) -> (f64, f64) {
        let (lower, upper) = prior.limits();
        self.seam.map_or((lower, upper), |seam| (seam, seam + (upper - lower)))
    }

    pub fn unwrapped(&self, prior: &Prior, value: f64) -> f64 {
        match self.seam {
            Some(seam) if value < seam => {
                let (lower, upper) = prior.limits();
                value + (upper - lower)
            }
            _ => value,
        }
    }

    /// The reverse of [`Self::unwrapped`]. NaN beyond the seam.
    #[inline]
    pub fn wrapped(&self, prior: &Prior, value: f64) -> f64 {
        let Some(seam) = self.seam else { return value };
        let (lower, upper) = prior.limits();
        match (seam..seam + (upper - lower)).contains(&value) {
            true => value - if value >= upper { upper - lower } else { 0.0 },
            false => f64::NAN,
        }
    }
}

impl Coordinates {
    /// The scale that each prior is stated in, with each periodic parameter cut in the points'
    /// widest gap.
    pub fn natural(plan: &Plan, points: &[f64]) -> Self {
        let axis = |(index, prior): (usize, &Prior)| {
            let transform =
                if prior.is_logarithmic() { Transform::LOG } else { Transform::IDENTITY };
            let mut axis = AxisTransform { transform, seam: None };
            axis.move_seam(prior, points.iter().skip(index).step_by(plan.dim()).copied());
            axis
        };
        Self { axes: plan.priors().iter().enumerate().map(axis).collect() }
    }

    /// The same transforms, with the periodic parameters cut to suit these points.
    pub fn with_new_seams(&self, plan: &Plan, points: &[f64]) -> Self {
        let mut with_new_seams = Self::natural(plan, points);
        for (axis, old) in
            with_new_seams.axes.iter_mut().zip(&self.axes).filter(|(a, _)| a.seam.is_none())
        {
            axis.transform = old.transform;
        }
        with_new_seams
    }

    /// The transforms under which one Gaussian for each group of points fits best.
    pub fn improved(&self, plan: &Plan, groups: &[Vec<f64>]) -> Self {
        let axes = || self.axes.iter().zip(plan.priors());
        let candidates = axes().map(|(axis, prior)| Candidate::all(prior, axis.limits(prior)));
        let unwrapped = |group: &Vec<f64>| {
            group.iter().zip(axes().cycle()).map(|(x, (axis, p))| axis.unwrapped(p, *x)).collect()
        };
        let chosen = choose_transforms(
            &candidates.collect_vec(),
            &self.axes.iter().map(|axis| axis.transform).collect_vec(),
            &groups.iter().map(unwrapped).collect_vec(),
        );
        let axes = self.axes.iter().zip(chosen);
        Self { axes: axes.map(|(axis, transform)| AxisTransform { transform, ..*axis }).collect() }
    }

    /// The positions of points given as free parameters.
    pub fn positions(&self, plan: &Plan, points: &[f64]) -> Vec<f64> {
        let position = |(value, axis): (&f64, usize)| {
            self.axes[axis].transform.forward(self.unwrapped(plan, axis, *value)).0
        };
        points.iter().zip((0..plan.dim()).cycle()).map(position).collect()
    }

    /// The log Jacobian of the map from points to positions, summed over the points.
    pub fn log_jacobian(&self, plan: &Plan, points: &[f64]) -> f64 {
        let log_derivative = |(value, axis): (&f64, usize)| {
            self.axes[axis].transform.forward(self.unwrapped(plan, axis, *value)).1
        };
        points.iter().zip((0..plan.dim()).cycle()).map(log_derivative).sum()
    }

    /// Writes the free parameters at a position, and gives the prior's log density in these
    /// coordinates. That is −∞ wherever the model forbids.
    #[inline]
    pub fn parameters_and_log_prior(&self, plan: &Plan, position: &[f64], free: &mut [f64]) -> f64 {
        // Derivatives are multiplied together, which saves all but a few logarithms.
        let (mut log_prior, mut jacobian) = (0.0, 1.0);
        let is_separable = !plan.has_dependent();
        for (((axis, prior), &at), free) in
            self.axes.iter().zip(plan.priors()).zip(position).zip(&mut *free)
        {
            let (value, derivative) = axis.transform.inverse(at);
            let value = axis.wrapped(prior, value);
            *free = value;
            if is_separable {
                log_prior += prior.log_density(value);
            }
            if (1e-150..1e150).contains(&(jacobian * derivative)) {
                jacobian *= derivative;
            } else {
                log_prior += derivative.ln();
            }
        }
        log_prior += jacobian.ln();
        if !is_separable {
            log_prior += plan.log_prior(free);
        }
        if log_prior.is_finite() && plan.allows(free) { log_prior } else { f64::NEG_INFINITY }
    }

    fn unwrapped(&self, plan: &Plan, axis: usize, value: f64) -> f64 {
        self.axes[axis].unwrapped(&plan.priors()[axis], value)
    }
}
