//! Reads what `write` wrote.

use indexmap::IndexMap;
use itertools::Itertools;
use serde_json::Value;

use super::json::{self, Object};
use super::write::{FORMAT, NEWEST_VERSION};
use super::{dependent, prior};
use crate::model::node::{Body, Branch, Node, Placeholder};
use crate::model::path::{self, quoted};
use crate::model::tree::{ParameterTree, check_size_limits};
use crate::model::{Assignment, Condition, Expr};
use crate::{Error, Result};

pub(super) fn tree(document: &Value) -> Result<ParameterTree> {
    let mut document = Object::new(document)?;
    document.header(FORMAT, NEWEST_VERSION.into())?;
    let root = node(document.required("model", Ok)?, "")?;
    let mut extras = IndexMap::new();
    for (path, value) in document.optional("extra_parameters", json::members)?.into_iter().flatten()
    {
        let extra = node(value, path)?;
        if !extra.is_parameter() {
            return Err(Error::model(format!("the extra parameter `{path}` is not a parameter")));
        }
        extras.insert(path.clone(), extra);
    }
    let assertions = document.optional("assertions", |list| {
        json::list(list)?.iter().map(|text| Condition::parse(json::text(text)?)).collect()
    })?;
    document.finish()?;
    ParameterTree::assemble(root, extras, assertions.unwrap_or_default())
}

/// A node whose children, if it has any, are still JSON.
struct PartialNode<'a> {
    node: Node,
    children: Vec<(String, &'a Value)>,
}

fn node(value: &Value, path: &str) -> Result<Node> {
    check_size_limits(path, 0, Some(0))?;
    let PartialNode { mut node, children } =
        partial_node(value).map_err(|error| error.within(quoted(path)))?;
    if let Body::Branch(branch) = &mut node.body {
        for (name, child) in children {
            branch.push(&name, self::node(child, &path::join(path, &name))?);
        }
    }
    Ok(node)
}

fn partial_node(value: &Value) -> Result<PartialNode<'_>> {
    let mut object = Object::new(value)?;
    let label = object.optional("label", json::text)?.map(Into::into);
    let items = object.optional("items", json::list)?;
    let members = object.optional("members", json::members)?;

    let parameter = |assignment| Body::Parameter(Some(assignment));
    let mut bodies: Vec<_> = assignments(&mut object)?.into_iter().map(parameter).collect();
    bodies.extend(object.optional("dependent_prior", dependent::read)?.map(parameter));
    bodies.extend(object.optional("tied", tie)?.map(parameter));
    bodies.extend(object.raw("setting").map(|value| Body::Setting(Some(value.clone()))));
    bodies.extend(object.optional("missing", missing)?);
    for _ in 0..usize::from(items.is_some()) + usize::from(members.is_some()) {
        bodies.push(Body::Branch(Branch::of_type(object.optional("type", json::text)?)));
    }
    object.finish()?;
    let body = bodies.into_iter().exactly_one().map_err(|_| {
        Error::model("expected exactly one of prior, dependent_prior, fixed, tied, setting, items and members")
    })?;

    let items = items.into_iter().flatten().enumerate();
    let mut children: Vec<_> = items.map(|(index, item)| (index.to_string(), item)).collect();
    for (name, member) in members.into_iter().flatten() {
        path::check_name(name)?;
        children.push((name.clone(), member));
    }
    Ok(PartialNode { node: Node { label, body }, children })
}

/// The object's `prior` and `fixed` entries, whichever are present.
pub(super) fn assignments(object: &mut Object) -> Result<Vec<Assignment>> {
    let free = object.optional("prior", prior::read)?.map(Assignment::Free);
    let fixed = object.optional("fixed", json::number)?.map(Assignment::Fixed);
    free.iter().chain(&fixed).map(Assignment::for_parameter).collect()
}

fn tie(value: &Value) -> Result<Assignment> {
    Expr::parse(json::text(value)?).map(Assignment::Tied)
}

fn missing(value: &Value) -> Result<Body> {
    json::expect(value, "prior, setting, size or variant", |value| match value.as_str()? {
        "prior" => Some(Body::Parameter(None)),
        "setting" => Some(Body::Setting(None)),
        "size" => Some(Body::Placeholder(Placeholder::Size)),
        "variant" => Some(Body::Placeholder(Placeholder::Variant)),
        _ => None,
    })
}
