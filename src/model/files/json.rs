//! Strict reading of JSON. JSON has no ∞ or NaN, so they are the strings "inf", "-inf" and "nan".

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use serde_json::{Map, Value};

use crate::{Error, Result};

const PYTHON_WORDS: [(&str, &str); 3] =
    [("-Infinity", r#""-inf""#), ("Infinity", r#""inf""#), ("NaN", r#""nan""#)];

pub(super) fn read_file(path: &Path) -> Result<String> {
    fs::read_to_string(path).map_err(|cause| Error::io("read", path, cause))
}

/// Parses JSON in which Python may have left bare `Infinity` and `NaN`, for [`json_number`] to read.
///
/// A key that appears twice is an error, since one of its values would be lost.
pub(crate) fn strict_json(text: &str) -> Result<Value> {
    let text = text.trim_start_matches('\u{feff}');
    let (mut strict, mut rest) = (String::with_capacity(text.len()), text);
    let mut open_objects: Vec<HashSet<&str>> = Vec::new();
    while let Some(start) = rest.find(['"', '{', '}', '-', 'I', 'N']) {
        strict += &rest[..start];
        rest = &rest[start..];
        if let Some((word, quoted)) = PYTHON_WORDS.iter().find(|(word, _)| rest.starts_with(word)) {
            strict += quoted;
            rest = &rest[word.len()..];
            continue;
        }
        let token;
        (token, rest) = rest.split_at(if rest.starts_with('"') { string_length(rest) } else { 1 });
        strict += token;
        let is_key = token.starts_with('"') && rest.trim_start().starts_with(':');
        match token {
            "{" => open_objects.push(HashSet::new()),
            "}" => drop(open_objects.pop()),
            _ if is_key && open_objects.last_mut().is_some_and(|keys| !keys.insert(token)) => {
                let line = strict.lines().count();
                return Err(Error::model(format!("the key {token} appears twice, at line {line}")));
            }
            _ => {}
        }
    }
    serde_json::from_str(&(strict + rest))
        .map_err(|cause| Error::model(format!("not valid JSON: {cause}")).with_source(cause))
}

/// The length of the string literal at the start of `text`, or of all of it if that never ends.
fn string_length(text: &str) -> usize {
    let mut is_escaped = true;
    let end = text.bytes().position(|byte| {
        let closes = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        closes
    });
    end.map_or(text.len(), |end| end + 1)
}

/// A number, which may be infinite or NaN.
pub(crate) fn json_number(value: &Value) -> Option<f64> {
    match value.as_str() {
        Some("inf") => Some(f64::INFINITY),
        Some("-inf") => Some(f64::NEG_INFINITY),
        Some("nan") => Some(f64::NAN),
        _ => value.as_f64(),
    }
}

pub(super) fn number_json(number: f64) -> Value {
    if number.is_finite() { number.into() } else { number.to_string().to_lowercase().into() }
}

pub(super) fn numbers_json(numbers: &[f64]) -> Value {
    numbers.iter().copied().map(number_json).collect()
}

/// A JSON object that records which keys were read, so that `finish` can reject unknown ones.
pub(super) struct Object<'a> {
    members: &'a Map<String, Value>,
    known_keys: Vec<&'static str>,
}

impl<'a> Object<'a> {
    pub fn new(value: &'a Value) -> Result<Self> {
        Ok(Self { members: expect(value, "an object", Value::as_object)?, known_keys: Vec::new() })
    }

    pub fn optional<V>(
        &mut self,
        key: &'static str,
        read: impl FnOnce(&'a Value) -> Result<V>,
    ) -> Result<Option<V>> {
        let value = self.raw(key).map(read).transpose();
        value.map_err(|error| error.within(format_args!("{key:?}")))
    }

    pub fn required<V>(
        &mut self,
        key: &'static str,
        read: impl FnOnce(&'a Value) -> Result<V>,
    ) -> Result<V> {
        self.optional(key, read)?.ok_or_else(|| Error::model(format!("{key:?} is missing")))
    }

    pub fn raw(&mut self, key: &'static str) -> Option<&'a Value> {
        self.known_keys.push(key);
        self.members.get(key)
    }

    /// Accepts keys that have no bearing on the model.
    pub fn ignore_keys(&mut self, keys: &[&'static str]) {
        self.known_keys.extend(keys);
    }

    pub fn finish(self) -> Result<()> {
        match self.members.keys().find(|key| !self.known_keys.contains(&key.as_str())) {
            Some(key) => Err(Error::model(format!(
                "{key:?} is not understood; expected {:?}",
                self.known_keys
            ))),
            None => Ok(()),
        }
    }

    /// Checks the `format` and `version` at the top of a file.
    pub fn header(&mut self, format: &str, newest: u64) -> Result<()> {
        if self.raw("format").and_then(Value::as_str) != Some(format) {
            return Err(Error::model(format!("expected a file with \"format\": {format:?}")));
        }
        let version = |value| expect(value, "1 or more", |v| v.as_u64().filter(|v| *v > 0));
        match self.required("version", version)? {
            version if version <= newest => Ok(()),
            version => Err(Error::model(format!(
                "the file has version {version}, but this autofit reads up to version {newest}; \
                 update autofit"
            ))),
        }
    }
}

pub(super) fn expect<'a, V>(
    value: &'a Value,
    wanted: &str,
    read: impl FnOnce(&'a Value) -> Option<V>,
) -> Result<V> {
    read(value).ok_or_else(|| {
        let found: String = value.to_string().chars().take(60).collect();
        Error::model(format!("expected {wanted}, found {found}"))
    })
}

pub(super) fn number(value: &Value) -> Result<f64> {
    expect(value, "a number", json_number)
}

pub(super) fn numbers(value: &Value) -> Result<Vec<f64>> {
    list(value)?.iter().map(number).collect()
}

pub(super) fn truth(value: &Value) -> Result<bool> {
    expect(value, "true or false", Value::as_bool)
}

pub(super) fn text(value: &Value) -> Result<&str> {
    expect(value, "a string", Value::as_str)
}

pub(super) fn list(value: &Value) -> Result<&Vec<Value>> {
    expect(value, "a list", Value::as_array)
}

pub(super) fn members(value: &Value) -> Result<&Map<String, Value>> {
    expect(value, "an object", Value::as_object)
}
