//! Converts and checks the arguments of the public methods.

use std::borrow::Borrow;

use crate::error::{Error, Result};

pub(super) fn numbers(values: impl IntoIterator<Item = impl Borrow<f64>>) -> Vec<f64> {
    values.into_iter().map(|value| *value.borrow()).collect()
}

pub(super) fn require(is_valid: bool, message: String) -> Result<()> {
    if is_valid { Ok(()) } else { Err(Error::plot(message)) }
}
