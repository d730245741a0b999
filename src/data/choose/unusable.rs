//! Points that cannot be fitted: an error, or a warning if they are to be skipped.

use crate::data::table::{DataTable, listed};
use crate::error::Result;

/// What the values of a column must be, besides finite.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rule {
    Any,
    Positive,
    NotNegative,
}

impl Rule {
    pub fn allows(self, value: f64) -> bool {
        value.is_finite()
            && match self {
                Self::Any => true,
                Self::Positive => value >= f64::MIN_POSITIVE,
                Self::NotNegative => value >= 0.0,
            }
    }
}

/// The points that were left out, of which only the first few are kept for the warning.
#[derive(Default)]
pub(super) struct Skipped {
    count: usize,
    locations: Vec<String>,
}

impl Skipped {
    /// Records a cell that breaks its rule. It is an error unless such points are to be skipped.
    pub fn add(&mut self, table: &DataTable, row: usize, column: usize, rule: Rule) -> Result<()> {
        const MOST: usize = 8;
        if table.choices.skip_missing {
            self.count += 1;
            if self.count <= MOST {
                self.locations.push(table.location(row, column));
            }
            return Ok(());
        }
        let own = &table.columns[column];
        let fault = match (own.numbers()[row], &own.missing_mark) {
            (value, Some(mark)) if value.is_nan() => {
                format!("the value is missing (in this column, {mark} stands for a missing value)")
            }
            (value, _) if value.is_nan() => "the value is missing".into(),
            (value, _) if value.is_infinite() => "the value is infinite".into(),
            (value, _) if rule == Rule::Positive => {
                format!("the noise is {value}, but it must be above 0")
            }
            (value, _) => format!("the error of x is {value}, but it must not be below 0"),
        };
        let other_way =
            if rule == Rule::Positive { ", or read no noise with `no_noise()`" } else { "" };
        let message = format!("{fault}; leave such points out with `skip_missing()`{other_way}");
        Err(table.error_at(row, column, &message))
    }

    /// A warning, if any of `total` points were left out. It is an error if all were.
    pub fn warning(mut self, table: &DataTable, total: usize) -> Result<Option<String>> {
        let count = self.count;
        if count == total {
            return Err(table.error("no point is left once those with missing values are skipped"));
        }
        self.locations.reverse();
        let locations = listed((0..count).map(|_| self.locations.pop().unwrap_or_default()));
        Ok((count > 0)
            .then(|| format!("{count} of {total} points were left out, for {locations}.")))
    }
}

/// If `axis` is the row number, an empty line may be a row of missing values, and skipping it would
/// shift every later row.
pub(super) fn check_no_row_is_blank(table: &DataTable, axis: &str, remedy: &str) -> Result<()> {
    match table.source.gap {
        Some(line) => Err(table.error(format!(
            "{} {line} has no number, and {axis} counts the rows; write NaN there for each missing \
             value, or {remedy}",
            table.source.row_word
        ))),
        None => Ok(()),
    }
}
