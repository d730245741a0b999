//! The options that every search shares, and `fit`.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::erased::DynAlgorithm;
use super::reuse::Continuable;
use super::{Analysis, FitOptions, FitResult, Job, SearchConfig, TypedAnalysis};
use crate::error::Result;
use crate::model::{Component, Model};

/// An algorithm with the options that all searches share.
pub(crate) trait Configured: Send + Sync {
    fn parts(&self) -> (&dyn DynAlgorithm, &FitOptions);

    fn options_mut(&mut self) -> &mut FitOptions;
}

/// Implements [`Configured`] for a type with fields named `settings` and `options`.
macro_rules! built_in_search {
    ($search:ident) => {
        impl $crate::fit::Configured for $search {
            // Inlined, it would have each notebook cell compile the search's state and its encoding.
            #[inline(never)]
            fn parts(&self) -> (&dyn $crate::fit::erased::DynAlgorithm, &FitOptions) {
                (&self.settings, &self.options)
            }

            fn options_mut(&mut self) -> &mut FitOptions {
                &mut self.options
            }
        }
    };
}
pub(super) use built_in_search;

/// The methods that every search has. [`fit`](Self::fit) runs it, and the others set options such
/// as the seed, the threads and where the fit is stored. Options are checked when `fit` is called.
///
/// [`AutoSearch`](crate::AutoSearch) chooses a search for you. To write one of your own, see
/// [`algorithm`](crate::algorithm).
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone)]
/// struct Coin { #[prior(uniform(0.0, 1.0))] bias: f64 }
///
/// let seven_heads_of_ten = |coin: &Coin| 7.0 * coin.bias.ln() + 3.0 * (1.0 - coin.bias).ln();
/// let model = Model::<Coin>::new();
///
/// // One seed gives the same samples on any number of threads.
/// let one = DynestyStatic::new().seed(1).threads(1).fit(&model, &seven_heads_of_ten)?;
/// let two = DynestyStatic::new().seed(1).threads(2).fit(&model, &seven_heads_of_ten)?;
/// assert_eq!(one.samples().parameters(), two.samples().parameters());
/// # Ok::<(), autofit::Error>(())
/// ```
#[expect(private_bounds, reason = "private traits seal it, and what it goes on from")]
pub trait Search: Configured + Clone {
    /// Fits the model.
    ///
    /// A search that does not converge still gives a result: see [`FitResult::converged`]. A
    /// [named](Self::name) fit is stored, and is loaded or resumed if it was run before. Some of its
    /// samples are then evaluated again, which shows a change to the data or the likelihood. An edit
    /// to a small part of the posterior may go unseen, so use [`overwrite`](Self::overwrite) after one.
    ///
    /// # Errors
    /// If the model or an option is invalid, or the likelihood panics, is +∞, or allows no point.
    /// Also if what is stored is damaged, in use, or was made with other data or another likelihood.
    fn fit<T, A>(&self, model: &Model<T>, analysis: &A) -> Result<FitResult<T>>
    where
        T: Component,
        A: Analysis<T> + ?Sized,
    {
        let search = SearchConfig::new(self.parts())?;
        Job::new(&search, model.untyped(), &TypedAnalysis { model, analysis })?.run()?.typed()
    }

    /// One seed gives the same samples on any number of threads. Without it, one is drawn and
    /// recorded in the result.
    #[must_use]
    fn seed(mut self, seed: u64) -> Self {
        self.options_mut().seed = Some(seed);
        self
    }

    /// The most threads that call the likelihood. The default is one for each core.
    ///
    /// A likelihood too cheap to gain from threads runs on the calling thread alone.
    #[must_use]
    fn threads(mut self, threads: usize) -> Self {
        self.options_mut().threads = Some(threads);
        self
    }

    /// Spreads the likelihood calls, or the fits of a batch, over the ranks of an MPI job.
    ///
    /// Every rank must make the same fits in the same order, and each gets every result. Only rank 0
    /// writes and prints. Each rank uses one thread, unless [`threads`](Self::threads) says more.
    #[cfg(feature = "mpi")]
    #[must_use]
    fn mpi(mut self, mpi: &crate::Mpi) -> Self {
        let options = self.options_mut();
        options.mpi = (mpi.size() > 1).then(|| mpi.clone());
        options.threads = options.threads.or(options.uses_mpi().then_some(1));
        options.quiet |= mpi.rank() > 0;
        self
    }

    /// Prints nothing. Otherwise a fit shows progress after its first second, and prints its warnings.
    #[must_use]
    fn quiet(mut self) -> Self {
        self.options_mut().quiet = true;
        self
    }

