//! The constructors of priors beyond the uniform and Gaussian ones.

use std::borrow::Borrow;

use super::table::MAX_POINTS;
use super::{Family, Prior, UNTRUNCATED, family};

impl Prior {
    /// The positive half of a normal distribution about 0.
    pub fn half_normal(sigma: f64) -> Self {
        Self::gaussian(0.0, sigma).with_limits(0.0, f64::INFINITY)
    }

    /// A Cauchy, or Lorentzian, distribution. `scale` is its half width at half maximum.
    pub fn cauchy(location: f64, scale: f64) -> Self {
        Self::named("cauchy", &[location, scale])
    }

    /// The positive half of a Cauchy distribution about 0. `scale` is its median.
    pub fn half_cauchy(scale: f64) -> Self {
        Self::cauchy(0.0, scale).with_limits(0.0, f64::INFINITY)
    }

    /// Student's t distribution. The degrees of freedom come first, as they do in Stan.
    pub fn student_t(freedom: f64, location: f64, scale: f64) -> Self {
        Self::named("students_t", &[location, scale, freedom])
    }

    /// An exponential distribution, whose mean is 1 / `rate`.
    pub fn exponential(rate: f64) -> Self {
        Self::named("exponential", &[rate])
    }

    /// A gamma distribution, whose mean is `shape` / `rate`.
    pub fn gamma(shape: f64, rate: f64) -> Self {
        Self::named("gamma", &[shape, rate])
    }

    /// A value whose reciprocal has the prior `gamma(shape, scale)`.
    pub fn inverse_gamma(shape: f64, scale: f64) -> Self {
        Self::named("inverse_gamma", &[shape, scale])
    }

    /// A beta distribution from 0 to 1, whose mean is `a` / (`a` + `b`).
    pub fn beta(a: f64, b: f64) -> Self {
        Self::named("beta", &[a, b])
    }

    /// Equal probability for each whole number from `lower` to `upper`, both included.
    ///
    /// The field is still an `f64` or a `Real`. [`Self::log_density`] gives the log of a number's
    /// probability. The limits lie within ±10⁹.
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// let die = Prior::integer(1.0, 6.0);
    /// assert_eq!((die.value_at(0.4), die.log_density(2.5)), (3.0, f64::NEG_INFINITY));
    /// ```
    pub fn integer(lower: f64, upper: f64) -> Self {
        Self::of(family::INTEGER, &[lower, upper])
    }

    /// A density that is given at from 2 to 10,000 rising values of `x`, is linear between them,
    /// and is 0 beyond them. It need not be normalised.
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// let triangle = Prior::tabulated([0.0, 1.0, 2.0], [0.0, 7.0, 0.0]);
    /// assert_eq!(triangle.value_at(0.125), 0.5);
    /// ```
    pub fn tabulated(
        x: impl IntoIterator<Item = impl Borrow<f64>>,
        density: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Self {
        // One point too many is enough to be refused.
        let x = Vec::from_iter(x.into_iter().take(MAX_POINTS + 1).map(|x| *x.borrow()));
        let density = density.into_iter().take(MAX_POINTS + 1).map(|density| *density.borrow());
        Self::of_table(&x, &Vec::from_iter(density))
    }

    fn of_table(x: &[f64], density: &[f64]) -> Self {
        if x.len() == density.len() {
            return Self::of(family::TABULATED, &[x, density].concat());
        }
        let fault = format!("it has {} values of x, but {} densities", x.len(), density.len());
        Self::impossible(family::TABULATED, &[x, x].concat(), UNTRUNCATED, false, fault)
    }

    fn named(family: &str, parameters: &[f64]) -> Self {
        Self::of(Family::named(family).expect("it is in the table"), parameters)
    }
}
