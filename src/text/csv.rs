//! Text in the cells of CSV.

use std::borrow::Cow;

/// Text as one CSV cell. An apostrophe in front keeps a spreadsheet from running it as a formula.
pub(crate) fn csv_cell(text: &str) -> Cow<'_, str> {
    // Quoting a semicolon or a tab keeps the cell whole where a spreadsheet splits on those.
    // A bare byte-order mark at the start of a file would be dropped.
    let needs_quotes = text.contains([',', ';', '"', '\t', '\n', '\r', '\u{feff}']);
    let text = if is_formula(text) { Cow::Owned(format!("'{text}")) } else { Cow::Borrowed(text) };
    if needs_quotes { format!("\"{}\"", text.replace('"', "\"\"")).into() } else { text }
}

/// The text of a cell, without the apostrophe that [`csv_cell`] may have added.
pub(crate) fn cell_text(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(cell)
}

/// A formula that has apostrophes in front gets one more, so that its own are kept on reading.
fn is_formula(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}
