//! A search as a workflow uses it for one of its fits.

use serde_json::Value;

use crate::error::Result;
use crate::fit::{FinishedFit, FitResult, Job, SearchConfig, Target, fresh_seed};
use crate::model::Model;
use crate::numeric::random::Rng;

impl SearchConfig<'_> {
    /// The root of a family of fits, with one seed for them all.
    ///
    /// A stored search without a seed stays so, since a new seed would make every fit a new one.
    pub(super) fn family(self) -> Result<Self> {
        let mut root = self;
        root.options.check()?;
        if root.options.seed.is_none() && !root.is_stored() {
            root.options.seed = Some(fresh_seed()?);
            #[cfg(feature = "mpi")]
            if let Some(mpi) = &root.options.mpi {
                root.options.seed = crate::fit::ranks::broadcast(mpi, || root.options.seed);
            }
        }
        Ok(root)
    }

    /// A quiet fit with this tag, under the family's own if it has one. Its seed follows from the
    /// tag, so it does not depend on which other fits there are.
    pub(super) fn member(&self, tag: &str, threads: usize) -> Self {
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
    pub(super) fn with_info(mut self, more: Value) -> Self {
        match (&mut self.options.info, more) {
            (_, Value::Null) => {}
            (Some(Value::Object(own)), Value::Object(more)) => own.extend(more),
            (Some(_), Value::Object(_)) => {}
            (own, more) => *own = Some(more),
        }
        self
    }

    /// Adds something that changes the result without being in the model, to the identifier.
    pub(super) fn with_context(mut self, key: &str, value: Value) -> Self {
        self.settings[key] = value;
        self
    }

    pub(super) fn is_stored(&self) -> bool {
        self.options.name.is_some()
    }

    pub(super) fn run(&self, model: &Model, target: &dyn Target) -> Result<FitResult> {
        Job::new(self, model.clone(), target)?.run()
    }

    /// Leaves the writing to the queue.
    pub(super) fn run_unwritten(&self, model: &Model, target: &dyn Target) -> Result<FinishedFit> {
        Job::new(self, model.clone(), target)?.run_unwritten()
    }
}

/// As short as a fresh seed, for the same reasons.
pub(super) fn derived_seed(seed: u64, tag: &str) -> u64 {
    tag.bytes().fold(Rng::new(seed).seed(), |seed, byte| Rng::stream(seed, byte.into()).seed())
        >> 32
}
