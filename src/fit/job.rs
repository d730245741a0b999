//! The inputs of one fit, with their types erased.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;
use std::time::Instant;

use rand::TryRng;
use serde_json::Value;

use super::analysis::DynAnalysis;
use super::erased::{DynAlgorithm, Seed};
use super::evaluate::SerialEvaluator;
use super::gradient::GradientSource;
use super::options::FitOptions;
use super::progress::{LivePlot, print_line};
use super::session::Session;
use super::threads::ThreadedEvaluator;
use super::worker::Worker;
use crate::error::{Error, Result, panic_message};
use crate::model::{Model, Plan};
use crate::samples::{Samples, Warning};
use crate::store::StoredSearch;
use crate::text::{Topic, grouped};

/// An algorithm, its options, and the name and settings that a fit records for it.
#[derive(Clone)]
pub(crate) struct SearchConfig<'a> {
    pub algorithm: &'a dyn DynAlgorithm,
    pub options: FitOptions,
    pub name: String,
    /// A JSON object. A workflow adds whatever else changes the result without being in the model.
    pub settings: Value,
}

impl<'a> SearchConfig<'a> {
    pub fn new((algorithm, options): (&'a dyn DynAlgorithm, &FitOptions)) -> Result<Self> {
        let settings = algorithm.settings_object(&options.identifying().map(|(name, _)| name))?;
        Ok(Self { algorithm, options: options.clone(), name: algorithm.name().into(), settings })
    }

    /// The name and the settings, plus the options that also change the result.
    pub fn stored(&self) -> StoredSearch {
        let mut settings = self.settings.clone();
        self.options.identifying().into_iter().for_each(|(name, value)| settings[name] = value);
        StoredSearch { search_type: self.name.clone(), settings }
    }
}

pub(crate) struct Job<'a> {
    pub search: &'a SearchConfig<'a>,
    pub model: Model,
    pub plan: Plan,
    pub target: &'a dyn DynAnalysis,
    pub(super) live_plot: LivePlot,
    /// Found when a search starts or resumes, so that loading a stored fit does not pay for it.
    gradient_source: OnceLock<Result<GradientSource>>,
    prior_warning: OnceLock<Option<Warning>>,
    /// The warning that was printed before the search, and is not printed again after it.
    pub(super) printed_at_start: OnceLock<Warning>,
}

impl<'a> Job<'a> {
    /// Checks the model, the options, and that the analysis suits the model.
    pub fn new(
        search: &'a SearchConfig,
        model: Model,
        target: &'a dyn DynAnalysis,
    ) -> Result<Self> {
        let plan = model.plan()?;
        if search.algorithm.needs_priors() {
            plan.require_priors()?;
        }
        search.options.check()?;
        let mut values = vec![0.0; plan.value_paths().len()];
        plan.expand(&plan.medians(), &mut values);
        target.check(&values)?;
        super::unused_parameters::check(&model, &plan, target)?;
        Ok(Self {
            search,
            model,
            plan,
            target,
            live_plot: LivePlot::new(&search.options),
            gradient_source: OnceLock::new(),
            prior_warning: OnceLock::new(),
            printed_at_start: OnceLock::new(),
        })
    }

    pub(super) fn with_threads<R>(
        &self,
        work: impl FnOnce(&mut ThreadedEvaluator) -> Result<R>,
    ) -> Result<R> {
        let max_threads = self.search.options.threads;
        std::thread::scope(|scope| {
            work(&mut ThreadedEvaluator::new(scope, &self.plan, self.target, max_threads)?)
        })
    }

    /// Starts a new session. `recorded_seed` is the seed of an earlier run that is to be repeated.
    pub(super) fn start(&self, recorded_seed: Option<u64>) -> Result<Session> {
        let began = Instant::now();
        let seed = match self.search.options.seed.or(recorded_seed) {
            Some(seed) => Seed::Given(seed),
            None => Seed::Drawn(fresh_seed()?),
        };
        let mut session = Session::start(self, seed)?;
        session.stats.wall_time += began.elapsed();
        let options = &self.search.options;
        let prints_warnings = !options.quiet && !options.in_test_mode();
        if let Some(reason) = self.start_warning().filter(|_| prints_warnings) {
            let message = format!("this fit will not converge. {reason}");
            Topic::WillNotConverge.warning(message).print_for(self.title());
        }
        if let Some(warning) = prints_warnings.then(|| self.prior_warning()).flatten() {
            self.printed_at_start.get_or_init(|| warning).text().print_for(self.title());
        }
        Ok(session)
    }

