//! Expectation propagation (Minka 2001) over the factor graph of a [`Joint`](super::Joint).
//!
//! Each dataset's likelihood is approximated by a *site*: a Gaussian, with full covariance, in the
//! parameters that link it to the other datasets. All sites are updated in parallel, and one such
//! iteration is a *sweep*. It has two steps.
//!
//! 1. Each dataset is fitted with its *cavity distribution* as the prior of those parameters
//!    (`factor`). The cavity is the Gaussian approximation to the posterior without this dataset's
//!    site. The result is the *tilted distribution* (`tilted`). The Gaussian with the same moments,
//!    divided by the cavity, is the new site (`update`).
//! 2. Given the sites, the drawn values integrate out in closed form (`site`). What is left is a
//!    posterior for the shared parameters and the parents, under their true priors. It is sampled
//!    (`globals`), so a parent's sigma is never taken to be Gaussian, and it gives the next cavities.

mod diagnostics;
mod factor;
mod gaussian;
mod globals;
mod options;
mod result;
mod site;
mod sweeps;
mod tilted;
mod transform;
mod update;

pub use self::options::EpOptions;
pub use self::result::EpResult;
pub(super) use self::sweeps::fit;
