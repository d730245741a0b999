//! One ascent by L-BFGS, with its steps projected onto the priors' limits.

use serde::{Deserialize, Serialize};

use super::coordinates::{Axis, Spot};
use super::gradient::Slope;
use super::noise::{Noise, rounding};
use super::two_loop::Memory;

/// The longest step along an axis, in widths of its prior.
const REACH: f64 = 0.25;
/// The share of the gain promised by the gradient that a step must deliver (Armijo's rule).
const SUFFICIENT_GAIN: f64 = 1e-4;
const MAX_TRIALS: usize = 12;

/// When an ascent stops.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Patience {
    /// A gain in height that counts as none. It shrinks with heights of a size below 1.
    pub tolerance: f64,
    /// How many steps in a row may gain nothing.
    pub idle_steps: usize,
    pub iterations: usize,
}

/// Why an ascent stopped.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum End {
    Summit,
    /// The gradient points uphill, but a forbidden region or a rough surface is in the way.
    Blocked,
    OutOfIterations,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Climb {
    pub spot: Spot,
    pub end: Option<End>,
    /// Its start was drawn without regard to any other ascent.
    pub is_independent: bool,
    patience: Patience,
    slope: Slope,
    memory: Memory,
    /// The search along a direction that is under way. Without one, the gradient is being measured.
    line: Option<Line>,
    last_step: Option<Vec<f64>>,
    iterations: usize,
    idle_steps: usize,
    failed_lines: usize,
}

#[derive(Clone, Serialize, Deserialize)]
struct Line {
    direction: Vec<f64>,
    /// The gain that the gradient promises at a length of 1.
    promised: f64,
    length: f64,
    max_length: f64,
    trials: usize,
    met_wall: bool,
    best: Option<Spot>,
}

impl Climb {
    /// Sets out from a spot of finite height.
    pub fn new(axes: &[Axis], spot: Spot, patience: Patience) -> Self {
        Self {
            spot,
            end: None,
            is_independent: false,
            patience,
            slope: Slope::new(axes, Noise::default()),
            memory: Memory::default(),
            line: None,
            last_step: None,
            iterations: 0,
            idle_steps: 0,
            failed_lines: 0,
        }
    }

    /// Sets out again, with what it has learned of the curvature.
    pub fn resumed(self, spot: Spot, patience: Patience) -> Self {
        Self { slope: self.slope, memory: self.memory, ..Self::new(&[], spot, patience) }
    }

    /// Sizes its differences and tolerances by this noise. What it learned under another is lost.
    pub fn with_noise(mut self, axes: &[Axis], noise: Noise) -> Self {
        if noise.sd != self.slope.noise.sd {
            (self.slope, self.memory) = (Slope::new(axes, noise), Memory::default());
        }
        self.slope.noise = noise;
        self
    }

    /// The deviation of the rounding noise at its height.
    pub fn noise(&self) -> f64 {
        self.slope.noise.at(self.spot.height)
    }

    /// As last measured, at or near the spot.
    pub fn slope(&self) -> &Slope {
        &self.slope
    }

    pub fn ask(&self, axes: &[Axis], out: &mut Vec<f64>) {
        match &self.line {
            Some(line) => out.extend(self.trial(axes, line)),
            None => self.slope.ask(axes, &self.spot.position, out),
        }
    }

    pub fn tell(&mut self, axes: &[Axis], heights: &[f64]) {
        match self.line.take() {
            Some(line) => self.judge_trial(axes, line, heights[0]),
            None => {
                let before = self.slope.gradient.clone();
                self.slope.tell(axes, &self.spot, heights);
                if let Some(step) = self.last_step.take() {
                    let fall = before.iter().zip(&self.slope.gradient).map(|(old, new)| old - new);
                    self.memory.remember(step, fall.collect());
                }
                self.choose_line(axes);
            }
        }
    }

    fn trial(&self, axes: &[Axis], line: &Line) -> impl Iterator<Item = f64> {
        let moves = axes.iter().zip(&self.spot.position).zip(&line.direction);
        moves.map(|((axis, at), along)| axis.clamp(at + line.length * along))
    }

    fn negligible_gain(&self) -> f64 {
        self.patience.tolerance * self.spot.height.abs().clamp(1e-12, 1.0)
            + rounding(self.spot.height)
            + self.noise()
    }

