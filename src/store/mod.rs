//! One record of a fit, kept in a folder or in SQLite.
//!
//! A fit is a small [`FitRecord`] and a set of named files. A running fit writes through a [`Store`],
//! and an aggregator reads through a [`Catalog`]. docs/formats.md describes what is on the disk.

mod address;
mod archive;
mod attachments;
mod backend;
mod catalog;
mod checkpoint;
mod csv;
mod database;
mod disk;
mod encoding;
mod entry;
mod first_release;
mod folder;
mod identifier;
mod import;
mod import_source;
mod index;
mod layout;
mod lock;
mod manage;
mod model_cache;
mod output;
mod parameter_names;
mod place;
mod pyautofit;
mod pyautofit_database;
mod record;
mod samples;
mod samples_csv;
mod stored_fit;
mod wait;
mod writer;

pub(crate) use address::{Address, digest, file_name, normalize_prefix};
pub(crate) use attachments::plain_json;
pub(crate) use backend::Store;
pub(crate) use catalog::Catalog;
pub(crate) use checkpoint::{Checkpoint, CheckpointSlot};
pub(crate) use database::{DatabaseError, OpenDatabase, json_to_sql};
pub(crate) use encoding::JsonFloat;
pub(crate) use entry::{EncodedFit, FitContents};
pub(crate) use identifier::identity_text;
pub use import::Added;
pub(crate) use import_source::ImportSource;
pub(crate) use layout::Files;
pub(crate) use lock::Lock;
pub(crate) use manage::{DeletionPlan, Label};
pub(crate) use model_cache::ModelCache;
pub use output::Output;
pub(crate) use place::FitLocation;
pub use record::StoredSearch;
pub(crate) use record::{FitRecord, Probe, ReadDepth, info_entries, plain_text};
pub(crate) use stored_fit::DEFAULT_FIGURES;
pub use stored_fit::StoredFit;
