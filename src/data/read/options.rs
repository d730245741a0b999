//! The user's options for reading a file.

use std::ops::RangeInclusive;

use super::number::DecimalMark;
use super::separator::Separator;
use crate::data::ExtensionChoice;

/// A column of a table: its name as a string, or its position counted from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnChoice {
    /// The name in the header, in any case, with or without its unit.
    Name(String),
    /// The position from the left. The first column is 1, as in error messages.
    Position(usize),
}

impl From<&str> for ColumnChoice {
    fn from(name: &str) -> Self {
        Self::Name(name.into())
    }
}

impl From<String> for ColumnChoice {
    fn from(name: String) -> Self {
        Self::Name(name)
    }
}

impl From<usize> for ColumnChoice {
    fn from(position: usize) -> Self {
        Self::Position(position)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum ColumnRequest {
    #[default]
    Detect,
    Absent,
    Column(ColumnChoice),
}

#[derive(Clone, Debug, Default)]
pub(super) struct ReadOptions {
    pub x: ColumnRequest,
    pub y: ColumnRequest,
    pub noise: ColumnRequest,
    pub lines: Option<RangeInclusive<usize>>,
    pub separator: Option<Separator>,
    pub mark: Option<DecimalMark>,
    pub encoding: Option<String>,
    pub sheet: Option<String>,
    pub extension: Option<ExtensionChoice>,
    pub transposed: bool,
    pub skip_missing: bool,
}

impl ReadOptions {
    pub fn choices(&self) -> impl Iterator<Item = &ColumnChoice> {
        [&self.x, &self.y, &self.noise].into_iter().filter_map(|wanted| match wanted {
            ColumnRequest::Column(choice) => Some(choice),
            _ => None,
        })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.choices().filter_map(|choice| match choice {
            ColumnChoice::Name(name) => Some(name.as_str()),
            ColumnChoice::Position(_) => None,
        })
    }

    pub fn positions(&self) -> impl Iterator<Item = usize> {
        self.choices().filter_map(|choice| match choice {
            ColumnChoice::Name(_) => None,
            ColumnChoice::Position(position) => Some(*position),
        })
    }
}
