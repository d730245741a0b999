//! The fitted cells of a grid, and the prior mass of each.

use super::axis::ParameterAxis;
use super::shape::GridShape;
use crate::fit::FitResult;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::samples::Warning;

/// The fraction of a cell that the assertions allow is estimated by drawing until this many draws
/// are allowed, or until `MAX_DRAWS`.
const ALLOWED_DRAWS: usize = 10_000;
pub(super) const MAX_DRAWS: usize = 300_000;

pub(in crate::workflow) struct Grid {
    pub(super) title: String,
    pub(super) shape: GridShape,
    pub(super) axes: Vec<ParameterAxis>,
    /// In row-major order.
    pub(super) cells: Vec<GridCell>,
    /// Whether every fitted cell has an evidence.
    pub(super) has_evidence: bool,
    /// All the cells as one fit. `None` if the search gives no evidence to weight them with.
    pub(super) merged: Option<FitResult>,
    pub(super) warnings: Vec<Warning>,
}

impl Grid {
    /// A grid with no warnings and no merged fit yet.
    pub(super) fn new(
        title: &str,
        shape: &GridShape,
        axes: &[ParameterAxis],
        cells: Vec<GridCell>,
    ) -> Self {
        let has_evidence = cells.iter().all(|cell| cell.log_evidence().is_some());
        let (title, shape, axes) = (title.into(), shape.clone(), axes.to_vec());
        Self { title, shape, axes, cells, has_evidence, merged: None, warnings: Vec::new() }
    }

    /// The value by which cells are ranked and plotted: the log evidence, or else the best log
    /// likelihood.
    pub(super) fn score(&self, cell: &GridCell) -> f64 {
        match (self.has_evidence, cell.log_evidence()) {
            (true, Some((term, _))) => term,
            _ => cell.best_log_likelihood(),
        }
    }
}

pub(super) struct GridCell {
    /// Its limits, in words.
    pub name: String,
    /// Its fraction of the prior mass that the assertions allow.
    pub prior_mass: PriorMass,
    /// `None` if the assertions or the likelihood allow no point in it, or if it is unfinished.
    pub result: Option<FitResult>,
    /// Its fit was interrupted or has not been made, so its numbers are NaN.
    pub is_unfinished: bool,
}

impl GridCell {
    /// The log of this cell's contribution to the total evidence, and the error of that log.
    pub fn log_evidence(&self) -> Option<(f64, f64)> {
        let Some(result) = &self.result else { return Some((self.score_without_fit(), 0.0)) };
        let samples = result.samples();
        let error = samples.log_evidence_error()?.hypot(self.prior_mass.relative_error);
        Some((samples.log_evidence()? + self.prior_mass.weight.ln(), error))
    }

    pub fn best_log_likelihood(&self) -> f64 {
        self.result
            .as_ref()
            .map_or(self.score_without_fit(), |fit| fit.samples().best_log_likelihood())
    }

    fn score_without_fit(&self) -> f64 {
        if self.is_unfinished { f64::NAN } else { f64::NEG_INFINITY }
    }
}

/// The prior mass that the assertions allow in a cell. Each fit normalises its prior over that
/// allowed part, so the cell's evidence is weighted by this mass.
#[derive(Clone, Copy)]
pub(super) struct PriorMass {
    pub weight: f64,
    pub relative_error: f64,
}

impl PriorMass {
    pub fn allowed(plan: &Plan, seed: u64) -> Self {
        if !plan.has_assertions() {
            return Self { weight: 1.0, relative_error: 0.0 };
        }
        let (mut rng, mut point) = (Rng::new(seed), vec![0.0; plan.dim()]);
        let (mut tries, mut allowed) = (0, 0);
        while allowed < ALLOWED_DRAWS && tries < MAX_DRAWS {
            allowed += usize::from(plan.draw(&mut rng, &mut point));
            tries += 1;
        }
        let weight = allowed as f64 / tries as f64;
        Self { weight, relative_error: ((1.0 - weight) / allowed.max(1) as f64).sqrt() }
    }
}
