//! What may have been misjudged in finding the header and the rows of delimited text.

use std::collections::HashSet;

use itertools::Itertools;

use super::header::{Header, shows_row_labels};
use super::lines::TextLine;
use super::number::{is_quantity, value_with_either_mark};
use super::options::ReadOptions;
use super::row_format::RowFormat;
use super::separator::{Separator, possible_splits};
use crate::data::table::{ColumnHeading, excerpt};

pub(super) struct Layout<'a> {
    pub above: &'a [TextLine<'a>],
    pub rows: &'a [TextLine<'a>],
    /// Every line, and the comments between the rows.
    pub all: &'a [TextLine<'a>],
    pub inside: &'a [&'a TextLine<'a>],
    pub header: &'a Header,
    pub row_format: &'a RowFormat,
}

impl Layout<'_> {
    /// Each is left out if the user has given the option that it names.
    pub fn guesses(&self, options: &ReadOptions) -> Vec<String> {
        let mut guesses = Vec::new();
        if options.header.is_none() && options.choices.positions().next().is_none() {
            guesses.extend(self.short_header().or_else(|| self.unmatched_header()));
        }
        if options.lines.is_none() {
            guesses.extend(
                self.numbers_as_names()
                    .or_else(|| self.row_as_header())
                    .filter(|_| options.header.is_none()),
            );
            guesses.extend(self.lost_row());
            guesses.extend(self.row_as_comment());
            guesses.extend(self.repeated_comment());
            guesses.extend(self.earlier_table());
        }
        guesses
    }

    fn cells<'l>(&self, line: &'l TextLine) -> Vec<&'l str> {
        self.row_format.separator.split(line.content())
    }

    fn quoted(&self, line: &TextLine) -> String {
        format!("{} {} {}", self.row_format.row_word, line.number, excerpt(line.text))
    }

    fn header_line(&self) -> Option<&TextLine<'_>> {
        self.above.iter().find(|line| Some(line.number) == self.header.line)
    }

    /// The name that is lacking may be the last and not the first, which would shift all the others.
    fn short_header(&self) -> Option<String> {
        let (line, width) = (self.header_line()?, self.row_format.filled_width);
        let names = self.header.headings.iter().filter(|name| !name.label().is_empty()).count();
        let splits = possible_splits(line.content(), self.row_format.separator);
        let is_short = self.header.headings[0].label().is_empty()
            && names + 1 == width
            && !splits.iter().any(|cells| cells.len() >= width && cells[0].is_empty());
        // A date and its time are one column to the header, and two between spaces.
        let is_split_date = self.cells(&self.rows[0]).get(1).is_some_and(|cell| cell.contains(':'));
        let is_quoted_like_r = line.text.starts_with('"') && self.rows[0].text.starts_with('"');
        (is_short && !is_split_date && !is_quoted_like_r && !shows_row_labels(line, &self.rows[0])).then(|| format!(
            "The header has {names} names but the rows have {width} values, so the first value was \
             taken for a label of the row. If that is right, confirm it with DataFile's \
             `header({})`. If not, choose columns by position, as in `x(2).y(3)`.",
            line.number
        ))
    }

    fn unmatched_header(&self) -> Option<String> {
        let line = self.above.last().filter(|_| self.header.headings.is_empty())?;
        let names = self.cells(line).into_iter().map(ColumnHeading::new).collect_vec();
        let width = self.row_format.filled_width;
        let is_like_header =
            width > 2 && names.len().abs_diff(width) <= 2 && ColumnHeading::count_roles(&names) > 1;
        is_like_header.then(|| format!(
            "No names were read, since {} has {} of them but the rows have {width} values. Take them \
             anyway with DataFile's `header({})`, or choose columns by position, as in `x(1).y(2)`.",
            self.quoted(line),
            names.len(),
            line.number
        ))
    }

    /// A header such as `site,2030,2031,2032` looks like a row.
    fn numbers_as_names(&self) -> Option<String> {
        let is_even = |line: &TextLine| {
            let values = self.cells(line).into_iter().filter_map(value_with_either_mark);
            let steps = values.tuple_windows().map(|(one, next)| next - one).collect_vec();
            steps.len() > 2
                && steps.iter().all(|step| (step - steps[0]).abs() < 1e-6 * steps[0].abs())
        };
        let [first, second, ..] = self.rows else { return None };
        let starts_with_name = !is_quantity(self.cells(first)[0]);
        (self.header.headings.is_empty() && starts_with_name && is_even(first) && !is_even(second)).then(|| format!(
            "The evenly spaced numbers of {} were read as data. If they name the columns, use \
             DataFile's `header({1})`, and if not, `lines({1}..)`.",
            self.quoted(first),
            first.number
        ))
    }

    /// A first row with a label and a word for its number, such as `north,ND`, looks like a header.
    fn row_as_header(&self) -> Option<String> {
        let (header, format) = (self.header_line()?, self.row_format);
        let line =
            self.above.iter().find(|line| line.number + 1 == header.number && !line.is_comment)?;
        let cells = self.cells(line);
        let is_as_likely = format.numeric[..format.filled_width].contains(&false)
            && format.separator != Separator::SPACE
            && cells.len() == format.width()
            && cells.iter().all(|cell| !cell.is_empty() && !is_quantity(cell))
            && !self.header.headings.iter().any(ColumnHeading::is_recognised);
        is_as_likely.then(|| format!(
            "The names were taken from {}, and not from the {} above it. Choose with DataFile's \
             `header({})` or `header({})`.",
            self.quoted(header),
            format.row_word,
            header.number,
            line.number
        ))
    }

    /// Such a row also looks like units.
    fn lost_row(&self) -> Option<String> {
        let (header, format) = (self.header.line?, self.row_format);
        let is_lost = |line: &&TextLine| {
            let cells = self.cells(line);
            let is_unit =
                |(cell, numeric): (&&str, &bool)| *numeric && ColumnHeading::new(cell).is_unit();
            let is_label = |(cell, numeric): (&&str, &bool)| !numeric && !cell.is_empty();
            cells.len() == format.width()
                && cells.iter().zip(&format.numeric).any(is_label)
                && !cells.iter().zip(&format.numeric).any(is_unit)
        };
        let line = self
            .above
            .iter()
            .filter(|line| line.number > header && !line.is_comment)
            .find(is_lost)?;
        Some(format!(
            "The text of {} was taken for units or a remark. If it is a row, use DataFile's \
             `lines({}..)`, and if not, `lines({}..)`.",
            self.quoted(line),
            line.number,
            self.rows[0].number
        ))
    }

    /// A label such as `#12` or `%CO2` starts like a comment.
    fn row_as_comment(&self) -> Option<String> {
        let header = self.header.line.filter(|_| !self.row_format.numeric[0])?;
        let is_row = |line: &&TextLine| {
            let label = self.row_format.separator.split(line.text)[0];
            label.len() > 1 && label.chars().nth(1) != Some(' ') && self.row_format.is_row(line)
        };
        let line =
            self.all.iter().filter(|line| line.is_comment && line.number > header).find(is_row)?;
        Some(format!(
            "The text of {} was taken for a comment. If it is a row, put its first value in quotes. \
             If not, confirm it with DataFile's `lines({}..)`.",
            self.quoted(line),
            self.rows[0].number
        ))
    }

    /// Files that were joined end to end repeat their comments.
    fn repeated_comment(&self) -> Option<String> {
        let has_words = |line: &&TextLine| line.text.contains(char::is_alphabetic);
        let above: HashSet<&str> =
            self.above.iter().filter(has_words).map(|line| line.text).collect();
        let line = self.inside.iter().find(|line| above.contains(line.text))?;
        Some(format!(
            "The file may hold two or more tables, which were read as one, since {} repeats a line \
             from the top. Choose one with DataFile's `lines(..{})`, or keep them all with `lines({}..)`.",
            self.quoted(line),
            line.number,
            self.rows[0].number
        ))
    }

    /// Four lines with two or more numbers in the same columns are seldom a preamble.
    fn earlier_table(&self) -> Option<String> {
        let numbers =
            |line: &TextLine| self.cells(line).into_iter().positions(is_quantity).collect_vec();
        let lines = self.above.iter().filter(|line| !line.is_comment);
        let lines = lines.filter(|_| self.row_format.separator != Separator::SPACE);
        let mut runs =
            lines.map(|line| (line, numbers(line))).dedup_by_with_count(|a, b| a.1 == b.1);
        let (_, (line, _)) = runs.find(|(count, (_, numbers))| *count > 3 && numbers.len() > 1)?;
        Some(format!(
            "Only the last table was read, and another seems to start at {}. Choose with DataFile's \
             `lines`: this one is `lines({}..)`.",
            self.quoted(line),
            self.rows[0].number
        ))
    }
}
