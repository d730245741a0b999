//! Iterators that read fits a page at a time.

use std::collections::VecDeque;
use std::fmt;

use ndarray::{Array2, ArrayD};
use serde_json::Value;

use super::Aggregator;
use crate::error::Result;
use crate::model::Model;
use crate::samples::{Samples, SamplesSummary};
use crate::store::{Catalog, ModelCache, ReadDepth, StoredFit, StoredSearch};

/// How many fits get the error of a page that cannot be read, before the store is tried again.
const FAILED_PAGE: usize = 512;

/// An iterator that gives one item for each fit of an [`Aggregator`], and reads it only when it is
/// reached. [`Aggregator`] has an example.
///
/// It borrows nothing, so it can be half used in one notebook cell and finished in another. Which
/// fits it covers is settled when it is made. A fit that cannot give its item gives an `Err` that
/// names it, and the rest still come.
pub struct Stream<T> {
    items: Box<dyn Iterator<Item = Result<T>> + Send + Sync>,
}

/// Reads the items of the first few ids: at least one.
type ReadPage<T> = Box<dyn FnMut(&[i64]) -> Result<Vec<Result<T>>> + Send + Sync>;

pub(super) struct Pager<T> {
    read: ReadPage<T>,
    /// Only the ids of the unread fits are held: eight bytes each.
    ids: std::vec::IntoIter<i64>,
    page: VecDeque<Result<T>>,
}

impl Pager<StoredFit> {
    pub fn new(catalog: &Catalog, ids: Vec<i64>, depth: ReadDepth) -> Self {
        Self::over(Ok(ids), read_fits(catalog, depth))
    }
}

fn read_fits(catalog: &Catalog, depth: ReadDepth) -> ReadPage<StoredFit> {
    let (catalog, mut models) = (catalog.clone(), ModelCache::default());
    Box::new(move |ids| catalog.page(ids, depth, &mut models))
}

impl<T> Pager<T> {
    /// A query that fails gives its error as the only item.
    fn over(ids: Result<Vec<i64>>, read: ReadPage<T>) -> Self {
        let (ids, failure) = ids.map_or_else(|error| (vec![], Some(error)), |ids| (ids, None));
        Self { read, ids: ids.into_iter(), page: failure.map(Err).into_iter().collect() }
    }
}

impl<T> Iterator for Pager<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Self::Item> {
        let ids = self.ids.as_slice();
        if self.page.is_empty() && !ids.is_empty() {
            self.page = match (self.read)(ids) {
                Ok(page) => page.into(),
                Err(error) => ids.iter().take(FAILED_PAGE).map(|_| Err(error.clone())).collect(),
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

/// Unlike `Iterator::map`, it loads nothing for the fits that are skipped.
struct Loader<T> {
    fits: Pager<StoredFit>,
    load: Box<dyn Fn(StoredFit) -> Result<T> + Send + Sync>,
}

impl<T> Iterator for Loader<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Self::Item> {
        self.nth(0)
    }

    fn nth(&mut self, skipped: usize) -> Option<Self::Item> {
        Some(self.fits.nth(skipped)?.and_then(&self.load))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.fits.size_hint()
    }
}

impl Stream<StoredFit> {
    pub(super) fn of_fits(catalog: &Catalog, ids: Vec<i64>) -> Self {
        Self { items: Box::new(Pager::new(catalog, ids, ReadDepth::Whole)) }
    }
}

impl<T> Iterator for Stream<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Self::Item> {
        self.items.next()
    }

    fn nth(&mut self, skipped: usize) -> Option<Self::Item> {
        self.items.nth(skipped)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.items.size_hint()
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
        let catalog = self.catalog.clone();
        let read = Box::new(move |ids: &[i64]| catalog.summaries(ids));
        Stream { items: Box::new(Pager::over(self.ids(), read)) }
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

    fn stream<T: 'static>(
        &self,
        depth: ReadDepth,
        load: impl Fn(StoredFit) -> Result<T> + Send + Sync + 'static,
    ) -> Stream<T> {
        let fits = Pager::over(self.ids(), read_fits(&self.catalog, depth));
        Stream { items: Box::new(Loader { fits, load: Box::new(load) }) }
    }
}
