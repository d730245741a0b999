//! Sequential Monte Carlo with adaptive tempering (Del Moral et al. 2006).
//!
//! At each temperature, a Markov chain starts from each resampled particle. Several states of every
//! chain are weighted for the next temperature, and not only its last (Dau and Chopin 2022).

mod genealogy;
mod gradient_moves;
mod mixture_moves;
mod outcome;
mod population;
mod settings;
mod state;

pub(crate) use settings::SmcSettings;
pub(super) use state::SmcState;
