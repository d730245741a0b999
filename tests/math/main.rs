//! `Real`, its tape, and the tools for likelihoods.

mod densities;
mod linear_algebra;
mod real;
mod support;
mod tape;
mod types;
