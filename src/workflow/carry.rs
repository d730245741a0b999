//! Chaining: a part of one fit's result as a part of the next model.

use itertools::izip;

use crate::error::{Error, Result};
use crate::model::{Assignment, Model, Prior};
use crate::samples::{Samples, SamplesSummary, Statistic};

/// What becomes of each free parameter that is carried from a result into another model.
///
/// All but `Prior` use the data twice if the next fit is to the same data. Its evidence is then too
/// high, and cannot be compared with any other.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Carry {
    /// It is fixed at the best fit.
    Fixed,
    /// It keeps the prior that it had.
    Prior,
    /// It gets a Gaussian prior of this sigma about its median, inside its old limits.
    AbsoluteWidth(f64),
    /// The same, with a sigma of this fraction of the median's size. Since a median may be 0, the
    /// sigma is never less than the parameter's larger 1σ error.
    RelativeWidth(f64),
}

impl<T> Samples<T> {
    /// The component or parameter at `path` as a model, to [`put`](Model::put) or
    /// [`add`](Model::add) into the next. The empty path is the whole model.
    ///
    /// Fixed values, ties and assertions come along, as they do with [`Model::part`].
    ///
    /// # Errors
    /// If the path is unknown, or a width is not a positive number.
    pub fn carry(&self, path: impl AsRef<str>, how: Carry) -> Result<Model> {
        self.summary().carry(path, how)
    }
}

impl<T> SamplesSummary<T> {
    /// As [`Samples::carry`].
    pub fn carry(&self, path: impl AsRef<str>, how: Carry) -> Result<Model> {
        carry(&self.untyped(), path.as_ref(), how)
    }
}

fn carry(summary: &SamplesSummary, path: &str, how: Carry) -> Result<Model> {
    if let Carry::AbsoluteWidth(width) | Carry::RelativeWidth(width) = how
        && !(width > 0.0 && width.is_finite())
    {
        return Err(Error::setting(format!("the width of a prior must be above 0, not {width}")));
    }
    let (mut part, origins) = summary.model().part_with_origins(path)?;
    let plan = part.plan_allowing_no_free()?;
    for (slot, path, prior) in izip!(plan.free_slots(), plan.free_paths(), plan.priors()) {
        part.set(path, assignment(summary, &origins[*slot], prior, how)?)?;
    }
    Ok(part)
}

fn assignment(
    summary: &SamplesSummary,
    path: &str,
    prior: &Prior,
    how: Carry,
) -> Result<Assignment> {
    let sigma = match how {
        Carry::Prior => return Ok(prior.clone().into()),
        Carry::Fixed => return summary.value(path, Statistic::MaxLogLikelihood).map(Into::into),
        Carry::AbsoluteWidth(sigma) => sigma,
        Carry::RelativeWidth(fraction) => {
            let estimate = summary.estimate(path, 1.0)?;
            let (minus, plus) = estimate.errors();
            match (fraction * estimate.median().abs()).max(minus).max(plus) {
                // A single sample at 0 leaves only the old prior to give a scale.
                0.0 => fraction * (prior.value_at(0.84) - prior.value_at(0.16)) / 2.0,
                sigma => sigma,
            }
        }
    };
    let median = summary.value(path, Statistic::MedianPdf)?;
    let (low, high) = prior.limits();
    let centred = Prior::gaussian(median, sigma);
    Ok(Assignment::Free(match prior.is_periodic() {
        // Keep the period, but put the wrap point opposite the peak so that the Gaussian is not
        // split.
        true => {
            centred.with_limits(median - (high - low) / 2.0, median + (high - low) / 2.0).periodic()
        }
        false => centred.with_limits(low, high),
    }))
}
