//! The untyped parameter tree, and every change that can be made to it.
//!
//! A change that fails leaves the tree as it was.

mod assign;
mod conform;
mod model_schema;
mod part;
mod pattern;
mod query;
mod reshape;
mod vectors;

use indexmap::IndexMap;

pub(super) use model_schema::ModelSchema;

use super::node::{Body, Node};
use super::path::{self, quoted, unknown_path};
use super::{Assignment, Binary, Condition, Expr, ExprStep};
use crate::text::grouped;
use crate::{Error, Result};

/// The most segments in a path.
pub(super) const MAX_DEPTH: usize = 32;
/// The most parameters, settings and components in a model.
pub(super) const MAX_SIZE: usize = 2_000_000;

#[derive(Clone, PartialEq)]
pub(super) struct ParameterTree {
    root: Node,
    /// The parameters that belong to no struct, by whole path.
    extras: IndexMap<String, Node>,
    assertions: Vec<Condition>,
    /// The number of nodes under `root`, cached so that adding to the tree need not count them.
    size: usize,
}

impl ParameterTree {
    pub fn new(root: Node) -> Self {
        Self { size: root.size(), root, extras: IndexMap::new(), assertions: Vec::new() }
    }

    /// A tree read from a file, checked as if it had been built call by call.
    pub fn assemble(
        root: Node,
        extras: IndexMap<String, Node>,
        assertions: Vec<Condition>,
    ) -> Result<Self> {
        let tree = Self { extras, assertions, ..Self::new(root) };
        tree.check_limits()?;
        tree.extras.keys().try_for_each(|path| tree.check_extra_path(path))?;
        tree.check_references()?;
        Ok(tree)
    }

    pub fn root(&self) -> &Node {
        &self.root
    }

    pub fn extras(&self) -> &IndexMap<String, Node> {
        &self.extras
    }

    pub fn assertions(&self) -> &[Condition] {
        &self.assertions
    }

    /// Calls `visitor` with every node in declared order, parents first, and then the extras.
    pub fn visit<'a>(&'a self, visitor: &mut dyn FnMut(&str, &'a Node)) {
        self.root.visit("", visitor);
        self.extras.iter().for_each(|(path, node)| visitor(path, node));
    }

    /// As `visit`, but gives the first error.
    pub fn try_visit<'a>(
        &'a self,
        mut visitor: impl FnMut(&str, &'a Node) -> Result<()>,
    ) -> Result<()> {
        let mut outcome = Ok(());
        self.visit(&mut |path, node| {
            if outcome.is_ok() {
                outcome = visitor(path, node);
            }
        });
        outcome
    }

    pub fn get(&self, path: &str) -> Option<&Node> {
        self.root.descendant(path).or_else(|| self.extras.get(path))
    }

    pub fn find(&self, path: &str) -> Result<&Node> {
        self.get(path).ok_or_else(|| self.unknown_path_error(path))
    }

    /// As `find`, but fails if a size or a variant is still to be chosen there.
    fn find_complete(&self, path: &str) -> Result<&Node> {
        let (node, mut placeholder) = (self.find(path)?, None);
        node.visit(path, &mut |path, node| {
            if let Body::Placeholder(found) = node.body {
                placeholder.get_or_insert_with(|| found.error(path));
            }
        });
        placeholder.map_or(Ok(node), Err)
    }

    /// Panics unless `path` exists.
    fn node_mut(&mut self, path: &str) -> &mut Node {
        let node = self.root.descendant_mut(path).or_else(|| self.extras.get_mut(path));
        node.expect("the path was found before")
    }

    fn unknown_path_error(&self, path: &str) -> Error {
        let (mut known, mut placeholder_above) = (Vec::new(), None);
        self.visit(&mut |own, node| match node.body {
            Body::Placeholder(placeholder) if path::is_within(path, own) => {
                placeholder_above = Some(placeholder.error(own))
            }
            _ if own.is_empty() => {}
            _ => known.push(own.to_string()),
        });
        placeholder_above.unwrap_or_else(|| unknown_path(path, known.iter().map(String::as_str)))
    }

