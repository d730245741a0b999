//! `evcxr_display` for every type that shows inline.

mod figure;
mod html;
mod inline;
mod page;

pub use page::Page;

/// Hands one block of rich output to the kernel.
fn emit(mime_type: &str, content: &str) {
    evcxr_runtime::mime_type(mime_type).text(crate::text::defused(content.trim_end()));
}
