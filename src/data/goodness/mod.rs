//! Whether the best fit describes the data. docs/checking.md gives the tests and their rates.

mod advice;
mod assess;
mod blocks;
mod counts;
mod limits;
mod per_dataset;
mod statistic;
mod structure;
mod tails;

use std::fmt;

use serde::{Deserialize, Serialize};

pub(crate) use self::assess::{ParameterCounts, assess_fit};
pub(crate) use self::per_dataset::FittedData;
pub(crate) use self::tails::chi_squared_sf;
use crate::text::{Report, TextTable, compact, grouped};

/// The p-value below which each of the two tests calls a fit poor. Together they then flag at most
/// about 0.4% of correct models; docs/checking.md has the measured rates.
const FALSE_ALARM_RATE: f64 = 0.002;

/// How well the best fit of a [`CurveFit`](crate::CurveFit) or an [`ImageFit`](crate::ImageFit)
/// describes the data: its χ², and the tests of its residuals. It comes from
/// [`FitResult::goodness_of_fit`](crate::FitResult::goodness_of_fit).
///
/// ```
/// use autofit::prelude::*;
///
/// let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
/// let result = DynestyStatic::new().seed(1).fit(&Model::<Gaussian>::new(), &analysis)?;
/// let goodness = result.goodness_of_fit().expect("the search ran to its end");
/// assert_eq!(goodness.degrees_of_freedom(), 97);
/// assert!(!goodness.is_poor());
/// # Ok::<(), autofit::Error>(())
/// ```
// The names of the fields are stored, and queries read them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct GoodnessOfFit {
    chi_squared: Option<f64>,
    deviance: Option<f64>,
    degrees_of_freedom: usize,
    p_value: Option<f64>,
    structure_p_value: Option<f64>,
    is_poor: bool,
    fits_noise: bool,
}

impl GoodnessOfFit {
    /// χ² at the best fit, with any fitted noise in its errors. Counts have a deviance instead.
    ///
    /// For Student's t, unequal errors and errors in x, each residual is first replaced by the
    /// normal one of the same probability. Correlated residuals are whitened. A limit adds the mean
    /// square of the residuals that it allows.
    pub fn chi_squared(&self) -> Option<f64> {
        self.chi_squared
    }

    /// The deviance of Poisson counts y at the best fit m: 2 Σ [y ln(y/m) − y + m].
    pub fn deviance(&self) -> Option<f64> {
        self.deviance
    }

    /// The points fitted, less the free parameters.
    ///
    /// If the likelihood has other terms too, such as a parent's density, none is taken off.
    pub fn degrees_of_freedom(&self) -> usize {
        self.degrees_of_freedom
    }

    /// The chance that a right model gives so high a χ² or deviance.
    ///
    /// It allows for low counts, and for parameters that the data do not constrain. It is `None` if
    /// no degrees of freedom are left, or if fitted noise has absorbed the scatter.
    pub fn p_value(&self) -> Option<f64> {
        self.p_value
    }

    /// An upper bound on the chance that a right model leaves so strong a pattern in the residuals.
    /// There is none if the points are too few.
    pub fn structure_p_value(&self) -> Option<f64> {
        self.structure_p_value
    }

    /// Whether the fit failed a test, and so has a warning of the kind
    /// [`PoorFit`](crate::WarningKind::PoorFit).
    pub fn is_poor(&self) -> bool {
        self.is_poor
    }

    /// Adds its rows to a table of facts.
    pub(crate) fn add_to(&self, facts: &mut TextTable) {
        facts.push(self.statistic_row());
        if let Some(p_value) = self.structure_p_value {
            facts.push(["residual structure".into(), format_p_value(p_value)]);
        }
    }

    pub(crate) fn report(&self) -> Report {
        let mut facts = TextTable::key_value();
        self.add_to(&mut facts);
        let mut report = Report::titled(if self.is_poor { "Poor fit" } else { "Goodness of fit" });
        report.table(facts);
        report
    }

    /// A table row: the statistic's name, then its value, degrees of freedom and p-value.
    fn statistic_row(&self) -> [String; 2] {
        let (name, value) = match (self.chi_squared, self.deviance) {
            (Some(chi_squared), Some(deviance)) => ("χ² + deviance", chi_squared + deviance),
            (None, Some(deviance)) => ("deviance", deviance),
            (chi_squared, None) => ("χ²", chi_squared.unwrap_or(0.0)),
        };
        let value = if value < 1e9 { format!("{value:.1}") } else { compact(value, 4) };
        let freedom = grouped(self.degrees_of_freedom as u64);
        let plural = if self.degrees_of_freedom == 1 { "" } else { "s" };
        let ending = match self.p_value {
            Some(p_value) => format!(", {}", format_p_value(p_value)),
            None if self.fits_noise => ", with fitted noise".into(),
            None => String::new(),
        };
        [name.into(), format!("{value} for {freedom} degree{plural} of freedom{ending}")]
    }
}

/// Formats a p-value. Below 1e-10 the digits of an approximate p-value mean nothing.
fn format_p_value(p_value: f64) -> String {
    if p_value < 1e-10 { "p < 1e-10".into() } else { format!("p = {}", compact(p_value, 2)) }
}

impl fmt::Display for GoodnessOfFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}
