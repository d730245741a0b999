//! Finds the fits under a folder: ours and PyAutoFit's, as folders and as zips.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::commit::complete_if_abandoned;
use super::passed_over::PassedOver;
use super::{is_cut_short, read, read_record};
use crate::error::{Error, Result};
use crate::numeric::order::sort_with;
use crate::store::archive::{Archive, ArchivePath};
use crate::store::encoding::from_json;
use crate::store::layout::{FIT, MODEL, SAMPLES_INFO, SEARCH};
use crate::store::place::FitFiles;
use crate::store::{Address, FitLocation, FitRecord, ModelCache, StoredFit, pyautofit};
use crate::text::Topic;

/// A folder is a fit if it has one of the first two files. If its name is an identifier, any of the
/// four is enough.
pub(super) const MARKER_FILES: [&str; 4] = [SEARCH, FIT, MODEL, SAMPLES_INFO];

pub(in crate::store) struct FoundFit {
    /// Where the fit was found. A folder and its zip have the same origin.
    pub origin: String,
    /// A damaged fit gives its error, with as much of its address as could be read.
    pub fit: Result<StoredFit, (Address, Error)>,
}

/// Visits the fits in a fixed order. Only `visit`, or a `root` that cannot be read, ends it early.
///
/// Returns what to tell the user if there were none.
pub(in crate::store) fn scan(
    root: &Path,
    visit: &mut dyn FnMut(FoundFit) -> Result<()>,
) -> Result<String> {
    let root = fs::canonicalize(root).map_err(|cause| Error::io("read", root, cause))?;
    let (models, passed_over) = Default::default();
    let mut scan = Scan { models, seen: HashSet::new(), passed_over, visit };
    if root.is_dir() {
        scan.folder(&root)?;
    } else if is_zip(&root) {
        Archive::open(&ArchivePath::of_file(root.clone()))?;
        scan.zip(&root)?;
    } else {
        let file = root.display();
        return Err(Error::store(format!(
            "{file} is not a folder or a zip. A database is read with from_database, and any \
             other archive must be unpacked first"
        )));
    }
    Ok(scan.passed_over.explain(&root))
}

pub(super) struct Scan<'a> {
    models: ModelCache,
    /// Symbolic links are followed, but never twice to the same folder.
    seen: HashSet<PathBuf>,
    pub passed_over: PassedOver,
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
        // A fit that was being deleted is one no longer.
        if is_fit || is_identifier(&path) {
            complete_if_abandoned(&path);
        }
        if is_fit && is_cut_short(&path) {
            let message = format!(
                "{} is left out, since its record is empty, as after a power cut. Run that fit \
                 again.",
                path.display()
            );
            Topic::SkippedFits.warning(message).print();
        } else if is_fit {
            let fit = self.folder_or_its_zip(&path);
            self.report(&path, "", fit)?;
        }
        sort_with(&mut entries, Ord::cmp);
        for entry in entries {
            let name = entry.file_name().unwrap_or_default().to_string_lossy();
            if is_fit && matches!(&*name, "files" | "image") {
                continue;
            }
            match (entry.is_dir(), name.starts_with('.')) {
                (true, false) => self.folder(&entry)?,
                (true, true) => self.passed_over.hidden_folder(&entry),
                (false, false) => {
                    self.passed_over.file(&entry.display(), &name);
                    if is_zip(&entry) && !self.seen.contains(&entry) {
                        self.zip(&entry)?;
                    }
                }
                (false, true) => {}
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
        let archive = ArchivePath::of_file(archive);
        let zipped = self.load(FitLocation::Zip { archive, prefix: String::new() });
        if zipped.as_ref().is_ok_and(StoredFit::is_complete) { zipped } else { unzipped }
    }

    fn load(&mut self, place: FitLocation) -> Result<StoredFit> {
        let record = self.record(place.open()?)?;
        Ok(StoredFit::new(record, place))
    }

    pub fn record(&mut self, mut files: FitFiles) -> Result<FitRecord> {
        match files.read(FIT)? {
            None if pyautofit::is_pyautofit_output(&mut files)? => {
                pyautofit::read_record(&mut files, &mut self.models)
            }
            _ => read_record(&mut files, &mut self.models),
        }
    }

    pub fn report(&mut self, path: &Path, prefix: &str, fit: Result<StoredFit>) -> Result<()> {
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

pub(super) fn is_zip(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip"))
}

pub(super) fn is_identifier(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    name.len() == 32 && name.iter().all(u8::is_ascii_hexdigit)
}
