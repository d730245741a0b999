//! Errors for a header, or a row below it, that would otherwise be passed over.

use itertools::Itertools;

use super::lines::TextLine;
use super::number::is_number;
use super::row_format::RowFormat;
use super::separator::{Separator, possible_splits};
use crate::data::table::ColumnHeading;
use crate::error::Result;

/// Fails if a line between the header and the rows is a malformed row and not a row of units.
pub(super) fn check_no_row_is_lost(
    header: &TextLine,
    above: &[TextLine],
    first_row: &TextLine,
    row_format: &RowFormat,
) -> Result<()> {
    let remedy =
        format!("mend it, or start below it with DataFile's `lines({}..)`", first_row.number);
    let mut between = above.iter().filter(|line| line.number > header.number && !line.is_comment);
    let is_lost = |line: &&TextLine| match row_format.width() {
        1 => !ColumnHeading::new(line.text).is_unit(),
        _ => row_format.separator.split(line.text).into_iter().any(is_number),
    };
    if let Some(line) = between.find(is_lost) {
        return Err(row_format
            .error(line, &format!("this is neither a row of numbers nor of units; {remedy}")));
    }
    // In a lone column an empty line may be a missing value.
    match above.last().filter(|last| row_format.width() == 1 && last.number + 1 < first_row.number)
    {
        Some(last) => {
            Err(row_format.error(last, &format!("the line after this has no number; {remedy}")))
        }
        None => Ok(()),
    }
}

/// Fails if a line looks like a header but does not match the rows: one of them was split wrongly.
pub(super) fn check_no_header_is_lost(
    nearest: &TextLine,
    has_header: bool,
    first_row: &TextLine,
    row_format: &RowFormat,
) -> Result<()> {
    let filled = |cells: Vec<&str>| {
        cells.into_iter().filter(|cell| !cell.is_empty()).map(ColumnHeading::new).collect_vec()
    };
    let is_mostly_recognised = |names: &Vec<ColumnHeading>| {
        let usual = names.iter().filter(|name| name.is_recognised()).count();
        ColumnHeading::count_roles(names) > 1
            && 2 * usual > names.len() + usize::from(nearest.is_comment)
    };
    let content = nearest.content().trim_matches('"');
    let usual = possible_splits(content, row_format.separator)
        .into_iter()
        .map(filled)
        .find(is_mostly_recognised);
    let own = filled(row_format.separator.split(nearest.content()));
    let is_written_like_a_header = match &own[..] {
        // One name over `1,5` suggests one column, with a decimal comma.
        [name] => {
            row_format.separator == Separator::COMMA
                && (name.is_word_for_y() || !nearest.is_comment && !name.label().contains(' '))
                && row_format.width() == 2
                && !first_row.text.contains('.')
        }
        _ => row_format.separator != Separator::SPACE && !nearest.is_comment,
    };
    let names = match usual {
        Some(names) if names.len() != row_format.filled_width => names.len(),
        _ if !has_header && is_written_like_a_header => own.len(),
        _ => return Ok(()),
    };
    let message = format!(
        "this header has {names} name(s) but the rows have {} value(s); mend it, give DataFile's \
         `separator` or `header`, or choose columns by position, as in `x(1).y(2)`",
        row_format.filled_width
    );
    Err(row_format.error(nearest, &message))
}
