//! The coordinates in which trajectories move, and the density's gradient in them.
//!
//! A parameter whose samples come near a limit of its prior is transformed so that the limit lies at
//! infinity. Otherwise it gets whichever transform makes the samples most nearly Gaussian, since a
//! needless one bends a straight ridge. A trajectory bounces off a limit that is left in place.

use itertools::{Itertools, izip};
use serde::{Deserialize, Serialize};

use crate::math::Real;
use crate::model::{Centring, Plan};
use crate::numeric::linalg::covariance;
use crate::search::mcmc::{AxisTransform, Candidate, Transform, choose_transforms};

/// A limit is near if the samples' mean is within this many standard deviations of it. That is
/// generous, since a slow chain has seen only part of its range.
const NEAR_LIMIT: f64 = 20.0;
/// Leaving a near limit in place must raise the mean log density of the samples by this much.
const LIMIT_PENALTY: f64 = 0.15;

/// Free parameters, with the log likelihood there and its gradient by them.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(in crate::search) struct Evaluated {
    pub free: Vec<f64>,
    pub log_likelihood: f64,
    pub gradient: Vec<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::search) struct Point {
    pub evaluated: Evaluated,
    pub position: Vec<f64>,
    /// The prior's log density in these coordinates, which is −∞ wherever the model forbids.
    pub log_prior: f64,
    /// The gradient of the whole log density by the position.
    pub gradient: Vec<f64>,
    /// The derivative of each independent parameter by its coordinate.
    slopes: Vec<f64>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(in crate::search) struct HamiltonianSpace {
    axes: Vec<AxisTransform>,
    /// Whether each parameter's prior depends on others. The plan then gives its coordinate.
    is_dependent: Vec<bool>,
    pub centring: Centring,
    /// The axes that still have a limit, and the coordinates of both limits.
    pub(super) limits: Vec<(usize, [f64; 2])>,
}

impl HamiltonianSpace {
    /// With every limit sent to infinity.
    pub fn new(plan: &Plan, centring: Centring) -> Self {
        let is_dependent = (0..plan.dim()).map(|axis| plan.is_dependent(axis)).collect_vec();
        let axis = |(prior, &is_dependent): (&crate::model::Prior, &bool)| AxisTransform {
            transform: match is_dependent {
                true => Transform::IDENTITY,
                false => Transform::unbounded(prior, prior.limits()),
            },
            seam: None,
        };
        let axes = plan.priors().iter().zip(&is_dependent).map(axis).collect();
        Self { axes, is_dependent, centring, limits: Vec::new() }
    }

    /// The space that suits these points, which are given as free parameters.
    pub fn fitted(&self, plan: &Plan, points: &[f64]) -> Self {
        let (dim, mut points) = (plan.dim(), points.to_vec());
        points
            .chunks_exact_mut(dim)
            .for_each(|point| plan.unconstrain_dependent(self.centring, point));
        let (mut space, mut candidates) = (self.clone(), Vec::new());
        for (index, (axis, prior)) in space.axes.iter_mut().zip(plan.priors()).enumerate() {
            if self.is_dependent[index] {
                candidates.push(vec![Candidate::natural(Transform::IDENTITY)]);
                continue;
            }
            axis.move_seam(prior, points[index..].iter().step_by(dim).copied());
            points[index..].iter_mut().step_by(dim).for_each(|x| *x = axis.unwrapped(prior, *x));
            let limits = axis.limits(prior);
            let is_limited = |transform: Transform| {
                let at = |value: &f64| transform.forward(*value).0;
                let (mean, variance) =
                    covariance(&points[index..].iter().step_by(dim).map(at).collect_vec(), 1);
                let is_near =
                    |limit: f64| (limit - mean[0]).abs() < NEAR_LIMIT * variance[0].sqrt();
                transform.limits(limits).into_iter().any(is_near)
            };
            let mut own = Candidate::all(prior, limits);
            for candidate in own.iter_mut().filter(|candidate| is_limited(candidate.transform)) {
                candidate.penalty += LIMIT_PENALTY;
            }
            // The choice when the points are too few, or the parameters too many, to do better.
            let is_plain = own[0].penalty == 0.0 && (limits.0.is_finite() || limits.1.is_finite());
            axis.transform =
                if is_plain { own[0].transform } else { Transform::unbounded(prior, limits) };
            candidates.push(own);
        }
        let current = space.axes.iter().map(|axis| axis.transform).collect_vec();
        let groups = Vec::from_iter((points.len() > 2 * dim * (dim + 4)).then_some(points));
        let chosen = choose_transforms(&candidates, &current, &groups);
        space.axes.iter_mut().zip(chosen).for_each(|(axis, transform)| axis.transform = transform);
        let limits = |index: usize| {
            let axis = &space.axes[index];
            (index, axis.transform.limits(axis.limits(&plan.priors()[index])))
        };
        let limits = (0..dim).filter(|index| !self.is_dependent[*index]).map(limits);
        space.limits = limits.filter(|(_, ends)| ends.iter().any(|end| end.is_finite())).collect();
        space
    }

    pub fn position(&self, plan: &Plan, free: &[f64]) -> Vec<f64> {
        let mut position = free.to_vec();
        plan.unconstrain_dependent(self.centring, &mut position);
        for (at, axis, prior) in izip!(&mut position, &self.axes, plan.priors()) {
            *at = axis.transform.forward(axis.unwrapped(prior, *at)).0;
        }
        position
    }

    /// The reverse of [`Self::position`].
    pub fn parameters(&self, plan: &Plan, position: &[f64]) -> Vec<f64> {
        let value = |(at, axis, prior): (&f64, &AxisTransform, _)| {
            axis.wrapped(prior, axis.transform.inverse(*at).0)
        };
        let mut free = izip!(position, &self.axes, plan.priors()).map(value).collect_vec();
        plan.constrain_dependent(self.centring, &mut free);
        free
    }

    /// The size of each coordinate of `other` in units of the same coordinate here, at a point.
    pub fn stretch_to(&self, other: &Self, plan: &Plan, free: &[f64]) -> Vec<f64> {
        let stretch = |(old, new, prior, value): (&AxisTransform, &AxisTransform, _, &f64)| {
            let [old, new] = [old, new].map(|axis| {
                axis.transform.slopes(axis.transform.forward(axis.unwrapped(prior, *value)).0).1
            });
            Some(old / new).filter(|ratio| ratio.is_normal()).unwrap_or(1.0)
        };
        izip!(&self.axes, &other.axes, plan.priors(), free).map(stretch).collect()
    }

    /// The point for a density in which the likelihood has the power `beta`.
    pub fn point(&self, plan: &Plan, evaluated: &Evaluated, beta: f64) -> Point {
        let position = self.position(plan, &evaluated.free);
        let (gradient, slopes) = (position.clone(), position.clone());
        let mut point =
            Point { evaluated: evaluated.clone(), position, log_prior: 0.0, gradient, slopes };
        self.locate(plan, &mut point);
        // The round trip may have changed the last digit, and the likelihood belongs to the original.
        point.evaluated.free.clone_from(&evaluated.free);
        self.add_likelihood(plan, &mut point, beta);
        point
    }

    /// Works out a point's free parameters and its prior from its position.
    #[inline]
    pub(super) fn locate(&self, plan: &Plan, point: &mut Point) {
        let Point { evaluated: Evaluated { free, .. }, position, gradient, slopes, .. } = point;
        // Derivatives are multiplied together, which saves all but a few logarithms.
        let (mut log_prior, mut jacobian) = (0.0, 1.0);
        for (index, (axis, prior)) in self.axes.iter().zip(plan.priors()).enumerate() {
            if self.is_dependent[index] {
                (free[index], slopes[index], gradient[index]) = (position[index], 1.0, 0.0);
                continue;
            }
            let (value, slope, jacobian_slope) = axis.transform.slopes(position[index]);
            let value = axis.wrapped(prior, value);
            (free[index], slopes[index]) = (value, slope);
            log_prior += prior.log_density(value);
            gradient[index] = prior.log_density_slope(value) * slope + jacobian_slope;
            if (1e-150..1e150).contains(&(jacobian * slope.abs())) {
                jacobian *= slope.abs();
            } else {
                log_prior += slope.abs().ln();
            }
        }
        log_prior += jacobian.ln();
        if plan.has_dependent() && log_prior.is_finite() {
            log_prior += plan.constrain_dependent(self.centring, free);
        }
        let is_allowed = log_prior.is_finite() && plan.allows(free);
        point.log_prior = if is_allowed { log_prior } else { f64::NEG_INFINITY };
    }

    /// Completes the gradient of a point that has been located and evaluated.
    #[inline]
    pub(super) fn add_likelihood(&self, plan: &Plan, point: &mut Point, beta: f64) {
        let Point { evaluated, position, gradient, slopes, .. } = point;
        if !plan.has_dependent() {
            return izip!(gradient, slopes, &evaluated.gradient)
                .for_each(|(sum, slope, by_free)| *sum += beta * by_free * *slope);
        }
        let inputs = izip!(&self.is_dependent, &*position, &evaluated.free);
        let inputs = inputs.map(|(is_dependent, at, x)| if *is_dependent { *at } else { *x });
        let (_, by_input) = Real::gradient(&inputs.collect_vec(), |inputs| {
            let mut free = inputs.to_vec();
            let log_prior = plan.constrain_dependent(self.centring, &mut free);
            let partials = free.into_iter().zip(evaluated.gradient.iter().map(|g| beta * g));
            log_prior + Real::from_partials(0.0, partials)
        });
        izip!(gradient, slopes, by_input).for_each(|(sum, slope, by)| *sum += by * *slope);
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Beta, Cauchy};

    use super::*;
    use crate::model::{Model, Prior};
    use crate::numeric::random::Rng;

    #[test]
    fn the_gradient_is_that_of_the_density_in_every_fitted_space() {
        let priors = [
            Prior::uniform(-3.0, 5.0),
            Prior::log_uniform(1e-2, 1e2),
            Prior::gaussian(1.0, 2.0).with_limits(f64::NEG_INFINITY, 1.5),
            Prior::log_gaussian(1.0, 0.5).with_limits(2.0, f64::INFINITY),
            Cauchy::new(2.0, 0.1).unwrap().into(),
            Beta::new(2.0, 5.0).unwrap().into(),
            Prior::uniform(0.0, 6.0).periodic(),
        ];
        let mut model = Model::<[f64; 7]>::new();
        priors.iter().enumerate().for_each(|(i, p)| model.set(i.to_string(), p.clone()).unwrap());
        let plan = model.untyped().plan().unwrap();
        let (rng, unbounded) = (&mut Rng::new(1), HamiltonianSpace::new(&plan, Centring::AsStated));
        for spread in [1.0, 0.01] {
            let value = |i: usize| priors[i % 7].value_at(0.5 + spread * (rng.uniform() - 0.5));
            let points = (0..7 * 200).map(value).collect_vec();
            for space in [unbounded.clone(), unbounded.fitted(&plan, &points)] {
                for free in points.chunks(7).take(20) {
                    // ln L = −Σ sin x has the gradient −cos x.
                    let gradient = free.iter().map(|x| -x.cos()).collect();
                    let evaluated =
                        Evaluated { free: free.to_vec(), log_likelihood: 0.0, gradient };
                    let point = space.point(&plan, &evaluated, 0.3);
                    for axis in 0..7 {
                        let [low, high] = [-1e-6, 1e-6].map(|step| {
                            let mut moved = point.clone();
                            moved.position[axis] += step;
                            space.locate(&plan, &mut moved);
                            moved.log_prior
                                - 0.3 * moved.evaluated.free.iter().map(|x| x.sin()).sum::<f64>()
                        });
                        let expected = (high - low) / 2e-6;
                        assert!(
                            (point.gradient[axis] - expected).abs() < 1e-6 * (1.0 + expected.abs())
                        );
                    }
                }
            }
        }
    }
}
