//! Columns as numbers, under one decimal mark for the whole table.

use super::number::{Mark, is_missing, parse};
use super::separator::Separator;
use super::table::{Cell, Table, excerpt};
use crate::error::{Error, Result};

/// How the chosen columns of a table write their numbers.
pub(super) struct Notation<'a> {
    table: &'a Table,
    mark: Mark,
    /// A cell that can be read under this mark alone.
    witness: Option<(usize, usize)>,
    /// Whether the other mark is known to group thousands.
    groups: bool,
}

impl<'a> Notation<'a> {
    pub fn detect(table: &'a Table, columns: &[usize], given: Option<Mark>) -> Result<Self> {
        if let Some(mark) = given {
            return Ok(Self { table, mark, witness: None, groups: true });
        }
        let texts = || {
            (itertools::iproduct!(0..table.rows(), columns.iter().copied()))
                .filter_map(|(row, column)| Some(((row, column), table.cell(row, column).text()?)))
        };
        let witness = texts().find_map(|(place, text)| Some((place, only_mark(text)?)));
        let mark = witness.map_or(Mark::Point, |(_, mark)| mark);
        let groups = texts()
            .any(|(_, text)| text.contains(mark.other().symbol()) && only_mark(text) == Some(mark));
        let notation = Self { table, mark, witness: witness.map(|(place, _)| place), groups };

        // Where decimal commas are at home, `1.234` with nothing to settle it may be a thousand.
        if witness.is_none()
            && let Some(((row, column), text)) =
                texts().find(|(_, text)| text.contains('.') && parse(text, Mark::Comma).is_some())
        {
            let is_hundreds =
                |text: &str| text.len() == 3 && text.bytes().all(|byte| byte.is_ascii_digit());
            let lies_among_hundreds = table.column(column).filter_map(Cell::text).any(is_hundreds);
            match table.separator {
                Some(Separator::SEMICOLON) => return Err(notation.ambiguous(row, column, text)),
                Some(Separator::TAB) if lies_among_hundreds => {
                    return Err(notation.ambiguous(row, column, text));
                }
                _ => {}
            }
        }
        Ok(notation)
    }

    /// The value of a cell, or NaN if it is missing.
    pub fn value(&self, row: usize, column: usize) -> Result<f64> {
        let text = match self.table.cell(row, column) {
            Cell::Number(value) => return Ok(value),
            Cell::Text(text) => text,
        };
        match parse(text, self.mark) {
            Some(_) if !self.groups && text.contains(self.mark.other().symbol()) => {
                Err(self.ambiguous(row, column, text))
            }
            Some(value) => Ok(value),
            None if is_missing(text) => Ok(f64::NAN),
            None => Err(self.table.error_at(row, column, &self.fault(text))),
        }
    }

    fn ambiguous(&self, row: usize, column: usize, text: &str) -> Error {
        let [point, comma] =
            [Mark::Point, Mark::Comma].map(|mark| parse(text, mark).unwrap_or(f64::NAN));
        let message = format!(
            "{} can be read two ways; DataFile's `decimal_point()` makes it {point}, and \
             `decimal_comma()` makes it {comma}",
            excerpt(text)
        );
        self.table.error_at(row, column, &message)
    }

    fn fault(&self, text: &str) -> String {
        let (quoted, own, other) = (excerpt(text), self.mark.name(), self.mark.other());
        if parse(text, other).is_none() {
            return format!(
                "{quoted} is not a plain number; mend it, or leave its row or column out with \
                 DataFile's `lines`, `x` or `y`"
            );
        }
        let rule = match self.witness {
            Some((row, column)) => format!("{} has a decimal {own}", self.table.place(row, column)),
            None => format!("`decimal_{own}()` was asked for"),
        };
        format!("{quoted} needs a decimal {}, but {rule}; write them all one way", other.name())
    }
}

/// The mark under which alone the text is a number.
fn only_mark(text: &str) -> Option<Mark> {
    match [Mark::Point, Mark::Comma]
        .map(|mark| text.contains(['.', ',']) && parse(text, mark).is_some())
    {
        [true, false] => Some(Mark::Point),
        [false, true] => Some(Mark::Comma),
        _ => None,
    }
}
