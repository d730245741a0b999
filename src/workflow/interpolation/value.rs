//! The parameters at one value of the coordinate, with their errors.

use std::sync::Arc;

use itertools::{Itertools, izip};
use ndarray::Array2;

use super::epoch::Moments;
use super::series::Series;
use super::smoothness::paths_where;
use crate::error::{Error, Result};
use crate::model::{Component, Instance, Model, Plan};
use crate::numeric::linalg::Cholesky;
use crate::numeric::random::Rng;
use crate::samples::{Estimate, Warning, WarningKind, marginalize};
use crate::text::{Align, Report, TextTable, compact, grouped};
use crate::workflow::warnings::warning_for;

/// The draws that give a tied parameter's errors: to 1% at 1σ, and 3% at 3σ.
const TIE_DRAWS: usize = 20_000;
/// Drawing gives up once this many tries in a row are not allowed.
const MAX_TRIES: usize = 10_000;
/// A limit of a prior that is nearer than this many errors is warned of.
const NEAR_LIMIT: f64 = 2.0;
const MAX_ROWS: usize = 40;

/// What an [`Interpolation`](super::Interpolation) gives at one value of its coordinate: a Gaussian
/// in the free parameters, with the model's ties and fixed values. [`FitSeries`](super::FitSeries)
/// has an example.
#[derive(Clone)]
pub struct Interpolated<T = Instance> {
    point: Arc<Point>,
    model: Model<T>,
    instance: T,
}

pub(super) struct Point {
    title: String,
    series: Arc<Series>,
    coordinate: f64,
    model: Model,
    plan: Plan,
    moments: Moments,
    pub warnings: Vec<Warning>,
}

impl<T> Interpolated<T> {
    pub(super) fn new(point: Point) -> Result<Self>
    where
        T: Component,
    {
        let model = point.model.typed()?;
        let centre = point.moments.centre.to_vec();
        let instance = model.instance_from_vector(&point.reordered(&model.plan()?, &centre))?;
        Ok(Self { point: Arc::new(point), model, instance })
    }

    /// The instance. Its ties are worked out from the interpolated free parameters.
    pub fn instance(&self) -> T
    where
        T: Component,
    {
        self.instance.clone()
    }

    /// The value and the `sigma` interval of a free, tied or fixed parameter.
    ///
    /// An interval ends at the limits of the prior. That of a tied parameter comes from draws.
    ///
    /// # Errors
    /// If the path is unknown, or `sigma` is negative or beyond the reach of those draws.
    pub fn estimate(&self, path: impl AsRef<str>, sigma: f64) -> Result<Estimate> {
        self.point.estimate(path.as_ref(), sigma, TIE_DRAWS)
    }

    /// The free parameters, in the order of [`covariance`](Self::covariance).
    pub fn paths(&self) -> Vec<String> {
        self.point.plan.free_paths().to_vec()
    }

    /// The covariance of the free parameters.
    pub fn covariance(&self) -> Array2<f64> {
        self.point.moments.covariance.clone()
    }

    /// `count` independent instances, for the errors of anything derived from them. All are within
    /// the priors' limits and meet the assertions. One seed gives one list.
    ///
    /// # Errors
    /// If hardly any draw is allowed.
    pub fn draw(&self, count: usize, seed: u64) -> Result<Vec<T>>
    where
        T: Component,
    {
        let (plan, mut instances) = (self.model.plan()?, Vec::new());
        for mut free in self.point.draws(count, seed, &[1.0])? {
            self.point.wrap(&mut free);
            instances.push(self.model.instance_from_vector(&self.point.reordered(&plan, &free))?);
        }
        Ok(instances)
    }

    /// The reasons to doubt these values or their errors, with those of the whole interpolation.
    pub fn warnings(&self) -> Vec<Warning> {
        self.point.warnings.clone()
    }

    pub(crate) fn report(&self) -> Report {
        self.point.report()
    }
}

impl Point {
    pub fn new(
        series: &Arc<Series>,
        coordinate: f64,
        mut moments: Moments,
        title: String,
    ) -> Result<Self> {
        const REMEDY: &str =
            "Use `linear`, a trend of another degree, or a coordinate nearer a fit";
        let model = series.model_at(coordinate)?;
        let (plan, mut free) = (model.plan()?, moments.centre.to_vec());
        series.nearest(coordinate).wrap(&mut free);
        for (path, value, (low, high)) in izip!(series.paths(), &free, &series.limits) {
            if !(value.is_finite() && (low..=high).contains(&value)) {
                let [value, low, high] = [value, low, high].map(|x| compact(*x, 6));
                return Err(Error::data(format!(
                    "`{path}` would be {value}, outside its prior from {low} to {high}. {REMEDY}"
                )));
            }
        }
        if !plan.allows(&free) {
            return Err(Error::data(format!(
                "an assertion would fail, or a tie not be finite, with {}. {REMEDY}",
                plan.describe_briefly(&free)
            )));
        }
        let is_near_limit = |index: usize| {
            let (value, (low, high)) = (free[index], series.limits[index]);
            f64::min(value - low, high - value) < NEAR_LIMIT * moments.deviation(index)
        };
        let warnings = Vec::from_iter(warning_for(
            WarningKind::PriorEdge,
            &paths_where(series, &is_near_limit),
            "a limit of the prior is within two errors of the value, so its errors are rough.",
        ));
        moments.centre = free.into();
        Ok(Self { title, series: series.clone(), coordinate, model, plan, moments, warnings })
    }

