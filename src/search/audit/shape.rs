//! Tests the shape of a fit's posterior by running Markov chains from its own samples.
//!
//! Chains that start from the true posterior stay distributed as it. If their averages drift away
//! from those of the samples, the samples were too narrow, off centre or missing a tail.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::model::Plan;
use crate::numeric::order::sort_by_number;
use crate::numeric::random::Rng;
use crate::search::mcmc::{EqualWeightSamples, Geometry, PosteriorChains};

/// Each quantity is binned at these quantiles of the samples, so that its scale and its outliers do
/// not matter. A bin's score is the mean of a standard normal between the same quantiles.
const QUANTILES: [f64; 12] = [0.01, 0.025, 0.05, 0.1, 0.25, 0.4, 0.6, 0.75, 0.9, 0.95, 0.975, 0.99];
const SCORES: [f64; 13] =
    [-2.67, -2.12, -1.79, -1.45, -0.95, -0.46, 0.0, 0.46, 0.95, 1.45, 1.79, 2.12, 2.67];
/// The statistics of each quantity, each with the smallest change that matters: about half of what
/// would make a fit wrong by the rule of docs/accuracy.md.
const STATISTICS: [(ShapeStatistic, f64); 4] = [
    (ShapeStatistic::Centre, 0.12),
    (ShapeStatistic::Width, 0.25),
    (ShapeStatistic::LowerTail, 0.03),
    (ShapeStatistic::UpperTail, 0.03),
];
/// A change must also be this many standard errors. With a few hundred statistics, about one
/// correct fit in a thousand then fails.
const SIGNIFICANCE: f64 = 5.0;
/// The chains' states are sampled about this many times, and the first third are discarded as
/// burn-in.
const SNAPSHOTS: u64 = 48;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum ShapeStatistic {
    Centre,
    Width,
    LowerTail,
    UpperTail,
}

/// The statistic on which the chains and the samples disagree most.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ShapeDiscrepancy {
    /// `None` for the log likelihood.
    pub parameter: Option<usize>,
    pub statistic: ShapeStatistic,
    /// The chains' average less that of the samples.
    pub change: f64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct ShapeTest {
    walkers: PosteriorChains,
    /// The bin edges for each parameter, and last for the log likelihood.
    edges: Vec<[f64; 12]>,
    /// For each statistic of each quantity: the samples' mean and variance.
    reference: Vec<[f64; 2]>,
    effective_samples: f64,
    /// For each walker, each of those statistics at its start, and summed over the snapshots.
    starts: Vec<f64>,
    sums: Vec<f64>,
    snapshots: f64,
    budget: u64,
    calls: u64,
    /// Counted so that the test ends even if its steps cost no likelihood calls.
    rounds: u64,
    rng: Rng,
}

impl ShapeTest {
    /// `None` if the calls are too few to move the chains, or the samples do not span the space.
    pub fn new(
        plan: &Plan,
        resample: &EqualWeightSamples,
        budget: u64,
        mut rng: Rng,
    ) -> Option<Self> {
        let (dim, count) = (plan.dim(), if budget < 4_000 { 32 } else { 64 });
        (budget >= 10 * count as u64 && resample.len() >= count).then_some(())?;
        let point = |index: usize| (resample.point(index), resample.log_likelihoods[index]);
        let chosen = (0..count).map(|_| rng.below(resample.len())).collect_vec();
        let starts = chosen
            .iter()
            .map(|&i| (point(i).0.to_vec(), point(i).1, EqualWeightSamples::fold(i)))
            .collect_vec();
        let steps = (budget / (2 * SNAPSHOTS * count as u64)).max(1) as usize;
        let walkers =
            PosteriorChains::new(plan, resample.geometry(plan)?, &starts, steps, &mut rng);

        let edges = |quantity: usize| {
            let value =
                |index| resample.point(index).get(quantity).copied().unwrap_or(point(index).1);
            let mut values = (0..resample.len()).map(value).collect_vec();
            sort_by_number(&mut values, |value| *value);
            QUANTILES.map(|share| values[(share * values.len() as f64) as usize])
        };
        let edges = (0..=dim).map(edges).collect_vec();
        let mut reference = vec![[0.0; 2]; edges.len() * STATISTICS.len()];
        for (free, log_likelihood) in (0..resample.len()).map(point) {
            for (sums, value) in reference.iter_mut().zip(statistics(&edges, free, log_likelihood))
            {
                *sums = [sums[0] + value, sums[1] + value * value];
            }
        }
        for sums in &mut reference {
            let [mean, square] = sums.map(|sum| sum / resample.len() as f64);
            *sums = [mean, square - mean * mean];
        }
        let starts =
            starts.iter().flat_map(|start| statistics(&edges, &start.0, start.1)).collect_vec();
        Some(Self {
            sums: vec![0.0; starts.len()],
            effective_samples: resample.effective_samples,
            walkers,
            edges,
            reference,
            starts,
            snapshots: 0.0,
            budget,
            calls: 0,
            rounds: 0,
            rng,
        })
    }

