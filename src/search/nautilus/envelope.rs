//! The region from which a bound's points are proposed: a union of pieces, of either of two kinds.
//!
//! Each kind has its own coordinates. A point in them is a *position*.

use itertools::Either;
use serde::{Deserialize, Serialize};

use super::cube_envelope::CubeEnvelope;
use super::fitted_envelope::FittedEnvelope;
use super::locations::Locations;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::search::mcmc::{FOLDS, Geometry, TrainingSet};

/// Ellipsoids in the cube are used with no look at the other kind if their volume, without its
/// safety factor, is at most this many times that of the live points. That saves time on simple contours.
const TIGHT_RATIO: f64 = 2.5;
/// The proposals that measure an envelope's volume, to choose between two.
const TRIAL_ATTEMPTS: usize = 400;
/// What a proposal costs in that choice, beside 1 for each that is accepted. On problems of 5 to 10
/// parameters this took a third less time than 0.05, and no more calls.
const PROPOSAL_COST: f64 = 0.3;
/// The groups and coordinates are chosen afresh for one bound in this many, and otherwise adjusted.
const REFIT_INTERVAL: usize = 3;

#[derive(Serialize, Deserialize)]
pub(super) enum Envelope {
    Cube(CubeEnvelope),
    Fitted(FittedEnvelope),
}

/// Makes the envelopes of a run, each from what was learned for the last.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct EnvelopeFitter {
    geometry: Option<Geometry>,
    /// The bounds since the geometry was chosen afresh.
    age: usize,
}

impl EnvelopeFitter {
    /// Encloses the region, of about `log_volume` in the cube, that the points fill. `None` if they
    /// do not span the space.
    pub fn enclose(
        &mut self,
        live: &Locations,
        log_volume: f64,
        enlarge: f64,
        plan: &Plan,
        rng: &mut Rng,
    ) -> Option<Envelope> {
        self.age += 1;
        let cube = Envelope::Cube(CubeEnvelope::around(plan, &live.units, log_volume, enlarge)?);
        if cube.log_volume() < log_volume + (TIGHT_RATIO * enlarge).ln() {
            return Some(cube);
        }
        self.refit(&live.values, plan);
        let fitted = self.geometry.as_ref().and_then(|geometry| {
            FittedEnvelope::around(geometry, &live.values, plan, enlarge).map(Envelope::Fitted)
        });
        let Some(fitted) = fitted else { return Some(cube) };
        Some(if fitted.log_cost(plan, rng) < cube.log_cost(plan, rng) { fitted } else { cube })
    }

    fn refit(&mut self, values: &[f64], plan: &Plan) {
        let training = training_set(values.to_vec(), plan.dim());
        let recent = self.geometry.as_ref().filter(|_| self.age < REFIT_INTERVAL);
        self.geometry = recent.and_then(|recent| recent.updated(plan, &training)).or_else(|| {
            self.age = 0;
            Geometry::fit(plan, &training, self.geometry.as_ref())
        });
    }
}

/// The folds serve only chains, so any will do.
pub(super) fn training_set(points: Vec<f64>, dim: usize) -> TrainingSet {
    let folds = (0..points.len() / dim).map(|row| (row % FOLDS) as u8).collect();
    TrainingSet { points, folds }
}

impl Envelope {
    /// The log of the volume that [`Self::try_draw`] proposes from. That volume times the
    /// acceptance rate is the share of the unit cube that the envelope holds.
    pub fn log_volume(&self) -> f64 {
        match self {
            Self::Cube(cube) => cube.log_volume(),
            Self::Fitted(fitted) => fitted.log_volume(),
        }
    }

    /// The log of the volume that it holds, plus a part of the volume that it proposes from.
    fn log_cost(&self, plan: &Plan, rng: &mut Rng) -> f64 {
        let (mut position, mut scratch) = (vec![0.0; plan.dim()], vec![0.0; plan.dim()]);
        let is_kept = |_: &usize| self.try_draw(plan, rng, &mut position, &mut scratch).is_some();
        let kept = (0..TRIAL_ATTEMPTS).filter(is_kept).count();
        self.log_volume() + (kept as f64 / TRIAL_ATTEMPTS as f64 + PROPOSAL_COST).ln()
    }

    pub fn piece_count(&self) -> usize {
        match self {
            Self::Cube(cube) => cube.piece_count(),
            Self::Fitted(fitted) => fitted.piece_count(),
        }
    }

    pub fn positions(&self, plan: &Plan, points: &Locations) -> Vec<f64> {
        match self {
            Self::Cube(cube) => cube.positions(&points.units, plan.dim()),
            Self::Fitted(fitted) => fitted.positions(plan, &points.values),
        }
    }

    /// Writes the point of the unit cube at a position.
    pub fn unit_at(&self, plan: &Plan, position: &[f64], unit: &mut [f64]) {
        match self {
            Self::Cube(cube) => cube.unit_at(position, unit),
            Self::Fitted(fitted) => fitted.unit_at(plan, position, unit),
        }
    }

    /// Takes out of a position the curve that this piece follows.
    pub fn straighten(&self, piece: usize, position: &mut [f64]) {
        if let Self::Fitted(fitted) = self {
            fitted.straighten(piece, position);
        }
    }

    /// The pieces that hold a position, in order. `scratch` is as long as the position.
    #[inline]
    pub fn pieces_at(
        &self,
        plan: &Plan,
        position: &[f64],
        scratch: &mut [f64],
    ) -> impl Iterator<Item = usize> {
        match self {
            Self::Cube(cube) => Either::Left(cube.pieces_at(position, scratch)),
            Self::Fitted(fitted) => Either::Right(fitted.pieces_at(plan, position, scratch)),
        }
    }

    /// One attempt at a position that follows the prior within the envelope. Returns the first
    /// piece that holds it.
    pub fn try_draw(
        &self,
        plan: &Plan,
        rng: &mut Rng,
        position: &mut [f64],
        scratch: &mut [f64],
    ) -> Option<usize> {
        match self {
            Self::Cube(cube) => cube.try_draw(rng, position, scratch),
            Self::Fitted(fitted) => fitted.try_draw(plan, rng, position, scratch),
        }
    }
}
