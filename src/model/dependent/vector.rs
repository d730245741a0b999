//! One prior for a whole vector, and the element of it that each parameter holds.

use std::fmt;

use itertools::{Itertools, iproduct, izip};
use ndarray::Array2;

use crate::model::{Expr, Prior, param};
use crate::numeric::linalg::Cholesky;
use crate::text::compact;
use crate::{Error, Result};

/// A parameter that the earlier ones predict to within this fraction of its sigma leaves a
/// covariance that is singular but for rounding.
const MIN_OWN_SPREAD: f64 = 1e-7;
/// The most that the two halves of a matrix of correlations may differ.
const MAX_ASYMMETRY: f64 = 1e-8;

#[derive(Clone, PartialEq)]
pub(in crate::model) enum VectorPrior {
    Ordered(Prior),
    Dirichlet(Vec<f64>),
    /// The mean and the covariance.
    Normal(Vec<f64>, Array2<f64>),
}

/// One parameter's part of a [`VectorPrior`].
///
/// The elements form a ring, in which the last names the first. So they move and are renamed as ties
/// are, and a sub-model that takes one takes all.
#[derive(Clone, PartialEq)]
pub(in crate::model) struct Element {
    pub prior: ElementPrior,
    pub position: usize,
    pub length: usize,
    /// A single parameter.
    pub next: Expr,
}

#[derive(Clone, PartialEq)]
pub(in crate::model) enum ElementPrior {
    Ordered(Prior),
    Dirichlet(f64),
    /// The mean, and this element's row of the covariance up to the diagonal.
    Normal(f64, Vec<f64>),
}

/// A validated [`VectorPrior`], with its constants precomputed.
pub(in crate::model) enum VectorDistribution {
    Ordered(Prior),
    /// For each free share: the distribution of its fraction of what the earlier shares leave, and
    /// the two shapes of that.
    Simplex(Vec<(Prior, [f64; 2])>),
    Normal(Vec<f64>, Cholesky),
}

impl VectorPrior {
    /// The elements for the parameters at `paths`.
    pub fn elements(&self, paths: &[String]) -> Result<Vec<Element>> {
        let length = paths.len();
        self.distribution(length)?;
        let element = |position: usize| {
            let prior = match self {
                Self::Ordered(prior) => ElementPrior::Ordered(prior.clone()),
                Self::Dirichlet(all) => ElementPrior::Dirichlet(all[position]),
                Self::Normal(mean, covariance) => {
                    let row = (0..=position).map(|column| covariance[[position, column]]);
                    ElementPrior::Normal(mean[position], row.collect())
                }
            };
            Element { prior, position, length, next: param(&paths[(position + 1) % length]) }
        };
        Ok((0..length).map(element).collect())
    }

    /// The reverse of [`Self::elements`]. `None` unless they are parts of one prior.
    pub fn of_elements(elements: &[&Element]) -> Option<Self> {
        let (mut numbers, mut rows) = (Vec::new(), Vec::new());
        let first = &elements.first()?.prior;
        for element in elements {
            match (first, &element.prior) {
                (ElementPrior::Ordered(_), own) if own == first => {}
                (ElementPrior::Dirichlet(_), ElementPrior::Dirichlet(own)) => numbers.push(*own),
                (ElementPrior::Normal(..), ElementPrior::Normal(mean, row))
                    if row.len() == rows.len() + 1 =>
                {
                    numbers.push(*mean);
                    rows.push(row);
                }
                _ => return None,
            }
        }
        Some(match first {
            ElementPrior::Ordered(prior) => Self::Ordered(prior.clone()),
            ElementPrior::Dirichlet(_) => Self::Dirichlet(numbers),
            ElementPrior::Normal(..) => {
                let entry = |(i, j): (usize, usize)| rows[i.max(j)][i.min(j)];
                Self::Normal(numbers, Array2::from_shape_fn((rows.len(), rows.len()), entry))
            }
        })
    }

