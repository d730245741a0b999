//! The update of one site.

use super::factor::Factor;
use super::gaussian::NaturalGaussian;
use super::site;
use super::tilted::TiltedEstimate;
use crate::fit::FitResult;

/// The result of fitting one dataset in one sweep.
pub(super) struct SiteUpdate {
    pub result: FitResult,
    pub tilted: TiltedEstimate,
    /// The new site before damping, and the relative precision added to regularise it. `None` if the
    /// samples were too few to have a covariance.
    pub site: Option<(NaturalGaussian, f64)>,
}

/// Moment matching: the Gaussian with the tilted moments, divided by the cavity.
pub(super) fn new_site(
    factor: &Factor,
    tilted: &TiltedEstimate,
    cavity: &NaturalGaussian,
) -> Option<(NaturalGaussian, f64)> {
    let mut site = tilted.moments.log_density()?.divided_by(cavity);
    site.value += tilted.log_evidence.map_or(0.0, |(value, _)| value);
    site::regularise(&site, &tilted.moments.sigmas()[..factor.axes.drawn.len()])
}
