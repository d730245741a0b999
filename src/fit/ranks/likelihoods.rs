//! One fit, with each batch of likelihood calls divided among the ranks.

use super::messages::{SentError, SentResult, broadcast, check_same_jobs, receive, send};
use crate::cluster::Mpi;
use crate::error::Result;
use crate::fit::evaluate::{Evaluator, Order};
use crate::fit::{FinishedFit, Job, stored};

type LikelihoodReply = Result<Vec<f64>, SentError>;

/// Every rank calls this, and gets the same result or error. Only rank 0 has a record to write.
pub(in crate::fit) fn fit(job: &Job, mpi: &Mpi, local: &mut dyn Evaluator) -> Result<FinishedFit> {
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
    let finished =
        stored::load_or_run(job, &mut MpiEvaluator { mpi, local, dim: job.plan.dim() }, None);
    (1..mpi.size()).for_each(|rank| send(mpi, rank, &None::<Vec<f64>>));
    let _ = broadcast(mpi, || {
        finished.as_ref().map(|fit| SentResult::of(&fit.result)).map_err(SentError::from)
    });
    finished
}

struct MpiEvaluator<'a> {
    mpi: &'a Mpi,
    local: &'a mut dyn Evaluator,
    dim: usize,
}

impl Evaluator for MpiEvaluator<'_> {
    fn evaluate(&mut self, order: Order, points: &[f64], out: &mut [f64]) -> Result<()> {
        let width = order.width(self.dim);
        let per_rank = (out.len() / width).div_ceil(self.mpi.size()).max(1);
        for (rank, chunk) in points.chunks(per_rank * self.dim).enumerate().skip(1) {
            send(self.mpi, rank, &Some((order, chunk)));
        }
        let mut outcome = Ok(());
        // Every reply is received, even after a failure, so that the ranks stay synchronised.
        for (rank, values) in out.chunks_mut(per_rank * width).enumerate() {
            outcome = outcome.and(if rank == 0 {
                self.local.evaluate(order, &points[..values.len() / width * self.dim], values)
            } else {
                let failed = |error: SentError| error.into_error().within(format!("rank {rank}"));
                receive::<LikelihoodReply>(self.mpi, rank)
                    .map(|sent| values.copy_from_slice(&sent))
                    .map_err(failed)
            });
        }
        outcome
    }
}
