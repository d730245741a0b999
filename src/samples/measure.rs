//! Works out any [`Statistic`] of a quantity from its samples.

use itertools::izip;

use super::gaussian_marginal::GaussianMarginal;
use super::posterior::{Posterior, Role};
use super::{Column, Estimate, Samples, Statistic, periodic};
use crate::error::{Error, Result};
use crate::model::Component;
use crate::numeric::normal::normal_isf;

impl<T> Samples<T> {
    /// The sample of highest posterior density, which is the likelihood times the prior.
    ///
    /// With many parameters even this sample lies far from the peak.
    pub fn max_log_posterior(&self) -> T
    where
        T: Component,
    {
        self.instance_of(Statistic::MaxLogPosterior)
    }

    /// The mean of each value, tied ones included.
    pub fn mean(&self) -> T
    where
        T: Component,
    {
        self.instance_of(Statistic::Mean)
    }

    /// The standard deviation of each value: 0 for a fixed one, and otherwise NaN if only one
    /// sample has weight.
    pub fn standard_deviation(&self) -> T
    where
        T: Component,
    {
        self.instance_of(Statistic::StandardDeviation)
    }

    /// The quantile of each value that has this share of the weight, from 0 to 1, below it.
    ///
    /// It is NaN for a share that is out of range, or further into a tail than the samples reach.
    /// [`value`](Self::value) gives the reason.
    pub fn quantile(&self, share: f64) -> T
    where
        T: Component,
    {
        self.instance_of(Statistic::Quantile(share))
    }

    /// The lower limit of each value's [highest-density interval](Self::hdi), or NaN where that
    /// gives an error.
    pub fn hdi_lower(&self, share: f64) -> T
    where
        T: Component,
    {
        self.instance_of(Statistic::HdiLower(share))
    }

    /// The upper limit of each value's [highest-density interval](Self::hdi), or NaN where that
    /// gives an error.
    pub fn hdi_upper(&self, share: f64) -> T
    where
        T: Component,
    {
        self.instance_of(Statistic::HdiUpper(share))
    }

    /// The median and the highest-density interval of one parameter, tied or fixed value, or
    /// latent variable: the shortest interval that holds this share of the weight.
    ///
    /// It is always one interval, so it spans any gap between [modes](Self::modes).
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// let model = Model::array(1, Prior::uniform(0.0, 20.0))?;
    /// let points = array![[0.0], [1.0], [2.0], [4.0], [13.0]];
    /// let samples = Samples::from_arrays(&model, &points, &Array1::zeros(5), &Array1::ones(5))?;
    ///
    /// let interval = samples.hdi("0", 0.75)?;
    /// assert_eq!((interval.lower(), interval.upper()), (0.0, 4.0));
    /// assert!((samples.value("0", Statistic::Mean)? - 4.0).abs() < 1e-12);
    /// # Ok::<(), autofit::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the path is unknown, the quantity is NaN over part of the posterior, or `share` is not
    /// between 0 and 1, or so near 1 that the samples do not reach its limits.
    pub fn hdi(&self, path: impl AsRef<str>, share: f64) -> Result<Estimate> {
        self.posterior.hdi(self.posterior.slot(path.as_ref())?, share)
    }
}

impl Posterior {
    /// NaN where [`checked_statistic`](Self::checked_statistic) gives an error.
    pub fn statistic(&self, slot: usize, statistic: Statistic) -> f64 {
        if self.role(slot) == Role::Fixed {
            return if statistic.is_distance() { 0.0 } else { self.best_value(slot) };
        }
        self.checked_statistic(slot, statistic).unwrap_or(f64::NAN)
    }

    pub fn checked_statistic(&self, slot: usize, statistic: Statistic) -> Result<f64> {
        let estimate = |sigma| self.column(slot).checked_estimate(sigma);
        Ok(match statistic {
            Statistic::MaxLogLikelihood => self.best_value(slot),
            Statistic::MaxLogPosterior => self.raw(slot)[self.most_probable()],
            Statistic::MedianPdf => estimate(1.0)?.median(),
            Statistic::ValueAtLowerSigma(sigma) => estimate(sigma)?.lower(),
            Statistic::ValueAtUpperSigma(sigma) => estimate(sigma)?.upper(),
            Statistic::ErrorAtLowerSigma(sigma) => estimate(sigma)?.errors().0,
            Statistic::ErrorAtUpperSigma(sigma) => estimate(sigma)?.errors().1,
            Statistic::Mean => self.mean(slot)?,
            Statistic::StandardDeviation => self.standard_deviation(slot)?,
            Statistic::Quantile(share) => self.quantile(slot, share)?,
            Statistic::HdiLower(share) => self.hdi(slot, share)?.lower(),
            Statistic::HdiUpper(share) => self.hdi(slot, share)?.upper(),
        })
    }

