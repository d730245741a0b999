//! Sets the length of the chains by how far they travel (compare Buchner 2024).
//!
//! Nested sampling's insertion-rank test cannot detect chains that are too short, since a copy of a live point
//! has a uniform rank. But such a chain ends near its start. That is measured as the correlation
//! between first and last positions, in the direction in which it is greatest.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::geometry::Geometry;
use crate::numeric::linalg::{leading_eigenvector, vectorised_dot};

/// The target correlations between a chain's start and end: in position, and in likelihood rank. A
/// correlation of ρ raises variances by about (1 + ρ)/(1 − ρ).
const POSITION_CORRELATION: f64 = 0.25;
const LIKELIHOOD_CORRELATION: f64 = 0.15;
/// Moving between mixture components costs most, so its target is looser. The reported errors
/// include this correlation.
const COMPONENT_CORRELATION: f64 = 0.4;
/// The number of chains between changes of length: few while the length is far off, and then enough
/// to measure a correlation to ±0.05.
const WINDOWS: [usize; 2] = [128, 384];
/// If passing between modes would need more than this many times the maximum steps, the chains are
/// shortened again, since a few more steps would not help.
const GIVE_UP_FACTOR: f64 = 4.0;
/// Live points that need many Gaussians have thin arms. Chains must enter those, although that
/// hardly shows in a correlation, so each Gaussian adds to the minimum steps, up to a limit. On the
/// circuit problem in the tests, this cut the standard deviation of ln Z from over twice its
/// reported error to about 1.2 times.
const STEPS_PER_COMPONENT: f64 = 6.0;
const MAX_COMPONENTS_COUNTED: usize = 12;
/// The factor on the minimum steps in a second attempt.
const THOROUGH_FACTOR: f64 = 4.0;
/// Positions are clipped at this many standard deviations, so that outliers cannot dominate.
const CLIP: f64 = 3.0;

#[derive(Serialize, Deserialize)]
pub(in crate::search) struct Mixing {
    steps: f64,
    /// The run is a second attempt, after an audit disagreed with the first.
    pub is_thorough: bool,
    pub jump_share: f64,
    window: usize,
    /// The chains' end points, in three forms: standardised along each axis, whitened by the
    /// overall covariance, and whitened by that of the local mixture component.
    standardised: EndPointPairs,
    whitened: EndPointPairs,
    local: EndPointPairs,
    likelihoods: EndPointPairs,
    /// Totals over the run: the number of chains, and their correlations within a component.
    chains: f64,
    local_correlation: f64,
    /// Whether the chains passed between the modes in the last window.
    pub connects_modes: bool,
}

/// For each chain, a row for its first state and then one for its last. The rows have a mean of 0.
#[derive(Default, Serialize, Deserialize)]
struct EndPointPairs(Vec<f64>);

impl Mixing {
    pub fn new(dim: usize, is_thorough: bool) -> Self {
        Self {
            steps: 2.0 * min_steps(dim),
            is_thorough,
            jump_share: 0.15,
            window: WINDOWS[0],
            standardised: EndPointPairs::default(),
            whitened: EndPointPairs::default(),
            local: EndPointPairs::default(),
            likelihoods: EndPointPairs::default(),
            chains: 0.0,
            local_correlation: 0.0,
            connects_modes: true,
        }
    }

    pub fn steps(&self) -> usize {
        self.steps.ceil() as usize
    }

    /// Takes one chain's first and last positions, and the shares of the live points that have a
    /// lower likelihood than each.
    pub fn add(&mut self, geometry: &Geometry, positions: [&[f64]; 2], ranks: [f64; 2]) {
        for position in positions {
            self.standardised.push(geometry.standardised(position));
            self.whitened.push(geometry.whitened(position));
            self.local.push(geometry.whitened_locally(position));
        }
        self.likelihoods.0.extend(ranks.map(|rank| rank - 0.5));
    }

