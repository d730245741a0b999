//! Walkers whose moves are fitted to their own history, for a posterior on which the ensemble moves
//! are slow: one that is curved, is a funnel, has several modes, or has many parameters.

use itertools::{Itertools, iproduct};

use super::ensemble::WalkerStates;
use super::space::WalkerSpace;
use super::trace::WalkerTrace;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::samples::Draws;
use crate::search::mcmc::{self, EqualWeightSamples, FOLDS, Geometry, TrainingSet};

/// Moves in each recorded step.
const MOVES_PER_STEP: usize = 4;
/// The moves are fitted to about `[0]` points for each parameter, and to at least `[1]`.
const TRAINING_POINTS: [usize; 2] = [100, 3_000];

/// Fits moves to the second half of the trace, and continues from its last row. A walker that is
/// not in `kept` restarts at one that is. `None` if the trace does not span the space.
pub(super) fn walkers(
    plan: &Plan,
    (trace, space): (&WalkerTrace, &WalkerSpace),
    kept: &[usize],
    earlier: Option<&Geometry>,
    rng: &mut Rng,
) -> Option<mcmc::PosteriorChains> {
    let state = |row: usize, walker: usize| {
        let entry = row * trace.walkers + walker;
        let mut free = trace.entries.positions[entry * trace.dim..][..trace.dim].to_vec();
        space.to_parameters(&mut free);
        (free, trace.entries.log_likelihoods[entry], (walker % FOLDS) as u8)
    };
    let rows = trace.rows();
    let wanted = (TRAINING_POINTS[0] * trace.dim).max(TRAINING_POINTS[1]);
    let stride = (rows / 2 * kept.len() / wanted).max(1);
    let mut training = TrainingSet::default();
    for (row, &walker) in iproduct!((rows / 2..rows).step_by(stride), kept) {
        let (free, _, fold) = state(row, walker);
        training.push(&free, fold);
    }
    let start = |walker: usize| match kept.contains(&walker) {
        true => state(rows - 1, walker),
        false => state(rows - 1, kept[walker % kept.len()]),
    };
    let starts = (0..trace.walkers).map(start).collect_vec();
    let geometry = Geometry::fit(plan, &training, earlier)?;
    Some(mcmc::PosteriorChains::new(plan, geometry, &starts, MOVES_PER_STEP, rng))
}

/// Starts `count` walkers from weighted draws, such as those of a nested run.
pub(super) fn walkers_from_draws(
    plan: &Plan,
    draws: &Draws,
    count: usize,
    rng: &mut Rng,
) -> Option<mcmc::PosteriorChains> {
    let wanted = (TRAINING_POINTS[0] * plan.dim()).max(TRAINING_POINTS[1]);
    let resample = EqualWeightSamples::new(draws, f64::INFINITY, wanted, rng);
    let start = |_| {
        let index = rng.below(wanted);
        (
            resample.point(index).to_vec(),
            resample.log_likelihoods[index],
            EqualWeightSamples::fold(index),
        )
    };
    let starts = (0..count).map(start).collect_vec();
    Some(mcmc::PosteriorChains::new(plan, resample.geometry(plan)?, &starts, MOVES_PER_STEP, rng))
}

/// The walkers' current states, with free parameters as positions.
pub(super) fn row(plan: &Plan, walkers: &mcmc::PosteriorChains) -> WalkerStates {
    let mut row = WalkerStates::default();
    for (free, log_likelihood) in walkers.states() {
        row.push(free, log_likelihood, log_prior_of(plan, free));
    }
    row
}

/// The log prior density at these free parameters, per unit log for those with logarithmic priors.
pub(super) fn log_prior_of(plan: &Plan, free: &[f64]) -> f64 {
    let logarithmic = plan.priors().iter().zip(free).filter(|(prior, _)| prior.is_logarithmic());
    plan.log_prior(free) + logarithmic.map(|(_, value)| value.ln()).sum::<f64>()
}

/// The trace in the fitted coordinates, which stretch out the narrow end of a funnel.
pub(super) fn in_own_coordinates(
    plan: &Plan,
    trace: &WalkerTrace,
    walkers: &mcmc::PosteriorChains,
) -> WalkerTrace {
    let WalkerStates { positions, log_likelihoods, log_priors } = &trace.entries;
    let entries = WalkerStates {
        positions: walkers.geometry.coordinates.positions(plan, positions),
        log_likelihoods: log_likelihoods.clone(),
        log_priors: log_priors.clone(),
    };
    WalkerTrace { entries, ..*trace }
}
