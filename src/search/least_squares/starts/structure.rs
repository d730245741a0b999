//! The roles that parameters play in a formula: linear, offset, threshold or frequency.

use itertools::Itertools;

use crate::data::kernels::{Function, Operator};
use crate::data::{Definition, Node, NodeId};

/// As many of `free` as can be found in which the formula is linear, all at once.
pub(super) fn linear_parameters(formula: &Definition, free: &[usize]) -> Vec<usize> {
    let nodes = formula.graph.ancestors([formula.root]);
    let mut degrees = vec![0u8; formula.graph.len()];
    let mut is_linear = |chosen: &[usize]| {
        for &id in &nodes {
            // 2 stands for anything that is not linear.
            degrees[id] = match formula.graph.node(id) {
                Node::Parameter(index) => chosen.contains(&index).into(),
                Node::Operator(Operator::Add, a, b) => degrees[a].max(degrees[b]),
                Node::Operator(Operator::Multiply | Operator::MultiplyOrZero, a, b) => {
                    (degrees[a] + degrees[b]).min(2)
                }
                Node::Operator(Operator::Divide, a, b) if degrees[b] == 0 => degrees[a],
                other => 2 * u8::from(other.operands().any(|operand| degrees[operand] > 0)),
            };
        }
        degrees[formula.root] <= 1
    };
    let candidates = free.iter().copied().filter(|index| is_linear(&[*index])).collect_vec();
    let mut best = Vec::new();
    // One factor may shut out several parameters of another, so each that is left out leads once.
    for &first in &candidates {
        if best.contains(&first) {
            continue;
        }
        let mut chosen = vec![first];
        for &index in candidates.iter().filter(|index| **index != first) {
            chosen.push(index);
            chosen.truncate(chosen.len() - usize::from(!is_linear(&chosen)));
        }
        best = if chosen.len() > best.len() { chosen } else { best };
    }
    best
}

/// A parameter that is added to something that varies, or compared with it: a centre, a phase or a
/// threshold. Its natural values make `varying + sign × scalar` small somewhere among the data.
pub(super) struct Offset {
    pub parameter: usize,
    pub varying: NodeId,
    pub scalar: NodeId,
    pub sign: f64,
    /// Whether the curve jumps as it passes a point, so that no descent can find it.
    pub is_threshold: bool,
}

pub(super) fn offsets(formula: &Definition, nonlinear: &[usize]) -> Vec<Offset> {
    let graph = &formula.graph;
    let nodes =
        graph.ancestors([formula.root]).into_iter().filter(|id| graph.varies(*id)).collect_vec();
    let jumps = nodes.iter().copied().filter(|id| {
        matches!(
            graph.node(*id),
            Node::Operator(Operator::Less, ..) | Node::Function(Function::Sign, _)
        )
    });
    let thresholds = jumps.flat_map(|id| graph.parameters_of(id)).collect_vec();
    let mut offsets: Vec<Offset> = Vec::new();
    for id in nodes {
        let Node::Operator(operator @ (Operator::Add | Operator::Less), a, b) = graph.node(id)
        else {
            continue;
        };
        let (varying, scalar) = if graph.varies(a) { (a, b) } else { (b, a) };
        let is_new = |index: &usize| {
            nonlinear.contains(index)
                && !graph.parameters_of(varying).contains(index)
                && offsets.iter().all(|offset| offset.parameter != *index)
        };
        if !graph.varies(scalar)
            && let Some(parameter) = graph.parameters_of(scalar).into_iter().rfind(is_new)
        {
            let sign = if operator == Operator::Add { 1.0 } else { -1.0 };
            let is_threshold = thresholds.contains(&parameter);
            offsets.push(Offset { parameter, varying, scalar, sign, is_threshold });
        }
    }
    offsets
}

/// A sine or cosine whose frequency is fitted.
pub(super) struct Wave {
    pub argument: NodeId,
    /// A frequency, a period, or any other parameter that stretches the argument.
    pub rate: usize,
    /// The part of the argument that depends on the data alone.
    pub time: NodeId,
}

/// The waves, and each parameter that shifts the argument of a sine or cosine, with that argument.
pub(super) fn waves(
    formula: &Definition,
    nonlinear: &[usize],
    offsets: &[Offset],
) -> (Vec<Wave>, Vec<(usize, NodeId)>) {
    let graph = &formula.graph;
    let (mut waves, mut phases) = (Vec::<Wave>::new(), Vec::new());
    for id in graph.ancestors([formula.root]).into_iter().filter(|id| graph.varies(*id)) {
        let Node::Function(Function::Sin | Function::Cos, argument) = graph.node(id) else {
            continue;
        };
        let own =
            graph.parameters_of(argument).into_iter().filter(|index| nonlinear.contains(index));
        let (shifts, rates): (Vec<_>, Vec<_>) =
            own.partition(|index| offsets.iter().any(|offset| offset.parameter == *index));
        phases.extend(shifts.last().map(|phase| (*phase, argument)));
        let time = graph
            .ancestors([argument])
            .into_iter()
            .rfind(|id| graph.varies(*id) && !graph.has_parameter(*id));
        if let (Some(&rate), Some(time)) = (rates.first(), time)
            && waves.iter().all(|wave| wave.rate != rate)
        {
            waves.push(Wave { argument, rate, time });
        }
    }
    (waves, phases.into_iter().unique_by(|(phase, _)| *phase).collect())
}
