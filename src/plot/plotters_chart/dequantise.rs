//! Takes out the steps that plotters leaves in a curve by rounding it to whole pixels.

use crate::plot::geometry::{Point, between, distance, nearest_share};

/// Shorter paths are markers and boxes, not curves.
const FEWEST_POINTS: usize = 8;
/// Between points further apart than this, in pixels, rounding leaves no visible step.
const LONGEST_STEP: f64 = 12.0;
/// The passes smooth over about three points each way. Many more would only flatten peaks.
const PASSES: usize = 12;

/// Smooths the bends that rounding alone could explain. Corners stay where they are, and no point
/// leaves its pixel.
pub(super) fn dequantise(path: &mut Vec<Point>) {
    if path.len() < FEWEST_POINTS {
        return;
    }
    path.dedup();
    let rounded = path.clone();
    let onto_chord = |[before, point, after]: [Point; 3]| {
        between(before, after, nearest_share(before, after, point))
    };
    let is_free = |&index: &usize| {
        let [before, point, after] = [index - 1, index, index + 1].map(|at| rounded[at]);
        distance(before, point).max(distance(point, after)) <= LONGEST_STEP
            && distance(point, onto_chord([before, point, after])) <= 1.0
    };
    let free = Vec::from_iter((1..rounded.len() - 1).filter(is_free));
    for _ in 0..PASSES {
        for &index in &free {
            let target = onto_chord([index - 1, index, index + 1].map(|at| path[at]));
            let (moved, centre) = (between(path[index], target, 0.5), rounded[index]);
            path[index] = [0, 1].map(|i| moved[i].clamp(centre[i] - 0.5, centre[i] + 0.5));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rounded_curve_comes_closer_to_the_truth_and_keeps_to_its_pixels() {
        let curve = |x: f64| 40.0 * (x / 50.0).sin();
        let rounded = Vec::from_iter((0..400).map(f64::from).map(|x| [x, curve(x).round()]));
        let mut path = rounded.clone();
        dequantise(&mut path);
        let error = |path: &[Point]| path.iter().map(|[x, y]| (y - curve(*x)).powi(2)).sum::<f64>();
        assert!(error(&path) < 0.25 * error(&rounded), "{} {}", error(&path), error(&rounded));
        let moves = path.as_flattened().iter().zip(rounded.as_flattened());
        assert!(moves.into_iter().all(|(new, old)| (new - old).abs() <= 0.5));
    }

    #[test]
    fn the_corners_of_a_staircase_stay() {
        let stairs =
            Vec::from_iter((0..20).map(|i| [i / 2, (i + 1) / 2].map(|n| f64::from(3 * n))));
        let mut path = stairs.clone();
        dequantise(&mut path);
        assert_eq!(path, stairs);
    }
}
