//! Changes many files of a folder atomically, even if the process is killed or the power is cut.
//!
//! A change is first written in full under `.staged`, and synced. Renaming that to `.committed`
//! commits it: readers look there first. Its files are then moved into place, by this writer or by
//! whoever next takes the fit's lock.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::store::Lock;
use crate::store::disk::{self, none_if_missing, retrying};
use crate::store::layout::{COMMITTED, Files, LOCK, REMOVE, STAGED, WRITE, is_attachment};
use crate::text::Topic;

/// Writes `files` and removes `obsolete`, or does neither. The caller holds the fit's lock.
pub(in crate::store) fn commit(folder: &Path, files: &Files, obsolete: &[String]) -> Result<()> {
    recover(folder)?;
    let staged = folder.join(STAGED);
    let publish = || {
        retrying(|| fs::rename(&staged, folder.join(COMMITTED)))?;
        disk::sync_folder(folder)
    };
    stage(folder, files, obsolete)
        .and_then(|()| publish().map_err(|cause| Error::io("write", folder, cause)))
        .inspect_err(|_| drop(fs::remove_dir_all(&staged)))?;
    // The change is stored and can be read. If it cannot be moved into place, the next one says why.
    move_into_place(folder).ok();
    Ok(())
}

fn stage(folder: &Path, files: &Files, obsolete: &[String]) -> Result<()> {
    let (staged, existing) = (folder.join(STAGED), list(folder)?);
    let failed = |cause| Error::io("write", folder, cause);
    fs::create_dir_all(&staged).map_err(failed)?;
    let is_new = |name: &String| existing.binary_search(name).is_err();
    let is_taken = |name: &String| is_new(name) && is_in_the_way(folder, name, obsolete);
    let (newcomers, others) =
        files.iter().partition::<Vec<_>, _>(|(name, _)| is_attachment(name) && is_new(name));
    for (name, content) in others.into_iter().chain(newcomers) {
        let written = match is_attachment(name) {
            true if is_taken(name) => Err(ErrorKind::AlreadyExists.into()),
            // The model and the search stay the same from one update to the next.
            false if holds(&folder.join(name), content) => continue,
            _ => write_new(&staged.join(WRITE).join(name), content),
        };
        match written {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists && is_attachment(name) => {
                let message = format!(
                    "{name} is not stored, since this file system cannot tell its name from that \
                     of another saved file. Save it under another name."
                );
                Topic::NotStored.warning(message).print_for(folder.display());
            }
            written => written.map_err(|cause| Error::io("write", &folder.join(name), cause))?,
        }
    }
    for name in obsolete {
        write_new(&staged.join(REMOVE).join(name), &[])
            .map_err(|cause| Error::io("remove", &folder.join(name), cause))?;
    }
    let names = walk(&staged).map_err(failed)?;
    let mut paths = folders_of(&staged, &names);
    paths.extend(names.iter().map(|name| staged.join(name)));
    disk::flush_all(&paths).and_then(|()| disk::sync_folder(&staged)).map_err(failed)
}

/// Whether something that stays is where a new file would go, as `R` is for `r` where case is ignored.
fn is_in_the_way(folder: &Path, name: &str, obsolete: &[String]) -> bool {
    let target = folder.join(name);
    let Some(found) = target.ancestors().find(|path| path.exists()) else { return false };
    // Some file systems give each spelling of a file an identity of its own.
    let goes = |old: &String| {
        old.to_lowercase() == name.to_lowercase() || disk::is_same_file(&folder.join(old), found)
    };
    (found == target || found.is_file()) && !obsolete.iter().any(goes)
}

fn holds(path: &Path, content: &[u8]) -> bool {
    fs::metadata(path).is_ok_and(|metadata| metadata.len() == content.len() as u64)
        && fs::read(path).is_ok_and(|found| found == content)
}

fn write_new(path: &Path, content: &[u8]) -> io::Result<()> {
    path.parent().map(fs::create_dir_all).transpose()?;
    File::create_new(path)?.write_all(content)
}

/// Each folder on the way to these files, from `root` on.
fn folders_of(root: &Path, names: &[String]) -> Vec<PathBuf> {
    let folders = names.iter().flat_map(|name| Path::new(name).ancestors().skip(1));
    BTreeSet::from_iter(folders).into_iter().map(|folder| root.join(folder)).collect()
}

