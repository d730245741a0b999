//! Bayesian model fitting for Rust notebooks.
//!
//! Describe a struct's parameters with [`Component`](macro@Component), adjust them in a [`Model`],
//! write an [`Analysis`], and give both to a [`Search`]. Its [`FitResult`] holds [`Samples`], whose
//! summaries are your own struct again and whose plots are [`Figure`]s. A named fit is stored, and
//! comes back through an [`Aggregator`]. [`Workflows`] builds fits from fits.
//!
//! ```
//! use autofit::prelude::*;
//!
//! #[derive(Component, Clone, Debug)]
//! struct Peak {
//!     #[prior(uniform(0.0, 100.0))]     centre: f64,
//!     #[prior(log_uniform(1e-2, 1e2))]  height: f64,
//!     #[prior(uniform(0.0, 30.0))]      sigma: f64,
//! }
//! #[derive(Component, Clone, Debug)]
//! struct Doublet { left: Peak, right: Peak }
//!
//! let mut model = Model::<Doublet>::new();
//! model.set("left.sigma", Prior::gaussian(10.0, 5.0).with_limits(0.0, f64::INFINITY))?;
//! model.set("left.height", 25.0)?;
//! model.set("right.sigma", param("left.sigma") * 2.0)?;
//! model.add_assertion(param("left.centre").lt(param("right.centre")))?;
//!
//! // Four measurements, each good to 0.1.
//! let analysis = |Doublet { left, right }: &Doublet| {
//!     let misses = [left.centre - 30.0, right.centre - 60.0, right.height - 9.0, right.sigma - 4.0];
//!     -0.5 * misses.iter().map(|miss| (miss / 0.1).powi(2)).sum::<f64>()
//! };
//!
//! let samples = DynestyStatic::new().nlive(200).seed(1).fit(&model, &analysis)?.samples();
//! assert!((samples.median_pdf().left.centre - 30.0).abs() < 0.1);
//! assert!(samples.log_evidence().is_some());
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("fits.sqlite");
//! Emcee::new().nwalkers(30).nsteps(1000).seed(1).threads(2)
//!     .name("doublet").unique_tag("star_17").info(json!({"exposure_time": 1000.0}))
//!     .database(&path)
//!     .fit(&model, &analysis)?;
//!
//! let stored = Aggregator::from_database(&path)?;
//! let narrow = stored.query(param("left.sigma").lt(3.0) & unique_tag().eq("star_17"));
//! assert_eq!(narrow.len()?, 1);
//! for samples in narrow.samples() {
//!     let samples = samples?;
//!     let by_path = samples.median_pdf().get("left.centre")?;
//!     assert_eq!(by_path, samples.typed::<Doublet>()?.median_pdf().left.centre);
//! }
//! # Ok::<(), autofit::Error>(())
//! ```

// The derive names this crate as `::autofit`, which must resolve inside it too.
extern crate self as autofit;

// Each module uses only those above it.
mod error;

mod file;

mod interrupt;

mod numeric;

pub mod math;

#[cfg(feature = "mpi")]
mod cluster;

mod text;

mod model;

mod data;

mod samples;

mod plot;

mod store;

mod search;

mod fit;

mod export;

mod aggregator;

mod workflow;

mod notebook;

pub mod algorithm;
pub mod prelude;

pub use aggregator::{
    Aggregator, Deletion, Stream, Table, Tile, best_chi_squared, best_deviance,
    best_log_likelihood, component_type, converged, dataset_json, degrees_of_freedom, fit_p_value,
    identifier, info, is_complete, is_poor_fit, log_evidence, log_evidence_error, median,
    path_prefix, saved_json, search_name, search_type, structure_p_value, unique_tag,
};
#[cfg(feature = "mpi")]
pub use cluster::Mpi;
pub use data::{
    AnyProfile, Blur, ChosenPriors, ColumnChoice, ComplexProfile, Constant, CurveFit, DataFile,
    DataTable, Dataset, Decay, Exponential, ExponentialNoise, ExtensionChoice, FitsFile,
    FitsHeader, Formula, Gaussian, Gaussian2d, GoodnessOfFit, Groups, HeaderValue, Image,
    ImageBlur, ImageFit, ImageProfile, Logistic, Lorentzian, Matern32Noise, MultiFit, MultiProfile,
    NoiseKernel, Observed, OscillatorNoise, Polynomial, PowerLaw, Profile, Residuals, Sine, Step,
    TimeUnit, TrueX, Voigt, WhiteNoise, kernels,
};
pub use error::{Error, ErrorKind, Result};
pub use fit::{
    Analysis, Audit, AuditOptions, AutoSearch, Autodiff, DynestyDynamic, DynestyStatic, Emcee,
    FitReport, FitResult, Lbfgs, LeastSquares, LikelihoodFn, Loo, MissedRegion, Nautilus, Nuts,
    Predictive, ProfileInterval, ProfileLikelihood, Search, Smc, Timing, autodiff, curve_fit,
};
pub use interrupt::catch_ctrl_c;
pub use math::Real;
#[doc(hidden)]
pub use model::__derive;
pub use model::{
    Assignment, Collection, Component, Condition, Defaults, DependentPrior, Expr, Instance, Key,
    Model, Prior, param,
};
pub use notebook::{LiveDisplay, Page, show};
pub use plot::{Canvas, ColourMap, Figure, PanelAxis};
pub use samples::{
    Convergence, ConvergenceTable, Estimate, Latents, Latex, LatexNames, LatexValues, Samples,
    SamplesSummary, Statistic, StopReason, Warning, WarningKind, marginalize,
};
pub use search::{IntervalEnd, Move, Proposal};
pub use store::{Added, Output, StoredFit, StoredSearch};
pub use workflow::{
    Batch, BatchItem, Carry, Comparison, EpOptions, EpResult, FitSeries, GridResult, Interpolated,
    Interpolation, Joint, Parent, Sensitivity, SensitivityMap, Workflows,
};
pub use {ndarray, num_complex, plotters, serde_json, statrs};
