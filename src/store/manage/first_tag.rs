//! The tag that a fit had when it was made.
//!
//! A workflow derives each fit's seed from its tag, and the seed is part of the identifier. So it
//! needs the first tag to recognise a fit that has been given another.

use std::fs;

use rusqlite::params;
use serde_json::json;

use crate::error::Result;
use crate::store::encoding::{from_value, parse_versioned, to_json};
use crate::store::layout::{FIRST_TAG, FORMAT};
use crate::store::{Address, FitLocation, Store};

pub(super) fn encode(tag: &str) -> Vec<u8> {
    to_json(&json!({ "format": FORMAT, "unique_tag": tag }))
}

fn decode(text: &[u8]) -> Result<String> {
    from_value(&parse_versioned(text)?["unique_tag"])
}

impl FitLocation {
    /// `None` if the fit has never been given another tag.
    pub(super) fn first_tag(&self) -> Result<Option<String>> {
        self.open()?.optional(FIRST_TAG, decode)
    }
}

impl Store {
    /// The places with this address's prefix, tag and name, whatever their identifiers, each with the
    /// first tag if its fit had another.
    pub fn namesakes(&self, address: &Address) -> Result<Vec<(FitLocation, Option<String>)>> {
        let mut found = Vec::new();
        match self {
            Self::Folder(root) => {
                let parent = Address { identifier: String::new(), ..address.clone() }.folder(root);
                for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
                    let place = FitLocation::Folder(entry.path());
                    found.push((place.clone(), place.first_tag()?));
                }
            }
            Self::Database(database) if !database.path().exists() => {}
            Self::Database(database) => {
                let reader = database.reader()?;
                let ids = reader.column(
                    "SELECT id FROM fits INDEXED BY fits_by_address
                     WHERE path_prefix = ? AND unique_tag = ? AND name = ?",
                    params![address.path_prefix, address.unique_tag, address.name],
                )?;
                for id in ids {
                    let (database, address) = (database.clone(), reader.address(id)?);
                    let place = FitLocation::Database { database, id, address };
                    let tag = reader.file(id, FIRST_TAG)?.map(|text| decode(&text)).transpose();
                    let tag = tag.map_err(|error| error.within(format!("{place}/{FIRST_TAG}")))?;
                    found.push((place, tag));
                }
            }
        }
        Ok(found)
    }
}
