//! Marching squares.

use super::grid::NodeGrid;
use crate::plot::geometry::Point;

const UNLINKED: usize = usize::MAX;

/// The closed contours around the region where a density is at least `level`, in grid coordinates.
/// Holes wind the other way. The density is taken as 0 at the outermost nodes.
pub(super) fn rings(density: &NodeGrid, level: f32) -> Vec<Vec<Point>> {
    let [columns, rows] = density.size;
    let is_interior = |i, j| (1..columns - 1).contains(&i) && (1..rows - 1).contains(&j);
    let heights = NodeGrid::from_fn(density.size, |i, j| {
        if is_interior(i, j) { density.values[j * columns + i] } else { 0.0 }
    })
    .values;
    // Edge 2n runs from node n to the right, and edge 2n + 1 from it upwards.
    let mut next = vec![UNLINKED; 2 * heights.len()];
    for node in 0..heights.len() - columns - 1 {
        let corners = [node, node + 1, node + columns + 1, node + columns];
        let inside = corners.map(|corner| heights[corner] >= level);
        if inside == [false; 4] || inside == [true; 4] {
            continue;
        }
        let edges = [2 * node, 2 * (node + 1) + 1, 2 * (node + columns), 2 * node + 1];
        for exit in (0..4).filter(|side| inside[*side] && !inside[(side + 1) % 4]) {
            let entry = (exit + 1..exit + 4).find(|side| inside[(side + 1) % 4]);
            next[edges[exit]] = entry.map_or(UNLINKED, |side| edges[side % 4]);
        }
    }
    let crossing = |edge: usize| {
        let (node, axis) = (edge / 2, edge % 2);
        // Interpolate the log density, which is closer to linear than the density.
        let [from, to, level] = [heights[node], heights[node + [1, columns][axis]], level]
            .map(|height| f64::from(height).max(1e-40).ln());
        let mut point = [(node % columns) as f64, (node / columns) as f64];
        point[axis] += if from == to { 0.5 } else { (level - from) / (to - from) };
        point
    };
    let mut rings = Vec::new();
    for start in 0..next.len() {
        let (mut ring, mut edge) = (Vec::new(), start);
        while next[edge] != UNLINKED {
            ring.push(crossing(edge));
            edge = std::mem::replace(&mut next[edge], UNLINKED);
        }
        if !ring.is_empty() {
            rings.push(ring);
        }
    }
    rings
}
