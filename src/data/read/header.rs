//! Finding the names of the columns in the lines above a table.

use std::cmp::Reverse;

use super::header_checks::{check_no_header_is_lost, check_no_row_is_lost};
use super::lines::TextLine;
use super::number::is_number;
use super::options::ReadOptions;
use super::row_format::RowFormat;
use super::separator::{Separator, possible_splits};
use crate::data::table::ColumnHeading;
use crate::error::Result;

/// How many lines above the numbers a header may be, with units and remarks in between.
const MAX_HEADER_DISTANCE: usize = 8;

#[derive(Default)]
pub(super) struct Header {
    /// At least one for each column, or none at all.
    pub headings: Vec<ColumnHeading>,
    pub is_certain: bool,
    pub line: Option<usize>,
}

/// A line with a name for every column.
struct HeaderCandidate<'a> {
    line: &'a TextLine<'a>,
    headings: Vec<ColumnHeading>,
}

impl HeaderCandidate<'_> {
    /// Whether it uses the rows' separator, which a title seldom does.
    fn is_delimited(&self, row_format: &RowFormat) -> bool {
        row_format.separator != Separator::SPACE && self.line.text.contains(row_format.separator.0)
    }

    fn is_plausible(&self, row_format: &RowFormat) -> bool {
        let is_title = row_format.separator != Separator::SPACE
            && !self.is_delimited(row_format)
            && !self.line.is_comment;
        !is_title || ColumnHeading::count_roles(&self.headings) > 1
    }

    fn is_units(&self) -> bool {
        let units = self.headings.iter().filter(|heading| heading.is_unit()).count();
        2 * units > self.headings.iter().filter(|heading| !heading.label().is_empty()).count()
    }
}

pub(super) fn find(
    above: &[TextLine],
    first_row: &TextLine,
    row_format: &RowFormat,
    options: &ReadOptions,
) -> Result<Header> {
    if let Some(line) = above.iter().find(|line| Some(line.number) == options.header) {
        return Ok(given(line, above, first_row, row_format));
    }
    let candidates: Vec<_> = (above.iter().rev().take(MAX_HEADER_DISTANCE))
        .filter_map(|line| {
            Some(HeaderCandidate { line, headings: names(line, first_row, row_format)? })
        })
        .filter(|candidate| candidate.is_plausible(row_format))
        .collect();
    let score = |(distance, candidate): &(usize, &HeaderCandidate)| {
        let is_there =
            |name: &&str| candidate.headings.iter().any(|heading| heading.is_called(name));
        (
            options.choices.names().filter(is_there).count(),
            !candidate.is_units(),
            // One recognised name does not indicate a header: a title may well mention the time.
            ColumnHeading::count_roles(&candidate.headings).max(1),
            matches!(&candidate.headings[..], [only] if only.is_word_for_y()),
            !candidate.line.is_comment,
            Reverse(*distance),
        )
    };
    let best = candidates.iter().enumerate().max_by_key(score);
    let is_recognised =
        best.is_some_and(|(_, best)| ColumnHeading::count_roles(&best.headings) > 1);
    if !is_recognised && let Some(headings) = column_descriptions(above, row_format.filled_width) {
        return Ok(Header { headings, is_certain: true, line: None });
    }
    if let Some(nearest) =
        above.last().filter(|_| !is_recognised && options.choices.positions().next().is_none())
    {
        check_no_header_is_lost(nearest, best.is_some(), first_row, row_format)?;
    }
    let Some((distance, best)) = best else { return Ok(Header::default()) };

    let mut headings = best.headings.clone();
    let gapped = units_with_gaps(best, above, first_row, row_format);
    let full = candidates[..distance].iter().rfind(|below| below.is_units());
    if let Some(units) = full.or(gapped.as_ref()) {
        headings
            .iter_mut()
            .zip(&units.headings)
            .for_each(|(name, unit)| name.set_unit(unit.label()));
    }
    let is_named = is_recognised || headings.iter().all(ColumnHeading::is_word_for_y);
    if is_named && !best.line.is_comment && options.lines.is_none() {
        check_no_row_is_lost(best.line, above, first_row, row_format)?;
    }
    headings.resize(headings.len().max(row_format.width()), ColumnHeading::new(""));
    let is_certain = is_recognised || (best.is_delimited(row_format) && !best.line.is_comment);
    Ok(Header { headings, is_certain, line: Some(best.line.number) })
}

