//! Data beside a model's prediction of them, for the tests of goodness of fit.

use std::fmt;

use super::noise::Scatter;

/// How a model misses the data of a [`CurveFit`](crate::CurveFit) or an
/// [`ImageFit`](crate::ImageFit).
///
/// An analysis that wraps one of those passes it on from
/// [`Analysis::residuals`](crate::Analysis::residuals).
#[derive(Clone)]
pub struct Residuals {
    pub(super) scatter: Scatter,
    pub(super) layout: Layout,
    /// Masked points are left out.
    pub(super) points: Vec<Point>,
    pub(crate) extra_variance: f64,
    pub(crate) log_likelihood: f64,
}

/// Where the points lie, by their index.
#[derive(Clone)]
pub(super) enum Layout {
    Curve { x: Vec<f64> },
    Image { columns: usize },
}

#[derive(Clone, Copy)]
pub(super) struct Point {
    /// Among all the points, masked or not.
    pub index: usize,
    pub data: f64,
    pub model: f64,
    /// Of the noise, stated and fitted together. Counts have none.
    pub scale: f64,
}

impl fmt::Debug for Residuals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Residuals");
        fields.field("scatter", &self.scatter).field("points", &self.points.len()).finish()
    }
}
