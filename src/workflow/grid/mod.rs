//! A grid search: the prior is cut into cells, each is fitted, and the fits are put together again.

mod axis;
mod cells;
mod figure;
mod merge;
mod result;
mod shape;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use itertools::{Itertools, izip};
use serde_json::json;

use self::cells::{Grid, GridCell, PriorMass};
pub(super) use self::figure::{MapAxis, heat_map};
pub use self::result::GridResult;
pub(super) use self::shape::GridShape;
use super::queue::FitQueue;
use super::warnings::{print_warnings, summarise_warnings, warning_for};
use crate::error::{Error, ErrorKind, Result};
use crate::fit::{DynAnalysis, FitResult, SearchConfig};
use crate::interrupt;
use crate::model::Model;
use crate::samples::{StopReason, Warning, WarningKind};

/// If the assertions allow less than this fraction of the prior, a cell with no allowed draw may
/// still matter.
const SMALL_ALLOWED_FRACTION: f64 = 0.01;

pub(super) fn fit(
    search: SearchConfig,
    model: &Model,
    target: &dyn DynAnalysis,
    axes: &[(String, usize)],
) -> Result<Grid> {
    let (plan, shape) = (model.plan()?, GridShape::new(axes)?);
    let (axes, places) = (axis::axes(&plan, axes)?, shape.places());
    let base = search.for_workflow()?;
    let title = format!("{} grid", base.name);
    let queue = FitQueue::new(title.clone(), places.len(), &base.options);

    let name =
        |place: &[usize]| axes.iter().zip(place).map(|(axis, at)| axis.describe(*at)).join(", ");
    let cell_model = |index: usize| axis::cell_model(model, &axes, &places[index]);
    let prior_masses =
        queue.map(&|index| Ok(PriorMass::allowed(&cell_model(index)?.plan()?, index as u64)))?;
    let total: f64 = prior_masses.iter().map(|mass| mass.weight).sum();
    // Set for each cell that is known to allow no point.
    let is_empty =
        prior_masses.iter().map(|mass| AtomicBool::new(mass.weight == 0.0)).collect_vec();
    let grid_of = |results: &[Option<FitResult>]| {
        let cell = |(place, mass, result, is_empty): (
            &Vec<_>,
            &PriorMass,
            &Option<FitResult>,
            &AtomicBool,
        )| {
            let result = result.clone().filter(|fit| fit.stop_reason() != StopReason::Interrupted);
            GridCell {
                name: name(place),
                prior_mass: PriorMass { weight: mass.weight / total, ..*mass },
                is_unfinished: result.is_none() && !is_empty.load(Relaxed),
                result,
            }
        };
        Grid::new(
            &title,
            &shape,
            &axes,
            izip!(&places, &prior_masses, results, &is_empty).map(cell).collect(),
        )
    };
    let fit_cell = |index: usize| {
        if is_empty[index].load(Relaxed) {
            return Ok(None);
        }
        let place = &places[index];
        let tag = format!("cell_{}", place.iter().join("_"));
        let fit = base.sub_fit(&tag, queue.threads_per_job()).with_info(json!({ "cell": place }));
        let finished =
            interrupt::check().and_then(|()| fit.run_unwritten(&cell_model(index)?, target));
        match finished {
            Ok(finished) => Ok(Some(finished)),
            Err(error) if error.kind() == ErrorKind::Interrupted => Ok(None),
            Err(error) if error.is_no_finite_point() => {
                is_empty[index].store(true, Relaxed);
                Ok(None)
            }
            Err(error) => Err(error.within(format!("the cell with {}", name(place)))),
        }
    };
    let grid = grid_of(&queue.fit_all(&fit_cell, Some(&|so_far| Ok(grid_of(so_far).figure())))?);
    queue.live_plot.draw(&|| Ok(grid.figure()));
    let cells = &grid.cells;
    if cells.iter().all(|cell| cell.result.is_none()) {
        return Err(match cells.iter().any(|cell| cell.is_unfinished) {
            true => interrupt::error("before any cell was fitted"),
            false => Error::likelihood(
                "no cell has a point that both the assertions and the likelihood allow",
            ),
        });
    }

    let merged = merge::samples(model, cells)?;
    let mut warnings = cell_warnings(cells);
    if total < SMALL_ALLOWED_FRACTION * cells.len() as f64 {
        let unfitted = cells.iter().filter(|cell| cell.prior_mass.weight == 0.0);
        warnings.extend(warning_for(
            WarningKind::PoorApproximation,
            &unfitted.map(|cell| cell.name.as_str()).collect_vec(),
            "no draw met the assertions, which allow so little that an allowed part may have been \
             missed. Check with a fit of the whole.",
        ));
    }
    warnings.extend(merged.iter().flat_map(|samples| samples.diagnose(&|_| true)));
    print_warnings(&title, &warnings, &base.options);
    let run = merge::run(&title, base.options.seed, cells, &warnings);
    let merged = merged.map(|samples| FitResult::new(samples, run));
    Ok(Grid { merged, warnings, ..grid })
}

fn cell_warnings(cells: &[GridCell]) -> Vec<Warning> {
    let mut runs =
        cells.iter().filter_map(|cell| Some((cell.name.as_str(), cell.result.as_ref()?.run())));
    let mut warnings = summarise_warnings(&mut runs);
    // Most cells' posteriors lie against their own edges, so these two warnings are judged on the
    // merged samples instead.
    warnings
        .retain(|w| !matches!(w.kind(), WarningKind::PriorEdge | WarningKind::FewEffectiveSamples));
    // Cells away from the peak miss the data whatever the model, so only the best one counts.
    let is_poor =
        |w: &Warning| matches!(w.kind(), WarningKind::PoorFit | WarningKind::PriorMissesData);
    warnings.retain(|warning| !is_poor(warning));
    let of_best = merge::best_run(cells).into_iter().flat_map(|run| &run.warnings);
    warnings.splice(..0, of_best.filter(|warning| is_poor(warning)).cloned());
    // A flat likelihood in one cell is just a plateau, unless every cell is flat.
    let is_flat = |warning: &Warning| warning.kind() == WarningKind::FlatLikelihood;
    if !cells.iter().flat_map(|cell| &cell.result).all(|fit| fit.run().warnings.iter().any(is_flat))
    {
        warnings.retain(|warning| !is_flat(warning));
    }
    let unfinished = cells.iter().filter(|cell| cell.is_unfinished);
    let interrupted = warning_for(
        WarningKind::NotConverged,
        &unfinished.map(|cell| cell.name.as_str()).collect_vec(),
        "the grid was interrupted before the fit had ended, so the whole may lack its best part. \
         Run it again; if it has a name, it goes on from here.",
    );
    warnings.splice(..0, interrupted);
    let empty = (cells.iter()).filter(|cell| {
        cell.result.is_none() && !cell.is_unfinished && cell.prior_mass.weight > 0.0
    });
    warnings.extend(warning_for(
        WarningKind::NanLikelihood,
        &empty.map(|cell| cell.name.as_str()).collect_vec(),
        "the log likelihood was −∞ or NaN at every point tried, so the evidence there counts as 0. \
         If that is wrong, check the likelihood.",
    ));
    warnings
}
