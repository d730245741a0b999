//! The samples of a Markov chain search, chain by chain.

mod layout;
mod table;
#[cfg(test)]
pub(crate) mod tests;

use ndarray::{Array1, Array2};

use super::{History, Samples};
use crate::error::{Error, Result};
pub(crate) use layout::ChainLayout;
pub use table::ConvergenceTable;

impl<T> Samples<T> {
    /// The draws of one parameter, tied or fixed value, or latent variable, with a row for each
    /// chain and a column for each draw.
    ///
    /// They are the samples, so the warm-up is left out. The chains of [`Emcee`](crate::Emcee) are
    /// its walkers, thinned, and without any that were stranded.
    ///
    /// # Errors
    /// If the path is unknown, or the samples are not chains. Those of nested sampling are not, and
    /// neither are resampled ones or one of several modes.
    pub fn chains(&self, path: impl AsRef<str>) -> Result<Array2<f64>> {
        let values = self.posterior.raw(self.posterior.slot(path.as_ref())?);
        Ok(ChainLayout::of(self.draws())?.by_chain(&values))
    }

    /// R-hat, the effective sample sizes and the Monte Carlo errors of each shown quantity.
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// #[derive(Component, Clone)]
    /// struct Level {
    ///     #[prior(uniform(-10.0, 10.0))] x: f64,
    /// }
    ///
    /// let analysis = |level: &Level| -0.5 * level.x * level.x;
    /// let search = Emcee::new().nwalkers(8).nsteps(2000).seed(1).quiet();
    /// let samples = search.fit(&Model::<Level>::new(), &analysis)?.samples();
    ///
    /// let table = samples.convergence()?;
    /// println!("{table}");
    /// assert!(table.get("x")?.r_hat() < 1.05);
    /// assert_eq!(samples.chains("x")?.nrows(), 8);
    /// # Ok::<(), autofit::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the samples are not [chains](Self::chains), or those have under 10 draws each.
    pub fn convergence(&self) -> Result<ConvergenceTable> {
        ConvergenceTable::new(&self.posterior, &self.shown_slots())
    }

    /// Whether the trajectory to each sample diverged, in the order of [`column`](Self::column).
    ///
    /// # Errors
    /// Unless these are the samples of `Nuts`, as it gave them.
    pub fn divergences(&self) -> Result<Array1<bool>> {
        let Some(History::Hamiltonian(transitions)) = &self.posterior.draws.history else {
            return Err(Error::data(
                "only the samples of Nuts record divergences, and not once they are resampled or \
                 split into modes",
            ));
        };
        ChainLayout::of(self.draws())?;
        Ok(transitions.statistics.iter().map(|transition| transition.is_divergent).collect())
    }

    /// The diagnostics of the free parameters, if these are the samples of `Nuts`.
    pub(crate) fn hamiltonian_convergence(&self) -> Option<ConvergenceTable> {
        let is_hamiltonian = matches!(self.posterior.draws.history, Some(History::Hamiltonian(_)));
        is_hamiltonian
            .then(|| ConvergenceTable::new(&self.posterior, self.plan().free_slots()))?
            .ok()
    }
}
