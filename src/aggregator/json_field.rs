//! Fields that are read from a JSON file: one that a fit saved, or one beside its dataset.

use std::fmt;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde_json::Value;

use crate::error::{Error, Result};
use crate::numeric::order::sort_by_number;
use crate::store::{Address, Catalog, OpenDatabase, info_entries, plain_json};

/// A file is read whole, for every fit.
const MAX_FILE_BYTES: u64 = 64 << 20;

const PLACEHOLDERS: &str = "{dataset}, {unique_tag}, {path_prefix} or {name}";

#[derive(Clone, Debug, PartialEq)]
pub(super) struct JsonField {
    pub source: JsonSource,
    pub key: String,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum JsonSource {
    /// The name that an analysis saved it under.
    Saved(String),
    /// A path with placeholders for parts of the fit's address.
    File(String),
}

/// Why a fit has no document.
pub(super) enum JsonGap {
    Missing(String),
    Unreadable(Error),
}

impl From<Error> for JsonGap {
    fn from(error: Error) -> Self {
        Self::Unreadable(error)
    }
}

impl fmt::Display for JsonGap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing(reason) => reason.fmt(f),
            Self::Unreadable(error) => error.fmt(f),
        }
    }
}

impl JsonField {
    /// Visits the value of each fit, which is null if its document lacks the key.
    ///
    /// Fails if no fit in the store has the key. A typo would otherwise silently match nothing.
    pub fn read(
        &self,
        catalog: &Catalog,
        reader: &OpenDatabase,
        ids: &[i64],
        visit: &mut dyn FnMut(i64, Result<Value, JsonGap>) -> Result<()>,
    ) -> Result<()> {
        if let JsonSource::File(template) = &self.source {
            check_template(template)?;
        }
        let mut is_known = false;
        for &id in ids {
            let value = self.document(catalog, reader, id).map(|document| {
                let found = find(&document, &self.key);
                is_known |= found.is_some();
                found.cloned().unwrap_or_default()
            });
            visit(id, value)?;
        }
        if is_known { Ok(()) } else { self.check_known(catalog, reader) }
    }

    fn check_known(&self, catalog: &Catalog, reader: &OpenDatabase) -> Result<()> {
        let (mut first_document, mut first_gap) = (None, None);
        for id in reader.column("SELECT id FROM fits WHERE model_id IS NOT NULL", &[])? {
            match self.document(catalog, reader, id) {
                Ok(document) if find(&document, &self.key).is_some() => return Ok(()),
                Ok(document) => first_document = first_document.or(Some(document)),
                Err(gap) => first_gap = first_gap.or(Some(gap)),
            }
        }
        let (JsonSource::Saved(source) | JsonSource::File(source)) = &self.source;
        Err(Error::setting(match (first_document, first_gap) {
            (Some(document), _) => format!(
                "no stored fit has a number, text or boolean under the key {:?} of {source:?}. \
                 The nearest keys are: {}",
                self.key,
                nearest(
                    &self.key,
                    info_entries(&document).into_iter().map(|(key, _)| key).collect()
                )
            ),
            (None, Some(gap)) => format!("no stored fit gives {source:?}. For the first, {gap}"),
            (None, None) => return Ok(()),
        }))
    }

    fn document(
        &self,
        catalog: &Catalog,
        reader: &OpenDatabase,
        id: i64,
    ) -> Result<Value, JsonGap> {
        match &self.source {
            JsonSource::Saved(name) => catalog
                .saved_json(reader, id, name)?
                .ok_or_else(|| JsonGap::Missing(format!("nothing was saved as {name:?}"))),
            JsonSource::File(template) => read_file(&file_path(template, &reader.address(id)?)?),
        }
    }
}

/// The five names that are most like `key`.
pub(super) fn nearest(key: &str, mut names: Vec<String>) -> String {
    sort_by_number(&mut names, |name| strsim::levenshtein(name, key) as f64);
    names.iter().take(5).join(", ")
}

