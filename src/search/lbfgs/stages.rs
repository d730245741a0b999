//! The stages of an optimisation: many starts, the best of them polished, then its errors.

use serde::{Deserialize, Serialize};

use super::climb::Climb;
use super::laplace::Laplace;
use super::polish::Polish;
use super::relay::Task;
use super::scouts::Scouts;
use super::space::{Axis, Height, Space, Spot};
use super::{Basins, Settings};
use crate::error::{Error, Result};
use crate::random::Rng;

/// By default this many starts are made, and a second round only if they end in different places.
/// Any later rounds are those that `Basins` asks for.
const FIRST_STARTS: usize = 24;
const STARTS_PER_PARAMETER: usize = 48;
const MOST_IN_TWO_ROUNDS: usize = 384;
/// A Laplace draw that beats the best fit by this much shows that the ascent stopped short.
const SHORTFALL: f64 = 1e-3;
const MOST_RETURNS: usize = 3;

#[derive(Serialize, Deserialize)]
pub(super) enum Stage {
    /// The user's start point has yet to be evaluated.
    Starting(Vec<f64>),
    ForbiddenStart(Vec<f64>),
    Scouting,
    SeekingValleys,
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
    /// The number of starts by the end of this round.
    planned_starts: usize,
    /// Where each start ended, and the ascent that got highest.
    pub basins: Basins,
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
    pub fn new(
        settings: Settings,
        start: Option<Vec<f64>>,
        has_flat_prior: bool,
        seed: u64,
    ) -> Self {
        Self {
            settings,
            stage: start.map_or(Stage::Scouting, Stage::Starting),
            scouts: Scouts::new(Rng::stream(seed, 0)),
            planned_starts: 0,
            basins: Basins::default(),
            leader: None,
            best: None,
            most_probable: None,
            has_flat_prior,
            has_converged: false,
            returns: 0,
            rng: Rng::stream(seed, 1),
        }
    }

    /// The number of starts that will be made, as far as is known.
    pub fn planned_starts(&self) -> usize {
        self.settings.starts.unwrap_or(self.planned_starts.max(FIRST_STARTS))
    }

    fn ends_agree(&self, axes: &[Axis]) -> bool {
        let Some(first) = self.basins.ends().next() else { return true };
        self.basins.ends().all(|end| {
            let mut pairs = axes.iter().zip(&end.position).zip(&first.position);
            pairs.all(|((axis, a), b)| axis.between(*a, *b).abs() < 1e-3 * axis.width)
        })
    }

    /// The number of starts by the end of the next round: no more than now if there is none.
    fn next_round(&self, space: &Space) -> usize {
        let made = self.planned_starts;
        match self.settings.starts {
            Some(starts) if made == 0 => starts.min(FIRST_STARTS),
            Some(starts) => starts,
            None if made == 0 => FIRST_STARTS,
            None if self.ends_agree(&space.axes) => made,
            None if made == FIRST_STARTS => two_rounds(space),
            None => made + self.basins.more_starts(made, space.dim()),
        }
    }

    /// Fills the free lanes, or moves on if all ascents have ended.
    fn launch(&mut self, space: &Space) {
        if self.planned_starts == 0 {
            self.planned_starts = self.next_round(space);
        }
        while self.scouts.has_room() && self.scouts.launched() < self.planned_starts {
            // Only independent starts can confirm the best, which is what later rounds are for.
            let is_early = self.scouts.launched() < two_rounds(space);
            let anchor = self.leader.as_ref().filter(|_| is_early);
            self.scouts.launch(anchor.map(|leader| &leader.spot.position[..]));
        }
        if self.scouts.under_way() > 0 {
            return;
        }
        if self.basins.needs_test() {
            self.stage = Stage::SeekingValleys;
        } else if self.next_round(space) > self.planned_starts {
            self.planned_starts = self.next_round(space);
            self.launch(space);
        } else {
            self.polish(Height::Likelihood);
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

fn two_rounds(space: &Space) -> usize {
    (STARTS_PER_PARAMETER * space.dim()).min(MOST_IN_TWO_ROUNDS)
}

impl Task for Stages {
    fn ask(&mut self, space: &Space, positions: &mut Vec<f64>) -> Result<()> {
        if matches!(self.stage, Stage::Scouting) {
            self.launch(space);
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
            Stage::SeekingValleys => self.basins.ask(&space.axes, positions),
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
                    self.basins.record(&climb);
                    if self
                        .leader
                        .as_ref()
                        .is_none_or(|leader| climb.spot.height > leader.spot.height)
                    {
                        self.leader = Some(climb);
                    }
                }
            }
            Stage::SeekingValleys => {
                self.basins.tell(log_likelihoods);
                self.stage = Stage::Scouting;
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
