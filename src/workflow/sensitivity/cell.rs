//! How one cell of a sensitivity map ended.

use crate::error::Error;
use crate::samples::{Run, SamplesSummary};

/// The last part of the tags of a cell's two fits.
pub(super) const SIDES: [&str; 2] = ["without", "with"];

pub(super) struct MapCell {
    pub place: Vec<usize>,
    pub name: String,
    pub outcome: CellOutcome,
}

pub(super) enum CellOutcome {
    Masked,
    /// An interrupt came before both fits had ended.
    NotRun,
    Failed(Error),
    Fitted(Box<FitPair>),
}

/// The fits without and with the perturbation, in that order.
pub(super) struct FitPair {
    pub summaries: [SamplesSummary; 2],
    pub runs: [Run; 2],
    /// At the simulated values. `None` if the priors do not allow those.
    pub true_log_likelihood: Option<f64>,
}

impl FitPair {
    /// Whether the fit with the perturbation never came near the likelihood of the truth.
    ///
    /// A typical sample of a Gaussian posterior is half a unit below the peak for each parameter, so
    /// a search that found the peak is well within this margin.
    pub fn missed_truth(&self) -> bool {
        let with = &self.summaries[1];
        let margin = 2.0 + 0.5 * with.model().total_free_parameters() as f64;
        self.true_log_likelihood.is_some_and(|truth| with.best_log_likelihood() < truth - margin)
    }

    pub fn is_converged(&self) -> bool {
        self.runs.iter().all(|run| run.converged) && !self.missed_truth()
    }

    pub fn has_evidence(&self) -> bool {
        self.summaries.iter().all(|summary| summary.log_evidence().is_some())
    }
}

/// The gains of a cell. Each is NaN where it is not known.
#[derive(Clone, Copy)]
pub(super) struct Gains {
    pub log_evidence: f64,
    pub error: f64,
    pub log_likelihood: f64,
}

impl MapCell {
    pub fn fits(&self) -> Option<&FitPair> {
        if let CellOutcome::Fitted(fits) = &self.outcome { Some(fits) } else { None }
    }

    pub fn error(&self) -> Option<&Error> {
        if let CellOutcome::Failed(error) = &self.outcome { Some(error) } else { None }
    }

    pub fn is_masked(&self) -> bool {
        matches!(self.outcome, CellOutcome::Masked)
    }

    /// Why it has no gains, or `None` if it has them.
    pub fn why_blank(&self) -> Option<&'static str> {
        match &self.outcome {
            CellOutcome::Masked => Some("masked"),
            CellOutcome::NotRun => Some("not run"),
            CellOutcome::Failed(_) => Some("failed"),
            CellOutcome::Fitted(fits) => (!fits.is_converged()).then_some("not converged"),
        }
    }

    pub fn gains(&self) -> Gains {
        let fits = self.fits().filter(|fits| fits.is_converged());
        let both = |value: fn(&SamplesSummary) -> Option<f64>| {
            [0, 1]
                .map(|side| fits.and_then(|fits| value(&fits.summaries[side])).unwrap_or(f64::NAN))
        };
        let evidences = both(SamplesSummary::log_evidence);
        let errors = both(SamplesSummary::log_evidence_error);
        let peaks = both(|summary| Some(summary.best_log_likelihood()));
        Gains {
            log_evidence: evidences[1] - evidences[0],
            error: errors[0].hypot(errors[1]),
            log_likelihood: peaks[1] - peaks[0],
        }
    }
}
