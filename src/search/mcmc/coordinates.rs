//! The coordinates in which chains move: for each parameter, the transform that makes the points
//! most nearly Gaussian.
//!
//! The unit cube would not do, since a prior's transform bends a ridge that is straight in the
//! parameters themselves.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::transform::Transform;
use crate::model::Plan;
use crate::numeric::circle::widest_gap;
use crate::numeric::linalg::{Cholesky, covariance, dot};

/// A transform must raise the mean log density of the points by this much to be worth its cost.
/// The logit of a parameter that the data leave uniform gains 0.16.
const MIN_GAIN: f64 = 0.03;
/// Choosing takes time as the fourth power of the dimension.
const MAX_DIMENSIONS: usize = 100;
const DESCENT_PASSES: usize = 3;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(in crate::search) struct Coordinates {
    axes: Vec<AxisTransform>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct AxisTransform {
    transform: Transform,
    /// A periodic parameter is cut open at this value, and then treated as one with limits.
    seam: Option<f64>,
}

impl Coordinates {
    /// The scale that each prior is stated in, with each periodic parameter cut in the points'
    /// widest gap.
    pub fn natural(plan: &Plan, points: &[f64]) -> Self {
        let axis = |(index, prior): (usize, &crate::model::Prior)| {
            let seam = prior.is_periodic().then(|| {
                seam_between(points.iter().skip(index).step_by(plan.dim()).copied(), prior.limits())
            });
            let transform =
                if prior.is_logarithmic() { Transform::LOG } else { Transform::IDENTITY };
            AxisTransform { transform, seam }
        };
        Self { axes: plan.priors().iter().enumerate().map(axis).collect() }
    }

    /// The same transforms, with the periodic parameters cut to suit these points.
    pub fn with_new_seams(&self, plan: &Plan, points: &[f64]) -> Self {
        let mut with_new_seams = Self::natural(plan, points);
        for (axis, old) in
            with_new_seams.axes.iter_mut().zip(&self.axes).filter(|(a, _)| a.seam.is_none())
        {
            axis.transform = old.transform;
        }
        with_new_seams
    }

    /// The transforms under which one Gaussian for each group of points fits best.
    pub fn improved(&self, plan: &Plan, groups: &[Vec<f64>]) -> Self {
        let dim = plan.dim();
        let groups = groups.iter().filter(|group| group.len() / dim > dim + 2).collect_vec();
        if dim > MAX_DIMENSIONS || groups.is_empty() {
            return self.clone();
        }
        let mut columns = Vec::new();
        for (index, (axis, prior)) in self.axes.iter().zip(plan.priors()).enumerate() {
            let (lower, upper) = prior.limits();
            let limits = axis.seam.map_or((lower, upper), |seam| (seam, seam + (upper - lower)));
            columns.extend(Transform::candidates(prior, limits).into_iter().map(|t| (index, t)));
        }
        if columns.len() == dim {
            return self.clone();
        }
        let table = TransformTable::new(self, plan, columns, &groups);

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
            start(&|axis, transform| transform == self.axes[axis].transform),
        ];
        starts.sort();
        starts.dedup();
        let ends = starts.into_iter().map(|start| table.coordinate_descent(start));
        let best = ends.map(|end| (table.cost(&end), end)).min_by(|a, b| a.0.total_cmp(&b.0));
        let mut improved = self.clone();
        for column in best.filter(|(cost, _)| cost.is_finite()).into_iter().flat_map(|best| best.1)
        {
            let (axis, transform) = table.columns[column];
            improved.axes[axis].transform = transform;
        }
        improved
    }

    /// The positions of points given as free parameters.
    pub fn positions(&self, plan: &Plan, points: &[f64]) -> Vec<f64> {
        let position = |(value, axis): (&f64, usize)| {
            self.axes[axis].transform.forward(self.unwrapped(plan, axis, *value)).0
        };
        points.iter().zip((0..plan.dim()).cycle()).map(position).collect()
    }

    /// The log Jacobian of the map from points to positions, summed over the points.
    pub fn log_jacobian(&self, plan: &Plan, points: &[f64]) -> f64 {
        let log_derivative = |(value, axis): (&f64, usize)| {
            self.axes[axis].transform.forward(self.unwrapped(plan, axis, *value)).1
        };
        points.iter().zip((0..plan.dim()).cycle()).map(log_derivative).sum()
    }

    /// Writes the free parameters at a position, and gives the prior's log density in these
    /// coordinates. That is −∞ wherever the model forbids.
    #[inline]
    pub fn parameters_and_log_prior(&self, plan: &Plan, position: &[f64], free: &mut [f64]) -> f64 {
        // Derivatives are multiplied together, which saves all but a few logarithms.
        let (mut log_prior, mut jacobian) = (0.0, 1.0);
        let is_separable = !plan.has_dependent();
        for (((axis, prior), &at), free) in
            self.axes.iter().zip(plan.priors()).zip(position).zip(&mut *free)
        {
            let (mut value, derivative) = axis.transform.inverse(at);
            if let Some(seam) = axis.seam {
                let (lower, upper) = prior.limits();
                if !(seam..seam + (upper - lower)).contains(&value) {
                    return f64::NEG_INFINITY;
                }
                value -= if value >= upper { upper - lower } else { 0.0 };
            }
            *free = value;
            if is_separable {
                log_prior += prior.log_density(value);
            }
            if (1e-150..1e150).contains(&(jacobian * derivative)) {
                jacobian *= derivative;
            } else {
                log_prior += derivative.ln();
            }
        }
        log_prior += jacobian.ln();
        if !is_separable {
            log_prior += plan.log_prior(free);
        }
        if log_prior.is_finite() && plan.allows(free) { log_prior } else { f64::NEG_INFINITY }
    }

    fn unwrapped(&self, plan: &Plan, axis: usize, value: f64) -> f64 {
        match self.axes[axis].seam {
            Some(seam) if value < seam => {
                let (lower, upper) = plan.priors()[axis].limits();
                value + (upper - lower)
            }
            _ => value,
        }
    }
}

/// The middle of the widest gap between points on a circle, within its limits.
fn seam_between(values: impl Iterator<Item = f64>, (lower, upper): (f64, f64)) -> f64 {
    let middle = widest_gap(values, upper - lower).map_or(lower, |(middle, _)| middle);
    if middle >= upper { middle - (upper - lower) } else { middle }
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
    fn new(
        coordinates: &Coordinates,
        plan: &Plan,
        columns: Vec<(usize, Transform)>,
        groups: &[&Vec<f64>],
    ) -> Self {
        let count = (groups.iter().map(|group| group.len()).sum::<usize>() / plan.dim()) as f64;
        let is_natural = |column: usize| column == 0 || columns[column - 1].0 != columns[column].0;
        let mut costs =
            (0..columns.len()).map(|c| if is_natural(c) { 0.0 } else { MIN_GAIN }).collect_vec();
        let mut of_group = |group: &&Vec<f64>| {
            let mut table = Vec::new();
            for point in group.chunks_exact(plan.dim()) {
                for (&(axis, transform), cost) in columns.iter().zip(&mut costs) {
                    let (at, log_derivative) =
                        transform.forward(coordinates.unwrapped(plan, axis, point[axis]));
                    table.push(at);
                    *cost -= log_derivative / count;
                }
            }
            ((group.len() / plan.dim()) as f64 / count, covariance(&table, columns.len()).1)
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
