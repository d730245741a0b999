//! Weighs a peak by analogy with the fit's own, where a Gaussian at its top cannot.
//!
//! The Gaussian at the top of a funnel or of a thin curved ridge holds a tiny part of its mass, and an
//! optimiser often stops short of such a top. But the modes of one model tend to have like shapes, so
//! the same happens at the fit's own peak, whose true mass is known.

use super::audited_fit::AuditedFit;
use super::findings::MissedMode;
use super::mode_search::ModeSearch;
use crate::numeric::order::extent;
use crate::search::optimise::{EvaluatedPoint, OptimiserSpace};

const MIN_SHARE: f64 = 0.02;
/// The estimate is too rough to show that a mode holds more than this.
const MAX_SHARE: f64 = 0.5;
/// A mode that is much broader than the fit's own is no analogue of it.
const MAX_LOG_VOLUME_RATIO: f64 = 4.0;
const DRAWS: usize = 200;

/// The peak away from all the samples that seems heaviest, if it seems to matter. `components`
/// is the number of Gaussians that describe the samples, and `is_covered` says whether they
/// reach a point.
pub(super) fn by_analogy(
    space: &OptimiserSpace,
    fit: &AuditedFit,
    search: &ModeSearch,
    components: usize,
    is_covered: &dyn Fn(&EvaluatedPoint) -> bool,
) -> Option<MissedMode> {
    let free = |position: &[f64]| Vec::from_iter(space.parameters(position));
    let own_peak = search.own_peak.as_ref()?;
    let ranges = (0..space.dim()).map(|axis| {
        let (low, high) = extent(fit.samples.iter().map(|sample| sample.position[axis]))?;
        Some([low - search.spreads[axis], high + search.spreads[axis]])
    });
    let ranges = ranges.collect::<Option<Vec<_>>>()?;
    // A funnel's own top can lie far beyond its samples, and runs stop at various depths in it.
    let is_apart = |peak: &EvaluatedPoint| {
        let side = |at: f64, [low, high]: [f64; 2]| i8::from(at > high) - i8::from(at < low);
        itertools::izip!(&peak.position, &own_peak.position, &ranges)
            .any(|(at, own, range)| ![0, side(*own, *range)].contains(&side(*at, *range)))
    };
    let weighed = search.regions.iter().map(|one| (&one.laplace.peak, one.log_mass(space).0));
    let waiting = search.waiting.iter().map(|run| &run.point);
    let unweighed = waiting.chain(search.estimating.iter().map(|laplace| &laplace.peak));
    let (others, own): (Vec<_>, Vec<_>) = (weighed.chain(unweighed.map(|peak| (peak, f64::NAN))))
        .partition(|(peak, _)| is_apart(peak) && !is_covered(peak));
    let at_top = own.iter().filter(|(peak, _)| peak.value > own_peak.value - 1.0);
    let own_log_mass = at_top.map(|own| own.1).fold(f64::NAN, f64::max);

    let log_ratio = |(peak, log_mass): (&EvaluatedPoint, f64)| {
        let (by_mass, by_height) = (log_mass - own_log_mass, peak.value - own_peak.value);
        if by_mass.is_finite() { by_mass.min(by_height + MAX_LOG_VOLUME_RATIO) } else { by_height }
    };
    let heaviest = others.into_iter().max_by(|a, b| log_ratio(*a).total_cmp(&log_ratio(*b)))?;
    // The fit's own peak may be one of as many modes as it has Gaussians.
    let share = 1.0 / (1.0 + components as f64 * (-log_ratio(heaviest)).exp());
    let peak = heaviest.0;
    let log_likelihood = |point: &EvaluatedPoint| point.value - space.log_prior(&point.position);
    let moved = |sample: &EvaluatedPoint| {
        let axes =
            itertools::izip!(&space.axes, &sample.position, &own_peak.position, &peak.position);
        let position = axes.map(|(axis, at, from, to)| axis.clamp(to + axis.between(*from, *at)));
        let drop = log_likelihood(own_peak) - log_likelihood(sample);
        (free(&Vec::from_iter(position)), log_likelihood(peak) - drop)
    };
    let stride = (fit.samples.len() / DRAWS.max(4 * space.dim())).max(1);
    (share >= MIN_SHARE).then(|| MissedMode {
        parameters: free(&peak.position),
        log_likelihood: log_likelihood(peak),
        share: share.min(MAX_SHARE),
        is_outside_samples: true,
        draws: fit.samples.iter().step_by(stride).map(moved).collect(),
    })
}
