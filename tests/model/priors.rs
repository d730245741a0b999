use autofit::prelude::*;
use autofit::statrs::distribution::*;
use proptest::prelude::*;

use crate::{Peak, assert_change_refused, assert_refused, seeded};

const INF: f64 = f64::INFINITY;

/// A distribution of statrs as a prior, beside its own cumulative distribution and log density.
type Pair = (Prior, Box<dyn Fn(f64) -> (f64, f64)>);

fn pair<D>(distribution: Result<D, impl std::fmt::Debug>) -> Pair
where
    D: Continuous<f64, f64> + ContinuousCDF<f64, f64> + Clone + Into<Prior> + 'static,
{
    let source = distribution.unwrap();
    (source.clone().into(), Box::new(move |x| (source.cdf(x), source.ln_pdf(x))))
}

fn statrs_pairs() -> Vec<Pair> {
    vec![
        pair(Beta::new(2.0, 5.0)),
        pair(Beta::new(0.5, 0.5)),
        pair(Cauchy::new(1.0, 2.0)),
        pair(Chi::new(1)),
        pair(Chi::new(3)),
        pair(ChiSquared::new(4.0)),
        pair(Erlang::new(3, 2.0)),
        pair(Exp::new(0.5)),
        pair(FisherSnedecor::new(5.0, 7.0)),
        pair(Gamma::new(0.7, 3.0)),
        pair(Gamma::new(900.0, 1e-6)),
        pair(Gumbel::new(1.0, 2.0)),
        pair(InverseGamma::new(3.0, 2.0)),
        pair(Laplace::new(-1.0, 0.5)),
        pair(Levy::new(1.0, 2.0)),
        pair(LogNormal::new(0.5, 1.5)),
        pair(Normal::new(3.0, 0.1)),
        pair(Pareto::new(2.0, 1.35)),
        pair(StudentsT::new(1.0, 2.0, 3.0)),
        pair(Triangular::new(-1.0, 3.0, 0.5)),
        pair(Uniform::new(-1.0, 3.0)),
        pair(Weibull::new(1.5, 2.0)),
    ]
}

/// Priors of every family, some with limits between two of their own quantiles.
pub fn any_prior() -> impl Strategy<Value = Prior> {
    let scale = || (-12.0..12.0).prop_map(|power| 10f64.powf(power));
    let others: Vec<_> = statrs_pairs().into_iter().map(|(prior, _)| prior).collect();
    let whole = prop_oneof![
        (-9.0..9.0, scale()).prop_map(|(at, s): (f64, f64)| Prior::uniform(at * s, (at + 1.0) * s)),
        (scale(), 0.1..30.0)
            .prop_map(|(s, span): (f64, f64)| Prior::log_uniform(s, s * span.exp())),
        (-9.0..9.0, scale()).prop_map(|(at, s): (f64, f64)| Prior::gaussian(at * s, s)),
        (-20.0..20.0, 0.1..3.0).prop_map(|(mean, sigma)| Prior::log_gaussian(mean, sigma)),
        (-60.0..60.0).prop_map(|z| Prior::gaussian(0.0, 1.0).with_limits(z, INF)),
        (-60.0..60.0).prop_map(|z: f64| Prior::gaussian(0.0, 1.0).with_limits(z - 1.0, z)),
        prop::sample::select(others),
    ];
    (whole, prop::option::of((0.0..0.45, 0.55..1.0))).prop_map(|(prior, cut)| match cut {
        Some((low, high)) => prior.with_limits(prior.value_at(low), prior.value_at(high)),
        None => prior,
    })
}