/// Completes a change that a killed writer committed, and drops one that it did not. The caller
/// holds the fit's lock.
pub(in crate::store) fn recover(folder: &Path) -> Result<()> {
    move_into_place(folder)
        .and_then(|()| none_if_missing(retrying(|| fs::remove_dir_all(folder.join(STAGED)))))
        .map(drop)
        .map_err(|cause| Error::io("write", folder, cause))
}

/// Completes a committed change for a reader, unless its writer is alive or the folder is read-only.
/// The fit reads the same either way.
pub(super) fn complete_if_abandoned(folder: &Path) {
    if folder.join(COMMITTED).exists()
        && let Ok(Some(_lock)) = Lock::if_free(&folder.join(LOCK))
    {
        move_into_place(folder).ok();
    }
}

/// Every step may be repeated after a kill, or taken by two processes where locks do not work.
fn move_into_place(folder: &Path) -> io::Result<()> {
    let committed = folder.join(COMMITTED);
    if !committed.exists() {
        return Ok(());
    }
    let (remove, write) = (committed.join(REMOVE), committed.join(WRITE));
    // The removals are finished first. Repeated later, that of `A` could take a new `a`.
    let removed = walk(&remove)?;
    for root in [folder, &remove] {
        removed.iter().try_for_each(|name| disk::remove_file(&root.join(name)))?;
        disk::flush_all(&folders_of(root, &removed))?;
    }
    let written = walk(&write)?;
    for name in &written {
        let target = folder.join(name);
        fs::create_dir_all(target.parent().unwrap_or(folder))?;
        none_if_missing(retrying(|| fs::rename(write.join(name), &target)))?;
    }
    disk::flush_all(&folders_of(folder, &written))?;
    remove_emptied(&committed, 0)
}

/// Removes a change once its files have gone. What a file browser has put above them goes too.
fn remove_emptied(path: &Path, depth: usize) -> io::Result<()> {
    for entry in none_if_missing(fs::read_dir(path))?.into_iter().flatten() {
        let entry = entry?.path();
        if entry.is_dir() {
            remove_emptied(&entry, depth + 1)?;
        } else if depth == 0 {
            disk::remove_file(&entry)?;
        }
    }
    none_if_missing(retrying(|| fs::remove_dir(path))).map(drop)
}

/// A file as of the last committed change.
pub(in crate::store) fn read(folder: &Path, name: &str) -> Result<Option<Vec<u8>>> {
    let committed = folder.join(COMMITTED);
    let read_in = |root: &Path| none_if_missing(retrying(|| fs::read(root.join(name))));
    let latest = || -> io::Result<_> {
        if committed.exists() {
            let content = read_in(&committed.join(WRITE))?;
            if content.is_some() || committed.join(REMOVE).join(name).exists() {
                return Ok(content);
            }
        }
        read_in(folder)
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
        commit(folder, &old, &[]).unwrap();

        // A writer dies while staging.
        for name in ["write/a", "write/b/c", "remove/d", ".DS_Store"] {
            write_new(&folder.join(STAGED).join(name), b"new").unwrap();
        }
        assert_eq!(contents(folder), Vec::from_iter(old));

        // It dies after committing, with one file moved.
        fs::rename(folder.join(STAGED), folder.join(COMMITTED)).unwrap();
        fs::rename(folder.join(COMMITTED).join("write/a"), folder.join("a")).unwrap();
        let new = ["a", "b/c"].map(|name| (name.to_owned(), b"new".to_vec()));
        assert_eq!(contents(folder), new);
        assert_eq!(read(folder, "d").unwrap(), None);

        recover(folder).unwrap();
        assert_eq!(contents(folder), new);
        assert!(!folder.join(COMMITTED).exists());
    }

    /// A link gives one folder two names, as a file system that ignores case does.
    #[cfg(unix)]
    #[test]
    fn a_saved_file_is_not_replaced_through_another_name() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = scratch.path();
        let one = |name: &str| Files::from([(name.into(), name.into())]);
        commit(folder, &one("files/R/flux.json"), &[]).unwrap();
        std::os::unix::fs::symlink("R", folder.join("files/r")).unwrap();

        commit(folder, &one("files/r/flux.json"), &[]).unwrap();
        assert_eq!(read(folder, "files/R/flux.json").unwrap().unwrap(), b"files/R/flux.json");

        commit(folder, &one("files/r/flux.json"), &["files/R/flux.json".into()]).unwrap();
        assert_eq!(read(folder, "files/r/flux.json").unwrap().unwrap(), b"files/r/flux.json");
    }
}
