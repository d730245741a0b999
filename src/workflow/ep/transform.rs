//! Transforms each parameter to the coordinate in which it is approximated by a Gaussian.

use crate::model::Prior;
use crate::workflow::joint::{Parent, log_normal};

/// Cumulative probabilities are kept at least this far from 0, which would map to −∞.
const MIN_PROBABILITY: f64 = 1e-300;

#[derive(Clone)]
pub(super) struct ParameterTransform {
    prior: Prior,
    kind: TransformKind,
}

#[derive(Clone)]
enum TransformKind {
    /// For a drawn parameter: the coordinate in which its parent is Gaussian.
    Parent(Parent),
    /// The coordinate in which the prior is the standard normal, which this variant holds. It is
    /// unbounded. Otherwise every dataset's site would impose the prior's limits again.
    Probit(Prior),
}

impl ParameterTransform {
    pub fn new(prior: &Prior, parent: Option<&Parent>) -> Self {
        let probit = || TransformKind::Probit(Prior::gaussian(0.0, 1.0));
        Self {
            prior: prior.clone(),
            kind: parent.cloned().map_or_else(probit, TransformKind::Parent),
        }
    }

    pub fn coordinate(&self, value: f64) -> f64 {
        match &self.kind {
            TransformKind::Parent(parent) => parent.coordinate(value),
            TransformKind::Probit(normal) => {
                normal.value_at(self.prior.unit_of(value).clamp(MIN_PROBABILITY, 1f64.next_down()))
            }
        }
    }

    pub fn value(&self, coordinate: f64) -> f64 {
        match &self.kind {
            TransformKind::Parent(parent) => parent.value(coordinate),
            TransformKind::Probit(normal) => self.prior.value_at(normal.unit_of(coordinate)),
        }
    }

    /// The log density of the model's prior in the transformed coordinate.
    pub fn log_prior(&self, coordinate: f64) -> f64 {
        match &self.kind {
            TransformKind::Parent(parent) => {
                self.prior.log_density(parent.value(coordinate)) + parent.log_jacobian(coordinate)
            }
            TransformKind::Probit(_) => log_normal(coordinate, 0.0, 1.0),
        }
    }

    /// The derivatives by the value of its coordinate, and of [`Self::log_prior`] there.
    pub fn derivatives(&self, value: f64) -> (f64, f64) {
        let coordinate = self.coordinate(value);
        match &self.kind {
            TransformKind::Parent(parent) => {
                let slope = (-parent.log_jacobian(coordinate)).exp();
                // The log Jacobian is proportional to the coordinate.
                (slope, self.prior.log_density_slope(value) + parent.log_jacobian(1.0) * slope)
            }
            // Where the probability is clamped, the coordinate does not move.
            TransformKind::Probit(_)
                if !(MIN_PROBABILITY..1.0).contains(&self.prior.unit_of(value)) =>
            {
                (0.0, 0.0)
            }
            TransformKind::Probit(_) => {
                let slope = (self.prior.log_density(value) - self.log_prior(coordinate)).exp();
                (slope, -coordinate * slope)
            }
        }
    }

    /// The centre and sigma of a Gaussian that covers the prior.
    pub fn covering_gaussian(&self) -> (f64, f64) {
        if let TransformKind::Probit(_) = self.kind {
            return (0.0, 1.0);
        }
        // With a log-Gaussian parent, the part of the prior below 0 is left out.
        let start = self.prior.unit_of(self.value(f64::NEG_INFINITY));
        let at =
            |fraction: f64| self.coordinate(self.prior.value_at(start + fraction * (1.0 - start)));
        (at(0.5), at(0.99) - at(0.01))
    }
}

/// Transforms a row-major array of points, with one transform for each parameter.
pub(super) fn transform_points(points: &[f64], transforms: &[ParameterTransform]) -> Vec<f64> {
    points
        .iter()
        .zip(transforms.iter().cycle())
        .map(|(value, transform)| transform.coordinate(*value))
        .collect()
}
