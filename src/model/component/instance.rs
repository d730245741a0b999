//! The untyped component, which can hold the values of any model.

use std::fmt;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use serde_json::Value;

use super::{Derived, Parameters, Schema, SchemaKind};
use crate::model::node::{Body, Node};
use crate::model::path::unknown_path;
use crate::text::{Align, Report, TextTable, compact};
use crate::{Error, Result};

/// The values of a model's parameters, which you look up by path. It takes the place of your own
/// struct where that type is not known, as in a stored fit or a joint fit.
///
/// ```
/// use autofit::prelude::*;
///
/// let mut model = Model::<Gaussian>::new();
/// model.set("centre", Prior::uniform(0.0, 10.0))?;
///
/// let instance = model.untyped().instance_from_prior_medians()?;
/// assert_eq!(instance.get("centre")?, 5.0);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
pub struct Instance {
    layout: Arc<InstanceLayout>,
    values: Vec<f64>,
}

#[derive(Clone, Default)]
struct InstanceLayout {
    paths: IndexSet<String>,
    settings: IndexMap<String, Value>,
}

impl Instance {
    /// The value of a free, fixed or tied parameter.
    pub fn get(&self, path: impl AsRef<str>) -> Result<f64> {
        let path = path.as_ref();
        match self.layout.paths.get_index_of(path) {
            Some(slot) => Ok(self.values[slot]),
            None if self.layout.settings.contains_key(path) => {
                Err(Error::model(format!("`{path}` is not a parameter; read it with `setting`")))
            }
            None => Err(unknown_path(path, self.iter().map(|(path, _)| path))),
        }
    }

    /// The value of a field that is not a parameter.
    pub fn setting(&self, path: impl AsRef<str>) -> Result<Value> {
        let (path, settings) = (path.as_ref(), &self.layout.settings);
        let unknown = || unknown_path(path, settings.keys().map(String::as_str));
        settings.get(path).cloned().ok_or_else(unknown)
    }

    /// The path and value of every parameter, in declared order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, f64)> {
        self.layout.paths.iter().map(String::as_str).zip(self.values.iter().copied())
    }

    pub(crate) fn report(&self) -> Report {
        let mut table = TextTable::new([("parameter", Align::Left), ("value", Align::Right)]);
        self.iter().for_each(|(path, value)| table.push([path.into(), compact(value, 10)]));
        for (path, value) in &self.layout.settings {
            table.push([path.clone(), value.to_string()]);
        }
        let mut report = Report::default();
        report.table(table);
        report
    }
}

impl Derived for Instance {
    fn schema() -> Schema {
        SchemaKind::Any.into()
    }

    fn build(node: &Node) -> Result<Self> {
        let mut layout = InstanceLayout::default();
        node.visit("", &mut |path, node| match &node.body {
            Body::Parameter(_) => drop(layout.paths.insert(path.into())),
            Body::Setting(Some(value)) => drop(layout.settings.insert(path.into(), value.clone())),
            _ => {}
        });
        Ok(Self { values: vec![f64::NAN; layout.paths.len()], layout: Arc::new(layout) })
    }

    #[inline]
    fn fill<'v>(&mut self, values: &'v [f64]) -> &'v [f64] {
        f64::fill_each(&mut self.values, values)
    }

    #[inline]
    fn visit(&mut self, visitor: &mut dyn FnMut(Parameters<'_>)) {
        f64::visit_each(&mut self.values, visitor);
    }

    fn adopt(&mut self, extra_paths: &[String]) {
        Arc::make_mut(&mut self.layout).paths.extend(extra_paths.iter().cloned());
        self.values.resize(self.layout.paths.len(), f64::NAN);
    }
}

impl PartialEq for Instance {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter()) && self.layout.settings == other.layout.settings
    }
}

impl fmt::Display for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl fmt::Debug for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).entries(&self.layout.settings).finish()
    }
}
