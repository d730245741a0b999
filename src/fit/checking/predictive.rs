//! Data simulated from the prior or the posterior, noise included.

use std::fmt;

use itertools::{Itertools, izip};
use ndarray::{Array1, Array2, Axis};

use super::inherited_warnings;
use super::maximum::confirm_analysis;
use super::per_point::PerPoint;
use crate::data::{Layout, Observed, Reading};
use crate::error::{Error, Result};
use crate::fit::{Analysis, DynAnalysis, FitResult, TypedAnalysis};
use crate::model::{Component, Model};
use crate::numeric::normal::normal_sf;
use crate::numeric::random::Rng;
use crate::numeric::weights::inverse_cdf;
use crate::plot::Figure;
use crate::samples::{Warning, WarningKind};
use crate::text::{Report, TextTable, grouped};

/// The most simulated values in all, which take 800 MB.
const MAX_VALUES: usize = 100_000_000;
/// The tries that each draw from the priors is allowed, on average, to meet the assertions.
const TRIES_PER_DRAW: usize = 20_000;

/// Datasets simulated from a model, each from other parameters and with new noise.
///
/// It comes from [`Model::prior_predictive`] or [`FitResult::posterior_predictive`]. The real data
/// should look like one of them.
///
/// ```
/// use autofit::prelude::*;
///
/// let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
/// let result = Lbfgs::new().seed(1).fit(&Model::<Gaussian>::new(), &analysis)?;
/// let predictive = result.posterior_predictive(&analysis, 1000, 1)?;
/// assert_eq!(predictive.draws().dim(), (1000, 100));
/// assert!(predictive.coverage(2.0)? > 0.9);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Predictive {
    title: &'static str,
    draws: Array2<f64>,
    observed: Option<Observed>,
    warnings: Vec<Warning>,
}

impl<T> Model<T> {
    /// `count` datasets simulated from the priors, to see before a fit whether those are sensible.
    /// One seed always gives the same ones.
    ///
    /// # Errors
    /// If the analysis cannot [`simulate`](Analysis::simulate), the assertions are hardly ever met,
    /// `count` is 0, or there would be over 100 million values in all.
    pub fn prior_predictive<A>(&self, analysis: &A, count: usize, seed: u64) -> Result<Predictive>
    where
        T: Component,
        A: Analysis<T> + ?Sized,
    {
        let target = TypedAnalysis { model: self, analysis };
        Predictive::from_prior(&target, PerPoint::simulations(self, analysis)?, count, seed)
    }
}

impl<T> FitResult<T> {
    /// `count` datasets simulated from the posterior. One seed always gives the same ones.
    ///
    /// # Errors
    /// If the analysis cannot [`simulate`](Analysis::simulate) or is not the one that was fitted,
    /// `count` is 0, or there would be over 100 million values in all.
    pub fn posterior_predictive<A>(
        &self,
        analysis: &A,
        count: usize,
        seed: u64,
    ) -> Result<Predictive>
    where
        T: Component,
        A: Analysis<T> + ?Sized,
    {
        let (model, result) = (self.model(), self.untyped());
        confirm_analysis(&result, &TypedAnalysis { model: &model, analysis })?;
        Predictive::from_posterior(&result, PerPoint::simulations(&model, analysis)?, count, seed)
    }
}

impl Predictive {
    fn from_prior(
        target: &dyn DynAnalysis,
        simulator: PerPoint,
        count: usize,
        seed: u64,
    ) -> Result<Self> {
        let plan = simulator.plan.clone();
        let mut values = vec![0.0; plan.value_paths().len()];
        plan.expand(&plan.medians(), &mut values);
        target.check(&values)?;
        plan.require_priors()?;
        let mut rng = Rng::new(seed);
        // Tries that one draw does not need are left for the next, so an impossible model fails soon.
        let (mut free, mut tries) = (vec![0.0; plan.dim()], 50 * TRIES_PER_DRAW);
        let mut draw = || {
            let used = (0..tries).position(|_| plan.draw(&mut rng, &mut free)).ok_or_else(|| {
                Error::model(format!(
                    "fewer than 1 in {} draws from the priors meet the assertions and give finite \
                     ties; loosen the assertions or narrow the priors",
                    grouped(TRIES_PER_DRAW as u64)
                ))
            })?;
            tries = (tries - used + TRIES_PER_DRAW).min(50 * TRIES_PER_DRAW);
            Ok(free.clone())
        };
        Self::new("Prior predictive", simulator, &mut draw, count, seed)
    }

