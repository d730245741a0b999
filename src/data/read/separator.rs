//! From lines to cells.
//!
//! The `csv` crate reads one dialect from the first byte to the last. Here a preamble, a header
//! and the rows may each have their own, and columns may lie between runs of spaces.

use itertools::Itertools;

use super::date_cell::DateCell;
use super::lines::TextLine;
use super::number::is_quantity;

/// The character between cells. A space stands for any run of spaces and tabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Separator(pub char);

impl Separator {
    pub const TAB: Self = Self('\t');
    pub const SEMICOLON: Self = Self(';');
    pub const COMMA: Self = Self(',');
    pub const SPACE: Self = Self(' ');
    /// In order of preference, where two explain a file equally well.
    pub const USUAL: [Self; 5] = [Self::TAB, Self::SEMICOLON, Self::COMMA, Self('|'), Self::SPACE];

    fn matches(self, letter: char) -> bool {
        letter == self.0 || (self == Self::SPACE && letter == '\t')
    }

    /// The cells of a line, trimmed and out of their quotes.
    pub fn split(self, line: &str) -> Vec<&str> {
        let is_space = self == Self::SPACE;
        let is_padding = |letter: char| letter.is_whitespace() && !self.matches(letter);
        let mut cells = Vec::new();
        let mut rest = Some(if is_space { line.trim() } else { line });
        while let Some(text) = rest {
            let text =
                if is_space { text.trim_start() } else { text.trim_start_matches(is_padding) };
            let enclosed = quoted(text)
                .map(|(cell, after)| (cell, after.trim_start_matches(is_padding)))
                .filter(|(_, after)| after.chars().next().is_none_or(|next| self.matches(next)));
            let (cell, after) = enclosed.unwrap_or_else(|| {
                text.split_at(text.find(|letter| self.matches(letter)).unwrap_or(text.len()))
            });
            cells.push(cell.trim());
            rest = after.strip_prefix(|letter| self.matches(letter));
        }
        cells
    }

    /// The separator that a first line of `sep=;` declares for Excel.
    pub fn declared(first: &TextLine) -> Option<Self> {
        let mut declared = first.text.trim_matches('"').strip_prefix("sep=")?.chars();
        declared.next().filter(|_| declared.next().is_none()).map(Self)
    }

    /// The separator that best splits the last rows into numbers. The last rows are used because a
    /// preamble can be longer than its table.
    pub fn detect(rows: &[TextLine]) -> Self {
        let last: Vec<_> = (rows.iter().rev())
            .skip_while(|row| !row.has_digit())
            .take_while(|row| row.has_digit())
            .take(20)
            .collect();
        let score = |separator: Self| {
            let scores = last.iter().rev().map(|row| separator.score(row.text));
            scores.fold(0.0, |older, score| 0.8 * older + score)
        };
        let divides = |separator: &Self| last.iter().any(|row| separator.split(row.text).len() > 1);
        let best =
            (Self::USUAL.into_iter().filter(|usual| *usual == Self::SPACE || divides(usual)))
                .map(|separator| (separator, score(separator)))
                .reduce(|best, next| if next.1 > best.1 { next } else { best })
                .map_or(Self::SPACE, |(separator, _)| separator);
        let is_even =
            |separator: Self| last.iter().map(|row| separator.split(row.text).len()).all_equal();
        let splits_every_row = |separator: &Self| {
            let is_split =
                |row: &&TextLine| row.text.trim().trim_end_matches(';').contains(separator.0);
            is_even(*separator) && last.iter().all(is_split)
        };
        match best {
            // Tabs that only line columns up come in varying numbers.
            Self::TAB if !is_even(best) && is_even(Self::SPACE) => Self::SPACE,
            // The space in `star 12` or `1 234` is not a separator if every row has another one.
            Self::SPACE => {
                // A comma may be a decimal mark, but not beside a letter.
                let parts_words = last.iter().all(|row| has_comma_by_letter(row.text));
                let others = [Self::TAB, Self::SEMICOLON].into_iter();
                others
                    .chain(parts_words.then_some(Self::COMMA))
                    .find(splits_every_row)
                    .unwrap_or(best)
            }
            _ => best,
        }
    }

    /// Scores this separator on a line: up for each number or date, and down for each cell in which a digit
    /// still touches a usual separator.
    fn score(self, line: &str) -> f64 {
        let is_separator = |byte: u8| Self::USUAL.contains(&Self(byte.into()));
        let has_unsplit_number = |cell: &str| {
            cell.as_bytes().windows(2).any(|pair| {
                (pair[0].is_ascii_digit() && is_separator(pair[1]))
                    || (is_separator(pair[0]) && pair[1].is_ascii_digit())
            })
        };
        let score = |cell: &&str| {
            if is_quantity(cell) || DateCell::parse(cell).is_some() {
                1.0
            } else {
                -0.75 * f64::from(has_unsplit_number(cell))
            }
        };
        self.split(line).iter().map(score).sum()
    }
}

fn has_comma_by_letter(line: &str) -> bool {
    let is_wordy = |letter: char| letter.is_alphabetic() || letter == '"';
    let mut pairs = line.chars().tuple_windows();
    pairs.any(|(one, next)| (one == ',' && is_wordy(next)) || (is_wordy(one) && next == ','))
}

/// What a leading quote encloses, and what follows its closing quote.
fn quoted(text: &str) -> Option<(&str, &str)> {
    let quote = text.chars().next().filter(|first| matches!(first, '"' | '\''))?;
    let inner = &text[1..];
    let mut end = inner.find(quote)?;
    // A doubled quote is part of the cell.
    while inner[end + 1..].starts_with(quote) {
        end += 2 + inner[end + 2..].find(quote)?;
    }
    Some((&inner[..end], &inner[end + 1..]))
}

/// The ways to split a text into cells, the likeliest first.
pub(super) fn possible_splits(text: &str, separator: Separator) -> Vec<Vec<&str>> {
    let between_wide_gaps = text.split("  ").map(str::trim).filter(|cell| !cell.is_empty());
    let separators = [separator].into_iter().chain(Separator::USUAL);
    (separators.map(|separator| separator.split(text.trim())))
        .chain([between_wide_gaps.collect(), separator.split(text)])
        .collect()
}
