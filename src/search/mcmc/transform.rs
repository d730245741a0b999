//! A change of variable for one parameter.

use serde::{Deserialize, Serialize};

use crate::model::Prior;

/// Tails are heavy if the 0.1% and 99.9% quantiles are this many interquartile ranges apart. For a
/// Gaussian it is 4.6.
const HEAVY_TAILS: f64 = 10.0;

/// Takes the parameter or its logarithm, and may then send the prior's limits to infinity.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(in crate::search) struct Transform {
    takes_log: bool,
    link: LinkFunction,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum LinkFunction {
    Identity,
    /// The log of the distance from a limit. `sign` is +1 above it and −1 below.
    Log {
        limit: f64,
        sign: f64,
    },
    Logit {
        lower: f64,
        width: f64,
    },
    /// Linear near the centre and logarithmic far from it.
    Asinh {
        centre: f64,
        scale: f64,
    },
}

impl Transform {
    pub const IDENTITY: Self = Self { takes_log: false, link: LinkFunction::Identity };
    pub const LOG: Self = Self { takes_log: true, link: LinkFunction::Identity };

    /// The transforms to try between these limits. The first is the scale that the prior is stated
    /// in.
    pub fn candidates(prior: &Prior, (lower, upper): (f64, f64)) -> Vec<Self> {
        let takes_log = prior.is_logarithmic();
        let with = |link| Self { takes_log, link };
        let mut candidates = vec![with(LinkFunction::Identity)];
        if lower >= 0.0 && !prior.is_periodic() {
            candidates.push(Self { takes_log: !takes_log, link: LinkFunction::Identity });
        }
        let (lower, upper) = if takes_log { (lower.ln(), upper.ln()) } else { (lower, upper) };
        let width = upper - lower;
        match (lower.is_finite(), upper.is_finite()) {
            (true, true) => candidates.push(with(LinkFunction::Logit { lower, width })),
            (true, false) if lower == 0.0 && !takes_log => {}
            (true, false) => candidates.push(with(LinkFunction::Log { limit: lower, sign: 1.0 })),
            (false, true) => candidates.push(with(LinkFunction::Log { limit: upper, sign: -1.0 })),
            (false, false) => {
                let range = |tail: f64| prior.value_at(1.0 - tail) - prior.value_at(tail);
                if !takes_log && range(0.001) > HEAVY_TAILS * range(0.25) {
                    let (centre, scale) = (prior.value_at(0.5), range(0.25) / 2.0);
                    candidates.push(with(LinkFunction::Asinh { centre, scale }));
                }
            }
        }
        candidates
    }

    /// The one that sends the limits to infinity, and draws in heavy tails.
    pub fn unbounded(prior: &Prior, limits: (f64, f64)) -> Self {
        let candidates = Self::candidates(prior, limits).into_iter();
        let mut unbounded =
            candidates.filter(|one| one.limits(limits).iter().all(|x| x.is_infinite()));
        unbounded.next_back().unwrap_or(Self::IDENTITY)
    }

    /// The coordinates of the limits, which are infinite if it removes them.
    pub fn limits(self, (lower, upper): (f64, f64)) -> [f64; 2] {
        match self.link {
            LinkFunction::Identity if self.takes_log => [lower.ln(), upper.ln()],
            LinkFunction::Identity => [lower, upper],
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    /// The value at a coordinate, its derivative by that coordinate, and the derivative of the log of
    /// that derivative's size.
    #[inline]
    pub fn slopes(self, coordinate: f64) -> (f64, f64, f64) {
        let (at, size) = Self { takes_log: false, ..self }.inverse(coordinate);
        let (slope, jacobian_slope) = match self.link {
            LinkFunction::Identity => (1.0, 0.0),
            LinkFunction::Log { sign, .. } => (sign * size, 1.0),
            LinkFunction::Logit { lower, width } => (size, 1.0 - 2.0 * (at - lower) / width),
            LinkFunction::Asinh { centre, .. } => (size, (at - centre) / size),
        };
        if !self.takes_log {
            return (at, slope, jacobian_slope);
        }
        let value = at.exp();
        (value, slope * value, jacobian_slope + slope)
    }

    /// The coordinate of a value, and the log of its derivative with respect to that value.
    pub fn forward(self, value: f64) -> (f64, f64) {
        // A value on a limit would be infinitely far out.
        let ln = |distance: f64| distance.max(f64::MIN_POSITIVE).ln();
        let at = if self.takes_log { ln(value) } else { value };
        let (coordinate, log_derivative) = match self.link {
            LinkFunction::Identity => (at, 0.0),
            LinkFunction::Log { limit, sign } => {
                let log = ln(sign * (at - limit));
                (log, -log)
            }
            LinkFunction::Logit { lower, width } => {
                let share = ((at - lower) / width).clamp(1e-17, 1.0 - f64::EPSILON);
                ((share / (1.0 - share)).ln(), -(width * share * (1.0 - share)).ln())
            }
            LinkFunction::Asinh { centre, scale } => {
                let z = (at - centre) / scale;
                (z.asinh(), -(scale * (z * z + 1.0).sqrt()).ln())
            }
        };
        (coordinate, log_derivative - if self.takes_log { at } else { 0.0 })
    }

    /// The value at a coordinate, and the size of its derivative with respect to that coordinate.
    #[inline]
    pub fn inverse(self, coordinate: f64) -> (f64, f64) {
        let (at, derivative) = match self.link {
            LinkFunction::Identity => (coordinate, 1.0),
            LinkFunction::Log { limit, sign } => {
                let distance = coordinate.exp();
                (limit + sign * distance, distance)
            }
            LinkFunction::Logit { lower, width } => {
                let share = 1.0 / (1.0 + (-coordinate).exp());
                (lower + width * share, width * share * (1.0 - share))
            }
            LinkFunction::Asinh { centre, scale } => {
                let rise = coordinate.exp();
                let [sinh, cosh] = [rise - 1.0 / rise, rise + 1.0 / rise].map(|x| 0.5 * scale * x);
                (centre + sinh, cosh)
            }
        };
        if !self.takes_log {
            return (at, derivative);
        }
        let value = at.exp();
        (value, derivative * value)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use statrs::distribution::Cauchy;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn each_transform_has_the_right_inverse_and_derivative(unit in 0.001..0.999f64) {
            let priors = [
                Prior::uniform(-3.0, 5.0),
                Prior::log_uniform(1e-3, 1e3),
                Prior::gaussian(1.0, 2.0).with_limits(0.5, f64::INFINITY),
                Prior::log_gaussian(1.0, 2.0).with_limits(0.0, 9.0),
                Cauchy::new(2.0, 0.1).unwrap().into(),
            ];
            for prior in priors {
                let value = prior.value_at(unit);
                for transform in Transform::candidates(&prior, prior.limits()) {
                    let (coordinate, log_derivative) = transform.forward(value);
                    let (again, inverse_derivative) = transform.inverse(coordinate);
                    let log_inverse_derivative = inverse_derivative.ln();
                    prop_assert!((again - value).abs() < 1e-9 && (log_derivative + log_inverse_derivative).abs() < 1e-9);
                    let rise = transform.inverse(coordinate + 1e-5).0 - transform.inverse(coordinate - 1e-5).0;
                    prop_assert!(((rise / 2e-5).abs().ln() - log_inverse_derivative).abs() < 1e-5);
                }
            }
        }
    }
}
