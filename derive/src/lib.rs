//! The `Component` derive of the `autofit` crate. Use it through that crate.
