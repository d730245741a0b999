//! Leave-one-out cross-validation from the samples of one fit.

use std::fmt;

use itertools::{Itertools, izip};
use ndarray::Array1;

use super::inherited_warnings;
use super::maximum::confirm_analysis;
use super::per_point::PerPoint;
use super::psis::{PointEstimate, Ratios, k_threshold, tail_length};
use crate::data::Observed;
use crate::error::{Error, Result};
use crate::fit::{Analysis, FitResult, TypedAnalysis};
use crate::model::Component;
use crate::numeric::order::sort_by_number;
use crate::plot::Figure;
use crate::samples::{Samples, Warning, WarningKind, with_error};
use crate::text::{Align, Report, TextTable, compact, grouped};

/// The most ratios that are held at once, which take 256 MB. More points take more passes.
const MAX_RATIOS: usize = 1 << 24;
/// The most flagged points that are listed.
const MAX_ROWS: usize = 10;

/// Leave-one-out cross-validation, which measures how well a model predicts each point from all the
/// others. It uses Pareto-smoothed importance sampling (PSIS-LOO; Vehtari, Gelman and Gabry 2017).
///
/// ```
/// use autofit::prelude::*;
///
/// let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
/// let result = DynestyStatic::new().seed(1).fit(&Model::<Gaussian>::new(), &analysis)?;
/// let loo = result.loo(&analysis)?;
/// assert!(loo.flagged().is_empty());
/// assert!(loo.p_loo() < 5.0);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Loo {
    points: Vec<PointEstimate>,
    observed: Option<Observed>,
    threshold: f64,
    is_laplace: bool,
    fit_warnings: Vec<Warning>,
}

impl<T> FitResult<T> {
    /// Leave-one-out cross-validation, at the cost of one likelihood call for each sample.
    ///
    /// # Errors
    /// If the analysis has no [`pointwise_log_likelihoods`](Analysis::pointwise_log_likelihoods),
    /// one of those is not finite, or it is not the analysis that was fitted.
    pub fn loo<A>(&self, analysis: &A) -> Result<Loo>
    where
        T: Component,
        A: Analysis<T> + ?Sized,
    {
        let (model, result) = (self.model(), self.untyped());
        confirm_analysis(&result, &TypedAnalysis { model: &model, analysis })?;
        let doubts = [WarningKind::PoorApproximation, WarningKind::FewEffectiveSamples];
        Ok(Loo {
            fit_warnings: inherited_warnings(&result, &doubts),
            ..self.samples().loo(analysis)?
        })
    }

    /// Whether the analysis splits its likelihood by point.
    pub(crate) fn can_loo<A>(&self, analysis: &A) -> Result<bool>
    where
        T: Component,
        A: Analysis<T> + ?Sized,
    {
        let mut pointwise = PerPoint::log_likelihoods(&self.model(), analysis)?;
        Ok(pointwise.try_at(self.samples().best_point(), 0)?.is_some())
    }
}

impl<T> Samples<T> {
    /// [`FitResult::loo`] for samples that were drawn elsewhere. They must be of the posterior under
    /// this analysis, which is not checked.
    pub fn loo<A>(&self, analysis: &A) -> Result<Loo>
    where
        T: Component,
        A: Analysis<T> + ?Sized,
    {
        let pointwise = PerPoint::log_likelihoods(&self.model(), analysis)?;
        Loo::new(&self.untyped(), pointwise, MAX_RATIOS)
    }
}

