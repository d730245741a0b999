//! Ensemble Markov chain Monte Carlo.

use crate::fit::FitOptions;
use crate::fit::search::built_in_search;
use crate::search::{EmceeSettings, Move, StartPoint};

/// Ensemble MCMC, which samples a posterior that has one peak in few likelihood calls. It gives no
/// evidence.
///
/// Walkers step along the lines between each other, so the scales and linear correlations of the
/// parameters do not matter. They find the posterior by themselves, and burn-in and thinning follow
/// from the autocorrelation time. The options that all searches share are on
/// [`Search`](crate::Search).
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone)]
/// struct Coin { #[prior(uniform(0.0, 1.0))] bias: f64 }
///
/// let seven_heads_of_ten = |coin: &Coin| 7.0 * coin.bias.ln() + 3.0 * (1.0 - coin.bias).ln();
/// let result = Emcee::new().seed(1).fit(&Model::<Coin>::new(), &seven_heads_of_ten)?;
/// assert!(result.converged() && (result.samples().mean().bias - 8.0 / 12.0).abs() < 0.02);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Emcee {
    settings: EmceeSettings,
    options: FitOptions,
}

impl Emcee {
    /// Runs until the chains have converged.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of walkers. The default is four for each free parameter, and at least 32.
    pub fn nwalkers(mut self, walkers: usize) -> Self {
        self.settings.nwalkers = Some(walkers);
        self
    }

    /// Takes exactly this many steps, burn-in included, instead of running until converged.
    pub fn nsteps(mut self, steps: usize) -> Self {
        self.settings.nsteps = Some(steps);
        self
    }

    /// The moves and how often each is made. The default is differential evolution, with 15%
    /// stretch moves. If the default mixes slowly, it is replaced by moves fitted to the posterior.
    /// Moves that are set here are never replaced.
    pub fn moves(mut self, weighted: impl IntoIterator<Item = (Move, f64)>) -> Self {
        self.settings.moves = weighted.into_iter().collect();
        self
    }

    /// Starts the walkers in a small ball here. Parameters left out start at their prior medians.
    pub fn start_at(mut self, values: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Self {
        self.settings.start = Some(StartPoint::new(values));
        self
    }
}

built_in_search!(Emcee);
