//! Figures inline.

use super::{html, output};
use crate::error::{Error, Result};
use crate::plot::Figure;
use crate::text::Report;

impl Figure {
    /// Shows the figure in a notebook as a PNG, or says why it cannot be drawn.
    pub fn evcxr_display(&self) {
        if let Err(error) = self.show() {
            output::show(&failure(&error));
        }
    }

    /// Only HTML can ask for two pixels in the place of one, and only a bare PNG shows everywhere.
    fn show(&self) -> Result<()> {
        let (image, description) = (self.inline()?, format!("{self:?}"));
        evcxr_runtime::mime_type("image/png").bytes(&image.plain_png()?);
        output::emit("text/html", &html::image(&image, &description));
        output::emit("text/plain", &description);
        Ok(())
    }
}

pub(super) fn failure(error: &Error) -> Report {
    let mut report = Report::default();
    report.warning(format!("The figure cannot be drawn: {error}"));
    report
}
