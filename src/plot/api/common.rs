//! The options that every kind of figure shares.

use super::arguments::require;
use crate::error::Error;
use crate::plot::colour::Colour;
use crate::plot::figure::{Content, Figure};
use crate::plot::style::Look;

impl Figure {
    /// A title above the whole figure.
    pub fn title(self, text: impl Into<String>) -> Self {
        Self { title: Some(text.into()), ..self }
    }

    /// The size on paper. Text keeps its size in points unless the panels leave it no room.
    pub fn size_inches(self, width: f64, height: f64) -> Self {
        let holds = [width, height].iter().all(|side| (0.5..=100.0).contains(side));
        let complaint = format!("each side must be 0.5 to 100 inches, not {width} × {height}");
        Self { inches: Some([width, height]), ..self }.requiring("size_inches", holds, complaint)
    }

    /// Pixels to an inch. The default is 192, or down to 120 for a very large figure.
    pub fn dpi(self, dpi: u32) -> Self {
        let complaint = format!("the resolution must be 30 to 2400, not {dpi}");
        let holds = (30..=2400).contains(&dpi);
        Self { dpi: Some(dpi.into()), ..self }.requiring("dpi", holds, complaint)
    }

    /// The colours to use in turn, in place of the colour-blind-safe default: each is `"#rrggbb"`,
    /// or blue, red, green, purple, orange, sky, black or grey.
    pub fn colours(mut self, colours: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let colours = colours.into_iter().map(|name| Colour::parse(name.as_ref())).collect();
        let outcome = match colours {
            Ok(colours) if Vec::is_empty(&colours) => Err(Error::plot("give at least one colour")),
            colours => colours.map(|colours| self.palette = colours),
        };
        self.edit("colours", |content| {
            (!matches!(content, Content::Contacts(_))).then_some(outcome)
        })
    }

    /// Names the last series or result that was added, in the legend.
    pub fn named(self, name: impl Into<String>) -> Self {
        let name = Some(name.into());
        self.restyle("named", |look| Look { name, ..look })
    }

    /// Colours the last series or result that was added. See [`colours`](Self::colours).
    pub fn colour(self, colour: &str) -> Self {
        match Colour::parse(colour) {
            Ok(colour) => self.restyle("colour", |look| Look { colour: Some(colour), ..look }),
            Err(error) => self.after("colour", Some(Err(error))),
        }
    }

    /// Dashes the last line that was added, or draws the last result as dashed outlines.
    pub fn dashed(self) -> Self {
        let is_line =
            !matches!(&self.content, Ok(Content::Chart(chart)) if !chart.ends_with_line());
        self.requiring("dashed", is_line, "it must follow a line".into())
            .restyle("dashed", |look| Look { dashed: true, ..look })
    }

    fn restyle(self, option: &str, change: impl FnOnce(Look) -> Look) -> Self {
        self.edit(option, |content| {
            let look = match content {
                Content::Chart(chart) => chart.last_look(),
                Content::Samples(plot) => Ok(plot.last_look()?),
                Content::Contacts(_) => return None,
            };
            Some(look.map(|look| *look = change(std::mem::take(look))))
        })
    }

    fn requiring(self, option: &str, holds: bool, complaint: String) -> Self {
        self.after(option, Some(require(holds, complaint)))
    }
}
