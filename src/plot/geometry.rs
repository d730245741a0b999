//! Rectangles, and the clipping, dashing and decimation of paths.

use itertools::Itertools;

pub(super) type Point = [f64; 2];

/// On the page, `min` is the top left corner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Rect {
    pub min: Point,
    pub max: Point,
}

/// The half plane on one side of a rectangle's edge.
#[derive(Clone, Copy)]
struct HalfPlane {
    axis: usize,
    at: f64,
    inward: f64,
}

impl HalfPlane {
    fn contains(self, point: Point) -> bool {
        (point[self.axis] - self.at) * self.inward >= 0.0
    }

    fn crossing(self, a: Point, b: Point) -> Point {
        let (along, across) = (self.axis, 1 - self.axis);
        // Interpolate from the nearer end, so that a very distant end loses no precision.
        let distance = |point: Point| (point[along] - self.at).abs();
        let (near, far) = if distance(a) <= distance(b) { (a, b) } else { (b, a) };
        let share = (self.at - near[along]) / (far[along] - near[along]);
        let mut point = [self.at; 2];
        point[across] = near[across] + share * (far[across] - near[across]);
        point
    }
}

impl Rect {
    pub fn at(min: Point, size: [f64; 2]) -> Self {
        Self { min, max: [min[0] + size[0], min[1] + size[1]] }
    }

    /// The smallest that holds the points. With none, it holds nothing.
    pub fn around(points: &[Point]) -> Self {
        let end = |start: f64, pick: fn(f64, f64) -> f64| {
            [0, 1].map(|axis| points.iter().map(|point| point[axis]).fold(start, pick))
        };
        Self { min: end(f64::INFINITY, f64::min), max: end(f64::NEG_INFINITY, f64::max) }
    }

    pub fn grown(&self, margin: f64) -> Self {
        Self { min: self.min.map(|x| x - margin), max: self.max.map(|x| x + margin) }
    }

    /// The part that lies in both, if it has any area.
    pub fn overlap(&self, other: Self) -> Option<Self> {
        let min = [0, 1].map(|axis| self.min[axis].max(other.min[axis]));
        let max = [0, 1].map(|axis| self.max[axis].min(other.max[axis]));
        (min[0] < max[0] && min[1] < max[1]).then_some(Self { min, max })
    }

    pub fn size(&self) -> [f64; 2] {
        [self.max[0] - self.min[0], self.max[1] - self.min[1]]
    }

    pub fn centre(&self) -> Point {
        [0, 1].map(|axis| (self.min[axis] + self.max[axis]) / 2.0)
    }

    pub fn contains(&self, point: Point) -> bool {
        self.half_planes().iter().all(|edge| edge.contains(point))
    }

    /// Clockwise on the page.
    pub fn corners(&self) -> Vec<Point> {
        vec![self.min, [self.max[0], self.min[1]], self.max, [self.min[0], self.max[1]]]
    }

    fn half_planes(&self) -> [HalfPlane; 4] {
        let lower = |axis| HalfPlane { axis, at: self.min[axis], inward: 1.0 };
        let upper = |axis| HalfPlane { axis, at: self.max[axis], inward: -1.0 };
        [lower(0), upper(0), lower(1), upper(1)]
    }

    /// The pieces of a path that lie inside. A point that is not finite breaks the path.
    pub fn clip_path(&self, path: &[Point]) -> Vec<Vec<Point>> {
        let mut pieces: Vec<Vec<Point>> = Vec::new();
        let mut continues = false;
        for (&from, &to) in path.iter().tuple_windows() {
            let Some((start, end)) = self.clip_segment(from, to) else {
                continues = false;
                continue;
            };
            match pieces.last_mut() {
                Some(piece) if continues => piece.push(end),
                _ => pieces.push(vec![start, end]),
            }
            continues = end == to;
        }
        pieces
    }

    pub fn clip_segment(&self, mut a: Point, mut b: Point) -> Option<(Point, Point)> {
        if !(is_finite(a) && is_finite(b)) {
            return None;
        }
        for edge in self.half_planes() {
            match (edge.contains(a), edge.contains(b)) {
                (true, true) => {}
                (true, false) => b = edge.crossing(a, b),
                (false, true) => a = edge.crossing(a, b),
                (false, false) => return None,
            }
        }
        Some((a, b))
    }

