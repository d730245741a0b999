//! Vector kernels for your own likelihoods.
//!
//! Each picks AVX-512, AVX2, NEON or scalar code when it runs, so a notebook needs no compiler
//! flags. None allocates. Results on different kinds of processor may differ in the last digit.
//!
//! ```
//! use autofit::kernels;
//!
//! let time = [0.0, 1.0, 2.0];
//! let mut model = time.map(|t| -0.5 * t);
//! kernels::exp(&mut model);
//! let chi_squared = kernels::chi_squared(&[1.1, 0.6, 0.4], &model, &[0.1; 3]);
//! assert!((chi_squared - 1.107).abs() < 1e-3);
//! ```

// No entry point is generic or inlined: a notebook cell links to it instead of compiling it again.

mod convolution;
mod elementary;
mod faddeeva;
mod gradients;
mod interpreter;
mod lanes;
mod loops;
mod misfit;
mod operations;
mod profiles;
mod signals;
mod trigonometric;

pub use convolution::add_convolution;
pub use elementary::{exp, ln};
pub(super) use gradients::{
    exponential_gradient, gaussian_gradient, lorentzian_gradient, power_law_gradient, total,
    voigt_gradient,
};
pub(super) use interpreter::{Block, Instruction, LANES, Operand};
pub use misfit::chi_squared;
pub(super) use misfit::{gaussian_misfit, poisson_misfit, student_misfit, weighted_chi_squared};
pub(crate) use operations::{Function, Operator};
pub(super) use profiles::{
    add_exponential, add_gaussian, add_lorentzian, add_polynomial, add_power_law, add_voigt,
};
pub(super) use signals::{
    add_decay, add_logistic, add_sine, add_step, decay_gradient, logistic_gradient, sine_gradient,
    step_gradient,
};

#[cfg(test)]
mod tests;
