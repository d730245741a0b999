//! Likelihoods as sums of squares: residuals divided by their noise.

use std::borrow::Cow;

use itertools::izip;

use super::formula::{Definition, WeightedPoints};
use super::scratch::with_zeros;
use super::{CurveFit, Profile, Residuals};
use crate::numeric::linalg::vectorised_dot;

impl CurveFit {
    /// Whether −2 ln L is a constant plus the squares of [`Self::whitened_residuals`]. Without
    /// stated noise, those are still to be divided by the profile's.
    pub(crate) fn is_sum_of_squares(&self, profile: &dyn Profile) -> bool {
        let adds_to_stated = profile.extra_variance() != 0.0 && self.dataset().noise.is_some();
        self.noise().is_sum_of_squares() && profile.noise_kernels().is_empty() && !adds_to_stated
    }

    /// Whether its noise is Gaussian, and alike above and below each point.
    pub(crate) fn has_gaussian_noise(&self) -> bool {
        self.noise().is_sum_of_squares()
    }

    /// The number of fitted points, and the sum of the squares of their whitened data.
    pub(crate) fn data_squares(&self) -> (usize, f64) {
        let data = self.noise().plain.data();
        with_zeros(data.len(), |whitened| {
            whitened.copy_from_slice(data);
            self.noise().whiten(whitened);
            (data.len(), vectorised_dot(whitened, whitened))
        })
    }

    pub(crate) fn whitened_residuals(&self, profile: &dyn Profile, out: &mut Vec<f64>) {
        let (plain, x) = (&self.noise().plain, &self.noise().x);
        out.clear();
        out.resize(x.len(), 0.0);
        self.predict(profile, x, out);
        if plain.kept().len() < x.len() {
            plain.kept().iter().enumerate().for_each(|(to, from)| out[to] = out[*from]);
            out.truncate(plain.kept().len());
        }
        izip!(&mut *out, plain.data()).for_each(|(model, y)| *model = y - *model);
        self.noise().whiten(out);
    }

    /// The fitted points, and whether the formula's χ² on them is the likelihood's. A blur or a
    /// covariance matrix makes it only roughly so.
    pub(crate) fn weighted_points(
        &self,
        formula: &Definition,
    ) -> Option<(WeightedPoints<'_>, bool)> {
        let plain = &self.noise().plain;
        let all = self.points(&self.noise().x).columns(&formula.predictors)?.into_owned();
        let is_masked = plain.kept().len() < self.dataset().len();
        let predictors = all.into_iter().map(|column| match is_masked {
            true => plain.kept().iter().map(|index| column[*index]).collect(),
            false => Cow::Borrowed(column),
        });
        let weights = match self.dataset().noise {
            Some(_) => Cow::Borrowed(plain.inverse_noise()),
            None => Cow::Owned(vec![1.0; plain.kept().len()]),
        };
        let predictors = predictors.collect();
        let is_exact = !self.is_blurred() && self.dataset().optional.covariance.is_none();
        Some((WeightedPoints { predictors, y: plain.data().into(), weights }, is_exact))
    }
}

impl Residuals {
    /// Each residual over its noise, and each datum over its noise.
    pub(crate) fn whitened(&self) -> impl Iterator<Item = (f64, f64)> {
        self.points.iter().map(|point| {
            let residual = point.score.filter(|_| self.are_whitened);
            (residual.unwrap_or((point.data - point.model) / point.scale), point.data / point.scale)
        })
    }

    /// The noise of each point.
    pub(crate) fn scales(&self) -> impl Iterator<Item = f64> {
        self.points.iter().map(|point| point.scale)
    }
}
