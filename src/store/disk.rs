//! File operations that last through a power cut, and what differs between operating systems.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

/// The pauses between tries double from 1 ms, so these take a second in all.
const RETRIES: u32 = 10;
/// Enough for each file of a usual change to have its own.
const FLUSH_THREADS: usize = 16;

/// Hands the content of files, and the names in folders, to the drive. They are safe there after the
/// next [`sync_folder`]. Paths that do not exist are passed over.
///
/// Threads wait side by side, so that the file system can serve many of them with one commit.
pub(super) fn flush_all(paths: &[PathBuf]) -> io::Result<()> {
    let flush_each = |paths: &[PathBuf]| paths.iter().try_for_each(|path| flush(path));
    let mut shares = paths.chunks(paths.len().div_ceil(FLUSH_THREADS).max(1));
    let own = shares.next().unwrap_or_default();
    thread::scope(|scope| {
        let start =
            |share| (share, thread::Builder::new().spawn_scoped(scope, move || flush_each(share)));
        let others: Vec<_> = shares.map(start).collect();
        flush_each(own)?;
        others.into_iter().try_for_each(|(share, thread)| {
            let outcome = thread.ok().and_then(|thread| thread.join().ok());
            outcome.unwrap_or_else(|| flush_each(share))
        })
    })
}

fn flush(path: &Path) -> io::Result<()> {
    let Some(file) = open_to_sync(path)? else { return Ok(()) };
    // On macOS `sync_all` also empties the drive's cache, which is too slow to do for each file.
    #[cfg(target_vendor = "apple")]
    return unless_unsupported(rustix::fs::fsync(&file).map_err(io::Error::from));
    #[cfg(not(target_vendor = "apple"))]
    unless_unsupported(file.sync_all())
}

/// Returns once a folder's list of names, and all that was flushed before, would outlast a power cut.
pub(super) fn sync_folder(path: &Path) -> io::Result<()> {
    // `sync_all` is F_FULLFSYNC on macOS.
    open_to_sync(path)?.map_or(Ok(()), |folder| unless_unsupported(folder.sync_all()))
}

/// `None` if it is missing, or is a folder that may not be opened. None may be on Windows, which
/// journals names by itself.
fn open_to_sync(path: &Path) -> io::Result<Option<File>> {
    if cfg!(windows) && path.is_dir() {
        return Ok(None);
    }
    match retrying(|| File::options().read(true).write(cfg!(windows)).open(path)) {
        Err(cause) if cause.kind() == ErrorKind::PermissionDenied && path.is_dir() => Ok(None),
        outcome => none_if_missing(outcome),
    }
}

/// Some network file systems cannot sync. Fits must still be stored there.
fn unless_unsupported(outcome: io::Result<()>) -> io::Result<()> {
    // macOS has a code of its own, which has no `ErrorKind`.
    const ENOTSUP: i32 = 45;
    outcome.or_else(|cause| match cause.kind() {
        ErrorKind::InvalidInput | ErrorKind::Unsupported => Ok(()),
        _ if cfg!(target_vendor = "apple") && cause.raw_os_error() == Some(ENOTSUP) => Ok(()),
        _ => Err(cause),
    })
}

/// Makes a folder and those above it, and flushes the name of each new one.
pub(super) fn create_folder(path: &Path) -> io::Result<()> {
    let new = path.ancestors().take_while(|folder| !folder.exists()).count();
    fs::create_dir_all(path)?;
    flush_all(&Vec::from_iter(path.ancestors().skip(1).take(new).map(PathBuf::from)))
}

/// Repeats an operation that Windows refuses while a virus scanner, an indexer or a reader has the
/// file open.
pub(super) fn retrying<T>(operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    retry(if cfg!(windows) { RETRIES } else { 0 }, operation)
}

fn retry<T>(retries: u32, mut operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    // ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION, ERROR_LOCK_VIOLATION and ERROR_DIR_NOT_EMPTY.
    let may_pass = |cause: &io::Error| matches!(cause.raw_os_error(), Some(5 | 32 | 33 | 145));
    for tries in 0..retries {
        match operation() {
            Err(cause) if may_pass(&cause) => thread::sleep(Duration::from_millis(1 << tries)),
            outcome => return outcome,
        }
    }
    operation()
}

/// Turns "there is no such file" into `None`.
pub(super) fn none_if_missing<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        outcome => outcome.map(Some),
    }
}

/// Removes a file, if it is there.
pub(super) fn remove_file(path: &Path) -> io::Result<()> {
    none_if_missing(retrying(|| fs::remove_file(path))).map(drop)
}

/// Whether two paths lead to one file.
pub(super) fn is_same_file(a: &Path, b: &Path) -> bool {
    #[cfg(unix)]
    let identity = |path| {
        use std::os::unix::fs::MetadataExt;
        fs::metadata(path).ok().map(|metadata| (metadata.dev(), metadata.ino()))
    };
    #[cfg(not(unix))]
    let identity = |path| fs::canonicalize(path).ok();
    identity(a).is_some_and(|first| Some(first) == identity(b))
}

/// Whether a folder is known to be on a disk of this machine.
#[cfg(target_os = "linux")]
pub(super) fn is_local(folder: &Path) -> bool {
    /// The magic numbers of statfs(2). Clusters have too many kinds of their own to list those.
    const LOCAL: [u32; 11] = [
        0x0000_EF53, // ext2, ext3 and ext4
        0x5846_5342, // XFS
        0x9123_683E, // Btrfs
        0x2FC1_2FC1, // ZFS
        0xF2F5_2010, // F2FS
        0xCA45_1A4E, // bcachefs
        0x794C_7630, // OverlayFS
        0x0102_1994, // tmpfs
        0x8584_58F6, // ramfs
        0x0000_4D44, // FAT
        0x2011_BAB0, // exFAT
    ];
    rustix::fs::statfs(folder).is_ok_and(|found| LOCAL.contains(&(found.f_type as u32)))
}

/// Whether a folder is known to be on a disk of this machine.
#[cfg(target_vendor = "apple")]
pub(super) fn is_local(folder: &Path) -> bool {
    const MNT_LOCAL: u32 = 0x1000;
    rustix::fs::statfs(folder).is_ok_and(|found| found.f_flags & MNT_LOCAL != 0)
}

/// Whether a folder is known to be on a disk of this machine.
#[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
pub(super) fn is_local(folder: &Path) -> bool {
    use std::path::{Component, Prefix};
    // On Windows the real path of a mapped drive names its server instead of a letter.
    fs::canonicalize(folder).is_ok_and(|real| match real.components().next() {
        Some(Component::Prefix(start)) => matches!(start.kind(), Prefix::VerbatimDisk(_)),
        _ => false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_refusal_that_may_pass_is_tried_again() {
        let tries_and_success = |code, refusals| {
            let mut tries = 0;
            let outcome = retry(4, || {
                tries += 1;
                if tries > refusals { Ok(()) } else { Err(io::Error::from_raw_os_error(code)) }
            });
            (tries, outcome.is_ok())
        };
        assert_eq!(tries_and_success(32, 3), (4, true));
        assert_eq!(tries_and_success(5, 100), (5, false));
        assert_eq!(tries_and_success(2, 100), (1, false));
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn an_unknown_file_system_is_not_taken_for_local() {
        assert!(is_local(Path::new("/dev/shm")));
        assert!(!is_local(Path::new("/proc")));
    }
}
