//! Iterators that read fits a page at a time.

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;

use ndarray::{Array2, ArrayD};
use serde_json::Value;

use super::Aggregator;
use crate::error::Result;
use crate::model::Model;
use crate::samples::{Samples, SamplesSummary};
use crate::store::{Catalog, ModelCache, ReadDepth, StoredFit, StoredSearch};

const PAGE_SIZE: usize = 512;

type Load<T> = Arc<dyn Fn(StoredFit) -> Result<T> + Send + Sync>;

/// One item for each fit of an [`Aggregator`], read only when it is reached.
///
/// It borrows nothing, so it can be half used in one notebook cell and finished in another. Which
/// fits it covers is settled when it is made. A fit that cannot give its item gives an `Err` that
/// names it, and the rest still come.
pub struct Stream<T> {
    pager: Pager,
    load: Load<T>,
}

pub(super) struct Pager {
    catalog: Catalog,
    depth: ReadDepth,
    models: ModelCache,
    /// Only the ids of the unread fits are held: eight bytes each.
    ids: std::vec::IntoIter<i64>,
    page: VecDeque<Result<StoredFit>>,
}

impl Pager {
    pub fn new(catalog: &Catalog, ids: Vec<i64>, depth: ReadDepth) -> Self {
        let (catalog, ids) = (catalog.clone(), ids.into_iter());
        Self { catalog, depth, models: ModelCache::default(), ids, page: VecDeque::new() }
    }

    /// A query that fails gives its error as the only item.
    fn over(aggregator: &Aggregator, depth: ReadDepth) -> Self {
        let (ids, failure) =
            aggregator.ids().map_or_else(|error| (vec![], Some(error)), |ids| (ids, None));
        Self {
            page: failure.map(Err).into_iter().collect(),
            ..Self::new(&aggregator.catalog, ids, depth)
        }
    }
}

impl Iterator for Pager {
    type Item = Result<StoredFit>;

    fn next(&mut self) -> Option<Self::Item> {
        let ids = self.ids.as_slice();
        if self.page.is_empty() && !ids.is_empty() {
            let ids = &ids[..ids.len().min(PAGE_SIZE)];
            self.page = match self.catalog.page(ids, self.depth, &mut self.models) {
                Ok(page) => page.into(),
                Err(error) => ids.iter().map(|_| Err(error.clone())).collect(),
            };
            self.ids.nth(self.page.len() - 1);
        }
        self.page.pop_front()
    }

    fn nth(&mut self, skipped: usize) -> Option<Self::Item> {
        let in_page = skipped.min(self.page.len());
        self.page.drain(..in_page);
        self.ids.by_ref().take(skipped - in_page).for_each(drop);
        self.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.page.len() + self.ids.len();
        (left, Some(left))
    }
}

impl<T> Iterator for Stream<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Self::Item> {
        self.nth(0)
    }

    fn nth(&mut self, skipped: usize) -> Option<Self::Item> {
        Some(self.pager.nth(skipped)?.and_then(|fit| (self.load)(fit)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.pager.size_hint()
    }
}

impl<T> ExactSizeIterator for Stream<T> {}

impl<T> fmt::Debug for Stream<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Stream({} to come)", self.len())
    }
}

impl Aggregator {
    /// Each fit, with its names and all that was stored with it.
    pub fn fits(&self) -> Stream<StoredFit> {
        self.stream(ReadDepth::Whole, Ok)
    }

    /// The samples of each fit.
    pub fn samples(&self) -> Stream<Samples> {
        self.stream(ReadDepth::Summary, |fit| fit.samples())
    }

    /// The summary of each fit. This reads no sample.
    pub fn summaries(&self) -> Stream<SamplesSummary> {
        self.stream(ReadDepth::Summary, |fit| fit.summary())
    }

    /// The model of each fit.
    pub fn models(&self) -> Stream<Model> {
        self.stream(ReadDepth::Summary, |fit| Ok(fit.model()))
    }

    /// The type and settings of each fit's search.
    pub fn searches(&self) -> Stream<StoredSearch> {
        self.stream(ReadDepth::Whole, |fit| Ok(fit.search()))
    }

    /// The info of each fit.
    pub fn infos(&self) -> Stream<Value> {
        self.stream(ReadDepth::Whole, |fit| Ok(fit.info()))
    }

    /// The covariance of each fit's free parameters.
    pub fn covariances(&self) -> Stream<Array2<f64>> {
        self.stream(ReadDepth::Summary, |fit| fit.covariance())
    }

    /// The value that each fit's analysis saved under this name.
    pub fn values(&self, name: &str) -> Stream<Value> {
        let name = name.to_owned();
        self.stream(ReadDepth::Whole, move |fit| fit.value(&name))
    }

    /// The array that each fit's analysis saved under this name.
    pub fn arrays(&self, name: &str) -> Stream<ArrayD<f64>> {
        let name = name.to_owned();
        self.stream(ReadDepth::Whole, move |fit| fit.array(&name))
    }

    fn stream<T>(
        &self,
        depth: ReadDepth,
        load: impl Fn(StoredFit) -> Result<T> + Send + Sync + 'static,
    ) -> Stream<T> {
        Stream { pager: Pager::over(self, depth), load: Arc::new(load) }
    }
}
