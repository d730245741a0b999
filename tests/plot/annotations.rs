//! What the user adds to a panel with plotters.

use autofit::plotters::prelude::*;
use autofit::prelude::*;
use itertools::Itertools;

use crate::picture::{self, Picture, Point, assert_near, extent};
use crate::{assert_refused, normals, samples};

const INK: &str = "#ff0000";

fn unit_square() -> Figure {
    Figure::new().line([0.0, 1.0], [0.0, 1.0]).x_range(0.0, 1.0).y_range(0.0, 1.0)
}

fn with_dots(figure: Figure, panel: &str, points: &[(f64, f64)]) -> Figure {
    figure.annotate(panel, |chart| {
        chart.draw_series(points.iter().map(|point| Circle::new(*point, 2, RED.filled())))?;
        Ok(())
    })
}

fn fractions(picture: &Picture, paths: Vec<Vec<Point>>) -> Vec<Vec<Point>> {
    paths.iter().map(|path| path.iter().map(|at| picture.fractions(*at)).collect()).collect()
}

#[test]
fn markers_lie_exactly_on_the_figures_own_points_whatever_the_axes() {
    for (x, y) in [(1.0, 1.0), (2459000.12, 3e-14)] {
        let points = [(x + 1e-3, y), (x + 3.3e-3, 47.0 * y), (x + 4e-3, 1000.0 * y)];
        let figure = Figure::new().points(points.map(|at| at.0), points.map(|at| at.1));
        let early = with_dots(figure.clone(), "data", &points).log_y().size_inches(3.0, 4.0);
        for figure in [early, with_dots(figure.log_y(), "data", &points)] {
            let picture = Picture::of(&figure);
            assert_eq!(picture.dots(INK), picture.dots(picture::BLUE));
            assert_eq!(picture.dots(INK).len(), 3);
        }
    }
}

#[test]
fn an_axis_of_dates_takes_the_numbers_of_the_dataset() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.csv");
    std::fs::write(&path, "date,level\n2031-03-01,1\n2031-03-11,3\n2031-04-20,2\n").unwrap();
    let data = Dataset::load(&path).unwrap();
    let picture = Picture::of(&with_dots(data.plot(), "data", &[(10.0, 3.0)]));
    assert!(picture.says("Mar"));
    assert_eq!(picture.dots(INK), picture.dots(picture::BLUE)[1..2]);
}

#[test]
fn a_pair_is_found_by_its_paths_in_a_corner_plot() {
    let corner = samples(&normals((300, 3), 1)).corner().truth("0", 0.7).truth("2", -1.1);
    let marked = corner.annotate_pair("0", "2", |chart| {
        Ok(chart.plotting_area().draw(&Circle::new((0.7, -1.1), 2, RED.filled()))?)
    });
    let picture = Picture::of(&marked.parameters(["0", "2"]));
    assert_eq!(picture.dots(INK).len(), 1);
    assert_eq!(picture.dots(INK), picture.dots("#1a1a1a"));
}

#[test]
fn the_height_of_a_density_is_probability_per_unit() {
    let densities = samples(&(normals((20_000, 1), 2) * 0.01)).pdf_1d();
    let picture = Picture::of(&with_dots(densities, "0", &[(0.0, 39.894)]));
    // The peak stands at 1 / 1.08 of the panel. Its estimate has an error of about 1.5%.
    assert!((picture.fractions(picture.dots(INK)[0])[1] * 1.08 - 1.0).abs() < 0.05);
}

#[test]
fn the_residuals_are_a_panel_of_their_own() {
    let flat = Constant { level: 5.0 };
    let data = Dataset::new(array![0.0, 1.0, 2.0], array![5.2, 4.0, 5.5], None).unwrap();
    let picture = Picture::of(&with_dots(data.plot_fit(&flat), "residuals", &[(1.0, -1.0)]));
    assert_eq!(picture.dots(INK), picture.dots("#2d2d2d")[4..5]);
}

#[test]
fn lines_keep_their_slope_and_what_lies_outside_vanishes() {
    let line = [(-1e6, 0.25 - 5e5), (1e6, 0.25 + 5e5)];
    let figure = unit_square().annotate("data", |chart| {
        chart.draw_series(LineSeries::new(line, RED))?;
        chart.draw_series(DashedLineSeries::new(line, 6, 4, GREEN.into()))?;
        chart.draw_series(DottedLineSeries::new(line, 5, 20, |at| {
            Circle::new(at, 1, CYAN.filled())
        }))?;
        for at in [(1.5, 0.5), (f64::NAN, 0.5), (0.5, f64::NEG_INFINITY)] {
            chart.draw_series([Circle::new(at, 3, MAGENTA.filled())])?;
            chart.draw_series([Text::new("lost", at, ("serif", 12))])?;
            chart.draw_series([ErrorBar::new_vertical(
                at.0,
                at.1,
                at.1,
                at.1 + 0.1,
                MAGENTA,
                4,
            )])?;
            chart.plotting_area().draw_pixel(at, &MAGENTA)?;
        }
        Ok(())
    });
    let picture = Picture::of(&figure);
    assert!(!figure.to_svg().unwrap().contains("#ff00ff") && !picture.says("lost"));
    let solid = fractions(&picture, picture.strokes(INK)).concat();
    assert_near(solid[0], [0.0, 0.25]);
    assert_near(solid[1], [1.0, 0.75]);
    let dashes = fractions(&picture, picture.strokes("#00ff00"));
    let dots = fractions(&picture, vec![picture.dots("#00ffff")]).concat();
    // The line is 527 pixels long.
    assert!((52..=54).contains(&dashes.len()) && dots.len() > 20, "{}", dashes.len());
    for [x, y] in [dashes.concat(), dots].concat() {
        assert_near([x, y], [x.clamp(0.0, 1.0), 0.25 + 0.5 * x]);
    }
}

