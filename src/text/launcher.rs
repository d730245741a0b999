//! Displays that the notebook's launcher shows at once, and can replace.
//!
//! Each travels as a printed line, which keeps it in order with the cell's other output. The line
//! starts with a random marker that the launcher chose, so no text of the user's is taken for one.

use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::sync::LazyLock;

use serde_json::json;

use super::in_notebook;

/// A program that a cell starts inherits the marker, but its output may well go elsewhere.
static MARKER: LazyLock<Option<String>> =
    LazyLock::new(|| std::env::var("AUTOFIT_DISPLAY_MARKER").ok().filter(|_| in_notebook()));

/// A place in a cell's output. It appears when something is first shown in it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DisplaySlot {
    marker: &'static str,
    id: u64,
}

impl DisplaySlot {
    /// `None` unless the launcher is listening.
    pub fn new() -> Option<Self> {
        // Not a counter, since statics start again in each cell.
        Some(Self { marker: MARKER.as_deref()?, id: RandomState::new().hash_one(0) })
    }

    pub fn show(&self, html: &str, plain: &str) {
        let message = json!({ "id": format!("{:x}", self.id), "html": html, "plain": plain });
        // JSON's own escape hides the kernel's markers from it, and leaves the text unchanged.
        let line = message.to_string().replace("EVCXR_", r"EVCXR\u005f");
        // The kernel may drop a cell's last line, so a bare marker follows, which shows nothing.
        let _ = writeln!(std::io::stdout().lock(), "{0}{line}\n{0}", self.marker);
    }
}
