//! The built-in analysis for a profile and a dataset.

use std::fmt;
use std::sync::Arc;

use ndarray::Array1;

use super::curve_noise::{CurveNoise, ModelNoise};
use super::likelihood::Likelihood;
use super::noise::{NoiseDistribution, TrueX};
use super::residuals::Residuals;
use super::scratch::with_zeros;
use super::{Blur, Dataset, Observed, Points, Profile};
use crate::error::{Error, Result};

/// Half a standard deviation each. The tests then hold a point's ln L to 1e-4 for a line, and to
/// 0.003 for a peak 2.5 times as wide as the error in x.
const DEFAULT_X_STEPS: usize = 32;
const MAX_X_STEPS: usize = 8192;

/// A ready-made analysis that compares any [`Profile`] with a [`Dataset`]. Give it to a search in
/// place of a likelihood of your own.
///
/// Every likelihood keeps its normalising terms, so evidences compare across them.
///
/// ```
/// use autofit::prelude::*;
///
/// let data = Dataset::load("datasets/gaussian_x1")?;
/// let analysis = CurveFit::new(&data)?.with_mask(data.x.mapv(|x| x > 90.0))?;
/// let peak = Gaussian { centre: 50.0, normalization: 25.0, sigma: 10.0 };
/// assert!(analysis.log_likelihood(&peak) > 150.0);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
pub struct CurveFit {
    // Shared, since the result of a least-squares fit keeps a clone.
    dataset: Arc<Dataset>,
    blur: Option<Blur>,
    true_x: Option<TrueX>,
    x_steps: usize,
    noise: Arc<CurveNoise>,
}

impl CurveFit {
    /// Gaussian noise: ln L = −½ Σ [(y − model)²/σ² + ln 2πσ²].
    ///
    /// σ² is the square of the dataset's noise plus the model's [`Profile::extra_variance`]. So to
    /// fit unknown noise, add a [`WhiteNoise`](super::WhiteNoise) to the model.
    ///
    /// It uses any unequal errors, limits or covariance matrix that the dataset has, and any
    /// correlated noise in the model. Errors in x need [`with_x_errors`](Self::with_x_errors).
    pub fn new(dataset: &Dataset) -> Result<Self> {
        Self::of(dataset, NoiseDistribution::Gaussian)
    }

    /// Student's t with scale σ, whose heavy tails keep outliers from dragging the fit.
    ///
    /// Four degrees of freedom is a common choice; many give Gaussian noise again.
    pub fn student_t(dataset: &Dataset, degrees_of_freedom: f64) -> Result<Self> {
        Self::of(dataset, NoiseDistribution::StudentT { freedom: degrees_of_freedom })
    }

    /// Poisson counts, whose mean at each point is the profile. The dataset's noise is not used.
    pub fn poisson(dataset: &Dataset) -> Result<Self> {
        Self::of(dataset, NoiseDistribution::Poisson)
    }

    fn of(dataset: &Dataset, distribution: NoiseDistribution) -> Result<Self> {
        dataset.check()?;
        let noise = dataset.noise.as_ref().map(|noise| noise.to_vec());
        let likelihood = Likelihood::new(distribution, dataset.y.to_vec(), noise)?;
        let noise = Arc::new(CurveNoise::new(dataset, likelihood, None, DEFAULT_X_STEPS)?);
        let dataset = Arc::new(dataset.clone());
        Ok(Self { dataset, blur: None, true_x: None, x_steps: DEFAULT_X_STEPS, noise })
    }

    /// Leaves out the points where `mask` is true, on top of any earlier mask.
    pub fn with_mask(mut self, mask: impl IntoIterator<Item = bool>) -> Result<Self> {
        let mask: Vec<bool> = mask.into_iter().collect();
        Arc::make_mut(&mut self.noise).plain = self.noise.plain.masked(&mask)?;
        self.updated()
    }

    /// Blurs the profile before comparing it with the data. See [`Blur::new`] for the arguments.
    pub fn with_blur(self, psf: &Array1<f64>, oversampling: usize) -> Result<Self> {
        Self { blur: Some(Blur::new(&self.dataset.x, psf, oversampling)?), ..self }.updated()
    }

    /// Allows for the dataset's [errors in x](Dataset::with_x_noise), by averaging the likelihood
    /// of each y over where its true x may be.
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// let data = Dataset::new(vec![1.0, 4.0, 9.0], vec![2.3, 7.5, 18.4], None)?;
    /// let data = data.with_noise(0.1)?.with_x_noise(vec![0.2; 3])?;
    /// let line = Polynomial { coefficients: vec![0.0, 2.0], origin: 0.0 };
    /// let analysis = CurveFit::new(&data)?.with_x_errors(TrueX::Estimated)?;
    /// assert!(analysis.log_likelihood(&line) > CurveFit::new(&data)?.log_likelihood(&line));
    /// # Ok::<(), autofit::Error>(())
    /// ```
    pub fn with_x_errors(self, true_x: TrueX) -> Result<Self> {
        if self.dataset.x_noise().is_none() && true_x != TrueX::Exact {
            return Err(Error::data(
                "the data have no errors in x; give them with `data.with_x_noise(values)?`",
            ));
        }
        Self { true_x: Some(true_x), ..self }.updated()
    }

    /// The number of steps in which the profile is followed across ±8σ of each true x. The default
    /// is 32, and a result warns if its profile needs more.
    pub fn with_x_steps(self, steps: usize) -> Result<Self> {
        if !(DEFAULT_X_STEPS..=MAX_X_STEPS).contains(&steps) {
            return Err(Error::setting(format!(
                "the steps in x must be from {DEFAULT_X_STEPS} to {MAX_X_STEPS}, not {steps}"
            )));
        }
        Self { x_steps: steps, ..self }.updated()
    }

