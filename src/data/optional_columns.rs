//! What a dataset may hold besides x, y and the noise: errors in x, unequal errors, limits,
//! a covariance matrix and further predictors.

use std::sync::Arc;

use ndarray::{Array1, Array2, Zip};

use super::Dataset;
use super::dataset::{FINITE, POSITIVE, Requirement, require};
use super::noise::{DenseCovariance, Reading};
use crate::error::{Error, Result};
use crate::text::grouped;

const NOT_NEGATIVE: Requirement =
    (|value| value.is_finite() && value >= 0.0, "a finite number, 0 or above");

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct OptionalColumns {
    x_noise: Option<Array1<f64>>,
    /// The lower and upper errors. The dataset's `noise` is their mean.
    pub unequal_noise: Option<[Array1<f64>; 2]>,
    /// The dataset's `noise` is the root of its diagonal.
    pub covariance: Option<Arc<DenseCovariance>>,
    /// `None` if no point is such a limit.
    upper_limits: Option<Array1<bool>>,
    lower_limits: Option<Array1<bool>>,
    predictors: Vec<(String, Array1<f64>)>,
}

impl Dataset {
    /// The same measurements with a standard deviation for each x. An x that is exact has 0.
    pub fn with_x_noise(mut self, values: impl Into<Array1<f64>>) -> Result<Self> {
        self.optional.x_noise = Some(values.into());
        self.checked()
    }

    /// The same measurements with error bars that reach from y − `lower` to y + `upper`.
    ///
    /// Both are positive. [`noise`](Self::noise) becomes their mean.
    pub fn with_unequal_noise(
        mut self,
        lower: impl Into<Array1<f64>>,
        upper: impl Into<Array1<f64>>,
    ) -> Result<Self> {
        let (lower, upper) = (lower.into(), upper.into());
        self.check_column("the lower noise", &lower, POSITIVE)?;
        self.check_column("the upper noise", &upper, POSITIVE)?;
        self.noise = Some(mean(&lower, &upper));
        self.provenance.replace_noise("the mean of lower and upper");
        self.optional.unequal_noise = Some([lower, upper]);
        self.optional.covariance = None;
        self.checked()
    }

    /// The same measurements with Gaussian noise of this covariance, in place of any other noise.
    ///
    /// The matrix is symmetric and positive definite, with at most 5,000 rows.
    /// [`noise`](Self::noise) becomes the square root of its diagonal.
    pub fn with_covariance(mut self, matrix: &Array2<f64>) -> Result<Self> {
        let covariance = DenseCovariance::checked(matrix, self.len())?;
        self.noise = Some(deviations(&covariance.matrix));
        self.provenance.replace_noise("the diagonal of with_covariance");
        self.optional.covariance = Some(Arc::new(covariance));
        self.optional.unequal_noise = None;
        self.checked()
    }

    /// Marks the points where `mask` is true as upper limits: the measurement, with its noise, was
    /// somewhere below y. It replaces any earlier upper limits.
    pub fn with_upper_limits(mut self, mask: impl IntoIterator<Item = bool>) -> Result<Self> {
        self.optional.upper_limits = self.limit_mask("upper", mask.into_iter().collect())?;
        self.checked()
    }

    /// Marks the points where `mask` is true as lower limits: the measurement, with its noise, was
    /// somewhere above y. It replaces any earlier lower limits.
    pub fn with_lower_limits(mut self, mask: impl IntoIterator<Item = bool>) -> Result<Self> {
        self.optional.lower_limits = self.limit_mask("lower", mask.into_iter().collect())?;
        self.checked()
    }

    /// Adds a variable that y depends on besides x, for a formula to use by this name. It replaces
    /// any earlier one of that name.
    pub fn with_predictor(mut self, name: &str, values: impl Into<Array1<f64>>) -> Result<Self> {
        let is_word = name.starts_with(|first: char| first.is_alphabetic() || first == '_')
            && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
        if !is_word || name == "x" {
            return Err(Error::data(format!(
                "{name:?} cannot name a predictor; use letters, digits and `_`, with no digit \
                 first, and not `x`, which the dataset has already"
            )));
        }
        // The kernels need the values side by side, which those of a reversed array are not.
        let values = Array1::from(values.into().to_vec());
        let predictors = &mut self.optional.predictors;
        match predictors.iter_mut().find(|(other, _)| other == name) {
            Some((_, old)) => *old = values,
            None => predictors.push((name.into(), values)),
        }
        self.checked()
    }

    /// The standard deviation of each x, if the dataset has them.
    pub fn x_noise(&self) -> Option<&Array1<f64>> {
        self.optional.x_noise.as_ref()
    }

    /// The lower and the upper error of each y, if they were given separately.
    pub fn unequal_noise(&self) -> Option<(&Array1<f64>, &Array1<f64>)> {
        self.optional.unequal_noise.as_ref().map(|[lower, upper]| (lower, upper))
    }

    /// The covariance matrix of y, if the dataset has one.
    pub fn covariance(&self) -> Option<&Array2<f64>> {
        self.optional.covariance.as_ref().map(|covariance| &covariance.matrix)
    }

