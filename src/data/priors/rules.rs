//! The prior that suits each role of a parameter, given the data.
//!
//! No rule looks for a peak or guesses a sign. Each holds every shape that the data could show, so
//! a wrong guess cannot shut out the answer. tests/data/chosen_priors.rs measures how often it does.

use std::f64::consts::{SQRT_2, TAU};

use super::built_in::{BuiltIn, Role};
use super::scales::{Axis, Scales, interval};
use crate::model::Prior;
use crate::numeric::order::extent;
use crate::text::compact;

/// Heights reach this many times the data's range. A Gaussian whose σ is two thirds of the span, or
/// a logistic as wide, shows about a fifth of its height.
const HEADROOM: f64 = 5.0;
/// Centres reach this share of the span beyond each end, so that a peak at an end is not cut.
const MARGIN: f64 = 0.05;
/// Lifetimes reach this many spans, and periods half as many.
const SLOWEST: f64 = 10.0;
/// A decay that is still seen has lasted at most this many lifetimes before the first point.
const UNSEEN_LIFETIMES: f64 = 5.0;
/// The default prior of a power law's index ends here.
const STEEPEST_INDEX: f64 = 10.0;

/// The rules for one profile.
pub(super) struct Rules<'a> {
    pub data: &'a Scales,
    pub profile: &'a BuiltIn<'a>,
    /// What the profile must span: the data's range, with 0 included if the model has no baseline.
    pub height: f64,
    /// Its origin, onset or pivot, if it has one that is fixed.
    pub origin: Option<f64>,
}

/// Where an origin, onset or pivot belongs, and why, if its default is too far from the data.
pub(super) fn moved_origin(role: Role, data: &Scales) -> Option<(f64, &'static str)> {
    let x = data.axes[0];
    match role {
        Role::Origin if x.low > x.span() || x.high < -x.span() => {
            Some((rounded(x.middle(), x.span(), f64::round), "the middle of x, as 0 is far away"))
        }
        Role::Onset if x.low > x.span() / SLOWEST || x.high <= 0.0 => {
            Some((x.low, "the first x, as 0 is far away"))
        }
        Role::Pivot => {
            let (low, high) = positive_extent(data).filter(|(l, h)| !(*l..=*h).contains(&1.0))?;
            let middle = low.sqrt() * high.sqrt();
            let pivot = rounded(middle, middle.min(high - low), f64::round);
            Some((pivot, "the middle of ln x, as 1 is outside the data"))
        }
        _ => None,
    }
}

