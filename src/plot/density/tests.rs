//! The estimates against distributions whose answers are known.

use std::f64::consts::{PI, TAU};

use itertools::Itertools;
use ndarray::{Array1, Array2};

use super::{MarginalKde, credible_regions};
use crate::model::{Model, Prior};
use crate::numeric::random::Rng;
use crate::plot::geometry::Point;
use crate::samples::Samples;

const COUNT: usize = 10_000;
const SHARES: [f64; 3] = [0.393, 0.683, 0.954];
const WIDE: [f64; 2] = [-1e9, 1e9];

/// The marginals of weighted points, under a uniform prior for each coordinate.
fn marginals(points: &[(Point, f64)], limits: [[f64; 2]; 2], log: bool) -> [MarginalKde; 2] {
    let mut model = Model::<(f64, f64)>::new();
    for (path, [low, high]) in ["0", "1"].into_iter().zip(limits) {
        model.set(path, Prior::uniform(low, high)).unwrap();
    }
    let values = Array2::from_shape_fn((points.len(), 2), |(row, axis)| points[row].0[axis]);
    let weights: Array1<f64> = points.iter().map(|(_, weight)| *weight).collect();
    let samples = Samples::from_arrays(&model, &values, &(&weights * 0.0), &weights).unwrap();
    let effective = samples.effective_sample_size();
    ["0", "1"].map(|path| MarginalKde::new(&samples.find(path).unwrap(), log, effective))
}

fn drawn(seed: u64, draw: impl Fn(&mut Rng) -> Point) -> Vec<(Point, f64)> {
    let mut rng = Rng::new(seed);
    (0..COUNT).map(|_| (draw(&mut rng), 1.0)).collect()
}

fn sides(rings: &[Vec<Point>]) -> impl Iterator<Item = (&Point, &Point)> {
    rings.iter().flat_map(|ring| ring.iter().circular_tuple_windows())
}

fn encloses(rings: &[Vec<Point>], [x, y]: Point) -> bool {
    let crosses = |(a, b): &(&Point, &Point)| {
        (a[1] > y) != (b[1] > y) && x < a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0])
    };
    sides(rings).filter(crosses).count() % 2 == 1
}

fn area(rings: &[Vec<Point>]) -> f64 {
    sides(rings).map(|(a, b)| (a[0] - b[0]) * (a[1] + b[1]) / 2.0).sum::<f64>().abs()
}

/// Checks that each contour holds its share of fresh draws from the `truth`, and returns their areas.
fn check_enclosed([x, y]: &[MarginalKde; 2], truth: impl Fn(&mut Rng) -> Point) -> Vec<f64> {
    const FRESH: usize = 3000;
    let fresh = drawn(99, truth);
    let credible_regions = credible_regions(x, y, &SHARES);
    for (region, share) in credible_regions.iter().zip(SHARES) {
        let inside = fresh[..FRESH].iter().filter(|(point, _)| encloses(&region.rings, *point));
        let found = inside.count() as f64 / FRESH as f64;
        let error =
            (share * (1.0 - share) * (1.0 / FRESH as f64 + 1.0 / x.effective_samples)).sqrt();
        assert!((found - share).abs() < 4.0 * error, "{found} is not {share} ± {error}");
    }
    credible_regions.iter().map(|region| area(&region.rings)).collect()
}

/// Checks the areas of the contours of Gaussians whose √det Σ add up to `scale`.
fn check_gaussian_areas(areas: &[f64], scale: f64, effective_samples: f64) {
    for (area, share) in areas.iter().zip(SHARES) {
        // The area is −2π ln(1 − share), so its error follows from that of the share.
        let error = TAU * (share / (1.0 - share) / effective_samples).sqrt();
        let expected = -TAU * (1.0 - share).ln();
        assert!(
            (area / scale - expected).abs() < 4.0 * error,
            "{} is not {expected}",
            area / scale
        );
    }
}

#[test]
fn contours_enclose_their_weight_when_samples_are_weighted() {
    let broad = drawn(1, |rng| [2.0 * rng.normal() + 1.0, 2.0 * rng.normal()]);
    let weight = |[x, y]: Point| (-(x * x + y * y) / 2.0 + ((x - 1.0).powi(2) + y * y) / 8.0).exp();
    let weighted = broad.iter().map(|(point, _)| (*point, weight(*point))).collect_vec();
    let marginals = marginals(&weighted, [WIDE; 2], false);
    let areas = check_enclosed(&marginals, |rng| [rng.normal(), rng.normal()]);
    check_gaussian_areas(&areas, 1.0, marginals[0].effective_samples);
}

#[test]
fn a_correlation_of_nearly_one_is_not_broadened() {
    let draw = |rng: &mut Rng| {
        let x = rng.normal();
        [x, 0.003 * rng.normal() - x]
    };
    let areas = check_enclosed(&marginals(&drawn(2, draw), [WIDE; 2], false), draw);
    check_gaussian_areas(&areas, 0.003, COUNT as f64);
}

