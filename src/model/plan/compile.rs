//! Checks a tree and turns it into a plan.

use std::collections::HashMap;
use std::sync::Arc;

use super::dependents::provisional_prior;
use super::program::{self, Instruction};
use super::{Plan, PlanData, labels};
use crate::model::dependent::{Dependence, VectorPrior, remainder_tie};
use crate::model::node::Body;
use crate::model::path::quoted;
use crate::model::tree::{ParameterTree, cycle_error};
use crate::model::{Assignment, Binary, Expr, ExprStep, Leaf, Prior, Unary};
use crate::{Error, Result};

/// Taken as the largest size of a dependent parameter with no limits. Sums and products of two such
/// count as finite, and an exponential does not.
const DEPENDENT_BOUND: f64 = 1e150;

impl Plan {
    /// The plan may have no free parameter.
    pub(in crate::model) fn compile(tree: &ParameterTree) -> Result<Self> {
        tree.check_limits()?;
        tree.check_references()?;
        let ((paths, stated), vectors) = (parameters(tree)?, tree.vectors()?);
        let remainders = remainder_ties(&vectors);
        let own_or_tie = |(path, own)| remainders.get(path).unwrap_or(own);
        let assignments = Vec::from_iter(paths.iter().zip(stated).map(own_or_tie));
        let mut compiler = PlanCompiler {
            slots: paths.iter().enumerate().map(|(slot, path)| (path.as_str(), slot)).collect(),
            paths: &paths,
            assignments: &assignments,
            operands: vec![None; paths.len()],
            data: PlanData::default(),
        };
        compiler.compile_free_and_fixed();
        (0..paths.len()).try_for_each(|slot| compiler.compile_tie(slot))?;
        compiler.compile_dependents(&vectors)?;
        tree.assertions()
            .iter()
            .try_for_each(|assertion| compiler.compile_assertion(assertion.expr()))?;

        let constant = |operand: &Option<SlotOperand>| match operand {
            Some(SlotOperand { fetch: Instruction::Constant(value), .. }) => *value,
            _ => f64::NAN,
        };
        let constants = compiler.operands.iter().map(constant).collect();
        let is_copy = |slot: &usize| is_shared_copy(tree, &paths[*slot], assignments[*slot]);
        let shared_copies = (0..paths.len()).filter(is_copy).collect();
        let data = PlanData { constants, shared_copies, ..compiler.data };
        let value_labels = labels::of(tree, &paths);
        Ok(Self(Arc::new(PlanData { value_labels, value_paths: paths, ..data })))
    }
}

/// The tie of the last share of each simplex, by its path.
fn remainder_ties(vectors: &[(Vec<String>, VectorPrior)]) -> HashMap<&String, Assignment> {
    let simplexes = vectors.iter().filter(|(_, prior)| matches!(prior, VectorPrior::Dirichlet(_)));
    let shares = simplexes.filter_map(|(paths, _)| paths.split_last());
    shares.map(|(last, free)| (last, Assignment::Tied(remainder_tie(free)))).collect()
}

fn is_shared_copy(tree: &ParameterTree, path: &str, assignment: &Assignment) -> bool {
    let (Assignment::Tied(tie), Some((_, rest))) = (assignment, path.split_once('.')) else {
        return false;
    };
    tie.as_path() == Some(rest) && tree.extras().contains_key(rest)
}

/// The path and assignment of every slot. Fails if a prior, setting, size or variant is missing.
fn parameters(tree: &ParameterTree) -> Result<(Vec<String>, Vec<&Assignment>)> {
    let (mut paths, mut assignments) = (Vec::new(), Vec::new());
    tree.try_visit(|path, node| match &node.body {
        Body::Parameter(Some(assignment)) => {
            assignment.for_parameter().map_err(|error| error.within(quoted(path)))?;
            paths.push(path.to_string());
            assignments.push(assignment);
            Ok(())
        }
        Body::Parameter(None) => Err(Error::model(format!(
            "{} has no prior; call `set({path:?}, prior)` or give its field a `#[prior(..)]`",
            quoted(path)
        ))),
        Body::Setting(None) => Err(Error::model(format!(
            "{} has no value that JSON can hold; call `set({path:?}, value)` or give its field a `#[setting(..)]`",
            quoted(path)
        ))),
        Body::Placeholder(placeholder) => Err(placeholder.error(path)),
        Body::Setting(Some(_)) | Body::Branch(_) => Ok(()),
    })?;
    Ok((paths, assignments))
}

