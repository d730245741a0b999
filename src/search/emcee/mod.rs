//! Ensemble Markov chain Monte Carlo (Goodman and Weare 2010; Foreman-Mackey et al. 2013).

mod autocorrelation;
mod continuation;
mod diagnostics;
mod ensemble;
mod fitted;
mod moves;
mod outcome;
mod sampler;
mod settings;
mod space;
mod state;
mod trace;
mod warm_up;

pub use moves::Move;
pub(crate) use settings::EmceeSettings;
