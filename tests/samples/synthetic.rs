//! Seeded draws from posteriors of a chosen shape.

use autofit::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn sign(&mut self) -> f64 {
        if self.chance(0.5) { 1.0 } else { -1.0 }
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        rand::seq::SliceRandom::shuffle(items, &mut self.0);
    }
}

pub fn model_of(priors: &[Prior]) -> Model<Vec<f64>> {
    let mut model = Model::<Vec<f64>>::new();
    model.resize("", priors.len()).unwrap();
    for (index, prior) in priors.iter().enumerate() {
        model.set(index.to_string(), prior.clone()).unwrap();
    }
    model
}

pub fn wide(dim: usize) -> Model<Vec<f64>> {
    model_of(&vec![Prior::uniform(-1e9, 1e9); dim])
}

pub fn from_rows<T>(model: &Model<T>, rows: &[Vec<f64>], weights: &[f64]) -> Samples<T> {
    let points = Array2::from_shape_vec((rows.len(), rows[0].len()), rows.concat()).unwrap();
    let weights = Array1::from(weights.to_vec());
    Samples::from_arrays(model, &points, &Array1::zeros(rows.len()), &weights).unwrap()
}

/// `count` samples of equal weight.
pub fn drawn<T>(
    model: &Model<T>,
    count: usize,
    seed: u64,
    draw: &dyn Fn(&mut Random) -> Vec<f64>,
) -> Samples<T> {
    let mut random = Random::new(seed);
    from_rows(model, &Vec::from_iter((0..count).map(|_| draw(&mut random))), &vec![1.0; count])
}

/// The warning that holds these words.
pub fn warning<T>(samples: &Samples<T>, words: &str) -> Option<String> {
    let text = samples.to_string();
    text.lines().find(|line| line.starts_with("Warning") && line.contains(words)).map(Into::into)
}
