//! A table of named columns: what a file holds, before any column is given a role.

mod choices;
mod column;
mod data_table;
mod heading;
mod operations;
mod report;
mod stand_in;
mod texts;
mod time;

pub use choices::ColumnChoice;
pub(super) use choices::{Choices, ColumnRequest, choice_methods};
pub(super) use column::{Column, Intent, Limit, Place, Values};
pub use data_table::DataTable;
pub(super) use data_table::{HeaderState, Source};
pub(super) use heading::{AxisScore, ColumnHeading, EXACT, LIKELY, Side};
pub(super) use stand_in::is_usual_stand_in;
pub(super) use texts::{Texts, excerpt, listed, number_text, resembles_number};
pub(crate) use time::TimeAxis;
pub use time::TimeUnit;
pub(super) use time::{date_text, parse_iso_date};