    /// Whether each point is an upper limit, or `None` if none is.
    pub fn upper_limits(&self) -> Option<&Array1<bool>> {
        self.optional.upper_limits.as_ref()
    }

    /// Whether each point is a lower limit, or `None` if none is.
    pub fn lower_limits(&self) -> Option<&Array1<bool>> {
        self.optional.lower_limits.as_ref()
    }

    /// The values of the predictor of this name, if there is one.
    pub fn predictor(&self, name: &str) -> Option<&Array1<f64>> {
        self.predictors().iter().find(|(other, _)| other == name).map(|(_, values)| values)
    }

    /// The predictors besides x, in the order in which they were added.
    pub(crate) fn predictors(&self) -> &[(String, Array1<f64>)] {
        &self.optional.predictors
    }

    pub(crate) fn reading(&self, index: usize) -> Reading {
        let is_in =
            |mask: Option<&Array1<bool>>| mask.and_then(|mask| mask.get(index)) == Some(&true);
        if is_in(self.upper_limits()) {
            Reading::UpperLimit
        } else if is_in(self.lower_limits()) {
            Reading::LowerLimit
        } else {
            Reading::Value
        }
    }

    /// The same numbers, with each limit taken for a measurement and unequal errors for their mean.
    pub(crate) fn with_plain_errors(&self) -> Self {
        let mut plain = self.clone();
        let OptionalColumns { unequal_noise, upper_limits, lower_limits, .. } = &mut plain.optional;
        (*unequal_noise, *upper_limits, *lower_limits) = (None, None, None);
        plain
    }

    fn checked(self) -> Result<Self> {
        self.check().map(|()| self)
    }

    fn limit_mask(&self, side: &str, mask: Array1<bool>) -> Result<Option<Array1<bool>>> {
        self.check_length(&format!("the mask of {side} limits"), mask.len())?;
        Ok(mask.iter().any(|is_limit| *is_limit).then_some(mask))
    }

    fn check_column(&self, name: &str, values: &Array1<f64>, rule: Requirement) -> Result<()> {
        self.check_length(name, values.len())?;
        require(name, values.indexed_iter(), rule)
    }

    pub(super) fn check_optional_columns(&self) -> Result<()> {
        if let Some(values) = self.x_noise() {
            self.check_column("x_noise", values, NOT_NEGATIVE)?;
        }
        for (name, values) in self.predictors() {
            self.check_column(name, values, FINITE)?;
        }
        if self.unequal_noise().is_some_and(|(lower, upper)| self.noise != Some(mean(lower, upper)))
        {
            return Err(Error::data(
                "`noise` was changed, but the dataset has unequal errors; set new ones with \
                 `with_unequal_noise`, or replace them with `with_noise`",
            ));
        }
        if self.covariance().is_some_and(|matrix| self.noise != Some(deviations(matrix))) {
            return Err(Error::data(
                "`noise` was changed, but the dataset has a covariance matrix; set a new one with \
                 `with_covariance`, or replace it with `with_noise`",
            ));
        }
        for (side, mask) in self.limits() {
            self.check_length(&format!("the mask of {side} limits"), mask.len())?;
        }
        let both = self.upper_limits().zip(self.lower_limits());
        match both.and_then(|(upper, lower)| upper.iter().zip(lower).position(|(a, b)| *a && *b)) {
            Some(index) => Err(Error::data(format!(
                "point {index} is marked as both an upper and a lower limit; choose one"
            ))),
            None => Ok(()),
        }
    }

    fn limits(&self) -> impl Iterator<Item = (&'static str, &Array1<bool>)> {
        let masks = [("upper", self.upper_limits()), ("lower", self.lower_limits())];
        masks.into_iter().filter_map(|(side, mask)| Some((side, mask?)))
    }

    /// The columns of numbers, with their names in a report.
    pub(super) fn optional_numbers(&self) -> Vec<(&str, &Array1<f64>)> {
        let mut columns = Vec::new();
        if let Some((lower, upper)) = self.unequal_noise() {
            columns.extend([("lower noise", lower), ("upper noise", upper)]);
        }
        columns.extend(self.x_noise().map(|values| ("x noise", values)));
        columns.extend(self.predictors().iter().map(|(name, values)| (name.as_str(), values)));
        columns
    }

    /// A sentence for each kind of limit that the dataset has.
    pub(super) fn limit_notes(&self) -> Vec<String> {
        let note = |(side, mask): (&str, &Array1<bool>)| {
            let article = if side == "upper" { "an" } else { "a" };
            match mask.iter().filter(|is_limit| **is_limit).count() {
                1 => format!("1 point is {article} {side} limit."),
                many => format!("{} points are {side} limits.", grouped(many as u64)),
            }
        };
        self.limits().map(note).collect()
    }
}

fn deviations(covariance: &Array2<f64>) -> Array1<f64> {
    covariance.diag().mapv(f64::sqrt)
}

fn mean(lower: &Array1<f64>, upper: &Array1<f64>) -> Array1<f64> {
    Zip::from(lower).and(upper).map_collect(|lower, upper| lower.midpoint(*upper))
}
