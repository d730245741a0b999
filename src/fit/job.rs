//! One fit from end to end, with its types erased.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use rand::TryRng;

use super::FitResult;
use super::analysis::Target;
use super::evaluate::{Evaluator, panic_message};
use super::progress::announce;
use super::session::Session;
use super::stored::{self, Fitted};
use super::threads::Threads;
use crate::error::{Error, Result};
use crate::model::{Instance, Model, Plan};
use crate::samples::Samples;
use crate::search::Algorithm;
use crate::text::grouped;

pub(crate) struct Job<'a> {
    pub algorithm: &'a dyn Algorithm,
    pub model: Model,
    pub plan: Plan,
    pub target: &'a dyn Target,
}

impl<'a> Job<'a> {
    /// Checks the model, the options, and that the analysis suits the model.
    pub fn new(algorithm: &'a dyn Algorithm, model: Model, target: &'a dyn Target) -> Result<Self> {
        let plan = model.plan()?;
        algorithm.options().check()?;
        let medians: Vec<f64> = plan.priors().iter().map(|prior| prior.value_at(0.5)).collect();
        let mut values = vec![0.0; plan.value_paths().len()];
        plan.expand(&medians, &mut values);
        target.check(&values)?;
        super::unused_noise::check(&model, &plan, target)?;
        Ok(Self { algorithm, model, plan, target })
    }

    pub fn run(&self) -> Result<FitResult<Instance>> {
        let result = self.run_unwritten()?.write();
        if !self.algorithm.options().quiet {
            // Whoever goes straight to the samples would never see them otherwise.
            for warning in result.warnings() {
                announce(&format!("{}: warning: {warning}", self.title()));
            }
        }
        Ok(result)
    }

    /// Loads, resumes or runs the fit, and leaves its final record for the caller to write.
    pub fn run_unwritten(&self) -> Result<Fitted> {
        #[cfg(feature = "mpi")]
        if let Some(mpi) = &self.algorithm.options().mpi {
            return self.with_threads(|evaluator| super::ranks::fit(self, mpi, evaluator));
        }
        self.with_threads(|evaluator| stored::fit(self, evaluator))
    }

    pub(super) fn with_threads<R>(
        &self,
        work: impl FnOnce(&mut dyn Evaluator) -> Result<R>,
    ) -> Result<R> {
        let most = self.algorithm.options().threads;
        std::thread::scope(|scope| work(&mut Threads::new(scope, &self.plan, self.target, most)?))
    }

    /// `recorded_seed` is that of an earlier run which is to be repeated.
    pub(super) fn start(&self, recorded_seed: Option<u64>) -> Result<Session> {
        let began = Instant::now();
        let seed = self.algorithm.options().seed.or(recorded_seed).map_or_else(fresh_seed, Ok)?;
        let mut session = Session::start(self.algorithm, &self.plan, seed)?;
        session.tally.wall_time += began.elapsed();
        let options = self.algorithm.options();
        let is_heard = !options.quiet && !options.in_test_mode();
        if let Some(reason) = self.forewarning().filter(|_| is_heard) {
            announce(&format!("{}: warning: this fit will not converge. {reason}", self.title()));
        }
        Ok(session)
    }

    fn forewarning(&self) -> Option<String> {
        let fewest = self.algorithm.fewest_calls(&self.plan);
        let too_few =
            self.algorithm.options().max_calls.filter(|calls| *calls < fewest).map(|calls| {
                let (calls, fewest) = (grouped(calls), grouped(fewest));
                format!("It may make {calls} calls, and needs well over {fewest}. Raise max_calls.")
            });
        self.algorithm.forewarning(&self.plan).or(too_few)
    }

    pub(super) fn with_latents(&self, samples: Samples) -> Result<Samples> {
        catch_unwind(AssertUnwindSafe(|| self.target.add_latents(samples))).map_err(|panic| {
            Error::likelihood(format!("`Analysis::latents` panicked: {}", panic_message(&*panic)))
        })?
    }

    /// The search's type, with the fit's name and tag if it has them.
    pub(super) fn title(&self) -> String {
        let options = self.algorithm.options();
        let names = [options.name.as_deref(), options.unique_tag.as_deref()];
        itertools::join([self.algorithm.kind()].into_iter().chain(names.into_iter().flatten()), " ")
    }
}

/// Short enough to copy by hand, and to survive JSON and a spreadsheet.
pub(crate) fn fresh_seed() -> Result<u64> {
    let refused =
        |cause| Error::setting(format!("cannot draw a seed ({cause}); give one with seed"));
    rand::rngs::SysRng.try_next_u32().map(u64::from).map_err(refused)
}
