use autofit::prelude::*;

use crate::{Point, assert_fails, at};

#[track_caller]
fn assert_shows(figure: &Figure, texts: &[&str]) {
    let svg = figure.to_svg().unwrap();
    texts.iter().for_each(|text| assert!(svg.contains(text), "it lacks {text:?}"));
}

fn population(count: usize) -> Joint {
    let mut joint = Joint::new();
    let stars = (0..count).map(|star| (format!("star_{star}"), at(0.0, 0.0, 1.0)));
    joint.add_all(&Model::<Point>::new(), stars).unwrap();
    joint.draw_from("x", Parent::gaussian(Prior::uniform(-1.0, 1.0), 2.0)).unwrap();
    joint.share("y").unwrap();
    joint
}

#[test]
fn a_thousand_datasets_take_one_plate_as_two_do() {
    let (two, thousand) = (population(2).diagram(), population(1000).diagram());
    assert_shows(
        &two,
        &["2 datasets: star_0, star_1", "~ gaussian(x.mean, x.sigma)", "= 2", "shared"],
    );
    assert_shows(&thousand, &["1,000 datasets: star_0, …, star_999"]);
    let shapes = |figure: &Figure| figure.to_svg().unwrap().matches("<poly").count();
    assert_eq!(shapes(&two), shapes(&thousand));
}

#[test]
fn datasets_of_another_structure_take_another_plate() {
    let mut joint = Joint::new();
    for day in [1.0, 2.0, 3.0] {
        let mut model = Model::<Point>::new();
        model.add_parameter("rate", Prior::uniform(0.0, 1.0)).unwrap();
        model.set("x", param("rate") * day).unwrap();
        joint.add(format!("day_{day}"), &model, at(0.0, 0.0, 1.0)).unwrap();
    }
    joint.add(r"$\alpha$ <b>", &Model::<Point>::new(), at(0.0, 0.0, 1.0)).unwrap();
    joint.share("rate").unwrap();
    assert_shows(&joint.diagram(), &["3 datasets: day_1", "= rate * …", r"$\alpha$ &lt;b&gt;"]);
    assert_fails(Joint::new().diagram().to_png(), "needs a dataset");
    assert_fails(joint.diagram().log_x().to_png(), "does not apply to a diagram");
}

#[test]
fn the_lists_of_a_model_are_plates() {
    let mut model = Model::<[Point; 40]>::new();
    model.add_parameter("spread", Prior::uniform(0.0, 1.0)).unwrap();
    for at in 1..40 {
        let step = DependentPrior::gaussian(param(format!("{}.x", at - 1)), param("spread"));
        model.set(format!("{at}.x"), step).unwrap();
    }
    model.add_assertion(param("0.y").lt(1.0)).unwrap();
    let texts = ["39 members: 1, …, 39", "mean = *.x", "are not all drawn", "Asserted: "];
    assert_shows(&model.diagram().title("A walk").size_inches(3.0, 3.0), &texts);
}

#[test]
fn many_parameters_share_a_box_and_a_tangle_is_refused() {
    let mut model: Model = Model::new();
    assert_fails(model.diagram().to_png(), "no parameter");
    for at in 0..100 {
        model.add_parameter(format!("p{at}"), Prior::uniform(0.0, 1.0)).unwrap();
    }
    assert_shows(&model.diagram(), &["p0 ~ uniform(0, 1)", "and 93 more"]);
    for at in 1..100 {
        model.set(format!("p{at}"), param(format!("p{}", at - 1))).unwrap();
    }
    assert_fails(model.diagram().to_png(), "80 boxes");
}
