//! What the chains say of themselves: which walkers count, from when, and whether it is enough.

use itertools::Itertools;

use super::autocorrelation::autocorrelation_time;
use super::record::Record;
use super::space::Space;
use crate::samples::{Warning, WarningKind};
use crate::text::grouped;

/// Chains shorter than this many autocorrelation times cannot measure that time.
pub(super) const TIMES_NEEDED: f64 = 50.0;
/// The slice move is tuned for this many steps, which are always burn-in.
pub(super) const TUNING_STEPS: usize = 20;
/// Rows looked at to judge a walker's level, or the ensemble's settled state.
const PROBE_ROWS: usize = 40;

/// What a warning advises for chains that are too short.
#[derive(Clone, Copy)]
pub(super) enum ShortChainRemedy {
    LeaveOutSteps,
    AnotherSearch,
    RunLonger,
}

/// Lengths are in rows of the record.
pub(super) struct Diagnosis {
    /// The walkers that are not stranded.
    pub kept: Vec<usize>,
    pub burn_in: usize,
    /// For each free parameter.
    pub times: Vec<f64>,
    has_settled: bool,
    rows: usize,
}

impl Diagnosis {
    /// Of at least one row.
    pub fn of(record: &Record, space: &Space) -> Self {
        let rows = record.rows();
        let kept = unstranded(record);
        let all: Vec<_> = (0..record.dim).map(|axis| series(record, space, &kept, axis)).collect();
        let times_from = |row: usize| {
            let time =
                |series: &Vec<f64>| autocorrelation_time(&series[row * kept.len()..], kept.len());
            all.iter().map(time).collect_vec()
        };
        let spread = |series: &[f64], row: usize| {
            mean_and_variance(series[row * kept.len()..][..kept.len()].iter().copied())
        };
        let level = |row: usize| -> f64 {
            kept.iter().map(|&walker| record.log_posterior(row, walker)).sum()
        };
        let arrivals = all.iter().flat_map(|series| {
            [
                arrival(rows, &|row| spread(series, row).0),
                arrival(rows, &|row| spread(series, row).1),
            ]
        });
        let arrived =
            arrivals.fold(arrival(rows, &level), usize::max).max(TUNING_STEPS / record.stride);

        let needed = arrived + (3.0 * longest(&times_from(rows / 2))) as usize;
        let burn_in = needed.min(rows / 2);
        let times = times_from(burn_in);
        Self { kept, burn_in, times, has_settled: needed <= rows / 2, rows }
    }

    pub fn effective_sample_size(&self) -> f64 {
        ((self.rows - self.burn_in) * self.kept.len()) as f64 / longest(&self.times)
    }

    pub fn greatest_kurtosis(&self, record: &Record, space: &Space) -> f64 {
        let kurtosis = |axis: usize| {
            let series = series(record, space, &self.kept, axis);
            let values = series[self.burn_in * self.kept.len()..].iter().copied();
            let (mean, variance) = mean_and_variance(values.clone());
            mean_and_variance(values.map(|x| (x - mean).powi(2) / variance)).1 + 1.0
        };
        (0..record.dim).map(kurtosis).fold(0.0, f64::max)
    }

    /// How long the chains are, as a share of the least that can be trusted.
    pub fn maturity(&self) -> f64 {
        let share = self.rows as f64 / (TIMES_NEEDED * longest(&self.times));
        if self.has_settled { share } else { share.min(0.5) }
    }

    /// Whether the typical walker has kept one likelihood for the second half of the run, without
    /// moving about as it would on a plateau. Hops between spikes side by side do not count.
    pub fn is_frozen(&self, record: &Record) -> bool {
        let is_stuck = |walker: &usize| {
            let rows = || late_rows(record.rows());
            let places = rows().map(|row| record.coordinate(row, *walker, 0));
            let others =
                (0..record.walkers).map(|other| record.coordinate(record.rows() - 1, other, 0));
            let is_still = mean_and_variance(places).1 <= 1e-6 * mean_and_variance(others).1;
            rows()
                .map(|row| record.entries.log_likelihoods[row * record.walkers + walker])
                .all_equal()
                && (is_still || self.maturity() < 0.05)
        };
        self.rows >= 2 * PROBE_ROWS
            && 2 * (0..record.walkers).filter(is_stuck).count() > record.walkers
    }

