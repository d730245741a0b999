use super::*;

/// Interleaved autoregressive chains, from arithmetic that any language repeats exactly.
fn autoregressive(chains: usize, length: usize, correlation: f64) -> Vec<f64> {
    let mut state = 1u64;
    let mut uniform = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 11) as f64 / (1u64 << 53) as f64 - 0.5
    };
    let mut last = vec![0.0; chains];
    let draw = |index: usize| {
        let x = &mut last[index % chains];
        *x = correlation * *x + (uniform() + uniform() + uniform());
        *x
    };
    (0..chains * length).map(draw).collect()
}

fn numbers(of: Convergence) -> [f64; 6] {
    [
        of.r_hat(),
        of.bulk_ess(),
        of.tail_ess(),
        of.mean_error(),
        of.standard_deviation_error(),
        of.standard_deviation(),
    ]
}

/// A name, the chains, their length and correlation, and a function of each value and its chain.
type Case = (&'static str, usize, usize, f64, fn(f64, f64) -> f64);

const CASES: [Case; 11] = [
    ("independent", 4, 500, 0.0, |x, _| x),
    ("autocorrelated", 4, 1000, 0.9, |x, _| x),
    ("slow", 4, 1500, 0.998, |x, _| x),
    ("antithetic", 4, 500, -0.4, |x, _| x),
    ("strongly antithetic", 2, 400, -0.95, |x, _| x),
    ("heavy-tailed", 4, 500, 0.5, |x, _| 1.0 / x),
    ("shifted", 4, 600, 0.3, |x, chain| x + 0.3 * chain),
    ("unequal widths", 4, 500, 0.3, |x, chain| x * (1.0 + chain)),
    ("tied", 4, 500, 0.6, |x, _| (2.0 * x).floor()),
    ("odd", 3, 333, 0.7, |x, _| x * x),
    ("short", 2, 11, 0.2, |x, _| x),
];

/// From ArviZ 0.23.4 for each case: `rhat`, `ess` (bulk, tail), `mcse` (mean, sd), and the sd.
const ARVIZ: [[f64; 6]; 11] = [
    [0.9988125056, 2149.220456, 2016.215347, 0.01081843318, 0.007167547522, 0.5014339219],
    [1.018613104, 230.5816242, 460.4162956, 0.07438590613, 0.03472772569, 1.123348372],
    [1.486487419, 7.459804163, 23.54247189, 2.255084539, 0.785104664, 6.091766329],
    [0.9988880006, 6602.059991, 1781.743434, 0.0067391425, 0.009432504993, 0.5475759595],
    [1.036256244, 2322.47199, 116.9630908, 0.02952831587, 0.1612099541, 1.423029556],
    [0.9992146977, 1683.311073, 1887.19953, 0.907842141, 8.144756381, 40.65872436],
    [1.228189712, 12.88149907, 123.4570098, 0.1734503755, 0.01139539932, 0.6204695828],
    [1.137858896, 1289.5657, 124.7164029, 0.03935924, 0.2381534667, 1.396704051],
    [1.001598789, 590.0981997, 984.900906, 0.05095102604, 0.02466504341, 1.23268437],
    [1.002998391, 540.5354837, 674.95499, 0.02664833825, 0.04045900959, 0.5894654516],
    [1.110497376, 16.31595175, 9.852216749, 0.1077479642, 0.05116440754, 0.3876083173],
];

#[test]
fn it_agrees_with_arviz() {
    for ((name, chains, length, correlation, shape), wanted) in CASES.into_iter().zip(ARVIZ) {
        let draws = autoregressive(chains, length, correlation).into_iter().enumerate();
        let draws = draws.map(|(index, x)| shape(x, (index % chains) as f64)).collect_vec();
        let found = numbers(Convergence::of(&draws, chains));
        let agrees = found.iter().zip(wanted).all(|(a, b)| (a / b - 1.0).abs() < 1e-8);
        assert!(agrees, "{name}: {found:?} is not {wanted:?}");
    }
}

#[test]
fn the_units_of_a_quantity_do_not_matter() {
    let draws = autoregressive(4, 200, 0.5);
    let plain = numbers(Convergence::of(&draws, 4));
    // Powers of two scale every number exactly.
    let scales = [2f64.powi(-600), 2f64.powi(600)];
    let points = draws.iter().flat_map(|x| scales.map(|scale| scale * x)).collect_vec();
    let estimator = ConvergenceEstimator::new(draws.len(), 4);
    for (column, scale) in scales.into_iter().enumerate() {
        let mut scaled = numbers(estimator.of_column(&points, column, 2));
        scaled[3..].iter_mut().for_each(|number| *number /= scale);
        assert_eq!(scaled, plain);
    }
}

#[test]
fn one_chain_is_judged_by_its_halves() {
    let mut draws = autoregressive(1, 2000, 0.0);
    assert!(Convergence::of(&draws, 1).r_hat < 1.01);
    draws[1000..].iter_mut().for_each(|x| *x += 1.0);
    assert!(Convergence::of(&draws, 1).r_hat > 1.3);
}

#[test]
fn frozen_chains_are_worth_one_draw_each() {
    let frozen = Convergence::of(&[0.1, 0.7, 0.3, 0.2].repeat(20_000), 4);
    assert_eq!(frozen.r_hat, f64::INFINITY);
    assert!((frozen.bulk_ess - 4.0).abs() < 0.01 && (frozen.tail_ess - 4.0).abs() < 0.01);
}

#[test]
fn a_constant_has_no_r_hat_and_no_error() {
    let constant = numbers(Convergence::of(&[0.1; 400], 4));
    assert!(constant[0].is_nan());
    assert_eq!(constant[1..], [400.0, 400.0, 0.0, 0.0, 0.0]);
}

#[test]
fn short_or_undefined_chains_give_nan() {
    let is_unknown =
        |draws: &[f64], chains| numbers(Convergence::of(draws, chains)).iter().all(|x| x.is_nan());
    let mut draws = autoregressive(4, 50, 0.0);
    assert!((0..40).all(|count| is_unknown(&draws[..count], 4)) && is_unknown(&draws, 0));
    assert!(!is_unknown(&draws[..43], 4));
    for bad in [f64::NAN, f64::INFINITY] {
        draws[7] = bad;
        assert!(is_unknown(&draws, 4));
    }
}
