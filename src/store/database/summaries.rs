//! Reads the summaries of many fits, and nothing else of them.
//!
//! Fits are asked for in the order of their names, which may be scattered over the file. So a page
//! is long, and is read in the order of its ids, by a few threads.

use std::thread;

use rusqlite::Statement;

use super::load::{ESTIMATES, SUMMARY_COLUMNS, estimate_count, summary};
use super::{Database, DatabaseError, OpenDatabase};
use crate::error::Result;
use crate::samples::SamplesSummary;
use crate::store::{ModelCache, ReadDepth};

/// A page is planned to hold this many estimates, and is given up for a shorter one at twice as
/// many. With three parameters, that is about 12 MB.
const PAGE_ESTIMATES: usize = 100_000;
/// What a summary takes beside its estimates, counted in estimates.
const SUMMARY_OVERHEAD: usize = 1;
/// A thread takes a tenth as long to start and connect as this many fits take to read.
const LEAST_FITS_PER_THREAD: usize = 1024;
const MAX_THREADS: usize = 4;

/// A fit's id and its place in the page.
type Request = (i64, usize);

impl Database {
    /// The summaries of the first few `ids`: at least one, if there is one.
    pub(in crate::store) fn summaries(&self, ids: &[i64]) -> Result<Vec<Result<SamplesSummary>>> {
        let mut length = ids.len().min(LEAST_FITS_PER_THREAD);
        if ids.len() > length {
            let first = self.read_share(&[(ids[0], 0)], usize::MAX)?.into_iter().flatten();
            let size = first.map(|summary| size(&summary)).sum::<usize>();
            length = (PAGE_ESTIMATES / size.max(1)).clamp(1, ids.len());
        }
        loop {
            if let Some(page) = self.read_page(&ids[..length])? {
                return Ok(page);
            }
            length = length.div_ceil(4);
        }
    }

    /// `None` if the page would be too large.
    fn read_page(&self, ids: &[i64]) -> Result<Option<Vec<Result<SamplesSummary>>>> {
        let mut requests: Vec<Request> = ids.iter().copied().zip(0..).collect();
        requests.sort_unstable();
        let threads = match ids.len() / LEAST_FITS_PER_THREAD {
            0 | 1 => 1,
            most => {
                thread::available_parallelism().map_or(1, usize::from).min(most.min(MAX_THREADS))
            }
        };
        let read = |share| self.read_share(share, 2 * PAGE_ESTIMATES / threads);
        let shares: Result<Vec<_>> = thread::scope(|scope| {
            let start = |(index, share)| {
                let thread = || thread::Builder::new().spawn_scoped(scope, move || read(share));
                // This thread reads the first share, and any for which no other could be started.
                (share, (index > 0).then(thread).and_then(Result::ok))
            };
            let shares = requests.chunks(ids.len().div_ceil(threads).max(1));
            let started: Vec<_> = shares.enumerate().map(start).collect();
            let finish = |(share, thread): (_, Option<thread::ScopedJoinHandle<_>>)| match thread {
                Some(thread) => {
                    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                }
                None => read(share),
            };
            started.into_iter().map(finish).collect()
        });
        let mut page: Vec<_> = ids.iter().map(|_| None).collect();
        let shares: Option<Vec<_>> = shares?.into_iter().collect();
        let Some(shares) = shares else { return Ok(None) };
        for ((_, place), summary) in requests.iter().zip(shares.into_iter().flatten()) {
            page[*place] = Some(summary);
        }
        Ok(page.into_iter().collect())
    }

    /// `None` if there is more to read once `most_estimates` are exceeded.
    fn read_share(
        &self,
        requests: &[Request],
        most_estimates: usize,
    ) -> Result<Option<Vec<Result<SamplesSummary>>>> {
        let reader = self.reader()?;
        reader.run(|connection| {
            let sql = format!("SELECT {SUMMARY_COLUMNS} FROM fits WHERE id = ?");
            let mut statements = [connection.prepare(&sql)?, connection.prepare(ESTIMATES)?];
            let (mut summaries, mut estimates) = (Vec::with_capacity(requests.len()), 0);
            let models = &mut ModelCache::default();
            for &(id, _) in requests {
                if estimates > most_estimates {
                    return Ok(None);
                }
                let summary = match reader.summary_alone(id, &mut statements, models) {
                    Ok(Some(summary)) => Ok(summary),
                    // The whole fit gives the error, with the fit's name.
                    _ => reader
                        .fit(self, id, ReadDepth::Summary, models)
                        .and_then(|fit| fit.summary()),
                };
                estimates += size(&summary);
                summaries.push(summary);
            }
            Ok(Some(summaries))
        })
    }
}

impl OpenDatabase {
    fn summary_alone(
        &self,
        id: i64,
        [fits, estimates]: &mut [Statement; 2],
        models: &mut ModelCache,
    ) -> Result<Option<SamplesSummary>, DatabaseError> {
        let mut rows = fits.query([id])?;
        let Some(row) = rows.next()? else { return Ok(None) };
        summary(id, &self.model(row, models)?, row, estimates)
    }
}

fn size(summary: &Result<SamplesSummary>) -> usize {
    SUMMARY_OVERHEAD + summary.as_ref().map_or(0, estimate_count)
}