#[test]
fn narrow_modes_far_apart_are_not_broadened() {
    let draw = |rng: &mut Rng| {
        let centre = if rng.uniform() < 0.5 { 0.0 } else { 100.0 };
        [centre + 0.01 * rng.normal(), centre + 0.02 * rng.normal()]
    };
    let marginals = marginals(&drawn(3, draw), [WIDE; 2], false);
    check_gaussian_areas(&check_enclosed(&marginals, draw), 2.0 * 0.01 * 0.02, COUNT as f64);
    check_height(&marginals[0], 100.0, 0.5 / (0.01 * TAU.sqrt()), 0.004);
}

#[test]
fn contours_enclose_their_weight_against_the_limits() {
    let draw = |rng: &mut Rng| [rng.normal().abs(), -rng.normal().abs()];
    let marginals = marginals(&drawn(4, draw), [[0.0, 1e9], [-1e9, 0.0]], false);
    check_gaussian_areas(&check_enclosed(&marginals, draw), 0.25, COUNT as f64);
}

#[test]
fn contours_follow_a_ring_and_a_banana() {
    let ring = |rng: &mut Rng| {
        let (angle, radius) = (TAU * rng.uniform(), 2.0 + 0.1 * rng.normal());
        [radius * angle.cos(), radius * angle.sin()]
    };
    let areas = check_enclosed(&marginals(&drawn(5, ring), [WIDE; 2], false), ring);
    // An annulus of radius 2 that is 4σ wide, where 4 errors of the share are 4% of the width.
    assert!((areas[2] / (4.0 * PI * 0.4) - 1.0).abs() < 0.04, "{areas:?}");
    let banana = |rng: &mut Rng| {
        let x = rng.normal();
        [x, x * x + 0.3 * rng.normal()]
    };
    check_enclosed(&marginals(&drawn(6, banana), [WIDE; 2], false), banana);
}

/// The tolerance is four standard errors of a histogram with bins of `width`.
fn check_height(marginal: &MarginalKde, x: f64, expected: f64, width: f64) {
    let curve = marginal.curve();
    let above_zero = curve.iter().filter(|point| point[1] > 0.0);
    let nearest = above_zero.min_by(|a, b| (a[0] - x).abs().total_cmp(&(b[0] - x).abs()));
    let (found, error) = (nearest.unwrap()[1], (expected / (COUNT as f64 * width)).sqrt());
    assert!((found - expected).abs() < 4.0 * error, "{found} is not {expected} ± {error} at {x}");
}

#[test]
fn a_density_is_unbiased_at_a_prior_limit() {
    let points = drawn(7, |rng| [-rng.uniform().ln(), rng.uniform().sqrt()]);
    let [exponential, ramp] = marginals(&points, [[0.0, 100.0], [0.0, 1.0]], false);
    assert_eq!((exponential.extent()[0], ramp.extent()), (0.0, [0.0, 1.0]));
    check_height(&exponential, 0.0, 1.0, 0.1);
    check_height(&ramp, 1.0, 2.0, 0.05);
    check_height(&ramp, 0.05, 0.1, 0.05);
}

#[test]
fn a_hard_edge_inside_the_prior_is_found_from_the_samples() {
    let points = drawn(8, |rng| [rng.normal().abs(), rng.uniform()]);
    let [folded, flat] = marginals(&points, [WIDE; 2], false);
    check_height(&folded, 0.0, (2.0 / PI).sqrt(), 0.1);
    check_height(&flat, 1.0, 1.0, 0.05);
}

#[test]
fn a_log_axis_shows_the_density_of_the_logarithm() {
    let points = drawn(9, |rng| [(3.0 * rng.normal()).exp(), 1e6f64.powf(rng.uniform())]);
    let [log_normal, log_uniform] = marginals(&points, [[0.0, 1e12], [1.0, 1e6]], true);
    check_height(&log_normal, 1.0, 1.0 / (3.0 * TAU.sqrt()), 1.0);
    check_height(&log_uniform, 1.0, 1.0 / 1e6f64.ln(), 1.0);
}

#[test]
fn a_small_gaussian_sample_is_not_taken_as_truncated() {
    let (mut rng, mut cut_ends) = (Rng::new(1), [0; 2]);
    for _ in 0..100 {
        let points = (0..210).map(|_| ([rng.normal(), rng.uniform()], 1.0)).collect_vec();
        for (count, marginal) in cut_ends.iter_mut().zip(marginals(&points, [WIDE; 2], false)) {
            *count += marginal.modes[0].limits().iter().filter(|end| end.is_finite()).count();
        }
    }
    // Of 200 ends, chance cuts 0.05 of the Gaussian's and misses 2 of the uniform's.
    assert!(cut_ends[0] <= 1 && cut_ends[1] >= 192, "{cut_ends:?}");
}
