//! Estimates as LaTeX for a paper.

use std::fmt;

use itertools::Itertools;

use super::{Column, Estimate, Samples, tex};
use crate::error::Result;
use crate::text::{Rounded, compact};

/// Writes the shown quantities of [`Samples`] as a row or a table of LaTeX that needs no package.
///
/// Each is its median with its errors, to two significant digits of the smaller error. It displays
/// as its table. Print a row with `println!`, since a notebook quotes and escapes a bare `String`.
#[derive(Clone)]
#[must_use]
pub struct Latex {
    columns: Vec<Column>,
    /// Which columns are latent variables. Their names are text, never TeX.
    is_latent: Vec<bool>,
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

impl<T> Samples<T> {
    /// LaTeX of the shown quantities, at 1σ and named by their labels unless changed.
    pub fn latex(&self) -> Latex {
        let latents = self.posterior.latent_slots();
        Latex {
            columns: self.shown(),
            is_latent: self.shown_slots().iter().map(|slot| latents.contains(slot)).collect(),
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
    /// As for [`Samples::estimate`].
    pub fn row(&self) -> Result<String> {
        let cell = |(name, estimate): (Option<String>, Estimate)| {
            let mark = if estimate.is_laplace() { " (Laplace)" } else { "" };
            let name = name.map(|name| name + " = ").unwrap_or_default();
            format!("{name}{}{mark}", formula(&estimate))
        };
        let cells = self.entries()?.into_iter().map(cell).join(" & ");
        Ok(format!("{}{cells}{}", self.prefix, self.suffix))
    }

    /// A `tabular` with one line for each quantity.
    ///
    /// # Errors
    /// As for [`Samples::estimate`].
    pub fn table(&self) -> Result<String> {
        let entries = self.entries()?;
        let line = |name: Option<&str>, value: &str| match name {
            Some(name) => format!("{name} & {value} \\\\\n"),
            None => format!("{value} \\\\\n"),
        };
        let is_named = self.names != LatexNames::Hidden;
        let mark = if entries.iter().any(|(_, one)| one.is_laplace()) { ", Laplace" } else { "" };
        let heading = format!("Median (${}\\sigma${mark})", compact(self.sigma, 6));
        let header = line(is_named.then_some("Parameter"), &heading);
        let body = entries.iter().map(|(name, one)| line(name.as_deref(), &formula(one))).join("");
        let (prefix, suffix, layout) =
            (&self.prefix, &self.suffix, if is_named { "lc" } else { "c" });
        Ok(format!(
            "{prefix}\\begin{{tabular}}{{{layout}}}\n\\hline\n{header}\\hline\n{body}\\hline\n\
             \\end{{tabular}}{suffix}"
        ))
    }

    fn entries(&self) -> Result<Vec<(Option<String>, Estimate)>> {
        let entry = |(column, is_latent): (&Column, &bool)| {
            let name = match self.names {
                LatexNames::Labels if !is_latent => Some(tex::label(&column.label)),
                LatexNames::Labels | LatexNames::Paths => Some(tex::text(&column.path)),
                LatexNames::Hidden => None,
            };
            Ok((name, column.checked_estimate(self.sigma)?))
        };
        self.columns.iter().zip(&self.is_latent).map(entry).collect()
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

fn formula(estimate: &Estimate) -> String {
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
