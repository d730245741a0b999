//! Charts that the user draws with plotters.

use std::ops::Range;

use autofit::plotters::coord::Shift;
use autofit::plotters::prelude::*;
use autofit::plotters::style::text_anchor::{HPos, Pos, VPos};
use autofit::prelude::*;
use autofit::{Canvas, Result};
use itertools::Itertools;

use crate::outputs::drawn;
use crate::picture::Picture;
use crate::{assert_plot_error, assert_refused};

type Outcome = Result<(), Box<dyn std::error::Error>>;

/// On an area of 200 × 100 pixels, shown pixel for pixel.
fn small(draw: impl FnOnce(&DrawingArea<Canvas, Shift>) -> Outcome) -> Result<Figure> {
    Ok(Figure::from_plotters((200, 100), draw)?.dpi(96))
}

/// The first and last columns and rows of the pixels that `is_ink` picks.
fn bounds(figure: &Figure, is_ink: fn([u8; 3]) -> bool) -> [[usize; 2]; 2] {
    let ([width, _], pixels) = drawn(figure);
    let inked = pixels.iter().positions(|pixel| is_ink(*pixel)).map(|at| [at % width, at / width]);
    [0, 1].map(|axis| inked.clone().map(|at| at[axis]).minmax().into_option().unwrap().into())
}

fn is_dark(pixel: [u8; 3]) -> bool {
    pixel.iter().all(|channel| *channel < 200)
}

fn mesh(x: Range<f64>, y: Range<f64>) -> Result<Figure> {
    small(|area| {
        let mut builder = ChartBuilder::on(area);
        builder.set_left_and_bottom_label_area_size(25);
        Ok(builder.build_cartesian_2d(x, y)?.configure_mesh().draw()?)
    })
}

#[test]
fn a_chart_borrows_its_data_and_is_a_figure_like_any_other() {
    let figure = {
        let (name, counts) = (String::from("<b>stars</b>"), vec![(1, 3), (2, 8)]);
        Figure::from_plotters((400, 300), |area| {
            let mut chart = ChartBuilder::on(area)
                .caption(r"width $\sigma_0$", ("serif", 20, FontStyle::Bold))
                .set_left_and_bottom_label_area_size(35)
                .build_cartesian_2d((1..3).into_segmented(), 0..10)?;
            chart.configure_mesh().y_desc("count").draw()?;
            let bars = Histogram::vertical(&chart).style(RED.filled()).data(counts.iter().copied());
            chart.draw_series(bars)?.label(&name);
            Ok(chart.configure_series_labels().draw()?)
        })
        .unwrap()
    };
    let picture = Picture::of(&figure.clone().title("Survey"));
    assert!(
        ["width σ0", "count", "&lt;b&gt;stars", "Survey"].iter().all(|text| picture.says(text))
    );
    assert_eq!(picture.fills("#ff0000").len(), 2);
    assert_eq!(drawn(&figure).0, [800, 600]);
    assert_eq!(drawn(&figure.clone().size_inches(2.0, 3.0).dpi(50)).0, [100, 150]);
    assert!(Page::new().with(&figure).to_string().contains("a plotters chart"));
    assert_refused(figure.clone().log_x(), "does not apply to a plotters chart");
    assert_refused(figure.annotate("data", |_| Ok(())), "its own closure");
}

#[test]
fn rectangles_lines_and_images_cover_the_pixels_that_plotters_own_bitmap_gives_them() {
    fn draw<DB: DrawingBackend>(area: &DrawingArea<DB, Shift>) {
        area.fill(&YELLOW).unwrap();
        area.draw(&Rectangle::new([(10, 10), (40, 30)], RED.filled())).unwrap();
        area.draw(&PathElement::new([(5, 50), (150, 50)], BLUE)).unwrap();
        area.draw(&PathElement::new([(170, 5), (170, 90)], BLUE)).unwrap();
        let bytes = (0..20 * 10 * 3).map(|i| (i % 7 * 40) as u8).collect();
        area.draw(&BitMapElement::with_owned_buffer((60, 60), (20, 10), bytes).unwrap()).unwrap();
        for (x, y) in (100..120).cartesian_product(10..30) {
            area.draw_pixel((x, y), &RGBColor(0, (x % 2 * 200) as u8, (y % 3 * 90) as u8)).unwrap();
        }
    }
    let mut bytes = vec![0; 200 * 100 * 3];
    draw(&BitMapBackend::with_buffer(&mut bytes, (200, 100)).into_drawing_area());
    let figure = small(|area| {
        draw(area);
        Ok(())
    });
    let figure = figure.unwrap();
    assert!(drawn(&figure).1 == bytes.as_chunks::<3>().0);
    assert_eq!(figure.to_svg().unwrap().matches("<image").count(), 2);
}

