//! Progress reports: a bar in a terminal, and a few whole lines anywhere else.

use std::io::{IsTerminal, Write};
use std::num::NonZeroU16;
use std::time::{Duration, Instant};

use kdam::Animation;

pub(crate) use crate::text::print_line;
use crate::text::{duration, in_notebook};

/// Work that finishes within this time shows no progress.
const FIRST_REPORT: Duration = Duration::from_secs(1);
const BAR_INTERVAL: Duration = Duration::from_millis(100);
const LONGEST_INTERVAL: Duration = Duration::from_secs(600);
/// The shortest and longest bar, in columns. With no room for the shortest, only the text is shown.
const BAR_LENGTHS: [usize; 2] = [5, 30];

pub(crate) struct ProgressReporter {
    title: String,
    began: Instant,
    /// `None` when quiet.
    next: Option<Instant>,
    has_shown: bool,
    has_bar: bool,
}

impl ProgressReporter {
    pub fn new(title: String, quiet: bool) -> Self {
        let began = Instant::now();
        let next = (!quiet).then_some(began + FIRST_REPORT);
        let title = title.replace(char::is_control, " ");
        Self { title, began, next, has_shown: false, has_bar: false }
    }

    pub fn is_due(&self, now: Instant) -> bool {
        self.next.is_some_and(|next| now >= next)
    }

    pub fn show(&mut self, fraction: f64, status: &str) {
        self.has_bar = !in_notebook() && std::io::stderr().is_terminal();
        self.has_shown = true;
        let (percent, elapsed) =
            ((100.0 * fraction).clamp(0.0, 99.0) as usize, self.began.elapsed());
        let interval = if self.has_bar { BAR_INTERVAL } else { elapsed.min(LONGEST_INTERVAL) };
        self.next = Some(Instant::now() + interval);
        self.draw(percent, status);
    }

    pub fn finish(self, status: &str) {
        if self.has_shown {
            self.draw(100, status);
        }
    }

    fn draw(&self, percent: usize, status: &str) {
        let elapsed = duration(self.began.elapsed());
        if !self.has_bar {
            return print_line(&format!("{}: {percent}% after {elapsed}, {status}", self.title));
        }
        let width = kdam::term::width().map_or(80, usize::from);
        let line = bar_line(&self.title, percent, &format!("{elapsed}, {status}"), width);
        // A closed terminal is no reason to stop a fit.
        let _ = std::io::stderr().write_all(format!("\r{line}").as_bytes());
    }
}

/// Pads the line to one column less than the terminal, so that it overwrites the previous line.
/// kdam's own line does not shrink to fit, and a line that wraps leaves a copy behind at every
/// redraw.
fn bar_line(title: &str, percent: usize, status: &str, terminal_width: usize) -> String {
    let width = terminal_width.saturating_sub(1);
    let head = format!("{}: {percent:>2}%", shortened(title, width / 2));
    // Two ends for the bar, and a space.
    let room = width.saturating_sub(head.chars().count() + status.chars().count() + 3);
    let length = if room < BAR_LENGTHS[0] { 0 } else { room.min(BAR_LENGTHS[1]) };
    let bar = NonZeroU16::new(length as u16).map_or(String::new(), |length| {
        Animation::Tqdm.fmt_render(length, percent as f32 / 100.0, &None)
    });
    format!("{:width$}", shortened(&format!("{head}{bar} {status}"), width))
}

fn shortened(text: &str, width: usize) -> String {
    match text.chars().count() <= width {
        true => text.into(),
        false => text.chars().take(width.saturating_sub(1)).chain(['…']).collect(),
    }
}

impl Drop for ProgressReporter {
    fn drop(&mut self) {
        if self.has_bar {
            let _ = writeln!(std::io::stderr());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bar_never_wraps() {
        let status = "3.2 s, 12,345 calls, best ln L -12.34, ln Z -23.45";
        for title in ["DynestyStatic", &"é".repeat(200)] {
            for (percent, width) in itertools::iproduct!([0, 45, 100], [20, 79, 80, 200]) {
                assert_eq!(bar_line(title, percent, status, width).chars().count(), width - 1);
            }
        }
        let usual = bar_line("DynestyStatic", 45, status, 80);
        assert!(usual.starts_with("DynestyStatic: 45%|█") && usual.ends_with(status), "{usual}");
    }
}
