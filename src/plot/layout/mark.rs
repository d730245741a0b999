//! What is drawn inside a panel, in the coordinates of the data.

use std::collections::HashSet;
use std::sync::Arc;

use itertools::Itertools;

use super::scale::AxisScale;
use crate::numeric::order::sort_by_number;
use crate::plot::colour::Colour;
use crate::plot::geometry::{Point, Rect, decimated};
use crate::plot::recording::PinnedShape;
use crate::plot::render::{ColourMesh, Pen, Primitive, Scene};

#[derive(Clone, Debug)]
pub(in crate::plot) enum Mark {
    Line(Vec<Point>, Pen),
    /// The centres, the radius and the colour.
    Dots(Vec<Point>, f64, Colour),
    /// Vertical bars, each an x and the two ends.
    Bars(Vec<[f64; 3]>, Pen),
    /// Vertical arrows: where each starts, and their length on the page, which is negative for down.
    Arrows(Vec<Point>, f64, Pen),
    Area(Vec<Vec<Point>>, Colour),
    Horizontal(f64, Pen),
    Vertical(f64, Pen),
    Image(ColourMesh),
    /// What the user has drawn with plotters.
    Pinned(Arc<[PinnedShape]>),
}

impl Mark {
    /// The area between two curves, from rows of x, lower and upper, broken where one is not finite.
    pub fn band(rows: &[[f64; 3]], colour: Colour) -> Self {
        let ring = |rows: &[[f64; 3]]| {
            let lower = rows.iter().map(|&[x, lower, _]| [x, lower]);
            lower.chain(rows.iter().rev().map(|&[x, _, upper]| [x, upper])).collect()
        };
        Self::Area(rows.split(|row| row.iter().any(|x| !x.is_finite())).map(ring).collect(), colour)
    }

    /// Draws the mark, clipped to the frame.
    pub(super) fn draw(&self, scene: &mut Scene, frame: Rect, [x_scale, y_scale]: [AxisScale; 2]) {
        let [width, height] = frame.size();
        let page_x = |x: f64| frame.min[0] + x_scale.fraction(x) * width;
        let page_y = |y: f64| frame.max[1] - y_scale.fraction(y) * height;
        let page =
            |points: &[Point]| points.iter().map(|&[x, y]| [page_x(x), page_y(y)]).collect_vec();
        // Widen the frame slightly, so that rounding does not clip what lies exactly on it.
        let frame = frame.grown(1e-6);
        let mut stroke = |path: &[Point], pen: Pen| {
            frame.clip_path(path).iter().for_each(|piece| scene.stroke(decimated(piece), pen));
        };
        match self {
            Self::Line(points, pen) => stroke(&page(points), *pen),
            Self::Horizontal(y, pen) => {
                stroke(&page(&[[x_scale.low, *y], [x_scale.high, *y]]), *pen)
            }
            Self::Vertical(x, pen) => stroke(&page(&[[*x, y_scale.low], [*x, y_scale.high]]), *pen),
            Self::Bars(bars, pen) => {
                let bars =
                    bars.iter().map(|&[x, low, high]| [page_x(x), page_y(high), page_y(low)]);
                for [x, top, bottom] in merged(bars, frame) {
                    stroke(&[[x, top], [x, bottom]], *pen);
                }
            }
            Self::Arrows(points, length, pen) => {
                for [x, y] in page(points).into_iter().filter(|start| frame.contains(*start)) {
                    let (tip, barb) = (y - length, 0.28 * length);
                    stroke(&[[x - barb, y], [x + barb, y]], *pen);
                    stroke(&[[x, y], [x, tip]], *pen);
                    let head =
                        [[x - 0.8 * barb, tip + barb], [x, tip], [x + 0.8 * barb, tip + barb]];
                    stroke(&head, *pen);
                }
            }
            Self::Dots(points, radius, colour) => {
                // Skip dots that almost coincide with an earlier one.
                let mut taken = HashSet::new();
                let visible = page(points).into_iter().filter(|centre| {
                    frame.contains(*centre)
                        && taken.insert(centre.map(|x| (2.0 * x / radius) as i32))
                });
                let dot = |centre| Primitive::Dot { centre, radius: *radius, colour: *colour };
                scene.primitives.extend(visible.map(dot));
            }
            Self::Area(rings, colour) => {
                let clipped = rings.iter().map(|ring| decimated(&frame.clip_ring(&page(ring))));
                scene.fill(clipped.collect(), *colour);
            }
            Self::Pinned(shapes) => {
                let page = |[x, y]: Point| [page_x(x), page_y(y)];
                shapes.iter().for_each(|shape| shape.draw(scene, frame, &page));
            }
            Self::Image(ColourMesh { colours, edges: [x, y] }) => {
                let edges = [
                    x.iter().map(|x| page_x(*x)).collect(),
                    y.iter().map(|y| page_y(*y)).collect(),
                ];
                let cells = ColourMesh { colours: colours.clone(), edges };
                scene.primitives.push(Primitive::Image { cells, within: frame });
            }
        }
    }
}

/// Joins bars that overlap on the page, so that a million cost no more to draw than a thousand.
fn merged(bars: impl Iterator<Item = [f64; 3]>, frame: Rect) -> Vec<[f64; 3]> {
    let column = |bar: &[f64; 3]| (bar[0] * 8.0).trunc();
    let mut bars: Vec<_> = bars
        .filter(|[_, top, bottom]| top < bottom)
        .map(|[x, top, bottom]| [x, top.max(frame.min[1]), bottom.min(frame.max[1])])
        .filter(|&[x, top, bottom]| top < bottom && frame.contains([x, top]))
        .collect();
    sort_by_number(&mut bars, |[_, top, _]| *top);
    sort_by_number(&mut bars, column);
    let join = |a: [f64; 3], b: [f64; 3]| {
        if column(&a) == column(&b) && b[1] <= a[2] {
            Ok([a[0], a[1], a[2].max(b[2])])
        } else {
            Err((a, b))
        }
    };
    bars.into_iter().coalesce(join).collect()
}
