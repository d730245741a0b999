//! Puts conditional priors in order, and compiles their arguments.

use std::collections::HashMap;

use itertools::Itertools;

use super::{Dependents, Group, PriorRole, Step, Vector};
use crate::Result;
use crate::model::dependent::{Conditional, Dependence, ElementPrior, Link, VectorPrior};
use crate::model::path::quoted;
use crate::model::plan::compile::PlanCompiler;
use crate::model::plan::program::{self, Instruction};
use crate::model::tree::cycle_error;
use crate::model::{Assignment, Binary, Expr, ExprStep, Leaf, Prior, Unary};

/// A prior with the limits of a dependent one. It serves until the scale is known.
pub(in crate::model::plan) fn provisional_prior(dependence: &Dependence) -> Prior {
    let link = match dependence {
        Dependence::Conditional(conditional) => conditional.family.link(),
        Dependence::Element(element) => match &element.prior {
            ElementPrior::Ordered(prior) => return prior.clone(),
            ElementPrior::Dirichlet(_) => Link::Logit,
            ElementPrior::Normal(..) => Link::Identity,
        },
        Dependence::Vector(_) | Dependence::Impossible(_) => Link::Identity,
    };
    match link {
        Link::Identity => Prior::gaussian(0.0, 1.0),
        Link::Log => Prior::half_normal(1.0),
        Link::Logit => Prior::uniform(0.0, 1.0),
    }
}

impl PlanCompiler<'_> {
    /// The free parameters and the ties are compiled already.
    pub(in crate::model::plan) fn compile_dependents(
        &mut self,
        vectors: &[(Vec<String>, VectorPrior)],
    ) -> Result<()> {
        let mut compiler = DependentsCompiler {
            plan: self,
            dependents: Dependents::default(),
            roles: vec![PriorRole::Independent; self.data.priors.len()],
            is_argument: vec![false; self.data.priors.len()],
            sources: HashMap::new(),
            places: HashMap::new(),
            groups: HashMap::new(),
        };
        for (paths, prior) in vectors {
            let distribution =
                prior.distribution(paths.len()).map_err(|error| error.within(quoted(&paths[0])))?;
            let slots = paths.iter().map(|path| self.slots[path.as_str()]);
            let members = slots.filter_map(|slot| compiler.free_index(slot)).collect();
            compiler.dependents.vectors.push(Vector::new(distribution, members));
        }
        for slot in 0..self.paths.len() {
            if let Some(Dependence::Conditional(_)) = self.assignments[slot].dependence() {
                compiler.compile_after_sources(slot)?;
            }
        }
        let DependentsCompiler { dependents, mut roles, is_argument, .. } = compiler;
        dependents.write_stand_ins(&mut self.data.priors, &mut roles);
        (self.data.dependents, self.data.roles, self.data.is_argument) =
            (dependents, roles, is_argument);
        Ok(())
    }
}

struct DependentsCompiler<'a> {
    plan: &'a PlanCompiler<'a>,
    dependents: Dependents,
    roles: Vec<PriorRole>,
    is_argument: Vec<bool>,
    /// For each slot that is ready: the instruction that loads it, and whether it is always positive.
    sources: HashMap<usize, (Instruction, bool)>,
    /// The place on the stack of each expression that is evaluated, by its text.
    places: HashMap<String, usize>,
    /// The step of each group, by the text of its prior.
    groups: HashMap<String, usize>,
}

