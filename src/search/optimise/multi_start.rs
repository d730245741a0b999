//! L-BFGS runs from many starts, advanced together so that their points share batches.

use serde::{Deserialize, Serialize};

use super::coordinates::{EvaluatedPoint, OptimiserSpace};
use super::exact::ExactGradients;
use super::lbfgs_run::{LbfgsRun, StoppingCriteria};
use super::noise::ObjectiveNoise;
use super::screening::Screening;
use crate::error::Result;
use crate::numeric::random::Rng;
use crate::search::PriorDraws;

const MAX_ACTIVE_STARTS: usize = 12;
/// Each start is the best of several prior draws, and their number cycles through this list. Few
/// draws keep the starts varied, and many find narrow basins.
const DRAWS_PER_START: [usize; 4] = [32, 8, 64, 2];
/// A start is dropped after this many forbidden draws, provided that some start has found an
/// allowed point.
const MAX_FORBIDDEN_DRAWS: usize = 10_000;
/// A probe whose value is this close to a peak's is on the same plateau.
const SAME_LEVEL: f64 = 0.1;

#[derive(Serialize, Deserialize)]
enum ActiveStart {
    Drawing {
        count: usize,
        drawn: usize,
        /// The axes that are copied from the anchor instead of drawn, with their coordinates.
        fixed: Vec<(usize, f64)>,
        /// Half the starts are drawn log-uniformly, because a wide uniform prior on a scale
        /// parameter rarely gives small values.
        log_uniform: bool,
    },
    Running(Box<LbfgsRun>),
    Screening(Screening),
    /// The best of these positions starts a run, unless its value is the level of a known peak.
    Probing {
        positions: Vec<f64>,
        level: f64,
    },
}

#[derive(Serialize, Deserialize)]
pub(crate) struct MultiStart {
    /// Each with the number of positions that it last asked for.
    starts: Vec<(ActiveStart, usize)>,
    launched: usize,
    has_found_any: bool,
    noise: ObjectiveNoise,
    pub prior: PriorDraws,
    rng: Rng,
}

impl MultiStart {
    pub fn new(rng: Rng) -> Self {
        Self {
            starts: Vec::new(),
            launched: 0,
            has_found_any: false,
            noise: ObjectiveNoise::default(),
            prior: PriorDraws::default(),
            rng,
        }
    }

    pub fn launched(&self) -> usize {
        self.launched
    }

    pub fn has_room(&self) -> bool {
        self.starts.len() < MAX_ACTIVE_STARTS
    }

    pub fn active(&self) -> usize {
        self.starts.len()
    }

    /// Adds a start drawn from the prior. Every other start keeps some coordinates of `anchor`, if
    /// there is one, because a local maximum often has part of the model right.
    pub fn launch(&mut self, anchor: Option<&[f64]>) {
        let mut fixed = Vec::new();
        if let Some(anchor) = anchor.filter(|_| self.launched % 2 == 1) {
            fixed.extend(anchor.iter().copied().enumerate());
            self.rng.shuffle(&mut fixed);
            fixed.truncate(self.rng.below(anchor.len()));
        }
        let count = DRAWS_PER_START[self.launched / 4 % DRAWS_PER_START.len()];
        let log_uniform = self.launched % 4 >= 2;
        self.add(ActiveStart::Drawing { count, drawn: 0, fixed, log_uniform });
    }

    /// Adds a start at the draw that seems least likely to lead to any of the `known` maxima.
    pub fn launch_away_from(&mut self, space: &OptimiserSpace, known: &[&EvaluatedPoint]) {
        self.add(ActiveStart::Screening(Screening::new(space, known)));
    }

    pub fn launch_at(&mut self, space: &OptimiserSpace, point: EvaluatedPoint) {
        self.has_found_any = true;
        self.add(ActiveStart::running(space, point, false, self.noise));
    }

    /// Adds a start at the best of some positions round a peak whose value is `level`. It does not
    /// count as launched, since it is no independent test of that peak.
    pub fn probe(&mut self, positions: Vec<f64>, level: f64) {
        self.starts.push((ActiveStart::Probing { positions, level }, 0));
    }

    /// Allows for this noise from now on, and restarts the runs that it had stalled. Each is given
    /// by its end point and whether it was independent.
    pub fn resume(
        &mut self,
        space: &OptimiserSpace,
        end_points: Vec<(EvaluatedPoint, bool)>,
        noise: ObjectiveNoise,
    ) {
        self.noise = noise;
        for (point, is_independent) in end_points {
            self.starts.push((ActiveStart::running(space, point, is_independent, noise), 0));
        }
    }

    fn add(&mut self, start: ActiveStart) {
        self.starts.push((start, 0));
        self.launched += 1;
    }

    /// Stops and returns the runs whose current point satisfies `is_known`.
    pub fn stop_where(&mut self, is_known: impl Fn(&EvaluatedPoint) -> bool) -> Vec<LbfgsRun> {
        let has_arrived = |(start, _): &mut (ActiveStart, usize)| match start {
            ActiveStart::Running(run) => is_known(&run.point),
            _ => false,
        };
        self.starts.extract_if(.., has_arrived).filter_map(|(start, _)| start.into_run()).collect()
    }

