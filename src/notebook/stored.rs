//! Stored fits and their tables, inline.

use super::{Page, output};
use crate::aggregator::{Aggregator, Table};
use crate::store::{Added, StoredFit, StoredSearch};

macro_rules! shown_as_report {
    ($($type:ty),*) => {$(
        impl $type {
            /// Shows it in a notebook.
            pub fn evcxr_display(&self) {
                output::show(&self.report());
            }
        }

        impl From<&$type> for Page {
            fn from(item: &$type) -> Self {
                Self::of_report(item.report())
            }
        }
    )*};
}

pub(super) use shown_as_report;

shown_as_report!(Added, Aggregator, StoredFit, StoredSearch, Table);
