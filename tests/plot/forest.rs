//! Forest plots.

use autofit::prelude::*;

use crate::picture::{BLUE, Picture, RED, assert_near, extent};
use crate::{assert_refused, normals, samples, weighted};

#[test]
fn a_row_has_the_intervals_and_numbers_of_the_summary() {
    let values = normals((2000, 2), 1).mapv(|x| (0.5 * x).exp());
    let samples = weighted(&values, &values.column(0).mapv(f64::recip));
    // The truths lie beyond the intervals, and so show where 0 and 10 are.
    let picture = Picture::of(&samples.forest().truth("0", 0.0).truth("1", 10.0));
    let truths = picture.dots("#1a1a1a");
    let tenths = |x: f64| (x - truths[0][0]) / (truths[1][0] - truths[0][0]);
    let (bars, medians) = (picture.fills(BLUE), picture.dots(BLUE));
    for (bar, sigma) in bars.iter().zip([2.0, 1.0]) {
        let estimate = samples.estimate("0", sigma).unwrap();
        assert_near(extent(bar, 0).map(tenths), [estimate.lower() / 10.0, estimate.upper() / 10.0]);
    }
    let estimate = samples.estimate("0", 1.0).unwrap();
    assert_near([tenths(medians[0][0]); 2], [estimate.median() / 10.0; 2]);
    assert!(medians[0][1] < medians[1][1], "the first row is at the top");
    assert!(picture.says(&estimate.to_string().replace('-', "−")));
}

#[test]
fn very_different_scales_get_their_own_unless_one_is_asked_for() {
    let values = normals((2000, 3), 2) * array![0.001, 2e-15, 0.0] + array![2459000.12, 3e-14, 7.0];
    let figure = samples(&values).forest().truth("2", 8.0);
    let picture = Picture::of(&figure);
    assert!(picture.says("own scale") && picture.says("e−14") && picture.says("no width"));
    for bar in &picture.fills(BLUE)[..4] {
        let [left, right] = extent(bar, 0);
        assert!(right - left > 100.0);
    }
    assert!(!Picture::of(&figure.shared_scale()).says("own scale"));
    let alike = samples(&normals((100, 3), 2)).forest();
    assert!(!Picture::of(&alike).says("own scale"));
    assert!(Picture::of(&alike.separate_scales()).says("own scale"));
}

#[test]
fn every_row_keeps_its_name_in_a_long_or_small_figure() {
    let figure = samples(&normals((30, 175), 3)).forest();
    let figure =
        (0..175).fold(figure, |figure, at| figure.label(at.to_string(), format!("row{at}")));
    for figure in [figure.clone().size_inches(4.0, 3.0), figure.clone().columns(500), figure] {
        let picture = Picture::of(&figure);
        assert_eq!(picture.texts().iter().filter(|text| text.starts_with("row")).count(), 175);
        assert_eq!(picture.dots(BLUE).len(), 175);
    }
}

#[test]
fn overlays_and_awkward_samples_are_drawn_or_explained() {
    let pair = samples(&normals((200, 2), 4));
    let picture =
        Picture::of(&pair.forest().overlay(&samples(&normals((200, 3), 5))).named("after"));
    assert_eq!([BLUE, RED].map(|colour| picture.dots(colour).len()), [2, 3]);
    assert!(picture.says("after"));
    assert!(Picture::of(&samples(&array![[1.0]]).forest()).says("sample size of 1 is too small"));
    let with_root = pair.with_latent("root", |point| point[0].sqrt()).unwrap();
    assert!(Picture::of(&with_root.forest()).says("part of the posterior: root"));
    assert_refused(with_root.forest().parameters(["root"]), "nothing to draw");
    assert_refused(pair.forest().log("0"), "does not apply to a forest plot");
    assert_refused(pair.corner().shared_scale(), "does not apply");
}

#[test]
fn too_many_parameters_are_refused_with_the_remedy() {
    let samples = samples(&normals((12, 401), 6));
    assert_refused(samples.corner(), "`forest()`");
    assert_refused(samples.forest(), "at most 400: choose some with `.parameters(");
}
