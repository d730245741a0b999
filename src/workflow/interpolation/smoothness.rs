//! Tests of what lines and splines assume: that nothing happens between the fits.
//!
//! docs/workflows.md gives how often each warns, and how often it misses.

use itertools::{Itertools, izip};

use super::epoch::describe;
use super::series::Series;
use super::weights::{self, Piecewise, Weights};
use crate::data::chi_squared_sf;
use crate::numeric::normal::normal_isf;
use crate::numeric::order::sort_with;
use crate::samples::{Warning, WarningKind};
use crate::workflow::warnings::warning_for;

/// How often each test may warn by chance, over all the parameters.
const FALSE_ALARM_RATE: f64 = 0.003;

/// A bias of this many errors lowers the coverage of 1σ from 68% to 62%, and of 2σ to 93%.
pub(super) const MAX_BIAS: f64 = 0.5;

/// The fits in each divided difference of the test for scatter: one more than fix a quintic.
const WINDOW: usize = 7;

/// Less scatter than this, in variance and with the fits' own, changes the errors by under a quarter.
const MAX_VARIANCE_RATIO: f64 = 1.5;

/// The value and the variance of one parameter in a sum whose weights add up to 0.
fn contrast(series: &Series, weights: &Weights, index: usize) -> (f64, f64) {
    let origin = series.epochs[weights[0].0].moments.centre[index];
    weights.iter().fold((0.0, 0.0), |(value, variance), &(fit, weight)| {
        let own = &series.epochs[fit].moments;
        let share = weight * own.deviation(index);
        (value + weight * (own.centre[index] - origin), variance + share * share)
    })
}

/// Warns if a polynomial of two degrees more, through the nearest fits, differs from the curve by
/// more than chance and by enough to matter. That difference estimates the curve's own error.
pub(super) fn curvature_warning(series: &Series, method: Piecewise, at: f64) -> Option<Warning> {
    let own = method.weights(&series.coordinates, at);
    let finer = weights::polynomial(&series.coordinates, method.order() + 2, at);
    let mut terms = own.iter().map(|&(fit, weight)| (fit, -weight)).chain(finer).collect_vec();
    sort_with(&mut terms, |a, b| a.0.cmp(&b.0));
    let difference: Weights = terms
        .into_iter()
        .coalesce(|a, b| if a.0 == b.0 { Ok((a.0, a.1 + b.1)) } else { Err((a, b)) })
        .collect();
    let limit = normal_isf(FALSE_ALARM_RATE / (2 * series.paths().len()) as f64);
    let is_biased = |index: usize| {
        let (bias, noise) = contrast(series, &difference, index);
        let (_, variance) = contrast(series, &own, index);
        bias.abs() > f64::max(limit * noise.sqrt(), MAX_BIAS * variance.sqrt())
    };
    let remedy = if method == Piecewise::Linear { "Use `spline`, or add" } else { "Add" };
    let problem = format!(
        "the fits near {} curve more than this method follows, and the error leaves that out. \
         {remedy} fits there.",
        describe(&series.label, at)
    );
    warning_for(WarningKind::UnreliableInterpolation, &paths_where(series, &is_biased), &problem)
}

/// Warns if the fits are too few to be tested, or scatter about any smooth curve.
pub(super) fn series_warning(series: &Series, method: Piecewise) -> Option<Warning> {
    if series.epochs.len() <= method.order() {
        let message = format!(
            "{} fits are too few to test this curve's shape, which the errors take for granted. \
             Add fits, unless the shape is known.",
            series.epochs.len()
        );
        return Some(Warning::new(WarningKind::UnreliableInterpolation, message));
    }
    if series.epochs.len() < WINDOW {
        return None;
    }
    let windows = series.coordinates.windows(WINDOW).enumerate();
    let differences = windows.map(|(start, knots)| divided_difference(start, knots)).collect_vec();
    let scatters = |index: usize| {
        let (ratio, freedom) = scatter(series, &differences, index);
        let chance = chi_squared_sf(ratio * freedom, freedom) * series.paths().len() as f64;
        ratio > MAX_VARIANCE_RATIO && chance < FALSE_ALARM_RATE
    };
    warning_for(
        WarningKind::UnreliableInterpolation,
        &paths_where(series, &scatters),
        "the fits scatter about any smooth curve by more than their errors. Either it changes \
         faster than they follow, or their errors are too small. The errors here are then too \
         small as well.",
    )
}

/// The weights that give 0 for any polynomial through all but one of the knots.
fn divided_difference(start: usize, knots: &[f64]) -> Weights {
    let span = knots[knots.len() - 1] - knots[0];
    let weight = |own: &f64| {
        knots.iter().filter(|other| *other != own).map(|other| span / (own - other)).product()
    };
    (start..).zip(knots.iter().map(weight)).collect()
}

/// The mean square of the differences over their errors, and its degrees of freedom. Overlapping
/// differences are correlated, so those come from Satterthwaite's (1946) approximation.
fn scatter(series: &Series, differences: &[Weights], index: usize) -> (f64, f64) {
    let (mut squares, mut directions) = (0.0, Vec::new());
    for weights in differences {
        let (value, variance) = contrast(series, weights, index);
        squares += value * value / variance;
        let share = |&(fit, weight): &(usize, f64)| {
            weight * series.epochs[fit].moments.deviation(index) / variance.sqrt()
        };
        directions.push(weights.iter().map(share).collect_vec());
    }
    let count = directions.len() as f64;
    let mut trace = count;
    for lag in 1..WINDOW {
        for (early, late) in izip!(&directions, directions.iter().skip(lag)) {
            trace += 2.0 * izip!(&early[lag..], late).map(|(a, b)| a * b).sum::<f64>().powi(2);
        }
    }
    (squares / count, count * count / trace)
}

pub(super) fn paths_where<'a>(series: &'a Series, holds: &dyn Fn(usize) -> bool) -> Vec<&'a str> {
    let paths = series.paths().iter().enumerate();
    paths.filter(|(index, _)| holds(*index)).map(|(_, path)| path.as_str()).collect()
}
