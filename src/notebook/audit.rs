//! Audits in a notebook.

use super::output;
use crate::fit::Audit;

impl Audit {
    /// Shows the verdict inline in a notebook.
    pub fn evcxr_display(&self) {
        output::show(&self.report());
    }
}
