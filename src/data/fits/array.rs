//! The array of an image extension, read and written (sections 3.3.2 and 7.1).

use ndarray::ArrayViewD;

use super::hdu::{Hdu, HduKind};
use super::number::{NumberType, Scaling, check_decoded_size, product};
use super::tiles;
use crate::error::{Error, Result};

impl Hdu<'_> {
    /// The physical values in the order of the file, with NaN for those that are undefined.
    pub fn pixels(&self) -> Result<Vec<f64>> {
        if !self.is_image() || self.is_empty() {
            return Err(Error::data(format!("it is {}, not an array", self.description())));
        }
        check_decoded_size(product(&self.axes), size_of::<f64>())?;
        if self.kind == HduKind::TiledImage {
            return tiles::pixels(self);
        }
        let kind = NumberType::of_header(&self.header, "BITPIX")?;
        let scaling = Scaling::of_image(&self.header, kind)?;
        let stored = self.data.chunks_exact(kind.size());
        Ok(stored.map(|bytes| scaling.physical(kind.read(bytes))).collect())
    }

    /// An array of 64-bit floats, whose last axis is NAXIS1.
    pub fn of_array(array: ArrayViewD<f64>, is_primary: bool) -> Result<Hdu<'static>> {
        if array.ndim() == 0 || array.is_empty() {
            let shape = array.shape();
            return Err(Error::data(format!("an array of shape {shape:?} has no pixels to write")));
        }
        let axes: Vec<usize> = array.shape().iter().rev().copied().collect();
        let header = Hdu::first_keywords((!is_primary).then_some("IMAGE"), -64, &axes)?;
        let data: Vec<u8> = array.iter().flat_map(|value| value.to_be_bytes()).collect();
        Ok(Hdu { header, data: data.into(), kind: HduKind::Image, axes })
    }
}
