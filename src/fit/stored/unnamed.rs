//! Runs a fit with no name, which saves nothing.

use std::time::Instant;

use super::continuation::{earlier_fit, go_on, with_final_state};
use super::hooks::{Hooks, best_point};
use super::pending::{FinishedFit, with_warnings};
use super::probes::ProbeCollector;
use crate::error::Result;
use crate::fit::Job;
use crate::fit::conclude::build_result;
use crate::fit::driver::{Observer, RemoteRunner, drive};
use crate::fit::evaluate::Evaluator;
use crate::fit::session::Session;
use crate::samples::StopReason;

pub(super) fn fit_unnamed(
    job: &Job,
    evaluator: &mut dyn Evaluator,
    remote: Option<&dyn RemoteRunner>,
) -> Result<FinishedFit> {
    let (mut session, collector) = match earlier_fit(job) {
        Some(earlier) => go_on(job, earlier, evaluator)?,
        None => (job.start(None)?, ProbeCollector::default()),
    };
    let mut observer = UnnamedObserver { job, hooks: Hooks::new(job, false, false), collector };
    let stop = drive(job, &mut session, evaluator, remote, &mut observer)?;
    let result = with_warnings(&build_result(job, &session, stop)?, observer.hooks.warnings());
    Ok(FinishedFit::unstored(with_final_state(job, &session, &observer.collector, result)))
}

/// Collects probes for a fit that may go on from this one, and calls the update hook if the user
/// set an interval.
struct UnnamedObserver<'a> {
    job: &'a Job<'a>,
    hooks: Hooks<'a>,
    collector: ProbeCollector,
}

impl Observer for UnnamedObserver<'_> {
    fn batch(&mut self, session: &Session, _: Instant) {
        self.collector.add_batch(session);
    }

    fn update(&mut self, session: &Session) -> Result<()> {
        let options = &self.job.search.options;
        if options.update_time.is_some() || options.update_iterations.is_some() {
            let result = build_result(self.job, session, StopReason::Running)?;
            self.hooks.at_update(&result, best_point(session));
            self.hooks.files().clear();
        }
        Ok(())
    }
}