#[test]
fn text_fills_the_box_that_was_measured_however_it_is_turned_or_anchored() {
    use FontTransform::{Rotate90, Rotate180, Rotate270};
    let turns = [FontTransform::None, Rotate90, Rotate180, Rotate270];
    let anchors = [(HPos::Left, 0), (HPos::Center, 1), (HPos::Right, 2)];
    for (turn, (anchor, halves)) in turns.into_iter().cartesian_product(anchors) {
        let font = ("sans-serif", 16, FontStyle::Bold).into_font().transform(turn.clone());
        let style = TextStyle::from(font).pos(Pos::new(anchor, VPos::Top));
        let mut size = (0, 0);
        let figure = small(|area| {
            size = area.estimate_text_size("WjjW", &style)?;
            Ok(area.draw_text("WjjW", &style, (100, 50))?)
        });
        let (width, height) = (size.0 as i32, size.1 as i32);
        let left = -width * halves / 2;
        let [a, b] = [turn.transform(left, 0), turn.transform(left + width, height)];
        let expected = [[a.0, b.0].map(|x| x + 100), [a.1, b.1].map(|y| y + 50)];
        for (found, mut expected) in bounds(&figure.unwrap(), is_dark).into_iter().zip(expected) {
            expected.sort();
            assert!(
                (0..2).all(|i| (found[i] as i32 - expected[i]).abs() <= 2),
                "{found:?} {expected:?}"
            );
        }
    }
}

#[test]
fn the_text_of_a_legend_stays_in_its_box() {
    let figure = small(|area| {
        let mut chart = ChartBuilder::on(area).build_cartesian_2d(0..1, 0..1)?;
        chart.draw_series([Circle::new((0, 0), 1, WHITE)])?.label("WMAP WMAP WMAP");
        let mut legend = chart.configure_series_labels();
        Ok(legend.position(SeriesLabelPosition::UpperLeft).margin(2).border_style(RED).draw()?)
    });
    let figure = figure.unwrap();
    assert!(bounds(&figure, is_dark)[0][1] < bounds(&figure, |pixel| pixel == [255, 0, 0])[0][1]);
}

#[test]
fn a_figure_drawn_on_the_area_keeps_its_text_as_typed() {
    let inner = Figure::new().line([0.0, 1.0], [0.0, 3.0]).x_label(r"a\^b \$1 \$2");
    assert!(Picture::of(&small(|area| Ok(inner.draw_on(area)?)).unwrap()).says("a^b $1 $2"));
}

#[test]
fn a_range_that_plotters_cannot_draw_is_an_error() {
    assert_plot_error(mesh(f64::NAN..f64::NAN, 0.0..1.0), "range of an axis is NaN");
    assert_plot_error(mesh(2.0..2.0, 5.0..5.0), "is empty");
    for range in [2.0..2.0, 0.0..f64::NAN, f64::NAN..1.0, 1e-20..2e-20] {
        assert_plot_error(mesh(range.clone(), 0.0..1.0), "range of the x axis");
        assert_plot_error(mesh(0.0..1.0, range), "range of the y axis");
    }
}

#[test]
fn sound_ranges_are_not_refused() {
    for (start, power) in [0.0, -1.0, 0.3, 2459000.0].into_iter().cartesian_product(-6..12) {
        let end = start + 7f64.powi(power);
        assert!(mesh(start..end, end..start).is_ok(), "{start} to {end}");
    }
    for (end, labels) in [1, 2, 9, 1000].into_iter().cartesian_product([1, 2, 10]) {
        let chart = small(|area| {
            let y = (1.0..1.0 + f64::from(end)).log_scale();
            let mut chart = ChartBuilder::on(area).build_cartesian_2d(0..end, y)?;
            Ok(chart
                .configure_mesh()
                .x_labels(labels)
                .y_labels(labels)
                .max_light_lines(labels)
                .draw()?)
        });
        assert!(chart.is_ok(), "{end} {labels}");
    }
}

#[test]
fn failures_and_absurd_sizes_are_errors() {
    assert_plot_error(small(|_| Err("no data".into())), "failed: no data");
    assert_plot_error(small(|_| panic!("index {}", 7)), "panicked: index 7");
    for size in [(0, 300), (400, 8001), (u32::MAX, u32::MAX)] {
        assert_plot_error(Figure::from_plotters(size, |_| Ok(())), "16 to 8000 pixels");
    }
    for size in [1e9, -1.0, f64::NAN] {
        let ignored = small(|area| {
            area.draw(&Text::new("a", (0, 0), ("serif", size))).ok();
            Ok(())
        });
        assert_plot_error(ignored, "the height of text");
    }
    let line = PathElement::new([(0, 0), (9, 9)], RED.stroke_width(u32::MAX));
    assert_plot_error(small(|area| Ok(area.draw(&line)?)), "the width of a line");
}

#[test]
fn shapes_far_larger_than_the_area_are_clipped() {
    let figure = small(|area| {
        area.draw(&Circle::new((50, 50), i32::MAX, BLUE.filled()))?;
        let far = Polygon::new([(100, -1 << 30), (1 << 30, 0), (100, 1 << 30)], RED);
        area.draw(&(EmptyElement::at((0, 0)) + far))?;
        area.draw(&Text::new("a", (0, 0), ("serif", 0)))?;
        Ok(area.draw(&Text::new(" ".repeat(9) + &"W".repeat(9999), (0, 0), ("serif", 400)))?)
    });
    let figure = figure.unwrap();
    assert_eq!(bounds(&figure, |pixel| pixel == [0, 0, 255]), [[0, 99], [0, 99]]);
    assert_eq!(bounds(&figure, |pixel| pixel == [255, 0, 0]), [[100, 199], [0, 99]]);
    assert!(figure.to_pdf().is_ok());
}