/// The header on a line that the user has named. If it has one name too few, the first column is
/// the one without, as in R.
fn given(
    line: &TextLine,
    above: &[TextLine],
    first_row: &TextLine,
    row_format: &RowFormat,
) -> Header {
    let width = row_format.filled_width;
    let mut headings = names(line, first_row, row_format).unwrap_or_else(|| {
        let splits = possible_splits(line.content(), row_format.separator);
        let nearest = splits.into_iter().min_by_key(|cells| cells.len().abs_diff(width));
        let mut cells = nearest.unwrap_or_default();
        if cells.len() + 1 == width {
            cells.insert(0, "");
        }
        cells.into_iter().map(ColumnHeading::new).collect()
    });
    headings.resize(row_format.width(), ColumnHeading::default());
    let header = HeaderCandidate { line, headings };
    let units = units_with_gaps(&header, above, first_row, row_format);
    let mut headings = header.headings;
    for (name, unit) in headings.iter_mut().zip(units.iter().flat_map(|units| &units.headings)) {
        name.set_unit(unit.label());
    }
    Header { headings, is_certain: true, line: Some(line.number) }
}

/// A row of units under the header, with empty cells for dimensionless columns.
fn units_with_gaps<'a>(
    header: &HeaderCandidate,
    above: &'a [TextLine<'a>],
    first_row: &TextLine,
    row_format: &RowFormat,
) -> Option<HeaderCandidate<'a>> {
    let divided = |line: &'a TextLine<'a>| {
        let cells = with_index_column(
            row_format.separator.split(line.content()),
            line,
            first_row,
            row_format,
        );
        HeaderCandidate { line, headings: cells.into_iter().map(ColumnHeading::new).collect() }
    };
    let below = above.iter().filter(|line| line.number > header.line.number);
    below.map(divided).find(|row| {
        row.is_delimited(row_format)
            && row.headings.len() == header.headings.len()
            && row.is_units()
    })
}

/// The line's cells as headings, if some way of splitting it gives one for each column.
fn names(
    line: &TextLine,
    first_row: &TextLine,
    row_format: &RowFormat,
) -> Option<Vec<ColumnHeading>> {
    let headings = |names: Vec<String>| names.iter().map(|name| ColumnHeading::new(name)).collect();
    let width = row_format.filled_width;
    if row_format.separator != Separator::SPACE && !line.is_comment {
        let cells = row_format.separator.split(line.text);
        let cells = with_index_column(cells, line, first_row, row_format);
        // A column of row numbers often has no name.
        let is_named = |column: usize| cells.get(column).is_some_and(|name| !name.is_empty());
        let is_margin = |column: &usize| !row_format.numeric[*column] && !is_named(*column);
        let first_cells = row_format.separator.split(first_row.text);
        let margin =
            (0..width).take_while(|at| is_margin(at) && first_cells.get(*at) == Some(&"")).count();
        let named =
            (0..width).filter(|&column| row_format.numeric[column] && is_named(column)).count();
        let unnamed = (margin + 1..width)
            .filter(|&column| row_format.numeric[column] && !is_named(column))
            .count();
        let is_name = |cell: &str| !is_number(cell) && !cell.ends_with(':');
        if (named > 0 || (1..width).any(is_named))
            && unnamed == 0
            && cells.len() >= width
            && cells.iter().all(|cell| is_name(cell))
        {
            return Some(headings(cells.iter().map(|cell| cell.replace("\"\"", "\"")).collect()));
        }
        if cells.len() == width && cells[0].is_empty() && unnamed == 0 && width > 1 {
            return Some(headings(vec![String::new(); width]));
        }
    }
    // Programs often separate the header differently from the numbers, or put a label before it.
    let content = line.content();
    let labelled = content.rsplit_once(':').map(|(_, names)| names);
    let is_prose = |cell: &String| {
        const PROSE: [&str; 9] =
            ["=", "of", "the", "and", "for", "from", "vs", "versus", "against"];
        cell.ends_with([':', ',', ';'])
            || is_number(cell)
            || PROSE.contains(&cell.trim_end_matches('.'))
    };
    ([Some(content), labelled].into_iter().flatten())
        .flat_map(|text| possible_splits(text, row_format.separator))
        .map(|cells| with_index_column(cells, line, first_row, row_format))
        .map(|cells| with_units_attached(&cells, width))
        .filter(|cells| {
            (width..=row_format.width()).contains(&cells.len()) && !cells.iter().any(is_prose)
        })
        .find(|cells| {
            (1..width).all(|column| !row_format.numeric[column] || !cells[column].is_empty())
        })
        .map(headings)
}

