//! What a search hands back.

use super::ParameterSpace;
use crate::error::{Error, Result};
use crate::numeric::weights::weights_from_logs;
use crate::samples::{Draws, Warning, WarningKind};

/// With fewer effective samples, a mean is out by 0.2σ in more than one fit in two thousand.
pub(crate) const FEWEST_EFFECTIVE_SAMPLES: f64 = 300.0;

const MAX_CHECKED_DIMENSIONS: usize = 100;

/// The samples of a search of your own, with its evidence and its warnings. A search returns it
/// from [`State::outcome`](crate::algorithm::State::outcome). The [module's page](crate::algorithm)
/// has an example.
///
/// One that claims to have converged is then checked, as those of the built-in samplers are: for
/// its shape, its evidence, and modes that it missed.
#[derive(Clone, Debug)]
#[must_use]
pub struct Outcome {
    /// Some point has weight, unless there is none at all.
    pub(crate) draws: Draws,
    /// The log likelihoods of the draws with weight are only estimates.
    pub(crate) is_unevaluated: bool,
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
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ModeCoverage {
    /// It came down from the whole prior.
    Global,
    /// It kept to the mode that it first reached.
    Local,
    /// The same, but it will search the whole prior if there is any sign of another mode.
    LocalForNow,
    /// The same, but only if an optimiser can neither find nor rule out another mode.
    LocalUnlessInDoubt,
    /// It comes from outside, so nothing is known, and even a short run is checked in full.
    Unknown,
    /// The check would cost far more than the search, since it grows as the cube of the dimension.
    TooLarge,
}

impl ModeCoverage {
    /// For a search whose own cost grows far more slowly than the check's.
    pub(crate) fn unless_too_large(self, dim: usize) -> Self {
        if dim > MAX_CHECKED_DIMENSIONS { Self::TooLarge } else { self }
    }
}

impl Outcome {
    pub(crate) fn new(draws: Draws, converged: bool, warnings: Vec<Warning>) -> Self {
        Self {
            draws,
            is_unevaluated: false,
            converged,
            stalled: false,
            warnings,
            diagnostics: Vec::new(),
            remedy: "Fit with DynestyStatic".into(),
            coverage: ModeCoverage::Global,
        }
    }

    /// Independent weighted samples, as from importance sampling: for each, the point, its log
    /// likelihood and the log of its weight.
    ///
    /// The logs of the weights may have any offset, and may be −∞. With fewer than 300 effective
    /// samples it has not converged, and with none the result is the best point so far. For
    /// resampled or correlated points, see [`with_effective_sample_size`](Self::with_effective_sample_size).
    ///
    /// # Errors
    /// If a point has the wrong length, a number is NaN, or a point with weight is forbidden.
    pub fn weighted<'a>(
        space: ParameterSpace,
        samples: impl IntoIterator<Item = (&'a [f64], f64, f64)>,
    ) -> Result<Self> {
        Self::of_weighted(space, &mut samples.into_iter())
    }

    fn of_weighted(
        space: ParameterSpace,
        samples: &mut dyn Iterator<Item = (&[f64], f64, f64)>,
    ) -> Result<Self> {
        let (mut draws, mut log_weights) = (Draws::default(), Vec::new());
        for (index, (point, log_likelihood, log_weight)) in samples.enumerate() {
            let is_allowed = log_likelihood.is_finite() && space.log_prior(point).is_finite();
            let fault = if point.len() != space.dim() {
                format!("has {} numbers for {} free parameters", point.len(), space.dim())
            } else if log_weight.is_nan() || log_weight == f64::INFINITY {
                format!("has a log weight of {log_weight}; give a finite one, or −∞")
            } else if !is_allowed && log_weight.is_finite() {
                let point = space.plan.describe(point);
                format!("has weight, but the priors or the likelihood forbid it ({point})")
            } else {
                // The likelihood may never have been called at a forbidden point, so none is kept.
                if is_allowed {
                    draws.parameters.extend_from_slice(point);
                    draws.log_likelihoods.push(log_likelihood);
                    log_weights.push(log_weight);
                }
                continue;
            };
            return Err(Error::data(format!("sample {index} of the search {fault}")));
        }
        if !log_weights.iter().any(|log| log.is_finite()) {
            let message = "The search has no sample yet, so the result is the best point alone. \
                           Run it for longer, or narrow the priors to where the likelihood is finite.";
            let empty = Self::new(Draws::default(), false, Vec::new());
            return Ok(empty.with_warning(WarningKind::NotConverged, message));
        }
        draws.weights = weights_from_logs(&log_weights);
        let outcome =
            Self { coverage: ModeCoverage::Unknown, ..Self::new(draws, true, Vec::new()) };
        Ok(outcome.with_enough_samples())
    }

    /// Lowers the effective sample size to this, for samples that are correlated.
    pub fn with_effective_sample_size(mut self, size: f64) -> Self {
        let before = self.draws.effective_sample_size();
        self.draws.effective_sample_size = Some(size.max(1.0).min(before));
        if before >= FEWEST_EFFECTIVE_SAMPLES { self.with_enough_samples() } else { self }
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
