//! Setting priors, values, ties, labels and assertions.

use std::mem;

use serde_json::Value;

use super::pattern::Match;
use super::{MAX_DEPTH, ModelSchema, ParameterTree, cycle_error, path_exists_error};
use crate::model::component::SchemaKind;
use crate::model::dependent::Dependence;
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
        if let Some(Dependence::Vector(prior)) = value.dependence() {
            return self.set_vectors(pattern, prior);
        }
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
        self.check_assignment(&value).map_err(|error| error.within(quoted(path)))?;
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
        let leaves = self.find_complete(&target.path)?.parameter_paths("");
        let value = value.for_parameter().map_err(add_context)?;
        let value = value.renamed(&mut |path| target.substitute(path));
        let values = self.for_each_leaf(&leaves, &value).map_err(add_context)?;
        let paths = leaves.iter().map(|leaf| path::join(&target.path, leaf));
        changes.extend(paths.zip(values.into_iter().map(|value| Body::Parameter(Some(value)))));
        Ok(())
    }

    /// The assignment of each leaf. Where `value` names a branch, it uses the matching leaf of that
    /// branch.
    fn for_each_leaf(&self, leaves: &[String], value: &Assignment) -> Result<Vec<Assignment>> {
        let branch = |path: &str| self.get(path).filter(|node| node.branch().is_some());
        let differs = |node: &Node| {
            let has = |leaf: &String| node.descendant(leaf).is_some_and(Node::is_parameter);
            node.parameter_paths("").len() != leaves.len() || !leaves.iter().all(has)
        };
        let mut sources = value.references().iter().flat_map(Expr::paths);
        if let Some(other) = sources.find(|path| branch(path).is_some_and(differs)) {
            let other = quoted(other);
            return Err(Error::model(format!(
                "cannot be tied to {other}, which has another shape"
            )));
        }
        let for_leaf = |leaf: &String| {
            let own =
                value.renamed(&mut |path| path::join(path, branch(path).map_or("", |_| leaf)));
            self.check_assignment(&own).map(|()| own)
        };
        leaves.iter().map(for_leaf).collect()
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
        let assignment = |path: &str| self.get(path).and_then(Node::assignment);
        // Breadth-first search. Each entry holds the index of its predecessor.
        let mut reached = vec![(start, 0)];
        for position in 0..TIES_FOLLOWED {
            let Some(&(path, _)) = reached.get(position) else { break };
            let inputs = assignment(path).map(Assignment::inputs).unwrap_or_default();
            for source in inputs.iter().flat_map(Expr::paths).take(TIES_FOLLOWED) {
                if source == start {
                    let back = |&at: &usize| (at > 0).then(|| reached[at].1);
                    let trail = std::iter::successors(Some(position), back);
                    let mut cycle: Vec<_> = trail.map(|at| reached[at].0).collect();
                    cycle.reverse();
                    let is_prior = |path: &&str| assignment(path).is_some_and(Assignment::is_free);
                    return Err(cycle_error(&cycle, cycle.iter().any(is_prior)));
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
