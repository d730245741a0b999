//! The report of a fit: its values, correlations and information criteria.

use std::fmt;

use super::maximum::{
    InformationCriteria, MAX_PARAMETERS, NOTABLE_SHORTFALL, confirm_analysis, with_maximiser,
};
use super::per_point::PerPoint;
use crate::error::Result;
use crate::fit::{Analysis, DynAnalysis, FitResult, TypedAnalysis};
use crate::model::Component;
use crate::numeric::order::sort_by_number;
use crate::samples::{Samples, Warning, WarningKind, evidence_text, with_error};
use crate::text::{Align, Report, TextTable, compact, grouped};

/// The most correlations that are shown, and the weakest.
const MAX_CORRELATIONS: usize = 10;
const MIN_CORRELATION: f64 = 0.1;

/// A fit's values, strongest correlations, χ², AIC and BIC, from [`FitResult::fit_report`].
///
/// ```
/// use autofit::prelude::*;
///
/// let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
/// let result = Lbfgs::new().seed(1).fit(&Model::<Gaussian>::new(), &analysis)?;
/// let report = result.fit_report(&analysis)?;
/// assert_eq!(report.aic(), 2.0 * (3.0 - report.best_log_likelihood()));
/// println!("{report}");
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct FitReport {
    result: FitResult,
    pub(crate) criteria: InformationCriteria,
    /// Those that the fit does not already have.
    pub(crate) own_warnings: Vec<Warning>,
}

impl<T> FitResult<T> {
    /// The report of this fit. A sampler's best point is short of the maximum likelihood, which AIC
    /// and BIC need, so an optimiser first goes on from that point.
    ///
    /// # Errors
    /// If the likelihood fails, or is not the one that was fitted.
    pub fn fit_report<A>(&self, analysis: &A) -> Result<FitReport>
    where
        T: Component,
        A: Analysis<T> + ?Sized,
    {
        let model = self.model();
        let pointwise = PerPoint::log_likelihoods(&model, analysis)?;
        FitReport::new(self.untyped(), &TypedAnalysis { model: &model, analysis }, pointwise)
    }
}

impl FitReport {
    fn new(result: FitResult, target: &dyn DynAnalysis, mut pointwise: PerPoint) -> Result<Self> {
        confirm_analysis(&result, target)?;
        let samples = result.samples();
        let (plan, best) = (samples.plan(), samples.best_log_likelihood());
        let points = match &pointwise.observed {
            Some(observed) => Some(observed.values.len()),
            None => pointwise.try_at(samples.best_point(), 0)?.map(|logs| logs.len()),
        };
        let maximum = (plan.dim() <= MAX_PARAMETERS)
            .then(|| with_maximiser(&result, target, &|maximiser| maximiser.maximum()))
            .transpose()?;
        let max_log_likelihood =
            maximum.as_ref().map_or(best, |found| found.log_likelihood().max(best));
        let gain = max_log_likelihood - best;
        let doubt = match maximum {
            None if samples.is_laplace() => None,
            None => Some(format!(
                "With over {MAX_PARAMETERS} free parameters the maximum is not sought. AIC and BIC \
                 use the best sample, and so are too high. Compare by LOO, or fit with Lbfgs."
            )),
            Some(found) if !found.has_converged => Some(
                "The likelihood was still rising where the optimiser stopped, so AIC and BIC are \
                 too high. Give the priors limits within which it has a maximum."
                    .into(),
            ),
            Some(_) if samples.is_laplace() && gain > NOTABLE_SHORTFALL => Some(format!(
                "The fit stopped {} short of the maximum ln L, so its values are not the best. Fit \
                 again, with more iterations or from its best fit.",
                compact(gain, 2)
            )),
            Some(_) => None,
        };
        let doubt = doubt.map(|message| Warning::new(WarningKind::UnreliableMaximum, message));
        let own_warnings =
            doubt.into_iter().chain(InformationCriteria::hierarchy_warning(plan)).collect();
        let criteria = InformationCriteria { max_log_likelihood, parameters: plan.dim(), points };
        Ok(Self { result, criteria, own_warnings })
    }

    /// The log likelihood at the maximum next to the fit's best point, within the priors' limits.
    pub fn best_log_likelihood(&self) -> f64 {
        self.criteria.max_log_likelihood
    }

