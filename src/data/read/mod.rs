//! Finding the table in a file, in the formats and dialects that scientists use.
//!
//! Every format becomes a `RawTable` of cells with their locations in the file. Each column is then
//! read as numbers, dates or text, which gives a `DataTable`. Any ambiguity is an error that names
//! the option to resolve it, or a guess that the table carries as a warning.

mod blocks;
mod contents;
mod data_file;
mod date_cell;
mod dates;
mod decimal;
mod decode;
mod delimited;
mod ecsv;
mod fits_image;
mod fits_table;
mod fixed_width;
mod folder;
mod formats;
mod header;
mod header_checks;
mod ipac;
mod json;
mod json_cells;
mod json_value;
mod layout_guesses;
mod lines;
mod missing;
mod mrt;
mod npy;
mod npz;
mod number;
mod options;
mod other_formats;
mod raw;
mod row_format;
mod separator;
mod size_limit;
mod time_axes;
mod typing;
mod xlsx;

pub use data_file::DataFile;

// The files of a dataset folder.
pub(super) const DATA_FILE: &str = "data.json";
pub(super) const NOISE_FILE: &str = "noise_map.json";
pub(super) const X_FILE: &str = "x.json";
