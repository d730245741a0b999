//! Priors that depend on other parameters, as a model states them. `plan::dependents` evaluates them.

mod conditional;
mod family;
mod link;
mod vector;

use std::borrow::Borrow;
use std::fmt;

use ndarray::Array2;

pub(super) use conditional::Conditional;
pub(super) use family::ConditionalFamily;
pub(super) use link::{Link, log_logistic};
pub(super) use vector::{Element, ElementPrior, VectorDistribution, VectorPrior, remainder_tie};

use super::{Expr, Prior};
use crate::{Error, Result};

/// A prior that depends on other parameters. Give it to [`Model::set`](super::Model::set).
///
/// It is of one of two kinds:
/// - A distribution whose arguments are numbers or expressions, for a hierarchical model. Paths and
///   `*` in them are matched as in a tie. A point at which an argument is impossible is cut from
///   the prior, as if by an assertion.
/// - One distribution for a whole vector: [`ordered`](Self::ordered),
///   [`dirichlet`](Self::dirichlet) or [`multivariate_normal`](Self::multivariate_normal). The
///   vector is the parameters under the path, or the single parameters that a `*` matches.
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone, Debug)]
/// struct Schools {
///     #[prior(gaussian(0, 5))] mu: f64,
///     #[prior(half_cauchy(5))] tau: f64,
///     theta: [f64; 8],
/// }
///
/// let mut model = Model::<Schools>::new();
/// model.set("theta", DependentPrior::gaussian(param("mu"), param("tau")).non_centred())?;
/// assert_eq!(model.total_free_parameters(), 10);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, PartialEq)]
#[must_use]
pub struct DependentPrior(Box<Dependence>);

#[derive(Clone, PartialEq)]
pub(super) enum Dependence {
    Conditional(Conditional),
    /// As the user gives it. A tree holds its elements instead.
    Vector(VectorPrior),
    Element(Element),
    /// Why a model must refuse it.
    Impossible(String),
}

impl DependentPrior {
    /// As [`Prior::gaussian`].
    pub fn gaussian(mean: impl Into<Expr>, sigma: impl Into<Expr>) -> Self {
        Self::conditional(ConditionalFamily::Gaussian, vec![mean.into(), sigma.into()])
    }

    /// As [`Prior::log_gaussian`].
    pub fn log_gaussian(mean: impl Into<Expr>, sigma: impl Into<Expr>) -> Self {
        Self::conditional(ConditionalFamily::LogGaussian, vec![mean.into(), sigma.into()])
    }

    /// As [`Prior::student_t`].
    pub fn student_t(
        freedom: impl Into<Expr>,
        location: impl Into<Expr>,
        scale: impl Into<Expr>,
    ) -> Self {
        let arguments = vec![freedom.into(), location.into(), scale.into()];
        Self::conditional(ConditionalFamily::StudentT, arguments)
    }

    /// As [`Prior::cauchy`].
    pub fn cauchy(location: impl Into<Expr>, scale: impl Into<Expr>) -> Self {
        Self::conditional(ConditionalFamily::Cauchy, vec![location.into(), scale.into()])
    }

    /// As [`Prior::half_normal`].
    pub fn half_normal(sigma: impl Into<Expr>) -> Self {
        Self::conditional(ConditionalFamily::HalfNormal, vec![sigma.into()])
    }

    /// As [`Prior::half_cauchy`].
    pub fn half_cauchy(scale: impl Into<Expr>) -> Self {
        Self::conditional(ConditionalFamily::HalfCauchy, vec![scale.into()])
    }

    /// As [`Prior::exponential`].
    pub fn exponential(rate: impl Into<Expr>) -> Self {
        Self::conditional(ConditionalFamily::Exponential, vec![rate.into()])
    }

    /// As [`Prior::gamma`].
    pub fn gamma(shape: impl Into<Expr>, rate: impl Into<Expr>) -> Self {
        Self::conditional(ConditionalFamily::Gamma, vec![shape.into(), rate.into()])
    }

    /// As [`Prior::inverse_gamma`].
    pub fn inverse_gamma(shape: impl Into<Expr>, scale: impl Into<Expr>) -> Self {
        Self::conditional(ConditionalFamily::InverseGamma, vec![shape.into(), scale.into()])
    }

    /// As [`Prior::beta`].
    pub fn beta(a: impl Into<Expr>, b: impl Into<Expr>) -> Self {
        Self::conditional(ConditionalFamily::Beta, vec![a.into(), b.into()])
    }

