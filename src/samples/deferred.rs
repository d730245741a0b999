//! Draws whose likelihoods are worked out only if they are wanted.
//!
//! A least-squares fit takes about twenty calls, and its draws would take a thousand more.

use std::sync::{Arc, OnceLock};

use super::posterior::Posterior;
use super::{Draws, Samples};

/// Gives the log likelihood of each of some points, which come one after another.
pub(crate) type Evaluate = Box<dyn Fn(&[f64]) -> Vec<f64> + Send + Sync>;

pub(super) struct Deferred {
    evaluate: Evaluate,
    draws: OnceLock<Draws>,
}

// `Samples` was unwind-safe when it was released. A panic in `evaluate` leaves `draws` unset.
impl std::panic::RefUnwindSafe for Deferred {}

impl<T> Samples<T> {
    /// For samples whose log likelihoods, but for the best, are those of their Gaussian.
    pub(crate) fn with_deferred_likelihoods(mut self, evaluate: Evaluate) -> Self {
        let deferred = Arc::new(Deferred { evaluate, draws: OnceLock::new() });
        Arc::make_mut(&mut self.posterior).deferred = Some(deferred);
        self
    }

    pub(crate) fn has_deferred_likelihoods(&self) -> bool {
        self.posterior.deferred.is_some()
    }
}

impl Posterior {
    /// The draws with their true log likelihoods.
    pub fn evaluated(&self) -> &Draws {
        let Some(Deferred { evaluate, draws }) = self.deferred.as_deref() else {
            return &self.draws;
        };
        draws.get_or_init(|| Draws {
            log_likelihoods: evaluate(&self.draws.parameters),
            ..Draws::clone(&self.draws)
        })
    }
}
