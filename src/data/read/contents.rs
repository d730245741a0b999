//! The bytes of a file, unpacked if need be, within the size limit.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use super::size_limit::{MAX_BYTES, too_large};
use crate::error::{Cause, Error, Result};

pub(super) const GZIP_MAGIC: &[u8] = b"\x1F\x8B";

pub(super) fn contents(path: &Path) -> Result<Vec<u8>> {
    let failed = |error| Error::io("read", path, error);
    let file = File::open(path).map_err(failed)?;
    let stated = file.metadata().map_err(failed)?.len();
    // A pipe or a device states no length.
    let bytes = if stated <= MAX_BYTES { within_limit(file).map_err(failed)? } else { None };
    let bytes = bytes.ok_or_else(|| too_large("the file").within(path.display()))?;
    if !bytes.starts_with(GZIP_MAGIC) {
        return Ok(bytes);
    }
    let unpacked = within_limit(MultiGzDecoder::new(&bytes[..]));
    let unpacked = unpacked.map_err(|cause| damaged("gzip file", cause).within(path.display()))?;
    unpacked.ok_or_else(|| too_large("the unpacked file").within(path.display()))
}

fn within_limit(source: impl Read) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    source.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= MAX_BYTES).then_some(bytes))
}

pub(super) fn damaged(what: &str, cause: impl Into<Cause>) -> Error {
    let cause = cause.into();
    Error::data(format!("the {what} is damaged or cut short ({cause}); copy or save it again"))
        .with_source(cause)
}

pub(super) type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// Opens a zip archive. The sizes that it states can be false, so its parts are unpacked and counted.
pub(super) fn archive(bytes: &[u8]) -> Result<Archive<'_>> {
    let broken = |cause: Cause| damaged("archive", cause);
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|cause| broken(cause.into()))?;
    let mut allowance = MAX_BYTES;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(|cause| broken(cause.into()))?;
        let size = match part.size() {
            stated if stated > allowance => stated,
            _ => io::copy(&mut part.take(allowance + 1), &mut io::sink())
                .map_err(|cause| broken(cause.into()))?,
        };
        allowance = allowance.checked_sub(size).ok_or_else(|| too_large("the unpacked file"))?;
    }
    Ok(archive)
}
