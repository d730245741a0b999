//! The searches and the driver, against known answers.

#[allow(dead_code)]
mod harness;

mod audit;
mod auto;
mod batches;
mod calibration;
mod cases;
mod driver;
mod emcee;
mod gradients;
mod lbfgs;
mod lbfgs_cases;
mod least_squares;
mod modes;
mod nautilus;
mod nested;
mod nuts;
mod orbit;
mod own_search;
mod pitfalls;
mod priors;
mod reference;
mod second_opinion;
mod smc;
