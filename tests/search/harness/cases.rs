//! Small problems, modelled on public bug reports, on which searches go wrong without a sign.
//!
//! Each log likelihood is −χ²/2, with no normalising term.

use std::f64::consts::{FRAC_PI_2, TAU};

use autofit::prelude::*;

use super::known::{Known, Marginal};
use super::problems::model_of;

fn rows<const N: usize>(text: &str) -> Vec<[f64; N]> {
    let row = |line: &str| {
        let mut cells = line.split(',').map(|cell| cell.trim().parse().unwrap());
        std::array::from_fn(|_| cells.next().unwrap())
    };
    text.lines().skip(1).map(row).collect()
}

fn curve(
    name: &str,
    text: &str,
    priors: Vec<Prior>,
    curve: impl Fn(&[f64], f64) -> f64 + Send + Sync + 'static,
) -> Known {
    let data = rows(text);
    Known::new(name, model_of(priors), move |p| {
        -0.5 * data.iter().map(|[x, y, noise]| ((y - curve(p, *x)) / noise).powi(2)).sum::<f64>()
    })
}

/// A thin straight ridge, which the Gaussian priors bend in the unit cube.
pub fn ridge() -> Known {
    const WIDTH: f64 = 0.003;
    let slopes = Vec::from_iter((1..16).map(|i| (-1f64).powi(i) * (1.0 - f64::from(i) / 16.0)));
    let spread = 1.0 + WIDTH * WIDTH;
    let precision = 17.0 + slopes.iter().map(|s| s * s).sum::<f64>() / spread;
    let centre = 2.0 * precision / 16.0;
    let follower = |slope: &f64| {
        let variance = (slope / spread).powi(2) / precision + WIDTH * WIDTH / spread;
        Marginal::normal(2.0 * slope / spread, variance.sqrt())
    };
    let first = Marginal::normal(2.0, precision.powf(-0.5));
    let answers = [first].into_iter().chain(slopes.iter().map(follower)).collect();
    let log_evidence = 2.0 * precision - 8.0 * centre * centre - 0.5 * precision.ln()
        + 15.0 * (WIDTH / spread.sqrt()).ln();
    let log_likelihood = move |x: &[f64]| {
        let across = slopes.iter().zip(&x[1..]).map(|(s, at)| ((at - s * x[0]) / WIDTH).powi(2));
        -8.0 * (x[0] - centre).powi(2) - 0.5 * across.sum::<f64>()
    };
    let model = model_of(vec![Prior::gaussian(0.0, 1.0); 16]);
    Known {
        log_evidence: Some(log_evidence),
        answers,
        ..Known::new("ridge", model, log_likelihood)
    }
}

/// Amplitude, period and phase. The period has thousands of aliases.
pub fn sparse_wave() -> Known {
    let priors = vec![
        Prior::uniform(0.0, 30.0),
        Prior::log_uniform(1.5, 1000.0),
        Prior::uniform(0.0, TAU).periodic(),
    ];
    let wave = |p: &[f64], x: f64| p[0] * (TAU * x / p[1] + p[2]).sin();
    Known {
        log_evidence: Some(-42.64),
        quantities: Box::new(|p| vec![p[1]]),
        answers: vec![Marginal::normal(4.23075, 0.0002)],
        ..curve("sparse_wave", include_str!("../cases/sparse_wave.csv"), priors, wave)
    }
}

/// The impedance of two nested arcs: R₀, then R, Q and α of the outer and of the inner.
pub fn circuit() -> Known {
    let data = rows(include_str!("../cases/circuit.csv"));
    let data =
        Vec::from_iter(data.iter().map(|&[omega, re, im, noise]| [omega.ln(), re, im, noise]));
    let log_likelihood = move |p: &[f64]| {
        let inverse = |(re, im): (f64, f64)| (re / (re * re + im * im), -im / (re * re + im * im));
        let phases = [p[3], p[6]].map(|alpha| (alpha * FRAC_PI_2).sin_cos());
        let arc = |p: &[f64], (sin, cos): (f64, f64), log_omega: f64, load: (f64, f64)| {
            let (re, im) = inverse((p[0] + load.0, load.1));
            let size = p[1] * (p[2] * log_omega).exp();
            inverse((re + size * cos, im + size * sin))
        };
        let misfit = |&[log_omega, re, im, noise]: &[f64; 4]| {
            let inner = arc(&p[4..], phases[1], log_omega, (0.0, 0.0));
            let whole = arc(&p[1..], phases[0], log_omega, inner);
            ((re - p[0] - whole.0).powi(2) + (im - whole.1).powi(2)) / (noise * noise)
        };
        -0.5 * data.iter().map(misfit).sum::<f64>()
    };
    let resistance = Prior::log_uniform(0.01, 1e7);
    let arc = [resistance.clone(), Prior::log_uniform(1e-10, 1.0), Prior::uniform(0.0, 1.0)];
    let priors = [resistance].into_iter().chain(arc.clone()).chain(arc);
    let answers = [(37.94, 0.14), (151.0, 1.0), (899.0, 11.0)];
    Known {
        log_evidence: Some(-72.25),
        quantities: Box::new(|p| vec![p[0], p[1], p[4]]),
        answers: answers.map(|(mean, sd)| Marginal::normal(mean, sd)).into(),
        ..Known::new("circuit", model_of(priors), log_likelihood)
    }
}