/// The instruction that loads a slot's value, and a bound on its magnitude (NaN or ∞ if unknown).
#[derive(Clone, Copy)]
struct SlotOperand {
    fetch: Instruction,
    bound: f64,
}

pub(super) struct PlanCompiler<'a> {
    pub paths: &'a [String],
    pub slots: HashMap<&'a str, usize>,
    pub assignments: &'a [&'a Assignment],
    /// `None` for the ties that have not been compiled yet.
    operands: Vec<Option<SlotOperand>>,
    pub data: PlanData,
}

impl<'a> PlanCompiler<'a> {
    fn compile_free_and_fixed(&mut self) {
        for (slot, assignment) in self.assignments.iter().enumerate() {
            self.operands[slot] = match assignment {
                Assignment::Free(prior) => Some(self.add_free(slot, prior)),
                Assignment::Dependent(prior) => Some(self.add_dependent(slot, prior.dependence())),
                Assignment::Fixed(value) => Some(SlotOperand::constant(*value)),
                Assignment::Tied(_) | Assignment::Setting(_) => None,
            };
        }
    }

    fn add_free(&mut self, slot: usize, stated: &Prior) -> SlotOperand {
        let (index, prior) = (self.data.priors.len(), stated.continuous());
        self.data.non_uniform.extend((!prior.is_uniform()).then_some(index));
        self.data.integers.extend(stated.is_integer().then(|| (index, stated.clone())));
        self.push_parameter(slot, prior);
        let fetch = if stated.is_integer() { Instruction::Whole } else { Instruction::Free };
        SlotOperand { fetch: fetch(index), bound: largest_size(stated) }
    }

    fn add_dependent(&mut self, slot: usize, dependence: &Dependence) -> SlotOperand {
        let (index, prior) = (self.data.priors.len(), provisional_prior(dependence));
        let (lower, upper) = prior.limits();
        self.push_parameter(slot, prior);
        let bound = Some(lower.abs().max(upper.abs())).filter(|bound| bound.is_finite());
        SlotOperand { fetch: Instruction::Free(index), bound: bound.unwrap_or(DEPENDENT_BOUND) }
    }

    fn push_parameter(&mut self, slot: usize, prior: Prior) {
        self.data.limits.push(prior.limits());
        self.data.priors.push(prior);
        self.data.free_paths.push(self.paths[slot].clone());
        self.data.free_slots.push(slot);
    }

    /// The instruction that loads a slot, once the ties are compiled.
    pub fn fetch(&self, slot: usize) -> Instruction {
        self.operands[slot].expect("every slot is free, fixed or tied").fetch
    }

    /// Compiles the tie at `start` after those it depends on, by an iterative depth-first search.
    fn compile_tie(&mut self, start: usize) -> Result<()> {
        let assignments = self.assignments;
        let uncompiled = |operands: &[Option<SlotOperand>], slot: usize| match assignments[slot] {
            Assignment::Tied(expr) if operands[slot].is_none() => Some((slot, expr, expr.paths())),
            _ => None,
        };
        let mut stack = Vec::from_iter(uncompiled(&self.operands, start));
        let mut depths = HashMap::new();
        while let Some(depth) = stack.len().checked_sub(1) {
            let (slot, expr, ref mut sources) = stack[depth];
            depths.insert(slot, depth);
            let Some(source) = sources.next() else {
                self.operands[slot] = Some(self.tie(slot, expr)?);
                stack.pop();
                continue;
            };
            if let Some(next) = uncompiled(&self.operands, self.slots[source]) {
                if let Some(&first) = depths.get(&next.0) {
                    let cycle = stack[first..].iter().map(|(slot, ..)| self.paths[*slot].as_str());
                    return Err(cycle_error(&cycle.collect::<Vec<_>>(), false));
                }
                stack.push(next);
            }
        }
        Ok(())
    }

