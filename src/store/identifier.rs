//! The text whose hash is a stored fit's identifier.

use itertools::Itertools;
use serde_json::{Value, json};

use super::{FitRecord, StoredSearch, digest};
use crate::model::Model;

/// It depends only on what a record holds, so a stored fit can be given another tag.
pub(crate) fn identity_text(search: &StoredSearch, unique_tag: &str, model: &Model) -> String {
    format!(
        "search {}\nsettings {}\nunique_tag {}\nmodel {}\n",
        search.search_type,
        stable_json(&canonical(&search.settings)),
        json!(unique_tag),
        stable_json(&model.identity())
    )
}

impl FitRecord {
    /// `None` if its identifier was made in another way, as PyAutoFit's are.
    pub(super) fn identity_text(&self) -> Option<String> {
        let text = identity_text(&self.search, &self.address.unique_tag, &self.model);
        (digest(text.as_bytes()) == self.address.identifier).then_some(text)
    }
}

/// Sorts the keys and drops nulls, so that a search can gain an optional setting without changing
/// existing identifiers.
fn canonical(settings: &Value) -> Value {
    let Value::Object(settings) = settings else { return settings.clone() };
    let given = settings.iter().filter(|(_, value)| !value.is_null());
    let mut canonical: Value =
        given.map(|(name, value)| (name.clone(), canonical(value))).collect();
    canonical.sort_all_objects();
    canonical
}

/// Compact JSON with a fixed format for floats, since serde_json does not guarantee one.
fn stable_json(value: &Value) -> String {
    match value {
        Value::Array(items) => format!("[{}]", items.iter().map(stable_json).join(",")),
        Value::Object(members) => {
            let member = |(name, item)| format!("{}:{}", json!(name), stable_json(item));
            format!("{{{}}}", members.iter().map(member).join(","))
        }
        _ => match value.as_f64().filter(|_| value.is_f64()) {
            Some(x) if x != 0.0 && !(1e-5..1e16).contains(&x.abs()) => format!("{x:e}"),
            Some(x) if x.fract() == 0.0 => format!("{x}.0"),
            Some(x) => x.to_string(),
            None => value.to_string(),
        },
    }
}
