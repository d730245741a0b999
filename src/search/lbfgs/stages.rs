//! The stages of an optimisation: many starts, the best of them polished, then its errors.

use serde::{Deserialize, Serialize};

use super::Settings;
use super::climb::Climb;
use super::laplace::Laplace;
use super::polish::Polish;
use super::relay::Task;
use super::scouts::Scouts;
use super::space::{Height, Space, Spot};
use crate::error::{Error, Result};
use crate::random::Rng;

/// By default this many starts are made, and more only if they end in different places.
const FIRST_STARTS: usize = 24;
const STARTS_PER_PARAMETER: usize = 48;
const MOST_STARTS: usize = 384;
/// A Laplace draw that beats the best fit by this much shows that the ascent stopped short.
const SHORTFALL: f64 = 1e-3;
const MOST_RETURNS: usize = 3;

#[derive(Serialize, Deserialize)]
pub(super) enum Stage {
    /// The user's start point has yet to be evaluated.
    Starting(Vec<f64>),
    ForbiddenStart(Vec<f64>),
    Scouting,
    /// Up the likelihood for the best fit, then up the posterior for the centre of the errors.
    Polishing(Height, Box<Polish>),
    Surveying(Box<Laplace>),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Stages {
    #[serde(skip)]
    pub settings: Settings,
    pub stage: Stage,
    scouts: Scouts,
    /// Where each start ended, and the ascent that got highest.
    pub summits: Vec<Spot>,
    leader: Option<Climb>,
    /// The highest likelihood seen, and the highest posterior unless the prior is flat.
    pub best: Option<Spot>,
    most_probable: Option<Spot>,
    has_flat_prior: bool,
    pub has_converged: bool,
    returns: usize,
    rng: Rng,
}

impl Stages {
    pub fn new(settings: Settings, start: Option<Vec<f64>>, space: &Space, seed: u64) -> Self {
        Self {
            settings,
            stage: start.map_or(Stage::Scouting, |free| Stage::Starting(space.position_of(&free))),
            scouts: Scouts::new(Rng::stream(seed, 0)),
            summits: Vec::new(),
            leader: None,
            best: None,
            most_probable: None,
            has_flat_prior: space.has_flat_prior(),
            has_converged: false,
            returns: 0,
            rng: Rng::stream(seed, 1),
        }
    }

    /// The number of starts that will be made, as far as is known.
    pub fn planned_starts(&self, space: &Space) -> usize {
        let agrees = |summit: &Spot| {
            let ends = space.axes.iter().zip(&summit.position).zip(&self.summits[0].position);
            ends.into_iter().all(|((axis, a), b)| axis.between(*a, *b).abs() < 1e-3 * axis.width)
        };
        match self.settings.starts {
            Some(starts) => starts,
            None if self.summits.iter().all(agrees) => FIRST_STARTS,
            None => (STARTS_PER_PARAMETER * space.dim()).min(MOST_STARTS),
        }
    }

    fn polish(&mut self, height: Height) {
        let from = if height == Height::Likelihood { &self.best } else { &self.most_probable };
        if let (Some(climb), Some(spot)) = (self.leader.clone(), from.clone()) {
            let polish = Polish::new(climb, spot, self.settings.max_iterations);
            self.stage = Stage::Polishing(height, Box::new(polish));
        }
    }
}

impl Task for Stages {
    fn ask(&mut self, space: &Space, positions: &mut Vec<f64>) -> Result<()> {
        if matches!(self.stage, Stage::Scouting) {
            while self.scouts.has_room() && self.scouts.launched() < self.planned_starts(space) {
                self.scouts.launch(self.leader.as_ref().map(|leader| &leader.spot.position[..]));
            }
            if self.scouts.under_way() == 0 {
                self.polish(Height::Likelihood);
            }
        }
        match &self.stage {
            Stage::ForbiddenStart(position) => {
                let free: Vec<f64> = space.parameters(position).collect();
                return Err(Error::likelihood(format!(
                    "the log likelihood is −∞ or NaN at the start point ({}). Start elsewhere, or \
                     leave the start out",
                    space.plan.describe(&free)
                )));
            }
            Stage::Starting(position) => positions.extend(position),
            Stage::Scouting => self.scouts.ask(space, positions)?,
            Stage::Polishing(_, polish) => polish.ask(&space.axes, positions),
            Stage::Surveying(laplace) if laplace.is_done() => {}
            Stage::Surveying(laplace) => laplace.ask(&space.axes, positions),
        }
        Ok(())
    }

    fn tell(&mut self, space: &Space, positions: &[f64], log_likelihoods: &[f64]) {
        let best_before = self.best.as_ref().map_or(f64::NEG_INFINITY, |best| best.height);
        Spot::keep_highest(&mut self.best, positions, log_likelihoods);
        if !self.has_flat_prior {
            let heights = space.heights(Height::Posterior, positions, log_likelihoods);
            Spot::keep_highest(&mut self.most_probable, positions, &heights);
        }

        match &mut self.stage {
            Stage::Starting(position) => match self.best.clone() {
                Some(spot) => {
                    self.scouts.launch_at(space, spot);
                    self.stage = Stage::Scouting;
                }
                None => self.stage = Stage::ForbiddenStart(std::mem::take(position)),
            },
            Stage::ForbiddenStart(_) => {}
            Stage::Scouting => {
                for climb in self.scouts.tell(space, positions, log_likelihoods) {
                    self.summits.push(climb.spot.clone());
                    if self
                        .leader
                        .as_ref()
                        .is_none_or(|leader| climb.spot.height > leader.spot.height)
                    {
                        self.leader = Some(climb);
                    }
                }
            }
            Stage::Polishing(height, polish) => {
                polish.tell(
                    &space.axes,
                    &space.heights(*height, positions, log_likelihoods),
                    &mut self.rng,
                );
                if !polish.is_done() {
                    return;
                }
                let is_first = *height == Height::Likelihood;
                self.has_converged = polish.has_converged() && (is_first || self.has_converged);
                if is_first && !self.has_flat_prior {
                    return self.polish(Height::Posterior);
                }
                let mut summit = polish.spot().clone();
                summit.height += if is_first { space.log_prior(&summit.position) } else { 0.0 };
                let laplace =
                    Laplace::new(&space.axes, summit, polish.climb(), self.settings.draws);
                self.stage = Stage::Surveying(Box::new(laplace));
            }
            Stage::Surveying(laplace) => {
                laplace.tell(space, positions, log_likelihoods, &mut self.rng);
                if log_likelihoods.iter().any(|&height| height > best_before + SHORTFALL) {
                    self.has_converged = false;
                    if self.returns < MOST_RETURNS {
                        self.returns += 1;
                        self.polish(Height::Likelihood);
                    }
                }
            }
        }
    }
}
