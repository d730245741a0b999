//! The convergence, warnings and evidence quality of expectation propagation. They are written into
//! the outcome of its final fit, so that they are stored.

use itertools::{Itertools, izip};

use super::factor::Factor;
use super::options::EpOptions;
use super::result::Sweep;
use super::update::SiteUpdate;
use crate::model::Prior;
use crate::samples::{SamplesSummary, Warning, WarningKind};
use crate::search::Outcome;
use crate::text::compact;
use crate::workflow::warnings::{summarise_warnings, warning_for};

/// Warning thresholds for the relative precision added to a site, the fraction of a parent outside
/// the prior limits, and the sampling noise in units of sigma. Beyond each, the answer moves by
/// about a tenth of its error or more.
const MAX_ADDED_PRECISION: f64 = 0.2;
const MAX_TRUNCATED_FRACTION: f64 = 0.05;
const MAX_NOISE: f64 = 0.2;

/// Datasets whose departures from Gaussians add up to less than this move the log evidence by less
/// than its sampling noise.
const MAX_NON_GAUSSIANITY: f64 = 0.05;

#[derive(Clone)]
pub(super) struct EpDiagnostics {
    pub is_converged: bool,
    warnings: Vec<Warning>,
    evidence: EvidenceQuality,
}

/// How well the evidence of the sites approximates the evidence of the data.
#[derive(Clone, Copy)]
enum EvidenceQuality {
    /// Every factor is Gaussian, so they differ by noise alone. The sites add this variance.
    Exact(f64),
    /// Nothing measures how far they differ, so no error is given.
    Approximate,
    Unknown,
}

impl EpDiagnostics {
    pub fn new(
        settings: &EpOptions,
        history: &[Sweep],
        factors: &[Factor],
        updates: &[SiteUpdate],
        truncations: &[(&str, f64)],
    ) -> Self {
        let names = |predicate: &dyn Fn(&SiteUpdate) -> bool| {
            izip!(factors, updates)
                .filter(|(_, update)| predicate(update))
                .map(|(factor, _)| factor.name)
                .collect_vec()
        };
        let mut warnings = Vec::from_iter(convergence_warning(settings, history));
        warnings.extend(warning_for(
            WarningKind::NotConverged,
            &names(&|update| update.site.is_none()),
            "the samples were too few to give a covariance, so the last update was left out. Use \
             more live points or more steps.",
        ));
        let is_converged =
            warnings.is_empty() && updates.iter().all(|update| update.result.converged());
        warnings.extend(summarise_warnings(
            &mut izip!(factors, updates).map(|(factor, update)| (factor.name, update.result.run())),
        ));

        let poor =
            approximation_warnings(history, factors, &names(&is_poorly_approximated), truncations);
        // Assertions renormalise each dataset's prior, by a factor that is not measured.
        let has_no_assertions = factors.iter().all(|factor| !factor.dataset.plan.has_assertions());
        let evidence = match site_variance(updates).filter(|_| has_no_assertions && poor.is_empty())
        {
            Some(variance) if is_converged && are_gaussian(updates) => {
                EvidenceQuality::Exact(variance)
            }
            Some(_) => EvidenceQuality::Approximate,
            None => EvidenceQuality::Unknown,
        };
        warnings.extend(poor);
        warnings.extend(sampling_noise_warning(factors, updates));
        Self { is_converged, warnings, evidence }
    }

    /// Writes the diagnostics into the outcome of the final fit.
    pub fn amend_outcome(&self, outcome: &mut Outcome) {
        outcome.converged &= self.is_converged;
        outcome.warnings.splice(..0, self.warnings.clone());
        let draws = &mut outcome.draws;
        let (value, error) = (draws.log_evidence, draws.log_evidence_error);
        (draws.log_evidence, draws.log_evidence_error) = match self.evidence {
            EvidenceQuality::Exact(variance) => {
                (value, error.map(|own| own.hypot(variance.sqrt())))
            }
            EvidenceQuality::Approximate => (value, None),
            EvidenceQuality::Unknown => (None, None),
        };
    }
}

fn is_poorly_approximated(update: &SiteUpdate) -> bool {
    let is_regularised = update.site.as_ref().is_some_and(|site| site.1 > MAX_ADDED_PRECISION);
    update.tilted.is_far_from_gaussian || is_regularised
}

