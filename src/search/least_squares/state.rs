//! The ask-and-tell state of the `LeastSquares` search.

use itertools::{Itertools, izip};
use serde::{Deserialize, Serialize};

use super::descent::{Descent, PRECISE, ROUGH, Rules, chi_squared};
use super::errors::Errors;
use super::linearity::Probe;
use super::warnings::warnings;
use super::{LeastSquaresSettings, Starts, SumOfSquares};
use crate::error::{Error, Result};
use crate::numeric::qr::Triangle;
use crate::numeric::random::Rng;
use crate::samples::{Draws, WarningKind};
use crate::search::optimise::{Basins, EvaluatedPoint, OptimiserSpace, Termination};
use crate::search::{Evaluations, Outcome, ParameterSpace, Progress, Request, State};

/// With no start given, this many come first from the priors, each the best of so many draws.
const FIRST_STARTS: usize = 24;
const DRAWS_PER_START: usize = 8;
/// Descents that only look for minima, or follow a profile, get no more steps than this.
const ROUGH_ITERATIONS: usize = 100;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Stage {
    /// Choosing this many starts among draws from the priors.
    Screening(usize),
    /// Descending from them roughly, and then testing which minima are separate.
    Exploring,
    Valleys,
    Descending,
    Probing,
    Profiling,
    Drawing,
    Done,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct LeastSquaresState {
    settings: LeastSquaresSettings,
    pub(super) sum: SumOfSquares,
    /// The parameter that is the noise of every point. It follows χ², and takes no part in steps.
    pub(super) noise_axis: Option<usize>,
    /// Whether the driver will evaluate the draws, if their likelihoods are ever wanted.
    defers_draws: bool,
    /// Whether the starts of a formula are thought to include the best minimum.
    pub(super) are_starts_confirmed: bool,
    stage: Stage,
    descents: Vec<Descent>,
    pub(super) basins: Basins,
    pub(super) best: Option<Descent>,
    pub(super) errors: Option<Errors>,
    pub(super) probes: Vec<Probe>,
    /// ln L at the best fit, and at the draws.
    pub(super) peak: f64,
    log_likelihoods: Vec<f64>,
    /// The part of ln L that the sum of squares does not explain, and how well it is known.
    constant: Option<(f64, f64)>,
    rng: Rng,
    seed: u64,
    batches: u64,
}

impl LeastSquaresState {
    /// With no starts, it draws them from the priors.
    pub fn new(
        settings: &LeastSquaresSettings,
        space: ParameterSpace,
        (sum, noise_axis): (SumOfSquares, Option<usize>),
        starts: Starts,
        defers_draws: bool,
        seed: u64,
    ) -> Self {
        let space = OptimiserSpace::new(space.plan);
        let descents = starts.points.iter().map(|start| Descent::new(space.position_of(start)));
        Self {
            settings: settings.clone(),
            sum,
            noise_axis,
            defers_draws,
            are_starts_confirmed: starts.is_confirmed,
            stage: if descents.len() == 0 {
                Stage::Screening(FIRST_STARTS)
            } else {
                Stage::Descending
            },
            descents: descents.collect(),
            basins: Basins::default(),
            best: None,
            errors: None,
            probes: Vec::new(),
            peak: f64::NEG_INFINITY,
            log_likelihoods: Vec::new(),
            constant: None,
            rng: Rng::stream(seed, 1),
            seed,
            batches: 0,
        }
    }

    /// The position, with the noise that is likeliest for this χ².
    fn with_noise(&self, space: &OptimiserSpace, position: &[f64], chi_squared: f64) -> Vec<f64> {
        let mut position = position.to_vec();
        if let Some(axis) = self.noise_axis.filter(|_| chi_squared.is_finite()) {
            let variance = chi_squared.max(self.sum.least()) / self.sum.points as f64;
            position[axis] = space.axes[axis].coordinate(variance.sqrt());
        }
        position
    }

    /// The part of ln L that follows from χ².
    fn explained(&self, point: &[f64], chi_squared: f64) -> f64 {
        let noise = self.noise_axis.map_or(1.0, |axis| point[axis]);
        -0.5 * chi_squared / (noise * noise) - self.sum.points as f64 * noise.ln()
    }

    fn best_point(&self, space: &OptimiserSpace) -> Vec<f64> {
        let best = self.best.as_ref().expect("a descent has ended");
        space.parameters(&self.with_noise(space, &best.position, best.chi_squared())).collect()
    }

    fn draws(&self, space: &OptimiserSpace) -> Option<Draws> {
        Some(self.errors.as_ref()?.draws(space, self.settings.draws, self.seed))
    }

    /// Refuses a likelihood that is anything but the sum of squares, which would be fitted wrongly.
    fn check_likelihood(&mut self, point: &[f64], log_l: f64, chi_squared: f64) -> Result<()> {
        let explained = self.explained(point, chi_squared);
        let rounding =
            explained - self.explained(point, chi_squared + self.sum.rounding(chi_squared));
        let (constant, error) = (log_l - explained, 1e-6 + 1e-9 * explained.abs() + rounding);
        let (known, known_error) = *self.constant.get_or_insert((constant, error));
        if (constant - known).abs() > error + known_error {
            return Err(Error::likelihood(
                "LeastSquares needs a likelihood that is a sum of squares: Gaussian noise that is \
                 either stated in full, or the same at every point and fitted by one parameter. \
                 This one is not. Use Lbfgs, which takes any likelihood",
            ));
        }
        self.constant =
            Some(if error < known_error { (constant, error) } else { (known, known_error) });
        Ok(())
    }

    fn descend(&mut self, space: &OptimiserSpace, evaluations: Evaluations) -> Result<()> {
        let mut descents = std::mem::take(&mut self.descents);
        let mut limits = space.axes.iter().map(|axis| [axis.lower, axis.upper]).collect_vec();
        let profiled = self.probes.iter().filter(|probe| probe.needs_profile()).map(|p| p.axis);
        let held =
            profiled.map(Some).chain(std::iter::repeat(None)).take(descents.len()).collect_vec();
        let active = descents.iter_mut().zip(held).filter(|(run, _)| run.termination.is_none());
        let answers =
            izip!(evaluations.points(), evaluations.log_likelihoods, evaluations.triangles());
        for ((descent, held), (point, log_l, entries)) in active.zip(answers) {
            let mut triangle = Some(Triangle::from_entries(entries))
                .filter(|triangle| log_l.is_finite() && triangle.is_finite());
            if let Some(triangle) = &mut triangle {
                self.check_likelihood(point, *log_l, chi_squared(triangle))?;
                izip!(0.., &space.axes, point)
                    .for_each(|(j, own, x)| triangle.scale_column(j, own.slope(*x)));
            }
            let (goal, max_iterations) = match self.stage {
                Stage::Descending => (PRECISE, self.settings.max_iterations),
                _ => (ROUGH, ROUGH_ITERATIONS),
            };
            let free = held.map(|axis| {
                (axis, std::mem::replace(&mut limits[axis], [descent.position[axis]; 2]))
            });
            descent
                .tell(triangle, &Rules { sum: &self.sum, limits: &limits, goal, max_iterations });
            free.into_iter().for_each(|(axis, own)| limits[axis] = own);
        }
        if descents.iter().any(|descent| descent.termination.is_none()) {
            self.descents = descents;
        } else if self.stage == Stage::Profiling {
            self.finish_profiles(descents);
        } else {
            self.finish_descents(space, descents);
        }
        Ok(())
    }

    fn finish_descents(&mut self, space: &OptimiserSpace, descents: Vec<Descent>) {
        for descent in descents {
            let (chi_squared, termination) = (descent.chi_squared(), descent.termination);
            let position = self.with_noise(space, &descent.position, chi_squared);
            let explained = self.explained(&space.parameters(&position).collect_vec(), chi_squared);
            let value = explained + self.constant.map_or(0.0, |(constant, _)| constant);
            let is_independent = self.stage == Stage::Exploring;
            self.basins.record_end(
                EvaluatedPoint { position, value },
                is_independent,
                termination,
                0.0,
            );
            if chi_squared < self.best.as_ref().map_or(f64::INFINITY, Descent::chi_squared) {
                self.best = Some(descent);
            }
        }
        match (self.stage, &self.best) {
            (Stage::Exploring, _) if self.basins.needs_valley_test() => self.stage = Stage::Valleys,
            (Stage::Exploring, _) => self.explore_further(space),
            (_, Some(Descent { position, triangle: Some(triangle), termination, .. })) => {
                let errors = Errors::new(space, &self.sum, self.noise_axis, (position, triangle));
                // Away from a minimum, and in rounding errors, χ² is not expected to be a parabola.
                let is_exact =
                    chi_squared(triangle) < 1e4 * self.sum.least() && !self.sum.is_noise_known;
                let is_minimum =
                    *termination == Some(Termination::Converged) && !errors.is_held_back();
                let is_probed = |axis: &usize| {
                    is_minimum
                        && !is_exact
                        && !errors.unmeasured.contains(axis)
                        && Some(*axis) != self.noise_axis
                };
                let axes = (0..space.dim()).filter(is_probed).collect_vec();
                self.probes = Probe::around(&errors, space, &axes);
                (self.errors, self.stage) = (Some(errors), Stage::Probing);
            }
            _ => self.stage = Stage::Done,
        }
    }

    fn explore_further(&mut self, space: &OptimiserSpace) {
        let made = self.basins.end_points().len();
        match self.basins.more_starts(made, space.dim()) {
            0 => self.descend_from(self.best.as_ref().map(|best| best.position.clone())),
            more => self.stage = Stage::Screening(more.min(10 * FIRST_STARTS)),
        }
    }

    fn descend_from(&mut self, start: Option<Vec<f64>>) {
        self.stage = if start.is_some() { Stage::Descending } else { Stage::Done };
        self.descents = Vec::from_iter(start.map(Descent::new));
        (self.best, self.errors, self.probes) = Default::default();
    }

    fn finish_probes(&mut self, space: &OptimiserSpace, log_likelihoods: &[f64]) {
        // The probes have the noise of the best fit, which is below that of the errors.
        let variance = self.errors.as_ref().map_or(1.0, |errors| errors.variance);
        let noise = self.noise_axis.map_or(1.0, |axis| self.best_point(space)[axis]);
        self.peak = log_likelihoods[0];
        for (probe, log_l) in self.probes.iter_mut().zip(&log_likelihoods[1..]) {
            probe.straight_rise = 2.0 * (self.peak - log_l) * noise * noise / variance;
            probe.rise = probe.straight_rise;
        }
        let profiled = self.probes.iter().filter(|probe| probe.needs_profile());
        self.descents = profiled.map(|probe| Descent::new(probe.position.clone())).collect();
        self.stage = if self.descents.is_empty() { self.last_stage() } else { Stage::Profiling };
    }

    fn finish_profiles(&mut self, descents: Vec<Descent>) {
        let (Some(best), Some(errors)) = (&self.best, &self.errors) else { return };
        let (least, variance) = (best.chi_squared(), errors.variance);
        let rise = |descent: &Descent| (descent.chi_squared() - least) / variance;
        let profiled = self.probes.iter_mut().filter(|probe| probe.needs_profile());
        profiled.zip(&descents).for_each(|(probe, descent)| probe.rise = rise(descent));
        // A profile may lead over a pass to a lower minimum.
        let lower = descents.iter().filter(|descent| rise(descent) < -1.0);
        match lower.min_by(|a, b| rise(a).total_cmp(&rise(b))) {
            Some(lower) => self.descend_from(Some(lower.position.clone())),
            None => self.stage = self.last_stage(),
        }
    }

    fn last_stage(&self) -> Stage {
        if self.defers_draws { Stage::Done } else { Stage::Drawing }
    }
}

impl State for LeastSquaresState {
    fn ask(&mut self, parameter_space: ParameterSpace, request: &mut Request) -> Result<()> {
        let space = OptimiserSpace::new(parameter_space.plan);
        let mut push = |position: &[f64]| request.push(&space.parameters(position).collect_vec());
        match self.stage {
            Stage::Screening(starts) => {
                for _ in 0..starts * DRAWS_PER_START {
                    let mut position = space.position_of(&parameter_space.draw(&mut self.rng)?);
                    // With one noise for all, the order of ln L is that of χ².
                    self.noise_axis.into_iter().for_each(|j| position[j] = space.axes[j].centre);
                    push(&position);
                }
            }
            Stage::Exploring | Stage::Descending | Stage::Profiling => {
                for descent in self.descents.iter().filter(|run| run.termination.is_none()) {
                    push(&self.with_noise(&space, &descent.trial, descent.chi_squared()));
                }
                request.include_triangles();
            }
            Stage::Valleys => {
                let mut positions = Vec::new();
                self.basins.ask(&space.axes, &mut positions);
                positions.chunks(space.dim()).for_each(push);
            }
            Stage::Probing => {
                let best = self.best.as_ref().expect("a descent has ended");
                for position in
                    [&best.position].into_iter().chain(self.probes.iter().map(|p| &p.position))
                {
                    push(&self.with_noise(&space, position, best.chi_squared()));
                }
            }
            Stage::Drawing => {
                let draws = self.draws(&space).unwrap_or_default();
                draws.parameters.chunks(space.dim()).for_each(|point| request.push(point));
            }
            Stage::Done => {}
        }
        Ok(())
    }

    fn tell(&mut self, space: ParameterSpace, evaluations: Evaluations) -> Result<()> {
        let (space, log_ls) = (&OptimiserSpace::new(space.plan), evaluations.log_likelihoods);
        self.batches += 1;
        match self.stage {
            Stage::Screening(_) => {
                let groups = evaluations.points.chunks(DRAWS_PER_START * space.dim());
                for (points, log_ls) in groups.zip(log_ls.chunks(DRAWS_PER_START)) {
                    let at = log_ls.iter().position_max_by(|a, b| a.total_cmp(b)).unwrap_or(0);
                    self.descents
                        .push(Descent::new(space.position_of(&points[at * space.dim()..])));
                }
                self.stage = Stage::Exploring;
            }
            Stage::Exploring | Stage::Descending | Stage::Profiling => {
                self.descend(space, evaluations)?
            }
            Stage::Valleys => {
                self.basins.tell(log_ls);
                self.explore_further(space);
            }
            Stage::Probing => self.finish_probes(space, log_ls),
            Stage::Drawing => (self.log_likelihoods, self.stage) = (log_ls.to_vec(), Stage::Done),
            Stage::Done => {}
        }
        Ok(())
    }

    fn progress(&self) -> Progress {
        Progress::new(self.batches, if self.errors.is_some() { 0.9 } else { 0.5 })
    }

    fn outcome(&self, ParameterSpace { plan }: ParameterSpace) -> Result<Outcome> {
        let space = OptimiserSpace::new(plan);
        let is_over = matches!(self.stage, Stage::Done | Stage::Drawing);
        let draws = self
            .draws(&space)
            .filter(|draws| self.stage == Stage::Done && !draws.weights.is_empty());
        let Some(mut draws) = draws else {
            // The driver puts in the best point that it has seen.
            let outcome = Outcome::new(Draws::default(), false, Vec::new());
            let message = "No errors could be found: the curve has no finite derivative at the \
                           start, or the model forbids all that lies near the best fit. Move the \
                           start, or use DynestyStatic.";
            return Ok(if is_over {
                outcome.with_warning(WarningKind::NotConverged, message)
            } else {
                outcome
            });
        };
        match self.defers_draws {
            true => draws.log_likelihoods.iter_mut().for_each(|fall| *fall += self.peak),
            false => draws.log_likelihoods.clone_from(&self.log_likelihoods),
        }
        draws.parameters.extend(self.best_point(&space));
        draws.log_likelihoods.push(self.peak);
        draws.weights.push(0.0);
        let (warnings, converged) = warnings(self, &space);
        Ok(Outcome {
            is_unevaluated: self.defers_draws,
            ..Outcome::new(draws, converged, warnings)
        })
    }
}
