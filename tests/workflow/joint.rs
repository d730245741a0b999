//! Datasets fitted together.

use autofit::prelude::*;

use crate::{Point, assert_evidence, assert_fails, assert_moments, at, log_normal, nested};

#[derive(Component, Clone, Debug)]
struct Position {
    #[prior(uniform(-10.0, 10.0))]
    x: f64,
}

struct Reading(f64);

impl Analysis<Position> for Reading {
    fn log_likelihood(&self, position: &Position) -> f64 {
        log_normal(position.x, self.0, 1.0)
    }

    fn latents(&self, position: &Position, latents: &mut Latents) {
        latents.push("residual", self.0 - position.x);
    }

    fn save_attributes(&self, output: &mut Output) -> autofit::Result<()> {
        output.save_json("reading", &self.0)
    }

    fn save_results(
        &self,
        result: &FitResult<Position>,
        output: &mut Output,
    ) -> autofit::Result<()> {
        output.save_json("median", &result.samples().median_pdf().x)
    }
}

fn mixed() -> Joint {
    let mut joint = Joint::new();
    joint.add("image", &Model::<Point>::new(), at(1.0, -3.0, 1.0)).unwrap();
    joint.share("x").unwrap();
    joint.add("slit", &Model::<Position>::new(), Reading(3.0)).unwrap();
    joint
}

#[test]
fn analyses_of_different_types_share_a_parameter() {
    let joint = mixed();
    let samples = nested(300).fit_joint(&joint).unwrap().samples();
    assert_eq!(samples.paths(), ["image.y", "x"]);
    assert_evidence(&samples, log_normal(1.0, 3.0, 2f64.sqrt()) - 400f64.ln());
    assert_moments(&samples, "x", (2.0, 0.5f64.sqrt()));
    assert_moments(&samples, "slit.residual", (1.0, 0.5f64.sqrt()));
    for table in [samples.to_string(), samples.summary().to_string()] {
        assert!(table.contains("\nx ") && !table.contains("slit.x"), "{table}");
    }
    assert!(samples.with_paths(["slit.x"]).unwrap().to_string().contains("slit.x (tied)"));

    let (image, slit) = (
        joint.samples_of::<Point>("image", &samples),
        joint.samples_of::<Position>("slit", &samples),
    );
    let (image, slit) = (image.unwrap(), slit.unwrap());
    assert_moments(&image, "y", (-3.0, 1.0));
    assert_eq!(image.median_pdf().x, slit.median_pdf().x);
    assert_eq!(slit.latent_names(), ["residual"]);
    assert_fails(joint.samples_of::<Point>("slit", &samples), "y");
    assert_fails(joint.samples_of::<Point>("slot", &samples), "slit");
}

/// Three readings on a straight line, whose slope and intercept are 2 ± √½ and 1 ± √⅓.
pub fn line(prior: Prior) -> Joint {
    let mut joint = Joint::new();
    for (name, time) in [("before", -1.0), ("during", 0.0), ("after", 1.0)] {
        let mut model = Model::<Position>::new();
        model.add_parameter("slope", prior.clone()).unwrap();
        model.add_parameter("intercept", prior.clone()).unwrap();
        model.set("x", param("slope") * time + param("intercept")).unwrap();
        joint.add(name, &model, Reading(1.0 + 2.0 * time)).unwrap();
    }
    joint.share("slope").unwrap();
    joint.share("intercept").unwrap();
    joint
}

#[test]
fn datasets_are_related_by_an_expression() {
    let joint = line(Prior::uniform(-10.0, 10.0));
    let samples = nested(300).fit_joint(&joint).unwrap().samples();
    assert_eq!(samples.paths(), ["slope", "intercept"]);
    assert_moments(&samples, "slope", (2.0, 0.5f64.sqrt()));
    assert_moments(
        &joint.samples_of::<Position>("after", &samples).unwrap(),
        "x",
        (3.0, (5f64 / 6.0).sqrt()),
    );
}

#[test]
fn a_datasets_assertion_is_part_of_the_joint_prior() {
    let (mut joint, mut ordered) = (Joint::new(), Model::<Point>::new());
    ordered.add_assertion(param("x").lt(param("y"))).unwrap();
    joint.add("a", &ordered, |_: &Point| 0.0).unwrap();
    joint.add("b", &ordered, |_: &Point| 0.0).unwrap();
    joint.share("x").unwrap();
    let samples = nested(500).fit_joint(&joint).unwrap().samples();
    // The least of three uniform draws.
    assert_moments(&samples, "x", (-5.0, 15f64.sqrt()));
}

#[test]
fn it_is_stored_like_any_fit_with_each_datasets_files_apart() {
    let folder = tempfile::tempdir().unwrap();
    let (database, joint) = (folder.path().join("fits.sqlite"), mixed());
    let result = nested(50).name("both").database(&database).fit_joint(&joint).unwrap();
    let stored = Aggregator::from_database(&database).unwrap().fits().next().unwrap().unwrap();
    let slit = joint.samples_of::<Position>("slit", &stored.samples().unwrap()).unwrap();
    assert_eq!(slit.median_pdf().x, result.samples().median_pdf().get("x").unwrap());
    assert_eq!(stored.value("slit/reading").unwrap(), json!(3.0));
    assert_eq!(stored.value("slit/median").unwrap(), json!(slit.median_pdf().x));
}

#[test]
fn mistakes_are_refused_and_change_nothing() {
    let (mut joint, mut narrow) = (mixed(), Model::<Point>::new());
    narrow.set("y", Prior::uniform(0.0, 1.0)).unwrap();
    joint.add("narrow", &narrow, at(0.0, 0.0, 1.0)).unwrap();
    let before = joint.model().unwrap();
    let parent = || Parent::gaussian(0.0, Prior::uniform(0.0, 1.0));
    assert_fails(joint.add("slit", &narrow, at(0.0, 0.0, 1.0)), "already");
    assert_fails(joint.add("a.b", &narrow, at(0.0, 0.0, 1.0)), "dot");
    assert_fails(joint.share("y"), "`narrow.y` is shared, but has the prior");
    assert_fails(joint.share("z"), "nearest");
    assert_fails(joint.draw_from("x", parent()), "both shared and drawn");
    assert_fails(joint.draw_from("y", Parent::gaussian(0.0, Prior::gaussian(1.0, 1.0))), "above 0");
    assert_fails(joint.draw_from("y", Parent::gaussian(0.0, f64::NAN)), "finite");
    assert_fails(joint.draw_from("y", Parent::gaussian(Prior::uniform(1.0, 0.0), 1)), "impossible");
    assert_eq!(joint.model().unwrap(), before);

    narrow.add_assertion(param("x").lt(param("y"))).unwrap();
    joint.add("ordered", &narrow, at(0.0, 0.0, 1.0)).unwrap();
    assert_fails(joint.draw_from("y", parent()), "assertion");
    assert_fails(nested(50).fit_joint(&Joint::new()), "needs a dataset");
}
