//! The probabilities of an integer parameter, as the outline of a histogram.

use itertools::izip;

use crate::plot::geometry::Point;
use crate::samples::Column;

/// Over a wider range, each bar holds several whole numbers.
const MAX_BARS: f64 = 60.0;

/// The density from `low` to `high`, per unit of the value, or of its logarithm if `log`.
pub(in crate::plot) fn integer_steps(
    column: &Column,
    [low, high]: [f64; 2],
    log: bool,
) -> Vec<Point> {
    let (first, last) = (low.round(), high.round());
    let width = ((last - first + 1.0) / MAX_BARS).ceil();
    let mut masses = vec![0.0; ((last - first) / width) as usize + 1];
    for (value, weight) in izip!(&*column.values, &*column.weights) {
        if (first..=last).contains(value) {
            masses[((value - first) / width) as usize] += weight;
        }
    }
    let edge = |bar: usize| (first + bar as f64 * width).min(last + 1.0) - 0.5;
    let mut outline = vec![[edge(0), 0.0]];
    for (bar, mass) in masses.iter().enumerate() {
        let (left, right) = (edge(bar), edge(bar + 1));
        let height = mass / if log { (right / left).ln() } else { right - left };
        outline.extend([[left, height], [right, height]]);
    }
    outline.push([edge(masses.len()), 0.0]);
    outline
}
