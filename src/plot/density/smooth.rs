//! Turns binned weights into a smooth density.
//!
//! A wide kernel gives the first estimate, with a linear correction at the limits (Jones and Foster
//! 1996) and a multiplicative one that takes out the broadening (Jones, Linton and Nielsen 1995).
//! Ever narrower kernels then add detail, but only where the samples depart from the estimate by
//! more than their noise. So a sharp peak stays sharp while its sparse tails stay smooth.

use std::f64::consts::PI;

use itertools::izip;

use super::grid::NodeGrid;

/// A bandwidth below this many cells needs a finer grid.
const MIN_BANDWIDTH: f64 = 1.2;

/// Detail is added where the local mean squared residual exceeds this multiple of the noise
/// variance. The values are for one and two dimensions. The second is lower, as its mean covers
/// more cells.
const SIGNIFICANCE_THRESHOLD: [f32; 2] = [4.0, 2.8];

pub(super) struct BinnedSamples {
    pub weights: NodeGrid,
    /// The share of each node that lies within the limits, if any limit is near.
    pub support: Option<NodeGrid>,
    pub total: f64,
    pub effective_samples: f64,
    /// The standard deviation along each axis, in cells.
    pub spread: [f64; 2],
}

impl BinnedSamples {
    /// The widths, in cells, of the kernel that suits the density's sharpest features.
    pub fn bandwidths(&self) -> [f64; 2] {
        self.feature_sizes().map(|size| 0.8 * size * self.bandwidth_factor(8.0))
    }

    fn bandwidth_factor(&self, order: f64) -> f64 {
        self.effective_samples.powf(-1.0 / (self.weights.dimensions() as f64 + order))
    }

    pub fn resolves(&self, bandwidths: [f64; 2]) -> bool {
        bandwidths[..self.weights.dimensions()].iter().all(|width| *width >= MIN_BANDWIDTH)
    }

    /// The weight per cell, with detail down to the `finest` widths.
    pub fn density(&self, finest: [f64; 2]) -> NodeGrid {
        // Contour levels are set from the samples, so two dimensions tolerate more smoothing.
        let factor = [1.15, 1.5][self.weights.dimensions() - 1] * self.bandwidth_factor(8.0);
        let mut widths = self.spread.map(|spread| (factor * spread).max(1.0));
        let wide = self.kernel(widths);
        let pilot = wide.local_linear(&self.weights);
        let correction = wide.local_linear(&self.weights.clone().combined(&pilot, ratio));
        let mut density = pilot.combined(&correction, |pilot, correction| pilot * correction);
        let finest = [0, 1].map(|axis| finest[axis].max(1.0).min(widths[axis]));
        while widths != finest {
            let halved = widths.map(|width| width / 2.0);
            widths =
                [0, 1].map(|i| if halved[i] < 1.2 * finest[i] { finest[i] } else { halved[i] });
            density = self.refined(density, widths);
        }
        density
    }

    fn refined(&self, density: NodeGrid, widths: [f64; 2]) -> NodeGrid {
        let kernel = self.kernel(widths);
        let observed = kernel.local_linear(&self.weights);
        let expected = match &self.support {
            Some(support) => kernel.local_linear(&density.clone().combined(support, |a, b| a * b)),
            None => kernel.local_mean(&density),
        };
        let noise = self.noise(widths) as f32;
        let misfit = |a: f32, b: f32| ratio((a - b) * (a - b), noise * a.midpoint(b));
        let misfits = observed.clone().combined(&expected, misfit).blurred(widths.map(|w| 1.5 * w));
        let threshold = SIGNIFICANCE_THRESHOLD[self.weights.dimensions() - 1];
        let gain = |misfit: f32| (1.0 - threshold / misfit).max(0.0);
        let factors = (observed.combined(&expected, ratio))
            .combined(&misfits, |factor, misfit| 1.0 + gain(misfit) * (factor - 1.0));
        density.combined(&factors, |density, factor| density * factor)
    }

    /// The variance of an estimate with a kernel of these widths, divided by the density.
    fn noise(&self, widths: [f64; 2]) -> f64 {
        let widths = &widths[..self.weights.dimensions()];
        let area: f64 = widths.iter().map(|width| 2.0 * PI.sqrt() * width).product();
        self.total / (self.effective_samples * area)
    }