/// The warnings that Gaussians describe the problem poorly. With any, there is no evidence.
fn approximation_warnings(
    history: &[Sweep],
    factors: &[Factor],
    poorly_approximated: &[&str],
    truncations: &[(&str, f64)],
) -> Vec<Warning> {
    let truncated = truncations
        .iter()
        .filter(|(_, fraction)| *fraction > MAX_TRUNCATED_FRACTION)
        .map(|(path, _)| *path);
    let warnings = [
        warning_for(
            WarningKind::PoorApproximation,
            poorly_approximated,
            "no Gaussian describes the likelihood well, so there is no evidence: it may be skewed, \
             have several peaks, or conflict with the rest. Look at those datasets' samples, and \
             check with fit_joint.",
        ),
        warning_for(
            WarningKind::PoorApproximation,
            &truncated.collect_vec(),
            "the parent reaches past the limits of the parameter's prior, which Gaussians follow \
             only roughly, so there is no evidence. Widen the limits, use a log-Gaussian parent, \
             or use fit_joint.",
        ),
        history.last().and_then(|sweep| prior_edge_warning(factors, &sweep.summary)),
    ];
    warnings.into_iter().flatten().collect()
}

/// What the sites add to the variance of the log evidence. `None` unless every site is normalised.
fn site_variance(updates: &[SiteUpdate]) -> Option<f64> {
    updates
        .iter()
        .map(|update| update.site.as_ref().and(update.tilted.log_evidence).map(|z| z.1))
        .sum()
}

fn are_gaussian(updates: &[SiteUpdate]) -> bool {
    let non_gaussianity =
        |update: &SiteUpdate| Some(update.tilted.non_gaussianity? + update.site.as_ref()?.1);
    updates
        .iter()
        .map(non_gaussianity)
        .sum::<Option<f64>>()
        .is_some_and(|sum| sum < MAX_NON_GAUSSIANITY)
}

fn convergence_warning(settings: &EpOptions, history: &[Sweep]) -> Option<Warning> {
    let message = match history.last()?.change {
        Some(change) if change < settings.tolerance => return None,
        Some(change) => format!(
            "Expectation propagation had not converged after {} sweeps: the last changed the answer \
             by {} of its error, and the tolerance is {}. If plot_convergence shows the change \
             falling, raise max_sweeps; if not, raise the damping and the search's samples.",
            history.len(),
            compact(change, 2),
            compact(settings.tolerance, 6)
        ),
        None => {
            "Expectation propagation made one sweep, and it takes two to show convergence.".into()
        }
    };
    Some(Warning::new(WarningKind::NotConverged, message))
}

/// Warns of shared parameters near a prior limit. Gaussian sites keep the posterior away from the
/// limit, so the usual prior-edge test misses them.
fn prior_edge_warning(factors: &[Factor], summary: &SamplesSummary) -> Option<Warning> {
    let shared = factors.iter().flat_map(|factor| {
        let (plan, indices) = (&factor.dataset.plan, &factor.linked[factor.axes.drawn.len()..]);
        indices.iter().map(|at| (plan.free_paths()[*at].as_str(), &plan.priors()[*at]))
    });
    let is_near_a_limit = |(path, prior): &(&str, &Prior)| {
        let Ok(estimate) = summary.estimate(path, 1.0) else { return false };
        let (low, high) = prior.limits();
        let [low, lower, median, upper, high] =
            [low, estimate.lower(), estimate.median(), estimate.upper(), high]
                .map(|value| if prior.is_logarithmic() { value.ln() } else { value });
        let is_constrained =
            prior.unit_of(estimate.upper()) - prior.unit_of(estimate.lower()) < 0.5;
        is_constrained && (median - low).min(high - median) < upper - lower
    };
    let paths = shared.unique_by(|(path, _)| *path).filter(is_near_a_limit).map(|(path, _)| path);
    warning_for(
        WarningKind::PriorEdge,
        &paths.collect_vec(),
        "the posterior is within two errors of a limit of its prior, where Gaussians give its tails \
         only roughly, so there is no evidence. Widen the prior, or use fit_joint.",
    )
}

/// The sampling noise of all sites adds up in a shared parameter, and can look like convergence by
/// chance.
fn sampling_noise_warning(factors: &[Factor], updates: &[SiteUpdate]) -> Option<Warning> {
    let sharing = izip!(factors, updates).filter(|(factor, _)| !factor.axes.shared.is_empty());
    let noise = sharing.map(|(_, update)| update.tilted.noise).sum::<f64>().sqrt();
    let message = format!(
        "The datasets' sampling noise adds up to {} of the error of the shared parameters. Use more \
         live points or more steps.",
        compact(noise, 2)
    );
    (noise > MAX_NOISE).then(|| Warning::new(WarningKind::FewEffectiveSamples, message))
}
