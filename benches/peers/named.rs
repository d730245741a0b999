//! Two problems of problems.py, with their answers.

use std::f64::consts::TAU;

use autofit::prelude::*;
use autofit::serde_json::from_str;

use crate::harness::known::{Known, Marginal};
use crate::harness::problems::{self, model_of};

/// One Gaussian on the 100 points of `datasets/gaussian_x1`.
pub fn tutorial() -> Known {
    let [y, noise]: [Vec<f64>; 2] = [
        include_str!("../../datasets/gaussian_x1/data.json"),
        include_str!("../../datasets/gaussian_x1/noise_map.json"),
    ]
    .map(|text| from_str(text).unwrap());
    let constant: f64 = noise.iter().map(|sigma| (TAU * sigma * sigma).ln()).sum();
    let log_likelihood = move |p: &[f64]| {
        let height = p[1] / (p[2] * TAU.sqrt());
        let model = |x: usize| height * (-0.5 * ((x as f64 - p[0]) / p[2]).powi(2)).exp();
        let chi_squared: f64 = (0..y.len()).map(|x| ((y[x] - model(x)) / noise[x]).powi(2)).sum();
        -0.5 * (chi_squared + constant)
    };
    let priors =
        [Prior::uniform(0.0, 100.0), Prior::log_uniform(0.01, 100.0), Prior::uniform(0.0, 30.0)];

    // Quadrature over ten standard deviations each way, on points that share no coordinate.
    const POINTS: u32 = 200_000;
    let (lowest, widths) = ([48.5, 22.0, 8.5], [3.0, 6.0, 3.0]);
    let steps = [2.0, 3.0, 5.0].map(f64::sqrt);
    let cell = widths.iter().product::<f64>() / f64::from(POINTS);
    let weighted = Vec::from_iter((0..POINTS).map(|n| {
        let point = [0, 1, 2].map(|k| lowest[k] + widths[k] * (f64::from(n) * steps[k]).fract());
        let log_prior: f64 = priors.iter().zip(point).map(|(prior, x)| prior.log_density(x)).sum();
        (point, (log_likelihood(&point) + log_prior).exp() * cell)
    }));
    let marginal = |k: usize| Marginal::of(weighted.iter().map(|(p, w)| (p[k], *w)).collect());
    Known {
        log_evidence: Some(weighted.iter().map(|(_, weight)| weight).sum::<f64>().ln()),
        answers: (0..3).map(marginal).collect(),
        ..Known::new("tutorial", model_of(priors), log_likelihood)
    }
}

pub fn correlated_10() -> Known {
    let problem = problems::correlated_10();
    Known {
        log_evidence: Some(problem.log_evidence),
        answers: vec![Marginal::normal(0.0, 1.0); 10],
        ..Known::new(problem.name, problem.model, problem.log_likelihood)
    }
}
