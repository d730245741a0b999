//! Where a named fit is stored, and its identifier.

use std::path::Path;

use itertools::Itertools;
use serde_json::{Value, json};

use crate::error::{Error, Result};
use crate::fit::Job;
use crate::store::{Address, Store, StoredSearch, digest, normalize_prefix};

const DEFAULT_OUTPUT_DIR: &str = "output";

pub(super) struct FitIdentity {
    pub store: Store,
    pub address: Address,
    pub search: StoredSearch,
    /// The text whose hash is the identifier.
    pub text: String,
}

impl FitIdentity {
    /// None for a fit with no name, which is not stored.
    pub fn of(job: &Job) -> Result<Option<Self>> {
        let options = &job.search.options;
        let store = match (&options.database, &options.output_dir, options.name.as_deref()) {
            (None, None, None) => return Ok(None),
            (_, _, None | Some("")) => {
                return Err(Error::setting(
                    "a fit is stored under its name, and this one has none. Add .name(\"...\") to the search",
                ));
            }
            (Some(_), Some(_), _) => {
                return Err(Error::setting(
                    "a fit is stored in a database or under an output_dir, and this one has both. \
                     Leave one out: Aggregator::add_directory copies folders into a database",
                ));
            }
            (Some(path), None, _) => Store::database(path)?,
            (None, root, _) => {
                Store::folder(root.as_deref().unwrap_or(Path::new(DEFAULT_OUTPUT_DIR)))?
            }
        };
        let settings = job.search.identifying_settings();
        let search = StoredSearch { search_type: job.search.name.clone(), settings };
        let unique_tag = options.unique_tag.clone().unwrap_or_default();
        let text = format!(
            "search {}\nsettings {}\nunique_tag {}\nmodel {}\n",
            search.search_type,
            stable_json(&canonical(&search.settings)),
            json!(unique_tag),
            stable_json(&job.model.identity())
        );
        let address = Address {
            path_prefix: normalize_prefix(options.path_prefix.as_deref().unwrap_or_default()),
            unique_tag,
            name: options.name.clone().unwrap_or_default(),
            identifier: digest(text.as_bytes()),
        };
        Ok(Some(Self { store, address, search, text }))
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
