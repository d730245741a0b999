//! The moments of a dataset's tilted posterior.
//!
//! A site is the small difference between those and the cavity's, so a search's sampling noise would
//! swamp it. Importance sampling on nodes whose mean and covariance are exact removes that noise:
//! all of it for a Gaussian factor, and most of it for one that is nearly so.

use itertools::{Itertools, izip};
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::chart::charted;
use super::factor::TiltedTarget;
use super::quadratic::{Moments, weighty};
use crate::error::Result;
use crate::fit::Target;
use crate::numeric::linalg::dot;
use crate::numeric::random::Rng;
use crate::numeric::square::Square;
use crate::numeric::weights::{kish_size, log_sum_exp, weights_from_logs};
use crate::samples::Samples;
use crate::workflow::joint::log_normal;

const NODES: usize = 512;
const NODES_PER_DIMENSION: usize = 64;
const MAX_ROUNDS: usize = 8;
const SETTLED: f64 = 1e-3;

/// Nodes that keep less than this share of their worth once weighted say nothing reliable.
const LEAST_EFFICIENCY: f64 = 0.3;

/// A linked parameter is far from Gaussian past this skewness, or outside this range of kurtosis.
/// A flat distribution has 1.8, and two separate peaks less.
const MOST_SKEWNESS: f64 = 1.2;
const KURTOSIS: std::ops::Range<f64> = 1.6..8.0;

pub(super) struct Tilted {
    /// Of the linked parameters, on their charts.
    pub moments: Moments,
    /// The variance of the error in a mean, in units of that parameter's sigma squared.
    pub noise: f64,
    /// With its variance.
    pub log_evidence: Option<(f64, f64)>,
    /// The root mean square of its relative departure from a Gaussian, if the nodes measured that.
    pub departure: Option<f64>,
    pub is_far_from_gaussian: bool,
    /// Likelihood calls besides the search's.
    pub calls: u64,
}

impl Tilted {
    pub fn new(target: &TiltedTarget, samples: &Samples, seed: u64) -> Result<Self> {
        let (charts, linked) = (&target.factor.charts, &target.factor.linked);
        let (points, weights) = weighty(samples, 1e-12);
        let points = charted(&points, charts);
        let sampled = Moments::of(&points, &weights);
        let evidence = samples.log_evidence().zip(samples.log_evidence_error());
        let mut tilted = Self {
            moments: sampled.select(linked),
            noise: samples.effective_sample_size().recip(),
            log_evidence: evidence.map(|(value, error)| (value, error * error)),
            departure: None,
            is_far_from_gaussian: linked
                .iter()
                .any(|at| is_misshapen(&points, &weights, &sampled, *at)),
            calls: 0,
        };
        match refine(target, sampled, seed, &mut tilted.calls)? {
            Some(refined) => tilted.adopt(&refined, linked, samples.is_laplace()),
            // Laplace's draws look Gaussian whatever the posterior is.
            None => tilted.is_far_from_gaussian |= samples.is_laplace(),
        }
        Ok(tilted)
    }

    /// The nodes cannot see a far peak or tail, so a sampler's moments must bear theirs out.
    fn adopt(&mut self, refined: &Refined, linked: &[usize], is_laplace: bool) {
        let moments = refined.moments.select(linked);
        // The weights' scatter reaches a second moment about twice over.
        let noise = 4.0 * refined.variance;
        let agrees = self.moments.distance(&moments) < 5.0 * self.noise.sqrt();
        if is_laplace || (agrees && noise < self.noise) {
            (self.moments, self.noise) = (moments, noise);
            self.log_evidence = Some((refined.log_evidence, refined.variance));
            self.departure = Some(refined.departure);
        }
    }
}

fn is_misshapen(points: &[f64], weights: &[f64], moments: &Moments, axis: usize) -> bool {
    let (mean, sigma) = (moments.mean[axis], moments.covariance[[axis, axis]].sqrt());
    let moment = |power| -> f64 {
        let weighted = izip!(points.chunks_exact(moments.mean.len()), weights);
        weighted.map(|(at, w)| w * ((at[axis] - mean) / sigma).powi(power)).sum()
    };
    moment(3).abs() > MOST_SKEWNESS || !KURTOSIS.contains(&moment(4))
}

