//! Convergence diagnostics of one quantity's Markov chains (Vehtari et al. 2021).

mod autocovariance;
mod split_chains;
#[cfg(test)]
mod tests;

use itertools::Itertools;

use crate::numeric::linalg::vectorised_dot;
use crate::numeric::normal::normal_isf;
use crate::numeric::order::argsort;
use split_chains::SplitChains;

/// The halves of a shorter chain have too few lags to show any autocorrelation.
pub(super) const MIN_DRAWS: usize = 10;

/// How well Markov chains have sampled one quantity, by the methods of Vehtari et al. (2021).
/// [`Samples::convergence`](crate::Samples::convergence) gives one for each quantity, and has an
/// example.
///
/// | chains | R-hat | effective sample sizes | errors |
/// |---|---|---|---|
/// | each stuck at its own value | ∞ | the bulk's is about the number of chains | large |
/// | all at one value | NaN | the number of draws | 0 |
/// | under 10 draws long, or with a value that is not finite | NaN | NaN | NaN |
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Convergence {
    pub(crate) r_hat: f64,
    pub(crate) bulk_ess: f64,
    pub(crate) tail_ess: f64,
    /// The Monte Carlo standard errors of the mean and of the standard deviation.
    pub(crate) mean_error: f64,
    pub(crate) sd_error: f64,
    pub(crate) sd: f64,
}

impl Convergence {
    const UNKNOWN: Self = Self {
        r_hat: f64::NAN,
        bulk_ess: f64::NAN,
        tail_ess: f64::NAN,
        mean_error: f64::NAN,
        sd_error: f64::NAN,
        sd: f64::NAN,
    };

    /// `draws` holds the first draw of every chain, then the second of every chain, and so on.
    ///
    /// For many quantities, one [`ConvergenceEstimator`] is quicker.
    pub(crate) fn of(draws: &[f64], chains: usize) -> Self {
        ConvergenceEstimator::new(draws.len(), chains).of(draws)
    }

    /// The rank-normalised split R-hat: the larger of those of the draws and of their distances
    /// from the median. It is above 1.01 if the chains, or their halves, disagree.
    pub fn r_hat(&self) -> f64 {
        self.r_hat
    }

    /// How many independent draws would place the centre of the posterior as well.
    pub fn bulk_ess(&self) -> f64 {
        self.bulk_ess
    }

    /// How many independent draws would place the worse of the 5% and 95% quantiles as well.
    pub fn tail_ess(&self) -> f64 {
        self.tail_ess
    }

    /// The Monte Carlo standard error of the mean: how far another seed would move it.
    pub fn mean_error(&self) -> f64 {
        self.mean_error
    }

    /// The Monte Carlo standard error of the standard deviation.
    pub fn standard_deviation_error(&self) -> f64 {
        self.sd_error
    }

    /// The standard deviation of all the draws.
    pub fn standard_deviation(&self) -> f64 {
        self.sd
    }
}

/// Diagnoses any number of quantities from the same chains, with one table of normal scores.
pub(crate) struct ConvergenceEstimator {
    chains: usize,
    /// The draws in each chain.
    length: usize,
    /// The normal score of each rank among the draws of the split chains.
    scores: Vec<f64>,
}

impl ConvergenceEstimator {
    /// For `count` draws in all. Any that follow the last whole row of `chains` are ignored.
    pub fn new(count: usize, chains: usize) -> Self {
        let length = count.checked_div(chains).unwrap_or(0);
        let ranked = 2 * (length / 2) * chains;
        let mut scores = vec![0.0; ranked];
        for rank in 0..ranked / 2 {
            scores[rank] = normal_score(rank as f64, ranked);
            scores[ranked - 1 - rank] = -scores[rank];
        }
        Self { chains, length, scores }
    }

    /// As [`Convergence::of`].
    pub fn of(&self, draws: &[f64]) -> Convergence {
        self.of_column(draws, 0, 1)
    }

