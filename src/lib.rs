//! Bayesian model fitting for Rust notebooks.
//!
//! You describe a model and say how well it explains your data. A search then finds the posterior
//! of its parameters, and often the evidence too. The result warns you when there is a reason to
//! doubt it. Everything shows inline in a Jupyter notebook, and works in an ordinary program too.
//!
//! # Fit a curve
//!
//! For a curve, a formula and a file of data are enough. [`curve_fit`] needs no priors and no
//! starting point.
//!
//! ```
//! use autofit::prelude::*;
//!
//! let data = Dataset::load("datasets/gaussian_x1.csv")?;
//! let fit = curve_fit("a * exp(-(x - c)^2 / (2 * w^2))", &data)?;
//! println!("{fit}");
//!
//! let centre = fit.samples().estimate("c", 1.0)?;
//! assert!((centre.median() - 50.0).abs() < 0.5);
//! # Ok::<(), autofit::Error>(())
//! ```
//!
//! # Fit a model of your own
//!
//! Any other fit has four steps. Write the parameters as a struct that derives
//! [`Component`](trait@Component), adjust their priors in a [`Model`], write the log likelihood as
//! an [`Analysis`], and give both to a [`Search`]. Its [`FitResult`] holds the [`Samples`], whose
//! summaries are your own struct again.
//!
//! ```
//! use autofit::math::normal_lpdf;
//! use autofit::prelude::*;
//!
//! #[derive(Component, Clone, Debug)]
//! struct Line {
//!     #[prior(uniform(-10.0, 10.0))] slope: f64,
//!     #[prior(uniform(-10.0, 10.0))] intercept: f64,
//! }
//!
//! let mut model = Model::<Line>::new();
//! model.set("intercept", Prior::gaussian(0.0, 5.0))?;
//!
//! // Four points, each measured to 0.2.
//! let points = [(0.0, 1.1), (1.0, 2.9), (2.0, 4.9), (3.0, 7.1)];
//! let analysis = LikelihoodFn::new(move |line: &Line| {
//!     points.iter().map(|(x, y)| normal_lpdf(y, line.slope * x + line.intercept, 0.2)).sum()
//! });
//!
//! let result = AutoSearch::new().seed(1).fit(&model, &analysis)?;
//! assert!(result.converged());
//! assert!((result.samples().median_pdf().slope - 2.0).abs() < 0.05);
//! # Ok::<(), autofit::Error>(())
//! ```
//!
//! # Where to look next
//!
//! The pages of these types have examples. The repository's `docs` folder holds the manual, and its
//! `notebooks` folder holds the tutorials.
//!
//! | to | see |
//! |---|---|
//! | set priors, and tie or restrict parameters | [`Model`], [`Prior`], [`DependentPrior`] |
//! | read data | [`Dataset`], [`DataFile`], [`DataTable`], [`Image`], [`FitsFile`] |
//! | use a ready-made likelihood | [`CurveFit`], [`ImageFit`], [`Profile`], [`Formula`] |
//! | write a likelihood | [`Analysis`], [`LikelihoodFn`], [`autodiff`], [`math`] |
//! | find the posterior and the evidence | [`AutoSearch`], [`DynestyStatic`], [`Nautilus`], [`Smc`] |
//! | find the posterior alone | [`Emcee`], [`Nuts`] |
//! | find the best fit | [`LeastSquares`], [`Lbfgs`] |
//! | summarise and plot a result | [`Samples`], [`Estimate`], [`Figure`], [`Latex`] |
//! | check and compare models | [`GoodnessOfFit`], [`Predictive`], [`Loo`], [`Comparison`] |
//! | store fits and find them again | [`Search::name`], [`Aggregator`], [`Table`] |
//! | fit many datasets | [`Batch`], [`Joint`], [`FitSeries`] |
//! | write a search | [`algorithm`] |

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
