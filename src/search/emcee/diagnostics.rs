//! Convergence diagnostics: stranded walkers, burn-in, and whether the chains are long enough.
//!
//! Burn-in lasts until the ensemble's log posterior, and each parameter's mean and variance, have
//! reached their late values, and three autocorrelation times more. It may take at most half the run.

use itertools::Itertools;

use super::autocorrelation::autocorrelation_time;
use super::space::WalkerSpace;
use super::trace::WalkerTrace;
use crate::numeric::order::median;
use crate::samples::{Warning, WarningKind};
use crate::text::grouped;

/// Chains shorter than this many autocorrelation times cannot measure that time.
pub(super) const MIN_AUTOCORRELATION_TIMES: f64 = 50.0;
/// The slice move is tuned for this many steps, which are always burn-in.
pub(super) const TUNING_STEPS: usize = 20;
/// About how many rows are used to estimate a walker's log posterior, or the ensemble's late state.
const SAMPLED_ROWS: usize = 40;

/// What a warning advises for chains that are too short.
#[derive(Clone, Copy)]
pub(super) enum ShortChainRemedy {
    LeaveOutSteps,
    AnotherSearch,
    RunLonger,
}

/// Lengths are in rows of the trace.
pub(super) struct ChainDiagnostics {
    /// The walkers that are not stranded.
    pub kept: Vec<usize>,
    pub burn_in: usize,
    /// The autocorrelation time of each free parameter.
    pub times: Vec<f64>,
    is_burnt_in: bool,
    rows: usize,
}

impl ChainDiagnostics {
    /// Needs at least one row.
    pub fn of(trace: &WalkerTrace, space: &WalkerSpace) -> Self {
        let rows = trace.rows();
        let kept = unstranded(trace);
        let all: Vec<_> = (0..trace.dim).map(|axis| series(trace, space, &kept, axis)).collect();
        let times_from = |row: usize| {
            let time =
                |series: &Vec<f64>| autocorrelation_time(&series[row * kept.len()..], kept.len());
            all.iter().map(time).collect_vec()
        };
        let moments = |series: &[f64], row: usize| {
            mean_and_variance(series[row * kept.len()..][..kept.len()].iter().copied())
        };
        let log_posterior = |row: usize| -> f64 {
            kept.iter().map(|&walker| trace.log_posterior(row, walker)).sum()
        };
        let crossings = all.iter().flat_map(|series| {
            [
                first_median_crossing(rows, &|row| moments(series, row).0),
                first_median_crossing(rows, &|row| moments(series, row).1),
            ]
        });
        let last_crossing = crossings
            .fold(first_median_crossing(rows, &log_posterior), usize::max)
            .max(TUNING_STEPS / trace.stride);

        let needed = last_crossing + (3.0 * longest(&times_from(rows / 2))) as usize;
        let burn_in = needed.min(rows / 2);
        let times = times_from(burn_in);
        Self { kept, burn_in, times, is_burnt_in: needed <= rows / 2, rows }
    }

    pub fn effective_sample_size(&self) -> f64 {
        ((self.rows - self.burn_in) * self.kept.len()) as f64 / longest(&self.times)
    }

    pub fn greatest_kurtosis(&self, trace: &WalkerTrace, space: &WalkerSpace) -> f64 {
        let kurtosis = |axis: usize| {
            let series = series(trace, space, &self.kept, axis);
            let values = series[self.burn_in * self.kept.len()..].iter().copied();
            let (mean, variance) = mean_and_variance(values.clone());
            mean_and_variance(values.map(|x| (x - mean).powi(2) / variance)).1 + 1.0
        };
        (0..trace.dim).map(kurtosis).fold(0.0, f64::max)
    }

    /// The chains' length divided by the minimum length that can be trusted.
    pub fn length_ratio(&self) -> f64 {
        let share = self.rows as f64 / (MIN_AUTOCORRELATION_TIMES * longest(&self.times));
        if self.is_burnt_in { share } else { share.min(0.5) }
    }

    /// Whether the typical walker has kept one likelihood for the second half of the run, without
    /// moving about as it would on a plateau. Hops between spikes side by side do not count.
    pub fn is_frozen(&self, trace: &WalkerTrace) -> bool {
        let is_stuck = |walker: &usize| {
            let rows = || late_rows(trace.rows());
            let positions = rows().map(|row| trace.coordinate(row, *walker, 0));
            let others =
                (0..trace.walkers).map(|other| trace.coordinate(trace.rows() - 1, other, 0));
            let is_still = mean_and_variance(positions).1 <= 1e-6 * mean_and_variance(others).1;
            rows()
                .map(|row| trace.entries.log_likelihoods[row * trace.walkers + walker])
                .all_equal()
                && (is_still || self.length_ratio() < 0.05)
        };
        self.rows >= 2 * SAMPLED_ROWS
            && 2 * (0..trace.walkers).filter(is_stuck).count() > trace.walkers
    }

