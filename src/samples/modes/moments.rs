//! Where a mode lies and how wide it is, for comparing it with another.

use super::subsample::{ParameterScale, ScaledParameter};
use crate::samples::posterior::{Posterior, SampleSubset};

/// Modes overlap in a parameter if its ranges of this many standard deviations do. The two parts of
/// a Gaussian that is cut anywhere within 3σ of its centre then overlap.
const OVERLAP_SIGMAS: f64 = 3.0;

/// The mean and standard deviation of each free parameter in one mode, on the scale of its prior.
pub(super) struct ModeMoments {
    pub parameters: Vec<ScaledParameter>,
    pub means: Vec<f64>,
    pub std_devs: Vec<f64>,
}

impl ModeMoments {
    pub fn new(posterior: &Posterior, mode: &SampleSubset) -> Self {
        let parameters = ScaledParameter::all(posterior, &mode.thinned);
        let (means, std_devs) =
            parameters.iter().map(|parameter| mean_and_std(&parameter.coordinates)).unzip();
        Self { parameters, means, std_devs }
    }

    /// The distance between the means of a parameter here and one with the same prior in another
    /// mode, divided by the sum of their standard deviations.
    pub fn distance(&self, index: usize, other: &Self, other_index: usize) -> f64 {
        let mut gap = (self.means[index] - other.means[other_index]).abs();
        if let ParameterScale::Periodic { period, .. } = self.parameters[index].scale {
            gap = (gap % period).min(period - gap % period);
        }
        if gap == 0.0 { 0.0 } else { gap / (self.std_devs[index] + other.std_devs[other_index]) }
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        (0..self.means.len()).all(|index| self.distance(index, other, index) < OVERLAP_SIGMAS)
    }
}

pub(in crate::samples) fn mean_and_std(values: &[f64]) -> (f64, f64) {
    let (count, origin) = (values.len() as f64, values.first().copied().unwrap_or(0.0));
    let mean = origin + values.iter().map(|x| x - origin).sum::<f64>() / count;
    (mean, (values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / count).sqrt())
}
