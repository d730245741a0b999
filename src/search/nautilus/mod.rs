//! Importance nested sampling with neural networks (Lange 2023, MNRAS 525, 3181).
//!
//! An exploration builds a sequence of bounds round ever better points. Each is a union of
//! ellipsoids, trimmed by networks that have learned the likelihood's contour. The bounds divide
//! the prior into shells, and fresh uniform points from each shell give the evidence and the
//! posterior by importance sampling. A poor bound costs calls, but biases nothing.

mod bound;
mod cut;
mod envelope;
mod exploration;
mod layers;
mod network;
mod points;
mod sampling;
mod shells;
mod source;
mod state;

use serde::Serialize;
use serde_json::json;

use self::shells::Counted;
use self::state::Sampler;
use super::nested::{Aims, check_live_points};
use super::{Algorithm, FitOptions, State, options_accessors};
use crate::error::{Error, Result};
use crate::model::Plan;

/// Importance nested sampling with neural networks: a precise evidence from few likelihood calls.
///
/// It spends some microseconds of its own on each call to need fewer of them, so it suits slow
/// likelihoods, and any fit whose evidence is wanted to 1%. The options that all searches share
/// are on [`Search`](crate::Search).
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone)]
/// struct Source {
///     #[prior(uniform(0.0, 50.0))]
///     rate: f64,
/// }
///
/// let three_counts = |source: &Source| 3.0 * source.rate.ln() - source.rate - 6.0_f64.ln();
/// let result = Nautilus::new().n_live(500).seed(1).fit(&Model::<Source>::new(), &three_counts)?;
///
/// let log_evidence = result.samples().log_evidence().unwrap();
/// assert!((log_evidence + 50.0_f64.ln()).abs() < 0.03);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Nautilus {
    settings: Settings,
    options: FitOptions,
}

impl Nautilus {
    /// With 2,000 live points, until there are 10,000 effective samples.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of best points that each bound encloses. More find smaller modes.
    pub fn n_live(mut self, n_live: usize) -> Self {
        self.settings.n_live = n_live;
        self
    }

    /// The effective sample size to reach. The error of ln Z is about one over its square root.
    pub fn n_eff(mut self, n_eff: usize) -> Self {
        self.settings.n_eff = n_eff as f64;
        self
    }

    /// The most likelihood calls to make: nautilus's name for [`max_calls`](crate::Search::max_calls).
    pub fn n_like_max(mut self, calls: u64) -> Self {
        self.options.max_calls = Some(calls);
        self
    }

    /// Whether the result rests only on points drawn after the last bound was built, as it does by
    /// default. Keeping the others saves about `n_eff` calls, and can bias ln Z slightly.
    pub fn discard_exploration(mut self, discard: bool) -> Self {
        self.settings.discard_exploration = discard;
        self
    }

    /// Exploration ends when the live points hold less than this share of the evidence. The
    /// default is 0.01. A smaller share looks further for a narrow spike on the peak.
    pub fn f_live(mut self, share: f64) -> Self {
        self.settings.f_live = share;
        self
    }

    /// The better points to find before the next bound is built. The default is half of `n_live`.
    pub fn n_update(mut self, points: usize) -> Self {
        self.settings.n_update = Some(points);
        self
    }

    /// The networks whose predictions are averaged. The default is 4; 0 leaves bare ellipsoids.
    pub fn n_networks(mut self, networks: usize) -> Self {
        self.settings.n_networks = networks;
        self
    }

    /// Points evaluated at once, and so the most threads or ranks that help. The default is 100.
    pub fn batch_size(mut self, points: usize) -> Self {
        self.settings.batch_size = points;
        self
    }

    /// The safety factor on the volume of each ellipsoid, before it is trimmed. The default is 2.
    pub fn enlarge(mut self, factor: f64) -> Self {
        self.settings.enlarge = factor;
        self
    }
}

#[derive(Clone, Debug, Serialize)]
struct Settings {
    n_live: usize,
    n_eff: f64,
    discard_exploration: bool,
    f_live: f64,
    n_update: Option<usize>,
    n_networks: usize,
    batch_size: usize,
    enlarge: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            n_live: 2000,
            n_eff: 10_000.0,
            discard_exploration: true,
            f_live: 0.01,
            n_update: None,
            n_networks: 4,
            batch_size: 100,
            enlarge: 2.0,
        }
    }
}

impl Settings {
    fn check(&self, dim: usize) -> Result<()> {
        check_live_points("n_live", self.n_live, dim)?;
        let complaint = if !(1.0..=1e8).contains(&self.n_eff) {
            format!("n_eff is {}; give a number from 1 to 100,000,000", self.n_eff)
        } else if !(self.f_live > 0.0 && self.f_live < 1.0) {
            format!("f_live is {}; give a share between 0 and 1, such as 0.01", self.f_live)
        } else if !(1..=10_000_000).contains(&self.update_count()) {
            format!(
                "n_update is {}; give from 1 to 10,000,000, or leave it out",
                self.update_count()
            )
        } else if self.n_networks > 64 {
            format!("n_networks is {}; give at most 64", self.n_networks)
        } else if !(1..=100_000).contains(&self.batch_size) {
            format!("batch_size is {}; give a number from 1 to 100,000", self.batch_size)
        } else if !(self.enlarge >= 1.0 && self.enlarge.is_finite()) {
            format!("enlarge is {}; give a factor of 1 or more, such as 2", self.enlarge)
        } else {
            return Ok(());
        };
        Err(Error::setting(complaint))
    }

    fn update_count(&self) -> usize {
        self.n_update.unwrap_or(self.n_live / 2)
    }

    /// Nested sampling draws each live point where Nautilus reuses it, so it needs fewer.
    fn aims(&self, dim: usize) -> Aims {
        let nlive = (self.n_live / 4).max(10 * dim).max(self.n_live.min(500));
        Aims { nlive, effective_samples: Some(self.n_eff as usize), batch_size: self.batch_size }
    }

    fn counted(&self) -> Counted {
        if self.discard_exploration { Counted::Fresh } else { Counted::All }
    }
}

impl Algorithm for Nautilus {
    fn kind(&self) -> &'static str {
        "Nautilus"
    }

    fn settings(&self) -> serde_json::Value {
        json!(self.settings)
    }

    options_accessors!();

    fn fewest_calls(&self, _: &Plan) -> u64 {
        self.settings.n_live as u64 + self.settings.n_eff as u64
    }

    fn start(&self, plan: &Plan, seed: u64) -> Result<Box<dyn State>> {
        self.settings.check(plan.dim())?;
        Ok(Box::new(Sampler::new(self.settings.clone(), plan, seed)))
    }

    fn restore(&self, plan: &Plan, saved: &[u8]) -> Result<Box<dyn State>> {
        Ok(Box::new(Sampler::restore(self.settings.clone(), plan, saved)?))
    }
}
