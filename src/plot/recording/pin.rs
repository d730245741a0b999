//! Ties shapes that plotters drew in pixels to the points of the data that they came from.
//!
//! plotters rounds each point to a pixel, and moves one that lies outside onto the border. A pinned
//! shape has the exact values again, so it can be clipped, and follows a later change of the axes.

use std::collections::HashMap;

use itertools::Itertools;

use super::canvas::{DataPoint, Recording};
use super::shape::{Form, POINTS_PER_PIXEL, Shape};
use crate::plot::colour::Colour;
use crate::plot::geometry::{Point, Rect, between, distance, nearest_share};
use crate::plot::render::Scene;

/// Rounding can leave a point on a line this many pixels from it.
const ROUNDING: f64 = 1.5;
/// A shape of up to this many pixels across is taken for a marker, and is never stretched.
const MARKER_SIZE: f64 = 24.0;

pub(in crate::plot) struct PinnedShape {
    form: Form,
    pins: Vec<Pin>,
    colour: Colour,
}

/// A place in a panel, and an offset from it in pixels.
#[derive(Clone, Copy)]
struct Pin(Place, Point);

#[derive(Clone, Copy)]
enum Place {
    Data(Point),
    /// A share of the way along the visible part of the line between two points of the data.
    Along([Point; 2], f64),
    /// Fractions of the frame, from its top left.
    Frame(Point),
}

impl PinnedShape {
    /// `page` turns the data's coordinates into the page's.
    pub fn draw(&self, scene: &mut Scene, frame: Rect, page: &dyn Fn(Point) -> Point) {
        let locate = |Pin(place, offset): &Pin| {
            let at = match *place {
                Place::Data(value) => page(value),
                Place::Along([from, to], share) => (frame.clip_segment(page(from), page(to)))
                    .map_or([f64::NAN; 2], |(from, to)| between(from, to, share)),
                Place::Frame(fractions) => {
                    [0, 1].map(|axis| frame.min[axis] + fractions[axis] * frame.size()[axis])
                }
            };
            [0, 1].map(|axis| at[axis] + offset[axis] * POINTS_PER_PIXEL)
        };
        let points = self.pins.iter().map(locate).collect_vec();
        self.form.draw(scene, &points, self.colour, frame, POINTS_PER_PIXEL);
    }

    fn new(shape: &Shape, pins: Vec<Pin>) -> Self {
        Self { form: shape.form.clone(), pins, colour: shape.colour }
    }
}

impl std::fmt::Debug for PinnedShape {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "PinnedShape({} points)", self.pins.len())
    }
}

/// The shapes, and whether they would also be right on other axes. `size` is that of the frame in
/// which they were drawn.
pub(in crate::plot) fn pinned(recording: &Recording, size: [f64; 2]) -> (Vec<PinnedShape>, bool) {
    let (mut all, mut group) = (Vec::new(), None);
    let (mut is_ambiguous, mut unused) = (false, recording.unused_points.len());
    for element in recording.shapes.chunk_by(|a, b| a.element == b.element) {
        let [own, tail] = [&recording.data_points, &recording.unused_points].map(|points| {
            let start = |number| points.partition_point(|point| point.element < number);
            &points[start(element[0].element)..start(element[0].element + 1)]
        });
        if own.is_empty() {
            all.extend(element.iter().map(|shape| pinned_to_frame(shape, size, &mut group)));
        } else if element.iter().all(|shape| shape.points.iter().eq(own.iter().map(|at| &at.pixel)))
        {
            all.extend(element.iter().map(|shape| PinnedShape::new(shape, exact_pins(own))));
        } else if let Some(line) = dashed_line(element, own, tail) {
            unused -= line.pins.len() - own.len();
            all.push(line);
        } else {
            let points = ElementPoints::new(own);
            is_ambiguous |= points.is_ambiguous;
            all.extend(element.iter().map(|shape| PinnedShape::new(shape, points.pins(shape))));
        }
    }
    (all, !is_ambiguous && unused == 0)
}

fn offset(from: Point, to: Point) -> Point {
    [to[0] - from[0], to[1] - from[1]]
}

fn exact_pins<'a>(points: impl IntoIterator<Item = &'a DataPoint>) -> Vec<Pin> {
    points.into_iter().map(|point| Pin(Place::Data(point.value), [0.0; 2])).collect()
}

/// A shape that was drawn in pixels, as a legend is, keeps its distance from the nearest corner or
/// middle of the frame. Those that start within the `group`, such as a legend's box, move with it.
fn pinned_to_frame(shape: &Shape, size: [f64; 2], group: &mut Option<Rect>) -> PinnedShape {
    let bounds = Rect::around(&shape.points);
    let spans = [0, 1].map(|axis| bounds.size()[axis] >= size[axis]);
    let leader = group.filter(|group| group.contains(bounds.min)).unwrap_or(bounds);
    *group = (spans == [false; 2]).then_some(leader);
    let fraction = |axis: usize, at: f64| {
        if spans[axis] {
            return at / size[axis];
        }
        let (before, after) = (leader.min[axis], size[axis] - leader.max[axis]);
        if (before - after).abs() <= 2.0 * ROUNDING { 0.5 } else { f64::from(before > after) }
    };
    let pin = |point: &Point| {
        let fractions = [0, 1].map(|axis| fraction(axis, point[axis]));
        let base = [0, 1].map(|axis| fractions[axis] * size[axis]);
        Pin(Place::Frame(fractions), offset(base, *point))
    };
    PinnedShape::new(shape, shape.points.iter().map(pin).collect())
}

