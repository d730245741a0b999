//! Reading, profiles, kernels, likelihoods and blurring.

mod blur;
mod chosen_priors;
mod fits;
mod formats;
mod formulas;
mod goodness;
mod goodness_rates;
mod gradients;
mod interop;
mod kernels;
mod likelihoods;
mod missed_data;
mod noise;
mod problems;
mod profiles;
mod properties;
mod reference;
mod refusals;
mod simulation;
mod support;
mod tables;
mod unused_noise;
