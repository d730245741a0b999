//! Sets the mass of each region that was found against the fit's weight there.

use itertools::Itertools;

use super::audited_fit::Fit;
use super::findings::{Findings, MissedMode};
use super::mode_search::Hunt;
use super::region::Region;
use crate::numeric::order::sort_by_number;
use crate::numeric::weights::{log_add, log_sum_exp};
use crate::search::optimise::{Space, Spot};

/// A region matters if it holds this share of the posterior.
const LEAST_SHARE: f64 = 0.01;
/// It was missed if the fit gave it less than this part of its due, and if a fair sample of the
/// fit's size would have left it empty with less than this log probability.
const NEGLECT: f64 = 0.2;
const LOG_CHANCE: f64 = -5.0;
/// Standard errors taken off a mass, since one of many regions is bound to be overestimated.
const LUCK: f64 = 4.0;
/// Regions with this share of the fit's weight can stand in for an evidence.
const HOME_WEIGHT: f64 = 0.05;

/// An ascent is promising if it ends no further than this below the fit's mean height.
const PROMISING: f64 = 10.0;

/// One region, or a ridge of them under the heaviest.
#[derive(Clone, Copy)]
struct Weighed<'a> {
    region: &'a Region,
    log_mass: f64,
    /// Less what luck with few draws could have added.
    least_log_mass: f64,
    fit_weight: f64,
}

impl<'a> Weighed<'a> {
    fn new(region: &'a Region, space: &Space, fit: &Fit) -> Self {
        let (log_mass, draws) = region.log_mass(space);
        let fit_weight =
            fit.mean(|spot| f64::from(region.contains(space, &spot.position, spot.height)));
        Self { region, log_mass, least_log_mass: log_mass - LUCK / draws.sqrt(), fit_weight }
    }

    /// Overlaps count twice, in the mass and in the fit's weight alike.
    fn and(self, other: Self) -> Self {
        Self {
            region: if self.log_mass >= other.log_mass { self.region } else { other.region },
            log_mass: log_add(self.log_mass, other.log_mass),
            least_log_mass: log_add(self.least_log_mass, other.least_log_mass),
            fit_weight: self.fit_weight + other.fit_weight,
        }
    }

    fn is_neglected(&self, fit: &Fit, log_fit_mass: f64) -> bool {
        let due = 1.0 / (1.0 + (log_fit_mass - self.least_log_mass).exp());
        self.fit_weight < NEGLECT * due && fit.effective_samples * (-due).ln_1p() < LOG_CHANCE
    }
}

/// Groups the regions that touch, since each stretch of a missed ridge may be too light to tell.
fn ridges<'a>(space: &Space, mut regions: Vec<Weighed<'a>>) -> Vec<Vec<Weighed<'a>>> {
    let mut ridges = Vec::new();
    while let Some(first) = regions.pop() {
        let mut ridge = vec![first];
        let mut reached = 0;
        while let Some(&Weighed { region, .. }) = ridge.get(reached) {
            ridge.extend(regions.extract_if(.., |other| region.touches(space, other.region)));
            reached += 1;
        }
        ridges.push(ridge);
    }
    ridges
}

/// `is_covered` says whether a spot lies among the fit's samples.
pub(super) fn findings(
    space: &Space,
    fit: &Fit,
    hunt: &Hunt,
    is_covered: &dyn Fn(&Spot) -> bool,
) -> Findings {
    let weighed = hunt.regions.iter().map(|region| Weighed::new(region, space, fit));
    let (weighed, weightless): (Vec<_>, Vec<_>) =
        weighed.partition(|found| found.log_mass.is_finite());
    let ridges = ridges(space, weighed);
    let wholes =
        ridges.iter().filter_map(|ridge| ridge.iter().copied().reduce(Weighed::and)).collect_vec();

    // The fit's mass is that of where it is densest, over the share of its weight there.
    let most = ridges.iter().flatten().map(|found| found.fit_weight).fold(0.0, f64::max);
    let home = ridges.iter().flatten().filter(|found| found.fit_weight >= most / 4.0);
    let log_fit_mass = match (fit.log_evidence, home.copied().reduce(Weighed::and)) {
        (Some(log_evidence), _) => log_evidence + hunt.scouts.prior.log_allowed_share(),
        (None, Some(home)) if home.fit_weight >= HOME_WEIGHT => {
            home.log_mass - home.fit_weight.ln()
        }
        (None, _) => fit.rough_log_evidence(),
    };

    let mut neglected = Vec::new();
    for (ridge, whole) in ridges.iter().zip(wholes) {
        let parts = ridge.iter().copied().filter(|part| part.is_neglected(fit, log_fit_mass));
        neglected.extend(match whole.is_neglected(fit, log_fit_mass) {
            true => Some(whole),
            false => parts.reduce(Weighed::and),
        });
    }
    sort_by_number(&mut neglected, |found| -found.log_mass);
    let missed = neglected.iter().map(|found| {
        let masses = neglected.iter().map(|other| other.log_mass).chain([log_fit_mass]);
        let Spot { position, height } = &found.region.0.summit;
        let inside = (found.region.0.allowed())
            .filter(|(draw, _, height)| found.region.contains(space, &draw.position, *height));
        let draws =
            inside.map(|(draw, level, _)| (space.parameters(&draw.position).collect(), level));
        MissedMode {
            draws: draws.collect(),
            is_apart: !is_covered(&found.region.0.summit),
            parameters: space.parameters(position).collect(),
            log_likelihood: height - space.log_prior(position),
            share: (found.log_mass - log_sum_exp(masses)).exp(),
        }
    });

    // An ascent that was cut short is usually on its way to a known summit, unless it is above all.
    let summits = hunt.regions.iter().map(|region| region.0.summit.height);
    let known = summits.fold(fit.best.height, f64::max);
    let waiting = hunt.waiting.iter().map(|climb| &climb.spot);
    let unfinished = waiting.chain(hunt.weighing.as_ref().map(|laplace| &laplace.summit));
    let is_unexplained = |found: &&Weighed| {
        found.fit_weight == 0.0 && found.region.0.summit.height > fit.best.height + 1.0
    };
    let least_promising = fit.mean(|spot| spot.height) - PROMISING;
    // A search that has a better way to look further need not trust the masses of other regions.
    let untrusted = ridges.iter().flatten().filter(|_| hunt.is_one_round).chain(&weightless);
    let mut unknown = unfinished.clone().chain(untrusted.map(|found| &found.region.0.summit));
    let is_inconclusive = hunt.confirmation.is_some()
        && (hunt.is_cut_short()
            || unknown.any(|spot| spot.height > least_promising && !is_covered(spot)));
    Findings {
        is_inconclusive,
        missed: missed.filter(|missed| missed.share >= LEAST_SHARE).collect(),
        unconfirmed: hunt.confirmation.as_ref().and_then(|(basins, _)| basins.warning()),
        misshape: None,
        other_evidence: None,
        starts: hunt.scouts.launched(),
        summits: hunt.regions.len(),
        unweighed: unfinished.filter(|spot| spot.height > known).count()
            + weightless.iter().filter(is_unexplained).count(),
    }
}
