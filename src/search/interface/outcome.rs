//! What a search hands back.

use serde::{Deserialize, Serialize};

use super::ParameterSpace;
use crate::error::{Error, Result};
use crate::numeric::weights::weights_from_logs;
use crate::samples::{Draws, Warning, WarningKind};

/// With fewer effective samples, a mean is out by 0.2σ in more than one fit in two thousand.
const FEWEST_EFFECTIVE_SAMPLES: f64 = 300.0;

/// The answer of a search: its samples, and what it knows of their worth.
///
/// One that claims to have converged is then checked, as those of the built-in samplers are: for
/// its shape, its evidence, and modes that it missed.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[must_use]
pub struct Outcome {
    /// At least one point of positive weight.
    pub(crate) draws: Draws,
    pub(crate) converged: bool,
    /// It gave up because it could no longer find better points.
    pub(crate) stalled: bool,
    /// Its own. The driver adds those on limits, NaN, noise, prior edges and sample size.
    pub(crate) warnings: Vec<Warning>,
    pub(crate) diagnostics: Vec<(String, f64)>,
    /// What to do if the check disagrees: a sentence without its full stop.
    pub(crate) remedy: String,
    pub(crate) coverage: ModeCoverage,
}

/// How far a search has looked for other modes, which sets how hard the check must look.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum ModeCoverage {
    /// It came down from the whole prior.
    Global,
    /// It kept to the mode that it first reached.
    Local,
    /// The same, but it will search the whole prior if there is any sign of another mode.
    LocalForNow,
}

impl Outcome {
    pub(crate) fn new(draws: Draws, converged: bool, warnings: Vec<Warning>) -> Self {
        Self {
            draws,
            converged,
            stalled: false,
            warnings,
            diagnostics: Vec::new(),
            remedy: "Fit with DynestyStatic".into(),
            coverage: ModeCoverage::Global,
        }
    }

    /// Independent weighted samples, as from importance sampling.
    ///
    /// `points` holds one point after another. The logs of the weights may have any offset, and may
    /// be −∞. With fewer than 300 effective samples, it has not converged.
    ///
    /// # Errors
    /// If the lengths disagree, a number is NaN, no point has weight, or one that has is forbidden.
    pub fn weighted(
        space: ParameterSpace,
        points: &[f64],
        log_likelihoods: &[f64],
        log_weights: &[f64],
    ) -> Result<Self> {
        if !log_weights.iter().any(|log| log.is_finite())
            || log_weights.iter().any(|log| log.is_nan() || *log == f64::INFINITY)
        {
            return Err(Error::data(
                "the search's log weights must be finite or −∞, and at least one must be finite",
            ));
        }
        let draws = Draws {
            parameters: points.to_vec(),
            log_likelihoods: log_likelihoods.to_vec(),
            weights: weights_from_logs(log_weights),
            ..Draws::default()
        };
        draws.check_external(space.plan)?;
        Ok(Self::new(draws, true, Vec::new()).with_enough_samples())
    }

    /// Lowers the effective sample size to this, for samples that are correlated.
    pub fn with_effective_sample_size(mut self, size: f64) -> Self {
        let before = self.draws.effective_sample_size();
        self.draws.effective_sample_size = Some(size.max(1.0).min(before));
        if before < FEWEST_EFFECTIVE_SAMPLES { self } else { self.with_enough_samples() }
    }

    /// Adds ln Z and its standard error. Under assertions, Z is for the renormalised prior.
    ///
    /// # Errors
    /// If either is not finite, or the error is negative.
    pub fn with_evidence(mut self, log_evidence: f64, error: f64) -> Result<Self> {
        self.draws.set_evidence(log_evidence, Some(error))?;
        Ok(self)
    }

    /// Adds a number of the search's own, such as an acceptance rate. The result shows and stores it.
    pub fn with_diagnostic(mut self, name: impl Into<String>, value: f64) -> Self {
        self.diagnostics.push((name.into(), value));
        self
    }

    /// Adds a warning, in sentences that end with the remedy. One of the kind
    /// [`NotConverged`](WarningKind::NotConverged) also marks the result as not converged.
    pub fn with_warning(mut self, kind: WarningKind, message: impl Into<String>) -> Self {
        self.converged &= kind != WarningKind::NotConverged;
        self.warnings.push(Warning::new(kind, message));
        self
    }

    pub(crate) fn with_enough_samples(self) -> Self {
        let size = self.draws.effective_sample_size();
        if size >= FEWEST_EFFECTIVE_SAMPLES {
            return self;
        }
        let message = format!(
            "The effective sample size is {size:.0}, and {FEWEST_EFFECTIVE_SAMPLES} are needed. Run \
             the search for longer, or fit with DynestyStatic."
        );
        self.with_warning(WarningKind::NotConverged, message)
    }
}
