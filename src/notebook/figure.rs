//! Figures inline.

use super::output;
use crate::error::Error;
use crate::plot::Figure;
use crate::text::Report;

impl Figure {
    /// Shows the figure in a notebook as a PNG, or says why it cannot be drawn.
    pub fn evcxr_display(&self) {
        match self.inline() {
            Ok(image) => {
                evcxr_runtime::mime_type("image/png").bytes(&image.png);
                output::emit("text/plain", &format!("{self:?}"));
            }
            Err(error) => output::show(&failure(&error)),
        }
    }
}

pub(super) fn failure(error: &Error) -> Report {
    let mut report = Report::default();
    report.warning(format!("The figure cannot be drawn: {error}"));
    report
}
