//! Where the true x of each point may lie, given the measured one.

use super::x_integral::SampledCurves;
use crate::error::{Error, Result};
use crate::numeric::random::Rng;
use crate::text::compact;

/// What is known of the true x values besides their measurements.
/// [`CurveFit::with_x_errors`](crate::CurveFit::with_x_errors) takes it, and has an example.
///
/// Errors spread the measured x more widely than the true ones, so the outermost points are
/// probably less far out than they seem. A fit that does not know this finds too shallow a slope.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum TrueX {
    /// They come from a Gaussian population, whose mean and width are estimated from the measured
    /// x. This suits a sample of objects.
    Estimated,
    /// They come from a Gaussian population that you know.
    Gaussian {
        /// The mean of the true x.
        mean: f64,
        /// The standard deviation of the true x, without their errors.
        sigma: f64,
    },
    /// Each scatters about its stated x, as when x is a setting of the apparatus (Berkson 1950).
    AboutStated,
    /// The errors in x are ignored, with no warning.
    Exact,
}

/// Adds the model to its second argument, at one x for each point of the dataset.
pub(in crate::data) type Predict<'a> = dyn Fn(&[f64], &mut [f64]) + 'a;

/// With errors that make up a share s of the variance of x, taking an estimated population as known
/// shrinks the error of a slope by up to √(1 + 2s). This share makes that a tenth.
const LARGE_ERROR_SHARE: f64 = 0.105;
/// How often a replicated x is drawn again, if the model is not defined there.
const MAX_REDRAWS: usize = 100;

/// The Gaussian distribution of the true x of every point, masked or not.
#[derive(Clone)]
pub(in crate::data) struct XErrors {
    centres: Vec<f64>,
    widths: Vec<f64>,
    /// The errors' share of the variance of x if the population is estimated, and otherwise 0.
    error_share: f64,
}

impl XErrors {
    /// `None` if no `fitted` point has an error to allow for.
    pub fn new(true_x: TrueX, x: &[f64], noise: &[f64], fitted: &[usize]) -> Result<Option<Self>> {
        let points: Vec<_> = fitted.iter().map(|index| (x[*index], noise[*index])).collect();
        let (mean, sigma, error_share) = match true_x {
            TrueX::Gaussian { mean, sigma }
                if !(mean.is_finite() && sigma.is_normal() && sigma > 0.0) =>
            {
                return Err(Error::setting(format!(
                    "the true x need a finite mean and a finite sigma above 0, not {mean} and {sigma}"
                )));
            }
            TrueX::Exact => return Ok(None),
            _ if points.iter().all(|(_, noise)| *noise == 0.0) => return Ok(None),
            TrueX::AboutStated => (0.0, f64::INFINITY, 0.0),
            TrueX::Gaussian { mean, sigma } => (mean, sigma, 0.0),
            TrueX::Estimated => {
                let (mean, sigma) = estimate_population(&points)?;
                let shares = points.iter().map(|(_, noise)| error_share(*noise, sigma));
                (mean, sigma, shares.sum::<f64>() / points.len() as f64)
            }
        };
        let given_measurement = |(x, noise): (&f64, &f64)| {
            let share = self::error_share(*noise, sigma);
            (x + share * (mean - x), noise / (noise / sigma).hypot(1.0))
        };
        let (centres, widths) = x.iter().zip(noise).map(given_measurement).unzip();
        Ok(Some(Self { centres, widths, error_share }))
    }

    /// The model about each point, on a grid of so many steps.
    pub(super) fn sample(&self, predict: &Predict, steps: usize) -> SampledCurves {
        SampledCurves::new(&self.centres, &self.widths, predict, steps)
    }

    /// The model at a draw of each true x.
    pub(super) fn draw(&self, predict: &Predict, rng: &mut Rng) -> Vec<f64> {
        let mut drawn = vec![f64::NAN; self.centres.len()];
        for _ in 0..MAX_REDRAWS {
            let spread = self.centres.iter().zip(&self.widths);
            let x: Vec<f64> = spread.map(|(centre, width)| centre + width * rng.normal()).collect();
            let mut model = vec![0.0; x.len()];
            predict(&x, &mut model);
            let missing = drawn.iter_mut().zip(model).filter(|(old, _)| !old.is_finite());
            missing.for_each(|(old, new)| *old = new);
            if drawn.iter().all(|value| value.is_finite()) {
                break;
            }
        }
        drawn
    }

    pub(super) fn population_warning(&self) -> Option<String> {
        (self.error_share > LARGE_ERROR_SHARE).then(|| {
            format!(
                "The errors in x make up {}% of its variance, so the population of true x is \
                 uncertain. The fit takes its estimate as known, and the error of a slope may need \
                 multiplying by up to {}. If you know the population, give it as TrueX::Gaussian.",
                compact(100.0 * self.error_share, 2),
                compact((1.0 + 2.0 * self.error_share).sqrt(), 3)
            )
        })
    }
}

/// The share of a measurement's variance that its error makes up, in a population of width `sigma`.
fn error_share(noise: f64, sigma: f64) -> f64 {
    (noise / noise.hypot(sigma)).powi(2)
}

/// The mean and width at which χ² of the points, each an x and its error, is one less than their
/// number (Paule and Mandel 1982).
fn estimate_population(points: &[(f64, f64)]) -> Result<(f64, f64)> {
    let (origin, freedom) = (points[0].0, points.len() as f64 - 1.0);
    let mean_and_chi_squared = |sigma: f64| {
        let weighted = points.iter().map(|(x, noise)| (x - origin, noise.hypot(sigma).powi(-2)));
        let total: f64 = weighted.clone().map(|(_, weight)| weight).sum();
        let mean = weighted.clone().map(|(x, weight)| weight * x).sum::<f64>() / total;
        (origin + mean, weighted.map(|(x, weight)| weight * (x - mean).powi(2)).sum::<f64>())
    };
    let reach = points.iter().map(|(x, _)| (x - origin).abs()).fold(0.0, f64::max);
    let (mut low, mut high) = (1e-9 * reach, 2.0 * reach);
    if reach == 0.0 || mean_and_chi_squared(low).1 <= freedom {
        return Err(Error::data(
            "the x values scatter no more than their errors, so the population of true x cannot \
             be estimated; give it as TrueX::Gaussian, or check the errors",
        ));
    }
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = low.midpoint(high);
        *(if mean_and_chi_squared(middle).1 > freedom { &mut low } else { &mut high }) = middle;
    }
    Ok((mean_and_chi_squared(high).0, high))
}
