//! The warnings of a sensitivity map.

use itertools::{Itertools, izip};

use super::cell::{CellOutcome, FitPair, MapCell, SIDES};
use crate::samples::{Warning, WarningKind};
use crate::workflow::warnings::{summarise_warnings, warning_for};

pub(super) fn warnings(cells: &[MapCell]) -> Vec<Warning> {
    let fitted = || cells.iter().filter_map(|cell| Some((cell.name.as_str(), cell.fits()?)));
    let names = |has: &dyn Fn(&MapCell) -> bool| {
        cells.iter().filter(|cell| has(cell)).map(|cell| cell.name.as_str()).collect_vec()
    };
    let for_cells = |kind, has: fn(&FitPair) -> bool, problem: &str| {
        warning_for(kind, &names(&|cell| cell.fits().is_some_and(has)), problem)
    };
    let failed = cells.iter().find_map(MapCell::error).and_then(|first| {
        let problem = format!("the cell failed, and is blank. The first error: {first}");
        warning_for(WarningKind::MissingFits, &names(&|cell| cell.error().is_some()), &problem)
    });
    let own = [
        warning_for(
            WarningKind::MissingFits,
            &names(&|cell| matches!(cell.outcome, CellOutcome::NotRun)),
            "an interrupt left the cell blank. Run the map again; if it has a name, it goes on from \
             here.",
        ),
        failed,
        for_cells(
            WarningKind::MissingFits,
            |fits| fits.runs.iter().any(|run| !run.converged),
            "a fit did not converge, so the cell is blank.",
        ),
        for_cells(
            WarningKind::MissingFits,
            FitPair::missed_truth,
            "the fit with the perturbation ended well below the likelihood of the truth. It missed \
             that peak, so the cell is blank. Search more thoroughly, or use `within_cells`.",
        ),
        for_cells(
            WarningKind::PriorMissesData,
            |fits| fits.true_log_likelihood.is_none(),
            "the truth is outside the priors or breaks an assertion, so no fit can reach it and the \
             gain may be too low. Widen the priors, or mask the cell.",
        ),
    ];
    let mut warnings = own.into_iter().flatten().collect_vec();
    for (index, side) in SIDES.into_iter().enumerate() {
        let names = fitted().map(|(name, _)| format!("{name} ({side})")).collect_vec();
        let runs = fitted().map(|(_, fits)| &fits.runs[index]);
        let all = summarise_warnings(&mut izip!(names.iter().map(String::as_str), runs));
        warnings.extend(all.into_iter().filter(|one| bears_on_gains(one.kind(), index == 1)));
    }
    warnings
}

/// A faint perturbation is bound to have a posterior of awkward shape, and a strong one is bound to
/// spoil the fit without it. Neither makes a gain wrong.
fn bears_on_gains(kind: WarningKind, is_perturbed: bool) -> bool {
    use WarningKind::*;
    match kind {
        PriorEdge | SeveralModes | Degeneracy | FewEffectiveSamples | NanLatent => false,
        PoorFit | PriorMissesData => is_perturbed,
        _ => true,
    }
}
