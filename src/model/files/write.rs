//! Writes a tree as JSON.

use serde_json::{Map, Value, json};

use super::json::number_json;
use crate::model::node::{Body, Node, Placeholder};
use crate::model::tree::ParameterTree;
use crate::model::{Assignment, Prior};

pub(super) const FORMAT: &str = "autofit-model";
pub(super) const VERSION: u64 = 1;

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    File,
    Identity,
}

pub(super) fn document(tree: &ParameterTree) -> Value {
    json!({
        "format": FORMAT,
        "version": VERSION,
        "model": node(tree.root(), Purpose::File),
        "extra_parameters": extras(tree, Purpose::File),
        "assertions": assertions(tree),
    })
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
        Body::Parameter(Some(Assignment::Free(free))) => ("prior", prior(free)),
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

fn prior(prior: &Prior) -> Value {
    let mut object = json!({ "family": prior.family().name });
    for (name, value) in prior.parameters() {
        object[name] = number_json(value);
    }
    if let Some((lower, upper)) = prior.truncation() {
        object["limits"] = json!([number_json(lower), number_json(upper)]);
    }
    if prior.is_periodic() {
        object["periodic"] = true.into();
    }
    object
}
