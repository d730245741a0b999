//! From a path to a table: the size limit, and telling formats apart by their content.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::options::ReadOptions;
use super::size_limit::{MAX_BYTES, too_large};
use super::table::RawTable;
use super::{decode, delimited, json, npy, xlsx};
use crate::error::{Error, Result};

/// Formats that are recognised only to say what to do with them.
const UNSUPPORTED_FORMATS: [(&[u8], &str); 7] = [
    (b"\xD0\xCF\x11\xE0", "an old or password-protected Excel file; save it as .xlsx or CSV"),
    (b"\x1F\x8B", "compressed with gzip; unpack it first"),
    (b"SIMPLE  =", "a FITS file; save its array as .npy or CSV"),
    (b"\x89HDF", "an HDF5 file; save its array as .npy or CSV"),
    (b"PAR1\x15", "a Parquet file; save it as CSV"),
    (b"%PDF", "a PDF document; save its table as CSV"),
    (b"{\\rtf", "rich text; save it as plain text"),
];

pub(super) fn table(path: &Path, options: &ReadOptions) -> Result<RawTable> {
    table_in(&contents(path)?, path, options)
}

pub(super) fn table_in(bytes: &[u8], path: &Path, options: &ReadOptions) -> Result<RawTable> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let named_json = extension == "json" || extension == "jsonl";
    let file = path.display().to_string();
    let mut table = parse(bytes, named_json, options).map_err(|error| error.within(&file))?;
    table.file = file + &table.file;
    Ok(table)
}

pub(super) fn contents(path: &Path) -> Result<Vec<u8>> {
    let failed = |error| Error::io("read", path, error);
    let file = File::open(path).map_err(failed)?;
    let stated = file.metadata().map_err(failed)?.len();
    let mut bytes = Vec::new();
    if stated <= MAX_BYTES {
        // A pipe or a device states no length.
        file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(failed)?;
    }
    if stated.max(bytes.len() as u64) > MAX_BYTES {
        return Err(too_large("the file", MAX_BYTES).within(path.display()));
    }
    Ok(bytes)
}

fn parse(bytes: &[u8], named_json: bool, options: &ReadOptions) -> Result<RawTable> {
    if let Some((_, advice)) =
        UNSUPPORTED_FORMATS.iter().find(|(magic, _)| bytes.starts_with(magic))
    {
        return Err(Error::data(format!("this is {advice}")));
    }
    if bytes.starts_with(b"PK\x03\x04") {
        return xlsx::table(bytes, options);
    }
    let refuse = |given: bool, option: &str| match given {
        true => Err(Error::setting(format!("`{option}` does not apply to this kind of file"))),
        false => Ok(()),
    };
    refuse(options.sheet.is_some(), "sheet")?;
    refuse(options.extension.is_some(), "extension")?;
    if let Some(array) = bytes.strip_prefix(b"\x93NUMPY") {
        refuse(options.lines.is_some(), "lines")?;
        return npy::table(array);
    }

    let (text, note) = decode::text(bytes, options.encoding.as_deref())?;
    if text.trim().is_empty() {
        return Err(Error::data("the file is empty"));
    }
    let mut table = if json::looks_like(&text, named_json) {
        refuse(options.lines.is_some(), "lines")?;
        json::table(&text)?
    } else {
        delimited::table(&text, "line", options)?
    };
    table.notes.extend(note);
    Ok(table)
}
