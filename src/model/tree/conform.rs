//! Fits a tree to a Rust type by its paths and shapes, or lists where they differ.

use itertools::Itertools;
use serde_json::Value;

use super::Tree;
use crate::model::Assignment;
use crate::model::component::{Kind, Schema};
use crate::model::node::{Body, Branch, Gap, Node};
use crate::model::path::{self, quoted};
use crate::{Error, Result};

/// Where a node comes from, which decides what the names of its structs mean.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    /// Another program may have named them, so an enum's variant can be told by its fields.
    Stored,
    /// They are this program's: an enum must have a variant of that very type.
    Inserted,
}

impl Tree {
    /// The same model with its fields in the order that `schema` declares.
    pub fn conformed(&self, schema: &Schema) -> Result<Self> {
        let root = conform(&self.root, schema, "", Origin::Stored)?;
        Self::assemble(root, self.extras.clone(), self.assertions.clone())
    }
}

pub(super) fn conform(node: &Node, schema: &Schema, path: &str, origin: Origin) -> Result<Node> {
    const SHOWN: usize = 12;
    let mut comparison = Comparison { origin, differences: Vec::new() };
    let conformed = comparison.node(node, schema, path);
    let differences = comparison.differences;
    if differences.is_empty() {
        return Ok(conformed);
    }
    let mut list = differences.iter().take(SHOWN).join("; ");
    if differences.len() > SHOWN {
        list += &format!("; and {} more", differences.len() - SHOWN);
    }
    Err(Error::model(format!("the model does not fit the type: {list}")))
}

struct Comparison {
    origin: Origin,
    differences: Vec<String>,
}

impl Comparison {
    fn note(&mut self, path: &str, difference: impl std::fmt::Display) {
        self.differences.push(format!("{} {difference}", quoted(path)));
    }

    fn node(&mut self, node: &Node, schema: &Schema, path: &str) -> Node {
        let body = self.body(node, schema, path).unwrap_or_else(|difference| {
            self.note(path, difference);
            Body::Gap(Gap::Size)
        });
        Node { label: node.label.clone().or_else(|| schema.label.clone()), body }
    }

    fn body(&mut self, node: &Node, schema: &Schema, path: &str) -> Result<Body, String> {
        let as_setting = |check: fn(&Value) -> serde_json::Result<()>, value: Value| {
            check(&value).map_err(|cause| format!("does not suit its field ({cause})"))?;
            Ok(Body::Setting(Some(value)))
        };
        match (&schema.kind, &node.body) {
            (Kind::Any, _)
            | (Kind::Parameter, Body::Parameter(_))
            | (Kind::Setting(_), Body::Setting(None))
            | (Kind::List { length: None, .. } | Kind::Array { .. }, Body::Gap(Gap::Size))
            | (Kind::Choice(_), Body::Gap(Gap::Variant)) => Ok(node.body.clone()),
            (Kind::Setting(check), Body::Setting(Some(value))) => as_setting(*check, value.clone()),
            // PyAutoFit does not tell a fixed parameter from a numeric setting.
            (Kind::Setting(check), Body::Parameter(Some(Assignment::Fixed(number)))) => {
                let is_whole = *number == (*number as i64) as f64;
                as_setting(
                    *check,
                    if is_whole { (*number as i64).into() } else { (*number).into() },
                )
            }
            (Kind::Choice(variants), _) => {
                let chosen = choose(node, variants, self.origin)?;
                self.body(node, &variants[chosen], path)
            }
            (Kind::Record { name, fields }, Body::Branch(_)) => {
                let name = if self.origin == Origin::Inserted { *name } else { node.type_name() };
                Ok(self.record(node, Branch::of_type(name), fields, path))
            }
            (Kind::List { element, length }, Body::Branch(branch)) if branch.is_numbered() => {
                let found = node.children().len();
                match length.filter(|length| *length != found) {
                    Some(length) => Err(format!("has {found} elements, but {length} in the type")),
                    None => Ok(self.members(node, &element(), path)),
                }
            }
            (Kind::Collection(element), Body::Branch(_)) => {
                Ok(self.members(node, &element(), path))
            }
            (Kind::Array { dimensions }, Body::Branch(branch)) if branch.is_numbered() => {
                let shape = node.shape();
                match dimensions.filter(|wanted| *wanted != shape.len()) {
                    Some(wanted) => {
                        Err(format!("has shape {shape:?}, but {wanted} axes in the type"))
                    }
                    None if is_array(node, &shape) => Ok(node.body.clone()),
                    None => Err("is not a rectangular array of parameters".into()),
                }
            }
            (kind, _) => Err(format!("is {}, but {} in the type", found(node), wanted(kind))),
        }
    }

