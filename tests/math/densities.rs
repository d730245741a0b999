//! Log densities against statrs, against differences, and at their edges.

use std::f64::consts::{LN_2, PI};

use autofit::Real;
use autofit::math::*;
use autofit::statrs::distribution::{
    Bernoulli, Binomial, Continuous, Discrete, NegativeBinomial, Normal, Poisson, StudentsT,
};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{assert_close, check, seeded};

const INFINITY: f64 = f64::INFINITY;

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn normal(y in -4.0..4.0_f64, mean in -4.0..4.0_f64, sigma in 0.3..5.0_f64) {
        assert_close(normal_lpdf(y, mean, sigma), Normal::new(mean, sigma).unwrap().ln_pdf(y), 1e-13);
        check!([y, mean, sigma], |x| normal_lpdf(x[0], x[1], x[2]));
        check!([mean], |x| normal_lpdf(y, x[0], sigma));
    }

    #[test]
    fn normal_sum(pairs in vec((-2.0..2.0_f64, -2.0..2.0_f64), 0..9), sigma in 0.5..5.0_f64) {
        let (data, means): (Vec<f64>, Vec<f64>) = pairs.iter().copied().unzip();
        let each = pairs.iter().map(|(y, mean)| normal_lpdf(y, mean, sigma));
        assert_close(normal_lpdf_sum(&data, &means, sigma), each.sum(), 1e-13);
        let (point, count) = ([&[sigma][..], &data, &means].concat(), data.len());
        check!(point, |x| normal_lpdf_sum(&x[1..=count], &x[count + 1..], x[0]));
        check!([sigma, 0.3], |x| normal_lpdf_sum(&data, means.iter().map(|t| x[0] + x[1] * t), x[0]));
    }

    #[test]
    fn student_t(y in -9.0..9.0_f64, freedom in 0.2..80.0_f64, location in -4.0..4.0_f64, scale in 0.3..5.0_f64) {
        let expected = StudentsT::new(location, scale, freedom).unwrap().ln_pdf(y);
        assert_close(student_t_lpdf(y, freedom, location, scale), expected, 1e-12);
        check!([y, freedom, location, scale], |x| student_t_lpdf(x[0], x[1], x[2], x[3]));
    }

    #[test]
    fn poisson(count in 0..60_u64, rate in 0.1..60.0_f64) {
        let expected = Poisson::new(rate).unwrap().ln_pmf(count);
        assert_close(poisson_lpmf(count, rate), expected, 1e-12);
        assert_close(poisson_log_lpmf(count, rate.ln()), expected, 1e-12);
        check!([rate], |x| poisson_lpmf(count, x[0]));
        check!([rate.ln()], |x| poisson_log_lpmf(count, x[0]));
    }

    #[test]
    fn binomial(successes in 0..40_u64, failures in 0..40_u64, p in 0.01..0.99_f64) {
        let trials = successes + failures;
        let expected = Binomial::new(p, trials).unwrap().ln_pmf(successes);
        assert_close(binomial_lpmf(successes, trials, p), expected, 1e-12);
        check!([p], |x| binomial_lpmf(successes, trials, x[0]));
    }

    #[test]
    fn bernoulli_logit(outcome: bool, logit in -6.0..6.0_f64) {
        let expected = Bernoulli::new((1.0 + (-logit).exp()).recip()).unwrap().ln_pmf(outcome.into());
        assert_close(bernoulli_logit_lpmf(outcome, logit), expected, 1e-12);
        check!([logit], |x| bernoulli_logit_lpmf(outcome, x[0]));
    }

    #[test]
    fn neg_binomial(count in 0..60_u64, mean in 0.1..60.0_f64, shape in 0.1..40.0_f64) {
        let expected = NegativeBinomial::new(shape, shape / (shape + mean)).unwrap().ln_pmf(count);
        assert_close(neg_binomial_lpmf(count, mean, shape), expected, 1e-11);
        check!([mean, shape], |x| neg_binomial_lpmf(count, x[0], x[1]));
    }

    #[test]
    fn log_sum(terms in vec(-5.0..5.0_f64, 1..20), shift in -1e4..1e4_f64) {
        let expected = terms.iter().map(|term| term.exp()).sum::<f64>().ln();
        assert_close(log_sum_exp(terms.iter().map(|term| term + shift)), expected + shift, 1e-13);
        check!(terms, |x| log_sum_exp(x));
        check!(terms, |x| log_sum_exp(x.iter().map(|term| term * x[0])));
    }
}

