//! An [`Image`] from the extensions of a file, and back.

use std::mem;
use std::path::Path;

use ndarray::Array2;

use super::companions::{Companions, NoiseChoice};
use super::extension::{ExtensionChoice, Remarks, listing, location};
use super::file::FitsFile;
use super::hdu::{self, Hdu};
use super::roles::choose;
use crate::data::Image;
use crate::data::dataset::{POSITIVE, Provenance};
use crate::error::{Error, Result};
use crate::text::print_warnings;

#[derive(Clone, Debug, Default)]
pub(in crate::data) struct ImageOptions {
    pub extension: Option<ExtensionChoice>,
    pub noise: NoiseChoice,
    pub skip_missing: bool,
}

impl Image {
    /// The image as a FITS file, to which keywords and other extensions can be added. The data are
    /// its primary array, named `SCI`, and any noise is the extension `ERR`.
    pub fn to_fits(&self) -> Result<FitsFile> {
        self.check()?;
        let file = FitsFile::of_primary_array("SCI", self.data.view().into_dyn())?;
        match &self.noise {
            Some(noise) => file.with_array("ERR", noise),
            None => Ok(file),
        }
    }

    /// Writes [`to_fits`](Self::to_fits), which [`load`](Self::load) reads back exactly.
    pub fn save_fits(&self, path: impl AsRef<Path>) -> Result<()> {
        self.to_fits()?.save(path)
    }
}

impl FitsFile {
    /// The image in an extension, with the noise that goes with it, as [`Image::load`] finds it.
    pub fn image(&self, extension: impl Into<ExtensionChoice>) -> Result<Image> {
        self.chosen_image(extension.into())
    }

    fn chosen_image(&self, choice: ExtensionChoice) -> Result<Image> {
        let options = ImageOptions { extension: Some(choice), ..ImageOptions::default() };
        let image = image(&self.hdus, &options, self.source.clone());
        let image = image.map_err(|error| self.locate(error))?;
        print_warnings(
            self.source.as_deref().unwrap_or("a FITS file"),
            &image.provenance.all_warnings(),
        );
        Ok(image)
    }
}

/// The image in the bytes of `file`.
pub(in crate::data) fn read_image(
    bytes: &[u8],
    options: &ImageOptions,
    file: &str,
) -> Result<Image> {
    let image = hdu::split(bytes).and_then(|hdus| image(&hdus, options, Some(file.into())));
    image.map_err(|error| error.within(file))
}

/// Rows and columns, if it is a plane once axes of length 1 are dropped.
fn shape(hdu: &Hdu) -> Option<(usize, usize)> {
    match (&hdu.long_axes()[..], &hdu.axes[..]) {
        _ if !hdu.is_image() || hdu.is_empty() => None,
        (&[columns, rows], _) | (_, &[columns, rows]) => Some((rows, columns)),
        _ => None,
    }
}

fn image(hdus: &[Hdu], options: &ImageOptions, file: Option<String>) -> Result<Image> {
    let (choice, mut remarks) = (options.extension.as_ref(), Remarks::default());
    let number = choose(hdus, choice, "image", &|hdu| shape(hdu).is_some(), &mut remarks)?;
    let (hdu, place) = (&hdus[number], location(hdus, number));
    let shape = shape(hdu).ok_or_else(|| {
        Error::data(format!(
            "{place} is {}, not an image of two axes. `FitsFile::array` reads any array, and the \
             file has {}",
            hdu.description(),
            listing(hdus, 0..hdus.len())
        ))
    })?;
    let mut data = hdu.pixels().map_err(|error| error.within(&place))?;
    let companions = Companions::of(hdus, number);
    let (noise, noise_place) = companions.noise(&options.noise, &mut remarks)?.unzip();
    // Doubts about noise that was taken are repeated by the result of a fit.
    let noise_guesses = if noise.is_some() { mem::take(&mut remarks.warnings) } else { Vec::new() };
    blank_unusable(&mut data, noise.as_deref(), shape.1, options.skip_missing, &mut remarks)
        .map_err(|error| error.within(&place))?;
    companions.point_out_flags(&data, &mut remarks);

    let grid = |values: Vec<f64>| Array2::from_shape_vec(shape, values).map_err(Error::other);
    let Remarks { notes, warnings } = remarks;
    let locations = [String::new(), place.clone(), noise_place.unwrap_or_default()];
    let guesses = hdu.checksum_warning().into_iter().collect();
    let provenance = Provenance {
        file,
        locations,
        notes,
        warnings,
        guesses,
        noise_guesses,
        ..Provenance::default()
    };
    let image = Image { data: grid(data)?, noise: noise.map(grid).transpose()?, provenance };
    image.check().map_err(|error| error.within(place))?;
    Ok(image)
}

/// NaN and an infinite noise declare that a pixel has no measurement. Any other value that a fit
/// cannot use is an error, unless the user has asked to skip it.
fn blank_unusable(
    data: &mut [f64],
    noise: Option<&[f64]>,
    columns: usize,
    skip_missing: bool,
    remarks: &mut Remarks,
) -> Result<()> {
    let (mut undefined, mut skipped, count) = (0, 0, data.len());
    for (index, value) in data.iter_mut().enumerate() {
        let sigma = noise.map_or(1.0, |noise| noise[index]);
        if value.is_nan() || sigma == f64::INFINITY {
            undefined += 1;
        } else if value.is_finite() && POSITIVE.0(sigma) {
            continue;
        } else if skip_missing {
            skipped += 1;
        } else {
            let fault = match value.is_finite() {
                true => format!("has the noise {sigma}, which must be above 0"),
                false => "is infinite".into(),
            };
            return Err(Error::data(format!(
                "pixel [{}, {}] {fault}; leave such pixels out with DataFile's `skip_missing()`",
                index / columns,
                index % columns
            )));
        }
        *value = f64::NAN;
    }
    if undefined > 0 {
        remarks.notes.push(format!("{undefined} of {count} pixels have no measurement."));
    }
    if skipped > 0 {
        remarks.warnings.push(format!(
            "{skipped} of {count} pixels were left out, as they are infinite or their noise is not \
             above 0."
        ));
    }
    Ok(())
}
