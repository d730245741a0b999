//! The options that every kind of figure shares.

use super::arguments::require;
use crate::error::Error;
use crate::plot::colour::Colour;
use crate::plot::figure::{Figure, FigureContent};
use crate::plot::style::SeriesStyle;

impl Figure {
    /// A title above the whole figure.
    pub fn title(self, text: impl Into<String>) -> Self {
        Self { title: Some(text.into()), ..self }
    }

    /// The size on paper. Text keeps its size in points unless the panels leave it no room.
    pub fn size_inches(self, width: f64, height: f64) -> Self {
        let is_valid = [width, height].iter().all(|side| (0.5..=100.0).contains(side));
        let message = format!("each side must be 0.5 to 100 inches, not {width} × {height}");
        Self { inches: Some([width, height]), ..self }.requiring("size_inches", is_valid, message)
    }

    /// Pixels to an inch. The default is 192, or down to 120 for a very large figure.
    pub fn dpi(self, dpi: u32) -> Self {
        let message = format!("the resolution must be 30 to 2400, not {dpi}");
        let is_valid = (30..=2400).contains(&dpi);
        Self { dpi: Some(dpi.into()), ..self }.requiring("dpi", is_valid, message)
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
            (!matches!(content, FigureContent::ContactSheet(_) | FigureContent::Plotters(_)))
                .then_some(outcome)
        })
    }

    /// Names the last series or result that was added, in the legend.
    pub fn named(self, name: impl Into<String>) -> Self {
        let name = Some(name.into());
        self.restyle("named", |style| SeriesStyle { name, ..style })
    }

    /// Colours the last series or result that was added. See [`colours`](Self::colours).
    pub fn colour(self, colour: &str) -> Self {
        match Colour::parse(colour) {
            Ok(colour) => {
                self.restyle("colour", |style| SeriesStyle { colour: Some(colour), ..style })
            }
            Err(error) => self.record_outcome("colour", Some(Err(error))),
        }
    }

    /// Dashes the last line that was added, or draws the last result as dashed outlines.
    pub fn dashed(self) -> Self {
        let is_line =
            !matches!(&self.content, Ok(FigureContent::Chart(chart)) if !chart.ends_with_line());
        self.requiring("dashed", is_line, "it must follow a line".into())
            .restyle("dashed", |style| SeriesStyle { dashed: true, ..style })
    }

    fn restyle(self, option: &str, change: impl FnOnce(SeriesStyle) -> SeriesStyle) -> Self {
        self.edit(option, |content| {
            let style = match content {
                FigureContent::Chart(chart) => chart.last_style(),
                FigureContent::Samples(plot) => Ok(plot.last_style()?),
                _ => return None,
            };
            Some(style.map(|style| *style = change(std::mem::take(style))))
        })
    }

    fn requiring(self, option: &str, is_valid: bool, message: String) -> Self {
        self.record_outcome(option, Some(require(is_valid, message)))
    }
}
