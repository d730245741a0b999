//! Walkers that step by moves fitted to their own past, for a posterior on which the ensemble's
//! moves are slow: one that is curved, has a neck or several modes, or has many parameters.

use itertools::{Itertools, iproduct};

use super::ensemble::Walkers;
use super::record::Record;
use super::space::Space;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::samples::Draws;
use crate::search::mcmc::{self, FOLDS, Geometry, Resample, Training};

/// Moves in each recorded step.
const MOVES_PER_STEP: usize = 4;
/// The moves are fitted to about this many points for each parameter, and at least the second number.
const TRAINING_POINTS: [usize; 2] = [100, 3_000];

/// From the second half of the record, and going on from its end. A walker that is not among the
/// `kept` starts again beside one that is. `None` if the record does not span the space.
pub(super) fn walkers(
    plan: &Plan,
    (record, space): (&Record, &Space),
    kept: &[usize],
    earlier: Option<&Geometry>,
    rng: &mut Rng,
) -> Option<mcmc::Walkers> {
    let state = |row: usize, walker: usize| {
        let entry = row * record.walkers + walker;
        let mut free = record.entries.positions[entry * record.dim..][..record.dim].to_vec();
        space.leave(&mut free);
        (free, record.entries.log_likelihoods[entry], (walker % FOLDS) as u8)
    };
    let rows = record.rows();
    let wanted = (TRAINING_POINTS[0] * record.dim).max(TRAINING_POINTS[1]);
    let stride = (rows / 2 * kept.len() / wanted).max(1);
    let mut training = Training::default();
    for (row, &walker) in iproduct!((rows / 2..rows).step_by(stride), kept) {
        let (free, _, fold) = state(row, walker);
        training.push(&free, fold);
    }
    let start = |walker: usize| match kept.contains(&walker) {
        true => state(rows - 1, walker),
        false => state(rows - 1, kept[walker % kept.len()]),
    };
    let starts = (0..record.walkers).map(start).collect_vec();
    let geometry = Geometry::fit(plan, &training, earlier)?;
    Some(mcmc::Walkers::new(plan, geometry, &starts, MOVES_PER_STEP, rng))
}

/// Spread over weighted draws, such as those of a nested run.
pub(super) fn walkers_among(
    plan: &Plan,
    draws: &Draws,
    count: usize,
    rng: &mut Rng,
) -> Option<mcmc::Walkers> {
    let wanted = (TRAINING_POINTS[0] * plan.dim()).max(TRAINING_POINTS[1]);
    let resample = Resample::new(draws, f64::INFINITY, wanted, rng);
    let start = |_| {
        let index = rng.below(wanted);
        (resample.point(index).to_vec(), resample.log_likelihoods[index], Resample::fold(index))
    };
    let starts = (0..count).map(start).collect_vec();
    Some(mcmc::Walkers::new(plan, resample.geometry(plan)?, &starts, MOVES_PER_STEP, rng))
}

/// Where they are, as free parameters.
pub(super) fn row(plan: &Plan, walkers: &mcmc::Walkers) -> Walkers {
    let mut row = Walkers::default();
    for (free, log_likelihood) in walkers.states() {
        row.push(free, log_likelihood, log_prior_of(plan, free));
    }
    row
}

/// The log density of the priors at these free parameters, in the logs of the logarithmic ones.
pub(super) fn log_prior_of(plan: &Plan, free: &[f64]) -> f64 {
    let logarithmic = plan.priors().iter().zip(free).filter(|(prior, _)| prior.is_logarithmic());
    plan.log_prior(free) + logarithmic.map(|(_, value)| value.ln()).sum::<f64>()
}

/// The record in the coordinates that they move in, where a neck is as long as the rest.
pub(super) fn in_own_coordinates(plan: &Plan, record: &Record, walkers: &mcmc::Walkers) -> Record {
    let Walkers { positions, log_likelihoods, log_priors } = &record.entries;
    let entries = Walkers {
        positions: walkers.geometry.coordinates.positions(plan, positions),
        log_likelihoods: log_likelihoods.clone(),
        log_priors: log_priors.clone(),
    };
    Record { entries, ..*record }
}
