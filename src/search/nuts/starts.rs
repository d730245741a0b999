//! Finds a first point for each chain: the best of its own share of some draws from the prior.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::search::hamiltonian::{Evaluated, HamiltonianSpace};
use crate::search::tempering::MAX_FLAT_DRAWS;
use crate::search::{Evaluations, PriorDraws, Request};

const BATCH: usize = 100;

#[derive(Serialize, Deserialize)]
pub(super) struct Starts {
    /// For each chain. Empty until it has a point that the likelihood allows.
    pub best: Vec<Evaluated>,
    prior: PriorDraws,
    drawn: usize,
    /// The first finite log likelihood, and whether any other has been seen.
    first: Option<f64>,
    has_varied: bool,
    /// The points are chosen, and only their gradients are still needed.
    is_chosen: bool,
}

impl Starts {
    pub fn new(chains: usize, given: Option<Vec<f64>>) -> Self {
        let is_chosen = given.is_some();
        let free = given.unwrap_or_default();
        let best = vec![
            Evaluated { free, log_likelihood: f64::NEG_INFINITY, gradient: Vec::new() };
            chains
        ];
        Self {
            best,
            prior: PriorDraws::default(),
            drawn: 0,
            first: None,
            has_varied: false,
            is_chosen,
        }
    }

    /// Those of the chosen points. A lone chain's is joined by another, to show their range.
    pub fn log_likelihoods(&self) -> impl Iterator<Item = f64> {
        let chosen = self.best.iter().map(|start| start.log_likelihood);
        chosen.chain(self.first.filter(|_| self.best.len() == 1))
    }

    pub fn ask(&mut self, plan: &Plan, rng: &mut Rng, request: &mut Request) -> Result<()> {
        if self.is_chosen {
            self.best.iter().for_each(|start| request.points.extend(&start.free));
            request.include_gradients();
            return Ok(());
        }
        let (mut unit, mut free) = (vec![0.0; plan.dim()], vec![0.0; plan.dim()]);
        for _ in 0..BATCH {
            self.prior.draw(plan, rng, &mut unit, &mut free)?;
            request.points.extend(&free);
        }
        Ok(())
    }

    /// Returns whether every chain has its point and gradient.
    pub fn tell(&mut self, evaluations: Evaluations) -> bool {
        let (logs, chains) = (evaluations.log_likelihoods, self.best.len());
        if self.is_chosen {
            for (start, log, gradient) in
                itertools::izip!(&mut self.best, logs, evaluations.gradients())
            {
                (start.log_likelihood, start.gradient) = (*log, gradient.to_vec());
            }
            return true;
        }
        for (free, &log_likelihood) in evaluations.points().zip(logs) {
            self.drawn += 1;
            if log_likelihood.is_finite() {
                self.has_varied |= *self.first.get_or_insert(log_likelihood) != log_likelihood;
                let empty = self.best.iter().position(|start| start.free.is_empty());
                let start = &mut self.best[empty.unwrap_or(self.drawn % chains)];
                if log_likelihood > start.log_likelihood {
                    (start.free, start.log_likelihood) = (free.to_vec(), log_likelihood);
                }
            }
        }
        self.is_chosen = self.best.iter().all(|start| !start.free.is_empty())
            && (self.has_varied || self.drawn >= MAX_FLAT_DRAWS);
        false
    }
}

/// Half the interquartile range of the prior along each axis of a space.
pub(super) fn prior_scales(plan: &Plan, space: &HamiltonianSpace) -> Vec<f64> {
    let [low, high] = [0.25, 0.75].map(|unit| {
        let mut free = vec![0.0; plan.dim()];
        plan.transform(&vec![unit; plan.dim()], &mut free);
        space.position(plan, &free)
    });
    let scale = |(low, high): (&f64, f64)| Some(0.5 * (high - low).abs()).filter(|x| x.is_normal());
    low.iter().zip(high).map(|ends| scale(ends).unwrap_or(1.0)).collect()
}