    fn from_posterior(
        result: &FitResult,
        simulator: PerPoint,
        count: usize,
        seed: u64,
    ) -> Result<Self> {
        let (samples, mut rng) = (result.samples(), Rng::new(seed));
        let (draws, dim) = (samples.draws(), samples.plan().dim());
        check_size(count, 1)?;
        let mut rows = inverse_cdf(&draws.weights, (0..count).map(|_| rng.uniform())).into_iter();
        let mut draw = || Ok(draws.parameters[rows.next().unwrap_or(0) * dim..][..dim].to_vec());
        let title = match samples.is_laplace() {
            true => "Posterior predictive (Laplace)",
            false => "Posterior predictive",
        };
        let mut predictive = Self::new(title, simulator, &mut draw, count, seed)?;
        predictive.warnings.extend(inherited_warnings(result, &[WarningKind::PoorApproximation]));
        Ok(predictive)
    }

    fn new(
        title: &'static str,
        mut simulator: PerPoint,
        draw: &mut dyn FnMut() -> Result<Vec<f64>>,
        count: usize,
        seed: u64,
    ) -> Result<Self> {
        check_size(count, 1)?;
        let (mut seeds, mut draws) = (Rng::stream(seed, 1), Array2::zeros((0, 0)));
        let (mut undefined, mut example) = (0, None);
        for row in 0..count {
            let free = draw()?;
            let data = simulator.at(&free, seeds.seed())?;
            if row == 0 {
                check_size(count, data.len())?;
                draws = Array2::zeros((count, data.len()));
            }
            if data.iter().any(|value| value.is_nan()) {
                undefined += 1;
                example.get_or_insert(free);
            }
            draws.row_mut(row).assign(&data);
        }
        let warning = example.map(|free| {
            let message = format!(
                "{} of the {} simulated datasets hold NaN, such as at {}. Intervals leave those \
                 values out. Narrow the priors to where the model and its noise are defined.",
                grouped(undefined),
                grouped(count as u64),
                simulator.plan.describe_briefly(&free)
            );
            Warning::new(WarningKind::NanLikelihood, message)
        });
        Ok(Self { title, draws, observed: simulator.observed, warnings: Vec::from_iter(warning) })
    }

    /// A row for each dataset, and a column for each fitted point. Masked points are left out.
    pub fn draws(&self) -> Array2<f64> {
        self.draws.clone()
    }

    /// The lower and the upper limit, at each point, of the central interval that holds
    /// erf(σ/√2) of new data. A `sigma` of 0 gives the median.
    ///
    /// # Errors
    /// If `sigma` is negative, or further out than so few draws reach.
    pub fn interval(&self, sigma: f64) -> Result<(Array1<f64>, Array1<f64>)> {
        let tail = self.tail(sigma)?;
        let limits = self.quantiles(&[tail, 1.0 - tail]);
        Ok((limits.row(0).to_owned(), limits.row(1).to_owned()))
    }

    /// A row for each share, and a column for each point.
    fn quantiles(&self, shares: &[f64]) -> Array2<f64> {
        let mut quantiles = Array2::zeros((shares.len(), self.draws.ncols()));
        for (out, column) in izip!(quantiles.columns_mut(), self.draws.columns()) {
            let mut values = column.iter().copied().filter(|value| !value.is_nan()).collect_vec();
            values.sort_by(f64::total_cmp);
            izip!(out, shares).for_each(|(out, share)| *out = quantile(&values, *share));
        }
        quantiles
    }

    /// The share of a normal distribution above `sigma`, if the draws reach so far.
    fn tail(&self, sigma: f64) -> Result<f64> {
        let (count, tail) = (self.draws.nrows(), normal_sf(sigma));
        if sigma.is_nan() || sigma < 0.0 {
            return Err(Error::setting(format!("sigma must be 0 or more, but it is {sigma}")));
        }
        if tail * ((count + 1) as f64) < 1.0 {
            return Err(Error::setting(format!(
                "{count} draws do not reach {sigma}σ into the tails: ask for a smaller sigma, or \
                 for more draws"
            )));
        }
        Ok(tail)
    }

    /// The share of the real data that lies within [`interval`](Self::interval). Upper and lower
    /// limits are left out.
    ///
    /// A right model gives a little more than the interval's own share, since it was fitted to these
    /// data. Small counts give more still, since a count on a limit is inside.
    ///
    /// # Errors
    /// As for `interval`, and if the analysis gives no [`observed`](Analysis::observed) data.
    pub fn coverage(&self, sigma: f64) -> Result<f64> {
        let ((values, measured), (lower, upper)) = (self.measurements()?, self.interval(sigma)?);
        let inside =
            izip!(&values, measured).filter(|(y, at)| (lower[*at]..=upper[*at]).contains(y));
        Ok(inside.count() as f64 / values.len() as f64)
    }

