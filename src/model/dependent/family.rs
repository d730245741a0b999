//! The families of priors whose arguments may be other parameters.
//!
//! Each is a location-scale family on the scale of its link: the parameter's *coordinate* is
//! shift + spread × t, for a *standard variate* t that depends only on the shapes. A positive
//! parameter's scale is thus a shift of its logarithm.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2, LN_2, PI, SQRT_2};

use statrs::consts::{LN_PI, LN_SQRT_2PI};
use statrs::function::erf::erf_inv;
use statrs::function::gamma::digamma;

use super::link::{Link, log_logistic};
use crate::math::Scalar;
use crate::model::prior::{MAX_SHAPE, StandardVariate};
use crate::numeric::normal::{normal_isf, normal_sf};

/// Beyond this many degrees of freedom, a series is more precise than a difference of ln Γ.
const LARGE_FREEDOM: f64 = 1e4;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::model) enum ConditionalFamily {
    Gaussian,
    LogGaussian,
    StudentT,
    Cauchy,
    HalfNormal,
    HalfCauchy,
    Exponential,
    Gamma,
    InverseGamma,
    Beta,
}

use ConditionalFamily::*;

impl ConditionalFamily {
    pub const ALL: [Self; 10] = [
        Gaussian,
        LogGaussian,
        StudentT,
        Cauchy,
        HalfNormal,
        HalfCauchy,
        Exponential,
        Gamma,
        InverseGamma,
        Beta,
    ];

    /// As it is in files.
    pub fn name(self) -> &'static str {
        match self {
            Gaussian => "gaussian",
            LogGaussian => "log_gaussian",
            StudentT => "student_t",
            Cauchy => "cauchy",
            HalfNormal => "half_normal",
            HalfCauchy => "half_cauchy",
            Exponential => "exponential",
            Gamma => "gamma",
            InverseGamma => "inverse_gamma",
            Beta => "beta",
        }
    }

    pub fn argument_names(self) -> &'static [&'static str] {
        match self {
            Gaussian | LogGaussian => &["mean", "sigma"],
            StudentT => &["freedom", "location", "scale"],
            Cauchy => &["location", "scale"],
            HalfNormal => &["sigma"],
            HalfCauchy => &["scale"],
            Exponential => &["rate"],
            Gamma => &["shape", "rate"],
            InverseGamma => &["shape", "scale"],
            Beta => &["a", "b"],
        }
    }

    pub fn link(self) -> Link {
        match self {
            Gaussian | StudentT | Cauchy => Link::Identity,
            LogGaussian | HalfNormal | HalfCauchy | Exponential | Gamma | InverseGamma => Link::Log,
            Beta => Link::Logit,
        }
    }

    /// The log density of the standard variate, less [`Self::log_constant`].
    #[inline]
    pub fn log_kernel<S: Scalar>(self, t: S, [a, b]: [S; 2]) -> S {
        match self {
            Gaussian | LogGaussian => t.powi(2) * -0.5,
            StudentT => (t.powi(2) / a).ln_1p() * (a + 1.0) * -0.5,
            Cauchy => -t.powi(2).ln_1p(),
            HalfNormal => t - (t * 2.0).exp() * 0.5,
            HalfCauchy => t + log_logistic(t * -2.0),
            Exponential => t - t.exp(),
            Gamma => a * t - t.exp(),
            InverseGamma => -(a * t) - (-t).exp(),
            Beta => a * log_logistic(t) + b * log_logistic(-t),
        }
    }

    pub fn log_constant<S: Scalar>(self, [a, b]: [S; 2]) -> S {
        match self {
            Gaussian | LogGaussian => S::constant(-LN_SQRT_2PI),
            StudentT if a > LARGE_FREEDOM => a.recip() * -0.25 - LN_SQRT_2PI,
            StudentT => (a * 0.5 + 0.5).ln_gamma() - (a * 0.5).ln_gamma() - (a * PI).ln() * 0.5,
            Cauchy => S::constant(-LN_PI),
            HalfNormal => S::constant(LN_2 - LN_SQRT_2PI),
            HalfCauchy => S::constant(LN_2 - LN_PI),
            Exponential => S::zero(),
            Gamma | InverseGamma => -a.ln_gamma(),
            Beta => (a + b).ln_gamma() - a.ln_gamma() - b.ln_gamma(),
        }
    }

    /// The distribution of the standard variate, for shapes that are positive and finite. Above
    /// `MAX_SHAPE` its quantiles are good only to about 0.01σ, though the density stays exact.
    pub fn quantiles(self, shapes: [f64; 2]) -> StandardQuantiles {
        let [a, b] = shapes.map(|shape| shape.min(MAX_SHAPE));
        let numerical = match self {
            StudentT => StandardVariate::student_t(a),
            Gamma => StandardVariate::gamma(a),
            InverseGamma => StandardVariate::inverse_gamma(a),
            Beta => StandardVariate::beta(a, b),
            _ => None,
        };
        // With a shape too large to compute, t is all but Gaussian. So it is that of the largest
        // shape that can be computed, moved to the right mean and variance.
        let (mut offset, mut stretch) = (0.0, 1.0);
        if [a, b] != shapes {
            let [(mean, variance), (own_mean, own_variance)] =
                [shapes, [a, b]].map(|shapes| self.moments(shapes));
            stretch = (variance / own_variance).sqrt();
            offset = mean - stretch * own_mean;
        }
        StandardQuantiles { family: self, numerical, offset, stretch }
    }

    /// The mean and variance of the standard variate. The variance is exact only for large shapes.
    fn moments(self, [a, b]: [f64; 2]) -> (f64, f64) {
        let trigamma = |shape: f64| (1.0 + 0.5 / shape) / shape;
        match self {
            Gamma => (digamma(a), trigamma(a)),
            InverseGamma => (-digamma(a), trigamma(a)),
            Beta => (digamma(a) - digamma(b), trigamma(a) + trigamma(b)),
            _ => (0.0, 1.0),
        }
    }
}

