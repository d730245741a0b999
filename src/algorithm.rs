//! A search of your own.
//!
//! A search never calls the likelihood. It *asks* for a batch of points and is *told* their log
//! likelihoods, so the library can spread the calls over threads or MPI ranks, show progress, and
//! save and resume the search between batches. The built-in searches use the same two traits:
//!
//! - [`Algorithm`] for the settings, which start a search;
//! - [`State`] for all that changes as it runs, which ends in an [`Outcome`].
//!
//! [`CustomSearch`] then gives it every method of [`Search`](crate::Search) and
//! [`Workflows`](crate::Workflows). Both types derive serde's traits, so add `serde` with its
//! `derive` feature to your dependencies. `examples/own_search.rs` has a Markov chain too.
//!
//! ```
//! use autofit::algorithm::*;
//! use autofit::prelude::*;
//! use serde::{Deserialize, Serialize};
//!
//! /// Weighs one parameter's likelihood at evenly spaced quantiles of its prior.
//! #[derive(Clone, Serialize)]
//! struct Scan { count: usize }
//!
//! #[derive(Serialize, Deserialize)]
//! struct Scanned { points: Vec<f64>, log_likelihoods: Vec<f64> }
//!
//! impl Algorithm for Scan {
//!     type State = Scanned;
//!
//!     fn name(&self) -> &str { "Scan" }
//!
//!     fn start(&self, space: ParameterSpace, _seed: u64) -> autofit::Result<Scanned> {
//!         let [prior] = space.priors() else { return Err(autofit::Error::other("fit one parameter")) };
//!         let points = (0..self.count).map(|i| prior.value_at((i as f64 + 0.5) / self.count as f64));
//!         Ok(Scanned { points: points.collect(), log_likelihoods: Vec::new() })
//!     }
//! }
//!
//! impl State for Scanned {
//!     fn ask(&mut self, _: ParameterSpace, request: &mut Request) -> autofit::Result<()> {
//!         let left = &self.points[self.log_likelihoods.len()..];
//!         left.iter().take(100).for_each(|x| request.push(&[*x]));
//!         Ok(())
//!     }
//!
//!     fn tell(&mut self, _: ParameterSpace, evaluations: Evaluations) -> autofit::Result<()> {
//!         self.log_likelihoods.extend(evaluations.log_likelihoods());
//!         Ok(())
//!     }
//!
//!     fn outcome(&self, space: ParameterSpace) -> autofit::Result<Outcome> {
//!         let scanned = self.points.chunks(1).zip(&self.log_likelihoods);
//!         Outcome::weighted(space, scanned.map(|(point, log)| (point, *log, *log)))
//!     }
//!
//!     fn progress(&self) -> Progress {
//!         let done = self.log_likelihoods.len();
//!         Progress::new(done as u64, done as f64 / self.points.len() as f64)
//!     }
//! }
//!
//! #[derive(Component, Clone)]
//! struct Coin {
//!     #[prior(uniform(0.0, 1.0))]
//!     bias: f64,
//! }
//!
//! let seven_heads_of_ten = |coin: &Coin| 7.0 * coin.bias.ln() + 3.0 * (1.0 - coin.bias).ln();
//! let search = CustomSearch::new(Scan { count: 2000 }).seed(1);
//! let result = search.fit(&Model::<Coin>::new(), &seven_heads_of_ten)?;
//! assert!(result.converged() && (result.samples().median_pdf().bias - 0.6762).abs() < 1e-3);
//! # Ok::<(), autofit::Error>(())
//! ```

pub use crate::fit::CustomSearch;
pub use crate::numeric::random::Rng;
pub use crate::search::{
    Algorithm, Evaluations, Findings, Outcome, ParameterSpace, Progress, Request, SavedState, State,
};
