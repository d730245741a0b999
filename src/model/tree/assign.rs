//! Setting priors, values, ties, labels and assertions.

use std::mem;

use serde_json::Value;

use super::pattern::Match;
use super::{MAX_DEPTH, ModelSchema, ParameterTree, cycle_error, path_exists_error};
use crate::model::component::SchemaKind;
use crate::model::node::{Body, Node};
use crate::model::path::{self, quoted};
use crate::model::{Assignment, Condition, Expr};
use crate::{Error, Result};

/// How many ties `set` follows in search of a cycle. Following all would make long chains
/// quadratic to build; compiling the plan finds the cycles that this misses.
const TIES_FOLLOWED: usize = 32;

impl ParameterTree {
    pub fn set(
        &mut self,
        pattern: &str,
        value: &Assignment,
        model_schema: &ModelSchema,
    ) -> Result<()> {
        let mut changes = Vec::new();
        for target in self.matches(pattern)? {
            if let Body::Setting(_) = self.find(&target.path)?.body {
                let setting = self.setting_for(&target.path, value, model_schema);
                let setting = setting.map_err(|error| error.within(quoted(&target.path)))?;
                changes.push((target.path, Body::Setting(Some(setting))));
            } else {
                self.list_changes(&target, value, &mut changes)?;
            }
        }
        if changes.is_empty() {
            return Err(Error::model(format!("{} holds no parameter", quoted(pattern))));
        }
        // Tying all the peaks to the first must not tie the first to itself.
        let is_own_tie = |(path, body): &(String, Body)| matches!(body, Body::Parameter(Some(Assignment::Tied(tie))) if tie.as_path() == Some(path));
        if !changes.iter().all(is_own_tie) {
            changes.retain(|change| !is_own_tie(change));
        }
        self.swap_bodies(&mut changes);
        let outcome = changes.iter().try_for_each(|(path, _)| self.check_no_short_cycle(path));
        outcome.inspect_err(|_| self.swap_bodies(&mut changes))
    }

    pub fn set_label(&mut self, pattern: &str, label: &str) -> Result<()> {
        for target in self.matches(pattern)? {
            self.node_mut(&target.path).label = Some(label.into());
        }
        Ok(())
    }

    pub fn add_parameter(&mut self, path: &str, value: &Assignment) -> Result<()> {
        self.check_extra_path(path)?;
        if self.extras.contains_key(path) {
            return Err(path_exists_error(path));
        }
        let value = value.for_parameter().map_err(|error| error.within(quoted(path)))?;
        if let Assignment::Tied(expr) = &value {
            self.check_expr(expr).map_err(|error| error.within(quoted(path)))?;
        }
        self.extras.insert(path.into(), Body::Parameter(Some(value)).into());
        Ok(())
    }

    pub fn add_assertion(&mut self, assertion: Condition) -> Result<()> {
        self.check_assertion(&assertion)?;
        self.assertions.push(assertion);
        Ok(())
    }

    /// Swaps the new bodies with those in the tree. A second call undoes the first.
    fn swap_bodies(&mut self, changes: &mut [(String, Body)]) {
        for (path, body) in changes {
            mem::swap(&mut self.node_mut(path).body, body);
        }
    }

    /// Adds the new body of every parameter at or below `target`.
    fn list_changes(
        &self,
        target: &Match,
        value: &Assignment,
        changes: &mut Vec<(String, Body)>,
    ) -> Result<()> {
        let add_context = |error: Error| error.within(quoted(&target.path));
        let node = self.find(&target.path)?;
        let mut placeholder = None;
        node.visit(&target.path, &mut |path, node| {
            if let Body::Placeholder(found) = node.body {
                placeholder.get_or_insert_with(|| found.error(path));
            }
        });
        placeholder.map_or(Ok(()), Err)?;

        let leaves = node.parameter_paths("");
        let values = match value.for_parameter().map_err(add_context)? {
            Assignment::Tied(expr) => {
                let expr = expr.renamed(|path| target.substitute(path));
                self.ties_for(&leaves, &expr).map_err(add_context)?
            }
            other => vec![other; leaves.len()],
        };
        let paths = leaves.iter().map(|leaf| path::join(&target.path, leaf));
        changes.extend(paths.zip(values.into_iter().map(|value| Body::Parameter(Some(value)))));
        Ok(())
    }

    /// A tie for each leaf. Where `expr` names a branch, the tie uses the matching leaf of that
    /// branch.
    fn ties_for(&self, leaves: &[String], expr: &Expr) -> Result<Vec<Assignment>> {
        let branch = |path: &str| self.get(path).filter(|node| node.branch().is_some());
        let differs = |node: &Node| {
            let has = |leaf: &String| node.descendant(leaf).is_some_and(Node::is_parameter);
            node.parameter_paths("").len() != leaves.len() || !leaves.iter().all(has)
        };
        if let Some(other) = expr.paths().find(|path| branch(path).is_some_and(differs)) {
            let other = quoted(other);
            return Err(Error::model(format!(
                "cannot be tied to {other}, which has another shape"
            )));
        }
        let tie_for = |leaf: &String| {
            let tie = expr.renamed(|path| path::join(path, branch(path).map_or("", |_| leaf)));
            self.check_expr(&tie).map(|()| Assignment::Tied(tie))
        };
        leaves.iter().map(tie_for).collect()
    }

    fn setting_for(
        &self,
        path: &str,
        value: &Assignment,
        model_schema: &ModelSchema,
    ) -> Result<Value> {
        let setting = match value {
            Assignment::Setting(value) => value.clone(),
            Assignment::Fixed(number) if number.is_finite() => Value::from(*number),
            _ => return Err(Error::model(format!("a setting takes a plain value, not {value}"))),
        };
        if is_deeper_than(&setting, MAX_DEPTH) {
            return Err(Error::model(format!(
                "a setting cannot nest more than {MAX_DEPTH} levels"
            )));
        }
        if let SchemaKind::Setting(check) = model_schema.schema_at(&self.root, path)?.kind {
            check(&setting).map_err(|cause| Error::model(cause.to_string()).with_source(cause))?;
        }
        Ok(setting)
    }

    fn check_no_short_cycle(&self, start: &str) -> Result<()> {
        // Breadth-first search. Each entry holds the index of its predecessor.
        let mut reached = vec![(start, 0)];
        for position in 0..TIES_FOLLOWED {
            let Some(&(path, _)) = reached.get(position) else { break };
            let Some(Assignment::Tied(expr)) = self.get(path).and_then(Node::assignment) else {
                continue;
            };
            for source in expr.paths().take(TIES_FOLLOWED) {
                if source == start {
                    let back = |&at: &usize| (at > 0).then(|| reached[at].1);
                    let trail = std::iter::successors(Some(position), back);
                    let mut cycle: Vec<_> = trail.map(|at| reached[at].0).collect();
                    cycle.reverse();
                    return Err(cycle_error(&cycle));
                }
                reached.push((source, position));
            }
        }
        Ok(())
    }
}

fn is_deeper_than(value: &Value, levels: usize) -> bool {
    let too_deep = |inner| levels == 0 || is_deeper_than(inner, levels - 1);
    match value {
        Value::Array(items) => items.iter().any(too_deep),
        Value::Object(members) => members.values().any(too_deep),
        _ => false,
    }
}
