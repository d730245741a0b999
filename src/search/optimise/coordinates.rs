//! The coordinates in which the optimiser moves.
//!
//! They are the parameters themselves, or their logarithms under a logarithmic prior. The unit cube
//! is not used, because it squeezes the far tails of a Gaussian prior below the resolution of a
//! float.

use serde::{Deserialize, Serialize};

use crate::data::kernels;
use crate::model::{Plan, Prior};

/// The function that is maximised.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Objective {
    Likelihood,
    /// The log of the likelihood times the prior's density in these coordinates.
    Posterior,
}

#[derive(Clone, Copy)]
pub(crate) struct OptimiserAxis {
    /// The bounds. They lie just inside the prior's limits, because likelihoods are often undefined
    /// at the limits themselves. A periodic axis has infinite bounds.
    pub lower: f64,
    pub upper: f64,
    /// The scale of the prior: twice its interquartile range, which is the whole width of a uniform
    /// prior. On a periodic axis it is the period.
    pub width: f64,
    pub centre: f64,
    pub is_periodic: bool,
    is_logarithmic: bool,
}

impl OptimiserAxis {
    pub fn of(prior: &Prior) -> Self {
        let (is_periodic, is_logarithmic) = (prior.is_periodic(), prior.is_logarithmic());
        let coordinate = |value: f64| if is_logarithmic { value.ln() } else { value };
        let quantile = |probability| coordinate(prior.value_at(probability));
        let (lower, upper) = prior.limits();
        let (centre, width) = match is_periodic {
            true => (lower.midpoint(upper), upper - lower),
            false => (quantile(0.5), 2.0 * (quantile(0.75) - quantile(0.25))),
        };
        let inset = |limit: f64, inward: f64| match coordinate(limit) {
            _ if is_periodic => -inward * f64::INFINITY,
            limit if limit.is_infinite() => limit,
            limit => limit + inward * f64::EPSILON * limit.abs().max(width),
        };
        let (lower, upper) = (inset(lower, 1.0), inset(upper, -1.0));
        let (lower, upper) = (lower.min(upper), upper.max(lower));
        Self { lower, upper, width, centre, is_periodic, is_logarithmic }
    }

    /// Maps a uniform draw to a log-uniform one, if the axis is linear and spans more than a
    /// decade.
    pub fn log_uniform(&self, unit: f64) -> Option<f64> {
        let spans_decades =
            self.lower > 0.0 && self.upper.is_finite() && self.upper > 10.0 * self.lower;
        let ratio = (self.lower / self.upper).max(1e-3);
        (spans_decades && !self.is_logarithmic)
            .then(|| self.clamp(self.upper * ratio.powf(1.0 - unit)))
    }

    /// The coordinate of a parameter's value, within the bounds.
    pub fn coordinate(&self, value: f64) -> f64 {
        self.clamp(if self.is_logarithmic { value.ln() } else { value })
    }

    /// The parameter's value at a coordinate.
    pub fn value(&self, at: f64) -> f64 {
        let at = if self.is_periodic { self.centre + self.between(self.centre, at) } else { at };
        if self.is_logarithmic { at.exp() } else { at }
    }

    pub fn replace_by_values(&self, coordinates: &mut [f64]) {
        if self.is_logarithmic {
            kernels::exp(coordinates);
        } else if self.is_periodic {
            coordinates.iter_mut().for_each(|at| *at = self.value(*at));
        }
    }

    /// The derivative of the parameter by the coordinate, where the parameter has this value.
    pub fn slope(&self, value: f64) -> f64 {
        if self.is_logarithmic { value } else { 1.0 }
    }

    pub fn clamp(&self, coordinate: f64) -> f64 {
        coordinate.clamp(self.lower, self.upper)
    }

    /// The step from one coordinate to another, by the short way round if the axis is periodic.
    pub fn between(&self, from: f64, to: f64) -> f64 {
        let step = to - from;
        if self.is_periodic { step - self.width * (step / self.width).round() } else { step }
    }
}

pub(crate) struct OptimiserSpace<'a> {
    pub plan: &'a Plan,
    pub axes: Vec<OptimiserAxis>,
}

impl<'a> OptimiserSpace<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self { plan, axes: plan.priors().iter().map(OptimiserAxis::of).collect() }
    }

    pub fn dim(&self) -> usize {
        self.axes.len()
    }

    pub fn position_of(&self, free: &[f64]) -> Vec<f64> {
        self.axes.iter().zip(free).map(|(axis, value)| axis.coordinate(*value)).collect()
    }

    /// The free parameters at a position, which are within their priors' limits.
    pub fn parameters(&self, position: &[f64]) -> impl Iterator<Item = f64> {
        self.axes.iter().zip(self.plan.priors()).zip(position).map(|((axis, prior), &at)| {
            let (lower, upper) = prior.limits();
            axis.value(at).clamp(lower, upper)
        })
    }

    /// The log density of the prior in these coordinates, before any assertion renormalises it.
    pub fn log_prior(&self, position: &[f64]) -> f64 {
        if self.plan.has_dependent() {
            let free = Vec::from_iter(self.parameters(position));
            let logarithmic = self.axes.iter().zip(&free).filter(|(axis, _)| axis.is_logarithmic);
            return self.plan.log_prior(&free) + logarithmic.map(|(_, x)| x.ln()).sum::<f64>();
        }
        let terms = self.axes.iter().zip(self.plan.priors()).zip(self.parameters(position));
        terms
            .map(|((axis, prior), value)| {
                prior.log_density(value) + if axis.is_logarithmic { value.ln() } else { 0.0 }
            })
            .sum()
    }

    /// Whether the posterior has the shape of the likelihood in these coordinates.
    pub fn has_flat_prior(&self) -> bool {
        // These can have one density at the two points that are tried, and another elsewhere.
        if self.plan.has_dependent() || self.plan.priors().iter().any(Prior::is_tabulated) {
            return false;
        }
        let off_centre = self.axes.iter().map(|axis| axis.centre + 0.2 * axis.width);
        let centre: Vec<f64> = self.axes.iter().map(|axis| axis.centre).collect();
        (self.log_prior(&off_centre.collect::<Vec<_>>()) - self.log_prior(&centre)).abs() < 1e-9
    }

    /// The objective at positions whose log likelihoods are known.
    pub fn values(
        &self,
        objective: Objective,
        positions: &[f64],
        log_likelihoods: &[f64],
    ) -> Vec<f64> {
        let of = |(position, &log_likelihood): (&[f64], &f64)| match objective {
            Objective::Posterior if log_likelihood.is_finite() => {
                log_likelihood + self.log_prior(position)
            }
            _ => log_likelihood,
        };
        positions.chunks_exact(self.dim()).zip(log_likelihoods).map(of).collect()
    }
}

/// A position and the value of the objective there.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct EvaluatedPoint {
    pub position: Vec<f64>,
    pub value: f64,
}

impl EvaluatedPoint {
    /// Replaces `best` by the best of the positions, if that is better and not forbidden.
    pub fn keep_best(best: &mut Option<Self>, positions: &[f64], values: &[f64]) {
        for (position, &value) in positions.chunks(positions.len() / values.len()).zip(values) {
            if value > best.as_ref().map_or(f64::NEG_INFINITY, |best| best.value) {
                *best = Some(Self { position: position.to_vec(), value });
            }
        }
    }
}
