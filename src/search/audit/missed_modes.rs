//! Finds the missed modes, by comparing each region's estimated mass with the fit's weight in it.

use itertools::Itertools;

use super::audited_fit::AuditedFit;
use super::findings::{Findings, MissedMode};
use super::mode_search::ModeSearch;
use super::region::ModeRegion;
use crate::numeric::order::sort_by_number;
use crate::numeric::weights::{log_add_exp, log_sum_exp};
use crate::search::optimise::{EvaluatedPoint, OptimiserSpace};

/// A region matters if it holds this share of the posterior.
const MIN_SHARE: f64 = 0.01;
/// A region was missed if the fit gave it less than this fraction of its expected weight, and if
/// the log probability that a correct sample of the fit's size leaves it empty is below
/// `LOG_P_VALUE`.
const MIN_WEIGHT_RATIO: f64 = 0.2;
const LOG_P_VALUE: f64 = -5.0;
/// The standard errors that are subtracted from a log mass, since one of many regions is bound to
/// be overestimated.
pub(super) const MASS_MARGIN: f64 = 4.0;
/// If the fit has no evidence, it is estimated from regions that hold at least this fraction of the
/// fit's weight.
const MIN_REFERENCE_WEIGHT: f64 = 0.05;

/// A run is promising if it ends no further than this below the mean log posterior of the fit's
/// samples.
const PROMISING_DROP: f64 = 10.0;

/// The mass of one region, or of a group of overlapping regions that is represented by its
/// heaviest.
#[derive(Clone, Copy)]
struct RegionMass<'a> {
    region: &'a ModeRegion,
    log_mass: f64,
    /// `log_mass` less `MASS_MARGIN` standard errors.
    log_mass_lower_bound: f64,
    fit_weight: f64,
}

impl<'a> RegionMass<'a> {
    fn new(region: &'a ModeRegion, space: &OptimiserSpace, fit: &AuditedFit) -> Self {
        let (log_mass, draws) = region.log_mass(space);
        let fit_weight =
            fit.mean(|point| f64::from(region.contains(space, &point.position, point.value)));
        Self {
            region,
            log_mass,
            log_mass_lower_bound: log_mass - MASS_MARGIN / draws.sqrt(),
            fit_weight,
        }
    }

    /// Overlaps count twice, in the mass and in the fit's weight alike.
    fn merge(self, other: Self) -> Self {
        Self {
            region: if self.log_mass >= other.log_mass { self.region } else { other.region },
            log_mass: log_add_exp(self.log_mass, other.log_mass),
            log_mass_lower_bound: log_add_exp(
                self.log_mass_lower_bound,
                other.log_mass_lower_bound,
            ),
            fit_weight: self.fit_weight + other.fit_weight,
        }
    }

    fn is_underweighted(&self, fit: &AuditedFit, log_fit_mass: f64) -> bool {
        let expected_weight = 1.0 / (1.0 + (log_fit_mass - self.log_mass_lower_bound).exp());
        self.fit_weight < MIN_WEIGHT_RATIO * expected_weight
            && fit.effective_samples * (-expected_weight).ln_1p() < LOG_P_VALUE
    }
}

/// Groups the regions that overlap, since each stretch of a missed ridge may be too light to detect
/// alone.
fn group_overlapping<'a>(
    space: &OptimiserSpace,
    mut regions: Vec<RegionMass<'a>>,
) -> Vec<Vec<RegionMass<'a>>> {
    let mut groups = Vec::new();
    while let Some(first) = regions.pop() {
        let mut group = vec![first];
        let mut reached = 0;
        while let Some(&RegionMass { region, .. }) = group.get(reached) {
            group.extend(regions.extract_if(.., |other| region.overlaps(space, other.region)));
            reached += 1;
        }
        groups.push(group);
    }
    groups
}

