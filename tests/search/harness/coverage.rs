//! How often credible intervals hold the truth, over datasets simulated from the prior.

use autofit::prelude::*;

use super::LIMIT;
use super::problems::normal_cdf;

/// The intervals of 68.3% and 95%.
pub const SIGMAS: [f64; 2] = [1.0, 1.96];

pub struct Coverage {
    pub datasets: u64,
    /// For each of the intervals, the share of hits of each parameter.
    pub rates: [[f64; 3]; 2],
}

impl Coverage {
    /// Of a noisy Gaussian peak. With the truth drawn from the prior, the rates should be exact.
    pub fn measure(search: &impl Search, datasets: u64) -> Self {
        let mut model = Model::<Gaussian>::new();
        model.set("centre", Prior::uniform(5.0, 25.0)).unwrap();
        model.set("normalization", Prior::log_uniform(3.0, 30.0)).unwrap();
        model.set("sigma", Prior::gaussian(3.0, 1.0).with_limits(1.0, 6.0)).unwrap();
        let mut rates = [[0.0; 3]; 2];
        for seed in 1..=datasets {
            let truth = model.random_instance(1_000 + seed).unwrap();
            let x = Array1::range(0.0, 30.0, 1.0);
            let data = Dataset::simulate(&truth, x, 0.1, 2_000 + seed).unwrap();
            let search = search.clone().seed(seed).threads(1).quiet();
            let samples = search.fit(&model, &CurveFit::new(&data).unwrap()).unwrap().samples();
            let truths = [truth.centre, truth.normalization, truth.sigma];
            for (rates, sigma) in rates.iter_mut().zip(SIGMAS) {
                for ((rate, path), truth) in rates.iter_mut().zip(model.paths()).zip(truths) {
                    let interval = samples.estimate(&path, sigma).unwrap();
                    let is_hit = (interval.lower()..interval.upper()).contains(&truth);
                    *rate += f64::from(is_hit) / datasets as f64;
                }
            }
        }
        Self { datasets, rates }
    }

    pub fn is_fair(&self) -> bool {
        self.rates.iter().zip(SIGMAS).all(|(rates, sigma)| {
            let expected = 2.0 * normal_cdf(sigma) - 1.0;
            let error = (expected * (1.0 - expected) / self.datasets as f64).sqrt();
            rates.iter().all(|rate| (rate - expected).abs() < LIMIT * error)
        })
    }
}
