//! FITS from a path: a whole file, or an image by the reader's options.

use std::path::Path;

use super::contents::contents;
use super::options::ReadOptions;
use crate::data::fits::{ImageOptions, NoiseChoice, read_image};
use crate::data::table::{ColumnChoice, ColumnRequest};
use crate::data::{FitsFile, Image};
use crate::error::{Error, Result};
use crate::text::print_warnings;

impl FitsFile {
    /// Reads a file of up to 256 MiB. It is an error if any extension is cut short.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let (path, file) = (path.as_ref(), path.as_ref().display().to_string());
        Self::from_bytes(&contents(path)?, file.clone()).map_err(|error| error.within(file))
    }
}

pub(super) fn image(bytes: &[u8], path: &Path, options: &ReadOptions) -> Result<Image> {
    let file = path.display().to_string();
    let unsuited = [
        ("x", matches!(options.choices.x, ColumnRequest::Column(_))),
        ("y", options.choices.y != ColumnRequest::Detect),
        ("lines", options.lines.is_some()),
        ("header", options.header.is_some()),
        ("key", options.key.is_some()),
        ("missing", !options.missing.is_empty()),
        ("sheet", options.sheet.is_some()),
        ("transposed", options.transposed),
    ];
    if let Some((option, _)) = unsuited.iter().find(|(_, is_given)| *is_given) {
        let message = format!("`{option}` does not apply to a FITS image; use `extension`");
        return Err(Error::setting(message).within(file));
    }
    let noise = match &options.choices.noise {
        ColumnRequest::Detect => NoiseChoice::Detect,
        ColumnRequest::Absent => NoiseChoice::Absent,
        ColumnRequest::Column(choice) => NoiseChoice::Extension(match choice {
            ColumnChoice::Name(name) => name.as_str().into(),
            ColumnChoice::Position(number) => (*number).into(),
        }),
    };
    let (extension, skip_missing) = (options.extension.clone(), options.choices.skip_missing);
    let image = read_image(bytes, &ImageOptions { extension, noise, skip_missing }, &file)?;
    print_warnings(&file, &image.provenance.all_warnings());
    Ok(image)
}
