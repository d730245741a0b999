//! Showing things while a cell runs.

use std::sync::{Mutex, PoisonError};

use super::page::{Page, Rendered};
use crate::text::{DisplaySlot, in_notebook};

/// What this cell has shown under plain evcxr, which keeps only the last block that it is given.
static SHOWN: Mutex<Vec<Rendered>> = Mutex::new(Vec::new());

/// Shows a figure, a result, a table or the like at once, without waiting for the cell to end.
///
/// Under plain evcxr everything appears when the cell ends, unless the cell has a last value, which
/// may take its place. Outside a notebook the text is printed.
///
/// ```
/// use autofit::prelude::*;
///
/// let x = Array1::linspace(0.0, 6.0, 100);
/// show(Figure::new().line(&x, &x.sin()));
///
/// let status = show(Page::new().text("Starting"));
/// for step in 1..=3 {
///     status.update(Page::new().text(format!("Step {step} of 3")));
/// }
/// ```
pub fn show(item: impl Into<Page>) -> LiveDisplay {
    let display = LiveDisplay::new();
    display.show(&item.into());
    display
}

/// The place where [`show`] put something, which you can update later. It can be kept by an
/// analysis, and used from any thread. [`show`] has an example.
#[derive(Clone, Debug)]
pub struct LiveDisplay(Place);

#[derive(Clone, Debug)]
enum Place {
    Launcher(DisplaySlot),
    /// An index into `SHOWN`.
    Kernel(usize),
    Terminal,
}

impl LiveDisplay {
    fn new() -> Self {
        Self(match DisplaySlot::new() {
            Some(slot) => Place::Launcher(slot),
            None if in_notebook() => {
                let mut shown = SHOWN.lock().unwrap_or_else(PoisonError::into_inner);
                shown.push(Rendered::default());
                Place::Kernel(shown.len() - 1)
            }
            None => Place::Terminal,
        })
    }

    /// Replaces what is shown there. A saved notebook holds only the last.
    pub fn update(&self, item: impl Into<Page>) {
        self.show(&item.into());
    }

    /// Adds nothing, so that a cell may end with `show(..)`.
    pub fn evcxr_display(&self) {}

    fn show(&self, page: &Page) {
        match self.0 {
            Place::Launcher(slot) => {
                let Rendered { html, plain } = page.render();
                slot.show(&html, &plain);
            }
            Place::Kernel(index) => {
                let rendered = page.render();
                let mut shown = SHOWN.lock().unwrap_or_else(PoisonError::into_inner);
                // A place from an earlier cell is not in this cell's list.
                let length = shown.len().max(index + 1);
                shown.resize_with(length, Rendered::default);
                shown[index] = rendered;
                let html = shown.iter().map(|item| item.html.as_str()).collect();
                let plain = itertools::join(shown.iter().map(|item| &item.plain), "\n");
                Rendered { html, plain }.emit();
            }
            Place::Terminal => println!("{}", page.to_string().trim_end()),
        }
    }
}
