//! Excel workbooks. A sheet is written out with tabs, and then read like any other text.

use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use itertools::Itertools;

use super::number::is_number;
use super::options::ReadOptions;
use super::raw::RawTable;
use super::separator::Separator;
use super::size_limit::{MAX_BYTES, MAX_LINES, too_large, too_many};
use super::{contents, delimited};
use crate::error::{Cause, Error, Result};
use crate::numeric::order::sort_with;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) fn table(bytes: &[u8], options: &ReadOptions) -> Result<RawTable> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let (name, text) = choose_sheet(&mut workbook, options.sheet.as_deref())?;
    let options = ReadOptions { separator: Some(Separator::TAB), ..options.clone() };
    let sheet = format!("sheet {name:?}");
    let mut table =
        delimited::table(&text, "row", &options).map_err(|error| error.within(&sheet))?;
    table.source.file = format!(", {sheet}");
    Ok(table)
}

fn damaged(cause: impl Into<Cause>) -> Error {
    contents::damaged("workbook", cause)
}

/// The name and text of the sheet that was asked for, or else of the only one with a table.
fn choose_sheet(workbook: &mut Workbook, wanted: Option<&str>) -> Result<(String, String)> {
    let mut allowance = MAX_BYTES as usize;
    if let Some(wanted) = wanted {
        let names = workbook.sheet_names();
        let name = names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase());
        let name = name
            .ok_or_else(|| Error::data(format!("there is no sheet {wanted:?}, only {names:?}")))?;
        return Ok((name.clone(), sheet_text(workbook, name, &mut allowance)?));
    }
    let shown = (workbook.sheets_metadata().iter())
        .filter(|sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible)
        .map(|sheet| sheet.name.clone())
        .collect_vec();
    let mut sheets = Vec::new();
    for name in shown {
        let text = sheet_text(workbook, &name, &mut allowance)?;
        sheets.push((name, text));
    }
    // A sheet of notes may hold a number too, but a table holds them in several rows.
    let numeric_rows =
        |text: &str| text.lines().filter(|row| row.split('\t').any(is_number)).take(2).count();
    let mut fullest = sheets.into_iter().max_set_by_key(|(_, text)| numeric_rows(text));
    match fullest.first().map(|(_, text)| numeric_rows(text)) {
        None | Some(0) => Err(Error::data("no visible sheet has rows of numbers")),
        _ if fullest.len() == 1 => Ok(fullest.remove(0)),
        _ => Err(Error::data(format!(
            "several sheets hold numbers: {:?}; choose with DataFile's `sheet`",
            fullest.iter().map(|(name, _)| name).collect_vec()
        ))),
    }
}

/// One line for each row, all of one width, so that every cell keeps its row and column.
fn sheet_text(workbook: &mut Workbook, name: &str, allowance: &mut usize) -> Result<String> {
    let mut spend = |bytes: usize| {
        *allowance =
            allowance.checked_sub(bytes).ok_or_else(|| too_large("the extent of its cells"))?;
        Ok::<_, Error>(())
    };
    let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let mut cells = Vec::new();
    while let Some(cell) = reader.next_cell().map_err(damaged)? {
        let (text, (row, column)) = (cell_text(cell.get_value()), cell.get_position());
        if !text.is_empty() {
            spend(text.len())?;
            cells.push((row as usize, column as usize, text));
        }
    }
    sort_with(&mut cells, |a, b| (a.0, a.1).cmp(&(b.0, b.1)));
    let width = cells.iter().map(|(_, column, _)| column + 1).max().unwrap_or(0);
    let rows = cells.chunk_by(|one, other| one.0 == other.0);
    spend(rows.clone().count().saturating_mul(width))?;
    let last_row = cells.last().map_or(0, |(row, ..)| *row);
    if last_row > MAX_LINES {
        return Err(too_many("rows", MAX_LINES));
    }
    spend(last_row)?;

    let (mut text, mut line) = (String::new(), 0);
    for row in rows {
        text.extend(std::iter::repeat_n('\n', row[0].0 - line));
        line = row[0].0;
        let mut padded = vec![""; width];
        row.iter().for_each(|(_, column, cell)| padded[*column] = cell);
        text += &padded.join("\t");
    }
    Ok(text)
}

fn cell_text(value: &DataRef) -> String {
    let plain = |text: &str| text.replace(['\t', '\n', '\r', '"'], " ").trim().into();
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(value) => value.to_string(),
        DataRef::Float(value) if value.fract() == 0.0 && value.abs() < 1e15 => value.to_string(),
        // With an exponent, the point in 1.234 cannot be taken to group thousands.
        DataRef::Float(value) => format!("{value:e}"),
        DataRef::Bool(value) => value.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::SharedString(text) => plain(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            plain(text)
        }
        DataRef::DateTime(moment) => moment_text(moment),
    }
}

/// A workbook counts days, and a cell's format says whether they are a date or a duration.
fn moment_text(moment: &ExcelDateTime) -> String {
    // The last day that a workbook can show is 31 December 9999.
    const DAYS: f64 = 2_958_466.0;
    let days = moment.as_f64();
    if !(0.0..DAYS).contains(&days) {
        return format!("{days:e} as a date or time");
    }
    let milliseconds = (days * 86_400_000.0).round() as u64;
    let clock = |milliseconds: u64| {
        let (minutes, seconds) = (milliseconds / 60_000, (milliseconds % 60_000) as f64 / 1000.0);
        format!("{:02}:{:02}:{seconds:06.3}", minutes / 60, minutes % 60)
    };
    if moment.is_duration() || days < 1.0 {
        return clock(milliseconds);
    }
    let (year, month, day, hour, minute, second, millisecond) = moment.to_ymd_hms_milli();
    let seconds = 3600 * u64::from(hour) + 60 * u64::from(minute) + u64::from(second);
    format!("{year:04}-{month:02}-{day:02} {}", clock(1000 * seconds + u64::from(millisecond)))
}
