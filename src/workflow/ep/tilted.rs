//! The moments of a dataset's tilted distribution.
//!
//! A site is the small difference between the tilted distribution and the cavity, so a search's
//! sampling noise would swamp it. The moments are therefore refined by importance sampling, on
//! standard normal nodes whose sample mean and covariance are exact. That removes all of the noise
//! for a Gaussian factor, and most of it for a nearly Gaussian one.

use itertools::{Itertools, izip};
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::factor::TiltedTarget;
use super::gaussian::{GaussianMoments, samples_above_weight};
use super::transform::transform_points;
use crate::error::Result;
use crate::fit::{DynAnalysis, Worker};
use crate::numeric::linalg::dot;
use crate::numeric::random::Rng;
use crate::numeric::square::SquareMatrix;
use crate::numeric::weights::{kish_size, log_sum_exp, weights_from_logs};
use crate::samples::Samples;
use crate::workflow::joint::log_normal;

const NODES: usize = 512;
const NODES_PER_DIMENSION: usize = 64;
const MAX_ROUNDS: usize = 8;
const MOMENT_TOLERANCE: f64 = 1e-3;

/// Importance sampling is unreliable if the effective sample size is below this fraction of the
/// nodes.
const MIN_EFFICIENCY: f64 = 0.3;

/// A linked parameter is far from Gaussian past this skewness, or outside this range of kurtosis.
/// A flat distribution has 1.8, and two separate peaks less.
const MAX_SKEWNESS: f64 = 1.2;
const KURTOSIS_RANGE: std::ops::Range<f64> = 1.6..8.0;

pub(super) struct TiltedEstimate {
    /// The moments of the linked parameters, in transformed coordinates.
    pub moments: GaussianMoments,
    /// The variance of the error in a mean, in units of that parameter's sigma squared.
    pub noise: f64,
    /// The log evidence and its variance.
    pub log_evidence: Option<(f64, f64)>,
    /// The root mean square of its relative departure from a Gaussian, if the nodes measured that.
    pub non_gaussianity: Option<f64>,
    pub is_far_from_gaussian: bool,
    /// The likelihood calls made here, in addition to the search's.
    pub calls: u64,
}

impl TiltedEstimate {
    pub fn new(target: &TiltedTarget, samples: &Samples, seed: u64) -> Result<Self> {
        let (transforms, linked) = (&target.factor.transforms, &target.factor.linked);
        let (points, weights) = samples_above_weight(samples, 1e-12);
        let points = transform_points(&points, transforms);
        let sampled = GaussianMoments::of(&points, &weights);
        let evidence = samples.log_evidence().zip(samples.log_evidence_error());
        let mut tilted = Self {
            moments: sampled.select(linked),
            noise: samples.effective_sample_size().recip(),
            log_evidence: evidence.map(|(value, error)| (value, error * error)),
            non_gaussianity: None,
            is_far_from_gaussian: linked
                .iter()
                .any(|at| has_non_gaussian_shape(&points, &weights, &sampled, *at)),
            calls: 0,
        };
        match refine(target, sampled, seed, &mut tilted.calls)? {
            Some(refined) => tilted.accept_if_better(&refined, linked, samples.is_laplace()),
            // Laplace's draws look Gaussian whatever the posterior is.
            None => tilted.is_far_from_gaussian |= samples.is_laplace(),
        }
        Ok(tilted)
    }

    /// Takes the importance sampling estimate if it is the better one. The nodes miss distant modes
    /// and tails, so it must also agree with a sampler's moments.
    fn accept_if_better(
        &mut self,
        refined: &ImportanceEstimate,
        linked: &[usize],
        is_laplace: bool,
    ) {
        let moments = refined.moments.select(linked);
        // The scatter of the weights affects a second moment about twice as much as it does the
        // evidence.
        let noise = 4.0 * refined.variance;
        let agrees = self.moments.distance(&moments) < 5.0 * self.noise.sqrt();
        if is_laplace || (agrees && noise < self.noise) {
            (self.moments, self.noise) = (moments, noise);
            self.log_evidence = Some((refined.log_evidence, refined.variance));
            self.non_gaussianity = Some(refined.non_gaussianity);
        }
    }
}