    /// Brings the noise into line with the mask and the settings.
    fn updated(self) -> Result<Self> {
        let plain = Arc::unwrap_or_clone(self.noise).plain;
        let noise = CurveNoise::new(&self.dataset, plain, self.true_x, self.x_steps)?;
        if self.blur.is_some() && noise.has_x_errors() {
            return Err(Error::setting(
                "a blur needs pixels at exact x, so it cannot be combined with errors in x; leave \
                 out `with_blur`, or use TrueX::Exact",
            ));
        }
        Ok(Self { noise: Arc::new(noise), ..self })
    }

    /// The data being fitted, masked points included.
    pub fn dataset(&self) -> &Dataset {
        &self.dataset
    }

    /// What the data would be without noise: the profile at every x, blurred if there is a blur.
    pub fn model_data(&self, profile: &dyn Profile) -> Array1<f64> {
        let mut model = vec![0.0; self.noise.x.len()];
        self.predict(profile, &self.noise.x, &mut model);
        model.into()
    }

    /// The mean of the profile's correlated noise at each `x`, given the data. Add the profile to
    /// it to predict a measurement there. It is 0 if the profile has no such noise.
    pub fn noise_mean(&self, profile: &dyn Profile, x: &Array1<f64>) -> Array1<f64> {
        let added = ModelNoise::of(profile);
        self.noise.conditional_mean(&self.predictor(profile), &added, &x.to_vec()).into()
    }

    /// Adds the profile to `model`. There is one `x` for each point of the dataset, in its order:
    /// its own, or with errors in x one near it.
    pub(super) fn predict(&self, profile: &dyn Profile, x: &[f64], model: &mut [f64]) {
        match &self.blur {
            Some(blur) => blur.add_to(profile, model),
            None => profile.add_at(self.points(x), model),
        }
    }

    pub(super) fn points<'a>(&'a self, x: &'a [f64]) -> Points<'a> {
        Points { x, named: self.dataset.predictors() }
    }

    fn predictor(&self, profile: &dyn Profile) -> impl Fn(&[f64], &mut [f64]) {
        move |x, model| self.predict(profile, x, model)
    }

    pub(crate) fn is_blurred(&self) -> bool {
        self.blur.is_some()
    }

    pub(super) fn noise(&self) -> &CurveNoise {
        &self.noise
    }

    /// The noise scale of each point, given the `model` data of a profile, or `None` if it is
    /// masked.
    pub(crate) fn noise_scales(
        &self,
        model: &Array1<f64>,
        profile: &dyn Profile,
    ) -> Vec<Option<f64>> {
        self.noise.plain.scales(&model.to_vec(), profile.extra_variance())
    }

    pub(crate) fn is_poisson(&self) -> bool {
        self.noise.plain.distribution() == NoiseDistribution::Poisson
    }

    pub(crate) fn residuals_of(&self, profile: &dyn Profile) -> Residuals {
        let residuals = self.noise.residuals(&self.predictor(profile), &ModelNoise::of(profile));
        Residuals { guesses: self.dataset.provenance.guesses_for_fit(), ..residuals }
    }

    pub(crate) fn pointwise_of(&self, profile: &dyn Profile) -> Array1<f64> {
        self.noise.pointwise(&self.predictor(profile), &ModelNoise::of(profile)).into()
    }

    pub(crate) fn simulate_of(&self, profile: &dyn Profile, seed: u64) -> Array1<f64> {
        self.noise.simulate(&self.predictor(profile), &ModelNoise::of(profile), seed).into()
    }

    pub(crate) fn observed_data(&self) -> Observed {
        Observed::of_curve(&self.dataset, self.noise.plain.kept().to_vec())
    }

    pub(crate) fn check_profile(&self, profile: &dyn Profile) -> Result<()> {
        profile.as_formula().map_or(Ok(()), |formula| formula.check(&self.dataset))?;
        self.noise.check(&ModelNoise::of(profile))
    }

    #[inline(never)]
    pub(crate) fn log_likelihood_of(&self, profile: &dyn Profile) -> f64 {
        self.noise.log_likelihood(self.predictor(profile), &ModelNoise::of(profile))
    }

    /// ln L, or `None` if the profile has no gradient or x has errors. `add` is its
    /// [`Profile::add_gradient`].
    #[inline(never)]
    pub(crate) fn gradient_of(&self, profile: &dyn Profile, add: &mut AddGradient) -> Option<f64> {
        (!self.noise.has_x_errors() && add(self.points(&[]), &[], 0.0)).then_some(())?;
        with_zeros(self.noise.x.len(), |model| {
            self.predict(profile, &self.noise.x, model);
            let (log_likelihood, by_variance) =
                self.noise.differentiate(model, &ModelNoise::of(profile));
            let is_known = match &self.blur {
                Some(blur) => blur.adjoint(model, &mut |x, _, weights| {
                    add(Points::along(x), weights, by_variance)
                }),
                None => add(self.points(&self.noise.x), model, by_variance),
            };
            is_known.then_some(log_likelihood)
        })
    }
}

type AddGradient<'a> = dyn FnMut(Points, &[f64], f64) -> bool + 'a;

impl fmt::Debug for CurveFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.noise.plain.describe(f, "CurveFit", self.blur.as_ref().map(Blur::description))
    }
}
