//! The built-in profiles as one type.

use super::{
    Constant, Decay, Exponential, ExponentialNoise, Gaussian, Logistic, Lorentzian, Matern32Noise,
    OscillatorNoise, Polynomial, PowerLaw, Profile, Sine, Step, Voigt, WhiteNoise,
};
use crate::Component;
use crate::data::NoiseKernel;

/// Any built-in profile, for a [`Collection`](crate::Collection) whose members are chosen at run
/// time.
///
/// ```
/// use autofit::prelude::*;
///
/// let mut model = Model::<Collection<AnyProfile>>::new();
/// model.add("line", Model::<Voigt>::new())?;
/// model.add("sky", Model::<Constant>::new())?;
/// let curve = model.instance_from_prior_medians()?;
/// assert_eq!(curve.parts()[1].0, "sky");
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Component, Clone, Debug, PartialEq)]
#[component(deref = dyn Profile)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant is the type of its name")]
pub enum AnyProfile {
    Gaussian(Gaussian),
    Exponential(Exponential),
    Lorentzian(Lorentzian),
    Voigt(Voigt),
    Constant(Constant),
    Polynomial(Polynomial),
    PowerLaw(PowerLaw),
    WhiteNoise(WhiteNoise),
    Sine(Sine),
    Step(Step),
    Logistic(Logistic),
    Decay(Decay),
    ExponentialNoise(ExponentialNoise),
    Matern32Noise(Matern32Noise),
    OscillatorNoise(OscillatorNoise),
}

impl Profile for AnyProfile {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        (**self).add_to(x, out);
    }

    fn extra_variance(&self) -> f64 {
        (**self).extra_variance()
    }

    fn noise_kernels(&self) -> Vec<NoiseKernel> {
        (**self).noise_kernels()
    }

    fn add_gradient(
        &self,
        x: &[f64],
        weights: &[f64],
        variance_weight: f64,
        gradient: &mut Self,
    ) -> bool {
        macro_rules! by_variant {
            ($($variant:ident),*) => {
                match self {$(
                    Self::$variant(own) => match gradient {
                        Self::$variant(sum) => own.add_gradient(x, weights, variance_weight, sum),
                        _ => false,
                    },
                )*}
            };
        }
        by_variant!(
            Gaussian,
            Exponential,
            Lorentzian,
            Voigt,
            Constant,
            Polynomial,
            PowerLaw,
            WhiteNoise,
            Sine,
            Step,
            Logistic,
            Decay,
            ExponentialNoise,
            Matern32Noise,
            OscillatorNoise
        )
    }
}
