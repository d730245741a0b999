//! What a Rust type says about its parameters.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::model::Assignment;

/// The shape of a type, with the defaults that its attributes give.
#[derive(Clone)]
pub struct Schema {
    pub(in crate::model) kind: Kind,
    pub(in crate::model) default: Option<Assignment>,
    pub(in crate::model) label: Option<String>,
}

/// Element types are functions, called when needed, because a type may hold a list of itself.
#[derive(Clone)]
pub(in crate::model) enum Kind {
    Parameter,
    /// Holds the test of whether the field's type can take a value.
    Setting(fn(&Value) -> serde_json::Result<()>),
    /// A struct, or with no name a tuple.
    Record {
        name: Option<&'static str>,
        fields: Vec<(&'static str, Schema)>,
    },
    List {
        element: fn() -> Schema,
        length: Option<usize>,
    },
    Array {
        dimensions: Option<usize>,
    },
    Collection(fn() -> Schema),
    Choice(Vec<Schema>),
    Any,
}

impl From<Kind> for Schema {
    fn from(kind: Kind) -> Self {
        Self { kind, default: None, label: None }
    }
}

impl Schema {
    /// A struct.
    pub fn record(name: &'static str, fields: Vec<(&'static str, Schema)>) -> Self {
        Kind::Record { name: Some(name), fields }.into()
    }

    /// An enum.
    pub fn choice(variants: Vec<Schema>) -> Self {
        Kind::Choice(variants).into()
    }

    /// A field that is not a parameter.
    pub fn setting<S: Serialize + DeserializeOwned>(default: Option<S>) -> Self {
        let default = default.and_then(|value| {
            // JSON turns ∞ into null, which may read back as `None`; postcard shows the loss.
            let size = |value: &S| postcard::to_allocvec(value).ok().map(|bytes| bytes.len());
            let json = serde_json::to_value(&value).ok()?;
            let is_whole = match (size(&value), size(&S::deserialize(&json).ok()?)) {
                // Postcard cannot write flattened fields, so there any null is suspect.
                (None, _) => !json.to_string().contains("null"),
                (before, after) => before == after,
            };
            is_whole.then_some(json)
        });
        let kind = Kind::Setting(|value| S::deserialize(value).map(drop));
        Self { kind, default: default.map(Assignment::Setting), label: None }
    }

    /// Gives every parameter within this default.
    pub fn with_default(self, default: Assignment) -> Self {
        Self { default: Some(default), ..self }
    }

    /// Names it in figures.
    pub fn with_label(self, label: &str) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// The names of the structs that it can stand for.
    pub(in crate::model) fn type_names(&self) -> Vec<&'static str> {
        match &self.kind {
            Kind::Record { name, .. } => name.iter().copied().collect(),
            Kind::Choice(variants) => variants.iter().flat_map(Self::type_names).collect(),
            _ => Vec::new(),
        }
    }
}
