//! What the derives for structs and for enums share.

use proc_macro2::TokenStream;
use syn::{Error, Result};

/// The bodies of the trait's methods, and any other items to emit.
pub struct Methods {
    pub schema: TokenStream,
    pub build: TokenStream,
    pub fill: TokenStream,
    pub other_items: TokenStream,
}

/// Every value, or every error, so that one compilation reports all the faulty fields.
pub fn all<V>(results: impl Iterator<Item = Result<V>>) -> Result<Vec<V>> {
    let (mut values, mut errors) = (Vec::new(), None::<Error>);
    for result in results {
        match (result, &mut errors) {
            (Ok(value), _) => values.push(value),
            (Err(error), Some(earlier)) => earlier.combine(error),
            (Err(error), None) => errors = Some(error),
        }
    }
    errors.map_or(Ok(values), Err)
}
