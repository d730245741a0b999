mod rates;

use std::f64::consts::TAU;

use autofit::prelude::*;
use autofit::{Interpolation, Warning, WarningKind};

use crate::{Point, assert_fails, assert_near, at, nested};

fn search() -> Lbfgs {
    Lbfgs::new().seed(1).quiet()
}

/// Fits of a model to noiseless measurements of x and y, each good to 0.1.
fn measured(
    model: &Model<Point>,
    times: &[f64],
    truth: impl Fn(f64) -> (f64, f64),
) -> Vec<(f64, FitResult<Point>)> {
    let fit = |t: &f64| (*t, search().fit(model, &at(truth(*t).0, truth(*t).1, 0.1)).unwrap());
    times.iter().map(fit).collect()
}

fn series_of(fits: Vec<(f64, FitResult<Point>)>) -> FitSeries<Point> {
    FitSeries::new("t", fits).unwrap().quiet()
}

fn series(times: &[f64], truth: impl Fn(f64) -> (f64, f64)) -> FitSeries<Point> {
    series_of(measured(&Model::new(), times, truth))
}

#[track_caller]
fn assert_warns(warnings: Vec<Warning>, wanted: &str) {
    assert!(warnings.iter().any(|warning| warning.to_string().contains(wanted)), "{warnings:?}");
}

#[test]
fn each_method_is_exact_for_its_own_polynomials() {
    let times = [9.0, 0.0, 0.4, 2.0, 2.5, 5.0, 8.0, 10.0];
    let cubic = |t: f64| 0.02 * (t - 1.0) * (t - 5.0) * (t - 9.5);
    for count in [4, 5, 8] {
        // Julian dates, whose powers would lose every digit.
        let dates: Vec<_> = times[..count].iter().map(|t| t + 2_459_000.0).collect();
        let fits =
            series(&dates, |date| (1.0 - 0.5 * (date - 2_459_000.0), cubic(date - 2_459_000.0)));
        for t in [0.0, 0.1, 1.3, 2.2, 4.0, 8.7, 9.0] {
            let value = |curve: autofit::Result<Interpolation<Point>>| {
                curve.unwrap().at(t + 2_459_000.0).unwrap().instance()
            };
            assert_near(value(fits.linear()).x, 1.0 - 0.5 * t, 1e-4);
            assert_near(value(fits.spline()).y, cubic(t), 1e-3);
            assert_near(value(fits.trend(3)).y, cubic(t), 1e-3);
        }
    }
}

#[test]
fn a_spline_through_many_fits_is_as_near_as_its_bound() {
    let times: Vec<_> = (0..120).map(f64::from).collect();
    let spline = series(&times, |t| (5.0 * (0.5 * t).sin(), 0.0)).spline().unwrap();
    for t in [10.5, 39.5, 60.3, 80.5, 110.7] {
        // 5/384 of the fourth derivative (Hall and Meyer 1976).
        let bound = 5.0 / 384.0 * 5.0 * 0.5f64.powi(4);
        assert_near(spline.at(t).unwrap().instance().x, 5.0 * (0.5 * t).sin(), bound);
    }
}

#[test]
fn the_errors_are_those_of_the_weights() {
    let fits = measured(&Model::new(), &[0.0, 1.0, 3.0, 4.0, 6.0, 7.0], |t| (t, 0.0));
    let own = fits[0].1.samples().covariance()[[0, 0]];
    let fits = series_of(fits);
    let variance = |curve: autofit::Result<Interpolation<Point>>, t: f64| {
        curve.unwrap().at(t).unwrap().covariance()[[0, 0]] / own
    };
    assert_near(variance(fits.linear(), 1.5), 0.75f64.powi(2) + 0.25f64.powi(2), 1e-4);
    assert_near(variance(fits.spline(), 3.0), 1.0, 1e-4);
    // The sum of the squares of scipy's CubicSpline of the identity matrix.
    assert_near(variance(fits.spline(), 1.5), 1.007822, 1e-4);
    assert_near(variance(fits.trend(0), 1.5), 1.0 / 6.0, 1e-4);
    assert_near(variance(fits.trend(1), 1.5), 1.0 / 6.0 + 4.0 / 37.5, 1e-4);
}

