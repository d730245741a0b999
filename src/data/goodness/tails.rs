//! Upper tail probabilities, which stay accurate for millions of degrees of freedom.

use statrs::function::beta::checked_beta_reg;
use statrs::function::gamma::checked_gamma_ur;

use crate::numeric::normal::{normal_isf, normal_sf};

/// Beyond this many degrees of freedom, the incomplete beta function's continued fraction
/// converges slowly, and normal approximations are good to several digits.
const LARGE_DOF: f64 = 1000.0;

pub(crate) fn chi_squared_sf(value: f64, freedom: f64) -> f64 {
    if value <= 0.0 {
        return 1.0;
    }
    checked_gamma_ur(0.5 * freedom, 0.5 * value.min(1e300)).unwrap_or(1.0)
}

/// The standard normal value with the same tail probability as Student's `t`.
pub(super) fn t_to_z(t: f64, freedom: f64) -> f64 {
    if freedom <= LARGE_DOF {
        let tail = 0.5 * beta(0.5 * freedom, 0.5, freedom / (freedom + t * t));
        if tail > 1e-300 {
            return normal_isf(tail).copysign(t);
        }
    }
    ((freedom - 0.5).max(0.5 * freedom) * (t * t / freedom).ln_1p()).sqrt().copysign(t)
}

/// Fisher's F test of two independent sums of squares, each with its degrees of freedom.
pub(super) fn f_test((upper, m): (f64, f64), (lower, n): (f64, f64)) -> f64 {
    if upper <= 0.0 {
        return 1.0;
    }
    if lower <= 0.0 {
        return 0.0;
    }
    if m.min(n) <= LARGE_DOF {
        return beta(0.5 * n, 0.5 * m, lower / (lower + upper));
    }
    // Paulson (1942).
    let (root, a, b) = ((upper / m / (lower / n)).cbrt(), 2.0 / (9.0 * m), 2.0 / (9.0 * n));
    normal_sf(((1.0 - b) * root - (1.0 - a)) / (a + b * root * root).sqrt())
}

fn beta(a: f64, b: f64, x: f64) -> f64 {
    checked_beta_reg(a, b, x).unwrap_or(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn approximations_join_the_exact_tails() {
        let beyond = LARGE_DOF * (1.0 + 1e-9);
        for t in [-6.0, 0.3, 4.0] {
            assert!((t_to_z(t, LARGE_DOF) - t_to_z(t, beyond)).abs() < 1e-5);
        }
        for ratio in [1.0, 1.1, 1.25] {
            let [exact, near] = [LARGE_DOF, beyond].map(|n| f_test((ratio, n), (1.0, n)));
            assert!((near / exact - 1.0).abs() < 0.01, "{near} is not {exact}");
        }
    }

    /// With so many in the denominator, F is χ² over its degrees of freedom.
    #[test]
    fn a_huge_denominator_gives_chi_squared() {
        for (value, m) in [(12.0, 1.0), (8.0, 8.0), (900.0, 900.0), (1050.0, 900.0)] {
            let ratio = f_test((value, m), (4e6, 4e6)) / chi_squared_sf(value, m);
            assert!((ratio - 1.0).abs() < 0.01, "{ratio} for {m}");
        }
    }
}
