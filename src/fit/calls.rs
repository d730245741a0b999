//! The likelihood calls that answer a search's request.
//!
//! Usually these are exactly the requested points. Forbidden points are skipped. A derivative that
//! the analysis does not give adds two neighbours, for a central difference.

use super::evaluate::{Evaluator, Order};
use super::gradient::{DifferenceSteps, GradientSource};
use crate::error::{Error, Result};
use crate::model::Plan;
use crate::search::{Evaluations, ParameterSpace, Request};

pub(super) struct CallBatch {
    pub request: Request,
    /// The points to evaluate: the requested ones that are allowed, and then their neighbours.
    pub points: Vec<f64>,
    pub log_likelihoods: Vec<f64>,
    pub source: GradientSource,
    /// Whether any request so far has needed differences.
    pub has_used_differences: bool,
    steps: Option<DifferenceSteps>,
    /// For each requested point, and then for each neighbour, the index of the call that evaluates
    /// it, or `None` if it is forbidden. Empty when the calls are exactly the requested points.
    call_indices: Vec<Option<usize>>,
    /// A row for each of the first calls: its log likelihood and the analysis's own gradient.
    given: Vec<f64>,
    requested_values: Vec<f64>,
    gradients: Vec<f64>,
}

impl CallBatch {
    pub fn new(dim: usize, source: GradientSource) -> Self {
        let (points, log_likelihoods, call_indices, given, requested_values, gradients) =
            Default::default();
        Self {
            request: Request::new(dim, source.by_differences.is_empty()),
            points,
            log_likelihoods,
            source,
            has_used_differences: false,
            steps: None,
            call_indices,
            given,
            requested_values,
            gradients,
        }
    }

    /// Works out the points to evaluate from the request. There are none if all are forbidden.
    pub fn prepare(&mut self, plan: &Plan) -> Result<()> {
        let Self { request, points, call_indices, given, source, .. } = self;
        if let Some(length) = request.wrong_length {
            return Err(Error::setting(format!(
                "the search asked for a point of {length} numbers, but the model has {} free \
                 parameters; give one number for each",
                plan.dim()
            )));
        }
        points.clear();
        call_indices.clear();
        given.clear();
        if !request.needs_check && !request.wants_gradients {
            std::mem::swap(points, &mut request.points);
            return Ok(());
        }
        let is_allowed = |point: &[f64]| ParameterSpace::new(plan).log_prior(point).is_finite();
        let mut calls = 0;
        let mut add = |point: &[f64], is_called: bool| {
            call_indices.push(is_called.then_some(calls));
            points.extend_from_slice(if is_called { point } else { &[] });
            calls += usize::from(is_called);
            calls
        };
        let requested = request.points.chunks_exact(plan.dim());
        let centres =
            requested.clone().map(|point| add(point, !request.needs_check || is_allowed(point)));
        let centres = centres.fold(0, usize::max);
        if !request.wants_gradients {
            return Ok(());
        }
        given.resize(usize::from(source.is_given()) * centres * (1 + plan.dim()), 0.0);
        if source.by_differences.is_empty() {
            return Ok(());
        }
        self.has_used_differences = true;
        let steps = self.steps.get_or_insert_with(|| DifferenceSteps::new(plan));
        for point in requested {
            let (has_centre, mut neighbour) = (is_allowed(point), point.to_vec());
            for &axis in &source.by_differences {
                for sign in [-1.0, 1.0] {
                    neighbour[axis] = point[axis] + sign * steps.at(axis, point[axis]);
                    add(&neighbour, has_centre && is_allowed(&neighbour));
                }
                neighbour[axis] = point[axis];
            }
        }
        Ok(())
    }

    /// Whether the search asked for nothing.
    pub fn is_empty(&self) -> bool {
        self.points.is_empty() && self.call_indices.is_empty()
    }

    pub fn evaluate(&mut self, evaluator: &mut dyn Evaluator) -> Result<()> {
        let dim = self.request.dim;
        let differentiated = self.given.len() / (1 + dim);
        self.log_likelihoods.resize(self.points.len() / dim, 0.0);
        let (first_points, other_points) = self.points.split_at(differentiated * dim);
        let (first, others) = self.log_likelihoods.split_at_mut(differentiated);
        if !first.is_empty() {
            evaluator.evaluate(Order::Gradient, first_points, &mut self.given)?;
            first.iter_mut().zip(self.given.chunks(1 + dim)).for_each(|(out, row)| *out = row[0]);
        }
        if others.is_empty() {
            Ok(())
        } else {
            evaluator.evaluate(Order::Value, other_points, others)
        }
    }

    /// The answer to the request, once the log likelihoods are in.
    pub fn evaluations(&mut self) -> Evaluations<'_> {
        let Self { request, points, log_likelihoods, call_indices, .. } = self;
        let (dim, values, gradients) =
            (request.dim, &mut self.requested_values, &mut self.gradients);
        if call_indices.is_empty() {
            return Evaluations { points, log_likelihoods, gradients: &[], dim };
        }
        let (centres, neighbours) = call_indices.split_at(request.points.len() / dim);
        let finite = |call: &Option<usize>| call.filter(|call| log_likelihoods[*call].is_finite());
        values.clear();
        values.extend(
            centres.iter().map(|c| finite(c).map_or(f64::NEG_INFINITY, |c| log_likelihoods[c])),
        );
        gradients.clear();
        gradients.resize(usize::from(request.wants_gradients) * request.points.len(), 0.0);

        let axes = &self.source.by_differences;
        for (index, gradient) in gradients.chunks_exact_mut(dim).enumerate() {
            let Some(centre) = finite(&centres[index]) else { continue };
            if let Some(row) = self.given.chunks_exact(1 + dim).nth(centre) {
                gradient.copy_from_slice(&row[1..]);
            }
            for (&axis, pair) in axes.iter().zip(neighbours[2 * axes.len() * index..].chunks(2)) {
                // Beside a forbidden region, the difference is one-sided.
                let [low, high] = [0, 1].map(|side| finite(&pair[side]).unwrap_or(centre));
                gradient[axis] = (log_likelihoods[high] - log_likelihoods[low])
                    / (points[high * dim + axis] - points[low * dim + axis]);
            }
            gradient
                .iter_mut()
                .for_each(|slope| *slope = if slope.is_nan() { 0.0 } else { *slope });
        }
        Evaluations { points: &request.points, log_likelihoods: values, gradients, dim }
    }
}
