//! A two-dimensional dataset.

use std::fmt;

use ndarray::Array2;

use super::dataset::{POSITIVE, Provenance, Requirement, require};
use crate::error::{Error, Result};
use crate::text::Report;

/// An image to fit: a grid of pixels, with their standard deviations if those are known.
///
/// The centre of pixel `[[row, column]]` is at x = `column`, y = `row`. A pixel that holds NaN has
/// no measurement, and a fit leaves it out.
///
/// ```
/// use autofit::prelude::*;
///
/// let image = Image::new(array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]], None)?.with_noise(0.1)?;
/// assert_eq!(image.data[[1, 0]], 4.0); // at x = 0, y = 1
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Image {
    /// The measurements.
    pub data: Array2<f64>,
    /// The standard deviation of each measurement.
    pub noise: Option<Array2<f64>>,
    pub(super) provenance: Provenance,
}

impl Image {
    /// An image of your own arrays. Pass `None` for unknown noise.
    ///
    /// It is an error if the shapes differ or are empty, if a pixel is infinite, or if the noise
    /// of a measured pixel is not a finite number above 0.
    pub fn new(data: Array2<f64>, noise: impl Into<Option<Array2<f64>>>) -> Result<Self> {
        let image = Self { data, noise: noise.into(), provenance: Provenance::default() };
        image.check()?;
        Ok(image)
    }

    /// The same pixels with one standard deviation for all of them.
    pub fn with_noise(mut self, sigma: f64) -> Result<Self> {
        self.noise = Some(Array2::from_elem(self.data.dim(), sigma));
        self.provenance.replace_noise("with_noise");
        self.check()?;
        Ok(self)
    }

    pub(super) fn check(&self) -> Result<()> {
        const NOT_INFINITE: Requirement = (|value| !value.is_infinite(), "finite, or NaN for none");
        if self.data.iter().all(|value| value.is_nan()) {
            return Err(Error::data("an image needs at least one measured pixel"));
        }
        require("data", self.data.indexed_iter(), NOT_INFINITE)?;
        let Some(noise) = &self.noise else { return Ok(()) };
        if noise.dim() != self.data.dim() {
            let (noise, data) = (noise.dim(), self.data.dim());
            return Err(Error::data(format!(
                "the noise has shape {noise:?} but the data {data:?}"
            )));
        }
        let measured = noise.indexed_iter().filter(|(pixel, _)| !self.data[*pixel].is_nan());
        require("noise", measured, POSITIVE)
    }

    pub(crate) fn report(&self) -> Report {
        let pixels = |array: &Array2<f64>| array.iter().copied().collect();
        let table = self.provenance.ranges([
            ("x", None),
            ("data", Some(pixels(&self.data))),
            ("noise", self.noise.as_ref().map(pixels)),
        ]);
        let (rows, columns) = self.data.dim();
        self.provenance.report(format!("Image of {rows} rows by {columns} columns"), table)
    }
}

impl fmt::Display for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}
