//! Rejection sampling from a region of the prior. The acceptance rate measures the region's volume.

use serde::{Deserialize, Serialize};

use super::bound::Bound;
use super::locations::Locations;
use crate::error::Result;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::search::PriorDraws;

/// The fewest and the most points that are proposed at a time. More keep the networks' batches full.
const ATTEMPTS_PER_BATCH: [usize; 2] = [64, 2048];
/// After this many attempts, a request returns the points that it has.
const MAX_ATTEMPTS: u64 = 1 << 18;
/// With fewer points from `MAX_ATTEMPTS`, a volume is poorly measured and a request may get none.
const FEW_POINTS: u64 = 100;
const MIN_USABLE_ACCEPTANCE: f64 = 0.0003;

/// The random generator, and the counts that estimate how much of the cube the assertions allow.
#[derive(Serialize, Deserialize)]
pub(super) struct RandomState {
    pub rng: Rng,
    pub prior: PriorDraws,
}

impl RandomState {
    pub fn draw_from_prior(&mut self, plan: &Plan, count: usize) -> Result<Locations> {
        let (mut unit, mut free) = (vec![0.0; plan.dim()], vec![0.0; plan.dim()]);
        let mut drawn = Locations::default();
        for _ in 0..count {
            self.prior.draw(plan, &mut self.rng, &mut unit, &mut free)?;
            drawn.push(&unit, &free);
        }
        Ok(drawn)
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
        let log_whole = |bound: &Bound| bound.envelope.log_volume() - prior.log_allowed_share();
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
        while self.buffer.len() < count * dim && self.tried < give_up {
            let wanted = (count - self.buffer.len() / dim) as u64;
            let expected = wanted * (self.tried + 1) / (self.kept + 1);
            // A region that is drawn from often gets points ahead of need, in fewer, larger batches.
            let attempts = (expected.max(self.tried / 8) as usize)
                .clamp(ATTEMPTS_PER_BATCH[0], ATTEMPTS_PER_BATCH[1]);
            let mut drawn = match region.within {
                Some(bound) => bound.draw(attempts, plan, &mut random.rng),
                None => random.draw_from_prior(plan, attempts)?,
            };
            for bound in region.outside {
                if drawn.is_empty() {
                    break;
                }
                bound.exclude_from(&mut drawn, plan);
            }
            self.tried += attempts as u64;
            self.kept += (drawn.units.len() / dim) as u64;
            self.buffer.extend(drawn.units);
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