    pub fn warnings(
        &self,
        record: &Record,
        space: &Space,
        paths: &[String],
        remedy: ShortChainRemedy,
    ) -> Vec<Warning> {
        let mut warnings = Vec::new();
        if self.kept.len() < record.walkers {
            let message = format!(
                "{} of {} walkers were stranded, stuck or far below the rest in probability, and \
                 are left out of the samples. If they sit on a second peak, it may matter: fit \
                 with DynestyStatic, which weighs peaks.",
                record.walkers - self.kept.len(),
                record.walkers
            );
            warnings.push(Warning::new(WarningKind::StrandedWalkers, message));
        }
        if self.maturity() >= 1.0 {
            return warnings;
        }
        let slowest = self.times.iter().position_max_by(|a, b| a.total_cmp(b)).unwrap_or(0);
        let time = self.times[slowest] * record.stride as f64;
        let enough = (record.steps as f64 * 1.5 / self.maturity()).max(1000.0);
        let fault = if self.has_settled { "too short to trust" } else { "still settling" };
        let enough = grouped((enough / 500.0).ceil() as u64 * 500);
        let remedy = match remedy {
            ShortChainRemedy::AnotherSearch => "Fit with DynestyStatic".into(),
            ShortChainRemedy::LeaveOutSteps => {
                format!("Leave nsteps out to run until converged, which may take {enough} steps")
            }
            ShortChainRemedy::RunLonger => format!("Run them for {enough} steps or more"),
        };
        let message = match self.is_frozen(record) {
            true => "The walkers have stopped moving, each at a point far more likely than all \
                     around it. Look there for a spike in the likelihood, such as an overflow or a \
                     failed calculation, and mend it or return f64::NEG_INFINITY."
                .into(),
            false => format!(
                "The chains are {fault}: {} steps are {:.0} autocorrelation times of `{}`, and \
                 {TIMES_NEEDED} are needed after a burn-in of under half. {remedy}.",
                grouped(record.steps as u64),
                (record.steps as f64 / time).floor(),
                paths[slowest],
            ),
        };
        warnings.push(Warning::new(WarningKind::NotConverged, message));
        if self.keep_apart(record, space, slowest) {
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

    /// Whether the walkers mix well, each about a mean of its own.
    fn keep_apart(&self, record: &Record, space: &Space, axis: usize) -> bool {
        let walkers = self.kept.len();
        let mut series = series(record, space, &self.kept, axis).split_off(self.burn_in * walkers);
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
fn series(record: &Record, space: &Space, kept: &[usize], axis: usize) -> Vec<f64> {
    let origin = record.coordinate(record.rows() - 1, kept[0], axis);
    let mut series = Vec::with_capacity(record.rows() * kept.len());
    for row in 0..record.rows() {
        series.extend(kept.iter().map(|&walker| record.coordinate(row, walker, axis) - origin));
    }
    if let Some(period) = space.period(axis) {
        series.iter_mut().for_each(|x| *x -= period * (*x / period).round());
    }
    series
}

/// Evenly spaced rows of the second half.
fn late_rows(rows: usize) -> impl Iterator<Item = usize> + Clone {
    (rows / 2..rows).step_by((rows / 2 / PROBE_ROWS).max(1))
}

/// The first row at which a statistic of the ensemble reaches its late median.
fn arrival(rows: usize, statistic: &dyn Fn(usize) -> f64) -> usize {
    let settled = median(late_rows(rows).map(statistic).collect());
    let began_below = statistic(0) < settled;
    let has_crossed = |value: f64| value == settled || (value < settled) != began_below;
    (0..rows).position(|row| has_crossed(statistic(row))).unwrap_or(rows)
}

/// Leaves out walkers that, late in the run, stay far below the typical one or alone never move.
fn unstranded(record: &Record) -> Vec<usize> {
    let rows = record.rows();
    let level =
        |walker| mean_and_variance(late_rows(rows).map(|row| record.log_posterior(row, walker)));
    let levels = (0..record.walkers).map(level).collect_vec();
    let typical = median(levels.iter().map(|level| level.0).collect());
    let wander =
        median(levels.iter().map(|level| level.1).collect()).max(record.dim as f64 / 2.0).sqrt();
    let lowest = typical - (4.0 * wander).max(5.0);

    let moves = |walker| {
        let places = late_rows(rows).map(|row| record.coordinate(row, walker, 0));
        places.dedup().count() as f64 - 1.0
    };
    let others_move_freely =
        median((0..record.walkers).map(moves).collect()) > 0.7 * PROBE_ROWS as f64;
    let is_stranded =
        |walker: usize| levels[walker].0 < lowest || (others_move_freely && moves(walker) == 0.0);
    let kept = (0..record.walkers).filter(|&walker| !is_stranded(walker)).collect_vec();
    if kept.is_empty() { (0..record.walkers).collect() } else { kept }
}

fn longest(times: &[f64]) -> f64 {
    times.iter().copied().fold(1.0, f64::max)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn mean_and_variance(values: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let count = values.clone().count() as f64;
    let mean = values.clone().sum::<f64>() / count;
    (mean, values.map(|x| (x - mean).powi(2)).sum::<f64>() / count)
}
