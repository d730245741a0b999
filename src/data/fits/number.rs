//! Stored numbers, and the physical values that they stand for (section 5).

use super::header::FitsHeader;
use crate::error::{Error, Result};

/// The most memory that the values of one extension may take: an image of 8192 × 8192.
const MAX_DECODED_BYTES: usize = 512 << 20;

/// Refuses `count` values of `size` bytes each, if they would pass the limit.
pub(super) fn check_decoded_size(count: usize, size: usize) -> Result<()> {
    if count.saturating_mul(size) > MAX_DECODED_BYTES {
        return Err(Error::data(format!(
            "its values would take over {} MiB; save the part that you need as a file of its own",
            MAX_DECODED_BYTES >> 20
        )));
    }
    Ok(())
}

/// The number of values in an array, which saturates for a damaged header.
pub(super) fn product(axes: &[usize]) -> usize {
    axes.iter().fold(1, |product, axis| product.saturating_mul(*axis))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum NumberType {
    U8,
    I16,
    I32,
    I64,
    F32,
    F64,
}

#[derive(Clone, Copy)]
pub(super) enum Stored {
    Integer(i64),
    Real(f64),
}

impl NumberType {
    /// `keyword` is `BITPIX` or `ZBITPIX`.
    pub fn of_header(header: &FitsHeader, keyword: &str) -> Result<Self> {
        let bits = header.number(keyword)?;
        Self::of_bits(bits as i64).ok_or_else(|| {
            Error::data(format!("{keyword} is {bits}, but it must be 8, 16, 32, 64, -32 or -64"))
        })
    }

    pub fn of_bits(bits: i64) -> Option<Self> {
        Some(match bits {
            8 => Self::U8,
            16 => Self::I16,
            32 => Self::I32,
            64 => Self::I64,
            -32 => Self::F32,
            -64 => Self::F64,
            _ => return None,
        })
    }

    pub fn size(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::I16 => 2,
            Self::I32 | Self::F32 => 4,
            Self::I64 | Self::F64 => 8,
        }
    }

    pub fn is_real(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// The number at the start of `bytes`.
    pub fn read(self, bytes: &[u8]) -> Stored {
        let bits = big_endian(&bytes[..self.size()]);
        match self {
            Self::U8 | Self::I64 => Stored::Integer(bits as i64),
            Self::I16 => Stored::Integer((bits as i16).into()),
            Self::I32 => Stored::Integer((bits as i32).into()),
            Self::F32 => Stored::Real(f32::from_bits(bits as u32).into()),
            Self::F64 => Stored::Real(f64::from_bits(bits)),
        }
    }
}

pub(super) fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |bits, byte| bits << 8 | u64::from(*byte))
}

/// Physical value = zero + scale × stored value, unless the stored value is the null.
#[derive(Clone, Copy)]
pub(super) struct Scaling {
    scale: f64,
    zero: f64,
    pub null: Option<i128>,
}

impl Scaling {
    pub fn of_image(header: &FitsHeader, kind: NumberType) -> Result<Self> {
        Self::new(header, "BSCALE", "BZERO", (!kind.is_real()).then_some("BLANK"))
    }

    /// Only columns of binary integers have a numerical null.
    pub fn of_column(header: &FitsHeader, number: usize, has_null: bool) -> Result<Self> {
        let [scale, zero, null] = ["TSCAL", "TZERO", "TNULL"].map(|key| format!("{key}{number}"));
        let mut scaling = Self::new(header, &scale, &zero, has_null.then_some(&null))?;
        // For a masked unsigned column astropy gives TNULL after the offset, against the standard.
        // Its default of 999999, which wraps in 16 bits, gives it away.
        if let (Some(null @ (16_959 | 999_999)), Some(offset)) = (scaling.null, scaling.whole(0))
            && [1 << 15, 1 << 31, 1 << 63].contains(&offset)
        {
            scaling.null = Some(null - offset);
        }
        Ok(scaling)
    }

    fn new(header: &FitsHeader, scale: &str, zero: &str, null: Option<&str>) -> Result<Self> {
        let factor = header.optional_number(scale)?.unwrap_or(1.0);
        if factor == 0.0 {
            return Err(Error::data(format!(
                "{scale} is 0, which would make every value the same"
            )));
        }
        Ok(Self {
            scale: factor,
            zero: header.optional_number(zero)?.unwrap_or(0.0),
            null: null.map_or(Ok(None), |null| header.optional_integer(null))?,
        })
    }

    /// The offset of a complex column is real (section 7.3.2).
    pub fn of_imaginary_part(self) -> Self {
        Self { zero: 0.0, ..self }
    }

    /// The exact physical value, if the scaling is a whole offset. That is how unsigned integers
    /// are stored, and in floating point an offset of 2⁶³ would round small ones away.
    pub fn whole(&self, stored: i64) -> Option<i128> {
        let is_offset = self.scale == 1.0 && self.zero.fract() == 0.0 && self.zero.abs() < 1e30;
        is_offset.then(|| i128::from(stored) + self.zero as i128)
    }

    pub fn physical(&self, stored: Stored) -> f64 {
        match stored {
            Stored::Integer(stored) if self.null == Some(stored.into()) => f64::NAN,
            Stored::Integer(stored) if self.zero.abs() > 1e15 => {
                let scaled = self.zero + self.scale * stored as f64;
                self.whole(stored).map_or(scaled, |whole| whole as f64)
            }
            Stored::Integer(stored) => self.zero + self.scale * stored as f64,
            // Adding 0 would lose the sign of −0.
            Stored::Real(stored) if self.zero == 0.0 => self.scale * stored,
            Stored::Real(stored) => self.zero + self.scale * stored,
        }
    }
}