proptest! {
    #![proptest_config(seeded(1500))]

    /// The transform's slope is one over the density, so the density is normalised too.
    #[test]
    fn the_transform_agrees_with_the_density(prior in any_prior(), unit in 0.001..0.999f64) {
        let step = 1e-4 * unit.min(1.0 - unit);
        let slope = (prior.value_at(unit + step) - prior.value_at(unit - step)) / (2.0 * step);
        let value = prior.value_at(unit);
        prop_assert!((slope.ln() + prior.log_density(value)).abs() < 1e-4);
        prop_assert!((prior.unit_of(value) - unit).abs() < 1e-10);
    }

    #[test]
    fn a_model_applies_each_prior_to_its_own_coordinate(
        pairs in prop::collection::vec((any_prior(), 0.0..=1.0f64), 1..4),
    ) {
        let mut model = Model::array(pairs.len(), Prior::uniform(0.0, 1.0)).unwrap();
        for (index, (prior, _)) in pairs.iter().enumerate() {
            model.set(index.to_string(), prior.clone()).unwrap();
        }
        let (units, values): (Vec<_>, Vec<_>) =
            pairs.iter().map(|(prior, unit)| (*unit, prior.value_at(*unit))).unzip();
        prop_assert_eq!(model.vector_from_unit_vector(&units).unwrap(), values);
    }

    #[test]
    fn values_stay_finite_and_inside(prior in any_prior(), power in -320.0..0.0f64) {
        let (lower, upper) = prior.limits();
        let small = 10f64.powf(power);
        for unit in [0.0, small, 1.0 - small, 1f64.next_down(), 1.0] {
            let value = prior.value_at(unit);
            prop_assert!(value.is_finite() && (lower..=upper).contains(&value), "{unit}: {value}");
            prop_assert!(prior.log_density(value) < INF, "{unit}: {value}");
        }
        for outside in [lower.next_down(), upper.next_up(), f64::NAN] {
            prop_assert_eq!(prior.log_density(outside), -INF);
        }
    }
}

#[test]
fn gaussian_quantiles_are_exact_far_out_in_the_tails() {
    // Limits, unit value, quantile and log density of a standard normal, from 60-digit arithmetic.
    let known = [
        (-INF, INF, 1e-300, -37.0470962993612, -687.1626106402758),
        (-INF, INF, 1e-09, -5.9978070150076865, -18.905783027842382),
        (-INF, INF, 0.3, -0.5244005127080408, -1.0564364820689007),
        (-INF, INF, 0.9999999999999999, 8.209536151601387, -34.617180445429725),
        (8.0, 9.0, 0.5, 8.084888899018166, 1.4119658054988857),
        (-9.0, -8.0, 1e-06, -8.999396586071999, -6.399889396469696),
        (30.0, INF, 0.5, 30.02307046782731, 2.709925265076316),
        (30.0, INF, 0.9999999999999999, 31.19928480317169, -33.29538069157142),
        (-INF, -30.0, 1e-200, -42.66533460946945, -456.76308324585705),
        (100.0, 101.0, 0.9, 100.0230208997558, 2.302915204506988),
        (0.0, INF, 1e-20, 1.2533141373155002e-20, -0.22579135264472744),
        (-1e-12, 3e-12, 0.5, 1e-12, 26.244726754808656),
    ];
    for (lower, upper, unit, value, log_density) in known {
        let prior = Prior::gaussian(0.0, 1.0).with_limits(lower, upper);
        assert!((prior.value_at(unit) / value - 1.0).abs() < 1e-14, "{prior} at {unit}");
        assert!((prior.log_density(value) - log_density).abs() < 1e-11, "{prior} at {unit}");
        assert!((prior.unit_of(value) / unit - 1.0).abs() < 1e-7, "{prior} at {unit}");
    }
}

#[test]
fn a_prior_from_statrs_is_that_distribution() {
    for (prior, source) in statrs_pairs() {
        for unit in [1e-4, 0.03, 0.4, 0.5, 0.77, 0.999] {
            let value = prior.value_at(unit);
            let (below, log_density) = source(value);
            assert!((below - unit).abs() < 1e-9, "{prior} at {unit}: {below}");
            assert!((log_density - prior.log_density(value)).abs() < 1e-9, "{prior} at {unit}");
        }
    }
}

#[test]
fn priors_from_statrs_keep_their_tails() {
    let close = |found: f64, exact: f64| assert!((found / exact - 1.0).abs() < 1e-12, "{found}");
    let exponential = Prior::from(Exp::new(2.0).unwrap());
    close(exponential.value_at(1e-100), 0.5e-100);
    close(exponential.with_limits(100.0, INF).value_at(0.5), 100.0 + 0.5 * 2f64.ln());
    let cauchy = Prior::from(Cauchy::new(0.0, 1.0).unwrap());
    close(cauchy.value_at(1e-30), -1e30 / std::f64::consts::PI);
    close(cauchy.with_limits(1e20, INF).value_at(0.5), 2e20);
    close(Prior::from(Beta::new(2.0, 1.0).unwrap()).value_at(1e-100), 1e-50);
}

