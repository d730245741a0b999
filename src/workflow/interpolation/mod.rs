//! Interpolation between fits that share a coordinate, such as time.
//!
//! Each fit is an `epoch`: its medians and its covariance. Every method is linear in the medians, so
//! the covariance of its result is exact. The `weights` give the lines and the spline, `smoothness`
//! tests what those assume, and a `trend` is fitted by generalised least squares.

mod curve;
mod epoch;
mod figure;
mod series;
mod smoothness;
mod stored;
mod trend;
mod value;
mod weights;

use std::borrow::Borrow;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use itertools::Itertools;

pub use self::curve::Interpolation;
use self::epoch::Epoch;
use self::series::Series;
pub use self::value::Interpolated;
use self::weights::Piecewise;
use crate::aggregator::Aggregator;
use crate::error::Result;
use crate::fit::FitResult;
use crate::model::{Component, Expr, Instance};
use crate::text::Report;

/// Fits of one model to independent data, each at a value of a coordinate such as time. It
/// interpolates the parameters between the fits, or fits a trend to them.
///
/// ```
/// use autofit::prelude::*;
///
/// let mut fits = Vec::new();
/// for day in [0.0, 2.0, 4.0, 6.0] {
///     let line = Gaussian { centre: 40.0 + day, normalization: 25.0, sigma: 5.0 };
///     let data = Dataset::simulate(&line, Array1::range(0.0, 100.0, 1.0), 0.05, day as u64)?;
///     let search = Lbfgs::new().seed(1);
///     fits.push((day, search.fit(&Model::<Gaussian>::new(), &CurveFit::new(&data)?)?));
/// }
/// let third_day = FitSeries::new("day", fits)?.trend(1)?.at(3.0)?;
/// assert!((third_day.instance().centre - 43.0).abs() < 0.1);
/// assert!(third_day.estimate("centre", 1.0)?.errors().0 < 0.05);
/// # Ok::<(), autofit::Error>(())
/// ```
pub struct FitSeries<T = Instance> {
    series: Arc<Series>,
    quiet: bool,
    component: PhantomData<fn() -> T>,
}

impl FitSeries {
    /// The fits of an aggregator, whose coordinate is a number in their info, `info("day")`, or a
    /// fixed value of their models, `param("day")`. It needs no samples.
    ///
    /// # Errors
    /// As for [`new`](Self::new), or if a fit has no result or lacks the coordinate.
    pub fn from_aggregator(aggregator: &Aggregator, coordinate: Expr) -> Result<Self> {
        stored::series(aggregator, &coordinate).map(Self::of)
    }
}

impl<T> FitSeries<T> {
    /// From the name of the coordinate, and each fit with its value of it, in any order.
    ///
    /// # Errors
    /// If the fits are at fewer than two coordinates, one has no errors, or their models differ in
    /// more than their priors and fixed values.
    pub fn new(
        name: impl Into<String>,
        fits: impl IntoIterator<Item = (f64, impl Borrow<FitResult<T>>)>,
    ) -> Result<Self> {
        let (name, fits) = (name.into(), fits.into_iter());
        let epochs = fits.map(|(at, fit)| Epoch::of_result(&name, at, &fit.borrow().untyped()));
        let epochs = epochs.try_collect()?;
        Series::new(name, epochs).map(Self::of)
    }

    fn of(series: Series) -> Self {
        Self { series: Arc::new(series), quiet: false, component: PhantomData }
    }

    /// The same series, with instances of `U`.
    ///
    /// # Errors
    /// If `U` has other paths than the model.
    pub fn typed<U: Component>(&self) -> Result<FitSeries<U>> {
        self.series.epochs[0].model.typed::<U>()?;
        Ok(FitSeries { series: self.series.clone(), quiet: self.quiet, component: PhantomData })
    }

    /// Prints no warnings. They are still on each result.
    #[must_use]
    pub fn quiet(self) -> Self {
        Self { quiet: true, ..self }
    }

    /// Straight lines from each fit to the next. The errors leave out any curvature between them.
    ///
    /// # Errors
    /// If two fits are at one coordinate.
    pub fn linear(&self) -> Result<Interpolation<T>> {
        Interpolation::piecewise(&self.series, Piecewise::Linear, self.quiet)
    }

    /// A cubic spline through the fits, with not-a-knot ends. The errors leave out any change that
    /// is as quick as the spacing of the fits.
    ///
    /// # Errors
    /// If two fits are at one coordinate.
    pub fn spline(&self) -> Result<Interpolation<T>> {
        Interpolation::piecewise(&self.series, Piecewise::Spline, self.quiet)
    }

    /// A polynomial of this degree for each free parameter, all fitted together with each fit's
    /// covariance. The errors assume that the parameters follow such polynomials exactly.
    ///
    /// # Errors
    /// If the fits are at too few coordinates for the degree, a covariance is singular, or two fits
    /// at one coordinate are of the same data.
    pub fn trend(&self, degree: usize) -> Result<Interpolation<T>> {
        Interpolation::trend(&self.series, degree, self.quiet)
    }

    pub(crate) fn report(&self) -> Report {
        self.series.report()
    }
}

impl<T> Clone for FitSeries<T> {
    fn clone(&self) -> Self {
        Self { series: self.series.clone(), ..*self }
    }
}

/// `Display` and `Debug` both show the report.
macro_rules! impl_fmt {
    ($($name:ident),+) => {$(
        impl<T> fmt::Display for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.report().fmt(f)
            }
        }

        impl<T> fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }
    )+};
}

impl_fmt!(FitSeries, Interpolation, Interpolated);
