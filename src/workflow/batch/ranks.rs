//! The fits of a batch, spread over the ranks of an MPI job.

use serde::{Deserialize, Serialize};

use super::retained::RetainedFit;
use crate::cluster::Mpi;
use crate::error::Result;
use crate::fit::ranks::{RankPool, SentError, SentResult, broadcast, check_same_jobs, run_worker};
use crate::fit::{DynAnalysis, Job, SearchConfig};
use crate::model::Model;
use crate::samples::{Run, SamplesSummary, SummaryNumbers};
use crate::workflow::queue::FitQueue;

#[derive(Serialize, Deserialize)]
struct SentRetainedFit(SummaryNumbers, Run, Option<SentResult>);

/// Every rank calls this, and gets every outcome.
pub(super) fn fit<'a>(
    mpi: &Mpi,
    queue: FitQueue,
    model: &Model,
    targets: &[&dyn DynAnalysis],
    sub_fit: &(dyn Fn(usize) -> SearchConfig<'a> + Sync),
) -> Result<Vec<Result<RetainedFit>>> {
    let signature = |(index, target): (usize, &&dyn DynAnalysis)| {
        Job::new(&sub_fit(index), model.clone(), *target).map(|job| job.signature()).ok()
    };
    check_same_jobs(mpi, targets.iter().enumerate().map(signature))?;
    if mpi.rank() > 0 {
        run_worker(mpi, &|index, work| {
            work(&Job::new(&sub_fit(index), model.clone(), targets[index])?)
        });
    }
    let run_on_root = || {
        let (pool, is_stored) = (RankPool::new(mpi), sub_fit(0).is_stored());
        let fit_one =
            |index| pool.fit(index, &Job::new(&sub_fit(index), model.clone(), targets[index])?);
        let retained = queue.on_threads(mpi.size()).fit_each(&fit_one, |result| {
            let RetainedFit { summary, run, result } = RetainedFit::new(result, is_stored);
            SentRetainedFit(summary.numbers().clone(), run, result.as_ref().map(SentResult::of))
        });
        let encode = |one: Result<SentRetainedFit>| one.map_err(|error| SentError::from(&error));
        retained
            .map(|all| all.into_iter().map(encode).collect::<Vec<_>>())
            .map_err(|error| SentError::from(&error))
    };
    let decode = |one: Result<SentRetainedFit, SentError>| {
        let SentRetainedFit(numbers, run, result) = one.map_err(SentError::into_error)?;
        let result = result.map(|sent| sent.into_result(model)).transpose()?;
        Ok(RetainedFit { summary: SamplesSummary::new(model, numbers)?, run, result })
    };
    Ok(broadcast(mpi, run_on_root)
        .map_err(SentError::into_error)?
        .into_iter()
        .map(decode)
        .collect())
}
