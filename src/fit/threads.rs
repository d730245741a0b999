//! Spreads a batch of likelihood calls over threads that end with the fit.
//!
//! Waking a thread costs more than a cheap batch does, so none is started until a batch is slow.

use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::Scope;
use std::time::Instant;

use super::analysis::DynAnalysis;
use super::evaluate::{Evaluator, Order, SerialEvaluator};
use super::pool::{ThreadPool, WorkCounter, cores};
use crate::error::{Error, Result};
use crate::interrupt;
use crate::model::Plan;

/// The least work, in seconds, that justifies waking one thread.
const MIN_SECONDS_PER_THREAD: f64 = 100e-6;
/// The work, in seconds, that a thread claims at a time.
const SECONDS_PER_CHUNK: f64 = 20e-6;

type ChunkResult = (Range<usize>, Result<Vec<f64>>);

pub(super) struct ThreadedEvaluator<'scope, 'env> {
    plan: &'env Plan,
    target: &'env dyn DynAnalysis,
    serial: SerialEvaluator<'env>,
    /// `None` until the number of cores is first needed, since querying it is slow.
    max_threads: Option<usize>,
    workers: ThreadPool<'scope, 'env, Arc<SharedBatch>>,
    /// Seconds per call in each of the last three batches. Their minimum is used, to ignore
    /// outliers.
    costs: [f64; 3],
}

struct SharedBatch {
    order: Order,
    points: Vec<f64>,
    dim: usize,
    takes_batches: bool,
    counter: WorkCounter,
    done: Sender<ChunkResult>,
}

impl SharedBatch {
    /// Evaluates chunks until none is left. Returns when it began, and the number of points evaluated.
    fn work(&self, serial: &mut SerialEvaluator) -> (Instant, usize) {
        if self.takes_batches {
            serial.worker.expect_batches();
        }
        let (began, mut evaluated) = (Instant::now(), 0);
        while let Some(range) = self.counter.claim() {
            let mut values = vec![0.0; range.len() * self.order.width(self.dim)];
            let points = &self.points[range.start * self.dim..range.end * self.dim];
            evaluated += range.len();
            let outcome = interrupt::check_batch(began)
                .and_then(|()| serial.evaluate(self.order, points, &mut values))
                .map(|()| values);
            let mut end = range.end;
            if outcome.is_err() {
                // Cancel the unclaimed points and report them with this error, so that the batch
                // ends at once.
                end += self.counter.cancel();
            }
            // Sending fails only if the fit has already ended.
            let _ = self.done.send((range.start..end, outcome));
        }
        (began, evaluated)
    }
}

impl<'scope, 'env> ThreadedEvaluator<'scope, 'env> {
    pub fn new(
        scope: &'scope Scope<'scope, 'env>,
        plan: &'env Plan,
        target: &'env dyn DynAnalysis,
        max_threads: Option<usize>,
    ) -> Result<Self> {
        let serial = SerialEvaluator::new(plan, target)?;
        Ok(Self {
            plan,
            target,
            serial,
            max_threads,
            workers: ThreadPool::new(scope),
            costs: [0.0; 3],
        })
    }

    /// Starts workers until there are `wanted`, or as many as are allowed, and returns their
    /// number.
    fn start_workers(&mut self, wanted: usize) -> usize {
        let wanted = wanted.min(*self.max_threads.get_or_insert_with(cores) - 1);
        let (plan, target) = (self.plan, self.target);
        if self.workers.grow_to(wanted, move |batches| run_worker(plan, target, batches)).is_err() {
            self.max_threads = Some(self.workers.len() + 1);
        }
        wanted.min(self.workers.len())
    }

    /// The seconds that a call takes, or 0 until that is known.
    fn cost(&self) -> f64 {
        self.costs.into_iter().fold(f64::INFINITY, f64::min)
    }

    #[cfg(feature = "mpi")]
    pub fn takes_batches(&self, order: Order) -> bool {
        self.serial.takes_batches(order)
    }

    fn record_cost(&mut self, began: Instant, calls: usize) {
        if calls > 0 {
            let cost = began.elapsed().as_secs_f64() / calls as f64;
            self.costs = [self.costs[1], self.costs[2], cost.max(1e-12)];
            // An analysis that takes batches is spared further calls of one point.
            if self.costs[0] == 0.0 && self.serial.worker.takes_batches() {
                self.costs = [self.costs[2]; 3];
            }
        }
    }

    fn evaluate_in_parallel(
        &mut self,
        workers: usize,
        order: Order,
        points: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let (done, chunks) = channel();
        let (dim, width) = (self.plan.dim(), order.width(self.plan.dim()));
        let count = out.len() / width;
        let takes_batches = self.serial.takes_batches(order);
        let chunk = match takes_batches {
            true => count.div_ceil(workers + 1),
            false => ((SECONDS_PER_CHUNK / self.cost()) as usize).max(1),
        };
        let counter = WorkCounter::new(count, chunk);
        let points = points.to_vec();
        let batch = Arc::new(SharedBatch { order, points, dim, takes_batches, counter, done });
        self.workers.send(workers, Arc::clone(&batch));
        let (began, evaluated) = batch.work(&mut self.serial);
        self.record_cost(began, evaluated);
        drop(batch);

        let (mut received, mut failures) = (0, Vec::new());
        while received < count {
            let stopped = |_| Error::likelihood("a thread of the fit stopped unexpectedly");
            let (range, outcome) = chunks.recv().map_err(stopped)?;
            received += range.len();
            match outcome {
                Ok(values) => out[range.start * width..range.end * width].copy_from_slice(&values),
                Err(error) => failures.push((range.start, error)),
            }
        }
        // Report the error of the earliest point, as a single thread would.
        failures.into_iter().min_by_key(|(start, _)| *start).map_or(Ok(()), |(_, error)| Err(error))
    }
}

fn run_worker(plan: &Plan, target: &dyn DynAnalysis, batches: Receiver<Arc<SharedBatch>>) {
    if let Ok(mut serial) = SerialEvaluator::new(plan, target) {
        for batch in batches {
            batch.work(&mut serial);
        }
    }
}

impl Evaluator for ThreadedEvaluator<'_, '_> {
    fn evaluate(&mut self, order: Order, points: &[f64], out: &mut [f64]) -> Result<()> {
        if self.max_threads == Some(1) {
            return self.serial.evaluate(order, points, out);
        }
        let count = points.len() / self.plan.dim();
        let seconds = self.cost() * count as f64;
        let useful_threads = ((seconds / MIN_SECONDS_PER_THREAD) as usize).min(count);
        let workers = if useful_threads > 1 { self.start_workers(useful_threads - 1) } else { 0 };
        if workers > 0 {
            return self.evaluate_in_parallel(workers, order, points, out);
        }
        let began = Instant::now();
        // Until the cost is known, time single calls, so that a slow first batch is still run in
        // parallel.
        if self.costs[0] == 0.0 && count > 1 {
            let (first, rest) = points.split_at(self.plan.dim());
            let (first_out, rest_out) = out.split_at_mut(order.width(self.plan.dim()));
            self.evaluate(order, first, first_out)?;
            interrupt::check_batch(began)?;
            return self.evaluate(order, rest, rest_out);
        }
        self.serial.evaluate(order, points, out)?;
        self.record_cost(began, count);
        Ok(())
    }
}
