//! The words of the warning on a poor fit: what is wrong, and what mends that.

use super::blocks::{Block, Blocks};
use super::per_dataset::Tested;
use super::{GoodnessOfFit, p_text, tails};
use crate::data::noise::Scatter;
use crate::data::residuals::{Layout, Residuals};
use crate::order::sort_by_number;
use crate::text::{compact, grouped};

/// A point is an outlier if so large a residual is in only this share of datasets.
const OUTLIER_CHANCE: f64 = 0.01;
/// The median size of a standard normal value.
const MEDIAN_SCORE: f64 = 0.6745;

/// For the one dataset of several that fails a test at the p-value `limit`.
pub(super) fn on_dataset(tested: &Tested, limit: f64) -> String {
    let (name, Residuals { scatter, points, .. }) = (&tested.data.name, &tested.data.residuals);
    let value = tested.statistic.value;
    let size = tested.statistic.p_value(0).filter(|p_value| *p_value < limit).map(|p_value| {
        let statistic = if *scatter == Scatter::Poisson { "the deviance" } else { "χ²" };
        let (value, points) = (compact(value, 4), grouped(points.len() as u64));
        format!("{statistic} is {value} for {points} points, {}", p_text(p_value))
    });
    let cause = cause(tested, value / points.len() as f64, limit);
    sentences(&format!("The model fits `{name}` poorly"), size, &cause)
}

/// For all the data. `worst` is the dataset that is fitted worst.
pub(super) fn on_whole(worst: &Tested, goodness: &GoodnessOfFit, limit: f64) -> String {
    let size = goodness.p_value.filter(|p_value| *p_value < super::FALSE_ALARMS).map(|_| {
        let article = if goodness.chi_squared.is_some() { "" } else { "the " };
        let [statistic, value] = goodness.size();
        format!("{article}{statistic} is {value}")
    });
    let sum = goodness.chi_squared.unwrap_or(0.0) + goodness.deviance.unwrap_or(0.0);
    let cause = cause(worst, sum / goodness.degrees_of_freedom.max(1) as f64, limit);
    sentences("The model fits the data poorly", size, &cause)
}

fn sentences(opening: &str, size: Option<String>, cause: &str) -> String {
    let size = size.map_or(String::new(), |size| format!(": {size}"));
    format!("{opening}, so its estimates and errors may be wrong{size}. {cause}")
}

fn cause(tested: &Tested, reduced: f64, limit: f64) -> String {
    let is_smooth = tested.structure.is_some_and(|structure| structure.neighbours < limit);
    // Outliers drag the fit, and so leave a pattern in the blocks too.
    if !is_smooth && let Some(outliers) = outliers(tested) {
        return outliers;
    }
    if let Some(structure) = tested.structure.filter(|structure| structure.p_value < limit) {
        return format!(
            "The residuals have a pattern ({}), which plot_fit shows. Add what the model lacks, \
             or choose another. If the model is right, the best fit was missed, as when a prior \
             excludes it, or the noise is correlated.",
            p_text(structure.p_value)
        );
    }
    let residuals = &tested.data.residuals;
    let remedy = match residuals.scatter {
        Scatter::Poisson => {
            "the counts vary more than Poisson counts do: fit them with `new` in place of \
             `poisson`, and add a WhiteNoise to the model"
                .into()
        }
        _ if tested.data.fits_noise => "the fitted noise is held too low: widen its prior".into(),
        _ if residuals.extra_variance > 0.0 => {
            "its fixed noise is too low: give that a prior".into()
        }
        Scatter::StudentT { .. } => {
            "the stated errors are too small: add a WhiteNoise to the model".into()
        }
        Scatter::Gaussian => format!(
            "the stated errors are too small: multiply them by {}, or add a WhiteNoise to the model",
            compact(reduced.sqrt(), 3)
        ),
    };
    format!("If the model is right, {remedy}.")
}

/// None unless a few points, far beyond the scatter of the rest, make most of the misfit.
fn outliers(tested: &Tested) -> Option<String> {
    let residuals = &tested.data.residuals;
    let mut points = Blocks::of(residuals).list;
    sort_by_number(&mut points, |point| -point.score.abs());
    let (count, floor) = (points.len() as f64, if tested.level.is_known { 1.0 } else { 0.0 });
    let scale = (points[points.len() / 2].score.abs() / MEDIAN_SCORE).max(floor);
    let edge = scale * tails::normal_score(0.5 * OUTLIER_CHANCE / count);
    let (far, rest) = points.split_at(points.partition_point(|point| point.score.abs() > edge));
    let worst = far.first()?;
    let squares = |points: &[Block]| points.iter().map(|point| point.score.powi(2)).sum::<f64>();
    if squares(far) < squares(rest) - count {
        return None;
    }
    let place = match &residuals.layout {
        Layout::Curve { x } => format!("x = {}", compact(x[worst.index], 12)),
        Layout::Image { columns } => {
            format!("row {}, column {}", worst.index / columns, worst.index % columns)
        }
    };
    let subject = match far.len() {
        1 => format!("The point at {place} lies far from the fit"),
        many => {
            format!("{} points lie far from the fit, the worst at {place}", grouped(many as u64))
        }
    };
    // Even Student's t with 4 degrees of freedom finds a wild point unlikely.
    let chance = 2.0 * count * tails::normal(tails::student_score(worst.score.abs() / scale, 4.0));
    let heavy_tails = match residuals.scatter == Scatter::Gaussian && chance > OUTLIER_CHANCE {
        true => ", or fit with student_t",
        false => "",
    };
    Some(format!(
        "{subject}. Add a real feature to the model; leave outliers out with with_mask{heavy_tails}."
    ))
}
