//! The built-in analysis for an image.

use std::{fmt, mem};

use ndarray::{Array1, Array2};

use super::likelihood::Likelihood;
use super::noise::NoiseDistribution;
use super::observed::Observed;
use super::residuals::{DataGeometry, Residuals};
use super::scratch::with_zeros;
use super::{Image, ImageBlur, ImageProfile};
use crate::error::{Error, Result};

/// A ready-made analysis that compares any [`ImageProfile`] with an [`Image`], as
/// [`CurveFit`](super::CurveFit) does for curves.
///
/// ```
/// use autofit::prelude::*;
///
/// let star = Gaussian2d { centre_x: 7.0, centre_y: 9.0, normalization: 100.0, sigma: 2.0 };
/// let image = Image::simulate(&star, (16, 16), 0.05, 1)?;
///
/// let mut model = Model::<Gaussian2d>::new();
/// model.set_priors_from(&image)?;
/// let result = LeastSquares::new().seed(1).fit(&model, &ImageFit::new(&image)?)?;
/// assert!((result.samples().max_log_likelihood().centre_x - 7.0).abs() < 0.05);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
pub struct ImageFit {
    image: Image,
    blur: ImageBlur,
    likelihood: Likelihood,
}

impl ImageFit {
    /// Gaussian noise, of the image's variance plus the model's [`ImageProfile::extra_pixel_variance`].
    pub fn new(image: &Image) -> Result<Self> {
        Self::of(image, NoiseDistribution::Gaussian)
    }

    /// Student's t, whose heavy tails keep hot pixels from dragging the fit.
    pub fn student_t(image: &Image, degrees_of_freedom: f64) -> Result<Self> {
        Self::of(image, NoiseDistribution::StudentT { freedom: degrees_of_freedom })
    }

    /// Poisson counts, whose mean in each pixel is the profile. The image's noise is not used.
    pub fn poisson(image: &Image) -> Result<Self> {
        Self::of(image, NoiseDistribution::Poisson)
    }

    fn of(image: &Image, distribution: NoiseDistribution) -> Result<Self> {
        image.check()?;
        let pixels = |array: &Array2<f64>| array.iter().copied().collect();
        let noise = image.noise.as_ref().map(pixels);
        let likelihood = Likelihood::new(distribution, pixels(&image.data), noise)?;
        let sharp = ImageBlur::sharp(image.data.dim())?;
        Ok(Self { image: image.clone(), blur: sharp, likelihood })
    }

    /// Leaves out the pixels where `mask` is true, on top of any earlier mask.
    pub fn with_mask(self, mask: &Array2<bool>) -> Result<Self> {
        let (found, wanted) = (mask.dim(), self.image.data.dim());
        if found != wanted {
            return Err(Error::data(format!(
                "the mask has shape {found:?} but the data {wanted:?}"
            )));
        }
        let mask: Vec<bool> = mask.iter().copied().collect();
        Ok(Self { likelihood: self.likelihood.masked(&mask)?, ..self })
    }

    /// Blurs the profile before comparing it with the data. See [`ImageBlur::new`].
    pub fn with_blur(self, psf: &Array2<f64>, oversampling: usize) -> Result<Self> {
        Ok(Self { blur: ImageBlur::new(self.image.data.dim(), psf, oversampling)?, ..self })
    }

    /// The image being fitted, masked pixels included.
    pub fn image(&self) -> &Image {
        &self.image
    }

    /// What the image would be without noise.
    pub fn model_data(&self, profile: &dyn ImageProfile) -> Array2<f64> {
        self.blur.evaluate(profile)
    }

    /// The noise scale of each pixel, given the `model` data of a profile, or `None` if it is
    /// masked or unmeasured.
    pub(crate) fn noise_scales(
        &self,
        model: &Array2<f64>,
        profile: &dyn ImageProfile,
    ) -> Vec<Option<f64>> {
        let model: Vec<f64> = model.iter().copied().collect();
        self.likelihood.scales(&model, profile.extra_pixel_variance())
    }

    pub(crate) fn residuals_of(&self, profile: &dyn ImageProfile) -> Residuals {
        let geometry = DataGeometry::Image { columns: self.image.data.ncols() };
        let model = self.model_data(profile).into_iter().collect();
        let residuals = self.likelihood.residuals(geometry, model, profile.extra_pixel_variance());
        Residuals { guesses: self.image.provenance.guesses_for_fit(), ..residuals }
    }

    pub(crate) fn pointwise_of(&self, profile: &dyn ImageProfile) -> Array1<f64> {
        let model: Vec<f64> = self.model_data(profile).into_iter().collect();
        self.likelihood.pointwise(&model, profile.extra_pixel_variance()).into()
    }

    pub(crate) fn simulate_of(&self, profile: &dyn ImageProfile, seed: u64) -> Array1<f64> {
        let model: Vec<f64> = self.model_data(profile).into_iter().collect();
        self.likelihood.simulate(&model, profile.extra_pixel_variance(), seed).into()
    }

    pub(crate) fn observed_data(&self) -> Observed {
        Observed::of_image(self.image(), self.likelihood.kept().to_vec())
    }

    pub(crate) fn check_profile(&self, profile: &dyn ImageProfile) -> Result<()> {
        self.likelihood.check(profile.extra_pixel_variance())
    }

    #[inline(never)]
    pub(crate) fn log_likelihood_of(&self, profile: &dyn ImageProfile) -> f64 {
        with_zeros(self.image.data.len(), |model| {
            self.blur.add_to(profile, model);
            self.likelihood.log_likelihood(model, profile.extra_pixel_variance())
        })
    }

    /// ln L, or `None` if the profile has no gradient. `add` is its
    /// [`ImageProfile::add_row_gradient`].
    #[inline(never)]
    pub(crate) fn gradient_of(
        &self,
        profile: &dyn ImageProfile,
        add: &mut AddRowGradient,
    ) -> Option<f64> {
        add(&[], 0.0, &[], 0.0).then_some(())?;
        with_zeros(self.image.data.len(), |model| {
            self.blur.add_to(profile, model);
            let (log_likelihood, mut by_variance) =
                self.likelihood.differentiate(model, profile.extra_pixel_variance());
            // The variance counts once, so only the first row has its weight.
            let mut add_row =
                |x: &[f64], y, weights: &[f64]| add(x, y, weights, mem::take(&mut by_variance));
            self.blur.adjoint(model, &mut add_row).then_some(log_likelihood)
        })
    }
}

type AddRowGradient<'a> = dyn FnMut(&[f64], f64, &[f64], f64) -> bool + 'a;

impl fmt::Debug for ImageFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.likelihood.describe(f, "ImageFit", self.blur.description())
    }
}
