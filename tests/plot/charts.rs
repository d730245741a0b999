//! X–y figures and heat maps.

use autofit::prelude::*;
use itertools::Itertools;

use crate::assert_refused;
use crate::picture::{BLUE, Picture, assert_near, extent};

fn unit_square() -> Figure {
    Figure::new().x_range(0.0, 1.0).y_range(0.0, 1.0)
}

fn diagonal() -> Figure {
    Figure::new().line([1.0, 2.0], [1.0, 2.0])
}

#[test]
fn points_outside_the_axes_vanish() {
    let picture =
        Picture::of(&unit_square().points([0.25, 1.01, 0.5, -1e300], [0.75, 0.5, 7.0, 0.5]));
    let dots = picture.dots(BLUE);
    assert_eq!(dots.len(), 1);
    assert_near(picture.fractions(dots[0]), [0.25, 0.75]);
}

#[test]
fn lines_that_cross_the_axes_keep_their_slope() {
    let picture = Picture::of(&unit_square().line([-10.0, 1e9], [-19.5, 2e9 + 0.5]));
    let line = &picture.strokes(BLUE)[0];
    assert_near(picture.fractions(line[0]), [0.0, 0.5]);
    assert_near(picture.fractions(line[1]), [0.25, 1.0]);
}

#[test]
fn error_bars_may_be_asymmetric_and_are_cut_at_the_frame() {
    let picture =
        Picture::of(&unit_square().error_bars([0.5], [0.5], [0.2], [3.0]).colour("#000000"));
    let [top, bottom] = extent(&picture.fills("#737373")[0], 1);
    assert_near([bottom, top].map(|y| picture.fractions([0.0, y])[1]), [0.3, 1.0]);
}

#[test]
fn values_that_are_not_finite_leave_gaps_and_are_counted() {
    let x = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
    let y = [1.0, 2.0, f64::NAN, 3.0, 4.0, f64::INFINITY, 2.0, 1.0];
    assert_eq!(Picture::of(&Figure::new().line(x, y)).strokes(BLUE).len(), 3);
    let picture = Picture::of(&Figure::new().points(x, y).log_x());
    assert_eq!(picture.dots(BLUE).len(), 5);
    assert!(picture.says("3 points are not shown"));
    assert_refused(Figure::new().line([1.0], [f64::NAN]), "the y axis: there is no finite value");
}

#[test]
fn one_point_or_a_constant_gets_a_range_around_it() {
    for value in [0.0, -5.0, 3e-300, 1e300] {
        let picture = Picture::of(&Figure::new().points([value], [value]));
        assert_near(picture.fractions(picture.dots(BLUE)[0]), [0.5, 0.5]);
    }
}

#[test]
fn impossible_ranges_are_refused() {
    assert_refused(diagonal().x_range(1.0, 1.0), "empty");
    assert_refused(diagonal().y_range(2.0, 1.0), "reversed");
    assert_refused(diagonal().x_range(0.0, f64::NAN), "finite");
    assert_refused(diagonal().x_range(-f64::MAX, f64::MAX), "finite");
    assert_refused(diagonal().log_y().y_range(0.0, 1.0), "above 0");
    assert_refused(Figure::new(), "empty");
}

#[test]
fn tick_labels_stay_distinct_for_large_offsets_and_tiny_values() {
    let picture =
        Picture::of(&Figure::new().line([2459000.1189, 2459000.1211], [2.9e-14, 3.1e-14]));
    assert!(picture.says("+ 2459000.12") && picture.says("×10−14"));
    assert!(picture.says("−1.0 −0.5 0.0 0.5 1.0") && picture.says("2.90 2.95 3.00 3.05 3.10"));
}

#[test]
fn a_log_axis_from_two_to_eight_has_labels() {
    let picture = Picture::of(&Figure::new().line([2.0, 8.0], [0.0, 0.1]).log_x());
    assert!(picture.says("2 3 4 5 6 7 8"), "{:?}", picture.texts());
}

#[test]
fn crowded_categories_are_thinned() {
    let figure = |count: u16| {
        let x = (0..count).map(f64::from);
        Figure::new().points(x.clone(), x).categories((0..count).map(|i| format!("star_{i}")))
    };
    let names = |count| {
        Picture::of(&figure(count)).texts().iter().filter(|t| t.starts_with("star_")).count()
    };
    assert_eq!(names(20), 20);
    assert!((20..=36).contains(&names(1000)));
}

#[test]
fn a_million_points_make_a_small_file() {
    let x = Array1::<f64>::linspace(0.0, 1.0, 1_000_000);
    assert!(Figure::new().line(&x, x.mapv(|x| (1e7 * x).sin())).to_svg().unwrap().len() < 200_000);
}

#[test]
fn mistakes_name_the_option() {
    assert_refused(Figure::new().line([1.0, 2.0], [1.0]), "`line`: the lists must have as many");
    assert_refused(Figure::new().error_bars([1.0], [1.0], [-0.1], [0.1]), "negative");
    assert_refused(Figure::new().named("first"), "must follow a series");
    assert_refused(Figure::new().points([1.0], [1.0]).dashed(), "must follow a line");
    assert_refused(diagonal().colour("#12345é"), "not a colour");
    assert_refused(diagonal().levels([0.5]), "`levels`: this option does not apply to an x–y plot");
    assert_refused(diagonal().log_values(), "does not apply");
    assert_refused(diagonal().size_inches(800.0, 600.0), "inches");
    assert_refused(diagonal().size_inches(f64::NAN, 3.0), "inches");
    assert_refused(diagonal().size_inches(100.0, 100.0).dpi(2400), "set a `dpi` below 100");
}

#[test]
fn a_heat_map_has_its_first_row_at_the_bottom_and_nan_in_grey() {
    let values = array![[0.0, 1.0], [f64::NAN, f64::INFINITY]];
    let figure = Figure::heat_map(&values).value_range(0.0, 2.0).colour_map(ColourMap::Greys);
    let (size, pixels) = crate::outputs::drawn(&figure);
    let at = |x: f64, y: f64| {
        pixels[(y * size[1] as f64) as usize * size[0] + (x * size[0] as f64) as usize][0]
    };
    let greys = [(0.3, 0.7), (0.6, 0.7), (0.3, 0.2), (0.6, 0.2)].map(|(x, y)| at(x, y));
    assert_eq!(greys, [255, 128, 205, 0]);
}

#[test]
fn a_heat_map_checks_its_values_and_edges() {
    let map = || Figure::heat_map(&array![[1.0, 2.0, 3.0]]);
    assert!(
        Picture::of(&map().x_edges([1.0, 10.0, 100.0, 1e3]).log_x())
            .texts()
            .iter()
            .contains(&"100")
    );
    assert_refused(map().x_edges([0.0, 1.0]), "3 cells need 4 edges");
    assert_refused(map().y_edges([1.0, 1.0]), "all rising or all falling");
    assert_refused(Figure::heat_map(&Array2::zeros((0, 3))), "no finite value");
    assert_refused(Figure::heat_map(&Array2::zeros((3, 0))).value_range(0.0, 1.0), "no cell");
}
