//! Reads the text and shapes back out of a figure's SVG.

use autofit::Figure;
use itertools::Itertools;

pub const BLUE: &str = "#0072b2";
pub const RED: &str = "#d55e00";

pub type Point = [f64; 2];

pub struct Picture(String);

fn attribute<'a>(element: &'a str, name: &str) -> Option<&'a str> {
    element.split_once(&format!(" {name}=\""))?.1.split('"').next()
}

fn number(element: &str, name: &str) -> f64 {
    attribute(element, name).unwrap().parse().unwrap()
}

impl Picture {
    #[track_caller]
    pub fn of(figure: &Figure) -> Self {
        let svg = figure.to_svg().unwrap();
        let is_numeric = |line: &&str| line.starts_with("<path") || line.starts_with("<circle");
        assert!(!svg.lines().filter(is_numeric).any(|line| line.contains("NaN")));
        Self(svg)
    }

    /// Each run of text, in the order drawn.
    pub fn texts(&self) -> Vec<&str> {
        self.0.lines().filter_map(|element| attribute(element, "aria-label")).collect()
    }

    /// Whether the runs of text, joined, hold these words, leaving spaces aside.
    pub fn says(&self, words: &str) -> bool {
        let packed = |text: &str| text.replace(char::is_whitespace, "");
        packed(&self.texts().concat()).contains(&packed(words))
    }

    pub fn dots(&self, colour: &str) -> Vec<Point> {
        let circles = self.elements("<circle", "fill", colour);
        circles.map(|circle| [number(circle, "cx"), number(circle, "cy")]).collect()
    }

    /// The outlines of filled shapes, among which are horizontal and vertical lines.
    pub fn fills(&self, colour: &str) -> Vec<Vec<Point>> {
        self.elements("<path", "fill", colour).flat_map(paths).collect()
    }

    pub fn strokes(&self, colour: &str) -> Vec<Vec<Point>> {
        self.elements("<path", "stroke", colour).flat_map(paths).collect()
    }

    /// The corners of the first panel: left and top, then right and bottom.
    pub fn frame(&self) -> [Point; 2] {
        let sides = self.fills("#1a1a1a");
        let middle =
            |side: usize, axis: usize| extent(&sides[side], axis).iter().sum::<f64>() / 2.0;
        [[middle(3, 0), middle(0, 1)], [middle(1, 0), middle(2, 1)]]
    }

    /// Where a point lies in the first panel, from 0 to 1 rightwards and upwards.
    pub fn fractions(&self, [x, y]: Point) -> Point {
        let [[left, top], [right, bottom]] = self.frame();
        [(x - left) / (right - left), (bottom - y) / (bottom - top)]
    }

    fn elements(&self, tag: &str, role: &str, colour: &str) -> impl Iterator<Item = &str> {
        self.0
            .lines()
            .filter(move |line| line.starts_with(tag) && attribute(line, role) == Some(colour))
    }
}

fn paths(element: &str) -> Vec<Vec<Point>> {
    let path = |data: &str| {
        let steps =
            data.split(['l', ' ', 'z']).filter_map(|text| text.parse::<f64>().ok()).tuples();
        let advance = |at: &mut Point, (x, y)| {
            *at = [at[0] + x, at[1] + y];
            Some(*at)
        };
        steps.scan([0.0; 2], advance).collect()
    };
    attribute(element, "d").unwrap().split('M').skip(1).map(path).collect()
}

pub fn extent(points: &[Point], axis: usize) -> [f64; 2] {
    points.iter().map(|point| point[axis]).minmax().into_option().unwrap().into()
}

/// Two fractions of a panel are the same to within a pixel or so.
#[track_caller]
pub fn assert_near(found: Point, expected: Point) {
    assert!(
        (0..2).all(|i| (found[i] - expected[i]).abs() < 0.004),
        "{found:?} is not {expected:?}"
    );
}
