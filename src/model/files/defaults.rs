//! Default priors and labels from a file.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;
use serde_json::Value;

use super::json::{self, Object};
use super::{read, read_file, strict_json};
use crate::model::Assignment;
use crate::model::component::{Kind, Schema};
use crate::model::path::unknown_path;
use crate::{Error, Result};

/// Priors and labels, by type and field, that take the place of those in a type's attributes.
///
/// Nothing reads them unasked: pass them to [`Model::with_defaults`](crate::Model::with_defaults).
///
/// ```json
/// {
///   "format": "autofit-defaults",
///   "version": 1,
///   "types": {
///     "Peak": {
///       "centre": { "prior": { "family": "uniform", "lower": 0, "upper": 300 }, "label": "x_0" },
///       "sigma": { "fixed": 2.5 }
///     }
///   }
/// }
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Defaults {
    types: Arc<IndexMap<String, IndexMap<String, Entry>>>,
}

#[derive(Debug, PartialEq)]
struct Entry {
    default: Option<Assignment>,
    label: Option<String>,
}

impl Defaults {
    /// Reads a file of defaults.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::from_json(&read_file(path)?).map_err(|error| error.within(path.display()))
    }

    /// Reads the text of a file of defaults.
    pub fn from_json(text: &str) -> Result<Self> {
        let document = strict_json(text)?;
        let mut document = Object::new(&document)?;
        document.header("autofit-defaults", 1)?;
        let mut types: IndexMap<String, IndexMap<_, _>> = IndexMap::new();
        for (name, fields) in document.required("types", json::members)? {
            for (field, value) in json::members(fields).map_err(|error| error.within(name))? {
                let entry =
                    entry(value).map_err(|error| error.within(format!("`{name}.{field}`")))?;
                types.entry(name.clone()).or_default().insert(field.clone(), entry);
            }
        }
        document.finish()?;
        Ok(Self { types: Arc::new(types) })
    }

    /// The schema of a field, with what the file says about it.
    pub(in crate::model) fn applied(&self, type_name: &str, field: &str, own: Schema) -> Schema {
        let Some(entry) = self.types.get(type_name).and_then(|fields| fields.get(field)) else {
            return own;
        };
        let (default, label) = (entry.default.clone(), entry.label.clone());
        Schema { default: default.or(own.default), label: label.or(own.label), kind: own.kind }
    }

    /// Refuses entries that were meant for the types within `root` and would have no effect.
    pub(in crate::model) fn check_against(&self, root: &Schema) -> Result<()> {
        let (mut names, mut pending) = (Vec::new(), vec![root.clone()]);
        let mut seen_elements = HashSet::new();
        while let Some(schema) = pending.pop() {
            match schema.kind {
                Kind::Record { name, fields } => {
                    name.map_or(Ok(()), |name| self.check_fields(name, &fields))?;
                    names.extend(name);
                    pending.extend(fields.into_iter().map(|(_, field)| field));
                }
                Kind::List { element, .. } => {
                    pending.extend(seen_elements.insert(element as usize).then(element));
                }
                // The members of collections and enums are models made elsewhere.
                _ => {}
            }
        }
        if names.iter().any(|name| self.types.contains_key(*name)) {
            return Ok(());
        }
        Err(Error::model(format!(
            "the defaults are for {}, but the model makes [{}]; a model that is passed to `add` \
             or `put` needs its own `with_defaults`",
            self.types.keys().join(", "),
            names.iter().unique().join(", ")
        )))
    }

    fn check_fields(&self, type_name: &str, fields: &[(&str, Schema)]) -> Result<()> {
        for (field, entry) in self.types.get(type_name).into_iter().flatten() {
            let error = match fields.iter().find(|(name, _)| name == field) {
                None => unknown_path(field, fields.iter().map(|(name, _)| *name)),
                Some((_, Schema { kind: Kind::Setting(_), .. })) if entry.default.is_some() => {
                    Error::model(format!("`{field}` is a setting, not a parameter"))
                }
                Some(_) => continue,
            };
            return Err(error.within(format!("the defaults for `{type_name}`")));
        }
        Ok(())
    }
}

fn entry(value: &Value) -> Result<Entry> {
    let mut object = Object::new(value)?;
    let default = read::assignments(&mut object)?.into_iter().at_most_one();
    let default =
        default.map_err(|_| Error::model("expected a prior or a fixed value, not both"))?;
    let label = object.optional("label", json::text)?.map(Into::into);
    object.finish().map(|()| Entry { default, label })
}
