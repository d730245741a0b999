//! Batches, grids, joint fits and comparisons, inline.

use super::stored::shown_as_report;
use super::{Page, output};
use crate::workflow::{Batch, Comparison, EpResult, GridResult, Joint};

shown_as_report!(Comparison, EpResult, Joint);

impl<T> Batch<T> {
    /// Shows how the fits ended, and the first few of them, in a notebook.
    pub fn evcxr_display(&self) {
        output::show(&self.report());
    }
}

impl<T> From<&Batch<T>> for Page {
    fn from(batch: &Batch<T>) -> Self {
        Self::of_report(batch.report())
    }
}

impl<T> GridResult<T> {
    /// Shows the best cells and the map in a notebook.
    pub fn evcxr_display(&self) {
        Page::from(self).evcxr_display();
    }
}

impl<T> From<&GridResult<T>> for Page {
    fn from(grid: &GridResult<T>) -> Self {
        Self::of_report(grid.report()).with(grid.plot())
    }
}
