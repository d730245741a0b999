//! A density that is linear between tabulated points.

use itertools::{Itertools, izip};

use super::check::require;

/// A model's file holds the whole table for each parameter that has it.
pub(super) const MAX_POINTS: usize = 10_000;

pub(super) struct DensityTable {
    x: Vec<f64>,
    /// Normalised.
    density: Vec<f64>,
    cdf: Vec<f64>,
}

impl DensityTable {
    /// `x` and `density` are finite, and of one length.
    pub fn new(x: &[f64], density: &[f64], (lower, upper): (f64, f64)) -> Result<Self, String> {
        require((2..=MAX_POINTS).contains(&x.len()), "it needs from 2 to 10,000 points")?;
        require(x.is_sorted_by(|a, b| a < b), "each x must be above the one before")?;
        require((x[x.len() - 1] - x[0]).is_finite(), "its width overflows")?;
        require(
            density.iter().all(|density| *density >= 0.0),
            "a density cannot be negative; if these are logarithms, take their exp",
        )?;
        let whole = Self { x: x.to_vec(), density: density.to_vec(), cdf: Vec::new() };
        let (lower, upper) = (lower.max(x[0]), upper.min(x[x.len() - 1]));
        let inner = x.iter().copied().filter(|x| lower < *x && *x < upper);
        let x = [lower].into_iter().chain(inner).chain([upper]).collect_vec();
        let density = x.iter().map(|x| whole.density(*x)).collect_vec();

        // Stretches of zeros at the ends are dropped, so that the limits are those of the support.
        let positive = density.iter().positions(|density| *density > 0.0).minmax().into_option();
        let (first, last) = positive.ok_or("it has no weight between its limits")?;
        let kept = first.saturating_sub(1)..(last + 2).min(x.len());
        let (x, peak) = (x[kept.clone()].to_vec(), density.iter().copied().fold(0.0, f64::max));
        let mut density = density[kept].iter().map(|density| density / peak).collect_vec();

        let mut cdf = vec![0.0];
        for (x, density) in izip!(x.windows(2), density.windows(2)) {
            cdf.push(cdf[cdf.len() - 1] + (x[1] - x[0]) * density[0].midpoint(density[1]));
        }
        let total = cdf[cdf.len() - 1];
        require(total.is_normal(), "it is too narrow to hold two different numbers")?;
        density.iter_mut().chain(&mut cdf).for_each(|value| *value /= total);
        Ok(Self { x, density, cdf })
    }

    pub fn limits(&self) -> (f64, f64) {
        (self.x[0], self.x[self.x.len() - 1])
    }

    pub fn value_at(&self, unit: f64) -> f64 {
        let at = segment(&self.cdf, unit);
        let share = (unit - self.cdf[at]) / (self.cdf[at + 1] - self.cdf[at]);
        // The root of a quadratic, in the form that stays precise when the segment is nearly flat.
        let start = self.density[at] / (self.density[at] + self.density[at + 1]);
        let end = 1.0 - start;
        let root = (start * start * (1.0 - share) + end * end * share).sqrt();
        let fraction = if unit <= self.cdf[at] { 0.0 } else { share / (start + root) };
        self.x[at] + fraction * (self.x[at + 1] - self.x[at])
    }

    pub fn unit_of(&self, value: f64) -> f64 {
        let at = segment(&self.x, value);
        self.cdf[at] + (value - self.x[at]) * self.density[at].midpoint(self.density(value))
    }

    pub fn density(&self, value: f64) -> f64 {
        let at = segment(&self.x, value);
        let (start, end) = (self.x[at], self.x[at + 1]);
        let [before, after] = [value - start, end - value].map(|part| part / (end - start));
        after * self.density[at] + before * self.density[at + 1]
    }

    pub fn log_density_slope(&self, value: f64) -> f64 {
        let at = segment(&self.x, value);
        let rise = self.density[at + 1] - self.density[at];
        rise / self.density(value) / (self.x[at + 1] - self.x[at])
    }
}

/// The index of the interval between rising `ends` that holds `value`, or else of the nearest.
fn segment(ends: &[f64], value: f64) -> usize {
    ends.partition_point(|end| *end <= value).clamp(1, ends.len() - 1) - 1
}
