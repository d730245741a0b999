//! Priors from the continuous distributions of statrs.
//!
//! Each is kept as its family and parameters, so that it can be stored. It is evaluated at location
//! 0 and scale 1, where statrs neither overflows nor loses precision in the tails.

use std::f64::consts::{LN_2, PI, SQRT_2};
use std::fmt::Display;

use statrs::distribution::{
    Beta, Cauchy, Chi, ChiSquared, Continuous, ContinuousCDF, Erlang, Exp, FisherSnedecor, Gamma,
    Gumbel, InverseGamma, Laplace, Levy, LogNormal, Normal, Pareto, StudentsT, Triangular, Uniform,
    Weibull,
};
use statrs::function::beta::ln_beta;
use statrs::function::gamma::ln_gamma;
use statrs::statistics::{Distribution, Mode};

use super::Prior;
use super::check::require;
use super::family::{Family, GAUSSIAN, INTEGER, LOG_GAUSSIAN, LOG_UNIFORM, TABULATED, UNIFORM};
use super::frozen::FrozenDistribution;
use super::numerical_inverse::{NumericalInverse, StandardDistribution};

/// Above this, the incomplete beta and gamma functions of statrs are slow or do not converge.
pub(in crate::model) const MAX_SHAPE: f64 = 1e4;

/// Defines each family: its name, its parameters with their statrs getters, and then its standard
/// distribution, location and scale.
macro_rules! families {
    ($($source:ident $name:literal ($($parameter:ident: $getter:expr),+) => $parts:expr;)+) => {
        const FAMILIES: &[Family] = &[$(Family {
            name: $name,
            parameters: &[$(stringify!($parameter)),+],
            construct: |values, truncation| {
                let &[$($parameter),+] = values else { return Err("wrong parameters".into()) };
                let (standard, location, scale) = $parts;
                FrozenDistribution::numerical_inverse(NumericalInverse::new(Box::new(standard), location, scale, truncation)?)
            },
        }),+];

        $(impl From<$source> for Prior {
            fn from(source: $source) -> Self {
                let family = Family::named($name).expect("it is in the table");
                Self::of(family, &[$(($getter as fn(&$source) -> f64)(&source)),+])
            }
        })+
    };
}

families! {
    Beta "beta" (a: Beta::shape_a, b: Beta::shape_b) => (beta(a, b)?, 0.0, 1.0);
    Cauchy "cauchy" (location: Cauchy::location, scale: Cauchy::scale) =>
        (StandardCauchy, location, scale);
    Chi "chi" (freedom: |chi| chi.freedom() as f64) =>
        (SqrtGamma(gamma(freedom / 2.0)?), 0.0, SQRT_2);
    ChiSquared "chi_squared" (freedom: ChiSquared::freedom) => (gamma(freedom / 2.0)?, 0.0, 2.0);
    // statrs's exponential loses precision in its lower tail; its Weibull does not.
    Exp "exponential" (rate: Exp::rate) => (weibull(1.0)?, 0.0, rate.recip());
    FisherSnedecor "fisher_snedecor"
        (freedom_1: FisherSnedecor::freedom_1, freedom_2: FisherSnedecor::freedom_2) =>
        (BetaPrime::new(freedom_1 / 2.0, freedom_2 / 2.0)?, 0.0, freedom_2 / freedom_1);
    Gamma "gamma" (shape: Gamma::shape, rate: Gamma::rate) => (gamma(shape)?, 0.0, rate.recip());
    Gumbel "gumbel" (location: Gumbel::location, scale: Gumbel::scale) =>
        (from_statrs(Gumbel::new(0.0, 1.0), |z| (-z).exp_m1())?, location, scale);
    InverseGamma "inverse_gamma" (shape: InverseGamma::shape, scale: InverseGamma::rate) =>
        (ReciprocalGamma(gamma(shape)?), 0.0, scale);
    Laplace "laplace" (location: Laplace::location, scale: Laplace::scale) =>
        (from_statrs(Laplace::new(0.0, 1.0), |z| f64::from(z < 0.0) - f64::from(z > 0.0))?, location, scale);
    Levy "levy" (location: Levy::mu, scale: Levy::c) =>
        (ReciprocalGamma(gamma(0.5)?), location, scale / 2.0);
    Pareto "pareto" (scale: Pareto::scale, shape: Pareto::shape) =>
        (from_statrs(Pareto::new(1.0, shape), move |z| -(shape + 1.0) / z)?, 0.0, scale);
    StudentsT "students_t"
        (location: StudentsT::location, scale: StudentsT::scale, freedom: StudentsT::freedom) =>
        (student(freedom)?, location, scale);
    Triangular "triangular"
        (lower: Triangular::min, upper: Triangular::max, mode: |t| t.mode().unwrap_or(f64::NAN)) =>
        (triangular(lower, upper, mode)?, 0.0, 1.0);
    Weibull "weibull" (shape: Weibull::shape, scale: Weibull::scale) =>
        (weibull(shape)?, 0.0, scale);
}

