//! The one pool of threads: for the calls of a fit, and for the fits of a workflow.
//!
//! Its threads start only when they are first needed, and end with the scope that it was made in.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{Builder, Scope};

/// That of a main thread, which a likelihood may have been written for.
const STACK_BYTES: usize = 8 << 20;

/// How many threads a fit may use unless it is told.
pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub(crate) struct ThreadPool<'scope, 'env, Task> {
    scope: &'scope Scope<'scope, 'env>,
    workers: Vec<Sender<Task>>,
}

impl<'scope, 'env, Task: Clone + Send + 'scope> ThreadPool<'scope, 'env, Task> {
    pub fn new(scope: &'scope Scope<'scope, 'env>) -> Self {
        Self { scope, workers: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.workers.len()
    }

    /// Starts threads until there are so many. Each runs `work` on the tasks that it is sent.
    /// Those that started before an error stay in the pool.
    pub fn grow_to(
        &mut self,
        count: usize,
        work: impl FnOnce(Receiver<Task>) + Copy + Send + 'scope,
    ) -> io::Result<()> {
        while self.workers.len() < count {
            let (sender, tasks) = channel();
            let thread = Builder::new().name("autofit".into()).stack_size(STACK_BYTES);
            thread.spawn_scoped(self.scope, move || work(tasks))?;
            self.workers.push(sender);
        }
        Ok(())
    }

    /// Sends one task to so many of the threads, which divide its items through a [`WorkCounter`].
    pub fn send(&self, count: usize, task: Task) {
        for worker in self.workers.iter().take(count) {
            // If a thread has gone, the others do its share.
            let _ = worker.send(task.clone());
        }
    }
}

/// Deals out the items `0..count` to whichever threads ask, a chunk at a time.
pub(crate) struct WorkCounter {
    next: AtomicUsize,
    count: usize,
    chunk: usize,
}

impl WorkCounter {
    pub fn new(count: usize, chunk: usize) -> Self {
        Self { next: AtomicUsize::new(0), count, chunk }
    }

    pub fn claim(&self) -> Option<Range<usize>> {
        let start = self.next.fetch_add(self.chunk, Ordering::Relaxed);
        (start < self.count).then(|| start..self.count.min(start + self.chunk))
    }

    /// Claims all that is left, and returns how many items that is.
    pub fn cancel(&self) -> usize {
        self.count.saturating_sub(self.next.fetch_add(self.count, Ordering::Relaxed))
    }
}
