//! Makes a figure from finished images.

use crate::plot::contact_sheet::ContactSheet;
use crate::plot::figure::{Figure, FigureContent};
use crate::plot::render::Bitmap;

impl Figure {
    /// Each row has a label and an image, or a gap, for each column. Labels are shown as typed.
    pub(crate) fn contact_sheet(
        column_labels: Vec<String>,
        rows: Vec<(String, Vec<Option<Bitmap>>)>,
    ) -> Self {
        Self::from_content(Ok(FigureContent::ContactSheet(ContactSheet::new(column_labels, rows))))
    }
}
