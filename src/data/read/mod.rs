//! Reading data tables in the formats and dialects that scientists use.
//!
//! Every format becomes a `RawTable` of cells with their locations in the file. Its columns are
//! then assigned to x, y and the noise, and only those are converted to numbers. Any ambiguity is
//! an error that names the option to resolve it.

mod assemble;
mod columns;
mod data_file;
mod decimal;
mod decode;
mod delimited;
mod finder;
mod fits_image;
mod formats;
mod header;
mod heading;
mod json;
mod lines;
mod noise_column;
mod npy;
mod number;
mod options;
mod row_format;
mod separator;
mod size_limit;
mod table;
mod xlsx;

pub use data_file::DataFile;
pub use options::ColumnChoice;

// The files of a dataset folder.
pub(super) const DATA_FILE: &str = "data.json";
pub(super) const NOISE_FILE: &str = "noise_map.json";
pub(super) const X_FILE: &str = "x.json";
