//! Reading tables as scientists have them.
//!
//! Every format becomes a `Table` of cells that know their place in the file. Its columns are then
//! given their roles, and only those are converted to numbers. A step that could go two ways
//! stops, and names the option that settles it.

mod assemble;
mod columns;
mod data_file;
mod decimal;
mod decode;
mod finder;
mod header;
mod heading;
mod json;
mod layout;
mod lines;
mod noise_column;
mod npy;
mod number;
mod options;
mod separator;
mod shape;
mod size_limit;
mod source;
mod table;
mod xlsx;

pub use data_file::DataFile;
pub use options::ColumnChoice;

// The files of a dataset folder.
pub(super) const DATA_FILE: &str = "data.json";
pub(super) const NOISE_FILE: &str = "noise_map.json";
pub(super) const X_FILE: &str = "x.json";
