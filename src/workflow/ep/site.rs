//! A dataset's Gaussian stand-in, and its exact integral over the parents.

use itertools::izip;

use super::quadratic::Quadratic;
use crate::numeric::linalg::{Cholesky, dot};
use crate::numeric::square::Square;

/// The furthest, in its own sigma, that a site may peak from the dataset's posterior. A site that is
/// nearly a straight slope would promise a wide parent a likelihood without bound.
const FURTHEST_PEAK: f64 = 5.0;

/// Which populations and shared parameters the axes of a site are, in that order.
#[derive(Default)]
pub(super) struct Axes {
    pub drawn: Vec<usize>,
    pub shared: Vec<usize>,
}

/// One value of everything that belongs to no dataset.
#[derive(Default)]
pub(super) struct GlobalPoint {
    /// On their charts.
    pub shared: Vec<f64>,
    /// The mean and sigma of each parent.
    pub parents: Vec<[f64; 2]>,
}

/// Gives a site a peak along its drawn axes, whose tilted sigmas these are, so that its integral over
/// any parent is bounded. Returns the precision that this took, relative to the tilted one.
pub(super) fn bounded(site: &Quadratic, sigmas: &[f64]) -> Option<(Quadratic, f64)> {
    let count = sigmas.len();
    site.stiffened(sigmas, &|site| {
        site.precision.corner(count).factor().is_some_and(|factor| {
            let mut pull = site.gradient[..count].to_vec();
            factor.solve(&mut pull);
            dot(&pull, &pull) <= FURTHEST_PEAK * FURTHEST_PEAK
        })
    })
}

/// Keeps a cavity from being much wider than its populations, whose scatters these are, or than the
/// priors of its shared parameters.
///
/// In the heavy tail of a parent of unknown sigma, a cavity is nearly a straight slope. That would
/// outweigh the tail of a robust likelihood, and throw the dataset to the limit of its prior.
pub(super) fn confined(cavity: &Quadratic, scatters: &[f64]) -> Option<Quadratic> {
    let (count, dim) = (scatters.len(), cavity.dim());
    let scale = |axis: usize| scatters.get(axis).copied().unwrap_or(1.0);
    let exceeds = |cavity: &Quadratic, axes: usize, share: f64| {
        let mut excess = cavity.precision.corner(axes);
        (0..axes).for_each(|axis| excess[[axis, axis]] -= share / scale(axis).powi(2));
        excess.factor().is_some()
    };
    let (cavity, _) = cavity.stiffened(scatters, &|cavity| exceeds(cavity, count, 0.5))?;
    let shared_alone = [vec![f64::INFINITY; count], vec![1.0; dim - count]].concat();
    cavity.stiffened(&shared_alone, &|cavity| exceeds(cavity, dim, 0.25)).map(|(cavity, _)| cavity)
}

/// The Gaussian of a dataset's drawn values, given its site and a global point. It is reused from one
/// dataset to the next, so that it allocates nothing.
#[derive(Default)]
pub(super) struct Conditional {
    /// Its mean and then the shared coordinates, from the site's origin.
    pub offset: Vec<f64>,
    precision: Vec<f64>,
    factor: Cholesky,
}

impl Conditional {
    /// Conditions on the point, and returns the log of the integral of the site times the parents.
    pub fn integrate(&mut self, site: &Quadratic, axes: &Axes, point: &GlobalPoint) -> f64 {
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
            let stiffness = (sigma * sigma).recip();
            self.precision.extend(own);
            self.precision[i * count + i] += stiffness;
            drawn[i] = site.gradient[i] - dot(cross, shared) + stiffness * (mean - site.origin[i]);
        }
        if !self.factor.refactor(&self.precision, count) {
            return f64::NEG_INFINITY;
        }
        self.factor.solve(drawn);
        self.factor.solve_transposed(drawn);

        // The height at the peak times the width. Nothing cancels, however narrow either Gaussian is.
        let (mut misfit, mut narrowing) = (0.0, 1.0);
        for (i, [mean, sigma]) in parents() {
            misfit += ((drawn[i] - (mean - site.origin[i])) / sigma).powi(2);
            narrowing *= self.factor.row(i)[i] * sigma;
        }
        site.at_offset(&self.offset) - 0.5 * misfit - f64::ln(narrowing)
    }

    pub fn covariance(&self, axes: &Axes) -> Square {
        Square::inverse_from(&self.factor, axes.drawn.len())
    }
}

/// Whether the shared parameters' priors and these sites have a peak, with the parents at this point.
pub(super) fn is_proper<'a>(
    sites: impl Iterator<Item = (&'a Quadratic, &'a Axes)>,
    point: &GlobalPoint,
) -> bool {
    let mut total = Square::from_fn(point.shared.len(), &|i, j| f64::from(i == j));
    let mut conditional = Conditional::default();
    for (site, axes) in sites {
        if !conditional.integrate(site, axes, point).is_finite() {
            return false;
        }
        let count = axes.drawn.len();
        // Integrating out the drawn values takes this much from the precision of the shared ones.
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
