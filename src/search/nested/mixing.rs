//! Sets the length of the chains by how far they travel (compare Buchner 2024).
//!
//! The insertion-rank test cannot see chains that are too short, since a copy of a live point has a
//! fair rank. But such a chain ends near its start. That is measured as the correlation between
//! first and last positions, in the direction in which it is greatest.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::numeric::linalg::{leading_eigenvector, long_dot};
use crate::search::mcmc::Geometry;

/// The correlations aimed for: in position, and in the rank of the likelihood. One of ρ raises
/// variances by about (1 + ρ)/(1 − ρ).
const POSITION_MEMORY: f64 = 0.25;
const LIKELIHOOD_MEMORY: f64 = 0.15;
/// Passing between components costs most, so more is allowed there. The errors include it.
const COMPONENT_MEMORY: f64 = 0.4;
/// Chains between changes of length: few while the length is far off, and then enough to measure
/// a correlation to ±0.05.
const WINDOWS: [usize; 2] = [128, 384];
/// Chains that would need more than this many times the most steps to pass between modes are
/// shortened again, since a little more would not help.
const WITHIN_REACH: f64 = 4.0;
/// Live points that need many Gaussians have thin arms, which chains must enter although that hardly
/// shows in a correlation. So each Gaussian adds to the fewest steps, up to a limit. On the circuit of
/// the tests, this brought the scatter of ln Z from over twice its error to about 1.2 times.
const STEPS_PER_COMPONENT: f64 = 6.0;
const MOST_COMPONENTS_COUNTED: usize = 12;
/// The factor on the fewest steps in a second attempt.
const THOROUGH: f64 = 4.0;
/// In standard deviations. It keeps a few outliers from deciding a correlation.
const CLIP: f64 = 3.0;

#[derive(Serialize, Deserialize)]
pub(super) struct Mixing {
    steps: f64,
    /// The run is a second attempt, after an audit disagreed with the first.
    pub is_thorough: bool,
    pub jump_share: f64,
    window: usize,
    /// Positions in the standard deviations of each coordinate, of the whole, and of a component.
    standardised: Pairs,
    whitened: Pairs,
    local: Pairs,
    likelihoods: Pairs,
    /// Sums over the run: of chains, and of their correlations within a component.
    chains: f64,
    local_memory: f64,
    /// Whether the chains pass between the modes, as far as was last seen.
    pub connects_modes: bool,
}

/// A row for each chain's first state, and then one for its last. They have a mean of 0.
#[derive(Default, Serialize, Deserialize)]
struct Pairs(Vec<f64>);

impl Mixing {
    pub fn new(dim: usize, is_thorough: bool) -> Self {
        Self {
            steps: 2.0 * fewest_steps(dim),
            is_thorough,
            jump_share: 0.15,
            window: WINDOWS[0],
            standardised: Pairs::default(),
            whitened: Pairs::default(),
            local: Pairs::default(),
            likelihoods: Pairs::default(),
            chains: 0.0,
            local_memory: 0.0,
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

    /// Changes the length once enough chains have been seen, and then gives the slowest direction.
    pub fn adapt(&mut self, dim: usize, components: usize) -> Option<Vec<f64>> {
        let count = self.likelihoods.0.len() / 2;
        if count < self.window {
            return None;
        }
        let take = std::mem::take::<Pairs>;
        let (standardised, whitened) = (take(&mut self.standardised), take(&mut self.whitened));
        let global = standardised.along_axes(dim).max(whitened.slowest(dim).0);
        let (local, slowest) = take(&mut self.local).slowest(dim);
        let local = local.min(global);
        let likelihood = take(&mut self.likelihoods).along_axes(1);
        self.chains += count as f64;
        self.local_memory += count as f64 * local.max(likelihood);

        // A correlation is taken to fall exponentially with the number of steps.
        let needed =
            |memory: f64, aim: f64| self.steps * aim.ln() / memory.clamp(0.01, 0.9999).ln();
        let most = most_steps(dim);
        let within = needed(local, POSITION_MEMORY).max(needed(likelihood, LIKELIHOOD_MEMORY));
        let between =
            needed(global, if components > 1 { COMPONENT_MEMORY } else { POSITION_MEMORY });
        self.connects_modes = between <= most.max(within);
        let wanted = within.max(between.min(WITHIN_REACH * most * most / between)).min(most);
        let factor = (wanted / self.steps).clamp(0.8, 3.0);
        let arms = STEPS_PER_COMPONENT * (components - 1).min(MOST_COMPONENTS_COUNTED) as f64;
        let fewest = (fewest_steps(dim) + arms) * if self.is_thorough { THOROUGH } else { 1.0 };
        self.steps = (self.steps * factor).max(fewest);
        self.window = WINDOWS[usize::from(factor < 2.0)];
        let jumps_lag = between > within && global > POSITION_MEMORY;
        self.jump_share = (self.jump_share * if jumps_lag { 1.4 } else { 0.9 }).clamp(0.1, 0.6);
        Some(slowest)
    }

    /// The mean correlation between a chain's ends, leaving out that which separate modes cause.
    pub fn mean_memory(&self) -> f64 {
        self.local_memory / self.chains.max(1.0)
    }
}

/// Correlations cannot show whether chains enter a small side region, so they are never very short.
fn fewest_steps(dim: usize) -> f64 {
    16.0 + dim as f64 / 4.0
}

fn most_steps(dim: usize) -> f64 {
    300.0 + 10.0 * dim as f64
}

impl Pairs {
    fn push(&mut self, row: Vec<f64>) {
        self.0.extend(row.into_iter().map(|z| if z.is_nan() { 0.0 } else { z.clamp(-CLIP, CLIP) }));
    }

    /// The greatest correlation of any column, less what the greatest of so many has by chance.
    fn along_axes(&self, dim: usize) -> f64 {
        let pairs = self.0.chunks_exact(2 * dim);
        let column =
            |axis: usize| correlation(pairs.clone().map(|pair| [pair[axis], pair[dim + axis]]));
        let greatest = (0..dim).map(column).fold(0.0, f64::max);
        let chance = (1.5 * (dim as f64).ln() / pairs.len() as f64).sqrt();
        greatest - chance * (1.0 - greatest * greatest)
    }

    /// The same over all directions, with the direction. The slowest of each half of the chains is measured on the
    /// other half, so that noise cannot pass for it.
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
            half(parity).map(move |(first, last)| [first, last].map(|z| long_dot(z, direction)))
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
