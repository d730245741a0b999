//! One fit, with each batch of likelihood calls divided among the ranks.

use super::messages::{SentError, SentResult, agree, receive, send, share};
use crate::cluster::Mpi;
use crate::error::Result;
use crate::fit::evaluate::Evaluator;
use crate::fit::{Fitted, Job, stored};

type Answer = Result<Vec<f64>, SentError>;

/// Every rank calls this, and gets the same result or error. Only rank 0's has anything to write.
pub(in crate::fit) fn fit(job: &Job, mpi: &Mpi, own: &mut dyn Evaluator) -> Result<Fitted> {
    agree(mpi, [Some(job.signature())].into_iter())?;
    if mpi.rank() > 0 {
        while let Some(points) = receive::<Option<Vec<f64>>>(mpi, 0) {
            let mut values = vec![0.0; points.len() / job.plan.dim()];
            let answer = own.evaluate(&points, &mut values).map(|()| values);
            send(mpi, 0, &answer.as_ref().map_err(SentError::from));
        }
        let sent: Result<SentResult, SentError> =
            share(mpi, || unreachable!("only rank 0 makes it"));
        return Ok(Fitted::unstored(sent.map_err(SentError::arrived)?.join(&job.model)?));
    }
    let fitted = stored::fit(job, &mut Divided { mpi, own, dim: job.plan.dim() });
    (1..mpi.size()).for_each(|rank| send(mpi, rank, &None::<Vec<f64>>));
    let _ = share(mpi, || {
        fitted.as_ref().map(|fit| SentResult::of(&fit.result)).map_err(SentError::from)
    });
    fitted
}

struct Divided<'a> {
    mpi: &'a Mpi,
    own: &'a mut dyn Evaluator,
    dim: usize,
}

impl Evaluator for Divided<'_> {
    fn evaluate(&mut self, points: &[f64], log_likelihoods: &mut [f64]) -> Result<()> {
        let each = log_likelihoods.len().div_ceil(self.mpi.size()).max(1);
        for (rank, portion) in points.chunks(each * self.dim).enumerate().skip(1) {
            send(self.mpi, rank, &Some(portion));
        }
        let mut outcome = Ok(());
        // Every answer is collected, even after a failure, so that the ranks stay in step.
        for (rank, values) in log_likelihoods.chunks_mut(each).enumerate() {
            outcome = outcome.and(if rank == 0 {
                self.own.evaluate(&points[..values.len() * self.dim], values)
            } else {
                let failed = |error: SentError| error.arrived().within(format!("rank {rank}"));
                receive::<Answer>(self.mpi, rank)
                    .map(|sent| values.copy_from_slice(&sent))
                    .map_err(failed)
            });
        }
        outcome
    }
}
