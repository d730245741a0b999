//! Estimates as LaTeX for a paper.

use std::fmt;
use std::sync::Arc;

use itertools::Itertools;

use super::posterior::{Posterior, Role};
use super::{Estimate, Samples, Statistic, tex};
use crate::error::{Error, Result};
use crate::text::{Rounded, compact};

/// Writes the shown quantities of [`Samples`] as a row or a table of LaTeX that needs no package.
/// It comes from [`Samples::latex`].
///
/// Each is its median with its errors, to two significant digits of the smaller error, unless
/// [`values`](Self::values) asks for another summary. It displays as its table.
///
/// Print a row with `println!`, since a notebook quotes and escapes a bare `String`.
///
/// ```
/// use autofit::prelude::*;
///
/// let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
/// let result = Lbfgs::new().seed(1).fit(&Model::<Gaussian>::new(), &analysis)?;
///
/// let table = result.samples().latex().sigma(2.0).table()?;
/// assert!(table.contains(r"\begin{tabular}"));
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Latex {
    posterior: Arc<Posterior>,
    slots: Vec<usize>,
    values: LatexValues,
    sigma: f64,
    names: LatexNames,
    prefix: String,
    suffix: String,
}

/// How [`Latex`] names each quantity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LatexNames {
    /// By its label, such as `$\sigma$`.
    Labels,
    /// By its path, such as `left.sigma`.
    Paths,
    /// Not at all, for rows under a header of your own.
    Hidden,
}

/// What [`Latex`] gives for each quantity.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum LatexValues {
    /// The median, with the errors of the central interval of [`sigma`](Latex::sigma).
    Median,
    /// The mean ± [`sigma`](Latex::sigma) standard deviations.
    Mean,
    /// The limits of the highest-density interval that holds this share of the weight.
    Hdi(f64),
    /// The value with this share of the weight below it, as for an upper limit.
    Quantile(f64),
    /// The best fit: the value in the sample of highest likelihood.
    MaxLogLikelihood,
    /// The value in the sample of highest posterior density.
    MaxLogPosterior,
}

impl<T> Samples<T> {
    /// LaTeX of the shown quantities, at 1σ and named by their labels unless changed.
    pub fn latex(&self) -> Latex {
        Latex {
            posterior: self.posterior.clone(),
            slots: self.shown_slots(),
            values: LatexValues::Median,
            sigma: 1.0,
            names: LatexNames::Labels,
            prefix: String::new(),
            suffix: String::new(),
        }
    }
}

impl Latex {
    /// The width of the interval that the errors span.
    pub fn sigma(self, sigma: f64) -> Self {
        Self { sigma, ..self }
    }

    /// Which summary is given. The default is the median with its errors.
    pub fn values(self, values: LatexValues) -> Self {
        Self { values, ..self }
    }

    /// How each quantity is named.
    pub fn names(self, names: LatexNames) -> Self {
        Self { names, ..self }
    }

    /// LaTeX to put first, as it is: a row's first cell, or a table's `\begin{table}`.
    pub fn prefix(self, prefix: impl Into<String>) -> Self {
        Self { prefix: prefix.into(), ..self }
    }

    /// LaTeX to put last, as it is: a row's `\\`, or a table's caption.
    pub fn suffix(self, suffix: impl Into<String>) -> Self {
        Self { suffix: suffix.into(), ..self }
    }

    /// One cell for each quantity, joined by `&`.
    ///
    /// # Errors
    /// As for [`Samples::value`].
    pub fn row(&self) -> Result<String> {
        let mark = if self.posterior.draws.is_laplace { " (Laplace)" } else { "" };
        let relation = if matches!(self.values, LatexValues::Hdi(_)) { r" $\in$ " } else { " = " };
        let cell = |(name, value): (Option<String>, String)| {
            format!("{}{value}{mark}", name.map(|name| name + relation).unwrap_or_default())
        };
        let cells = self.entries()?.into_iter().map(cell).join(" & ");
        Ok(format!("{}{cells}{}", self.prefix, self.suffix))
    }

    /// A `tabular` with one line for each quantity.
    ///
    /// # Errors
    /// As for [`Samples::value`].
    pub fn table(&self) -> Result<String> {
        let entries = self.entries()?;
        let line = |name: Option<&str>, value: &str| match name {
            Some(name) => format!("{name} & {value} \\\\\n"),
            None => format!("{value} \\\\\n"),
        };
        let is_named = self.names != LatexNames::Hidden;
        let header = line(is_named.then_some("Parameter"), &self.heading());
        let body = entries.iter().map(|(name, one)| line(name.as_deref(), one)).join("");
        let (prefix, suffix, layout) =
            (&self.prefix, &self.suffix, if is_named { "lc" } else { "c" });
        Ok(format!(
            "{prefix}\\begin{{tabular}}{{{layout}}}\n\\hline\n{header}\\hline\n{body}\\hline\n\
             \\end{{tabular}}{suffix}"
        ))
    }