impl Family {
    pub fn all() -> impl Iterator<Item = Self> {
        let own = [UNIFORM, LOG_UNIFORM, GAUSSIAN, LOG_GAUSSIAN, INTEGER, TABULATED];
        own.into_iter().chain(FAMILIES.iter().copied())
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|family| family.name == name)
    }
}

impl From<Erlang> for Prior {
    fn from(erlang: Erlang) -> Self {
        let family = Family::named("gamma").expect("it is in the table");
        Self::of(family, &[erlang.shape() as f64, erlang.rate()])
    }
}

impl From<Normal> for Prior {
    fn from(normal: Normal) -> Self {
        Self::gaussian(normal.mean().unwrap_or(f64::NAN), normal.std_dev().unwrap_or(f64::NAN))
    }
}

impl From<LogNormal> for Prior {
    fn from(log_normal: LogNormal) -> Self {
        Self::log_gaussian(log_normal.location(), log_normal.scale())
    }
}

impl From<Uniform> for Prior {
    fn from(uniform: Uniform) -> Self {
        Self::uniform(uniform.min(), uniform.max())
    }
}

fn checked_shape(shape: f64) -> Result<f64, String> {
    require(shape <= MAX_SHAPE, "a shape so large cannot be computed; use a Gaussian prior")?;
    Ok(shape)
}

pub(super) fn beta(a: f64, b: f64) -> Result<StatrsDistribution<Beta>, String> {
    let slope = move |z: f64| (a - 1.0) / z - (b - 1.0) / (1.0 - z);
    let beta = from_statrs(Beta::new(checked_shape(a)?, checked_shape(b)?), slope)?;
    let constant = -ln_beta(a, b);
    Ok(beta.with_density(move |z| constant + (a - 1.0) * z.ln() + (b - 1.0) * (-z).ln_1p()))
}

pub(super) fn gamma(shape: f64) -> Result<StatrsDistribution<Gamma>, String> {
    let gamma =
        from_statrs(Gamma::new(checked_shape(shape)?, 1.0), move |z| (shape - 1.0) / z - 1.0)?;
    let constant = -ln_gamma(shape);
    Ok(gamma.with_density(move |z| constant + (shape - 1.0) * z.ln() - z))
}

pub(super) fn student(freedom: f64) -> Result<StatrsDistribution<StudentsT>, String> {
    let slope = move |z: f64| -(freedom + 1.0) / (freedom / z + z);
    let student =
        from_statrs(StudentsT::new(0.0, 1.0, 2.0 * checked_shape(freedom / 2.0)?), slope)?;
    let (constant, power) = (student.source.ln_pdf(0.0), -0.5 * (freedom + 1.0));
    Ok(student.with_density(move |z| constant + power * (z * z / freedom).ln_1p()))
}

fn weibull(shape: f64) -> Result<StatrsDistribution<Weibull>, String> {
    from_statrs(Weibull::new(shape, 1.0), move |z| (shape - 1.0) / z - shape * z.powf(shape - 1.0))
}

fn triangular(lower: f64, upper: f64, mode: f64) -> Result<StatrsDistribution<Triangular>, String> {
    let slope = move |z: f64| (z - if z < mode { lower } else { upper }).recip();
    from_statrs(Triangular::new(lower, upper, mode), slope)
}

/// `slope` is the derivative of the log density.
fn from_statrs<D>(
    distribution: Result<D, impl Display>,
    slope: impl Fn(f64) -> f64 + Send + Sync + 'static,
) -> Result<StatrsDistribution<D>, String> {
    let source = distribution.map_err(|fault| fault.to_string())?;
    Ok(StatrsDistribution { source, log_density: None, slope: Box::new(slope) })
}

type Function = Box<dyn Fn(f64) -> f64 + Send + Sync>;

pub(super) struct StatrsDistribution<D> {
    source: D,
    log_density: Option<Function>,
    slope: Function,
}

