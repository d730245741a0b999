//! The probability of measurements given a model's values, shared by curves and images.

use std::f64::consts::{PI, TAU};
use std::fmt;

use statrs::function::gamma::ln_gamma;

use super::kernels;
use super::noise::Scatter;
use super::residuals::{Layout, Point, Residuals};
use crate::error::{Error, Result};

#[derive(Clone)]
pub(super) struct Likelihood {
    scatter: Scatter,
    /// Where each point that counts lies among all the points, in rising order.
    kept: Vec<usize>,
    total_points: usize,
    data: Vec<f64>,
    /// Zeros when the noise is unknown.
    noise: Vec<f64>,
    inverse_noise: Vec<f64>,
    /// The terms of ln L that no parameter changes.
    constant: f64,
    /// Σ ln noise², a constant too while the model adds no variance.
    log_variances: f64,
}

impl Likelihood {
    /// Of checked data, in which NaN marks a point that was not measured.
    pub fn new(scatter: Scatter, data: Vec<f64>, noise: Option<Vec<f64>>) -> Result<Self> {
        match scatter {
            Scatter::StudentT { freedom } if !(freedom > 0.0 && freedom <= 1e6) => {
                return Err(Error::setting(format!(
                    "Student's t needs degrees of freedom above 0 and at most 1e6, not {freedom}; \
                     4 is a common choice"
                )));
            }
            Scatter::Poisson => {
                if let Some(index) = data.iter().position(|y| *y < 0.0 || y.fract() > 0.0) {
                    return Err(Error::data(format!(
                        "a Poisson likelihood needs whole counts from 0 up, but point {index} is \
                         {}; fit the raw counts, with any background in the model",
                        data[index]
                    )));
                }
            }
            _ => {}
        }
        let noise = noise.unwrap_or_else(|| vec![0.0; data.len()]);
        let total_points = data.len();
        let points = itertools::izip!(0..total_points, data, noise);
        Ok(Self::of(scatter, total_points, points.filter(|(_, y, _)| !y.is_nan())))
    }

    fn of(
        scatter: Scatter,
        total_points: usize,
        points: impl Iterator<Item = (usize, f64, f64)>,
    ) -> Self {
        let (kept, data, noise): (Vec<_>, Vec<f64>, Vec<f64>) = points.collect();
        let count = data.len() as f64;
        let constant = match scatter {
            Scatter::Gaussian => -0.5 * count * TAU.ln(),
            Scatter::StudentT { freedom } => {
                let ratio = ln_gamma(0.5 * (freedom + 1.0)) - ln_gamma(0.5 * freedom);
                count * (ratio - 0.5 * (freedom * PI).ln())
            }
            Scatter::Poisson => -data.iter().map(|counts| ln_gamma(counts + 1.0)).sum::<f64>(),
        };
        let log_variances = noise.iter().map(|sigma| 2.0 * sigma.ln()).sum();
        let inverse_noise = noise.iter().map(|sigma| sigma.recip()).collect();
        Self { scatter, kept, total_points, data, noise, inverse_noise, constant, log_variances }
    }

    /// Also leaves out the points where `mask` is true.
    pub fn masked(&self, mask: &[bool]) -> Result<Self> {
        if mask.len() != self.total_points {
            let (found, wanted) = (mask.len(), self.total_points);
            return Err(Error::data(format!("the mask has {found} values but the data {wanted}")));
        }
        let points = itertools::izip!(&self.kept, &self.data, &self.noise)
            .filter(|(index, ..)| !mask[**index])
            .map(|(index, y, noise)| (*index, *y, *noise));
        let masked = Self::of(self.scatter, self.total_points, points);
        if masked.kept.is_empty() {
            return Err(Error::data("the mask leaves no point to fit; true leaves a point out"));
        }
        Ok(masked)
    }

    /// The `Debug` of an analysis, which a notebook shows, and so has no arrays.
    pub fn describe(
        &self,
        f: &mut fmt::Formatter,
        name: &str,
        blur: Option<String>,
    ) -> fmt::Result {
        f.debug_struct(name)
            .field("scatter", &self.scatter)
            .field("points", &format_args!("{} of {}", self.kept.len(), self.total_points))
            .field("blur", &format_args!("{}", blur.as_deref().unwrap_or("none")))
            .finish()
    }

    /// Whether a model with this extra variance can be fitted at all.
    pub fn check(&self, extra_variance: f64) -> Result<()> {
        let (has_noise, fits_noise) = (self.noise[0] > 0.0, extra_variance != 0.0);
        match self.scatter {
            Scatter::Poisson if fits_noise => Err(Error::model(
                "a Poisson likelihood has no noise level to fit; take WhiteNoise out of the model",
            )),
            Scatter::Gaussian | Scatter::StudentT { .. } if !has_noise && !fits_noise => {
                Err(Error::data(
                    "the data have no noise and the model fits none; give it with \
                     `data.with_noise(sigma)?`, or add a WhiteNoise component to the model, whose \
                     `extra_variance()` a Profile of your own must pass on",
                ))
            }
            _ => Ok(()),
        }
    }

    /// The scale of each point's scatter about the model: 0 if unknown, `None` if it is left out.
    pub fn scales(&self, model: &[f64], extra_variance: f64) -> Vec<Option<f64>> {
        let mut scales = vec![None; self.total_points];
        for (&index, noise) in self.kept.iter().zip(&self.noise) {
            scales[index] = Some(match self.scatter {
                Scatter::Poisson => model[index].sqrt(),
                _ => noise.hypot(extra_variance.sqrt()),
            });
        }
        scales
    }

    /// The points that count, beside the model's values at all the points.
    pub fn residuals(&self, layout: Layout, mut model: Vec<f64>, extra_variance: f64) -> Residuals {
        let extra = extra_variance.sqrt();
        let point = |(&index, &data, noise): (&usize, &f64, &f64)| Point {
            index,
            data,
            model: model[index],
            scale: noise.hypot(extra),
        };
        let points = itertools::izip!(&self.kept, &self.data, &self.noise).map(point).collect();
        let log_likelihood = self.log_likelihood(&mut model, extra_variance);
        Residuals { scatter: self.scatter, layout, points, extra_variance, log_likelihood }
    }

    /// ln L of the model's values at all the points. It moves those that count to the front.
    #[inline]
    pub fn log_likelihood(&self, model: &mut [f64], extra_variance: f64) -> f64 {
        if self.kept.len() < self.total_points {
            for (place, &index) in self.kept.iter().enumerate() {
                model[place] = model[index];
            }
        }
        let (data, model, noise) = (&self.data[..], &model[..self.kept.len()], &self.noise[..]);
        let misfit = match self.scatter {
            _ if extra_variance < 0.0 => f64::NAN,
            Scatter::Gaussian if extra_variance == 0.0 => {
                kernels::weighted_chi_squared(data, model, &self.inverse_noise) + self.log_variances
            }
            Scatter::Gaussian => kernels::gaussian_misfit(data, model, noise, extra_variance),
            Scatter::StudentT { freedom } => {
                kernels::student_misfit(data, model, noise, extra_variance, freedom)
            }
            Scatter::Poisson => kernels::poisson_misfit(data, model),
        };
        self.constant - 0.5 * misfit
    }
}
