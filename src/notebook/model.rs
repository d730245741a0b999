//! Models in a notebook.

use super::Page;
use super::output::show;
use crate::{Instance, Model};

impl<T> Model<T> {
    /// Shows the model as a table. The kernel calls this when a cell ends with a model.
    pub fn evcxr_display(&self) {
        show(&self.report());
    }
}

impl Instance {
    /// Shows the values as a table. The kernel calls this when a cell ends with an instance.
    pub fn evcxr_display(&self) {
        show(&self.report());
    }
}

impl<T> From<&Model<T>> for Page {
    fn from(model: &Model<T>) -> Self {
        Self::of_report(model.report())
    }
}

impl From<&Instance> for Page {
    fn from(instance: &Instance) -> Self {
        Self::of_report(instance.report())
    }
}
