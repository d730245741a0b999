//! Queries, lazy streams, tables and contact sheets over stored fits.

mod candidates;
mod cell;
mod contact_sheet;
mod fields;
mod handle;
mod overview;
mod plot;
mod rows;
mod selection;
mod sql;
mod stream;
mod subject;
mod table;
mod table_output;
mod troubles;

pub use contact_sheet::Tile;
pub use fields::*;
pub use handle::Aggregator;
pub use stream::Stream;
pub use table::Table;
