//! The kinds of move, how long each is, and how often each is made.

use serde::{Deserialize, Serialize};

use crate::numeric::random::Rng;

/// The first six are slice moves (Neal 2003), and the rest are Metropolis moves.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(in crate::search) enum MoveKind {
    /// Along one parameter. Best where the parameters are nearly independent.
    Axis,
    /// Along one column of the covariance's Cholesky factor.
    Whitened,
    /// Along the direction in which earlier chains moved least.
    Slowest,
    /// Along the difference of two points, which follows a ridge too thin for a covariance.
    Difference,
    /// Along a great circle at a fixed whitened radius (Schär, Habeck and Rudolf 2023). On an
    /// ellipsoid it moves every coordinate at once, at a cost that hardly grows with dimension.
    GreatCircle,
    /// Towards or away from the centre, which changes the likelihood fastest.
    Radial,
    /// By a fraction of the difference of two points (ter Braak 2006).
    Walk,
    /// By a whole difference, which can reach the same place in a mode too small to have a
    /// Gaussian.
    Shift,
    /// To the corresponding place in another Gaussian of the mixture.
    Jump,
}

use MoveKind::*;

const KINDS: usize = 9;
const ALL: [MoveKind; KINDS] =
    [Axis, Whitened, Slowest, Difference, GreatCircle, Radial, Walk, Shift, Jump];
/// These moves share the steps according to the distance that they travel for each trial.
const COMPETING: [MoveKind; 6] = [Axis, Whitened, Slowest, Difference, GreatCircle, Walk];
/// The minimum share of each, which keeps its statistics up to date.
const MIN_SHARE: f64 = 0.04;
/// The weight of an average direction relative to the slowest.
const AVERAGE_DIRECTION_WEIGHT: f64 = 2.0;
const SHIFT_SHARE: f64 = 0.03;
/// A slice's width is tuned until this share of first trials is accepted.
const FIRST_TRIAL_ACCEPTANCE: f64 = 0.4;
const WALK_ACCEPTANCE: f64 = 0.3;
/// The steps of a kind that are counted before its width changes.
const TUNING_STEPS: f64 = 20.0;

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::search) struct MoveSchedule {
    is_allowed: [bool; KINDS],
    /// In standard deviations, radians or log volume, as suits the kind.
    widths: [f64; KINDS],
    /// Cumulative shares, which end at 1.
    shares: [f64; KINDS],
    statistics: [MoveStatistics; KINDS],
    /// The direction of slowest mixing, as a unit vector in a component's whitened coordinates.
    pub slowest: Vec<f64>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct MoveStatistics {
    /// Counts since the width last changed.
    steps: f64,
    first_successes: f64,
    /// Exponentially decaying sums of the trials, and of the squared whitened distance moved: along
    /// an average direction, and along the slowest.
    trials: f64,
    distances: [f64; 2],
}

impl MoveSchedule {
    pub fn new(dim: usize, is_allowed: &dyn Fn(MoveKind) -> bool) -> Self {
        let widths = ALL.map(|kind| match kind {
            Axis | Whitened | Slowest | Radial => 8.0,
            Difference => 8.0 / (2.0 * dim as f64).sqrt(),
            GreatCircle => 3.0,
            Walk => 1.0 / (dim as f64).sqrt(),
            Shift | Jump => 1.0,
        });
        let is_allowed = ALL.map(|kind| is_allowed(kind) && (dim > 1 || kind != GreatCircle));
        let slowest = vec![(dim as f64).sqrt().recip(); dim];
        let mut moves = Self {
            is_allowed,
            widths,
            shares: [1.0; KINDS],
            statistics: Default::default(),
            slowest,
        };
        moves.tune(0.2, 0.0);
        moves
    }

    #[inline]
    pub(super) fn choose(&self, rng: &mut Rng) -> (MoveKind, f64) {
        let pick = rng.uniform();
        let index = self.shares.iter().position(|share| pick < *share).unwrap_or(KINDS - 1);
        (ALL[index], self.widths[index])
    }

    #[inline]
    pub(super) fn record(
        &mut self,
        kind: MoveKind,
        trials: usize,
        is_inside: bool,
        distances: [f64; 2],
    ) {
        let stats = &mut self.statistics[kind as usize];
        stats.steps += 1.0;
        stats.first_successes += f64::from(is_inside && trials == 1);
        stats.trials += trials as f64;
        stats.distances = [0, 1].map(|i| stats.distances[i] + distances[i]);
    }

    /// Adjusts the widths and the shares. The shares of `Radial` and `Jump` are given, since what
    /// they do for mixing does not show in the distance moved.
    pub fn tune(&mut self, radial_share: f64, jump_share: f64) {
        for ((kind, stats), width) in ALL.iter().zip(&mut self.statistics).zip(&mut self.widths) {
            if stats.steps < TUNING_STEPS || matches!(kind, Shift | Jump) {
                continue;
            }
            let wanted = if *kind == Walk { WALK_ACCEPTANCE } else { FIRST_TRIAL_ACCEPTANCE };
            let gain = 2.0 * stats.steps / (stats.steps + 100.0);
            *width *= (gain * (stats.first_successes / stats.steps - wanted)).exp();
            *width =
                width.clamp(1e-6, if *kind == GreatCircle { std::f64::consts::TAU } else { 1e3 });
            let decay = 1.0 / (1.0 + stats.trials / 5_000.0);
            let (trials, distances) = (decay * stats.trials, stats.distances.map(|d| decay * d));
            *stats = MoveStatistics { trials, distances, ..MoveStatistics::default() };
        }

        let mut shares = self.competing_shares();
        let competing: f64 = shares.iter().sum();
        for (kind, share) in [(Radial, radial_share), (Shift, SHIFT_SHARE), (Jump, jump_share)] {
            let kind = kind as usize;
            shares[kind] = f64::from(self.is_allowed[kind]) * competing * share / (1.0 - share);
        }
        let (total, mut sum) = (shares.iter().sum::<f64>(), 0.0);
        self.shares = shares.map(|share| {
            sum += share;
            sum / total
        });
    }

    /// The shares that minimise the combined mixing time of the average and the slowest direction,
    /// found by multiplicative updates.
    fn competing_shares(&self) -> [f64; KINDS] {
        let rates = self
            .statistics
            .map(|r| r.distances.map(|distance| (distance + 0.1) / (r.trials + 10.0)));
        let mut shares =
            ALL.map(|kind| f64::from(COMPETING.contains(&kind) && self.is_allowed[kind as usize]));
        for _ in 0..6 {
            let rate = |i: usize| (0..KINDS).map(|kind| shares[kind] * rates[kind][i]).sum::<f64>();
            let [average, slowest] = [AVERAGE_DIRECTION_WEIGHT / rate(0).powi(2), rate(1).powi(-2)];
            shares = std::array::from_fn(|k| {
                shares[k] * (average * rates[k][0] + slowest * rates[k][1])
            });
            let total: f64 = shares.iter().sum();
            shares =
                shares.map(|share| if share > 0.0 { (share / total).max(MIN_SHARE) } else { 0.0 });
        }
        shares
    }
}