/// The number, text, boolean or null under a key such as `bands.0.gain`. A name may hold dots.
fn find<'a>(document: &'a Value, key: &str) -> Option<&'a Value> {
    let is_single = |value: &&Value| !value.is_array() && !value.is_object();
    let member = |name: &str| match document {
        Value::Array(items) => items.get(name.parse::<usize>().ok()?),
        _ => document.get(name),
    };
    let whole = Some(document).filter(|_| key.is_empty()).filter(is_single);
    whole.or(member(key).filter(is_single)).or_else(|| {
        key.match_indices('.').find_map(|(dot, _)| find(member(&key[..dot])?, &key[dot + 1..]))
    })
}

fn placeholders(address: &Address) -> [(&'static str, &str); 4] {
    [
        ("{dataset}", address.dataset()),
        ("{unique_tag}", &address.unique_tag),
        ("{path_prefix}", &address.path_prefix),
        ("{name}", &address.name),
    ]
}

/// Without a placeholder, every fit would silently get the values of one dataset.
fn check_template(template: &str) -> Result<()> {
    match placeholders(&Address::default()).iter().any(|(mark, _)| template.contains(mark)) {
        true => Ok(()),
        false => Err(Error::setting(format!(
            "the path {template:?} is the same for every fit. Put {PLACEHOLDERS} in it"
        ))),
    }
}

/// Fills the placeholders in one pass, so that braces in a tag stay text.
fn file_path(template: &str, address: &Address) -> Result<PathBuf, JsonGap> {
    let (mut path, mut rest) = (String::new(), template);
    while let Some(letter) = rest.chars().next() {
        let found = placeholders(address).into_iter().find(|(mark, _)| rest.starts_with(mark));
        let Some((mark, text)) = found else {
            path.push(letter);
            rest = &rest[letter.len_utf8()..];
            continue;
        };
        // Either would lead to a file of another folder, which is not this dataset's.
        if text.split(['/', '\\']).any(|part| matches!(part, "" | "." | "..")) {
            return Err(JsonGap::Missing(format!("its {mark} is {text:?}, which names no file")));
        }
        path += text;
        rest = &rest[mark.len()..];
    }
    Ok(path.into())
}

fn read_file(path: &Path) -> Result<Value, JsonGap> {
    let refusal = |reason: &str| Error::data(format!("{}: {reason}", path.display()));
    let metadata = match std::fs::metadata(path) {
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Err(JsonGap::Missing(format!("there is no file {}", path.display())));
        }
        outcome => outcome.map_err(|cause| Error::io("read", path, cause))?,
    };
    if !metadata.is_file() {
        return Err(refusal("it is not a file. End the path with the name of one").into());
    }
    if metadata.len() > MAX_FILE_BYTES {
        let reason = "it is larger than 64 MiB. Keep the values to query in a file of their own";
        return Err(refusal(reason).into());
    }
    let text = std::fs::read(path).map_err(|cause| Error::io("read", path, cause))?;
    Ok(plain_json(&text).map_err(|error| refusal(&error.to_string()).with_source(error))?)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn document() -> impl Strategy<Value = Value> {
        any::<i32>().prop_map(Value::from).prop_recursive(4, 24, 4, |inner| {
            prop_oneof![
                prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
                prop::collection::vec(("[aé0](\\.[aé0])?", inner), 0..4)
                    .prop_map(|members| members.into_iter().collect()),
            ]
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn keys_are_those_of_the_info(document in document(), key in "[aé0](\\.[aé0]){0,3}") {
            let entries = info_entries(&document);
            for (key, _) in &entries {
                prop_assert!(entries.contains(&(key.clone(), find(&document, key).unwrap())));
            }
            let is_there = entries.iter().any(|(name, _)| *name == key);
            prop_assert_eq!(find(&document, &key).is_some(), is_there);
        }
    }
}
