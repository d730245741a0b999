//! The extent, spacing and range of a set of measurements.

use crate::data::{Dataset, Image};
use crate::error::Result;
use crate::numeric::order::{argsort, extent};
use crate::text::limits;

/// The share of the gaps between points that are below the spacing. A low quantile sees the dense
/// parts of uneven sampling, and passes over a few points that happen to be close.
const SPACING_QUANTILE: f64 = 0.1;

/// Where the points lie along one axis.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub low: f64,
    pub high: f64,
    /// The gap between close neighbours. It is 0, as are the next two, if all points coincide.
    pub spacing: f64,
    pub least_gap: f64,
    pub mean_gap: f64,
}

impl Axis {
    pub fn of(x: &[f64]) -> Self {
        let (low, high) = extent(x.iter().copied()).unwrap_or_default();
        let gap = |a: f64, b: f64| (b - a > 4.0 * f64::EPSILON * a.abs()).then_some(b - a);
        let mut gaps: Vec<_> = match x.is_sorted() {
            true => x.windows(2).filter_map(|pair| gap(pair[0], pair[1])).collect(),
            false => argsort(x).windows(2).filter_map(|at| gap(x[at[0]], x[at[1]])).collect(),
        };
        let Some((least_gap, _)) = extent(gaps.iter().copied()) else {
            return Self { low, high, spacing: 0.0, least_gap: 0.0, mean_gap: 0.0 };
        };
        let (mean_gap, spacing) =
            ((high - low) / gaps.len() as f64, quantile(&mut gaps, SPACING_QUANTILE));
        Self { low, high, spacing, least_gap, mean_gap }
    }

    pub fn of_pixels(count: usize) -> Self {
        let high = count.saturating_sub(1) as f64;
        Self { low: 0.0, high, spacing: 1.0, least_gap: 1.0, mean_gap: 1.0 }
    }

    pub fn span(&self) -> f64 {
        (self.high - self.low).max(self.spacing)
    }

    pub fn middle(&self) -> f64 {
        self.low.midpoint(self.high)
    }
}

/// What the priors of built-in profiles are chosen from, and checked against.
pub(super) struct Scales {
    /// x, and then the y of an image.
    pub axes: Vec<Axis>,
    /// The position of each value of a curve. An image has none.
    pub x: Vec<f64>,
    pub values: Vec<f64>,
    pub lowest: f64,
    pub highest: f64,
    /// The distance between those, plus the typical noise. It is never 0.
    pub range: f64,
}

impl Scales {
    /// `noise` is the typical stated noise, or 0.
    pub fn new(axes: Vec<Axis>, x: Vec<f64>, values: Vec<f64>, noise: f64) -> Self {
        let (lowest, highest) = extent(values.iter().copied()).unwrap_or_default();
        let ranges = [highest - lowest + noise, highest.abs()];
        let range = ranges.into_iter().find(|range| *range > 0.0).unwrap_or(1.0);
        Self { axes, x, values, lowest, highest, range }
    }

    /// The range with 0 included, which a profile must span if it has no baseline under it.
    pub fn range_from_zero(&self) -> f64 {
        self.range + self.lowest.max(0.0) - self.highest.min(0.0)
    }

    /// The length of the longest axis.
    pub fn span(&self) -> f64 {
        self.axes.iter().map(Axis::span).fold(0.0, f64::max)
    }

    /// The median difference between neighbouring values, leaving out equal ones. The noise is not
    /// much above it, but may be far below.
    pub fn roughness(&self) -> f64 {
        let steps = self.values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        let mut steps = Vec::from_iter(steps.filter(|step| *step > 0.0));
        if steps.is_empty() { self.range } else { quantile(&mut steps, 0.5) }
    }
}

/// `0 to 99`, with the digits that tell the ends apart.
pub(super) fn interval(low: f64, high: f64) -> String {
    limits(low, high).join(" to ")
}

/// It reorders the values, of which there must be some.
fn quantile(values: &mut [f64], share: f64) -> f64 {
    *values.select_nth_unstable_by((share * values.len() as f64) as usize, f64::total_cmp).1
}

/// Data that priors can be taken from.
pub(super) trait Measurements {
    fn scales(&self) -> Result<Scales>;
}

fn typical(mut noise: Vec<f64>) -> f64 {
    if noise.is_empty() { 0.0 } else { quantile(&mut noise, 0.5) }
}

impl Measurements for Dataset {
    fn scales(&self) -> Result<Scales> {
        self.check()?;
        let (x, noise) = (self.x.to_vec(), typical(self.noise.iter().flatten().copied().collect()));
        Ok(Scales::new(vec![Axis::of(&x)], x, self.y.to_vec(), noise))
    }
}

impl Measurements for Image {
    fn scales(&self) -> Result<Scales> {
        self.check()?;
        let measured = |array: &ndarray::Array2<f64>| {
            let pixels = array.iter().zip(&self.data).filter(|(_, pixel)| !pixel.is_nan());
            Vec::from_iter(pixels.map(|(value, _)| *value))
        };
        let (rows, columns) = self.data.dim();
        let axes = vec![Axis::of_pixels(columns), Axis::of_pixels(rows)];
        let noise = typical(self.noise.as_ref().map(measured).unwrap_or_default());
        Ok(Scales::new(axes, Vec::new(), measured(&self.data), noise))
    }
}
