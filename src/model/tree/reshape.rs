//! Changing the shape of a tree: resizing lists, and inserting or replacing sub-models.

use std::collections::HashSet;
use std::mem;

use indexmap::IndexMap;
use itertools::Itertools;

use super::conform::{NodeOrigin, conform};
use super::{ModelSchema, ParameterTree, check_size_limits, path_exists_error};
use crate::model::Condition;
use crate::model::component::{Schema, SchemaKind};
use crate::model::node::{Body, Branch, Node};
use crate::model::path::{self, quoted};
use crate::{Error, Result};

impl ParameterTree {
    pub fn resize(
        &mut self,
        pattern: &str,
        shape: &[usize],
        model_schema: &ModelSchema,
    ) -> Result<()> {
        let (mut size, mut change) = (self.size, ShapeChange::default());
        for target in self.matches(pattern)? {
            let (path, old) = (target.path.as_str(), self.find(&target.path)?);
            let schema = model_schema.schema_at(&self.root, path)?.resolve_variant(old)?;
            let element = default_element(&schema, old, shape, model_schema)
                .map_err(|fault| Error::model(format!("{} {fault}", quoted(path))))?;
            let new_size = shape.iter().rev().try_fold(element.size(), |inner: usize, length| {
                inner.checked_mul(*length)?.checked_add(1)
            });
            let others = size - old.size();
            let depth = if shape == [0] { 0 } else { shape.len() + element.depth() };
            check_size_limits(
                path,
                depth,
                new_size.and_then(|new_size| new_size.checked_add(others)),
            )?;
            let kept = Some(old).filter(|old| {
                matches!(schema.kind, SchemaKind::List { .. }) || old.shape().len() == shape.len()
            });
            let new = Node { label: old.label.clone(), ..resized(kept, shape, &element) };
            size = others + new.size();
            // The elements that were kept may be larger than new ones.
            check_size_limits(path, 0, Some(size))?;
            self.check_no_clash_with_extras(path, &new)?;
            let dropped = old.members().skip(new.children().len());
            change.cleared.extend(dropped.map(|(name, _)| path::join(path, &name)));
            change.nodes.push((target.path, new));
        }
        self.apply(change)
    }

    /// Replaces all that lies at each match with the whole of `part`.
    pub fn put(
        &mut self,
        pattern: &str,
        part: &ParameterTree,
        model_schema: &ModelSchema,
    ) -> Result<()> {
        let (mut size, mut change) = (self.size, ShapeChange::default());
        for target in self.matches(pattern)? {
            let (old, path) = (self.find(&target.path)?, target.path);
            if self.extras.contains_key(&path) {
                return Err(Error::model(format!("`{path}` is an extra parameter; use `set`")));
            }
            size = size - old.size() + part.size;
            let schema = model_schema.schema_at(&self.root, &path)?;
            let ParameterTree { mut root, extras, assertions, .. } =
                rerooted(part, &path, &schema, size)?;
            root.label = root.label.or_else(|| old.label.clone());
            change.cleared.insert(path.clone());
            change.nodes.push((path, root));
            change.extras.extend(extras);
            change.assertions.extend(assertions);
        }
        self.apply(change)
    }

    /// Makes `part` a new member of a collection, or the next element of a list.
    pub fn add(
        &mut self,
        path: &str,
        part: &ParameterTree,
        model_schema: &ModelSchema,
    ) -> Result<()> {
        let (parent_path, name) = path::split_last(path);
        path::check_name(name)?;
        if self.get(path).is_some() {
            return Err(path_exists_error(path));
        }
        let parent = self.find(parent_path)?;
        let schema = model_schema.schema_at(&self.root, parent_path)?.resolve_variant(parent)?;
        let (place, next) = (quoted(parent_path), parent.children().len());
        check_no_unused_default(&schema, parent_path)?;
        let is_open = match schema.kind {
            SchemaKind::Collection(_) => true,
            SchemaKind::Any => parent.branch().is_some(),
            SchemaKind::List { length: None, .. } if path::index(name) == Some(next) => true,
            SchemaKind::List { length: None, .. } => {
                return Err(Error::model(format!(
                    "{place} is a list whose next element is {next}"
                )));
            }
            _ => false,
        };
        let Some(schema) = model_schema.member(&schema, name).filter(|_| is_open) else {
            return Err(Error::model(format!(
                "cannot add `{path}`: {place} is not a `Collection` or a `Vec`; a parameter that \
                 belongs to no struct is added with `add_parameter`"
            )));
        };
        let part = rerooted(part, path, &schema, self.size + part.size)?;
        let is_taken = |path: &&String| self.extras.contains_key(*path);
        part.extras.keys().find(is_taken).map_or(Ok(()), |path| Err(path_exists_error(path)))?;
        self.check_no_clash_with_extras(path, &part.root)?;

        self.size += part.size;
        self.extras.extend(part.extras);
        self.assertions.extend(part.assertions);
        let parent = &mut self.node_mut(parent_path).body;
        if let Body::Placeholder(_) = parent {
            *parent = Body::Branch(Branch::default());
        }
        if let Body::Branch(branch) = parent {
            branch.push(name, part.root);
        }
        Ok(())
    }

