//! Divides points into groups that are each about Gaussian: separate modes, or segments of a curve.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::shear::{self, Refit, Shear};
use crate::numeric::linalg::{
    Cholesky, dot, leading_eigenvector, mean_and_cholesky, vectorised_dot,
};
use crate::numeric::order::sort_by_number;
use crate::search::bounds::OtsuThreshold;

/// A split must raise the mean log density of its points by this much, after a penalty of `PENALTY`
/// for each parameter that it adds. Akaike's penalty is 1, for independent points.
const MIN_GAIN: f64 = 0.05;
const PENALTY: f64 = 1.5;
/// A row of modes gains nothing from its first splits, so this many are tried without a gain,
/// unless one changes the mean log density by less than `MIN_LOOKAHEAD_GAIN`.
const LOOKAHEAD: usize = 2;
const MIN_LOOKAHEAD_GAIN: f64 = -0.15;
const MAX_DEPTH: usize = 5;
const AXES_TRIED: usize = 2;
const REASSIGNMENTS: usize = 2;

/// One Gaussian of a mixture, in coordinates that its shears have straightened.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::search) struct GaussianComponent {
    shears: Vec<Shear>,
    pub mean: Vec<f64>,
    pub factor: Cholesky,
    pub inverse: Cholesky,
    /// The number of its points.
    pub weight: f64,
    pub log_determinant: f64,
    log_peak_density: f64,
}

impl GaussianComponent {
    /// Fits these rows of `positions`, with no shear. `None` if they do not span the space.
    pub fn of(positions: &[f64], dim: usize, members: &[usize]) -> Option<Self> {
        Self::of_straightened(&rows(positions, dim, members), dim, Vec::new())
    }

    /// Fits other rows, starting from this component's shears.
    pub(super) fn refitted(
        &self,
        positions: &[f64],
        members: &[usize],
        refit: Refit,
    ) -> Option<Self> {
        let dim = self.mean.len();
        let mut points = rows(positions, dim, members);
        let shears = shear::fit(&mut points, dim, &self.shears, refit);
        Self::of_straightened(&points, dim, shears)
    }

    /// Fits other rows, keeping this component's shears unchanged.
    fn for_part(&self, positions: &[f64], members: &[usize]) -> Option<Self> {
        let dim = self.mean.len();
        let mut points = rows(positions, dim, members);
        points.chunks_exact_mut(dim).for_each(|point| self.straighten(point));
        Self::of_straightened(&points, dim, self.shears.clone())
    }

    fn of_straightened(points: &[f64], dim: usize, shears: Vec<Shear>) -> Option<Self> {
        let (mean, factor) = mean_and_cholesky(points, dim)?;
        let (weight, log_determinant) = ((points.len() / dim) as f64, factor.log_determinant());
        let (inverse, log_peak_density) = (factor.inverse(), weight.ln() - log_determinant);
        Some(Self { shears, mean, inverse, factor, weight, log_determinant, log_peak_density })
    }

    #[inline]
    pub fn straighten(&self, position: &mut [f64]) {
        self.shears.iter().for_each(|shear| shear.straighten(position));
    }

    /// The inverse of [`Self::straighten`].
    #[inline]
    pub fn bend(&self, position: &mut [f64]) {
        self.shears.iter().rev().for_each(|shear| shear.bend(position));
    }

    /// Turns a whitened position, multiplied by `scale`, back into a position.
    #[inline]
    pub fn unwhiten(&self, scale: f64, position: &mut [f64]) {
        self.factor.multiply(position);
        position.iter_mut().zip(&self.mean).for_each(|(at, mean)| *at = mean + scale * *at);
        self.bend(position);
    }

    /// Writes the whitened position, and returns the log of weight times density there.
    #[inline]
    pub fn whiten(&self, position: &[f64], whitened: &mut [f64]) -> f64 {
        whitened.copy_from_slice(position);
        self.straighten(whitened);
        whitened.iter_mut().zip(&self.mean).for_each(|(z, mean)| *z -= mean);
        self.inverse.multiply(whitened);
        self.log_peak_density - 0.5 * vectorised_dot(whitened, whitened)
    }

    /// The expected total log density of as many new points, up to a constant for each point.
    fn score(&self) -> f64 {
        let dim = self.mean.len() as f64;
        let parameter_count = dim * ((dim + 3.0) / 2.0 + 2.0 * self.shears.len() as f64);
        let parameter_count = parameter_count * self.weight / (self.weight - dim - 2.0).max(1.0);
        self.weight * self.log_peak_density - PENALTY * parameter_count
    }
}

pub(super) fn rows(table: &[f64], dim: usize, chosen: &[usize]) -> Vec<f64> {
    let mut rows = Vec::with_capacity(chosen.len() * dim);
    chosen.iter().for_each(|row| rows.extend_from_slice(&table[row * dim..][..dim]));
    rows
}

/// The fewest points that make a group.
pub(super) fn min_group_size(dim: usize) -> usize {
    2 * dim + 12
}

/// Gives each member to the component that is densest there.
pub(super) fn assign(
    positions: &[f64],
    components: &[GaussianComponent],
    members: &[usize],
) -> Vec<Vec<usize>> {
    let dim = components[0].mean.len();
    let (mut groups, mut whitened) = (vec![Vec::new(); components.len()], vec![0.0; dim]);
    for &member in members {
        let position = &positions[member * dim..][..dim];
        let densities = components.iter().map(|one| one.whiten(position, &mut whitened));
        groups[densities.position_max_by(f64::total_cmp).unwrap_or(0)].push(member);
    }
    groups
}

