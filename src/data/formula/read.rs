//! Builds the graph of a formula from its tokens.

use std::f64::consts::PI;

use itertools::Itertools;

use super::functions::{Body, CALLABLES, Callable};
use super::graph::{Graph, MINUS_ONE, Node, NodeId, ONE, ZERO};
use crate::data::kernels::Operator;
use crate::model::{Binary, Leaf, SyntaxError, Token, TokenKind, Unary, postfix};

/// What is wrong with a formula, and the byte to point at.
pub(super) struct Mistake {
    pub message: String,
    pub at: usize,
}

impl Mistake {
    pub fn new(message: impl Into<String>, at: usize) -> Self {
        Self { message: message.into(), at }
    }
}

impl From<SyntaxError> for Mistake {
    fn from(SyntaxError { expected, at }: SyntaxError) -> Self {
        Self::new(format!("expected {expected}"), at)
    }
}

pub(super) fn is_constant_name(name: &str) -> bool {
    matches!(name, "pi" | "π")
}

/// A value on the stack, and whether it came from a comparison.
type Value = (NodeId, bool);

pub(super) struct Reader<'a> {
    pub graph: &'a mut Graph,
    /// The node that each name stands for.
    pub names: &'a [(&'a str, NodeId)],
    /// Whether this is the definition of a built-in function.
    pub is_built_in: bool,
}

impl Reader<'_> {
    pub fn read(&mut self, tokens: &[Token]) -> Result<NodeId, Mistake> {
        let mut stack: Vec<Value> = Vec::new();
        for Token { kind, span, .. } in tokens {
            let count = match kind {
                TokenKind::Leaf(_) => 0,
                TokenKind::Prefix(_) => 1,
                TokenKind::Infix(_) => 2,
                TokenKind::Call { arguments, .. } => *arguments,
            };
            let operands = stack.split_off(stack.len() - count);
            let value = self.apply(kind, &operands);
            stack.push(value.map_err(|message| Mistake::new(message, span.start))?);
        }
        Ok(stack[0].0)
    }

    fn apply(&mut self, kind: &TokenKind, operands: &[Value]) -> Result<Value, String> {
        let graph = &mut *self.graph;
        let id = match (kind, operands) {
            (TokenKind::Leaf(Leaf::Number(number)), _) if number.is_finite() => {
                graph.constant(*number)
            }
            (TokenKind::Leaf(Leaf::Param(name)), _) if is_constant_name(name) => graph.constant(PI),
            (TokenKind::Leaf(Leaf::Param(name)), _) => {
                let known = self.names.iter().find(|(known, _)| known == name);
                known.ok_or_else(|| format!("`{name}` is no parameter of the model"))?.1
            }
            (TokenKind::Prefix(Unary::Not), [(a, true)]) => {
                return Ok((graph.subtract(ONE, *a), true));
            }
            (TokenKind::Prefix(Unary::Not), _) => return Err(NEEDS_COMPARISONS.into()),
            (TokenKind::Prefix(_), [(a, _)]) => graph.multiply(MINUS_ONE, *a),
            (TokenKind::Infix(operator), [a, b]) => return infix(graph, *operator, *a, *b),
            (TokenKind::Call { name, .. }, _) => self.call(name, operands)?,
            _ => return Err("this number is too large".into()),
        };
        Ok((id, false))
    }

    fn call(&mut self, name: &str, operands: &[Value]) -> Result<NodeId, String> {
        let visible = || CALLABLES.iter().filter(|one| self.is_built_in || !one.0.starts_with('_'));
        let (_, names, body) =
            visible().find(|one| one.0 == name).ok_or_else(|| unknown_function(name, visible()))?;
        let arguments = operands.iter().map(|(id, _)| *id).collect_vec();
        let is_miscounted = match body {
            Body::Polynomial => arguments.len() < 2,
            _ => arguments.len() != names.split(", ").count(),
        };
        if is_miscounted {
            let plural = if arguments.len() == 1 { "" } else { "s" };
            return Err(format!("`{name}({names})` is given {} argument{plural}", arguments.len()));
        }
        if name == "if" && !operands[0].1 {
            return Err("the first argument of `if` must be a comparison, such as `x < 3`".into());
        }
        if name == "voigt" && arguments[3..].iter().any(|width| self.graph.varies(*width)) {
            return Err("the widths of `voigt` must be the same at every point".into());
        }
        let graph = &mut *self.graph;
        Ok(match *body {
            Body::Function(function) => graph.call(function, arguments[0]),
            Body::Operator(operator) => graph.operate(operator, arguments[0], arguments[1]),
            Body::WhiteNoise => ZERO,
            Body::Polynomial => {
                let (&x, coefficients) = arguments.split_first().expect("it has two or more");
                let horner = |sum, coefficient| {
                    let product = graph.multiply(sum, x);
                    graph.add(product, coefficient)
                };
                coefficients.iter().copied().rev().reduce(horner).unwrap_or(ZERO)
            }
            Body::Text(text) => {
                let names = names.split(", ").zip(arguments).collect_vec();
                let mut reader = Reader { graph, names: &names, is_built_in: true };
                let tokens = postfix(text).map_err(Mistake::from);
                tokens.and_then(|tokens| reader.read(&tokens)).map_err(|mistake| mistake.message)?
            }
        })
    }
}

