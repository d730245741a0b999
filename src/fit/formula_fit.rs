//! `curve_fit`: a formula fitted in one call, and the step from there to its posterior.

use itertools::izip;

use super::{DynestyStatic, FitResult, Lbfgs, LeastSquares, Search};
use crate::data::{CurveFit, Dataset, Formula};
use crate::error::Result;
use crate::model::{Assignment, Model, Prior};
use crate::samples::{Run, Samples, Statistic, Warning, WarningKind};
use crate::text::compact;

/// One formula and one dataset always give one result.
const SEED: u64 = 0;
/// A sampler's best point is within this of the maximum, plus the number of parameters.
const MAX_SHORTFALL: f64 = 5.0;

/// Fits a [`Formula`] to data by [`LeastSquares`], with no priors and no start.
///
/// If the data have no noise, it is estimated, as one more parameter called `noise`. The errors are
/// a Gaussian approximation, and the result warns if that is poor, if another minimum rivals the
/// best, or if the curve misses the data. [`posterior`](FitResult::posterior) goes on to true
/// errors and an evidence.
///
/// ```
/// use autofit::prelude::*;
///
/// let data = Dataset::load("datasets/gaussian_x1.csv")?;
/// let fit = curve_fit("height * exp(-0.5 * ((x - centre) / width)^2)", &data)?;
/// let centre = fit.samples().estimate("centre", 1.0)?;
/// assert!((centre.median() - 50.0).abs() < 0.5);
/// # Ok::<(), autofit::Error>(())
/// ```
///
/// # Errors
/// If the text is no formula, if it is not finite on the data, or if there are too few points.
pub fn curve_fit(formula: &str, data: &Dataset) -> Result<FitResult<Formula>> {
    let (model, analysis) =
        (Model::formula(Formula::text_for(formula, data)?)?, CurveFit::new(data)?);
    match analysis.has_gaussian_noise() {
        true => LeastSquares::new().seed(SEED).fit(&model, &analysis),
        false => fit_by_likelihood(&model, &analysis),
    }
}

/// For limits or unequal errors. Least squares on plain error bars gives the start and the scales.
fn fit_by_likelihood(model: &Model<Formula>, analysis: &CurveFit) -> Result<FitResult<Formula>> {
    /// The prior about that start, in its errors.
    const HALF_WIDTH: f64 = 1000.0;
    let plain = CurveFit::new(&analysis.dataset().with_plain_errors())?;
    let rough = LeastSquares::new().seed(SEED).quiet().fit(model, &plain)?;
    let [start, errors] = [Statistic::MaxLogLikelihood, Statistic::StandardDeviation]
        .map(|statistic| rough.samples().vector(statistic));
    let mut boxed = model.clone();
    for (path, value, error, prior) in izip!(model.paths(), &start, errors, model.plan()?.priors())
    {
        let reach = HALF_WIDTH * if error > 0.0 { error } else { value.abs().max(1.0) };
        boxed.set(path, prior.with_limits(value - reach, value + reach))?;
    }
    let search = Lbfgs::new().starts(1).start_at(model.paths().into_iter().zip(start));
    let fit = search.seed(SEED).fit(&boxed, analysis)?;
    let samples = Samples::new(model, fit.samples().draws().clone())?;
    let rivals = rough.warnings().into_iter().filter(|w| w.kind() == WarningKind::SeveralModes);
    Ok(with_more_warnings(samples, fit.run().clone(), rivals.collect()))
}

impl FitResult<Formula> {
    /// Samples the posterior of the same formula under these priors, with [`DynestyStatic`].
    ///
    /// That gives errors that assume no shape, and an evidence. Each parameter that had no prior
    /// needs one. Only noise that was estimated has a default: log-uniform from 10⁻⁶ to 10 times
    /// the standard deviation of y, which is the same for every formula.
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// let data = Dataset::new(vec![1.0, 2.0, 3.0], vec![2.1, 3.9, 6.0], None)?.with_noise(0.1)?;
    /// let fit = curve_fit("slope * x", &data)?;
    /// let full = fit.posterior(&data, [("slope", Prior::uniform(0.0, 10.0))])?;
    /// assert!(full.samples().log_evidence().is_some());
    /// # Ok::<(), autofit::Error>(())
    /// ```
    pub fn posterior(
        &self,
        data: &Dataset,
        priors: impl IntoIterator<Item = (impl AsRef<str>, Prior)>,
    ) -> Result<Self> {
        let mut model = self.model();
        priors.into_iter().try_for_each(|(name, prior)| model.set(name, prior))?;
        self.sample(model, data)
    }

    fn sample(&self, mut model: Model<Formula>, data: &Dataset) -> Result<Self> {
        let (best, analysis) = (self.samples().max_log_likelihood(), CurveFit::new(data)?);
        if let Some((name, noise)) =
            best.definition().noise.and_then(|index| best.iter().nth(index))
            && matches!(model.get(name)?, Assignment::Free(prior) if prior.is_unset())
        {
            let spread = data.y.std(0.0).max(noise);
            model
                .set(name, Prior::log_uniform((1e-6 * spread).min(0.01 * noise), 10.0 * spread))?;
        }
        let full = DynestyStatic::new().seed(self.seed()).fit(&model, &analysis)?;

        // The best fit is known, so a sampler that has missed it can be caught.
        let point = self.samples().vector(Statistic::MaxLogLikelihood).to_vec();
        let shortfall = analysis.log_likelihood_of(&best) - full.samples().best_log_likelihood();
        if shortfall <= MAX_SHORTFALL + point.len() as f64 {
            return Ok(full);
        }
        let (kind, cause) = match model.log_prior(&point).is_ok_and(f64::is_finite) {
            true => (
                WarningKind::NotConverged,
                "The sampler has missed it, or the priors all but exclude it. Narrow or move them.",
            ),
            false => {
                (WarningKind::PriorEdge, "The priors exclude it. If that is not meant, widen them.")
            }
        };
        let message = format!(
            "The least-squares fit ({}) is {} higher in ln L than any sample. {cause}",
            self.samples().plan().describe_briefly(&point),
            compact(shortfall, 3)
        );
        Ok(with_more_warnings(
            full.samples(),
            full.run().clone(),
            vec![Warning::new(kind, message)],
        ))
    }
}

fn with_more_warnings(
    samples: Samples<Formula>,
    mut run: Run,
    warnings: Vec<Warning>,
) -> FitResult<Formula> {
    for warning in warnings {
        warning.text().print_for(&run.search);
        run.converged &= warning.kind() != WarningKind::NotConverged;
        run.warnings.push(warning);
    }
    FitResult::new(samples, run)
}