/// R and pandas can write one name too few, leaving the row labels without one.
fn with_index_column<'a>(
    mut cells: Vec<&'a str>,
    header: &TextLine,
    first_row: &TextLine,
    row_format: &RowFormat,
) -> Vec<&'a str> {
    let has_row_labels = || shows_row_labels(header, first_row) || !row_format.numeric[0];
    if cells.len() > 1 && cells.len() + 1 == row_format.filled_width && has_row_labels() {
        cells.insert(0, "");
    }
    cells
}

/// Whether the rows start with a label in the way of R's `write.table` or of a printed data frame.
pub(super) fn shows_row_labels(header: &TextLine, first_row: &TextLine) -> bool {
    let is_quoted_alone = first_row.text.starts_with('"')
        && (first_row.text.matches('"').count() == 2 || first_row.text.starts_with("\"1\""));
    is_quoted_alone || (header.text.starts_with(' ') && first_row.text.starts_with("0 "))
}

/// Joins `time`, `(s)` into one cell again, if there are more cells than columns.
fn with_units_attached(cells: &[&str], width: usize) -> Vec<String> {
    let mut joined: Vec<String> = Vec::new();
    let mut is_open = false;
    for cell in cells {
        let opens = cell.starts_with(['(', '[']);
        match joined.last_mut().filter(|_| cells.len() > width && (opens || is_open)) {
            Some(name) => *name += &format!(" {cell}"),
            None => joined.push(cell.to_string()),
        }
        is_open = (is_open || cell.contains(['(', '['])) && !cell.ends_with([')', ']']);
    }
    joined
}

/// Names given one to a line, as in `# Column 2: flux`.
fn column_descriptions(above: &[TextLine], width: usize) -> Option<Vec<ColumnHeading>> {
    let description = |line: &TextLine| {
        let text = line.content().trim();
        let start = text.find(|letter: char| letter.is_ascii_digit())?;
        let lead = text[..start].trim_end_matches([' ', '.', '#']).to_lowercase();
        let name = text[start..].trim_start_matches(|letter: char| letter.is_ascii_digit());
        let position: usize = text[start..text.len() - name.len()].parse().ok()?;
        let name = name.trim_start_matches([' ', '\t', ':', '=', '.', ')', '-']);
        let is_description =
            matches!(lead.as_str(), "col" | "column") || (lead.is_empty() && line.is_comment);
        (is_description && name.starts_with(char::is_alphabetic))
            .then(|| (position, ColumnHeading::new(name)))
    };
    let (positions, headings): (Vec<_>, _) = above.iter().filter_map(description).unzip();
    positions.into_iter().eq(1..=width).then_some(headings)
}
