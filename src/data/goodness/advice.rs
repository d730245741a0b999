//! The text of the warning for a poor fit: what is wrong, and how to fix it.

use super::blocks::{ResidualBlock, ResidualBlocks};
use super::per_dataset::TestedDataset;
use super::{GoodnessOfFit, format_p_value, tails};
use crate::data::noise::NoiseDistribution;
use crate::data::residuals::{DataGeometry, Residuals};
use crate::numeric::normal::{normal_isf, normal_sf};
use crate::numeric::order::sort_by_number;
use crate::text::{compact, grouped};

/// A point is an outlier if a correct model gives so large a residual in under this fraction of
/// datasets.
const OUTLIER_P_VALUE: f64 = 0.01;
/// The median absolute value of a standard normal variate.
const MEDIAN_ABS_NORMAL: f64 = 0.6745;

/// The warning when one of several datasets fails a test at the p-value `limit`.
pub(super) fn dataset_warning(tested: &TestedDataset, limit: f64) -> String {
    let (name, Residuals { distribution, points, .. }) =
        (&tested.data.name, &tested.data.residuals);
    let value = tested.statistic.value;
    let statistic_text =
        tested.statistic.p_value(0).filter(|p_value| *p_value < limit).map(|p_value| {
            let statistic =
                if *distribution == NoiseDistribution::Poisson { "the deviance" } else { "χ²" };
            let (value, points) = (compact(value, 4), grouped(points.len() as u64));
            format!("{statistic} is {value} for {points} points, {}", format_p_value(p_value))
        });
    let diagnosis = diagnosis(tested, value / points.len() as f64, limit);
    warning_text(&format!("The model fits `{name}` poorly"), statistic_text, &diagnosis)
}

/// The warning for the data as a whole. `worst` is the dataset that is fitted worst.
pub(super) fn overall_warning(
    worst: &TestedDataset,
    goodness: &GoodnessOfFit,
    limit: f64,
) -> String {
    let statistic_text =
        goodness.p_value.filter(|p_value| *p_value < super::FALSE_ALARM_RATE).map(|_| {
            let article = if goodness.chi_squared.is_some() { "" } else { "the " };
            let [statistic, value] = goodness.statistic_row();
            format!("{article}{statistic} is {value}")
        });
    let sum = goodness.chi_squared.unwrap_or(0.0) + goodness.deviance.unwrap_or(0.0);
    let diagnosis = diagnosis(worst, sum / goodness.degrees_of_freedom.max(1) as f64, limit);
    warning_text("The model fits the data poorly", statistic_text, &diagnosis)
}

fn warning_text(opening: &str, statistic_text: Option<String>, diagnosis: &str) -> String {
    let statistic_text =
        statistic_text.map_or(String::new(), |statistic_text| format!(": {statistic_text}"));
    format!("{opening}, so its estimates and errors may be wrong{statistic_text}. {diagnosis}")
}

fn diagnosis(tested: &TestedDataset, reduced: f64, limit: f64) -> String {
    let residuals = &tested.data.residuals;
    let is_smooth = tested.structure.is_some_and(|structure| structure.neighbours < limit);
    // Outliers bias the fit, and so also cause a pattern in the blocks. Look for them first.
    if !is_smooth && let Some(outliers) = outliers(tested) {
        return outliers;
    }
    if let Some(structure) = tested.structure.filter(|structure| structure.p_value < limit) {
        let correlated = match residuals.geometry {
            DataGeometry::Curve { .. } => ", which a component such as ExponentialNoise can fit",
            DataGeometry::Image { .. } => "",
        };
        return format!(
            "The residuals have a pattern ({}), which plot_fit shows. Add what the model lacks, \
             or choose another. If the model is right, the best fit was missed, as when a prior \
             excludes it, or the noise is correlated{correlated}.",
            format_p_value(structure.p_value)
        );
    }
    let remedy = match residuals.distribution {
        NoiseDistribution::Poisson => {
            "the counts vary more than Poisson counts do: fit them with `new` in place of \
             `poisson`, and add a WhiteNoise to the model"
                .into()
        }
        _ if tested.data.fits_noise => "the fitted noise is held too low: widen its prior".into(),
        _ if residuals.model_adds_noise() => "its fixed noise is too low: give that a prior".into(),
        NoiseDistribution::StudentT { .. } => {
            "the stated errors are too small: add a WhiteNoise to the model".into()
        }
        NoiseDistribution::Gaussian => format!(
            "the stated errors are too small: multiply them by {}, or add a WhiteNoise to the model",
            compact(reduced.sqrt(), 3)
        ),
    };
    format!("If the model is right, {remedy}.")
}

/// Advice on outliers, if a few points far beyond the scatter of the rest make up most of χ².
fn outliers(tested: &TestedDataset) -> Option<String> {
    let residuals = &tested.data.residuals;
    let mut points = ResidualBlocks::of(residuals).list;
    sort_by_number(&mut points, |point| -point.score.abs());
    let (count, floor) = (points.len() as f64, if tested.noise_level.is_known { 1.0 } else { 0.0 });
    let scale = (points[points.len() / 2].score.abs() / MEDIAN_ABS_NORMAL).max(floor);
    let threshold = scale * normal_isf(0.5 * OUTLIER_P_VALUE / count);
    let (far, rest) =
        points.split_at(points.partition_point(|point| point.score.abs() > threshold));
    let worst = far.first()?;
    let squares =
        |points: &[ResidualBlock]| points.iter().map(|point| point.score.powi(2)).sum::<f64>();
    if squares(far) < squares(rest) - count {
        return None;
    }
    let location = match &residuals.geometry {
        DataGeometry::Curve { x } => format!("x = {}", compact(x[worst.index], 12)),
        DataGeometry::Image { columns } => {
            format!("row {}, column {}", worst.index / columns, worst.index % columns)
        }
    };
    let location = match residuals.output_of(worst.index) {
        Some(output) => format!("{location} of `{}`", residuals.outputs[output].0),
        None => location,
    };
    let subject = match far.len() {
        1 => format!("The point at {location} lies far from the fit"),
        many => {
            format!("{} points lie far from the fit, the worst at {location}", grouped(many as u64))
        }
    };
    // Suggest Student's t only if, with 4 degrees of freedom, it makes the worst point plausible.
    let chance = 2.0 * count * normal_sf(tails::t_to_z(worst.score.abs() / scale, 4.0));
    let heavy_tails = match residuals.distribution == NoiseDistribution::Gaussian
        && !residuals.are_whitened
        && chance > OUTLIER_P_VALUE
    {
        true => ", or fit with student_t",
        false => "",
    };
    Some(format!(
        "{subject}. Add a real feature to the model; leave outliers out with with_mask{heavy_tails}."
    ))
}