#[test]
fn a_trend_uses_the_correlations_of_each_fit() {
    // One fit measures x + y well, and the other x − y.
    let fit = |sign: f64| {
        let likelihood = |p: &Point| {
            -0.5 * ((p.x + sign * p.y - 2.0 - sign) / 0.01).powi(2)
                - 0.5 * (p.x - sign * p.y).powi(2)
        };
        (sign, search().fit(&Model::<Point>::new(), &likelihood).unwrap())
    };
    let mean = series_of(vec![fit(1.0), fit(-1.0)]).trend(0).unwrap().at(0.0).unwrap();
    assert_near(mean.instance().x, 2.0, 1e-3);
    assert_near(mean.instance().y, 1.0, 1e-3);
    assert_near(mean.estimate("x", 1.0).unwrap().errors().0, 0.01 / 2f64.sqrt(), 5e-4);
}

#[derive(Component, Clone, Debug)]
struct Orbit {
    #[prior(uniform(0.0, 10.0))]
    radius: f64,
    area: f64,
    #[fixed(3.0)]
    mass: f64,
    day: f64,
}

fn orbit_model(day: f64) -> Model<Orbit> {
    let mut model = Model::new();
    model.set("area", param("radius") * param("radius") + param("day")).unwrap();
    model.set("day", day).unwrap();
    model
}

fn radius(day: f64) -> impl Fn(&Orbit) -> f64 + Sync {
    move |orbit| -0.5 * ((orbit.radius - 1.0 - day) / 0.1).powi(2)
}

#[test]
fn stored_fits_give_instances_with_their_ties_and_fixed_values() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("fits.sqlite");
    let mut in_memory = Vec::new();
    for day in [4.0, 0.0, 2.0] {
        let info = json!({"night": {"number": day}, "band": "r"});
        let search = search().name("orbit").unique_tag(format!("{day}")).info(info).database(&file);
        in_memory.push((day, search.fit(&orbit_model(day), &radius(day)).unwrap()));
    }
    let fits = Aggregator::from_database(&file).unwrap();
    let stored = |coordinate| FitSeries::from_aggregator(&fits, coordinate)?.typed::<Orbit>();
    for series in
        [FitSeries::new("day", in_memory), stored(param("day")), stored(info("night.number"))]
    {
        let curve = series.unwrap().linear().unwrap();
        let value = curve.at(1.0).unwrap();
        let orbit = value.instance();
        assert_eq!(value.warnings(), []);
        assert_near(orbit.radius, 2.0, 1e-4);
        let draws = value.draw(1000, 1).unwrap();
        for orbit in draws.iter().chain([&orbit]) {
            assert_eq!((orbit.area, orbit.mass, orbit.day), (orbit.radius.powi(2) + 1.0, 3.0, 1.0));
        }
        let error = value.estimate("radius", 1.0).unwrap().errors().1;
        let scatter = draws.iter().map(|draw| (draw.radius - 2.0).powi(2)).sum::<f64>() / 1000.0;
        assert_near(scatter.sqrt() / error, 1.0, 4.0 / 2000f64.sqrt());
        let upper = value.estimate("area", 1.0).unwrap().upper();
        assert_near(upper, (2.0 + error).powi(2) + 1.0, 0.04 * 4.0 * error);
        assert_eq!(value.estimate("mass", 1.0).unwrap().errors(), (0.0, 0.0));
        assert!(value.to_string().contains("area (tied)"));
        assert!(curve.plot("area").to_svg().unwrap().contains("linear interpolation"));
        assert_fails(curve.plot("radios").to_png(), "radios");
    }
    assert_fails(stored(info("nigth")), "its info has no `nigth`");
    assert_fails(stored(info("band")), "must be a number");
    assert_fails(stored(param("radius")), "is not fixed");
    assert_fails(stored(param("mass")), "two values of `mass`");
    assert_fails(stored(log_evidence()), "a coordinate is");
}