impl Loo {
    fn new(samples: &Samples, mut pointwise: PerPoint, max_ratios: usize) -> Result<Self> {
        let (weights, size) = (samples.weights().to_vec(), samples.effective_sample_size());
        let (plan, tail) = (samples.plan(), tail_length(&weights, size));
        let count = pointwise.at(samples.best_point(), 0)?.len();
        let mut points = Vec::with_capacity(count);
        while points.len() < count {
            let first = points.len();
            let block = (max_ratios / Ratios::capacity(tail)).clamp(1, count - first);
            let mut ratios = (0..block).map(|_| Ratios::new(tail)).collect_vec();
            let draws = samples.draws().parameters.chunks_exact(plan.dim()).zip(&weights);
            for (free, weight) in draws.filter(|(_, weight)| **weight > 0.0) {
                let (logs, log_weight) = (pointwise.at(free, 0)?, weight.ln());
                for (entry, ratios) in izip!(first.., &mut ratios) {
                    if !logs[entry].is_finite() {
                        return Err(Error::likelihood(format!(
                            "entry {entry} of the pointwise log likelihoods is {} in the sample at \
                             {}. Each must be finite wherever the whole likelihood is",
                            logs[entry],
                            plan.describe(free)
                        )));
                    }
                    ratios.push(log_weight, logs[entry]);
                }
            }
            points.extend(ratios.into_iter().map(Ratios::estimate));
        }
        Ok(Self {
            points,
            observed: pointwise.observed,
            threshold: k_threshold(size),
            is_laplace: samples.is_laplace(),
            fit_warnings: Vec::new(),
        })
    }

    /// The expected log predictive density: the sum of [`pointwise`](Self::pointwise). Higher is
    /// better.
    pub fn elpd(&self) -> f64 {
        self.pointwise().sum()
    }

    /// How much [`elpd`](Self::elpd) would vary between datasets. The difference of two models is
    /// known far better: see [`Comparison::loo_difference`](crate::Comparison::loo_difference).
    pub fn elpd_error(&self) -> f64 {
        error_of_sum(&self.pointwise())
    }

    /// The effective number of parameters. Far more than the model has means that it fits poorly.
    pub fn p_loo(&self) -> f64 {
        self.points.iter().map(|point| point.lpd - point.elpd).sum()
    }

    /// The log density of each fitted point, given all the others.
    pub fn pointwise(&self) -> Array1<f64> {
        self.points.iter().map(|point| point.elpd).collect()
    }

    /// The Pareto k of each fitted point, which grows with its influence on the fit.
    ///
    /// It is ∞ if too few samples matter to fit a tail, and −∞ if the largest weights are equal.
    pub fn pareto_k(&self) -> Array1<f64> {
        self.points.iter().map(|point| point.pareto_k).collect()
    }

    /// The k above which a point is flagged: 0.7, or less with under 2,200 effective samples.
    pub fn k_threshold(&self) -> f64 {
        self.threshold
    }

    /// The points whose estimates are unreliable, as indices into the data, masked points included.
    /// Pixels are counted row after row.
    ///
    /// A high k is not flagged if the point's largest weights are all within a factor of 2.
    pub fn flagged(&self) -> Vec<usize> {
        let index = |entry| self.observed.as_ref().map_or(entry, |data| data.indices[entry]);
        self.flagged_entries().into_iter().map(index).collect()
    }

    /// The reasons to doubt these numbers.
    pub fn warnings(&self) -> Vec<Warning> {
        [self.fit_warnings.clone(), self.own_warnings()].concat()
    }

    /// The Pareto k of each point, against its x or its index.
    pub fn plot(&self) -> Figure {
        let list = Observed::new(self.pointwise());
        let data = self.observed.as_ref().unwrap_or(&list);
        let (x, flagged) = (data.positions(), self.flagged_entries());
        let finite = self.points.iter().map(|point| point.pareto_k).filter(|k| k.is_finite());
        let ceiling = finite.fold(1.0, f64::max);
        let mut figure = data.empty_figure().y_label("Pareto $k$").horizontal_line(self.threshold);
        let is_plain = |entry: &usize| {
            flagged.binary_search(entry).is_err() && self.points[*entry].pareto_k.is_finite()
        };
        let (low, high): (Vec<_>, Vec<_>) = (0..x.len())
            .filter(is_plain)
            .partition(|at| self.points[*at].pareto_k <= self.threshold);
        for (entries, name, colour) in [
            (low, "reliable", "blue"),
            (high, "weights nearly equal", "grey"),
            (flagged, "flagged", "red"),
        ] {
            if !entries.is_empty() {
                let k = entries.iter().map(|at| self.points[*at].pareto_k.min(ceiling));
                figure =
                    figure.points(entries.iter().map(|at| x[*at]), k).named(name).colour(colour);
            }
        }
        figure
    }