impl DependentsCompiler<'_> {
    /// An iterative depth-first search, through ties too.
    fn compile_after_sources(&mut self, start: usize) -> Result<()> {
        let plan = self.plan;
        let entry =
            |slot: usize| (slot, plan.assignments[slot].inputs().iter().flat_map(Expr::paths));
        let mut stack = Vec::from_iter((!self.sources.contains_key(&start)).then(|| entry(start)));
        let mut depths = HashMap::new();
        while let Some(depth) = stack.len().checked_sub(1) {
            let (slot, ref mut inputs) = stack[depth];
            depths.insert(slot, depth);
            let Some(input) = inputs.next().map(|path| plan.slots[path]) else {
                self.compile_slot(slot).map_err(|error| error.within(quoted(&plan.paths[slot])))?;
                stack.pop();
                continue;
            };
            if let Some(index) = self.free_index(input) {
                self.is_argument[index] = true;
            }
            if self.sources.contains_key(&input) {
                continue;
            }
            if let Some(&first) = depths.get(&input) {
                let cycle = stack[first..].iter().map(|(slot, _)| plan.paths[*slot].as_str());
                return Err(cycle_error(&cycle.collect_vec(), true));
            }
            stack.push(entry(input));
        }
        Ok(())
    }

    fn compile_slot(&mut self, slot: usize) -> Result<()> {
        let (fetch, assignment) = (self.plan.fetch(slot), self.plan.assignments[slot]);
        let source = match (fetch, assignment, self.free_index(slot)) {
            (Instruction::Constant(value), ..) => (fetch, value > 0.0),
            (_, Assignment::Tied(expr), _) => {
                (Instruction::Tie(self.place(expr)), self.is_positive(expr))
            }
            (.., index) => {
                if let (Some(Dependence::Conditional(own)), Some(index)) =
                    (assignment.dependence(), index)
                {
                    self.add_to_group(own, index)?;
                }
                (fetch, index.is_some_and(|index| self.plan.data.limits[index].0 >= 0.0))
            }
        };
        self.sources.insert(slot, source);
        Ok(())
    }

    fn add_to_group(&mut self, prior: &Conditional, index: usize) -> Result<()> {
        let [shift, spread, a, b] = prior.standard_form();
        let moves = self.constant(&shift).is_none() || self.constant(&spread).is_none();
        self.roles[index] = PriorRole::Conditional { is_centred: prior.is_centred && moves };
        let text = prior.to_string();
        if let Some(&step) = self.groups.get(&text)
            && let Step::Group(group) = &mut self.dependents.steps[step]
        {
            group.members.push(index);
            return Ok(());
        }
        prior.check(&|argument| self.constant(argument))?;
        let is_always_possible =
            prior.constrained_arguments().all(|(argument, must_be_positive)| {
                self.constant(argument).is_some()
                    || (self.plan.bound(argument).is_finite()
                        && (!must_be_positive || self.is_positive(argument)))
            });
        self.dependents.can_forbid |= !is_always_possible;
        let places = [shift, spread.clone(), spread.ln(), a, b].map(|expr| self.place(&expr));
        let Conditional { family, is_centred, .. } = *prior;
        self.groups.insert(text, self.dependents.steps.len());
        self.dependents.steps.push(Step::Group(Group {
            family,
            is_centred,
            places,
            members: vec![index],
        }));
        Ok(())
    }

    /// Where the value of `expr` is on the stack. Equal expressions are evaluated once.
    fn place(&mut self, expr: &Expr) -> usize {
        let (text, next) = (expr.to_string(), self.places.len());
        if let Some(place) = self.places.get(&text) {
            return *place;
        }
        let (code, size) = (self.code(expr), self.dependents.stack_size);
        self.dependents.stack_size = size.max(next + program::max_depth(&code));
        self.dependents.steps.push(Step::Evaluate(code));
        self.places.insert(text, next);
        next
    }

    fn free_index(&self, slot: usize) -> Option<usize> {
        self.plan.data.free_slots.binary_search(&slot).ok()
    }

    fn source(&self, leaf: &Leaf) -> (Instruction, bool) {
        match leaf {
            Leaf::Param(path) => self.sources[&self.plan.slots[path.as_str()]],
            Leaf::Number(value) => (Instruction::Constant(*value), *value > 0.0),
            _ => unreachable!("the leaves were checked"),
        }
    }

    fn code(&self, expr: &Expr) -> Vec<Instruction> {
        let instruction = |step: &ExprStep| match step {
            ExprStep::Leaf(leaf) => self.source(leaf).0,
            ExprStep::Unary(operator) => Instruction::Unary(*operator),
            ExprStep::Binary(operator) => Instruction::Binary(*operator),
        };
        expr.steps().map(instruction).collect()
    }

    fn constant(&self, expr: &Expr) -> Option<f64> {
        program::constant(&self.code(expr))
    }

    /// Whether it is sure to be above 0, but for points of no weight.
    fn is_positive(&self, expr: &Expr) -> bool {
        let unary = |operator, operand: bool| match operator {
            Unary::Exp => true,
            Unary::Abs | Unary::Sqrt => operand,
            _ => false,
        };
        let binary = |operator, left: bool, right: bool| match operator {
            Binary::Add | Binary::Mul | Binary::Div => left && right,
            Binary::Pow => left,
            _ => false,
        };
        expr.fold(|leaf| self.source(leaf).1, unary, binary)
    }
}
