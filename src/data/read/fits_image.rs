//! FITS from a path: a whole file, or an image by the reader's options.

use std::path::Path;

use super::formats;
use super::options::{ColumnChoice, ColumnRequest, ReadOptions};
use crate::data::fits::{ImageOptions, NoiseChoice, read_image};
use crate::data::{FitsFile, Image};
use crate::error::{Error, Result};

impl FitsFile {
    /// Reads a file of up to 256 MiB. It is an error if any extension is cut short.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let (path, file) = (path.as_ref(), path.as_ref().display().to_string());
        Self::from_bytes(&formats::contents(path)?, file.clone())
            .map_err(|error| error.within(file))
    }
}

pub(super) fn image(bytes: &[u8], path: &Path, options: &ReadOptions) -> Result<Image> {
    let file = path.display().to_string();
    let unsuited = [
        ("x", matches!(options.x, ColumnRequest::Column(_))),
        ("y", options.y != ColumnRequest::Detect),
        ("lines", options.lines.is_some()),
        ("sheet", options.sheet.is_some()),
        ("transposed", options.transposed),
    ];
    if let Some((option, _)) = unsuited.iter().find(|(_, is_given)| *is_given) {
        let message = format!("`{option}` does not apply to a FITS image; use `extension`");
        return Err(Error::setting(message).within(file));
    }
    let noise = match &options.noise {
        ColumnRequest::Detect => NoiseChoice::Detect,
        ColumnRequest::Absent => NoiseChoice::Absent,
        ColumnRequest::Column(choice) => NoiseChoice::Extension(match choice {
            ColumnChoice::Name(name) => name.as_str().into(),
            ColumnChoice::Position(number) => (*number).into(),
        }),
    };
    let (extension, skip_missing) = (options.extension.clone(), options.skip_missing);
    read_image(bytes, &ImageOptions { extension, noise, skip_missing }, &file)
}
