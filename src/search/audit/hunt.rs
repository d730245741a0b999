//! Finds and weighs summits of the posterior until the calls run out.

use itertools::Itertools;

use super::judge::Fit;
use super::region::Region;
use crate::error::Result;
use crate::random::Rng;
use crate::search::lbfgs::{Climb, Height, Laplace, Scouts, Space, Spot, Task};

const DRAWS: usize = 200;
/// Ends the hunt should starts cost no calls.
const MOST_STARTS: usize = 100_000;
/// A summit cannot matter if its likelihood, spread over the whole prior, is this far below the
/// fit's evidence.
const HOPELESS: f64 = 10.0;

pub(super) fn weighing_cost(dim: usize) -> usize {
    Laplace::cost(dim, DRAWS)
}

pub(super) struct Hunt {
    pub calls_left: u64,
    pub scouts: Scouts,
    /// Ascents that ended on an unknown summit, and the one being weighed.
    pub waiting: Vec<Climb>,
    pub weighing: Option<Laplace>,
    pub regions: Vec<Region>,
    anchor: Vec<f64>,
    least_log_likelihood: f64,
    rng: Rng,
}

impl Hunt {
    pub fn new(space: &Space, fit: &Fit, max_calls: u64, seed: u64) -> Self {
        let mut scouts = Scouts::new(Rng::stream(seed, 2));
        scouts.launch_at(space, fit.best.clone());
        Self {
            calls_left: max_calls,
            scouts,
            waiting: Vec::new(),
            weighing: None,
            regions: Vec::new(),
            anchor: fit.best.position.clone(),
            least_log_likelihood: fit.rough_log_evidence() - HOPELESS,
            rng: Rng::stream(seed, 3),
        }
    }

    /// Drops the ascents that are in a known region, or that ended too low to matter.
    fn forget_known(&mut self, space: &Space) {
        let is_known = |spot: &Spot| {
            self.regions.iter().any(|region| region.claims(space, &spot.position, spot.height))
        };
        self.scouts.abandon(is_known);
        self.waiting.retain(|Climb { spot, .. }| {
            spot.height - space.log_prior(&spot.position) > self.least_log_likelihood
                && !is_known(spot)
        });
    }
}

impl Task for Hunt {
    fn ask(&mut self, space: &Space, positions: &mut Vec<f64>) -> Result<()> {
        let cost = weighing_cost(space.dim()) as u64;
        let is_closing = self.calls_left < 2 * cost || self.scouts.launched() >= MOST_STARTS;
        if is_closing {
            self.waiting.extend(self.scouts.recall());
        }
        self.forget_known(space);

        let heights = self.waiting.iter().map(|climb| climb.spot.height);
        if let Some(highest) = heights.position_max_by(f64::total_cmp)
            && self.weighing.is_none()
            && self.calls_left >= cost
        {
            let climb = self.waiting.swap_remove(highest);
            self.weighing =
                Some(Laplace::new(&space.axes, climb.spot.clone(), &climb, DRAWS).narrowed());
        }
        if let Some(laplace) = &self.weighing {
            laplace.ask(&space.axes, positions);
        } else if !is_closing {
            // A small budget goes to a few ascents that finish, and not to many that do not.
            let affordable = 1 + self.calls_left as usize / (300 * space.dim());
            while self.scouts.has_room() && self.scouts.under_way() < affordable {
                self.scouts.launch(Some(&self.anchor));
            }
            self.scouts.ask(space, positions)?;
        }
        Ok(())
    }

    fn tell(&mut self, space: &Space, positions: &[f64], log_likelihoods: &[f64]) {
        if let Some(laplace) = &mut self.weighing {
            laplace.tell(space, positions, log_likelihoods, &mut self.rng);
            self.regions.extend(self.weighing.take_if(|laplace| laplace.is_done()).map(Region));
        } else {
            let heights = space.heights(Height::Posterior, positions, log_likelihoods);
            self.waiting.extend(self.scouts.tell(space, positions, &heights));
        }
    }
}
