//! The probability of measurements given a model's values, shared by curves and images.

use std::f64::consts::{PI, TAU};
use std::fmt;

use statrs::function::gamma::ln_gamma;

use super::kernels;
use super::noise::{NoiseDistribution, Reading};
use super::residuals::{DataGeometry, ResidualPoint, Residuals};
use super::scratch::with_zeros;
use crate::error::{Error, Result};
use crate::numeric::linalg::vectorised_dot;
use crate::numeric::random::Rng;

/// Keeps replicated data independent of a search, or a simulated dataset, with the same seed.
pub(super) fn replica_rng(seed: u64) -> Rng {
    Rng::stream(seed, u64::from_be_bytes(*b"replicas"))
}

#[derive(Clone)]
pub(super) struct Likelihood {
    distribution: NoiseDistribution,
    /// The indices of the fitted (measured and unmasked) points among all points, in rising order.
    kept: Vec<usize>,
    total_points: usize,
    data: Vec<f64>,
    /// Zeros when the noise is unknown.
    noise: Vec<f64>,
    inverse_noise: Vec<f64>,
    /// The terms of ln L that no parameter changes.
    constant: f64,
    /// Σ ln noise², which is also constant if the model adds no variance.
    log_variances: f64,
    /// Σ 1/noise²
    total_precision: f64,
}

