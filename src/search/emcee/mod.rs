//! Ensemble Markov chain Monte Carlo (Goodman and Weare 2010; Foreman-Mackey et al. 2013).

mod autocorrelation;
mod continuation;
mod diagnosis;
mod ensemble;
mod fitted;
mod moves;
mod outcome;
mod record;
mod settings;
mod space;
mod state;
mod warm_up;

pub use moves::Move;
pub(crate) use settings::EmceeSettings;
