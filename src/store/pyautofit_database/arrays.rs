//! NumPy's arrays as PyAutoFit's database holds them: raw bytes, a type and a shape.

use itertools::Itertools;
use serde_json::{Value, json};

use crate::error::Result;
use crate::store::JsonFloat;
use crate::store::encoding::damaged;

/// As in NumPy.
const MAX_DIMENSIONS: usize = 64;

/// It has at least one number.
pub(super) struct NumericArray {
    pub shape: Vec<usize>,
    /// In row-major order.
    pub numbers: Vec<f64>,
}

type Decoder = fn(&[u8]) -> Option<Vec<f64>>;

/// `None` unless the type is one of real numbers.
pub(super) fn decoder(dtype: &str) -> Option<Decoder> {
    macro_rules! little_endian {
        ($number:ty) => {
            |bytes| {
                let (chunks, rest) = bytes.as_chunks();
                let numbers = chunks.iter().map(|chunk| <$number>::from_le_bytes(*chunk) as f64);
                rest.is_empty().then(|| numbers.collect())
            }
        };
    }
    Some(match dtype.strip_prefix("numpy.")? {
        "float64" => little_endian!(f64),
        "float32" => little_endian!(f32),
        "int64" => little_endian!(i64),
        "int32" => little_endian!(i32),
        "int16" => little_endian!(i16),
        "int8" => little_endian!(i8),
        "uint64" => little_endian!(u64),
        "uint32" => little_endian!(u32),
        "uint16" => little_endian!(u16),
        "uint8" | "bool" | "bool_" => little_endian!(u8),
        _ => return None,
    })
}

impl NumericArray {
    pub fn decode(bytes: &[u8], dtype: &str, shape: &str) -> Result<Self> {
        let decode = || {
            let numbers = decoder(dtype)?(bytes)?;
            let shape: Vec<usize> =
                shape.split_terminator(',').map(str::parse).try_collect().ok()?;
            let size = shape.iter().try_fold(1, |size: usize, length| size.checked_mul(*length))?;
            (size == numbers.len() && size > 0 && shape.len() <= MAX_DIMENSIONS)
                .then_some(Self { shape, numbers })
        };
        decode().ok_or_else(|| damaged("an array's bytes do not match its type and shape"))
    }

    /// Nested lists, as an analysis's arrays are stored here.
    pub fn to_json(&self) -> Value {
        fn nested(shape: &[usize], numbers: &[f64]) -> Value {
            let Some((length, inner)) = shape.split_first() else {
                return json!(JsonFloat(numbers[0]));
            };
            numbers.chunks(numbers.len() / length).map(|part| nested(inner, part)).collect()
        }
        nested(&self.shape, &self.numbers)
    }
}