impl Likelihood {
    /// The data must be validated already. NaN marks a point that was not measured.
    pub fn new(
        distribution: NoiseDistribution,
        data: Vec<f64>,
        noise: Option<Vec<f64>>,
    ) -> Result<Self> {
        match distribution {
            NoiseDistribution::StudentT { freedom } if !(freedom > 0.0 && freedom <= 1e6) => {
                return Err(Error::setting(format!(
                    "Student's t needs degrees of freedom above 0 and at most 1e6, not {freedom}; \
                     4 is a common choice"
                )));
            }
            NoiseDistribution::Poisson => {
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
        Ok(Self::of(distribution, total_points, points.filter(|(_, y, _)| !y.is_nan())))
    }

    fn of(
        distribution: NoiseDistribution,
        total_points: usize,
        points: impl Iterator<Item = (usize, f64, f64)>,
    ) -> Self {
        let room = || Vec::with_capacity(total_points);
        let mut columns = (Vec::with_capacity(total_points), room(), room());
        columns.extend(points);
        let (kept, data, noise): (Vec<usize>, Vec<f64>, Vec<f64>) = columns;
        let count = data.len() as f64;
        let constant = match distribution {
            NoiseDistribution::Gaussian => -0.5 * count * TAU.ln(),
            NoiseDistribution::StudentT { freedom } => {
                let ratio = ln_gamma(0.5 * (freedom + 1.0)) - ln_gamma(0.5 * freedom);
                count * (ratio - 0.5 * (freedom * PI).ln())
            }
            NoiseDistribution::Poisson => {
                -data.iter().map(|counts| ln_gamma(counts + 1.0)).sum::<f64>()
            }
        };
        let log_variances = noise.iter().map(|sigma| 2.0 * sigma.ln()).sum();
        let total_precision = noise.iter().map(|sigma| sigma.powi(-2)).sum();
        let inverse_noise = noise.iter().map(|sigma| sigma.recip()).collect();
        Self {
            distribution,
            kept,
            total_points,
            data,
            noise,
            inverse_noise,
            constant,
            log_variances,
            total_precision,
        }
    }

    pub fn distribution(&self) -> NoiseDistribution {
        self.distribution
    }

    pub fn kept(&self) -> &[usize] {
        &self.kept
    }

    pub fn data(&self) -> &[f64] {
        &self.data
    }

    pub fn noise(&self) -> &[f64] {
        &self.noise
    }

    pub fn inverse_noise(&self) -> &[f64] {
        &self.inverse_noise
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
        let masked = Self::of(self.distribution, self.total_points, points);
        if masked.kept.is_empty() {
            return Err(Error::data("the mask leaves no point to fit; true leaves a point out"));
        }
        Ok(masked)
    }

    /// Writes the `Debug` output of an analysis. Notebooks display it, so it omits the arrays.
    pub fn describe(
        &self,
        f: &mut fmt::Formatter,
        name: &str,
        blur: Option<String>,
    ) -> fmt::Result {
        f.debug_struct(name)
            .field("scatter", &self.distribution)
            .field("points", &format_args!("{} of {}", self.kept.len(), self.total_points))
            .field("blur", &format_args!("{}", blur.as_deref().unwrap_or("none")))
            .finish()
    }

    /// Checks that a model with this extra variance can be fitted.
    pub fn check(&self, extra_variance: f64) -> Result<()> {
        let (has_noise, fits_noise) = (self.noise[0] > 0.0, extra_variance != 0.0);
        match self.distribution {
            NoiseDistribution::Poisson if fits_noise => Err(Error::model(
                "a Poisson likelihood has no noise level to fit; take WhiteNoise out of the model",
            )),
            NoiseDistribution::Gaussian | NoiseDistribution::StudentT { .. }
                if !has_noise && !fits_noise =>
            {
                Err(Error::data(
                    "the data have no noise and the model fits none; give it with \
                     `data.with_noise(sigma)?`, or fit it: add `+ white_noise(sigma)` to a \
                     formula, or a WhiteNoise component to another model, whose `extra_variance()` \
                     a Profile of your own must pass on",
                ))
            }
            _ => Ok(()),
        }
    }

    /// The noise scale of each point: 0 if it is unknown, and `None` if the point is left out.
    pub fn scales(&self, model: &[f64], extra_variance: f64) -> Vec<Option<f64>> {
        let mut scales = vec![None; self.total_points];
        for (&index, noise) in self.kept.iter().zip(&self.noise) {
            scales[index] = Some(match self.distribution {
                NoiseDistribution::Poisson => model[index].sqrt(),
                _ => noise.hypot(extra_variance.sqrt()),
            });
        }
        scales
    }

    /// The residuals of the fitted points. `model` has a value for every point, fitted or not.
    pub fn residuals(
        &self,
        geometry: DataGeometry,
        mut model: Vec<f64>,
        extra_variance: f64,
    ) -> Residuals {
        let extra = extra_variance.sqrt();
        let point = |(&index, &data, noise): (&usize, &f64, &f64)| ResidualPoint {
            index,
            data,
            model: model[index],
            scale: if extra == 0.0 { *noise } else { noise.hypot(extra) },
            reading: Reading::Value,
            score: None,
        };
        let points = itertools::izip!(&self.kept, &self.data, &self.noise).map(point).collect();
        let log_likelihood = self.log_likelihood(&mut model, extra_variance);
        Residuals {
            distribution: self.distribution,
            geometry,
            points,
            outputs: Vec::new(),
            extra_variance,
            kernels: Vec::new(),
            guesses: Vec::new(),
            are_whitened: false,
            log_likelihood,
            ignores_x_noise: false,
            poor_approximations: Vec::new(),
        }
    }

    /// The terms of ln L, one for each fitted point.
    pub fn pointwise(&self, model: &[f64], extra_variance: f64) -> Vec<f64> {
        let term = |(&index, &y, &noise): (&usize, &f64, &f64)| {
            let alone = Self::of(self.distribution, 1, [(0, y, noise)].into_iter());
            alone.log_likelihood(&mut [model[index]], extra_variance)
        };
        itertools::izip!(&self.kept, &self.data, &self.noise).map(term).collect()
    }

    /// New data for the fitted points.
    pub fn simulate(&self, model: &[f64], extra_variance: f64, seed: u64) -> Vec<f64> {
        let mut rng = replica_rng(seed);
        let draw = |(&index, noise): (&usize, &f64)| {
            let (mean, scale) = (model[index], noise.hypot(extra_variance.sqrt()));
            match self.distribution {
                NoiseDistribution::Gaussian => mean + scale * rng.normal(),
                NoiseDistribution::StudentT { freedom } => mean + scale * rng.student_t(freedom),
                NoiseDistribution::Poisson => rng.poisson(mean).unwrap_or(f64::NAN),
            }
        };
        self.kept.iter().zip(&self.noise).map(draw).collect()
    }

    /// ln L, given the model's value at every point. It moves the fitted points to the front of
    /// `model`.
    #[inline]
    pub fn log_likelihood(&self, model: &mut [f64], extra_variance: f64) -> f64 {
        if self.kept.len() < self.total_points {
            for (position, &index) in self.kept.iter().enumerate() {
                model[position] = model[index];
            }
        }
        let (data, model, noise) = (&self.data[..], &model[..self.kept.len()], &self.noise[..]);
        let misfit = match self.distribution {
            _ if extra_variance < 0.0 => f64::NAN,
            NoiseDistribution::Gaussian if extra_variance == 0.0 => {
                kernels::weighted_chi_squared(data, model, &self.inverse_noise) + self.log_variances
            }
            NoiseDistribution::Gaussian => {
                kernels::gaussian_misfit(data, model, noise, extra_variance)
            }
            NoiseDistribution::StudentT { freedom } => {
                kernels::student_misfit(data, model, noise, extra_variance, freedom)
            }
            NoiseDistribution::Poisson => kernels::poisson_misfit(data, model),
        };
        self.constant - 0.5 * misfit
    }

    /// ln L, and its derivative by the extra variance. Each value of `model` is replaced by the
    /// derivative by that value, which is 0 for a point that is left out.
    pub fn differentiate(&self, model: &mut [f64], extra_variance: f64) -> (f64, f64) {
        let log_likelihood = self.log_likelihood(model, extra_variance);
        let (fitted, rest) = model.split_at_mut(self.kept.len());
        let by_variance = match self.distribution {
            NoiseDistribution::Gaussian if extra_variance == 0.0 => {
                for ((model, y), inverse) in
                    fitted.iter_mut().zip(&self.data).zip(&self.inverse_noise)
                {
                    *model = (y - *model) * inverse * inverse;
                }
                0.5 * (vectorised_dot(fitted, fitted) - self.total_precision)
            }
            NoiseDistribution::Gaussian => {
                self.replace_by_scores(fitted, extra_variance, |_, _, precision| precision)
            }
            NoiseDistribution::StudentT { freedom } => {
                self.replace_by_scores(fitted, extra_variance, |residual, variance, _| {
                    (freedom + 1.0) / (freedom * variance + residual * residual)
                })
            }
            NoiseDistribution::Poisson => {
                for (mean, &count) in fitted.iter_mut().zip(&self.data) {
                    *mean = count / if count == 0.0 { 1.0 } else { *mean } - 1.0;
                }
                0.0
            }
        };
        if !rest.is_empty() {
            rest.fill(0.0);
            for (position, &index) in self.kept.iter().enumerate().rev() {
                model.swap(position, index);
            }
        }
        (log_likelihood, by_variance)
    }

    /// `differentiate` for noise whose derivative by the model is the residual times a `weight`,
    /// which takes the residual, the variance and its inverse.
    #[inline]
    fn replace_by_scores(
        &self,
        fitted: &mut [f64],
        extra_variance: f64,
        weight: impl Fn(f64, f64, f64) -> f64,
    ) -> f64 {
        // A running sum would stop the loop from vectorising.
        with_zeros(fitted.len(), |terms| {
            let points = fitted.iter_mut().zip(&self.data).zip(&self.noise);
            for (((model, y), noise), term) in points.zip(terms.iter_mut()) {
                let (residual, variance) = (y - *model, noise * noise + extra_variance);
                let precision = variance.recip();
                *model = residual * weight(residual, variance, precision);
                *term = (*model * residual - 1.0) * precision;
            }
            0.5 * kernels::total(terms)
        })
    }
}
