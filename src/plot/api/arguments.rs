//! Converts and checks the arguments of the public methods.

use std::borrow::Borrow;

use crate::error::{Error, Result};

pub(super) fn numbers(values: impl IntoIterator<Item = impl Borrow<f64>>) -> Vec<f64> {
    values.into_iter().map(|value| *value.borrow()).collect()
}

pub(super) fn require(holds: bool, complaint: String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::plot(complaint)) }
}
