//! The natural size of each parameter, by dimensional analysis on magnitudes.
//!
//! The logarithm of a product's size is a sum. The terms of a sum should be alike in size, the
//! argument of a function near 1, and the whole formula as large as y. That is a linear system for
//! the parameters' logarithms. It is solved twice: for the finest scale of the data, and the largest.

use itertools::Itertools;

use super::projection::Projection;
use crate::data::kernels::{Function, Operator};
use crate::data::{Node, NodeId, Program};
use crate::numeric::linalg::dot;
use crate::numeric::order::{argsort, extent};
use crate::numeric::qr::Triangle;

/// The weight that draws an undetermined parameter towards 1.
const WEAK: f64 = 1e-3;

/// The values that a part of the formula takes on the data, if it has no parameter.
pub(super) struct Spacing {
    /// The index of a point for each distinct value, in rising order of value.
    pub order: Vec<usize>,
    /// The distances between neighbouring values, in rising order.
    pub gaps: Vec<f64>,
    pub span: f64,
    /// The least and greatest size of a value, apart from 0.
    sizes: [f64; 2],
}

impl Spacing {
    pub fn of(projection: &Projection, node: NodeId) -> Self {
        let values = projection
            .points
            .evaluate(&Program::new(projection.formula.graph.clone(), &[node]), &[]);
        let mut order = argsort(&values);
        order.retain(|at| values[*at].is_finite());
        order.dedup_by(|a, b| (values[*a] - values[*b]).abs() <= 1e-14 * values[*a].abs());
        let gaps = order.windows(2).map(|pair| values[pair[1]] - values[pair[0]]);
        let gaps = gaps.sorted_by(f64::total_cmp).collect_vec();
        let sizes = order.iter().map(|at| values[*at].abs()).filter(|size| *size > 0.0);
        let sizes = extent(sizes).map_or([1.0; 2], Into::into);
        Self { order, span: gaps.iter().sum(), gaps, sizes }
    }

    pub fn gap(&self, share: f64) -> f64 {
        self.gaps.get((share * self.gaps.len() as f64) as usize).copied().unwrap_or(self.sizes[1])
    }

    /// The finest and largest scale of the values themselves.
    fn scales(&self) -> [f64; 2] {
        // A value that is 0 but for rounding is no scale.
        let least = self.sizes[0].max(0.1 * self.gap(0.0).min(self.gap(0.5)));
        [least.min(self.gap(0.5)), self.sizes[1]]
    }

    /// Those of their distances from some centre.
    fn scales_about_centre(&self) -> [f64; 2] {
        [self.gap(0.25), self.span.max(self.gap(0.25))]
    }
}

/// The logarithm of a size: a coefficient for that of each parameter, and then a constant for the
/// finest scale and one for the largest.
type LogSize = Vec<f64>;

/// The least and greatest natural logarithm of the size of each parameter, and of each node.
pub(super) struct Scales {
    pub parameters: Vec<[f64; 2]>,
    pub nodes: Vec<[f64; 2]>,
}

pub(super) fn scales(projection: &Projection) -> Scales {
    let (graph, count) = (&projection.formula.graph, projection.hints.len());
    let known = |sizes: [f64; 2]| [vec![0.0; count], sizes.map(f64::ln).to_vec()].concat();
    let combined = |a: &[f64], factor: f64, b: &[f64]| {
        a.iter().zip(b).map(|(a, b)| a + factor * b).collect_vec()
    };
    let one = known([1.0; 2]);
    let mut system = Triangle::new(count + 2);
    let mut require = |a: &[f64], b: &[f64], weight: f64| {
        system.add_rows(&mut combined(&one, weight, &combined(a, -1.0, b)));
    };
    let mut sizes: Vec<LogSize> = vec![Vec::new(); graph.len()];
    let mut spacings: Vec<Option<Spacing>> = (0..graph.len()).map(|_| None).collect();
    for id in graph.ancestors([projection.formula.root]) {
        let node = graph.node(id);
        if !graph.has_parameter(id) && graph.varies(id) {
            continue;
        }
        for operand in
            node.operands().filter(|operand| sizes[*operand].is_empty()).unique().collect_vec()
        {
            sizes[operand] =
                known(spacings[operand].insert(Spacing::of(projection, operand)).scales());
        }
        let is_zero = |id| graph.as_constant(id) == Some(0.0);
        sizes[id] = match node {
            Node::Parameter(index) => {
                match projection.hints[index].start.filter(|value| *value != 0.0) {
                    Some(value) => known([value.abs(); 2]),
                    None => (0..count + 2).map(|at| f64::from(at == index)).collect(),
                }
            }
            Node::Constant(bits) if !is_zero(id) => known([f64::from_bits(bits).abs(); 2]),
            Node::Constant(_) | Node::Predictor(_) => one.clone(),
            Node::Function(Function::Abs | Function::Positive, a) => sizes[a].clone(),
            Node::Function(Function::Sqrt, a) => combined(&one, 0.5, &sizes[a]),
            Node::Function(function, a) => {
                let is_scale_free = matches!(function, Function::Ln | Function::Sign);
                require(&sizes[a], &one, if is_scale_free { 0.1 } else { 1.0 });
                one.clone()
            }
            Node::Operator(Operator::Multiply | Operator::MultiplyOrZero, a, b) => {
                combined(&sizes[a], 1.0, &sizes[b])
            }
            Node::Operator(Operator::Divide, a, b) => combined(&sizes[a], -1.0, &sizes[b]),
            Node::Operator(Operator::Power, a, b) => {
                if graph.has_parameter(b) {
                    require(&sizes[b], &one, 1.0);
                }
                combined(&one, graph.as_constant(b).unwrap_or(1.0), &sizes[a])
            }
            Node::Operator(Operator::Voigt, a, b) => {
                [a, b].into_iter().for_each(|operand| require(&sizes[operand], &one, 1.0));
                one.clone()
            }
            Node::Operator(operator, a, b) => {
                if !is_zero(a) && !is_zero(b) {
                    require(&sizes[a], &sizes[b], 1.0);
                }
                let centred =
                    [(a, b), (b, a)].into_iter().filter(|(_, other)| !graph.varies(*other));
                match centred.filter_map(|(own, _)| spacings[own].as_ref()).next() {
                    _ if operator != Operator::Add => one.clone(),
                    Some(spacing) => known(spacing.scales_about_centre()),
                    None => sizes[if graph.has_parameter(a) { b } else { a }].clone(),
                }
            }
        };
    }
    let y = &projection.points.y;
    let typical = (y.iter().map(|y| y.abs()).sum::<f64>() / y.len() as f64).max(f64::MIN_POSITIVE);
    if !sizes[projection.formula.root].is_empty() {
        require(&sizes[projection.formula.root], &known([typical; 2]), 1.0);
    }
    for index in 0..count {
        require(&Vec::from_iter((0..count + 2).map(|at| f64::from(at == index))), &one, WEAK);
    }
    let solutions = [count, count + 1].map(|column| {
        let mut logs = system.column(column).take(count).map(|entry| -entry).collect_vec();
        system.solve(&mut logs);
        logs
    });
    let ordered = |[a, b]: [f64; 2]| [a.min(b), a.max(b)];
    let of_node = |size: &LogSize| match size.get(count..) {
        Some(constants) => ordered([0, 1].map(|end| constants[end] + dot(size, &solutions[end]))),
        None => [0.0; 2],
    };
    Scales {
        parameters: (0..count)
            .map(|index| ordered([solutions[0][index], solutions[1][index]]))
            .collect(),
        nodes: sizes.iter().map(of_node).collect(),
    }
}
