//! Queries, lazy streams, tables and contact sheets over stored fits.

mod cell;
mod contact_sheet;
mod deletion;
mod evaluate;
mod fields;
mod gather;
mod handle;
mod json_field;
mod location;
mod manage;
mod overview;
mod plot;
mod predicate;
mod query;
mod rows;
mod sql;
mod sql_functions;
mod stream;
mod table;
mod table_output;
mod table_warnings;

pub use contact_sheet::Tile;
pub use deletion::Deletion;
pub use fields::{
    best_chi_squared, best_deviance, best_log_likelihood, component_type, converged, dataset_json,
    degrees_of_freedom, fit_p_value, identifier, info, is_complete, is_poor_fit, log_evidence,
    log_evidence_error, median, path_prefix, saved_json, search_name, search_type,
    structure_p_value, unique_tag,
};
pub use handle::Aggregator;
pub use stream::Stream;
pub use table::Table;