fn has_non_gaussian_shape(
    points: &[f64],
    weights: &[f64],
    moments: &GaussianMoments,
    axis: usize,
) -> bool {
    let (mean, sigma) = (moments.mean[axis], moments.covariance[[axis, axis]].sqrt());
    let moment = |power| -> f64 {
        let weighted = izip!(points.chunks_exact(moments.mean.len()), weights);
        weighted.map(|(at, w)| w * ((at[axis] - mean) / sigma).powi(power)).sum()
    };
    moment(3).abs() > MAX_SKEWNESS || !KURTOSIS_RANGE.contains(&moment(4))
}

struct ImportanceEstimate {
    moments: GaussianMoments,
    log_evidence: f64,
    /// The variance of the log evidence.
    variance: f64,
    non_gaussianity: f64,
}

/// Adaptive importance sampling: sets the proposal to the estimated moments, until they stop
/// changing.
fn refine(
    target: &TiltedTarget,
    mut moments: GaussianMoments,
    seed: u64,
    calls: &mut u64,
) -> Result<Option<ImportanceEstimate>> {
    let (plan, transforms) = (&target.factor.dataset.plan, &target.factor.transforms);
    let (mut free, mut values) = (vec![0.0; plan.dim()], vec![0.0; plan.value_paths().len()]);
    let mut likelihood = target.likelihood(Worker::claim())?;
    let mut log_density = |point: &[f64]| {
        izip!(&mut free, transforms, point)
            .for_each(|(free, transform, at)| *free = transform.value(*at));
        let log_prior: f64 =
            izip!(transforms, point).map(|(transform, at)| transform.log_prior(*at)).sum();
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
        let Some(refined) = importance_sample(&nodes, &moments, &mut log_density) else { break };
        let step = refined.moments.distance(&moments);
        if step < MOMENT_TOLERANCE || (round == MAX_ROUNDS && step * step < refined.variance) {
            return Ok(Some(refined));
        }
        moments = refined.moments;
    }
    Ok(None)
}

/// One round of importance sampling from the Gaussian with these moments.
fn importance_sample(
    nodes: &[Vec<f64>],
    proposal: &GaussianMoments,
    log_density: &mut dyn FnMut(&[f64]) -> f64,
) -> Option<ImportanceEstimate> {
    let factor = proposal.covariance.factor()?;
    let mut points = Vec::new();
    let log_weight = |node: &Vec<f64>| {
        let mut point = node.clone();
        factor.multiply(&mut point);
        izip!(&mut point, &proposal.mean).for_each(|(at, mean)| *at += mean);
        points.extend_from_slice(&point);
        log_density(&point) - node.iter().map(|z| log_normal(*z, 0.0, 1.0)).sum::<f64>()
    };
    let logs = nodes.iter().map(log_weight).collect_vec();
    let weights = weights_from_logs(&logs);
    let count = nodes.len() as f64;
    let efficiency = kish_size(weights.iter().copied()) / count;
    let weight_variance = (efficiency.recip() - 1.0).max(0.0);
    (efficiency > MIN_EFFICIENCY).then(|| ImportanceEstimate {
        moments: GaussianMoments::of(&points, &weights),
        log_evidence: log_sum_exp(logs.iter().copied()) - count.ln() + factor.log_determinant(),
        variance: weight_variance / count,
        non_gaussianity: weight_variance.sqrt(),
    })
}

/// Normal draws in antithetic pairs, whitened so that their covariance is exactly the identity.
///
/// Their radii are evenly spaced quantiles, since one outlying node would make the rounds
/// oscillate.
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
    let whitener = SquareMatrix::from_fn(dim, &|i, j| moment(i, j) / half.len() as f64).factor()?;
    let mut nodes = Vec::new();
    for mut node in half {
        whitener.solve(&mut node);
        nodes.push(node.iter().map(|z| -z).collect());
        nodes.push(node);
    }
    Some(nodes)
}
