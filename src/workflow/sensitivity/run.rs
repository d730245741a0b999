//! Simulates and fits the cells of a sensitivity map.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use itertools::{Itertools, izip};
use serde_json::json;

use super::cell::{CellOutcome, FitPair, MapCell, SIDES};
use super::design::Design;
use super::result::{MapData, SensitivityMap};
use super::warnings::warnings;
use crate::error::{Error, ErrorKind, Result};
use crate::fit::{DynAnalysis, FinishedFit, FitResult, SearchConfig, Worker};
use crate::interrupt;
use crate::model::Leaf;
use crate::samples::{Run, SamplesSummary, StopReason};
use crate::store::digest;
use crate::workflow::queue::FitQueue;
use crate::workflow::sub_fit::derived_seed;
use crate::workflow::warnings::print_warnings;

/// One cell's analysis, with its types erased.
pub(super) trait SimulatedData: Send + Sync {
    fn target(&self, is_perturbed: bool) -> Box<dyn DynAnalysis + '_>;
}

type SharedData<'a> = Result<Arc<dyn SimulatedData + 'a>>;

/// Takes all the true values, and a seed.
type Simulator<'s, 'a> = &'s (dyn Fn(&[f64], u64) -> SharedData<'a> + Sync);

type EndedFit = Result<(SamplesSummary, Run)>;

/// A cell that is not masked.
struct PendingCell<'a> {
    index: usize,
    /// The first of the cell's two fits leaves its data here and the second takes them. So both see
    /// the same data whatever the simulator does, and few datasets are in memory at once.
    data: Mutex<Option<SharedData<'a>>>,
    true_log_likelihood: OnceLock<f64>,
}

struct CellFitter<'s, 'a> {
    search: &'s SearchConfig<'s>,
    design: &'s Design,
    simulate: Simulator<'s, 'a>,
    threads: usize,
}

pub(super) fn fit(
    search: SearchConfig,
    design: Design,
    is_masked: &dyn Fn(&[f64]) -> bool,
    simulate: Simulator,
) -> Result<SensitivityMap> {
    let search = search.for_workflow()?;
    let (mut cells, mut pending) = (Vec::new(), Vec::new());
    for (index, place) in design.shape.places().into_iter().enumerate() {
        let outcome = match design.cell(&place) {
            Ok(cell) if is_masked(&cell.truth) => CellOutcome::Masked,
            Ok(_) => {
                let (data, true_log_likelihood) = Default::default();
                pending.push(PendingCell { index, data, true_log_likelihood });
                CellOutcome::NotRun
            }
            Err(error) => CellOutcome::Failed(error),
        };
        cells.push(MapCell { name: design.name(&place), place, outcome });
    }

    let title = format!("{} sensitivity", search.name);
    if !pending.is_empty() {
        let queue = FitQueue::new(title.clone(), 2 * pending.len(), &search.options);
        let threads = queue.threads_per_job();
        let fitter = CellFitter { search: &search, design: &design, simulate, threads };
        let fit_one = |job: usize| {
            let cell = &pending[job / 2];
            fitter.fit(cell, &cells[cell.index].place, job % 2 == 1)
        };
        let keep = |result: FitResult| (result.samples().summary(), result.run().clone());
        for (cell, fits) in izip!(&pending, queue.fit_each(&fit_one, keep)?.into_iter().tuples()) {
            cells[cell.index].outcome = outcome(fits, cell.true_log_likelihood.get().copied());
        }
    }
    if cells.iter().all(|cell| cell.fits().is_none()) {
        return Err(match cells.iter().find_map(|cell| Some((&cell.name, cell.error()?))) {
            Some((name, error)) => error.clone().within(format!("no cell was fitted. At {name}")),
            None if !pending.is_empty() => interrupt::error("before any cell had ended"),
            None => Error::setting("every cell is masked: the mask is true for cells to leave out"),
        });
    }
    let warnings = warnings(&cells);
    print_warnings(&title, &warnings, &search.options);
    let (shape, axes, seed) = (design.shape, design.axes, search.options.seed);
    Ok(SensitivityMap::new(MapData { title, shape, axes, cells, warnings, seed }))
}

impl<'a> CellFitter<'_, 'a> {
    fn fit(
        &self,
        cell: &PendingCell<'a>,
        place: &[usize],
        is_perturbed: bool,
    ) -> Result<FinishedFit> {
        // Simulating may be slow too.
        interrupt::check()?;
        let (own, side) = (self.design.cell(place)?, SIDES[usize::from(is_perturbed)]);
        let values = || izip!(&self.design.axes, place).map(|(axis, at)| (axis, axis.values[*at]));
        // Tagged by value, so that a finer or wider grid keeps the cells that it has in common.
        let tag = format!("at_{}", values().map(|(_, value)| Leaf::Number(value)).join("_"));
        // A stored search may have no seed, and must still simulate the same data when it resumes.
        let seed = derived_seed(self.search.options.seed.unwrap_or(0), &format!("{tag}/data"));
        let data = {
            let mut left = cell.data.lock().unwrap_or_else(PoisonError::into_inner);
            left.take().unwrap_or_else(|| left.insert((self.simulate)(&own.truth, seed)).clone())
        };
        let data = data.map_err(|error| error.within("simulating the data"))?;
        let target = data.target(is_perturbed);

        let mut info = json!({ "is_perturbed": is_perturbed, "simulation_seed": seed });
        for (axis, value) in values() {
            info["truth"][&axis.path] = json!(value);
        }
        // Rounded, since a tie's last digits can differ between processors.
        let truth = digest(own.truth.iter().map(|x| format!("{x:.12e}")).join(" ").as_bytes());
        let search = self.search.sub_fit(&format!("{tag}/{side}"), self.threads);
        let search = search.with_info(info).with_context("truth", json!(truth));
        let model = if is_perturbed { &own.model } else { &self.design.without };
        let fit = search.run_unwritten(model, &*target);
        let fit = fit.map_err(|error| error.within(format!("the fit {side} the perturbation")))?;
        if is_perturbed && own.is_allowed {
            _ = cell.true_log_likelihood.set(target.likelihood(Worker::claim())?(&own.truth));
        }
        Ok(fit)
    }
}

fn outcome(fits: (EndedFit, EndedFit), true_log_likelihood: Option<f64>) -> CellOutcome {
    let is_interrupted = |fit: &EndedFit| match fit {
        Ok((_, run)) => run.stop_reason == StopReason::Interrupted,
        Err(error) => error.kind() == ErrorKind::Interrupted,
    };
    match fits {
        (without, with) if is_interrupted(&without) || is_interrupted(&with) => CellOutcome::NotRun,
        (Ok(without), Ok(with)) => CellOutcome::Fitted(Box::new(FitPair {
            summaries: [without.0, with.0],
            runs: [without.1, with.1],
            true_log_likelihood,
        })),
        (Err(error), _) | (_, Err(error)) => CellOutcome::Failed(error),
    }
}
