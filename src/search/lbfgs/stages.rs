//! The stages of the search: multi-start L-BFGS, polishing of the best run, then the Laplace
//! approximation.

use serde::{Deserialize, Serialize};

use super::polish::Polish;
use super::settings::LbfgsSettings;
use super::smoothness::SmoothnessTest;
use crate::error::{Error, Result};
use crate::numeric::random::Rng;
use crate::search::laplace::{Laplace, Roughness};
use crate::search::optimise::{
    Basins, Derivatives, EvaluatedPoint, ExactGradients, LbfgsRun, MultiStart, Objective,
    ObjectiveNoise, OptimiserAxis, OptimiserSpace, OptimiserTask,
};

/// By default this many starts are made, and a second round only if they end in different places.
/// Any later rounds are those that `Basins` asks for.
const FIRST_STARTS: usize = 24;
const STARTS_PER_PARAMETER: usize = 48;
const MAX_IN_TWO_ROUNDS: usize = 384;
/// A later point that beats the best fit by this much, beyond any noise, shows that the optimiser
/// stopped early.
const SIGNIFICANT_GAIN: f64 = 1e-3;
const MAX_RESTARTS: usize = 8;
/// The best run is polished again if the noise at its end is this many times larger or smaller than
/// it allowed for. Two estimates of the same noise seldom differ so much.
const NOISE_MISMATCH: f64 = 4.0;
const MAX_NOISE_REVISIONS: usize = 2;

