//! Hands rich output to the kernel.

use super::html;
use crate::text::Report;

/// Shows a report as HTML, with its plain text for front ends that have no HTML.
pub(super) fn show(report: &Report) {
    emit("text/html", &html::report(report));
    emit("text/plain", &report.to_string());
}

pub(super) fn emit(mime_type: &str, content: &str) {
    evcxr_runtime::mime_type(mime_type).text(crate::text::defused(content.trim_end()));
}
