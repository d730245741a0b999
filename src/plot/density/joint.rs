//! The highest-density credible regions of two parameters.

use itertools::{Itertools, izip};

use super::contour::rings;
use super::grid::{GridAxis, NodeGrid, fraction_within};
use super::marginal::{MarginalKde, ModeInterval, NO_MODE};
use super::smooth::BinnedSamples;
use crate::numeric::order::{extent, sort_by_number};
use crate::plot::geometry::{Point, Rect};

/// A region's outlines, clipped to the limits of the parameters.
#[derive(Default)]
pub(in crate::plot) struct CredibleRegion {
    pub rings: Vec<Vec<Point>>,
    /// The rings without the stretches that run along a limit.
    pub edges: Vec<Vec<Point>>,
}

/// For each of `shares`, the densest region that holds that much of the samples' weight.
///
/// The height of each contour comes from the samples that it encloses, not from the integral of
/// the smoothed density, so smoothing cannot inflate it.
pub(in crate::plot) fn credible_regions(
    x: &MarginalKde,
    y: &MarginalKde,
    shares: &[f64],
) -> Vec<CredibleRegion> {
    let mut groups = vec![Vec::new(); x.modes.len() * y.modes.len()];
    groups[0].reserve(x.coordinates.len());
    let negligible = 1e-5 / x.weights.len() as f64;
    for (&(i, u), &(j, v), &weight) in izip!(&x.coordinates, &y.coordinates, &*x.weights) {
        if i != NO_MODE && j != NO_MODE && weight > negligible {
            groups[usize::from(i) * y.modes.len() + usize::from(j)].push([u, v, weight as f32]);
        }
    }
    let pairs: Vec<_> = izip!(x.modes.iter().cartesian_product(&y.modes), &groups)
        .filter_map(|((a, b), points)| ModePairKde::new([*a, *b], points, x))
        .collect();
    let mut nodes: Vec<(f64, f32)> = Vec::new();
    for pair in &pairs {
        let occupied = izip!(&pair.density.values, &pair.weights.values).filter(|(_, w)| **w > 0.0);
        nodes.extend(
            occupied.map(|(density, weight)| (f64::from(*density) / pair.cell_area, *weight)),
        );
    }
    sort_by_number(&mut nodes, |(density, _)| -density);
    let region = |share: &f64| {
        let mut enclosed = 0.0;
        let reached = nodes.iter().find_or_last(|(_, weight)| {
            enclosed += f64::from(*weight);
            enclosed >= *share
        });
        let mut region = CredibleRegion::default();
        for (pair, (level, _)) in pairs.iter().cartesian_product(reached) {
            pair.outline(*level, (0.04 * (1.0 - share)).min(0.002), &mut region);
        }
        region
    };
    shares.iter().map(region).collect()
}

/// The density estimate for one mode of x and one mode of y, in their coordinates u and v. The grid
/// is sheared: its axes are u and v − slope × u.
struct ModePairKde {
    modes: [ModeInterval; 2],
    slope: f64,
    nodes: [GridAxis; 2],
    weights: NodeGrid,
    density: NodeGrid,
    /// In units common to all pairs of modes.
    cell_area: f64,
}

impl ModePairKde {
    /// `None` if too few samples lie in both modes.
    fn new(modes: [ModeInterval; 2], points: &[[f32; 3]], x: &MarginalKde) -> Option<Self> {
        let moments = BivariateMoments::new(points)?;
        let effective_samples = x.sampling_efficiency * moments.effective_samples;
        if effective_samples.max(moments.weight * x.effective_samples) < 3.0 {
            return None;
        }
        let BivariateMoments { mean, variance, covariance, .. } = moments;
        let is_correlated = covariance.powi(2) > 0.04 * variance[0] * variance[1];
        let slope = if is_correlated { covariance / variance[0] } else { 0.0 };
        let spread = [variance[0], variance[1] - slope * covariance].map(|v| v.max(1e-8).sqrt());
        let centre = [mean[0], mean[1] - slope * mean[0]];
        let possible = [[0.0, 1.0], [-slope.max(0.0), 1.0 - slope.min(0.0)]];
        let ranges = [0, 1].map(|i| {
            let [low, high]: [f64; 2] = possible[i];
            [low.max(centre[i] - 6.0 * spread[i]), high.min(centre[i] + 6.0 * spread[i])]
        });
        let bin = |count: usize| {
            let nodes = ranges.map(|range| GridAxis::new(range, count));
            let binned = BinnedSamples {
                weights: binned(points, nodes, slope as f32),
                support: support(modes, nodes, slope),
                total: moments.weight,
                effective_samples: effective_samples.max(1.0),
                spread: [0, 1].map(|i| spread[i] / nodes[i].step),
            };
            (nodes, binned.bandwidths(), binned)
        };
        let (nodes, widths, binned) = match bin(96) {
            (_, widths, coarse) if !coarse.resolves(widths) => bin(224),
            resolved => resolved,
        };
        let width = |axis: usize| nodes[axis].step * modes[axis].width();
        let cell_area = width(0) / x.modes[0].width() * width(1);
        let density = binned.density(widths);
        Some(Self { modes, slope, nodes, weights: binned.weights, density, cell_area })
    }

