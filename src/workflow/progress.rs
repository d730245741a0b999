//! One progress report for all the fits of a workflow.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use crate::fit::{FinishedFit, LoadedFits, ProgressReporter, print_line};
use crate::interrupt;
use crate::text::grouped;

pub(super) struct QueueProgress {
    title: String,
    total: usize,
    quiet: bool,
    tally: Mutex<Tally>,
}

#[derive(Default)]
struct Tally {
    reporter: Option<ProgressReporter>,
    /// Set if the fits are made several times over. The report then lasts until `finish`.
    round_name: Option<String>,
    done: usize,
    failed: usize,
    loaded: LoadedFits,
}

impl QueueProgress {
    pub fn new(title: String, total: usize, quiet: bool) -> Self {
        Self { title, total, quiet, tally: Mutex::default() }
    }

    pub fn name_next_round(&self, name: String) {
        self.tally().round_name = Some(name);
    }

    pub fn start_round(&self) {
        let mut tally = self.tally();
        (tally.done, tally.failed) = (0, 0);
        tally.reporter.get_or_insert_with(|| ProgressReporter::new(self.title.clone(), self.quiet));
    }

    /// Takes the index of each job that has ended, and whether it succeeded.
    pub fn count(&self, ended: &[(usize, bool)]) {
        // Jobs that an interrupt ends are neither done nor failed.
        if interrupt::is_requested() {
            return;
        }
        let mut tally = self.tally();
        tally.done += ended.len();
        tally.failed += ended.iter().filter(|(_, succeeded)| !succeeded).count();
        let (fraction, status) = self.state(&tally);
        if let Some(reporter) = tally.reporter.as_mut().filter(|it| it.is_due(Instant::now())) {
            reporter.show(fraction, &status);
        }
    }

    pub fn note_if_loaded(&self, fit: &FinishedFit) {
        self.tally().loaded.add(fit.coverage);
    }

    pub fn end_round(&self) {
        if self.tally().round_name.is_none() {
            self.finish();
        }
    }

    pub fn finish(&self) {
        let mut tally = self.tally();
        let (fraction, status) = self.state(&tally);
        if let Some(reporter) = tally.reporter.take() {
            reporter.finish(fraction, &status);
        }
        if let Some(notice) = std::mem::take(&mut tally.loaded).notice().filter(|_| !self.quiet) {
            print_line(&format!("{}: {notice}", self.title));
        }
    }

    fn state(&self, Tally { round_name, done, failed, .. }: &Tally) -> (f64, String) {
        let [done_text, total, failed_text] =
            [*done, self.total, *failed].map(|n| grouped(n as u64));
        let parts = [
            interrupt::is_requested().then(|| "interrupted".into()),
            round_name.clone(),
            Some(format!("{done_text} of {total} fits")),
            (*failed > 0).then(|| format!("{failed_text} failed")),
        ];
        (*done as f64 / self.total as f64, itertools::join(parts.into_iter().flatten(), ", "))
    }

    fn tally(&self) -> MutexGuard<'_, Tally> {
        self.tally.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
