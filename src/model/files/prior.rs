//! An ordinary prior as JSON. A tabulated one has the lists `x` and `density`.

use itertools::Itertools;
use serde_json::{Value, json};

use super::json::{self, Object, number_json, numbers_json};
use crate::model::Prior;
use crate::model::prior::Family;
use crate::{Error, Result};

pub(super) fn write(prior: &Prior) -> Value {
    let mut object = json!({ "family": prior.family().name });
    for (name, value) in prior.parameters() {
        object[name] = number_json(value);
    }
    if let Some((x, density)) = prior.table() {
        object["x"] = numbers_json(x);
        object["density"] = numbers_json(density);
    }
    if let Some((lower, upper)) = prior.truncation() {
        object["limits"] = numbers_json(&[lower, upper]);
    }
    if prior.is_periodic() {
        object["periodic"] = true.into();
    }
    object
}

pub(super) fn read(value: &Value) -> Result<Prior> {
    let mut object = Object::new(value)?;
    let name = object.required("family", json::text)?;
    let family = Family::named(name).ok_or_else(|| {
        let known = Family::all().map(|family| family.name).join(", ");
        Error::model(format!("{name:?} is no family of priors; there are {known}"))
    })?;
    let mut prior = if family.is_tabulated() {
        let x = object.required("x", json::numbers)?;
        Prior::tabulated(x, object.required("density", json::numbers)?)
    } else {
        let parameters = family.parameters.iter().map(|name| object.required(name, json::number));
        Prior::of(family, &parameters.collect::<Result<Vec<_>>>()?)
    };
    if let Some((lower, upper)) = object.optional("limits", limits)? {
        prior = prior.with_limits(lower, upper);
    }
    if object.optional("periodic", json::truth)? == Some(true) {
        prior = prior.periodic();
    }
    object.finish().map(|()| prior)
}

fn limits(value: &Value) -> Result<(f64, f64)> {
    let (lower, upper) =
        json::expect(value, "two limits", |v| v.as_array()?.iter().collect_tuple())?;
    Ok((json::number(lower)?, json::number(upper)?))
}
