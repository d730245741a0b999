//! Sets the mass of each region that was found against the fit's weight there.

use std::f64::consts::{E, TAU};

use itertools::Itertools;

use super::hunt::Hunt;
use super::region::Region;
use crate::samples::Draws;
use crate::search::lbfgs::{Height, Space, Spot};
use crate::search::linalg::Cholesky;

/// A region matters if it holds this share of the posterior.
const LEAST_SHARE: f64 = 0.01;
/// It was missed if the fit gave it less than this part of its due, and if a fair sample of the
/// fit's size would have left it empty with less than this log probability.
const NEGLECT: f64 = 0.2;
const LOG_CHANCE: f64 = -5.0;
/// Standard errors taken off a mass, since one of many regions is bound to be overestimated.
const LUCK: f64 = 4.0;
/// A region with this share of the fit's weight can stand in for an evidence.
const HOME_WEIGHT: f64 = 0.05;

/// The fit under audit, in the optimiser's coordinates and with heights of the posterior.
pub(super) struct Fit {
    pub best: Spot,
    /// Each with its weight. They sum to 1.
    samples: Vec<(Spot, f64)>,
    effective_samples: f64,
    log_evidence: Option<f64>,
}

impl Fit {
    pub fn new(space: &Space, draws: &Draws, effective_samples: f64) -> Self {
        let points = draws.parameters.chunks_exact(space.dim());
        let positions = points.flat_map(|free| space.position_of(free)).collect_vec();
        let heights = space.heights(Height::Posterior, &positions, &draws.log_likelihoods);
        let spot = |index: usize| Spot {
            position: positions[index * space.dim()..][..space.dim()].to_vec(),
            height: heights[index],
        };
        let total: f64 = draws.weights.iter().sum();
        let weighted =
            draws.weights.iter().enumerate().filter(|(i, w)| **w > 0.0 && heights[*i].is_finite());
        Self {
            best: spot(heights.iter().copied().position_max_by(f64::total_cmp).unwrap_or(0)),
            samples: weighted.map(|(index, weight)| (spot(index), weight / total)).collect(),
            effective_samples,
            log_evidence: draws.log_evidence,
        }
    }

    fn mean(&self, of: impl Fn(&Spot) -> f64) -> f64 {
        self.samples.iter().map(|(spot, weight)| weight * of(spot)).sum()
    }

    /// Its own evidence, or else that of a Gaussian like it, which is the most that it can be.
    pub fn rough_log_evidence(&self) -> f64 {
        self.log_evidence.unwrap_or_else(|| {
            let dim = self.best.position.len();
            let means = (0..dim).map(|axis| self.mean(|spot| spot.position[axis])).collect_vec();
            let covariance = |(i, j): (usize, usize)| {
                self.mean(|spot| (spot.position[i] - means[i]) * (spot.position[j] - means[j]))
            };
            let matrix = (0..dim).cartesian_product(0..dim).map(covariance).collect_vec();
            let log_width =
                Cholesky::new(&matrix, dim).map_or(f64::NEG_INFINITY, |f| f.log_determinant());
            self.mean(|spot| spot.height) + log_width + 0.5 * dim as f64 * (TAU * E).ln()
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Findings {
    /// From the heaviest to the lightest.
    pub missed: Vec<Missed>,
    pub starts: usize,
    pub summits: usize,
    /// Points above all of the fit's whose surroundings could not be weighed.
    pub unweighed: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Missed {
    /// The free parameters at its summit.
    pub parameters: Vec<f64>,
    pub log_likelihood: f64,
    /// Of the whole posterior: the fit's part and all that it missed.
    pub share: f64,
}

struct Weighed<'a> {
    region: &'a Region,
    log_mass: f64,
    /// Less what luck with few draws could have added.
    least_log_mass: f64,
    fit_weight: f64,
}

pub(super) fn findings(space: &Space, fit: &Fit, hunt: &Hunt) -> Findings {
    let weigh = |region| {
        let (log_mass, draws) = Region::log_mass(region, space);
        let is_inside =
            |spot: &Spot| f64::from(region.contains(space, &spot.position, spot.height));
        Weighed {
            region,
            log_mass,
            least_log_mass: log_mass - LUCK / draws.sqrt(),
            fit_weight: fit.mean(is_inside),
        }
    };
    let (weighed, weightless): (Vec<_>, Vec<_>) =
        hunt.regions.iter().map(weigh).partition(|found| found.log_mass.is_finite());

    let home = weighed.iter().max_by(|a, b| a.fit_weight.total_cmp(&b.fit_weight));
    let log_fit_mass = match (fit.log_evidence, home) {
        (Some(log_evidence), _) => log_evidence + hunt.scouts.prior.log_allowed_share(),
        (None, Some(home)) if home.fit_weight >= HOME_WEIGHT => {
            home.log_mass - home.fit_weight.ln()
        }
        (None, _) => fit.rough_log_evidence(),
    };

    let mut neglected: Vec<&Weighed> = Vec::new();
    for found in weighed.iter().sorted_by(|a, b| b.log_mass.total_cmp(&a.log_mass)) {
        let due = 1.0 / (1.0 + (log_fit_mass - found.least_log_mass).exp());
        let Spot { position, height } = &found.region.0.summit;
        if found.fit_weight < NEGLECT * due
            && fit.effective_samples * (-due).ln_1p() < LOG_CHANCE
            && !neglected.iter().any(|heavier| heavier.region.contains(space, position, *height))
        {
            neglected.push(found);
        }
    }
    let missed = neglected.iter().map(|found| {
        let masses = neglected.iter().map(|other| other.log_mass).chain([log_fit_mass]);
        let Spot { position, height } = &found.region.0.summit;
        Missed {
            parameters: space.parameters(position).collect(),
            log_likelihood: height - space.log_prior(position),
            share: masses.map(|log_mass| (log_mass - found.log_mass).exp()).sum::<f64>().recip(),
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
    Findings {
        missed: missed.filter(|missed| missed.share >= LEAST_SHARE).collect(),
        starts: hunt.scouts.launched(),
        summits: hunt.regions.len(),
        unweighed: unfinished.filter(|spot| spot.height > known).count()
            + weightless.iter().filter(is_unexplained).count(),
    }
}
