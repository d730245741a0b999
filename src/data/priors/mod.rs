//! Priors that are taken from the data, and warnings of priors that miss them.

mod built_in;
mod choose;
mod misses;
mod reach;
mod rules;
mod scales;

pub use choose::ChosenPriors;
pub(crate) use misses::missed_data;
