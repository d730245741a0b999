//! Cells of text, and how cells are quoted in messages.

use itertools::Itertools;

/// Strings that share one buffer, to keep memory near the size of their file.
#[derive(Clone, Debug, Default)]
pub(in crate::data) struct Texts {
    buffer: String,
    ends: Vec<usize>,
}

impl Texts {
    pub fn push(&mut self, text: &str) {
        self.buffer.push_str(text);
        self.ends.push(self.buffer.len());
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, index: usize) -> &str {
        let start = index.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        &self.buffer[start..self.ends[index]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }
}

impl<S: AsRef<str>> FromIterator<S> for Texts {
    fn from_iter<I: IntoIterator<Item = S>>(cells: I) -> Self {
        let mut texts = Self::default();
        cells.into_iter().for_each(|cell| texts.push(cell.as_ref()));
        texts
    }
}

/// The shortest text that reads back as the same number. It is empty for NaN.
pub(in crate::data) fn number_text(value: f64) -> String {
    if value.is_nan() { String::new() } else { format!("{value:?}").trim_end_matches(".0").into() }
}

/// The start of some text, in quotes.
pub(in crate::data) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The first few items, and a count of the rest.
pub(in crate::data) fn listed(mut items: impl ExactSizeIterator<Item = String>) -> String {
    let shown = items.by_ref().take(8).join("; ");
    match items.len() {
        0 => shown,
        more => format!("{shown}; and {more} more"),
    }
}

/// Whether text that is no number is probably meant as a quantity: `1.5V`, `~3`, `2020-01-31`.
pub(in crate::data) fn resembles_number(cell: &str) -> bool {
    cell.chars().find(|letter| letter.is_alphanumeric()).is_some_and(char::is_numeric)
}
