//! The bytes of a checkpoint: each part's format number, and then its fields by position.
//!
//! Postcard keeps every float exactly, and compiles far faster than a format that names its fields.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

/// A part of a checkpoint. Each counts its formats apart, so a change to one leaves the rest alone.
pub(crate) trait Saved: DeserializeOwned {
    /// Raised by any change to its saved fields, or to those of a type within it.
    const FORMAT: u32;

    /// Reads the fields, and returns what follows them. A type whose format has been raised
    /// overrides this to convert its earlier layouts; tests/formats fails until it does.
    fn read(_format: u32, fields: &[u8]) -> postcard::Result<(Self, &[u8])> {
        postcard::take_from_bytes(fields)
    }
}

pub(crate) fn encode<T: Saved + Serialize>(part: &T) -> Result<Vec<u8>> {
    postcard::to_allocvec(&(T::FORMAT, part))
        .map_err(|cause| Error::store(format!("cannot encode the search's state: {cause}")))
}

/// Reads a part that nothing follows.
pub(crate) fn decode<T: Saved>(saved: &[u8]) -> Result<T> {
    match decode_first(saved)? {
        (part, []) => Ok(part),
        _ => Err(damaged(&"it goes on past its end")),
    }
}

/// Reads one part, and returns what follows it.
pub(crate) fn decode_first<T: Saved>(saved: &[u8]) -> Result<(T, &[u8])> {
    let (format, fields) = split_format(saved, T::FORMAT)?;
    T::read(format, fields).map_err(|cause| damaged(&cause))
}

/// The format of the part that comes first, for a conversion that needs more than `read` is given.
pub(crate) fn format_of(saved: &[u8]) -> Result<u32> {
    Ok(split_format(saved, u32::MAX)?.0)
}

fn split_format(saved: &[u8], newest: u32) -> Result<(u32, &[u8])> {
    let (format, fields) = postcard::take_from_bytes(saved).map_err(|cause| damaged(&cause))?;
    if format > newest {
        return Err(Error::store(format!(
            "the search's state has format {format}, and this autofit reads up to {newest}: \
             upgrade autofit"
        )));
    }
    Ok((format, fields))
}

fn damaged(cause: &dyn std::fmt::Display) -> Error {
    Error::store(format!("the search's state is damaged: {cause}"))
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;

    use super::*;

    #[derive(Debug, Serialize, Deserialize)]
    struct First(f64);

    impl Saved for First {
        const FORMAT: u32 = 1;
    }

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Second(f64, u64);

    impl Saved for Second {
        const FORMAT: u32 = 2;

        fn read(format: u32, fields: &[u8]) -> postcard::Result<(Self, &[u8])> {
            match format {
                1 => First::read(1, fields).map(|(First(kept), rest)| (Self(kept, 0), rest)),
                _ => postcard::take_from_bytes(fields),
            }
        }
    }

    #[test]
    fn an_earlier_format_is_converted_and_a_later_one_refused() {
        let (earlier, later) = (encode(&First(0.1)).unwrap(), encode(&Second(0.1, 7)).unwrap());
        assert_eq!(decode::<Second>(&earlier), Ok(Second(0.1, 0)));
        assert_eq!(decode::<Second>(&later), Ok(Second(0.1, 7)));
        assert!(decode::<First>(&later).unwrap_err().to_string().contains("upgrade"));
    }

    #[test]
    fn too_few_bytes_or_too_many_are_damage() {
        let saved = encode(&First(0.1)).unwrap();
        for wrong in [&saved[..4], &saved.repeat(2)] {
            assert!(decode::<First>(wrong).unwrap_err().to_string().contains("damaged"));
        }
    }
}
