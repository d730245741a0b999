//! Convergence diagnostics of one quantity's Markov chains (Vehtari et al. 2021).

/// How well chains have sampled one quantity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Convergence {
    pub(crate) r_hat: f64,
    pub(crate) bulk_ess: f64,
    pub(crate) tail_ess: f64,
    /// The Monte Carlo standard errors of the mean and of the standard deviation.
    pub(crate) mean_error: f64,
    pub(crate) sd_error: f64,
    pub(crate) sd: f64,
}

impl Convergence {
    /// `draws` holds the first draw of every chain, then the second of every chain, and so on.
    pub(crate) fn of(_draws: &[f64], _chains: usize) -> Self {
        todo!()
    }
}
