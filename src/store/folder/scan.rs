//! Finds the fits under a folder: ours and PyAutoFit's, as folders and as zips.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::{read, read_record};
use crate::error::{Error, Result};
use crate::store::encoding::from_json;
use crate::store::layout::{FIT, MODEL, SAMPLES_INFO, SEARCH};
use crate::store::place::open_zip;
use crate::store::{Address, FitLocation, ModelCache, StoredFit, pyautofit};

/// A folder is a fit if it has one of the first two files. If its name is an identifier, any of the
/// four is enough.
const MARKER_FILES: [&str; 4] = [SEARCH, FIT, MODEL, SAMPLES_INFO];

pub(in crate::store) struct FoundFit {
    /// Where the fit was found. A folder and its zip have the same origin.
    pub origin: String,
    /// A damaged fit gives its error, with as much of its address as could be read.
    pub fit: Result<StoredFit, (Address, Error)>,
}

/// Visits the fits in a fixed order. Only `visit`, or a `root` that cannot be read, ends it early.
pub(in crate::store) fn scan(
    root: &Path,
    visit: &mut dyn FnMut(FoundFit) -> Result<()>,
) -> Result<()> {
    let root = fs::canonicalize(root).map_err(|cause| Error::io("read", root, cause))?;
    let mut scan = Scan { models: ModelCache::default(), seen: HashSet::new(), visit };
    if root.is_dir() {
        scan.folder(&root)
    } else if is_zip(&root) {
        open_zip(&root)?;
        scan.zip(&root)
    } else {
        let file = root.display();
        Err(Error::store(format!(
            "{file} is not a folder or a zip. A database is read with from_database"
        )))
    }
}

struct Scan<'a> {
    models: ModelCache,
    /// Symbolic links are followed, but never twice to the same folder.
    seen: HashSet<PathBuf>,
    visit: &'a mut dyn FnMut(FoundFit) -> Result<()>,
}

impl Scan<'_> {
    fn folder(&mut self, path: &Path) -> Result<()> {
        let listing = fs::canonicalize(path).and_then(|real| {
            let entries: Vec<_> =
                fs::read_dir(&real)?.map_ok(|entry| entry.path()).try_collect()?;
            Ok((real, entries))
        });
        let (path, mut entries) = match listing {
            Ok(listing) => listing,
            Err(cause) => return self.report(path, "", Err(Error::io("read", path, cause))),
        };
        if !self.seen.insert(path.clone()) {
            return Ok(());
        }
        let markers = if is_identifier(&path) { &MARKER_FILES[..] } else { &MARKER_FILES[..2] };
        let is_fit = markers.iter().any(|marker| !matches!(read(&path, marker), Ok(None)));
        if is_fit {
            let fit = self.folder_or_its_zip(&path);
            self.report(&path, "", fit)?;
        }
        entries.sort();
        for entry in entries {
            let name = entry.file_name().unwrap_or_default().to_string_lossy();
            if name.starts_with('.') || (is_fit && matches!(&*name, "files" | "image")) {
                continue;
            }
            if entry.is_dir() {
                self.folder(&entry)?;
            } else if is_zip(&entry) && !self.seen.contains(&entry) {
                self.zip(&entry)?;
            }
        }
        Ok(())
    }

    /// PyAutoFit zips a fit when it ends, and may then remove the folder's files.
    fn folder_or_its_zip(&mut self, path: &Path) -> Result<StoredFit> {
        let unzipped = self.load(FitLocation::Folder(path.to_owned()));
        let archive = path.with_added_extension("zip");
        if !archive.is_file() {
            return unzipped;
        }
        self.seen.insert(archive.clone());
        if unzipped.as_ref().is_ok_and(StoredFit::is_complete) {
            return unzipped;
        }
        let zipped = self.load(FitLocation::Zip { archive, prefix: String::new() });
        if zipped.as_ref().is_ok_and(StoredFit::is_complete) { zipped } else { unzipped }
    }

    fn zip(&mut self, path: &Path) -> Result<()> {
        let stem = path.with_extension("");
        let mut prefixes: Vec<String> = match open_zip(path) {
            Ok(archive) => {
                let prefix = |name: &str| {
                    let prefix =
                        MARKER_FILES[..2].iter().find_map(|marker| name.strip_suffix(marker))?;
                    (prefix.is_empty() || prefix.ends_with('/')).then(|| prefix.to_owned())
                };
                archive.file_names().filter_map(|name| prefix(&name.ok()?)).collect()
            }
            Err(error) if is_identifier(&stem) => return self.report(&stem, "", Err(error)),
            Err(_) => Vec::new(),
        };
        prefixes.sort();
        prefixes.dedup();
        for prefix in prefixes {
            let fit =
                self.load(FitLocation::Zip { archive: path.to_owned(), prefix: prefix.clone() });
            self.report(&stem, &prefix, fit)?;
        }
        Ok(())
    }

    fn load(&mut self, place: FitLocation) -> Result<StoredFit> {
        let mut files = place.open()?;
        let record = match files.read(FIT)? {
            None if pyautofit::is_pyautofit_output(&mut files)? => {
                pyautofit::read_record(&mut files, &mut self.models)?
            }
            _ => read_record(&mut files, &mut self.models)?,
        };
        drop(files);
        Ok(StoredFit::new(record, place))
    }

    fn report(&mut self, path: &Path, prefix: &str, fit: Result<StoredFit>) -> Result<()> {
        let origin = format!("{}/{prefix}", path.display()).trim_end_matches('/').to_owned();
        (self.visit)(FoundFit {
            origin,
            fit: fit.map_err(|error| (address_of_damaged(path), error)),
        })
    }
}

/// The address has an empty name if it cannot be read.
fn address_of_damaged(path: &Path) -> Address {
    let document = |name| read(path, name).ok().flatten();
    let ours = document(FIT).and_then(|text| from_json(&text).ok());
    ours.or_else(|| pyautofit::address(&document(SEARCH)?).ok()).unwrap_or_default()
}

fn is_zip(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip"))
}

fn is_identifier(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    name.len() == 32 && name.iter().all(u8::is_ascii_hexdigit)
}
