//! The facts of a run that go with its samples: why it stopped, what it cost, what to beware of.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::data::{DataFingerprint, GoodnessOfFit};
use crate::text::{Topic, WarningText};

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

/// A reason to doubt a result. It displays as plain words with the remedy, and then a pointer to
/// its entry in `docs/warnings.md`, which comes with the source of this crate.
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
    /// Some points have too much influence for leave-one-out cross-validation to estimate them.
    UnreliableLoo,
    /// AIC, BIC or a profile likelihood rests on a maximum that is in doubt, or does not apply.
    UnreliableMaximum,
    /// The errors of an interpolation or a trend may not hold.
    UnreliableInterpolation,
    /// Some fits of a workflow failed or were not made, so its result has gaps.
    MissingFits,
    /// A later release recorded it, under a kind that this one does not know.
    #[serde(other)]
    Other,
}

impl WarningKind {
    fn topic(self) -> Topic {
        match self {
            Self::NotConverged => Topic::NotConverged,
            Self::FewEffectiveSamples => Topic::FewEffectiveSamples,
            Self::PriorEdge => Topic::PriorEdge,
            Self::StrandedWalkers => Topic::StrandedWalkers,
            Self::SeveralModes => Topic::SeveralModes,
            Self::InsertionRanks => Topic::InsertionRanks,
            Self::NanLikelihood => Topic::NanLikelihood,
            Self::NanLatent => Topic::NanLatent,
            Self::NoisyLikelihood => Topic::NoisyLikelihood,
            Self::PoorApproximation => Topic::PoorApproximation,
            Self::NotStored => Topic::NotStored,
            Self::FlatLikelihood => Topic::FlatLikelihood,
            Self::PoorFit => Topic::PoorFit,
            Self::Degeneracy => Topic::Degeneracy,
            Self::RoundedLikelihood => Topic::RoundedLikelihood,
            Self::Unchecked => Topic::Unchecked,
            Self::Divergences => Topic::Divergences,
            Self::TreeDepth => Topic::TreeDepth,
            Self::SlowEnergy => Topic::SlowEnergy,
            Self::IgnoredXErrors => Topic::IgnoredXErrors,
            Self::PriorMissesData => Topic::PriorMissesData,
            Self::GuessedData => Topic::GuessedData,
            Self::UnreliableLoo => Topic::UnreliableLoo,
            Self::UnreliableMaximum => Topic::UnreliableMaximum,
            Self::UnreliableInterpolation => Topic::UnreliableInterpolation,
            Self::MissingFits => Topic::MissingFits,
            Self::Other => Topic::Other,
        }
    }
}

impl Warning {
    pub(crate) fn new(kind: WarningKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// What it is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// Its words without the pointer, to be quoted in another text.
    pub(crate) fn message(&self) -> &str {
        &self.message
    }

    pub(crate) fn text(&self) -> WarningText {
        self.kind.topic().warning(&self.message)
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            // These words are not this release's own, so a program gets them back unchanged.
            WarningKind::Other => f.write_str(&self.message),
            _ => self.text().fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_points_to_the_entry_of_its_own_name() {
        for index in 0..=WarningKind::Other as u8 {
            let kind: WarningKind = postcard::from_bytes(&[index]).unwrap();
            let anchor = serde_json::json!(kind).as_str().unwrap().replace('_', "-");
            let warning = Warning::new(kind, "Beware.");
            let shown = format!("Beware. [see docs/warnings.md#{anchor}]");
            assert_eq!(warning.text().to_string(), shown);
            assert_eq!(warning.to_string() == shown, kind != WarningKind::Other);
        }
    }
}
