//! The workflows, as methods of every search. Each erases its types and calls a non-generic
//! function.

use super::{
    Batch, BatchItem, EpOptions, EpResult, GridResult, Joint, Sensitivity, SensitivityMap,
};
use super::{batch, ep, grid, joint};
use crate::error::Result;
use crate::fit::{Analysis, DynAnalysis, FitResult, Search, SearchConfig, TypedAnalysis};
use crate::model::{Component, Model};

/// The methods with which any [`Search`] runs many fits as one job, such as a batch of datasets, a
/// grid or a joint fit. [`Batch`](crate::Batch), [`GridResult`](crate::GridResult),
/// [`Joint`](crate::Joint), [`EpResult`](crate::EpResult) and [`Sensitivity`](crate::Sensitivity)
/// each have an example.
///
/// The search's options apply to each of those fits. So a named one stores them all, and running it
/// again does only what is missing. Each has a seed derived from the search's own, and so the
/// results are the same on any number of threads.
pub trait Workflows: Search {
    /// Fits one model to each of many datasets, several at a time, with one progress report.
    ///
    /// Each item is `(tag, analysis)` or `(tag, analysis, info)`. The tag becomes that fit's
    /// `unique_tag`. A fit that fails is listed in [`Batch::failures`] and does not stop the rest.
    ///
    /// # Errors
    /// If the model or an option is invalid, there is no item, or two have the same tag.
    fn fit_sequential<T, A>(
        &self,
        model: &Model<T>,
        items: impl IntoIterator<Item = impl Into<BatchItem<A>>>,
    ) -> Result<Batch<T>>
    where
        T: Component,
        A: Analysis<T>,
    {
        let (labels, analyses): (Vec<_>, Vec<A>) =
            items.into_iter().map(|item| item.into().split()).unzip();
        let typed: Vec<_> =
            analyses.iter().map(|analysis| TypedAnalysis { model, analysis }).collect();
        let targets: Vec<_> = typed.iter().map(|target| target as &dyn DynAnalysis).collect();
        Ok(Batch::new(
            model,
            batch::fit(SearchConfig::new(self.parts())?, &model.untyped(), labels, &targets)?,
        ))
    }

    /// Splits the prior at each path into the given number of cells of equal probability, and fits
    /// every cell.
    ///
    /// # Errors
    /// If a path is not a free parameter, or the fit of any cell fails.
    fn fit_grid<T, A>(
        &self,
        model: &Model<T>,
        analysis: &A,
        axes: impl IntoIterator<Item = (impl Into<String>, usize)>,
    ) -> Result<GridResult<T>>
    where
        T: Component,
        A: Analysis<T> + ?Sized,
    {
        let axes: Vec<_> = axes.into_iter().map(|(path, cells)| (path.into(), cells)).collect();
        Ok(GridResult::new(grid::fit(
            SearchConfig::new(self.parts())?,
            &model.untyped(),
            &TypedAnalysis { model, analysis },
            &axes,
        )?))
    }

    /// Simulates data for each cell of a [`Sensitivity`], and fits them with and without the
    /// perturbation.
    ///
    /// `simulate` is given the cell's truth and a seed, and returns the analysis of the simulated
    /// data. It must take all its random numbers from that seed. A cell that fails is blank, is
    /// listed in [`SensitivityMap::failures`], and does not stop the rest.
    ///
    /// # Errors
    /// If a model, an axis or the truth is invalid, or every cell is masked or fails.
    fn fit_sensitivity<T, U, A>(
        &self,
        sensitivity: &Sensitivity<T, U>,
        simulate: impl Fn(&U, u64) -> Result<A> + Sync,
    ) -> Result<SensitivityMap>
    where
        T: Component,
        U: Component,
        A: Analysis<T> + Analysis<U> + Send,
    {
        sensitivity.fit(SearchConfig::new(self.parts())?, &simulate)
    }

    /// Fits all the datasets of a [`Joint`] in one search, and so exactly.
    ///
    /// # Errors
    /// As for [`Search::fit`] and [`Joint::model`].
    fn fit_joint(&self, joint: &Joint) -> Result<FitResult> {
        joint::fit(SearchConfig::new(self.parts())?, &joint.graph()?)
    }

    /// Fits a [`Joint`] by expectation propagation, one dataset at a time, in a time that is linear
    /// in their number. With `Lbfgs`, each update starts from a Laplace approximation.
    ///
    /// # Errors
    /// If a dataset has no shared or drawn parameter, one is periodic, or any fit fails.
    fn fit_ep(&self, joint: &Joint, options: EpOptions) -> Result<EpResult> {
        ep::fit(SearchConfig::new(self.parts())?, joint, &options)
    }
}

impl<S: Search> Workflows for S {}
