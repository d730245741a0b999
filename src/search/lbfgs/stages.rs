//! The stages of an optimisation: many starts, the best of them polished, then its errors.

use serde::{Deserialize, Serialize};

use super::polish::Polish;
use super::settings::LbfgsSettings;
use super::smoothness::SmoothnessTest;
use crate::error::{Error, Result};
use crate::numeric::random::Rng;
use crate::search::laplace::{Laplace, Roughness};
use crate::search::optimise::{
    Axis, Basins, Climb, Height, Noise, Scouts, Slope, Space, Spot, Task,
};

/// By default this many starts are made, and a second round only if they end in different places.
/// Any later rounds are those that `Basins` asks for.
const FIRST_STARTS: usize = 24;
const STARTS_PER_PARAMETER: usize = 48;
const MOST_IN_TWO_ROUNDS: usize = 384;
/// A later point that beats the best fit by this much, beyond any noise, shows that the ascent stopped short.
const SHORTFALL: f64 = 1e-3;
const MOST_RETURNS: usize = 8;
/// The best ascent is polished again if the noise at its top is this many times more or less than
/// it allowed for. Estimates of one noise seldom differ so much.
const NOISE_MISMATCH: f64 = 4.0;
const MOST_NOISE_REVISIONS: usize = 2;

#[derive(Serialize, Deserialize)]
pub(super) enum Stage {
    /// The user's start point has yet to be evaluated.
    Starting(Vec<f64>),
    ForbiddenStart(Vec<f64>),
    Scouting,
    /// After the first round of starts, in case noise has stalled them.
    TestingStarts(Box<SmoothnessTest>),
    SeekingValleys,
    /// Up the likelihood for the best fit, then up the posterior for the centre of the errors.
    Polishing(Height, Box<Polish>),
    TestingSummit(Box<SmoothnessTest>, Slope),
    Surveying(Box<Laplace>),
    /// To the middle of the Gaussian, which follows a ridge too thin for gradients along the axes.
    NewtonStep(Vec<f64>),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Stages {
    #[serde(skip)]
    pub settings: LbfgsSettings,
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
    /// Every ascent has found the same height and curvatures, which noise would not allow.
    ascents_match: bool,
    has_tested_starts: bool,
    /// As last measured.
    pub roughness: Roughness,
    noise_revisions: usize,
    pub has_converged: bool,
    /// A point has beaten the best fit since it was polished.
    has_risen: bool,
    returns: usize,
    rng: Rng,
}

impl Stages {
    pub fn new(
        settings: LbfgsSettings,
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
            ascents_match: true,
            has_tested_starts: false,
            roughness: Roughness::default(),
            noise_revisions: 0,
            has_converged: false,
            has_risen: false,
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
        let is_suspect = self.scouts.launched() > 1 && !self.is_plainly_smooth();
        if !std::mem::replace(&mut self.has_tested_starts, true)
            && is_suspect
            && let Some(leader) = &self.leader
        {
            let curvatures = &leader.slope().curvatures;
            let test = SmoothnessTest::new(&space.axes, leader.spot.clone(), curvatures, false);
            self.stage = Stage::TestingStarts(Box::new(test));
        } else if self.basins.needs_test() {
            self.stage = Stage::SeekingValleys;
        } else if self.next_round(space) > self.planned_starts {
            self.planned_starts = self.next_round(space);
            self.launch(space);
        } else {
            self.polish(space, Height::Likelihood);
        }
    }

    fn record(&mut self, climb: Climb) {
        self.basins.record(&climb);
        if let Some(leader) = &self.leader {
            let mut curvatures = climb.slope().curvatures.iter().zip(&leader.slope().curvatures);
            self.ascents_match &= (climb.spot.height - leader.spot.height).abs() < SHORTFALL
                && curvatures.all(|(a, b)| (a / b - 1.0).abs() < 0.05);
        }
        if self.leader.as_ref().is_none_or(|leader| climb.spot.height > leader.spot.height) {
            self.leader = Some(climb);
        }
    }

    /// Then no calls are spent on testing it. Two ascents could match by chance.
    fn is_plainly_smooth(&self) -> bool {
        let (Some(leader), Some(best)) = (&self.leader, &self.best) else { return false };
        let is_their_peak = best.height - leader.spot.height < SHORTFALL;
        self.ascents_match && self.basins.ends().len() > 2 && is_their_peak
    }

