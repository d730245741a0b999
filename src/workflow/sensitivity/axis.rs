//! An axis of a sensitivity map: the true values of one parameter.

use itertools::Itertools;

use crate::error::{Error, Result};
use crate::model::{Assignment, Model, Plan};
use crate::text::compact;
use crate::workflow::grid::MapAxis;

pub(super) struct TruthAxis {
    pub path: String,
    pub slot: usize,
    /// Rising.
    pub values: Vec<f64>,
    pub cells: MapAxis,
    /// Enough to tell the values apart.
    digits: usize,
}

impl TruthAxis {
    pub fn new(model: &Model, plan: &Plan, path: &str, values: &[f64]) -> Result<Self> {
        let slot =
            plan.slot(path).map_err(|error| error.within("the model with the perturbation"))?;
        let index = plan.free_index(slot);
        let fault = if index.is_none() && !matches!(model.get(path)?, Assignment::Fixed(_)) {
            "is tied: make an axis of a parameter that it is tied to"
        } else if !values.iter().all(|value| value.is_finite()) {
            "has a value that is not finite"
        } else if !values.is_sorted_by(|a, b| a < b) {
            "needs its values in rising order, with none repeated"
        } else if index.is_some_and(|index| plan.is_integer(index))
            && values.iter().any(|value| value.fract() != 0.0)
        {
            "is an integer, and needs whole numbers"
        } else {
            let are_distinct =
                |digits: &usize| values.iter().map(|value| compact(*value, *digits)).all_unique();
            return Ok(Self {
                path: path.into(),
                slot,
                values: values.into(),
                cells: cells_about(values, &plan.value_labels()[slot]),
                digits: (4..17).find(are_distinct).unwrap_or(17),
            });
        };
        Err(Error::setting(format!("the axis `{path}` {fault}")))
    }

    pub fn varies(&self) -> bool {
        self.values.len() > 1
    }

    pub fn text(&self, at: usize) -> String {
        compact(self.values[at], self.digits)
    }
}

/// Cells that meet halfway between the values, on the scale on which those are more evenly spaced.
fn cells_about(values: &[f64], label: &str) -> MapAxis {
    let steps = |values: &[f64]| values.windows(2).map(|pair| pair[1] - pair[0]).collect_vec();
    let unevenness = |values: &[f64]| {
        steps(values).into_iter().minmax().into_option().map_or(1.0, |(least, most)| most / least)
    };
    let logs = values.iter().map(|value| value.ln()).collect_vec();
    // The margin keeps rounding from deciding.
    let is_logarithmic = values[0] > 0.0 && 1.01 * unevenness(&logs) < unevenness(values);
    let centres = if is_logarithmic { &logs } else { values };
    let steps = steps(centres);
    let [first, last] = [steps.first(), steps.last()].map(|step| step.copied().unwrap_or(1.0));
    let upper = centres.iter().zip(steps.iter().chain([&last])).map(|(at, step)| at + step / 2.0);
    let edges = [centres[0] - first / 2.0].into_iter().chain(upper);
    let edges = edges.map(|edge| if is_logarithmic { edge.exp() } else { edge }).collect();
    MapAxis { label: label.into(), edges, is_logarithmic }
}
