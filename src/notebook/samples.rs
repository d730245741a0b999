//! Samples, summaries and estimates in a notebook.

use super::Page;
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

impl<T> From<&Samples<T>> for Page {
    fn from(samples: &Samples<T>) -> Self {
        Self::of_report(samples.full_report())
    }
}

impl<T> From<&SamplesSummary<T>> for Page {
    fn from(summary: &SamplesSummary<T>) -> Self {
        Self::of_report(summary.report())
    }
}

impl From<&Estimate> for Page {
    fn from(estimate: &Estimate) -> Self {
        Self::new().text(estimate.to_string())
    }
}
