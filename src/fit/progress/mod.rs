//! Progress reports: a bar in a terminal or under the notebook's launcher, and a few whole lines
//! anywhere else.

mod bar;
mod live_plot;

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use self::bar::Bar;
pub(crate) use self::live_plot::{LivePlot, posterior_figure};
use crate::text::duration;
pub(crate) use crate::text::print_line;

/// Work that finishes within this time shows no progress.
const FIRST_REPORT: Duration = Duration::from_secs(1);
const BAR_INTERVAL: Duration = Duration::from_millis(200);
const LONGEST_INTERVAL: Duration = Duration::from_secs(600);
/// A bar's clock moves this often even when there is no news, as in a long batch of calls.
const TICK: Duration = Duration::from_secs(1);

pub(crate) struct ProgressReporter {
    /// `None` when quiet.
    next: Option<Instant>,
    report: Arc<Mutex<Report>>,
    /// Dropping it ends the thread that moves the bar's clock.
    _ticker: Option<Sender<()>>,
}

struct Report {
    title: String,
    began: Instant,
    percent: usize,
    status: String,
    bar: Option<Bar>,
    drawn_at: Option<Instant>,
    is_over: bool,
}

impl ProgressReporter {
    pub fn new(title: String, quiet: bool) -> Self {
        let (began, bar) = (Instant::now(), if quiet { None } else { Bar::new() });
        let report = Arc::new(Mutex::new(Report {
            title: title.replace(char::is_control, " "),
            began,
            percent: 0,
            status: "starting".into(),
            bar,
            drawn_at: None,
            is_over: false,
        }));
        let _ticker = bar.map(|_| start_ticker(Arc::clone(&report)));
        Self { next: (!quiet).then_some(began + FIRST_REPORT), report, _ticker }
    }

    pub fn is_due(&self, now: Instant) -> bool {
        self.next.is_some_and(|next| now >= next)
    }

    pub fn show(&mut self, fraction: f64, status: &str) {
        let mut report = lock(&self.report);
        (report.percent, report.status) = (percent(fraction), status.into());
        report.draw();
        let doubling = report.began.elapsed().min(LONGEST_INTERVAL);
        self.next = Some(Instant::now() + report.bar.map_or(doubling, |_| BAR_INTERVAL));
    }

    /// Shows the last state, if anything has been shown. Work that stopped early gives a `fraction`
    /// below 1.
    pub fn finish(self, fraction: f64, status: &str) {
        let mut report = lock(&self.report);
        report.is_over = true;
        if report.drawn_at.is_some() {
            report.percent = if fraction >= 1.0 { 100 } else { percent(fraction) };
            report.status = status.into();
            report.draw();
        }
    }
}

impl Drop for ProgressReporter {
    fn drop(&mut self) {
        let mut report = lock(&self.report);
        if let Some(bar) = report.bar.filter(|_| report.drawn_at.is_some()) {
            if !report.is_over {
                report.status = "ended by an error".into();
                report.draw();
            }
            bar.close();
        }
        report.is_over = true;
    }
}

impl Report {
    fn draw(&mut self) {
        let Self { title, percent, .. } = &*self;
        let status = format!("{}, {}", duration(self.began.elapsed()), self.status);
        match self.bar {
            Some(bar) => bar.draw(title, *percent, &status),
            None => print_line(&format!("{title}: {percent}% after {status}")),
        }
        self.drawn_at = Some(Instant::now());
    }
}

fn start_ticker(report: Arc<Mutex<Report>>) -> Sender<()> {
    let (sender, ended) = channel();
    // Without the thread, the bar still moves between batches.
    let _ = std::thread::Builder::new().spawn(move || {
        while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            let mut report = lock(&report);
            if !report.is_over && report.drawn_at.is_none_or(|at| at.elapsed() > TICK / 2) {
                report.draw();
            }
        }
    });
    sender
}

/// Only work that is over reaches 100.
fn percent(fraction: f64) -> usize {
    (100.0 * fraction).clamp(0.0, 99.0) as usize
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
