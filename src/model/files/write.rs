//! Writes a tree as JSON.
//!
//! docs/models.md has an example. Lists, tuples and the rows of arrays have `items` in place of
//! `members`, and a setting is `{ "setting": value }`. In an expression, a path that does not look
//! like a name stands between backticks.

use serde_json::{Map, Value, json};

use super::json::number_json;
use super::{dependent, prior};
use crate::model::Assignment;
use crate::model::node::{Body, Node, Placeholder};
use crate::model::tree::ParameterTree;

pub(super) const FORMAT: &str = "autofit-model";
pub(super) const NEWEST_VERSION: u32 = 2;

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    File,
    Identity,
}

pub(super) fn document(tree: &ParameterTree) -> Value {
    json!({
        "format": FORMAT,
        "version": version(tree),
        "model": node(tree.root(), Purpose::File),
        "extra_parameters": extras(tree, Purpose::File),
        "assertions": assertions(tree),
    })
}

/// The oldest version that can hold the model, so that earlier releases read all that they can.
pub(super) fn version(tree: &ParameterTree) -> u32 {
    let mut is_new = false;
    tree.visit(&mut |_, node| {
        is_new |= match node.assignment() {
            Some(Assignment::Free(prior)) => prior.is_integer() || prior.is_tabulated(),
            other => matches!(other, Some(Assignment::Dependent(_))),
        };
    });
    if is_new { 2 } else { 1 }
}

/// The model's part of a fit's identifier. Stored fits are looked up by it, so its form must never
/// change.
pub(super) fn identity(tree: &ParameterTree) -> Value {
    let mut assertions = assertions(tree);
    assertions.sort();
    assertions.dedup();
    let purpose = Purpose::Identity;
    json!([node(tree.root(), purpose), extras(tree, purpose), assertions])
}

fn extras(tree: &ParameterTree, purpose: Purpose) -> Value {
    tree.extras().iter().map(|(path, extra)| (path, node(extra, purpose))).collect()
}

fn assertions(tree: &ParameterTree) -> Vec<String> {
    tree.assertions().iter().map(ToString::to_string).collect()
}

fn node(node: &Node, purpose: Purpose) -> Value {
    let (key, mut content) = match &node.body {
        Body::Parameter(Some(Assignment::Free(free))) => ("prior", prior::write(free)),
        Body::Parameter(Some(Assignment::Dependent(own))) => {
            ("dependent_prior", dependent::write(own))
        }
        Body::Parameter(Some(Assignment::Fixed(value))) => ("fixed", number_json(*value)),
        Body::Parameter(Some(Assignment::Tied(expr))) => ("tied", expr.to_string().into()),
        Body::Parameter(Some(Assignment::Setting(value))) | Body::Setting(Some(value)) => {
            ("setting", value.clone())
        }
        Body::Parameter(None) => ("missing", "prior".into()),
        Body::Setting(None) => ("missing", "setting".into()),
        Body::Placeholder(Placeholder::Size) => ("missing", "size".into()),
        Body::Placeholder(Placeholder::Variant) => ("missing", "variant".into()),
        Body::Branch(branch) if branch.is_numbered() => {
            ("items", node.children().iter().map(|child| self::node(child, purpose)).collect())
        }
        Body::Branch(_) => {
            ("members", node.members().map(|(name, c)| (name, self::node(c, purpose))).collect())
        }
    };
    if purpose == Purpose::Identity && key == "setting" {
        content.sort_all_objects();
    }
    let label = node.label.as_deref().filter(|_| purpose == Purpose::File);
    let mut object = Map::new();
    object.extend(node.type_name().map(|name| ("type".into(), name.into())));
    object.extend(label.map(|label| ("label".into(), label.into())));
    object.insert(key.into(), content);
    object.into()
}
