//! One node of the parameter tree.

use std::borrow::Cow;

use indexmap::IndexSet;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::model::Assignment;
use crate::model::path::{self, quoted};
use crate::{Error, Result};

/// A parameter, a setting, or a group of nodes.
#[derive(Clone, PartialEq)]
pub struct Node {
    pub(super) label: Option<String>,
    pub(super) body: Body,
}

#[derive(Clone, PartialEq)]
pub(super) enum Body {
    /// Free, fixed or tied, or not yet given a prior.
    Parameter(Option<Assignment>),
    Setting(Option<Value>),
    Branch(Branch),
    Placeholder(Placeholder),
}

/// Stands in for a list's size or an enum's variant until the user chooses it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Placeholder {
    Size,
    Variant,
}

/// A struct, tuple, list or collection. An array is a list of its rows.
#[derive(Clone, Default)]
pub(super) struct Branch {
    pub type_name: Option<String>,
    /// `None` as long as the names are 0, 1, 2, …
    names: Option<Box<IndexSet<String>>>,
    children: Vec<Node>,
}

impl Placeholder {
    pub fn error(self, path: &str) -> Error {
        let place = quoted(path);
        Error::model(match self {
            Self::Size => format!("{place} has no size yet; call `resize({path:?}, size)`"),
            Self::Variant => format!("{place} has no variant yet; call `put({path:?}, model)`"),
        })
    }
}

impl Branch {
    pub fn of_type(type_name: Option<&str>) -> Self {
        Self { type_name: type_name.map(Into::into), ..Self::default() }
    }

    pub fn numbered(children: Vec<Node>) -> Self {
        Self { children, ..Self::default() }
    }

    pub fn is_numbered(&self) -> bool {
        self.names.is_none()
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        match &self.names {
            Some(names) => names.get_index_of(name),
            None => path::index(name).filter(|index| *index < self.children.len()),
        }
    }

    /// Appends a child. No child may have `name` already.
    pub fn push(&mut self, name: &str, child: Node) {
        let count = self.children.len();
        if self.names.is_some() || path::index(name) != Some(count) {
            let numbers = || Box::new((0..count).map(|index| index.to_string()).collect());
            self.names.get_or_insert_with(numbers).insert(name.into());
        }
        self.children.push(child);
    }

    fn name(&self, position: usize) -> Cow<'_, str> {
        match &self.names {
            Some(names) => Cow::Borrowed(&names[position]),
            None => Cow::Owned(position.to_string()),
        }
    }
}

// `IndexSet`s compare equal in any order, but the order of members sets that of the parameters.
impl PartialEq for Branch {
    fn eq(&self, other: &Self) -> bool {
        let names = self.names.as_deref().map(IndexSet::as_slice);
        names == other.names.as_deref().map(IndexSet::as_slice)
            && (&self.type_name, &self.children) == (&other.type_name, &other.children)
    }
}

impl From<Body> for Node {
    fn from(body: Body) -> Self {
        Self { label: None, body }
    }
}

impl From<Branch> for Node {
    fn from(branch: Branch) -> Self {
        Body::Branch(branch).into()
    }
}

impl Node {
    /// The field at a position in the declaration.
    pub fn member(&self, position: usize) -> Result<&Node> {
        self.children().get(position).ok_or_else(|| Error::model("a component lacks a field"))
    }

    /// The value of a field that is not a parameter.
    pub fn setting<S: DeserializeOwned>(&self) -> Result<S> {
        let Body::Setting(Some(value)) = &self.body else {
            return Err(Error::model("a setting has no value"));
        };
        S::deserialize(value).map_err(|cause| {
            Error::model(format!("the setting {value}: {cause}")).with_source(cause)
        })
    }

    /// The text of one setting, and the names of the other members. `None` unless those are all
    /// parameters.
    pub(crate) fn record(&self, setting: &str) -> Option<(&str, Vec<Cow<'_, str>>)> {
        let Body::Setting(Some(Value::String(text))) = &self.child(setting)?.body else {
            return None;
        };
        let others = self.members().filter(|(name, _)| name != setting);
        let names = others.map(|(name, node)| node.is_parameter().then_some(name));
        Some((text, names.collect::<Option<_>>()?))
    }

    pub(super) fn branch(&self) -> Option<&Branch> {
        if let Body::Branch(branch) = &self.body { Some(branch) } else { None }
    }

    pub(super) fn type_name(&self) -> Option<&str> {
        self.branch()?.type_name.as_deref()
    }

    pub(super) fn is_parameter(&self) -> bool {
        matches!(self.body, Body::Parameter(_))
    }

    pub(super) fn assignment(&self) -> Option<&Assignment> {
        if let Body::Parameter(assignment) = &self.body { assignment.as_ref() } else { None }
    }

    pub(super) fn children(&self) -> &[Node] {
        self.branch().map_or(&[], |branch| &branch.children)
    }

    pub(super) fn members(&self) -> impl Iterator<Item = (Cow<'_, str>, &Node)> {
        self.branch().into_iter().flat_map(|branch| {
            branch.children.iter().enumerate().map(|(index, child)| (branch.name(index), child))
        })
    }

    pub(super) fn child(&self, name: &str) -> Option<&Node> {
        Some(&self.children()[self.branch()?.position(name)?])
    }

    pub(super) fn descendant(&self, path: &str) -> Option<&Node> {
        path::segments(path).try_fold(self, Self::child)
    }

    pub(super) fn descendant_mut(&mut self, path: &str) -> Option<&mut Node> {
        path::segments(path).try_fold(self, |node, name| match &mut node.body {
            Body::Branch(branch) => branch.position(name).map(|found| &mut branch.children[found]),
            _ => None,
        })
    }

    /// Calls `visitor` with this node, whose path is `path`, and then with all below it.
    pub(super) fn visit<'a>(&'a self, path: &str, visitor: &mut dyn FnMut(&str, &'a Node)) {
        visitor(path, self);
        self.members().for_each(|(name, child)| child.visit(&path::join(path, &name), visitor));
    }

    /// The paths of the parameters at and below this node, whose path is `path`.
    pub(super) fn parameter_paths(&self, path: &str) -> Vec<String> {
        let mut paths = Vec::new();
        self.visit(path, &mut |path, node| paths.extend(node.is_parameter().then(|| path.into())));
        paths
    }

    pub(super) fn rename_references(&mut self, rename: &mut dyn FnMut(&str) -> String) {
        match &mut self.body {
            Body::Parameter(Some(assignment)) => *assignment = assignment.renamed(rename),
            Body::Branch(branch) => {
                branch.children.iter_mut().for_each(|c| c.rename_references(rename))
            }
            _ => {}
        }
    }

    /// The array shape: the number of children at each level, following the first child.
    pub(super) fn shape(&self) -> Vec<usize> {
        let firsts = std::iter::successors(Some(self), |node| node.children().first());
        firsts.filter_map(Self::branch).map(|branch| branch.children.len()).collect()
    }

    pub(super) fn size(&self) -> usize {
        1 + self.children().iter().map(Self::size).sum::<usize>()
    }

    pub(super) fn depth(&self) -> usize {
        self.children().iter().map(|child| 1 + child.depth()).max().unwrap_or(0)
    }
}
