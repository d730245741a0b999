//! The likelihood calls that answer a search's request.
//!
//! Usually these are exactly the requested points. Forbidden points are skipped, and a gradient
//! adds two neighbours along each axis for central differences.

use crate::error::{Error, Result};
use crate::model::{Plan, Prior};
use crate::search::{Evaluations, ParameterSpace, Request};

/// The finite-difference step, as a fraction of the prior's interquartile range, or of the value
/// itself under a logarithmic prior. It suits posterior widths from that range down to a
/// ten-thousandth of it.
const RELATIVE_STEP: f64 = 1e-6;

pub(super) struct CallBatch {
    pub request: Request,
    /// The points to evaluate. `log_likelihoods` receives their values.
    pub points: Vec<f64>,
    pub log_likelihoods: Vec<f64>,
    /// For each requested point and each of its neighbours, the index of the call that evaluates
    /// it, or `None` if it is forbidden. Empty when the calls are exactly the requested points.
    call_indices: Vec<Option<usize>>,
    requested_values: Vec<f64>,
    gradients: Vec<f64>,
}

impl CallBatch {
    pub fn new(dim: usize) -> Self {
        let (points, log_likelihoods, call_indices, requested_values, gradients) =
            Default::default();
        Self {
            request: Request::new(dim),
            points,
            log_likelihoods,
            call_indices,
            requested_values,
            gradients,
        }
    }

    /// Works out the points to evaluate from the request. There are none if all are forbidden.
    pub fn prepare(&mut self, plan: &Plan) -> Result<()> {
        let Self { request, points, call_indices, .. } = self;
        if let Some(length) = request.wrong_length {
            return Err(Error::setting(format!(
                "the search asked for a point of {length} numbers, but the model has {} free \
                 parameters; give one number for each",
                plan.dim()
            )));
        }
        points.clear();
        call_indices.clear();
        if !request.needs_check && !request.wants_gradients {
            std::mem::swap(points, &mut request.points);
            return Ok(());
        }
        let mut add = |point: &[f64], is_wanted: bool| {
            let is_allowed = is_wanted && ParameterSpace::new(plan).log_prior(point).is_finite();
            call_indices.push(is_allowed.then_some(points.len() / plan.dim()));
            points.extend(point.iter().filter(|_| is_allowed));
            is_allowed
        };
        let scales =
            Vec::from_iter(plan.priors().iter().filter(|_| request.wants_gradients).map(scale));
        for point in request.points.chunks_exact(plan.dim()) {
            let (is_allowed, mut neighbour) = (add(point, true), Vec::new());
            for (axis, scale) in scales.iter().enumerate() {
                let step = RELATIVE_STEP * scale.unwrap_or(point[axis]);
                for sign in [-1.0, 1.0] {
                    point.clone_into(&mut neighbour);
                    neighbour[axis] += sign * step.max(1e3 * f64::EPSILON * point[axis].abs());
                    add(&neighbour, is_allowed);
                }
            }
        }
        Ok(())
    }

    /// Whether the search asked for nothing.
    pub fn is_empty(&self) -> bool {
        self.points.is_empty() && self.call_indices.is_empty()
    }

    /// The answer to the request, once the log likelihoods are in.
    pub fn evaluations(&mut self) -> Evaluations<'_> {
        let Self { request, points, log_likelihoods, call_indices, requested_values, gradients } =
            self;
        let dim = request.dim;
        if call_indices.is_empty() {
            return Evaluations { points, log_likelihoods, gradients: &[], dim };
        }
        requested_values.clear();
        gradients.clear();
        for group in call_indices.chunks(if request.wants_gradients { 1 + 2 * dim } else { 1 }) {
            let finite =
                |call: Option<usize>| call.filter(|call| log_likelihoods[*call].is_finite());
            let centre = finite(group[0]);
            requested_values.push(centre.map_or(f64::NEG_INFINITY, |call| log_likelihoods[call]));
            for (axis, pair) in group[1..].chunks(2).enumerate() {
                // Beside a forbidden region, the difference is one-sided.
                let ends = centre.map(|centre| [0, 1].map(|i| finite(pair[i]).unwrap_or(centre)));
                gradients.push(ends.filter(|[low, high]| low != high).map_or(
                    0.0,
                    |[low, high]| {
                        (log_likelihoods[high] - log_likelihoods[low])
                            / (points[high * dim + axis] - points[low * dim + axis])
                    },
                ));
            }
        }
        Evaluations { points: &request.points, log_likelihoods: requested_values, gradients, dim }
    }
}

fn scale(prior: &Prior) -> Option<f64> {
    (!prior.is_logarithmic()).then(|| prior.value_at(0.75) - prior.value_at(0.25))
}
