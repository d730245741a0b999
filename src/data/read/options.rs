//! The user's options for reading a file.

use std::ops::RangeInclusive;

use super::number::DecimalMark;
use super::separator::Separator;
use crate::data::ExtensionChoice;
use crate::data::table::{Choices, ColumnChoice, TimeUnit};

#[derive(Clone, Debug, Default)]
pub(super) struct ReadOptions {
    pub choices: Choices,
    pub lines: Option<RangeInclusive<usize>>,
    pub header: Option<usize>,
    pub separator: Option<Separator>,
    pub mark: Option<DecimalMark>,
    pub encoding: Option<String>,
    pub sheet: Option<String>,
    pub key: Option<String>,
    pub extension: Option<ExtensionChoice>,
    pub transposed: bool,
    pub missing: Vec<String>,
    pub types: Vec<(ColumnChoice, ColumnType)>,
    pub date_order: Option<DateOrder>,
    pub time_origin: Option<String>,
    pub time_unit: Option<TimeUnit>,
}

/// What the user says that a column holds.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum ColumnType {
    Numbers,
    Text,
    /// With their format.
    Dates(String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum DateOrder {
    DayMonthYear,
    MonthDayYear,
    /// Only a date with a two-digit year can leave this in doubt.
    YearMonthDay,
}

impl ReadOptions {
    pub fn includes_line(&self, number: usize) -> bool {
        self.lines.as_ref().is_none_or(|lines| lines.contains(&number))
    }
}
