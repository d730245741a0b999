//! A hierarchical Gaussian of any size, whose answers need only one quadrature.
//!
//! Each group has one measurement of its effect. The effects are Gaussian about `mu`, with the spread
//! `tau`. Given `tau`, everything else is Gaussian, and has a closed form.

use autofit::math::normal_lpdf_sum;
use autofit::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::known::{Known, Marginal};
use super::problems::{log_normal, model_of};

const NOISE: f64 = 0.5;
const MEAN_PRIOR: f64 = 10.0;
const SPREAD_PRIOR: f64 = 2.0;
const NODES: usize = 4_000;

/// The parameters are `mu`, `tau` and then the effects.
pub fn hierarchy(dim: usize) -> Known {
    let (rng, groups) = (&mut rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1), dim - 2);
    let measure = |_| 3.0 + NOISE.hypot(1.0) * rng.sample::<f64, _>(StandardNormal);
    let measured = Vec::from_iter((0..groups).map(measure));
    let parent = [Prior::gaussian(0.0, MEAN_PRIOR), Prior::half_normal(SPREAD_PRIOR)];
    let mut model = model_of(parent.into_iter().chain(vec![Prior::gaussian(0.0, 1.0); groups]));
    for effect in 2..dim {
        model.set(effect.to_string(), DependentPrior::gaussian(param("0"), param("1"))).unwrap();
    }

    let (count, step) = (groups as f64, 4.0 / NODES as f64);
    let average = measured.iter().sum::<f64>() / count;
    // For each value of tau: its log weight, and the mean and variance of mu.
    let nodes = Vec::from_iter((0..NODES).map(|node| {
        let tau = (node as f64 + 0.5) * step;
        let sd = tau.hypot(NOISE);
        let variance = (count / (sd * sd) + MEAN_PRIOR.powi(-2)).recip();
        let mean = variance * count * average / (sd * sd);
        let joint = measured.iter().map(|y| log_normal(*y, mean, sd)).sum::<f64>()
            + log_normal(mean, 0.0, MEAN_PRIOR);
        let of_tau = Prior::half_normal(SPREAD_PRIOR).log_density(tau) + step.ln();
        (tau, joint - log_normal(0.0, 0.0, variance.sqrt()) + of_tau, mean, variance)
    }));
    let log_evidence = autofit::math::log_sum_exp(nodes.iter().map(|node| node.1));
    let weight = |log: f64| (log - log_evidence).exp();
    // These mixtures of Gaussians are so nearly Gaussian that two moments give their quantiles.
    let mixture = |given_tau: &dyn Fn(f64, f64, f64) -> (f64, f64)| {
        let (mut first, mut second) = (0.0, 0.0);
        for &(tau, log, mean, variance) in nodes.iter().filter(|node| node.1 > log_evidence - 30.0)
        {
            let (mean, variance) = given_tau(tau, mean, variance);
            first += weight(log) * mean;
            second += weight(log) * (variance + mean * mean);
        }
        Marginal::normal(first, (second - first * first).sqrt())
    };
    let of_effect = |y: &f64| {
        mixture(&|tau, mean, variance| {
            let kept = tau * tau / (tau * tau + NOISE * NOISE);
            (mean + kept * (y - mean), kept * NOISE * NOISE + (1.0 - kept).powi(2) * variance)
        })
    };
    let of_tau = Marginal::of(nodes.iter().map(|node| (node.0, weight(node.1))).collect());
    let of_parent = [mixture(&|_, mean, variance| (mean, variance)), of_tau];
    let (answers, copy) =
        (of_parent.into_iter().chain(measured.iter().map(of_effect)).collect(), measured.clone());
    Known {
        log_evidence: Some(log_evidence),
        answers,
        on_reals: Some(Box::new(move |p| normal_lpdf_sum(&copy, &p[2..], NOISE))),
        ..Known::new("hierarchy", model, move |p| normal_lpdf_sum(&measured, &p[2..], NOISE))
    }
}