    fn kernel(&self, widths: [f64; 2]) -> Kernel {
        Kernel { widths, mass_inside: self.support.as_ref().map(|support| support.blurred(widths)) }
    }

    /// The widths of a Gaussian with the same ratio of squared slope to squared height as the
    /// density. They are found by iterating a pilot estimate, corrected for its bandwidth and
    /// expected noise.
    fn feature_sizes(&self) -> [f64; 2] {
        let dimensions = self.weights.dimensions();
        let mut sizes = self.spread;
        for _ in 0..6 {
            let widths = sizes.map(|size| (size * self.bandwidth_factor(4.0)).max(1.0));
            let pilot = self.kernel(widths).local_mean(&self.weights);
            let noise = self.total * self.noise(widths);
            let height = (self.sum_of_squares(&pilot, None) - noise).max(0.0);
            let previous = sizes;
            for axis in 0..dimensions {
                let variance = widths[axis].powi(2);
                let roughness = self.sum_of_squares(&pilot, Some(axis)) - noise / (2.0 * variance);
                let size = (height / (2.0 * roughness.max(1e-300)) - variance).max(0.0).sqrt();
                sizes[axis] = size.max(previous[axis] / 3.0).min(1.5 * self.spread[axis]);
            }
            if izip!(sizes, previous).all(|(size, previous)| size >= 0.85 * previous) {
                break;
            }
        }
        sizes
    }

    /// The sum over the support of the squared values, or of their squared slopes along an axis.
    fn sum_of_squares(&self, grid: &NodeGrid, slope_along: Option<usize>) -> f64 {
        let (offset, share) = slope_along.map_or((0, 0.0), |axis| ([1, grid.size[0]][axis], 1.0));
        let squares = izip!(&grid.values[offset..], &grid.values)
            .map(|(next, value)| f64::from(next - share * value).powi(2));
        let Some(support) = &self.support else { return squares.sum() };
        izip!(squares, &support.values[offset..], &support.values)
            .map(|(square, next, here)| square * f64::from(next.min(*here)))
            .sum()
    }
}

/// A Gaussian kernel with boundary correction.
struct Kernel {
    widths: [f64; 2],
    /// The fraction of the kernel that lies within the limits, at each node.
    mass_inside: Option<NodeGrid>,
}

impl Kernel {
    /// The mean of the values around each node, counting only the space within the limits.
    fn local_mean(&self, grid: &NodeGrid) -> NodeGrid {
        let blurred = grid.blurred(self.widths);
        let Some(mass_inside) = &self.mass_inside else { return blurred };
        blurred.combined(
            mass_inside,
            |value, mass_inside| if mass_inside > 0.01 { value / mass_inside } else { 0.0 },
        )
    }

    /// The linear boundary correction. Near a limit, the local mean estimates the density at a
    /// point further inside, so this extrapolates along its slope back to the node.
    fn local_linear(&self, grid: &NodeGrid) -> NodeGrid {
        let local_mean = self.local_mean(grid);
        let Some(mass_inside) = &self.mass_inside else { return local_mean };
        let mut corrected = local_mean.clone();
        for (stride, width) in izip!([1, grid.size[0]], self.widths).take(grid.dimensions()) {
            let square = (width * width) as f32;
            for node in stride..grid.values.len() - stride {
                let around =
                    |grid: &NodeGrid| [node - stride, node, node + stride].map(|i| grid.values[i]);
                let ([before, here, after], [below, height, above]) =
                    (around(mass_inside), around(&local_mean));
                if here < 0.999 && below.min(height).min(above) > 0.0 {
                    // The truncated kernel's moments follow from the derivatives of `mass_inside`.
                    let shift = square * (after - before) / (2.0 * here);
                    let curvature = square * square * (after + before - 2.0 * here) / here;
                    let variance = (square + curvature - shift * shift).max(0.1 * square);
                    let slope = square * (above - below) / (2.0 * height * variance);
                    corrected.values[node] *= (-shift * slope).clamp(-3.0, 1.5).exp();
                }
            }
        }
        corrected
    }
}

fn ratio(numerator: f32, denominator: f32) -> f32 {
    // Far below any sample's weight, and far above the slow subnormal numbers.
    if denominator > 1e-25 { numerator / denominator } else { 0.0 }
}
