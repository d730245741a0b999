//! The result of an audit.

use super::shape::ShapeDiscrepancy;
use crate::samples::Warning;

/// The faults that the library found when it checked a finished search. The search receives them in
/// [`State::try_again`](crate::algorithm::State::try_again).
#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// From the heaviest to the lightest.
    pub(crate) missed: Vec<MissedMode>,
    pub(crate) starts: usize,
    /// The number of local maxima whose mass was estimated.
    pub(crate) peaks: usize,
    /// The number of points that are better than all of the fit's, but whose regions have no mass
    /// estimate.
    pub(crate) unexplained_points: usize,
    /// Set if there are many modes, and few starts reached the best.
    pub(crate) unconfirmed_best_warning: Option<Warning>,
    /// Some runs ended at promising points outside the fit whose mass is unknown, or too many runs
    /// did not converge. Only a mode search with no limit on calls sets this.
    pub(crate) is_inconclusive: bool,
    pub(crate) shape_discrepancy: Option<ShapeDiscrepancy>,
    /// ln Z and its error by bridge sampling, or from the mass of one mode, if that disagrees with the fit's.
    pub(crate) other_evidence: Option<(f64, f64)>,
}

impl Findings {
    /// The peak of each mode that was missed, from the heaviest to the lightest. If there is none,
    /// the samples' shape or the evidence is in doubt, or other modes could not be ruled out.
    pub fn missed_modes(&self) -> impl Iterator<Item = &[f64]> {
        self.missed.iter().map(|missed| &missed.parameters[..])
    }

    pub(crate) fn missed_share(&self) -> f64 {
        self.missed.iter().map(|missed| missed.share).sum()
    }
}

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct MissedMode {
    /// The free parameters at its peak.
    pub parameters: Vec<f64>,
    pub log_likelihood: f64,
    /// Its fraction of the whole posterior, which is the fit's part plus all the missed modes.
    pub share: f64,
    /// None of the fit's samples is near it.
    pub is_outside_samples: bool,
    /// Points from its Laplace approximation that lie in it, with their log likelihoods.
    pub draws: Vec<(Vec<f64>, f64)>,
}
