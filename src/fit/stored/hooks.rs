//! Calls the hooks with which an analysis saves its own output.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::error::{Error, Result, panic_message};
use crate::fit::analysis::Hook;
use crate::fit::session::Session;
use crate::fit::{FitResult, Job};
use crate::samples::{Warning, WarningKind};
use crate::store::{DEFAULT_FIGURES, Files, Output};

pub(super) struct Hooks<'a> {
    job: &'a Job<'a>,
    output: Output,
    /// The first failure of each hook.
    failures: Vec<(&'static str, Error)>,
}

impl<'a> Hooks<'a> {
    pub fn new(job: &'a Job<'a>, draws_figures: bool, wants_default_figures: bool) -> Self {
        let output = Output {
            files: Files::new(),
            image_folder: draws_figures.then_some(""),
            wants_default_figures,
            subfolder: String::new(),
        };
        Self { job, output, failures: Vec::new() }
    }

    /// Runs before the search. An error here ends the fit, since no work has been done yet.
    pub fn before(&mut self) -> Result<()> {
        self.call(Hook::SaveAttributes)
            .map_err(|error| error.within("Analysis::save_attributes"))?;
        if let Some(folder) = self.output.image_folder {
            self.output.image_folder = Some("start/");
            let start = self.job.search.algorithm.start_point(&self.job.plan);
            self.visualize(&start.unwrap_or_else(|| self.job.plan.medians()));
            self.output.image_folder = Some(folder);
        }
        Ok(())
    }

    pub fn at_update(&mut self, result: &FitResult, best: &[f64]) {
        self.draw_figures(result, best);
        self.call_or_warn("Analysis::on_update", Hook::OnUpdate(result));
    }

    pub fn after(&mut self, result: &FitResult, best: &[f64]) {
        self.draw_figures(result, best);
        self.call_or_warn("Analysis::save_results", Hook::SaveResults(result));
    }

    /// The files that hooks have saved, and that are not yet written to the store.
    pub fn files(&mut self) -> &mut Files {
        &mut self.output.files
    }

    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        self.failures.iter().map(|(hook, error)| {
            Warning::new(
                WarningKind::NotStored,
                format!("{hook} failed, so some of its output is missing: {error}"),
            )
        })
    }

    fn draw_figures(&mut self, result: &FitResult, best: &[f64]) {
        for (name, figure) in DEFAULT_FIGURES {
            self.output.save_default_figure(name, &|| figure(&result.samples()));
        }
        if let Some(forest) = result.samples().overview() {
            self.output.save_default_figure("search/forest", &|| forest.clone());
        }
        if self.output.image_folder.is_some() {
            self.visualize(best);
        }
    }

    fn visualize(&mut self, free: &[f64]) {
        let mut values = vec![0.0; self.job.plan.value_paths().len()];
        self.job.plan.expand(free, &mut values);
        self.call_or_warn("Analysis::visualize", Hook::Visualize(&values));
    }

    /// Records a failure as a warning, so that an error in a figure does not lose the fit.
    fn call_or_warn(&mut self, name: &'static str, hook: Hook) {
        if let Err(error) = self.call(hook)
            && self.failures.iter().all(|(failed, _)| *failed != name)
        {
            self.failures.push((name, error));
        }
    }

    fn call(&mut self, hook: Hook) -> Result<()> {
        catch_unwind(AssertUnwindSafe(|| self.job.target.call_hook(hook, &mut self.output)))
            .map_err(|panic| {
                Error::likelihood(format!("it panicked: {}", panic_message(&*panic)))
            })?
    }
}

/// The best point. There is always one by the time of an update or a result.
pub(super) fn best_point(session: &Session) -> &[f64] {
    session.stats.best.as_ref().map_or(&[], |(point, _)| point)
}
