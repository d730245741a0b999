//! Residuals as normal scores, summed over ever larger blocks of neighbouring points.

use super::{counts, tails};
use crate::data::noise::Scatter;
use crate::data::residuals::{Layout, Point, Residuals};
use crate::order::rising_order;
use crate::random::Rng;

/// The bits of a pixel's key that hold its column. The others hold its row.
const COLUMN_BITS: u64 = 0x5555_5555_5555_5555;

#[derive(Clone, Copy)]
pub(super) struct Block {
    /// The rank of its x among the distinct ones, or its pixel's Morton code. Either way, blocks
    /// whose keys differ only in the last bit lie side by side.
    pub key: u64,
    /// Standard normal, and independent of the others, if the model is right.
    pub score: f64,
    /// The index of its first point.
    pub index: usize,
    /// Of its points' scores, or of its counts.
    sum: f64,
    /// Of `sum`: the number of points, or the mean count.
    variance: f64,
}

pub(super) struct Blocks {
    /// In rising order of key.
    pub list: Vec<Block>,
    /// Only counts need one.
    rng: Option<Rng>,
}

impl Blocks {
    /// One for each point.
    pub fn of(residuals: &Residuals) -> Self {
        let block = |(key, point): (u64, Point)| {
            let miss = (point.data - point.model) / point.scale;
            let (sum, variance) = match residuals.scatter {
                Scatter::Gaussian => (miss, 1.0),
                Scatter::StudentT { freedom } => (tails::student_score(miss, freedom), 1.0),
                Scatter::Poisson => (point.data, point.model),
            };
            Block { key, score: 0.0, index: point.index, sum, variance }
        };
        let list: Vec<_> = keyed(residuals).into_iter().map(block).collect();
        // Seeded by the counts, so that a fit repeats and yet datasets do not share their luck.
        let mix = |seed: u64, block: &Block| {
            seed.wrapping_add(Rng::stream(block.key, block.sum.to_bits()).seed())
        };
        let rng =
            (residuals.scatter == Scatter::Poisson).then(|| Rng::new(list.iter().fold(0, mix)));
        let mut blocks = Self { list, rng };
        blocks.score();
        blocks
    }

    /// Drops the last `bits` of each key and joins equal ones. Says whether there were any.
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

    /// The places in the list of the blocks that follow one along x and, in an image, along y.
    pub fn neighbours(&self, place: usize, layout: &Layout) -> [Option<usize>; 2] {
        let key = self.list[place].key;
        let along = |bits: u64| {
            let next = ((key | !bits).wrapping_add(1) & bits) | (key & !bits);
            self.list.binary_search_by_key(&next, |block| block.key).ok()
        };
        match layout {
            Layout::Curve { .. } => [Some(place + 1).filter(|next| *next < self.list.len()), None],
            Layout::Image { .. } => [along(COLUMN_BITS), along(!COLUMN_BITS)],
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

/// The points in rising order of key. Those at one x share a key, so their order plays no part.
fn keyed(Residuals { layout, points, .. }: &Residuals) -> Vec<(u64, Point)> {
    let places = points.iter().map(|point| match layout {
        Layout::Curve { x } => x[point.index],
        Layout::Image { columns } => morton(point.index % columns, point.index / columns) as f64,
    });
    let places: Vec<f64> = places.collect();
    let order = rising_order(&places);
    let (mut keyed, mut rank) = (Vec::with_capacity(order.len()), 0);
    for (position, &at) in order.iter().enumerate() {
        rank += u64::from(position > 0 && places[order[position - 1]] != places[at]);
        let key = if let Layout::Curve { .. } = layout { rank } else { places[at] as u64 };
        keyed.push((key, points[at]));
    }
    keyed
}

/// Interleaves the bits of a column and a row. It fits a float's 53 for sides of up to 67 million.
fn morton(column: usize, row: usize) -> u64 {
    let spread = |n: usize| (0..26).fold(0, |key, bit| key | ((n as u64 >> bit & 1) << (2 * bit)));
    spread(column) | (spread(row) << 1)
}
