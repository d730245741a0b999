//! Results of fits, inline.

use super::Page;
use super::output;
use crate::fit::FitResult;

impl<T> FitResult<T> {
    /// Shows the warnings, the estimates and the facts of the run in a notebook.
    pub fn evcxr_display(&self) {
        output::show(&self.report());
    }
}

impl<T> From<&FitResult<T>> for Page {
    fn from(result: &FitResult<T>) -> Self {
        Self::of_report(result.report())
    }
}
