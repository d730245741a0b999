//! The messages that ranks exchange, and the collective operations on them.

use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::cluster::Mpi;
use crate::error::{Error, Result};
use crate::fit::{FitResult, Job, SearchConfig, Worker};
use crate::model::Model;
use crate::samples::{Draws, Run, Samples};
use crate::store::digest;

pub(super) fn send(mpi: &Mpi, to: usize, message: &impl Serialize) {
    match postcard::to_allocvec(message) {
        Ok(bytes) => mpi.send(to, &bytes),
        Err(cause) => mpi.abort(&format!("cannot encode a message: {cause}")),
    }
}

pub(super) fn receive<M: DeserializeOwned>(mpi: &Mpi, from: usize) -> M {
    match postcard::take_from_bytes(&mpi.receive(from)) {
        Ok((message, [])) => message,
        _ => mpi.abort(&format!(
            "rank {from} is at another step. Every rank must run the same program"
        )),
    }
}

/// Calls `make` on rank 0, and returns its value on every rank.
pub(crate) fn broadcast<M: Serialize + DeserializeOwned>(mpi: &Mpi, make: impl FnOnce() -> M) -> M {
    // The other ranks send first, so that rank 0 never sends to a rank that has exited.
    if mpi.rank() > 0 {
        send(mpi, 0, &true);
        return receive(mpi, 0);
    }
    let value = make();
    for rank in 1..mpi.size() {
        receive::<bool>(mpi, rank);
        send(mpi, rank, &value);
    }
    value
}

/// Fails on every rank unless all have the same jobs, so that no rank evaluates different data.
pub(crate) fn check_same_jobs(
    mpi: &Mpi,
    jobs: impl Iterator<Item = Option<JobSignature>>,
) -> Result<()> {
    let own: Vec<_> = jobs.collect();
    if mpi.rank() > 0 {
        send(mpi, 0, &own);
    }
    let differs = |rank: &usize| {
        let theirs: Vec<Option<JobSignature>> = receive(mpi, *rank);
        theirs != own
    };
    let mismatched: Vec<usize> = broadcast(mpi, || (1..mpi.size()).filter(differs).collect());
    mismatched.first().map_or(Ok(()), |rank| {
        Err(Error::setting(format!(
            "rank {rank} has another model, search or likelihood than rank 0. Give every rank the \
             same data, and seed any random numbers that make them"
        )))
    })
}

/// A hash of a job's model and search, and its log likelihood at one point.
#[derive(Serialize, Deserialize)]
pub(crate) struct JobSignature(String, f64);

impl Job<'_> {
    pub fn signature(&self) -> JobSignature {
        let SearchConfig { name, settings, .. } = self.search;
        let text = format!("{} {name} {settings}", self.model.identity());
        JobSignature(
            digest(text.as_bytes()),
            self.first_finite_log_likelihood().unwrap_or(f64::NAN),
        )
    }

    /// Skips forbidden points, which do not depend on the data. Errors are ignored here, since the
    /// search will report them.
    fn first_finite_log_likelihood(&self) -> Option<f64> {
        let mut likelihood = self.target.likelihood(Worker::claim()).ok()?;
        let first = || Some(self.plan.finite_points(&mut likelihood).next()?.1);
        catch_unwind(AssertUnwindSafe(first)).ok()?
    }
}

impl PartialEq for JobSignature {
    /// Different processors may round differently.
    fn eq(&self, other: &Self) -> bool {
        let is_close = (self.1 - other.1).abs() <= 1e-9 * (1.0 + self.1.abs());
        self.0 == other.0 && (is_close || !(self.1.is_finite() || other.1.is_finite()))
    }
}

/// A result without its model, which every rank has.
#[derive(Serialize, Deserialize)]
pub(crate) struct SentResult {
    draws: Draws,
    latents: (Vec<String>, Vec<Vec<f64>>),
    run: Run,
}

impl SentResult {
    pub fn of(result: &FitResult) -> Self {
        let samples = result.samples();
        let latents = (samples.latent_names(), samples.latent_columns());
        Self { draws: samples.draws().clone(), latents, run: result.run().clone() }
    }

    pub fn into_result(self, model: &Model) -> Result<FitResult> {
        let (names, columns) = self.latents;
        Ok(FitResult::new(Samples::new(model, self.draws)?.with_latents(names, columns)?, self.run))
    }
}

/// A serialisable error: its kind, its message and its `is_no_finite_point` flag.
#[derive(Serialize, Deserialize)]
pub(crate) struct SentError(u8, String, bool);

const KINDS: [crate::ErrorKind; 9] = {
    use crate::ErrorKind::*;
    [Model, Data, Setting, Likelihood, Plot, Store, Io, Other, Interrupted]
};

impl From<&Error> for SentError {
    fn from(error: &Error) -> Self {
        Self(
            KINDS.iter().position(|kind| *kind == error.kind()).unwrap_or(0) as u8,
            error.to_string(),
            error.is_no_finite_point(),
        )
    }
}

impl SentError {
    pub fn into_error(self) -> Error {
        Error::new(KINDS[usize::from(self.0) % KINDS.len()], self.1).with_no_finite_point(self.2)
    }
}
