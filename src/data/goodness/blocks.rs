//! Residuals as normal scores, summed over ever larger blocks of neighbouring points.

use super::{counts, limits, tails};
use crate::data::noise::NoiseDistribution;
use crate::data::residuals::{DataGeometry, ResidualPoint, Residuals};
use crate::numeric::order::{argsort, sort_with};
use crate::numeric::random::Rng;

/// The bits of a pixel's key that hold its column. The others hold its row.
const COLUMN_BITS: u64 = 0x5555_5555_5555_5555;

#[derive(Clone, Copy)]
pub(super) struct ResidualBlock {
    /// The rank of its x among the distinct values, or its pixel's Morton code. In both cases,
    /// blocks whose keys differ only in the last bit are adjacent.
    pub key: u64,
    /// Standard normal, and independent of the others, if the model is right.
    pub score: f64,
    /// The index of its first point.
    pub index: usize,
    /// What its first point adds to χ², unless that is a count.
    pub chi_squared: f64,
    /// The sum of its points' scores, or of its counts.
    sum: f64,
    /// The variance of `sum`: the number of points, or the expected count.
    variance: f64,
}

pub(super) struct ResidualBlocks {
    /// In rising order of key.
    pub list: Vec<ResidualBlock>,
    /// For the randomised quantile residuals of Poisson counts. `None` for other noise.
    rng: Option<Rng>,
}

impl ResidualBlocks {
    /// One block for each point.
    pub fn of(residuals: &Residuals) -> Self {
        let block = |(key, point): (u64, &ResidualPoint)| {
            let residual = (point.data - point.model) / point.scale;
            let (sum, variance) = match residuals.distribution {
                _ if let Some(score) = point.score => (limits::score(point, score), 1.0),
                NoiseDistribution::Gaussian => (residual, 1.0),
                NoiseDistribution::StudentT { freedom } => (tails::t_to_z(residual, freedom), 1.0),
                NoiseDistribution::Poisson => (point.data, point.model),
            };
            let chi_squared = limits::chi_squared(point).unwrap_or(sum * sum);
            ResidualBlock { key, score: 0.0, index: point.index, chi_squared, sum, variance }
        };
        let list: Vec<_> = keyed(residuals).map(block).collect();
        // The seed comes from the counts, so that a fit is reproducible while different datasets
        // get independent draws.
        let mix = |seed: u64, block: &ResidualBlock| {
            seed.wrapping_add(Rng::stream(block.key, block.sum.to_bits()).seed())
        };
        let rng = (residuals.distribution == NoiseDistribution::Poisson)
            .then(|| Rng::new(list.iter().fold(0, mix)));
        let mut blocks = Self { list, rng };
        blocks.score();
        blocks
    }

    /// Drops the last `bits` of each key and merges blocks with equal keys. Returns whether any
    /// merged.
    pub fn coarsen(&mut self, bits: u32) -> bool {
        let before = self.list.len();
        self.list.iter_mut().for_each(|block| block.key >>= bits);
        self.list.dedup_by(|next, kept| {
            let is_same = next.key == kept.key;
            if is_same {
                kept.sum += next.sum;
                kept.variance += next.variance;
            }
            is_same
        });
        let has_changed = self.list.len() < before;
        if has_changed {
            self.score();
        }
        has_changed
    }

    pub fn sum_of_squares(&self) -> f64 {
        self.list.iter().map(|block| block.score.powi(2)).sum()
    }

    /// The list positions of the next block along x and, in an image, along y.
    pub fn neighbours(&self, position: usize, geometry: &DataGeometry) -> [Option<usize>; 2] {
        let key = self.list[position].key;
        let along = |bits: u64| {
            let next = ((key | !bits).wrapping_add(1) & bits) | (key & !bits);
            self.list.binary_search_by_key(&next, |block| block.key).ok()
        };
        match geometry {
            DataGeometry::Curve { .. } => {
                [Some(position + 1).filter(|next| *next < self.list.len()), None]
            }
            DataGeometry::Image { .. } => [along(COLUMN_BITS), along(!COLUMN_BITS)],
        }
    }

    fn score(&mut self) {
        for block in &mut self.list {
            block.score = match &mut self.rng {
                Some(rng) => counts::score(block.sum, block.variance, rng),
                None => block.sum / block.variance.sqrt(),
            };
        }
    }
}

/// The points, sorted by key. Points at the same x share a key, so their order does not matter.
/// Outputs follow one another.
fn keyed(residuals: &Residuals) -> impl Iterator<Item = (u64, &ResidualPoint)> {
    let Residuals { geometry, points, outputs, .. } = residuals;
    let coordinates = points.iter().map(|point| match geometry {
        DataGeometry::Curve { x } => x[point.index],
        DataGeometry::Image { columns } => {
            morton(point.index % columns, point.index / columns) as f64
        }
    });
    let coordinates: Vec<f64> = coordinates.collect();
    let mut order = argsort(&coordinates);
    let output = |at: usize| residuals.output_of(points[at].index);
    if !outputs.is_empty() {
        sort_with(&mut order, |a, b| output(*a).cmp(&output(*b)));
    }
    let (mut previous, mut rank) = (None, 0);
    order.into_iter().map(move |at| {
        let place = (output(at), coordinates[at]);
        rank += u64::from(previous.replace(place).is_some_and(|before| before != place));
        let key = if let DataGeometry::Curve { .. } = geometry { rank } else { place.1 as u64 };
        (key, &points[at])
    })
}

/// Interleaves the bits of a column and a row. The code is exact as an `f64` (53 bits) for sides of
/// up to 67 million.
fn morton(column: usize, row: usize) -> u64 {
    let spread = |n: usize| (0..26).fold(0, |key, bit| key | ((n as u64 >> bit & 1) << (2 * bit)));
    spread(column) | (spread(row) << 1)
}
