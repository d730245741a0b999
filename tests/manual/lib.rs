//! The Rust in the README and the manual, as doc tests. `build.rs` writes them.

use std::path::Path;
use std::{env, fs, io};

use tempfile::TempDir;

#[cfg(doctest)]
include!(concat!(env!("OUT_DIR"), "/pages.rs"));

/// Stands for a notebook's display of a cell's last value, which borrows it.
pub trait Show {
    fn show(&self) {}
}

impl<T: ?Sized> Show for T {}

/// Moves the process to a folder that holds only a copy of `datasets`, for a page to write in.
pub fn enter_scratch_folder() -> io::Result<TempDir> {
    let folder = tempfile::tempdir()?;
    let datasets = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../datasets");
    copy_folder(&datasets, &folder.path().join("datasets"))?;
    env::set_current_dir(&folder)?;
    Ok(folder)
}

fn copy_folder(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let target = to.join(entry.file_name());
        if entry.file_type()?.is_dir() {
            copy_folder(&entry.path(), &target)?;
        } else {
            fs::copy(entry.path(), target)?;
        }
    }
    Ok(())
}