    fn tie(&mut self, slot: usize, expr: &Expr) -> Result<SlotOperand> {
        let code = self.code(expr);
        match program::constant(&code) {
            Some(value) if value.is_finite() => Ok(SlotOperand::constant(value)),
            Some(value) => Err(Error::model(format!(
                "`{}` is tied to `{expr}`, which is always {value}",
                self.paths[slot]
            ))),
            None => {
                let bound = self.bound(expr);
                self.data.tied_slots.push(slot);
                let is_always_finite = bound.is_finite() || expr.as_path().is_some();
                Ok(SlotOperand {
                    fetch: self.data.program.push_tie(&code, is_always_finite),
                    bound,
                })
            }
        }
    }

    fn compile_assertion(&mut self, assertion: &Expr) -> Result<()> {
        let code = self.code(assertion);
        match program::constant(&code) {
            None => self.data.program.push_assertion(&code),
            Some(1.0) => {}
            Some(_) => {
                return Err(Error::model(format!(
                    "the assertion `{assertion}` can never hold: it is false for the fixed values"
                )));
            }
        }
        Ok(())
    }

    fn operand(&self, leaf: &Leaf) -> SlotOperand {
        match leaf {
            Leaf::Number(value) => Some(SlotOperand::constant(*value)),
            Leaf::Param(path) => self.operands[self.slots[path.as_str()]],
            Leaf::Integer(_) | Leaf::Text(_) | Leaf::Bool(_) | Leaf::External(_) => None,
        }
        .expect("the leaves were checked, and sources are placed first")
    }

    fn code(&self, expr: &Expr) -> Vec<Instruction> {
        let instruction = |step: &ExprStep| match step {
            ExprStep::Leaf(leaf) => self.operand(leaf).fetch,
            ExprStep::Unary(operator) => Instruction::Unary(*operator),
            ExprStep::Binary(operator) => Instruction::Binary(*operator),
        };
        expr.steps().map(instruction).collect()
    }

    /// An upper bound on the magnitude of `expr`. A tie with a finite bound never forbids a point,
    /// so a fit need not estimate the prior volume that it removes.
    pub fn bound(&self, expr: &Expr) -> f64 {
        let varying = |bound| SlotOperand { fetch: Instruction::Free(0), bound };
        let unary = |operator, SlotOperand { bound, .. }| match operator {
            Unary::Neg | Unary::Abs => varying(bound),
            Unary::Exp => varying(bound.exp()),
            Unary::Sin | Unary::Cos if bound.is_finite() => varying(1.0),
            _ => varying(f64::NAN),
        };
        let binary = |operator, left: SlotOperand, right: SlotOperand| match (operator, right.fetch)
        {
            (Binary::Add | Binary::Sub, _) => varying(left.bound + right.bound),
            (Binary::Mul, _) => varying(left.bound * right.bound),
            (Binary::Div, Instruction::Constant(_)) => varying(left.bound / right.bound),
            (Binary::Pow, Instruction::Constant(power)) if power > 0.0 && power.fract() == 0.0 => {
                varying(left.bound.powf(power))
            }
            _ => varying(f64::NAN),
        };
        expr.fold(|leaf| self.operand(leaf), unary, binary).bound
    }
}

fn largest_size(prior: &Prior) -> f64 {
    let [low, high] = [f64::MIN_POSITIVE, 1f64.next_down()].map(|unit| prior.value_at(unit));
    low.abs().max(high.abs())
}

impl SlotOperand {
    fn constant(value: f64) -> Self {
        Self { fetch: Instruction::Constant(value), bound: value.abs() }
    }
}
