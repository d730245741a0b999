//! Makes a figure from finished images.

use crate::plot::contact_sheet::ContactSheet;
use crate::plot::figure::{Figure, FigureContent};
use crate::plot::render::Bitmap;
use crate::plot::text::escape_tex;

impl Figure {
    /// Each row has a label and an image, or a gap, for each column. Labels are shown as typed.
    pub(crate) fn contact_sheet(
        column_labels: Vec<String>,
        rows: Vec<(String, Vec<Option<Bitmap>>)>,
    ) -> Self {
        // A single column is wrapped into a grid, so its heading stands over the whole sheet.
        let title = match &column_labels[..] {
            [heading] if !heading.is_empty() => Some(escape_tex(heading)),
            _ => None,
        };
        let sheet = FigureContent::ContactSheet(ContactSheet::new(column_labels, rows));
        title.into_iter().fold(Self::from_content(Ok(sheet)), Self::title)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_single_column_keeps_its_heading() {
        let rows = vec![("star".into(), vec![Some(Bitmap::new(1, vec![[0; 3]]))])];
        let svg = Figure::contact_sheet(vec!["Widths".into()], rows).to_svg().unwrap();
        assert!(svg.contains("Widths") && svg.contains("star"));
    }
}
