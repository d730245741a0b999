//! Chaining one fit into the next.

use autofit::Assignment;
use autofit::prelude::*;

use crate::{
    Point, assert_evidence, assert_fails, assert_moments, assert_near, at, log_normal, nested,
};

#[derive(Component, Clone, Debug)]
struct Segment {
    start: Point,
    end: Point,
}

/// Equal samples, of which the first is the best.
fn samples<T>(model: &Model<T>, points: Array2<f64>) -> Samples<T> {
    let falling = Array1::range(0.0, -(points.nrows() as f64), -1.0);
    Samples::from_arrays(model, &points, &falling, &Array1::ones(points.nrows())).unwrap()
}

fn prior_at(model: &Model, path: &str) -> Prior {
    let Assignment::Free(prior) = model.get(path).unwrap() else { panic!("{path} is not free") };
    prior
}

#[test]
fn each_way_of_carrying_gives_its_prior() {
    let earlier = samples(&Model::<Point>::new(), array![[3.9, -8.1], [4.0, -8.0], [4.1, -7.9]]);
    let carried = |how| earlier.carry("", how).unwrap();
    let centred = |mean, sigma| Prior::gaussian(mean, sigma).with_limits(-10.0, 10.0);
    assert_eq!(carried(Carry::Fixed).get("x").unwrap(), Assignment::Fixed(3.9));
    assert_eq!(carried(Carry::Prior), Model::<Point>::new().untyped());
    assert_eq!(prior_at(&carried(Carry::AbsoluteWidth(3.0)), "x"), centred(4.0, 3.0));
    assert_eq!(prior_at(&carried(Carry::RelativeWidth(0.5)), "y"), centred(-8.0, 4.0));
    for width in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_fails(earlier.carry("x", Carry::AbsoluteWidth(width)), "above 0");
    }
    assert_fails(earlier.carry("z", Carry::Fixed), "unknown path");
}

#[test]
fn a_median_of_zero_still_gives_a_positive_width() {
    let model = Model::<Point>::new();
    let relative = |points| samples(&model, points).carry("", Carry::RelativeWidth(0.5)).unwrap();
    let spread = relative(array![[-1.0, 0.0], [0.0, 0.0], [2.0, 0.0]]);
    assert_eq!(prior_at(&spread, "x"), Prior::gaussian(0.0, 2.0).with_limits(-10.0, 10.0));
    assert!(prior_at(&spread, "y").value_at(0.84) > 1.0);
}

#[test]
fn an_angle_keeps_its_whole_circle() {
    let mut model = Model::<Point>::new();
    model.set("x", Prior::uniform(0.0, 360.0).periodic()).unwrap();
    let earlier = samples(&model, array![[359.0, 0.0], [2.0, 0.0], [5.0, 0.0]]);
    let carried = earlier.carry("", Carry::AbsoluteWidth(10.0)).unwrap();
    assert_eq!(
        prior_at(&carried, "x"),
        Prior::gaussian(2.0, 10.0).with_limits(-178.0, 182.0).periodic()
    );
}

#[test]
fn ties_and_assertions_come_along() {
    let mut model = Model::<Segment>::new();
    model.set("end.y", param("start.x") * 2.0).unwrap();
    model.add_assertion(param("start.x").lt(param("start.y"))).unwrap();
    let earlier = samples(&model, array![[1.0, 2.0, 3.0]]).summary();

    let mut next = Model::<Segment>::new();
    next.put("start", earlier.carry("end", Carry::Fixed).unwrap()).unwrap();
    next.put("end", earlier.carry("start", Carry::Prior).unwrap()).unwrap();
    assert_eq!(next.instance_from_vector(&[0.0, 1.0]).unwrap().start, Point { x: 3.0, y: 2.0 });
    assert_eq!(next.log_prior(&[1.0, 0.0]).unwrap(), f64::NEG_INFINITY);
    next.put("end.x", earlier.carry("end.x", Carry::Fixed).unwrap()).unwrap();
    assert_eq!(next.paths(), ["end.y"]);
}

#[test]
fn a_chain_of_two_fits_gives_the_product_of_gaussians() {
    let first = nested(100).fit(&Model::<Point>::new(), &at(2.0, 0.0, 0.001)).unwrap();
    let next =
        first.samples().carry("", Carry::AbsoluteWidth(1.0)).unwrap().typed::<Point>().unwrap();
    let second = nested(200).fit(&next, &at(4.0, 0.0, 1.0)).unwrap();
    assert_moments(&second.samples(), "x", (3.0, 0.5f64.sqrt()));
}

