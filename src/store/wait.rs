//! Waiting for another process, and saying so.

use std::time::{Duration, Instant};

use crate::interrupt;
use crate::text::print_line;

/// Shorter waits are routine among many writers.
const SILENT_TIME: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_millis(10);

pub(super) struct Wait {
    began: Instant,
    is_announced: bool,
}

impl Wait {
    pub fn begin() -> Self {
        Self { began: Instant::now(), is_announced: false }
    }

    pub fn elapsed(&self) -> Duration {
        self.began.elapsed()
    }

    /// Pauses before the next try, or returns false once `patience` has run out or a long wait is
    /// interrupted. The user is told once what is waited for.
    pub fn pause(&mut self, patience: Duration, cause: &dyn Fn() -> String) -> bool {
        let elapsed = self.elapsed();
        if elapsed >= patience || (elapsed >= SILENT_TIME && interrupt::is_requested()) {
            return false;
        }
        if elapsed >= SILENT_TIME && !std::mem::replace(&mut self.is_announced, true) {
            print_line(&format!("Waiting up to {} s for {}.", patience.as_secs(), cause()));
        }
        // The clock's last digits vary the pause, so that rivals do not keep colliding.
        std::thread::sleep(LONGEST_PAUSE * (1 + elapsed.subsec_micros() % 10) / 10);
        true
    }
}