#[test]
fn limits_only_narrow() {
    assert_eq!(Prior::uniform(0.0, 1.0).with_limits(0.5, 7.0), Prior::uniform(0.5, 1.0));
    let twice = Prior::gaussian(0.0, 1.0).with_limits(-1.0, 2.0).with_limits(-5.0, 1.0);
    assert_eq!(twice.limits(), (-1.0, 1.0));
    assert_eq!(Prior::log_gaussian(0.0, 1.0).with_limits(-3.0, 2.0).limits(), (0.0, 2.0));
}

#[test]
fn an_arc_of_a_circle_is_not_periodic() {
    let circle = Prior::uniform(0.0, 360.0).periodic();
    assert_eq!(circle.with_limits(10.0, 20.0), Prior::uniform(10.0, 20.0));
    assert_eq!(circle.with_limits(0.0, INF), circle);
}

#[test]
fn an_impossible_prior_is_an_error_that_names_the_path() {
    let normal = Prior::gaussian(0.0, 1.0);
    let impossible = [
        (Prior::uniform(2.0, 1.0), "below the upper"),
        (Prior::uniform(1.0, 1.0), "below the upper"),
        (Prior::uniform(f64::NAN, 1.0), "finite"),
        (Prior::uniform(0.0, INF), "finite"),
        (Prior::uniform(f64::MIN, f64::MAX), "overflows"),
        (Prior::log_uniform(0.0, 1.0), "above 0"),
        (Prior::log_uniform(-2.0, 2.0), "not logarithms"),
        (Prior::log_uniform(2.0, 1.0), "below the upper"),
        (Prior::gaussian(0.0, 0.0), "above 0"),
        (Prior::gaussian(0.0, -1.0).with_limits(0.0, 1.0), "above 0"),
        (Prior::gaussian(f64::NAN, 1.0), "finite"),
        (Prior::gaussian(1e20, 1e-20), "too narrow"),
        (Prior::log_gaussian(1000.0, 1.0), "overflow"),
        (Prior::log_gaussian(0.0, 1.0).with_limits(-2.0, 0.0), "overlap"),
        (normal.with_limits(1.0, -1.0), "in order"),
        (normal.with_limits(1.0, 1.0), "in order"),
        (normal.with_limits(f64::NAN, 1.0), "in order"),
        (normal.with_limits(3.0, 3.0 + 1e-12), "flat"),
        (normal.periodic(), "finite limits"),
        (Prior::uniform(0.0, 1.0).with_limits(2.0, 3.0), "overlap"),
        (Gamma::new(0.001, 0.001).unwrap().into(), "give it limits"),
        (Gamma::new(1e18, 1.0).unwrap().into(), "use a Gaussian"),
        (Prior::from(Exp::new(1.0).unwrap()).with_limits(1e4, INF), "no weight"),
    ];
    for (prior, reason) in impossible {
        assert!(prior.value_at(0.5).is_nan(), "{prior}");
        let set = |model: &mut Model<Peak>| model.set("sigma", prior);
        assert_change_refused(&Model::new(), set, &["`sigma`", reason]);
    }
}

#[test]
fn attributes_take_any_prior_and_are_checked_too() {
    #[derive(Component, Clone)]
    struct Orbit {
        #[prior(uniform(0.0, 360.0).periodic())]
        phase: f64,
        #[prior(from(Beta::new(0.867, 3.03).unwrap()).with_limits(0.0, 0.9))]
        eccentricity: f64,
        #[prior(uniform(5.0, 1.0))]
        period: f64,
    }
    let mut model = Model::<Orbit>::new();
    assert_refused(model.check(), &["`period`", "uniform(5, 1)"]);
    model.set("period", 3.0).unwrap();
    assert_eq!(model.get("phase").unwrap().to_string(), "uniform(0, 360), periodic");
    assert_eq!(
        model.get("eccentricity").unwrap().to_string(),
        "beta(a 0.867, b 3.03) from 0 to 0.9"
    );
    assert_eq!(model.instance_from_prior_medians().unwrap().phase, 180.0);
}

#[test]
fn attributes_take_integer_literals() {
    #[derive(Component, Clone)]
    struct Whole {
        #[prior(uniform(-2, 10_000_000_000))]
        wide: f64,
        #[prior(gaussian(0, 1).with_limits(-3, 3))]
        cut: f64,
        #[fixed(-1)]
        fixed: f64,
    }
    let Whole { wide, cut, fixed } = Model::<Whole>::new().instance_from_prior_medians().unwrap();
    assert_eq!((wide, fixed), (4_999_999_999.0, -1.0));
    assert!(cut.abs() < 1e-12);
}
