//! Generated curves of any scale, offset, sign, sampling and signal-to-noise ratio.

use std::f64::consts::{PI, TAU};

use autofit::prelude::*;
use autofit::{Decay, Logistic, Result, Sine, Step};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub type Sum = Collection<AnyProfile>;

pub const SHAPES: u64 = 10;

pub struct Problem {
    /// A `shape`, perhaps a `sky` and a `scatter`, with their defaults.
    pub model: Model<Sum>,
    pub data: Dataset,
    /// The free parameters, for the origin that `set_priors_from` chooses.
    pub truth: Vec<f64>,
}

struct Draws(Xoshiro256PlusPlus);

impl Draws {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    fn log_between(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    fn sign(&mut self) -> f64 {
        self.between(-1.0, 1.0).signum()
    }

    /// Even, falling, random, or in five clusters; from 0, about 0, or as dates.
    fn x(&mut self, count: usize, is_positive: bool) -> Vec<f64> {
        let span = self.log_between(1e-9, 1e9);
        let (start, span) = match self.0.random_range(0..5) {
            0 if !is_positive => (0.0, span),
            1 if !is_positive => (-span * self.between(0.0, 3.0), span),
            2 => (2.46e6, self.log_between(0.1, 1e3)),
            3 => (1.7e9, self.log_between(100.0, 1e7)),
            _ => (span * self.log_between(0.01, 100.0), span),
        };
        let sampling = self.0.random_range(0..4);
        let share = |index: usize| match sampling {
            0 => index as f64 / count as f64,
            1 => 1.0 - index as f64 / count as f64,
            2 => self.between(0.0, 1.0),
            _ => ((index % 5) as f64 + self.between(0.0, 0.6)) / 5.0,
        };
        (0..count).map(share).map(|share| start + span * share).collect()
    }
}

/// `seed % SHAPES` picks the shape. The height is `signal_to_noise.0` to `.1` times the noise.
pub fn problem(seed: u64, points: usize, signal_to_noise: (f64, f64)) -> Result<Problem> {
    let (mut draw, shape) = (Draws(Xoshiro256PlusPlus::seed_from_u64(seed)), seed % SHAPES);
    let x = draw.x(points, shape == 8);
    let (low, high) =
        (x.iter().copied().fold(f64::MAX, f64::min), x.iter().copied().fold(f64::MIN, f64::max));
    let span = high - low;

    let mut model = Model::<Sum>::new();
    match shape {
        0 => model.add("shape", Model::<Gaussian>::new()),
        1 => model.add("shape", Model::<Lorentzian>::new()),
        2 => model.add("shape", Model::<Exponential>::new()),
        3 => model.add("shape", Model::<Voigt>::new()),
        4 => model.add("shape", Model::<Sine>::new()),
        5 => model.add("shape", Model::<Step>::new()),
        6 => model.add("shape", Model::<Logistic>::new()),
        7 => model.add("shape", Model::<Decay>::new()),
        8 => model.add("shape", Model::<PowerLaw>::new()),
        _ => model.add("shape", Model::<Polynomial>::new()),
    }?;
    if shape == 9 {
        model.resize("shape.coefficients", 3)?;
    }
    let height = draw.sign() * draw.log_between(1e-18, 1e12);
    let centre = draw.between(low, high);
    let width = draw.log_between(span / points as f64, span / 3.0);
    let mut truth = match shape {
        0 => vec![centre, height * width * TAU.sqrt(), width],
        1 => vec![centre, height * width * PI, width],
        2 => vec![centre, height * width, width.recip()],
        3 => vec![centre, height * width * PI, width, width * draw.log_between(0.1, 2.0)],
        4 => vec![height.abs(), 3.0 * width, draw.between(0.0, TAU)],
        5 => vec![centre, height],
        6 => vec![centre, height, width / 2.0],
        7 => vec![height, 3.0 * width],
        8 => vec![height, draw.between(-3.0, 3.0)],
        _ => vec![0.0, 0.0, height * 4.0 / (span * span)],
    };
    let noise = height.abs() / draw.log_between(signal_to_noise.0, signal_to_noise.1);
    if shape < 8 && draw.sign() > 0.0 {
        model.add("sky", Model::<Constant>::new())?;
        truth.push(draw.sign() * height * draw.log_between(0.01, 1e4));
    }
    let fits_noise = draw.sign() > 0.0;
    if fits_noise {
        model.add("scatter", Model::<WhiteNoise>::new())?;
        truth.push(noise);
    }

    // The origin depends on x alone.
    let mut placed = model.clone();
    placed.set_priors_from(&Dataset::new(x.clone(), x.clone(), None)?)?;
    if shape == 9 {
        // A parabola about `centre`, on a background.
        let origin = placed.untyped().instance_from_prior_medians()?.get("shape.origin")?;
        truth[1] = 2.0 * truth[2] * (origin - centre);
        truth[0] = truth[2] * (origin - centre).powi(2) + height * draw.between(-100.0, 100.0);
    }
    let mut exact = placed.instance_from_vector(&truth)?.evaluate(&x.clone().into());
    exact.mapv_inplace(|y| y + noise * draw.0.sample::<f64, _>(rand_distr::StandardNormal));
    let data = Dataset::new(x, exact, (!fits_noise).then(|| Array1::from_elem(points, noise)))?;
    Ok(Problem { model, data, truth })
}
