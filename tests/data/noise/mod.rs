//! Unequal errors, limits, errors in x, correlated noise and several outputs.

mod cases;
mod correlated;
mod independent;
mod outputs;
mod rates;
mod x_errors;

use std::f64::consts::TAU;

use autofit::WarningKind;
use autofit::prelude::*;

use crate::support::assert_close;

fn line(intercept: f64, slope: f64) -> Polynomial {
    Polynomial { coefficients: vec![intercept, slope], origin: 0.0 }
}

fn line_model(intercept: f64, slope: f64) -> autofit::Result<Model<Polynomial>> {
    let mut model = Model::<Polynomial>::new();
    model.resize("coefficients", 2)?;
    model.set("coefficients.0", Prior::uniform(-intercept, intercept))?;
    model.set("coefficients.1", Prior::uniform(-slope, slope))?;
    Ok(model)
}

fn log_normal(residual: f64, sigma: f64) -> f64 {
    -0.5 * ((residual / sigma).powi(2) + (TAU * sigma * sigma).ln())
}

fn optimiser() -> Lbfgs {
    Lbfgs::new().starts(2).draws(200).seed(1).quiet()
}

fn warning<T>(result: &FitResult<T>, kind: WarningKind) -> Option<String> {
    result.warnings().iter().find(|warning| warning.kind() == kind).map(ToString::to_string)
}

/// Compares the derivatives by a level and a white noise with central differences.
#[track_caller]
fn assert_gradient<P: Profile + Clone>(analysis: &CurveFit, level: f64, rest: &P) {
    let at = |level, sigma| (Constant { level }, WhiteNoise { sigma }, rest.clone());
    let (sigma, step, mut gradient) = (0.3, 1e-6, at(0.0, 0.0));
    let value = analysis.log_likelihood_with_gradient(&at(level, sigma), &mut gradient);
    assert_eq!(value, Some(analysis.log_likelihood(&at(level, sigma))));
    for (found, [a, b]) in [(gradient.0.level, [step, 0.0]), (gradient.1.sigma, [0.0, step])] {
        let rise = analysis.log_likelihood(&at(level + a, sigma + b))
            - analysis.log_likelihood(&at(level - a, sigma - b));
        assert_close(found, rise / (2.0 * step), 1e-5 * (1.0 + found.abs()));
    }
}

/// Checks the share of `draws` below `y` against its probability, to four standard errors.
#[track_caller]
fn assert_share_below(draws: &Array1<f64>, y: f64, probability: f64) {
    let count = draws.len() as f64;
    let share = draws.iter().filter(|draw| **draw < y).count() as f64 / count;
    assert_close(share, probability, 4.0 * (probability * (1.0 - probability) / count).sqrt());
}
