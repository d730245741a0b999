//! Telling several tables, one below another, from one table with gaps.

use itertools::Itertools;

use crate::data::table::DataTable;
use crate::error::Result;

/// Fails if one of the first columns is sorted between the empty lines or comments, and begins again
/// after one. If another column names the blocks, they are groups of one table.
pub(super) fn check_is_one_table(table: &DataTable) -> Result<()> {
    if table.source.gap.is_none() {
        return Ok(());
    }
    let steps = || table.lines.iter().tuple_windows().map(|(line, next)| next - line);
    let least = steps().min();
    let starts = steps().positions(|step| Some(step) != least).map(|row| row + 1).collect_vec();
    let numeric = table.columns.iter().filter(|column| !column.is_text());
    let Some(row) = numeric.take(2).find_map(|column| column.restart_among(&starts)) else {
        return Ok(());
    };
    let names_the_blocks = table.columns.iter().any(|column| {
        let mut changes = (1..table.len()).filter(|&row| !column.is_same(row - 1, row));
        !column.is_same(row - 1, row) && changes.all(|row| starts.binary_search(&row).is_ok())
    });
    if names_the_blocks {
        return Ok(());
    }
    let (word, lines) = (table.source.row_word, &table.lines);
    Err(table.error(format!(
        "the file holds two or more tables: one ends at {word} {}, and another starts at {word} {1}; \
         choose one with DataFile's `lines(..={0})` or `lines({1}..)`, or join them with `lines({2}..)`",
        lines[row - 1],
        lines[row],
        lines[0]
    )))
}
