//! A progress bar that is redrawn in place, in a terminal or a notebook.

use std::io::{IsTerminal, Write};
use std::num::NonZeroU16;

use kdam::Animation;

use crate::text::{DisplaySlot, escaped_html, in_notebook};

/// The shortest and longest bar, in columns. With no room for the shortest, only the text is shown.
const BAR_LENGTHS: [usize; 2] = [5, 30];

#[derive(Clone, Copy)]
pub(super) enum Bar {
    Terminal,
    Notebook(DisplaySlot),
}

impl Bar {
    /// `None` where only whole lines can be printed.
    pub fn new() -> Option<Self> {
        match in_notebook() {
            true => DisplaySlot::new().map(Self::Notebook),
            false => std::io::stderr().is_terminal().then_some(Self::Terminal),
        }
    }

    pub fn draw(self, title: &str, percent: usize, status: &str) {
        match self {
            Self::Terminal => {
                let width = kdam::term::width().map_or(80, usize::from);
                let line = bar_line(title, percent, status, width);
                // A closed terminal is no reason to stop a fit.
                let _ = std::io::stderr().write_all(format!("\r{line}").as_bytes());
            }
            Self::Notebook(slot) => {
                slot.show(
                    &bar_html(title, percent, status),
                    &format!("{title}: {percent}% after {status}"),
                );
            }
        }
    }

    /// Leaves the bar as it is, and lets other output follow it.
    pub fn close(self) {
        if let Self::Terminal = self {
            let _ = writeln!(std::io::stderr());
        }
    }
}

/// The track is translucent and the text takes the page's colour, to suit light and dark themes.
fn bar_html(title: &str, percent: usize, status: &str) -> String {
    const TRACK: &str = "display:inline-block;width:12em;height:.7em;margin:0 .6em;\
                         border-radius:.35em;overflow:hidden;background:rgba(128,128,128,.25)";
    let fill = format!("display:block;height:100%;width:{percent}%;background:#1f8ad1");
    let (title, status) = (escaped_html(title), escaped_html(status));
    format!(
        r#"<div class="tex2jax_ignore mathjax_ignore" style="font-variant-numeric:tabular-nums"><b>{title}</b><span style="{TRACK}"><span style="{fill}"></span></span>{percent}% after {status}</div>"#
    )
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

    #[test]
    fn a_title_stays_text_in_a_notebook() {
        let html = bar_html("<i>$x$", 45, "<u>");
        assert!(!html.contains("<i>") && !html.contains("<u>") && !html.contains("$x$"), "{html}");
    }
}
