//! Which sample is which draw of which chain.

use itertools::Itertools;
use ndarray::Array2;

use crate::error::{Error, Result};
use crate::numeric::order::extent;
use crate::samples::{Chains, Draws, History};

/// From the sample `start` on come the first draw of every chain, then the second, and so on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ChainLayout {
    pub start: usize,
    pub chains: usize,
    /// The draws in each chain.
    pub length: usize,
}

impl ChainLayout {
    pub fn of(draws: &Draws) -> Result<Self> {
        // A best fit that is no draw comes first, with no weight.
        let start = usize::from(draws.weights.first() == Some(&0.0));
        let count = draws.weights.len() - start;
        let chains = match &draws.history {
            Some(History::Hamiltonian(transitions)) => {
                (transitions.statistics.len() == draws.weights.len()).then_some(transitions.chains)
            }
            Some(History::Chains(walkers)) => {
                let dim = draws.parameters.len() / draws.weights.len();
                kept_walkers(walkers, count, dim, draws.effective_sample_size())
            }
            _ => {
                return Err(Error::data(
                    "these samples are not chains: use those of Nuts or Emcee, before they are \
                     resampled or split into modes",
                ));
            }
        };
        match chains.filter(|chains| *chains > 0 && count.is_multiple_of(*chains)) {
            Some(chains) => Ok(Self { start, chains, length: count / chains }),
            None => Err(Error::data(
                "the record of this search does not show which sample belongs to which chain: \
                 judge the chains by the result's warnings and by `trace()`",
            )),
        }
    }

    /// The indices of the samples: all of the first chain, then the second, and so on.
    pub fn indices(self) -> impl Iterator<Item = usize> {
        let Self { start, chains, length } = self;
        (0..chains)
            .flat_map(move |chain| (0..length).map(move |draw| start + draw * chains + chain))
    }

    /// One value for each sample, as a row for each chain.
    pub fn by_chain(self, values: &[f64]) -> Array2<f64> {
        let value = |(chain, draw)| values[self.start + draw * self.chains + chain];
        Array2::from_shape_fn((self.chains, self.length), value)
    }
}

/// How many walkers gave these `count` samples. Stranded walkers gave none, and the history does
/// not say how many those were.
///
/// The effective sample size is the kept walkers times their steps after burn-in, over the longest
/// autocorrelation time. A number of walkers is accepted only if the steps that it implies are
/// whole, fit the history, and thin to exactly these samples.
fn kept_walkers(history: &Chains, count: usize, dim: usize, ess: f64) -> Option<usize> {
    let Chains { walkers, stride, burn_in, .. } = *history;
    let (shortest, longest) = extent(history.autocorrelation_times.iter().copied())?;
    let end = history.positions.len().checked_div(walkers * dim)? * stride;
    let fits = |kept: &usize| {
        let implied = ess * longest / *kept as f64;
        let steps = implied.round() as usize;
        // A very long run keeps only every second step, or fourth, before it is thinned.
        let thins_to_count = |doublings: u32| {
            let spacing = 1usize << doublings;
            let thinning = ((shortest / spacing as f64 / 3.0) as usize).max(1);
            steps.div_ceil(thinning.saturating_mul(spacing)) * kept == count
        };
        (implied - steps as f64).abs() < 1e-6
            && end.checked_sub(burn_in.saturating_add(steps)).is_some_and(|spare| spare < stride)
            && (0..=stride.trailing_zeros()).any(thins_to_count)
    };
    (1..=walkers).filter(fits).exactly_one().ok()
}
