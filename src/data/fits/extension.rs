//! Choosing an extension, and naming it in messages.

use std::fmt;

use itertools::Itertools;

use super::hdu::Hdu;
use crate::error::{Error, Result};
use crate::text::join_with_and;

/// An extension of a FITS file: a name such as `"SCI"`, a name and version such as `("SCI", 2)`,
/// or a number.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExtensionChoice {
    /// Its `EXTNAME`, in any case. Only one extension may have it.
    Name(String),
    /// Its `EXTNAME` and `EXTVER`.
    Version(String, usize),
    /// Its position. The primary header and array are number 0, as in astropy.
    Number(usize),
}

impl From<&str> for ExtensionChoice {
    fn from(name: &str) -> Self {
        Self::Name(name.into())
    }
}

impl From<String> for ExtensionChoice {
    fn from(name: String) -> Self {
        Self::Name(name)
    }
}

impl From<(&str, usize)> for ExtensionChoice {
    fn from((name, version): (&str, usize)) -> Self {
        Self::Version(name.into(), version)
    }
}

impl From<usize> for ExtensionChoice {
    fn from(number: usize) -> Self {
        Self::Number(number)
    }
}

/// The choice as it is written in Rust.
impl fmt::Display for ExtensionChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => write!(f, "{name:?}"),
            Self::Version(name, version) => write!(f, "({name:?}, {version})"),
            Self::Number(number) => write!(f, "{number}"),
        }
    }
}

impl ExtensionChoice {
    /// The number of the one extension that this stands for.
    pub(super) fn find(&self, hdus: &[Hdu]) -> Result<usize> {
        let is_named = |number: usize, name: &str| {
            hdus[number].name().eq_ignore_ascii_case(name.trim())
                || (number == 0 && name.eq_ignore_ascii_case("PRIMARY"))
        };
        let is_chosen = |number: &usize| match self {
            Self::Name(name) => is_named(*number, name),
            Self::Version(name, version) => {
                is_named(*number, name) && hdus[*number].version() == *version
            }
            Self::Number(wanted) => wanted == number,
        };
        match (0..hdus.len()).filter(is_chosen).collect_vec()[..] {
            [number] => Ok(number),
            [] => Err(Error::data(format!(
                "there is no extension {self}. The file has {}",
                listing(hdus, 0..hdus.len())
            ))),
            ref several => Err(Error::data(format!(
                "{self} could be {}. Give its number, or its name and version",
                listing(hdus, several.iter().copied())
            ))),
        }
    }
}

/// `extension 4 ("SCI", 2)`
pub(super) fn location(hdus: &[Hdu], number: usize) -> String {
    match (hdus[number].name(), hdus[number].version()) {
        (name, _) if name.is_empty() => format!("extension {number}"),
        (name, 1) => format!("extension {number} {name:?}"),
        (name, version) => format!("extension {number} ({name:?}, {version})"),
    }
}

/// The first few of these extensions, with what each holds.
pub(super) fn listing(hdus: &[Hdu], numbers: impl Iterator<Item = usize>) -> String {
    let entry = |number| format!("{} [{}]", location(hdus, number), hdus[number].description());
    join_with_and(&numbers.map(entry).collect_vec(), 12)
}

/// What the user should be told about the reading of an extension.
#[derive(Debug, Default)]
pub(super) struct Remarks {
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}
