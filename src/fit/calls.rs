//! The likelihood calls that answer a search's request.
//!
//! Usually these are its very points. Forbidden points are left out, and a gradient adds two
//! neighbours along each axis.

use crate::error::{Error, Result};
use crate::model::{Plan, Prior};
use crate::search::{Evaluations, ParameterSpace, Request};

/// A difference's step, as a share of the prior's interquartile range, or of the value itself under
/// a logarithmic prior. It suits posteriors from that range down to a ten-thousandth of it.
const STEP: f64 = 1e-6;

pub(super) struct Calls {
    pub request: Request,
    /// The points to evaluate, and then their log likelihoods.
    pub points: Vec<f64>,
    pub log_likelihoods: Vec<f64>,
    /// Unless the calls are the request's very points: for each of those and each of its
    /// neighbours, the call that evaluates it, if it is allowed.
    sources: Vec<Option<usize>>,
    answers: Vec<f64>,
    gradients: Vec<f64>,
}

impl Calls {
    pub fn new(dim: usize) -> Self {
        let (points, log_likelihoods, sources, answers, gradients) = Default::default();
        Self { request: Request::new(dim), points, log_likelihoods, sources, answers, gradients }
    }

    /// Works out the points to evaluate from the request. There are none if all are forbidden.
    pub fn prepare(&mut self, plan: &Plan) -> Result<()> {
        let Self { request, points, sources, .. } = self;
        if let Some(length) = request.wrong_length {
            return Err(Error::setting(format!(
                "the search asked for a point of {length} numbers, but the model has {} free \
                 parameters; give one number for each",
                plan.dim()
            )));
        }
        points.clear();
        sources.clear();
        if !request.needs_check && !request.wants_gradients {
            std::mem::swap(points, &mut request.points);
            return Ok(());
        }
        let mut add = |point: &[f64], is_wanted: bool| {
            let is_allowed = is_wanted && ParameterSpace::new(plan).log_prior(point).is_finite();
            sources.push(is_allowed.then_some(points.len() / plan.dim()));
            points.extend(point.iter().filter(|_| is_allowed));
            is_allowed
        };
        let scales =
            Vec::from_iter(plan.priors().iter().filter(|_| request.wants_gradients).map(scale));
        for point in request.points.chunks_exact(plan.dim()) {
            let (is_allowed, mut neighbour) = (add(point, true), Vec::new());
            for (axis, scale) in scales.iter().enumerate() {
                let step = STEP * scale.unwrap_or(point[axis]);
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
        self.points.is_empty() && self.sources.is_empty()
    }

    /// The answer to the request, once the log likelihoods are in.
    pub fn evaluations(&mut self) -> Evaluations<'_> {
        let Self { request, points, log_likelihoods, sources, answers, gradients } = self;
        let dim = request.dim;
        if sources.is_empty() {
            return Evaluations { points, log_likelihoods, gradients: &[], dim };
        }
        answers.clear();
        gradients.clear();
        for group in sources.chunks(if request.wants_gradients { 1 + 2 * dim } else { 1 }) {
            let finite =
                |call: Option<usize>| call.filter(|call| log_likelihoods[*call].is_finite());
            let centre = finite(group[0]);
            answers.push(centre.map_or(f64::NEG_INFINITY, |call| log_likelihoods[call]));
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
        Evaluations { points: &request.points, log_likelihoods: answers, gradients, dim }
    }
}

fn scale(prior: &Prior) -> Option<f64> {
    (!prior.is_logarithmic()).then(|| prior.value_at(0.75) - prior.value_at(0.25))
}
