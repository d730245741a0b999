//! Grows nodes from the schema of a model's type.

use crate::model::component::{Derived, Instance, Kind, Schema};
use crate::model::node::{Body, Branch, Gap, Node};
use crate::model::{Assignment, Defaults, path};
use crate::{Error, Result};

/// A model's type, and the user's changes to its defaults.
#[derive(Clone)]
pub(in crate::model) struct Blueprint {
    pub schema: fn() -> Schema,
    pub defaults: Option<Defaults>,
}

impl Blueprint {
    pub fn new(schema: fn() -> Schema) -> Self {
        Self { schema, defaults: None }
    }

    /// That of an [`Instance`], which takes any tree.
    pub fn untyped() -> Self {
        Self::new(Instance::schema)
    }

    /// A node with every default in place, and a gap for each choice left to run time.
    pub fn grow(&self, schema: &Schema) -> Node {
        let member = |name| self.member(schema, name).map(|member| self.grow(&member));
        let body = match (&schema.kind, &schema.default) {
            (Kind::Parameter, default) => Body::Parameter(default.clone()),
            (Kind::Setting(_), Some(Assignment::Setting(value))) => {
                Body::Setting(Some(value.clone()))
            }
            (Kind::Setting(_), _) => Body::Setting(None),
            (Kind::Record { name, fields }, _) => {
                let mut branch = Branch::of_type(*name);
                for (name, _) in fields {
                    member(name).into_iter().for_each(|child| branch.push(name, child));
                }
                Body::Branch(branch)
            }
            (Kind::List { length: Some(length), .. }, _) => {
                let elements = member("0").map(|element| vec![element; *length]);
                Body::Branch(Branch::numbered(elements.unwrap_or_default()))
            }
            (Kind::List { .. } | Kind::Array { .. }, _) => Body::Gap(Gap::Size),
            (Kind::Choice(_), _) => Body::Gap(Gap::Variant),
            (Kind::Collection(_) | Kind::Any, _) => Body::Branch(Branch::default()),
        };
        Node { label: schema.label.clone(), body }
    }

    /// The schema of a member. A default on a field holds for every parameter within it.
    pub fn member(&self, parent: &Schema, name: &str) -> Option<Schema> {
        let mut member = match &parent.kind {
            Kind::Record { name: type_name, fields } => {
                let field = fields.iter().find(|(field, _)| *field == name)?.1.clone();
                match (&self.defaults, type_name) {
                    (Some(defaults), Some(type_name)) => defaults.applied(type_name, name, field),
                    _ => field,
                }
            }
            Kind::List { element, .. } | Kind::Collection(element) => element(),
            Kind::Array { .. } => Kind::Parameter.into(),
            Kind::Any => Kind::Any.into(),
            Kind::Parameter | Kind::Setting(_) | Kind::Choice(_) => return None,
        };
        if parent.default.is_some() && !matches!(member.kind, Kind::Setting(_)) {
            member.default.clone_from(&parent.default);
        }
        Some(member)
    }

    /// The schema of the place at `path`. An enum there is left open; those above it are not.
    pub fn schema_at(&self, root: &Node, path: &str) -> Result<Schema> {
        let (mut schema, mut node) = ((self.schema)(), root);
        for name in path::segments(path) {
            schema = schema.chosen_for(node)?;
            if let Kind::Array { .. } = schema.kind {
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
