//! Data paired with a model's predictions, for the goodness-of-fit tests.

use std::fmt;

use super::noise::NoiseDistribution;

/// The residuals of a model against the data of a [`CurveFit`](crate::CurveFit) or an
/// [`ImageFit`](crate::ImageFit).
///
/// An analysis that wraps one of those passes it on from
/// [`Analysis::residuals`](crate::Analysis::residuals).
#[derive(Clone)]
pub struct Residuals {
    pub(super) distribution: NoiseDistribution,
    pub(super) geometry: DataGeometry,
    /// Masked points are left out.
    pub(super) points: Vec<ResidualPoint>,
    pub(crate) extra_variance: f64,
    pub(crate) log_likelihood: f64,
}

impl Residuals {
    /// The index of each fitted point among all points, masked or not, in rising order. Pixels are
    /// counted row after row.
    ///
    /// It says which datum each entry of [`Analysis::simulate`](crate::Analysis::simulate) and
    /// [`Analysis::pointwise_log_likelihoods`](crate::Analysis::pointwise_log_likelihoods) is.
    pub fn indices(&self) -> Vec<usize> {
        self.points.iter().map(|point| point.index).collect()
    }
}

/// Maps a point's index to its coordinates.
#[derive(Clone)]
pub(super) enum DataGeometry {
    Curve { x: Vec<f64> },
    Image { columns: usize },
}

#[derive(Clone, Copy)]
pub(super) struct ResidualPoint {
    /// The index among all points, masked or not.
    pub index: usize,
    pub data: f64,
    pub model: f64,
    /// The noise scale, stated and fitted combined. Unused for Poisson counts.
    pub scale: f64,
}

impl fmt::Debug for Residuals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Residuals");
        fields.field("scatter", &self.distribution).field("points", &self.points.len()).finish()
    }
}
