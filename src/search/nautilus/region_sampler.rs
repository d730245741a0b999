//! Rejection sampling from a region of the prior. The acceptance rate measures the region's volume.

use serde::{Deserialize, Serialize};

use super::bound::Bound;
use crate::error::Result;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::search::PriorDraws;
use crate::search::prior_draws::is_in_prior;

/// Points are proposed this many at a time, which keeps the networks' batches full.
const ATTEMPTS_PER_BATCH: usize = 1024;
/// After this many attempts, a request returns the points that it has.
const MAX_ATTEMPTS: u64 = 1 << 18;
/// With fewer points from `MAX_ATTEMPTS`, a volume is poorly measured and a request may get none.
const FEW_POINTS: u64 = 100;
const MIN_USABLE_ACCEPTANCE: f64 = 0.001;

/// The random generator, and the counts that estimate how much of the cube the assertions allow.
#[derive(Serialize, Deserialize)]
pub(super) struct RandomState {
    pub rng: Rng,
    pub prior: PriorDraws,
}

impl RandomState {
    pub fn draw_from_prior(&mut self, plan: &Plan, count: usize) -> Result<Vec<f64>> {
        let mut units = vec![0.0; count * plan.dim()];
        let mut free = vec![0.0; plan.dim()];
        for unit in units.chunks_exact_mut(plan.dim()) {
            self.prior.draw(plan, &mut self.rng, unit, &mut free)?;
        }
        Ok(units)
    }
}

/// What lies in one bound and in none of some others.
#[derive(Clone, Copy)]
pub(super) struct BoundedRegion<'a> {
    /// `None` is the whole prior.
    pub within: Option<&'a Bound>,
    pub outside: &'a [Bound],
}

impl<'a> BoundedRegion<'a> {
    /// A shell, of which there is one for the prior and then one for each bound.
    pub fn shell(bounds: &'a [Bound], number: usize) -> Self {
        Self { within: bounds[..number].last(), outside: &bounds[number..] }
    }
}

/// An estimate of a share of the prior.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Volume {
    pub log: f64,
    /// The squared relative error, excluding that of the share of the cube that the assertions
    /// allow.
    pub variance: f64,
}

impl Volume {
    /// The part of it in which `kept` of `tried` uniform points fell.
    pub fn part(self, kept: u64, tried: u64) -> Self {
        let share = kept as f64 / tried.max(1) as f64;
        Self {
            log: self.log + share.ln(),
            variance: self.variance + (1.0 - share) / kept.max(1) as f64,
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct RegionSampler {
    tried: u64,
    kept: u64,
    /// Points that have been drawn and not yet taken.
    buffer: Vec<f64>,
}

impl RegionSampler {
    pub fn kept(&self) -> usize {
        self.kept as usize
    }

    /// The share of the attempts that gave a point.
    pub fn acceptance(&self) -> f64 {
        self.kept as f64 / self.tried.max(1) as f64
    }

    /// The region is so small a part of its bound that no point of it has been found.
    pub fn has_found_nothing(&self) -> bool {
        self.kept == 0 && self.tried > 0
    }

    /// It rejects so many of its own proposals that even one round would take minutes.
    pub fn is_too_inefficient(&self) -> bool {
        self.tried >= 4 * MAX_ATTEMPTS && self.acceptance() < MIN_USABLE_ACCEPTANCE
    }

    /// It has found few points, and at under a tenth of the other's acceptance rate.
    pub fn is_much_worse_than(&self, other: &Self) -> bool {
        self.kept < FEW_POINTS
            && self.tried >= MAX_ATTEMPTS
            && 10.0 * self.acceptance() < other.acceptance()
    }

    /// `None` before any draw.
    pub fn volume(&self, region: BoundedRegion, prior: &PriorDraws) -> Option<Volume> {
        let log_whole = |bound: &Bound| bound.log_envelope_volume() - prior.log_allowed_share();
        let whole = Volume { log: region.within.map_or(0.0, log_whole), variance: 0.0 };
        (self.tried > 0).then(|| whole.part(self.kept, self.tried))
    }

    /// Draws until the buffer holds `count` points, or for `MAX_ATTEMPTS`.
    pub fn fill_buffer(
        &mut self,
        count: usize,
        region: BoundedRegion,
        plan: &Plan,
        random: &mut RandomState,
    ) -> Result<()> {
        let (dim, give_up) = (plan.dim(), self.tried + MAX_ATTEMPTS);
        let mut free = vec![0.0; dim];
        while self.buffer.len() < count * dim && self.tried < give_up {
            let mut units = match region.within {
                Some(bound) => bound.draw(ATTEMPTS_PER_BATCH, dim, &mut random.rng),
                None => random.draw_from_prior(plan, ATTEMPTS_PER_BATCH)?,
            };
            for bound in region.outside {
                units = bound.select(&units, dim, false);
            }
            self.tried += ATTEMPTS_PER_BATCH as u64;
            for unit in units.chunks_exact(dim).filter(|unit| is_in_prior(plan, unit, &mut free)) {
                self.kept += 1;
                self.buffer.extend_from_slice(unit);
            }
        }
        Ok(())
    }

    /// Returns `count` points, or fewer if they are very hard to find.
    pub fn take(
        &mut self,
        count: usize,
        region: BoundedRegion,
        plan: &Plan,
        random: &mut RandomState,
    ) -> Result<Vec<f64>> {
        self.fill_buffer(count, region, plan, random)?;
        Ok(self.buffer.split_off(self.buffer.len().saturating_sub(count * plan.dim())))
    }
}
