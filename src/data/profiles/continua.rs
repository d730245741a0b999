//! Built-in backgrounds, trends and noise.

use super::profile::{Profile, add_each, check_scale, scale_or_nan};
use crate::Component;
use crate::data::kernels;
use crate::data::scratch::with_zeros;

/// A profile that has the same value everywhere, for the background of a curve or an image.
///
/// ```
/// use autofit::prelude::*;
///
/// assert_eq!(Constant { level: 2.0 }.evaluate(&array![0.0, 7.0]), array![2.0, 2.0]);
/// ```
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct Constant {
    /// The value, by default uniform from −100 to 100.
    #[prior(uniform(-100.0, 100.0))]
    pub level: f64,
}

impl Profile for Constant {
    fn add_to(&self, _: &[f64], out: &mut [f64]) {
        out.iter_mut().for_each(|out| *out += self.level);
    }

    fn add_gradient(&self, _: &[f64], weights: &[f64], _: f64, gradient: &mut Self) -> bool {
        gradient.level += kernels::total(weights);
        true
    }
}

/// A polynomial about an origin: a₀ + a₁(x − x₀) + a₂(x − x₀)² + …
///
/// Choose the number of coefficients with [`Model::resize`](crate::Model::resize).
///
/// ```
/// use autofit::prelude::*;
///
/// let mut model = Model::<Polynomial>::new();
/// model.resize("coefficients", 3)?;
///
/// let parabola = model.instance_from_vector(&[1.0, 0.0, 2.0])?;
/// assert_eq!(parabola.evaluate(&array![3.0]), array![19.0]);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Component, Clone, Debug, PartialEq)]
pub struct Polynomial {
    /// a₀, a₁, …, by default each uniform from −100 to 100.
    #[prior(uniform(-100.0, 100.0))]
    pub coefficients: Vec<f64>,
    /// x₀, by default fixed at 0. In the middle of the data it keeps the coefficients least
    /// correlated.
    #[fixed(0.0)]
    pub origin: f64,
}

impl Profile for Polynomial {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        kernels::add_polynomial(self.origin, &self.coefficients, x, out);
    }

    fn add_gradient(&self, x: &[f64], weights: &[f64], _: f64, gradient: &mut Self) -> bool {
        assert!(x.len() == weights.len(), "x and weights must have the same length");
        with_zeros(x.len(), |terms| {
            // Each term is weight × (x − x₀) to the power, and `previous` is the last sum of them.
            terms.copy_from_slice(weights);
            let mut previous = 0.0;
            let pairs = self.coefficients.iter().zip(&mut gradient.coefficients);
            for (power, (coefficient, derivative)) in pairs.enumerate() {
                if power > 0 {
                    terms.iter_mut().zip(x).for_each(|(term, x)| *term *= x - self.origin);
                    gradient.origin -= power as f64 * coefficient * previous;
                }
                previous = kernels::total(terms);
                *derivative += previous;
            }
        });
        self.coefficients.len() == gradient.coefficients.len()
    }
}

/// A power law, N · (x/x₀)^α, for x from 0 up. It is NaN below that.
///
/// ```
/// use autofit::prelude::*;
///
/// let spectrum = PowerLaw { normalization: 8.0, index: -2.0, pivot: 1.0 };
/// assert!((spectrum.evaluate(&array![2.0])[0] - 2.0).abs() < 1e-12);
/// ```
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct PowerLaw {
    /// N, the value at the pivot, by default log-uniform from 1e-6 to 1e6.
    #[prior(log_uniform(1e-6, 1e6))]
    pub normalization: f64,
    /// α, negative for a falling curve, by default uniform from −10 to 10.
    #[prior(uniform(-10.0, 10.0))]
    pub index: f64,
    /// x₀, by default fixed at 1.
    #[fixed(1.0)]
    pub pivot: f64,
}

impl Profile for PowerLaw {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        if !check_scale(self.pivot, out) {
            return;
        }
        if self.index == 0.0 {
            // 0⁰ is 1, but exp(0 ln 0) is NaN.
            Constant { level: self.normalization }.add_to(x, out);
        } else {
            kernels::add_power_law(self.normalization, self.index, self.pivot, x, out);
        }
    }

    fn add_gradient(&self, x: &[f64], weights: &[f64], _: f64, gradient: &mut Self) -> bool {
        let parameters = [self.normalization, self.index, scale_or_nan(self.pivot)];
        let Self { normalization, index, pivot } = gradient;
        add_each(
            [normalization, index, pivot],
            kernels::power_law_gradient(parameters, x, weights),
        );
        true
    }
}

/// Noise of an unknown size, which is fitted as a parameter. Put it in a model beside the curve.
///
/// It adds nothing to a curve or an image, and σ² to the variance of every point. With data that
/// have no noise of their own it is the whole noise.
///
/// A profile of your own that holds one must pass on its
/// [`extra_variance`](Profile::extra_variance). A fit whose likelihood ignores it is an error.
///
/// ```
/// use autofit::prelude::*;
///
/// let data = Dataset::new(vec![0.0, 1.0, 2.0, 3.0], vec![4.0, 6.0, 4.0, 6.0], None)?;
/// let mut model = Model::<(Constant, WhiteNoise)>::new();
/// model.set("0.level", Prior::uniform(0.0, 10.0))?;
///
/// let result = Lbfgs::new().seed(1).fit(&model, &CurveFit::new(&data)?)?;
/// let (_, noise) = result.samples().max_log_likelihood();
/// assert!((noise.sigma - 1.0).abs() < 1e-3);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct WhiteNoise {
    /// The standard deviation σ, by default log-uniform from 1e-6 to 1e6.
    #[prior(log_uniform(1e-6, 1e6))]
    pub sigma: f64,
}

impl Profile for WhiteNoise {
    fn add_to(&self, _: &[f64], _: &mut [f64]) {}

    fn extra_variance(&self) -> f64 {
        if self.sigma >= 0.0 { self.sigma * self.sigma } else { f64::NAN }
    }

    fn add_gradient(
        &self,
        _: &[f64],
        _: &[f64],
        variance_weight: f64,
        gradient: &mut Self,
    ) -> bool {
        gradient.sigma +=
            if self.sigma >= 0.0 { 2.0 * self.sigma * variance_weight } else { f64::NAN };
        true
    }
}
