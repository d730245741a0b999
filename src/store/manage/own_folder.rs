//! Tells a fit's files from whatever else is in its folder, and removes only those.

use std::fs;
use std::path::Path;

use crate::error::{Error, Result};
use crate::store::layout::{FIT, Files, LOCK, is_part_of_fit};
use crate::store::{Address, folder};

/// The files of the fit, and the others in its folder.
pub(super) fn split_files(path: &Path) -> Result<(Vec<String>, Vec<String>)> {
    let names = folder::list(path)?.into_iter().filter(|name| name != LOCK);
    let (own, others): (Vec<_>, _) = names.partition(|name| is_part_of_fit(name));
    if !own.iter().any(|name| name == FIT) {
        return Err(Error::store(format!(
            "{}: its files are behind a link, and may belong elsewhere. Change it by hand",
            path.display()
        )));
    }
    Ok((own, others))
}

/// Removes the fit's files all at once, and then the folders that held only those.
pub(super) fn remove_fit(path: &Path) -> Result<()> {
    let (own, _) = split_files(path)?;
    folder::commit(path, &Files::new(), &own)?;
    folder::recover(path)?;
    own.iter().for_each(|name| remove_parents(path, name));
    Ok(())
}

/// Removes the folders between `path` and the file of this name, if they are empty.
pub(super) fn remove_parents(path: &Path, name: &str) {
    for parent in Path::new(name).ancestors().skip(1).filter(|parent| *parent != Path::new("")) {
        fs::remove_dir(path.join(parent)).ok();
    }
}

/// Removes the folder of a fit and those that are named after its address, while they are empty.
/// The folder that the user opened stays.
pub(super) fn remove_if_empty(path: &Path, address: &Address, root: &Path) {
    let (root, named) = (fs::canonicalize(root).unwrap_or_default(), address.folder(Path::new("")));
    for (folder, name) in path.ancestors().zip(named.iter().rev()) {
        let is_ours = folder == path || folder.file_name() == Some(name);
        if !is_ours || folder == root || fs::remove_dir(folder).is_err() {
            return;
        }
    }
}