    /// Stops all starts, and returns those that had begun a run.
    pub fn stop_all(&mut self) -> impl Iterator<Item = LbfgsRun> {
        self.starts.drain(..).filter_map(|(start, _)| start.into_run())
    }

    pub fn ask(&mut self, space: &OptimiserSpace, positions: &mut Vec<f64>) -> Result<()> {
        let (mut unit, mut free) = (vec![0.0; space.dim()], vec![0.0; space.dim()]);
        for (start, asked) in &mut self.starts {
            let offset = positions.len();
            match start {
                ActiveStart::Running(run) => run.ask(&space.axes, positions),
                ActiveStart::Screening(screening) => screening.ask(space, &mut self.rng, positions),
                ActiveStart::Probing { positions: probes, .. } => positions.extend(&*probes),
                ActiveStart::Drawing { count, fixed, log_uniform, .. } => {
                    for _ in 0..*count {
                        self.prior.draw(space.plan, &mut self.rng, &mut unit, &mut free)?;
                        let mut position = space.position_of(&free);
                        if *log_uniform {
                            for ((at, axis), unit) in
                                position.iter_mut().zip(&space.axes).zip(&unit)
                            {
                                *at = axis.log_uniform(*unit).unwrap_or(*at);
                            }
                        }
                        fixed.iter().for_each(|&(axis, coordinate)| position[axis] = coordinate);
                        positions.extend(position);
                    }
                }
            }
            *asked = (positions.len() - offset) / space.dim();
        }
        Ok(())
    }

    /// The indices of the positions just asked for at which an exact gradient would help.
    pub fn gradient_positions(&self) -> Vec<usize> {
        let (mut indices, mut index) = (Vec::new(), 0);
        for (start, asked) in &self.starts {
            let is_wanted = matches!(start, ActiveStart::Running(run) if run.wants_gradient());
            indices.extend(is_wanted.then_some(index));
            index += asked;
        }
        indices
    }

    /// Returns the runs that have ended.
    pub fn tell(
        &mut self,
        space: &OptimiserSpace,
        mut positions: &[f64],
        mut values: &[f64],
        mut gradients: ExactGradients,
    ) -> Vec<LbfgsRun> {
        self.has_found_any |= values.iter().any(|value| value.is_finite());
        let (mut ended, count) = (Vec::new(), values.len());
        self.starts.retain_mut(|(start, asked)| {
            let gradient = gradients.take(count - values.len());
            let (own_positions, own_values);
            (own_positions, positions) = positions.split_at(*asked * space.dim());
            (own_values, values) = values.split_at(*asked);
            match start {
                ActiveStart::Running(run) => {
                    run.tell(&space.axes, own_values, gradient);
                    ended.extend(run.termination.map(|_| LbfgsRun::clone(run)));
                    run.termination.is_none()
                }
                ActiveStart::Screening(screening) => {
                    let Some(point) = screening.choose(own_positions, own_values) else {
                        return false;
                    };
                    *start = ActiveStart::running(space, point, false, self.noise);
                    true
                }
                ActiveStart::Probing { level, .. } => {
                    let mut best = None;
                    EvaluatedPoint::keep_best(&mut best, own_positions, own_values);
                    let Some(point) = best.filter(|best| (best.value - *level).abs() > SAME_LEVEL)
                    else {
                        return false;
                    };
                    *start = ActiveStart::running(space, point, false, self.noise);
                    true
                }
                ActiveStart::Drawing { count, drawn, log_uniform, fixed } => {
                    *drawn += *count;
                    // If all these draws are forbidden, the next ones come from the prior itself.
                    *log_uniform = false;
                    let is_independent = fixed.is_empty();
                    fixed.clear();
                    let may_draw_again = *drawn < MAX_FORBIDDEN_DRAWS || !self.has_found_any;
                    let mut best = None;
                    EvaluatedPoint::keep_best(&mut best, own_positions, own_values);
                    let Some(point) = best else { return may_draw_again };
                    *start = ActiveStart::running(space, point, is_independent, self.noise);
                    true
                }
            }
        });
        ended
    }
}

impl ActiveStart {
    fn into_run(self) -> Option<LbfgsRun> {
        match self {
            Self::Running(run) => Some(*run),
            _ => None,
        }
    }

    fn running(
        space: &OptimiserSpace,
        point: EvaluatedPoint,
        is_independent: bool,
        noise: ObjectiveNoise,
    ) -> Self {
        let criteria = StoppingCriteria {
            tolerance: 1e-5,
            max_stalled_steps: 3,
            max_iterations: 60 + 20 * space.dim(),
        };
        let mut run = LbfgsRun::new(&space.axes, point, criteria).with_noise(&space.axes, noise);
        run.is_independent = is_independent;
        Self::Running(Box::new(run))
    }
}
