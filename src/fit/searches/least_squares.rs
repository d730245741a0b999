//! The least-squares search, and the choice of its starts.

use itertools::Itertools;
use serde_json::Value;

use crate::error::{Error, Result};
use crate::fit::erased::{DynAlgorithm, DynState};
use crate::fit::linearise::Lineariser;
use crate::fit::search::built_in_search;
use crate::fit::{DynAnalysis, FitOptions};
use crate::model::Plan;
use crate::search::{
    Hint, LeastSquaresSettings, LeastSquaresState, ParameterSpace, SavedState, StartPoint, Starts,
    State, SumOfSquares, find_starts,
};

/// The best fit of a curve or an image by the Levenberg–Marquardt method, with Gaussian errors.
///
/// It is the fastest search, for data with Gaussian noise. Priors only set limits, and a
/// [`Formula`](crate::Formula) needs none. Its samples are draws from the Gaussian that the Jacobian
/// gives, and are marked as Laplace's. It warns when χ² shows that Gaussian to be poor, and gives no
/// evidence. The options that all searches share are on [`Search`](crate::Search).
///
/// ```
/// use autofit::prelude::*;
///
/// let data = Dataset::load("datasets/gaussian_x1")?;
/// let start = [("centre", 45.0), ("normalization", 10.0), ("sigma", 5.0)];
/// let search = LeastSquares::new().start_at(start);
/// let samples = search.fit(&Model::<Gaussian>::new(), &CurveFit::new(&data)?)?.samples();
///
/// let (best, errors) = (samples.max_log_likelihood(), samples.standard_deviation());
/// assert!((best.centre - 50.0).abs() < 3.0 * errors.centre);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct LeastSquares {
    settings: LeastSquaresSettings,
    options: FitOptions,
}

impl LeastSquares {
    /// With no start. A formula's is found from the data. Any other model descends from 24 draws
    /// of its priors, or more among many minima.
    pub fn new() -> Self {
        Self::default()
    }

    /// Descends from these values, by path, and looks for no other minimum.
    ///
    /// Parameters of a formula that are left out are found from the data. Any others start at their
    /// prior medians.
    pub fn start_at(mut self, values: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Self {
        self.settings.start = Some(StartPoint::new(values));
        self
    }

    /// The most steps of a descent. The default is 2,000.
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.settings.max_iterations = iterations;
        self
    }

    /// The number of draws from the Gaussian. The default is 1,000.
    pub fn draws(mut self, draws: usize) -> Self {
        self.settings.draws = draws;
        self
    }
}

built_in_search!(LeastSquares);

// Unlike an `Algorithm`, it needs the analysis in order to start.
impl DynAlgorithm for LeastSquaresSettings {
    fn name(&self) -> &str {
        "LeastSquares"
    }

    fn settings(&self) -> serde_json::Result<Value> {
        serde_json::to_value(self)
    }

    fn start(&self, plan: &Plan, target: &dyn DynAnalysis, seed: u64) -> Result<Box<dyn DynState>> {
        self.check()?;
        let Lineariser { sum, noise_axis, .. } = Lineariser::new(plan, target)?;
        check_problem(plan, &sum, noise_axis)?;
        let starts = starts(self.start.as_ref(), plan, target, noise_axis, seed)?;
        let (space, defers) = (ParameterSpace::new(plan), target.curve()?.is_some());
        Ok(Box::new(LeastSquaresState::new(self, space, (sum, noise_axis), starts, defers, seed)))
    }

    fn restore(&self, _: &Plan, saved: &[u8]) -> Result<Box<dyn DynState>> {
        let format = LeastSquaresState::FORMAT;
        Ok(Box::new(SavedState::new(saved, format)?.decode_current::<LeastSquaresState>(format)?))
    }

    fn start_point(&self, plan: &Plan) -> Option<Vec<f64>> {
        self.start.as_ref()?.given(plan).ok()?.into_iter().collect()
    }

    fn needs_priors(&self) -> bool {
        false
    }
}

