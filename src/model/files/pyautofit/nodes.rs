//! PyAutoFit's models, collections, tuples and arrays.

use itertools::Itertools;
use serde_json::{Map, Value};

use super::priors::{PriorOwners, constant, prior};
use crate::model::files::json::{self, Object};
use crate::model::node::{Body, Branch, Node};
use crate::model::path::{self, quoted};
use crate::model::tree::check_size_limits;
use crate::model::{Assignment, param};
use crate::{Error, Result};

/// Builds the nodes. Formulas and assertions are deferred, since they may refer to later priors.
#[derive(Default)]
pub(super) struct PyAutoFitReader<'a> {
    pub owners: PriorOwners,
    pub formulas: Vec<(String, &'a Value)>,
    pub assertions: Vec<(String, &'a Value)>,
}

/// What one JSON value holds, with its children still unread.
enum NodeContent<'a> {
    Leaf(Body),
    Group(Branch, Vec<(String, &'a Value)>),
    /// The shape, and the elements by their names.
    Array(Vec<usize>, &'a Map<String, Value>),
}

impl<'a> PyAutoFitReader<'a> {
    pub fn node(&mut self, value: &'a Value, path: &str) -> Result<Node> {
        check_size_limits(path, 0, Some(0))?;
        match self.content(value, path).map_err(|error| error.within(quoted(path)))? {
            NodeContent::Leaf(body) => Ok(body.into()),
            NodeContent::Group(mut branch, children) => {
                for (name, child) in children {
                    path::check_name(&name)?;
                    branch.push(&name, self.node(child, &path::join(path, &name))?);
                }
                Ok(branch.into())
            }
            NodeContent::Array(shape, elements) => {
                check_size_limits(path, shape.len(), Some(0))?;
                self.rows(&shape, elements, "prior", path)
            }
        }
    }

    fn content(&mut self, value: &'a Value, path: &str) -> Result<NodeContent<'a>> {
        let parameter = |value: Assignment| Ok(NodeContent::Leaf(Body::Parameter(Some(value))));
        let setting = |value: &Value| Ok(NodeContent::Leaf(Body::Setting(Some(value.clone()))));
        if let Some(number) = constant(value)? {
            return parameter(Assignment::Fixed(number).for_parameter()?);
        }
        let kind = match value {
            Value::Object(_) => Object::new(value)?.required("type", json::text)?,
            Value::Array(items) => return Ok(numbered(items)),
            _ => return setting(value),
        };
        match kind {
            "compound" | "modified" => {
                self.formulas.push((path.into(), value));
                Ok(NodeContent::Leaf(Body::Parameter(None)))
            }
            "model" | "instance" | "collection" | "dict" | "tuple_prior" | "array" | "tuple"
            | "list" | "ndarray" => self.group(value, path),
            // Python's objects that hold no number of the model.
            "path" => setting(&value["path"]),
            "function" | "type" => setting(&value["class_path"]),
            "slice" => setting(value),
            _ => match prior(value)? {
                (Some(id), prior) => match self.owners.claim(id, &prior, path)? {
                    owner if owner == path => parameter(prior.into()),
                    owner => parameter(param(owner).into()),
                },
                (None, prior) => parameter(prior.into()),
            },
        }
    }

    fn group(&mut self, value: &'a Value, path: &str) -> Result<NodeContent<'a>> {
        let mut object = Object::new(value)?;
        let assertions = object.optional("assertions", json::list)?.into_iter().flatten();
        self.assertions.extend(assertions.map(|assertion| (path.into(), assertion)));
        let content = match object.required("type", json::text)? {
            "tuple" | "list" => numbered(object.required("values", json::list)?),
            "ndarray" => {
                object.ignore_keys(&["dtype"]);
                numbered(object.required("array", json::list)?)
            }
            "tuple_prior" => tuple(object.required("arguments", json::members)?)?,
            "array" => object.required("arguments", array)?,
            kind => {
                let class = object.optional("class_path", json::text)?;
                let arguments = object.required("arguments", json::members)?;
                // Older versions wrote out the counter by which a collection numbers its members.
                let is_member = |name: &String| kind != "collection" || name != "item_number";
                let members = arguments.iter().filter(|(name, _)| is_member(name));
                NodeContent::Group(
                    Branch::of_type(class.map(|class| path::split_last(class).1)),
                    members.map(|(name, member)| (name.clone(), member)).collect(),
                )
            }
        };
        object.finish().map(|()| content)
    }

    /// The part of an array whose elements have names that start with `name`.
    fn rows(
        &mut self,
        shape: &[usize],
        elements: &'a Map<String, Value>,
        name: &str,
        path: &str,
    ) -> Result<Node> {
        let Some((length, inner)) = shape.split_first() else {
            let missing = || Error::model(format!("{}: {name:?} is missing", quoted(path)));
            return self.node(elements.get(name).ok_or_else(missing)?, path);
        };
        let row = |index: usize| {
            let path = path::join(path, &index.to_string());
            self.rows(inner, elements, &format!("{name}_{index}"), &path)
        };
        Ok(Branch::numbered((0..*length).map(row).try_collect()?).into())
    }
}

fn numbered(items: &[Value]) -> NodeContent<'_> {
    let items = items.iter().enumerate().map(|(index, item)| (index.to_string(), item));
    NodeContent::Group(Branch::default(), items.collect())
}

/// Reads a tuple prior, whose members are named `centre_0`, `centre_1`, in any order.
fn tuple(members: &Map<String, Value>) -> Result<NodeContent<'_>> {
    let mut items = Vec::new();
    for index in 0..members.len() {
        let end = format!("_{index}");
        let Some((_, item)) = members.iter().find(|(name, _)| name.ends_with(&end)) else {
            return Err(Error::model("the members of a tuple must be numbered from 0"));
        };
        items.push((index.to_string(), item));
    }
    Ok(NodeContent::Group(Branch::default(), items))
}

fn array(arguments: &Value) -> Result<NodeContent<'_>> {
    let shape = Object::new(arguments)?.required("shape", |shape| {
        json::expect(shape, "a list of lengths above 0", |shape| {
            let length = |length: &Value| length.as_u64()?.try_into().ok().filter(|n| *n > 0);
            shape.get("values").unwrap_or(shape).as_array()?.iter().map(length).collect()
        })
    })?;
    let (shape, elements): (Vec<usize>, _) = (shape, json::members(arguments)?);
    let count = elements.keys().filter(|key| !matches!(key.as_str(), "shape" | "indices")).count();
    if shape.iter().try_fold(1, |size: usize, length| size.checked_mul(*length)) != Some(count) {
        return Err(Error::model(format!("an array of shape {shape:?} has {count} elements")));
    }
    Ok(NodeContent::Array(shape, elements))
}
