//! What each type shows, as the last value of a cell or as an item of a [`Page`].

use super::kernel::emit;
use super::page::Page;
use crate::aggregator::{Aggregator, Deletion, Table};
use crate::data::{ChosenPriors, DataTable, Dataset, Formula, GoodnessOfFit, Groups, Image};
use crate::data::{FitsFile, FitsHeader};
use crate::fit::{
    Audit, FitReport, FitResult, Loo, Predictive, ProfileInterval, ProfileLikelihood,
};
use crate::model::{Instance, Model};
use crate::samples::{ConvergenceTable, Estimate, Latex, Samples, SamplesSummary};
use crate::store::{Added, StoredFit, StoredSearch};
use crate::workflow::{Batch, Comparison, EpResult, GridResult, Joint};
use crate::workflow::{FitSeries, Interpolated, Interpolation, SensitivityMap};

/// Implements `evcxr_display` and `Into<Page>` for each type, given a function that makes its page.
macro_rules! impl_display {
    ($($name:ident $(<$parameter:ident>)?),+ => $page:expr) => {$(
        impl$(<$parameter>)? $name$(<$parameter>)? {
            /// Shows it in a notebook. The kernel calls this on the last value of a cell.
            pub fn evcxr_display(&self) {
                Page::from(self).display_and_drop();
            }
        }

        impl$(<$parameter>)? From<&$name$(<$parameter>)?> for Page {
            fn from(item: &$name$(<$parameter>)?) -> Self {
                let page: fn(&$name$(<$parameter>)?) -> Self = $page;
                page(item)
            }
        }

        impl$(<$parameter>)? From<$name$(<$parameter>)?> for Page {
            fn from(item: $name$(<$parameter>)?) -> Self {
                Self::from(&item)
            }
        }
    )+};
}

impl_display!(
    Added, Aggregator, Audit, Batch<T>, Comparison, ConvergenceTable, EpResult, FitResult<T>, Formula,
    GoodnessOfFit, Instance, Joint, Model<T>, SamplesSummary<T>, StoredFit, StoredSearch, Table
    => |item| Page::from_report(item.report())
);
impl_display!(Dataset, GridResult<T>, Image => |item| Page::from_report(item.report()).with(item.plot()));
impl_display!(FitsFile, FitsHeader => |item| Page::from_report(item.report()));
impl_display!(Deletion => |deletion| Page::from_report(deletion.report()));
impl_display!(FitReport, Loo => |item| Page::from_report(item.report()));
impl_display!(Predictive, ProfileLikelihood => |item| Page::from_report(item.report()).with(item.plot()));
impl_display!(SensitivityMap => |map| Page::from_report(map.report()).with(map.plot()));
impl_display!(FitSeries<T>, Interpolated<T>, Interpolation<T> => |item| Page::from_report(item.report()));
impl_display!(ProfileInterval => |interval| Page::new().text(interval.to_string()));
impl_display!(ChosenPriors => |chosen| Page::from_report(chosen.report()));
impl_display!(DataTable, Groups => |item| Page::from_report(item.report()));
impl_display!(Samples<T> => |samples| Page::from_report(samples.full_report()));
impl_display!(Estimate => |estimate| Page::new().text(estimate.to_string()));

impl Latex {
    /// Shows the table in a notebook as plain text, ready to copy.
    pub fn evcxr_display(&self) {
        emit("text/plain", &self.to_string());
    }
}