fn check_problem(plan: &Plan, sum: &SumOfSquares, noise_axis: Option<usize>) -> Result<()> {
    if let Some(axis) = (0..plan.dim()).find(|axis| plan.is_integer(*axis)) {
        return Err(Error::model(format!(
            "`{}` is an integer, so χ² has no slope along it. Fix it, or use DynestyStatic",
            plan.free_paths()[axis]
        )));
    }
    if sum.points < plan.dim() {
        let among = if noise_axis.is_some() { ", the noise among them" } else { "" };
        return Err(Error::data(format!(
            "{} points cannot measure {} parameters{among}. Fix some of them, or give priors and \
             use DynestyStatic",
            sum.points,
            plan.dim()
        )));
    }
    Ok(())
}

/// None means that they are to be drawn from the priors.
fn starts(
    start: Option<&StartPoint>,
    plan: &Plan,
    target: &dyn DynAnalysis,
    noise_axis: Option<usize>,
    seed: u64,
) -> Result<Starts> {
    let given = start.map_or(Ok(vec![None; plan.dim()]), |start| start.given(plan))?;
    let missing =
        (0..plan.dim()).filter(|axis| given[*axis].is_none() && Some(*axis) != noise_axis);
    let missing = missing.collect_vec();
    let unset = missing.iter().find(|axis| plan.priors()[**axis].is_unset());
    // The search among a formula's values knows nothing of ties and assertions.
    let is_constrained = plan.has_assertions()
        || (0..plan.value_paths().len())
            .any(|slot| !plan.is_fixed(slot) && plan.free_index(slot).is_none());
    if !missing.is_empty() && (unset.is_some() || !is_constrained) {
        let found = formula_starts(plan, target, &given, noise_axis, seed)?;
        if let Some(found) = found.filter(|found| !found.points.is_empty()) {
            return Ok(found);
        }
    }
    if let Some(axis) = unset {
        return Err(Error::model(format!(
            "no start was found for `{}` at which the curve is finite at every point and the \
             model's assertions hold. Look for a logarithm or a division at x = 0, or give a start \
             with `LeastSquares::new().start_at(…)`",
            plan.free_paths()[*axis]
        )));
    }
    let points = Vec::from_iter(start.map(|start| start.resolve(plan)).transpose()?);
    Ok(Starts { points, is_confirmed: true })
}

fn formula_starts(
    plan: &Plan,
    target: &dyn DynAnalysis,
    given: &[Option<f64>],
    noise_axis: Option<usize>,
    seed: u64,
) -> Result<Option<Starts>> {
    let Some(mut curve) = target.curve()? else { return Ok(None) };
    let base = plan.medians().into_iter().zip(given).map(|(median, given)| given.unwrap_or(median));
    let (base, mut values) = (base.collect_vec(), vec![0.0; plan.value_paths().len()]);
    plan.expand(&base, &mut values);
    let Some(formula) = curve.profile.at(&values).as_formula() else { return Ok(None) };
    let formula = formula.definition();
    let Some((points, _)) = curve.fit.weighted_points(formula) else { return Ok(None) };
    let hint = |slot: usize| match plan.free_index(slot) {
        Some(axis) => {
            let prior = Some(plan.priors()[axis].clone()).filter(|prior| !prior.is_unset());
            Hint { start: given[axis], is_fixed: false, prior }
        }
        None if plan.is_fixed(slot) => {
            Hint { start: Some(values[slot]), is_fixed: true, prior: None }
        }
        None => Hint::default(),
    };
    let hints = (0..formula.parameters.len()).map(hint).collect_vec();
    let found = find_starts(formula, (&points, noise_axis.is_none()), &hints, seed);
    let free = |values: Vec<f64>| {
        let own =
            |axis: usize| values.get(plan.free_slots()[axis]).filter(|_| Some(axis) != noise_axis);
        (0..plan.dim()).map(|axis| *own(axis).unwrap_or(&base[axis])).collect_vec()
    };
    let points = found.points.into_iter().map(free).filter(|free| plan.allows(free)).collect();
    Ok(Some(Starts { points, ..found }))
}
