//! A cheap stand-in for the likelihood near a threshold: one quadratic for each Gaussian of a
//! [`Geometry`].
//!
//! It gives each position a weight, which is 1 well inside the predicted contour and fades outside
//! it, as slowly as its own errors demand. Like the moves, it is fitted without the fold that uses it.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::geometry::{FOLDS, Geometry, TrainingSet};
use crate::model::Plan;
use crate::numeric::linalg::vectorised_dot;
use crate::numeric::order::{median, sort_by_number};
use crate::numeric::quadratic::Quadratic;

/// A point's *height* is its log likelihood less the threshold, in units of this many times the
/// median size of that difference.
const UNIT: f64 = 2.0;
/// Points count less beyond these heights, below the threshold and above it. The best points count
/// for longer, since they show where the live points are heading.
const WEIGHT_SCALES: [f64; 2] = [1.0, 5.0];
const MAX_HEIGHT: f64 = 30.0;
/// An error below this share of the median height above the threshold is of no account.
const TOLERANCE: f64 = 0.03;
/// The weight begins to fade this many widths above the threshold, and the worst predicted point lies
/// at most this many below it.
const FADING_RANGE: [f64; 2] = [0.5, 3.0];
/// The surrogate is refused if it predicts any of this share of the best points at under
/// `MIN_PREDICTED`: both a share of its height, and a multiple of the median height.
///
/// That shows a funnel's neck or a small, high mode. Chains would seldom go further that way, though
/// all the live points must. On 23 generated funnels, ln Z was low by 2.2 errors on average without
/// this test, and by 0.4 with it, as with plain chains.
const BEST_SHARE: f64 = 0.03;
const MIN_PREDICTED: [f64; 2] = [0.4, 2.5];

#[derive(Serialize, Deserialize)]
pub(in crate::search) struct Surrogate {
    /// The threshold at the time of the fit, and the unit of height in log likelihood.
    origin: f64,
    unit: f64,
    /// For each fold, and each component of its mixture, in that component's whitened coordinates.
    quadratics: Vec<Vec<Quadratic>>,
    /// For each component, the height over which the weight fades.
    widths: Vec<f64>,
}

/// Whitened points of one component, with their heights.
#[derive(Clone, Default)]
struct Heights {
    points: Vec<f64>,
    heights: Vec<f64>,
}

/// The height of a point above the threshold, and that given by a quadratic not fitted to it.
#[derive(Clone, Copy)]
struct Prediction {
    height: f64,
    predicted: f64,
}

impl Surrogate {
    /// Fits points on both sides of the threshold. `None` if it would mislead the chains, or if the
    /// likelihoods give no scale.
    pub fn fit(
        plan: &Plan,
        geometry: &Geometry,
        (training, log_likelihoods): (&TrainingSet, &[f64]),
        threshold: f64,
    ) -> Option<Self> {
        let (dim, count) = (plan.dim(), geometry.component_count());
        let mut heights = log_likelihoods.iter().map(|logl| logl - threshold).collect_vec();
        let rise = median(heights.iter().copied().filter(|height| *height > 0.0).collect())?;
        let unit = UNIT * median(heights.iter().map(|height| height.abs()).collect())?.max(rise);
        (1e-100..1e100).contains(&unit).then_some(())?;
        heights.iter_mut().for_each(|height| *height /= unit);
        // The threshold stays below about this median height until the next fit.
        let rise = rise / unit;

        let positions = geometry.coordinates.positions(plan, &training.points);
        let (mut quadratics, mut predictions) = (Vec::new(), vec![Vec::new(); count]);
        let mut whitened = vec![0.0; dim];
        for fold in 0..FOLDS {
            // For each component, the points of the other folds and of this one.
            let mut parts = vec![[Heights::default(), Heights::default()]; count];
            let rows = itertools::izip!(positions.chunks_exact(dim), &heights, &training.folds);
            for (position, &height, &its_fold) in rows {
                let component = geometry.mixtures[fold].whiten_locally(position, &mut whitened);
                if height > -MAX_HEIGHT && whitened.iter().all(|z| z.abs() < 100.0) {
                    let part = &mut parts[component][usize::from(usize::from(its_fold) == fold)];
                    part.points.extend_from_slice(&whitened);
                    part.heights.push(height.min(MAX_HEIGHT));
                }
            }
            let mut of_fold = Vec::new();
            for ([others, own], predictions) in parts.iter().zip(&mut predictions) {
                // A small mode may hold few points of any other fold.
                let seen = if others.heights.len() > dim + 3 { others } else { own };
                let quadratic = seen.fit(TOLERANCE * rise)?;
                for (point, &height) in own.points.chunks_exact(dim).zip(&own.heights) {
                    if height > 0.0 {
                        predictions.push(Prediction { height, predicted: quadratic.at(point) });
                    }
                }
                of_fold.push(quadratic);
            }
            quadratics.push(of_fold);
        }
        let widths = predictions.iter().map(|own| fading_width(own, rise)).collect();
        let surrogate = Self { origin: threshold, unit, quadratics, widths };
        predicts_best_points(predictions.concat(), rise).then_some(surrogate)
    }

    /// The log of the weight, at most 0, of a position whitened by its densest component.
    #[inline]
    pub(super) fn log_weight(
        &self,
        (fold, component): (u8, usize),
        whitened: &[f64],
        threshold: f64,
    ) -> f64 {
        let height = self.quadratics[usize::from(fold)][component].at(whitened);
        let deficit = (threshold - self.origin) / self.unit - height;
        -0.5 * (FADING_RANGE[0] + deficit / self.widths[component]).max(0.0).powi(2)
    }
}

impl Heights {
    fn fit(&self, tolerance: f64) -> Option<Quadratic> {
        let weight = |&h: &f64| 1.0 / (1.0 + (h / WEIGHT_SCALES[usize::from(h > 0.0)]).powi(2));
        let weights = self.heights.iter().map(weight).collect_vec();
        weights.first().map(|_| Quadratic::fit(&self.points, &self.heights, &weights, tolerance))
    }
}

/// From how far the points would be predicted below the threshold, at worst, before the next fit.
fn fading_width(predictions: &[Prediction], rise: f64) -> f64 {
    let deficits = predictions.iter().map(|one| one.height.min(rise) - one.predicted);
    let deficits = deficits.filter(|deficit| *deficit > 0.0).collect_vec();
    let typical = (vectorised_dot(&deficits, &deficits) / deficits.len().max(1) as f64).sqrt();
    let worst = deficits.iter().copied().fold(0.0, f64::max);
    typical.max(worst / FADING_RANGE[1]).max(TOLERANCE * rise)
}

fn predicts_best_points(mut predictions: Vec<Prediction>, rise: f64) -> bool {
    sort_by_number(&mut predictions, |one| -one.height);
    let count = ((BEST_SHARE * predictions.len() as f64) as usize).max(1);
    let least = |one: &Prediction| (MIN_PREDICTED[0] * one.height).min(MIN_PREDICTED[1] * rise);
    predictions.iter().take(count).all(|one| one.predicted >= least(one))
}
