//! The format that a table's rows share, and tests of whether a line has it.

use itertools::Itertools;

use super::date_cell::DateCell;
use super::lines::TextLine;
use super::number::{is_missing, is_number, is_quantity, value_with_either_mark};
use super::separator::Separator;
use crate::data::table::{excerpt, resembles_number};
use crate::error::{Error, Result};

/// What the rows of the table have in common.
pub(super) struct RowFormat {
    pub separator: Separator,
    /// For each column, whether it holds numbers.
    pub numeric: Vec<bool>,
    /// The columns that hold dates.
    dates: Vec<usize>,
    /// The user's words for a missing value.
    missing: Vec<String>,
    /// The number of columns, without those that separators at the ends of the rows make.
    pub filled_width: usize,
    /// "line" or "row".
    pub row_word: &'static str,
}

impl RowFormat {
    pub fn of_last_rows(
        rows: &[TextLine],
        separator: Separator,
        row_word: &'static str,
        missing: &[String],
    ) -> Result<Self> {
        let is_missing = |cell: &str| is_missing_or_among(cell, missing);
        let has_number = |cells: &Vec<&str>| cells.iter().any(|cell| is_quantity(cell));
        // A row may have only its label or its date.
        let lacks_values = |cells: &Vec<&str>| {
            let (absent, others): (Vec<&str>, Vec<&str>) =
                cells.iter().partition(|cell| is_missing(cell));
            others.is_empty()
                || (!has_number(cells) && absent.iter().any(|cell| !cell.is_empty()))
                || matches!(cells[..], [date, ""] if DateCell::parse(date).is_some())
        };
        let last: Vec<_> = (rows.iter().rev().map(|row| separator.split(row.text)))
            .skip_while(|cells| !has_number(cells))
            .filter(|cells| !lacks_values(cells))
            .take_while(has_number)
            .take(50)
            .collect();
        let widths = last.iter().map(Vec::len).counts();
        let Some(width) = last.iter().map(Vec::len).max_by_key(|width| widths[width]) else {
            let example = rows.last().map_or(String::new(), |row| {
                format!(", such as {row_word} {} {}", row.number, excerpt(row.text))
            });
            return Err(Error::data(format!(
                "there are no rows of numbers, only text{example}; if something unusual parts the \
                 columns, give it to DataFile's `separator`"
            )));
        };
        let mostly = |column: usize, test: &dyn Fn(&str) -> bool| {
            let cells = last.iter().filter(|cells| cells.len() == width).map(|cells| cells[column]);
            let (passed, failed): (Vec<_>, Vec<_>) =
                cells.filter(|cell| !is_missing(cell)).partition(|cell| test(cell));
            !passed.is_empty() && passed.len() >= failed.len()
        };
        let filled =
            |cells: &Vec<&str>| cells.iter().take(width).rposition(|cell| !cell.is_empty());
        let filled_width = last.iter().filter_map(filled).max().map_or(width, |column| column + 1);
        Ok(Self {
            separator,
            numeric: (0..width).map(|column| mostly(column, &is_quantity)).collect(),
            dates: (0..width).filter(|&column| mostly(column, &is_date)).collect(),
            missing: missing.to_vec(),
            filled_width,
            row_word,
        })
    }

    pub fn width(&self) -> usize {
        self.numeric.len()
    }

    pub fn error(&self, line: &TextLine, message: &str) -> Error {
        Error::data(format!("{} {} {}: {message}", self.row_word, line.number, excerpt(line.text)))
    }

