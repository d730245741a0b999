//! One column, as it is read and written.

use crate::data::fits::header::FitsHeader;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FitsColumn {
    pub name: String,
    pub unit: Option<String>,
    pub values: FitsValues,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum FitsValues {
    /// NaN where the value is null. Logical values are 1 and 0.
    Numbers(Vec<f64>),
    /// Empty where the value is null.
    Text(Vec<String>),
}

/// The name and unit of a column, whose number counts from 1.
pub(super) fn heading(header: &FitsHeader, number: usize) -> (String, Option<String>) {
    let label = |keyword: &str| header.label(&format!("{keyword}{number}"));
    let name = label("TTYPE").unwrap_or_else(|| format!("col{number}"));
    (name, label("TUNIT").or_else(|| label("TCUNI")))
}

/// A string ends at its first NUL, and its trailing spaces mean nothing.
pub(super) fn text(bytes: &[u8]) -> String {
    let end = bytes.iter().position(|byte| *byte == 0).unwrap_or(bytes.len());
    String::from_utf8_lossy(bytes[..end].trim_ascii_end()).into_owned()
}