#[test]
fn correlations_are_carried_within_the_old_limits() {
    let points = array![[0.0, 0.0], [1.0, 2.0], [2.0, 1.0], [3.0, 5.0]];
    let earlier = samples(&Model::<Point>::new(), points);
    let carried = earlier.carry("", Carry::Correlated(2.0)).unwrap();
    let mut wanted = Model::<Point>::new();
    let covariance = earlier.covariance() * 4.0;
    wanted.set("", DependentPrior::multivariate_normal([1.5, 2.0], &covariance)).unwrap();
    assert_near(
        carried.log_prior(&[4.0, -1.0]).unwrap(),
        wanted.log_prior(&[4.0, -1.0]).unwrap(),
        1e-12,
    );
    assert_eq!(carried.log_prior(&[4.0, 10.5]).unwrap(), f64::NEG_INFINITY);
    earlier.carry("y", Carry::Correlated(1.0)).unwrap().check().unwrap();

    assert_fails(earlier.summary().carry("", Carry::Correlated(1.0)), "on the samples");
    assert_fails(earlier.carry("", Carry::Correlated(0.0)), "above 0");
    let pair = samples(&Model::<Point>::new(), array![[0.0, 0.0], [1.0, 2.0]]);
    assert_fails(pair.carry("", Carry::Correlated(1.0)), "too few");
}

#[test]
fn a_chain_with_correlations_gives_the_fit_to_both_datasets() {
    let sum = |p: &Point| log_normal(p.x + p.y, 2.0, 0.1) + log_normal(p.x, 0.0, 1.0);
    let first = nested(500).fit(&Model::<Point>::new(), &sum).unwrap();
    let next = first.samples().carry("", Carry::Correlated(1.0)).unwrap().typed::<Point>().unwrap();
    let second = nested(100).fit(&next, &|p: &Point| log_normal(p.x, 0.0, 0.1)).unwrap();
    assert_moments(&second.samples(), "y", (2.0, (0.01f64 + 1.0 / 101.0).sqrt()));
}

#[test]
fn an_order_a_simplex_and_an_integer_survive_new_priors() {
    let mut model = Model::<(Point, Point, f64)>::new();
    model.set("0", DependentPrior::ordered(Prior::uniform(0.0, 9.0))).unwrap();
    model.set("1", DependentPrior::dirichlet([1.0, 1.0])).unwrap();
    model.set("2", Prior::integer(0.0, 5.0)).unwrap();
    let earlier = samples(&model, array![[1.0, 2.0, 0.25, 3.0]]);
    assert_eq!(earlier.carry("", Carry::Prior).unwrap(), model.untyped());

    let fixed = earlier.carry("", Carry::Fixed).unwrap().instance_from_vector(&[]).unwrap();
    assert_eq!(fixed.get("1.y").unwrap(), 0.75);
    let wide = earlier.carry("", Carry::AbsoluteWidth(1.0)).unwrap();
    assert_eq!(prior_at(&wide, "2"), Prior::integer(0.0, 5.0));
    assert_eq!(wide.instance_from_vector(&[1.0, 2.0, 0.5, 3.0]).unwrap().get("1.y").unwrap(), 0.5);
    assert!(wide.log_prior(&[1.0, 2.0, 0.5, 3.0]).unwrap().is_finite());
    assert_eq!(wide.log_prior(&[2.0, 1.0, 0.5, 3.0]).unwrap(), f64::NEG_INFINITY);
}

#[test]
fn other_workflows_take_the_new_priors_or_refuse_them_by_name() {
    let mut model = Model::<Point>::new();
    model.set("x", Prior::integer(1.0, 5.0)).unwrap();
    model.set("y", DependentPrior::gaussian(param("x"), 1.0)).unwrap();
    let (search, parent) = (nested(200), || Parent::gaussian(0.0, 1.0));
    let measured = |point: &Point| log_normal(point.y, 3.0, 1.0);
    assert_fails(search.fit_grid(&model, &measured, [("x", 2)]), "`x` is an integer");
    assert_fails(search.fit_grid(&model, &measured, [("y", 2)]), "`y` has a dependent prior");

    let mut joint = Joint::new();
    joint.add("a", &model, measured).and_then(|()| joint.add("b", &model, measured)).unwrap();
    assert_fails(joint.share("y"), "`a.y` has a dependent prior");
    assert_fails(joint.draw_from("y", parent()), "`a.y` has a dependent prior");
    assert_fails(joint.draw_from("x", parent()), "`a.x` is an integer");
    joint.share("x").unwrap();
    assert_fails(search.fit_ep(&joint, EpOptions::new()), "`a.x` is an integer");
    let evidence = (1..6).map(|x| (2.0 * log_normal(x.into(), 3.0, 2f64.sqrt())).exp() / 5.0);
    assert_evidence(&search.fit_joint(&joint).unwrap().samples(), evidence.sum::<f64>().ln());
}