    /// Validates it for a vector of `length` parameters.
    pub fn distribution(&self, length: usize) -> Result<VectorDistribution> {
        let distribution = match self {
            Self::Ordered(_) | Self::Dirichlet(_) if length < 2 => Err(
                "it needs two parameters or more; set it on the path of a list, or on one with a `*`"
                    .into(),
            ),
            Self::Dirichlet(numbers) | Self::Normal(numbers, _) if numbers.len() != length => {
                Err(format!("it has {} elements for {length} parameters", numbers.len()))
            }
            Self::Ordered(prior) if prior.is_periodic() || prior.is_integer() => {
                Err("only a continuous prior that is not periodic can be ordered".into())
            }
            Self::Ordered(prior) => prior.check().map(|()| Ok(VectorDistribution::Ordered(prior.clone())))?,
            Self::Dirichlet(concentrations) => simplex(concentrations),
            Self::Normal(mean, covariance) => normal(mean, covariance),
        };
        distribution
            .map_err(|fault| Error::model(format!("the prior {self} is impossible: {fault}")))
    }
}

fn simplex(concentrations: &[f64]) -> Result<VectorDistribution, String> {
    if !concentrations.iter().all(|concentration| *concentration > 0.0) {
        return Err("every concentration must be above 0".into());
    }
    if concentrations.iter().sum::<f64>() > crate::model::prior::MAX_SHAPE {
        return Err("its concentrations must add up to 10,000 or less".into());
    }
    let (mut sticks, mut later) = (Vec::new(), concentrations[concentrations.len() - 1]);
    for &own in concentrations.iter().rev().skip(1) {
        let fraction = Prior::beta(own, later);
        if fraction.check().is_err() {
            return Err("its shares come closer to 0 than 64-bit numbers can resolve; raise the \
                        smallest concentrations, and keep the last at 0.3 or more"
                .into());
        }
        sticks.push((fraction, [own, later]));
        later += own;
    }
    sticks.reverse();
    Ok(VectorDistribution::Simplex(sticks))
}

fn normal(mean: &[f64], covariance: &Array2<f64>) -> Result<VectorDistribution, String> {
    let (length, (rows, columns)) = (mean.len(), covariance.dim());
    if (rows, columns) != (length, length) {
        return Err(format!("its covariance is {rows} by {columns}, for {length} means"));
    }
    if !mean.iter().chain(covariance).all(|number| number.is_finite()) {
        return Err("its mean and covariance must be finite".into());
    }
    let sigmas = covariance.diag().mapv(f64::sqrt);
    let is_asymmetric = |(i, j): (usize, usize)| {
        (covariance[[i, j]] - covariance[[j, i]]).abs() > MAX_ASYMMETRY * sigmas[i] * sigmas[j]
    };
    if iproduct!(0..length, 0..length).any(is_asymmetric) {
        return Err("its covariance must be symmetric".into());
    }
    let is_resolved = |factor: &Cholesky| {
        izip!(0.., &sigmas).all(|(i, sigma)| factor.row(i)[i] > MIN_OWN_SPREAD * sigma)
    };
    let factor = Cholesky::new(&covariance.iter().copied().collect_vec(), length);
    match factor.filter(is_resolved) {
        Some(factor) => Ok(VectorDistribution::Normal(mean.to_vec(), factor)),
        None => Err("its covariance must be positive definite: no variance may be 0 or less, and \
                     no parameter may follow exactly from the others"
            .into()),
    }
}

/// The tie of a simplex's last share. It subtracts in the order that the density does, so the two
/// agree on whether anything is left.
pub(in crate::model) fn remainder_tie(free_shares: &[String]) -> Expr {
    free_shares.iter().fold(Expr::from(1.0), |rest, path| rest - param(path))
}

impl Element {
    /// Whether it is the last share of a simplex, which is not free.
    pub fn is_remainder(&self) -> bool {
        matches!(self.prior, ElementPrior::Dirichlet(_)) && self.position + 1 == self.length
    }
}

impl fmt::Display for VectorPrior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ordered(prior) => write!(f, "ordered({prior})"),
            Self::Dirichlet(all) => write!(f, "dirichlet of {}", all.len()),
            Self::Normal(mean, _) => write!(f, "multivariate_normal of {}", mean.len()),
        }
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.prior {
            ElementPrior::Ordered(prior) => write!(f, "ordered({prior})"),
            ElementPrior::Dirichlet(own) => {
                write!(f, "dirichlet(concentration {})", compact(*own, 12))
            }
            ElementPrior::Normal(mean, row) => {
                let sigma = compact(row.last().map_or(f64::NAN, |variance| variance.sqrt()), 6);
                write!(f, "multivariate_normal(mean {}, sigma {sigma})", compact(*mean, 12))
            }
        }?;
        write!(f, ", one of {}", self.length)
    }
}