    /// The share of the simulated datasets in which a statistic, such as the largest value, is above
    /// that of the real data. Ties count half. Near 0 or 1, the model misses that feature.
    /// Points that are upper or lower limits are left out of both.
    ///
    /// # Errors
    /// If the analysis gives no [`observed`](Analysis::observed) data, or the statistic is NaN.
    pub fn p_value(&self, statistic: impl Fn(&Array1<f64>) -> f64) -> Result<f64> {
        let (values, measured) = self.measurements()?;
        let (real, mut above) = (statistic(&values), 0.0);
        for row in self.draws.rows() {
            let order = statistic(&row.select(Axis(0), &measured)).partial_cmp(&real).ok_or_else(|| {
                Error::data("the statistic is NaN for the real or a simulated dataset: give it a value for each")
            })?;
            above += 0.5 * f64::from(order as i8 + 1);
        }
        Ok(above / self.draws.nrows() as f64)
    }

    /// The reasons to doubt these draws.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.clone()
    }

    /// The data in bands that hold 68% and 95% of new data, against x or else against their index.
    ///
    /// An image is shown beside one simulated image, and its distance from the mean of them all.
    pub fn plot(&self) -> Figure {
        self.figure().unwrap_or_else(Figure::failed).title(self.title)
    }

    fn figure(&self) -> Result<Figure> {
        let first = Observed::new(self.draws.row(0).to_owned());
        let data = self.observed.as_ref().unwrap_or(&first);
        if let Layout::Image { shape } = data.layout {
            let (mut distances, columns) = (data.values.clone(), self.draws.axis_iter(Axis(1)));
            for (distance, column) in izip!(&mut distances, columns) {
                let values = Array1::from_iter(column.iter().copied().filter(|y| y.is_finite()));
                let offset = values.mean().map_or(f64::NAN, |mean| *distance - mean);
                *distance = if values.len() > 1 { offset / values.std(1.0) } else { f64::NAN };
            }
            return Ok(data.plot_images(shape, &first.values, &distances));
        }
        let [outer, inner] = [self.tail(2.0)?, self.tail(1.0)?];
        let quantiles = self.quantiles(&[outer, inner, 0.5, 1.0 - inner, 1.0 - outer]);
        Ok(data.plot_bands(quantiles.view(), self.observed.is_some()))
    }

    /// The real values that are not limits, and their columns.
    fn measurements(&self) -> Result<(Array1<f64>, Vec<usize>)> {
        let message = "the real data are not known: implement `Analysis::observed` to give them";
        let observed = self.observed.as_ref().ok_or_else(|| Error::setting(message))?;
        let measured = observed.entries(Reading::Value);
        if measured.is_empty() {
            return Err(Error::data("every point is a limit, so there is no value to compare"));
        }
        Ok((observed.values.select(Axis(0), &measured), measured))
    }

    pub(crate) fn report(&self) -> Report {
        let mut report = Report::titled(self.title);
        self.warnings.iter().for_each(|warning| report.warning(warning.text()));
        let mut facts = TextTable::key_value();
        facts.push(["datasets".into(), grouped(self.draws.nrows() as u64)]);
        facts.push(["points".into(), grouped(self.draws.ncols() as u64)]);
        for (sigma, name) in [(1.0, "data in the 68% interval"), (2.0, "data in the 95% interval")]
        {
            if let Ok(share) = self.coverage(sigma) {
                facts.push([name.into(), format!("{:.0}%", 100.0 * share)]);
            }
        }
        report.table(facts);
        report
    }
}

fn check_size(count: usize, points: usize) -> Result<()> {
    let most = MAX_VALUES / points;
    if (1..=most).contains(&count) {
        return Ok(());
    }
    Err(Error::setting(format!(
        "cannot simulate {} datasets: ask for at least 1, and at most {}",
        grouped(count as u64),
        grouped(most as u64)
    )))
}

/// The value of rank `share` × (n + 1), below which a new draw falls with just that probability.
fn quantile(sorted: &[f64], share: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let rank = (share * (sorted.len() + 1) as f64 - 1.0).clamp(0.0, last as f64);
    let (low, high) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
    if low == high { low } else { low * (1.0 - rank.fract()) + high * rank.fract() }
}

impl fmt::Display for Predictive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}
