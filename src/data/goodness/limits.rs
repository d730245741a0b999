//! Residuals of upper and lower limits, which are known only to lie on one side of a score.

use crate::data::noise::Reading;
use crate::data::residuals::ResidualPoint;
use crate::numeric::normal::{log_normal_sf, normal_hazard, normal_isf_of_log};
use crate::numeric::random::Rng;

/// 1 if the hidden residual is above the limit's, and −1 if it is below. `None` for a value.
fn side(point: &ResidualPoint) -> Option<f64> {
    match point.reading {
        Reading::Value => None,
        Reading::UpperLimit => Some(-1.0),
        Reading::LowerLimit => Some(1.0),
    }
}

/// The mean square of the hidden residual. Under the right model χ² keeps its mean, and varies less.
pub(super) fn chi_squared(point: &ResidualPoint) -> Option<f64> {
    let edge = side(point)? * point.score?;
    Some(if edge == f64::NEG_INFINITY { 1.0 } else { 1.0 + edge * normal_hazard(edge) })
}

/// The `own` score of a value, or a draw of the one that a limit hides (Dunn and Smyth 1996).
///
/// The seed comes from the point, so that a fit is reproducible.
pub(super) fn score(point: &ResidualPoint, own: f64) -> f64 {
    let Some(side) = side(point) else { return own };
    let share = Rng::stream(point.index as u64, point.data.to_bits() ^ own.to_bits()).uniform();
    side * normal_isf_of_log(share.ln() + log_normal_sf(side * own))
}
