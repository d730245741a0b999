//! The names that most programs need: `use autofit::prelude::*;`.
//!
//! Any other name is imported from the crate itself, as in `use autofit::Sine;`. That goes for many
//! types of result, which a program uses without naming them. It also goes for the profiles
//! [`Decay`](crate::Decay), [`Logistic`](crate::Logistic), [`Sine`](crate::Sine) and
//! [`Step`](crate::Step), since many programs have types of their own with those names.

// A name that is added here breaks any program that gets the same name through another `*`.

// Models
pub use crate::{
    Collection, Component, Condition, Defaults, DependentPrior, Expr, Instance, Key, Model, Prior,
    Real, param,
};

// Data
pub use crate::{
    AnyProfile, Blur, Constant, CurveFit, DataFile, DataTable, Dataset, Exponential, FitsFile,
    Formula, Gaussian, Gaussian2d, Image, ImageBlur, ImageFit, ImageProfile, Lorentzian, Observed,
    Polynomial, PowerLaw, Profile, Residuals, TimeUnit, Voigt, WhiteNoise,
};

// Noise, and several outputs
pub use crate::{
    ComplexProfile, ExponentialNoise, Matern32Noise, MultiFit, MultiProfile, NoiseKernel,
    OscillatorNoise, TrueX,
};

// Results
pub use crate::{
    Estimate, Latents, LatexNames, LatexValues, Samples, SamplesSummary, Statistic, marginalize,
};

// Figures
pub use crate::{ColourMap, Figure, LiveDisplay, Page, show};

// Searches
pub use crate::{
    Analysis, AuditOptions, AutoSearch, DynestyDynamic, DynestyStatic, Emcee, FitResult, Lbfgs,
    LeastSquares, LikelihoodFn, Move, Nautilus, Nuts, Proposal, Search, Smc, autodiff, curve_fit,
};

// Stored fits
pub use crate::{
    Aggregator, Output, StoredFit, Table, Tile, best_chi_squared, best_deviance,
    best_log_likelihood, component_type, converged, dataset_json, degrees_of_freedom, fit_p_value,
    identifier, info, is_complete, is_poor_fit, log_evidence, log_evidence_error, median,
    path_prefix, saved_json, search_name, search_type, structure_p_value, unique_tag,
};

// Workflows
pub use crate::{
    Batch, Carry, Comparison, EpOptions, EpResult, FitSeries, GridResult, Joint, Parent,
    Sensitivity, Workflows,
};

// Other crates
pub use ndarray::{Array1, Array2, array};
pub use num_complex::Complex64;
pub use serde_json::json;