    fn wrap(&self, free: &mut [f64]) {
        self.series.nearest(self.coordinate).wrap(free);
    }

    /// The free parameters in the order of another plan of the same model.
    fn reordered(&self, plan: &Plan, free: &[f64]) -> Vec<f64> {
        let own = self.plan.free_paths();
        if own == plan.free_paths() {
            return free.into();
        }
        let position = |path| own.iter().position(|own| own == path);
        plan.free_paths().iter().filter_map(position).map(|index| free[index]).collect()
    }

    pub fn estimate(&self, path: &str, sigma: f64, draws: usize) -> Result<Estimate> {
        let slot = self.plan.slot(path)?;
        if !(0.0..f64::INFINITY).contains(&sigma) {
            return Err(Error::setting(format!("sigma must be 0 or more, not {sigma}")));
        }
        if let Some(index) = self.plan.free_index(slot) {
            let (value, reach) =
                (self.moments.centre[index], sigma * self.moments.deviation(index));
            let (low, high) = self.series.limits[index];
            return Ok(Estimate::new(value, low.max(value - reach), high.min(value + reach)));
        }
        let mut values = vec![0.0; self.plan.value_paths().len()];
        let mut value_at = |free: &Vec<f64>| {
            self.plan.expand(free, &mut values);
            values[slot]
        };
        if self.plan.is_fixed(slot) {
            let value = value_at(&self.moments.centre.to_vec());
            return Ok(Estimate::new(value, value, value));
        }
        // Mirrored draws make the median exact for a linear tie.
        let draws = self.draws(draws, 0, &[1.0, -1.0])?;
        marginalize(draws.iter().map(value_at), sigma, vec![1.0; draws.len()])
    }

    /// At least `count` allowed points, with angles unwrapped. Each offset is used with every sign.
    fn draws(&self, count: usize, seed: u64, signs: &[f64]) -> Result<Vec<Vec<f64>>> {
        let Moments { centre, covariance } = &self.moments;
        let floors = (0..centre.len()).map(|i| 1e-7 * self.moments.deviation(i)).collect_vec();
        let factor =
            Cholesky::with_min_diagonal(&covariance.iter().copied().collect_vec(), &floors);
        let is_allowed = |free: &Vec<f64>| {
            izip!(free, &self.series.limits).all(|(x, (low, high))| (low..=high).contains(&x))
                && self.plan.allows(free)
        };
        let (mut rng, mut draws, mut misses) = (Rng::new(seed), Vec::new(), 0);
        while draws.len() < count {
            let (mut offsets, before) =
                (floors.iter().map(|_| rng.normal()).collect_vec(), draws.len());
            factor.multiply(&mut offsets);
            let point = |sign: &f64| izip!(centre, &offsets).map(|(x, d)| x + sign * d).collect();
            draws.extend(signs.iter().map(point).filter(is_allowed));
            misses = if draws.len() > before { 0 } else { misses + 1 };
            if misses == MAX_TRIES {
                return Err(Error::data(format!(
                    "none of {} draws was within the priors and met the assertions: the errors are \
                     too wide for them here",
                    grouped(MAX_TRIES as u64)
                )));
            }
        }
        Ok(draws)
    }

    fn report(&self) -> Report {
        let mut report = Report::titled(&self.title);
        self.warnings.iter().for_each(|warning| report.warning(warning.text()));
        let mut table = TextTable::new([("parameter", Align::Left), ("value ± 1σ", Align::Right)]);
        let slots = (0..self.plan.value_paths().len()).filter(|at| !self.plan.is_shared_copy(*at));
        for slot in slots.clone().take(MAX_ROWS) {
            let path = &self.plan.value_paths()[slot];
            let estimate = self.estimate(path, 1.0, TIE_DRAWS);
            table.push(match (estimate, self.plan.free_index(slot)) {
                (Err(_), _) => [path.clone(), "undefined".into()],
                (Ok(estimate), Some(_)) => [path.clone(), estimate.to_string()],
                (Ok(estimate), None) if self.plan.is_fixed(slot) => {
                    [format!("{path} (fixed)"), compact(estimate.median(), 15)]
                }
                (Ok(estimate), None) => [format!("{path} (tied)"), estimate.to_string()],
            });
        }
        report.table(table);
        if let more @ 1.. = slots.count().saturating_sub(MAX_ROWS) {
            report.paragraph(format!("… and {} more.", grouped(more as u64)));
        }
        report
    }
}