const NEEDS_COMPARISONS: &str = "`&`, `|` and `!` join comparisons, as in `(x > 1 & x < 2)`";

fn infix(graph: &mut Graph, operator: Binary, left: Value, right: Value) -> Result<Value, String> {
    let ((a, b), comparisons) = ((left.0, right.0), [left.1, right.1]);
    let mut less = |a, b| graph.operate(Operator::Less, a, b);
    let id = match operator {
        Binary::Add => return Ok((graph.add(a, b), false)),
        Binary::Sub => return Ok((graph.subtract(a, b), false)),
        Binary::Mul => return Ok((graph.multiply(a, b), false)),
        Binary::Div => return Ok((graph.divide(a, b), false)),
        Binary::Pow => return Ok((graph.operate(Operator::Power, a, b), false)),
        Binary::And | Binary::Or if comparisons != [true; 2] => {
            return Err(NEEDS_COMPARISONS.into());
        }
        Binary::And => graph.multiply(a, b),
        Binary::Or => {
            let sum = graph.add(a, b);
            graph.operate(Operator::Less, ZERO, sum)
        }
        _ if comparisons.contains(&true) => {
            return Err("comparisons cannot be chained; write `(a < x & x < b)`".into());
        }
        Binary::Lt | Binary::Ge => less(a, b),
        Binary::Gt | Binary::Le => less(b, a),
        Binary::Eq | Binary::Ne | Binary::Contains => {
            let (below, above) = (less(a, b), less(b, a));
            graph.add(below, above)
        }
    };
    let is_negated = matches!(operator, Binary::Ge | Binary::Le | Binary::Eq);
    Ok((if is_negated { graph.subtract(ONE, id) } else { id }, true))
}

fn unknown_function<'a>(name: &str, known: impl Iterator<Item = &'a Callable>) -> String {
    let lower = name.to_lowercase();
    let nearest = known.map(|one| (strsim::osa_distance(&lower, one.0), one.0)).min();
    match nearest.filter(|(distance, _)| 3 * distance <= name.len() + 1 && name.len() > 2) {
        Some((_, nearest)) => format!("there is no function `{name}`; the nearest is `{nearest}`"),
        None => format!("there is no function `{name}`; to multiply by it, write `{name} * (…)`"),
    }
}

/// The graph of an empty formula, with a node for each name.
pub(super) fn named_nodes<'a>(
    predictors: &'a [String],
    parameters: &'a [String],
) -> (Graph, Vec<(&'a str, NodeId)>) {
    let mut graph = Graph::new();
    let predictors = predictors.iter().enumerate().map(|(at, name)| (name, Node::Predictor(at)));
    let parameters = parameters.iter().enumerate().map(|(at, name)| (name, Node::Parameter(at)));
    let names = predictors.chain(parameters).map(|(name, node)| (&**name, graph.insert(node)));
    let names = names.collect();
    (graph, names)
}
