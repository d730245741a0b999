//! A median with its interval.

use std::borrow::Borrow;
use std::fmt;

use super::marginal::{self, NEGLIGIBLE_SHARE, WeightedCdf};
use crate::error::{Error, Result};
use crate::text::{Rounded, compact};

/// With fewer effective samples, medians and errors cannot be used.
pub(super) const MIN_USABLE_ESS: f64 = 10.0;

/// A value with its uncertainty: the median of a quantity and the limits of an interval. The
/// interval is central, unless it comes from [`Samples::hdi`](super::Samples::hdi).
///
/// It displays as `50.09 ± 0.14`, with digits chosen by the uncertainty. An error that is 0 only for
/// want of samples displays as `± ?`. A highest-density interval displays as
/// `0.69 (95% HDI 0.00 to 3.00)`.
///
/// ```
/// use autofit::prelude::*;
///
/// let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
/// let result = Lbfgs::new().seed(1).fit(&Model::<Gaussian>::new(), &analysis)?;
///
/// let centre = result.samples().estimate("centre", 3.0)?;
/// assert!(centre.lower() < 50.0 && 50.0 < centre.upper());
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    median: f64,
    lower: f64,
    upper: f64,
    is_laplace: bool,
    is_unresolved: bool,
    /// The share of the weight within a highest-density interval.
    hdi_share: Option<f64>,
}

impl Estimate {
    /// An estimate from a median and the two limits (not the errors) of its interval.
    pub fn new(median: f64, lower: f64, upper: f64) -> Self {
        Self { median, lower, upper, is_laplace: false, is_unresolved: false, hdi_share: None }
    }

    pub(super) fn with_laplace(self, is_laplace: bool) -> Self {
        Self { is_laplace, ..self }
    }

    pub(super) fn with_hdi_share(self, share: f64) -> Self {
        Self { hdi_share: Some(share), ..self }
    }

    /// Marks the errors as unknown if one is 0 and the effective sample size is too small. Not for
    /// fixed quantities.
    pub(super) fn with_effective_size(self, ess: f64) -> Self {
        let is_collapsed = self.lower == self.median || self.median == self.upper;
        Self { is_unresolved: is_collapsed && ess < MIN_USABLE_ESS, ..self }
    }

    pub(super) fn is_unresolved(&self) -> bool {
        self.is_unresolved
    }

    /// The value with half of the weight on each side.
    pub fn median(&self) -> f64 {
        self.median
    }

    /// The lower limit of the interval.
    pub fn lower(&self) -> f64 {
        self.lower
    }

    /// The upper limit of the interval.
    pub fn upper(&self) -> f64 {
        self.upper
    }

    /// The distances from the median down to the lower limit and up to the upper one.
    pub fn errors(&self) -> (f64, f64) {
        // A value fixed at infinity has no error either.
        let gap = |low: f64, high: f64| if low == high { 0.0 } else { high - low };
        (gap(self.lower, self.median), gap(self.median, self.upper))
    }

    /// Whether it comes from a Gaussian approximation at the best fit, not from the posterior.
    pub fn is_laplace(&self) -> bool {
        self.is_laplace
    }

    /// The median and the two limits, with digits chosen by the interval's width.
    pub(super) fn rounded_limits(&self) -> [String; 3] {
        if self.is_unresolved {
            return [compact(self.median, 3), "?".into(), "?".into()];
        }
        let error = (self.upper - self.lower) / 4.0;
        let rounded = Rounded::new(self.median, error, error);
        [self.median, self.lower, self.upper].map(|value| rounded.format_like(value))
    }

    pub(crate) fn rounded(&self) -> Rounded {
        if self.is_unresolved {
            let mut rounded = Rounded::new(self.median, 0.0, 0.0);
            rounded.value = compact(self.median, 3);
            (rounded.minus, rounded.plus) = ("?".into(), "?".into());
            return rounded;
        }
        let (minus, plus) = self.errors();
        Rounded::new(self.median, minus, plus)
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mark = if self.is_laplace { " (Laplace)" } else { "" };
        let Some(share) = self.hdi_share else { return write!(f, "{}{mark}", self.rounded()) };
        let [median, lower, upper] = self.rounded_limits();
        write!(f, "{median} ({}% HDI {lower} to {upper}){mark}", compact(100.0 * share, 8))
    }
}

/// The median and the `sigma` interval of any list of values, each with its weight.
///
/// ```
/// use autofit::marginalize;
///
/// let estimate = marginalize([3.0, 1.0, 2.0, 99.0], 1.0, [1.0, 1.0, 2.0, 0.0])?;
/// assert_eq!((estimate.lower(), estimate.median(), estimate.upper()), (1.0, 2.0, 3.0));
/// # Ok::<(), autofit::Error>(())
/// ```
///
/// # Errors
/// If the lists differ in length, a weight is negative or not finite, values that carry weight are
/// NaN, or `sigma` is negative or beyond the reach of so few values.
pub fn marginalize(
    values: impl IntoIterator<Item = impl Borrow<f64>>,
    sigma: f64,
    weights: impl IntoIterator<Item = impl Borrow<f64>>,
) -> Result<Estimate> {
    let values: Vec<f64> = values.into_iter().map(|value| *value.borrow()).collect();
    let weights: Vec<f64> = weights.into_iter().map(|weight| *weight.borrow()).collect();
    estimate(&values, sigma, &weights)
}

pub(super) fn estimate(values: &[f64], sigma: f64, weights: &[f64]) -> Result<Estimate> {
    if values.len() != weights.len() {
        return Err(Error::data(format!(
            "there are {} values and {} weights: give one weight for each value",
            values.len(),
            weights.len()
        )));
    }
    let weights = marginal::normalized(weights)?;
    check_defined("the quantity", values, &weights)?;
    let marginal = WeightedCdf::new(values, &weights);
    marginal.check_sigma(&weights, sigma)?;
    let [lower, upper] = marginal.interval(sigma);
    Ok(Estimate::new(marginal.quantile(0.5), lower, upper))
}

pub(super) fn check_defined(name: &str, values: &[f64], weights: &[f64]) -> Result<()> {
    let share = marginal::nan_share(values, weights);
    if share <= NEGLIGIBLE_SHARE {
        return Ok(());
    }
    Err(Error::data(format!(
        "{name} is NaN on {}% of the posterior, so it has no median or errors. Give it a value \
         everywhere, or call `marginalize` with a weight of 0 where it has none.",
        compact(100.0 * share, 3)
    )))
}

/// A log evidence, or a difference of two, with its error. With none it is marked as rough.
pub(crate) fn evidence_text(value: f64, error: Option<f64>) -> String {
    match error {
        None if value.is_finite() => format!("≈ {value:.1}"),
        _ => with_error(value, error),
    }
}

/// A logarithm with its error if that is known.
pub(crate) fn with_error(value: f64, error: Option<f64>) -> String {
    match error {
        Some(error) if error > 0.0 => Rounded::new(value, error, error).to_string(),
        _ if value.is_finite() => format!("{value:.2}"),
        _ => compact(value, 1),
    }
}
