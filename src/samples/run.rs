//! The facts of a run that go with its samples: why it stopped, what it cost, what to beware of.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::data::{DataFingerprint, GoodnessOfFit};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Run {
    /// The search's type, such as `DynestyStatic`.
    pub search: String,
    pub seed: u64,
    pub stop_reason: StopReason,
    pub converged: bool,
    pub warnings: Vec<Warning>,
    pub likelihood_calls: u64,
    pub nan_calls: u64,
    pub wall_time: Duration,
    /// The part of the wall time spent waiting for likelihoods.
    pub likelihood_time: Duration,
    #[serde(default)]
    pub goodness_of_fit: Option<GoodnessOfFit>,
    /// The version of the checks that `converged` rests on. The first release stored none: 0.
    #[serde(default)]
    pub checks: u32,
    #[serde(default)]
    pub diagnostics: Diagnostics,
    /// Of the values that were fitted, if the analysis gave them.
    #[serde(default)]
    pub data: Option<DataFingerprint>,
    #[serde(default)]
    pub choice: Option<SearchChoice>,
}

/// What `AutoSearch` chose.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SearchChoice {
    /// The type of the search that drew the samples.
    pub search: String,
    /// In whole sentences, with any search that failed before it.
    pub reason: String,
}

/// A search's own numbers, by name. JSON has no NaN or infinity, so those are all kept as NaN.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Diagnostics(Vec<(String, Option<f64>)>);

impl Diagnostics {
    pub fn new(values: Vec<(String, f64)>) -> Self {
        Self(values.into_iter().map(|(name, x)| (name, x.is_finite().then_some(x))).collect())
    }

    pub fn to_vec(&self) -> Vec<(String, f64)> {
        self.0.iter().map(|(name, value)| (name.clone(), value.unwrap_or(f64::NAN))).collect()
    }
}

impl Run {
    /// The version of today's checks.
    pub const CHECKS: u32 = 1;

    /// Whether the first release made it.
    pub fn is_unchecked(&self) -> bool {
        self.checks == 0
    }
}

/// Why a search stopped.
// Variants are stored by index or by name: only ever append one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StopReason {
    /// It met its own stopping rule, or took all the steps that it was given.
    Finished,
    /// It used up its likelihood calls.
    CallLimit,
    /// It could no longer find better points.
    Stalled,
    /// It was cut short by test mode.
    TestMode,
    /// It has not stopped: this is a snapshot from an update.
    Running,
    /// The notebook's stop button ended it, or [Ctrl-C](crate::catch_ctrl_c) did.
    Interrupted,
}

impl fmt::Display for StopReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Finished => "finished",
            Self::CallLimit => "reached the call limit",
            Self::Stalled => "stalled",
            Self::TestMode => "cut short by test mode",
            Self::Running => "still running",
            Self::Interrupted => "interrupted",
        })
    }
}

/// A reason to doubt a result. It displays as plain words with the remedy.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Warning {
    kind: WarningKind,
    message: String,
}

/// What a [`Warning`] is about.
// Variants are stored by index or by name: only ever add one just before `Other`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WarningKind {
    /// The search stopped before its answer had settled.
    NotConverged,
    /// Too few independent samples for the quantiles to be trusted.
    FewEffectiveSamples,
    /// The posterior presses against a limit of a prior.
    PriorEdge,
    /// Some walkers never joined the others.
    StrandedWalkers,
    /// The posterior has separate peaks, so one summary of it may mislead.
    SeveralModes,
    /// New nested-sampling points were not fair draws from the allowed prior.
    InsertionRanks,
    /// The likelihood returned NaN.
    NanLikelihood,
    /// A latent variable is NaN over part of the posterior.
    NanLatent,
    /// The likelihood gave different values for the same point.
    NoisyLikelihood,
    /// An approximation, such as Laplace's, describes this posterior poorly.
    PoorApproximation,
    /// The result is in memory but could not be stored.
    NotStored,
    /// The likelihood was the same at every point tried, so the result is the prior.
    FlatLikelihood,
    /// The best fit misses the data by more than their noise allows, or leaves a pattern in them.
    PoorFit,
    /// The data measure a combination of parameters, but not each of them.
    Degeneracy,
    /// The likelihood is rounded so coarsely that it limits the best fit or its errors.
    RoundedLikelihood,
    /// An earlier release stored the fit, without the checks that would be made today.
    Unchecked,
    /// Hamiltonian trajectories diverged, so part of the posterior may not have been reached.
    Divergences,
    /// Hamiltonian trajectories were cut short by the limit on their length.
    TreeDepth,
    /// The chains' energy changed slowly, so the tails may be poorly explored.
    SlowEnergy,
    /// The data have errors in x, and the likelihood does not allow for them.
    IgnoredXErrors,
    /// A prior plainly misses the range of the data, as was seen before the search.
    PriorMissesData,
    /// The data were read from their file by a guess, such as at which column is the noise.
    GuessedData,
    /// A later release recorded it, under a kind that this one does not know.
    #[serde(other)]
    Other,
}

impl Warning {
    pub(crate) fn new(kind: WarningKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// What it is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
