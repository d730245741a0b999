//! One Markov chain, advanced a likelihood call at a time.
//!
//! Each step draws a component of the mixture by its responsibility for the chain's position, and
//! moves in that component's metric. The step is then accepted with the ratio of the
//! responsibilities after and before it, which keeps the target exact however poorly the mixture
//! fits.

mod leg;

use serde::{Deserialize, Serialize};

pub(in crate::search) use self::leg::SurrogateLeg;
use super::geometry::{FoldMixture, Geometry};
use super::moves::{MoveKind, MoveSchedule};
use crate::model::Plan;
use crate::numeric::linalg::vectorised_dot;
use crate::numeric::random::Rng;
use crate::search::slice::{Slice, StepStatus};

#[derive(Clone, Copy)]
pub(in crate::search) enum ChainTarget {
    /// The prior, where the log likelihood is above this.
    PriorAbove(f64),
    /// The prior times the likelihood to this power.
    Tempered(f64),
    /// The prior times a weight of at most 1, whose log takes the place of the log likelihood. The
    /// axes may be taken in reverse order.
    Surrogate { is_reversed: bool },
}

/// What chains that run together share.
pub(in crate::search) struct ChainContext<'a> {
    pub plan: &'a Plan,
    pub geometry: &'a Geometry,
    pub target: ChainTarget,
    pub moves: &'a mut MoveSchedule,
    pub rng: &'a mut Rng,
}

