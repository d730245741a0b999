//! From cells to a table: each column becomes numbers, dates, times or text.

use std::sync::Arc;

use super::dates::{DateColumn, Temporal};
use super::decimal::{Fault, NumberFormat};
use super::missing::MissingMarks;
use super::number::{is_missing, is_quantity};
use super::options::{ColumnType, ReadOptions};
use super::raw::{RawCell, RawTable};
use super::size_limit::check_width;
use super::time_axes::{add_times_to_dates, count_from_origin};
use crate::data::table::{Column, DataTable, Intent, TimeAxis, Values};
use crate::error::Result;

pub(super) fn table(raw: RawTable, options: &ReadOptions) -> Result<DataTable> {
    let (rows, width) = raw.shape();
    check_width(width).map_err(|error| error.within(&raw.source.file))?;
    let empty = |column: usize| {
        let heading = raw.headings.get(column).cloned().unwrap_or_default();
        Column::new(heading, raw.place(column), Values::plain(Vec::new()))
    };
    let lines = (0..rows).map(|row| raw.row_number(row)).collect();
    let mut table = DataTable::new((0..width).map(empty).collect(), lines, raw.source.clone());
    table.choices = options.choices.clone();
    let mut types = vec![None; width];
    for (choice, kind) in &options.types {
        types[table.locate(choice)?] = Some(kind);
    }

    let numbers = NumberFormat::detect(&raw, &table, options.mark);
    let reader = ColumnReader { raw: &raw, table: &table, options, numbers };
    let (mut columns, mut temporal): (Vec<_>, Vec<_>) =
        types.iter().enumerate().map(|(index, kind)| reader.read(index, *kind)).unzip();
    add_times_to_dates(&mut table, &columns, &mut temporal);
    count_from_origin(&mut table, &mut columns, temporal, options)?;
    table.columns = columns.into_iter().map(Arc::new).collect();
    Ok(table)
}

struct ColumnReader<'a> {
    raw: &'a RawTable,
    /// It has its headings and lines, but no values yet.
    table: &'a DataTable,
    options: &'a ReadOptions,
    numbers: NumberFormat<'a>,
}

impl ColumnReader<'_> {
    /// A column of dates or times is returned without its values, which need an origin first.
    fn read(&self, index: usize, kind: Option<&ColumnType>) -> (Column, Option<Temporal>) {
        let (raw, mut column) = (self.raw, Column::clone(&self.table.columns[index]));
        column.is_blank = raw.column(index).all(|cell| cell.written() == Some(""));
        column.is_vouched_for = kind.is_some();
        let declared = raw.declared.get(index);
        let by_file = raw.missing.iter().chain(declared.and_then(|own| own.missing.as_ref()));
        let by_file = by_file.filter(|_| kind != Some(&ColumnType::Numbers));
        let marks = MissingMarks::new(self.options.missing.iter().chain(by_file));
        let cell = |row: usize| {
            let text = raw.cell(row, index).text();
            (!is_missing(&text) && marks.matching_text(&text).is_none()).then_some(text)
        };
        let heading = &self.table.columns[index].heading;
        let dates =
            DateColumn { heading, position: index + 1, rows: self.table.len(), cell: &cell };
        let as_text = |column: Column, intent: Intent, (row, message): Fault| {
            let cells = raw.column(index).map(RawCell::text);
            let cells = cells.map(|text| marks.matching_text(&text).map_or(text, |_| "".into()));
            let fault = format!("{}: {message}", self.table.location(row, index));
            (
                Column { values: Values::Text { cells: cells.collect(), intent, fault }, ..column },
                None,
            )
        };
        let as_dates = |column: Column, dates: Result<Temporal, Fault>| match dates {
            Ok(dates) => (column, Some(dates)),
            Err(fault) => as_text(column, Intent::Dates, fault),
        };
        let is_text =
            || (0, "this is a column of text; read it with DataFile's `as_numbers`".into());

        let is_declared_text = kind.is_none() && declared.is_some_and(|own| own.is_text);
        let numbers = match kind {
            Some(ColumnType::Text) => return as_text(column, Intent::Text, is_text()),
            Some(ColumnType::Dates(format)) => return as_dates(column, dates.in_format(format)),
            _ => self.numbers.read(index, &marks),
        };
        let fault = match numbers {
            Ok((values, mark)) => {
                (column.values, column.missing_mark) = (values, mark.map(String::from));
                // A format that has no limits must write `<1.8` as text.
                if is_declared_text && column.limits().is_empty() {
                    return as_text(column, Intent::Text, is_text());
                }
                if kind.is_none() && column.limits().is_empty() {
                    if let Some(axis) = heading.unit().and_then(TimeAxis::parse) {
                        column.values = Values::Dates { numbers: column.numbers().to_vec(), axis };
                        return (column, None);
                    }
                    match dates.among_numbers(column.numbers(), raw.has_unix_times) {
                        Ok(dates) => return (column, Some(dates)),
                        Err(guess) => column.guess = guess,
                    }
                }
                return (column, None);
            }
            Err(fault) => fault,
        };
        if let Some(dates) = kind.is_none().then(|| dates.detect(self.options.date_order)).flatten()
        {
            return as_dates(column, dates);
        }
        let has_numbers = || raw.column(index).any(|cell| is_quantity(&cell.text()));
        let intent =
            if !is_declared_text && has_numbers() { Intent::Numbers } else { Intent::Text };
        as_text(column, intent, fault)
    }
}
