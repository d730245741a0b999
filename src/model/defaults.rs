//! Default priors and labels that override those in a type's attributes.

use std::collections::HashSet;
use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;

use crate::model::Assignment;
use crate::model::component::{Schema, SchemaKind};
use crate::model::path::unknown_path;
use crate::{Error, Result};

/// Priors and labels, by type and field, that take the place of those in a type's attributes. They
/// let several programs share one JSON file of priors.
///
/// They apply only if you pass them to [`Model::with_defaults`](crate::Model::with_defaults).
///
/// ```
/// use autofit::prelude::*;
///
/// let defaults = Defaults::from_json(r#"{
///   "format": "autofit-defaults",
///   "version": 1,
///   "types": {
///     "Gaussian": {
///       "centre": { "prior": { "family": "uniform", "lower": 0, "upper": 300 }, "label": "x_0" },
///       "sigma": { "fixed": 2.5 }
///     }
///   }
/// }"#)?;
/// let peak = Model::<Gaussian>::with_defaults(&defaults)?.instance_from_prior_medians()?;
/// assert_eq!((peak.centre, peak.sigma), (150.0, 2.5));
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Defaults {
    pub(super) types: Arc<IndexMap<String, IndexMap<String, FieldDefault>>>,
}

#[derive(Debug, PartialEq)]
pub(super) struct FieldDefault {
    pub default: Option<Assignment>,
    pub label: Option<String>,
}

impl Defaults {
    /// The schema of a field, with its default and label overridden if there is an entry for it.
    pub(super) fn override_field(&self, type_name: &str, field: &str, own: Schema) -> Schema {
        let Some(entry) = self.types.get(type_name).and_then(|fields| fields.get(field)) else {
            return own;
        };
        let (default, label) = (entry.default.clone(), entry.label.clone());
        Schema { default: default.or(own.default), label: label.or(own.label), kind: own.kind }
    }

    /// Fails if an entry for a type within `root` would have no effect, or if none of those types
    /// has an entry.
    pub(super) fn check_against(&self, root: &Schema) -> Result<()> {
        let (mut names, mut pending) = (Vec::new(), vec![root.clone()]);
        let mut seen_elements = HashSet::new();
        while let Some(schema) = pending.pop() {
            match schema.kind {
                SchemaKind::Record { name, fields } => {
                    name.map_or(Ok(()), |name| self.check_fields(name, &fields))?;
                    names.extend(name);
                    pending.extend(fields.into_iter().map(|(_, field)| field));
                }
                SchemaKind::List { element, .. } => {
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
                Some((_, Schema { kind: SchemaKind::Setting(_), .. }))
                    if entry.default.is_some() =>
                {
                    Error::model(format!("`{field}` is a setting, not a parameter"))
                }
                Some(_) => continue,
            };
            return Err(error.within(format!("the defaults for `{type_name}`")));
        }
        Ok(())
    }
}
