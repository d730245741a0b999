//! Problems drawn at random from a seed, with answers that need no search.
//!
//! The likelihood is a simple density passed through invertible maps, so it can be drawn from
//! directly. Those draws, weighted by the prior, give the posterior and the evidence.

use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::Arc;

use autofit::math::Scalar;
use autofit::prelude::*;
use autofit::statrs::distribution::{Beta, Cauchy, Gamma, StudentsT};
use autofit::statrs::function::gamma::ln_gamma;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_distr::{ChiSquared, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use super::known::{Known, Marginal};
use super::problems::{log_sum, model_of};

/// Constants in the library were chosen on these seeds, and on some from 10,000 to 20,299.
pub const TUNING_SEEDS: Range<u64> = 0..1_000;
/// The table of docs/accuracy.md is of these.
pub const TABLE_SEEDS: Range<u64> = 30_000..30_300;

const MOST_DIMENSIONS: usize = 50;
/// The effective draws behind the answers, which puts ln Z within 0.005.
const EFFECTIVE_DRAWS: f64 = 40_000.0;
const PILOT_DRAWS: usize = 2_000;

pub struct Generated {
    axes: Vec<Axis>,
    shape: Shape,
    modes: Vec<Mode>,
    /// Parameters after the axes, which the likelihood ignores.
    unconstrained: Vec<Prior>,
    description: String,
    seed: u64,
}

/// A parameter, and the map from it to the likelihood's coordinate.
struct Axis {
    prior: Prior,
    is_logarithmic: bool,
    centre: f64,
    scale: f64,
}

/// A density of unit scale. Its axes are standard normal, but for those that it names.
#[derive(Default)]
struct Shape {
    /// An axis, the axis whose square is added to it, and the factor on that.
    bends: Vec<(usize, usize, f64)>,
    /// Their log width is `flare` times the first axis.
    funnel: Range<usize>,
    flare: f64,
    /// Together they follow Student's t.
    heavy: Range<usize>,
    freedom: f64,
    log_scale: f64,
}

/// A copy of the shape, stretched, turned and moved.
#[derive(Clone)]
struct Mode {
    widths: Vec<f64>,
    /// Two axes, and the sine and cosine of the turn in their plane.
    turns: Vec<(usize, usize, f64, f64)>,
    centre: Vec<f64>,
    /// Its share of the posterior, and the log of the factor on the shape that brings that about.
    share: f64,
    log_height: f64,
}

fn log_uniform(rng: &mut Rng, low: f64, high: f64) -> f64 {
    rng.random_range(low.ln()..high.ln()).exp()
}

/// The last two families have no variance.
fn prior_of(family: usize, rng: &mut Rng) -> Prior {
    let (size, centre) = (log_uniform(rng, 1e-3, 1e3), rng.random_range(-3.0..3.0));
    match family {
        0 => Prior::uniform((centre - 1.0) * size, (centre + 1.0) * size),
        1 => Prior::gaussian(centre * size, size),
        2 => Prior::uniform(0.0, size),
        3 => Prior::gaussian(0.0, size).with_limits(0.0, f64::INFINITY),
        4 => Gamma::new(rng.random_range(1.5..20.0), size).unwrap().into(),
        5 => Beta::new(rng.random_range(1.0..6.0), rng.random_range(1.0..6.0)).unwrap().into(),
        6 => Prior::log_uniform(size, size * log_uniform(rng, 10.0, 1e6)),
        7 => Prior::log_gaussian(size.ln(), rng.random_range(0.3..1.5)),
        8 => StudentsT::new(centre * size, size, 2.0).unwrap().into(),
        _ => Cauchy::new(centre * size, size).unwrap().into(),
    }
}

impl Axis {
    fn new(family: usize, rng: &mut Rng) -> Self {
        let prior = prior_of(family, rng);
        // The likelihood need not be simple in the scale that the prior is stated in.
        let is_logarithmic = rng.random_bool(match family {
            6 | 7 => 0.8,
            2..=4 => 0.2,
            _ => 0.0,
        });
        let at = |unit: f64| {
            let value = prior.value_at(unit);
            if is_logarithmic { value.ln() } else { value }
        };
        let tail = if rng.random_bool(0.05) { 0.002 } else { 0.05 };
        let unit = log_uniform(rng, tail, 0.5);
        let unit = if rng.random() { unit } else { 1.0 - unit };
        let local = 0.3 * (at(unit + 1e-4) - at(unit - 1e-4)) / 2e-4;
        let (centre, scale) = (at(unit), local.min((at(0.75) - at(0.25)) / 1.35));
        Self { prior, is_logarithmic, centre, scale }
    }

    fn coordinate<S: Scalar>(&self, value: S) -> S {
        (if self.is_logarithmic { value.ln() } else { value } - self.centre) / self.scale
    }

    /// The parameter at a coordinate, and the log density of the prior in that coordinate.
    fn value(&self, coordinate: f64) -> (f64, f64) {
        let at = self.centre + self.scale * coordinate;
        let (value, log_slope) = if self.is_logarithmic { (at.exp(), at) } else { (at, 0.0) };
        (value, self.prior.log_density(value) + log_slope + self.scale.ln())
    }
}

impl Shape {
    fn new(dim: usize, rng: &mut Rng) -> Self {
        let mut shape = Self::default();
        let mut next = 1;
        let mut take = |most: usize, rng: &mut Rng| {
            let start = next;
            next = (start + rng.random_range(1..=most)).min(dim);
            start..next
        };
        if rng.random_bool(0.35) {
            shape.bends = take(2, rng).map(|axis| (axis, 0, log_uniform(rng, 0.5, 7.0))).collect();
        }
        if rng.random_bool(0.25) {
            (shape.funnel, shape.flare) = (take(9, rng), rng.random_range(0.3..0.8));
        }
        if rng.random_bool(0.25) {
            (shape.heavy, shape.freedom) = (take(dim, rng), rng.random_range(4.5..8.0));
        }
        if rng.random_bool(0.1) && next + 2 <= dim {
            shape.bends.push((next + 1, next, log_uniform(rng, 0.5, 7.0)));
        }
        let (heavy, nu) = (shape.heavy.len() as f64, shape.freedom);
        shape.log_scale = -0.5 * (dim as f64 - heavy) * TAU.ln();
        if heavy > 0.0 {
            shape.log_scale +=
                ln_gamma((nu + heavy) / 2.0) - ln_gamma(nu / 2.0) - 0.5 * heavy * (nu * PI).ln();
        }
        shape.log_scale += shape.bends.iter().map(|&(.., b)| bent_width(b).ln()).sum::<f64>();
        shape
    }

    fn draw(&self, rng: &mut Rng, point: &mut [f64]) {
        point.fill_with(|| rng.sample(StandardNormal));
        if !self.heavy.is_empty() {
            let factor = (self.freedom / rng.sample(ChiSquared::new(self.freedom).unwrap())).sqrt();
            point[self.heavy.clone()].iter_mut().for_each(|x| *x *= factor);
        }
        let width = (self.flare * point[0]).exp();
        point[self.funnel.clone()].iter_mut().for_each(|x| *x *= width);
        for &(axis, driver, bend) in &self.bends {
            point[axis] = (point[axis] + bend * (point[driver].powi(2) - 1.0)) / bent_width(bend);
        }
    }

    fn log_density<S: Scalar>(&self, point: &mut [S]) -> S {
        for &(axis, driver, bend) in &self.bends {
            point[axis] = point[axis] * bent_width(bend) - (point[driver].powi(2) - 1.0) * bend;
        }
        let squares = |part: &[S]| part.iter().map(|x| x.powi(2)).sum::<S>();
        let mut log_density = S::constant(self.log_scale);
        if !self.funnel.is_empty() {
            let log_width =
                (point[0] * self.flare).max(S::constant(-300.0)).min(S::constant(300.0));
            let members = &mut point[self.funnel.clone()];
            log_density -= log_width * members.len() as f64
                + squares(members) * 0.5 * (log_width * -2.0).exp();
            members.fill(S::zero());
        }
        if !self.heavy.is_empty() {
            let members = &mut point[self.heavy.clone()];
            let power = (self.freedom + members.len() as f64) / 2.0;
            log_density -= (squares(members) / self.freedom).ln_1p() * power;
            members.fill(S::zero());
        }
        log_density - squares(point) * 0.5
    }
}

/// The standard deviation of a normal with `bend` times the square of another added.
fn bent_width(bend: f64) -> f64 {
    (1.0 + 2.0 * bend * bend).sqrt()
}

/// Turns the axes in random pairs, so many times over.
fn turns(dim: usize, layers: usize, rng: &mut Rng) -> Vec<(usize, usize, f64, f64)> {
    let (mut order, mut turns) = (Vec::from_iter(0..dim), Vec::new());
    for _ in 0..layers {
        order.shuffle(rng);
        for pair in order.chunks_exact(2) {
            let (sin, cos) = rng.random_range(0.0..TAU).sin_cos();
            turns.push((pair[0], pair[1], sin, cos));
        }
    }
    turns
}

impl Mode {
    fn place(&self, point: &mut [f64]) {
        point.iter_mut().zip(&self.widths).for_each(|(x, width)| *x *= width);
        for &(a, b, sin, cos) in &self.turns {
            (point[a], point[b]) =
                (cos * point[a] - sin * point[b], sin * point[a] + cos * point[b]);
        }
        point.iter_mut().zip(&self.centre).for_each(|(x, centre)| *x += centre);
    }

    fn unplace<S: Scalar>(&self, point: &mut [S]) {
        point.iter_mut().zip(&self.centre).for_each(|(x, centre)| *x = *x - *centre);
        for &(a, b, sin, cos) in self.turns.iter().rev() {
            (point[a], point[b]) =
                (point[a] * cos + point[b] * sin, point[b] * cos - point[a] * sin);
        }
        point.iter_mut().zip(&self.widths).for_each(|(x, width)| *x = *x / *width);
    }

    /// One with up to ten times more or less volume, some way off along up to four axes.
    fn sibling(&self, widest: f64, rng: &mut Rng) -> Self {
        let (dim, mut mode) = (self.widths.len(), self.clone());
        let stretch = log_uniform(rng, 0.1, 10.0).powf(1.0 / dim.max(4) as f64);
        mode.widths.iter_mut().for_each(|width| *width *= stretch);
        if rng.random() {
            mode.turns.extend(turns(dim, 1, rng).into_iter().take(3));
        }
        for _ in 0..rng.random_range(1..=4) {
            let sense = if rng.random() { 1.0 } else { -1.0 };
            mode.centre[rng.random_range(0..dim)] = sense * widest * rng.random_range(12.0..25.0);
        }
        Self { share: rng.random_range(0.35..1.0) * self.share, ..mode }
    }
}

impl Generated {
    /// The dimension is drawn once. The rest is drawn again while the priors leave too few draws.
    pub fn new(seed: u64) -> Self {
        let rng = &mut Rng::seed_from_u64(seed);
        let dim = log_uniform(rng, 2.0, MOST_DIMENSIONS as f64 + 1.0) as usize;
        let count = if rng.random_bool(0.25) { rng.random_range(2..=3) } else { 1 };
        std::iter::repeat_with(|| Self::attempt(seed, dim, count, rng)).flatten().next().unwrap()
    }

    fn attempt(seed: u64, total: usize, count: usize, rng: &mut Rng) -> Option<Self> {
        let (families, priors) = match rng.random_range(0..5) {
            0 => (0..1, "uniform"),
            1 => (1..2, "Gaussian"),
            _ => (0..10, "mixed"),
        };
        let idle = if rng.random_bool(0.2) { rng.random_range(0..=total / 3) } else { 0 };
        let dim = total - idle;
        let axis = |_| Axis::new(rng.random_range(families.clone()), rng);
        let axes = (0..dim).map(axis).collect();
        let light_tailed = families.start..families.end.min(6);
        let unconstrained =
            (0..idle).map(|_| prior_of(rng.random_range(light_tailed.clone()), rng)).collect();

        let shape = Shape::new(dim, rng);
        let widest = log_uniform(rng, 0.02, if count > 1 { 0.06 } else { 0.6 });
        let condition = log_uniform(rng, 1.0, 1e8);
        let mut depths = Vec::from_iter((0..dim).map(|_| rng.random::<f64>()));
        (depths[0], depths[dim - 1]) = (0.0, 1.0);
        depths.shuffle(rng);
        let first = Mode {
            widths: depths.iter().map(|depth| widest * condition.powf(-0.5 * depth)).collect(),
            turns: turns(dim, rng.random_range(0..=5), rng),
            centre: vec![0.0; dim],
            share: 1.0,
            log_height: 0.0,
        };
        let mut modes = Vec::from_iter((1..count).map(|_| first.sibling(widest, rng)));
        modes.push(first);
        let edges = if rng.random_bool(0.3) { rng.random_range(1..=3) } else { 0 };

        let features = [
            (!shape.bends.is_empty(), ", curved".into()),
            (!shape.funnel.is_empty(), ", funnel".into()),
            (!shape.heavy.is_empty(), ", heavy tails".into()),
            (edges > 0, ", edge".into()),
            (idle > 0, ", unconstrained".into()),
            (count > 1, format!(", {count} modes")),
        ];
        let features = String::from_iter(features.into_iter().filter(|f| f.0).map(|f| f.1));
        let description = format!("{priors} priors, condition {condition:.0e}{features}");
        let mut problem = Self { axes, shape, modes, unconstrained, description, seed };
        (0..edges).try_for_each(|_| problem.cut_a_prior(rng))?;
        problem.balance_modes(rng)?;
        Some(problem)
    }

    /// Ends a prior within the posterior.
    fn cut_a_prior(&mut self, rng: &mut Rng) -> Option<()> {
        let axis = rng.random_range(0..self.axes.len());
        let draws = (0..200).map(|_| self.draw(self.modes.len() - 1, rng));
        let mut values = Vec::from_iter(draws.filter(|d| d.1.is_finite()).map(|d| d.0[axis]));
        values.sort_by(f64::total_cmp);
        if values.len() < 20 {
            return None;
        }
        let (cut, prior) = (rng.random_range(1..values.len() / 2), &mut self.axes[axis].prior);
        *prior = match rng.random() {
            true => prior.with_limits(values[cut], f64::INFINITY),
            false => prior.with_limits(f64::NEG_INFINITY, values[values.len() - cut]),
        };
        Some(())
    }

    /// Sets the heights so that the modes have about their shares, whatever the prior at each.
    fn balance_modes(&mut self, rng: &mut Rng) -> Option<()> {
        let total: f64 = self.modes.iter().map(|mode| mode.share).sum();
        let mut log_masses = Vec::new();
        for index in 0..self.modes.len() {
            let logs = Vec::from_iter((0..PILOT_DRAWS).map(|_| self.draw(index, rng).1));
            let (log_mass, effective) = log_mean_and_size(&logs);
            (effective > 0.1 * PILOT_DRAWS as f64).then_some(())?;
            log_masses.push(log_mass);
        }
        for (mode, log_mass) in self.modes.iter_mut().zip(&log_masses) {
            mode.share /= total;
            let log_volume: f64 = mode.widths.iter().map(|width| width.ln()).sum();
            mode.log_height = mode.share.ln() + log_masses[0] - log_mass - log_volume;
        }
        Some(())
    }

    /// Parameters from one mode of the likelihood, and the log prior density there.
    fn draw(&self, mode: usize, rng: &mut Rng) -> (Vec<f64>, f64) {
        let mut point = vec![0.0; self.axes.len()];
        self.shape.draw(rng, &mut point);
        self.modes[mode].place(&mut point);
        let mut log_prior = 0.0;
        for (x, axis) in point.iter_mut().zip(&self.axes) {
            let (value, log_density) = axis.value(*x);
            (*x, log_prior) = (value, log_prior + log_density);
        }
        point.extend(self.unconstrained.iter().map(|prior| prior.value_at(rng.random())));
        (point, log_prior)
    }

    pub fn dim(&self) -> usize {
        self.axes.len() + self.unconstrained.len()
    }

    pub fn name(&self) -> String {
        format!("{}: {} parameters, {}", self.seed, self.dim(), self.description)
    }

    pub fn mode_count(&self) -> usize {
        self.modes.len()
    }

    pub fn model(&self) -> Model<Vec<f64>> {
        model_of(self.axes.iter().map(|axis| &axis.prior).chain(&self.unconstrained).cloned())
    }

    pub fn log_likelihood<S: Scalar>(&self, values: &[S]) -> S {
        let dim = self.axes.len();
        let mut coordinates = [S::zero(); MOST_DIMENSIONS];
        for ((coordinate, axis), value) in coordinates.iter_mut().zip(&self.axes).zip(values) {
            *coordinate = axis.coordinate(*value);
        }
        let of_mode = |mode: &Mode| {
            let mut point = coordinates;
            mode.unplace(&mut point[..dim]);
            self.shape.log_density(&mut point[..dim]) + mode.log_height
        };
        self.modes.iter().map(of_mode).reduce(log_sum).unwrap().max(S::neg_infinity())
    }

    /// Independent points of the posterior, and their log weights, whose mean is the evidence.
    pub fn weighted_draws(&self, count: usize, seed: u64) -> (Vec<Vec<f64>>, Vec<f64>) {
        let rng = &mut Rng::seed_from_u64(!self.seed ^ seed << 32);
        let draw = |number: usize| {
            let index = number % self.modes.len();
            let ((point, log_prior), mode) = (self.draw(index, rng), &self.modes[index]);
            let volume = mode.widths.iter().product::<f64>() * self.modes.len() as f64;
            (point, log_prior + mode.log_height + volume.ln())
        };
        (0..count).map(draw).unzip()
    }

    pub fn known(self) -> Known {
        let (_, effective) = log_mean_and_size(&self.weighted_draws(PILOT_DRAWS, 0).1);
        let count = (EFFECTIVE_DRAWS / effective * PILOT_DRAWS as f64) as usize;
        let (points, logs) = self.weighted_draws(count, 1);
        let (log_evidence, _) = log_mean_and_size(&logs);
        let weights = Vec::from_iter(logs.iter().map(|log| (log - log_evidence).exp()));
        let marginal = |axis: usize| {
            let weighted = points.iter().map(|point| point[axis]).zip(weights.iter().copied());
            Marginal::of(weighted.filter(|(_, weight)| *weight > 0.0).collect())
        };
        let answers = (0..self.dim()).map(marginal).collect();
        let problem = Arc::new(self);
        let copy = Arc::clone(&problem);
        Known {
            log_evidence: Some(log_evidence),
            answers,
            on_reals: Some(Box::new(move |x| copy.log_likelihood(x))),
            ..Known::new(&problem.name(), problem.model(), move |x| problem.log_likelihood(x))
        }
    }
}

/// The log of the mean of some weights, and their effective number.
fn log_mean_and_size(logs: &[f64]) -> (f64, f64) {
    let peak = logs.iter().copied().fold(f64::MIN, f64::max);
    let sum = |power: f64| logs.iter().map(|log| (power * (log - peak)).exp()).sum::<f64>();
    (peak + (sum(1.0) / logs.len() as f64).ln(), sum(1.0).powi(2) / sum(2.0))
}