#[test]
fn certain_and_impossible_counts_are_exact() {
    let at = |point: f64, function: fn(Real) -> Real| {
        let (value, gradient) = Real::gradient(&[point], |x| function(x[0]));
        (value, gradient[0])
    };
    assert_eq!(at(0.0, |rate| poisson_lpmf(0, rate)), (0.0, -1.0));
    assert_eq!(at(-INFINITY, |log_rate| poisson_log_lpmf(0, log_rate)), (0.0, 0.0));
    assert_eq!(at(0.0, |mean| neg_binomial_lpmf(0, mean, 2.5)), (0.0, -1.0));
    assert_eq!(at(0.0, |p| binomial_lpmf(0, 7, p)), (0.0, -7.0));
    assert_eq!(at(1.0, |p| binomial_lpmf(70, 70, p)), (0.0, 70.0));
    assert_eq!(at(1e300, |logit| bernoulli_logit_lpmf(0, logit)), (-1e300, -1.0));
    assert_eq!(at(-800.0, |logit| bernoulli_logit_lpmf(1, logit)), (-800.0, 1.0));
    assert_eq!(at(INFINITY, |logit| bernoulli_logit_lpmf(1, logit)), (0.0, 0.0));
    assert_eq!(bernoulli_logit_lpmf(1, 100.0), -(-100_f64).exp());
    let impossible = [
        poisson_lpmf(1, 0.0),
        poisson_lpmf(1, INFINITY),
        poisson_log_lpmf(1, INFINITY),
        poisson_log_lpmf(1, -INFINITY),
        neg_binomial_lpmf(1, 0.0, 2.5),
        neg_binomial_lpmf(1, INFINITY, 2.5),
        binomial_lpmf(1, 7, 0.0),
        binomial_lpmf(6, 7, 1.0),
        binomial_lpmf(8, 7, 0.5),
        bernoulli_logit_lpmf(0, INFINITY),
        normal_lpdf(INFINITY, 0.0, 1.0),
        student_t_lpdf(INFINITY, 3.0, 0.0, 1.0),
    ];
    assert_eq!(impossible, [-INFINITY; 12]);
}

#[test]
fn impossible_parameters_give_nan() {
    for bad in [-1.0, 0.0, f64::NAN] {
        let found = [
            normal_lpdf(1.0, 0.0, bad),
            normal_lpdf_sum([1.0], [0.0], bad),
            student_t_lpdf(1.0, bad, 0.0, 1.0),
            student_t_lpdf(1.0, 3.0, 0.0, bad),
            neg_binomial_lpmf(0, 1.0, bad),
        ];
        assert!(found.iter().all(|value| value.is_nan()), "{bad}: {found:?}");
    }
    for bad in [-0.1, f64::NAN] {
        let found =
            [poisson_lpmf(0, bad), binomial_lpmf(0, 0, bad), neg_binomial_lpmf(0, bad, 1.0)];
        assert!(found.iter().all(|value| value.is_nan()), "{bad}: {found:?}");
    }
    for count in [-1.0, 0.5, INFINITY, f64::NAN] {
        let found = [
            poisson_lpmf(count, 1.0),
            poisson_log_lpmf(count, INFINITY),
            binomial_lpmf(count, 3, 0.5),
            binomial_lpmf(0, count, 0.5),
            bernoulli_logit_lpmf(count, 1.0),
            neg_binomial_lpmf(count, 1.0, 1.0),
        ];
        assert!(found.iter().all(|value| value.is_nan()), "{count}: {found:?}");
    }
    let found = [binomial_lpmf(3, 3, 1.1), bernoulli_logit_lpmf(2, 0.0), poisson_lpmf(-1, 1.0)];
    assert!(found.iter().all(|value| value.is_nan()) && bernoulli_logit_lpmf(1, f64::NAN).is_nan());
}

#[test]
fn limiting_cases_keep_their_digits() {
    for huge in [1e15, 1e300, INFINITY] {
        assert_close(student_t_lpdf(1.5, huge, 0.0, 2.0), normal_lpdf(1.5, 0.0, 2.0), 1e-13);
        assert_close(neg_binomial_lpmf(7, 3.0, huge), poisson_lpmf(7, 3.0), 1e-13);
    }
    assert_close(binomial_lpmf(7, 1e15, 3e-15), poisson_lpmf(7, 3.0), 1e-13);
    assert_close(student_t_lpdf(1e200, 1.0, 0.0, 1.0), -PI.ln() - 2.0 * 1e200_f64.ln(), 1e-14);
    // To first order in 1/shape, the difference from Poisson is ((count − mean)² − count) / 2 shape.
    let by_inverse = Real::gradient(&[1e-7], |x| neg_binomial_lpmf(7, 3.0, x[0].recip())).1[0];
    assert_close(by_inverse, 4.5, 1e-5);
}

#[test]
fn log_sum_exp_at_its_edges() {
    assert_eq!([log_sum_exp([0.0; 0]), log_sum_exp([-INFINITY; 3])], [-INFINITY; 2]);
    assert_eq!(log_sum_exp([INFINITY, 1.0, INFINITY]), INFINITY);
    assert_eq!(log_sum_exp([0.0, -100.0]), (-100_f64).exp());
    assert!(log_sum_exp([INFINITY, f64::NAN]).is_nan() && log_sum_exp([f64::NAN]).is_nan());
    let mixture = |x: &[Real]| log_sum_exp([poisson_lpmf(3, x[0]), x[1], x[1]]);
    assert_eq!(Real::gradient(&[0.0, 0.0], mixture), (LN_2, vec![0.0, 1.0]));
}
