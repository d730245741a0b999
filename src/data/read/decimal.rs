//! Reading a column as numbers, with one decimal mark.

use std::cell::OnceCell;

use itertools::Itertools;

use super::missing::MissingMarks;
use super::number::{DecimalMark, is_missing, is_number, parse};
use super::raw::{RawCell, RawTable};
use super::separator::Separator;
use crate::data::table::{DataTable, Limit, Values, excerpt};

/// The row of a cell that cannot be read, and why not.
pub(super) type Fault = (usize, String);

/// How a table writes its numbers. A cell that allows only one mark, such as `0,5`, sets it for its
/// column, and for the columns that have no such cell.
pub(super) struct NumberFormat<'a> {
    raw: &'a RawTable,
    /// Only for the locations in messages.
    table: &'a DataTable,
    given: Option<DecimalMark>,
    /// For each column, the first cell that allows only one mark.
    evidence: Vec<Option<Evidence>>,
    /// The evidence of the whole table, if its columns agree.
    shared: Option<Evidence>,
    /// For each mark, whether the other is seen to group thousands.
    has_thousands: [OnceCell<bool>; 2],
}

#[derive(Clone, Copy)]
struct Evidence {
    mark: DecimalMark,
    row: usize,
    column: usize,
}

impl<'a> NumberFormat<'a> {
    pub fn detect(raw: &'a RawTable, table: &'a DataTable, given: Option<DecimalMark>) -> Self {
        let of_column = |column: usize| {
            let mut cells = numeric_cells(raw, column);
            cells.find_map(|(row, text)| Some(Evidence { mark: only_mark(text)?, row, column }))
        };
        let evidence = (0..raw.shape().1).map(of_column).collect_vec();
        let agree = evidence.iter().flatten().map(|evidence| evidence.mark).all_equal();
        let shared = evidence.iter().flatten().next().copied().filter(|_| agree);
        Self { raw, table, given, evidence, shared, has_thousands: Default::default() }
    }

    /// The column's numbers and limits, and one of `marks` that was found in it.
    pub fn read<'m>(
        &self,
        column: usize,
        marks: &MissingMarks<'m>,
    ) -> Result<(Values, Option<&'m str>), Fault> {
        let evidence = self.evidence[column].or(self.shared);
        let mark = self.given.or(evidence.map(|evidence| evidence.mark));
        let rows = self.raw.shape().0;
        let (mut numbers, mut limits, mut found) = (Vec::new(), Vec::new(), None);
        for (row, cell) in self.raw.column(column).enumerate() {
            let mut missing = cell.written().and_then(|text| marks.matching_text(text));
            let (limit, value) = match cell {
                RawCell::Number(value) => (None, value),
                RawCell::Text(_) if missing.is_some() => (None, f64::NAN),
                RawCell::Text(text) => {
                    self.cell(text, mark, evidence).map_err(|message| (row, message))?
                }
            };
            missing = missing.or_else(|| marks.matching_number(value));
            found = found.or(missing);
            numbers.push(if missing.is_some() { f64::NAN } else { value });
            if limit.is_some() && missing.is_none() {
                limits.resize(rows, None);
                limits[row] = limit;
            }
        }
        if mark.is_none() {
            self.check_points_are_decimal(column)?;
        }
        Ok((Values::Numbers { numbers, limits }, found))
    }

    fn cell(
        &self,
        text: &str,
        mark: Option<DecimalMark>,
        evidence: Option<Evidence>,
    ) -> Result<(Option<Limit>, f64), String> {
        let mark = mark.unwrap_or(DecimalMark::Point);
        let (limit, number) = Limit::split(text);
        match parse(number, mark) {
            Some(_) if number.contains(mark.other().symbol()) && !self.groups_thousands(mark) => {
                Err(ambiguous(number))
            }
            Some(value) => Ok((limit, value)),
            None if is_missing(text) => Ok((None, f64::NAN)),
            None if parse(number, mark.other()).is_none() => Err(format!(
                "{} is not a plain number; mend it, name it as missing with DataFile's \
                 `missing([..])`, or leave its row or column out with `lines`, `x` or `y`",
                excerpt(text)
            )),
            None => {
                let (own, other) = (mark.name(), mark.other().name());
                let rule = match evidence.filter(|_| self.given.is_none()) {
                    Some(Evidence { row, column, .. }) => {
                        format!("{} has a decimal {own}", self.table.location(row, column))
                    }
                    None => format!("a decimal {own} was expected"),
                };
                Err(format!(
                    "{} needs a decimal {other}, but {rule}; write them all one way",
                    excerpt(text)
                ))
            }
        }
    }

    /// Whether a cell such as `1,234.5` shows that the other mark groups thousands.
    fn groups_thousands(&self, mark: DecimalMark) -> bool {
        let shows_it = |(_, text): (usize, &str)| {
            text.contains(mark.other().symbol()) && only_mark(text) == Some(mark)
        };
        let is_shown =
            || (0..self.raw.shape().1).any(|at| numeric_cells(self.raw, at).any(shows_it));
        self.given.is_some() || *self.has_thousands[mark as usize].get_or_init(is_shown)
    }

    /// In files that often have decimal commas, `1.234` may mean 1234 unless another cell decides.
    fn check_points_are_decimal(&self, column: usize) -> Result<(), Fault> {
        let is_hundreds = |(_, text): (usize, &str)| {
            text.len() == 3 && text.bytes().all(|byte| byte.is_ascii_digit())
        };
        let is_in_doubt = match self.raw.separator {
            Some(Separator::SEMICOLON) => true,
            Some(Separator::TAB) => numeric_cells(self.raw, column).any(is_hundreds),
            _ => false,
        };
        let may_group =
            |text: &str| text.contains('.') && parse(text, DecimalMark::Comma).is_some();
        let mut cells = numeric_cells(self.raw, column).take_while(|_| is_in_doubt);
        cells
            .find(|(_, text)| may_group(text))
            .map_or(Ok(()), |(row, text)| Err((row, ambiguous(text))))
    }
}

/// The written cells of a column without any `<`, or none if it starts with a run of words.
fn numeric_cells(raw: &RawTable, column: usize) -> impl Iterator<Item = (usize, &str)> {
    let cells = raw.column(column).map_while(RawCell::written).map(|text| Limit::split(text).1);
    let is_numeric = cells.clone().filter(|text| !is_missing(text)).take(20).any(is_number);
    cells.enumerate().take_while(move |_| is_numeric)
}

fn ambiguous(text: &str) -> String {
    let [point, comma] =
        [DecimalMark::Point, DecimalMark::Comma].map(|mark| parse(text, mark).unwrap_or(f64::NAN));
    format!(
        "{} can be read two ways; DataFile's `decimal_point()` makes it {point}, and \
         `decimal_comma()` makes it {comma}",
        excerpt(text)
    )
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
