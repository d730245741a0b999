//! The density, the unit-cube transform and the unbounded coordinates must describe one prior.

use itertools::izip;
use ndarray::array;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::math::Real;
use crate::model::{Assignment, DependentPrior, Model, Plan, Prior, param};

/// Three parameters with this prior. It may use `m`, the positive `s` and `k`, and the tie `t`.
fn plan_of(prior: DependentPrior) -> Plan {
    let mut model = Model::<[f64; 3]>::new();
    model.add_parameter("s", Prior::uniform(0.7, 2.0)).unwrap();
    model.add_parameter("k", Prior::gamma(9.0, 3.0)).unwrap();
    model.add_parameter("m", DependentPrior::gaussian(1.0, param("s")).non_centred()).unwrap();
    model.add_parameter("t", param("m") * 0.5 + param("k")).unwrap();
    model.set("", prior).unwrap();
    model.plan().unwrap()
}

fn plans() -> Vec<Plan> {
    let (s, k, t) = (&param("s"), &param("k"), &param("t"));
    let scalable = [
        DependentPrior::gaussian(t, s),
        DependentPrior::log_gaussian(param("m"), s * 0.3),
        DependentPrior::student_t(k, t, s),
        DependentPrior::student_t(k * 1e7, t, s),
        DependentPrior::cauchy(t, s),
        DependentPrior::half_normal(s),
        DependentPrior::half_cauchy(s),
        DependentPrior::exponential(s),
        DependentPrior::gamma(k, s),
        DependentPrior::inverse_gamma(k, s),
    ];
    let covariance = array![[4.0, 1.0, -1.0], [1.0, 2.0, 0.5], [-1.0, 0.5, 1.0]];
    let others = [
        DependentPrior::beta(k, s),
        DependentPrior::ordered(Prior::gaussian(1.0, 2.0)),
        DependentPrior::ordered(Prior::uniform(-1.0, 2.0)),
        DependentPrior::ordered(Prior::log_uniform(0.1, 30.0)),
        DependentPrior::ordered(Prior::log_gaussian(0.0, 1.0)),
        DependentPrior::ordered(Prior::gamma(2.0, 1.0)),
        DependentPrior::ordered(Prior::gaussian(0.0, 1.0).with_limits(f64::NEG_INFINITY, 1.0)),
        DependentPrior::dirichlet([0.8, 2.0, 3.0]),
        DependentPrior::multivariate_normal([1.0, -2.0, 0.0], &covariance),
    ];
    let non_centred = scalable.clone().map(DependentPrior::non_centred);
    scalable.into_iter().chain(non_centred).chain(others).map(plan_of).collect()
}

/// The derivative of each output by each input, as `[input][output]`.
fn differences(point: &[f64], function: &dyn Fn(&[f64]) -> Vec<f64>) -> Vec<Vec<f64>> {
    let by_axis = |axis: usize| {
        let step = 1e-6 * point[axis].abs().max(0.01);
        let [low, high] = [-step, step].map(|by| {
            let mut moved = point.to_vec();
            moved[axis] += by;
            function(&moved)
        });
        izip!(low, high).map(|(low, high)| (high - low) / (2.0 * step)).collect()
    };
    (0..point.len()).map(by_axis).collect()
}

/// Each map here is triangular in some order, so its determinant is the product of its diagonal.
fn log_jacobian(point: &[f64], function: &dyn Fn(&[f64]) -> Vec<f64>) -> f64 {
    differences(point, function).iter().enumerate().map(|(axis, row)| row[axis].abs().ln()).sum()
}

fn transformed(plan: &Plan, unit: &[f64]) -> Vec<f64> {
    let mut free = vec![0.0; plan.dim()];
    plan.transform(unit, &mut free);
    free
}

#[track_caller]
fn assert_close(found: &[f64], wanted: &[f64], tolerance: f64) {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs().max(1.0);
    assert!(izip!(found, wanted).all(is_close), "{found:?} is not {wanted:?}");
}

