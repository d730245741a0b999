//! Maximises a fit's likelihood again, and the information criteria that follow.

use crate::error::{Error, Result};
use crate::fit::evaluate::{Evaluator, Order, SerialEvaluator};
use crate::fit::threads::ThreadedEvaluator;
use crate::fit::{DynAnalysis, FitResult};
use crate::interrupt::{self, Interruptible};
use crate::model::Plan;
use crate::samples::{Run, Samples, Warning, WarningKind};
use crate::search::Maximiser;

/// Gradients are by differences, so the calls of one maximisation grow as the square of this.
pub(super) const MAX_PARAMETERS: usize = 100;
/// A log likelihood that is further than this below the maximum is said to be short of it.
pub(super) const NOTABLE_SHORTFALL: f64 = 0.01;

/// Refuses an analysis with other data than the fit's, or another likelihood at its best point.
pub(super) fn confirm_analysis(result: &FitResult, target: &dyn DynAnalysis) -> Result<()> {
    confirm_analysis_of(&result.samples(), Some(result.run()), target)
}

/// The same, for samples that may have no record of their run.
pub(crate) fn confirm_analysis_of(
    samples: &Samples,
    run: Option<&Run>,
    target: &dyn DynAnalysis,
) -> Result<()> {
    let fingerprints =
        run.and_then(|run| run.data).zip(target.observed().map(|data| data.fingerprint()));
    if fingerprints.is_some_and(|(fitted, given)| fitted != given) {
        return Err(Error::data(
            "this analysis has other data or another mask than the fit had. Check a fit with the \
             analysis that made it",
        ));
    }
    let mut evaluator = SerialEvaluator::new(samples.plan(), target)?;
    crate::fit::audit::confirmed_best(samples.plan(), samples.draws(), &mut evaluator).map(drop)
}

/// Runs `work` with a maximiser that starts at the fit's best point.
pub(super) fn with_maximiser<R>(
    result: &FitResult,
    target: &dyn DynAnalysis,
    work: &dyn Fn(&mut Maximiser) -> Result<R>,
) -> Result<R> {
    let (samples, _interruptible) = (result.samples(), Interruptible::begin()?);
    std::thread::scope(|scope| {
        let mut evaluator = ThreadedEvaluator::new(scope, samples.plan(), target, None)?;
        let mut evaluate = |points: &[f64], out: &mut [f64]| {
            interrupt::check().and_then(|()| evaluator.evaluate(Order::Value, points, out))
        };
        work(&mut Maximiser::new(
            samples.plan(),
            samples.draws(),
            samples.best_point(),
            &mut evaluate,
        ))
    })
}

/// What AIC and BIC are made from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct InformationCriteria {
    pub max_log_likelihood: f64,
    pub parameters: usize,
    pub points: Option<usize>,
}

impl InformationCriteria {
    pub fn aic(&self) -> f64 {
        2.0 * (self.parameters as f64 - self.max_log_likelihood)
    }

    pub fn bic(&self) -> Option<f64> {
        Some(self.parameters as f64 * (self.points? as f64).ln() - 2.0 * self.max_log_likelihood)
    }

    /// A warning if the model's parameters are not as free as the criteria assume.
    pub fn hierarchy_warning(plan: &Plan) -> Option<Warning> {
        let index = (0..plan.dim()).find(|index| plan.is_conditional(*index))?;
        let message = format!(
            "The prior of `{}` depends on other parameters. AIC, BIC and profile likelihoods ignore \
             priors, so they do not describe such a model. Use the posterior, the evidence or LOO.",
            plan.free_paths()[index]
        );
        Some(Warning::new(WarningKind::UnreliableMaximum, message))
    }
}
