//! The scale on which each parameter is taken to be Gaussian.

use crate::model::Prior;
use crate::workflow::joint::{Parent, log_normal};

/// Prior weights nearer than this to 0 or 1 would map to infinity.
const TINIEST: f64 = 1e-300;

#[derive(Clone)]
pub(super) struct Chart {
    prior: Prior,
    scale: Scale,
}

#[derive(Clone)]
enum Scale {
    /// The parent's own, for a drawn parameter.
    Parent(Parent),
    /// The one on which the prior is this, the standard normal. It has no limits, which every
    /// dataset's site would otherwise impose once more.
    Probit(Prior),
}

impl Chart {
    pub fn new(prior: &Prior, parent: Option<&Parent>) -> Self {
        let probit = || Scale::Probit(Prior::gaussian(0.0, 1.0));
        Self { prior: prior.clone(), scale: parent.cloned().map_or_else(probit, Scale::Parent) }
    }

    pub fn coordinate(&self, value: f64) -> f64 {
        match &self.scale {
            Scale::Parent(parent) => parent.coordinate(value),
            Scale::Probit(normal) => {
                normal.value_at(self.prior.unit_of(value).clamp(TINIEST, 1f64.next_down()))
            }
        }
    }

    pub fn value(&self, coordinate: f64) -> f64 {
        match &self.scale {
            Scale::Parent(parent) => parent.value(coordinate),
            Scale::Probit(normal) => self.prior.value_at(normal.unit_of(coordinate)),
        }
    }

    /// The log density of the model's prior on this scale.
    pub fn log_prior(&self, coordinate: f64) -> f64 {
        match &self.scale {
            Scale::Parent(parent) => {
                self.prior.log_density(parent.value(coordinate)) + parent.log_stretch(coordinate)
            }
            Scale::Probit(_) => log_normal(coordinate, 0.0, 1.0),
        }
    }

    /// The centre and sigma of a Gaussian that covers the prior.
    pub fn cover(&self) -> (f64, f64) {
        if let Scale::Probit(_) = self.scale {
            return (0.0, 1.0);
        }
        // A log-Gaussian parent has no use for the part of the prior below 0.
        let start = self.prior.unit_of(self.value(f64::NEG_INFINITY));
        let at = |share: f64| self.coordinate(self.prior.value_at(start + share * (1.0 - start)));
        (at(0.5), at(0.99) - at(0.01))
    }
}

/// Points stored one after another, with each parameter on its own chart.
pub(super) fn charted(points: &[f64], charts: &[Chart]) -> Vec<f64> {
    points
        .iter()
        .zip(charts.iter().cycle())
        .map(|(value, chart)| chart.coordinate(*value))
        .collect()
}