thread_local!(static PLANS: Vec<Plan> = plans());

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 20,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_transform_has_an_inverse_and_gives_the_density(unit in prop::collection::vec(0.05..0.95f64, 6)) {
        for plan in PLANS.with(Vec::clone) {
            let unit = &unit[..plan.dim()];
            let free = transformed(&plan, unit);
            prop_assert!(plan.allows(&free));
            assert_close(&plan.unit_of(&free), unit, 1e-8);
            let log_volume = log_jacobian(unit, &|unit| transformed(&plan, unit));
            assert_close(&[plan.log_prior(&free)], &[-log_volume], 1e-3);

            let mut gradient = vec![0.0; plan.dim()];
            plan.log_prior_gradient(&free, &mut gradient);
            assert_close(&gradient, &differences(&free, &|x| vec![plan.log_prior(x)]).concat(), 1e-4);
        }
    }

    #[test]
    fn the_coordinates_give_the_same_density(unit in prop::collection::vec(0.05..0.95f64, 6)) {
        for plan in PLANS.with(Vec::clone) {
            let free = transformed(&plan, &unit);
            let mut position = free.clone();
            plan.unconstrain_dependent(super::Centring::AsStated, &mut position);
            // The values, and then the log density.
            let constrained = |position: &[f64]| {
                let mut free = position.to_vec();
                let log_density = plan.constrain_dependent(super::Centring::AsStated, &mut free);
                [free, vec![log_density]].concat()
            };
            let found = constrained(&position);
            assert_close(&found, &free, 1e-10);
            let independent = (0..plan.dim()).filter(|index| !plan.is_dependent(*index));
            let own: f64 = independent.map(|at| plan.priors()[at].log_density(free[at])).sum();
            let wanted = plan.log_prior(&free) - own + log_jacobian(&position, &constrained);
            assert_close(&found[plan.dim()..], &[wanted], 1e-5);

            let (_, gradient) = Real::gradient(&position, |position| {
                let mut free = position.to_vec();
                plan.constrain_dependent(super::Centring::AsStated, &mut free) + free.iter().sum::<Real>()
            });
            let total = |position: &[f64]| vec![constrained(position).iter().sum()];
            assert_close(&gradient, &differences(&position, &total).concat(), 1e-4);
        }
    }

    #[test]
    fn each_slope_is_the_derivative_of_its_log_density(unit in 0.01..0.99f64) {
        use statrs::distribution::*;
        let priors = [
            Prior::beta(0.6, 3.0),
            Prior::cauchy(1.0, 2.0),
            Prior::half_cauchy(2.0),
            Prior::half_normal(2.0),
            Prior::student_t(3.0, 1.0, 2.0),
            Prior::exponential(0.3),
            Prior::gamma(2.5, 3.0),
            Prior::inverse_gamma(2.5, 3.0),
            Prior::tabulated([0.0, 1.0, 4.0], [1.0, 3.0, 0.0]),
            Chi::new(3).unwrap().into(),
            ChiSquared::new(5.0).unwrap().into(),
            FisherSnedecor::new(5.0, 7.0).unwrap().into(),
            Gumbel::new(1.0, 2.0).unwrap().into(),
            Laplace::new(1.0, 2.0).unwrap().into(),
            Levy::new(1.0, 2.0).unwrap().into(),
            Pareto::new(2.0, 1.5).unwrap().into(),
            Triangular::new(-1.0, 3.0, 0.5).unwrap().into(),
            Weibull::new(1.5, 2.0).unwrap().into(),
        ];
        for prior in priors {
            let value = prior.value_at(unit);
            let wanted = differences(&[value], &|x| vec![prior.log_density(x[0])]).concat();
            assert_close(&[prior.log_density_slope(value)], &wanted, 1e-5);
        }
    }
}

