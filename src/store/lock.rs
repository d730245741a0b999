//! Keeps a second process or thread from running the same fit at the same time.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::Address;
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
        let failed = |cause| Error::io("write", path, cause);
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder).map_err(|cause| Error::io("create", folder, cause))?;
        }
        let started = Instant::now();
        while started.elapsed() < LOCK_TIMEOUT {
            let file = File::options().write(true).create(true).truncate(false).open(path);
            let file = file.map_err(failed)?;
            // Some cluster file systems have no locks. Fits must still run there.
            let is_taken = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
            if !is_taken && file.metadata().map_err(failed)?.len() == 0 {
                return Ok(Self { file, path: path.to_owned() });
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        Err(Error::store(format!(
            "the fit {address} is being run by another process or thread, which holds {}. Wait for \
             it to end, or give this fit another unique_tag",
            path.display()
        )))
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
