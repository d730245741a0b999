//! Tables as plain columns of numbers or text.

mod ascii;
mod binary;
mod column;
mod format;
mod vectors;
mod write;

pub(super) use binary::BinaryTable;
pub(crate) use column::{FitsColumn, FitsValues};

use super::extension::{ExtensionChoice, Remarks, listing, location};
use super::file::FitsFile;
use super::hdu::{self, Hdu, HduKind};
use super::roles::choose;
use super::spectrum::{self, is_spectrum};
use crate::error::{Error, Result};

/// A table or a spectrum. It has at least one column, and all have one length, of at least 1.
#[derive(Debug)]
pub(in crate::data) struct FitsTable {
    /// Such as `extension 1 "LIGHTCURVE"`.
    pub location: String,
    pub columns: Vec<FitsColumn>,
    /// What was done in reading it, in whole sentences.
    pub notes: Vec<String>,
    /// Reasons to doubt it, to be printed at the load.
    pub warnings: Vec<String>,
}

/// The table or spectrum in the bytes of a file. With no choice, there must be only one.
pub(in crate::data) fn read_table(
    bytes: &[u8],
    choice: Option<&ExtensionChoice>,
) -> Result<FitsTable> {
    table(&hdu::split(bytes)?, choice)
}

impl FitsFile {
    pub(in crate::data) fn columns(&self, choice: &ExtensionChoice) -> Result<FitsTable> {
        table(&self.hdus, Some(choice)).map_err(|error| self.locate(error))
    }

    /// Adds a binary table.
    pub(crate) fn with_columns(self, name: &str, columns: &[FitsColumn]) -> Result<Self> {
        self.with_hdu(name, write::binary_table(columns)?)
    }
}

fn table(hdus: &[Hdu], choice: Option<&ExtensionChoice>) -> Result<FitsTable> {
    let is_table = |hdu: &Hdu| matches!(hdu.kind, HduKind::BinaryTable | HduKind::AsciiTable);
    let (suitable, mut remarks) =
        (|hdu: &Hdu| is_table(hdu) || is_spectrum(hdu), Remarks::default());
    let number = choose(hdus, choice, "table or spectrum", &suitable, &mut remarks)?;
    let (hdu, location) = (&hdus[number], location(hdus, number));
    remarks.warnings.extend(hdu.checksum_warning());
    let columns = match hdu.kind {
        HduKind::BinaryTable if !hdu.is_empty() => vectors::columns(hdu, &mut remarks),
        HduKind::AsciiTable if !hdu.is_empty() => ascii::columns(hdu, &mut remarks),
        _ if is_spectrum(hdu) => spectrum::columns(hdus, number, &mut remarks),
        _ => Err(Error::data(format!(
            "it is {}, not a table or a spectrum. The file has {}",
            hdu.description(),
            listing(hdus, 0..hdus.len())
        ))),
    };
    let columns = columns.map_err(|error| error.within(&location))?;
    // A vector that became several columns gives each remark several times.
    let Remarks { mut notes, mut warnings } = remarks;
    notes.dedup();
    warnings.dedup();
    if columns.is_empty() {
        let message = format!("it has no column that can be read. {}", notes.join(" "));
        return Err(Error::data(message.trim_end()).within(location));
    }
    Ok(FitsTable { location, columns, notes, warnings })
}
