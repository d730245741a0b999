//! Where a named fit is stored, and its identifier.

use std::path::Path;

use crate::error::{Error, Result};
use crate::fit::{FitOptions, Job};
use crate::store::{Address, Store, StoredSearch, digest, identity_text, normalize_prefix};

const DEFAULT_OUTPUT_DIR: &str = "output";

pub(super) struct FitIdentity {
    pub store: Store,
    pub address: Address,
    pub search: StoredSearch,
    /// The text whose hash is the identifier.
    pub text: String,
}

impl FitIdentity {
    /// None for a fit with no name, which is not stored.
    pub fn of(job: &Job) -> Result<Option<Self>> {
        let Some((store, names)) = place(&job.search.options)? else { return Ok(None) };
        let search = job.search.stored();
        let text = identity_text(&search, &names.unique_tag, &job.model);
        let address = Address { identifier: digest(text.as_bytes()), ..names };
        Ok(Some(Self { store, address, search, text }))
    }
}

/// The store, and the address without its identifier. None for a fit with no name.
pub(super) fn place(options: &FitOptions) -> Result<Option<(Store, Address)>> {
    let store = match (&options.database, &options.output_dir, options.name.as_deref()) {
        (None, None, None) => return Ok(None),
        (_, _, None | Some("")) => {
            return Err(Error::setting(
                "a fit is stored under its name, and this one has none. Add .name(\"...\") to the search",
            ));
        }
        (Some(_), Some(_), _) => {
            return Err(Error::setting(
                "a fit is stored in a database or under an output_dir, and this one has both. \
                     Leave one out: Aggregator::add_directory copies folders into a database",
            ));
        }
        (Some(path), None, _) => Store::database(path)?,
        (None, root, _) => Store::folder(root.as_deref().unwrap_or(Path::new(DEFAULT_OUTPUT_DIR)))?,
    };
    let names = Address {
        path_prefix: normalize_prefix(options.path_prefix.as_deref().unwrap_or_default()),
        unique_tag: options.unique_tag.clone().unwrap_or_default(),
        name: options.name.clone().unwrap_or_default(),
        identifier: String::new(),
    };
    Ok(Some((store, names)))
}