/// `is_covered` says whether a point lies among the fit's samples.
pub(super) fn findings(
    space: &OptimiserSpace,
    fit: &AuditedFit,
    mode_search: &ModeSearch,
    is_covered: &dyn Fn(&EvaluatedPoint) -> bool,
) -> Findings {
    let with_mass = mode_search.regions.iter().map(|region| RegionMass::new(region, space, fit));
    let (with_mass, without_mass): (Vec<_>, Vec<_>) =
        with_mass.partition(|found| found.log_mass.is_finite());
    let groups = group_overlapping(space, with_mass);
    let wholes = groups
        .iter()
        .filter_map(|group| group.iter().copied().reduce(RegionMass::merge))
        .collect_vec();

    // Without an evidence, the fit's total mass is the mass of the regions where it has most
    // weight, divided by its weight in them.
    let max_weight = groups.iter().flatten().map(|found| found.fit_weight).fold(0.0, f64::max);
    let reference = groups.iter().flatten().filter(|found| found.fit_weight >= max_weight / 4.0);
    let log_fit_mass = match (fit.log_evidence, reference.copied().reduce(RegionMass::merge)) {
        (Some(log_evidence), _) => log_evidence + mode_search.multi_start.prior.log_allowed_share(),
        (None, Some(reference)) if reference.fit_weight >= MIN_REFERENCE_WEIGHT => {
            reference.log_mass - reference.fit_weight.ln()
        }
        (None, _) => fit.approximate_log_evidence(),
    };

    let mut underweighted = Vec::new();
    for (group, whole) in groups.iter().zip(wholes) {
        let parts = group.iter().copied().filter(|part| part.is_underweighted(fit, log_fit_mass));
        underweighted.extend(match whole.is_underweighted(fit, log_fit_mass) {
            true => Some(whole),
            false => parts.reduce(RegionMass::merge),
        });
    }
    sort_by_number(&mut underweighted, |found| -found.log_mass);
    let missed = underweighted.iter().map(|found| {
        let masses = underweighted.iter().map(|other| other.log_mass).chain([log_fit_mass]);
        let EvaluatedPoint { position, value } = &found.region.laplace.peak;
        let inside = (found.region.laplace.allowed())
            .filter(|(draw, _, value)| found.region.contains(space, &draw.position, *value));
        let draws = inside.map(|(draw, log_likelihood, _)| {
            (space.parameters(&draw.position).collect(), log_likelihood)
        });
        MissedMode {
            draws: draws.collect(),
            is_outside_samples: !is_covered(&found.region.laplace.peak),
            parameters: space.parameters(position).collect(),
            log_likelihood: value - space.log_prior(position),
            share: (found.log_mass - log_sum_exp(masses)).exp(),
        }
    });

    // A run that was stopped early is usually heading for a known peak, unless it is already above
    // them all.
    let peaks = mode_search.regions.iter().map(|region| region.laplace.peak.value);
    let known = peaks.fold(fit.best.value, f64::max);
    let waiting = mode_search.waiting.iter().map(|run| &run.point);
    let unfinished = waiting.chain(mode_search.estimating.as_ref().map(|laplace| &laplace.peak));
    let is_unexplained = |found: &&RegionMass| {
        found.fit_weight == 0.0 && found.region.laplace.peak.value > fit.best.value + 1.0
    };
    let min_promising = fit.mean(|point| point.value) - PROMISING_DROP;
    // If the sampler has a better way to look further, the other regions' mass estimates are not
    // relied on.
    let untrusted =
        groups.iter().flatten().filter(|_| !mode_search.trusts_masses).chain(&without_mass);
    let mut unknown = unfinished.clone().chain(untrusted.map(|found| &found.region.laplace.peak));
    let is_inconclusive = mode_search.confirmation.is_some()
        && (mode_search.is_cut_short()
            || unknown.any(|point| point.value > min_promising && !is_covered(point)));
    Findings {
        is_inconclusive,
        missed: missed.filter(|missed| missed.share >= MIN_SHARE).collect(),
        unconfirmed_best_warning: mode_search
            .confirmation
            .as_ref()
            .and_then(|(basins, _)| basins.warning()),
        shape_discrepancy: None,
        other_evidence: None,
        starts: mode_search.multi_start.launched(),
        peaks: mode_search.regions.len(),
        unexplained_points: unfinished.filter(|point| point.value > known).count()
            + without_mass.iter().filter(is_unexplained).count(),
    }
}
