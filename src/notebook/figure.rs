//! Figures inline.

use super::kernel::emit;
use super::page::{Page, failure_report};
use crate::error::Result;
use crate::plot::Figure;

impl Figure {
    /// Shows the figure in a notebook as a PNG, or says why it cannot be drawn.
    pub fn evcxr_display(&self) {
        if let Err(error) = self.show() {
            Page::from_report(failure_report(&error)).evcxr_display();
        }
    }

    /// Emits both HTML, which can show a high-density image, and a bare PNG, which all viewers
    /// show.
    fn show(&self) -> Result<()> {
        let (image, description) = (self.inline()?, format!("{self:?}"));
        evcxr_runtime::mime_type("image/png").bytes(&image.low_resolution_png()?);
        emit("text/html", &image.html(&description));
        emit("text/plain", &description);
        Ok(())
    }
}
