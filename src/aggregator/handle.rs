//! The aggregator: opening a store, and choosing fits in it.

use std::ops::{Bound, RangeBounds};
use std::path::Path;

use super::fields::is_complete;
use super::query::FitQuery;
use crate::error::Result;
use crate::model::{Condition, Expr};
use crate::store::{Added, Catalog, ImportSource};
use crate::text::Topic;

/// Finds stored fits in a database or a tree of folders, so that you can query, tabulate and load
/// them.
///
/// It holds no fit and no connection, so it is cheap to clone and can be kept between notebook
/// cells. Fits come in order of path prefix, tag, name and identifier, unless
/// [`order_by`](Self::order_by) says otherwise. Filtering, ordering and slicing act in the order in
/// which they are called, as they would on a `Vec`.
///
/// ```
/// use autofit::prelude::*;
/// # let scratch = tempfile::tempdir().unwrap();
/// # let file = scratch.path().join("fits.sqlite");
///
/// #[derive(Component, Clone)]
/// struct Level {
///     #[prior(uniform(0.0, 10.0))]
///     height: f64,
/// }
///
/// for (tag, measured) in [("low", 2.0), ("high", 8.0)] {
///     let search = DynestyStatic::new().nlive(50).seed(1).name("level").unique_tag(tag);
///     let likelihood = |level: &Level| -50.0 * (level.height - measured).powi(2);
///     search.database(&file).fit(&Model::<Level>::new(), &likelihood)?;
/// }
///
/// let low = Aggregator::from_database(&file)?.query(param("height").lt(5.0));
/// assert_eq!(low.len()?, 1);
/// for summary in low.summaries() {
///     assert!((summary?.median_pdf().get("height")? - 2.0).abs() < 0.1);
/// }
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
pub struct Aggregator {
    pub(super) catalog: Catalog,
    pub(super) query: FitQuery,
}

impl Aggregator {
    /// The fits in a database, which must exist. Fits stored there later show up too.
    ///
    /// A database of PyAutoFit's is read as it is now, and is never changed.
    pub fn from_database(path: impl AsRef<Path>) -> Result<Self> {
        Catalog::open_database(path.as_ref()).map(Self::of)
    }

    /// Like [`from_database`](Self::from_database), but makes an empty database if there is none.
    pub fn create_database(path: impl AsRef<Path>) -> Result<Self> {
        Catalog::create_database(path.as_ref()).map(Self::of)
    }

    /// The fits that are now under a folder or in a zip, PyAutoFit's included. It writes nothing.
    ///
    /// If there are none, it prints the reason, and shows it when it is displayed.
    pub fn from_directory(path: impl AsRef<Path>) -> Result<Self> {
        Catalog::index_directory(path.as_ref()).map(Self::of)
    }

    fn of(catalog: Catalog) -> Self {
        warn_if_empty(catalog.why_empty().as_deref());
        Self { catalog, query: FitQuery::default() }
    }

    /// Adds the fits under a folder that are not there yet.
    ///
    /// A database gets a whole copy of each. An aggregator of folders only takes note of them.
    pub fn add_directory(&self, path: impl AsRef<Path>) -> Result<Added> {
        self.add(&ImportSource::Directory(path.as_ref()))
    }

    /// Adds the fits of another database, ours or PyAutoFit's, that are not there yet, and leaves
    /// that one as it is.
    pub fn add_database(&self, path: impl AsRef<Path>) -> Result<Added> {
        self.add(&ImportSource::Database(path.as_ref()))
    }

    fn add(&self, source: &ImportSource) -> Result<Added> {
        let added = self.catalog.add(source)?;
        // Warn here, since the caller may never look at the result.
        if let skipped @ [first, ..] = &added.skipped()[..] {
            let count = skipped.len();
            let message = format!("{count} of the fits could not be added. The first: {first}");
            Topic::SkippedFits.warning(message).print();
        }
        warn_if_empty(added.why_empty.as_deref());
        Ok(added)
    }

    /// The fits for which the condition holds.
    ///
    /// A comparison with a value that a fit lacks is false, and so its negation is true. A path or
    /// an info key that no fit in the store has is an error, which comes when the fits are read.
    #[must_use]
    pub fn query(&self, condition: Condition) -> Self {
        self.with(|query| query.filter(condition))
    }

    /// The fits whose search ran to its own end.
    #[must_use]
    pub fn completed_only(&self) -> Self {
        self.query(is_complete())
    }

    /// The same fits from the least key to the greatest. Ties keep their order, and fits that lack
    /// the key come last.
    #[must_use]
    pub fn order_by(&self, key: Expr) -> Self {
        self.with(|query| query.order(key, false))
    }

    /// Like [`order_by`](Self::order_by), from the greatest key to the least.
    #[must_use]
    pub fn order_by_descending(&self, key: Expr) -> Self {
        self.with(|query| query.order(key, true))
    }

    /// The fits at these positions, as far as there are any: `agg.slice(..10)`.
    #[must_use]
    pub fn slice(&self, range: impl RangeBounds<usize>) -> Self {
        let start = match range.start_bound() {
            Bound::Included(start) => *start,
            Bound::Excluded(start) => start.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let end = match range.end_bound() {
            Bound::Included(end) => end.saturating_add(1),
            Bound::Excluded(end) => *end,
            Bound::Unbounded => usize::MAX,
        };
        self.with(|query| query.slice(start..end))
    }

    fn with(&self, change: impl FnOnce(&mut FitQuery)) -> Self {
        let mut changed = self.clone();
        change(&mut changed.query);
        changed
    }

    /// How many fits there are, which is how many items each stream gives.
    pub fn len(&self) -> Result<usize> {
        self.query.count(&self.catalog)
    }

    /// Whether there are no fits.
    pub fn is_empty(&self) -> Result<bool> {
        Ok(self.len()? == 0)
    }

    pub(super) fn ids(&self) -> Result<Vec<i64>> {
        self.query.ids(&self.catalog)
    }
}

fn warn_if_empty(reason: Option<&str>) {
    if let Some(reason) = reason {
        Topic::SkippedFits.warning(reason).print();
    }
}
