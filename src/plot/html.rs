//! A figure as an HTML image.

use super::figure::{Figure, InlineImage};
use crate::error::Result;
use crate::text::escaped_markup;

impl Figure {
    pub(crate) fn html(&self) -> Result<String> {
        Ok(self.inline()?.html(&format!("{self:?}")))
    }
}

impl InlineImage {
    pub fn html(&self, description: &str) -> String {
        const STYLE: &str = "max-width:100%;height:auto;margin:.3em .6em .3em 0;vertical-align:top";
        let (width, description) = (self.width(), escaped_markup(description));
        let source = format!("data:image/png;base64,{}", base64::encode(&self.png));
        format!(r#"<img alt="{description}" width="{width}" style="{STYLE}" src="{source}">"#)
    }
}