#[test]
fn a_line_has_a_gap_at_nan_and_a_rectangle_may_reach_infinity() {
    let figure = unit_square().annotate("data", |chart| {
        let heights = [0.1, 0.2, f64::NAN, 0.4, 0.6];
        chart.draw_series(LineSeries::new(
            [0.1, 0.2, 0.3, 0.4, 0.5].into_iter().zip(heights),
            RED,
        ))?;
        let corners = [(0.7, f64::NEG_INFINITY), (0.8, f64::INFINITY)];
        chart.draw_series([Rectangle::new(corners, GREEN.filled())])?;
        Ok(())
    });
    let picture = Picture::of(&figure);
    assert_eq!(picture.strokes(INK).iter().map(Vec::len).collect_vec(), [2, 2]);
    let span = fractions(&picture, picture.fills("#00ff00")).concat();
    assert_near(extent(&span, 0), [0.7, 0.8]);
    assert_near(extent(&span, 1), [0.0, 1.0]);
}

#[test]
fn an_annotation_follows_later_axes_or_says_that_it_cannot() {
    let with_bar = |figure: Figure, [low, middle, high]: [f64; 3]| {
        figure.annotate("data", |chart| {
            chart.draw_series([ErrorBar::new_vertical(0.5, low, middle, high, RED.filled(), 6)])?;
            Ok(())
        })
    };
    let picture = Picture::of(&with_bar(unit_square(), [0.4, 0.8, 1.6]).y_range(0.0, 2.0));
    assert_near(extent(&fractions(&picture, picture.fills(INK)).concat(), 1), [0.2, 0.8]);
    assert_near(picture.fractions(picture.dots(INK)[0]), [0.5, 0.4]);
    assert_refused(with_bar(unit_square(), [1.2, 1.4, 1.6]).y_range(0.0, 2.0), "annotate after");
    for gap in 3..9 {
        let diagonal = unit_square().annotate("data", |chart| {
            let points = (0..=300).map(|step| f64::from(step) / 100.0).map(|x| (x, x));
            chart.draw_series(DashedLineSeries::new(points, 4, gap, RED.into()))?;
            Ok(())
        });
        let picture = Picture::of(&diagonal.x_range(0.0, 3.0).y_range(0.0, 3.0));
        assert!(extent(&fractions(&picture, picture.strokes(INK)).concat(), 0)[1] > 0.97);
    }
}

#[test]
fn a_legend_keeps_its_size_and_its_corner_in_a_panel_of_another_size() {
    let figure = unit_square().annotate("data", |chart| {
        chart.draw_series([Circle::new((0.5, 0.5), 2, GREEN)])?.label("theory");
        let mut legend = chart.configure_series_labels();
        Ok(legend.position(SeriesLabelPosition::LowerRight).background_style(RED).draw()?)
    });
    let from_corner = |figure: &Figure| {
        let picture = Picture::of(figure);
        let (corners, [_, far]) = (picture.fills(INK).concat(), picture.frame());
        [0, 1].map(|axis| extent(&corners, axis).map(|side| far[axis] - side)).concat()
    };
    let (natural, resized) = (from_corner(&figure), from_corner(&figure.size_inches(3.0, 5.0)));
    // Edges move onto whole pixels, of 16 units.
    assert!(natural.iter().zip(&resized).all(|(a, b)| (a - b).abs() <= 16.0), "{resized:?}");
}

#[test]
fn a_wrong_panel_or_a_failing_closure_is_a_clear_error() {
    let three = samples(&normals((100, 3), 3));
    let pair = |figure: Figure, x: &str, y: &str| figure.annotate_pair(x, y, |_| Ok(()));
    assert_refused(with_dots(three.corner(), "x", &[]), "`x`: the figure has `0`, `1` and `2`");
    assert_refused(pair(three.corner(), "0", "9"), "no panel shows `9`");
    assert_refused(pair(three.corner(), "2", "0"), "has `0` along x and `2` along y");
    assert_refused(pair(three.corner(), "1", "1"), "use `annotate`");
    assert_refused(pair(three.pdf_1d(), "0", "1"), "only a corner plot");
    assert_refused(with_dots(three.pdf_1d(), "1", &[]).parameters(["0"]), "a later option");
    assert_refused(with_dots(three.forest(), "1", &[]), "no panels");
    assert_refused(
        with_dots(samples(&normals((30, 12), 3)).pdf_1d(), "111", &[]),
        "nearest are `11`",
    );
    assert_refused(with_dots(unit_square(), "residuals", &[]), "the figure has `data`");
    assert_refused(unit_square().annotate("data", |_| Err("no file".into())), "no file");
    assert_refused(
        unit_square().annotate("data", |_| panic!("oh")),
        "`annotate`: the closure panicked",
    );
}
