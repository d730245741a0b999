//! One statistical harness for every sampler, shared by the tests and the calibration benchmark.

pub mod cases;
pub mod coverage;
pub mod formulas;
pub mod generated;
pub mod hierarchy;
pub mod known;
pub mod posteriordb;
pub mod problems;

use autofit::prelude::*;
pub use known::{LIMIT, owes_evidence};
use problems::Problem;

/// What one fit got wrong, and what it cost.
pub struct Trial {
    /// ln Z less the truth, and the quoted error.
    pub evidence: Option<(f64, f64)>,
    pub owes_evidence: bool,
    /// The share of the posterior below the landmark, less the truth.
    pub share_miss: f64,
    pub effective_samples: f64,
    pub calls: f64,
    pub converged: bool,
}

pub struct Trials(pub Vec<Trial>);

impl Trials {
    /// With the seeds 1 to `seeds`.
    pub fn run(search: &impl Search, problem: &Problem, seeds: u64) -> Self {
        let trial = |seed| {
            let search = search.clone().seed(seed).threads(1).quiet();
            let result = search.fit(&problem.model, problem).unwrap();
            let samples = result.samples();
            let miss = samples.log_evidence().map(|found| found - problem.log_evidence);
            let (landmark, share) = problem.landmark;
            Trial {
                evidence: miss.zip(samples.log_evidence_error()),
                owes_evidence: owes_evidence(&search) || result.chosen_search().is_some(),
                share_miss: mean_of(&samples, |x| f64::from(x[0] < landmark)) - share,
                effective_samples: samples.effective_sample_size(),
                calls: result.likelihood_calls() as f64,
                converged: result.converged(),
            }
        };
        Self((1..=seeds).map(trial).collect())
    }

    pub fn spread(&self, quantity: impl Fn(&Trial) -> Option<f64>) -> Option<Spread> {
        Spread::of(self.0.iter().filter_map(quantity))
    }

    /// (ln Z − truth) / quoted error.
    pub fn pulls(&self) -> Option<Spread> {
        self.spread(|trial| trial.evidence.map(|(miss, error)| miss / error))
    }

    /// The first fault found. Runs that call themselves unconverged make no claim on the posterior.
    pub fn fault(&self) -> Option<String> {
        let has_evidence = |trial: &Trial| trial.evidence.is_some_and(|(a, b)| (a + b).is_finite());
        if self.0.iter().any(|trial| trial.owes_evidence && !has_evidence(trial)) {
            return Some("an evidence or its error is missing".into());
        }
        let Some(shares) = self.spread(|trial| trial.converged.then_some(trial.share_miss)) else {
            return Some("fewer than two fits converged".into());
        };
        if let Some(pulls) = self.pulls() {
            if pulls.mean.abs() > LIMIT / pulls.count.sqrt() {
                return Some(format!("ln Z is biased: {pulls:?}"));
            }
            // From 0.7 to 1.4 over 50 seeds, and wider as the square root for fewer.
            let slack = 0.35 * (50.0 / pulls.count).sqrt().max(1.0);
            if pulls.deviation.ln().abs() > slack {
                return Some(format!("the error of ln Z is not its scatter: {pulls:?}"));
            }
        }
        // A share has a variance of at most a quarter for each independent sample.
        let sampling = self.spread(|trial| Some(0.5 / trial.effective_samples.sqrt()))?.mean;
        let error = shares.deviation.max(sampling) / shares.count.sqrt();
        (shares.mean.abs() > LIMIT * error).then(|| format!("the posterior is biased: {shares:?}"))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Spread {
    pub mean: f64,
    pub deviation: f64,
    pub count: f64,
}

impl Spread {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values = Vec::from_iter(values);
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|x| (x - mean).powi(2)).sum();
        (count > 1.0).then(|| Self { mean, deviation: (squares / (count - 1.0)).sqrt(), count })
    }
}

/// The posterior mean of a function of the free parameters.
pub fn mean_of<T>(samples: &Samples<T>, quantity: impl Fn(&[f64]) -> f64) -> f64 {
    let (parameters, weights) = (samples.parameters(), samples.weights());
    let rows = parameters.rows().into_iter().zip(&weights);
    rows.map(|(row, weight)| weight * quantity(row.as_slice().unwrap())).sum::<f64>()
        / weights.sum()
}
