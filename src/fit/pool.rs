//! The thread pool, used for the likelihood calls of a fit and for the fits of a workflow.
//!
//! Threads start when they are first needed, and end with the scope that the pool was made in.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{Builder, Scope};

/// The usual stack size of a main thread, which a likelihood may rely on.
const STACK_BYTES: usize = 8 << 20;

/// The default number of threads.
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

    /// Starts threads until there are `count`. Each runs `work` on the tasks that it is sent.
    /// Threads that started before an error stay in the pool.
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

    /// Sends the same task to `count` threads, which divide its items through a [`WorkCounter`].
    pub fn send(&self, count: usize, task: Task) {
        for worker in self.workers.iter().take(count) {
            // If a thread has exited, the others do its share.
            let _ = worker.send(task.clone());
        }
    }
}

/// Hands out the indices `0..count` to threads on demand, a chunk at a time.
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
