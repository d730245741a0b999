//! One L-BFGS run, with its steps projected onto the priors' limits.

use serde::{Deserialize, Serialize};

use super::coordinates::{EvaluatedPoint, OptimiserAxis};
use super::gradient::Derivatives;
use super::noise::{ObjectiveNoise, rounding_error};
use super::two_loop::LbfgsMemory;

/// The longest step along an axis, in widths of its prior.
const MAX_STEP: f64 = 0.25;
/// The Armijo condition: a step must achieve this fraction of the gain that the gradient predicts.
const ARMIJO_C1: f64 = 1e-4;
const MAX_TRIALS: usize = 12;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct StoppingCriteria {
    /// A step that gains less than this has stalled. The tolerance is relative where the
    /// objective's magnitude is below 1, and absolute elsewhere.
    pub tolerance: f64,
    /// The run stops after this many stalled steps in a row.
    pub max_stalled_steps: usize,
    pub max_iterations: usize,
}

/// Why a run stopped.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Termination {
    Converged,
    /// The gradient is not zero, but a forbidden region or a rough objective prevents progress.
    Blocked,
    MaxIterations,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LbfgsRun {
    pub point: EvaluatedPoint,
    pub termination: Option<Termination>,
    /// Whether its start was drawn independently of all other runs.
    pub is_independent: bool,
    criteria: StoppingCriteria,
    derivatives: Derivatives,
    memory: LbfgsMemory,
    /// The current line search. While there is none, the gradient is being measured.
    search: Option<LineSearch>,
    last_step: Option<Vec<f64>>,
    iterations: usize,
    stalled_steps: usize,
    failed_line_searches: usize,
}

#[derive(Clone, Serialize, Deserialize)]
struct LineSearch {
    direction: Vec<f64>,
    /// The directional derivative: the gain that the gradient predicts for a step length of 1.
    predicted_gain: f64,
    length: f64,
    max_length: f64,
    trials: usize,
    hit_forbidden: bool,
    best: Option<EvaluatedPoint>,
    /// The gradient at `best`, if the analysis gave it.
    gradient: Option<Vec<f64>>,
}

impl LbfgsRun {
    /// Starts from a point whose value is finite.
    pub fn new(axes: &[OptimiserAxis], point: EvaluatedPoint, criteria: StoppingCriteria) -> Self {
        Self {
            point,
            termination: None,
            is_independent: false,
            criteria,
            derivatives: Derivatives::new(axes, ObjectiveNoise::default()),
            memory: LbfgsMemory::default(),
            search: None,
            last_step: None,
            iterations: 0,
            stalled_steps: 0,
            failed_line_searches: 0,
        }
    }

    /// Restarts from `point`, and keeps the curvature information.
    pub fn resumed(self, point: EvaluatedPoint, criteria: StoppingCriteria) -> Self {
        Self {
            derivatives: self.derivatives,
            memory: self.memory,
            ..Self::new(&[], point, criteria)
        }
    }

    /// Sets the noise that the finite-difference steps and the tolerances allow for. The curvature
    /// information is discarded if it was gathered at another noise level.
    pub fn with_noise(mut self, axes: &[OptimiserAxis], noise: ObjectiveNoise) -> Self {
        if noise.sd != self.derivatives.noise.sd {
            (self.derivatives, self.memory) =
                (Derivatives::new(axes, noise), LbfgsMemory::default());
        }
        self.derivatives.noise = noise;
        self
    }

    /// The standard deviation of the rounding noise at the current point.
    pub fn noise(&self) -> f64 {
        self.derivatives.noise.at(self.point.value)
    }

    /// As last measured, at or near the current point.
    pub fn derivatives(&self) -> &Derivatives {
        &self.derivatives
    }

    pub fn ask(&self, axes: &[OptimiserAxis], out: &mut Vec<f64>) {
        match &self.search {
            Some(search) => out.extend(self.trial(axes, search)),
            None => self.derivatives.ask(axes, &self.point.position, out),
        }
    }

    /// Whether it asks for one position, at which an exact gradient would save differences.
    pub fn wants_gradient(&self) -> bool {
        self.search.is_some()
    }

    pub fn tell(&mut self, axes: &[OptimiserAxis], values: &[f64], gradient: Option<Vec<f64>>) {
        match self.search.take() {
            Some(search) => self.tell_trial(axes, search, values[0], gradient),
            None => {
                let before = self.derivatives.gradient.clone();
                self.derivatives.tell(axes, &self.point, values);
                self.after_gradient(axes, &before);
            }
        }
    }

    fn after_gradient(&mut self, axes: &[OptimiserAxis], before: &[f64]) {
        if let Some(step) = self.last_step.take() {
            let y = before.iter().zip(&self.derivatives.gradient).map(|(old, new)| old - new);
            self.memory.push(step, y.collect());
        }
        self.begin_line_search(axes);
    }

    /// Differences also give the curvatures. So even with exact gradients they are taken now and
    /// then, at about two calls for each iteration, and before what may be the last step.
    fn needs_curvatures(&self) -> bool {
        self.iterations.is_multiple_of(self.point.position.len().max(4))
            || self.stalled_steps + 1 == self.criteria.max_stalled_steps
    }

    fn trial(&self, axes: &[OptimiserAxis], search: &LineSearch) -> impl Iterator<Item = f64> {
        let moves = axes.iter().zip(&self.point.position).zip(&search.direction);
        moves.map(|((axis, at), along)| axis.clamp(at + search.length * along))
    }

