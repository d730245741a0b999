//! The numbers that summarise one quantity.

use super::Estimate;
use crate::error::{Error, Result};

/// Names one number that summarises a quantity, such as its median or its mean.
///
/// Each has a method that gives it for a whole instance. Pass it to
/// [`Samples::vector`](super::Samples::vector) for a vector, or to
/// [`Samples::value`](super::Samples::value) for one path.
///
/// ```
/// use autofit::prelude::*;
///
/// let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
/// let result = Lbfgs::new().seed(1).fit(&Model::<Gaussian>::new(), &analysis)?;
///
/// let samples = result.samples();
/// assert_eq!(samples.value("sigma", Statistic::MedianPdf)?, samples.median_pdf().sigma);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Statistic {
    /// The value in the sample of highest likelihood.
    MaxLogLikelihood,
    /// The median.
    MedianPdf,
    /// The lower limit of the central interval of this many sigma.
    ValueAtLowerSigma(f64),
    /// The upper limit of that interval.
    ValueAtUpperSigma(f64),
    /// The distance from the median down to the lower limit.
    ErrorAtLowerSigma(f64),
    /// The distance from the median up to the upper limit.
    ErrorAtUpperSigma(f64),
    /// The value in the sample of highest posterior density.
    MaxLogPosterior,
    /// The mean.
    Mean,
    /// The standard deviation.
    StandardDeviation,
    /// The value with this share of the weight, from 0 to 1, below it.
    Quantile(f64),
    /// The lower limit of the highest-density interval that holds this share of the weight.
    HdiLower(f64),
    /// The upper limit of that interval.
    HdiUpper(f64),
}

impl Statistic {
    /// The width of the central interval that it needs.
    pub(crate) fn sigma(self) -> Option<f64> {
        match self {
            Self::ValueAtLowerSigma(sigma)
            | Self::ValueAtUpperSigma(sigma)
            | Self::ErrorAtLowerSigma(sigma)
            | Self::ErrorAtUpperSigma(sigma) => Some(sigma),
            _ => None,
        }
    }

    /// Whether it measures a width, and so is 0 for a fixed value.
    pub(super) fn is_distance(self) -> bool {
        matches!(
            self,
            Self::ErrorAtLowerSigma(_) | Self::ErrorAtUpperSigma(_) | Self::StandardDeviation
        )
    }
}

/// What a summary keeps of one quantity.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct QuantitySummary {
    pub best: f64,
    pub median: f64,
    pub one_sigma: [f64; 2],
    pub three_sigma: [f64; 2],
}

impl QuantitySummary {
    pub fn exactly(value: f64) -> Self {
        Self { best: value, median: value, one_sigma: [value; 2], three_sigma: [value; 2] }
    }

    /// The limits are NaN at any sigma but 1 and 3.
    pub fn estimate(&self, sigma: f64) -> Estimate {
        let [lower, upper] = match sigma {
            1.0 => self.one_sigma,
            3.0 => self.three_sigma,
            _ => [f64::NAN; 2],
        };
        Estimate::new(self.median, lower, upper)
    }

    /// An error for a statistic that only the samples can give.
    pub fn statistic(&self, statistic: Statistic) -> Result<f64> {
        Ok(match statistic {
            Statistic::MaxLogLikelihood => self.best,
            Statistic::MedianPdf => self.median,
            Statistic::ValueAtLowerSigma(sigma) => self.estimate(sigma).lower(),
            Statistic::ValueAtUpperSigma(sigma) => self.estimate(sigma).upper(),
            Statistic::ErrorAtLowerSigma(sigma) => self.estimate(sigma).errors().0,
            Statistic::ErrorAtUpperSigma(sigma) => self.estimate(sigma).errors().1,
            _ => {
                return Err(Error::setting(format!(
                    "a summary holds only the best fit, the median and the 1σ and 3σ limits: load \
                     the samples with `samples()`, and ask them for {statistic:?}"
                )));
            }
        })
    }
}

/// The accessors that samples and their summary share, for a type with `instance_of(Statistic)`.
macro_rules! instance_accessors {
    ($sigmas:literal) => {
        /// The sample of highest likelihood.
        pub fn max_log_likelihood(&self) -> T
        where
            T: Component,
        {
            self.instance_of(Statistic::MaxLogLikelihood)
        }

        /// The median of each value, tied ones included, taken one value at a time.
        pub fn median_pdf(&self) -> T
        where
            T: Component,
        {
            self.instance_of(Statistic::MedianPdf)
        }

        /// The lower limit of each value's central interval of `sigma`.
        ///
        #[doc = $sigmas]
        pub fn values_at_lower_sigma(&self, sigma: f64) -> T
        where
            T: Component,
        {
            self.instance_of(Statistic::ValueAtLowerSigma(sigma))
        }

        /// The upper limit of each value's central interval of `sigma`.
        ///
        #[doc = $sigmas]
        pub fn values_at_upper_sigma(&self, sigma: f64) -> T
        where
            T: Component,
        {
            self.instance_of(Statistic::ValueAtUpperSigma(sigma))
        }

        /// The distance from each median down to its lower limit: 0 for a fixed value.
        ///
        #[doc = $sigmas]
        pub fn errors_at_lower_sigma(&self, sigma: f64) -> T
        where
            T: Component,
        {
            self.instance_of(Statistic::ErrorAtLowerSigma(sigma))
        }

        /// The distance from each median up to its upper limit: 0 for a fixed value.
        ///
        #[doc = $sigmas]
        pub fn errors_at_upper_sigma(&self, sigma: f64) -> T
        where
            T: Component,
        {
            self.instance_of(Statistic::ErrorAtUpperSigma(sigma))
        }
    };
}

pub(super) use instance_accessors;
