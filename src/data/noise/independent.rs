//! Independent points with unequal errors, limits or errors in x.

use super::NoiseDistribution;
use super::point::{PointNoise, Reading, Shape};
use super::true_x::{Predict, XErrors};
use super::x_integral::SampledCurves;
use crate::numeric::normal::normal_isf_of_log;
use crate::numeric::random::Rng;
use crate::numeric::weights::log_add_exp;
use crate::text::compact;

/// The integral over x is too coarse if a finer one changes the points' log likelihoods by more
/// than this in quadrature. Estimates then move by about this fraction of their errors.
const INTEGRAL_TOLERANCE: f64 = 0.1;

/// A fitted point. Its errors are 0 if they are unknown.
#[derive(Clone, Copy)]
pub(in crate::data) struct Measurement {
    /// Among all points, masked or not.
    pub index: usize,
    pub y: f64,
    pub lower: f64,
    pub upper: f64,
    pub reading: Reading,
}

#[derive(Clone)]
pub(in crate::data) struct IndependentNoise {
    shape: Shape,
    points: Vec<Measurement>,
    /// Of all points.
    x: Vec<f64>,
    x_errors: Option<XErrors>,
    x_steps: usize,
}

/// The model at every point, or about it if x has errors.
enum Curve {
    Exact(Vec<f64>),
    Sampled(SampledCurves),
}

impl Curve {
    fn log_likelihood(&self, point: &Measurement, reading: Reading, noise: &PointNoise) -> f64 {
        match self {
            Self::Exact(model) => noise.log_likelihood(reading, point.y - model[point.index]),
            Self::Sampled(curves) => curves.log_likelihood(point.index, point.y, reading, noise),
        }
    }
}

impl IndependentNoise {
    /// `None` if every point is a plain measurement, for which there are faster kernels.
    pub fn new(
        distribution: NoiseDistribution,
        points: impl Iterator<Item = Measurement> + Clone,
        x: &[f64],
        x_errors: Option<XErrors>,
        x_steps: usize,
    ) -> Option<Self> {
        let is_plain =
            |point: Measurement| point.reading == Reading::Value && point.lower == point.upper;
        let shape = Shape::of(distribution);
        (x_errors.is_some() || !points.clone().all(is_plain)).then(|| Self {
            shape,
            points: points.collect(),
            x: x.to_vec(),
            x_errors,
            x_steps,
        })
    }

    pub fn has_x_errors(&self) -> bool {
        self.x_errors.is_some()
    }

    pub fn readings(&self) -> impl Iterator<Item = Reading> {
        self.points.iter().map(|point| point.reading)
    }

    /// What these points have that plain ones do not, for an error message.
    pub fn feature(&self) -> &'static str {
        if self.has_x_errors() {
            "errors in x"
        } else if self.points.iter().any(|point| point.reading != Reading::Value) {
            "limits"
        } else {
            "unequal errors"
        }
    }

    fn noise(&self, point: &Measurement, extra_variance: f64) -> PointNoise {
        PointNoise::new(self.shape, point.lower, point.upper, extra_variance)
    }

    fn model(&self, predict: &Predict) -> Vec<f64> {
        let mut model = vec![0.0; self.x.len()];
        predict(&self.x, &mut model);
        model
    }

    fn curve(&self, predict: &Predict, steps: usize) -> Curve {
        match &self.x_errors {
            Some(errors) => Curve::Sampled(errors.sample(predict, steps)),
            None => Curve::Exact(self.model(predict)),
        }
    }

    fn terms(&self, curve: &Curve, extra_variance: f64) -> Vec<f64> {
        let term = |point: &Measurement| {
            curve.log_likelihood(point, point.reading, &self.noise(point, extra_variance))
        };
        self.points.iter().map(term).collect()
    }

    /// The terms of ln L.
    pub fn pointwise(&self, predict: &Predict, extra_variance: f64) -> Vec<f64> {
        self.terms(&self.curve(predict, self.x_steps), extra_variance)
    }

    /// As `Likelihood::differentiate`. The x must be exact.
    pub fn differentiate(&self, model: &mut [f64], extra_variance: f64) -> (f64, f64) {
        let values = model.to_vec();
        model.fill(0.0);
        let (mut log_likelihood, mut by_variance) = (0.0, 0.0);
        for point in &self.points {
            let (noise, residual) =
                (self.noise(point, extra_variance), point.y - values[point.index]);
            let derivatives = noise.derivatives(point.reading, residual);
            log_likelihood += noise.log_likelihood(point.reading, residual);
            model[point.index] = -derivatives[0];
            by_variance += derivatives[1];
        }
        (log_likelihood, by_variance)
    }

    /// For each y, the standard normal value that has as much probability below it.
    pub fn scores(&self, predict: &Predict, extra_variance: f64) -> Vec<f64> {
        let curve = self.curve(predict, self.x_steps);
        let score = |point: &Measurement| {
            let noise = self.noise(point, extra_variance);
            let [below, above] = [Reading::UpperLimit, Reading::LowerLimit]
                .map(|side| curve.log_likelihood(point, side, &noise));
            let log_tail = if below < above { below } else { above } - log_add_exp(below, above);
            normal_isf_of_log(log_tail).copysign(below - above)
        };
        self.points.iter().map(score).collect()
    }

    /// New measurements. That of a limit is the value which the limit hides.
    pub fn simulate(&self, predict: &Predict, extra_variance: f64, rng: &mut Rng) -> Vec<f64> {
        let model = match &self.x_errors {
            Some(errors) => errors.draw(predict, rng),
            None => self.model(predict),
        };
        let draw =
            |point: &Measurement| model[point.index] + self.noise(point, extra_variance).draw(rng);
        self.points.iter().map(draw).collect()
    }

    /// Warnings of the approximations that are poor for this model.
    pub fn approximation_warnings(&self, predict: &Predict, extra_variance: f64) -> Vec<String> {
        let Some(errors) = &self.x_errors else { return Vec::new() };
        let finer = 4 * self.x_steps;
        let [usual, fine] = [self.x_steps, finer]
            .map(|steps| self.terms(&self.curve(predict, steps), extra_variance));
        let changes = usual.iter().zip(&fine).map(|(usual, fine)| fine - usual);
        let scatter = changes.map(|change| change * change).sum::<f64>().sqrt();
        let coarse = (scatter > INTEGRAL_TOLERANCE).then(|| {
            format!(
                "The model changes too quickly within the errors in x for the integral over them: \
                 finer steps change the points' log likelihoods by {} in quadrature. Fit again \
                 with `with_x_steps({finer})` on the CurveFit.",
                compact(scatter, 2)
            )
        });
        coarse.into_iter().chain(errors.population_warning()).collect()
    }
}
