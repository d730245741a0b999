//! Datasets and images drawn from a known truth, sharp or blurred.

use ndarray::{Array1, Array2};

use super::dataset::{FINITE, require};
use super::{Blur, CurveFit, Dataset, Image, ImageBlur, ImageProfile, NoiseKernel, Profile};
use crate::error::{Error, Result};
use crate::numeric::random::Rng;

impl Dataset {
    /// The profile at `x`, plus Gaussian noise of standard deviation `sigma`.
    ///
    /// One seed always gives the same noise. The profile's own noise, white or correlated, is
    /// drawn as well, but stays out of the dataset's `noise`, for a fit to find.
    /// [`Blur::simulate`] blurs the profile first.
    pub fn simulate(
        truth: &dyn Profile,
        x: impl Into<Array1<f64>>,
        sigma: f64,
        seed: u64,
    ) -> Result<Self> {
        Self::sharp(truth, x.into())?.with_gaussian_draws(truth, sigma, seed)
    }

    /// Poisson counts whose means are the profile at `x`.
    pub fn simulate_counts(
        truth: &dyn Profile,
        x: impl Into<Array1<f64>>,
        seed: u64,
    ) -> Result<Self> {
        Self::sharp(truth, x.into())?.with_count_draws(truth, seed)
    }

    fn sharp(truth: &dyn Profile, x: Array1<f64>) -> Result<Self> {
        let y = truth.evaluate(&x);
        Self::new(x, y, None).map_err(unusable_profile)
    }

    fn with_gaussian_draws(self, truth: &dyn Profile, sigma: f64, seed: u64) -> Result<Self> {
        let mut dataset = self.with_noise(sigma)?;
        if truth.noise_kernels().is_empty() {
            add_white_noise(&mut dataset.y.iter_mut(), sigma, truth.extra_variance(), seed);
        } else {
            let noise = CurveFit::new(&dataset)?.simulate_of(&NoiseOf(truth), seed ^ STREAM);
            dataset.y += &noise;
        }
        dataset.check()?;
        Ok(dataset)
    }

    fn with_count_draws(mut self, truth: &dyn Profile, seed: u64) -> Result<Self> {
        let has_noise = truth.extra_variance() != 0.0 || !truth.noise_kernels().is_empty();
        draw_counts(&mut self.y.iter_mut(), has_noise, seed, &|at| format!("x = {}", self.x[at]))?;
        Ok(self)
    }
}

impl Blur {
    /// [`Dataset::simulate`] of the blurred profile. The noise is added after the blur, as a
    /// detector adds it.
    pub fn simulate(&self, truth: &dyn Profile, sigma: f64, seed: u64) -> Result<Dataset> {
        self.noiseless(truth)?.with_gaussian_draws(truth, sigma, seed)
    }

    /// Poisson counts whose means are the blurred profile.
    pub fn simulate_counts(&self, truth: &dyn Profile, seed: u64) -> Result<Dataset> {
        self.noiseless(truth)?.with_count_draws(truth, seed)
    }

    fn noiseless(&self, truth: &dyn Profile) -> Result<Dataset> {
        Dataset::new(self.x.clone(), self.evaluate(truth), None).map_err(unusable_profile)
    }
}

impl Image {
    /// The profile at the centres of `shape` (rows, columns) pixels, plus Gaussian noise, as
    /// [`Dataset::simulate`] gives for a curve. [`ImageBlur::simulate`] blurs the profile first.
    pub fn simulate(
        truth: &dyn ImageProfile,
        shape: (usize, usize),
        sigma: f64,
        seed: u64,
    ) -> Result<Self> {
        ImageBlur::sharp(shape)?.simulate(truth, sigma, seed)
    }

    /// Poisson counts whose means are the profile at the centres of the pixels.
    pub fn simulate_counts(
        truth: &dyn ImageProfile,
        shape: (usize, usize),
        seed: u64,
    ) -> Result<Self> {
        ImageBlur::sharp(shape)?.simulate_counts(truth, seed)
    }
}

impl ImageBlur {
    /// [`Image::simulate`] of the blurred profile. The noise is added after the blur.
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// let psf = array![[1.0, 2.0, 1.0], [2.0, 4.0, 2.0], [1.0, 2.0, 1.0]];
    /// let star = Gaussian2d { centre_x: 7.2, centre_y: 4.6, normalization: 900.0, sigma: 0.8 };
    /// let image = ImageBlur::new((10, 16), &psf, 3)?.simulate(&star, 0.1, 1)?;
    /// assert!((image.data.sum() - 900.0).abs() < 5.0);
    /// # Ok::<(), autofit::Error>(())
    /// ```
    pub fn simulate(&self, truth: &dyn ImageProfile, sigma: f64, seed: u64) -> Result<Image> {
        let mut image = noiseless_image(self.evaluate(truth))?.with_noise(sigma)?;
        add_white_noise(&mut image.data.iter_mut(), sigma, truth.extra_pixel_variance(), seed);
        image.check().map_err(unusable_profile)?;
        Ok(image)
    }

    /// Poisson counts whose means are the blurred profile.
    pub fn simulate_counts(&self, truth: &dyn ImageProfile, seed: u64) -> Result<Image> {
        let mut image = noiseless_image(self.evaluate(truth))?;
        let (has_noise, columns) = (truth.extra_pixel_variance() != 0.0, image.data.ncols());
        let pixel = |at| format!("pixel [{}, {}]", at / columns, at % columns);
        draw_counts(&mut image.data.iter_mut(), has_noise, seed, &pixel)?;
        Ok(image)
    }
}

/// An image takes NaN for a pixel with no measurement, which would hide a fault of the profile.
fn noiseless_image(means: Array2<f64>) -> Result<Image> {
    require("data", means.indexed_iter(), FINITE).map_err(unusable_profile)?;
    Image::new(means, None)
}

fn unusable_profile(error: Error) -> Error {
    error.within("cannot simulate this profile")
}

type Means<'a> = dyn Iterator<Item = &'a mut f64> + 'a;

fn add_white_noise(means: &mut Means, sigma: f64, extra_variance: f64, seed: u64) {
    let (spread, mut rng) = (sigma.hypot(extra_variance.sqrt()), Rng::stream(seed, STREAM));
    means.for_each(|mean| *mean += spread * rng.normal());
}

/// `place` says where the mean of an index is.
fn draw_counts(
    means: &mut Means,
    has_noise: bool,
    seed: u64,
    place: &dyn Fn(usize) -> String,
) -> Result<()> {
    if has_noise {
        return Err(Error::model(
            "Poisson counts have no noise level to add to; take WhiteNoise or other noise out of \
             the profile",
        ));
    }
    let mut rng = Rng::stream(seed, STREAM);
    for (index, mean) in means.enumerate() {
        *mean = rng.poisson(*mean).ok_or_else(|| {
            Error::data(format!(
                "the profile is {mean} at {}, which is no mean count",
                place(index)
            ))
        })?;
    }
    Ok(())
}

/// A profile's noise, about a mean of 0.
struct NoiseOf<'a>(&'a dyn Profile);

impl Profile for NoiseOf<'_> {
    fn add_to(&self, _: &[f64], _: &mut [f64]) {}

    fn extra_variance(&self) -> f64 {
        self.0.extra_variance()
    }

    fn noise_kernels(&self) -> Vec<NoiseKernel> {
        self.0.noise_kernels()
    }
}

/// Keeps the noise independent of a search that is given the same seed.
const STREAM: u64 = u64::from_be_bytes(*b"simulate");
