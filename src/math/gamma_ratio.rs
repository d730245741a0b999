//! Γ(a + d) / (Γ(a) aᵈ), which tends to 1 as a grows. A difference of log gammas would lose every
//! digit there, where Student's t becomes normal and the negative binomial becomes Poisson.

use libm::lgamma;
use statrs::function::gamma::digamma;

/// From here up, the terms of Stirling's series below give every digit.
const LARGE: f64 = 15.0;

/// The coefficients of 1/z, 1/z³, … in ln Γ(z).
const STIRLING: [f64; 5] = [1.0 / 12.0, -1.0 / 360.0, 1.0 / 1260.0, -1.0 / 1680.0, 1.0 / 1188.0];

/// The logarithm of the ratio, for a finite `a` above 0 and `d` from 0 up.
pub(super) fn ln_gamma_ratio(a: f64, d: f64) -> f64 {
    if a < LARGE {
        return lgamma(a + d) - lgamma(a) - d * a.ln();
    }
    let series = |z: f64| STIRLING.iter().rev().fold(0.0, |rest, term| term + rest / (z * z)) / z;
    (a + d - 0.5) * (d / a).ln_1p() - d + (series(a + d) - series(a))
}

/// The derivative of [`ln_gamma_ratio`] by `a`.
pub(super) fn ln_gamma_ratio_derivative(a: f64, d: f64) -> f64 {
    if a < LARGE {
        return digamma(a + d) - digamma(a) - d / a;
    }
    let series = |z: f64| {
        let terms = STIRLING.iter().zip([1.0, 3.0, 5.0, 7.0, 9.0]).rev();
        terms.fold(0.0, |rest, (term, power)| (rest - power * term) / (z * z))
    };
    (d / a).ln_1p() - d / a + 0.5 * d / a / (a + d) + (series(a + d) - series(a))
}