    /// The index of the sample of highest posterior density.
    fn most_probable(&self) -> usize {
        *self.most_probable.get_or_init(|| {
            let mut highest = (self.best, f64::NEG_INFINITY);
            for (index, log_likelihood) in self.evaluated().log_likelihoods.iter().enumerate() {
                let log_posterior = log_likelihood + self.plan.log_prior(self.point(index));
                // A tie goes to the later sample, as it does for the best fit.
                if log_posterior >= highest.1 {
                    highest = (index, log_posterior);
                }
            }
            highest.0
        })
    }

    fn mean(&self, slot: usize) -> Result<f64> {
        if self.role(slot) == Role::Fixed {
            return Ok(self.best_value(slot));
        }
        let column = self.defined_column(slot)?;
        // Sum the differences from the median, so that a large offset loses no precision.
        let median = column.quantile(0.5);
        let mean = median + weighted(column).map(|(x, weight)| (x - median) * weight).sum::<f64>();
        if !mean.is_finite() {
            return Err(Error::data(format!(
                "`{}` is infinite on part of the posterior, so it has no mean or standard \
                 deviation: use its median and quantiles",
                column.path
            )));
        }
        Ok(mean)
    }

    /// With the correction for a small sample that the covariance has.
    fn standard_deviation(&self, slot: usize) -> Result<f64> {
        if self.role(slot) == Role::Fixed {
            return Ok(0.0);
        }
        let column = self.column(slot);
        if let Some(deviation) = column.gaussian.and_then(GaussianMarginal::deviation) {
            return Ok(deviation);
        }
        let mean = self.mean(slot)?;
        let freedom: f64 = column.weights.iter().map(|weight| weight * (1.0 - weight)).sum();
        if freedom == 0.0 {
            return Err(Error::data(format!(
                "`{}` has no standard deviation, since only one sample has weight: draw more",
                column.path
            )));
        }
        // In units of the largest term, whose square could overflow or underflow.
        let terms = || weighted(column).map(|(x, weight)| (x - mean).abs() * weight.sqrt());
        let unit = terms().fold(f64::MIN_POSITIVE, f64::max);
        Ok(unit * (terms().map(|term| (term / unit).powi(2)).sum::<f64>() / freedom).sqrt())
    }

    fn quantile(&self, slot: usize, share: f64) -> Result<f64> {
        if !(0.0..=1.0).contains(&share) {
            return Err(Error::setting(format!(
                "a quantile needs a share from 0 to 1, such as 0.95, not {share}"
            )));
        }
        let column = self.defined_column(slot)?;
        // 0 and 1 ask for the outermost samples, and not for the posterior's limits.
        if share != 0.0 && share != 1.0 {
            check_reach(column, share.min(1.0 - share), share)?;
        }
        Ok(column.quantile(share))
    }

    pub fn hdi(&self, slot: usize, share: f64) -> Result<Estimate> {
        if !(share > 0.0 && share < 1.0) {
            return Err(Error::setting(format!(
                "a highest-density interval needs a share between 0 and 1, such as 0.95, not {share}"
            )));
        }
        let column = self.defined_column(slot)?;
        check_reach(column, (1.0 - share) / 2.0, share)?;
        let [lower, upper] = column.marginal().shortest_interval(share, self.period(slot));
        let estimate = Estimate::new(column.quantile(0.5), lower, upper).with_hdi_share(share);
        Ok(estimate.with_laplace(column.is_laplace).with_effective_size(column.ess))
    }

    /// The period of a periodic parameter, or of a value that repeats one.
    fn period(&self, slot: usize) -> Option<f64> {
        let free = izip!(self.plan.free_slots(), self.plan.priors());
        free.filter(|(_, prior)| prior.is_periodic()).find_map(|(&angle, prior)| {
            let period = prior.limits().1 - prior.limits().0;
            let repeats = || periodic::is_offset(&self.raw(slot), &self.raw(angle), period);
            let is_derived = matches!(self.role(slot), Role::Tied | Role::Latent);
            (angle == slot || is_derived && repeats()).then_some(period)
        })
    }

    fn defined_column(&self, slot: usize) -> Result<&Column> {
        let column = self.column(slot);
        column.check_defined()?;
        Ok(column)
    }
}

/// The values that count, with their weights. A defined quantity's NaNs have next to no weight.
fn weighted(column: &Column) -> impl Iterator<Item = (f64, f64)> {
    let pairs = column.values.iter().copied().zip(column.weights.iter().copied());
    pairs.filter(|(value, weight)| *weight > 0.0 && !value.is_nan())
}

/// That the samples reach as far as a tail of this weight, by the rule for a number of sigma.
fn check_reach(column: &Column, tail: f64, share: f64) -> Result<()> {
    column.check_sigma(normal_isf(tail).abs()).map_err(|_| {
        Error::setting(format!(
            "the samples of `{}` do not reach far enough into the tails for a share of {share}: \
             ask for one nearer 0.5, or draw more samples",
            column.path
        ))
    })
}
