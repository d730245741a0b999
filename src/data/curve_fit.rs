//! The built-in analysis for a profile and a dataset.

use std::fmt;

use ndarray::Array1;

use super::likelihood::Likelihood;
use super::noise::NoiseDistribution;
use super::residuals::{DataGeometry, Residuals};
use super::scratch::with_zeros;
use super::{Blur, Dataset, Profile};
use crate::error::Result;

/// The likelihood of a [`Dataset`] for any [`Profile`]: an analysis ready to fit.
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
    dataset: Dataset,
    x: Vec<f64>,
    blur: Option<Blur>,
    likelihood: Likelihood,
}

impl CurveFit {
    /// Gaussian noise: ln L = −½ Σ [(y − model)²/σ² + ln 2πσ²].
    ///
    /// σ² is the square of the dataset's noise plus the model's [`Profile::extra_variance`]. So to
    /// fit unknown noise, add a [`WhiteNoise`](super::WhiteNoise) to the model.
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
        Ok(Self { dataset: dataset.clone(), x: dataset.x.to_vec(), blur: None, likelihood })
    }

    /// Leaves out the points where `mask` is true, on top of any earlier mask.
    pub fn with_mask(self, mask: impl IntoIterator<Item = bool>) -> Result<Self> {
        let mask: Vec<bool> = mask.into_iter().collect();
        Ok(Self { likelihood: self.likelihood.masked(&mask)?, ..self })
    }

    /// Blurs the profile before comparing it with the data. See [`Blur::new`] for the arguments.
    pub fn with_blur(self, psf: &Array1<f64>, oversampling: usize) -> Result<Self> {
        Ok(Self { blur: Some(Blur::new(&self.dataset.x, psf, oversampling)?), ..self })
    }

    /// The data being fitted, masked points included.
    pub fn dataset(&self) -> &Dataset {
        &self.dataset
    }

    /// What the data would be without noise: the profile at every x, blurred if there is a blur.
    pub fn model_data(&self, profile: &dyn Profile) -> Array1<f64> {
        let mut model = vec![0.0; self.x.len()];
        self.predict(profile, &mut model);
        model.into()
    }

    fn predict(&self, profile: &dyn Profile, model: &mut [f64]) {
        match &self.blur {
            Some(blur) => blur.add_to(profile, model),
            None => profile.add_to(&self.x, model),
        }
    }

    pub(crate) fn is_blurred(&self) -> bool {
        self.blur.is_some()
    }

    /// The noise scale of each point, given the `model` data of a profile, or `None` if it is
    /// masked.
    pub(crate) fn noise_scales(
        &self,
        model: &Array1<f64>,
        profile: &dyn Profile,
    ) -> Vec<Option<f64>> {
        self.likelihood.scales(&model.to_vec(), profile.extra_variance())
    }

    pub(crate) fn residuals_of(&self, profile: &dyn Profile) -> Residuals {
        let (geometry, model) =
            (DataGeometry::Curve { x: self.x.clone() }, self.model_data(profile));
        self.likelihood.residuals(geometry, model.to_vec(), profile.extra_variance())
    }

    pub(crate) fn pointwise_of(&self, profile: &dyn Profile) -> Array1<f64> {
        let model = self.model_data(profile).to_vec();
        self.likelihood.pointwise(&model, profile.extra_variance()).into()
    }

    pub(crate) fn simulate_of(&self, profile: &dyn Profile, seed: u64) -> Array1<f64> {
        let model = self.model_data(profile).to_vec();
        self.likelihood.simulate(&model, profile.extra_variance(), seed).into()
    }

    pub(crate) fn check_profile(&self, profile: &dyn Profile) -> Result<()> {
        self.likelihood.check(profile.extra_variance())
    }

    #[inline(never)]
    pub(crate) fn log_likelihood_of(&self, profile: &dyn Profile) -> f64 {
        with_zeros(self.x.len(), |model| {
            self.predict(profile, model);
            self.likelihood.log_likelihood(model, profile.extra_variance())
        })
    }

    /// ln L, or `None` if the profile has no gradient. `add` is its [`Profile::add_gradient`].
    #[inline(never)]
    pub(crate) fn gradient_of(&self, profile: &dyn Profile, add: &mut AddGradient) -> Option<f64> {
        add(&[], &[], 0.0).then_some(())?;
        with_zeros(self.x.len(), |model| {
            self.predict(profile, model);
            let (log_likelihood, by_variance) =
                self.likelihood.differentiate(model, profile.extra_variance());
            let is_known = match &self.blur {
                Some(blur) => {
                    blur.adjoint(model, &mut |x, _, weights| add(x, weights, by_variance))
                }
                None => add(&self.x, model, by_variance),
            };
            is_known.then_some(log_likelihood)
        })
    }
}

type AddGradient<'a> = dyn FnMut(&[f64], &[f64], f64) -> bool + 'a;

impl fmt::Debug for CurveFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.likelihood.describe(f, "CurveFit", self.blur.as_ref().map(Blur::description))
    }
}
