//! The built-in analysis for a model with several outputs, such as the parts of a complex number.

use std::fmt;

use itertools::Itertools;
use ndarray::Array1;
use num_complex::Complex64;

use super::{CurveFit, Dataset, NoiseKernel, Observed, Profile, Residuals};
use crate::error::{Error, Result};
use crate::numeric::random::Rng;

/// Several curves that share their parameters, for a [`MultiFit`].
///
/// ```
/// use autofit::prelude::*;
///
/// /// A parent that decays, and its daughter.
/// struct Chain { start: f64, rate: f64 }
///
/// impl MultiProfile for Chain {
///     fn outputs(&self) -> usize { 2 }
///
///     fn add_output(&self, output: usize, x: &[f64], out: &mut [f64]) {
///         for (x, out) in x.iter().zip(out) {
///             let left = (-self.rate * x).exp();
///             *out += self.start * [left, 1.0 - left][output];
///         }
///     }
/// }
///
/// let parent = Dataset::new(vec![0.0, 1.0], vec![9.8, 3.7], None)?.with_noise(0.2)?;
/// let daughter = Dataset::new(vec![2.0], vec![8.6], None)?.with_noise(0.5)?;
/// let analysis =
///     MultiFit::new([("parent", CurveFit::new(&parent)?), ("daughter", CurveFit::new(&daughter)?)])?;
/// assert!(analysis.log_likelihood(&Chain { start: 10.0, rate: 1.0 }) > 0.0);
/// # Ok::<(), autofit::Error>(())
/// ```
pub trait MultiProfile {
    /// The number of curves.
    fn outputs(&self) -> usize;

    /// Adds (with `+=`) the value of one curve, counted from 0, at each `x` to `out`.
    fn add_output(&self, output: usize, x: &[f64], out: &mut [f64]);

    /// The noise that the model fits to an output, such as a [`WhiteNoise`](crate::WhiteNoise) or a
    /// tuple of noises that it holds. The default is none.
    #[expect(unused_variables, reason = "the name is documentation")]
    fn output_noise(&self, output: usize) -> Option<&dyn Profile> {
        None
    }
}

/// A complex function of x, such as an impedance, which [`MultiFit::complex`] fits to the real and
/// imaginary parts of the data at once.
///
/// ```
/// use autofit::prelude::*;
///
/// /// A resistor and an inductor in series.
/// struct Coil { resistance: f64, inductance: f64 }
///
/// impl ComplexProfile for Coil {
///     fn complex_value(&self, omega: f64) -> Complex64 {
///         Complex64::new(self.resistance, omega * self.inductance)
///     }
/// }
///
/// let real = Dataset::new(vec![1.0, 2.0], vec![5.1, 4.9], None)?.with_noise(0.1)?;
/// let imaginary = Dataset::new(vec![1.0, 2.0], vec![2.0, 4.1], None)?.with_noise(0.1)?;
/// let analysis = MultiFit::complex(&real, &imaginary)?;
/// assert!(analysis.log_likelihood(&Coil { resistance: 5.0, inductance: 2.0 }) > 0.0);
/// # Ok::<(), autofit::Error>(())
/// ```
pub trait ComplexProfile {
    /// The value at `x`.
    fn complex_value(&self, x: f64) -> Complex64;

    /// The noise that the model fits to each part, as in [`MultiProfile::output_noise`].
    fn part_noise(&self) -> Option<&dyn Profile> {
        None
    }
}

impl<P: ComplexProfile> MultiProfile for P {
    fn outputs(&self) -> usize {
        2
    }

    fn add_output(&self, output: usize, x: &[f64], out: &mut [f64]) {
        for (x, out) in x.iter().zip(out) {
            let value = self.complex_value(*x);
            *out += if output == 0 { value.re } else { value.im };
        }
    }

    fn output_noise(&self, _: usize) -> Option<&dyn Profile> {
        self.part_noise()
    }
}

/// One output as a curve.
pub(crate) struct OutputProfile<'a> {
    whole: &'a dyn MultiProfile,
    output: usize,
}

impl Profile for OutputProfile<'_> {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        if self.output >= self.whole.outputs() {
            return out.fill(f64::NAN);
        }
        self.whole.add_output(self.output, x, out);
    }

    fn extra_variance(&self) -> f64 {
        self.whole.output_noise(self.output).map_or(0.0, Profile::extra_variance)
    }

    fn noise_kernels(&self) -> Vec<NoiseKernel> {
        self.whole.output_noise(self.output).map_or(Vec::new(), Profile::noise_kernels)
    }
}

/// An analysis of several curves that share their parameters. It holds one dataset for each output
/// of a [`MultiProfile`] or a [`ComplexProfile`], whose pages have examples.
///
/// Each output has its own [`CurveFit`], and so its own x, mask and noise. The noise of one output
/// is independent of that of another. Where the points are listed, as by [`Residuals::indices`],
/// the outputs follow one another.
#[derive(Clone)]
pub struct MultiFit {
    outputs: Vec<(String, CurveFit)>,
}

