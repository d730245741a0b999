//! Datasets and images, inline.

use super::Page;
use crate::data::{Dataset, Image};

impl From<&Dataset> for Page {
    fn from(dataset: &Dataset) -> Self {
        Self::of_report(dataset.report()).with(dataset.plot())
    }
}

impl Dataset {
    /// Shows the columns that were taken, and a plot.
    pub fn evcxr_display(&self) {
        Page::from(self).evcxr_display();
    }
}

impl From<&Image> for Page {
    fn from(image: &Image) -> Self {
        Self::of_report(image.report()).with(image.plot())
    }
}

impl Image {
    /// Shows the range of the pixels, and a picture.
    pub fn evcxr_display(&self) {
        Page::from(self).evcxr_display();
    }
}
