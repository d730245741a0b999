//! A series with a method: a curve for each free parameter.

use std::marker::PhantomData;
use std::sync::{Arc, Mutex, PoisonError};

use super::epoch::{Moments, describe};
use super::series::Series;
use super::smoothness;
use super::trend::Trend;
use super::value::{Interpolated, Point};
use super::weights::{self, Piecewise};
use crate::error::{Error, Result};
use crate::model::{Component, Instance};
use crate::plot::Figure;
use crate::samples::{Warning, WarningKind};
use crate::text::{Report, compact};

/// The parameters of a [`FitSeries`](super::FitSeries) as functions of its coordinate. That page
/// has an example.
pub struct Interpolation<T = Instance> {
    curve: Arc<Curve>,
    component: PhantomData<fn() -> T>,
}

pub(super) struct Curve {
    pub series: Arc<Series>,
    method: Method,
    warnings: Vec<Warning>,
    /// The kinds of warning about single values that were printed, so that a loop prints each once.
    /// `None` if nothing is to be printed.
    printed: Option<Mutex<Vec<WarningKind>>>,
}

enum Method {
    Piecewise(Piecewise),
    Trend(Box<Trend>),
}

impl<T> Interpolation<T> {
    pub(super) fn piecewise(series: &Arc<Series>, method: Piecewise, quiet: bool) -> Result<Self> {
        Curve::piecewise(series, method, quiet).map(Self::of)
    }

    pub(super) fn trend(series: &Arc<Series>, degree: usize, quiet: bool) -> Result<Self> {
        let (trend, warnings) = Trend::new(series, degree)?;
        Ok(Self::of(Curve::new(series, Method::Trend(Box::new(trend)), warnings, quiet)))
    }

    fn of(curve: Curve) -> Self {
        Self { curve: Arc::new(curve), component: PhantomData }
    }

    /// The parameters and their errors at a value of the coordinate.
    ///
    /// # Errors
    /// If it is beyond the fits and this is no trend, or the parameters there would be outside their
    /// priors or break an assertion.
    pub fn at(&self, coordinate: f64) -> Result<Interpolated<T>>
    where
        T: Component,
    {
        Interpolated::new(self.curve.checked_point(coordinate)?)
    }

    /// The warnings about the fits and the curve. Each value from [`at`](Self::at) may add its own.
    pub fn warnings(&self) -> Vec<Warning> {
        self.curve.warnings.clone()
    }

    /// One free or tied parameter against the coordinate: each fit with its 1σ errors, and the curve
    /// with its 1σ band.
    pub fn plot(&self, path: impl AsRef<str>) -> Figure {
        self.curve.figure(path.as_ref()).unwrap_or_else(Figure::failed)
    }

    pub(crate) fn report(&self) -> Report {
        self.curve.report()
    }
}

impl<T> Clone for Interpolation<T> {
    fn clone(&self) -> Self {
        Self { curve: self.curve.clone(), component: PhantomData }
    }
}

impl Curve {
    fn new(series: &Arc<Series>, method: Method, mut warnings: Vec<Warning>, quiet: bool) -> Self {
        warnings.extend(series.warnings.iter().cloned());
        let curve = Self {
            series: series.clone(),
            method,
            warnings,
            printed: (!quiet).then(Mutex::default),
        };
        curve.warnings.iter().filter(|_| !quiet).for_each(|warning| curve.print(warning));
        curve
    }

    fn piecewise(series: &Arc<Series>, method: Piecewise, quiet: bool) -> Result<Self> {
        if let Some(fits) = series.repeats().next() {
            return Err(Error::data(format!(
                "{} fits are at {}, and a curve cannot pass through them all: keep one, or use \
                 `trend`",
                fits.len(),
                fits[0].name
            )));
        }
        let warnings = Vec::from_iter(smoothness::series_warning(series, method));
        Ok(Self::new(series, Method::Piecewise(method), warnings, quiet))
    }

    pub fn name(&self) -> String {
        match &self.method {
            Method::Piecewise(Piecewise::Linear) => "Linear interpolation".into(),
            Method::Piecewise(Piecewise::Spline) => "Cubic spline".into(),
            Method::Trend(trend) => format!("Trend of degree {}", trend.degree),
        }
    }

    /// With periodic parameters unwrapped.
    pub fn moments(&self, coordinate: f64) -> Moments {
        let Series { epochs, coordinates, .. } = &*self.series;
        match &self.method {
            Method::Piecewise(method) => {
                weights::combined(epochs, &method.weights(coordinates, coordinate))
            }
            Method::Trend(trend) => trend.at(coordinate),
        }
    }

    pub fn point(&self, coordinate: f64) -> Result<Point> {
        let title = format!("{} at {}", self.name(), describe(&self.series.label, coordinate));
        Point::new(&self.series, coordinate, self.moments(coordinate), title)
    }

    fn checked_point(&self, coordinate: f64) -> Result<Point> {
        let (series, (low, high)) = (&self.series, self.series.range());
        let place = describe(&series.label, coordinate);
        if !coordinate.is_finite() {
            return Err(Error::setting(format!("cannot interpolate to {place}")));
        }
        let beyond = (!(low..=high).contains(&coordinate))
            .then(|| format!("{place} is beyond the fits, from {}", series.describe_range()));
        let own = match (&self.method, beyond) {
            (Method::Piecewise(_), Some(beyond)) => {
                return Err(Error::setting(format!("{beyond}: only a `trend` extrapolates")));
            }
            (Method::Piecewise(method), None) => {
                smoothness::curvature_warning(series, *method, coordinate)
            }
            (Method::Trend(_), beyond) => beyond.map(|beyond| {
                let message = format!(
                    "{beyond}. The errors hold only if the trend goes on there, which nothing tests."
                );
                Warning::new(WarningKind::UnreliableInterpolation, message)
            }),
        };
        let mut point =
            self.point(coordinate).map_err(|error| error.within(format!("at {place}")))?;
        point.warnings.extend(own);
        if let Some(printed) = &self.printed {
            let mut printed = printed.lock().unwrap_or_else(PoisonError::into_inner);
            for warning in &point.warnings {
                if !printed.contains(&warning.kind()) {
                    printed.push(warning.kind());
                    self.print(warning);
                }
            }
        }
        point.warnings.extend(self.warnings.iter().cloned());
        Ok(point)
    }

    fn print(&self, warning: &Warning) {
        warning.text().print_for(self.name());
    }

    fn report(&self) -> Report {
        let mut report = Report::titled(format!("{}: {}", self.name(), self.series.heading()));
        self.warnings.iter().for_each(|warning| report.warning(warning.text()));
        report.paragraph(match &self.method {
            Method::Piecewise(Piecewise::Linear) => {
                "The errors are those of the fits, and leave out any curvature between them.".into()
            }
            Method::Piecewise(Piecewise::Spline) => {
                "The errors are those of the fits, and leave out any change that is as quick as \
                 their spacing."
                    .into()
            }
            Method::Trend(trend) => format!(
                "χ² is {} for {} degrees of freedom. The errors assume that each parameter follows \
                 such a polynomial exactly.",
                compact(trend.chi_squared, 4),
                trend.freedom
            ),
        });
        report
    }
}
