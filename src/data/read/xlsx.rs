//! Excel workbooks. A sheet is written out with tabs, and then read like any other text.

use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use itertools::Itertools;
use zip::ZipArchive;

use super::delimited;
use super::number::is_number;
use super::options::ReadOptions;
use super::separator::Separator;
use super::size_limit::{MAX_BYTES, too_large};
use super::table::RawTable;
use crate::error::{Cause, Error, Result};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) fn table(bytes: &[u8], options: &ReadOptions) -> Result<RawTable> {
    check_archive(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let (name, text) = choose_sheet(&mut workbook, options.sheet.as_deref())?;
    let options = ReadOptions { separator: Some(Separator::TAB), ..options.clone() };
    let sheet = format!("sheet {name:?}");
    let mut table =
        delimited::table(&text, "row", &options).map_err(|error| error.within(&sheet))?;
    table.file = format!(", {sheet}");
    Ok(table)
}

fn damaged(cause: impl Into<Cause>) -> Error {
    let cause = cause.into();
    Error::data(format!("the workbook is damaged ({cause}); save it again, or as CSV"))
        .with_source(cause)
}

/// The sizes that an archive states can be false, so its parts are unpacked and counted.
fn check_archive(bytes: &[u8]) -> Result<()> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    if archive.index_for_name("[Content_Types].xml").is_none() {
        return Err(Error::data(
            "this is a zip archive but no .xlsx workbook; unpack it, or save it as .xlsx, .npy or CSV",
        ));
    }
    let mut allowance = MAX_BYTES;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let size = match part.size() {
            stated if stated > allowance => stated,
            _ => io::copy(&mut part.take(allowance + 1), &mut io::sink()).map_err(damaged)?,
        };
        allowance = allowance
            .checked_sub(size)
            .ok_or_else(|| too_large("the unpacked workbook", MAX_BYTES))?;
    }
    Ok(())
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
        *allowance = allowance
            .checked_sub(bytes)
            .ok_or_else(|| too_large("the extent of its cells", MAX_BYTES))?;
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
    cells.sort_by_key(|&(row, column, _)| (row, column));
    let width = cells.iter().map(|(_, column, _)| column + 1).max().unwrap_or(0);
    let rows = cells.chunk_by(|one, other| one.0 == other.0);
    spend(rows.clone().count().saturating_mul(width))?;
    spend(cells.last().map_or(0, |(row, ..)| *row))?;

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
        DataRef::DateTime(moment) => format!("{} as a date or time", moment.as_f64()),
    }
}
