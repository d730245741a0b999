//! The best fit by L-BFGS from many starts, and errors by Laplace's approximation.

mod basins;
mod climb;
mod crawl;
mod curvature;
mod format1;
mod gaussian;
mod laplace;
mod memory;
mod noise;
mod polish;
mod relay;
mod scouts;
mod screening;
mod slope;
mod smoothness;
mod space;
mod stages;
mod state;
mod warnings;
mod widths;

use serde::Serialize;
use serde_json::json;

pub(super) use self::basins::Basins;
pub(super) use self::climb::{Climb, End};
pub(super) use self::gaussian::Draw;
pub(super) use self::laplace::Laplace;
pub(super) use self::relay::{Relay, Task};
pub(super) use self::scouts::Scouts;
pub(super) use self::space::{Axis, Height, Space, Spot};
use self::stages::Stages;
use self::state::Optimiser;
use super::{Algorithm, FitOptions, StartPoint, State, options_accessors};
use crate::error::{Error, Result};
use crate::model::Plan;

/// An optimiser: the best fit within the priors' limits, and Gaussian errors about it.
///
/// It climbs the likelihood from many starts and polishes the best. Its samples are draws from
/// Laplace's approximation to the posterior, and are marked as such. It warns when their
/// likelihoods show that approximation to be poor. It gives no evidence. The options that all
/// searches share are on [`Search`](crate::Search).
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone)]
/// struct Level {
///     #[prior(uniform(0.0, 100.0))]
///     mean: f64,
/// }
///
/// let readings = [41.0, 43.0, 40.0, 44.0];
/// let unit_noise = |level: &Level| readings.iter().map(|y| -0.5 * (y - level.mean).powi(2)).sum();
/// let samples = Lbfgs::new().seed(1).fit(&Model::<Level>::new(), &unit_noise)?.samples();
///
/// assert!((samples.max_log_likelihood().mean - 42.0).abs() < 1e-6);
/// assert!((samples.errors_at_upper_sigma(1.0).mean - 0.5).abs() < 0.01);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Lbfgs {
    settings: Settings,
    start: Option<StartPoint>,
    options: FitOptions,
}

impl Lbfgs {
    /// With 24 starts, more if those end in different places, and up to 8,000 among many maxima.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes exactly this many starts. One is enough for a likelihood with a single peak.
    pub fn starts(mut self, starts: usize) -> Self {
        self.settings.starts = Some(starts);
        self
    }

    /// The first start, as values by path. Parameters left out start at their prior medians.
    pub fn start_at(mut self, values: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Self {
        self.start = Some(StartPoint::new(values));
        self
    }

    /// The most steps for polishing the best start. The default is 2,000.
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.settings.max_iterations = iterations;
        self
    }

    /// The number of draws from Laplace's approximation, at one call each. The default is 1,000.
    pub fn draws(mut self, draws: usize) -> Self {
        self.settings.draws = draws;
        self
    }
}

#[derive(Clone, Debug, Serialize)]
struct Settings {
    starts: Option<usize>,
    max_iterations: usize,
    draws: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { starts: None, max_iterations: 2000, draws: 1000 }
    }
}

impl Settings {
    fn check(&self) -> Result<()> {
        let complaint = if self.starts == Some(0) {
            "starts is 0; give at least 1, or leave it out".into()
        } else if self.max_iterations == 0 {
            "max_iterations is 0; give at least 1, or leave it out".into()
        } else if !(20..=10_000_000).contains(&self.draws) {
            format!("draws is {}; give a number from 20 to 10,000,000", self.draws)
        } else {
            return Ok(());
        };
        Err(Error::setting(complaint))
    }
}

impl Algorithm for Lbfgs {
    fn kind(&self) -> &'static str {
        "Lbfgs"
    }

    fn settings(&self) -> serde_json::Value {
        let mut settings = json!(self.settings);
        settings["start"] = json!(self.start);
        settings
    }

    options_accessors!();

    fn start(&self, plan: &Plan, seed: u64) -> Result<Box<dyn State>> {
        self.settings.check()?;
        let start = self.start.as_ref().map(|start| start.resolve(plan)).transpose()?;
        let space = Space::new(plan);
        let start = start.map(|free| space.position_of(&free));
        let stages = Stages::new(self.settings.clone(), start, space.has_flat_prior(), seed);
        Ok(Box::new(Optimiser::new(stages)))
    }

    fn start_point(&self) -> Option<&StartPoint> {
        self.start.as_ref()
    }

    fn restore(&self, _: &Plan, saved: &[u8]) -> Result<Box<dyn State>> {
        Ok(Box::new(Optimiser::restore(self.settings.clone(), saved)?))
    }
}
