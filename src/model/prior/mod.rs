//! Priors: a density, and its inverse CDF, which transforms the unit interval.

mod check;
mod distributions;
mod family;
mod frozen;
mod named;
mod numerical_inverse;
mod standard;
mod table;

use std::fmt;
use std::sync::Arc;

use itertools::Itertools;

pub(super) use distributions::MAX_SHAPE;
pub(super) use family::Family;
use frozen::FrozenDistribution;
pub(super) use frozen::clamp_keeping_nan;
pub(super) use standard::StandardVariate;

use crate::text::compact;
use crate::{Error, Result};

/// What is believed about one parameter before the data are seen.
///
/// Besides the constructors, `Prior::from` takes any continuous distribution of [`statrs`]. A prior
/// that involves other parameters is a [`DependentPrior`](crate::DependentPrior).
///
/// Making a prior never fails. An impossible one (reversed limits, a zero width, NaN) is an error
/// when a model takes it, so that the message can name the path; until then its methods give NaN.
///
/// ```
/// use autofit::prelude::*;
///
/// let width = Prior::gaussian(10.0, 5.0).with_limits(0.0, f64::INFINITY);
/// assert_eq!(width.log_density(-1.0), f64::NEG_INFINITY);
/// assert!((width.unit_of(width.value_at(0.3)) - 0.3).abs() < 1e-14);
/// ```
#[derive(Clone)]
pub struct Prior(Arc<PriorDefinition>);

struct PriorDefinition {
    family: Family,
    parameters: Vec<f64>,
    truncation: (f64, f64),
    periodic: bool,
    /// The precomputed distribution, or why there is none.
    frozen: Result<FrozenDistribution, String>,
}

const UNTRUNCATED: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const UNSET: [(Family, [f64; 2]); 2] =
    [(family::UNIFORM, [-1e300, 1e300]), (family::LOG_UNIFORM, [1e-150, 1e150])];

impl Prior {
    /// Equal density between two limits.
    pub fn uniform(lower: f64, upper: f64) -> Self {
        Self::of(family::UNIFORM, &[lower, upper])
    }

    /// Equal density in the logarithm between two positive limits, given as values.
    pub fn log_uniform(lower: f64, upper: f64) -> Self {
        Self::of(family::LOG_UNIFORM, &[lower, upper])
    }

    /// A normal distribution.
    pub fn gaussian(mean: f64, sigma: f64) -> Self {
        Self::of(family::GAUSSIAN, &[mean, sigma])
    }

    /// A positive value whose natural logarithm has this mean and standard deviation.
    pub fn log_gaussian(mean: f64, sigma: f64) -> Self {
        Self::of(family::LOG_GAUSSIAN, &[mean, sigma])
    }

    /// The part of this prior between two values, normalised again. Either may be infinite.
    ///
    /// Limits only ever narrow a prior: those that it already has still hold. A periodic prior that
    /// they truncate is no longer periodic.
    #[must_use]
    pub fn with_limits(&self, lower: f64, upper: f64) -> Self {
        let PriorDefinition { family, ref parameters, truncation, periodic, ref frozen } = *self.0;
        let Ok(frozen) = frozen else { return self.clone() };
        let (start, end) = (lower.max(frozen.lower), upper.min(frozen.upper));
        if !(lower < upper && start < end) {
            let fault = format!(
                "the limits must be in order, and overlap the range from {} to {}",
                compact(frozen.lower, 12),
                compact(frozen.upper, 12)
            );
            return Self::impossible(family, parameters, (lower, upper), periodic, fault);
        }
        if self.is_integer() {
            return Self::integer(start.ceil(), end.floor());
        }
        let periodic = periodic && (start, end) == (frozen.lower, frozen.upper);
        if family.is_flat() {
            return Self::new(family, &[start, end], UNTRUNCATED, periodic);
        }
        Self::new(family, parameters, (lower.max(truncation.0), upper.min(truncation.1)), periodic)
    }

    /// Declares the two limits to be the same point, as for an angle or a phase.
    #[must_use]
    pub fn periodic(&self) -> Self {
        match self.0.frozen {
            Ok(_) => Self::new(self.0.family, &self.0.parameters, self.0.truncation, true),
            Err(_) => self.clone(),
        }
    }

    /// The value below which lies the fraction `unit` of the prior.
    ///
    /// It is always finite and within the limits for `unit` from 0 to 1.
    #[inline]
    pub fn value_at(&self, unit: f64) -> f64 {
        self.0.frozen.as_ref().map_or(f64::NAN, |frozen| frozen.value_at(unit))
    }

    /// The fraction of the prior that lies below `value`: the inverse of [`Self::value_at`].
    pub fn unit_of(&self, value: f64) -> f64 {
        self.0.frozen.as_ref().map_or(f64::NAN, |frozen| frozen.unit_of(value))
    }

    /// The natural logarithm of the normalised density; −∞ outside the limits and at NaN.
    #[inline]
    pub fn log_density(&self, value: f64) -> f64 {
        self.0.frozen.as_ref().map_or(f64::NAN, |frozen| frozen.log_density(value))
    }

    /// The lowest and highest possible values, which may be infinite.
    pub fn limits(&self) -> (f64, f64) {
        self.0.frozen.as_ref().map_or((f64::NAN, f64::NAN), |frozen| (frozen.lower, frozen.upper))
    }

