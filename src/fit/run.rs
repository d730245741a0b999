//! Runs one fit from end to end, on this machine or over MPI.

use super::job::Job;
use super::progress::posterior_figure;
use super::result::FitResult;
use super::reuse::LoadedFits;
use super::stored::{self, FinishedFit};
use crate::error::Result;
use crate::interrupt::Interruptible;
use crate::model::Instance;

impl Job<'_> {
    pub fn run(&self) -> Result<FitResult<Instance>> {
        let _interruptible = Interruptible::begin_unless(self.search.options.uses_mpi())?;
        let (finished, mut loaded) = (self.run_unwritten()?, LoadedFits::default());
        loaded.add(finished.coverage);
        loaded.notice().inspect(|notice| self.notify(notice));
        let result = finished.write();
        self.live_plot.draw(&|| posterior_figure(&result));
        if !self.search.options.quiet {
            // Print the warnings, or a user who reads only the samples would never see them.
            let printed = self.printed_at_start.get();
            for warning in result.warnings().iter().filter(|warning| Some(*warning) != printed) {
                warning.text().print_for(self.title());
            }
        }
        Ok(result)
    }

    /// Loads, resumes or runs the fit, and leaves its final record for the caller to write.
    pub fn run_unwritten(&self) -> Result<FinishedFit> {
        #[cfg(feature = "mpi")]
        if let Some(mpi) = &self.search.options.mpi {
            return self.with_threads(|evaluator| super::ranks::fit(self, mpi, evaluator));
        }
        self.with_threads(|evaluator| stored::load_or_run(self, evaluator, None))
    }
}