    fn check_no_clash_with_extras(&self, path: &str, node: &Node) -> Result<()> {
        let mut outcome = Ok(());
        if !self.extras.is_empty() {
            node.visit(path, &mut |path, _| {
                if self.extras.contains_key(path) {
                    outcome = Err(path_exists_error(path));
                }
            });
        }
        outcome
    }

    /// Makes the change, unless a tie or an assertion would lose a parameter.
    fn apply(&mut self, change: ShapeChange) -> Result<()> {
        let ShapeChange { nodes, cleared, extras, assertions } = change;
        let cleared_root = |path: &str| {
            let ends = path.match_indices('.').map(|(end, _)| end).chain([0, path.len()]);
            ends.filter_map(|end| cleared.get(&path[..end])).next()
        };
        let is_lost = |extra: &String| cleared_root(extra).is_some() && !extras.contains_key(extra);
        let mut loses_parameters = !cleared.is_empty() && self.extras.keys().any(is_lost);
        for (path, new) in &nodes {
            let is_kept = |leaf: &String| new.descendant(leaf).is_some_and(Node::is_parameter);
            loses_parameters |= !self.find(path)?.parameter_paths("").iter().all(is_kept);
        }
        // The whole tree is copied and checked only if parameters are removed, so building a model
        // takes linear time.
        let backup = loses_parameters.then(|| self.clone());
        if !cleared.is_empty() {
            self.extras.retain(|extra, _| !is_lost(extra));
            self.assertions.retain(|assertion| {
                let root = assertion.expr().paths().map(cleared_root).all_equal_value();
                !matches!(root, Ok(Some(_)))
            });
        }
        for (path, new) in nodes {
            self.size += new.size();
            self.size -= mem::replace(self.node_mut(&path), new).size();
        }
        self.extras.extend(extras);
        self.assertions.extend(assertions);
        let Some(backup) = backup else { return Ok(()) };
        self.check_references().map_err(|error| {
            *self = backup;
            error.within("this would remove a parameter that is still in use")
        })
    }
}

/// A change of shape, computed in full before any of it is applied.
#[derive(Default)]
struct ShapeChange {
    /// What replaces the node at each path.
    nodes: Vec<(String, Node)>,
    /// The paths of the sub-models to remove, along with their extra parameters and assertions.
    cleared: HashSet<String>,
    extras: IndexMap<String, Node>,
    assertions: Vec<Condition>,
}

/// `part` with its paths moved under `path`. `size` is the node count of the resulting whole tree.
fn rerooted(
    part: &ParameterTree,
    path: &str,
    schema: &Schema,
    size: usize,
) -> Result<ParameterTree> {
    check_size_limits(path, part.root.depth(), Some(size))?;
    check_no_unused_default(schema, path)?;
    let mut rename = |old: &str| path::join(path, old);
    let mut moved = ParameterTree::new(conform(&part.root, schema, path, NodeOrigin::Inserted)?);
    moved.root.rename_references(&mut rename);
    for (old, node) in &part.extras {
        let mut node = node.clone();
        node.rename_references(&mut rename);
        moved.extras.insert(rename(old), node);
    }
    moved.assertions.extend(part.assertions.iter().map(|old| old.renamed(&mut rename)));
    Ok(moved)
}

/// An enum or a collection is filled only with whole models, which ignore the field's default.
fn check_no_unused_default(schema: &Schema, path: &str) -> Result<()> {
    match (&schema.kind, &schema.default) {
        (SchemaKind::Choice(_) | SchemaKind::Collection(_), Some(default)) => {
            Err(Error::model(format!(
                "the default of `{path}`, {default}, would have no effect: a model that is put in an \
             enum or added to a `Collection` keeps its own priors. Remove that `#[prior]` or \
             `#[fixed]`, and use `set` afterwards"
            )))
        }
        _ => Ok(()),
    }
}

/// The default node for new elements of a list or an array, or why it cannot take `shape`.
fn default_element(
    schema: &Schema,
    old: &Node,
    shape: &[usize],
    model_schema: &ModelSchema,
) -> Result<Node, String> {
    let axes = match schema.kind {
        SchemaKind::List { length: None, .. } => 1,
        SchemaKind::Array { .. } if shape.is_empty() || shape.contains(&0) => {
            return Err(format!(
                "cannot have shape {shape:?}: an array needs at least one element"
            ));
        }
        SchemaKind::Array { dimensions } => dimensions.unwrap_or(shape.len()),
        SchemaKind::Any if old.branch().is_some() || matches!(old.body, Body::Placeholder(_)) => {
            return Err("cannot be resized without its Rust type; call `typed` first".into());
        }
        _ => return Err("cannot be resized: it is not a `Vec` or an ndarray array".into()),
    };
    let element = model_schema.member(schema, "0").filter(|_| axes == shape.len());
    let element = element.ok_or(format!("has {axes} axes, so cannot have shape {shape:?}"))?;
    Ok(model_schema.default_node(&element))
}

/// Nested lists of `shape`, with the elements of `old` where it has them.
fn resized(old: Option<&Node>, shape: &[usize], element: &Node) -> Node {
    let Some((length, inner)) = shape.split_first() else { return old.unwrap_or(element).clone() };
    let row = |index| resized(old.and_then(|old| old.children().get(index)), inner, element);
    Branch::numbered((0..*length).map(row).collect()).into()
}