    /// The difference of the two elpds and its standard error, from their differences point by
    /// point. `None` unless they are of the same points in the same order.
    pub(crate) fn difference(&self, other: &Self) -> Option<(f64, f64)> {
        let both = self.observed.as_ref().zip(other.observed.as_ref());
        let is_paired = both.is_none_or(|(own, other)| own.pairs_with(other));
        (is_paired && self.points.len() == other.points.len()).then(|| {
            let differences = self.pointwise() - other.pointwise();
            (differences.sum(), error_of_sum(&differences))
        })
    }

    /// The warnings that the fit does not already have.
    pub(crate) fn own_warnings(&self) -> Vec<Warning> {
        let (mut warnings, flagged) = (Vec::new(), self.flagged_entries().len());
        if self.is_laplace {
            let message = "LOO is approximate, since the samples come from a Gaussian at the best \
                           fit. Pareto k does not test that. To publish it, fit with a sampler, \
                           such as DynestyStatic.";
            warnings.push(Warning::new(WarningKind::PoorApproximation, message));
        }
        if flagged > 0 {
            let message = format!(
                "LOO is unreliable for {} of the {} points: their Pareto k \
                 is above {}. Such a point is often an outlier, or nearly fixes a parameter alone. Check \
                 it, allow for outliers with `student_t`, or fit again with it masked.{}",
                grouped(flagged as u64),
                grouped(self.points.len() as u64),
                compact(self.threshold, 2),
                if self.threshold < 0.7 { " More samples may help too." } else { "" }
            );
            warnings.push(Warning::new(WarningKind::UnreliableLoo, message));
        }
        warnings
    }

    fn flagged_entries(&self) -> Vec<usize> {
        self.points
            .iter()
            .positions(|point| point.pareto_k > self.threshold && !point.is_flat)
            .collect()
    }

    pub(crate) fn report(&self) -> Report {
        let mut report = Report::titled("Leave-one-out cross-validation");
        self.warnings().iter().for_each(|warning| report.warning(warning.text()));
        let mut flagged = self.flagged_entries();
        let mut facts = TextTable::key_value();
        facts.push(["elpd".into(), with_error(self.elpd(), Some(self.elpd_error()))]);
        facts.push(["p_loo".into(), format!("{:.1}", self.p_loo())]);
        facts.push(["points".into(), grouped(self.points.len() as u64)]);
        facts.push(["flagged".into(), grouped(flagged.len() as u64)]);
        report.table(facts);
        if flagged.is_empty() {
            return report;
        }
        sort_by_number(&mut flagged, |entry| -self.points[*entry].pareto_k);
        let mut table = TextTable::new([
            ("point", Align::Left),
            ("Pareto k", Align::Right),
            ("elpd", Align::Right),
        ]);
        for &entry in flagged.iter().take(MAX_ROWS) {
            let PointEstimate { pareto_k, elpd, .. } = self.points[entry];
            let name =
                self.observed.as_ref().map_or(entry.to_string(), |data| data.describe(entry));
            table.push([name, with_error(pareto_k, None), with_error(elpd, None)]);
        }
        report.table(table);
        if flagged.len() > MAX_ROWS {
            report.paragraph(format!("These are the worst {MAX_ROWS}. `flagged` lists them all."));
        }
        report
    }
}

fn error_of_sum(terms: &Array1<f64>) -> f64 {
    (terms.len() as f64 * terms.var(0.0)).sqrt()
}

impl fmt::Display for Loo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::prelude::*;

    #[test]
    fn several_passes_give_what_one_does() {
        let data = Dataset::load("datasets/gaussian_x1").unwrap();
        let (model, analysis) = (Model::<Gaussian>::new(), CurveFit::new(&data).unwrap());
        let points = Array2::from_shape_fn((50, 3), |(row, column)| {
            [50.0, 25.0, 10.0][column] + 0.2 * ((row * (column + 1)) as f64).sin()
        });
        let ones = Array1::ones(50);
        let samples = Samples::from_arrays(&model, &points, &ones, &ones).unwrap().untyped();
        let [whole, split] = [MAX_RATIOS, 7 * Ratios::capacity(10)].map(|limit| {
            Loo::new(&samples, PerPoint::log_likelihoods(&model, &analysis).unwrap(), limit)
                .unwrap()
        });
        assert_eq!((whole.pointwise(), whole.pareto_k()), (split.pointwise(), split.pareto_k()));
    }
}
