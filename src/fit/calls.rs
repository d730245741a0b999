//! The likelihood calls that answer a search's request.
//!
//! Usually these are exactly the requested points. Forbidden points are skipped. A derivative that
//! the analysis does not give adds two neighbours, for a central difference.

use super::evaluate::{Evaluator, Order};
use super::gradient::GradientSource;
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
    /// For each requested point, and then for each neighbour, the index of the call that evaluates
    /// it, or `None` if it is forbidden. Empty when the calls are exactly the requested points.
    call_indices: Vec<Option<usize>>,
    /// A row for each of the first calls: its log likelihood, and the analysis's own gradient or
    /// the triangle.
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
        let order = order(request);
        if !request.needs_check && order == Order::Value {
            std::mem::swap(points, &mut request.points);
            return Ok(());
        }
        let (space, mut calls) = (ParameterSpace::new(plan), 0);
        let mut add = |point: &[f64], is_called: bool| {
            points.extend_from_slice(if is_called { point } else { &[] });
            calls += usize::from(is_called);
            is_called.then(|| calls - 1)
        };
        let requested = request.points.chunks_exact(plan.dim());
        let is_called = |point| !request.needs_check || space.allows(point);
        call_indices.extend(requested.clone().map(|point| add(point, is_called(point))));
        if order == Order::Triangle || (order == Order::Gradient && source.is_given()) {
            given.resize(call_indices.iter().flatten().count() * order.width(plan.dim()), 0.0);
        }
        if order != Order::Gradient || source.by_differences.is_empty() {
            return Ok(());
        }
        self.has_used_differences = true;
        for (index, point) in requested.enumerate() {
            let (has_centre, mut neighbour) = (call_indices[index].is_some(), point.to_vec());
            for &axis in &source.by_differences {
                for sign in [-1.0, 1.0] {
                    neighbour[axis] = point[axis] + sign * source.steps.at(axis, point[axis]);
                    call_indices.push(add(&neighbour, has_centre && space.allows(&neighbour)));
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
        let (dim, order) = (self.request.dim, order(&self.request));
        let differentiated = self.given.len() / order.width(dim);
        // No call gives +∞, so it marks those that an interrupt left out.
        self.log_likelihoods.clear();
        self.log_likelihoods.resize(self.points.len() / dim, f64::INFINITY);
        let (first_points, other_points) = self.points.split_at(differentiated * dim);
        let (first, others) = self.log_likelihoods.split_at_mut(differentiated);
        if !first.is_empty() {
            evaluator.evaluate(order, first_points, &mut self.given)?;
            first
                .iter_mut()
                .zip(self.given.chunks(order.width(dim)))
                .for_each(|(out, row)| *out = row[0]);
        }
        if others.is_empty() {
            Ok(())
        } else {
            evaluator.evaluate(Order::Value, other_points, others)
        }
    }

    /// Drops the points that an interrupt left unevaluated.
    pub fn retain_evaluated(&mut self) {
        let calls = self.points.chunks_exact(self.request.dim).zip(&self.log_likelihoods);
        let evaluated = calls.filter(|(_, log_l)| **log_l != f64::INFINITY);
        self.points = evaluated.flat_map(|(point, _)| point).copied().collect();
        self.log_likelihoods.retain(|log_l| *log_l != f64::INFINITY);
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
        let width = order(request).width(dim);
        gradients.resize(centres.len() * (width - 1), 0.0);

        let axes = if request.wants_gradients { &self.source.by_differences[..] } else { &[] };
        for (index, gradient) in gradients.chunks_exact_mut((width - 1).max(1)).enumerate() {
            let Some(centre) = finite(&centres[index]) else { continue };
            if let Some(row) = self.given.chunks_exact(width).nth(centre) {
                gradient.copy_from_slice(&row[1..]);
            }
            for (&axis, pair) in axes.iter().zip(neighbours[2 * axes.len() * index..].chunks(2)) {
                // Beside a forbidden region, the difference is one-sided.
                let [low, high] = [0, 1].map(|side| finite(&pair[side]).unwrap_or(centre));
                gradient[axis] = (log_likelihoods[high] - log_likelihoods[low])
                    / (points[high * dim + axis] - points[low * dim + axis]);
            }
            if request.wants_gradients && !request.keeps_nan {
                gradient.iter_mut().filter(|slope| slope.is_nan()).for_each(|slope| *slope = 0.0);
            }
        }
        Evaluations { points: &request.points, log_likelihoods: values, gradients, dim }
    }
}

fn order(request: &Request) -> Order {
    match (request.wants_triangles, request.wants_gradients) {
        (true, _) => Order::Triangle,
        (_, true) => Order::Gradient,
        _ => Order::Value,
    }
}
