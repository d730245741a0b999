//! Polynomials fitted to a series by generalised least squares, and the tests of their fit.

use std::ops::Range;

use itertools::{Itertools, izip};
use ndarray::{Array1, Array2, s};

use super::epoch::{Epoch, Moments};
use super::series::Series;
use super::smoothness::{MAX_BIAS, paths_where};
use crate::data::chi_squared_sf;
use crate::error::{Error, Result};
use crate::numeric::linalg::{Cholesky, dot};
use crate::samples::{Warning, WarningKind};
use crate::text::{compact, grouped};
use crate::workflow::warnings::warning_for;

const MAX_DEGREE: usize = 20;
/// The normal equations take time as the cube of this.
const MAX_COEFFICIENTS: usize = 2000;

/// How often the three tests of the fit may together warn by chance.
const FALSE_ALARM_RATE: f64 = 0.01;

/// A pivot of a Cholesky factor below this share of its row is lost in rounding.
const MIN_PIVOT: f64 = 1e-7;

/// An inverse covariance from n samples of d parameters is too large by about d/n (Hartlap and
/// others 2007). With fewer samples than this for each parameter, errors are over 5% too small.
const MIN_SAMPLES_PER_PARAMETER: f64 = 10.0;

/// The coefficients are those of Chebyshev polynomials over the series' range: each parameter's
/// first, then each one's second, and so on.
pub(super) struct Trend {
    pub degree: usize,
    range: (f64, f64),
    /// The first fit's medians, which are taken from all to keep their digits.
    origin: Array1<f64>,
    coefficients: Vec<f64>,
    /// Of the inverse of the coefficients' covariance.
    factor: Cholesky,
    pub chi_squared: f64,
    pub freedom: usize,
}

impl Trend {
    pub fn new(series: &Series, degree: usize) -> Result<(Self, Vec<Warning>)> {
        let (dim, places) = (series.paths().len(), series.coordinates.iter().dedup().count());
        let most = (places - 1).min(MAX_DEGREE);
        if degree > most {
            return Err(Error::setting(format!(
                "a trend of fits at {places} values of `{}` can have a degree of {most} at most, \
                 not {degree}",
                series.label
            )));
        }
        if (degree + 1) * dim > MAX_COEFFICIENTS {
            return Err(Error::setting(format!(
                "a trend can have {} coefficients at most, and this has {} for each of {dim} \
                 parameters: use `linear` or `spline`",
                grouped(MAX_COEFFICIENTS as u64),
                degree + 1
            )));
        }
        let repeats = repeats_warning(series)?;
        let trend = Self::fit(series, degree, 0..dim)?;
        let tests = [trend.fit_warning(series), trend.prior_warning(series), noise_warning(series)];
        Ok((trend, tests.into_iter().chain([repeats]).flatten().collect()))
    }

    /// Fits these parameters alone, with the others integrated out.
    fn fit(series: &Series, degree: usize, parameters: Range<usize>) -> Result<Self> {
        let (dim, range) = (parameters.len(), series.range());
        let size = (degree + 1) * dim;
        let origin = series.epochs[0].moments.centre.slice(s![parameters.clone()]).to_owned();
        let (mut normal, mut coefficients) = (vec![0.0; size * size], vec![0.0; size]);
        let mut fits = Vec::new();
        for epoch in &series.epochs {
            let Moments { centre, covariance } = &epoch.moments;
            let block = covariance.slice(s![parameters.clone(), parameters.clone()]);
            let factor = factored(&block.iter().copied().collect_vec(), dim);
            let factor = factor.ok_or_else(|| singular_error(epoch))?;
            let offsets = (&centre.slice(s![parameters.clone()]) - &origin).to_vec();
            let (precision, weighted) = (factor.inverse_matrix(), solved(&factor, offsets.clone()));
            let basis = chebyshev(range, degree, epoch.coordinate);
            for row in 0..size {
                coefficients[row] += basis[row / dim] * weighted[row % dim];
                for column in 0..=row {
                    let (i, j) = (row % dim, column % dim);
                    normal[row * size + column] += basis[row / dim]
                        * basis[column / dim]
                        * precision[i.max(j) * dim + i.min(j)];
                }
            }
            fits.push((factor, offsets, basis));
        }
        let factor = factored(&normal, size).ok_or_else(|| {
            Error::data(format!("the fits do not determine a trend of degree {degree}: lower it"))
        })?;
        let coefficients = solved(&factor, coefficients);
        let misfit = |(factor, offsets, basis): &(Cholesky, Vec<f64>, Vec<f64>)| {
            let residuals = izip!(offsets, evaluated(&coefficients, basis)).map(|(a, b)| a - b);
            let mut residuals = residuals.collect_vec();
            factor.solve(&mut residuals);
            dot(&residuals, &residuals)
        };
        let (chi_squared, freedom) = (fits.iter().map(misfit).sum(), fits.len() * dim - size);
        Ok(Self { degree, range, origin, coefficients, factor, chi_squared, freedom })
    }