#[derive(Serialize, Deserialize)]
pub(in crate::search) struct Chain {
    pub current: ChainPoint,
    trial: ChainPoint,
    pub fold: u8,
    pub steps_left: usize,
    /// The axis last used by `MoveKind::Axis` and by `MoveKind::Whitened`, which cycle through
    /// them.
    axes: [usize; 2],
    step: Option<PendingStep>,
    /// Where the step begins and its direction, both straightened by the shears of its component.
    origin: Vec<f64>,
    direction: Vec<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::search) struct ChainPoint {
    pub free: Vec<f64>,
    pub position: Vec<f64>,
    pub log_likelihood: f64,
    log_prior: f64,
    /// For each component: the whitened position, and the probability of drawing that component
    /// here.
    whitened: Vec<f64>,
    responsibilities: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct PendingStep {
    kind: MoveKind,
    width: f64,
    /// The components that it starts and ends in.
    from: usize,
    to: usize,
    /// The trial point is accepted if its log ratio of target densities is above this.
    min_log_ratio: f64,
    log_jacobian: f64,
    slice: Option<Slice>,
    trials: usize,
}

impl ChainPoint {
    fn whiten(&mut self, mixture: &FoldMixture) {
        let rows = self.whitened.chunks_exact_mut(self.position.len());
        for ((component, whitened), log) in
            mixture.components.iter().zip(rows).zip(&mut self.responsibilities)
        {
            *log = component.whiten(&self.position, whitened);
        }
        if let [only] = &mut self.responsibilities[..] {
            return *only = 1.0;
        }
        let peak = self.responsibilities.iter().copied().fold(f64::MIN, f64::max);
        let relative = |log: f64| if log > peak - 30.0 { (log - peak).exp() } else { 0.0 };
        self.responsibilities
            .iter_mut()
            .for_each(|responsibility| *responsibility = relative(*responsibility));
        let total = self.responsibilities.iter().sum::<f64>().max(1.0);
        self.responsibilities.iter_mut().for_each(|responsibility| *responsibility /= total);
    }

    fn whitened_in(&self, component: usize) -> &[f64] {
        &self.whitened[component * self.position.len()..][..self.position.len()]
    }
}

impl Chain {
    pub fn new(
        context: &mut ChainContext,
        free: &[f64],
        log_likelihood: f64,
        fold: u8,
        steps: usize,
    ) -> Self {
        let ChainContext { plan, geometry, rng, .. } = context;
        let position = geometry.coordinates.positions(plan, free);
        let mut direction = position.clone();
        let count = geometry.component_count();
        let mut current = ChainPoint {
            free: free.to_vec(),
            log_likelihood,
            log_prior: geometry.coordinates.parameters_and_log_prior(
                plan,
                &position,
                &mut direction,
            ),
            whitened: vec![0.0; count * free.len()],
            responsibilities: vec![0.0; count],
            position,
        };
        current.whiten(&geometry.mixtures[usize::from(fold)]);
        let (trial, axes) = (current.clone(), [(); 2].map(|()| rng.below(free.len())));
        let origin = direction.clone();
        Self { current, trial, fold, steps_left: steps, axes, step: None, origin, direction }
    }

    /// The next point whose likelihood is needed, or `None` once only `pause_at` steps are left.
    pub fn ask(&mut self, context: &mut ChainContext, pause_at: usize) -> Option<&[f64]> {
        while self.steps_left > pause_at {
            let mut step = self.step.take().unwrap_or_else(|| self.begin_step(context));
            self.place_trial(&mut step, context);
            let ChainPoint { position, free, log_prior, .. } = &mut self.trial;
            *log_prior =
                context.geometry.coordinates.parameters_and_log_prior(context.plan, position, free);
            let log_ratio = *log_prior - self.current.log_prior + step.log_jacobian;
            let is_worth_a_call = match context.target {
                ChainTarget::PriorAbove(_) => log_ratio > step.min_log_ratio,
                ChainTarget::Tempered(_) => log_prior.is_finite(),
                ChainTarget::Surrogate { .. } => {
                    log_ratio - self.current.log_likelihood > step.min_log_ratio
                }
            };
            self.step = Some(step);
            if is_worth_a_call {
                return Some(&self.trial.free);
            }
            self.accept_or_reject(context, false);
        }
        None
    }

    /// Whether its last `ask` is waiting for an answer.
    pub fn is_waiting(&self) -> bool {
        self.step.is_some()
    }

    /// Makes the present step stay put if its trial is rejected, where a slice would try again.
    pub fn end_step_at_this_trial(&mut self) {
        self.step.iter_mut().for_each(|step| step.slice = None);
    }

    pub fn tell(&mut self, context: &mut ChainContext, log_likelihood: f64) {
        let is_inside = self.is_inside(context.target, log_likelihood);
        if is_inside {
            self.trial.whiten(&context.geometry.mixtures[usize::from(self.fold)]);
        }
        self.accept_or_reject(context, is_inside);
    }

    /// Gives the trial point its log likelihood, and says whether it is in the step's slice.
    fn is_inside(&mut self, target: ChainTarget, log_likelihood: f64) -> bool {
        let Self { current, trial, step: Some(step), .. } = self else { return false };
        trial.log_likelihood = log_likelihood;
        let beta = match target {
            ChainTarget::PriorAbove(threshold) => return log_likelihood > threshold,
            ChainTarget::Tempered(beta) => beta,
            ChainTarget::Surrogate { .. } => 1.0,
        };
        beta * (log_likelihood - current.log_likelihood) + (trial.log_prior - current.log_prior)
            > step.min_log_ratio - step.log_jacobian
    }

    /// A trial point that is inside must have been whitened.
    fn accept_or_reject(&mut self, context: &mut ChainContext, is_inside: bool) {
        let continues = |step: &mut PendingStep| {
            step.slice.as_mut().is_some_and(|slice| slice.tell(is_inside) == StepStatus::Continue)
        };
        let Some(PendingStep { kind, from, to, trials, .. }) =
            self.step.take_if(|step| !continues(step))
        else {
            return;
        };
        let (mut squares, mut along_slowest) = (0.0, 0.0);
        if is_inside {
            let (before, after) =
                (self.current.responsibilities[from], self.trial.responsibilities[to]);
            if kind == MoveKind::Shift || after >= before || context.rng.uniform() * before < after
            {
                let ends = self.current.whitened_in(from).iter().zip(self.trial.whitened_in(to));
                for ((a, b), slowest) in ends.zip(&context.moves.slowest) {
                    squares += (a - b) * (a - b);
                    along_slowest += (a - b) * slowest;
                }
                std::mem::swap(&mut self.current, &mut self.trial);
            }
        }
        let distances = [squares / self.direction.len() as f64, along_slowest * along_slowest];
        context.moves.record(kind, trials, is_inside, distances);
        self.steps_left -= 1;
    }

    fn begin_step(&mut self, context: &mut ChainContext) -> PendingStep {
        let ChainContext { geometry, moves, rng, target, .. } = context;
        let mixture = &geometry.mixtures[usize::from(self.fold)];
        let (dim, direction) = (self.direction.len(), &mut self.direction);
        let (mut kind, width) = moves.choose(rng);
        if kind == MoveKind::Jump && mixture.components.len() == 1 {
            kind = MoveKind::Shift;
        }
        let from = rng.weighted(self.current.responsibilities.iter().copied());
        let (component, whitened) = (&mixture.components[from], self.current.whitened_in(from));
        let slice = (kind as usize <= MoveKind::Radial as usize).then(|| Slice::new(rng, 0));
        let min_log_ratio = -rng.exponential();
        let mut step = PendingStep {
            kind,
            width,
            from,
            to: from,
            min_log_ratio,
            log_jacobian: 0.0,
            slice,
            trials: 0,
        };

        let is_reversed = matches!(target, ChainTarget::Surrogate { is_reversed: true });
        let mut next_axis = |cursor: usize| {
            self.axes[cursor] = (self.axes[cursor] + if is_reversed { dim - 1 } else { 1 }) % dim;
            self.axes[cursor]
        };
        let origin = &mut self.origin;
        let straighten = |position: &mut [f64], unbent: &[f64]| {
            position.copy_from_slice(unbent);
            // A shift is meant to leave the component, beyond which its shears mean nothing.
            if kind != MoveKind::Shift {
                component.straighten(position);
            }
        };
        let mut set_direction_between = |[a, b]: [usize; 2]| {
            straighten(direction, &geometry.positions[a * dim..][..dim]);
            straighten(origin, &geometry.positions[b * dim..][..dim]);
            direction.iter_mut().zip(&*origin).for_each(|(a, b)| *a -= b);
        };
        let weights = mixture.components.iter().map(|component| component.weight);
        match kind {
            MoveKind::Difference | MoveKind::Walk => {
                let members = &mixture.members[from];
                let (a, b) = rng.distinct_pair(members.len());
                set_direction_between([members[a], members[b]]);
                step.width *= if kind == MoveKind::Walk { rng.normal().exp() } else { 1.0 };
            }
            MoveKind::Shift => set_direction_between([(); 2].map(|()| {
                let members = &mixture.members[rng.weighted(weights.clone())];
                members[rng.below(members.len())]
            })),
            MoveKind::Axis => {
                let axis = next_axis(0);
                direction.fill(0.0);
                direction[axis] =
                    component.inverse.column(axis).map(|x| x * x).sum::<f64>().sqrt().recip();
            }
            MoveKind::Whitened => {
                let column = component.factor.column(next_axis(1));
                direction.iter_mut().zip(column).for_each(|(step, along)| *step = along);
            }
            MoveKind::Slowest => {
                direction.copy_from_slice(&moves.slowest);
                component.factor.multiply(direction);
            }
            MoveKind::GreatCircle => {
                direction.fill_with(|| rng.normal());
                let radius_squared = vectorised_dot(whitened, whitened).max(f64::MIN_POSITIVE);
                let along = vectorised_dot(direction, whitened) / radius_squared;
                direction.iter_mut().zip(whitened).for_each(|(step, z)| *step -= along * z);
                let scale = (radius_squared / vectorised_dot(direction, direction)).sqrt();
                direction.iter_mut().for_each(|step| *step *= scale);
                component.factor.multiply(direction);
            }
            MoveKind::Radial => {}
            MoveKind::Jump => {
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

    fn place_trial(&mut self, step: &mut PendingStep, context: &mut ChainContext) {
        step.trials += 1;
        let length = step.width * step.slice.as_mut().map_or(1.0, |s| s.next_trial(context.rng));
        // The trial point is the component's mean, plus multiples of the chain's offset from that
        // mean and of the direction.
        let (kept, added) = match step.kind {
            MoveKind::GreatCircle => (length.cos(), length.sin()),
            MoveKind::Radial => {
                step.log_jacobian = length;
                ((length / self.direction.len() as f64).exp(), 0.0)
            }
            MoveKind::Jump => (0.0, 1.0),
            MoveKind::Shift => (1.0, 1.0),
            _ => (1.0, length),
        };
        let component = &context.geometry.mixtures[usize::from(self.fold)].components[step.to];
        let parts = self.origin.iter().zip(&component.mean).zip(&self.direction);
        for (trial, ((x, centre), along)) in self.trial.position.iter_mut().zip(parts) {
            *trial = x + ((kept - 1.0) * (x - centre) + added * along);
        }
        if step.kind != MoveKind::Shift {
            component.bend(&mut self.trial.position);
        }
    }
}