struct Refined {
    moments: Moments,
    log_evidence: f64,
    /// Of the log evidence.
    variance: f64,
    departure: f64,
}

/// Moves the nodes to the moments that they measure, until the two agree.
fn refine(
    target: &TiltedTarget,
    mut moments: Moments,
    seed: u64,
    calls: &mut u64,
) -> Result<Option<Refined>> {
    let (plan, charts) = (&target.factor.member.plan, &target.factor.charts);
    let (mut free, mut values) = (vec![0.0; plan.dim()], vec![0.0; plan.value_paths().len()]);
    let mut likelihood = target.likelihood()?;
    let mut log_density = |point: &[f64]| {
        izip!(&mut free, charts, point).for_each(|(free, chart, at)| *free = chart.value(*at));
        let log_prior: f64 = izip!(charts, point).map(|(chart, at)| chart.log_prior(*at)).sum();
        if !(log_prior.is_finite() && plan.allows(&free)) {
            return f64::NEG_INFINITY;
        }
        *calls += 1;
        plan.expand(&free, &mut values);
        // A NaN is forbidden, as it is in the search.
        (log_prior + likelihood(&values)).max(f64::NEG_INFINITY)
    };

    let Some(nodes) = nodes(plan.dim(), seed) else { return Ok(None) };
    for round in 1..=MAX_ROUNDS {
        let Some(refined) = weigh(&nodes, &moments, &mut log_density) else { break };
        let step = refined.moments.distance(&moments);
        if step < SETTLED || (round == MAX_ROUNDS && step * step < refined.variance) {
            return Ok(Some(refined));
        }
        moments = refined.moments;
    }
    Ok(None)
}

/// One round of importance sampling from the Gaussian with these moments.
fn weigh(
    nodes: &[Vec<f64>],
    from: &Moments,
    log_density: &mut dyn FnMut(&[f64]) -> f64,
) -> Option<Refined> {
    let factor = from.covariance.factor()?;
    let mut points = Vec::new();
    let log_weight = |node: &Vec<f64>| {
        let mut point = node.clone();
        factor.multiply(&mut point);
        izip!(&mut point, &from.mean).for_each(|(at, mean)| *at += mean);
        points.extend_from_slice(&point);
        log_density(&point) - node.iter().map(|z| log_normal(*z, 0.0, 1.0)).sum::<f64>()
    };
    let logs = nodes.iter().map(log_weight).collect_vec();
    let weights = weights_from_logs(&logs);
    let count = nodes.len() as f64;
    let efficiency = kish_size(weights.iter().copied()) / count;
    let scatter = (efficiency.recip() - 1.0).max(0.0);
    (efficiency > LEAST_EFFICIENCY).then(|| Refined {
        moments: Moments::of(&points, &weights),
        log_evidence: log_sum_exp(logs.iter().copied()) - count.ln() + factor.log_determinant(),
        variance: scatter / count,
        departure: scatter.sqrt(),
    })
}

/// Normal draws in mirrored pairs, adjusted to have exactly the identity as their covariance.
///
/// Their radii are evenly spaced quantiles, since one stray node would make the rounds oscillate.
fn nodes(dim: usize, seed: u64) -> Option<Vec<Vec<f64>>> {
    let (count, mut rng) = (NODES.max(NODES_PER_DIMENSION * dim), Rng::new(seed));
    let squared_radius = ChiSquared::new(dim as f64).ok()?;
    let draw = |rank: usize| {
        let direction = (0..dim).map(|_| rng.normal()).collect_vec();
        let wanted = squared_radius.inverse_cdf((2 * rank + 1) as f64 / count as f64);
        let scale = (wanted / dot(&direction, &direction)).sqrt();
        direction.iter().map(|z| z * scale).collect_vec()
    };
    let half = (0..count / 2).map(draw).collect_vec();
    let moment = |i: usize, j: usize| half.iter().map(|node| node[i] * node[j]).sum::<f64>();
    let whitener = Square::from_fn(dim, &|i, j| moment(i, j) / half.len() as f64).factor()?;
    let mut nodes = Vec::new();
    for mut node in half {
        whitener.solve(&mut node);
        nodes.push(node.iter().map(|z| -z).collect());
        nodes.push(node);
    }
    Some(nodes)
}
