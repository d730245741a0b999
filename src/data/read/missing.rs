//! The marks for a missing value that a file declares, or that the user names.

use itertools::Itertools;

use super::number::value_with_either_mark;
use crate::data::table::is_usual_stand_in;

#[derive(Default)]
pub(super) struct MissingMarks<'a> {
    /// Each as it is written, and as a number if it is one.
    marks: Vec<(&'a str, Option<f64>)>,
}

impl<'a> MissingMarks<'a> {
    pub fn new(marks: impl Iterator<Item = &'a String>) -> Self {
        Self { marks: marks.map(|mark| (mark.trim(), value_with_either_mark(mark))).collect() }
    }

    pub fn matching_text(&self, cell: &str) -> Option<&'a str> {
        self.marks.iter().map(|(mark, _)| *mark).find(|mark| mark.eq_ignore_ascii_case(cell))
    }

    /// A file of 32-bit floats holds −99.99 only roughly.
    pub fn matching_number(&self, value: f64) -> Option<&'a str> {
        let is_it = |mark: f64| value == mark || value == f64::from(mark as f32);
        self.marks.iter().find(|(_, number)| number.is_some_and(is_it)).map(|(mark, _)| *mark)
    }
}

/// The numbers that remarks such as `Missing: -999` or `no data are shown as -99.99` declare.
///
/// In `missing: 12` the number is a count. So it must follow a phrase like `missing value =`, or
/// show two of three signs: it is a usual stand-in, it is negative, and it stands beside the phrase.
pub(super) fn declared_in<'a>(remarks: impl Iterator<Item = &'a str>) -> Vec<String> {
    const PHRASES: [&str; 8] =
        ["missing", "no data", "nodata", "fill value", "fillvalue", "null", "undef", "bad value"];
    const MOST: usize = 16;
    let is_among = |word: &str, list: &str| list.split(' ').contains(word);
    let is_mark = |&(first, before, word, after): &(&str, &str, &str, &str)| {
        let is_introduced = before == "fillvalue"
            || (is_among(first, "missing nodata fill null bad")
                && is_among(before, "value code flag"));
        let is_beside = PHRASES.contains(&before)
            || is_among(before, "data value values as by is are with")
            || is_among(after, "missing no means denotes indicates for");
        value_with_either_mark(word).is_some_and(|value| {
            let signs = [is_usual_stand_in(value), value < 0.0, is_beside];
            is_introduced || signs.iter().filter(|holds| **holds).count() > 1
        })
    };
    let in_remark = |remark: &str| {
        let remark = remark.to_lowercase().replace('_', " ");
        if !PHRASES.iter().any(|phrase| remark.contains(phrase)) {
            return Vec::new();
        }
        let words =
            remark.split(|letter: char| letter.is_whitespace() || "#:=,;()[]\"'".contains(letter));
        let words = words.map(|word| word.trim_end_matches('.')).filter(|word| !word.is_empty());
        let windows = ["", ""].into_iter().chain(words).chain([""]).tuple_windows();
        windows.filter(is_mark).take(MOST).map(|(_, _, word, _)| word.to_string()).collect()
    };
    remarks.flat_map(in_remark).unique().take(MOST).collect()
}
