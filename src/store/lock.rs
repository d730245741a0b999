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
    pub(super) fn acquire(path: &Path, address: &Address) -> Result<Self> {
        let cause =
            || format!("the fit {address}, which is being run by another process or thread");
        let mut wait = Wait::begin();
        loop {
            if let Some(folder) = path.parent() {
                disk::create_folder(folder).map_err(|cause| Error::io("create", folder, cause))?;
            }
            if let Some(lock) = Self::if_free(path)? {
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
