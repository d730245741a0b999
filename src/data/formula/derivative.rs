//! Exact derivatives of a formula, added to its graph by reverse-mode differentiation.

use std::f64::consts::FRAC_2_SQRT_PI;

use super::graph::{Graph, MINUS_ONE, Node, NodeId, ONE, ZERO};
use crate::data::kernels::{Function, Operator};

impl Graph {
    /// The derivative of `root` by each of these parameters.
    pub(super) fn derivatives(&mut self, root: NodeId, parameters: &[usize]) -> Vec<NodeId> {
        let mut adjoints = vec![ZERO; self.len()];
        let mut derivatives = vec![ZERO; parameters.len()];
        adjoints[root] = ONE;
        for id in (0..=root).rev() {
            let (node, adjoint) = (self.node(id), adjoints[id]);
            if let Node::Parameter(index) = node
                && let Some(at) = parameters.iter().position(|wanted| *wanted == index)
            {
                derivatives[at] = adjoint;
            }
            for (side, operand) in node.operands().enumerate() {
                if adjoint != ZERO && self.has_parameter(operand) {
                    let partial = self.partial(id, side);
                    let term = self.chain(adjoint, partial);
                    adjoints[operand] = self.add(adjoints[operand], term);
                }
            }
        }
        derivatives
    }

    /// A product in the chain rule. A factor of 0 wins over an infinite one, as in the derivative of
    /// x^b at x = 0, and in a branch that is not taken.
    fn chain(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let is_plain = |id| self.as_constant(id).is_some_and(f64::is_finite);
        if a == ZERO || b == ZERO {
            ZERO
        } else if is_plain(a) || is_plain(b) || self.varies(a) != self.varies(b) {
            self.multiply(a, b)
        } else {
            self.operate(Operator::MultiplyOrZero, a, b)
        }
    }

    /// The derivative of a node by its first (0) or second (1) operand.
    fn partial(&mut self, id: NodeId, side: usize) -> NodeId {
        let (operator, a, b) = match self.node(id) {
            Node::Function(function, a) => return self.slope(function, a, id),
            Node::Operator(operator, a, b) => (operator, a, b),
            _ => return ZERO,
        };
        match (operator, side) {
            (Operator::Add, _) => ONE,
            (Operator::Multiply | Operator::MultiplyOrZero, _) => [b, a][side],
            (Operator::Divide, 0) => self.divide(ONE, b),
            (Operator::Divide, _) => {
                let inverse = self.divide(ONE, b);
                let product = self.chain(id, inverse);
                self.multiply(MINUS_ONE, product)
            }
            (Operator::Power, 0) => {
                let lower = self.add(b, MINUS_ONE);
                let power = self.operate(Operator::Power, a, lower);
                self.chain(b, power)
            }
            (Operator::Power, _) => {
                let logarithm = self.call(Function::Ln, a);
                self.chain(id, logarithm)
            }
            (Operator::Atan2, _) => {
                let squares = [a, b].map(|operand| self.multiply(operand, operand));
                let norm = self.add(squares[0], squares[1]);
                let top = if side == 0 { b } else { self.multiply(MINUS_ONE, a) };
                self.divide(top, norm)
            }
            (Operator::Voigt, 0) => self.operate(Operator::VoigtByOffset, a, b),
            (Operator::Voigt, _) => self.operate(Operator::VoigtByDamping, a, b),
            (Operator::Less, _) => ZERO,
            (Operator::VoigtByOffset | Operator::VoigtByDamping, _) => self.constant(f64::NAN),
        }
    }

    /// The derivative of a function at `a`, where its value is the node `value`.
    fn slope(&mut self, function: Function, a: NodeId, value: NodeId) -> NodeId {
        use Function::*;
        let sign = if matches!(function, Cos | Acos | Erfc) { MINUS_ONE } else { ONE };
        let slope = match function {
            Abs => self.call(Sign, a),
            Sign | Floor => ZERO,
            Positive => ONE,
            Sqrt => {
                let twice = self.scale(2.0, value);
                self.divide(ONE, twice)
            }
            Exp | ExpM1 => self.call(Exp, a),
            Ln => self.divide(ONE, a),
            Ln1p => {
                let sum = self.add(a, ONE);
                self.divide(ONE, sum)
            }
            Sin => self.call(Cos, a),
            Cos => self.call(Sin, a),
            Tan => self.one_plus_square(1.0, value),
            Asin | Acos => {
                let difference = self.one_plus_square(-1.0, a);
                let root = self.call(Sqrt, difference);
                self.divide(ONE, root)
            }
            Atan => {
                let sum = self.one_plus_square(1.0, a);
                self.divide(ONE, sum)
            }
            Sinh => self.call(Cosh, a),
            Cosh => self.call(Sinh, a),
            Tanh => self.one_plus_square(-1.0, value),
            Erf | Erfc => {
                let square = self.multiply(a, a);
                let exponent = self.multiply(MINUS_ONE, square);
                let bell = self.call(Exp, exponent);
                self.scale(FRAC_2_SQRT_PI, bell)
            }
            Gamma => {
                let digamma = self.call(Digamma, a);
                self.multiply(value, digamma)
            }
            Digamma => self.constant(f64::NAN),
        };
        self.multiply(sign, slope)
    }

    /// 1 + factor × a²
    fn one_plus_square(&mut self, factor: f64, a: NodeId) -> NodeId {
        let square = self.multiply(a, a);
        let scaled = self.scale(factor, square);
        self.add(ONE, scaled)
    }
}
