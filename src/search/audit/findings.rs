//! The result of an audit.

use super::shape::Misshape;
use crate::samples::Warning;

/// What the check of a finished answer found wrong with it.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// From the heaviest to the lightest.
    pub(crate) missed: Vec<MissedMode>,
    pub(crate) starts: usize,
    pub(crate) summits: usize,
    /// Points above all of the fit's whose surroundings could not be weighed.
    pub(crate) unweighed: usize,
    /// If there are many modes, and the best was seldom reached.
    pub(crate) unconfirmed: Option<Warning>,
    /// Some ascents ended at promising points outside the fit that were not weighed, or too many did
    /// not end at all. Only a search for modes that has no limit on calls says so.
    pub(crate) is_inconclusive: bool,
    pub(crate) misshape: Option<Misshape>,
    /// ln Z and its error by bridge sampling, if that disagrees with the fit's.
    pub(crate) other_evidence: Option<(f64, f64)>,
}

impl Findings {
    /// The peak of each mode that was missed, from the heaviest to the lightest. If there is none,
    /// the fault is in the samples' shape or in the evidence.
    pub fn missed_modes(&self) -> impl Iterator<Item = &[f64]> {
        self.missed.iter().map(|missed| &missed.parameters[..])
    }

    pub(crate) fn missed_share(&self) -> f64 {
        self.missed.iter().map(|missed| missed.share).sum()
    }
}

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct MissedMode {
    /// The free parameters at its summit.
    pub parameters: Vec<f64>,
    pub log_likelihood: f64,
    /// Of the whole posterior: the fit's part and all that it missed.
    pub share: f64,
    /// None of the fit's samples is near it.
    pub is_apart: bool,
    /// Points from its Laplace approximation that lie in it, with their log likelihoods.
    pub draws: Vec<(Vec<f64>, f64)>,
}