    pub fn warnings(
        &self,
        trace: &WalkerTrace,
        space: &WalkerSpace,
        paths: &[String],
        remedy: ShortChainRemedy,
    ) -> Vec<Warning> {
        let mut warnings = Vec::new();
        if self.kept.len() < trace.walkers {
            let message = format!(
                "{} of {} walkers were stranded, stuck or far below the rest in probability, and \
                 are left out of the samples. If they sit on a second peak, it may matter: fit \
                 with DynestyStatic, which weighs peaks.",
                trace.walkers - self.kept.len(),
                trace.walkers
            );
            warnings.push(Warning::new(WarningKind::StrandedWalkers, message));
        }
        if self.length_ratio() >= 1.0 {
            return warnings;
        }
        let slowest = self.times.iter().position_max_by(|a, b| a.total_cmp(b)).unwrap_or(0);
        let time = self.times[slowest] * trace.stride as f64;
        let enough = (trace.steps as f64 * 1.5 / self.length_ratio()).max(1000.0);
        let fault = if self.is_burnt_in { "too short to trust" } else { "still settling" };
        let enough = grouped((enough / 500.0).ceil() as u64 * 500);
        let remedy = match remedy {
            ShortChainRemedy::AnotherSearch => "Fit with DynestyStatic".into(),
            ShortChainRemedy::LeaveOutSteps => {
                format!("Leave nsteps out to run until converged, which may take {enough} steps")
            }
            ShortChainRemedy::RunLonger => format!("Run them for {enough} steps or more"),
        };
        let message = match self.is_frozen(trace) {
            true => "The walkers have stopped moving, each at a point far more likely than all \
                     around it. Look there for a spike in the likelihood, such as an overflow or a \
                     failed calculation, and mend it or return f64::NEG_INFINITY."
                .into(),
            false => format!(
                "The chains are {fault}: {} steps are {:.0} autocorrelation times of `{}`, and \
                 {MIN_AUTOCORRELATION_TIMES} are needed after a burn-in of under half. {remedy}.",
                grouped(trace.steps as u64),
                (trace.steps as f64 / time).floor(),
                paths[slowest],
            ),
        };
        warnings.push(Warning::new(WarningKind::NotConverged, message));
        if self.are_in_separate_modes(trace, space, slowest) {
            let message = format!(
                "The walkers keep to separate ranges of {}, so the posterior seems to have several \
                 peaks, whose weights here are arbitrary. Fit with DynestyStatic, or \
                 tell the peaks apart with an assertion.",
                paths[slowest]
            );
            warnings.push(Warning::new(WarningKind::SeveralModes, message));
        }
        warnings
    }

    /// Whether each walker mixes well, but about a different mean.
    fn are_in_separate_modes(&self, trace: &WalkerTrace, space: &WalkerSpace, axis: usize) -> bool {
        let walkers = self.kept.len();
        let mut series = series(trace, space, &self.kept, axis).split_off(self.burn_in * walkers);
        let (_, overall) = mean_and_variance(series.iter().copied());
        for walker in 0..walkers {
            let (own, _) = mean_and_variance(series[walker..].iter().step_by(walkers).copied());
            series[walker..].iter_mut().step_by(walkers).for_each(|x| *x -= own);
        }
        let (_, within) = mean_and_variance(series.iter().copied());
        within < overall / 2.0
            && 20.0 * autocorrelation_time(&series, walkers) < (series.len() / walkers) as f64
    }
}

/// One coordinate of the kept walkers, row by row, measured from a point of the last row.
fn series(trace: &WalkerTrace, space: &WalkerSpace, kept: &[usize], axis: usize) -> Vec<f64> {
    let origin = trace.coordinate(trace.rows() - 1, kept[0], axis);
    let mut series = Vec::with_capacity(trace.rows() * kept.len());
    for row in 0..trace.rows() {
        series.extend(kept.iter().map(|&walker| trace.coordinate(row, walker, axis) - origin));
    }
    if let Some(period) = space.period(axis) {
        series.iter_mut().for_each(|x| *x -= period * (*x / period).round());
    }
    series
}

/// Evenly spaced rows of the second half.
fn late_rows(rows: usize) -> impl Iterator<Item = usize> + Clone {
    (rows / 2..rows).step_by((rows / 2 / SAMPLED_ROWS).max(1))
}

/// The first row at which a statistic of the ensemble reaches its late median.
fn first_median_crossing(rows: usize, statistic: &dyn Fn(usize) -> f64) -> usize {
    let settled = median(late_rows(rows).map(statistic).collect()).expect("a trace has rows");
    let began_below = statistic(0) < settled;
    let has_crossed = |value: f64| value == settled || (value < settled) != began_below;
    (0..rows).position(|row| has_crossed(statistic(row))).unwrap_or(rows)
}

/// The walkers to keep. One is stranded if, late in the run, its log posterior stays far below the
/// median, or it never moves while the others do.
fn unstranded(trace: &WalkerTrace) -> Vec<usize> {
    let rows = trace.rows();
    let log_posterior =
        |walker| mean_and_variance(late_rows(rows).map(|row| trace.log_posterior(row, walker)));
    let log_posteriors = (0..trace.walkers).map(log_posterior).collect_vec();
    let median_of = |value: &dyn Fn(usize) -> f64| {
        median((0..trace.walkers).map(value).collect()).expect("a trace has walkers")
    };
    let typical = median_of(&|walker| log_posteriors[walker].0);
    let std_dev = median_of(&|walker| log_posteriors[walker].1).max(trace.dim as f64 / 2.0).sqrt();
    let lowest = typical - (4.0 * std_dev).max(5.0);

    let moves = |walker| {
        let positions = late_rows(rows).map(|row| trace.coordinate(row, walker, 0));
        positions.dedup().count() as f64 - 1.0
    };
    let others_move_freely = median_of(&moves) > 0.7 * SAMPLED_ROWS as f64;
    let is_stranded = |walker: usize| {
        log_posteriors[walker].0 < lowest || (others_move_freely && moves(walker) == 0.0)
    };
    let kept = (0..trace.walkers).filter(|&walker| !is_stranded(walker)).collect_vec();
    if kept.is_empty() { (0..trace.walkers).collect() } else { kept }
}

fn longest(times: &[f64]) -> f64 {
    times.iter().copied().fold(1.0, f64::max)
}

fn mean_and_variance(values: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let count = values.clone().count() as f64;
    let mean = values.clone().sum::<f64>() / count;
    (mean, values.map(|x| (x - mean).powi(2)).sum::<f64>() / count)
}
