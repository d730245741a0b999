//! Problems whose evidence and posterior are known.

use std::f64::consts::{PI, TAU};

use autofit::math::Scalar;
use autofit::prelude::*;
use autofit::statrs::distribution::{ContinuousCDF, Normal};

pub struct Problem {
    pub name: &'static str,
    pub model: Model<Vec<f64>>,
    pub log_likelihood: fn(&[f64]) -> f64,
    pub log_evidence: f64,
    /// A value of the first parameter, and the share of the posterior below it.
    pub landmark: (f64, f64),
}

impl Analysis<Vec<f64>> for Problem {
    fn log_likelihood(&self, x: &Vec<f64>) -> f64 {
        (self.log_likelihood)(x)
    }
}

pub fn model_of(priors: impl IntoIterator<Item = Prior>) -> Model<Vec<f64>> {
    let priors = Vec::from_iter(priors);
    let mut model = Model::<Vec<f64>>::new();
    model.resize("", priors.len()).unwrap();
    for (index, prior) in priors.into_iter().enumerate() {
        model.set(index.to_string(), prior).unwrap();
    }
    model
}

pub fn cube(dim: usize, low: f64, high: f64) -> Model<Vec<f64>> {
    model_of(vec![Prior::uniform(low, high); dim])
}

pub fn normal_cdf(x: f64) -> f64 {
    Normal::standard().cdf(x)
}

pub fn log_normal(x: f64, mean: f64, sigma: f64) -> f64 {
    -0.5 * ((x - mean) / sigma).powi(2) - (sigma * TAU.sqrt()).ln()
}

pub fn log_sum<S: Scalar>(a: S, b: S) -> S {
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}

fn integral(from: f64, to: f64, density: impl Fn(f64) -> f64) -> f64 {
    let step = (to - from) / 20_000.0;
    (0..20_000).map(|n| density(from + (f64::from(n) + 0.5) * step) * step).sum()
}

pub fn eggbox() -> Problem {
    Problem {
        name: "eggbox",
        model: cube(2, 0.0, 10.0 * PI),
        log_likelihood: |x| (2.0 + (x[0] / 2.0).cos() * (x[1] / 2.0).cos()).powi(5),
        log_evidence: 235.856,
        landmark: (5.0 * PI, 0.5),
    }
}

pub fn rosenbrock() -> Problem {
    let marginal = |x: f64| (-(1.0 - x).powi(2)).exp() * normal_cdf((5.0 - x * x) * 200f64.sqrt());
    Problem {
        name: "Rosenbrock",
        model: cube(2, -5.0, 5.0),
        log_likelihood: |x| -(1.0 - x[0]).powi(2) - 100.0 * (x[1] - x[0] * x[0]).powi(2),
        log_evidence: -5.804,
        landmark: (0.3, integral(-5.0, 0.3, marginal) / integral(-5.0, 5.0, marginal)),
    }
}

pub fn shells() -> Problem {
    Problem {
        name: "shells 5",
        model: cube(5, -6.0, 6.0),
        log_likelihood: |x| {
            let across: f64 = x[1..].iter().map(|x| x * x).sum();
            let shell =
                |centre: f64| log_normal(((x[0] - centre).powi(2) + across).sqrt(), 2.0, 0.1);
            log_sum(shell(-3.5), shell(3.5))
        },
        log_evidence: -5.674,
        landmark: (0.0, 0.5),
    }
}

/// The normal density with unit variances and every correlation equal.
pub fn equicorrelated(x: &[f64], correlation: f64) -> f64 {
    let dim = x.len() as f64;
    let (along, across) = (1.0 + (dim - 1.0) * correlation, 1.0 - correlation);
    let (sum, squares) = x.iter().fold((0.0, 0.0), |(sum, squares), x| (sum + x, squares + x * x));
    let distance = (squares - correlation * sum * sum / along) / across;
    -0.5 * (distance + dim * TAU.ln() + along.ln() + (dim - 1.0) * across.ln())
}

fn correlated(name: &'static str, dim: usize, log_likelihood: fn(&[f64]) -> f64) -> Problem {
    let (model, log_evidence) = (cube(dim, -10.0, 10.0), -(dim as f64) * 20f64.ln());
    Problem { name, model, log_likelihood, log_evidence, landmark: (-1.0, normal_cdf(-1.0)) }
}

pub fn correlated_4() -> Problem {
    correlated("correlated 4", 4, |x| equicorrelated(x, 0.9))
}

pub fn correlated_10() -> Problem {
    correlated("correlated 10", 10, |x| equicorrelated(x, 0.95))
}

pub fn correlated_30() -> Problem {
    correlated("correlated 30", 30, |x| equicorrelated(x, 0.5))
}

/// The first parameter is standard normal, and is the log of the variance of the other nine.
pub fn funnel() -> Problem {
    let marginal = |v: f64| {
        log_normal(v, 0.0, 1.0).exp() * (1.0 - 2.0 * normal_cdf(-10.0 * (-v / 2.0).exp())).powi(9)
    };
    let total = integral(-10.0, 10.0, marginal);
    Problem {
        name: "funnel 10",
        model: cube(10, -10.0, 10.0),
        log_likelihood: |x| {
            let squares: f64 = x[1..].iter().map(|x| x * x).sum();
            log_normal(x[0], 0.0, 1.0) - 0.5 * (squares * (-x[0]).exp() + 9.0 * (x[0] + TAU.ln()))
        },
        log_evidence: total.ln() - 10.0 * 20f64.ln(),
        landmark: (-1.0, integral(-10.0, -1.0, marginal) / total),
    }
}

/// Four skewed, heavy-tailed modes (Beaujean and Caldwell 2013).
pub fn log_gamma() -> Problem {
    fn skewed(x: f64, mode: f64) -> f64 {
        let z = 30.0 * (x - mode);
        z - z.exp() + 30f64.ln()
    }
    fn normal(x: f64, mode: f64) -> f64 {
        log_normal(x, mode, 1.0 / 30.0)
    }
    Problem {
        name: "LogGamma 10",
        model: cube(10, 0.0, 1.0),
        log_likelihood: |x| {
            let pair = |shape: fn(f64, f64) -> f64, x| {
                log_sum(shape(x, 1.0 / 3.0), shape(x, 2.0 / 3.0)) - 2f64.ln()
            };
            pair(skewed, x[0])
                + pair(normal, x[1])
                + x[2..6].iter().map(|&x| skewed(x, 2.0 / 3.0)).sum::<f64>()
                + x[6..].iter().map(|&x| normal(x, 2.0 / 3.0)).sum::<f64>()
        },
        log_evidence: 0.0,
        landmark: (0.5, 1.0 - 0.5 * (-(-5f64).exp()).exp()),
    }
}
