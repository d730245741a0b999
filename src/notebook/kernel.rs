//! Output to the evcxr kernel.

/// Hands one block of rich output to the kernel.
pub(super) fn emit(mime_type: &str, content: &str) {
    evcxr_runtime::mime_type(mime_type).text(crate::text::escape_evcxr_markers(content.trim_end()));
}
