//! Shows that work is going on: a bar in a terminal, a few whole lines anywhere else.

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use kdam::{Bar, BarBuilder, BarExt};

use crate::text::{defused, duration};

/// Work that ends sooner shows nothing.
const FIRST_REPORT: Duration = Duration::from_secs(1);
const BAR_INTERVAL: Duration = Duration::from_millis(100);
const LONGEST_INTERVAL: Duration = Duration::from_secs(600);

pub(crate) struct Reporter {
    title: String,
    began: Instant,
    /// `None` when quiet.
    next: Option<Instant>,
    has_shown: bool,
    bar: Option<Bar>,
}

impl Reporter {
    pub fn new(title: String, quiet: bool) -> Self {
        let began = Instant::now();
        let next = (!quiet).then_some(began + FIRST_REPORT);
        let title = title.replace(char::is_control, " ");
        Self { title, began, next, has_shown: false, bar: None }
    }

    pub fn is_due(&self, now: Instant) -> bool {
        self.next.is_some_and(|next| now >= next)
    }

    pub fn show(&mut self, fraction: f64, status: &str) {
        if !self.has_shown && !in_notebook() && std::io::stderr().is_terminal() {
            let bar = BarBuilder::default().total(100).unit("%").desc(&self.title);
            self.bar = bar.mininterval(0.0).miniters(0usize).build().ok();
        }
        self.has_shown = true;
        let (percent, elapsed) =
            ((100.0 * fraction).clamp(0.0, 99.0) as usize, self.began.elapsed());
        let interval =
            if self.bar.is_some() { BAR_INTERVAL } else { elapsed.min(LONGEST_INTERVAL) };
        self.next = Some(Instant::now() + interval);
        self.draw(percent, status);
    }

    pub fn finish(mut self, status: &str) {
        if self.has_shown {
            self.draw(100, status);
        }
    }

    fn draw(&mut self, percent: usize, status: &str) {
        let Some(bar) = &mut self.bar else {
            let elapsed = duration(self.began.elapsed());
            return announce(&format!("{}: {percent}% after {elapsed}, {status}", self.title));
        };
        bar.set_postfix(status);
        bar.counter = percent;
        // A closed terminal is no reason to stop a fit.
        let _ = bar.refresh();
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        if self.bar.is_some() {
            let _ = writeln!(std::io::stderr());
        }
    }
}

/// Prints a line where it will be seen: in a notebook's cell, or else on standard error.
pub(crate) fn announce(line: &str) {
    let _ = if in_notebook() {
        writeln!(std::io::stdout(), "{}", defused(line))
    } else {
        writeln!(std::io::stderr(), "{line}")
    };
}

fn in_notebook() -> bool {
    std::env::var_os("EVCXR_IS_RUNTIME").is_some()
}