    /// The cells that lie in numeric columns.
    fn values<'a>(&self, cells: &[&'a str]) -> Vec<&'a str> {
        cells
            .iter()
            .zip(&self.numeric)
            .filter(|(_, numeric)| **numeric)
            .map(|(cell, _)| *cell)
            .collect()
    }

    /// Whether every number is in its column. Delimited rows may differ in their trailing notes.
    fn is_aligned(&self, cells: &[&str]) -> bool {
        let numbers = cells.iter().positions(|cell| is_quantity(cell));
        cells.len() == self.width()
            || (self.separator != Separator::SPACE
                && numbers.eq(self.numeric.iter().positions(|numeric| *numeric)))
    }

    pub fn is_row(&self, line: &TextLine) -> bool {
        let cells = self.separator.split(line.text);
        let values = self.values(&cells);
        self.is_aligned(&cells)
            && values.iter().all(|cell| is_quantity(cell) || self.is_missing(cell))
            && values.iter().any(|cell| is_quantity(cell))
            && self
                .date_cells(&cells)
                .all(|cell| resembles_number(cell) || is_date(cell) || self.is_missing(cell))
    }

    fn is_missing(&self, cell: &str) -> bool {
        is_missing_or_among(cell, &self.missing)
    }

    fn date_cells<'a>(&self, cells: &[&'a str]) -> impl Iterator<Item = &'a str> {
        self.dates.iter().filter_map(|&column| cells.get(column).copied())
    }

    /// Whether a line just above the rows is a malformed row, and not a title or a header.
    pub fn is_malformed_row(&self, line: &TextLine) -> bool {
        let cells = self.separator.split(line.text);
        let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
        let numbers = cells.iter().filter(|cell| is_number(cell)).count();
        if cells.len() != self.width() {
            // A marker such as `_2THETA` has a digit too, but no unit is so long a word.
            let is_value = |cell: &&str| {
                resembles_number(cell)
                    && cell.chars().filter(|letter| letter.is_alphabetic()).count() < 5
            };
            return 2 * numbers > filled || cells.iter().all(is_value);
        }
        let values = self.values(&cells);
        // A dash may be the unit of a dimensionless column, and nA (nanoampere) is a unit too.
        let is_absent = |cell: &&str| self.is_missing(cell) && !matches!(*cell, "" | "-" | "nA");
        values.iter().any(|cell| is_quantity(cell))
            || self.date_cells(&cells).any(is_date)
            || values.iter().all(|cell| is_absent(cell) || resembles_number(cell))
    }

    pub fn is_footer(&self, line: &TextLine) -> bool {
        let cells = self.separator.split(line.text);
        let words = cells.iter().filter(|cell| !is_missing(cell)).count();
        let values = self.numeric.iter().filter(|numeric| **numeric).count();
        !line.has_digit() && !is_missing(cells[0]) && (words < values || words > self.width())
    }

    pub fn first_row(&self, lines: &[TextLine]) -> Result<usize> {
        let first_valid =
            lines.iter().position(|line| self.is_row(line)).unwrap_or(lines.len() - 1);
        let mut first = first_valid
            - lines[..first_valid]
                .iter()
                .rev()
                .take_while(|line| self.is_malformed_row(line))
                .count();
        let counts_the_rows =
            self.width() > 1 && lines[first].text.trim().parse() == Ok(lines.len() - first - 1);
        if (counts_the_rows || self.is_numbered_header(&lines[first], true))
            && first + 1 < lines.len()
        {
            first += 1;
        }
        let is_all_numbers = |line: &TextLine| {
            let mut cells = self.separator.split(line.text);
            cells.retain(|cell| !cell.is_empty());
            cells.len() > 1 && cells.iter().all(|cell| is_quantity(cell) || is_date(cell))
        };
        match lines[..first].windows(3).find(|three| three.iter().all(is_all_numbers)) {
            Some(other) => Err(self.error(
                &other[0],
                &format!(
                    "one table starts here and another at {} {}; choose with DataFile's `lines`",
                    self.row_word, lines[first].number
                ),
            )),
            None => Ok(first),
        }
    }

    /// Whether the line is `0,1,2` or, if `indexed`, `,0,1,2`: pandas's header for nameless columns.
    pub fn is_numbered_header(&self, line: &TextLine, indexed: bool) -> bool {
        let cells = self.separator.split(line.text);
        let (index, names) = cells.split_at(usize::from(indexed));
        index.iter().all(|cell| cell.is_empty())
            && cells.len() > 1
            && names.iter().zip(0..).all(|(name, number)| *name == number.to_string())
    }

    pub fn check_rows(&self, rows: &[TextLine]) -> Result<()> {
        for (index, row) in rows.iter().enumerate() {
            let cells = self.separator.split(row.text);
            if !self.is_aligned(&cells) {
                let (found, wanted) = (cells.len(), self.width());
                let column = found.min(wanted) + 1;
                let fault = if found < wanted { "missing" } else { "extra" };
                let hint = match self.separator == Separator::COMMA && found > wanted {
                    true => " (a number with a comma in it needs quotes)",
                    false => "",
                };
                let is_past_table = index > 0 && !rows[index..].iter().any(|row| self.is_row(row));
                let extent = match is_past_table {
                    true => {
                        format!(", as in lines({}..={})", rows[0].number, rows[index - 1].number)
                    }
                    false => String::new(),
                };
                return Err(self.error(
                    row,
                    &format!(
                        "column {column} is {fault}, as other rows have {wanted} values and this \
                         has {found}{hint}; mend it, or give the table's extent to DataFile's \
                         `lines`{extent}"
                    ),
                ));
            }
            self.check_is_no_header(row, &cells)?;
        }
        Ok(())
    }

    /// Fails if a row has different words in all the columns of numbers and dates.
    fn check_is_no_header(&self, row: &TextLine, cells: &[&str]) -> Result<()> {
        let is_word = |cell: &str| {
            cell.starts_with(char::is_alphabetic)
                && !is_number(cell)
                && !is_date(cell)
                && !self.is_missing(cell)
        };
        let numeric = cells.iter().zip(&self.numeric).filter(|(_, numeric)| **numeric);
        let values = || numeric.clone().map(|(cell, _)| *cell).chain(self.date_cells(cells));
        if values().all(is_word) && !values().all_equal() {
            let column = cells.iter().position(|cell| is_word(cell)).unwrap_or_default();
            return Err(Error::data(format!(
                "{} {}, column {}: {} starts a row of names, so another table may start here; \
                 choose one with DataFile's `lines`",
                self.row_word,
                row.number,
                column + 1,
                excerpt(cells[column])
            )));
        }
        Ok(())
    }

    /// Fails if the last row is a total, or if the first row may be the columns' numbers.
    pub fn check_ends(&self, rows: &[TextLine]) -> Result<()> {
        let (first, last) = (&rows[0], &rows[rows.len() - 1]);
        let label = self.separator.split(last.text)[0].trim_end_matches(':').to_lowercase();
        if ["total", "totals", "sum", "mean", "average"].contains(&label.as_str()) {
            let remedy = format!("leave it out with DataFile's `lines(..{})`", last.number);
            return Err(self.error(last, &format!("this sums up the table; {remedy}")));
        }
        if rows.len() > 2 && self.is_numbered_header(first, false) {
            let next = rows[1..].iter().take(20).map(|row| self.separator.split(row.text));
            let starts_again =
                value_with_either_mark(self.separator.split(rows[1].text)[0]) == Some(0.0);
            if starts_again || next.flatten().all(|cell| cell.contains(['.', ',', 'e'])) {
                let message = format!(
                    "these may be data or the columns' numbers; keep them with DataFile's \
                     `lines({}..)`, or pass over them with `lines({}..)`",
                    first.number, rows[1].number
                );
                return Err(self.error(first, &message));
            }
        }
        Ok(())
    }

    /// Fails if the commas may be decimal commas. Without a header, the only sign is a leading
    /// zero, as in `1,05`.
    pub fn check_commas_separate(&self, rows: &[TextLine]) -> Result<()> {
        let is_split_number = |row: &&TextLine| {
            !row.text.contains(['.', '"'])
                && row.text.split(',').skip(1).any(|cell| {
                    cell.starts_with('0')
                        && cell[1..].starts_with(|next: char| next.is_ascii_digit())
                })
        };
        match rows.iter().find(is_split_number).filter(|_| self.separator == Separator::COMMA) {
            Some(row) => Err(self.error(
                row,
                "a comma here may part two columns or lie inside one number; give DataFile's \
                 `separator(',')` for the first, or `separator(' ')` for the second",
            )),
            None => Ok(()),
        }
    }
}

fn is_date(cell: &str) -> bool {
    DateCell::parse(cell).is_some()
}

fn is_missing_or_among(cell: &str, words: &[String]) -> bool {
    is_missing(cell) || words.iter().any(|word| word.eq_ignore_ascii_case(cell) && !is_number(word))
}

#[cfg(test)]
mod tests {
    use crate::prelude::*;

    #[test]
    fn a_footer_with_a_number_is_refused_with_the_lines_that_leave_it_out() {
        let scratch = tempfile::tempdir().unwrap();
        let path = scratch.path().join("export.csv");
        let rows = "x;y;noise\n1;2,5;0,1\n2;3,5;0,1\n3;4,5;0,1\n4;5,5;0,1\n";
        std::fs::write(&path, format!("{rows}\nEnd of run;4 points\n")).unwrap();
        let error = Dataset::load(&path).unwrap_err().to_string();
        assert!(error.contains("lines(2..=5)"), "{error}");
        assert_eq!(DataFile::new(&path).lines(2..=5).dataset().unwrap().len(), 4);
    }
}
