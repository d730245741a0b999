//! Where a mode lies and how wide it is, for comparing it with another.

use super::subsample::{Axis, Scale};
use crate::samples::posterior::{Posterior, Subset};

/// Modes overlap in a parameter if its ranges of this many standard deviations do. The two parts of
/// a Gaussian that is cut anywhere within 3σ of its centre then overlap.
const REACH: f64 = 3.0;

/// Of each free parameter, on the scale of its prior.
pub(super) struct Moments {
    pub axes: Vec<Axis>,
    pub means: Vec<f64>,
    pub deviations: Vec<f64>,
}

impl Moments {
    pub fn new(posterior: &Posterior, mode: &Subset) -> Self {
        let axes = Axis::all(posterior, &mode.thinned);
        let (means, deviations) =
            axes.iter().map(|axis| mean_and_deviation(&axis.coordinates)).unzip();
        Self { axes, means, deviations }
    }

    /// From a parameter here to one of the same prior in another mode, as a share of the sum of
    /// their standard deviations.
    pub fn distance(&self, index: usize, other: &Self, other_index: usize) -> f64 {
        let mut gap = (self.means[index] - other.means[other_index]).abs();
        if let Scale::Periodic { period, .. } = self.axes[index].scale {
            gap = (gap % period).min(period - gap % period);
        }
        if gap == 0.0 {
            0.0
        } else {
            gap / (self.deviations[index] + other.deviations[other_index])
        }
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        (0..self.means.len()).all(|index| self.distance(index, other, index) < REACH)
    }
}

pub(in crate::samples) fn mean_and_deviation(values: &[f64]) -> (f64, f64) {
    let (count, origin) = (values.len() as f64, values.first().copied().unwrap_or(0.0));
    let mean = origin + values.iter().map(|x| x - origin).sum::<f64>() / count;
    (mean, (values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / count).sqrt())
}
