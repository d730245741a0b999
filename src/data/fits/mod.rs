//! FITS files, read and written by version 4.0 of the standard. Comments cite its sections.
//!
//! A file is a sequence of header and data units (HDUs). Users know all of them as extensions, with
//! the primary one as number 0, and messages call them that.

mod array;
mod card;
mod companions;
mod extension;
mod file;
mod hdu;
mod header;
mod image;
mod number;
mod rice;
mod roles;
mod spectrum;
mod table;
mod tiles;

pub use card::HeaderValue;
pub(super) use companions::NoiseChoice;
pub use extension::ExtensionChoice;
pub use file::FitsFile;
pub(super) use hdu::is_fits;
pub use header::FitsHeader;
pub(super) use image::{ImageOptions, read_image};
pub(crate) use table::{FitsColumn, FitsValues};
pub(super) use table::{FitsTable, read_table};
