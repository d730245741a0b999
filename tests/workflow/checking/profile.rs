//! Profile-likelihood intervals.

use std::f64::consts::TAU;

use IntervalEnd::{Closed, Forbidden, Open, PriorLimit};
use autofit::statrs::distribution::{ContinuousCDF, FisherSnedecor};
use autofit::{IntervalEnd, ProfileInterval, ProfileLikelihood};

use super::*;
use crate::{Point, assert_fails, assert_near, at, nested};

#[track_caller]
fn assert_interval(found: ProfileInterval, (lower, upper): (f64, f64), share_of_width: f64) {
    assert_near(found.lower(), lower, share_of_width * (upper - lower));
    assert_near(found.upper(), upper, share_of_width * (upper - lower));
}

fn profile_of(model: &Model<Point>, analysis: impl Fn(&Point) -> f64 + Sync) -> ProfileLikelihood {
    optimiser()
        .start_at([("x", 0.1)])
        .fit(model, &analysis)
        .unwrap()
        .profile_likelihood(&analysis)
        .unwrap()
}

#[test]
fn a_line_has_the_closed_form_whatever_its_priors_and_search() {
    let data = line_data(10, 1);
    let (analysis, exact) =
        (CurveFit::new(&data).unwrap(), Exact::new(&data.x, &data.y, f64::INFINITY));
    let mut model = Model::<Line>::new();
    model.set("slope", Prior::gaussian(0.0, 0.3)).unwrap();
    for result in [optimiser().fit(&model, &analysis), nested(300).fit(&model, &analysis)] {
        let profile = result.unwrap().profile_likelihood(&analysis).unwrap();
        assert_eq!(profile.warnings(), []);
        for (i, path) in ["intercept", "slope"].into_iter().enumerate() {
            for sigma in [0.3, 1.0, 1.96, 2.0, 3.0] {
                let (found, half) = (
                    profile.interval(path, sigma).unwrap(),
                    sigma * exact.covariance[[i, i]].sqrt(),
                );
                assert_interval(found, (exact.mean[i] - half, exact.mean[i] + half), 1e-5);
                assert_eq!(found.ends(), (Closed, Closed));
            }
        }
    }
}

#[test]
fn extreme_scales_and_correlations_are_followed() {
    // The correlation is 1 − 4e-12.
    let near = line_data(10, 1);
    let analysis = CurveFit::new(&dataset((&near.x + 1e6) * 1e9, near.y.clone(), 1.0)).unwrap();
    let mut model = Model::<Line>::new();
    model.set("intercept", Prior::uniform(-1e7, 1e7)).unwrap();
    model.set("slope", Prior::uniform(-1e-8, 1e-8)).unwrap();
    let profile =
        optimiser().fit(&model, &analysis).unwrap().profile_likelihood(&analysis).unwrap();
    let exact = Exact::new(&near.x, &near.y, f64::INFINITY);
    let (slope, half) = (1e-9 * exact.mean[1], 3e-9 * exact.covariance[[1, 1]].sqrt());
    assert_interval(profile.interval("slope", 3.0).unwrap(), (slope - half, slope + half), 1e-4);
}

#[test]
fn a_curved_model_agrees_with_lmfit() {
    let (case, analysis, result) = decay();
    let profile = result.profile_likelihood(&analysis).unwrap();
    // By default lmfit takes the noise from the residuals, in an F-test.
    let f_ratio = FisherSnedecor::new(1.0, 9.0).unwrap().inverse_cdf(0.682689492);
    let f_sigma = (number(&case["chi_squared"]) * f_ratio / 9.0).sqrt();
    for path in ["a", "tau", "c"] {
        let ends = numbers(&case["by_chi_squared"][path]);
        for sigma in 1..=3 {
            let found = profile.interval(path, sigma as f64).unwrap();
            assert_interval(found, (ends[3 - sigma], ends[3 + sigma]), 1e-5);
        }
        let ends = numbers(&case["by_f_test"][path]);
        assert_interval(profile.interval(path, f_sigma).unwrap(), (ends[0], ends[2]), 2e-3);
    }
    let curve = profile.curve("tau").unwrap();
    assert!(curve.is_sorted() && curve[0].1 >= 9.0 && curve[curve.len() - 1].1 >= 9.0);
    profile.plot().to_png().unwrap();
}

