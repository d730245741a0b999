//! From text to numbered lines.

use super::number::{is_number, is_spreadsheet_error};

#[derive(Clone, Copy, Debug)]
pub(super) struct TextLine<'a> {
    /// Counted from 1, as in an editor.
    pub number: usize,
    pub text: &'a str,
    pub is_comment: bool,
}

impl TextLine<'_> {
    /// The text after any comment marker.
    pub fn content(&self) -> &str {
        match self.is_comment {
            true => self.text.trim_start().trim_start_matches(['#', '%', '!', '/']),
            false => self.text,
        }
    }

    pub fn has_digit(&self) -> bool {
        self.text.bytes().any(|byte| byte.is_ascii_digit())
    }
}

/// The lines with content. Empty rows, horizontal rules and code fences are left out.
pub(super) fn lines(text: &str) -> Vec<TextLine<'_>> {
    let mut rest = text;
    let mut lines = Vec::new();
    let mut number = 1;
    while !rest.is_empty() {
        let (text, after, count) = next_record(rest);
        if !is_filler(text) {
            let is_comment = is_comment(text);
            let text = if is_comment { text } else { without_remark(text) };
            lines.push(TextLine { number, text, is_comment });
        }
        (rest, number) = (after, number + count);
    }
    lines
}

/// Every line as it is, with its number.
pub(super) fn numbered_lines(text: &str) -> impl Iterator<Item = (&str, usize)> + Clone {
    let step = |text| Some(text).filter(|text: &&str| !text.is_empty()).map(next_line);
    std::iter::successors(step(text), move |(_, rest)| step(rest)).map(|(line, _)| line).zip(1..)
}

pub(super) fn next_line(text: &str) -> (&str, &str) {
    match text.find(['\n', '\r']) {
        Some(end) if text[end..].starts_with("\r\n") => (&text[..end], &text[end + 2..]),
        Some(end) => (&text[..end], &text[end + 1..]),
        None => (text, ""),
    }
}

/// The next record, the text after it, and how many lines it spans, since a quoted cell may hold
/// line breaks. A record never extends over a row of numbers, so a stray quote cannot hide data.
fn next_record(text: &str) -> (&str, &str, usize) {
    const MAX_SPAN: usize = 20;
    let is_unbalanced = |line: &str| line.matches('"').count() % 2 == 1;
    let (first, after_first) = next_line(text);
    if is_unbalanced(first) && !is_comment(first) {
        let mut rest = after_first;
        for count in 2..=MAX_SPAN {
            let (line, after) = next_line(rest);
            if line.split('"').next().is_some_and(holds_a_number) {
                break;
            }
            if is_unbalanced(line) {
                return (&text[..text.len() - rest.len() + line.len()], after, count);
            }
            rest = after;
        }
    }
    (first, after_first, 1)
}

fn holds_a_number(text: &str) -> bool {
    text.split([',', ';', '\t', ' ', '|']).any(is_number)
}

fn is_filler(line: &str) -> bool {
    let is_empty = line.chars().all(|letter| letter.is_whitespace() || ",;|\"".contains(letter));
    let is_rule = || {
        line.chars().all(|letter| "#-=_*+|: \t".contains(letter))
            && ["---", "===", "___", "***"].iter().any(|stroke| line.contains(stroke))
    };
    is_empty || is_rule() || line.starts_with("```")
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start_matches(' ');
    (line.starts_with(['#', '%', '!']) || line.starts_with("//")) && !is_spreadsheet_error(line)
}

/// Cuts off the remark in `1.5 2.5  # cloudy`.
fn without_remark(line: &str) -> &str {
    let Some(start) = line.find('#') else { return line };
    let (before, remark) = line.split_at(start);
    let is_remark = (before.ends_with(' ') || (before.ends_with('\t') && remark.starts_with("# ")))
        && before.trim_end().ends_with(|last: char| last.is_ascii_digit())
        && !before.contains('"')
        && !is_spreadsheet_error(remark);
    if is_remark { before.trim_end() } else { line }
}