    pub fn geometry(&self) -> &Geometry {
        &self.walkers.geometry
    }

    /// Appends the next points, or none when done.
    pub fn ask(&mut self, plan: &Plan, points: &mut Vec<f64>) {
        while self.calls + self.walkers.len() as u64 <= self.budget && self.rounds < 4 * SNAPSHOTS {
            if self.walkers.ask(plan, &mut self.rng, points) {
                return;
            }
            self.rounds += 1;
            if 3 * self.calls >= self.budget {
                let now =
                    self.walkers.states().flat_map(|(free, l)| statistics(&self.edges, free, l));
                self.sums.iter_mut().zip(now).for_each(|(sum, value)| *sum += value);
                self.snapshots += 1.0;
            }
        }
    }

    pub fn tell(&mut self, plan: &Plan, log_likelihoods: &[f64]) {
        self.calls += log_likelihoods.len() as u64;
        self.walkers.tell(plan, &mut self.rng, log_likelihoods);
    }

    pub fn discrepancy(&self) -> Option<ShapeDiscrepancy> {
        let (count, width) = (self.walkers.len() as f64, self.reference.len());
        let mut worst: Option<(f64, ShapeDiscrepancy)> = None;
        // Too few chains visit a tail to measure its correlation and noise, so those of the
        // `Centre` statistic are used.
        let (mut correlation, mut min_noise) = (1.0, 0.0);
        for (index, &[expected, variance]) in self.reference.iter().enumerate() {
            let (quantity, (statistic, min_change)) =
                (index / STATISTICS.len(), STATISTICS[index % STATISTICS.len()]);
            let starts = self.starts[index..].iter().step_by(width).copied();
            let pairs =
                starts.zip(self.sums[index..].iter().step_by(width).map(|s| s / self.snapshots));
            let mean = |of: &dyn Fn((f64, f64)) -> f64| pairs.clone().map(of).sum::<f64>() / count;
            let (start, end) = (mean(&|pair| pair.0), mean(&|pair| pair.1));
            // The part of a walker's average that is correlated with its start is sampling noise,
            // not drift, so it is regressed out.
            if statistic == ShapeStatistic::Centre {
                let slope =
                    mean(&|(a, b)| (a - start) * (b - end)) / mean(&|(a, _)| (a - start).powi(2));
                correlation = if slope.is_nan() { 1.0 } else { slope.clamp(0.0, 1.0) };
            }
            let change = end - expected - correlation * (start - expected);
            let noise = mean(&|(a, b)| (b - end - correlation * (a - start)).powi(2)) / variance;
            if statistic == ShapeStatistic::Centre {
                min_noise = noise;
            }
            let error = variance
                * (noise.max(min_noise) / (count - 2.0)
                    + (1.0 - correlation).powi(2) / self.effective_samples);
            let parameter = (quantity + 1 < self.edges.len()).then_some(quantity);
            // The log likelihood sums small errors of every parameter, so it is allowed more.
            let size = change.abs() / min_change / if parameter.is_some() { 1.0 } else { 2.5 };
            let is_worst = size > worst.as_ref().map_or(1.0, |worst| worst.0);
            if is_worst && variance > 1e-9 && change.abs() > SIGNIFICANCE * error.sqrt() {
                worst = Some((size, ShapeDiscrepancy { parameter, statistic, change }));
            }
        }
        worst.map(|(_, discrepancy)| discrepancy)
    }
}

fn statistics(edges: &[[f64; 12]], free: &[f64], log_likelihood: f64) -> impl Iterator<Item = f64> {
    edges.iter().zip(free.iter().copied().chain([log_likelihood])).flat_map(|(edges, value)| {
        let score = SCORES[edges.iter().filter(|edge| **edge < value).count()];
        [score, score * score, f64::from(value < edges[2]), f64::from(value > edges[9])]
    })
}

impl ShapeDiscrepancy {
    /// What is wrong, as the end of a sentence about chains run from the samples.
    pub fn describe(&self, paths: &[String]) -> String {
        let name =
            self.parameter.map_or("the log likelihood".into(), |at| format!("`{}`", paths[at]));
        let either = |more, less| if self.change > 0.0 { more } else { less };
        match self.statistic {
            ShapeStatistic::Centre => {
                format!("moved to {} values of {name}", either("higher", "lower"))
            }
            ShapeStatistic::Width => {
                format!("found a {} spread of {name}", either("wider", "narrower"))
            }
            ShapeStatistic::LowerTail => {
                format!("found {} weight at low values of {name}", either("more", "less"))
            }
            ShapeStatistic::UpperTail => {
                format!("found {} weight at high values of {name}", either("more", "less"))
            }
        }
    }
}
