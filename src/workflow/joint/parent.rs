//! The distribution that a parameter of each dataset is drawn from.

use std::f64::consts::FRAC_1_SQRT_2;
use std::fmt;

use statrs::consts::LN_SQRT_2PI;
use statrs::function::erf::erfc;

use crate::error::{Error, Result};
use crate::model::{Assignment, Expr};
use crate::numeric::random::Rng;

/// The population of a hierarchical model, from which [`Joint::draw_from`](crate::Joint::draw_from)
/// draws a parameter of each dataset. Its mean and sigma are each a prior or a fixed number.
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone)]
/// struct Level { #[prior(uniform(0.0, 10.0))] height: f64 }
///
/// let mut joint = Joint::new();
/// for (name, measured) in [("a", 4.0), ("b", 5.0), ("c", 6.0)] {
///     let analysis = move |level: &Level| -2.0 * (level.height - measured).powi(2);
///     joint.add(name, &Model::<Level>::new(), analysis)?;
/// }
/// joint.draw_from("height", Parent::gaussian(Prior::uniform(0.0, 10.0), 1.0))?;
///
/// let samples = Lbfgs::new().seed(1).fit_joint(&joint)?.samples();
/// assert!((samples.median_pdf().get("height.mean")? - 5.0).abs() < 0.1);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Parent {
    pub(in crate::workflow) mean: Assignment,
    pub(in crate::workflow) sigma: Assignment,
    is_logarithmic: bool,
    pub(super) is_centred: bool,
}

impl Parent {
    /// The values are normally distributed.
    pub fn gaussian(mean: impl Into<Assignment>, sigma: impl Into<Assignment>) -> Self {
        Self { mean: mean.into(), sigma: sigma.into(), is_logarithmic: false, is_centred: true }
    }

    /// The values are positive, and their natural logarithms have this mean and sigma.
    pub fn log_gaussian(mean: impl Into<Assignment>, sigma: impl Into<Assignment>) -> Self {
        Self { is_logarithmic: true, ..Self::gaussian(mean, sigma) }
    }

    /// Makes a joint fit search over each value's offset from the mean, in units of sigma.
    ///
    /// The posterior is the same. Choose this when each dataset's own error is as large as the
    /// parent's sigma: searching over the values themselves then leads into a narrow funnel.
    pub fn non_centred(self) -> Self {
        Self { is_centred: false, ..self }
    }

    /// The same parent, with its mean and sigma each a valid prior or a fixed value.
    pub(super) fn checked(self) -> Result<Self> {
        let (mean, sigma) = (self.mean.for_parameter()?, self.sigma.for_parameter()?);
        let is_positive = match (&mean, &sigma) {
            (Assignment::Tied(_) | Assignment::Dependent(_), _)
            | (_, Assignment::Tied(_) | Assignment::Dependent(_) | Assignment::Setting(_)) => {
                return Err(Error::model("a parent's mean and sigma are each a prior or a number"));
            }
            (_, Assignment::Free(prior)) => prior.limits().0 >= 0.0,
            (_, Assignment::Fixed(sigma)) => *sigma > 0.0,
        };
        if !is_positive {
            let fault = format!("a parent's sigma must stay above 0, which {sigma} does not");
            return Err(Error::model(fault));
        }
        Ok(Self { mean, sigma, ..self })
    }

    /// Draws one value, with the mean and sigma drawn from their priors. The value is not
    /// truncated.
    pub(super) fn draw(&self, rng: &mut Rng) -> f64 {
        let [mean, sigma] = [&self.mean, &self.sigma].map(|part| match part {
            Assignment::Free(prior) => prior.value_at(rng.uniform()),
            Assignment::Fixed(value) => *value,
            _ => unreachable!("it was checked"),
        });
        self.value(mean + sigma * rng.normal())
    }

    /// Maps a value to the coordinate in which the parent is Gaussian. Values outside its support
    /// map to −∞.
    #[inline]
    pub(in crate::workflow) fn coordinate(&self, value: f64) -> f64 {
        if self.is_logarithmic { value.max(0.0).ln() } else { value }
    }

    pub(in crate::workflow) fn value(&self, coordinate: f64) -> f64 {
        if self.is_logarithmic { coordinate.exp() } else { coordinate }
    }

    pub(super) fn tie(&self, coordinate: Expr) -> Expr {
        if self.is_logarithmic { coordinate.exp() } else { coordinate }
    }

    /// ln d(value)/d(coordinate)
    #[inline]
    pub(in crate::workflow) fn log_jacobian(&self, coordinate: f64) -> f64 {
        if self.is_logarithmic { coordinate } else { 0.0 }
    }

    pub(super) fn family(&self) -> &'static str {
        if self.is_logarithmic { "log_gaussian" } else { "gaussian" }
    }
}

impl fmt::Display for Parent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}(mean {}, sigma {})", self.family(), self.mean, self.sigma)
    }
}

#[inline]
pub(in crate::workflow) fn log_normal(value: f64, mean: f64, sigma: f64) -> f64 {
    -0.5 * ((value - mean) / sigma).powi(2) - sigma.ln() - LN_SQRT_2PI
}

/// The log of the probability mass of a normal distribution between two limits.
///
/// It is part of a joint fit's likelihood, which a stored fit checks to 12 digits. So it must keep
/// the `erfc` of statrs, which differs from that of `numeric::normal` in the eleventh.
pub(in crate::workflow) fn log_normal_mass((low, high): (f64, f64), mean: f64, sigma: f64) -> f64 {
    let (low, high) = ((low - mean) / sigma, (high - mean) / sigma);
    // Reflect into the upper tail, where `erfc` keeps its precision.
    let (near, far) = if low > -high { (low, high) } else { (-high, -low) };
    (0.5 * (erfc(near * FRAC_1_SQRT_2) - erfc(far * FRAC_1_SQRT_2))).ln()
}
