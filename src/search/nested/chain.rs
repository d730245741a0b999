//! A Markov chain that carries a copy of a live point to an independent place above the floor.

use serde::{Deserialize, Serialize};

use super::points::Points;
use crate::linalg::Cholesky;
use crate::model::Plan;
use crate::random::Rng;
use crate::search::bounds::Chart;
use crate::search::prior_draws::admits;
use crate::search::slice::{Slice, Verdict};

/// In standard deviations of the live points: about three times a typical chord.
const SLICE_WIDTH: f64 = 10.0;

/// What the chains of one batch share. None of it changes while they run.
pub(super) struct Terrain<'a> {
    pub plan: &'a Plan,
    pub points: &'a Points,
    /// Indices of the points that are uniform above the floor.
    pub guides: &'a [usize],
    pub chart: &'a Chart,
    pub gait: Gait<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum Gait<'a> {
    /// Metropolis steps of about `scale` times the difference of two guides.
    Walk { scale: f64 },
    /// Slices along each column of the guides' covariance factor in turn, and along differences.
    Slices { axes: &'a Cholesky },
}

#[derive(Serialize, Deserialize)]
pub(super) struct Chain {
    pub position: Vec<f64>,
    pub log_likelihood: f64,
    pub first_log_likelihood: f64,
    pub moves: usize,
    /// Its start's position among the guides.
    origin: usize,
    steps_left: usize,
    next_axis: usize,
    direction: Vec<f64>,
    slice: Option<Slice>,
    #[serde(skip)]
    probe: Vec<f64>,
}

impl Chain {
    pub fn new(points: &Points, guides: &[usize], steps: usize, rng: &mut Rng) -> Self {
        let origin = rng.below(guides.len());
        let position = points.unit(guides[origin]).to_vec();
        let log_likelihood = points.log_likelihoods[guides[origin]];
        Self {
            log_likelihood,
            first_log_likelihood: log_likelihood,
            moves: 0,
            origin,
            steps_left: steps,
            next_axis: rng.below(position.len()),
            direction: position.clone(),
            slice: None,
            probe: Vec::new(),
            position,
        }
    }

    pub fn is_running(&self) -> bool {
        self.steps_left > 0
    }

    /// Writes the next point whose likelihood it needs, or returns false because it has ended.
    pub fn ask(&mut self, terrain: &Terrain, rng: &mut Rng, free: &mut [f64]) -> bool {
        self.probe.resize(self.position.len(), 0.0);
        while self.is_running() {
            if self.slice.is_none() {
                self.begin_step(terrain, rng);
            }
            let distance = self.slice.as_mut().map_or(1.0, |slice| slice.next_probe(rng));
            for ((probe, x), step) in self.probe.iter_mut().zip(&self.position).zip(&self.direction)
            {
                *probe = x + distance * step;
            }
            terrain.chart.wrap(&mut self.probe);
            if admits(terrain.plan, &self.probe, free) {
                return true;
            }
            self.tell(None);
        }
        false
    }

    /// Takes the probe's log likelihood if that is above the floor.
    pub fn tell(&mut self, above_floor: Option<f64>) {
        let verdict = self.slice.as_mut().map(|slice| slice.tell(above_floor.is_some()));
        if verdict == Some(Verdict::Continue) {
            return;
        }
        if let Some(log_likelihood) = above_floor {
            std::mem::swap(&mut self.position, &mut self.probe);
            self.log_likelihood = log_likelihood;
            self.moves += 1;
        }
        self.slice = None;
        self.steps_left -= 1;
    }

    fn begin_step(&mut self, terrain: &Terrain, rng: &mut Rng) {
        let dim = self.position.len();
        let kind = rng.uniform();
        match terrain.gait {
            // A whole difference can carry the point to the same place in another mode.
            _ if kind < 0.05 => self.aim_along_difference(terrain, rng, 1.0),
            Gait::Walk { scale } => {
                let length = scale * rng.normal().exp();
                self.aim_along_difference(terrain, rng, length);
            }
            Gait::Slices { .. } if kind < 0.25 => {
                self.aim_along_difference(terrain, rng, SLICE_WIDTH / (2.0 * dim as f64).sqrt());
                self.slice = Some(Slice::new(rng, 0));
            }
            Gait::Slices { axes } => {
                self.next_axis = (self.next_axis + 1) % dim;
                for (step, along) in self.direction.iter_mut().zip(axes.column(self.next_axis)) {
                    *step = SLICE_WIDTH * along;
                }
                self.slice = Some(Slice::new(rng, 0));
            }
        }
    }

    /// The two guides exclude the chain's own start, or its steps would depend on where it is.
    fn aim_along_difference(&mut self, terrain: &Terrain, rng: &mut Rng, length: f64) {
        let count = terrain.guides.len();
        let (first, second) = rng.distinct_pair(count - 1);
        let [a, b] = [first, second].map(|n| terrain.guides[(self.origin + 1 + n) % count]);
        let (a, b) = (terrain.points.unit(a), terrain.points.unit(b));
        self.direction.iter_mut().zip(a).zip(b).for_each(|((step, a), b)| *step = a - b);
        terrain.chart.shorten(&mut self.direction);
        self.direction.iter_mut().for_each(|step| *step *= length);
    }
}