    fn heading(&self) -> String {
        let (sigma, percent) = (compact(self.sigma, 6), |share: f64| compact(100.0 * share, 8));
        let (name, width) = match self.values {
            LatexValues::Median => ("Median", Some(format!(r"${sigma}\sigma$"))),
            LatexValues::Mean => ("Mean", Some(format!(r"$\pm {sigma}$ s.d."))),
            LatexValues::Hdi(share) => ("HDI", Some(format!(r"{}\%", percent(share)))),
            LatexValues::Quantile(share) => ("Quantile", Some(format!(r"{}\%", percent(share)))),
            LatexValues::MaxLogLikelihood => ("Best fit", None),
            LatexValues::MaxLogPosterior => ("Highest posterior", None),
        };
        let laplace = self.posterior.draws.is_laplace.then(|| "Laplace".into());
        match width.into_iter().chain(laplace).join(", ") {
            notes if notes.is_empty() => name.into(),
            notes => format!("{name} ({notes})"),
        }
    }

    /// The name and the formula of each quantity.
    fn entries(&self) -> Result<Vec<(Option<String>, String)>> {
        let entry = |&slot: &usize| {
            let column = self.posterior.column(slot);
            // A latent variable's name is text, never TeX.
            let is_latent = self.posterior.role(slot) == Role::Latent;
            let name = match self.names {
                LatexNames::Labels if !is_latent => Some(tex::label(&column.label)),
                LatexNames::Labels | LatexNames::Paths => Some(tex::text(&column.path)),
                LatexNames::Hidden => None,
            };
            Ok((name, self.formula(slot)?))
        };
        self.slots.iter().map(entry).collect()
    }

    fn formula(&self, slot: usize) -> Result<String> {
        let column = self.posterior.column(slot);
        let value = |statistic| self.posterior.checked_statistic(slot, statistic);
        // A number with no error has the digits that it has in the samples' own table.
        let alone = |statistic| {
            let digits = column.estimate(1.0).rounded().format_like(value(statistic)?);
            Ok(format!("${}$", number(&digits)))
        };
        match self.values {
            LatexValues::Median => Ok(with_errors(&column.checked_estimate(self.sigma)?)),
            LatexValues::Mean if !(0.0..f64::INFINITY).contains(&self.sigma) => {
                Err(Error::setting(format!(
                    "sigma must be finite and 0 or more, but it is {}",
                    self.sigma
                )))
            }
            LatexValues::Mean => {
                let mean = value(Statistic::Mean)?;
                let error = self.sigma * value(Statistic::StandardDeviation)?;
                let estimate = Estimate::new(mean, mean - error, mean + error);
                Ok(with_errors(&estimate.with_effective_size(column.ess)))
            }
            LatexValues::Hdi(share) => {
                let [_, lower, upper] = self.posterior.hdi(slot, share)?.rounded_limits();
                Ok(format!("$[{}, {}]$", number(&lower), number(&upper)))
            }
            LatexValues::Quantile(share) => alone(Statistic::Quantile(share)),
            LatexValues::MaxLogLikelihood => alone(Statistic::MaxLogLikelihood),
            LatexValues::MaxLogPosterior => alone(Statistic::MaxLogPosterior),
        }
    }
}

/// The table, or why there is none.
impl fmt::Display for Latex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.table().unwrap_or_else(|error| error.to_string()))
    }
}

impl fmt::Debug for Latex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

fn with_errors(estimate: &Estimate) -> String {
    let rounded = estimate.rounded();
    let Rounded { value, minus, plus, exponent, .. } = &rounded;
    let [value, minus, plus] = [value, minus, plus].map(|digits| number(digits));
    let body = match rounded.is_symmetric() {
        true if plus == "0" => value,
        true => format!("{value} \\pm {plus}"),
        false => format!("{value}^{{+{plus}}}_{{-{minus}}}"),
    };
    match exponent {
        0 => format!("${body}$"),
        _ => format!("$({body}) \\times 10^{{{exponent}}}$"),
    }
}

fn number(digits: &str) -> String {
    match digits.split_once('e') {
        Some((mantissa, power)) => format!("{{{mantissa} \\times 10^{{{power}}}}}"),
        None => digits.replace('∞', "\\infty"),
    }
}