/// The whole line, if the shapes are equal dashes along the points. plotters cuts them in pixels,
/// after it has bent the line at the border. The `tail` may hold points in the last gap.
fn dashed_line(shapes: &[Shape], points: &[DataPoint], tail: &[DataPoint]) -> Option<PinnedShape> {
    let [first @ Shape { form: Form::Path { width, .. }, .. }, second, ..] = shapes else {
        return None;
    };
    let length =
        |shape: &Shape| shape.points.iter().tuple_windows().map(|(a, b)| distance(*a, *b)).sum();
    let (on, whole): (f64, _) = (length(first), &shapes[..shapes.len() - 1]);
    let off = distance(*first.points.last()?, *second.points.first()?);
    let is_dash = |shape: &Shape| {
        let is_on_line =
            |end: &Point| nearest_on_line(points, *end).is_some_and(|near| near.1 <= ROUNDING);
        matches!(shape.form, Form::Path { .. })
            && [shape.points.first(), shape.points.last()].into_iter().flatten().all(is_on_line)
    };
    let is_dashed = first.points[0] == points[0].pixel
        && on >= 1.0
        && whole.iter().all(|shape| (length(shape) - on).abs() <= 2.0 * ROUNDING)
        // A few suffice, and each is compared with the whole line.
        && shapes.iter().take(8).all(is_dash);
    let form = Form::Path { width: *width, dashes: Some([on, off]) };
    let end = *shapes.last()?.points.last()?;
    let in_gap = tail.iter().take_while(|point| distance(point.pixel, end) <= off + 2.0 * ROUNDING);
    let pins = || exact_pins(points.iter().chain(in_gap));
    is_dashed.then(|| PinnedShape { form, pins: pins(), colour: first.colour })
}

/// The place on the line through `points` that is nearest to a pixel, and its distance.
fn nearest_on_line(points: &[DataPoint], pixel: Point) -> Option<(Place, f64)> {
    let nearest = |(from, to): (&DataPoint, &DataPoint)| {
        let share = nearest_share(from.pixel, to.pixel, pixel);
        let place = Place::Along([from.value, to.value], share);
        (place, distance(between(from.pixel, to.pixel, share), pixel))
    };
    points.iter().tuple_windows().map(nearest).min_by(|a, b| a.1.total_cmp(&b.1))
}

/// The points of the data from which one element was drawn. There is at least one.
struct ElementPoints<'a> {
    points: &'a [DataPoint],
    by_pixel: HashMap<[i64; 2], &'a DataPoint>,
    /// Different points share a pixel, so a shape may be pinned to the wrong one.
    is_ambiguous: bool,
}

impl<'a> ElementPoints<'a> {
    fn new(points: &'a [DataPoint]) -> Self {
        let (mut by_pixel, mut is_ambiguous) = (HashMap::new(), false);
        for point in points {
            let first = by_pixel.entry(point.pixel.map(|x| x as i64)).or_insert(point);
            is_ambiguous |= first.value.map(f64::to_bits) != point.value.map(f64::to_bits);
        }
        Self { points, by_pixel, is_ambiguous }
    }

    fn pins(&self, shape: &Shape) -> Vec<Pin> {
        if let (Form::Rectangle { .. }, [min, max]) = (&shape.form, &shape.points[..]) {
            return vec![self.corner(*min, false), self.corner(*max, true)];
        }
        let bounds = Rect::around(&shape.points);
        let (centre, is_small) = (bounds.centre(), distance(bounds.min, bounds.max) <= MARKER_SIZE);
        let is_between = |pixel: &Point| distance(self.nearest(*pixel).pixel, *pixel) > 0.0;
        // The markers of a dotted line lie between its points.
        if is_small
            && shape.points.iter().all(is_between)
            && distance(self.nearest(centre).pixel, centre) > ROUNDING
            && let Some((place, ..=ROUNDING)) = nearest_on_line(self.points, centre)
        {
            return shape.points.iter().map(|pixel| Pin(place, offset(centre, *pixel))).collect();
        }
        let pin = |pixel: &Point| {
            let nearest = self.nearest(*pixel);
            Pin(Place::Data(nearest.value), offset(nearest.pixel, *pixel))
        };
        shape.points.iter().map(pin).collect()
    }

    fn nearest(&self, pixel: Point) -> &DataPoint {
        let closer = |a: &&DataPoint, b: &&DataPoint| {
            distance(a.pixel, pixel).total_cmp(&distance(b.pixel, pixel))
        };
        let exact = self.by_pixel.get(&pixel.map(|x| x as i64)).copied();
        exact.or_else(|| self.points.iter().min_by(closer)).unwrap_or(&self.points[0])
    }

    /// A rectangle's corner may take its x from one point and its y from another. Of points on one
    /// pixel, one corner takes the first and the other the last, so that a thin rectangle survives.
    fn corner(&self, pixel: Point, takes_last: bool) -> Pin {
        let nearest = [0, 1].map(|axis| {
            let gap = |point: &DataPoint| (point.pixel[axis] - pixel[axis]).abs();
            let ties = self.points.iter().min_set_by(|a, b| gap(a).total_cmp(&gap(b)));
            ties[if takes_last { ties.len() - 1 } else { 0 }]
        });
        let base = [0, 1].map(|axis| nearest[axis].pixel[axis]);
        Pin(Place::Data([0, 1].map(|axis| nearest[axis].value[axis])), offset(base, pixel))
    }
}