/// Splits the points recursively, and keeps the splits that raise the score. Returns the score too.
pub(super) fn components(positions: &[f64], dim: usize) -> Option<(Vec<GaussianComponent>, f64)> {
    let members = (0..positions.len() / dim).collect_vec();
    let whole = GaussianComponent::of(positions, dim, &members)?;
    Some(Splitter { positions, dim }.divide(whole, &members, MAX_DEPTH, LOOKAHEAD))
}

struct Splitter<'a> {
    positions: &'a [f64],
    dim: usize,
}

type Halves = [(GaussianComponent, Vec<usize>); 2];

fn score(halves: &Halves) -> f64 {
    halves[0].0.score() + halves[1].0.score()
}

impl Splitter<'_> {
    /// The components for these members, and their score.
    fn divide(
        &self,
        whole: GaussianComponent,
        members: &[usize],
        depth: usize,
        lookahead: usize,
    ) -> (Vec<GaussianComponent>, f64) {
        let whole = whole.refitted(self.positions, members, Refit::Search).unwrap_or(whole);
        let (own, min_gain) = (whole.score(), MIN_GAIN * whole.weight);
        let may_split = depth > 0 && members.len() >= 2 * min_group_size(self.dim);
        if let Some(halves) = may_split.then(|| self.halves(&whole, members)).flatten() {
            let gain = score(&halves) - own;
            if gain > min_gain || (lookahead > 0 && gain > MIN_LOOKAHEAD_GAIN * whole.weight) {
                let lookahead = if gain > min_gain { LOOKAHEAD } else { lookahead - 1 };
                let [first, second] =
                    halves.map(|(half, members)| self.divide(half, &members, depth - 1, lookahead));
                if first.1 + second.1 - min_gain > own {
                    return ([first.0, second.0].concat(), first.1 + second.1 - min_gain);
                }
            }
        }
        (vec![whole], own)
    }

    fn halves(&self, whole: &GaussianComponent, members: &[usize]) -> Option<Halves> {
        let min_group_size = min_group_size(self.dim);
        let threshold = |values: Vec<f64>| {
            Some((OtsuThreshold::of(values.iter().copied(), min_group_size)?, values))
        };
        let along =
            |axis| members.iter().map(|row| self.positions[row * self.dim + axis]).collect();
        let mut thresholds = (0..self.dim).map(along).filter_map(threshold).collect_vec();
        sort_by_number(&mut thresholds, |(threshold, _)| -threshold.separation);
        thresholds.truncate(AXES_TRIED);
        if self.dim > 1 {
            thresholds
                .extend(self.skewed_projections(whole, members).into_iter().filter_map(threshold));
        }

        let apply = |(threshold, values): &(OtsuThreshold, Vec<f64>)| {
            let mut groups = [Vec::new(), Vec::new()];
            for (&member, value) in members.iter().zip(values) {
                groups[usize::from(*value >= threshold.at)].push(member);
            }
            self.fitted(whole, groups)
        };
        let mut best =
            thresholds.iter().filter_map(apply).max_by(|a, b| score(a).total_cmp(&score(b)))?;
        for _ in 0..REASSIGNMENTS {
            let groups = assign(self.positions, &[0, 1].map(|i| best[i].0.clone()), members);
            match groups.try_into().ok().and_then(|groups| self.fitted(whole, groups)) {
                Some(better) if score(&better) > score(&best) + 1.0 => best = better,
                _ => break,
            }
        }
        Some(best)
    }

    fn fitted(&self, whole: &GaussianComponent, groups: [Vec<usize>; 2]) -> Option<Halves> {
        let [first, second] = groups.map(|group| {
            (group.len() >= min_group_size(self.dim)).then_some(())?;
            Some((whole.for_part(self.positions, &group)?, group))
        });
        Some([first?, second?])
    }

    /// Projects the points on two directions found from third moments: the one along which a curve
    /// runs, and the one in which it bends or a funnel widens.
    fn skewed_projections(&self, whole: &GaussianComponent, members: &[usize]) -> [Vec<f64>; 2] {
        let dim = self.dim;
        let mut whitened = vec![0.0; members.len() * dim];
        let mut skew = vec![0.0; dim];
        for (row, z) in members.iter().zip(whitened.chunks_exact_mut(dim)) {
            whole.whiten(&self.positions[row * dim..][..dim], z);
            let excess = dot(z, z) - dim as f64;
            skew.iter_mut().zip(&*z).for_each(|(sum, z)| *sum += excess * z);
        }
        let project =
            |on: &[f64]| whitened.chunks_exact(dim).map(|z| vectorised_dot(z, on)).collect_vec();
        let along_skew = project(&skew);
        let mut moments = vec![0.0; dim * dim];
        for (z, weight) in whitened.chunks_exact(dim).zip(&along_skew) {
            for (row, a) in moments.chunks_exact_mut(dim).zip(z) {
                row.iter_mut().zip(z).for_each(|(sum, b)| *sum += weight * a * b);
            }
        }
        [project(&leading_eigenvector(&moments, dim)), along_skew]
    }
}