    pub fn at(&self, coordinate: f64) -> Moments {
        let (basis, dim) = (chebyshev(self.range, self.degree, coordinate), self.origin.len());
        // Each parameter's row of the design matrix, in units where the coefficients are white.
        let whitened = |index: usize| {
            let mut row = vec![0.0; self.coefficients.len()];
            izip!(row[index..].iter_mut().step_by(dim), &basis).for_each(|(out, b)| *out = *b);
            self.factor.solve(&mut row);
            row
        };
        let rows = (0..dim).map(whitened).collect_vec();
        Moments {
            centre: evaluated(&self.coefficients, &basis) + &self.origin,
            covariance: Array2::from_shape_fn((dim, dim), |(i, j)| dot(&rows[i], &rows[j])),
        }
    }

    /// The whole χ² can hide one parameter among many, or a slow bend in a long series. So each
    /// parameter is also tested alone, and the trend against that of the next degree.
    fn fit_warning(&self, series: &Series) -> Option<Warning> {
        if self.freedom == 0 {
            let message = "The trend passes through every fit, so nothing tests its shape, which \
                           the errors take for granted. Lower its degree, or add fits.";
            return Some(Warning::new(WarningKind::UnreliableInterpolation, message));
        }
        let dim = series.paths().len();
        let is_unlikely = |chi_squared: f64, freedom: usize, tries: usize| {
            chi_squared_sf(chi_squared, freedom as f64) * (tries as f64) < FALSE_ALARM_RATE / 3.0
        };
        let is_poor_alone = |index: usize| {
            let alone = Self::fit(series, self.degree, index..index + 1);
            alone.is_ok_and(|alone| is_unlikely(alone.chi_squared, alone.freedom, dim))
        };
        let poor = paths_where(series, &is_poor_alone);
        let bends = Self::fit(series, self.degree + 1, 0..dim)
            .is_ok_and(|next| is_unlikely(self.chi_squared - next.chi_squared, dim, 1));
        let problem = |fits: &str| {
            format!(
                "{fits} stray from a trend of degree {} by more than their errors allow (χ² is {} \
                 for {} degrees of freedom{}). Its values and errors may be wrong. Raise the degree, \
                 take a shorter range of fits, or use `spline`.",
                self.degree,
                compact(self.chi_squared, 4),
                self.freedom,
                if bends { ", and the next degree lowers it by more than chance" } else { "" }
            )
        };
        let kind = WarningKind::UnreliableInterpolation;
        warning_for(kind, &poor, &problem("the fits")).or_else(|| {
            let is_poor = bends || is_unlikely(self.chi_squared, self.freedom, 1);
            is_poor.then(|| Warning::new(kind, problem("The fits")))
        })
    }