/// The CDF of a standard variate, and its inverse.
pub(in crate::model) struct StandardQuantiles {
    family: ConditionalFamily,
    /// For the families with no closed form.
    numerical: Option<StandardVariate>,
    offset: f64,
    stretch: f64,
}

impl StandardQuantiles {
    pub fn value_at(&self, unit: f64) -> f64 {
        let unit = unit.clamp(f64::MIN_POSITIVE, 1f64.next_down());
        match self.family {
            Gaussian | LogGaussian => -normal_isf(unit),
            Cauchy => (PI * unit.min(1.0 - unit)).tan().recip().copysign(unit - 0.5),
            HalfNormal => (SQRT_2 * erf_inv(unit)).ln(),
            HalfCauchy => (FRAC_PI_2 * unit).tan().ln(),
            Exponential => (-(-unit).ln_1p()).ln(),
            StudentT | Gamma | InverseGamma | Beta => {
                let link = self.family.link();
                let value = self.numerical.as_ref().map_or(f64::NAN, |own| own.value_at(unit));
                self.offset + self.stretch * link.coordinate(value)
            }
        }
    }

    pub fn unit_of(&self, t: f64) -> f64 {
        match self.family {
            Gaussian | LogGaussian => normal_sf(-t),
            Cauchy => 1f64.atan2(-t) / PI,
            HalfNormal => libm::erf(t.exp() * FRAC_1_SQRT_2),
            HalfCauchy => FRAC_2_PI * t.exp().atan(),
            Exponential => -(-t.exp()).exp_m1(),
            StudentT | Gamma | InverseGamma | Beta => {
                let value = self.family.link().value((t - self.offset) / self.stretch);
                self.numerical.as_ref().map_or(f64::NAN, |own| own.unit_of(value))
            }
        }
    }
}
