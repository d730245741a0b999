//! The fits of a batch, spread over the ranks of an MPI job.

use serde::{Deserialize, Serialize};

use super::batch::Kept;
use super::queue::Queue;
use crate::cluster::Mpi;
use crate::error::Result;
use crate::fit::SearchConfig;
use crate::fit::ranks::{RankPool, SentError, SentResult, broadcast, check_same_jobs, run_worker};
use crate::fit::{Job, Target};
use crate::model::Model;
use crate::samples::{Run, SamplesSummary, SummaryNumbers};

#[derive(Serialize, Deserialize)]
struct SentKept(SummaryNumbers, Run, Option<SentResult>);

/// Every rank calls this, and gets every outcome.
pub(super) fn fit<'a>(
    mpi: &Mpi,
    queue: Queue,
    model: &Model,
    targets: &[&dyn Target],
    member: &(dyn Fn(usize) -> SearchConfig<'a> + Sync),
) -> Result<Vec<Result<Kept>>> {
    let signature = |(index, target): (usize, &&dyn Target)| {
        Job::new(&member(index), model.clone(), *target).map(|job| job.signature()).ok()
    };
    check_same_jobs(mpi, targets.iter().enumerate().map(signature))?;
    if mpi.rank() > 0 {
        run_worker(mpi, &|index, work| {
            work(&Job::new(&member(index), model.clone(), targets[index])?)
        });
    }
    let lead = || {
        let (pool, is_stored) = (RankPool::new(mpi), member(0).is_stored());
        let fit_one =
            |index| pool.fit(index, &Job::new(&member(index), model.clone(), targets[index])?);
        let kept = queue.on_threads(mpi.size()).fit_each(&fit_one, |result| {
            let Kept { summary, run, result } = Kept::new(result, is_stored);
            SentKept(summary.numbers().clone(), run, result.as_ref().map(SentResult::of))
        });
        let outgoing = |one: Result<SentKept>| one.map_err(|error| SentError::from(&error));
        kept.map(|all| all.into_iter().map(outgoing).collect::<Vec<_>>())
            .map_err(|error| SentError::from(&error))
    };
    let into_error = |one: Result<SentKept, SentError>| {
        let SentKept(numbers, run, result) = one.map_err(SentError::into_error)?;
        let result = result.map(|sent| sent.into_result(model)).transpose()?;
        Ok(Kept { summary: SamplesSummary::new(model, numbers)?, run, result })
    };
    Ok(broadcast(mpi, lead).map_err(SentError::into_error)?.into_iter().map(into_error).collect())
}