    /// The part of a closed outline that lies inside (Sutherland and Hodgman 1974).
    pub fn clip_ring(&self, ring: &[Point]) -> Vec<Point> {
        let finite = ring.iter().copied().filter(|point| is_finite(*point)).collect();
        self.half_planes().into_iter().fold(finite, |ring: Vec<Point>, edge| {
            let mut kept = Vec::with_capacity(ring.len());
            for (&from, &to) in ring.iter().circular_tuple_windows() {
                if edge.contains(from) {
                    kept.push(from);
                }
                if edge.contains(from) != edge.contains(to) {
                    kept.push(edge.crossing(from, to));
                }
            }
            kept
        })
    }
}

fn is_finite(point: Point) -> bool {
    point[0].is_finite() && point[1].is_finite()
}

pub(super) fn distance(a: Point, b: Point) -> f64 {
    (b[0] - a[0]).hypot(b[1] - a[1])
}

/// The point at a `share` of the way from `a` to `b`.
pub(super) fn between(a: Point, b: Point, share: f64) -> Point {
    [0, 1].map(|axis| a[axis] + share * (b[axis] - a[axis]))
}

/// The share of the way from `a` to `b` at which a segment passes closest to a point.
pub(super) fn nearest_share(a: Point, b: Point, point: Point) -> f64 {
    let dot = |p: Point| (p[0] - a[0]) * (b[0] - a[0]) + (p[1] - a[1]) * (b[1] - a[1]);
    if a == b { 0.0 } else { (dot(point) / dot(b)).clamp(0.0, 1.0) }
}

/// Cuts a path into dashes of length `on`, `off` apart.
pub(super) fn dashes(path: &[Point], [on, off]: [f64; 2]) -> Vec<Vec<Point>> {
    let mut dashes: Vec<Vec<Point>> = path.first().map(|start| vec![*start]).into_iter().collect();
    let (mut drawing, mut switch_at) = (true, on);
    for (from, to) in path.iter().tuple_windows() {
        let length = distance(*from, *to);
        while switch_at < length {
            let point = [0, 1].map(|i| from[i] + (to[i] - from[i]) * switch_at / length);
            match dashes.last_mut() {
                Some(dash) if drawing => dash.push(point),
                _ => dashes.push(vec![point]),
            }
            drawing = !drawing;
            switch_at += if drawing { on } else { off };
        }
        switch_at -= length;
        if let (true, Some(dash)) = (drawing, dashes.last_mut()) {
            dash.push(*to);
        }
    }
    dashes
}

/// Min-max decimation. For consecutive points in one narrow column of the page, keeps only the
/// first, last, lowest and highest. The line looks the same.
pub(super) fn decimated(path: &[Point]) -> Vec<Point> {
    const COLUMN: f64 = 0.2;
    let column = |point: &Point| (point[0] / COLUMN) as i64;
    let mut kept = Vec::new();
    for run in path.chunk_by(|a, b| column(a) == column(b)) {
        match run.iter().position_minmax_by(|a, b| a[1].total_cmp(&b[1])).into_option() {
            Some((low, high)) if run.len() > 4 => {
                kept.extend([0, low.min(high), low.max(high), run.len() - 1].map(|i| run[i]));
            }
            _ => kept.extend(run),
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    const UNIT: Rect = Rect { min: [0.0, 0.0], max: [1.0, 1.0] };

    #[test]
    fn a_line_to_a_very_distant_point_keeps_its_slope() {
        let pieces = UNIT.clip_path(&[[2e200, 1e200], [0.0, 0.25]]);
        assert_eq!(pieces, [[[1.0, 0.75], [0.0, 0.25]]]);
    }

    #[test]
    fn a_path_breaks_where_it_leaves_and_at_nan() {
        let path = [[0.0, 0.5], [0.25, 1.5], [0.5, 0.5], [f64::NAN, 0.5], [0.8, 0.5], [0.9, 0.5]];
        let expected =
            [[[0.0, 0.5], [0.125, 1.0]], [[0.375, 1.0], [0.5, 0.5]], [[0.8, 0.5], [0.9, 0.5]]];
        assert_eq!(UNIT.clip_path(&path), expected);
    }

    #[test]
    fn decimation_keeps_a_single_spike() {
        let mut path: Vec<Point> = (0..100_000).map(|i| [f64::from(i) * 1e-4, 0.0]).collect();
        path[54_321][1] = 9.0;
        let kept = decimated(&path);
        assert!(kept.len() <= 200 && kept.contains(&path[54_321]));
    }
}
