//! Keeps a second process or thread from running the same fit at the same time.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::wait::Wait;
use super::{Address, disk};
use crate::error::{Error, Result};

/// Long enough for a quick fit elsewhere to finish, so that its result can be loaded instead.
const LOCK_TIMEOUT: Duration = Duration::from_secs(5);

/// An operating-system file lock, which is released if the process dies.
pub(crate) struct Lock {
    file: File,
    path: PathBuf,
}

impl Lock {
    /// The most that one call holds at a time. Each is an open file, and macOS allows 256.
    pub(super) const MOST_HELD: usize = 64;

    pub(super) fn acquire(path: &Path, address: &Address) -> Result<Self> {
        let cause =
            || format!("the fit {address}, which is being run by another process or thread");
        let mut wait = Wait::begin();
        loop {
            if let Some(lock) = Self::in_new_folder(path)? {
                return Ok(lock);
            }
            if !wait.pause(LOCK_TIMEOUT, &cause) {
                return Err(Error::store(format!(
                    "the fit {address} is being run by another process or thread, which holds {}. \
                     Wait for it to end, or give this fit another unique_tag",
                    path.display()
                )));
            }
        }
    }

    /// Like [`if_free`](Self::if_free), but makes the folder.
    pub(super) fn in_new_folder(path: &Path) -> Result<Option<Self>> {
        let folder = path.parent().unwrap_or(Path::new("."));
        let attempt = || {
            disk::create_folder(folder).map_err(|cause| Error::io("create", folder, cause))?;
            Self::if_free(path)
        };
        // The deletion of another fit may remove a folder on the way, while that is still empty.
        attempt().or_else(|_| attempt()).or_else(|_| attempt())
    }

    /// Whether a fit may be running. Where there are no locks, the file's being there says so.
    pub(super) fn is_held(path: &Path) -> bool {
        File::open(path).is_ok_and(|file| file.try_lock_shared().is_err())
    }

    /// `None` if another holds the lock. It neither waits nor makes the folder.
    pub(super) fn if_free(path: &Path) -> Result<Option<Self>> {
        let attempt = || -> io::Result<_> {
            loop {
                let open = || File::options().write(true).create(true).truncate(false).open(path);
                let file = disk::retrying(open)?;
                // Some cluster file systems have no locks. Fits must still run there.
                if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
                    return Ok(None);
                }
                if file.metadata()?.len() == 0 {
                    return Ok(Some(Self { file, path: path.to_owned() }));
                }
                // The file was removed, unless a power cut has undone that and left its mark.
                if fs::metadata(path).is_ok_and(|named| named.len() > 0) {
                    file.set_len(0)?;
                    return Ok(Some(Self { file, path: path.to_owned() }));
                }
            }
        };
        attempt().map_err(|cause| Error::io("write", path, cause))
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // A process that opened the file just before its removal would lock a file that no one else
        // can see. A non-zero length tells it to open the path again.
        if fs::remove_file(&self.path).is_ok() {
            self.file.set_len(1).ok();
        }
    }
}
