//! Figures inline.

use super::{Page, emit, html};
use crate::error::{Error, Result};
use crate::plot::Figure;
use crate::text::Report;

impl Figure {
    /// Shows the figure in a notebook as a PNG, or says why it cannot be drawn.
    pub fn evcxr_display(&self) {
        if let Err(error) = self.show() {
            Page::of_report(failure(&error)).evcxr_display();
        }
    }

    /// Only HTML can ask for two pixels in the place of one, and only a bare PNG shows everywhere.
    fn show(&self) -> Result<()> {
        let (image, description) = (self.inline()?, format!("{self:?}"));
        evcxr_runtime::mime_type("image/png").bytes(&image.plain_png()?);
        emit("text/html", &html::image(&image, &description));
        emit("text/plain", &description);
        Ok(())
    }
}

pub(super) fn failure(error: &Error) -> Report {
    let mut report = Report::default();
    report.warning(format!("The figure cannot be drawn: {error}"));
    report
}
