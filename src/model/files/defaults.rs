//! Reads a file of default priors and labels.

use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;
use serde_json::Value;

use super::json::{self, Object, read_file, strict_json};
use super::read;
use crate::model::defaults::{Defaults, FieldDefault};
use crate::{Error, Result};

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
}

fn entry(value: &Value) -> Result<FieldDefault> {
    let mut object = Object::new(value)?;
    let default = read::assignments(&mut object)?.into_iter().at_most_one();
    let default =
        default.map_err(|_| Error::model("expected a prior or a fixed value, not both"))?;
    let label = object.optional("label", json::text)?.map(Into::into);
    object.finish().map(|()| FieldDefault { default, label })
}
