//! The bytes of a checkpoint: each part's format number, and then its fields by position.
//!
//! Postcard keeps every float exactly, and compiles far faster than a format that names its fields.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

/// The state of a search as a checkpoint holds it.
/// [`Algorithm::restore`](crate::algorithm::Algorithm::restore) reads it, and can convert one that
/// an earlier version of the search saved.
#[derive(Clone, Copy, Debug)]
pub struct SavedState<'a> {
    format: u32,
    fields: &'a [u8],
}

/// Each part of a checkpoint has a format number of its own, so a change to one leaves the rest alone.
pub(crate) fn encode(format: u32, part: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_allocvec(&(format, part)).map_err(|cause| {
        Error::store(format!("cannot encode the search's state: {cause}")).with_source(cause)
    })
}

impl<'a> SavedState<'a> {
    /// Reads the format number that [`encode`] wrote, and refuses one beyond the newest.
    pub(crate) fn new(saved: &'a [u8], newest: u32) -> Result<Self> {
        let (format, fields) = postcard::take_from_bytes(saved).map_err(damaged)?;
        if format > newest {
            return Err(Error::store(format!(
                "the search's state has format {format}, and this program reads up to {newest}: \
                 upgrade autofit, or the crate that has the search"
            )));
        }
        Ok(Self { format, fields })
    }

    /// The [`State::FORMAT`](crate::algorithm::State::FORMAT) that it was saved with, which is no
    /// later than the current one.
    pub fn format(self) -> u32 {
        self.format
    }

    /// Reads it as a type that has the fields of that format, in their order.
    ///
    /// # Errors
    /// If the bytes are too few or too many for that type.
    pub fn decode<T: DeserializeOwned>(self) -> Result<T> {
        match self.decode_first()? {
            (part, []) => Ok(part),
            _ => Err(Error::store("the search's state is damaged: it goes on past its end")),
        }
    }

    /// Also returns the parts that follow it.
    pub(crate) fn decode_first<T: DeserializeOwned>(self) -> Result<(T, &'a [u8])> {
        postcard::take_from_bytes(self.fields).map_err(damaged)
    }

    pub(crate) fn decode_current<T: DeserializeOwned>(self, current: u32) -> Result<T> {
        if self.format == current {
            return self.decode();
        }
        Err(Error::store(format!(
            "the search's state has format {}, and its `Algorithm::restore` reads only {current}",
            self.format
        )))
    }
}

fn damaged(cause: postcard::Error) -> Error {
    Error::store(format!("the search's state is damaged: {cause}")).with_source(cause)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_format_is_refused_and_an_earlier_one_needs_converting() {
        let saved = encode(2, &0.1f64).unwrap();
        assert_eq!(SavedState::new(&saved, 2).unwrap().decode_current(2), Ok(0.1f64));
        assert!(SavedState::new(&saved, 1).unwrap_err().to_string().contains("upgrade"));
        let earlier = SavedState::new(&saved, 3).unwrap();
        assert_eq!((earlier.format(), earlier.decode()), (2, Ok(0.1f64)));
        assert!(earlier.decode_current::<f64>(3).unwrap_err().to_string().contains("restore"));
    }

    #[test]
    fn too_few_bytes_or_too_many_are_damage() {
        let saved = encode(1, &0.1f64).unwrap();
        for wrong in [&saved[..4], &saved.repeat(2)] {
            let error = SavedState::new(wrong, 1).unwrap().decode::<f64>().unwrap_err();
            assert!(error.to_string().contains("damaged"));
        }
    }
}
