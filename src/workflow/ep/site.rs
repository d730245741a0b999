//! Site approximations: their regularisation, and their exact integrals over the parents.

use itertools::izip;

use super::gaussian::NaturalGaussian;
use crate::numeric::linalg::{Cholesky, dot};
use crate::numeric::square::SquareMatrix;

/// The furthest that a site's peak may lie from the tilted mean, in units of the site's sigma. A
/// site that is nearly linear in the log would give a wide parent an unbounded likelihood.
const MAX_PEAK_DISTANCE: f64 = 5.0;

/// The axes of a site: first its populations, then its shared parameters, each by index.
#[derive(Default)]
pub(super) struct SiteAxes {
    pub drawn: Vec<usize>,
    pub shared: Vec<usize>,
}

/// One value of all the global parameters.
#[derive(Default)]
pub(super) struct GlobalPoint {
    /// In transformed coordinates.
    pub shared: Vec<f64>,
    /// The mean and sigma of each parent.
    pub parents: Vec<[f64; 2]>,
}

/// Adds precision along a site's drawn axes until it has a peak, so that its integral over any
/// parent is bounded. `sigmas` are the tilted sigmas of those axes. Also returns the added
/// precision, relative to the tilted precision.
pub(super) fn regularise(site: &NaturalGaussian, sigmas: &[f64]) -> Option<(NaturalGaussian, f64)> {
    let count = sigmas.len();
    site.with_added_precision(sigmas, &|site| {
        site.precision.corner(count).factor().is_some_and(|factor| {
            let mut whitened_gradient = site.gradient[..count].to_vec();
            factor.solve(&mut whitened_gradient);
            dot(&whitened_gradient, &whitened_gradient) <= MAX_PEAK_DISTANCE * MAX_PEAK_DISTANCE
        })
    })
}

/// Caps a cavity's variance near that of its populations, whose predictive sigmas are given, and
/// near that of the priors of its shared parameters.
///
/// In the heavy tail of a parent of unknown sigma, the log of a cavity is nearly linear. It would
/// outweigh the tail of a robust likelihood, and push the dataset's parameter to the limit of its
/// prior.
pub(super) fn cap_cavity_variance(
    cavity: &NaturalGaussian,
    predictive_sigmas: &[f64],
) -> Option<NaturalGaussian> {
    let (count, dim) = (predictive_sigmas.len(), cavity.dim());
    let scale = |axis: usize| predictive_sigmas.get(axis).copied().unwrap_or(1.0);
    let exceeds = |cavity: &NaturalGaussian, axes: usize, fraction: f64| {
        let mut excess = cavity.precision.corner(axes);
        (0..axes).for_each(|axis| excess[[axis, axis]] -= fraction / scale(axis).powi(2));
        excess.factor().is_some()
    };
    let (cavity, _) =
        cavity.with_added_precision(predictive_sigmas, &|cavity| exceeds(cavity, count, 0.5))?;
    let shared_alone = [vec![f64::INFINITY; count], vec![1.0; dim - count]].concat();
    cavity
        .with_added_precision(&shared_alone, &|cavity| exceeds(cavity, dim, 0.25))
        .map(|(cavity, _)| cavity)
}

/// The Gaussian of a dataset's drawn values, given its site and a global point. It is reused from one
/// dataset to the next, so that it allocates nothing.
#[derive(Default)]
pub(super) struct ConditionalGaussian {
    /// The conditional mean and then the shared coordinates, as offsets from the origin of the
    /// site.
    pub offset: Vec<f64>,
    precision: Vec<f64>,
    factor: Cholesky,
}

impl ConditionalGaussian {
    /// Conditions on the point, and returns the log of the integral of the site times the parents.
    pub fn integrate(
        &mut self,
        site: &NaturalGaussian,
        axes: &SiteAxes,
        point: &GlobalPoint,
    ) -> f64 {
        let count = axes.drawn.len();
        let parents = || axes.drawn.iter().map(|population| point.parents[*population]).enumerate();
        self.offset.clear();
        self.offset.resize(count, 0.0);
        let shared =
            izip!(&axes.shared, count..).map(|(at, axis)| point.shared[*at] - site.origin[axis]);
        self.offset.extend(shared);

        let (drawn, shared) = self.offset.split_at_mut(count);
        self.precision.clear();
        for (i, [mean, sigma]) in parents() {
            let (own, cross) = site.precision.row(i).split_at(count);
            let parent_precision = (sigma * sigma).recip();
            self.precision.extend(own);
            self.precision[i * count + i] += parent_precision;
            drawn[i] =
                site.gradient[i] - dot(cross, shared) + parent_precision * (mean - site.origin[i]);
        }
        if !self.factor.refactor(&self.precision, count) {
            return f64::NEG_INFINITY;
        }
        self.factor.solve(drawn);
        self.factor.solve_transposed(drawn);

        // The integral is the peak value times the width. This form has no cancellation, however
        // narrow either Gaussian is.
        let (mut chi_squared, mut width_ratio) = (0.0, 1.0);
        for (i, [mean, sigma]) in parents() {
            chi_squared += ((drawn[i] - (mean - site.origin[i])) / sigma).powi(2);
            width_ratio *= self.factor.row(i)[i] * sigma;
        }
        site.at_offset(&self.offset) - 0.5 * chi_squared - f64::ln(width_ratio)
    }

    pub fn covariance(&self, axes: &SiteAxes) -> SquareMatrix {
        SquareMatrix::inverse_from(&self.factor, axes.drawn.len())
    }
}

/// Whether the posterior of the shared parameters has a positive definite precision under these
/// sites, with the parents fixed at this point.
pub(super) fn is_proper<'a>(
    sites: impl Iterator<Item = (&'a NaturalGaussian, &'a SiteAxes)>,
    point: &GlobalPoint,
) -> bool {
    let mut total = SquareMatrix::from_fn(point.shared.len(), &|i, j| f64::from(i == j));
    let mut conditional = ConditionalGaussian::default();
    for (site, axes) in sites {
        if !conditional.integrate(site, axes, point).is_finite() {
            return false;
        }
        let count = axes.drawn.len();
        // Integrating out the drawn values leaves the Schur complement as the precision of the
        // shared ones.
        let whitened = |axis: usize| {
            let mut cross = site.precision.row(axis)[..count].to_vec();
            conditional.factor.solve(&mut cross);
            cross
        };
        for (i, row) in izip!(count.., &axes.shared) {
            for (j, column) in izip!(count.., &axes.shared) {
                total[[*row, *column]] += site.precision[[i, j]] - dot(&whitened(i), &whitened(j));
            }
        }
    }
    total.factor().is_some()
}
