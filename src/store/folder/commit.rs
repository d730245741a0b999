//! Changes many files of a folder atomically, even if the process is killed.
//!
//! A change is first written in full under `.staged`. Renaming that to `.committed` commits it:
//! readers look there first. Its files are then moved into place, by this writer or the next.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use crate::error::{Error, Result};
use crate::store::layout::Files;

const STAGED: &str = ".staged";
const COMMITTED: &str = ".committed";
/// Inside a change: the new files, and an empty file for each one to remove.
const WRITE: &str = "write";
const REMOVE: &str = "remove";

/// With `is_durable`, new files are synced to disk before they replace old ones, so a power cut
/// cannot leave them empty. The caller holds the fit's lock.
pub(in crate::store) fn commit(
    folder: &Path,
    files: &Files,
    obsolete: &[String],
    is_durable: bool,
) -> Result<()> {
    finish_commit(folder)?;
    let staged = folder.join(STAGED);
    let stage = || -> Result<()> {
        for (name, content) in files {
            write(&staged.join(WRITE).join(name), content, is_durable)
                .map_err(|cause| Error::io("write", &folder.join(name), cause))?;
        }
        for name in obsolete {
            write(&staged.join(REMOVE).join(name), &[], false)
                .map_err(|cause| Error::io("remove", &folder.join(name), cause))?;
        }
        fs::rename(&staged, folder.join(COMMITTED))
            .map_err(|cause| Error::io("write", folder, cause))
    };
    stage().inspect_err(|_| drop(fs::remove_dir_all(&staged)))?;
    finish_commit(folder)
}

/// Completes a committed change, and drops one that was never committed.
fn finish_commit(folder: &Path) -> Result<()> {
    let committed = folder.join(COMMITTED);
    let apply = || -> io::Result<()> {
        for name in walk(&committed.join(REMOVE))? {
            none_if_missing(fs::remove_file(folder.join(name)))?;
        }
        for name in walk(&committed.join(WRITE))? {
            let target = folder.join(&name);
            fs::create_dir_all(target.parent().unwrap_or(folder))?;
            fs::rename(committed.join(WRITE).join(name), target)?;
        }
        none_if_missing(fs::remove_dir_all(&committed))?;
        none_if_missing(fs::remove_dir_all(folder.join(STAGED))).map(drop)
    };
    apply().map_err(|cause| Error::io("write", folder, cause))
}

/// A file as of the last committed change.
pub(in crate::store) fn read(folder: &Path, name: &str) -> Result<Option<Vec<u8>>> {
    let committed = folder.join(COMMITTED);
    let latest = || -> io::Result<_> {
        if committed.exists() {
            if committed.join(REMOVE).join(name).exists() {
                return Ok(None);
            }
            if let Some(content) = none_if_missing(fs::read(committed.join(WRITE).join(name)))? {
                return Ok(Some(content));
            }
        }
        none_if_missing(fs::read(folder.join(name)))
    };
    latest().map_err(|cause| Error::io("read", &folder.join(name), cause))
}

/// The names of the files as of the last committed change, in order.
pub(in crate::store) fn list(folder: &Path) -> Result<Vec<String>> {
    let names_in = |root: &Path| walk(root).map_err(|cause| Error::io("read", root, cause));
    let removed = names_in(&folder.join(COMMITTED).join(REMOVE))?;
    let mut names = names_in(&folder.join(COMMITTED).join(WRITE))?;
    names.extend(names_in(folder)?);
    names.retain(|name| !removed.contains(name));
    names.sort();
    names.dedup();
    Ok(names)
}

/// The files under `root`, as relative paths. Hidden folders are left out.
fn walk(root: &Path) -> io::Result<Vec<String>> {
    let (mut names, mut pending) = (Vec::new(), vec![String::new()]);
    while let Some(prefix) = pending.pop() {
        for entry in none_if_missing(fs::read_dir(root.join(&prefix)))?.into_iter().flatten() {
            let entry = entry?;
            let Ok(name) = entry.file_name().into_string() else { continue };
            match none_if_missing(entry.file_type())? {
                Some(kind) if !kind.is_dir() => names.push(format!("{prefix}{name}")),
                Some(_) if !name.starts_with('.') => pending.push(format!("{prefix}{name}/")),
                _ => {}
            }
        }
    }
    Ok(names)
}

fn write(path: &Path, content: &[u8], is_durable: bool) -> io::Result<()> {
    path.parent().map(fs::create_dir_all).transpose()?;
    let mut file = File::create(path)?;
    file.write_all(content)?;
    if is_durable { file.sync_all() } else { Ok(()) }
}

/// Turns "there is no such file" into `None`.
fn none_if_missing<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        outcome => outcome.map(Some),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contents(folder: &Path) -> Vec<(String, Vec<u8>)> {
        let with_content = |name: String| (name.clone(), read(folder, &name).unwrap().unwrap());
        list(folder).unwrap().into_iter().map(with_content).collect()
    }

    #[test]
    fn a_commit_is_atomic() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = scratch.path();
        let old: Files = ["a", "b/c", "d"].map(|name| (name.into(), b"old".to_vec())).into();
        commit(folder, &old, &[], false).unwrap();

        // A writer dies while staging.
        for name in ["write/a", "write/b/c", "remove/d"] {
            write(&folder.join(STAGED).join(name), b"new", false).unwrap();
        }
        assert_eq!(contents(folder), Vec::from_iter(old));

        // It dies after committing, with one file moved.
        fs::rename(folder.join(STAGED), folder.join(COMMITTED)).unwrap();
        fs::rename(folder.join(COMMITTED).join("write/a"), folder.join("a")).unwrap();
        let new = ["a", "b/c"].map(|name| (name.to_owned(), b"new".to_vec()));
        assert_eq!(contents(folder), new);
        assert_eq!(read(folder, "d").unwrap(), None);

        finish_commit(folder).unwrap();
        assert_eq!(contents(folder), new);
        assert!(!folder.join(COMMITTED).exists());
    }
}
