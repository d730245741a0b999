//! Data paired with a model's predictions, for the goodness-of-fit tests.

use std::fmt;

use super::noise::{NoiseDistribution, NoiseKernel, Reading};

/// The residuals of a model against the data of a [`CurveFit`](crate::CurveFit) or an
/// [`ImageFit`](crate::ImageFit).
///
/// An analysis that wraps one of those passes it on from
/// [`Analysis::residuals`](crate::Analysis::residuals).
///
/// ```
/// use autofit::prelude::*;
///
/// /// A curve fit, and a separate measurement of the peak's width.
/// struct WithWidth(CurveFit);
///
/// impl Analysis<Gaussian> for WithWidth {
///     fn log_likelihood(&self, peak: &Gaussian) -> f64 {
///         self.0.log_likelihood(peak) - 0.5 * (peak.sigma - 10.0).powi(2)
///     }
///
///     fn residuals(&self, peak: &Gaussian) -> Option<Residuals> {
///         self.0.residuals(peak)
///     }
/// }
///
/// let analysis = WithWidth(CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?);
/// let result = Lbfgs::new().seed(1).fit(&Model::<Gaussian>::new(), &analysis)?;
/// assert!(result.goodness_of_fit().is_some());
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
pub struct Residuals {
    pub(super) distribution: NoiseDistribution,
    pub(super) geometry: DataGeometry,
    /// Masked points are left out.
    pub(super) points: Vec<ResidualPoint>,
    /// If the model has several outputs, the name of each and the index of its first point.
    pub(super) outputs: Vec<(String, usize)>,
    pub(super) extra_variance: f64,
    pub(super) kernels: Vec<NoiseKernel>,
    /// What was guessed in reading the data, for the result to repeat.
    pub(crate) guesses: Vec<String>,
    /// Whether the noise is correlated, so that each score is given the points before it.
    pub(crate) are_whitened: bool,
    pub(crate) log_likelihood: f64,
    pub(crate) ignores_x_noise: bool,
    /// The text of warnings.
    pub(crate) poor_approximations: Vec<String>,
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

    /// Those of several curves, one after another. They have one distribution of noise.
    pub(super) fn of_outputs(outputs: Vec<(&str, Self)>) -> Option<Self> {
        let (mut whole, mut all_x, mut starts) = (None::<Self>, Vec::new(), Vec::new());
        for (name, mut own) in outputs {
            let DataGeometry::Curve { x } = &own.geometry else { return None };
            starts.push((name.into(), all_x.len()));
            own.points.iter_mut().for_each(|point| point.index += all_x.len());
            all_x.extend(x);
            let Some(whole) = &mut whole else {
                whole = Some(own);
                continue;
            };
            whole.points.extend(own.points);
            whole.extra_variance += own.extra_variance;
            whole.kernels.extend(own.kernels);
            whole.are_whitened |= own.are_whitened;
            whole.log_likelihood += own.log_likelihood;
            whole.ignores_x_noise |= own.ignores_x_noise;
            whole.poor_approximations.extend(own.poor_approximations);
            whole.guesses.extend(own.guesses);
        }
        Some(Self { geometry: DataGeometry::Curve { x: all_x }, outputs: starts, ..whole? })
    }

    /// The position in `outputs` of the one that has this point.
    pub(super) fn output_of(&self, index: usize) -> Option<usize> {
        self.outputs.iter().rposition(|(_, start)| *start <= index)
    }

    pub(crate) fn model_adds_noise(&self) -> bool {
        self.extra_variance > 0.0 || !self.kernels.is_empty()
    }

    pub(crate) fn has_same_noise(&self, other: &Self) -> bool {
        (self.extra_variance, &self.kernels) == (other.extra_variance, &other.kernels)
    }

    /// The score of each point, unless the noise is plain.
    pub(crate) fn scores(&self) -> Option<Vec<f64>> {
        self.points.iter().map(|point| point.score).collect()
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
    pub reading: Reading,
    /// Unless the noise is plain, the standard normal value with as much probability below it as
    /// `data` has.
    pub score: Option<f64>,
}

impl fmt::Debug for Residuals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Residuals");
        fields.field("scatter", &self.distribution).field("points", &self.points.len()).finish()
    }
}
