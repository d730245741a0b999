//! Working memory for likelihoods, which must not allocate on every call.

use std::cell::RefCell;

thread_local! {
    // Only capacity is kept between calls, so a copy of this in every notebook cell is harmless.
    static SPARE: RefCell<Vec<Box<[f64]>>> = const { RefCell::new(Vec::new()) };
}

/// Calls `work` with a reused buffer of `length` zeros. Calls may nest.
#[inline]
pub(super) fn with_zeros<R>(length: usize, work: impl FnOnce(&mut [f64]) -> R) -> R {
    let mut buffer = SPARE.with_borrow_mut(Vec::pop).unwrap_or_default();
    if buffer.len() < length {
        buffer = vec![0.0; length].into();
    }
    let zeros = &mut buffer[..length];
    zeros.fill(0.0);
    let result = work(zeros);
    SPARE.with_borrow_mut(|spare| spare.push(buffer));
    result
}