    /// Makes a gradient sampler move in the parameter's offset from its location, in units of its
    /// scale. The model, its paths and its posterior stay the same.
    ///
    /// Choose this when the data measure each parameter no better than the scale does: the
    /// posterior is then a funnel, in which trajectories diverge. A model refuses it for `beta` and
    /// for the priors of vectors.
    pub fn non_centred(self) -> Self {
        match *self.0 {
            Dependence::Conditional(own) if own.family != ConditionalFamily::Beta => {
                Dependence::Conditional(Conditional { is_centred: false, ..own }).into()
            }
            Dependence::Impossible(_) => self,
            _ => Dependence::Impossible(format!(
                "the prior {self} has no location or scale that depends on other parameters; \
                 leave out `non_centred`"
            ))
            .into(),
        }
    }

    /// A vector in rising order: independent draws from `prior`, sorted.
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// let mut model = Model::<[Gaussian; 3]>::new();
    /// model.set("*.centre", DependentPrior::ordered(Prior::uniform(0.0, 100.0)))?;
    /// # Ok::<(), autofit::Error>(())
    /// ```
    pub fn ordered(prior: Prior) -> Self {
        Dependence::Vector(VectorPrior::Ordered(prior)).into()
    }

    /// A simplex: positive shares that add up to 1, with one concentration for each. With all
    /// concentrations 1, every such vector is equally likely.
    ///
    /// The last share is not free, but tied to 1 minus the others.
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// let mut model = Model::<[f64; 3]>::new();
    /// model.set("", DependentPrior::dirichlet([1.0; 3]))?;
    /// assert_eq!(model.instance_from_vector(&[0.5, 0.25])?, [0.5, 0.25, 0.25]);
    /// # Ok::<(), autofit::Error>(())
    /// ```
    pub fn dirichlet(concentrations: impl IntoIterator<Item = impl Borrow<f64>>) -> Self {
        Dependence::Vector(VectorPrior::Dirichlet(numbers(concentrations))).into()
    }

    /// Correlated Gaussians. The covariance is symmetric and positive definite.
    pub fn multivariate_normal(
        mean: impl IntoIterator<Item = impl Borrow<f64>>,
        covariance: &Array2<f64>,
    ) -> Self {
        Dependence::Vector(VectorPrior::Normal(numbers(mean), covariance.clone())).into()
    }

    pub(super) fn dependence(&self) -> &Dependence {
        &self.0
    }

    /// The checks that need no tree.
    pub(super) fn check(&self) -> Result<()> {
        match self.dependence() {
            Dependence::Conditional(conditional) => conditional.check(&|argument| {
                argument.paths().next().is_none().then(|| argument.constant_value())
            }),
            Dependence::Impossible(fault) => Err(Error::model(fault)),
            Dependence::Vector(_) => Err(Error::model(format!(
                "the prior {self} is for several parameters; `set` it on the path that holds them"
            ))),
            Dependence::Element(_) => Ok(()),
        }
    }

    pub(super) fn renamed(&self, rename: &mut dyn FnMut(&str) -> String) -> Self {
        let mut renamed = self.clone();
        match &mut *renamed.0 {
            Dependence::Conditional(Conditional { arguments, .. }) => {
                arguments
                    .iter_mut()
                    .for_each(|argument| *argument = argument.renamed(&mut *rename));
            }
            Dependence::Element(Element { next, .. }) => *next = next.renamed(rename),
            Dependence::Vector(_) | Dependence::Impossible(_) => {}
        }
        renamed
    }

    fn conditional(family: ConditionalFamily, arguments: Vec<Expr>) -> Self {
        Dependence::Conditional(Conditional { family, arguments, is_centred: true }).into()
    }
}

/// More numbers than any model has parameters are not read.
fn numbers(source: impl IntoIterator<Item = impl Borrow<f64>>) -> Vec<f64> {
    const MOST: usize = 2_000_000;
    source.into_iter().take(MOST).map(|number| *number.borrow()).collect()
}

impl From<Dependence> for DependentPrior {
    fn from(dependence: Dependence) -> Self {
        Self(Box::new(dependence))
    }
}

impl fmt::Display for DependentPrior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.dependence() {
            Dependence::Conditional(conditional) => conditional.fmt(f),
            Dependence::Vector(vector) => vector.fmt(f),
            Dependence::Element(element) => element.fmt(f),
            Dependence::Impossible(fault) => write!(f, "impossible: {fault}"),
        }
    }
}

impl fmt::Debug for DependentPrior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