impl<D> StatrsDistribution<D> {
    /// Overrides the log density. statrs recomputes its gamma functions on every call, and MCMC
    /// makes millions of calls.
    fn with_density(self, log_density: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { log_density: Some(Box::new(log_density)), ..self }
    }
}

impl<D: Continuous<f64, f64> + ContinuousCDF<f64, f64> + Send + Sync> StandardDistribution
    for StatrsDistribution<D>
{
    fn support(&self) -> (f64, f64) {
        (self.source.min(), self.source.max())
    }

    fn cdf(&self, z: f64) -> f64 {
        self.source.cdf(z)
    }

    fn sf(&self, z: f64) -> f64 {
        self.source.sf(z)
    }

    fn log_density(&self, z: f64) -> f64 {
        self.log_density.as_ref().map_or_else(|| self.source.ln_pdf(z), |own| own(z))
    }

    fn log_density_slope(&self, z: f64) -> f64 {
        (self.slope)(z)
    }
}

/// Replaces statrs's Cauchy, which loses precision in both tails.
struct StandardCauchy;

impl StandardDistribution for StandardCauchy {
    fn support(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    fn cdf(&self, z: f64) -> f64 {
        self.sf(-z)
    }

    fn sf(&self, z: f64) -> f64 {
        1f64.atan2(z) / PI
    }

    fn log_density(&self, z: f64) -> f64 {
        -PI.ln() - 2.0 * z.hypot(1.0).ln()
    }

    fn log_density_slope(&self, z: f64) -> f64 {
        -2.0 / (z.recip() + z)
    }
}

const POSITIVE: (f64, f64) = (0.0, f64::INFINITY);

/// The square root of a gamma variate.
struct SqrtGamma(StatrsDistribution<Gamma>);

impl StandardDistribution for SqrtGamma {
    fn support(&self) -> (f64, f64) {
        POSITIVE
    }

    fn cdf(&self, z: f64) -> f64 {
        self.0.cdf(z * z)
    }

    fn sf(&self, z: f64) -> f64 {
        self.0.sf(z * z)
    }

    fn log_density(&self, z: f64) -> f64 {
        let shape = self.0.source.shape();
        LN_2 + (2.0 * shape - 1.0) * z.ln() - z * z - ln_gamma(shape)
    }

    fn log_density_slope(&self, z: f64) -> f64 {
        (2.0 * self.0.source.shape() - 1.0) / z - 2.0 * z
    }
}

/// One over a gamma variate.
pub(super) struct ReciprocalGamma(pub StatrsDistribution<Gamma>);

impl StandardDistribution for ReciprocalGamma {
    fn support(&self) -> (f64, f64) {
        POSITIVE
    }

    fn cdf(&self, z: f64) -> f64 {
        self.0.sf(z.recip())
    }

    fn sf(&self, z: f64) -> f64 {
        self.0.cdf(z.recip())
    }

    fn log_density(&self, z: f64) -> f64 {
        self.0.log_density(z.recip()) - 2.0 * z.ln()
    }

    fn log_density_slope(&self, z: f64) -> f64 {
        (z.recip() - self.0.source.shape() - 1.0) / z
    }
}

/// The beta prime distribution: p / (1 − p) for a beta variate p.
struct BetaPrime {
    beta: StatrsDistribution<Beta>,
    complement: StatrsDistribution<Beta>,
    log_scale: f64,
}

impl BetaPrime {
    fn new(a: f64, b: f64) -> Result<Self, String> {
        Ok(Self { beta: beta(a, b)?, complement: beta(b, a)?, log_scale: -ln_beta(a, b) })
    }
}

impl StandardDistribution for BetaPrime {
    fn support(&self) -> (f64, f64) {
        POSITIVE
    }

    fn cdf(&self, z: f64) -> f64 {
        self.beta.cdf(z / (1.0 + z))
    }

    fn sf(&self, z: f64) -> f64 {
        self.complement.cdf(1.0 / (1.0 + z))
    }

    fn log_density(&self, z: f64) -> f64 {
        let (a, b) = (self.beta.source.shape_a(), self.beta.source.shape_b());
        self.log_scale + (a - 1.0) * z.ln() - (a + b) * z.ln_1p()
    }

    fn log_density_slope(&self, z: f64) -> f64 {
        let (a, b) = (self.beta.source.shape_a(), self.beta.source.shape_b());
        (a - 1.0) / z - (a + b) / (1.0 + z)
    }
}
