//! Derives the search of each sub-fit from the search that a workflow was given.

use serde_json::Value;

use crate::error::{Error, Result};
use crate::fit::{
    DynAnalysis, FinishedFit, FitResult, Job, SearchConfig, fresh_seed, retagged_seed,
};
use crate::interrupt;
use crate::model::Model;
use crate::numeric::random::Rng;

impl SearchConfig<'_> {
    /// Checks the options, and fixes the seed from which the seeds of all sub-fits are derived.
    ///
    /// A stored search without a seed is not given one, since a new seed would change every
    /// identifier.
    pub(super) fn for_workflow(self) -> Result<Self> {
        let mut root = self;
        root.options.check()?;
        if root.options.earlier.is_some() {
            return Err(Error::setting(
                "continue_from goes on from one fit, and this workflow makes many. Leave it out, \
                 or go on from each fit that reached its call limit with `fit`",
            ));
        }
        root.options.is_in_workflow = true;
        if root.options.seed.is_none() && !root.is_stored() {
            root.options.seed = Some(fresh_seed()?);
            #[cfg(feature = "mpi")]
            if let Some(mpi) = &root.options.mpi {
                root.options.seed = crate::fit::ranks::broadcast(mpi, || root.options.seed);
            }
        }
        Ok(root)
    }

    /// The search for one quiet sub-fit. `tag` is appended to the workflow's own tag, if there is
    /// one. The seed is derived from `tag`, so it does not depend on which other fits there are.
    /// A stored fit that has been given this tag keeps the seed of its first one.
    pub(super) fn sub_fit(&self, tag: &str, threads: usize) -> Self {
        let mut sub_fit = self.clone();
        let options = &mut sub_fit.options;
        options.seed = options.seed.map(|seed| derived_seed(seed, tag));
        options.unique_tag = Some(match &options.unique_tag {
            Some(own) => format!("{own}/{tag}"),
            None => tag.into(),
        });
        options.threads = Some(threads);
        (options.quiet, options.live_plot) = (true, false);
        if let Some(root) = self.options.seed {
            // The first tag may begin with the workflow's own.
            let is_derived = |seed, first: &str| {
                let mut tags = first.match_indices('/').map(|(slash, _)| &first[slash + 1..]);
                seed == derived_seed(root, first) || tags.any(|tag| seed == derived_seed(root, tag))
            };
            sub_fit.options.seed = retagged_seed(&sub_fit, &is_derived).or(sub_fit.options.seed);
        }
        sub_fit
    }

    /// Adds the entries of a JSON object to the info. Anything else is left for the fit to refuse.
    pub(super) fn with_info(mut self, more: Value) -> Self {
        match (&mut self.options.info, more) {
            (_, Value::Null) => {}
            (Some(Value::Object(own)), Value::Object(more)) => own.extend(more),
            (Some(_), Value::Object(_)) => {}
            (own, more) => *own = Some(more),
        }
        self
    }

    /// Adds to the identifier something that changes the result but is not in the model.
    pub(super) fn with_context(mut self, key: &str, value: Value) -> Self {
        self.settings[key] = value;
        self
    }

    pub(super) fn is_stored(&self) -> bool {
        self.options.name.is_some()
    }

    pub(super) fn run(&self, model: &Model, target: &dyn DynAnalysis) -> Result<FitResult> {
        Job::new(self, model.clone(), target)?.run()
    }

    /// Runs the fit, and leaves its record for the queue to write.
    pub(super) fn run_unwritten(
        &self,
        model: &Model,
        target: &dyn DynAnalysis,
    ) -> Result<FinishedFit> {
        interrupt::check()?;
        Job::new(self, model.clone(), target)?.run_unwritten()
    }
}

/// A 32-bit seed, for the same reasons as [`fresh_seed`].
pub(super) fn derived_seed(seed: u64, tag: &str) -> u64 {
    tag.bytes().fold(Rng::new(seed).seed(), |seed, byte| Rng::stream(seed, byte.into()).seed())
        >> 32
}
