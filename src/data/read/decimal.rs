//! Parsing columns as numbers, with one decimal mark for the whole table.

use super::number::{DecimalMark, is_missing, parse};
use super::separator::Separator;
use super::table::{RawCell, RawTable, excerpt};
use crate::error::{Error, Result};

/// How the chosen columns of a table write their numbers.
pub(super) struct NumberFormat<'a> {
    table: &'a RawTable,
    mark: DecimalMark,
    /// The row and column of a cell that parses only with this mark, for error messages.
    deciding_cell: Option<(usize, usize)>,
    /// Whether the other mark is known to group thousands.
    has_thousands_separator: bool,
}

impl<'a> NumberFormat<'a> {
    pub fn detect(
        table: &'a RawTable,
        columns: &[usize],
        given: Option<DecimalMark>,
    ) -> Result<Self> {
        if let Some(mark) = given {
            return Ok(Self { table, mark, deciding_cell: None, has_thousands_separator: true });
        }
        let texts = || {
            (itertools::iproduct!(0..table.rows(), columns.iter().copied()))
                .filter_map(|(row, column)| Some(((row, column), table.cell(row, column).text()?)))
        };
        let deciding_cell = texts().find_map(|(location, text)| Some((location, only_mark(text)?)));
        let mark = deciding_cell.map_or(DecimalMark::Point, |(_, mark)| mark);
        let has_thousands_separator = texts()
            .any(|(_, text)| text.contains(mark.other().symbol()) && only_mark(text) == Some(mark));
        let number_format = Self {
            table,
            mark,
            deciding_cell: deciding_cell.map(|(location, _)| location),
            has_thousands_separator,
        };

        // In files that often have decimal commas, `1.234` may mean 1234 unless another cell
        // decides.
        if deciding_cell.is_none()
            && let Some(((row, column), text)) = texts()
                .find(|(_, text)| text.contains('.') && parse(text, DecimalMark::Comma).is_some())
        {
            let is_hundreds =
                |text: &str| text.len() == 3 && text.bytes().all(|byte| byte.is_ascii_digit());
            let lies_among_hundreds =
                table.column(column).filter_map(RawCell::text).any(is_hundreds);
            match table.separator {
                Some(Separator::SEMICOLON) => {
                    return Err(number_format.ambiguous(row, column, text));
                }
                Some(Separator::TAB) if lies_among_hundreds => {
                    return Err(number_format.ambiguous(row, column, text));
                }
                _ => {}
            }
        }
        Ok(number_format)
    }

    /// The value of a cell, or NaN if it is missing.
    pub fn value(&self, row: usize, column: usize) -> Result<f64> {
        let text = match self.table.cell(row, column) {
            RawCell::Number(value) => return Ok(value),
            RawCell::Text(text) => text,
        };
        match parse(text, self.mark) {
            Some(_)
                if !self.has_thousands_separator && text.contains(self.mark.other().symbol()) =>
            {
                Err(self.ambiguous(row, column, text))
            }
            Some(value) => Ok(value),
            None if is_missing(text) => Ok(f64::NAN),
            None => Err(self.table.error_at(row, column, &self.fault(text))),
        }
    }

    fn ambiguous(&self, row: usize, column: usize, text: &str) -> Error {
        let [point, comma] = [DecimalMark::Point, DecimalMark::Comma]
            .map(|mark| parse(text, mark).unwrap_or(f64::NAN));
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
        let rule = match self.deciding_cell {
            Some((row, column)) => {
                format!("{} has a decimal {own}", self.table.location(row, column))
            }
            None => format!("`decimal_{own}()` was asked for"),
        };
        format!("{quoted} needs a decimal {}, but {rule}; write them all one way", other.name())
    }
}

/// The decimal mark, if the text parses as a number with exactly one of the two.
fn only_mark(text: &str) -> Option<DecimalMark> {
    match [DecimalMark::Point, DecimalMark::Comma]
        .map(|mark| text.contains(['.', ',']) && parse(text, mark).is_some())
    {
        [true, false] => Some(DecimalMark::Point),
        [false, true] => Some(DecimalMark::Comma),
        _ => None,
    }
}
