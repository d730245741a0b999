//! One Markov chain, advanced a likelihood call at a time.
//!
//! Each step draws a component of the mixture by its density at the chain's position, and moves in
//! that component's metric. The step then stands with the ratio of the chances of drawing that
//! component after and before it, which keeps the target exact however poorly the mixture fits.

use serde::{Deserialize, Serialize};

use super::geometry::Mixture;
use super::{Geometry, Move, Moves};
use crate::model::Plan;
use crate::numeric::linalg::long_dot;
use crate::numeric::random::Rng;
use crate::search::slice::{Slice, Verdict};

#[derive(Clone, Copy)]
pub(in crate::search) enum Target {
    /// The prior, where the log likelihood is above this.
    PriorAbove(f64),
    Posterior,
}

/// What chains that run together share.
pub(in crate::search) struct Context<'a> {
    pub plan: &'a Plan,
    pub geometry: &'a Geometry,
    pub target: Target,
    pub moves: &'a mut Moves,
    pub rng: &'a mut Rng,
}

#[derive(Serialize, Deserialize)]
pub(in crate::search) struct Chain {
    pub current: Point,
    probe: Point,
    pub fold: u8,
    pub steps_left: usize,
    /// The last axis of each of the two moves that take the axes in turn.
    axes: [usize; 2],
    step: Option<Step>,
    /// Where the step begins and its direction, both straightened by the shears of its component.
    origin: Vec<f64>,
    direction: Vec<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::search) struct Point {
    pub free: Vec<f64>,
    pub position: Vec<f64>,
    pub log_likelihood: f64,
    log_prior: f64,
    /// For each component: the whitened position, and the chance of being drawn here.
    whitened: Vec<f64>,
    chances: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct Step {
    kind: Move,
    width: f64,
    /// The components that it starts and ends in.
    from: usize,
    to: usize,
    /// The least gain in the target's log density that is accepted, at the probe.
    least_gain: f64,
    log_jacobian: f64,
    slice: Option<Slice>,
    probes: usize,
}

impl Point {
    fn whiten(&mut self, mixture: &Mixture) {
        let rows = self.whitened.chunks_exact_mut(self.position.len());
        for ((component, whitened), log) in
            mixture.components.iter().zip(rows).zip(&mut self.chances)
        {
            *log = component.whiten(&self.position, whitened);
        }
        if let [only] = &mut self.chances[..] {
            return *only = 1.0;
        }
        let peak = self.chances.iter().copied().fold(f64::MIN, f64::max);
        let relative = |log: f64| if log > peak - 30.0 { (log - peak).exp() } else { 0.0 };
        self.chances.iter_mut().for_each(|chance| *chance = relative(*chance));
        let total = self.chances.iter().sum::<f64>().max(1.0);
        self.chances.iter_mut().for_each(|chance| *chance /= total);
    }

    fn whitened_in(&self, component: usize) -> &[f64] {
        &self.whitened[component * self.position.len()..][..self.position.len()]
    }
}

impl Chain {
    pub fn new(
        context: &mut Context,
        free: &[f64],
        log_likelihood: f64,
        fold: u8,
        steps: usize,
    ) -> Self {
        let Context { plan, geometry, rng, .. } = context;
        let position = geometry.coordinates.positions(plan, free);
        let mut direction = position.clone();
        let count = geometry.component_count();
        let mut current = Point {
            free: free.to_vec(),
            log_likelihood,
            log_prior: geometry.coordinates.locate(plan, &position, &mut direction),
            whitened: vec![0.0; count * free.len()],
            chances: vec![0.0; count],
            position,
        };
        current.whiten(&geometry.mixtures[usize::from(fold)]);
        let (probe, axes) = (current.clone(), [(); 2].map(|()| rng.below(free.len())));
        let origin = direction.clone();
        Self { current, probe, fold, steps_left: steps, axes, step: None, origin, direction }
    }

    /// The next point whose likelihood it needs, or none once only `pause_at` steps are left.
    pub fn ask(&mut self, context: &mut Context, pause_at: usize) -> Option<&[f64]> {
        while self.steps_left > pause_at {
            let mut step = self.step.take().unwrap_or_else(|| self.begin_step(context));
            self.place_probe(&mut step, context);
            let Point { position, free, log_prior, .. } = &mut self.probe;
            *log_prior = context.geometry.coordinates.locate(context.plan, position, free);
            let gain = *log_prior - self.current.log_prior + step.log_jacobian;
            let is_worth_a_call = match context.target {
                Target::PriorAbove(_) => gain > step.least_gain,
                Target::Posterior => log_prior.is_finite(),
            };
            self.step = Some(step);
            if is_worth_a_call {
                return Some(&self.probe.free);
            }
            self.judge(context, false);
        }
        None
    }

    /// Whether its last `ask` is waiting for an answer.
    pub fn is_waiting(&self) -> bool {
        self.step.is_some()
    }

    pub fn tell(&mut self, context: &mut Context, log_likelihood: f64) {
        let Self { current, probe, step: Some(step), .. } = self else { return };
        probe.log_likelihood = log_likelihood;
        let is_inside = match context.target {
            Target::PriorAbove(threshold) => log_likelihood > threshold,
            Target::Posterior => {
                (log_likelihood - current.log_likelihood) + (probe.log_prior - current.log_prior)
                    > step.least_gain - step.log_jacobian
            }
        };
        self.judge(context, is_inside);
    }

    fn judge(&mut self, context: &mut Context, is_inside: bool) {
        let goes_on = |step: &mut Step| {
            step.slice.as_mut().is_some_and(|slice| slice.tell(is_inside) == Verdict::Continue)
        };
        let Some(Step { kind, from, to, probes, .. }) = self.step.take_if(|step| !goes_on(step))
        else {
            return;
        };
        let (mut squares, mut along_slowest) = (0.0, 0.0);
        if is_inside {
            self.probe.whiten(&context.geometry.mixtures[usize::from(self.fold)]);
            let (before, after) = (self.current.chances[from], self.probe.chances[to]);
            if kind == Move::Shift || after >= before || context.rng.uniform() * before < after {
                let ends = self.current.whitened_in(from).iter().zip(self.probe.whitened_in(to));
                for ((a, b), slowest) in ends.zip(&context.moves.slowest) {
                    squares += (a - b) * (a - b);
                    along_slowest += (a - b) * slowest;
                }
                std::mem::swap(&mut self.current, &mut self.probe);
            }
        }
        let distances = [squares / self.direction.len() as f64, along_slowest * along_slowest];
        context.moves.record(kind, probes, is_inside, distances);
        self.steps_left -= 1;
    }

    fn begin_step(&mut self, context: &mut Context) -> Step {
        let Context { geometry, moves, rng, .. } = context;
        let mixture = &geometry.mixtures[usize::from(self.fold)];
        let (dim, direction) = (self.direction.len(), &mut self.direction);
        let (mut kind, width) = moves.choose(rng);
        if kind == Move::Jump && mixture.components.len() == 1 {
            kind = Move::Shift;
        }
        let from = rng.weighted(self.current.chances.iter().copied());
        let (component, whitened) = (&mixture.components[from], self.current.whitened_in(from));
        let slice = (kind as usize <= Move::Radial as usize).then(|| Slice::new(rng, 0));
        let least_gain = -rng.exponential();
        let mut step =
            Step { kind, width, from, to: from, least_gain, log_jacobian: 0.0, slice, probes: 0 };

        let mut next_axis = |cursor: usize| {
            self.axes[cursor] = (self.axes[cursor] + 1) % dim;
            self.axes[cursor]
        };
        let origin = &mut self.origin;
        let straighten = |position: &mut [f64], unbent: &[f64]| {
            position.copy_from_slice(unbent);
            // A shift is meant to leave the component, beyond which its shears mean nothing.
            if kind != Move::Shift {
                component.straighten(position);
            }
        };
        let mut aim_between = |[a, b]: [usize; 2]| {
            straighten(direction, &geometry.positions[a * dim..][..dim]);
            straighten(origin, &geometry.positions[b * dim..][..dim]);
            direction.iter_mut().zip(&*origin).for_each(|(a, b)| *a -= b);
        };
        let weights = mixture.components.iter().map(|component| component.weight);
        match kind {
            Move::Difference | Move::Walk => {
                let members = &mixture.members[from];
                let (a, b) = rng.distinct_pair(members.len());
                aim_between([members[a], members[b]]);
                step.width *= if kind == Move::Walk { rng.normal().exp() } else { 1.0 };
            }
            Move::Shift => aim_between([(); 2].map(|()| {
                let members = &mixture.members[rng.weighted(weights.clone())];
                members[rng.below(members.len())]
            })),
            Move::Axis => {
                let axis = next_axis(0);
                direction.fill(0.0);
                direction[axis] =
                    component.inverse.column(axis).map(|x| x * x).sum::<f64>().sqrt().recip();
            }
            Move::Whitened => {
                let column = component.factor.column(next_axis(1));
                direction.iter_mut().zip(column).for_each(|(step, along)| *step = along);
            }
            Move::Slowest => {
                direction.copy_from_slice(&moves.slowest);
                component.factor.multiply(direction);
            }
            Move::GreatCircle => {
                direction.fill_with(|| rng.normal());
                let radius_squared = long_dot(whitened, whitened).max(f64::MIN_POSITIVE);
                let along = long_dot(direction, whitened) / radius_squared;
                direction.iter_mut().zip(whitened).for_each(|(step, z)| *step -= along * z);
                let scale = (radius_squared / long_dot(direction, direction)).sqrt();
                direction.iter_mut().for_each(|step| *step *= scale);
                component.factor.multiply(direction);
            }
            Move::Radial => {}
            Move::Jump => {
                let total: f64 = weights.clone().sum();
                step.to =
                    rng.weighted(weights.enumerate().map(|(i, w)| if i == from { 0.0 } else { w }));
                let other = &mixture.components[step.to];
                direction.copy_from_slice(whitened);
                other.factor.multiply(direction);
                let [here, there] = [component, other].map(|c| c.weight * (total - c.weight));
                step.log_jacobian =
                    other.log_determinant - component.log_determinant + (here / there).ln();
            }
        }
        straighten(origin, &self.current.position);
        step
    }

    fn place_probe(&mut self, step: &mut Step, context: &mut Context) {
        step.probes += 1;
        let length = step.width * step.slice.as_mut().map_or(1.0, |s| s.next_probe(context.rng));
        // The probe is the centre, plus multiples of the chain's offset from it and of the direction.
        let (kept, added) = match step.kind {
            Move::GreatCircle => (length.cos(), length.sin()),
            Move::Radial => {
                step.log_jacobian = length;
                ((length / self.direction.len() as f64).exp(), 0.0)
            }
            Move::Jump => (0.0, 1.0),
            Move::Shift => (1.0, 1.0),
            _ => (1.0, length),
        };
        let component = &context.geometry.mixtures[usize::from(self.fold)].components[step.to];
        let parts = self.origin.iter().zip(&component.mean).zip(&self.direction);
        for (probe, ((x, centre), along)) in self.probe.position.iter_mut().zip(parts) {
            *probe = x + ((kept - 1.0) * (x - centre) + added * along);
        }
        if step.kind != Move::Shift {
            component.bend(&mut self.probe.position);
        }
    }
}