#[derive(Serialize, Deserialize)]
pub(super) enum LbfgsStage {
    /// The user's start point has yet to be evaluated.
    Starting(Vec<f64>),
    ForbiddenStart(Vec<f64>),
    MultiStart,
    /// Tests for noise after the first round of starts, in case it has stalled them.
    TestingStarts(Box<SmoothnessTest>),
    TestingValleys,
    /// Maximises the likelihood for the best fit, then the posterior for the centre of the Laplace
    /// approximation.
    Polishing(Objective, Box<Polish>),
    TestingPeak(Box<SmoothnessTest>, Derivatives),
    Laplace(Box<Laplace>),
    /// Evaluates the Gaussian's median. This step can follow a ridge that is too thin for finite
    /// differences along the axes.
    NewtonStep(Vec<f64>),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Stages {
    #[serde(skip)]
    pub settings: LbfgsSettings,
    pub stage: LbfgsStage,
    multi_start: MultiStart,
    /// The number of starts by the end of this round.
    planned_starts: usize,
    /// Where each run ended.
    pub basins: Basins,
    best_run: Option<LbfgsRun>,
    /// The highest likelihood seen, and the highest posterior unless the prior is flat.
    pub best: Option<EvaluatedPoint>,
    most_probable: Option<EvaluatedPoint>,
    has_flat_prior: bool,
    /// Every run has found the same value and curvatures, which rules out noise.
    runs_match: bool,
    has_tested_starts: bool,
    /// As last measured.
    pub roughness: Roughness,
    noise_revisions: usize,
    pub has_converged: bool,
    /// A point has beaten the best fit since it was polished.
    found_better: bool,
    restarts: usize,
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
            stage: start.map_or(LbfgsStage::MultiStart, LbfgsStage::Starting),
            multi_start: MultiStart::new(Rng::stream(seed, 0)),
            planned_starts: 0,
            basins: Basins::default(),
            best_run: None,
            best: None,
            most_probable: None,
            has_flat_prior,
            runs_match: true,
            has_tested_starts: false,
            roughness: Roughness::default(),
            noise_revisions: 0,
            has_converged: false,
            found_better: false,
            restarts: 0,
            rng: Rng::stream(seed, 1),
        }
    }

    /// The number of starts that will be made, as far as is known.
    pub fn planned_starts(&self) -> usize {
        self.settings.starts.unwrap_or(self.planned_starts.max(FIRST_STARTS))
    }

    fn end_points_agree(&self, axes: &[OptimiserAxis]) -> bool {
        let Some(first) = self.basins.end_points().next() else { return true };
        self.basins.end_points().all(|end| {
            let mut pairs = axes.iter().zip(&end.position).zip(&first.position);
            pairs.all(|((axis, a), b)| axis.between(*a, *b).abs() < 1e-3 * axis.width)
        })
    }

    /// The total number of starts after the next round, or the current total if no round is needed.
    fn next_round(&self, space: &OptimiserSpace) -> usize {
        let made = self.planned_starts;
        match self.settings.starts {
            Some(starts) if made == 0 => starts.min(FIRST_STARTS),
            Some(starts) => starts,
            None if made == 0 => FIRST_STARTS,
            None if self.end_points_agree(&space.axes) => made,
            None if made == FIRST_STARTS => starts_in_two_rounds(space),
            None => made + self.basins.more_starts(made, space.dim()),
        }
    }

    /// Launches as many starts as there is room for, or moves to the next stage if all runs have
    /// ended.
    fn launch(&mut self, space: &OptimiserSpace) {
        if self.planned_starts == 0 {
            self.planned_starts = self.next_round(space);
        }
        while self.multi_start.has_room() && self.multi_start.launched() < self.planned_starts {
            // Only independent starts can confirm the best, which is what later rounds are for.
            let is_early = self.multi_start.launched() < starts_in_two_rounds(space);
            let anchor = self.best_run.as_ref().filter(|_| is_early);
            self.multi_start.launch(anchor.map(|best_run| &best_run.point.position[..]));
        }
        if self.multi_start.active() > 0 {
            return;
        }
        let is_suspect = self.multi_start.launched() > 1 && !self.is_clearly_smooth();
        if !std::mem::replace(&mut self.has_tested_starts, true)
            && is_suspect
            && let Some(best_run) = &self.best_run
        {
            let curvatures = &best_run.derivatives().curvatures;
            let test = SmoothnessTest::new(&space.axes, best_run.point.clone(), curvatures, false);
            self.stage = LbfgsStage::TestingStarts(Box::new(test));
        } else if self.basins.needs_valley_test() {
            self.stage = LbfgsStage::TestingValleys;
        } else if self.next_round(space) > self.planned_starts {
            self.planned_starts = self.next_round(space);
            self.launch(space);
        } else {
            self.polish(space, Objective::Likelihood);
        }
    }

    fn record(&mut self, run: LbfgsRun) {
        self.basins.record(&run);
        if let Some(best_run) = &self.best_run {
            let mut curvatures =
                run.derivatives().curvatures.iter().zip(&best_run.derivatives().curvatures);
            self.runs_match &= (run.point.value - best_run.point.value).abs() < SIGNIFICANT_GAIN
                && curvatures.all(|(a, b)| (a / b - 1.0).abs() < 0.05);
        }
        if self.best_run.as_ref().is_none_or(|best_run| run.point.value > best_run.point.value) {
            self.best_run = Some(run);
        }
    }

    /// If so, the smoothness test is skipped. It takes three matching runs, since two could match
    /// by chance.
    fn is_clearly_smooth(&self) -> bool {
        let (Some(best_run), Some(best)) = (&self.best_run, &self.best) else { return false };
        let is_their_peak = best.value - best_run.point.value < SIGNIFICANT_GAIN;
        self.runs_match && self.basins.end_points().len() > 2 && is_their_peak
    }

    fn polish(&mut self, space: &OptimiserSpace, objective: Objective) {
        let from =
            if objective == Objective::Likelihood { &self.best } else { &self.most_probable };
        if let (Some(run), Some(point)) = (self.best_run.clone(), from.clone()) {
            let noise = ObjectiveNoise { sd: self.roughness.noise, measured_at: None };
            let run = run.with_noise(&space.axes, noise);
            let polish = Polish::new(run, point, self.settings.max_iterations);
            self.stage = LbfgsStage::Polishing(objective, Box::new(polish));
            self.found_better = false;
        }
    }

    fn after_polish(
        &mut self,
        space: &OptimiserSpace,
        peak: EvaluatedPoint,
        derivatives: Derivatives,
    ) {
        if self.is_clearly_smooth() {
            return self.begin_laplace(space, peak, &derivatives);
        }
        let expects_noise = self.roughness.noise > 0.0;
        let test = SmoothnessTest::new(&space.axes, peak, &derivatives.curvatures, expects_noise);
        self.stage = LbfgsStage::TestingPeak(Box::new(test), derivatives);
    }

    fn after_test(
        &mut self,
        space: &OptimiserSpace,
        peak: EvaluatedPoint,
        derivatives: &Derivatives,
    ) {
        let (allowed_for, found) = (derivatives.noise.sd, self.roughness.noise);
        let is_off = allowed_for.max(found) > NOISE_MISMATCH * allowed_for.min(found);
        if is_off && self.noise_revisions < MAX_NOISE_REVISIONS {
            self.noise_revisions += 1;
            self.polish(space, Objective::Likelihood);
        } else if self.found_better && !self.roughness.plateaus.is_empty() && self.try_restart() {
            // A better plateau may have another width, and a Newton step cannot find it.
            self.polish(space, Objective::Likelihood);
        } else {
            self.begin_laplace(space, peak, derivatives);
        }
    }

    fn begin_laplace(
        &mut self,
        space: &OptimiserSpace,
        peak: EvaluatedPoint,
        derivatives: &Derivatives,
    ) {
        let draws = self.settings.draws;
        let laplace =
            Laplace::with_roughness(&self.roughness, &space.axes, peak, derivatives, draws);
        self.stage = LbfgsStage::Laplace(Box::new(laplace));
    }

    /// Counts a restart of the polishing, and returns whether it is within the limit.
    fn try_restart(&mut self) -> bool {
        self.restarts += 1;
        self.restarts <= MAX_RESTARTS
    }
}

fn starts_in_two_rounds(space: &OptimiserSpace) -> usize {
    (STARTS_PER_PARAMETER * space.dim()).min(MAX_IN_TWO_ROUNDS)
}

