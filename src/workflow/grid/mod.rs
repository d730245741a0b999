//! A grid search: the prior is cut into cells, each is fitted, and the fits are put together again.

mod cells;
mod figure;
mod merge;
mod result;

use itertools::{Itertools, izip};
use serde_json::json;

use self::cells::{Axis, Share};
pub use self::result::GridResult;
use super::doubts;
use super::queue::Queue;
use crate::error::{Error, Result};
use crate::fit::SearchConfig;
use crate::fit::{FitResult, Target};
use crate::model::Model;
use crate::samples::{Warning, WarningKind};

/// When assertions allow less than this share, a cell with no allowed draw may still matter.
const SCARCELY_ALLOWED: f64 = 0.01;

pub(super) struct Grid {
    title: String,
    axes: Vec<Axis>,
    /// The last axis runs fastest.
    cells: Vec<Cell>,
    /// Only evidences can weigh one cell against another.
    whole: Option<FitResult>,
    warnings: Vec<Warning>,
}

struct Cell {
    /// Its limits, in words.
    name: String,
    /// Its share of the prior that the assertions leave.
    share: Share,
    /// `None` if the assertions or the likelihood allow no point in it.
    result: Option<FitResult>,
}

impl Cell {
    /// Its term in the evidence of the whole, as a logarithm, and the error of that.
    fn log_evidence(&self) -> Option<(f64, f64)> {
        let Some(result) = &self.result else { return Some((f64::NEG_INFINITY, 0.0)) };
        let samples = result.samples();
        let error = samples.log_evidence_error()?.hypot(self.share.relative_error);
        Some((samples.log_evidence()? + self.share.weight.ln(), error))
    }

    fn best_log_likelihood(&self) -> f64 {
        self.result.as_ref().map_or(f64::NEG_INFINITY, |fit| fit.samples().best_log_likelihood())
    }
}

pub(super) fn fit(
    search: SearchConfig,
    model: &Model,
    target: &dyn Target,
    axes: &[(String, usize)],
) -> Result<Grid> {
    let axes = cells::axes(&model.plan()?, axes)?;
    let places = axes.iter().map(|axis| 0..axis.cells()).multi_cartesian_product().collect_vec();
    let family = search.family()?;
    let title = format!("{} grid", family.name);
    let queue = Queue::new(title.clone(), places.len(), &family.options);

    let name =
        |place: &[usize]| axes.iter().zip(place).map(|(axis, at)| axis.describe(*at)).join(", ");
    let narrowed = |index: usize| cells::narrowed(model, &axes, &places[index]);
    let shares = queue.map(&|index| Ok(Share::allowed(&narrowed(index)?.plan()?, index as u64)))?;
    let results = queue.fit_all(&|index| {
        if shares[index].weight == 0.0 {
            return Ok(None);
        }
        let place = &places[index];
        let tag = format!("cell_{}", place.iter().join("_"));
        let fit = family.member(&tag, queue.threads_each()).with_info(json!({ "cell": place }));
        match fit.run_unwritten(&narrowed(index)?, target) {
            Ok(fitted) => Ok(Some(fitted)),
            Err(error) if error.allowed_nothing() => Ok(None),
            Err(error) => Err(error.within(format!("the cell with {}", name(place)))),
        }
    })?;
    let cells = izip!(&places, shares, results);
    let mut cells =
        cells.map(|(at, share, result)| Cell { name: name(at), share, result }).collect_vec();
    if cells.iter().all(|cell| cell.result.is_none()) {
        return Err(Error::likelihood(
            "no cell has a point that both the assertions and the likelihood allow",
        ));
    }
    let total: f64 = cells.iter().map(|cell| cell.share.weight).sum();
    cells.iter_mut().for_each(|cell| cell.share.weight /= total);

    let whole = merge::samples(model, &cells)?;
    let mut warnings = warnings(&cells);
    if total < SCARCELY_ALLOWED * cells.len() as f64 {
        let unfitted = cells.iter().filter(|cell| cell.share.weight == 0.0);
        warnings.extend(doubts::about(
            WarningKind::PoorApproximation,
            &unfitted.map(|cell| cell.name.as_str()).collect_vec(),
            "no draw met the assertions, which allow so little that an allowed part may have been \
             missed. Check with a fit of the whole.",
        ));
    }
    warnings.extend(whole.iter().flat_map(|samples| samples.diagnose(&|_| true)));
    doubts::tell(&title, &warnings, &family.options);
    let run = merge::run(&title, family.options.seed, &cells, &warnings);
    let whole = whole.map(|samples| FitResult::new(samples, run));
    Ok(Grid { title, axes, cells, whole, warnings })
}

fn warnings(cells: &[Cell]) -> Vec<Warning> {
    let mut runs =
        cells.iter().filter_map(|cell| Some((cell.name.as_str(), cell.result.as_ref()?.run())));
    let mut warnings = doubts::gathered(&mut runs);
    // Most cells press against their own walls. These two are judged on the whole.
    warnings
        .retain(|w| !matches!(w.kind(), WarningKind::PriorEdge | WarningKind::FewEffectiveSamples));
    // Cells away from the peak fit poorly whatever the model, so only the best one counts.
    let is_poor = |warning: &Warning| warning.kind() == WarningKind::PoorFit;
    warnings.retain(|warning| !is_poor(warning));
    let of_best = merge::best_run(cells).into_iter().flat_map(|run| &run.warnings);
    warnings.splice(..0, of_best.filter(|warning| is_poor(warning)).cloned());
    // A flat cell is only a plateau, if any other has a slope.
    let is_flat = |warning: &Warning| warning.kind() == WarningKind::FlatLikelihood;
    if !cells.iter().flat_map(|cell| &cell.result).all(|fit| fit.run().warnings.iter().any(is_flat))
    {
        warnings.retain(|warning| !is_flat(warning));
    }
    let barren = cells.iter().filter(|cell| cell.result.is_none() && cell.share.weight > 0.0);
    warnings.extend(doubts::about(
        WarningKind::NanLikelihood,
        &barren.map(|cell| cell.name.as_str()).collect_vec(),
        "the log likelihood was −∞ or NaN at every point tried, so the evidence there counts as 0. \
         If that is wrong, check the likelihood.",
    ));
    warnings
}
