//! The axes of a grid, which split priors into cells of equal probability.

use crate::error::{Error, Result};
use crate::model::{Model, Plan, Prior, unknown_path};
use crate::text::compact;

#[derive(Clone)]
pub(super) struct ParameterAxis {
    pub path: String,
    pub label: String,
    pub prior: Prior,
    /// One more than there are cells. The outer two may be infinite.
    pub edges: Vec<f64>,
}

impl ParameterAxis {
    pub fn cells(&self) -> usize {
        self.edges.len() - 1
    }

    pub fn describe(&self, cell: usize) -> String {
        let (low, high) = (self.edges[cell], self.edges[cell + 1]);
        let digits = (4..17).find(|n| compact(low, n - 1) != compact(high, n - 1)).unwrap_or(17);
        format!("{} from {} to {}", self.path, compact(low, digits), compact(high, digits))
    }
}

pub(super) fn axes(plan: &Plan, wanted: &[(String, usize)]) -> Result<Vec<ParameterAxis>> {
    wanted.iter().map(|(path, cells)| axis(plan, path, *cells)).collect()
}

fn axis(plan: &Plan, path: &String, cells: usize) -> Result<ParameterAxis> {
    let Some(index) = plan.free_paths().iter().position(|free| free == path) else {
        return Err(match plan.value_paths().contains(path) {
            true => Error::model(format!("`{path}` is fixed or tied, so it has no prior to split")),
            false => unknown_path(path, plan.free_paths().iter().map(String::as_str)),
        });
    };
    if plan.is_integer(index) || plan.is_dependent(index) {
        let kind = if plan.is_integer(index) { "is an integer" } else { "has a dependent prior" };
        return Err(Error::model(format!(
            "`{path}` {kind}, which a grid cannot split into cells of equal probability; choose \
             another axis, or fit without a grid"
        )));
    }
    let prior = plan.priors()[index].clone();
    let inner = (1..cells).map(|edge| prior.value_at(edge as f64 / cells as f64));
    let (low, high) = prior.limits();
    let edges = [low].into_iter().chain(inner).chain([high]).collect();
    let label = plan.value_labels()[plan.free_slots()[index]].clone();
    Ok(ParameterAxis { path: path.clone(), label, prior, edges })
}

/// The model of the cell with these indices, whose priors are truncated to its edges.
pub(super) fn cell_model(model: &Model, axes: &[ParameterAxis], place: &[usize]) -> Result<Model> {
    let mut model = model.clone();
    for (axis, &cell) in axes.iter().zip(place).filter(|(axis, _)| axis.cells() > 1) {
        model.set(&axis.path, axis.prior.with_limits(axis.edges[cell], axis.edges[cell + 1]))?;
    }
    Ok(model)
}
