//! Queries, lazy streams, tables and contact sheets over stored fits.

mod cell;
mod contact_sheet;
mod fields;
mod gather;
mod handle;
mod location;
mod overview;
mod plot;
mod predicate;
mod query;
mod rows;
mod sql;
mod stream;
mod table;
mod table_output;
mod table_warnings;

pub use contact_sheet::Tile;
pub use fields::{
    best_chi_squared, best_deviance, best_log_likelihood, component_type, converged,
    degrees_of_freedom, fit_p_value, identifier, info, is_complete, is_poor_fit, log_evidence,
    log_evidence_error, median, path_prefix, search_name, search_type, structure_p_value,
    unique_tag,
};
pub use handle::Aggregator;
pub use stream::Stream;
pub use table::Table;
