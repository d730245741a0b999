//! Writing a file that the user has named.

use std::fs;
use std::path::Path;

use crate::error::{Error, Result};

/// Makes the file's folder if need be.
pub(crate) fn write_file(path: &Path, content: &[u8]) -> Result<()> {
    let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
    folder.and_then(|()| fs::write(path, content)).map_err(|cause| Error::io("write", path, cause))
}
