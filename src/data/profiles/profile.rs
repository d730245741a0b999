//! The trait of curves.

use ndarray::Array1;

use crate::data::{Formula, NoiseKernel, Points};

/// A curve y(x). Give your own struct the one required method and [`CurveFit`](crate::CurveFit)
/// can fit it.
///
/// Tuples, arrays, `Vec`s and collections of profiles are profiles too: the sum of their members.
/// A built-in profile with impossible parameters, such as a width at or below 0, is NaN everywhere,
/// which a search treats as forbidden and reports.
///
/// ```
/// use autofit::prelude::*;
///
/// struct Decay { start: f64, lifetime: f64 }
///
/// impl Profile for Decay {
///     fn add_to(&self, x: &[f64], out: &mut [f64]) {
///         for (x, out) in x.iter().zip(out) {
///             *out += self.start * (-x / self.lifetime).exp();
///         }
///     }
/// }
///
/// let curve = (Decay { start: 3.0, lifetime: 2.0 }, Constant { level: 1.0 });
/// assert_eq!(curve.evaluate(&array![0.0]), array![4.0]);
/// ```
pub trait Profile {
    /// Adds (with `+=`) the curve's value at each `x` to `out`, which has the same length.
    fn add_to(&self, x: &[f64], out: &mut [f64]);

    /// The curve's value at each `x`.
    fn evaluate(&self, x: &Array1<f64>) -> Array1<f64> {
        evaluate(x, &|x, out| self.add_to(x, out))
    }

    /// The named curves that this one is the sum of, for figures. A single shape has none.
    fn parts(&self) -> Vec<(String, &dyn Profile)> {
        Vec::new()
    }

    /// Variance that the model adds to that of every data point. Return the square of one of your
    /// parameters to fit the noise, as [`WhiteNoise`](crate::WhiteNoise) does, or the sum of that
    /// of the profiles that yours holds.
    fn extra_variance(&self) -> f64 {
        0.0
    }

    /// The correlated noise that the model adds to the data. A profile that holds an
    /// [`ExponentialNoise`](crate::ExponentialNoise) or the like returns that one's kernels, or
    /// for several `[self.slow.noise_kernels(), self.fast.noise_kernels()].concat()`.
    fn noise_kernels(&self) -> Vec<NoiseKernel> {
        Vec::new()
    }

    /// Gives [`CurveFit`](crate::CurveFit) a gradient. The default returns `false`, for none.
    ///
    /// To each field of `gradient`, add (with `+=`) the derivative by that field of
    /// Σ `weights[i]` × curve(`x[i]`) + `variance_weight` × [`extra_variance`](Self::extra_variance),
    /// and return `true`. It is also called with no points, to ask whether there is a gradient.
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// struct Line { peak: Gaussian, slope: f64 }
    ///
    /// impl Profile for Line {
    ///     fn add_to(&self, x: &[f64], out: &mut [f64]) {
    ///         self.peak.add_to(x, out);
    ///         for (x, out) in x.iter().zip(out) { *out += self.slope * x; }
    ///     }
    ///
    ///     fn add_gradient(&self, x: &[f64], weights: &[f64], _: f64, gradient: &mut Self) -> bool {
    ///         for (x, weight) in x.iter().zip(weights) { gradient.slope += weight * x; }
    ///         self.peak.add_gradient(x, weights, 0.0, &mut gradient.peak)
    ///     }
    /// }
    /// ```
    #[expect(unused_variables, reason = "the names are documentation")]
    fn add_gradient(
        &self,
        x: &[f64],
        weights: &[f64],
        variance_weight: f64,
        gradient: &mut Self,
    ) -> bool
    where
        Self: Sized,
    {
        false
    }

    /// `add_to` with the dataset's further predictors, which only a formula uses.
    #[doc(hidden)]
    #[inline]
    fn add_at(&self, points: Points<'_>, out: &mut [f64]) {
        self.add_to(points.x, out);
    }

    /// The same for `add_gradient`.
    #[doc(hidden)]
    #[inline]
    fn add_gradient_at(
        &self,
        at: Points<'_>,
        weights: &[f64],
        by_variance: f64,
        sum: &mut Self,
    ) -> bool
    where
        Self: Sized,
    {
        self.add_gradient(at.x, weights, by_variance, sum)
    }

    /// Lets a search see the structure of a formula.
    #[doc(hidden)]
    fn as_formula(&self) -> Option<&Formula> {
        None
    }
}

/// Apart from the trait, so that a notebook cell does not compile it again for each profile.
fn evaluate(x: &Array1<f64>, add_to: &dyn Fn(&[f64], &mut [f64])) -> Array1<f64> {
    let mut out = vec![0.0; x.len()];
    add_to(&x.to_vec(), &mut out);
    out.into()
}

/// Whether a width, rate or scale is usable. If it is not, `out` becomes NaN.
pub(super) fn check_scale(scale: f64, out: &mut [f64]) -> bool {
    let usable = !scale_or_nan(scale).is_nan();
    if !usable {
        out.fill(f64::NAN);
    }
    usable
}

/// A width, rate or scale if it is usable, and otherwise NaN.
pub(super) fn scale_or_nan(scale: f64) -> f64 {
    if scale > 0.0 && scale.is_finite() { scale } else { f64::NAN }
}

/// Adds each derivative to its field of a gradient.
pub(super) fn add_each<const N: usize>(fields: [&mut f64; N], derivatives: [f64; N]) {
    fields.into_iter().zip(derivatives).for_each(|(field, derivative)| *field += derivative);
}