    /// Updates the chain length if a full window of chains has finished, and then returns the
    /// direction of slowest mixing.
    pub fn adapt(&mut self, dim: usize, components: usize) -> Option<Vec<f64>> {
        let count = self.likelihoods.0.len() / 2;
        if count < self.window {
            return None;
        }
        let take = std::mem::take::<EndPointPairs>;
        let (standardised, whitened) = (take(&mut self.standardised), take(&mut self.whitened));
        let global = standardised.along_axes(dim).max(whitened.slowest(dim).0);
        let (local, slowest) = take(&mut self.local).slowest(dim);
        let local = local.min(global);
        let likelihood = take(&mut self.likelihoods).along_axes(1);
        self.chains += count as f64;
        self.local_correlation += count as f64 * local.max(likelihood);

        // A correlation is taken to fall exponentially with the number of steps.
        let needed = |measured: f64, target: f64| {
            self.steps * target.ln() / measured.clamp(0.01, 0.9999).ln()
        };
        let most = max_steps(dim);
        let within =
            needed(local, POSITION_CORRELATION).max(needed(likelihood, LIKELIHOOD_CORRELATION));
        let between = needed(
            global,
            if components > 1 { COMPONENT_CORRELATION } else { POSITION_CORRELATION },
        );
        self.connects_modes = between <= most.max(within);
        let wanted = within.max(between.min(GIVE_UP_FACTOR * most * most / between)).min(most);
        let factor = (wanted / self.steps).clamp(0.8, 3.0);
        let extra_steps = STEPS_PER_COMPONENT * (components - 1).min(MAX_COMPONENTS_COUNTED) as f64;
        let fewest =
            (min_steps(dim) + extra_steps) * if self.is_thorough { THOROUGH_FACTOR } else { 1.0 };
        self.steps = (self.steps * factor).max(fewest);
        self.window = WINDOWS[usize::from(factor < 2.0)];
        let jumps_lag = between > within && global > POSITION_CORRELATION;
        self.jump_share = (self.jump_share * if jumps_lag { 1.4 } else { 0.9 }).clamp(0.1, 0.6);
        Some(slowest)
    }

    /// The mean correlation between a chain's start and end, without the part due to separate
    /// modes.
    pub fn mean_correlation(&self) -> f64 {
        self.local_correlation / self.chains.max(1.0)
    }
}

/// Correlations cannot show whether chains enter a small side region, so chains have a minimum
/// length.
fn min_steps(dim: usize) -> f64 {
    16.0 + dim as f64 / 4.0
}

fn max_steps(dim: usize) -> f64 {
    300.0 + 10.0 * dim as f64
}

impl EndPointPairs {
    fn push(&mut self, row: Vec<f64>) {
        self.0.extend(row.into_iter().map(|z| if z.is_nan() { 0.0 } else { z.clamp(-CLIP, CLIP) }));
    }

    /// The maximum correlation over the columns, minus the maximum expected from noise alone.
    fn along_axes(&self, dim: usize) -> f64 {
        let pairs = self.0.chunks_exact(2 * dim);
        let column =
            |axis: usize| correlation(pairs.clone().map(|pair| [pair[axis], pair[dim + axis]]));
        let greatest = (0..dim).map(column).fold(0.0, f64::max);
        let chance = (1.5 * (dim as f64).ln() / pairs.len() as f64).sqrt();
        greatest - chance * (1.0 - greatest * greatest)
    }

    /// The maximum correlation over all directions, and that direction. The direction is found on
    /// one half of the chains and measured on the other, so that noise does not inflate the result.
    fn slowest(&self, dim: usize) -> (f64, Vec<f64>) {
        let pairs = self.0.chunks_exact(2 * dim).map(|pair| pair.split_at(dim)).collect_vec();
        let half = |parity: usize| pairs.iter().skip(parity).step_by(2);
        let products = [0, 1].map(|parity| {
            let mut products = vec![0.0; dim * dim];
            for (first, last) in half(parity) {
                for ((row, a), b) in products.chunks_exact_mut(dim).zip(*first).zip(*last) {
                    for ((sum, c), d) in row.iter_mut().zip(*first).zip(*last) {
                        *sum += a * d + b * c;
                    }
                }
            }
            products
        });
        let directions = products.each_ref().map(|products| leading_eigenvector(products, dim));
        let projected = [0, 1].into_iter().flat_map(|parity| {
            let direction = &directions[1 - parity];
            half(parity)
                .map(move |(first, last)| [first, last].map(|z| vectorised_dot(z, direction)))
        });
        let both = products[0].iter().zip(&products[1]).map(|(a, b)| a + b).collect_vec();
        (correlation(projected).max(self.along_axes(dim)), leading_eigenvector(&both, dim))
    }
}

fn correlation(pairs: impl Iterator<Item = [f64; 2]>) -> f64 {
    let add = |(products, squares), [a, b]: [f64; 2]| (products + a * b, squares + a * a + b * b);
    let (products, squares) = pairs.fold((0.0, f64::MIN_POSITIVE), add);
    2.0 * products / squares
}
