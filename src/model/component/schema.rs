//! A run-time description of a Rust type's parameters.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::model::Assignment;

/// The shape of a type, with the defaults that its attributes give.
#[derive(Clone)]
pub struct Schema {
    pub(in crate::model) kind: SchemaKind,
    pub(in crate::model) default: Option<Assignment>,
    pub(in crate::model) label: Option<String>,
}

/// Element types are functions, called when needed, because a type may hold a list of itself.
#[derive(Clone)]
pub(in crate::model) enum SchemaKind {
    Parameter,
    /// Holds a function that checks whether a value deserialises to the field's type.
    Setting(fn(&Value) -> serde_json::Result<()>),
    /// A struct, or a tuple if it has no name.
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

impl From<SchemaKind> for Schema {
    fn from(kind: SchemaKind) -> Self {
        Self { kind, default: None, label: None }
    }
}

impl Schema {
    /// A struct.
    pub fn record(name: &'static str, fields: Vec<(&'static str, Schema)>) -> Self {
        SchemaKind::Record { name: Some(name), fields }.into()
    }

    /// A component whose shape is chosen at run time, and checked as it is built.
    pub(crate) fn any() -> Self {
        SchemaKind::Any.into()
    }

    /// An enum.
    pub fn choice(variants: Vec<Schema>) -> Self {
        SchemaKind::Choice(variants).into()
    }

    /// A field that is not a parameter.
    pub fn setting<S: Serialize + DeserializeOwned>(default: Option<S>) -> Self {
        let default = default.and_then(|value| {
            // JSON turns ∞ into null, which may read back as `None`. Comparing postcard sizes
            // before and after the round trip detects that loss.
            let size = |value: &S| postcard::to_allocvec(value).ok().map(|bytes| bytes.len());
            let json = serde_json::to_value(&value).ok()?;
            let round_trips = match (size(&value), size(&S::deserialize(&json).ok()?)) {
                // Postcard cannot write flattened fields, so for those any null counts as a loss.
                (None, _) => !json.to_string().contains("null"),
                (before, after) => before == after,
            };
            round_trips.then_some(json)
        });
        let kind = SchemaKind::Setting(|value| S::deserialize(value).map(drop));
        Self { kind, default: default.map(Assignment::Setting), label: None }
    }

    /// Sets the default for every parameter in this schema.
    pub fn with_default(self, default: Assignment) -> Self {
        Self { default: Some(default), ..self }
    }

    /// Sets the label used in figures.
    pub fn with_label(self, label: &str) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// The name of this struct, or those of the structs in this enum's variants.
    pub(in crate::model) fn type_names(&self) -> Vec<&'static str> {
        match &self.kind {
            SchemaKind::Record { name, .. } => name.iter().copied().collect(),
            SchemaKind::Choice(variants) => variants.iter().flat_map(Self::type_names).collect(),
            _ => Vec::new(),
        }
    }
}
