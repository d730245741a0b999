//! Matches a tree to a Rust type by its paths and shapes, or lists the differences.

use itertools::Itertools;
use serde_json::Value;

use super::ParameterTree;
use crate::model::Assignment;
use crate::model::component::{Schema, SchemaKind};
use crate::model::node::{Body, Branch, Node, Placeholder};
use crate::model::path::{self, quoted};
use crate::{Error, Result};

/// Where a node comes from, which decides how strictly its struct names are matched.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NodeOrigin {
    /// Another program may have named the structs, so a variant may also be matched by its fields.
    Stored,
    /// The structs are this program's own, so an enum must have a variant of exactly that type.
    Inserted,
}

impl ParameterTree {
    /// The same model with its fields in the order that `schema` declares.
    pub fn conformed(&self, schema: &Schema) -> Result<Self> {
        let root = conform(&self.root, schema, "", NodeOrigin::Stored)?;
        Self::assemble(root, self.extras.clone(), self.assertions.clone())
    }
}

pub(super) fn conform(
    node: &Node,
    schema: &Schema,
    path: &str,
    origin: NodeOrigin,
) -> Result<Node> {
    const SHOWN: usize = 12;
    let mut checker = SchemaChecker { origin, differences: Vec::new() };
    let conformed = checker.node(node, schema, path);
    let differences = checker.differences;
    if differences.is_empty() {
        return Ok(conformed);
    }
    let mut list = differences.iter().take(SHOWN).join("; ");
    if differences.len() > SHOWN {
        list += &format!("; and {} more", differences.len() - SHOWN);
    }
    Err(Error::model(format!("the model does not fit the type: {list}")))
}

struct SchemaChecker {
    origin: NodeOrigin,
    differences: Vec<String>,
}

impl SchemaChecker {
    fn note(&mut self, path: &str, difference: impl std::fmt::Display) {
        self.differences.push(format!("{} {difference}", quoted(path)));
    }

    fn node(&mut self, node: &Node, schema: &Schema, path: &str) -> Node {
        let body = self.body(node, schema, path).unwrap_or_else(|difference| {
            self.note(path, difference);
            Body::Placeholder(Placeholder::Size)
        });
        Node { label: node.label.clone().or_else(|| schema.label.clone()), body }
    }