    pub fn check_limits(&self) -> Result<()> {
        check_size_limits("", self.root.depth(), Some(self.size))
    }

    fn check_extra_path(&self, path: &str) -> Result<()> {
        path.split('.').try_for_each(path::check_name)?;
        match self.root.descendant(path) {
            Some(_) => Err(path_exists_error(path)),
            None => Ok(()),
        }
    }

    /// Checks that an expression is arithmetic on parameters of this tree.
    fn check_expr(&self, expr: &Expr) -> Result<()> {
        expr.check_numeric()?;
        expr.paths().try_for_each(|path| match self.find(path)?.body {
            Body::Parameter(_) => Ok(()),
            Body::Placeholder(placeholder) => Err(placeholder.error(path)),
            Body::Setting(_) => {
                Err(Error::model(format!("`{path}` is a setting, not a parameter")))
            }
            Body::Branch(_) => {
                Err(Error::model(format!("{} is not a single parameter", quoted(path))))
            }
        })
    }

    fn check_assignment(&self, assignment: &Assignment) -> Result<()> {
        assignment.references().iter().try_for_each(|expr| self.check_expr(expr))
    }

    pub fn check_references(&self) -> Result<()> {
        self.try_visit(|path, node| match node.assignment() {
            Some(Assignment::Tied(expr)) => {
                self.check_expr(expr).map_err(|error| error.within(format!("the tie of `{path}`")))
            }
            Some(other) => self
                .check_assignment(other)
                .map_err(|error| error.within(format!("the prior of `{path}`"))),
            None => Ok(()),
        })?;
        self.assertions.iter().try_for_each(|assertion| self.check_assertion(assertion))
    }

    fn check_assertion(&self, assertion: &Condition) -> Result<()> {
        let add_context = |error: Error| error.within(format_args!("the assertion `{assertion}`"));
        self.check_expr(assertion.expr()).map_err(add_context)?;
        if assertion.expr().steps().any(|step| *step == ExprStep::Binary(Binary::Eq)) {
            return Err(add_context(Error::model(
                "a search never hits an equality; tie or fix the parameter with `set`",
            )));
        }
        Ok(())
    }
}

/// Fails if `depth` more levels at `path`, or `size` nodes (`None` on overflow), exceed the limits.
pub(super) fn check_size_limits(path: &str, depth: usize, size: Option<usize>) -> Result<()> {
    let excess = if path::segments(path).count() + depth > MAX_DEPTH {
        format!("be nested more than {MAX_DEPTH} levels deep")
    } else if size.is_none_or(|size| size > MAX_SIZE) {
        format!("hold more than {} parameters and components", grouped(MAX_SIZE as u64))
    } else {
        return Ok(());
    };
    Err(Error::model(format!("{} is too large: a model cannot {excess}", quoted(path))))
}

fn path_exists_error(path: &str) -> Error {
    Error::model(format!("`{path}` exists already; choose another name, or use `set` or `put`"))
}

/// The error for a cycle. `paths` lists each of its parameters once, in order. `has_prior` if a
/// dependent prior is among its ties.
pub(super) fn cycle_error(paths: &[&str], has_prior: bool) -> Error {
    const SHOWN: usize = 8;
    let mut steps: Vec<_> = paths.iter().take(SHOWN).map(|path| quoted(path)).collect();
    steps.extend((paths.len() > SHOWN).then(|| "…".into()));
    steps.push(quoted(paths[0]));
    let cycle = steps.join(" → ");
    Error::model(match has_prior {
        true => format!(
            "{cycle} depend on each other in a cycle; give one of them an ordinary prior or a value"
        ),
        false => format!("the ties {cycle} form a cycle; give one of them a prior or a value"),
    })
}