    /// Adds the contours at `level` to `region`. Islands and holes with less than `min_weight` are
    /// left out as noise.
    fn outline(&self, level: f64, min_weight: f64, region: &mut CredibleRegion) {
        let [u, v] = self.modes.map(|mode| mode.limits());
        let limits = Rect { min: [u[0], v[0]], max: [u[1], v[1]] };
        let values = |coordinates: Vec<Point>| -> Vec<Point> {
            coordinates
                .into_iter()
                .map(|coordinate| [0, 1].map(|i| self.modes[i].value(coordinate[i])))
                .collect()
        };
        let level = ((level * self.cell_area) as f32).max(f32::MIN_POSITIVE);
        for ring in rings(&self.density, level) {
            if self.weight_near_ring(&ring, level) < min_weight {
                continue;
            }
            let coordinate = |node: &Point| node_coordinates(self.nodes, self.slope, *node);
            let closed: Vec<_> = ring.iter().chain(ring.first()).map(coordinate).collect();
            region.rings.push(values(limits.clip_ring(&closed[1..])));
            region.edges.extend(limits.clip_path(&closed).into_iter().map(values));
        }
    }

    /// The weight in a ring's bounding box, or the box's area times `level` if that is larger.
    fn weight_near_ring(&self, ring: &[Point], level: f32) -> f64 {
        let [columns, rows] = [0, 1].map(|axis| {
            let (low, high) = extent(ring.iter().map(|node| node[axis])).unwrap_or_default();
            low.ceil() as usize..high as usize + 1
        });
        let at_level = level * (columns.len() * rows.len()) as f32;
        let held =
            rows.flat_map(|row| &self.weights.values[row * self.nodes[0].count..][columns.clone()]);
        held.sum::<f32>().max(at_level).into()
    }
}

fn node_coordinates(nodes: [GridAxis; 2], slope: f64, [column, row]: Point) -> Point {
    let u = nodes[0].at(column);
    [u, nodes[1].at(row) + slope * u]
}

/// Linear binning: divides each point's weight among the four nodes around it.
fn binned(points: &[[f32; 3]], nodes: [GridAxis; 2], slope: f32) -> NodeGrid {
    let columns = nodes[0].count;
    let mut grid = NodeGrid::zeros(nodes.map(|nodes| nodes.count));
    let (locate_u, locate_v) = (nodes[0].locator(), nodes[1].locator());
    for &[u, v, weight] in points {
        if let (Some((column, right)), Some((row, up))) = (locate_u(u), locate_v(v - slope * u)) {
            let cell = &mut grid.values[row * columns + column..][..columns + 2];
            let (upper, lower) = (weight * up, weight * (1.0 - up));
            cell[0] += lower * (1.0 - right);
            cell[1] += lower * right;
            cell[columns] += upper * (1.0 - right);
            cell[columns + 1] += upper * right;
        }
    }
    grid
}

fn support(modes: [ModeInterval; 2], nodes: [GridAxis; 2], slope: f64) -> Option<NodeGrid> {
    let limits = modes.map(|mode| mode.limits());
    let steps = [nodes[0].step, nodes[1].step.hypot(slope * nodes[0].step)];
    let share = |column: usize, row: usize| {
        let coordinate = node_coordinates(nodes, slope, [column as f64, row as f64]);
        fraction_within(limits[0], coordinate[0], steps[0])
            * fraction_within(limits[1], coordinate[1], steps[1])
    };
    let is_limited = limits.as_flattened().iter().any(|limit| limit.is_finite());
    is_limited.then(|| NodeGrid::from_fn(nodes.map(|nodes| nodes.count), share))
}

#[derive(Clone, Copy)]
struct BivariateMoments {
    weight: f64,
    effective_samples: f64,
    mean: [f64; 2],
    variance: [f64; 2],
    covariance: f64,
}

impl BivariateMoments {
    fn new(points: &[[f32; 3]]) -> Option<Self> {
        let mut sums = [0.0; 7];
        for point in points {
            let [u, v, w] = [f64::from(point[0]), f64::from(point[1]), f64::from(point[2])];
            let terms = [w, w * w, w * u, w * v, w * u * u, w * v * v, w * u * v];
            izip!(&mut sums, terms).for_each(|(sum, term)| *sum += term);
        }
        let weight = sums[0];
        let [_, mean_weight, u, v, uu, vv, uv] = sums.map(|sum| sum / weight);
        (weight > 0.0).then(|| Self {
            weight,
            effective_samples: weight / mean_weight,
            mean: [u, v],
            variance: [uu - u * u, vv - v * v].map(|variance| variance.max(1e-8)),
            covariance: uv - u * v,
        })
    }
}