    fn body(&mut self, node: &Node, schema: &Schema, path: &str) -> Result<Body, String> {
        let as_setting = |check: fn(&Value) -> serde_json::Result<()>, value: Value| {
            check(&value).map_err(|cause| format!("does not suit its field ({cause})"))?;
            Ok(Body::Setting(Some(value)))
        };
        match (&schema.kind, &node.body) {
            (SchemaKind::Any, _)
            | (SchemaKind::Parameter, Body::Parameter(_))
            | (SchemaKind::Setting(_), Body::Setting(None))
            | (
                SchemaKind::List { length: None, .. } | SchemaKind::Array { .. },
                Body::Placeholder(Placeholder::Size),
            )
            | (SchemaKind::Choice(_), Body::Placeholder(Placeholder::Variant)) => {
                Ok(node.body.clone())
            }
            (SchemaKind::Setting(check), Body::Setting(Some(value))) => {
                as_setting(*check, value.clone())
            }
            // PyAutoFit does not tell a fixed parameter from a numeric setting.
            (SchemaKind::Setting(check), Body::Parameter(Some(Assignment::Fixed(number)))) => {
                let is_whole = *number == (*number as i64) as f64;
                as_setting(
                    *check,
                    if is_whole { (*number as i64).into() } else { (*number).into() },
                )
            }
            (SchemaKind::Choice(variants), _) => {
                let chosen = choose_variant(node, variants, self.origin)?;
                self.body(node, &variants[chosen], path)
            }
            (SchemaKind::Record { name, fields }, Body::Branch(_)) => {
                let name =
                    if self.origin == NodeOrigin::Inserted { *name } else { node.type_name() };
                Ok(self.record(node, Branch::of_type(name), fields, path))
            }
            (SchemaKind::List { element, length }, Body::Branch(branch))
                if branch.is_numbered() =>
            {
                let found = node.children().len();
                match length.filter(|length| *length != found) {
                    Some(length) => Err(format!("has {found} elements, but {length} in the type")),
                    None => Ok(self.members(node, &element(), path)),
                }
            }
            (SchemaKind::Collection(element), Body::Branch(_)) => {
                Ok(self.members(node, &element(), path))
            }
            (SchemaKind::Array { dimensions }, Body::Branch(branch)) if branch.is_numbered() => {
                let shape = node.shape();
                match dimensions.filter(|wanted| *wanted != shape.len()) {
                    Some(wanted) => {
                        Err(format!("has shape {shape:?}, but {wanted} axes in the type"))
                    }
                    None if is_array(node, &shape) => Ok(node.body.clone()),
                    None => Err("is not a rectangular array of parameters".into()),
                }
            }
            (kind, _) => {
                Err(format!("is {}, but {} in the type", describe_node(node), describe_kind(kind)))
            }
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

fn describe_node(node: &Node) -> String {
    match &node.body {
        Body::Parameter(_) => "a parameter".into(),
        Body::Setting(_) => "a setting".into(),
        Body::Placeholder(Placeholder::Size) => "a list with no size".into(),
        Body::Placeholder(Placeholder::Variant) => "an enum with no variant".into(),
        Body::Branch(Branch { type_name: Some(name), .. }) => format!("a `{name}`"),
        Body::Branch(branch) if branch.is_numbered() => "a list".into(),
        Body::Branch(_) => "a collection".into(),
    }
}

fn describe_kind(kind: &SchemaKind) -> String {
    match kind {
        SchemaKind::Parameter => "a parameter".into(),
        SchemaKind::Setting(_) => "a setting".into(),
        SchemaKind::Record { name: Some(name), .. } => format!("a `{name}`"),
        SchemaKind::Record { .. } => "a tuple".into(),
        SchemaKind::List { .. } => "a list".into(),
        SchemaKind::Array { .. } => "an array".into(),
        SchemaKind::Collection(_) | SchemaKind::Choice(_) | SchemaKind::Any => {
            "a collection".into()
        }
    }
}

/// The index of the variant with the node's type name, or else of the only one with its shape.
fn choose_variant(node: &Node, variants: &[Schema], origin: NodeOrigin) -> Result<usize, String> {
    let has_same_name = |index: &usize| {
        node.type_name().is_some_and(|n| variants[*index].type_names().contains(&n))
    };
    let mut candidates: Vec<_> = (0..variants.len()).filter(has_same_name).collect();
    let only_namesake = candidates.iter().copied().exactly_one().ok();
    let conforms = |index: &usize| conform(node, &variants[*index], "", origin).is_ok();
    // An enum may gain a variant named like a user's struct, which must still go where it did:
    // to the variant with its fields, and to the user's own before one of an inner enum.
    let has_same_fields = |index: &usize| match &variants[*index].kind {
        SchemaKind::Record { fields, .. } => {
            fields.len() == node.children().len()
                && fields.iter().all(|(field, _)| node.child(field).is_some())
        }
        _ => false,
    };
    if let Ok(only) = candidates.iter().copied().filter(has_same_fields).exactly_one()
        && (only_namesake.is_some() || conforms(&only))
    {
        return Ok(only);
    }
    candidates.retain(conforms);
    if candidates.is_empty() && (origin == NodeOrigin::Stored || node.type_name().is_none()) {
        candidates.extend((0..variants.len()).filter(conforms));
    }
    if let Some(only) = only_namesake.filter(|_| candidates.len() != 1) {
        return Ok(only);
    }
    let list = |variants: &mut dyn Iterator<Item = &Schema>| {
        variants.map(|variant| describe_kind(&variant.kind)).join(" or ")
    };
    match candidates[..] {
        [only] => Ok(only),
        [] => Err(format!(
            "is {}, but the enum holds {}",
            describe_node(node),
            list(&mut variants.iter())
        )),
        _ => {
            let alike = list(&mut candidates.iter().map(|index| &variants[*index]));
            Err(format!("is {}, which could be {alike}", describe_node(node)))
        }
    }
}

impl Schema {
    /// The position of the enum's variant that `node` stands for.
    pub fn variant_for(&self, node: &Node) -> Result<usize> {
        let SchemaKind::Choice(variants) = &self.kind else { return Ok(0) };
        choose_variant(node, variants, NodeOrigin::Stored)
            .map_err(|difference| Error::model(format!("a component {difference}")))
    }

    /// For an enum, the schema of the variant that `node` holds. Any other schema is returned as it
    /// is.
    pub(super) fn resolve_variant(self, node: &Node) -> Result<Self> {
        let SchemaKind::Choice(variants) = &self.kind else { return Ok(self) };
        let variant = variants[self.variant_for(node)?].clone();
        Self { default: self.default.or(variant.default), ..variant }.resolve_variant(node)
    }
}
