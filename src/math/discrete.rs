//! Log probabilities of counts. A count that is negative or not whole gives NaN.

use super::Real;
use super::arguments::{Count, Number, Promote, Promoted};
use super::gamma_ratio::{ln_gamma_ratio, ln_gamma_ratio_derivative};
use super::real::Step;
use super::scalar::Sealed;

/// The log probability of a `count` from a Poisson distribution whose mean is `rate`.
///
/// NaN if the rate is below 0, or the count is negative or not whole.
///
/// ```
/// use autofit::math::poisson_lpmf;
///
/// assert!((poisson_lpmf(2, 3.0).exp() - 0.2240).abs() < 1e-4);
/// assert_eq!(poisson_lpmf(0, 0.0), 0.0);
/// ```
#[inline]
pub fn poisson_lpmf<R: Number>(count: impl Count, rate: R) -> R::Scalar {
    Sealed::from_real(poisson(count.to_count(), rate.to_real()))
}

fn poisson(count: f64, rate: Real) -> Real {
    let mean = rate.value();
    if mean < 0.0 {
        return f64::NAN.into();
    }
    let value = if mean == f64::INFINITY { -mean } else { times(count, mean.ln()) - mean };
    rate.map(value - ln_factorial(count), || times(count, mean.recip()) - 1.0)
}

/// As [`poisson_lpmf`], from the logarithm of the rate, which may be any number.
#[inline]
pub fn poisson_log_lpmf<R: Number>(count: impl Count, log_rate: R) -> R::Scalar {
    Sealed::from_real(poisson_log(count.to_count(), log_rate.to_real()))
}

fn poisson_log(count: f64, log_rate: Real) -> Real {
    let mean = log_rate.value().exp();
    let value = if mean == f64::INFINITY { -mean } else { times(count, log_rate.value()) - mean };
    log_rate.map(value - ln_factorial(count), || count - mean)
}

/// The log probability of this many `successes` in `trials`, each with the same `probability`.
///
/// NaN unless the probability is from 0 to 1, and both counts are whole numbers from 0 up. More
/// successes than trials give −∞.
#[inline]
pub fn binomial_lpmf<P: Number>(
    successes: impl Count,
    trials: impl Count,
    probability: P,
) -> P::Scalar {
    Sealed::from_real(binomial(successes.to_count(), trials.to_count(), probability.to_real()))
}

fn binomial(successes: f64, trials: f64, probability: Real) -> Real {
    let (p, failures) = (probability.value(), trials - successes);
    if !(0.0..=1.0).contains(&p) || failures.is_nan() {
        return f64::NAN.into();
    } else if failures < 0.0 {
        return f64::NEG_INFINITY.into();
    }
    let (fewer, more) = (successes.min(failures), successes.max(failures) + 1.0);
    let log_ways = ln_gamma_ratio(more, fewer) + fewer * more.ln() - ln_factorial(fewer);
    probability.map(log_ways + times(successes, p.ln()) + times(failures, (-p).ln_1p()), || {
        times(successes, p.recip()) - times(failures, (1.0 - p).recip())
    })
}

/// The log probability of an `outcome` of one trial, whose chance of success is 1/(1 + e^−`logit`).
/// It is the likelihood of logistic regression, and stays exact for any logit.
///
/// The outcome is a `bool`, or 1 for success and 0 for failure. Any other gives NaN.
#[inline]
pub fn bernoulli_logit_lpmf<L: Number>(outcome: impl Count, logit: L) -> L::Scalar {
    Sealed::from_real(bernoulli_logit(outcome.to_count(), logit.to_real()))
}

#[inline]
fn bernoulli_logit(outcome: f64, logit: Real) -> Real {
    let sign = if outcome <= 1.0 { 2.0 * outcome - 1.0 } else { f64::NAN };
    let log_odds = sign * logit.value();
    let lesser_odds = (-log_odds.abs()).exp();
    logit.map(log_odds.min(0.0) - lesser_odds.ln_1p(), || {
        sign * if log_odds > 0.0 { lesser_odds } else { 1.0 } / (1.0 + lesser_odds)
    })
}

/// The log probability of a `count` from a negative binomial distribution, for counts that scatter
/// more than Poisson's. The variance is `mean` + `mean`²/`shape`, so an infinite shape gives Poisson.
///
/// It is Stan's `neg_binomial_2`. NaN if the mean is below 0, the shape is not above 0, or the count
/// is negative or not whole.
#[inline]
pub fn neg_binomial_lpmf<M: Number, S: Number>(
    count: impl Count,
    mean: M,
    shape: S,
) -> Promoted<(M, S)>
where
    (M, S): Promote,
{
    Sealed::from_real(neg_binomial(count.to_count(), mean.to_real(), shape.to_real()))
}

fn neg_binomial(count: f64, mean: Real, shape: Real) -> Real {
    let (mu, phi) = (mean.value(), shape.value());
    if !(mu >= 0.0 && phi > 0.0) {
        return f64::NAN.into();
    } else if phi == f64::INFINITY || mu == f64::INFINITY {
        return poisson(count, mean);
    }
    let excess = mu / phi;
    let log_excess = if excess.is_finite() { excess.ln_1p() } else { mu.ln() - phi.ln() };
    let share = (phi + count) / (phi + mu);
    let log_ways = ln_gamma_ratio(phi, count) - ln_factorial(count);
    Step::default()
        .with_derivative(mean, || times(count, mu.recip()) - share)
        .with_derivative(shape, || {
            ln_gamma_ratio_derivative(phi, count) - log_excess + share * mu / phi
        })
        .finish(log_ways + times(count, mu.ln()) - (phi + count) * log_excess)
}

/// A product that is 0 for a count of 0, even if the factor is infinite.
#[inline]
fn times(count: f64, factor: f64) -> f64 {
    if count == 0.0 { 0.0 } else { count * factor }
}

fn ln_factorial(count: f64) -> f64 {
    libm::lgamma(count + 1.0)
}
