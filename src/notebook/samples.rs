//! Samples, summaries and estimates in a notebook.

use super::output::{emit, show};
use crate::samples::{Estimate, Samples, SamplesSummary};

impl<T> Samples<T> {
    /// Shows the table of estimates in a notebook.
    pub fn evcxr_display(&self) {
        show(&self.full_report());
    }
}

impl<T> SamplesSummary<T> {
    /// Shows the table of estimates in a notebook.
    pub fn evcxr_display(&self) {
        show(&self.report());
    }
}

impl Estimate {
    /// Shows the value and its errors in a notebook.
    pub fn evcxr_display(&self) {
        emit("text/plain", &self.to_string());
    }
}