impl MultiFit {
    /// A name and an analysis for each output, in their order.
    pub fn new<'a>(outputs: impl IntoIterator<Item = (&'a str, CurveFit)>) -> Result<Self> {
        Self::checked(outputs.into_iter().map(|(name, fit)| (name.into(), fit)).collect())
    }

    /// Gaussian noise in the two parts of complex data, whose names are `real` and `imaginary`.
    pub fn complex(real: &Dataset, imaginary: &Dataset) -> Result<Self> {
        Self::new([("real", CurveFit::new(real)?), ("imaginary", CurveFit::new(imaginary)?)])
    }

    fn checked(outputs: Vec<(String, CurveFit)>) -> Result<Self> {
        if outputs.is_empty() {
            return Err(Error::data("a MultiFit needs at least one output"));
        }
        for (at, (name, fit)) in outputs.iter().enumerate() {
            for (other_name, other) in &outputs[..at] {
                let fault = if name == other_name {
                    "have the same name; give each its own"
                } else if fit.noise().plain.distribution() != other.noise().plain.distribution() {
                    "have different distributions of noise; use one for all, or fit them as a Joint"
                } else if fit.noise().has_x_errors()
                    && other.noise().has_x_errors()
                    && fit.dataset().x == other.dataset().x
                {
                    "share their x, whose errors would then correlate them; that cannot be \
                     fitted, so use TrueX::Exact, or make each true x a parameter"
                } else {
                    continue;
                };
                return Err(Error::data(format!("outputs `{other_name}` and `{name}` {fault}")));
            }
        }
        Ok(Self { outputs })
    }

    /// The name, analysis and curve of each output.
    pub(crate) fn each<'a>(
        &'a self,
        whole: &'a dyn MultiProfile,
    ) -> impl Iterator<Item = (&'a str, &'a CurveFit, OutputProfile<'a>)> {
        let outputs = self.outputs.iter().enumerate();
        outputs.map(move |(output, (name, fit))| (&**name, fit, OutputProfile { whole, output }))
    }

    /// The analysis and curve of the output of this name.
    pub(crate) fn output<'a>(
        &'a self,
        whole: &'a dyn MultiProfile,
        name: &str,
    ) -> Result<(&'a CurveFit, OutputProfile<'a>)> {
        let found = self.each(whole).find(|(own, ..)| *own == name);
        found.map(|(_, fit, curve)| (fit, curve)).ok_or_else(|| {
            let names = self.outputs.iter().map(|(name, _)| format!("`{name}`")).join(", ");
            Error::data(format!("there is no output `{name}`; the outputs are {names}"))
        })
    }

    pub(crate) fn check_profile(&self, profile: &dyn MultiProfile) -> Result<()> {
        let (given, wanted) = (profile.outputs(), self.outputs.len());
        if given != wanted {
            return Err(Error::model(format!(
                "the model's `outputs()` is {given} but the MultiFit has {wanted}; give it one \
                 CurveFit for each"
            )));
        }
        self.each(profile).try_for_each(|(name, fit, curve)| {
            fit.check_profile(&curve).map_err(|error| error.within(format!("output `{name}`")))
        })
    }

    #[inline(never)]
    pub(crate) fn log_likelihood_of(&self, profile: &dyn MultiProfile) -> f64 {
        self.each(profile).map(|(_, fit, curve)| fit.log_likelihood_of(&curve)).sum()
    }

    pub(crate) fn pointwise_of(&self, profile: &dyn MultiProfile) -> Array1<f64> {
        self.each(profile).flat_map(|(_, fit, curve)| fit.pointwise_of(&curve)).collect()
    }

    pub(crate) fn simulate_of(&self, profile: &dyn MultiProfile, seed: u64) -> Array1<f64> {
        let mut seeds = Rng::new(seed);
        self.each(profile)
            .flat_map(|(_, fit, curve)| fit.simulate_of(&curve, seeds.seed()))
            .collect()
    }

    pub(crate) fn observed_data(&self) -> Observed {
        let own = |(name, fit): &(String, CurveFit)| (name.clone(), fit.observed_data());
        Observed::of_outputs(self.outputs.iter().map(own).collect())
    }

    pub(crate) fn residuals_of(&self, profile: &dyn MultiProfile) -> Option<Residuals> {
        let named = self.each(profile).map(|(name, fit, curve)| (name, fit.residuals_of(&curve)));
        Residuals::of_outputs(named.collect())
    }
}

impl fmt::Debug for MultiFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("MultiFit");
        for (name, fit) in &self.outputs {
            fields.field(name, fit);
        }
        fields.finish()
    }
}