    /// A warning if the priors plainly miss the data.
    pub(super) fn prior_warning(&self) -> Option<Warning> {
        // Priors that are only limits on a descent from a given start need not suit the data.
        let algorithm = self.search.algorithm;
        let are_limits = !algorithm.needs_priors() && algorithm.start_point(&self.plan).is_some();
        if are_limits || self.plan.has_unset_prior() {
            return None;
        }
        let find = || super::prior_check::warning(&self.model, &self.plan, self.target);
        self.prior_warning.get_or_init(find).clone()
    }

    /// Reads what [`Session::save`] wrote.
    pub(super) fn restore(&self, saved: &[u8]) -> Result<Session> {
        Session::restore(self.search.algorithm, &self.plan, self.gradient_source()?, saved)
    }

    pub(super) fn gradient_source(&self) -> Result<GradientSource> {
        let find = || match self.search.algorithm.uses_gradients() && self.offers_gradient()? {
            true => {
                let mut evaluator = SerialEvaluator::new(&self.plan, self.target)?;
                GradientSource::checked(&self.plan, &mut evaluator)
            }
            false => Ok(GradientSource::differences(&self.plan)),
        };
        self.gradient_source.get_or_init(find).clone()
    }

    /// An analysis that has none says so without a likelihood call.
    fn offers_gradient(&self) -> Result<bool> {
        let Some(free) = self.plan.allowed_draws(0, 100_000).next() else { return Ok(false) };
        let (mut gradient, mut values) =
            (self.target.gradient(Worker::claim())?, vec![0.0; self.plan.value_paths().len()]);
        self.plan.expand(&free, &mut values);
        // The check of the gradient meets a panic again, and reports it with its point.
        let call = AssertUnwindSafe(|| gradient(&values, &mut values.clone()).is_some());
        Ok(catch_unwind(call).unwrap_or(true))
    }

    fn start_warning(&self) -> Option<String> {
        let fewest = self.search.algorithm.fewest_calls(&self.plan);
        let too_few = self.search.options.max_calls.filter(|calls| *calls < fewest).map(|calls| {
            let (calls, fewest) = (grouped(calls), grouped(fewest));
            format!("It may make {calls} calls, and needs well over {fewest}. Raise max_calls.")
        });
        self.search.algorithm.start_warning(&self.plan).or(too_few)
    }

    pub(super) fn with_latents(&self, samples: Samples) -> Result<Samples> {
        catch_unwind(AssertUnwindSafe(|| self.target.add_latents(samples))).map_err(|panic| {
            Error::likelihood(format!("`Analysis::latents` panicked: {}", panic_message(&*panic)))
        })?
    }

    /// Prints a line about the fit, unless it is quiet.
    pub(super) fn notify(&self, message: &str) {
        if !self.search.options.quiet {
            print_line(&format!("{}: {message}", self.title()));
        }
    }

    /// The search's type, with the fit's name and tag if it has them.
    pub(super) fn title(&self) -> String {
        let options = &self.search.options;
        let names = [options.name.as_deref(), options.unique_tag.as_deref()];
        itertools::join(
            [self.search.name.as_str()].into_iter().chain(names.into_iter().flatten()),
            " ",
        )
    }
}

/// A random 32-bit seed: short enough to copy by hand, and exact in JSON and in a spreadsheet.
pub(crate) fn fresh_seed() -> Result<u64> {
    let refused = |cause| {
        Error::setting(format!("cannot draw a seed ({cause}); give one with seed"))
            .with_source(cause)
    };
    rand::rngs::SysRng.try_next_u32().map(u64::from).map_err(refused)
}
