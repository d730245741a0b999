//! Several figures and tables in one cell.

use std::fmt;

use super::html;
use super::kernel::emit;
use crate::error::Error;
use crate::plot::Figure;
use crate::text::{Report, Topic};

/// Figures, tables and text that are shown together, as the last value of a cell or by
/// [`show`](crate::show).
///
/// Whatever shows inline can be an item. Figures that follow one another stand side by side where
/// there is room.
///
/// ```
/// use autofit::prelude::*;
///
/// let squares = Figure::new().points([1.0, 2.0, 3.0], [1.0, 4.0, 9.0]);
/// let page = Page::new().heading("Squares").with(&squares).with(squares.log_y());
/// assert!(page.to_string().starts_with("Squares"));
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "a page shows only when it is the last value of a cell, or is given to `show`"]
pub struct Page {
    items: Vec<Item>,
}

#[derive(Clone, Debug)]
enum Item {
    Report(Report),
    Figure(Figure),
}

impl Page {
    /// An empty page.
    pub fn new() -> Self {
        Self::default()
    }

    pub(super) fn from_report(report: Report) -> Self {
        Self { items: vec![Item::Report(report)] }
    }

    /// Adds a figure, a model, a result, a table or the like, by value or by reference.
    pub fn with(mut self, item: impl Into<Page>) -> Self {
        self.items.extend(item.into().items);
        self
    }

    /// Adds a heading.
    pub fn heading(self, text: impl Into<String>) -> Self {
        self.with(Self::from_report(Report::titled(text)))
    }

    /// Adds a paragraph of plain text.
    pub fn text(self, text: impl Into<String>) -> Self {
        let mut report = Report::default();
        report.paragraph(text);
        self.with(Self::from_report(report))
    }

    /// Shows the page in a notebook.
    pub fn evcxr_display(&self) {
        self.render().emit();
    }

    /// Spares a cell from compiling the code that drops every kind of figure.
    #[inline(never)]
    pub(super) fn display_and_drop(self) {
        self.evcxr_display();
    }

    pub(super) fn render(&self) -> Rendered {
        let (mut markup, mut plain) = (String::new(), Vec::new());
        let mut push = |item: &Item, html: String| {
            markup += &html;
            plain.push(item.to_string());
        };
        for item in &self.items {
            match item {
                Item::Report(report) => push(item, html::report(report)),
                Item::Figure(figure) => match figure.html() {
                    Ok(image) => push(item, image),
                    Err(error) => {
                        let report = failure_report(&error);
                        push(&Item::Report(report.clone()), html::report(&report));
                    }
                },
            }
        }
        Rendered { html: format!("<div>{markup}</div>"), plain: plain.join("\n") }
    }
}

#[derive(Default)]
pub(super) struct Rendered {
    pub html: String,
    pub plain: String,
}

impl Rendered {
    pub fn emit(&self) {
        emit("text/html", &self.html);
        emit("text/plain", &self.plain);
    }
}

pub(super) fn failure_report(error: &Error) -> Report {
    let mut report = Report::default();
    report.warning(Topic::NotDrawn.warning(format!("The figure cannot be drawn: {error}")));
    report
}

impl From<Figure> for Page {
    fn from(figure: Figure) -> Self {
        Self { items: vec![Item::Figure(figure)] }
    }
}

impl From<&Figure> for Page {
    fn from(figure: &Figure) -> Self {
        figure.clone().into()
    }
}

impl<Entry: Into<Page>> FromIterator<Entry> for Page {
    fn from_iter<I: IntoIterator<Item = Entry>>(items: I) -> Self {
        items.into_iter().fold(Self::new(), Self::with)
    }
}

impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Report(report) => report.fmt(f),
            Self::Figure(figure) => writeln!(f, "[{figure:?}]"),
        }
    }
}

/// The text and tables, with a line for each figure.
impl fmt::Display for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&itertools::join(&self.items, "\n"))
    }
}