    fn record(
        &mut self,
        node: &Node,
        mut branch: Branch,
        fields: &[(&str, Schema)],
        path: &str,
    ) -> Body {
        for (name, field) in fields {
            let path = path::join(path, name);
            match node.child(name) {
                Some(child) => branch.push(name, self.node(child, field, &path)),
                None => self.note(&path, "is only in the type"),
            }
        }
        for (name, _) in node.members() {
            if !fields.iter().any(|(field, _)| *field == name) {
                self.note(&path::join(path, &name), "is only in the model");
            }
        }
        Body::Branch(branch)
    }

    fn members(&mut self, node: &Node, element: &Schema, path: &str) -> Body {
        let mut branch = Branch::of_type(node.type_name());
        for (name, child) in node.members() {
            branch.push(&name, self.node(child, element, &path::join(path, &name)));
        }
        Body::Branch(branch)
    }
}

fn is_array(node: &Node, shape: &[usize]) -> bool {
    let Some((length, inner)) = shape.split_first() else { return node.is_parameter() };
    node.branch().is_some_and(Branch::is_numbered)
        && node.children().len() == *length
        && node.children().iter().all(|row| is_array(row, inner))
}

fn found(node: &Node) -> String {
    match &node.body {
        Body::Parameter(_) => "a parameter".into(),
        Body::Setting(_) => "a setting".into(),
        Body::Gap(Gap::Size) => "a list with no size".into(),
        Body::Gap(Gap::Variant) => "an enum with no variant".into(),
        Body::Branch(Branch { type_name: Some(name), .. }) => format!("a `{name}`"),
        Body::Branch(branch) if branch.is_numbered() => "a list".into(),
        Body::Branch(_) => "a collection".into(),
    }
}

fn wanted(kind: &Kind) -> String {
    match kind {
        Kind::Parameter => "a parameter".into(),
        Kind::Setting(_) => "a setting".into(),
        Kind::Record { name: Some(name), .. } => format!("a `{name}`"),
        Kind::Record { .. } => "a tuple".into(),
        Kind::List { .. } => "a list".into(),
        Kind::Array { .. } => "an array".into(),
        Kind::Collection(_) | Kind::Choice(_) | Kind::Any => "a collection".into(),
    }
}

/// The variant of the node's type, or failing that the only one of its shape.
fn choose(node: &Node, variants: &[Schema], origin: Origin) -> Result<usize, String> {
    let is_namesake = |index: &usize| {
        node.type_name().is_some_and(|n| variants[*index].type_names().contains(&n))
    };
    let mut candidates: Vec<_> = (0..variants.len()).filter(is_namesake).collect();
    if let [only] = candidates[..] {
        return Ok(only);
    }
    if candidates.is_empty() && (origin == Origin::Stored || node.type_name().is_none()) {
        candidates.extend(0..variants.len());
    }
    candidates.retain(|index| conform(node, &variants[*index], "", origin).is_ok());
    let list = |variants: &mut dyn Iterator<Item = &Schema>| {
        variants.map(|variant| wanted(&variant.kind)).join(" or ")
    };
    match candidates[..] {
        [only] => Ok(only),
        [] => Err(format!("is {}, but the enum holds {}", found(node), list(&mut variants.iter()))),
        _ => {
            let alike = list(&mut candidates.iter().map(|index| &variants[*index]));
            Err(format!("is {}, which could be {alike}", found(node)))
        }
    }
}

impl Schema {
    /// The position of the enum's variant that `node` stands for.
    pub fn variant_for(&self, node: &Node) -> Result<usize> {
        let Kind::Choice(variants) = &self.kind else { return Ok(0) };
        choose(node, variants, Origin::Stored)
            .map_err(|difference| Error::model(format!("a component {difference}")))
    }

    /// Itself, or for an enum the variant that `node` stands for.
    pub(super) fn chosen_for(self, node: &Node) -> Result<Self> {
        let Kind::Choice(variants) = &self.kind else { return Ok(self) };
        let variant = variants[self.variant_for(node)?].clone();
        Self { default: self.default.or(variant.default), ..variant }.chosen_for(node)
    }
}
