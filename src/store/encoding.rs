//! Strict JSON that keeps every float, and a header with a checksum for binary files.

use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::layout::{FORMAT, check_format};
use crate::error::{Cause, Error, Result};
use crate::model::{json_number, strict_json};

/// A float that JSON holds as a number or, when it is not finite, as `"inf"`, `"-inf"` or `"nan"`.
#[derive(Clone, Copy)]
pub(crate) struct JsonFloat(pub f64);

impl Serialize for JsonFloat {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0.is_finite() {
            serializer.serialize_f64(self.0)
        } else {
            serializer.serialize_str(&self.0.to_string().to_lowercase())
        }
    }
}

impl<'de> Deserialize<'de> for JsonFloat {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let number = json_number(&Value::deserialize(deserializer)?);
        number.map(Self).ok_or_else(|| D::Error::custom("expected a number"))
    }
}

pub(super) fn unencodable(cause: impl Into<Cause>) -> Error {
    let cause = cause.into();
    Error::store(format!("cannot be encoded: {cause}")).with_source(cause)
}

pub(super) fn damaged(cause: impl Into<Cause>) -> Error {
    let cause = cause.into();
    Error::store(format!("it is damaged ({cause})")).with_source(cause)
}

// All types are converted through `Value`, so that their serde code is compiled only once.

pub(super) fn to_json(value: &Value) -> Vec<u8> {
    format!("{value:#}\n").into_bytes()
}

pub(super) fn from_json<T: DeserializeOwned>(text: &[u8]) -> Result<T> {
    from_value(&parse(text)?)
}

pub(super) fn from_value<T: DeserializeOwned>(value: &Value) -> Result<T> {
    T::deserialize(value).map_err(damaged)
}

pub(super) fn parse(text: &[u8]) -> Result<Value> {
    serde_json::from_slice(text).map_err(damaged)
}

/// Parses a document and checks its `format` first, since a newer file may differ in every other
/// way.
pub(super) fn parse_versioned(text: &[u8]) -> Result<Value> {
    let document = parse(text)?;
    check_format(document["format"].as_u64().ok_or_else(|| damaged("its format is missing"))?)?;
    Ok(document)
}

/// Also reads the bare `Infinity` and `NaN` that Python writes.
pub(super) fn parse_python_json(text: &[u8]) -> Result<Value> {
    strict_json(str::from_utf8(text).map_err(damaged)?).map_err(damaged)
}

const MAGIC: &[u8; 8] = b"autofit\0";

/// The magic bytes, the format version, a checksum, and then the value in postcard's wire format.
pub(super) fn to_checked_binary(value: &impl Serialize) -> Result<Vec<u8>> {
    let body = postcard::to_allocvec(value).map_err(unencodable)?;
    Ok(add_header(&body))
}

pub(super) fn from_checked_binary<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    postcard::from_bytes(strip_header(bytes)?).map_err(damaged)
}

pub(super) fn add_header(body: &[u8]) -> Vec<u8> {
    [MAGIC, &FORMAT.to_le_bytes()[..], &checksum(body), body].concat()
}

pub(super) fn strip_header(bytes: &[u8]) -> Result<&[u8]> {
    check_format(binary_format_version(bytes).ok_or_else(|| damaged("its header is missing"))?)?;
    match bytes[MAGIC.len() + 4..].split_first_chunk() {
        Some((sum, body)) if *sum == checksum(body) => Ok(body),
        _ => Err(damaged("its checksum is wrong")),
    }
}

pub(super) fn binary_format_version(bytes: &[u8]) -> Option<u64> {
    Some(u32::from_le_bytes(*bytes.strip_prefix(MAGIC)?.first_chunk()?).into())
}

fn checksum(body: &[u8]) -> [u8; 16] {
    xxhash_rust::xxh3::xxh3_128(body).to_le_bytes()
}
