//! Uniform draws from a region of the prior, whose success rate measures its volume.

use serde::{Deserialize, Serialize};

use super::bound::Bound;
use crate::error::Result;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::search::PriorDraws;
use crate::search::prior_draws::admits;

/// Points are proposed this many at a time, which keeps the networks' vectors full.
const ATTEMPTS: usize = 1024;
/// The attempts after which one request makes do with what it has.
const PATIENCE: u64 = 1 << 18;
/// With fewer points from so many attempts, a volume is poorly measured and a request may get none.
const SCARCE: u64 = 100;
const HOPELESS_ACCEPTANCE: f64 = 0.001;

/// What every draw needs: the generator, and the count of how much of the cube is in the prior.
#[derive(Serialize, Deserialize)]
pub(super) struct Dice {
    pub rng: Rng,
    pub prior: PriorDraws,
}

impl Dice {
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
pub(super) struct Region<'a> {
    /// `None` is the whole prior.
    pub within: Option<&'a Bound>,
    pub outside: &'a [Bound],
}

impl<'a> Region<'a> {
    /// A shell, of which there is one for the prior and then one for each bound.
    pub fn shell(bounds: &'a [Bound], number: usize) -> Self {
        Self { within: bounds[..number].last(), outside: &bounds[number..] }
    }
}

/// A share of the prior, as far as it is known.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Volume {
    pub log: f64,
    /// The squared relative error, but for that of the share of the cube that is in the prior.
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
pub(super) struct Source {
    tried: u64,
    kept: u64,
    /// Points that have been drawn and not yet taken.
    stock: Vec<f64>,
}

impl Source {
    pub fn kept(&self) -> usize {
        self.kept as usize
    }

    /// The share of the attempts that gave a point.
    pub fn acceptance(&self) -> f64 {
        self.kept as f64 / self.tried.max(1) as f64
    }

    /// The region is so small a part of its bound that no point of it has been found.
    pub fn is_dry(&self) -> bool {
        self.kept == 0 && self.tried > 0
    }

    /// It rejects so many of its own proposals that even one round would take minutes.
    pub fn is_hopeless(&self) -> bool {
        self.tried >= 4 * PATIENCE && self.acceptance() < HOPELESS_ACCEPTANCE
    }

    /// It has given few points, and at under a tenth of the other's rate.
    pub fn is_scarce_beside(&self, other: &Self) -> bool {
        self.kept < SCARCE
            && self.tried >= PATIENCE
            && 10.0 * self.acceptance() < other.acceptance()
    }

    /// `None` before any draw.
    pub fn volume(&self, region: Region, prior: &PriorDraws) -> Option<Volume> {
        let log_whole = |bound: &Bound| bound.log_envelope_volume() - prior.log_allowed_share();
        let whole = Volume { log: region.within.map_or(0.0, log_whole), variance: 0.0 };
        (self.tried > 0).then(|| whole.part(self.kept, self.tried))
    }

    /// Draws until `count` points are in stock, or patience runs out.
    pub fn stock_up(
        &mut self,
        count: usize,
        region: Region,
        plan: &Plan,
        dice: &mut Dice,
    ) -> Result<()> {
        let (dim, give_up) = (plan.dim(), self.tried + PATIENCE);
        let mut free = vec![0.0; dim];
        while self.stock.len() < count * dim && self.tried < give_up {
            let mut units = match region.within {
                Some(bound) => bound.draw(ATTEMPTS, dim, &mut dice.rng),
                None => dice.draw_from_prior(plan, ATTEMPTS)?,
            };
            for bound in region.outside {
                units = bound.select(&units, dim, false);
            }
            self.tried += ATTEMPTS as u64;
            for unit in units.chunks_exact(dim).filter(|unit| admits(plan, unit, &mut free)) {
                self.kept += 1;
                self.stock.extend_from_slice(unit);
            }
        }
        Ok(())
    }

    /// Hands over `count` points, or fewer if they are very hard to find.
    pub fn take(
        &mut self,
        count: usize,
        region: Region,
        plan: &Plan,
        dice: &mut Dice,
    ) -> Result<Vec<f64>> {
        self.stock_up(count, region, plan, dice)?;
        Ok(self.stock.split_off(self.stock.len().saturating_sub(count * plan.dim())))
    }
}