    /// In a notebook, draws the samples so far as the fit runs, and at the end leaves the posterior.
    ///
    /// Drawing takes at most a tenth of the time, and does not change the result. A grid search draws
    /// its map, and a batch its latest fit. It needs the kernel of `scripts/notebook`, and elsewhere
    /// does nothing.
    #[must_use]
    fn live_plot(mut self) -> Self {
        self.options_mut().live_plot = true;
        self
    }

    /// Makes no more likelihood calls than this. A search that it stops is marked unconverged.
    #[must_use]
    fn max_calls(mut self, calls: u64) -> Self {
        self.options_mut().max_calls = Some(calls);
        self
    }

    /// Goes on from an earlier [`FitResult`] or [`StoredFit`](crate::StoredFit), without repeating
    /// its likelihood calls.
    ///
    /// The model, the likelihood and the search must be the same, but for a higher
    /// [`max_calls`](Self::max_calls) or a setting that asks for more samples: `nsteps` of `Emcee`,
    /// `draws` of `Nuts`, `n_eff` of `Nautilus`, `nlive` of nested sampling, or a target of
    /// `DynestyDynamic`. Each counts the earlier work too. The earlier fit is left as it is.
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// let mut model = Model::<[f64; 1]>::new();
    /// model.set("", Prior::uniform(-10.0, 10.0))?;
    /// let peak = |x: &[f64; 1]| -0.5 * x[0] * x[0];
    ///
    /// let short = Emcee::new().nsteps(300).seed(1).fit(&model, &peak)?;
    /// let long = Emcee::new().nsteps(1500).continue_from(&short).fit(&model, &peak)?;
    /// assert!(long.converged());
    /// # Ok::<(), autofit::Error>(())
    /// ```
    #[must_use]
    fn continue_from(mut self, earlier: &impl Continuable) -> Self {
        self.options_mut().earlier = Some(Arc::new(earlier.earlier_fit()));
        self
    }

    /// Stops after about a hundred calls, with a meaningless result, to try out a whole pipeline.
    ///
    /// Setting the environment variable `AUTOFIT_TEST_MODE=1` does this to every search.
    #[must_use]
    fn test_mode(mut self) -> Self {
        self.options_mut().test_mode = true;
        self
    }

    /// The time between updates, at which a named fit stores its result so far. The default is 30 seconds.
    #[must_use]
    fn update_every(mut self, interval: Duration) -> Self {
        self.options_mut().update_time = Some(interval);
        self
    }

    /// Updates after this many of the search's own iterations, such as dead points or steps.
    #[must_use]
    fn update_every_iterations(mut self, iterations: u64) -> Self {
        self.options_mut().update_iterations = Some(iterations);
        self
    }

    /// Names the fit, which makes it a stored one.
    #[must_use]
    fn name(mut self, name: impl Into<String>) -> Self {
        self.options_mut().name = Some(name.into());
        self
    }

    /// Tells apart stored fits of one model and search to different data.
    #[must_use]
    fn unique_tag(mut self, tag: impl Into<String>) -> Self {
        self.options_mut().unique_tag = Some(tag.into());
        self
    }

    /// Groups stored fits under folders, such as `"survey/north"`.
    #[must_use]
    fn path_prefix(mut self, prefix: impl Into<String>) -> Self {
        self.options_mut().path_prefix = Some(prefix.into());
        self
    }

    /// A JSON object of facts to store with the fit and query later.
    #[must_use]
    fn info(mut self, info: serde_json::Value) -> Self {
        self.options_mut().info = Some(info);
        self
    }

    /// Stores the fit in this SQLite file, and makes no folder.
    #[must_use]
    fn database(mut self, path: impl AsRef<Path>) -> Self {
        self.options_mut().database = Some(path.as_ref().into());
        self
    }

    /// Stores the fit under this folder. The default is `output`.
    #[must_use]
    fn output_dir(mut self, path: impl AsRef<Path>) -> Self {
        self.options_mut().output_dir = Some(path.as_ref().into());
        self
    }

    /// Fits again, whatever is stored. The stored fit is replaced only once the new one has ended.
    #[must_use]
    fn overwrite(mut self) -> Self {
        self.options_mut().overwrite = true;
        self
    }

    /// With `false`, stores the summary and covariance but not the samples.
    ///
    /// Such a fit cannot be loaded as a result, so fitting it again repeats it with its recorded seed.
    #[must_use]
    fn store_samples(mut self, store: bool) -> Self {
        self.options_mut().leaves_out_samples = !store;
        self
    }

    /// Whether a stored fit's figures are drawn.
    ///
    /// By default a folder gets them all, and a database only those that the analysis saves itself.
    #[must_use]
    fn figures(mut self, draw: bool) -> Self {
        self.options_mut().figures = Some(draw);
        self
    }
}

impl<S: Configured + Clone> Search for S {}