#[test]
fn limits_of_the_priors_are_respected_and_reported() {
    let mut model = Model::<Point>::new();
    model.set("y", Prior::uniform(-0.5, 10.0)).unwrap();
    let profile = profile_of(&model, |p| -0.5 * (p.y.powi(2) + (p.x - p.y).powi(2)));
    let y = profile.interval("y", 1.0).unwrap();
    assert_eq!((y.lower(), y.ends()), (-0.5, (PriorLimit, Closed)));
    assert_eq!(y.to_string(), "-0.5 (prior's limit) to 1.0");
    // Below x = −1, y stays at −½.
    let lowest = -0.5 - 3.75f64.sqrt();
    assert_interval(profile.interval("x", 2.0).unwrap(), (lowest, 8f64.sqrt()), 1e-5);
    assert_warns(&profile.warnings(), WarningKind::PriorEdge, "no lower 1σ limit on `y`");
    assert_warns(&profile.warnings(), WarningKind::PriorEdge, "`y` is held by a limit");
}

#[test]
fn assertions_and_ties_are_respected() {
    let mut model = Model::<Point>::new();
    model.add_assertion(param("x").lt(param("y") + 0.5)).unwrap();
    model.add_assertion(param("x").gt(-1.5)).unwrap();
    let x = profile_of(&model, at(0.0, 0.0, 1.0)).interval("x", 2.0).unwrap();
    // Above x = ½, y has to follow: x² + (x − ½)² = 4.
    assert_interval(x, (-1.5, 0.25 + 7.75f64.sqrt() / 2.0), 2e-4);
    assert_eq!(x.ends(), (Forbidden, Closed));

    let (mut tied, analysis) = (Model::<Point>::new(), at(0.0, 0.0, 1.0));
    tied.set("y", param("x") * 2.0).unwrap();
    let result = optimiser().fit(&tied, &analysis).unwrap();
    let profile = result.profile_likelihood(&analysis).unwrap();
    assert_interval(profile.interval("x", 1.0).unwrap(), (-0.2f64.sqrt(), 0.2f64.sqrt()), 1e-5);
    assert_fails(result.profile_likelihood_of(&analysis, ["y"]), "fixed or tied");
    assert_fails(result.profile_likelihood_of(&analysis, ["z"]), "`z`");
    assert_fails(result.profile_likelihood(&at(5.0, 0.0, 1.0)), "the analysis that made it");
    assert_fails(profile.interval("y", 1.0), "was not profiled");
    assert_fails(profile.interval("x", 3.5), "at most 3");
}

#[test]
fn an_interval_that_does_not_close_says_so() {
    let mut model = Model::<Point>::new();
    model.set("x", Prior::gaussian(0.0, 3.0)).unwrap();
    model.set("y", Prior::uniform(0.0, TAU).periodic()).unwrap();
    let profile =
        profile_of(&model, |p| -1.5 * (1.0 - (-p.x).exp()).powi(2) + 0.8 * (p.y - 0.2).cos());
    assert_eq!(profile.interval("x", 1.0).unwrap().ends(), (Closed, Closed));
    let x = profile.interval("x", 2.0).unwrap();
    assert_eq!((x.upper(), x.ends()), (f64::INFINITY, (Closed, Open)));
    assert_warns(&profile.warnings(), WarningKind::PriorEdge, "no upper 2σ limit on `x`");

    let (angle, half) = (profile.interval("y", 1.0).unwrap(), 0.375f64.acos());
    assert_interval(angle, (0.2 - half, 0.2 + half), 1e-4);
    assert_eq!(profile.interval("y", 2.0).unwrap().ends(), (Open, Open));
}

#[test]
fn a_better_maximum_is_reported_and_used() {
    // The fit finds the wide peak at 0. A higher, narrow one is 2.6σ away.
    let peaks = |p: &Point| at(0.0, 0.0, 1.0)(p).max(at(2.6, 0.0, 0.2)(p) - 2.0);
    let search = optimiser().start_at([("x", 0.0)]).draws(20);
    let result = search.fit(&Model::<Point>::new(), &peaks).unwrap();
    let profile = result.profile_likelihood(&peaks).unwrap();
    assert_warns(&profile.warnings(), WarningKind::UnreliableMaximum, "better maximum");
    assert_warns(&profile.warnings(), WarningKind::SeveralModes, "2σ interval spans");
    assert_near(profile.best_fit()[0].1, 2.6, 1e-3);
    assert_interval(profile.interval("x", 1.0).unwrap(), (2.4, 2.8), 1e-4);
    assert!(profile.interval("x", 2.0).unwrap().lower() < 0.0);
}

#[test]
fn a_distant_peak_among_the_samples_is_reported() {
    let mirror = |p: &Point| at(5.0, 0.0, 0.5)(&Point { x: p.x.abs(), y: p.y });
    let result = nested(200).fit(&Model::<Point>::new(), &mirror).unwrap();
    let profile = result.profile_likelihood_of(&mirror, ["x"]).unwrap();
    assert_warns(&profile.warnings(), WarningKind::SeveralModes, "1σ interval of `x` leaves out");
}
