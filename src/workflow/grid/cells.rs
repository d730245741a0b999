//! Cuts priors into cells of equal weight.

use itertools::Itertools;

use crate::error::{Error, Result};
use crate::model::{Model, Plan, Prior, unknown_path};
use crate::numeric::random::Rng;
use crate::text::compact;

const MAX_CELLS: usize = 100_000;

/// A cell's allowed share is measured from this many allowed draws, or this many tries.
const ALLOWED_DRAWS: usize = 10_000;
pub(super) const TRIES: usize = 300_000;

pub(super) struct Axis {
    pub path: String,
    pub label: String,
    pub prior: Prior,
    /// One more than there are cells. The outer two may be infinite.
    pub edges: Vec<f64>,
}

impl Axis {
    pub fn cells(&self) -> usize {
        self.edges.len() - 1
    }

    pub fn describe(&self, cell: usize) -> String {
        let (low, high) = (self.edges[cell], self.edges[cell + 1]);
        let digits = (4..17).find(|n| compact(low, n - 1) != compact(high, n - 1)).unwrap_or(17);
        format!("{} from {} to {}", self.path, compact(low, digits), compact(high, digits))
    }
}

pub(super) fn axes(plan: &Plan, wanted: &[(String, usize)]) -> Result<Vec<Axis>> {
    let count = wanted.iter().try_fold(1usize, |count, (_, cells)| count.checked_mul(*cells));
    if wanted.is_empty() || !count.is_some_and(|count| (1..=MAX_CELLS).contains(&count)) {
        return Err(Error::setting(format!(
            "a grid needs at least one axis, and from 1 to {MAX_CELLS} cells in all"
        )));
    }
    if let Some(path) = wanted.iter().map(|(path, _)| path).duplicates().next() {
        return Err(Error::setting(format!("`{path}` is an axis of the grid twice")));
    }
    wanted.iter().map(|(path, cells)| axis(plan, path, *cells)).collect()
}

fn axis(plan: &Plan, path: &String, cells: usize) -> Result<Axis> {
    let Some(index) = plan.free_paths().iter().position(|free| free == path) else {
        return Err(match plan.value_paths().contains(path) {
            true => Error::model(format!("`{path}` is fixed or tied, so it has no prior to split")),
            false => unknown_path(path, plan.free_paths().iter().map(String::as_str)),
        });
    };
    let prior = plan.priors()[index].clone();
    let inner = (1..cells).map(|edge| prior.value_at(edge as f64 / cells as f64));
    let (low, high) = prior.limits();
    let edges = [low].into_iter().chain(inner).chain([high]).collect();
    let label = plan.value_labels()[plan.free_slots()[index]].clone();
    Ok(Axis { path: path.clone(), label, prior, edges })
}

/// The model of the cell at this place.
pub(super) fn narrowed(model: &Model, axes: &[Axis], place: &[usize]) -> Result<Model> {
    let mut model = model.clone();
    for (axis, &cell) in axes.iter().zip(place).filter(|(axis, _)| axis.cells() > 1) {
        model.set(&axis.path, axis.prior.with_limits(axis.edges[cell], axis.edges[cell + 1]))?;
    }
    Ok(model)
}

/// Each fit normalises its own prior over what the assertions leave of its cell. So a cell's
/// evidence counts in proportion to how much that is.
pub(super) struct Share {
    pub weight: f64,
    pub relative_error: f64,
}

impl Share {
    pub fn allowed(plan: &Plan, seed: u64) -> Self {
        if !plan.has_assertions() {
            return Self { weight: 1.0, relative_error: 0.0 };
        }
        let (mut rng, mut point) = (Rng::new(seed), vec![0.0; plan.dim()]);
        let (mut tries, mut allowed) = (0, 0);
        while allowed < ALLOWED_DRAWS && tries < TRIES {
            allowed += usize::from(plan.draw(&mut rng, &mut point));
            tries += 1;
        }
        let weight = allowed as f64 / tries as f64;
        Self { weight, relative_error: ((1.0 - weight) / allowed.max(1) as f64).sqrt() }
    }
}
