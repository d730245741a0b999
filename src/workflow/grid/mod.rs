//! A grid search: the prior is cut into cells, each is fitted, and the fits are put together again.

mod axis;
mod cells;
mod figure;
mod merge;
mod result;

use itertools::{Itertools, izip};
use serde_json::json;

use self::cells::{Grid, GridCell, PriorMass};
pub use self::result::GridResult;
use super::queue::FitQueue;
use super::warnings::{print_warnings, summarise_warnings, warning_for};
use crate::error::{Error, Result};
use crate::fit::{DynAnalysis, FitResult, SearchConfig};
use crate::model::Model;
use crate::samples::{Warning, WarningKind};

/// If the assertions allow less than this fraction of the prior, a cell with no allowed draw may
/// still matter.
const SMALL_ALLOWED_FRACTION: f64 = 0.01;

pub(super) fn fit(
    search: SearchConfig,
    model: &Model,
    target: &dyn DynAnalysis,
    axes: &[(String, usize)],
) -> Result<Grid> {
    let axes = axis::axes(&model.plan()?, axes)?;
    let places = axes.iter().map(|axis| 0..axis.cells()).multi_cartesian_product().collect_vec();
    let base = search.for_workflow()?;
    let title = format!("{} grid", base.name);
    let queue = FitQueue::new(title.clone(), places.len(), &base.options);

    let name =
        |place: &[usize]| axes.iter().zip(place).map(|(axis, at)| axis.describe(*at)).join(", ");
    let cell_model = |index: usize| axis::cell_model(model, &axes, &places[index]);
    let prior_masses =
        queue.map(&|index| Ok(PriorMass::allowed(&cell_model(index)?.plan()?, index as u64)))?;
    let results = queue.fit_all(&|index| {
        if prior_masses[index].weight == 0.0 {
            return Ok(None);
        }
        let place = &places[index];
        let tag = format!("cell_{}", place.iter().join("_"));
        let fit = base.sub_fit(&tag, queue.threads_per_job()).with_info(json!({ "cell": place }));
        match fit.run_unwritten(&cell_model(index)?, target) {
            Ok(finished) => Ok(Some(finished)),
            Err(error) if error.is_no_finite_point() => Ok(None),
            Err(error) => Err(error.within(format!("the cell with {}", name(place)))),
        }
    })?;
    let cells = izip!(&places, prior_masses, results);
    let mut cells = cells
        .map(|(at, prior_mass, result)| GridCell { name: name(at), prior_mass, result })
        .collect_vec();
    if cells.iter().all(|cell| cell.result.is_none()) {
        return Err(Error::likelihood(
            "no cell has a point that both the assertions and the likelihood allow",
        ));
    }
    let total: f64 = cells.iter().map(|cell| cell.prior_mass.weight).sum();
    cells.iter_mut().for_each(|cell| cell.prior_mass.weight /= total);

    let merged = merge::samples(model, &cells)?;
    let mut warnings = cell_warnings(&cells);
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
    let run = merge::run(&title, base.options.seed, &cells, &warnings);
    let merged = merged.map(|samples| FitResult::new(samples, run));
    Ok(Grid { title, axes, cells, merged, warnings })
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
    let empty = cells.iter().filter(|cell| cell.result.is_none() && cell.prior_mass.weight > 0.0);
    warnings.extend(warning_for(
        WarningKind::NanLikelihood,
        &empty.map(|cell| cell.name.as_str()).collect_vec(),
        "the log likelihood was −∞ or NaN at every point tried, so the evidence there counts as 0. \
         If that is wrong, check the likelihood.",
    ));
    warnings
}
