//! Builds default nodes from the schema of a model's type.

use crate::model::component::{Derived, Instance, Schema, SchemaKind};
use crate::model::node::{Body, Branch, Node, Placeholder};
use crate::model::{Assignment, Defaults, path};
use crate::{Error, Result};

/// The schema of a model's type, and the user's overrides of its defaults.
#[derive(Clone)]
pub(in crate::model) struct ModelSchema {
    pub schema: fn() -> Schema,
    pub defaults: Option<Defaults>,
}

impl ModelSchema {
    pub fn new(schema: fn() -> Schema) -> Self {
        Self { schema, defaults: None }
    }

    /// The schema of an [`Instance`], which accepts any tree.
    pub fn untyped() -> Self {
        Self::new(Instance::schema)
    }

    /// A node with every default applied, and a placeholder for each size or variant still to
    /// choose.
    pub fn default_node(&self, schema: &Schema) -> Node {
        let member = |name| self.member(schema, name).map(|member| self.default_node(&member));
        let body = match (&schema.kind, &schema.default) {
            (SchemaKind::Parameter, default) => Body::Parameter(default.clone()),
            (SchemaKind::Setting(_), Some(Assignment::Setting(value))) => {
                Body::Setting(Some(value.clone()))
            }
            (SchemaKind::Setting(_), _) => Body::Setting(None),
            (SchemaKind::Record { name, fields }, _) => {
                let mut branch = Branch::of_type(*name);
                for (name, _) in fields {
                    member(name).into_iter().for_each(|child| branch.push(name, child));
                }
                Body::Branch(branch)
            }
            (SchemaKind::List { length: Some(length), .. }, _) => {
                let elements = member("0").map(|element| vec![element; *length]);
                Body::Branch(Branch::numbered(elements.unwrap_or_default()))
            }
            (SchemaKind::List { .. } | SchemaKind::Array { .. }, _) => {
                Body::Placeholder(Placeholder::Size)
            }
            (SchemaKind::Choice(_), _) => Body::Placeholder(Placeholder::Variant),
            (SchemaKind::Collection(_) | SchemaKind::Any, _) => Body::Branch(Branch::default()),
        };
        Node { label: schema.label.clone(), body }
    }

    /// The schema of a member. A default on a field holds for every parameter within it.
    pub fn member(&self, parent: &Schema, name: &str) -> Option<Schema> {
        let mut member = match &parent.kind {
            SchemaKind::Record { name: type_name, fields } => {
                let field = fields.iter().find(|(field, _)| *field == name)?.1.clone();
                match (&self.defaults, type_name) {
                    (Some(defaults), Some(type_name)) => {
                        defaults.override_field(type_name, name, field)
                    }
                    _ => field,
                }
            }
            SchemaKind::List { element, .. } | SchemaKind::Collection(element) => element(),
            SchemaKind::Array { .. } => SchemaKind::Parameter.into(),
            SchemaKind::Any => SchemaKind::Any.into(),
            SchemaKind::Parameter | SchemaKind::Setting(_) | SchemaKind::Choice(_) => return None,
        };
        if parent.default.is_some() && !matches!(member.kind, SchemaKind::Setting(_)) {
            member.default.clone_from(&parent.default);
        }
        Some(member)
    }

    /// The schema at `path`. Enums above it are resolved to their variants; an enum at `path` is
    /// not.
    pub fn schema_at(&self, root: &Node, path: &str) -> Result<Schema> {
        let (mut schema, mut node) = ((self.schema)(), root);
        for name in path::segments(path) {
            schema = schema.resolve_variant(node)?;
            if let SchemaKind::Array { .. } = schema.kind {
                return Err(Error::model(format!(
                    "`{path}` lies within an array; use `set` on it"
                )));
            }
            let missing = || Error::model(format!("`{path}` is no part of the model's type"));
            schema = self.member(&schema, name).ok_or_else(missing)?;
            node = node.child(name).ok_or_else(missing)?;
        }
        Ok(schema)
    }
}
