//! The same four methods on a result, on its samples and on a stored fit.

use std::path::Path;

use super::source::Source;
use super::{anesthetic, arviz, getdist};
use crate::error::Result;
use crate::fit::{Analysis, FitResult, PerPoint, TypedAnalysis, confirm_analysis_of};
use crate::model::Component;
use crate::samples::Samples;
use crate::store::StoredFit;

impl<T> FitResult<T> {
    /// Writes a Zarr folder that ArviZ opens, with the posterior, the latent variables, the
    /// sampler's statistics, the evidence and the warnings.
    ///
    /// Markov chains stay chains. ArviZ knows nothing of weights, so other samples become one chain
    /// of equal weights, with no more draws than their effective sample size.
    ///
    /// ```
    /// use autofit::prelude::*;
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let folder = folder.path();
    ///
    /// let model = Model::array(2, Prior::uniform(-5.0, 5.0))?;
    /// let analysis = |x: &Array1<f64>| -0.5 * x.dot(x);
    /// let result = DynestyStatic::new().nlive(100).seed(1).quiet().fit(&model, &analysis)?;
    ///
    /// result.save_arviz(folder.join("fit.zarr"))?;
    /// result.save_getdist(folder.join("chains/fit"))?;
    /// result.save_anesthetic(folder.join("chains/fit"))?;
    /// # Ok::<(), autofit::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the path holds anything but an earlier export, which is replaced.
    pub fn save_arviz(&self, path: impl AsRef<Path>) -> Result<()> {
        arviz::save(&Source::of_result(&self.untyped()), path.as_ref(), None)
    }

    /// Like [`save_arviz`](Self::save_arviz), and adds the log likelihood of each data point at
    /// each draw, which ArviZ's `loo` and `compare` need.
    ///
    /// # Errors
    /// Also if the analysis is not the one that was fitted, or has no
    /// [`pointwise_log_likelihoods`](Analysis::pointwise_log_likelihoods).
    pub fn save_arviz_with(&self, path: impl AsRef<Path>, analysis: &impl Analysis<T>) -> Result<()>
    where
        T: Component,
    {
        save_pointwise(Source::of_result(&self.untyped()), path.as_ref(), analysis)
    }

    /// Writes GetDist's chain files, whose names are `root` followed by `.txt` (or `_1.txt` and so
    /// on for Markov chains), `.paramnames`, `.ranges` and `.properties.ini`.
    ///
    /// # Errors
    /// If GetDist would mix them with other files in that folder. An earlier export is replaced.
    pub fn save_getdist(&self, root: impl AsRef<Path>) -> Result<()> {
        getdist::save(&Source::of_result(&self.untyped()), root.as_ref())
    }

    /// Writes a nested run for anesthetic, as `root` followed by `_dead-birth.txt` and
    /// `.paramnames`.
    ///
    /// # Errors
    /// If this is no nested run, or anesthetic would mix it with other files in that folder.
    pub fn save_anesthetic(&self, root: impl AsRef<Path>) -> Result<()> {
        anesthetic::save(&Source::of_result(&self.untyped()), root.as_ref())
    }
}

/// These heed [`with_paths`](Self::with_paths). Samples do not carry their fit's warnings.
impl<T> Samples<T> {
    /// See [`FitResult::save_arviz`].
    pub fn save_arviz(&self, path: impl AsRef<Path>) -> Result<()> {
        arviz::save(&Source::of_samples(self.untyped()), path.as_ref(), None)
    }

    /// See [`FitResult::save_arviz_with`].
    pub fn save_arviz_with(&self, path: impl AsRef<Path>, analysis: &impl Analysis<T>) -> Result<()>
    where
        T: Component,
    {
        save_pointwise(Source::of_samples(self.untyped()), path.as_ref(), analysis)
    }

    /// See [`FitResult::save_getdist`].
    pub fn save_getdist(&self, root: impl AsRef<Path>) -> Result<()> {
        getdist::save(&Source::of_samples(self.untyped()), root.as_ref())
    }

    /// See [`FitResult::save_anesthetic`].
    pub fn save_anesthetic(&self, root: impl AsRef<Path>) -> Result<()> {
        anesthetic::save(&Source::of_samples(self.untyped()), root.as_ref())
    }
}

impl StoredFit {
    /// See [`FitResult::save_arviz`].
    pub fn save_arviz(&self, path: impl AsRef<Path>) -> Result<()> {
        arviz::save(&Source::of_stored(self)?, path.as_ref(), None)
    }

    /// See [`FitResult::save_arviz_with`]. If the analysis suits several types, name the model's:
    /// `fit.save_arviz_with::<Gaussian>(path, &analysis)`.
    pub fn save_arviz_with<T: Component>(
        &self,
        path: impl AsRef<Path>,
        analysis: &impl Analysis<T>,
    ) -> Result<()> {
        save_pointwise(Source::of_stored(self)?, path.as_ref(), analysis)
    }

    /// See [`FitResult::save_getdist`].
    pub fn save_getdist(&self, root: impl AsRef<Path>) -> Result<()> {
        getdist::save(&Source::of_stored(self)?, root.as_ref())
    }

    /// See [`FitResult::save_anesthetic`].
    pub fn save_anesthetic(&self, root: impl AsRef<Path>) -> Result<()> {
        anesthetic::save(&Source::of_stored(self)?, root.as_ref())
    }
}

fn save_pointwise<T: Component>(
    mut source: Source,
    path: &Path,
    analysis: &dyn Analysis<T>,
) -> Result<()> {
    let typed = source.samples.typed::<T>()?;
    let model = typed.model();
    source.samples = typed.untyped();
    let target = TypedAnalysis { model: &model, analysis };
    confirm_analysis_of(&source.samples, source.run.as_ref(), &target)?;
    arviz::save(&source, path, Some(PerPoint::log_likelihoods(&model, analysis)?))
}
