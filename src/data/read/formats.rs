//! From the bytes of a file to its cells: telling formats apart by their content.

use std::path::Path;

use super::contents::archive;
use super::options::ReadOptions;
use super::other_formats::{
    check_is_not_foreign, check_is_not_packed_jcamp, foreign_archive, foreign_text,
};
use super::raw::RawTable;
use super::{decode, delimited, ecsv, fits_table, ipac, json, mrt, npy, npz, xlsx};
use crate::data::fits::is_fits;
use crate::error::{Error, Result};

pub(super) fn cells(bytes: Vec<u8>, path: &Path, options: &ReadOptions) -> Result<RawTable> {
    let file = path.display().to_string();
    let name = file.to_lowercase();
    let named_json =
        [".json", ".jsonl"].iter().any(|end| name.trim_end_matches(".gz").ends_with(end));
    let mut table = parse(bytes, named_json, options).map_err(|error| error.within(&file))?;
    table.source.file.insert_str(0, &file);
    Ok(table)
}

fn parse(bytes: Vec<u8>, named_json: bool, options: &ReadOptions) -> Result<RawTable> {
    check_is_not_foreign(&bytes)?;
    if is_fits(&bytes) {
        allow_only(&["extension"], options)?;
        return fits_table::table(&bytes, options);
    }
    if bytes.starts_with(npy::MAGIC) {
        allow_only(&[], options)?;
        return npy::Array::read(&bytes)?.into_table();
    }
    if bytes.starts_with(b"PK\x03\x04") {
        let archive = archive(&bytes)?;
        let has = |name: &str| archive.index_for_name(name).is_some();
        return if has("xl/workbook.xml") {
            allow_only(&["sheet", "lines", "header"], options)?;
            xlsx::table(&bytes, options)
        } else if let Some(names) = npz::array_names(&archive) {
            allow_only(&["key"], options)?;
            npz::table(archive, &names, options)
        } else {
            Err(foreign_archive(&has))
        };
    }
    let (text, note) = decode::text(bytes, options.encoding.as_deref())?;
    let mut table = of_text(text, named_json, options)?;
    table.source.notes.extend(note);
    Ok(table)
}

fn of_text(text: String, named_json: bool, options: &ReadOptions) -> Result<RawTable> {
    if text.trim().is_empty() {
        return Err(Error::data("the file is empty"));
    }
    if json::looks_like(&text, named_json) {
        allow_only(&["key"], options)?;
        return json::table(text, options);
    }
    allow_only(&["lines", "header"], options)?;
    // These options say that the file is to be read as plain columns, whatever its header claims.
    if options.separator.is_none() && options.header.is_none() {
        for format in [ecsv::table, ipac::table, mrt::table] {
            if let Some(table) = format(&text, options)? {
                return Ok(table);
            }
        }
    }
    let table = delimited::table(&text, "line", options);
    if options.lines.is_none() {
        check_is_not_packed_jcamp(&text, table.as_ref().ok().map(|table| table.shape().1))?;
    }
    table.map_err(|error| foreign_text(&text).unwrap_or(error))
}

/// Fails if an option that picks a part of a file was given, but is not among `allowed`.
fn allow_only(allowed: &[&str], options: &ReadOptions) -> Result<()> {
    let given = [
        ("sheet", options.sheet.is_some()),
        ("extension", options.extension.is_some()),
        ("key", options.key.is_some()),
        ("lines", options.lines.is_some()),
        ("header", options.header.is_some()),
    ];
    match given.iter().find(|(option, is_given)| *is_given && !allowed.contains(option)) {
        Some((option, _)) => {
            Err(Error::setting(format!("`{option}` does not apply to this kind of file")))
        }
        None => Ok(()),
    }
}
