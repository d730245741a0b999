//! A formula as a graph of operations, in which equal parts are one node.

use indexmap::IndexSet;

use crate::data::kernels::{Function, Operator};

/// The position of a node. Operands always come before the nodes that use them.
pub(crate) type NodeId = usize;

pub(super) const ZERO: NodeId = 0;
pub(super) const ONE: NodeId = 1;
pub(super) const MINUS_ONE: NodeId = 2;

/// Whole powers up to this become products, which are faster and take a negative base.
const MAX_EXPANDED_POWER: f64 = 64.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of an `f64`.
    Constant(u64),
    Parameter(usize),
    Predictor(usize),
    Function(Function, NodeId),
    Operator(Operator, NodeId, NodeId),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = NodeId> {
        let operands = match self {
            Self::Function(_, a) => [Some(a), None],
            Self::Operator(_, a, b) => [Some(a), Some(b)],
            _ => [None; 2],
        };
        operands.into_iter().flatten()
    }

    /// Its value at one point, given those of the earlier nodes.
    #[inline]
    pub fn value(self, earlier: &[f64], parameters: &[f64], point: &[f64]) -> f64 {
        match self {
            Self::Constant(bits) => f64::from_bits(bits),
            Self::Parameter(index) => parameters[index],
            Self::Predictor(index) => point[index],
            Self::Function(function, a) => function.apply(earlier[a]),
            Self::Operator(Operator::Multiply, a, b) => earlier[a] * earlier[b],
            Self::Operator(operator, a, b) => operator.apply(earlier[a], earlier[b]),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Graph {
    nodes: IndexSet<Node>,
    /// Whether each node depends on a predictor, and whether on a parameter.
    dependence: Vec<[bool; 2]>,
}

impl Graph {
    pub(super) fn new() -> Self {
        let mut graph = Self { nodes: IndexSet::with_capacity(64), dependence: Vec::new() };
        [0.0, 1.0, -1.0].into_iter().for_each(|value| _ = graph.constant(value));
        graph
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, id: NodeId) -> Node {
        self.nodes[id]
    }

    /// Whether it differs from point to point. Any other node is a scalar.
    pub fn varies(&self, id: NodeId) -> bool {
        self.dependence[id][0]
    }

    pub fn has_parameter(&self, id: NodeId) -> bool {
        self.dependence[id][1]
    }

    /// The nodes that these are computed from, themselves included, in rising order.
    pub fn ancestors(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<NodeId> {
        let mut is_used = vec![false; self.len()];
        roots.into_iter().for_each(|root| is_used[root] = true);
        for id in (0..self.len()).rev() {
            if is_used[id] {
                self.node(id).operands().for_each(|operand| is_used[operand] = true);
            }
        }
        (0..self.len()).filter(|id| is_used[*id]).collect()
    }

    /// The parameters that a node depends on.
    pub fn parameters_of(&self, id: NodeId) -> Vec<usize> {
        let index =
            |id| if let Node::Parameter(index) = self.node(id) { Some(index) } else { None };
        self.ancestors([id]).into_iter().filter_map(index).collect()
    }

    /// The value of a node at one point, which has a number for each predictor.
    pub fn value(&self, id: NodeId, parameters: &[f64], point: &[f64]) -> f64 {
        let mut values = Vec::with_capacity(id + 1);
        for node in self.nodes.iter().take(id + 1) {
            values.push(node.value(&values, parameters, point));
        }
        values[id]
    }

    pub fn as_constant(&self, id: NodeId) -> Option<f64> {
        if let Node::Constant(bits) = self.node(id) { Some(f64::from_bits(bits)) } else { None }
    }

    pub(super) fn insert(&mut self, node: Node) -> NodeId {
        let (id, is_new) = self.nodes.insert_full(node);
        if is_new {
            let own = [matches!(node, Node::Predictor(_)), matches!(node, Node::Parameter(_))];
            let inherit =
                |[a, b]: [bool; 2], id| [a || self.varies(id), b || self.has_parameter(id)];
            self.dependence.push(node.operands().fold(own, inherit));
        }
        id
    }

    pub(super) fn constant(&mut self, value: f64) -> NodeId {
        // Adding 0 turns −0 into 0.
        self.insert(Node::Constant((value + 0.0).to_bits()))
    }

    pub(super) fn call(&mut self, function: Function, a: NodeId) -> NodeId {
        match self.as_constant(a) {
            Some(value) => self.constant(function.apply(value)),
            None => self.insert(Node::Function(function, a)),
        }
    }

    pub(super) fn operate(&mut self, operator: Operator, a: NodeId, b: NodeId) -> NodeId {
        use Operator::*;
        if let (Some(a), Some(b)) = (self.as_constant(a), self.as_constant(b)) {
            return self.constant(operator.apply(a, b));
        }
        match (operator, a, b) {
            (Add, ZERO, other) | (Add, other, ZERO) => other,
            (Multiply, ONE, other) | (Multiply | Divide, other, ONE) => other,
            (MultiplyOrZero, ZERO, _) | (MultiplyOrZero, _, ZERO) => ZERO,
            (Add, ..) if a == b => self.scale(2.0, a),
            (Power, ..) => self.power(a, b),
            _ => self.insert(Node::Operator(operator, a, b)),
        }
    }

    pub(super) fn add(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.operate(Operator::Add, a, b)
    }

    pub(super) fn subtract(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let negative = self.multiply(MINUS_ONE, b);
        self.add(a, negative)
    }

    pub(super) fn multiply(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.operate(Operator::Multiply, a, b)
    }

    pub(super) fn divide(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.operate(Operator::Divide, a, b)
    }

    pub(super) fn scale(&mut self, factor: f64, a: NodeId) -> NodeId {
        let factor = self.constant(factor);
        self.multiply(factor, a)
    }

    fn power(&mut self, base: NodeId, exponent: NodeId) -> NodeId {
        match self.as_constant(exponent) {
            Some(0.5) => self.call(Function::Sqrt, base),
            Some(power) if power.fract() == 0.0 && power.abs() <= MAX_EXPANDED_POWER => {
                let whole = power.abs() as u32;
                let mut product = ONE;
                for bit in (0..u32::BITS - whole.leading_zeros()).rev() {
                    product = self.multiply(product, product);
                    product =
                        self.multiply(product, if whole >> bit & 1 == 1 { base } else { ONE });
                }
                if power < 0.0 { self.divide(ONE, product) } else { product }
            }
            _ => self.insert(Node::Operator(Operator::Power, base, exponent)),
        }
    }
}
