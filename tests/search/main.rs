//! The searches and the driver, against known answers.

#[allow(dead_code)]
mod harness;

mod calibration;
mod driver;
mod emcee;
mod nested;
mod pitfalls;
mod reference;