    /// The derivative of [`Self::log_density`], within the limits.
    #[inline]
    pub(crate) fn log_density_slope(&self, value: f64) -> f64 {
        self.0.frozen.as_ref().map_or(f64::NAN, |frozen| frozen.log_density_slope(value))
    }

    /// What a parameter of a formula has until it is given a prior: limits that nothing reaches.
    pub(crate) fn unset(is_positive: bool) -> Self {
        let (family, limits) = UNSET[usize::from(is_positive)];
        Self::of(family, &limits)
    }

    pub(crate) fn is_unset(&self) -> bool {
        UNSET.iter().any(|(family, limits)| self.0.parameters == limits && self.0.family == *family)
    }

    pub(crate) fn is_periodic(&self) -> bool {
        self.0.periodic
    }

    pub(crate) fn is_integer(&self) -> bool {
        self.0.family == family::INTEGER
    }

    pub(crate) fn is_tabulated(&self) -> bool {
        self.0.family.is_tabulated()
    }

    /// For an integer prior, the uniform one whose values round to it. Any other is itself.
    pub(crate) fn continuous(&self) -> Self {
        let (lower, upper) = self.limits();
        match self.is_integer() {
            true => Self::uniform((lower - 0.5).next_up(), (upper + 0.5).next_down()),
            false => self.clone(),
        }
    }

    pub(crate) fn is_logarithmic(&self) -> bool {
        self.0.family.is_logarithmic()
    }

    /// The value at a coordinate, and the log density with respect to that coordinate. The
    /// coordinate is ln(value) for a logarithmic prior, and otherwise the value itself.
    #[inline]
    pub(crate) fn at_coordinate(&self, coordinate: f64) -> (f64, f64) {
        self.0
            .frozen
            .as_ref()
            .map_or((f64::NAN, f64::NAN), |frozen| frozen.at_coordinate(coordinate))
    }

    pub(crate) fn check(&self) -> Result<()> {
        match &self.0.frozen {
            Ok(_) => Ok(()),
            Err(fault) => Err(Error::model(format!("the prior {self} is impossible: {fault}"))),
        }
    }

    /// `parameters` are in the order of `family.parameters`.
    pub(super) fn of(family: Family, parameters: &[f64]) -> Self {
        Self::new(family, parameters, UNTRUNCATED, false)
    }

    pub(super) fn is_uniform(&self) -> bool {
        self.0.family == family::UNIFORM
    }

    pub(super) fn family(&self) -> Family {
        self.0.family
    }

    pub(super) fn parameters(&self) -> impl Iterator<Item = (&'static str, f64)> {
        self.0.family.parameters.iter().copied().zip(self.0.parameters.iter().copied())
    }

    /// The values of x and the densities, if it is tabulated.
    pub(super) fn table(&self) -> Option<(&[f64], &[f64])> {
        self.is_tabulated().then(|| self.0.parameters.split_at(self.0.parameters.len() / 2))
    }

    /// The limits from `with_limits`, if it has any beyond the family's own.
    pub(super) fn truncation(&self) -> Option<(f64, f64)> {
        Some(self.0.truncation).filter(|truncation| *truncation != UNTRUNCATED)
    }

    fn impossible(
        family: Family,
        parameters: &[f64],
        truncation: (f64, f64),
        periodic: bool,
        fault: String,
    ) -> Self {
        let (parameters, frozen) = (parameters.to_vec(), Err(fault));
        Self(Arc::new(PriorDefinition { family, parameters, truncation, periodic, frozen }))
    }

    fn new(family: Family, parameters: &[f64], truncation: (f64, f64), periodic: bool) -> Self {
        let frozen = family.freeze(parameters, truncation).and_then(|frozen| {
            let has_period = (frozen.upper - frozen.lower).is_finite() && !family.is_logarithmic();
            if periodic && family == family::INTEGER {
                return Err("an integer cannot be periodic".into());
            }
            if periodic && !has_period {
                return Err("a periodic prior needs two finite limits and a linear scale".into());
            }
            Ok(frozen)
        });
        Self(Arc::new(PriorDefinition {
            family,
            parameters: parameters.to_vec(),
            truncation,
            periodic,
            frozen,
        }))
    }
}

impl PartialEq for Prior {
    fn eq(&self, other: &Self) -> bool {
        let (a, b) = (&self.0, &other.0);
        (a.family, &a.parameters, a.truncation, a.periodic)
            == (b.family, &b.parameters, b.truncation, b.periodic)
    }
}

impl fmt::Display for Prior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_unset() {
            return f.write_str("no prior yet");
        }
        let PriorDefinition { family, periodic, .. } = *self.0;
        let shown = |(name, value)| match compact(value, 12) {
            number if family.is_flat() => number,
            number => format!("{name} {number}"),
        };
        let arguments = match self.table() {
            Some((x @ [first, .., last], _)) => {
                format!("{} points, {} to {}", x.len(), compact(*first, 12), compact(*last, 12))
            }
            _ => self.parameters().map(shown).join(", "),
        };
        write!(f, "{}({arguments})", family.name)?;
        if let Some((lower, upper)) = self.truncation() {
            write!(f, " from {} to {}", compact(lower, 12), compact(upper, 12))?;
        }
        if periodic { f.write_str(", periodic") } else { Ok(()) }
    }
}

impl fmt::Debug for Prior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
