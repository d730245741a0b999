//! What is simulated and fitted in each cell of a sensitivity map.

use itertools::{Itertools, izip};

use super::axis::TruthAxis;
use crate::error::{Error, Result};
use crate::model::{Assignment, Model, Plan};
use crate::workflow::grid::GridShape;

pub(super) struct Design {
    pub without: Model,
    with: Model,
    plan: Plan,
    /// The true free parameters of `with`, before the axes are applied.
    free: Vec<f64>,
    pub shape: GridShape,
    pub axes: Vec<TruthAxis>,
    is_within_cells: bool,
}

/// One cell's model with the perturbation, and its truth.
pub(super) struct CellDesign {
    pub model: Model,
    /// All the model's values.
    pub truth: Vec<f64>,
    /// Whether the model's priors and assertions allow the truth.
    pub is_allowed: bool,
}

impl Design {
    /// `truth` lacks the model's extra parameters, unless it is of an `Instance`.
    pub fn new(
        [without, with]: [Model; 2],
        truth: Vec<f64>,
        axes: &[(String, Vec<f64>)],
        is_within_cells: bool,
    ) -> Result<Self> {
        without.plan().map_err(|error| error.within("the model without the perturbation"))?;
        let plan = with.plan().map_err(|error| error.within("the model with the perturbation"))?;
        let lengths = axes.iter().map(|(path, values)| (path.clone(), values.len())).collect_vec();
        let shape = GridShape::new(&lengths)?;
        let axis = |(path, values): &(String, Vec<f64>)| TruthAxis::new(&with, &plan, path, values);
        let axes: Vec<_> = axes.iter().map(axis).try_collect()?;
        let true_value = |slot: &usize| truth.get(*slot).copied().unwrap_or(f64::NAN);
        let free = plan.free_slots().iter().map(true_value).collect();
        let design = Self { without, with, plan, free, shape, axes, is_within_cells };
        design.check_truth(&truth)?;
        design.check_cut_priors()?;
        Ok(design)
    }

    fn check_truth(&self, truth: &[f64]) -> Result<()> {
        let paths = self.plan.value_paths().iter().enumerate();
        for (slot, path) in paths.filter(|(slot, _)| self.axes.iter().all(|a| a.slot != *slot)) {
            let is_free = self.plan.free_index(slot).is_some();
            let fault = match (self.with.get(path)?, truth.get(slot)) {
                (Assignment::Fixed(fixed), Some(value)) if fixed != *value => {
                    format!("is {value} in the truth, but fixed at {fixed}: make them the same")
                }
                (_, Some(value)) if is_free && !value.is_finite() => {
                    format!("is {value} in the truth: give it a finite value")
                }
                (_, None) if is_free => "is an extra parameter, which the truth does not hold: \
                                         give its true value as an axis with one value"
                    .into(),
                _ => continue,
            };
            return Err(Error::model(format!("`{path}` {fault}")));
        }
        Ok(())
    }

    fn check_cut_priors(&self) -> Result<()> {
        for axis in &self.axes {
            let Some(index) = self.cut_index(axis) else { continue };
            let (low, high) = self.plan.priors()[index].limits();
            let fault = if self.plan.is_integer(index) || self.plan.is_dependent(index) {
                "is an integer or has a dependent prior"
            } else if axis.values.iter().any(|value| !(low..=high).contains(value)) {
                "has a value outside its prior"
            } else {
                continue;
            };
            return Err(Error::setting(format!(
                "the axis `{}` {fault}, so `within_cells` cannot cut that prior to each cell: \
                 change the prior, or leave `within_cells` out",
                axis.path
            )));
        }
        Ok(())
    }

    /// The axis's place among the free parameters, if its prior is cut to each cell.
    fn cut_index(&self, axis: &TruthAxis) -> Option<usize> {
        self.plan.free_index(axis.slot).filter(|_| self.is_within_cells && axis.varies())
    }

    pub fn cell(&self, place: &[usize]) -> Result<CellDesign> {
        let (mut model, mut free) = (self.with.clone(), self.free.clone());
        for (axis, &at) in izip!(&self.axes, place) {
            match self.plan.free_index(axis.slot) {
                Some(index) => free[index] = axis.values[at],
                None => model.set(&axis.path, axis.values[at])?,
            }
            if let Some(index) = self.cut_index(axis) {
                let (prior, edges) = (&self.plan.priors()[index], &axis.cells.edges);
                model.set(&axis.path, prior.with_limits(edges[at], edges[at + 1]))?;
            }
        }
        let truth = model.instance_from_vector(&free)?.iter().map(|(_, value)| value).collect();
        let is_allowed = model.log_prior(&free)? > f64::NEG_INFINITY;
        Ok(CellDesign { model, truth, is_allowed })
    }

    /// The cell's values, in words.
    pub fn name(&self, place: &[usize]) -> String {
        let part = |(axis, at): (&TruthAxis, &usize)| format!("{} = {}", axis.path, axis.text(*at));
        izip!(&self.axes, place).map(part).join(", ")
    }
}
