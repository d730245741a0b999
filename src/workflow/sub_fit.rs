//! A search as a workflow uses it for one of its fits.

use serde_json::Value;

use crate::error::Result;
use crate::fit::{FitResult, Fitted, Job, Target, fresh_seed};
use crate::model::{Model, Plan};
use crate::random::Rng;
use crate::search::{Algorithm, FitOptions, StartPoint, State};

/// Another search's algorithm, with options of its own.
#[derive(Clone)]
pub(super) struct SubFit<'a> {
    algorithm: &'a dyn Algorithm,
    pub options: FitOptions,
    /// What changes the result without being in the model, and so must enter the identifier.
    context: Option<(&'static str, Value)>,
}

impl<'a> SubFit<'a> {
    pub fn new(algorithm: &'a dyn Algorithm) -> Self {
        Self { algorithm, options: algorithm.options().clone(), context: None }
    }

    /// The root of a family of fits, with one seed for them all.
    ///
    /// A stored search without a seed stays so, since a new seed would make every fit a new one.
    pub fn family(algorithm: &'a dyn Algorithm) -> Result<Self> {
        let mut root = Self::new(algorithm);
        root.options.check()?;
        if root.options.seed.is_none() && !root.is_stored() {
            root.options.seed = Some(fresh_seed()?);
            #[cfg(feature = "mpi")]
            if let Some(mpi) = &root.options.mpi {
                root.options.seed = crate::fit::ranks::share(mpi, || root.options.seed);
            }
        }
        Ok(root)
    }

    /// A quiet fit with this tag, under the family's own if it has one. Its seed follows from the
    /// tag, so it does not depend on which other fits there are.
    pub fn member(&self, tag: &str, threads: usize) -> Self {
        let mut member = self.clone();
        let options = &mut member.options;
        options.seed = options.seed.map(|seed| derived_seed(seed, tag));
        options.unique_tag = Some(match &options.unique_tag {
            Some(own) => format!("{own}/{tag}"),
            None => tag.into(),
        });
        options.threads = Some(threads);
        options.quiet = true;
        member
    }

    /// Adds the entries of a JSON object to the info. Anything else is left for the fit to refuse.
    pub fn with_info(mut self, more: Value) -> Self {
        match (&mut self.options.info, more) {
            (_, Value::Null) => {}
            (Some(Value::Object(own)), Value::Object(more)) => own.extend(more),
            (Some(_), Value::Object(_)) => {}
            (own, more) => *own = Some(more),
        }
        self
    }

    pub fn with_context(self, key: &'static str, value: Value) -> Self {
        Self { context: Some((key, value)), ..self }
    }

    pub fn is_stored(&self) -> bool {
        self.options.name.is_some()
    }

    pub fn run(&self, model: &Model, target: &dyn Target) -> Result<FitResult> {
        Job::new(self, model.clone(), target)?.run()
    }

    /// Leaves the writing to the queue.
    pub fn run_unwritten(&self, model: &Model, target: &dyn Target) -> Result<Fitted> {
        Job::new(self, model.clone(), target)?.run_unwritten()
    }
}

/// As short as a fresh seed, for the same reasons.
pub(super) fn derived_seed(seed: u64, tag: &str) -> u64 {
    tag.bytes().fold(Rng::new(seed).seed(), |seed, byte| Rng::stream(seed, byte.into()).seed())
        >> 32
}

impl Algorithm for SubFit<'_> {
    fn kind(&self) -> &'static str {
        self.algorithm.kind()
    }

    fn settings(&self) -> Value {
        let mut settings = self.algorithm.settings();
        if let Some((key, value)) = &self.context {
            settings[key] = value.clone();
        }
        settings
    }

    fn options(&self) -> &FitOptions {
        &self.options
    }

    fn options_mut(&mut self) -> &mut FitOptions {
        &mut self.options
    }

    fn start_point(&self) -> Option<&StartPoint> {
        self.algorithm.start_point()
    }

    fn forewarning(&self, plan: &Plan) -> Option<String> {
        self.algorithm.forewarning(plan)
    }

    fn fewest_calls(&self, plan: &Plan) -> u64 {
        self.algorithm.fewest_calls(plan)
    }

    fn start(&self, plan: &Plan, seed: u64) -> Result<Box<dyn State>> {
        self.algorithm.start(plan, seed)
    }

    fn restore(&self, plan: &Plan, saved: &[u8]) -> Result<Box<dyn State>> {
        self.algorithm.restore(plan, saved)
    }
}