    /// Akaike's information criterion, 2k − 2 ln L, for k free parameters. Lower is better.
    pub fn aic(&self) -> f64 {
        self.criteria.aic()
    }

    /// The Bayesian information criterion, k ln n − 2 ln L, for n fitted points. Lower is better.
    ///
    /// It is `None` if the analysis does not tell n, as [`Analysis::observed`] does.
    pub fn bic(&self) -> Option<f64> {
        self.criteria.bic()
    }

    /// Each pair of free parameters and their correlation in the posterior, the strongest first.
    pub fn correlations(&self) -> Vec<(String, String, f64)> {
        correlations(&self.result.samples())
    }

    /// The fit's warnings, and any about the maximum.
    pub fn warnings(&self) -> Vec<Warning> {
        [self.result.warnings(), self.own_warnings.clone()].concat()
    }

    pub(crate) fn report(&self) -> Report {
        let samples = self.result.samples();
        let mut report = Report::titled(format!("Fit report: {}", self.result.run().search));
        self.warnings().iter().for_each(|warning| report.warning(warning.text()));
        report.append(samples.report());
        if (2..=MAX_PARAMETERS).contains(&self.criteria.parameters) {
            report.append(self.correlation_report());
        }
        report.table(self.facts());
        let shortfall = self.best_log_likelihood() - samples.best_log_likelihood();
        if shortfall > NOTABLE_SHORTFALL && !samples.is_laplace() {
            report.paragraph(format!(
                "The best sample is {} short of the maximum ln L. AIC and BIC use the maximum. The \
                 best fit and any χ² above are those of the sample.",
                compact(shortfall, 2)
            ));
        }
        report
    }

    fn correlation_report(&self) -> Report {
        let (mut report, mut pairs) = (Report::default(), self.correlations());
        pairs.retain(|(.., correlation)| correlation.abs() >= MIN_CORRELATION);
        let mut table =
            TextTable::new([("parameters", Align::Left), ("correlation", Align::Right)]);
        for (first, second, correlation) in pairs.iter().take(MAX_CORRELATIONS) {
            table.push([format!("{first}, {second}"), format!("{correlation:+.3}")]);
        }
        match pairs.len() {
            0 => report.paragraph(format!("No correlation reaches {MIN_CORRELATION}.")),
            _ => report.table(table),
        }
        if pairs.len() > MAX_CORRELATIONS {
            report.paragraph("These are the strongest. `correlations` lists them all.");
        }
        report
    }

    fn facts(&self) -> TextTable {
        let (samples, mut facts) = (self.result.samples(), TextTable::key_value());
        if let Some(points) = self.criteria.points {
            facts.push(["points".into(), grouped(points as u64)]);
        }
        facts.push(["free parameters".into(), grouped(self.criteria.parameters as u64)]);
        if let Some(goodness) = self.result.goodness_of_fit() {
            if let (Some(chi_squared), freedom @ 1..) =
                (goodness.chi_squared(), goodness.degrees_of_freedom())
            {
                facts.push(["reduced χ²".into(), compact(chi_squared / freedom as f64, 4)]);
            }
            goodness.add_to(&mut facts);
        }
        facts.push(["max log likelihood".into(), with_error(self.best_log_likelihood(), None)]);
        facts.push(["AIC".into(), with_error(self.aic(), None)]);
        let unknown = || "needs the number of points, from `Analysis::observed`".into();
        facts.push(["BIC".into(), self.bic().map_or_else(unknown, |bic| with_error(bic, None))]);
        if let Some(log_evidence) = samples.log_evidence() {
            facts.push([
                "log evidence".into(),
                evidence_text(log_evidence, samples.log_evidence_error()),
            ]);
        }
        facts
    }
}

fn correlations(samples: &Samples) -> Vec<(String, String, f64)> {
    let (paths, covariance, mut pairs) = (samples.paths(), samples.covariance(), Vec::new());
    for (i, j) in (0..paths.len()).flat_map(|i| (i + 1..paths.len()).map(move |j| (i, j))) {
        let correlation =
            covariance[[i, j]] / covariance[[i, i]].sqrt() / covariance[[j, j]].sqrt();
        if correlation.is_finite() {
            pairs.push((paths[i].clone(), paths[j].clone(), correlation.clamp(-1.0, 1.0)));
        }
    }
    sort_by_number(&mut pairs, |(.., correlation)| -correlation.abs());
    pairs
}

impl fmt::Display for FitReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}
