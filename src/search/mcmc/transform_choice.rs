//! Chooses for each parameter the transform under which points are most nearly Gaussian.

use itertools::Itertools;

use super::transform::Transform;
use crate::model::Prior;
use crate::numeric::linalg::{Cholesky, covariance, dot};

/// A transform must raise the mean log density of the points by this much to be worth its cost.
/// The logit of a parameter that the data leave uniform gains 0.16.
const MIN_GAIN: f64 = 0.03;
/// Choosing takes time as the fourth power of the dimension.
const MAX_DIMENSIONS: usize = 100;
const DESCENT_PASSES: usize = 3;

/// A transform, and by how much it must raise the mean log density of the points.
#[derive(Clone, Copy)]
pub(in crate::search) struct Candidate {
    pub transform: Transform,
    pub penalty: f64,
}

impl Candidate {
    pub fn natural(transform: Transform) -> Self {
        Self { transform, penalty: 0.0 }
    }

    /// Those to try between these limits. The first is the scale that the prior is stated in.
    pub fn all(prior: &Prior, limits: (f64, f64)) -> Vec<Self> {
        let all = Transform::candidates(prior, limits).into_iter().enumerate();
        all.map(|(at, transform)| Self { transform, penalty: if at == 0 { 0.0 } else { MIN_GAIN } })
            .collect()
    }
}

/// The transforms under which one Gaussian for each group of points fits best, or the current ones if
/// the points are too few or the parameters too many.
pub(in crate::search) fn choose_transforms(
    candidates: &[Vec<Candidate>],
    current: &[Transform],
    groups: &[Vec<f64>],
) -> Vec<Transform> {
    let dim = current.len();
    let groups = groups.iter().filter(|group| group.len() / dim > dim + 2).collect_vec();
    if dim > MAX_DIMENSIONS || groups.is_empty() || candidates.iter().all(|own| own.len() == 1) {
        return current.to_vec();
    }
    let table = TransformTable::new(candidates, &groups);

    // A ridge is straight only once every parameter in it has the right scale, which changing
    // one at a time may not reach. So the descent is run from three starts.
    let start = |is_wanted: &dyn Fn(usize, Transform) -> bool| {
        let column = |axis: usize| {
            let mut own = table.of_axis(axis);
            own.clone().find(|&c| is_wanted(axis, table.columns[c].1)).or(own.next())
        };
        (0..dim).filter_map(column).collect_vec()
    };
    let mut starts = vec![
        start(&|_, _| true),
        start(&|_, transform| transform == Transform::IDENTITY),
        start(&|axis, transform| transform == current[axis]),
    ];
    starts.sort();
    starts.dedup();
    let ends = starts.into_iter().map(|start| table.coordinate_descent(start));
    match ends.map(|end| (table.cost(&end), end)).min_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((cost, best)) if cost.is_finite() => {
            best.iter().map(|c| table.columns[*c].1).collect()
        }
        _ => current.to_vec(),
    }
}

/// Every candidate transform of every parameter, as a column of one table of the points.
struct TransformTable {
    columns: Vec<(usize, Transform)>,
    /// Each column's contribution to minus the mean log density, apart from that of its variance.
    costs: Vec<f64>,
    /// Each group's share of the points, and its covariance of the columns.
    groups: Vec<(f64, Vec<f64>)>,
}

impl TransformTable {
    fn new(candidates: &[Vec<Candidate>], groups: &[&Vec<f64>]) -> Self {
        let dim = candidates.len();
        let count = (groups.iter().map(|group| group.len()).sum::<usize>() / dim) as f64;
        let (mut columns, mut costs) = (Vec::new(), Vec::new());
        for (axis, own) in candidates.iter().enumerate() {
            columns.extend(own.iter().map(|candidate| (axis, candidate.transform)));
            costs.extend(own.iter().map(|candidate| candidate.penalty));
        }
        let mut of_group = |group: &&Vec<f64>| {
            let mut table = Vec::new();
            for point in group.chunks_exact(dim) {
                for (&(axis, transform), cost) in columns.iter().zip(&mut costs) {
                    let (at, log_derivative) = transform.forward(point[axis]);
                    table.push(at);
                    *cost -= log_derivative / count;
                }
            }
            ((group.len() / dim) as f64 / count, covariance(&table, columns.len()).1)
        };
        let groups = groups.iter().map(&mut of_group).collect();
        Self { columns, costs, groups }
    }

    fn of_axis(&self, axis: usize) -> std::ops::Range<usize> {
        let after = |axis| self.columns.partition_point(|column| column.0 < axis);
        after(axis)..after(axis + 1)
    }

    fn entry(&self, matrix: &[f64], a: usize, b: usize) -> f64 {
        matrix[a.max(b) * self.columns.len() + a.min(b)]
    }

    fn factor(&self, matrix: &[f64], chosen: &[usize]) -> Option<Cholesky> {
        let mut part = Vec::with_capacity(chosen.len() * chosen.len());
        for &a in chosen {
            part.extend(chosen.iter().map(|&b| self.entry(matrix, a, b)));
        }
        Cholesky::new(&part, chosen.len())
    }

    /// Minus the mean log density of the points, up to a constant.
    fn cost(&self, chosen: &[usize]) -> f64 {
        let volume = |(share, matrix): &(f64, Vec<f64>)| {
            self.factor(matrix, chosen).map_or(f64::INFINITY, |f| share * f.log_determinant())
        };
        self.groups.iter().map(volume).chain(chosen.iter().map(|&c| self.costs[c])).sum()
    }

    /// Gives each axis in turn the column that is best predicted by those of the others.
    fn coordinate_descent(&self, mut chosen: Vec<usize>) -> Vec<usize> {
        for _ in 0..DESCENT_PASSES {
            let before = chosen.clone();
            for axis in (0..chosen.len()).filter(|&axis| self.of_axis(axis).len() > 1) {
                let others = [&chosen[..axis], &chosen[axis + 1..]].concat();
                let mut costs = self.costs[self.of_axis(axis)].to_vec();
                for (share, matrix) in &self.groups {
                    let Some(factor) = self.factor(matrix, &others) else { return chosen };
                    for (column, cost) in self.of_axis(axis).zip(&mut costs) {
                        let mut shared =
                            others.iter().map(|&c| self.entry(matrix, c, column)).collect_vec();
                        factor.solve(&mut shared);
                        let rest = self.entry(matrix, column, column) - dot(&shared, &shared);
                        *cost += if rest > 0.0 { 0.5 * share * rest.ln() } else { f64::INFINITY };
                    }
                }
                let best = costs.into_iter().position_min_by(f64::total_cmp).unwrap_or(0);
                chosen[axis] = self.of_axis(axis).start + best;
            }
            if chosen == before {
                break;
            }
        }
        chosen
    }
}