    fn negligible_gain(&self) -> f64 {
        self.criteria.tolerance * self.point.value.abs().clamp(1e-12, 1.0)
            + rounding_error(self.point.value)
            + self.noise()
    }

    fn begin_line_search(&mut self, axes: &[OptimiserAxis]) {
        let Derivatives { gradient, curvatures, .. } = &self.derivatives;
        let position = &self.point.position;
        // Longer steps are allowed far out in the tail of an unbounded prior.
        let max_step =
            |i: usize| MAX_STEP * axes[i].width.max((position[i] - axes[i].centre).abs());
        let is_at_bound = |i: usize, towards: f64| {
            (towards < 0.0 && position[i] <= axes[i].lower)
                || (towards > 0.0 && position[i] >= axes[i].upper)
        };
        let mut variances: Vec<f64> = (0..axes.len())
            .map(|i| (i, 1.0 / curvatures[i].max(gradient[i].abs() / max_step(i))))
            .map(|(i, v)| if v.is_finite() && !is_at_bound(i, gradient[i]) { v } else { 0.0 })
            .collect();
        let direction = loop {
            let direction = self.memory.direction(gradient, &variances);
            match (0..axes.len()).find(|&i| is_at_bound(i, direction[i])) {
                Some(i) if variances[i] > 0.0 => variances[i] = 0.0,
                _ => break direction,
            }
        };

        let predicted_gain: f64 = direction.iter().zip(gradient).map(|(d, g)| d * g).sum();
        let max_length =
            (0..axes.len()).map(|i| max_step(i) / direction[i].abs()).fold(f64::MAX, f64::min);
        if predicted_gain.is_finite() && predicted_gain > 0.01 * rounding_error(self.point.value) {
            let length = max_length.min(1.0);
            self.search = Some(LineSearch {
                direction,
                predicted_gain,
                length,
                max_length,
                trials: 0,
                hit_forbidden: false,
                best: None,
                gradient: None,
            });
        } else if predicted_gain.abs() <= rounding_error(self.point.value) || self.memory.is_empty()
        {
            self.termination = Some(if self.derivatives.hit_forbidden {
                Termination::Blocked
            } else {
                Termination::Converged
            });
        } else {
            self.memory.clear();
            self.begin_line_search(axes);
        }
    }

    fn tell_trial(
        &mut self,
        axes: &[OptimiserAxis],
        mut search: LineSearch,
        value: f64,
        gradient: Option<Vec<f64>>,
    ) {
        let position: Vec<f64> = self.trial(axes, &search).collect();
        let moves = position.iter().zip(&self.point.position).zip(&self.derivatives.gradient);
        let predicted_gain: f64 = moves.map(|((to, from), g)| (to - from) * g).sum();
        let gain = value - self.point.value;
        search.trials += 1;
        search.hit_forbidden |= !value.is_finite();

        let is_better = match &search.best {
            Some(best) => value > best.value,
            None => gain > (ARMIJO_C1 * predicted_gain).max(0.0),
        };
        let continues = if is_better {
            (search.best, search.gradient) = (Some(EvaluatedPoint { position, value }), gradient);
            // If the gain is still almost linear, the step says little about the curvature, so a
            // longer one is tried.
            let is_short = gain > 0.7 * predicted_gain && search.length < search.max_length;
            search.length = (3.0 * search.length).min(search.max_length);
            is_short && !search.hit_forbidden
        } else {
            let parabola_vertex = 0.5 * predicted_gain / (predicted_gain - gain);
            let is_usable = value.is_finite() && parabola_vertex > 0.0;
            search.length *= if is_usable { parabola_vertex.clamp(0.1, 0.5) } else { 0.25 };
            search.best.is_none()
                && predicted_gain.abs() > rounding_error(self.point.value) + self.noise()
        };
        if continues && search.trials < MAX_TRIALS {
            self.search = Some(search);
        } else {
            self.end_line_search(axes, search);
        }
    }

    fn end_line_search(&mut self, axes: &[OptimiserAxis], search: LineSearch) {
        self.iterations += 1;
        if let Some(best) = search.best {
            let is_stalled = best.value - self.point.value <= self.negligible_gain();
            self.stalled_steps = if is_stalled { self.stalled_steps + 1 } else { 0 };
            self.failed_line_searches *= usize::from(is_stalled);
            let step = best.position.iter().zip(&self.point.position).map(|(to, from)| to - from);
            self.last_step = Some(step.collect());
            self.point = best;
        } else {
            // The gradient is measured again, with finite-difference steps that suit this point.
            self.failed_line_searches += 1;
            self.memory.clear();
        }
        if self.stalled_steps >= self.criteria.max_stalled_steps || self.failed_line_searches >= 2 {
            let visible_gain = self.negligible_gain().max(1e-6) + 10.0 * self.noise();
            let is_rough = self.failed_line_searches >= 2 && search.predicted_gain > visible_gain;
            let is_blocked = search.hit_forbidden || self.derivatives.hit_forbidden || is_rough;
            self.termination =
                Some(if is_blocked { Termination::Blocked } else { Termination::Converged });
        } else if self.iterations >= self.criteria.max_iterations {
            self.termination = Some(Termination::MaxIterations);
        } else if let Some(gradient) = search.gradient.filter(|_| !self.needs_curvatures()) {
            let before = std::mem::replace(&mut self.derivatives.gradient, gradient);
            self.after_gradient(axes, &before);
            // Only differences can tell a maximum from the edge of a forbidden region.
            self.termination = None;
        }
    }
}
