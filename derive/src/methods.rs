//! What the derives for structs and for enums share.

use proc_macro2::TokenStream;
use syn::{Error, Result};

/// The bodies of the trait's methods, and any other items to emit.
pub struct Methods {
    pub schema: TokenStream,
    pub build: TokenStream,
    pub fill: TokenStream,
    pub visit: TokenStream,
    pub other_items: TokenStream,
}

/// Collects the values, or combines the errors so that one compilation reports every faulty field.
pub fn collect_all<V>(results: impl Iterator<Item = Result<V>>) -> Result<Vec<V>> {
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