    fn choose_line(&mut self, axes: &[Axis]) {
        let Slope { gradient, curvatures, .. } = &self.slope;
        let position = &self.spot.position;
        // Far out in the tail of an unbounded prior, longer steps are in order.
        let reach = |i: usize| REACH * axes[i].width.max((position[i] - axes[i].middle).abs());
        let is_pinned = |i: usize, push: f64| {
            (push < 0.0 && position[i] <= axes[i].lower)
                || (push > 0.0 && position[i] >= axes[i].upper)
        };
        let mut variances: Vec<f64> = (0..axes.len())
            .map(|i| (i, 1.0 / curvatures[i].max(gradient[i].abs() / reach(i))))
            .map(|(i, v)| if v.is_finite() && !is_pinned(i, gradient[i]) { v } else { 0.0 })
            .collect();
        let direction = loop {
            let direction = self.memory.direction(gradient, &variances);
            match (0..axes.len()).find(|&i| is_pinned(i, direction[i])) {
                Some(pinned) if variances[pinned] > 0.0 => variances[pinned] = 0.0,
                _ => break direction,
            }
        };

        let promised: f64 = direction.iter().zip(gradient).map(|(d, g)| d * g).sum();
        let max_length =
            (0..axes.len()).map(|i| reach(i) / direction[i].abs()).fold(f64::MAX, f64::min);
        if promised.is_finite() && promised > 0.01 * rounding(self.spot.height) {
            let length = max_length.min(1.0);
            self.line = Some(Line {
                direction,
                promised,
                length,
                max_length,
                trials: 0,
                met_wall: false,
                best: None,
            });
        } else if promised.abs() <= rounding(self.spot.height) || self.memory.is_empty() {
            self.end = Some(if self.slope.met_wall { End::Blocked } else { End::Summit });
        } else {
            self.memory.clear();
            self.choose_line(axes);
        }
    }

    fn judge_trial(&mut self, axes: &[Axis], mut line: Line, height: f64) {
        let position: Vec<f64> = self.trial(axes, &line).collect();
        let moves = position.iter().zip(&self.spot.position).zip(&self.slope.gradient);
        let promised: f64 = moves.map(|((to, from), slope)| (to - from) * slope).sum();
        let gain = height - self.spot.height;
        line.trials += 1;
        line.met_wall |= !height.is_finite();

        let is_better = match &line.best {
            Some(best) => height > best.height,
            None => gain > (SUFFICIENT_GAIN * promised).max(0.0),
        };
        let goes_on = if is_better {
            line.best = Some(Spot { position, height });
            // The slope has hardly eased, so the step says little about the curvature.
            let is_short = gain > 0.7 * promised && line.length < line.max_length;
            line.length = (3.0 * line.length).min(line.max_length);
            is_short && !line.met_wall
        } else {
            let top_of_parabola = 0.5 * promised / (promised - gain);
            let is_usable = height.is_finite() && top_of_parabola > 0.0;
            line.length *= if is_usable { top_of_parabola.clamp(0.1, 0.5) } else { 0.25 };
            line.best.is_none() && promised.abs() > rounding(self.spot.height) + self.noise()
        };
        if goes_on && line.trials < MAX_TRIALS {
            self.line = Some(line);
        } else {
            self.leave_line(line);
        }
    }

    fn leave_line(&mut self, line: Line) {
        self.iterations += 1;
        if let Some(best) = line.best {
            let is_idle = best.height - self.spot.height <= self.negligible_gain();
            self.idle_steps = if is_idle { self.idle_steps + 1 } else { 0 };
            self.failed_lines *= usize::from(is_idle);
            let step = best.position.iter().zip(&self.spot.position).map(|(to, from)| to - from);
            self.last_step = Some(step.collect());
            self.spot = best;
        } else {
            // The gradient is measured again, with steps that suit this spot.
            self.failed_lines += 1;
            self.memory.clear();
        }
        if self.idle_steps >= self.patience.idle_steps || self.failed_lines >= 2 {
            let visible_gain = self.negligible_gain().max(1e-6) + 10.0 * self.noise();
            let is_rough = self.failed_lines >= 2 && line.promised > visible_gain;
            let is_blocked = line.met_wall || self.slope.met_wall || is_rough;
            self.end = Some(if is_blocked { End::Blocked } else { End::Summit });
        } else if self.iterations >= self.patience.iterations {
            self.end = Some(End::OutOfIterations);
        }
    }
}
