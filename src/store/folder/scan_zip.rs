//! Finds the fits in a zip, and in the zips inside it.

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::rc::Rc;

use itertools::Itertools;

use super::scan::{MARKER_FILES, Scan, is_identifier, is_zip};
use crate::error::{Error, Result};
use crate::store::archive::{Archive, ArchivePath, MAX_ENTRY_BYTES};
use crate::store::place::FitFiles;
use crate::store::{FitLocation, StoredFit};

/// The most zips within one another, counting the one on the disk.
const MAX_DEPTH: usize = 4;
/// The zips inside a file may unpack to this many times its size, or to 1 GiB if that is more.
/// Zips hardly shrink when they are zipped again, so only one that repeats its entries comes near.
const MAX_GROWTH: u64 = 16;
/// Each counts as at least this large, which limits their number too.
const LEAST_BYTES: u64 = 16 << 10;

impl Scan<'_> {
    pub(super) fn zip(&mut self, file: &Path) -> Result<()> {
        let size = fs::metadata(file).map_or(0, |metadata| metadata.len());
        let mut allowance = Some(size.saturating_mul(MAX_GROWTH).max(MAX_ENTRY_BYTES));
        let archive = Archive::open(&ArchivePath::of_file(file.into()));
        self.archive(archive, &file.with_extension(""), &mut allowance)
    }

    /// `stem` is the folder that the zip would unpack to. `allowance` is the bytes left for inner
    /// zips, or `None` once they have run out.
    fn archive(
        &mut self,
        archive: Result<Archive>,
        stem: &Path,
        allowance: &mut Option<u64>,
    ) -> Result<()> {
        let archive = match archive {
            Ok(archive) => Rc::new(archive),
            Err(error) if is_identifier(stem) => return self.report(stem, "", Err(error)),
            Err(error) => {
                self.passed_over.broken_zip(&error);
                return Ok(());
            }
        };
        let prefixes = archive.names("").filter_map(fit_prefix).sorted().dedup().collect_vec();
        let mut twins = HashSet::new();
        for &prefix in &prefixes {
            let mut fit = self.load_zipped(&archive, prefix);
            // As on the disk, a fit may be there as both a folder and a zip.
            let twin = format!("{}.zip", prefix.trim_end_matches('/'));
            if !fit.as_ref().is_ok_and(StoredFit::is_complete)
                && let Ok(Ok(inner)) = open_within_limits(&archive, &twin, allowance)
                && let Ok(zipped) = self.load_zipped(&Rc::new(inner), "")
                && zipped.is_complete()
            {
                fit = Ok(zipped);
            }
            twins.insert(twin);
            self.report(stem, prefix, fit)?;
        }
        for name in archive.names("").filter(|name| !name.ends_with('/')) {
            let last = name.rsplit('/').next().unwrap_or(name);
            self.passed_over.file(&format_args!("{}/{name}", archive.path), last);
            let is_wanted = is_zip(Path::new(last)) && !last.starts_with('.');
            if !is_wanted || twins.contains(name) || is_saved_with_a_fit(name, &prefixes) {
                continue;
            }
            if allowance.is_none() {
                break;
            }
            let stem =
                format!("{}/{}", stem.display(), Path::new(name).with_extension("").display());
            match open_within_limits(&archive, name, allowance) {
                Ok(inner) => self.archive(inner, Path::new(&stem), allowance)?,
                Err(refusal) => self.report(Path::new(&stem), "", Err(refusal))?,
            }
        }
        Ok(())
    }

    fn load_zipped(&mut self, archive: &Rc<Archive>, prefix: &str) -> Result<StoredFit> {
        let place = FitLocation::Zip { archive: archive.path.clone(), prefix: prefix.into() };
        let record = self.record(FitFiles::in_archive(&place, archive.clone(), prefix))?;
        Ok(StoredFit::new(record, place))
    }
}

/// The outer error is that of a limit, and the inner one that of a damaged zip.
fn open_within_limits(
    archive: &Archive,
    name: &str,
    allowance: &mut Option<u64>,
) -> Result<Result<Archive>> {
    let refusal = |reason: &str| {
        let (place, file) = (archive.path.join(name), archive.path.file.display());
        Err(Error::store(format!("{place}: {reason}. Unzip {file} and read the folder")))
    };
    let size = archive.size(name).map_or(0, |size| size.max(LEAST_BYTES));
    if archive.path.inner.len() + 1 >= MAX_DEPTH {
        return refusal(&format!("zips are read only {MAX_DEPTH} deep"));
    }
    if size > MAX_ENTRY_BYTES {
        return refusal("it unpacks to more than 1 GiB");
    }
    *allowance = allowance.and_then(|left| left.checked_sub(size));
    if allowance.is_none() {
        return refusal(&format!(
            "the inner zips unpack to more than 1 GiB and {MAX_GROWTH} times the whole, so this \
             one and the rest were not read"
        ));
    }
    Ok(archive.open_inner(name))
}

/// The folder of the fit that this entry marks. It is empty or ends in `/`.
fn fit_prefix(name: &str) -> Option<&str> {
    let prefix = MARKER_FILES[..2].iter().find_map(|marker| name.strip_suffix(marker))?;
    (prefix.is_empty() || prefix.ends_with('/')).then_some(prefix)
}

/// `prefixes` are sorted.
fn is_saved_with_a_fit(name: &str, prefixes: &[&str]) -> bool {
    let mut starts = name.match_indices("files/").chain(name.match_indices("image/"));
    starts.any(|(start, _)| prefixes.binary_search(&&name[..start]).is_ok())
}
