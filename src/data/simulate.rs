//! Datasets drawn from a known truth.

use ndarray::Array1;

use super::{CurveFit, Dataset, Profile};
use crate::error::{Error, Result};
use crate::numeric::random::Rng;

impl Dataset {
    /// The profile at `x`, plus Gaussian noise of standard deviation `sigma`.
    ///
    /// One seed always gives the same noise. The profile's own noise, white or correlated, is
    /// drawn as well, but stays out of the dataset's `noise`, for a fit to find.
    pub fn simulate(
        truth: &dyn Profile,
        x: impl Into<Array1<f64>>,
        sigma: f64,
        seed: u64,
    ) -> Result<Self> {
        let mut dataset = Self::noiseless(truth, x.into())?.with_noise(sigma)?;
        if truth.noise_kernels().is_empty() {
            let spread = sigma.hypot(truth.extra_variance().sqrt());
            let mut rng = Rng::stream(seed, STREAM);
            dataset.y.mapv_inplace(|mean| mean + spread * rng.normal());
        } else {
            dataset.y = CurveFit::new(&dataset)?.simulate_of(truth, seed ^ STREAM);
        }
        dataset.check()?;
        Ok(dataset)
    }

    /// Poisson counts whose means are the profile at `x`.
    pub fn simulate_counts(
        truth: &dyn Profile,
        x: impl Into<Array1<f64>>,
        seed: u64,
    ) -> Result<Self> {
        if truth.extra_variance() != 0.0 || !truth.noise_kernels().is_empty() {
            return Err(Error::model(
                "Poisson counts have no noise level to add to; take WhiteNoise or other noise out of \
                 the profile",
            ));
        }
        let mut dataset = Self::noiseless(truth, x.into())?;
        let mut rng = Rng::stream(seed, STREAM);
        for (x, y) in dataset.x.iter().zip(&mut dataset.y) {
            *y = rng.poisson(*y).ok_or_else(|| {
                Error::data(format!("the profile is {y} at x = {x}, which is no mean count"))
            })?;
        }
        Ok(dataset)
    }

    fn noiseless(truth: &dyn Profile, x: Array1<f64>) -> Result<Self> {
        let y = truth.evaluate(&x);
        Self::new(x, y, None).map_err(|error| error.within("cannot simulate this profile"))
    }
}

/// Keeps the noise independent of a search that is given the same seed.
const STREAM: u64 = u64::from_be_bytes(*b"simulate");
