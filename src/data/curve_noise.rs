//! Chooses among the kinds of noise that a curve can have, and asks the one that applies.

use std::sync::{Arc, OnceLock};

use itertools::izip;

use super::likelihood::{Likelihood, replica_rng};
use super::noise::{
    CorrelatedNoise, CovarianceFactor, DenseCovariance, IndependentNoise, Measurement,
    NoiseDistribution, NoiseKernel, Predict, TrueX, XErrors,
};
use super::residuals::{DataGeometry, Residuals};
use super::scratch::with_zeros;
use super::{Dataset, Profile};
use crate::error::{Error, Result};
use crate::text::compact;

/// The noise that a model adds to that of the data.
pub(super) struct ModelNoise {
    variance: f64,
    kernels: Vec<NoiseKernel>,
}

impl ModelNoise {
    #[inline]
    pub fn of(profile: &dyn Profile) -> Self {
        Self { variance: profile.extra_variance(), kernels: profile.noise_kernels() }
    }
}

/// The noise of the fitted points of a dataset.
#[derive(Clone)]
pub(super) struct CurveNoise {
    /// It knows which points are fitted, and is the whole likelihood of plain ones.
    pub plain: Likelihood,
    /// Of all points.
    pub x: Vec<f64>,
    independent: Option<IndependentNoise>,
    covariance: Option<Arc<DenseCovariance>>,
    /// It sorts the points, so it is made only when needed.
    correlated: OnceLock<CorrelatedNoise>,
    ignores_x_noise: bool,
}

enum Kind<'a> {
    Plain,
    Independent(&'a IndependentNoise),
    Correlated,
}

impl CurveNoise {
    pub fn new(
        dataset: &Dataset,
        plain: Likelihood,
        true_x: Option<TrueX>,
        x_steps: usize,
    ) -> Result<Self> {
        let (x, fitted) = (dataset.x.to_vec(), plain.kept());
        let is_poisson = plain.distribution() == NoiseDistribution::Poisson;
        let x_noise = dataset.x_noise().map(|noise| noise.to_vec());
        let x_errors = match true_x.zip(x_noise.as_ref()) {
            Some((true_x, noise)) => XErrors::new(true_x, &x, noise, fitted)?,
            None => None,
        };
        let ignores_x_noise = true_x.is_none()
            && x_noise.is_some_and(|noise| fitted.iter().any(|index| noise[*index] > 0.0));
        let measurement = |(&index, &y, &noise): (&usize, &f64, &f64)| {
            let unequal = dataset.unequal_noise().filter(|_| !is_poisson);
            let (lower, upper) = unequal.map_or((noise, noise), |(a, b)| (a[index], b[index]));
            Measurement { index, y, lower, upper, reading: dataset.reading(index) }
        };
        let points = izip!(fitted, plain.data(), plain.noise()).map(measurement);
        let independent =
            IndependentNoise::new(plain.distribution(), points, &x, x_errors, x_steps);
        if let Some(independent) = independent.as_ref().filter(|_| is_poisson) {
            return Err(Error::data(format!(
                "a Poisson likelihood cannot allow for {}; fit with `new` in place of `poisson`",
                independent.feature()
            )));
        }
        let covariance = match &dataset.optional.covariance {
            Some(all) if fitted.len() < x.len() => Some(Arc::new(all.select(fitted)?)),
            all => all.clone(),
        };
        let correlated = OnceLock::new();
        let noise = Self { plain, x, independent, covariance, correlated, ignores_x_noise };
        match noise.bar_to_correlation().filter(|_| noise.covariance.is_some()) {
            Some(bar) => Err(Error::data(format!(
                "a covariance matrix is for Gaussian noise, and cannot be combined with {bar}; \
                 leave that out, or replace the matrix with `with_noise`"
            ))),
            None => Ok(noise),
        }
    }

