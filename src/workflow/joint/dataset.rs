//! One dataset of a joint fit: its model and its analysis.

use std::sync::Arc;

use itertools::Itertools;

use crate::error::Result;
use crate::fit::{Analysis, DynAnalysis, TypedAnalysis};
use crate::model::{Component, Model, Plan, join_path};
use crate::samples::{Draws, Samples};

#[derive(Clone)]
pub(in crate::workflow) struct JointDataset {
    pub model: Model,
    pub plan: Plan,
    pub(super) factory: Arc<dyn TargetFactory>,
}

/// A model and an analysis, with their types erased.
pub(super) trait TargetFactory: Send + Sync {
    fn target(&self) -> Box<dyn DynAnalysis + '_>;
}

impl<T: Component, A: Analysis<T> + Send> TargetFactory for (Model<T>, A) {
    fn target(&self) -> Box<dyn DynAnalysis + '_> {
        Box::new(TypedAnalysis { model: &self.0, analysis: &self.1 })
    }
}

impl JointDataset {
    pub fn target(&self) -> Box<dyn DynAnalysis + '_> {
        self.factory.target()
    }

    /// This dataset's columns of the joint samples, as samples of its own model.
    pub(super) fn own_samples(&self, name: &str, whole: &Samples) -> Result<Samples> {
        let column = |path: &String| whole.column(join_path(name, path));
        let columns: Vec<_> = self.plan.free_paths().iter().map(column).try_collect()?;
        let draws = Draws {
            parameters: (0..whole.len())
                .flat_map(|at| columns.iter().map(move |c| c[at]))
                .collect(),
            log_likelihoods: whole.draws().log_likelihoods.clone(),
            weights: whole.draws().weights.clone(),
            effective_sample_size: whole.draws().effective_sample_size,
            is_laplace: whole.is_laplace(),
            ..Draws::default()
        };
        let own = |latent: &String| Some(latent.strip_prefix(name)?.strip_prefix('.')?.to_string());
        let names = whole.latent_names().iter().filter_map(own).collect_vec();
        let latents = names.iter().map(|name| column(name).map(|c| c.to_vec())).try_collect()?;
        Samples::new(&self.model, draws)?.with_latents(names, latents)
    }
}
