//! Spreads a batch of likelihood calls over threads that end with the fit.
//!
//! Waking a thread costs more than a cheap batch does, so none is started until a batch is slow.

use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::Scope;
use std::time::Instant;

use super::analysis::Target;
use super::evaluate::{Evaluator, Serial};
use super::pool::{ThreadPool, WorkCounter, cores};
use crate::error::{Error, Result};
use crate::model::Plan;

/// The work, in seconds, that makes it worth waking one thread.
const WORTH_A_THREAD: f64 = 100e-6;
/// The work, in seconds, that a thread claims at a time.
const PORTION: f64 = 20e-6;

type Portion = (Range<usize>, Result<Vec<f64>>);

pub(super) struct Threads<'scope, 'env> {
    plan: &'env Plan,
    target: &'env dyn Target,
    own: Serial<'env>,
    /// `None` until the machine has been asked, which is slow too.
    most_threads: Option<usize>,
    helpers: ThreadPool<'scope, 'env, Arc<Batch>>,
    /// Seconds a call, in each of the last three batches. The least ignores a hiccup.
    costs: [f64; 3],
}

struct Batch {
    points: Vec<f64>,
    dim: usize,
    counter: WorkCounter,
    done: Sender<Portion>,
}

impl Batch {
    /// Evaluates portions until none is left, and returns how many points that was.
    fn work(&self, serial: &mut Serial) -> usize {
        let mut evaluated = 0;
        while let Some(range) = self.counter.claim() {
            let mut values = vec![0.0; range.len()];
            let points = &self.points[range.start * self.dim..range.end * self.dim];
            evaluated += range.len();
            let outcome = serial.evaluate(points, &mut values).map(|()| values);
            let mut end = range.end;
            if outcome.is_err() {
                // The failure answers for all that is unclaimed, so the batch ends at once.
                end += self.counter.cancel();
            }
            // Nobody listens only once the fit has ended.
            let _ = self.done.send((range.start..end, outcome));
        }
        evaluated
    }
}

impl<'scope, 'env> Threads<'scope, 'env> {
    pub fn new(
        scope: &'scope Scope<'scope, 'env>,
        plan: &'env Plan,
        target: &'env dyn Target,
        most_threads: Option<usize>,
    ) -> Result<Self> {
        let own = Serial::new(plan, target)?;
        Ok(Self {
            plan,
            target,
            own,
            most_threads,
            helpers: ThreadPool::new(scope),
            costs: [0.0; 3],
        })
    }

    /// Starts helpers until there are `wanted`, or as many as are allowed, and returns how many.
    fn recruit(&mut self, wanted: usize) -> usize {
        let wanted = wanted.min(*self.most_threads.get_or_insert_with(cores) - 1);
        let (plan, target) = (self.plan, self.target);
        if self.helpers.grow_to(wanted, move |batches| help(plan, target, batches)).is_err() {
            self.most_threads = Some(self.helpers.len() + 1);
        }
        wanted.min(self.helpers.len())
    }

    fn note_cost(&mut self, began: Instant, calls: usize) {
        if calls > 0 {
            let cost = began.elapsed().as_secs_f64() / calls as f64;
            self.costs = [self.costs[1], self.costs[2], cost.max(1e-12)];
        }
    }

    fn share(&mut self, helpers: usize, cost: f64, points: &[f64], out: &mut [f64]) -> Result<()> {
        let (done, portions) = channel();
        let counter = WorkCounter::new(out.len(), ((PORTION / cost) as usize).max(1));
        let batch =
            Arc::new(Batch { points: points.to_vec(), dim: self.plan.dim(), counter, done });
        self.helpers.send(helpers, Arc::clone(&batch));
        let began = Instant::now();
        let evaluated = batch.work(&mut self.own);
        self.note_cost(began, evaluated);
        drop(batch);

        let (mut answered, mut failures) = (0, Vec::new());
        while answered < out.len() {
            let stopped = |_| Error::likelihood("a thread of the fit stopped unexpectedly");
            let (range, outcome) = portions.recv().map_err(stopped)?;
            answered += range.len();
            match outcome {
                Ok(values) => out[range].copy_from_slice(&values),
                Err(error) => failures.push((range.start, error)),
            }
        }
        // The first, as one thread would report.
        failures.into_iter().min_by_key(|(start, _)| *start).map_or(Ok(()), |(_, error)| Err(error))
    }
}

fn help(plan: &Plan, target: &dyn Target, batches: Receiver<Arc<Batch>>) {
    if let Ok(mut serial) = Serial::new(plan, target) {
        for batch in batches {
            batch.work(&mut serial);
        }
    }
}

impl Evaluator for Threads<'_, '_> {
    fn evaluate(&mut self, points: &[f64], log_likelihoods: &mut [f64]) -> Result<()> {
        if self.most_threads == Some(1) {
            return self.own.evaluate(points, log_likelihoods);
        }
        let count = log_likelihoods.len();
        let cost = self.costs.into_iter().fold(f64::INFINITY, f64::min);
        let worthwhile = ((cost * count as f64 / WORTH_A_THREAD) as usize).min(count);
        let helpers = if worthwhile > 1 { self.recruit(worthwhile - 1) } else { 0 };
        if helpers > 0 {
            return self.share(helpers, cost, points, log_likelihoods);
        }
        // Until the cost is known, single calls measure it, so a slow batch does not run alone.
        if self.costs[0] == 0.0 && count > 1 {
            let (first, rest) = points.split_at(self.plan.dim());
            self.evaluate(first, &mut log_likelihoods[..1])?;
            return self.evaluate(rest, &mut log_likelihoods[1..]);
        }
        let began = Instant::now();
        self.own.evaluate(points, log_likelihoods)?;
        self.note_cost(began, count);
        Ok(())
    }
}
