//! The coordinates in which walkers move: each parameter, or its log where the prior is
//! logarithmic.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::model::{Plan, Prior};

#[derive(Serialize, Deserialize)]
pub(super) struct WalkerSpace {
    pub dim: usize,
    logarithmic: Vec<usize>,
    periodic: Vec<PeriodicAxis>,
}

#[derive(Serialize, Deserialize)]
struct PeriodicAxis {
    axis: usize,
    start: f64,
    period: f64,
}

impl WalkerSpace {
    pub fn of(plan: &Plan) -> Self {
        let periodic_axis = |(axis, prior): (usize, &Prior)| {
            let (start, end) = prior.limits();
            prior.is_periodic().then_some(PeriodicAxis { axis, start, period: end - start })
        };
        Self {
            dim: plan.dim(),
            logarithmic: plan.priors().iter().positions(Prior::is_logarithmic).collect(),
            periodic: plan.priors().iter().enumerate().filter_map(periodic_axis).collect(),
        }
    }

    /// The space in which a position is the free parameters themselves.
    pub fn identity(dim: usize) -> Self {
        Self { dim, logarithmic: Vec::new(), periodic: Vec::new() }
    }

    /// Turns free parameters into a position.
    pub fn to_position(&self, free: &mut [f64]) {
        self.logarithmic.iter().for_each(|&axis| free[axis] = free[axis].ln());
    }

    /// Turns a position into free parameters.
    #[inline]
    pub fn to_parameters(&self, position: &mut [f64]) {
        self.logarithmic.iter().for_each(|&axis| position[axis] = position[axis].exp());
    }

    /// Wraps the periodic axes of `position`, and writes its free parameters. Returns the log prior
    /// density, or `None` outside the prior.
    #[inline]
    pub fn locate(&self, plan: &Plan, position: &mut [f64], free: &mut [f64]) -> Option<f64> {
        for &PeriodicAxis { axis, start, period } in &self.periodic {
            position[axis] = start + (position[axis] - start).rem_euclid(period);
        }
        let mut log_prior = 0.0;
        for ((prior, &coordinate), free) in plan.priors().iter().zip(&*position).zip(&mut *free) {
            let (value, log_density) = prior.at_coordinate(coordinate);
            *free = value;
            log_prior += log_density;
        }
        if plan.has_dependent() {
            let log_jacobian: f64 = self.logarithmic.iter().map(|&axis| position[axis]).sum();
            log_prior = plan.log_prior(free) + log_jacobian;
        }
        (log_prior.is_finite() && plan.allows(free)).then_some(log_prior)
    }

    /// `a − b`, by the shorter way round on each periodic axis.
    #[inline]
    pub fn difference(&self, a: &[f64], b: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(a).zip(b).for_each(|((out, a), b)| *out = a - b);
        for &PeriodicAxis { axis, period, .. } in &self.periodic {
            out[axis] -= period * (out[axis] / period).round();
        }
    }

    /// Whether `factor` times a difference is within half a period on each periodic axis.
    #[inline]
    pub fn is_within_half_period(&self, difference: &[f64], factor: f64) -> bool {
        self.periodic.iter().all(|c| (factor * difference[c.axis]).abs() <= c.period / 2.0)
    }

    pub fn period(&self, axis: usize) -> Option<f64> {
        self.periodic
            .iter()
            .find(|periodic_axis| periodic_axis.axis == axis)
            .map(|periodic_axis| periodic_axis.period)
    }
}
