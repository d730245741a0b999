//! The coordinates in which walkers move: each parameter, or its log where the prior is logarithmic.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::model::{Plan, Prior};

#[derive(Serialize, Deserialize)]
pub(super) struct Space {
    pub dim: usize,
    logarithmic: Vec<usize>,
    circles: Vec<Circle>,
}

#[derive(Serialize, Deserialize)]
struct Circle {
    axis: usize,
    start: f64,
    period: f64,
}

impl Space {
    pub fn of(plan: &Plan) -> Self {
        let circle = |(axis, prior): (usize, &Prior)| {
            let (start, end) = prior.limits();
            prior.is_periodic().then_some(Circle { axis, start, period: end - start })
        };
        Self {
            dim: plan.dim(),
            logarithmic: plan.priors().iter().positions(Prior::is_logarithmic).collect(),
            circles: plan.priors().iter().enumerate().filter_map(circle).collect(),
        }
    }

    /// In which a position is the free parameters themselves.
    pub fn plain(dim: usize) -> Self {
        Self { dim, logarithmic: Vec::new(), circles: Vec::new() }
    }

    /// Turns free parameters into a position.
    pub fn enter(&self, free: &mut [f64]) {
        self.logarithmic.iter().for_each(|&axis| free[axis] = free[axis].ln());
    }

    /// Turns a position into free parameters.
    #[inline]
    pub fn leave(&self, position: &mut [f64]) {
        self.logarithmic.iter().for_each(|&axis| position[axis] = position[axis].exp());
    }

    /// Wraps `position` and writes its free parameters. Gives its log prior density, if it has any.
    #[inline]
    pub fn locate(&self, plan: &Plan, position: &mut [f64], free: &mut [f64]) -> Option<f64> {
        for &Circle { axis, start, period } in &self.circles {
            position[axis] = start + (position[axis] - start).rem_euclid(period);
        }
        let mut log_prior = 0.0;
        for ((prior, &coordinate), free) in plan.priors().iter().zip(&*position).zip(&mut *free) {
            let (value, log_density) = prior.at_coordinate(coordinate);
            *free = value;
            log_prior += log_density;
        }
        (log_prior.is_finite() && plan.allows(free)).then_some(log_prior)
    }

    /// `a − b`, by the shorter way round each circle.
    #[inline]
    pub fn difference(&self, a: &[f64], b: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(a).zip(b).for_each(|((out, a), b)| *out = a - b);
        for &Circle { axis, period, .. } in &self.circles {
            out[axis] -= period * (out[axis] / period).round();
        }
    }

    /// Whether `factor` times a difference is still the shorter way round each circle.
    #[inline]
    pub fn stays_short(&self, difference: &[f64], factor: f64) -> bool {
        self.circles.iter().all(|c| (factor * difference[c.axis]).abs() <= c.period / 2.0)
    }

    pub fn period(&self, axis: usize) -> Option<f64> {
        self.circles.iter().find(|circle| circle.axis == axis).map(|circle| circle.period)
    }
}
