//! How expectation propagation ended, written into the outcome of its last fit so that it is stored.

use itertools::{Itertools, izip};

use super::EpOptions;
use super::factor::Factor;
use super::result::Sweep;
use super::sweeps::Update;
use crate::model::Prior;
use crate::samples::{SamplesSummary, Warning, WarningKind};
use crate::search::Outcome;
use crate::text::compact;
use crate::workflow::doubts;

/// Each of these, once passed, moves the answer by about a tenth of its error or more: the relative
/// precision added to a site, the share of a parent outside the limits, and the noise in sigma.
const MOST_STIFFENING: f64 = 0.2;
const MOST_CUT: f64 = 0.05;
const MOST_NOISE: f64 = 0.2;

/// Datasets whose departures from Gaussians add up to less than this move the log evidence by less
/// than its sampling noise.
const MOST_DEPARTURE: f64 = 0.05;

#[derive(Clone)]
pub(super) struct Verdict {
    pub is_converged: bool,
    warnings: Vec<Warning>,
    evidence: Evidence,
}

/// What the evidence of the sites says of the evidence of the data.
#[derive(Clone, Copy)]
enum Evidence {
    /// Every factor is Gaussian, so they differ by noise alone. The sites add this variance.
    Exact(f64),
    /// Nothing measures how far they differ, so no error is given.
    Approximate,
    Unknown,
}

impl Verdict {
    pub fn new(
        settings: &EpOptions,
        history: &[Sweep],
        factors: &[Factor],
        updates: &[Update],
        cuts: &[(&str, f64)],
    ) -> Self {
        let names = |is_so: &dyn Fn(&Update) -> bool| {
            izip!(factors, updates)
                .filter(|(_, one)| is_so(one))
                .map(|(of, _)| of.name)
                .collect_vec()
        };
        let mut warnings = Vec::from_iter(unsettled(settings, history));
        warnings.extend(doubts::about(
            WarningKind::NotConverged,
            &names(&|update| update.site.is_none()),
            "the samples were too few to give a covariance, so the last update was left out. Use \
             more live points or more steps.",
        ));
        let is_converged = warnings.is_empty() && updates.iter().all(|one| one.result.converged());
        warnings.extend(doubts::gathered(
            &mut izip!(factors, updates).map(|(of, one)| (of.name, one.result.run())),
        ));

        let misfits = misfits(history, factors, &names(&is_ill_described), cuts);
        // Assertions renormalise each dataset's prior, by a factor that is not measured.
        let is_plain = factors.iter().all(|factor| !factor.member.plan.has_assertions());
        let evidence = match site_variance(updates).filter(|_| is_plain && misfits.is_empty()) {
            Some(variance) if is_converged && are_gaussian(updates) => Evidence::Exact(variance),
            Some(_) => Evidence::Approximate,
            None => Evidence::Unknown,
        };
        warnings.extend(misfits);
        warnings.extend(noisy(factors, updates));
        Self { is_converged, warnings, evidence }
    }

    /// Writes it into the outcome of the last fit.
    pub fn amend_outcome(&self, outcome: &mut Outcome) {
        outcome.converged &= self.is_converged;
        outcome.warnings.splice(..0, self.warnings.clone());
        let draws = &mut outcome.draws;
        let (value, error) = (draws.log_evidence, draws.log_evidence_error);
        (draws.log_evidence, draws.log_evidence_error) = match self.evidence {
            Evidence::Exact(variance) => (value, error.map(|own| own.hypot(variance.sqrt()))),
            Evidence::Approximate => (value, None),
            Evidence::Unknown => (None, None),
        };
    }
}

fn is_ill_described(update: &Update) -> bool {
    let is_stiffened = update.site.as_ref().is_some_and(|site| site.1 > MOST_STIFFENING);
    update.tilted.is_far_from_gaussian || is_stiffened
}

/// The warnings that Gaussians describe the problem poorly. With any, there is no evidence.
fn misfits(
    history: &[Sweep],
    factors: &[Factor],
    ill_described: &[&str],
    cuts: &[(&str, f64)],
) -> Vec<Warning> {
    let cut = cuts.iter().filter(|(_, share)| *share > MOST_CUT).map(|(path, _)| *path);
    let warnings = [
        doubts::about(
            WarningKind::PoorApproximation,
            ill_described,
            "no Gaussian describes the likelihood well, so there is no evidence: it may be skewed, \
             have several peaks, or conflict with the rest. Look at those datasets' samples, and \
             check with fit_joint.",
        ),
        doubts::about(
            WarningKind::PoorApproximation,
            &cut.collect_vec(),
            "the parent reaches past the limits of the parameter's prior, which Gaussians follow \
             only roughly, so there is no evidence. Widen the limits, use a log-Gaussian parent, \
             or use fit_joint.",
        ),
        history.last().and_then(|sweep| hemmed_in(factors, &sweep.summary)),
    ];
    warnings.into_iter().flatten().collect()
}

/// What the sites add to the variance of the log evidence, if each was normalised.
fn site_variance(updates: &[Update]) -> Option<f64> {
    updates.iter().map(|one| one.site.as_ref().and(one.tilted.log_evidence).map(|z| z.1)).sum()
}

fn are_gaussian(updates: &[Update]) -> bool {
    let departure = |one: &Update| Some(one.tilted.departure? + one.site.as_ref()?.1);
    updates.iter().map(departure).sum::<Option<f64>>().is_some_and(|sum| sum < MOST_DEPARTURE)
}

fn unsettled(settings: &EpOptions, history: &[Sweep]) -> Option<Warning> {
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

/// A Gaussian site keeps a shared parameter off its limits, which also hides it from the usual test.
fn hemmed_in(factors: &[Factor], summary: &SamplesSummary) -> Option<Warning> {
    let shared = factors.iter().flat_map(|factor| {
        let (plan, places) = (&factor.member.plan, &factor.linked[factor.axes.drawn.len()..]);
        places.iter().map(|at| (plan.free_paths()[*at].as_str(), &plan.priors()[*at]))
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
    doubts::about(
        WarningKind::PriorEdge,
        &paths.collect_vec(),
        "the posterior is within two errors of a limit of its prior, where Gaussians give its tails \
         only roughly, so there is no evidence. Widen the prior, or use fit_joint.",
    )
}

/// The noise of every site adds up in a shared parameter, and can pass for convergence by chance.
fn noisy(factors: &[Factor], updates: &[Update]) -> Option<Warning> {
    let sharing = izip!(factors, updates).filter(|(factor, _)| !factor.axes.shared.is_empty());
    let noise = sharing.map(|(_, update)| update.tilted.noise).sum::<f64>().sqrt();
    let message = format!(
        "The datasets' sampling noise adds up to {} of the error of the shared parameters. Use more \
         live points or more steps.",
        compact(noise, 2)
    );
    (noise > MOST_NOISE).then(|| Warning::new(WarningKind::FewEffectiveSamples, message))
}
