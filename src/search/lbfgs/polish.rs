//! Takes one ascent to its very top.

use serde::{Deserialize, Serialize};

use super::cma_es::Crawl;
use crate::numeric::random::Rng;
use crate::search::optimise::{Axis, Climb, End, Patience, Spot};

#[derive(Serialize, Deserialize)]
pub(super) struct Polish {
    climb: Climb,
    /// Takes over where the climb is blocked.
    crawl: Option<Crawl>,
}

impl Polish {
    /// Goes on from `spot` with what `climb`, which ended close by, learned of the curvature.
    pub fn new(climb: Climb, spot: Spot, iterations: usize) -> Self {
        let patience =
            Patience { tolerance: 1e-11, idle_steps: spot.position.len() + 2, iterations };
        Self { climb: climb.resumed(spot, patience), crawl: None }
    }

    pub fn climb(&self) -> &Climb {
        &self.climb
    }

    pub fn spot(&self) -> &Spot {
        self.crawl.as_ref().map_or(&self.climb.spot, |crawl| &crawl.spot)
    }

    pub fn is_done(&self) -> bool {
        self.crawl.as_ref().map_or(self.climb.end.is_some(), Crawl::is_done)
    }

    pub fn has_converged(&self) -> bool {
        self.crawl.as_ref().map_or(self.climb.end == Some(End::Summit), Crawl::has_settled)
    }

    pub fn ask(&self, axes: &[Axis], positions: &mut Vec<f64>) {
        match &self.crawl {
            Some(crawl) => crawl.ask(axes, positions),
            None => self.climb.ask(axes, positions),
        }
    }

    pub fn tell(&mut self, axes: &[Axis], heights: &[f64], rng: &mut Rng) {
        if let Some(crawl) = &mut self.crawl {
            return crawl.tell(axes, heights[0]);
        }
        self.climb.tell(axes, heights);
        if self.climb.end == Some(End::Blocked) {
            let (spot, slope) = (self.climb.spot.clone(), self.climb.slope());
            self.crawl = Some(Crawl::new(axes, spot, slope, Rng::new(rng.seed())));
        }
    }
}
