//! Text for people: tables, reports and numbers.

mod csv;
mod launcher;
mod number;
mod report;
mod table;
mod warning;

use std::io::Write;

pub(crate) use csv::{cell_text, csv_cell};
pub(crate) use launcher::DisplaySlot;
pub(crate) use number::{Rounded, compact, duration, grouped, limits, percent};
pub(crate) use report::{Report, ReportBlock};
pub(crate) use table::{Align, TextTable};
pub(crate) use warning::{Topic, WarningText, print_warnings};

/// Inserts an invisible character into `EVCXR_` markers, so that the kernel does not act on them.
pub(crate) fn escape_evcxr_markers(text: &str) -> String {
    text.replace("EVCXR_", "EVCXR\u{2060}_")
}

/// Prints a line where it will be seen: in a notebook's cell, or else on standard error.
pub(crate) fn print_line(line: &str) {
    let _ = if in_notebook() {
        writeln!(std::io::stdout(), "{}", escape_evcxr_markers(line))
    } else {
        writeln!(std::io::stderr(), "{line}")
    };
}

pub(crate) fn in_notebook() -> bool {
    std::env::var_os("EVCXR_IS_RUNTIME").is_some()
}

/// `a, b and c`. Items after the first `most` are counted: `a, b and 3 more`.
pub(crate) fn join_with_and(items: &[String], most: usize) -> String {
    match items {
        _ if items.len() > most => {
            format!("{} and {} more", items[..most].join(", "), items.len() - most)
        }
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        _ => items.concat(),
    }
}

/// Escapes text for HTML and SVG, in an element or an attribute.
pub(crate) fn escaped_markup(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// Escapes text for an element of a notebook's HTML.
pub(crate) fn escaped_html(text: &str) -> String {
    // Wrap each dollar sign in a span, so that MathJax does not take it to start a formula.
    escaped_markup(text).replace('$', "<span>$</span>")
}