/// Amplitude and lifetime of each of two decays, which can swap. The answers are the sorted lifetimes.
pub fn two_decays() -> Known {
    let decay = [Prior::uniform(0.0, 2.0), Prior::log_uniform(1e-4, 10.0)];
    let sum = |p: &[f64], x: f64| p[0] * (-x / p[1]).exp() + p[2] * (-x / p[3]).exp();
    let priors = [decay.clone(), decay].concat();
    Known {
        log_evidence: Some(-48.41),
        quantities: Box::new(|p| vec![p[1].min(p[3]), p[1].max(p[3])]),
        answers: vec![Marginal::normal(0.01192, 0.00023), Marginal::normal(0.0919, 0.0018)],
        ..curve("two_decays", include_str!("../cases/two_decays.csv"), priors, sum)
    }
}

/// a·exp(b − cx) + d, of which the data measure a·eᵇ and neither a nor b. The answer is a, which
/// keeps its uniform prior wherever b can make up for it.
pub fn redundant() -> Known {
    let limits = [(0.0, 1000.0), (-5.0, 5.0), (0.0, 1.0), (-50.0, 50.0)];
    let priors = limits.map(|(low, high)| Prior::uniform(low, high)).into();
    let decay = |p: &[f64], x: f64| p[0] * (p[1] - p[2] * x).exp() + p[3];
    Known {
        log_evidence: Some(-22.53),
        answers: vec![Marginal { mean: 500.6, sd: 288.3, tails: [51.1, 950.1] }],
        ..curve("redundant", include_str!("../cases/redundant.csv"), priors, decay)
    }
}

/// A line's intercept and slope, and the true x of each of 20 points. The answer is the slope.
pub fn both_errors() -> Known {
    let data = rows(include_str!("../cases/both_errors.csv"));
    let log_likelihood = move |p: &[f64]| {
        let misfit = |(&[x, x_error, y, y_error], t): (&[f64; 4], &f64)| {
            ((x - t) / x_error).powi(2) + ((y - p[0] - p[1] * t) / y_error).powi(2)
        };
        -0.5 * data.iter().zip(&p[2..]).map(misfit).sum::<f64>()
    };
    let line = [Prior::uniform(-20.0, 20.0), Prior::uniform(-10.0, 10.0)];
    let model = model_of(line.into_iter().chain(vec![Prior::gaussian(5.0, 3.0); 20]));
    Known {
        log_evidence: Some(-73.71),
        quantities: Box::new(|p| vec![p[1]]),
        answers: vec![Marginal::normal(2.004, 0.124)],
        ..Known::new("both_errors", model, log_likelihood)
    }
}

/// a·exp(−kx) + c, passed through `rounded`. The answer is k.
pub fn rounded_decay(rounded: fn(f64) -> f64) -> Known {
    let priors =
        vec![Prior::uniform(0.0, 20.0), Prior::uniform(0.0, 5.0), Prior::uniform(-5.0, 5.0)];
    let decay = move |p: &[f64], x: f64| rounded(p[0] * (-p[1] * x).exp() + p[2]);
    Known {
        quantities: Box::new(|p| vec![p[1]]),
        answers: vec![Marginal::normal(0.3968, 0.0062)],
        ..curve("decay", include_str!("../cases/decay.csv"), priors, decay)
    }
}

/// Where one level gives way to another, and the two levels.
pub fn step() -> Known {
    let level = Prior::uniform(-20.0, 20.0);
    let priors = vec![Prior::uniform(0.0, 199.0), level.clone(), level];
    let levels = |p: &[f64], x: f64| if x < p[0] { p[1] } else { p[2] };
    Known {
        answers: vec![Marginal { mean: 70.5, sd: 0.289, tails: [70.05, 70.95] }],
        ..curve("step", include_str!("../cases/step.csv"), priors, levels)
    }
}

/// A line through five times near 1.66e9. The answer is the slope.
pub fn unix_times() -> Known {
    let priors = vec![Prior::uniform(-1e10, 1e10), Prior::uniform(-5.0, 5.0)];
    Known {
        quantities: Box::new(|p| vec![p[1]]),
        answers: vec![Marginal::normal(0.9455, 0.0316)],
        ..curve("unix_times", include_str!("../cases/unix_times.csv"), priors, |p, x| {
            p[0] + p[1] * x
        })
    }
}

/// A Gaussian whose log likelihood is `height` at one point in 4,096, chosen by a hash.
pub fn spike(height: f64) -> Known {
    let log_likelihood = move |x: &[f64]| {
        let mix = |hash: u64, x: &f64| {
            let hash = (hash ^ x.to_bits()).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            hash ^ hash >> 29
        };
        let hash = x.iter().fold(1, mix).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        if hash >> 52 == 0 { height } else { -0.5 * (x[0] * x[0] + x[1] * x[1]) }
    };
    Known {
        answers: vec![Marginal::normal(0.0, 1.0); 2],
        ..Known::new("spike", model_of(vec![Prior::uniform(-10.0, 10.0); 2]), log_likelihood)
    }
}