impl Rules<'_> {
    /// The prior and the reason for it, or `None` if the default suits any data. `position` is that
    /// of the parameter within its profile.
    pub fn prior(&self, role: Role, position: usize) -> Option<(Prior, String)> {
        let (data, x, span) = (self.data, self.data.axes[0], self.data.span());
        let (narrowest, limit) = (x.spacing / 4.0, HEADROOM * self.height);
        let widths = "from below the spacing of the points to their span";
        let heights = || format!("either sign, up to {HEADROOM} times the range of the data");
        Some(match role {
            Role::Centre(axis) => {
                let axis @ Axis { low, high, .. } = data.axes[axis];
                let margin = MARGIN * axis.span();
                let reason = format!("the data lie from {}", interval(low, high));
                (uniform(low - margin, high + margin), reason)
            }
            Role::Edge => {
                (uniform(x.low, x.high), format!("the data lie from {}", interval(x.low, x.high)))
            }
            Role::Width => (log_uniform(narrowest, span), widths.into()),
            Role::Rounding => (log_uniform(narrowest / 10.0, span), widths.into()),
            Role::Rate => {
                (log_uniform(span.recip(), narrowest.recip()), format!("one over a width {widths}"))
            }
            Role::Period => {
                // Uneven points show periods far below their mean gap. Two of them that happen to
                // be very close must not add millions of cycles to the search.
                let gap = x.least_gap.max(x.spacing.min(x.mean_gap / 50.0));
                let longest = two_digits(0.5 * SLOWEST * span, f64::ceil);
                // Rounding this down would let in the aliases of even sampling.
                let shortest = rounded(2.0 * gap, 1e-4 * gap, f64::round);
                let reason = "from two of the closest gaps between points to several spans";
                (Prior::log_uniform(shortest, longest), reason.into())
            }
            Role::Lifetime => {
                let shortest = narrowest.max(self.unseen_time() / UNSEEN_LIFETIMES);
                let reason = format!("from the shortest that the points show to {SLOWEST} spans");
                (log_uniform(shortest, SLOWEST * span.max(shortest)), reason)
            }
            Role::Area | Role::Flux => {
                let power = if role == Role::Flux { 2 } else { 1 };
                let area = |width: f64| (TAU.sqrt() * width).powi(power);
                let typical = data.range * area(narrowest.sqrt() * span.sqrt());
                let reason = "a peak or a dip of any of those widths, as high as the data vary";
                (either_sign(typical, limit * area(span)), reason.into())
            }
            Role::Height => (uniform(-limit, limit), heights()),
            Role::Amplitude => {
                let phase = self.profile.parameter(|role| role == Role::Phase);
                match phase.is_some_and(|phase| phase.is_default) {
                    true => (uniform(0.0, 2.0 * data.range), "up to twice the data's range".into()),
                    false => (uniform(-limit, limit), heights()),
                }
            }
            Role::InitialValue => match self.unseen_time() / narrowest {
                0.0 => (uniform(-limit, limit), heights()),
                lifetimes => (
                    either_sign(self.height, limit * lifetimes.min(UNSEEN_LIFETIMES).exp()),
                    "either sign, with room for the fall before the first point".into(),
                ),
            },
            Role::ValueAtPivot => self.value_at_pivot()?,
            Role::Level => {
                let (room, values) = (HEADROOM * data.range, interval(data.lowest, data.highest));
                let reason = format!("the values, {values}, with room for what stands on it");
                (uniform(data.lowest - room, data.highest + room), reason)
            }
            Role::Coefficients => self.coefficient(position),
            Role::Noise => (
                log_uniform(1e-4 * data.roughness(), limit),
                "from far below the scatter between neighbours to above the data's range".into(),
            ),
            Role::Origin | Role::Onset | Role::Pivot | Role::Phase | Role::Unitless => return None,
        })
    }

    /// How long before the first point a decay may begin.
    fn unseen_time(&self) -> f64 {
        self.origin.map_or(0.0, |onset| (self.data.axes[0].low - onset).max(0.0))
    }

    fn value_at_pivot(&self) -> Option<(Prior, String)> {
        let (data, (low, high)) = (self.data, positive_extent(self.data)?);
        let pivot = self.origin.filter(|pivot| *pivot > 0.0).unwrap_or(low.sqrt() * high.sqrt());
        let distance = |x: f64| if x > 0.0 { (x / pivot).ln().abs() } else { f64::INFINITY };
        let points = data.x.iter().zip(&data.values).filter(|(_, y)| **y != 0.0);
        let nearest = points.min_by(|a, b| distance(*a.0).total_cmp(&distance(*b.0)));
        let typical = nearest.map_or(self.height, |(_, y)| y.abs().min(self.height));
        let beyond = (low / pivot).max(pivot / high).max(1.0).powf(STEEPEST_INDEX);
        let prior = either_sign(typical, (HEADROOM * self.height * beyond).min(1e300));
        Some((prior, format!("either sign, of about the data's size near {}", compact(pivot, 6))))
    }

    /// Bounds the coefficients about the middle of the data, and carries them to the origin.
    fn coefficient(&self, power: usize) -> (Prior, String) {
        let (data, x) = (self.data, self.data.axes[0]);
        let degree = self.profile.parameters.len() - 2;
        // The coefficients of a polynomial that stays within ±1 are largest for Chebyshev's.
        let bound = data.range * HEADROOM.max(0.25 * (1.0 + SQRT_2).powi(degree as i32));
        let half_span = 0.5 * x.span();
        let offset = self.origin.map_or(1.0, |origin| (origin - x.middle()).abs() / half_span);
        let (mut sum, mut term) = (0.0, 1.0);
        for higher in power..=degree {
            sum += term;
            term *= offset * (higher + 1) as f64 / (higher + 1 - power) as f64;
        }
        let limit = bound * sum / half_span.powi(power as i32);
        let middle = if power == 0 { data.lowest.midpoint(data.highest) } else { 0.0 };
        let reason = "any polynomial that stays near the data's values";
        (uniform(middle - limit, middle + limit), reason.into())
    }
}

fn positive_extent(data: &Scales) -> Option<(f64, f64)> {
    extent(data.x.iter().copied().filter(|x| *x > 0.0))
}

// Limits are rounded outwards, so that they are easy to read and to copy.

fn uniform(low: f64, high: f64) -> Prior {
    Prior::uniform(rounded(low, high - low, f64::floor), rounded(high, high - low, f64::ceil))
}

fn log_uniform(low: f64, high: f64) -> Prior {
    Prior::log_uniform(two_digits(low, f64::floor), two_digits(high, f64::ceil))
}

/// For a value of unknown sign and size. The long tails give each of several decades a share.
fn either_sign(typical: f64, limit: f64) -> Prior {
    let limit = two_digits(limit, f64::ceil);
    Prior::cauchy(0.0, two_digits(typical, f64::round)).with_limits(-limit, limit)
}

fn two_digits(value: f64, round: fn(f64) -> f64) -> f64 {
    rounded(value, value, round)
}

/// `value`, to the place of the second digit of `scale`.
fn rounded(value: f64, scale: f64, round: fn(f64) -> f64) -> f64 {
    let place = scale.log10().floor() - 1.0;
    // Parsing gives the float nearest to the decimal, which a product would not.
    let decimal = format!("{}e{place}", round(value / 10f64.powf(place)) + 0.0);
    decimal.parse().unwrap_or(value)
}
