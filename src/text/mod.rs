//! Text for people: tables, reports and numbers.

mod number;
mod report;
mod table;

pub(crate) use number::{Rounded, compact, duration, grouped, limits, percent};
pub(crate) use report::{Report, ReportBlock};
pub(crate) use table::{Align, TextTable};

/// Inserts an invisible character into `EVCXR_` markers, so that the kernel does not act on them.
pub(crate) fn escape_evcxr_markers(text: &str) -> String {
    text.replace("EVCXR_", "EVCXR\u{2060}_")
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
