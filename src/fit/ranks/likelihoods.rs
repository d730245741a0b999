//! One fit, with each batch of likelihood calls divided among the ranks.

use std::collections::HashMap;
use std::ops::Range;
use std::thread::Builder;
use std::time::Instant;

use super::messages::{SentError, SentResult, broadcast, check_same_jobs, receive, send};
use super::shares::Shares;
use crate::cluster::Mpi;
use crate::error::Result;
use crate::fit::evaluate::{Evaluator, Order};
use crate::fit::threads::ThreadedEvaluator;
use crate::fit::{FinishedFit, Job, stored};

/// The least work, in seconds, that a rank is sent at a time. A message and its reply take about a
/// tenth of it.
const MIN_SECONDS_PER_SHARE: f64 = 2e-3;
/// A rank's threads wait for the slowest call of each share, so each gets at least this many. With
/// 1, uneven calls on 4 ranks of 16 threads lost over a third of their speed.
const MIN_CALLS_PER_THREAD: usize = 8;

type LikelihoodReply = Result<Vec<f64>, SentError>;
type EvaluatedShare = (Range<usize>, Result<Vec<f64>>);

/// Every rank calls this, and gets the same result or error. Only rank 0 has a record to write.
pub(in crate::fit) fn fit(
    job: &Job,
    mpi: &Mpi,
    local: &mut ThreadedEvaluator,
) -> Result<FinishedFit> {
    check_same_jobs(mpi, [Some(job.signature())].into_iter())?;
    if mpi.rank() > 0 {
        while let Some((order, points)) = receive::<Option<(Order, Vec<f64>)>>(mpi, 0) {
            let mut values = vec![0.0; points.len() / job.plan.dim() * order.width(job.plan.dim())];
            let reply = local.evaluate(order, &points, &mut values).map(|()| values);
            send(mpi, 0, &reply.as_ref().map_err(SentError::from));
        }
        let sent: Result<SentResult, SentError> =
            broadcast(mpi, || unreachable!("only rank 0 makes it"));
        return Ok(FinishedFit::unstored(
            sent.map_err(SentError::into_error)?.into_result(&job.model)?,
        ));
    }
    let (dim, threads) = (job.plan.dim(), job.search.options.threads.unwrap_or(1));
    let mut evaluator = MpiEvaluator { mpi, local, dim, threads, cost: 0.0 };
    let finished = stored::load_or_run(job, &mut evaluator, None);
    (1..mpi.size()).for_each(|rank| send(mpi, rank, &None::<Vec<f64>>));
    let _ = broadcast(mpi, || {
        finished.as_ref().map(|fit| SentResult::of(&fit.result)).map_err(SentError::from)
    });
    finished
}

struct MpiEvaluator<'a, 'scope, 'env> {
    mpi: &'a Mpi,
    local: &'a mut ThreadedEvaluator<'scope, 'env>,
    dim: usize,
    threads: usize,
    /// The seconds that this rank took for each of its points in the last batch, or 0 before that.
    cost: f64,
}

impl MpiEvaluator<'_, '_, '_> {
    /// Quick calls are divided evenly, as are those of an analysis that takes batches.
    fn least_share(&self, order: Order) -> usize {
        let rounds = (MIN_SECONDS_PER_SHARE / (self.cost * self.threads as f64)).ceil() as usize;
        match self.threads {
            _ if self.local.takes_batches(order) => usize::MAX,
            1 => rounds,
            threads => rounds.max(MIN_CALLS_PER_THREAD).saturating_mul(threads),
        }
    }

    /// Evaluates the first share on this rank, and then more until none is left.
    fn work(&mut self, batch: &RankBatch, first: Option<Range<usize>>) -> Vec<EvaluatedShare> {
        let (began, mut count, mut done) = (Instant::now(), 0, Vec::new());
        for share in first.into_iter().chain(std::iter::from_fn(|| batch.shares.claim())) {
            let mut values = vec![0.0; share.len() * batch.order.width(self.dim)];
            let outcome = self.local.evaluate(batch.order, batch.points_of(&share), &mut values);
            count += share.len();
            done.push((share, outcome.map(|()| values).inspect_err(|_| batch.shares.cancel())));
        }
        self.cost = began.elapsed().as_secs_f64() / count.max(1) as f64;
        done
    }
}

impl Evaluator for MpiEvaluator<'_, '_, '_> {
    fn evaluate(&mut self, order: Order, points: &[f64], out: &mut [f64]) -> Result<()> {
        let (mpi, dim, width) = (self.mpi, self.dim, order.width(self.dim));
        let shares = Shares::new(points.len() / dim, mpi.size(), self.least_share(order));
        let (first, batch) = (shares.claim(), RankBatch { order, points, dim, shares });
        let mut others = OtherRanks::start(mpi, &batch);
        let mut done = std::thread::scope(|scope| {
            // A thread hands out the remaining shares while this one is in the likelihood. If it
            // cannot start, they fall to this rank.
            if !batch.shares.is_empty() {
                let _ = Builder::new().spawn_scoped(scope, || others.serve());
            }
            self.work(&batch, first)
        });
        others.serve();
        done.append(&mut others.done);
        // Report the error of the earliest point, as a single rank would.
        done.sort_by_key(|(share, _)| share.start);
        for (share, values) in done {
            out[share.start * width..share.end * width].copy_from_slice(&values?);
        }
        Ok(())
    }
}

struct RankBatch<'a> {
    order: Order,
    points: &'a [f64],
    dim: usize,
    shares: Shares,
}

impl RankBatch<'_> {
    fn points_of(&self, share: &Range<usize>) -> &[f64] {
        &self.points[share.start * self.dim..share.end * self.dim]
    }
}

/// The work of every rank but 0 on one batch.
struct OtherRanks<'a> {
    mpi: &'a Mpi,
    batch: &'a RankBatch<'a>,
    /// The share that each busy rank has.
    busy: HashMap<usize, Range<usize>>,
    done: Vec<EvaluatedShare>,
}

impl<'a> OtherRanks<'a> {
    fn start(mpi: &'a Mpi, batch: &'a RankBatch<'a>) -> Self {
        let mut ranks = Self { mpi, batch, busy: HashMap::new(), done: Vec::new() };
        (1..mpi.size()).for_each(|rank| ranks.send_share(rank));
        ranks
    }

    fn send_share(&mut self, rank: usize) {
        let Some(share) = self.batch.shares.claim() else { return };
        send(self.mpi, rank, &Some((self.batch.order, self.batch.points_of(&share))));
        self.busy.insert(rank, share);
    }

    /// Gives another share to each rank that replies, until none is busy. Every reply is received,
    /// even after a failure, so that the ranks stay synchronised.
    fn serve(&mut self) {
        while !self.busy.is_empty() {
            let rank = self.mpi.next_sender();
            let values = receive::<LikelihoodReply>(self.mpi, rank).map_err(|error| {
                self.batch.shares.cancel();
                error.into_error().within(format!("rank {rank}"))
            });
            self.done.extend(self.busy.remove(&rank).map(|share| (share, values)));
            self.send_share(rank);
        }
    }
}
