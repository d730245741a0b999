//! A problem with known answers, and the rule that says whether a fit of it is right.

use autofit::prelude::*;

/// Standard errors allowed. A fair statistic exceeds it once in 2,000 times.
pub const LIMIT: f64 = 3.5;

type Function<T> = Box<dyn Fn(&[f64]) -> T + Send + Sync>;

pub type OnReals = Box<dyn Fn(&[Real]) -> Real + Send + Sync>;

pub struct Known {
    pub name: String,
    pub model: Model<Vec<f64>>,
    pub log_likelihood: Function<f64>,
    /// The same again, if it can be differentiated.
    pub on_reals: Option<OnReals>,
    pub log_evidence: Option<f64>,
    /// The quantities that `answers` describe. By default, the parameters themselves.
    pub quantities: Function<Vec<f64>>,
    pub answers: Vec<Marginal>,
}

impl Analysis<Vec<f64>> for Known {
    fn log_likelihood(&self, x: &Vec<f64>) -> f64 {
        (self.log_likelihood)(x)
    }

    fn log_likelihood_with_gradient(&self, x: &Vec<f64>, gradient: &mut Vec<f64>) -> Option<f64> {
        let log_likelihood;
        (log_likelihood, *gradient) = Real::gradient(x, self.on_reals.as_ref()?);
        Some(log_likelihood)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Marginal {
    pub mean: f64,
    pub sd: f64,
    /// The 5% and 95% quantiles.
    pub tails: [f64; 2],
}

impl Marginal {
    pub fn normal(mean: f64, sd: f64) -> Self {
        Self { mean, sd, tails: [mean - 1.644_854 * sd, mean + 1.644_854 * sd] }
    }

    /// Of values with their weights.
    pub fn of(mut weighted: Vec<(f64, f64)>) -> Self {
        let total: f64 = weighted.iter().map(|(_, weight)| weight).sum();
        let mean = weighted.iter().map(|(x, weight)| x * weight).sum::<f64>() / total;
        let squares: f64 = weighted.iter().map(|(x, weight)| (x - mean).powi(2) * weight).sum();
        weighted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let tails = [0.05, 0.95].map(|share| {
            let mut below = 0.0;
            let is_reached = |(_, weight): &&(f64, f64)| {
                below += weight;
                below >= share * total
            };
            weighted.iter().find(is_reached).map_or(f64::NAN, |(x, _)| *x)
        });
        Self { mean, sd: (squares / total).sqrt(), tails }
    }

    /// The worst miss as a share of what is allowed: 0.2 sd for the mean, 0.4 sd for a quantile,
    /// and a factor of 1.25 for the sd.
    fn miss(&self, truth: &Self) -> (f64, &'static str) {
        let tail = |side: usize| (self.tails[side] - truth.tails[side]).abs() / (0.4 * truth.sd);
        let mean = (self.mean - truth.mean).abs() / (0.2 * truth.sd);
        let width = (self.sd / truth.sd).ln().abs() / 1.25f64.ln();
        let misses = [(mean, "mean"), (tail(0), "5% point"), (tail(1), "95% point"), (width, "sd")];
        misses.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
    }
}

/// One fit set against the known answers.
#[derive(Clone, Debug)]
pub struct Score {
    /// The worst miss of any quantity, as a share of what is allowed.
    pub miss: f64,
    /// The statistic that missed by so much.
    pub worst: &'static str,
    pub means: Vec<f64>,
    /// ln Z and its quoted error.
    pub evidence: Option<(f64, f64)>,
    /// (ln Z − truth) / quoted error.
    pub pull: Option<f64>,
    pub effective_samples: f64,
    pub converged: bool,
    pub diagnostics: Vec<(String, f64)>,
    pub calls: u64,
    pub seconds: f64,
    pub warnings: Vec<String>,
}

impl Score {
    pub fn is_right(&self) -> bool {
        self.miss <= 1.0 && self.pull.is_none_or(|pull| pull.abs() <= LIMIT)
    }
}

/// Whether a search of this type must give an evidence and its error, whatever its settings.
pub fn owes_evidence<S>(_: &S) -> bool {
    !["Emcee", "Lbfgs", "Nuts", "AutoSearch"]
        .iter()
        .any(|name| std::any::type_name::<S>().ends_with(name))
}

impl Known {
    /// With no answers yet.
    pub fn new(
        name: &str,
        model: Model<Vec<f64>>,
        log_likelihood: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: name.into(),
            model,
            log_likelihood: Box::new(log_likelihood),
            on_reals: None,
            log_evidence: None,
            quantities: Box::new(<[f64]>::to_vec),
            answers: Vec::new(),
        }
    }

    pub fn dim(&self) -> usize {
        self.model.total_free_parameters()
    }

    pub fn fit(&self, search: &impl Search, seed: u64) -> FitResult<Vec<f64>> {
        let result = search.clone().seed(seed).threads(1).quiet().fit(&self.model, self).unwrap();
        let has_evidence = result.samples().log_evidence_error().is_some();
        assert!(has_evidence || !owes_evidence(search), "no evidence for {}", self.name);
        result
    }

    pub fn score(&self, result: &FitResult<Vec<f64>>) -> Score {
        let samples = result.samples();
        let (parameters, weights) = (samples.parameters(), samples.weights());
        let mut columns = vec![Vec::new(); self.answers.len()];
        for (row, &weight) in parameters.rows().into_iter().zip(&weights) {
            if weight > 1e-12 {
                let values = (self.quantities)(row.as_slice().unwrap());
                columns.iter_mut().zip(values).for_each(|(column, x)| column.push((x, weight)));
            }
        }
        let found = Vec::from_iter(columns.into_iter().map(Marginal::of));
        let misses = found.iter().zip(&self.answers).map(|(found, truth)| found.miss(truth));
        let evidence = samples.log_evidence().zip(samples.log_evidence_error());
        let pull = |((found, error), truth): ((f64, f64), f64)| {
            // The true values are themselves good to about 0.005.
            (found - truth) / f64::hypot(error, 0.005)
        };
        let (miss, worst) = misses.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        Score {
            miss,
            worst,
            means: found.iter().map(|marginal| marginal.mean).collect(),
            evidence,
            pull: evidence.zip(self.log_evidence).map(pull),
            effective_samples: samples.effective_sample_size(),
            converged: result.converged(),
            diagnostics: result.diagnostics(),
            calls: result.likelihood_calls(),
            seconds: result.timing().wall_time().as_secs_f64(),
            warnings: result.warnings().iter().map(ToString::to_string).collect(),
        }
    }
}