impl OptimiserTask for Stages {
    fn ask(&mut self, space: &OptimiserSpace, positions: &mut Vec<f64>) -> Result<()> {
        if matches!(self.stage, LbfgsStage::MultiStart) {
            self.launch(space);
        }
        match &self.stage {
            LbfgsStage::ForbiddenStart(position) => {
                let free: Vec<f64> = space.parameters(position).collect();
                return Err(Error::likelihood(format!(
                    "the log likelihood is −∞ or NaN at the start point ({}). Start elsewhere, or \
                     leave the start out",
                    space.plan.describe(&free)
                )));
            }
            LbfgsStage::Starting(position) | LbfgsStage::NewtonStep(position) => {
                positions.extend(position)
            }
            LbfgsStage::TestingStarts(test) | LbfgsStage::TestingPeak(test, _) => {
                test.ask(&space.axes, positions)
            }
            LbfgsStage::MultiStart => self.multi_start.ask(space, positions)?,
            LbfgsStage::TestingValleys => self.basins.ask(&space.axes, positions),
            LbfgsStage::Polishing(_, polish) => polish.ask(&space.axes, positions),
            LbfgsStage::Laplace(laplace) if laplace.is_done() => {}
            LbfgsStage::Laplace(laplace) => laplace.ask(&space.axes, positions),
        }
        Ok(())
    }

    fn gradient_positions(&self) -> Vec<usize> {
        match &self.stage {
            LbfgsStage::MultiStart => self.multi_start.gradient_positions(),
            LbfgsStage::Polishing(_, polish) if polish.wants_gradient() => vec![0],
            _ => Vec::new(),
        }
    }

    fn tell(
        &mut self,
        space: &OptimiserSpace,
        positions: &[f64],
        log_likelihoods: &[f64],
        gradients: ExactGradients,
    ) {
        let best_before = self.best.as_ref().map_or(f64::NEG_INFINITY, |best| best.value);
        EvaluatedPoint::keep_best(&mut self.best, positions, log_likelihoods);
        if !self.has_flat_prior {
            let values = space.values(Objective::Posterior, positions, log_likelihoods);
            EvaluatedPoint::keep_best(&mut self.most_probable, positions, &values);
        }
        if matches!(self.stage, LbfgsStage::TestingPeak(..) | LbfgsStage::Laplace(_)) {
            let better = best_before + SIGNIFICANT_GAIN + 5.0 * self.roughness.noise;
            self.found_better |= log_likelihoods.iter().any(|&value| value > better);
            self.has_converged &= !self.found_better;
        }

        match &mut self.stage {
            LbfgsStage::Starting(position) => match self.best.clone() {
                Some(point) => {
                    self.multi_start.launch_at(space, point);
                    self.stage = LbfgsStage::MultiStart;
                }
                None => self.stage = LbfgsStage::ForbiddenStart(std::mem::take(position)),
            },
            LbfgsStage::ForbiddenStart(_) => {}
            LbfgsStage::MultiStart => {
                for run in self.multi_start.tell(space, positions, log_likelihoods, gradients) {
                    self.record(run);
                }
            }
            LbfgsStage::TestingStarts(test) => {
                let Some(roughness) = test.tell(log_likelihoods, log_likelihoods) else { return };
                if roughness.noise > 0.0 {
                    let measured_at = Some(test.centre().value);
                    let noise = ObjectiveNoise { sd: roughness.noise, measured_at };
                    self.multi_start.resume(space, self.basins.take_end_points(), noise);
                }
                self.roughness.noise = roughness.noise;
                self.stage = LbfgsStage::MultiStart;
            }
            LbfgsStage::TestingValleys => {
                self.basins.tell(log_likelihoods);
                self.stage = LbfgsStage::MultiStart;
            }
            LbfgsStage::Polishing(objective, polish) => {
                polish.tell(
                    &space.axes,
                    &space.values(*objective, positions, log_likelihoods),
                    gradients.of(*objective, space, positions).take(0),
                    &mut self.rng,
                );
                if !polish.is_done() {
                    return;
                }
                let is_first = *objective == Objective::Likelihood;
                self.has_converged = polish.has_converged() && (is_first || self.has_converged);
                if is_first && !self.has_flat_prior {
                    return self.polish(space, Objective::Posterior);
                }
                let mut peak = polish.point().clone();
                peak.value += if is_first { space.log_prior(&peak.position) } else { 0.0 };
                let derivatives = polish.run().derivatives().clone();
                self.after_polish(space, peak, derivatives);
            }
            LbfgsStage::TestingPeak(test, derivatives) => {
                let values = space.values(Objective::Posterior, positions, log_likelihoods);
                if let Some(roughness) = test.tell(&values, log_likelihoods) {
                    let (peak, derivatives) = (test.centre().clone(), derivatives.clone());
                    self.roughness = roughness;
                    self.after_test(space, peak, &derivatives);
                }
            }
            LbfgsStage::Laplace(laplace) => {
                laplace.tell(space, positions, log_likelihoods, &mut self.rng);
                if self.found_better && laplace.has_gaussian() {
                    let median = laplace.gaussian().median(&space.axes);
                    if self.try_restart() {
                        self.stage = LbfgsStage::NewtonStep(median);
                    }
                }
            }
            LbfgsStage::NewtonStep(_) => self.polish(space, Objective::Likelihood),
        }
    }
}