#[test]
fn fits_of_different_models_are_refused_or_warned_of() {
    let with = |change: &dyn Fn(&mut Model<Orbit>) -> autofit::Result<()>| {
        let mut other = orbit_model(1.0);
        change(&mut other).unwrap();
        let fit = |model: &Model<Orbit>, day| (day, search().fit(model, &radius(day)).unwrap());
        FitSeries::new("day", [fit(&orbit_model(0.0), 0.0), fit(&other, 1.0)])
    };
    assert_fails(with(&|model| model.set("area", param("radius"))), "tie `area` differently");
    assert_fails(with(&|model| model.add_parameter("more", 1.0)), "different components");
    assert!(with(&|model| model.set("radius", Prior::uniform(1.0, 3.0))).is_ok());
    let value =
        with(&|model| model.set("mass", 4.0)).unwrap().quiet().linear().unwrap().at(0.9).unwrap();
    assert_eq!(value.instance().mass, 4.0);
    assert_warns(value.warnings(), "For `mass`, the fits hold different fixed");
    assert_warns(value.warnings(), "too few to test");
}

#[test]
fn only_a_trend_extrapolates_and_none_leaves_the_priors() {
    let fits = series(&[0.0, 1.0, 2.0, 3.0, 4.0], |t| (t, 0.0));
    assert_fails(fits.linear().unwrap().at(4.1), "beyond the fits");
    assert_fails(fits.spline().unwrap().at(-0.1), "beyond the fits");
    let trend = fits.trend(1).unwrap();
    assert_eq!(trend.at(4.0).unwrap().warnings(), []);
    assert_warns(trend.at(5.0).unwrap().warnings(), "beyond the fits");
    assert_warns(trend.at(9.8).unwrap().warnings(), "limit of the prior");
    assert_eq!(trend.at(9.8).unwrap().estimate("x", 3.0).unwrap().upper(), 10.0);
    assert!(trend.at(9.8).unwrap().draw(200, 1).unwrap().iter().all(|point| point.x <= 10.0));
    assert_fails(trend.at(11.0), "outside its prior from -10 to 10");
    assert_fails(trend.at(f64::NAN), "cannot interpolate");
    assert_fails(trend.at(1.0).unwrap().estimate("x", -1.0), "sigma must be");
    assert_fails(fits.trend(5), "degree of 4 at most");
    assert_warns(fits.trend(4).unwrap().warnings(), "passes through every fit");

    let mut model = Model::<Point>::new();
    model.add_assertion(param("y").lt(param("x"))).unwrap();
    let fits = series_of(measured(&model, &[1.0, 2.0, 3.0], |t| (t, 0.0)));
    assert_fails(fits.trend(1).unwrap().at(-1.0), "an assertion would fail");
}

#[test]
fn curves_that_miss_the_series_are_warned_of() {
    let times = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
    let bent = series(&times, |t| (t, 0.3 * (t - 3.5).powi(2)));
    assert_warns(
        bent.linear().unwrap().at(2.5).unwrap().warnings(),
        "For `y`, the fits near t = 2.5",
    );
    assert_eq!(bent.linear().unwrap().at(2.0).unwrap().warnings(), []);
    assert_eq!(bent.spline().unwrap().at(2.5).unwrap().warnings(), []);
    assert_warns(bent.trend(1).unwrap().warnings(), "For `y`, the fits stray");
    assert_eq!(bent.trend(2).unwrap().warnings(), []);
    let jagged = series(&times, |t| (t, 0.3 * (t % 2.0)));
    assert_warns(jagged.spline().unwrap().warnings(), "For `y`, the fits scatter");
}

