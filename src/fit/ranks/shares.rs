//! Divides a batch of calls among ranks that each come back for more.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Hands out the indices `0..count` in shrinking shares (guided self-scheduling). The first are
/// large, which saves messages, and the last are small, so that the ranks end together.
pub(super) struct Shares {
    next: AtomicUsize,
    count: usize,
    ranks: usize,
    least: usize,
}

impl Shares {
    /// A share is a multiple of `least`, unless an even division of the batch gives smaller ones.
    pub fn new(count: usize, ranks: usize, least: usize) -> Self {
        let least = least.min(count.div_ceil(ranks)).max(1);
        Self { next: AtomicUsize::new(0), count, ranks, least }
    }

    pub fn claim(&self) -> Option<Range<usize>> {
        let end = |start: usize| {
            // A third of an even division, so that a share of slow calls still ends in time.
            let size = (self.count - start) / (3 * self.ranks * self.least);
            self.count.min(start + size.max(1) * self.least)
        };
        let advance = |start| (start < self.count).then(|| end(start));
        self.next.fetch_update(Relaxed, Relaxed, advance).ok().map(|start| start..end(start))
    }

    pub fn is_empty(&self) -> bool {
        self.next.load(Relaxed) == self.count
    }

    pub fn cancel(&self) {
        self.next.store(self.count, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn shares_cover_a_batch_once(count in 0..2_000usize, ranks in 1..70usize, least in 0..50usize) {
            let all = |least| {
                let shares = Shares::new(count, ranks, least);
                Vec::from_iter(std::iter::from_fn(|| shares.claim()))
            };
            prop_assert!(all(least).into_iter().flatten().eq(0..count));
            prop_assert!(all(usize::MAX).len() <= ranks);
        }
    }
}