#[test]
fn the_corners_of_the_cube_and_far_coordinates_give_no_nan() {
    for plan in plans() {
        for end in [0.0, 1.0] {
            let mut unit = vec![0.5; plan.dim()];
            unit[..2].fill(end);
            let free = transformed(&plan, &unit);
            assert!(free.iter().all(|value| value.is_finite()) && plan.allows(&free), "{free:?}");
            assert!(plan.unit_of(&free).iter().all(|unit| (0.0..=1.0).contains(unit)), "{free:?}");
        }
        for far in [-1e3, 1e3] {
            let mut position = plan.medians();
            position[0] = far;
            assert!(
                plan.constrain_dependent(super::Centring::AsStated, &mut position) < -10.0,
                "{position:?}"
            );
        }
    }
}

#[test]
fn shapes_too_large_for_exact_quantiles_still_agree_with_the_density() {
    let (s, k) = (&param("s"), &param("k"));
    let priors = [
        DependentPrior::gamma(k * 1e5, s),
        DependentPrior::inverse_gamma(k * 1e5, s),
        DependentPrior::beta(k * 1e5, s * 1e6),
        DependentPrior::beta(k, s * 1e6),
    ];
    for plan in priors.map(plan_of) {
        let unit = [0.1, 0.5, 0.8, 0.4, 0.4, 0.4];
        let log_volume = log_jacobian(&unit, &|unit| transformed(&plan, unit));
        // The skewness at the largest exact shape is 0.01, for each of three parameters.
        assert!((plan.log_prior(&transformed(&plan, &unit)) + log_volume).abs() < 0.03);
    }
}

#[test]
fn only_an_argument_that_may_be_impossible_can_forbid_a_point() {
    let with_sigma = |sigma| plan_of(DependentPrior::gaussian(param("t"), sigma));
    assert!(!with_sigma(param("s") * param("k") + 1.0).has_assertions());
    let plan = with_sigma(param("m"));
    let mut free = [0.0, 0.0, 0.0, 1.0, 1.0, -1.0];
    assert!(plan.has_assertions() && !plan.allows(&free));
    assert_eq!(plan.log_prior(&free), f64::NEG_INFINITY);
    free[5] = -3.0;
    assert_eq!(plan.constrain_dependent(super::Centring::AsStated, &mut free), f64::NEG_INFINITY);
}

#[test]
fn a_prior_is_centred_only_if_non_centring_would_change_something() {
    let gaussian = DependentPrior::gaussian(0.0, param("s"));
    assert!(plan_of(gaussian.clone()).is_centred(0));
    assert!(!plan_of(gaussian.clone()).is_centred(3));
    assert!(!plan_of(gaussian.non_centred()).is_centred(0));
    assert!(!plan_of(DependentPrior::gamma(param("k"), 1.0)).is_centred(0));
    assert!(!plan_of(DependentPrior::beta(param("k"), 1.0)).is_centred(0));
}

#[test]
fn the_identity_tells_the_new_priors_apart() {
    let gaussian = |sigma: f64| DependentPrior::gaussian(param("m"), sigma);
    let assignments: [Assignment; 9] = [
        Prior::integer(0.0, 1.0).into(),
        Prior::uniform(0.0, 1.0).into(),
        Prior::tabulated([0.0, 1.0], [1.0, 2.0]).into(),
        Prior::tabulated([0.0, 1.0], [1.0, 3.0]).into(),
        gaussian(1.0).into(),
        gaussian(2.0).into(),
        gaussian(2.0).non_centred().into(),
        DependentPrior::ordered(Prior::uniform(0.0, 1.0)).into(),
        DependentPrior::dirichlet([1.0, 1.0]).into(),
    ];
    let identity = |assignment| {
        let mut model = Model::<[f64; 2]>::new();
        model.add_parameter("m", 1.0).and_then(|()| model.set("", assignment)).unwrap();
        model.identity()
    };
    assert_eq!(std::collections::HashSet::from(assignments.map(identity)).len(), 9);
}