    fn polish(&mut self, space: &Space, height: Height) {
        let from = if height == Height::Likelihood { &self.best } else { &self.most_probable };
        if let (Some(climb), Some(spot)) = (self.leader.clone(), from.clone()) {
            let noise = Noise { sd: self.roughness.noise, measured_at: None };
            let climb = climb.with_noise(&space.axes, noise);
            let polish = Polish::new(climb, spot, self.settings.max_iterations);
            self.stage = Stage::Polishing(height, Box::new(polish));
            self.has_risen = false;
        }
    }

    fn after_polish(&mut self, space: &Space, summit: Spot, slope: Slope) {
        if self.is_plainly_smooth() {
            return self.survey(space, summit, &slope);
        }
        let expects_noise = self.roughness.noise > 0.0;
        let test = SmoothnessTest::new(&space.axes, summit, &slope.curvatures, expects_noise);
        self.stage = Stage::TestingSummit(Box::new(test), slope);
    }

    fn after_test(&mut self, space: &Space, summit: Spot, slope: &Slope) {
        let (allowed_for, found) = (slope.noise.sd, self.roughness.noise);
        let is_off = allowed_for.max(found) > NOISE_MISMATCH * allowed_for.min(found);
        if is_off && self.noise_revisions < MOST_NOISE_REVISIONS {
            self.noise_revisions += 1;
            self.polish(space, Height::Likelihood);
        } else if self.has_risen && !self.roughness.plateaus.is_empty() && self.take_return() {
            // A better plateau may have another width, and no Gaussian points the way to it.
            self.polish(space, Height::Likelihood);
        } else {
            self.survey(space, summit, slope);
        }
    }

    fn survey(&mut self, space: &Space, summit: Spot, slope: &Slope) {
        let draws = self.settings.draws;
        let laplace = Laplace::allowing_for(&self.roughness, &space.axes, summit, slope, draws);
        self.stage = Stage::Surveying(Box::new(laplace));
    }

    /// Whether the best fit may be polished once more.
    fn take_return(&mut self) -> bool {
        self.returns += 1;
        self.returns <= MOST_RETURNS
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
            Stage::Starting(position) | Stage::NewtonStep(position) => positions.extend(position),
            Stage::TestingStarts(test) | Stage::TestingSummit(test, _) => {
                test.ask(&space.axes, positions)
            }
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
        if matches!(self.stage, Stage::TestingSummit(..) | Stage::Surveying(_)) {
            let better = best_before + SHORTFALL + 5.0 * self.roughness.noise;
            self.has_risen |= log_likelihoods.iter().any(|&height| height > better);
            self.has_converged &= !self.has_risen;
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
                    self.record(climb);
                }
            }
            Stage::TestingStarts(test) => {
                let Some(roughness) = test.tell(log_likelihoods, log_likelihoods) else { return };
                if roughness.noise > 0.0 {
                    let measured_at = Some(test.centre().height);
                    let noise = Noise { sd: roughness.noise, measured_at };
                    self.scouts.resume(space, self.basins.take_ends(), noise);
                }
                self.roughness.noise = roughness.noise;
                self.stage = Stage::Scouting;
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
                    return self.polish(space, Height::Posterior);
                }
                let mut summit = polish.spot().clone();
                summit.height += if is_first { space.log_prior(&summit.position) } else { 0.0 };
                let slope = polish.climb().slope().clone();
                self.after_polish(space, summit, slope);
            }
            Stage::TestingSummit(test, slope) => {
                let heights = space.heights(Height::Posterior, positions, log_likelihoods);
                if let Some(roughness) = test.tell(&heights, log_likelihoods) {
                    let (summit, slope) = (test.centre().clone(), slope.clone());
                    self.roughness = roughness;
                    self.after_test(space, summit, &slope);
                }
            }
            Stage::Surveying(laplace) => {
                laplace.tell(space, positions, log_likelihoods, &mut self.rng);
                if self.has_risen && laplace.has_gaussian() {
                    let middle = laplace.gaussian().median(&space.axes);
                    if self.take_return() {
                        self.stage = Stage::NewtonStep(middle);
                    }
                }
            }
            Stage::NewtonStep(_) => self.polish(space, Height::Likelihood),
        }
    }
}
