//! The one random number generator: portable, serialisable and split into streams.

use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, Open01, Poisson, StandardNormal, StudentT};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

/// A seeded random generator that gives the same numbers on every machine, and can be saved.
///
/// ```
/// use autofit::algorithm::Rng;
///
/// let (mut first, mut second) = (Rng::new(1), Rng::new(1));
/// assert_eq!(first.normal(), second.normal());
/// assert!(first.below(6) < 6);
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rng(Xoshiro256PlusPlus);

impl Rng {
    /// One seed always gives the same numbers.
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// An independent generator for one unit of work of a seeded job.
    pub(crate) fn stream(seed: u64, stream: u64) -> Self {
        Self::new(Self::new(seed).seed() ^ Self::new(!stream).seed())
    }

    /// A seed for another generator.
    #[inline]
    pub(crate) fn seed(&mut self) -> u64 {
        self.0.random()
    }

    /// Uniform strictly between 0 and 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.sample(Open01)
    }

    /// A draw from the standard normal distribution.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// A draw from the standard exponential distribution.
    #[inline]
    pub(crate) fn exponential(&mut self) -> f64 {
        self.0.sample(Exp1)
    }

    /// A Poisson count, or `None` if `mean` is negative, NaN or too large.
    pub(crate) fn poisson(&mut self, mean: f64) -> Option<f64> {
        if mean == 0.0 { Some(0.0) } else { Some(self.0.sample(Poisson::new(mean).ok()?)) }
    }

    /// A draw from Student's t, or NaN unless `freedom` is above 0.
    pub(crate) fn student_t(&mut self, freedom: f64) -> f64 {
        StudentT::new(freedom).map_or(f64::NAN, |distribution| self.0.sample(distribution))
    }

    /// Uniform on `0..count`, to within `count` parts in 2⁶⁴ (Lemire 2019).
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.seed()) * count as u128) >> 64) as usize
    }

    /// Two different numbers below `count`, which is at least 2, in either order.
    #[inline]
    pub(crate) fn distinct_pair(&mut self, count: usize) -> (usize, usize) {
        let (first, second) = (self.below(count), self.below(count - 1));
        (first, second + usize::from(second >= first))
    }

    /// An index, with probabilities in proportion to the weights.
    #[inline]
    pub(crate) fn weighted(
        &mut self,
        mut weights: impl ExactSizeIterator<Item = f64> + Clone,
    ) -> usize {
        if weights.len() == 1 {
            return 0;
        }
        let mut rest = self.uniform() * weights.clone().sum::<f64>();
        let is_reached = |weight: f64| {
            rest -= weight;
            rest < 0.0
        };
        weights.position(is_reached).unwrap_or(0)
    }

    pub(crate) fn shuffle<T>(&mut self, items: &mut [T]) {
        rand::seq::SliceRandom::shuffle(items, &mut self.0);
    }
}