    /// One column of `points`, which holds a row of `width` numbers for each draw.
    pub fn of_column(&self, points: &[f64], column: usize, width: usize) -> Convergence {
        if self.length < MIN_DRAWS {
            return Convergence::UNKNOWN;
        }
        let values = self.split(points, column, width);
        if !values.iter().all(|value| value.is_finite()) {
            return Convergence::UNKNOWN;
        }
        let (count, ranked) = (values.len(), self.scores.len());
        let mut order = argsort(&values);
        let range = values[order[count - 1]] - values[order[0]];
        if range == 0.0 {
            let (bulk_ess, tail_ess) = (ranked as f64, ranked as f64);
            let (mean_error, sd_error, sd) = (0.0, 0.0, 0.0);
            return Convergence { r_hat: f64::NAN, bulk_ess, tail_ess, mean_error, sd_error, sd };
        }
        let [lower_ess, upper_ess] = [1, 19].map(|twentieths| {
            let quantile = values[order[(count - 1) * twentieths / 20]];
            let is_below = values[..ranked].iter().map(|value| f64::from(*value <= quantile));
            self.halves(is_below.collect()).effective_size()
        });

        order.retain(|at| *at < ranked);
        let sorted = order.iter().map(|at| (values[*at], *at)).collect_vec();
        let median = sorted[ranked / 2 - 1].0.midpoint(sorted[ranked / 2].0);
        let bulk = self.rank_normalised(&sorted);
        let folded = self.rank_normalised(&folded(&sorted, median));

        // In units of the range, so that fourth powers neither overflow nor underflow.
        let mut deviations = values.iter().map(|value| (value - median) / range).collect_vec();
        let mean = deviations.iter().sum::<f64>() / count as f64;
        deviations.iter_mut().for_each(|deviation| *deviation -= mean);
        let variance = vectorised_dot(&deviations, &deviations) / count as f64;
        let excesses = deviations.iter().map(|one| one * one - variance).collect_vec();
        let variance_of_squares = vectorised_dot(&excesses, &excesses) / count as f64;
        let sd = range * (variance * count as f64 / (count - 1) as f64).sqrt();
        let variance_of_variance = variance_of_squares / self.halves(excesses).effective_size();
        Convergence {
            r_hat: bulk.r_hat().max(folded.r_hat()),
            bulk_ess: bulk.effective_size(),
            tail_ess: lower_ess.min(upper_ess),
            mean_error: sd / self.halves(deviations).effective_size().sqrt(),
            sd_error: range * (variance_of_variance / (4.0 * variance)).sqrt(),
            sd,
        }
    }

    /// Each half of each chain in turn, and last the middle draws of chains of odd length.
    fn split(&self, points: &[f64], column: usize, width: usize) -> Vec<f64> {
        let (chains, length, half) = (self.chains, self.length, self.length / 2);
        let draw = |step: usize, chain: usize| points[(step * chains + chain) * width + column];
        let mut values = Vec::with_capacity(chains * length);
        for chain in 0..chains {
            values.extend((0..half).map(|step| draw(step, chain)));
            values.extend((length - half..length).map(|step| draw(step, chain)));
        }
        if length % 2 == 1 {
            values.extend((0..chains).map(|chain| draw(half, chain)));
        }
        values
    }

    fn halves(&self, mut values: Vec<f64>) -> SplitChains {
        values.truncate(self.scores.len());
        SplitChains::new(values, self.length / 2)
    }

    /// Replaces values, given in rising order with their positions, by their normal scores. Equal
    /// values share their mean rank.
    fn rank_normalised(&self, sorted: &[(f64, usize)]) -> SplitChains {
        let (mut scores, mut rank) = (vec![0.0; sorted.len()], 0);
        for tied in sorted.chunk_by(|a, b| a.0 == b.0) {
            let score = match tied.len() % 2 {
                1 => self.scores[rank + tied.len() / 2],
                _ => normal_score((rank + tied.len() / 2) as f64 - 0.5, sorted.len()),
            };
            tied.iter().for_each(|(_, at)| scores[*at] = score);
            rank += tied.len();
        }
        self.halves(scores)
    }
}

/// Blom's normal score of a rank, counted from 0.
fn normal_score(rank: f64, count: usize) -> f64 {
    -normal_isf((rank + 0.625) / (count as f64 + 0.25))
}

/// The distances from the median in rising order. Merging the two sides saves a second sort.
fn folded(sorted: &[(f64, usize)], median: f64) -> Vec<(f64, usize)> {
    let (below, above) = sorted.split_at(sorted.len() / 2);
    let below = below.iter().rev().map(|(value, at)| (median - value, *at));
    let above = above.iter().map(|(value, at)| (value - median, *at));
    below.merge_by(above, |a, b| a.0 <= b.0).collect()
}