    /// A prior moves each fit by its covariance times the slope of the log prior. That shift does
    /// not average out over the fits, while their noise does.
    fn prior_warning(&self, series: &Series) -> Option<Warning> {
        let (dim, mut pulls) = (self.origin.len(), vec![0.0; self.coefficients.len()]);
        for epoch in &series.epochs {
            let basis = chebyshev(self.range, self.degree, epoch.coordinate);
            let slope = epoch.prior_slope();
            izip!(0.., &mut pulls)
                .for_each(|(at, pull)| *pull += basis[at / dim] * slope[at % dim]);
        }
        let shifts = solved(&self.factor, pulls);
        let (low, high) = self.range;
        let places = [low, low.midpoint(high), high];
        let places = places
            .map(|at| (evaluated(&shifts, &chebyshev(self.range, self.degree, at)), self.at(at)));
        let is_shifted = |index: usize| {
            places.iter().any(|(shift, own)| shift[index].abs() > MAX_BIAS * own.deviation(index))
        };
        warning_for(
            WarningKind::UnreliableInterpolation,
            &paths_where(series, &is_shifted),
            "the priors move the trend by over half its error, since it counts them once for each \
             fit. Use wider or uniform priors, or fit the trend itself with a `Joint`.",
        )
    }
}

/// Fits at one coordinate are welcome if their data differ.
fn repeats_warning(series: &Series) -> Result<Option<Warning>> {
    let mut unknown = Vec::new();
    for fits in series.repeats() {
        let data = fits.iter().filter_map(|epoch| epoch.run.as_ref()?.data).collect_vec();
        if data.iter().enumerate().any(|(at, one)| data[..at].contains(one)) {
            return Err(Error::data(format!(
                "two fits at {} are of the same data, which a trend would count twice: keep one",
                fits[0].name
            )));
        }
        unknown.extend((data.len() < fits.len()).then_some(fits[0].name.as_str()));
    }
    Ok(warning_for(
        WarningKind::UnreliableInterpolation,
        &unknown,
        "there are several fits, which count as independent. If they are of the same data the \
         errors are too small: keep one.",
    ))
}

fn noise_warning(series: &Series) -> Option<Warning> {
    let fewest = MIN_SAMPLES_PER_PARAMETER * series.paths().len() as f64;
    let is_noisy = |epoch: &&Epoch| {
        !epoch.summary.is_laplace() && epoch.summary.effective_sample_size() < fewest
    };
    warning_for(
        WarningKind::FewEffectiveSamples,
        &series.epochs.iter().filter(is_noisy).map(|epoch| epoch.name.as_str()).collect_vec(),
        "the samples are too few for a covariance of so many parameters, which makes a trend's \
         errors too small. Draw more.",
    )
}

fn singular_error(epoch: &Epoch) -> Error {
    Error::data(format!(
        "the fit at {} has a singular covariance, so a trend cannot weigh it: draw more samples, \
         or fix a parameter that the data do not measure",
        epoch.name
    ))
}

/// `None` if the matrix is singular but for rounding.
fn factored(matrix: &[f64], dim: usize) -> Option<Cholesky> {
    let factor = Cholesky::new(matrix, dim)?;
    (0..dim).all(|i| factor.row(i)[i] > MIN_PIVOT * matrix[i * dim + i].sqrt()).then_some(factor)
}

fn solved(factor: &Cholesky, mut vector: Vec<f64>) -> Vec<f64> {
    factor.solve(&mut vector);
    factor.solve_transposed(&mut vector);
    vector
}

fn chebyshev((low, high): (f64, f64), degree: usize, coordinate: f64) -> Vec<f64> {
    let x = ((coordinate - low) - (high - coordinate)) / (high - low);
    let pairs = std::iter::successors(Some((1.0, x)), |(a, b)| Some((*b, 2.0 * x * b - a)));
    pairs.take(degree + 1).map(|(term, _)| term).collect()
}

fn evaluated(coefficients: &[f64], basis: &[f64]) -> Array1<f64> {
    let dim = coefficients.len() / basis.len();
    let value = |index| izip!(coefficients[index..].iter().step_by(dim), basis).map(|(c, b)| c * b);
    (0..dim).map(|index| value(index).sum()).collect()
}