#[test]
fn doubtful_fits_are_warned_of() {
    let with = |third: FitResult<Point>| {
        let mut fits = measured(&Model::new(), &[0.0, 1.0, 3.0], |_| (0.0, 0.0));
        fits.push((2.0, third));
        series_of(fits).linear().unwrap().at(2.5).unwrap().warnings()
    };
    let cut_short = nested(100).max_calls(600).fit(&Model::new(), &at(0.0, 0.0, 1.0)).unwrap();
    assert_warns(with(cut_short), "For `t = 2`, the fit did not converge");
    let (left, right) = (at(-3.0, 0.0, 0.3), at(3.0, 0.0, 0.3));
    let two_peaks =
        nested(200).fit(&Model::new(), &|p: &Point| left(p).max(right(p) - 1.0)).unwrap();
    let warnings = with(two_peaks);
    assert!(warnings.iter().any(|warning| warning.kind() == WarningKind::SeveralModes));
    assert_warns(warnings, "skewed or has several modes");

    // Each fit is drawn a fifth of its error towards 0, and their mean four fifths of its own.
    let mut model = Model::<Point>::new();
    model.set("x", Prior::gaussian(0.0, 0.5)).unwrap();
    let times: Vec<_> = (0..16).map(f64::from).collect();
    let mean = series_of(measured(&model, &times, |_| (0.5, 0.0))).trend(0).unwrap();
    assert_warns(mean.warnings(), "For `x`, the priors move the trend");
}

#[test]
fn repeated_coordinates_suit_only_a_trend_of_different_data() {
    let fits = series(&[0.0, 1.0, 1.0, 2.0], |t| (t, 0.0));
    assert_fails(fits.linear(), "2 fits are at t = 1");
    assert_fails(fits.spline(), "2 fits are at t = 1");
    assert_warns(fits.trend(1).unwrap().warnings(), "count as independent");

    let trend = |seeds: [u64; 3]| {
        let fits = [0.0, 1.0, 1.0]
            .into_iter()
            .zip(seeds.map(|seed| rates::fit([1.0, 1.0], 1.0, Some(seed))));
        FitSeries::new("t", fits)?.quiet().trend(0)
    };
    assert_eq!(trend([1, 2, 3]).unwrap().warnings(), []);
    assert_fails(trend([1, 2, 2]), "of the same data");
    let one = measured(&Model::new(), &[1.0], |_| (0.0, 0.0));
    assert_fails(FitSeries::new("t", [(f64::NAN, &one[0].1)]), "must be finite");
    assert_fails(FitSeries::new("t", one), "two values of `t`");
}

#[test]
fn an_angle_goes_the_short_way_round_and_an_integer_stays_whole() {
    let mut model = Model::<Point>::new();
    model.set("x", Prior::uniform(0.0, TAU).periodic()).unwrap();
    model.set("y", Prior::integer(0.0, 5.0)).unwrap();
    let fit = |t: f64, rate: f64, sharpness: f64| {
        let likelihood =
            |p: &Point| 100.0 * (p.x - 5.5 - rate * t).cos() - sharpness * (p.y - 2.0).powi(2);
        (t, nested(100).fit(&model, &likelihood).unwrap())
    };
    let start = fit(0.0, 0.0, 20.0);
    let turning = |rate, sharpness| FitSeries::new("t", [start.clone(), fit(1.0, rate, sharpness)]);
    let value = turning(1.5, 20.0).unwrap().quiet().linear().unwrap().at(0.8).unwrap();
    assert_near(value.instance().x, 6.7 - TAU, 0.04);
    assert_eq!((value.instance().y, value.paths()), (2.0, vec!["x".to_string()]));
    assert_warns(turning(3.0, 20.0).unwrap().quiet().linear().unwrap().warnings(), "short way");
    assert_fails(turning(1.5, 0.1), "`y` is an integer");
}
