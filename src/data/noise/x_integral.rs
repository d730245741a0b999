//! The likelihood of a point, averaged over its true x.
//!
//! The model is evaluated on an even grid about each point, and interpolated by cubics. A precise y
//! makes the integrand far narrower than that grid, and a model that turns gives it several peaks.
//! So each step is cut into Gauss–Legendre panels that shrink wherever the model nears y.

use statrs::consts::LN_SQRT_2PI;

use super::point::{PointNoise, Reading};
use super::true_x::Predict;
use crate::numeric::weights::LogSum;

/// The grid reaches this many standard deviations of the true x to each side.
const REACH: f64 = 8.0;
/// The three-point rule on a panel from 0 to 1: positions and weights.
const GAUSS_LEGENDRE: [(f64, f64); 3] = [
    (0.112_701_665_379_258_3, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];
/// A panel changes the residual by at most this fraction, or by the noise's resolution.
const MAX_CHANGE: f64 = 0.3;
/// The least width of a panel, as a fraction of a step. It bounds the work on a wild model.
const MIN_PANEL: f64 = 1e-12;

/// The model on the grid of every point.
pub(super) struct SampledCurves {
    /// For each node, a value for each point. There is one node beyond each end, for the cubics.
    values: Vec<f64>,
    points: usize,
    steps: usize,
}

impl SampledCurves {
    pub fn new(centres: &[f64], widths: &[f64], predict: &Predict, steps: usize) -> Self {
        let points = centres.len();
        let (mut values, mut x) = (vec![0.0; (steps + 3) * points], vec![0.0; points]);
        for (node, model) in values.chunks_exact_mut(points).enumerate() {
            let offset = REACH * (2.0 * (node as f64 - 1.0) / steps as f64 - 1.0);
            for (x, centre, width) in itertools::izip!(&mut x, centres, widths) {
                *x = centre + offset * width;
            }
            predict(&x, model);
        }
        Self { values, points, steps }
    }

    /// The log of the mean likelihood of the point at `index`.
    ///
    /// An x at which the model is not finite is taken to be impossible. If all are, it is NaN.
    pub fn log_likelihood(
        &self,
        index: usize,
        y: f64,
        reading: Reading,
        noise: &PointNoise,
    ) -> f64 {
        let residual = |node: usize| y - self.values[node * self.points + index];
        if (1..self.steps + 3).all(|node| residual(node) == residual(0)) {
            return noise.log_likelihood(reading, residual(0));
        }
        let (spacing, resolution) = (2.0 * REACH / self.steps as f64, noise.resolution());
        let (mut sum, mut is_defined) = (LogSum::EMPTY, false);
        for step in 0..self.steps {
            let Some(cubic) = Cubic::through([0, 1, 2, 3].map(|node| residual(step + node))) else {
                continue;
            };
            is_defined = true;
            let mut start = 0.0;
            while start < 1.0 {
                let end = (start + cubic.panel_width(start, resolution)).min(1.0);
                for (position, weight) in GAUSS_LEGENDRE {
                    let at = start + position * (end - start);
                    let z = (step as f64 + at) * spacing - REACH;
                    let log_term = noise.log_likelihood(reading, cubic.at(at)) - 0.5 * z * z;
                    sum.add_weighted(weight * (end - start), log_term);
                }
                start = end;
            }
        }
        if is_defined { sum.log() + spacing.ln() - LN_SQRT_2PI } else { f64::NAN }
    }
}

/// Coefficients in rising order, of a polynomial that is used from 0 to 1.
struct Cubic([f64; 4]);

impl Cubic {
    /// Through values at −1, 0, 1 and 2, or the line through the inner two if another is not finite.
    fn through([before, start, end, after]: [f64; 4]) -> Option<Self> {
        let rise = end - start;
        let square = 0.5 * (rise - (start - before));
        let cube = ((after - before) - 3.0 * rise) / 6.0;
        match (square + cube).is_finite() {
            true => Some(Self([start, rise - square - cube, square, cube])),
            false => rise.is_finite().then_some(Self([start, rise, 0.0, 0.0])),
        }
    }

    #[inline]
    fn at(&self, s: f64) -> f64 {
        let [a, b, c, d] = self.0;
        a + s * (b + s * (c + s * d))
    }

    /// A width from `s` over which the value changes by no more than a panel allows.
    fn panel_width(&self, s: f64, resolution: f64) -> f64 {
        let [_, b, c, d] = self.0;
        let allowed = resolution.max(MAX_CHANGE * self.at(s).abs());
        let slope = (b + s * (2.0 * c + 3.0 * s * d)).abs();
        let bend = c.abs().max((c + 3.0 * d).abs());
        // The root of slope × width + bend × width² = allowed.
        let (slope, bend) = (slope / allowed, bend / allowed);
        let width = 2.0 / (slope + (slope * slope + 4.0 * bend).sqrt());
        // Near 0 with no noise, or at an overflow, smaller panels would not help.
        if width > 0.0 { width.max(MIN_PANEL) } else { 1.0 }
    }
}
