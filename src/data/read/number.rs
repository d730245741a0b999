//! One cell as a number.

use crate::data::table::Limit;

/// The character before the decimals. The other of the two may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    pub fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    pub fn symbol(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    pub fn name(self) -> &'static str {
        if self == Self::Point { "point" } else { "comma" }
    }
}

/// The minus sign, and the dashes that word processors put in its place.
const MINUS_SIGNS: [char; 5] = ['\u{2212}', '\u{2013}', '\u{2010}', '\u{2011}', '\u{FF0D}'];
/// No-break and thin spaces, and apostrophes: these can only group thousands.
const THOUSANDS_SEPARATORS: [char; 5] = ['\u{A0}', '\u{202F}', '\u{2009}', '\'', '\u{2019}'];

/// Whether the cell says that there is no value.
pub(super) fn is_missing(cell: &str) -> bool {
    const MARKERS: [&str; 16] = [
        "", "nan", "-nan", "na", "n/a", "n.a.", "<na>", "nat", "null", "none", "missing", "\\N",
        "\u{2013}", "\u{2014}", "\u{2026}", "?",
    ];
    // Fortran writes stars for a number that does not fit.
    let is_strokes =
        || [b'-', b'.', b'*'].iter().any(|mark| cell.bytes().all(|byte| byte == *mark));
    MARKERS.iter().any(|marker| cell.eq_ignore_ascii_case(marker))
        || is_strokes()
        || is_spreadsheet_error(cell)
}

/// Whether the text starts with an error code such as `#N/A`, which must not be read as a comment.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    const ERRORS: [&str; 10] =
        ["N/A", "DIV/0!", "VALUE!", "REF!", "NAME?", "NUM!", "NULL!", "SPILL!", "NV", "WERT!"];
    text.strip_prefix('#').is_some_and(|rest| ERRORS.iter().any(|error| rest.starts_with(error)))
}

/// The cell's value with either decimal mark. It is for detecting the layout, not for final values.
pub(super) fn value_with_either_mark(cell: &str) -> Option<f64> {
    parse(cell, DecimalMark::Point).or_else(|| parse(cell, DecimalMark::Comma))
}

pub(super) fn is_number(cell: &str) -> bool {
    value_with_either_mark(cell).is_some()
}

/// Whether the cell is a number, or a limit such as `<1.8`.
pub(super) fn is_quantity(cell: &str) -> bool {
    is_number(Limit::split(cell).1)
}

/// The value of the cell, which may be infinite but is never NaN.
pub(super) fn parse(cell: &str, mark: DecimalMark) -> Option<f64> {
    if (mark == DecimalMark::Point || !cell.contains('.'))
        && let Ok(value) = cell.parse::<f64>()
    {
        return (!value.is_nan()).then_some(value);
    }
    if !cell.bytes().any(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let cell = cell.replace(MINUS_SIGNS, "-");
    let (sign, unsigned) = cell.split_at(usize::from(cell.starts_with(['+', '-'])));
    let (mantissa, exponent) = match unsigned.split_once(['e', 'E', 'd', 'D']) {
        Some((mantissa, exponent)) => (mantissa, Some(exponent)),
        None => (unsigned, None),
    };
    let (whole, decimals) = mantissa.split_once(mark.symbol()).unwrap_or((mantissa, "0"));
    let lacks_a_side = whole.is_empty() || decimals.is_empty();
    if !is_digits(decimals) || (lacks_a_side && (mark == DecimalMark::Comma || mantissa.len() < 2))
    {
        return None;
    }
    let whole = match whole.chars().find(|letter| !letter.is_ascii_digit()) {
        None if mantissa.is_empty() => return None,
        None => whole.into(),
        Some(_) if exponent.is_some() => return None,
        Some(thousands_separator) => ungrouped(whole, thousands_separator, mark)?,
    };
    format!("{sign}{whole}.{decimals}e{}", exponent.unwrap_or("0")).parse().ok()
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The digits of `12,345,678`, if they really are in threes.
fn ungrouped(whole: &str, thousands_separator: char, mark: DecimalMark) -> Option<String> {
    let mut groups = whole.split(thousands_separator);
    let first = groups.next()?;
    let is_valid = (thousands_separator == mark.other().symbol()
        || THOUSANDS_SEPARATORS.contains(&thousands_separator))
        && (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && is_digits(group));
    is_valid.then(|| whole.replace(thousands_separator, ""))
}