    /// What keeps this noise from being correlated, if anything does.
    fn bar_to_correlation(&self) -> Option<&'static str> {
        match self.plain.distribution() {
            NoiseDistribution::Gaussian => self.independent.as_ref().map(IndependentNoise::feature),
            NoiseDistribution::StudentT { .. } => Some("Student's t"),
            NoiseDistribution::Poisson => Some("Poisson counts"),
        }
    }

    pub fn has_x_errors(&self) -> bool {
        self.independent.as_ref().is_some_and(IndependentNoise::has_x_errors)
    }

    pub fn check(&self, added: &ModelNoise) -> Result<()> {
        if added.kernels.is_empty() {
            return self.plain.check(added.variance);
        }
        if let Some(bar) = self.bar_to_correlation() {
            return Err(Error::model(format!(
                "the model's correlated noise is Gaussian, and cannot be combined with {bar}; \
                 leave one of the two out"
            )));
        }
        let has_white_noise = self.plain.check(added.variance).is_ok();
        match self.correlated().repeated_x().filter(|_| !has_white_noise) {
            Some(x) => Err(Error::model(format!(
                "two points are at x = {}, and correlated noise alone cannot make them differ; add \
                 a WhiteNoise to the model, or give the data noise",
                compact(x, 12)
            ))),
            None => Ok(()),
        }
    }

    #[inline]
    fn kind(&self, added: &ModelNoise) -> Kind<'_> {
        match &self.independent {
            _ if self.covariance.is_some() || !added.kernels.is_empty() => Kind::Correlated,
            Some(independent) => Kind::Independent(independent),
            None => Kind::Plain,
        }
    }

    fn correlated(&self) -> &CorrelatedNoise {
        self.correlated.get_or_init(|| {
            let x = self.plain.kept().iter().map(|index| self.x[*index]).collect();
            CorrelatedNoise::new(x, self.plain.noise(), self.covariance.clone())
        })
    }

    /// Calls `work` on `values`, which has one for each fitted point. If the noise is impossible,
    /// they all become NaN instead.
    fn with_factor<R>(
        &self,
        added: &ModelNoise,
        values: &mut [f64],
        work: impl FnOnce(&dyn CovarianceFactor, &mut [f64]) -> R,
    ) -> Option<R> {
        let outcome = match self.bar_to_correlation() {
            Some(_) => None,
            None => (self.correlated())
                .with_factor(&added.kernels, added.variance, |factor| work(factor, values)),
        };
        if outcome.is_none() {
            values.fill(f64::NAN);
        }
        outcome
    }

    fn model(&self, predict: &Predict) -> Vec<f64> {
        let mut model = vec![0.0; self.x.len()];
        predict(&self.x, &mut model);
        model
    }

    /// y − model, for the fitted points.
    fn differences(&self, model: &[f64]) -> Vec<f64> {
        izip!(self.plain.kept(), self.plain.data()).map(|(index, y)| y - model[*index]).collect()
    }

    #[inline]
    pub fn log_likelihood(&self, predict: impl Fn(&[f64], &mut [f64]), added: &ModelNoise) -> f64 {
        match self.kind(added) {
            Kind::Plain => with_zeros(self.x.len(), |model| {
                predict(&self.x, model);
                self.plain.log_likelihood(model, added.variance)
            }),
            Kind::Independent(noise) => noise.pointwise(&predict, added.variance).iter().sum(),
            Kind::Correlated => self.whitened(&self.model(&predict), added).1,
        }
    }

    /// The whitened residuals of correlated noise, and ln L.
    #[inline(never)]
    fn whitened(&self, model: &[f64], added: &ModelNoise) -> (Vec<f64>, f64) {
        let mut residuals = self.differences(model);
        let log_likelihood =
            self.with_factor(added, &mut residuals, |factor, values| factor.log_likelihood(values));
        (residuals, log_likelihood.unwrap_or(f64::NAN))
    }

    /// As [`Likelihood::differentiate`]. The x must be exact.
    pub fn differentiate(&self, model: &mut [f64], added: &ModelNoise) -> (f64, f64) {
        match self.kind(added) {
            Kind::Plain => self.plain.differentiate(model, added.variance),
            Kind::Independent(noise) => noise.differentiate(model, added.variance),
            Kind::Correlated => {
                let mut slopes = self.differences(model);
                let outcome = self
                    .with_factor(added, &mut slopes, |factor, values| factor.differentiate(values));
                model.fill(0.0);
                izip!(self.plain.kept(), slopes).for_each(|(index, slope)| model[*index] = slope);
                outcome.unwrap_or((f64::NAN, f64::NAN))
            }
        }
    }

    pub fn pointwise(&self, predict: &Predict, added: &ModelNoise) -> Vec<f64> {
        match self.kind(added) {
            Kind::Plain => self.plain.pointwise(&self.model(predict), added.variance),
            Kind::Independent(noise) => noise.pointwise(predict, added.variance),
            Kind::Correlated => {
                let mut terms = self.differences(&self.model(predict));
                self.with_factor(added, &mut terms, |factor, values| factor.leave_one_out(values));
                terms
            }
        }
    }

    pub fn simulate(&self, predict: &Predict, added: &ModelNoise, seed: u64) -> Vec<f64> {
        let rng = &mut replica_rng(seed);
        match self.kind(added) {
            Kind::Plain => self.plain.simulate(&self.model(predict), added.variance, seed),
            Kind::Independent(noise) => noise.simulate(predict, added.variance, rng),
            Kind::Correlated => {
                let (model, mut data) = (self.model(predict), vec![0.0; self.plain.kept().len()]);
                self.with_factor(added, &mut data, |factor, values| factor.draw(values, rng));
                izip!(&mut data, self.plain.kept()).for_each(|(y, index)| *y += model[*index]);
                data
            }
        }
    }

    pub fn residuals(&self, predict: &Predict, added: &ModelNoise) -> Residuals {
        let (geometry, model) = (DataGeometry::Curve { x: self.x.clone() }, self.model(predict));
        let mut residuals = self.plain.residuals(geometry, model, added.variance);
        residuals.ignores_x_noise = self.ignores_x_noise;
        residuals.kernels = added.kernels.clone();
        let scores = match self.kind(added) {
            Kind::Plain => return residuals,
            Kind::Independent(noise) => {
                residuals.log_likelihood = self.log_likelihood(predict, added);
                residuals.poor_approximations =
                    noise.approximation_warnings(predict, added.variance);
                izip!(&mut residuals.points, noise.readings())
                    .for_each(|(point, reading)| point.reading = reading);
                noise.scores(predict, added.variance)
            }
            Kind::Correlated => {
                let (whitened, log_likelihood) = self.whitened(&self.model(predict), added);
                (residuals.log_likelihood, residuals.are_whitened) = (log_likelihood, true);
                whitened
            }
        };
        izip!(&mut residuals.points, scores).for_each(|(point, score)| point.score = Some(score));
        residuals
    }

    /// The mean of the model's correlated noise at each target, given the data.
    pub fn conditional_mean(
        &self,
        predict: &Predict,
        added: &ModelNoise,
        targets: &[f64],
    ) -> Vec<f64> {
        if added.kernels.is_empty() {
            return vec![0.0; targets.len()];
        }
        let mut weights = self.differences(&self.model(predict));
        self.with_factor(added, &mut weights, |factor, values| factor.solve_covariance(values));
        self.correlated().kernel_sums(&added.kernels, &weights, targets)
    }

    pub fn is_sum_of_squares(&self) -> bool {
        self.bar_to_correlation().is_none()
    }

    pub fn whiten(&self, values: &mut [f64]) {
        match &self.covariance {
            Some(covariance) => covariance.solve(values),
            None if self.plain.noise()[0] == 0.0 => {}
            None => izip!(values, self.plain.inverse_noise()).for_each(|(value, by)| *value *= by),
        }
    }
}
