//! Whether any draw from the priors comes near the data. It needs to know nothing of the model.

use super::scales::interval;
use crate::data::noise::{NoiseDistribution, Reading};
use crate::data::residuals::Residuals;
use crate::model::Plan;
use crate::numeric::order::extent;
use crate::numeric::random::Rng;

/// The most draws, with the first at the medians. Priors that suit the data usually show it within ten.
const DRAWS: usize = 256;
/// With fewer usable draws than this, nothing is said.
const FEWEST_DRAWS: usize = 64;
/// The most points over all draws, which is about a tenth of a second's work.
const MAX_EVALUATIONS: usize = 5_000_000;
/// Every other draw has most parameters this far into a tail of their priors, where a curve has its
/// extremes.
const TAIL: f64 = 1e-4;
/// A curve is near a point within this many times its noise.
const NEAR: f64 = 5.0;
/// Data are missed if this share of them lies on one side of every curve, each at its own x.
const MISSED_SHARE: f64 = 0.5;
/// They are also missed if this share, and at least three points, are far beyond all that the
/// curves reach at any x. A few outliers must not count.
const FAR_SHARE: f64 = 0.1;

/// The residuals of each dataset, and its name if there are several, at all of a plan's values.
pub(super) type ResidualsAt<'a> = dyn Fn(&[f64]) -> Vec<(String, Residuals)> + 'a;

/// A warning with its remedy, if the curves that the priors allow stay away from a dataset.
pub(super) fn unreached_data(
    plan: &Plan,
    datasets: &[(String, Residuals)],
    residuals_at: &ResidualsAt,
) -> Option<String> {
    let points: usize = datasets.iter().map(|(_, residuals)| residuals.points.len()).sum();
    let draws = DRAWS.min(MAX_EVALUATIONS / points.max(1));
    if draws < FEWEST_DRAWS {
        return None;
    }
    let mut missed = Vec::from_iter(datasets.iter().map(|(_, own)| Envelope::new(own)).enumerate());
    let (mut free, mut values) = (vec![0.0; plan.dim()], vec![0.0; plan.value_paths().len()]);
    let mut rng = Rng::new(0);
    for draw in 1..draws {
        missed.retain(|(_, envelope)| envelope.misses());
        if missed.is_empty() {
            return None;
        }
        let stretch = if draw % 2 == 0 { 1.0 } else { 4.0 };
        let unit = |_| (0.5 + stretch * (rng.uniform() - 0.5)).clamp(TAIL, 1.0 - TAIL);
        plan.transform(&Vec::from_iter((0..plan.dim()).map(unit)), &mut free);
        if plan.allows(&free) {
            plan.expand(&free, &mut values);
            let drawn = residuals_at(&values);
            for (index, envelope) in missed.iter_mut().filter(|_| drawn.len() == datasets.len()) {
                envelope.add(&drawn[*index].1);
            }
        }
    }
    let (index, envelope) =
        missed.iter().find(|(_, own)| own.draws >= FEWEST_DRAWS && own.misses())?;
    let (lowest, highest) = extent(envelope.points.iter().map(|point| point.data))?;
    let (floor, ceiling) = envelope.extent();
    let name = &datasets[*index].0;
    let of = if name.is_empty() { String::new() } else { format!(" of `{name}`") };
    Some(format!(
        "Priors miss the data{of}. The values run from {}, and many lie beyond all of {} draws \
         from the priors, which run from {}. Check the units, widen the priors of heights and \
         positions, or add a background to the model.",
        interval(lowest, highest),
        envelope.draws,
        interval(floor, ceiling),
    ))
}

/// The lowest and the highest prediction so far for each point of a dataset.
struct Envelope {
    points: Vec<Reach>,
    draws: usize,
}

struct Reach {
    data: f64,
    tolerance: f64,
    lowest: f64,
    highest: f64,
}

impl Envelope {
    fn new(residuals: &Residuals) -> Self {
        let data = || residuals.points.iter().map(|point| point.data);
        let count = residuals.points.len() as f64;
        let mean = data().sum::<f64>() / count;
        let scatter = (data().map(|y| (y - mean).powi(2)).sum::<f64>() / count).sqrt();
        let points = residuals.points.iter().map(|point| {
            let tolerance = match residuals.distribution {
                _ if point.reading != Reading::Value => f64::INFINITY,
                NoiseDistribution::Poisson => NEAR * (point.data + 1.0).sqrt(),
                // Noise that is fitted may be all of the scatter.
                _ if residuals.model_adds_noise() => 2.0 * scatter,
                // So may noise that is correlated, or that comes from errors in x.
                _ if point.score.is_some() => (2.0 * scatter).max(NEAR * point.scale),
                _ => NEAR * point.scale,
            };
            Reach { data: point.data, tolerance, lowest: f64::INFINITY, highest: f64::NEG_INFINITY }
        });
        let mut envelope = Self { points: points.collect(), draws: 0 };
        envelope.add(residuals);
        envelope
    }

    fn add(&mut self, drawn: &Residuals) {
        if drawn.points.iter().any(|point| point.model.is_nan()) {
            return;
        }
        for (reach, point) in self.points.iter_mut().zip(&drawn.points) {
            reach.lowest = reach.lowest.min(point.model);
            reach.highest = reach.highest.max(point.model);
        }
        self.draws += 1;
    }

    fn extent(&self) -> (f64, f64) {
        extent(self.points.iter().flat_map(|point| [point.lowest, point.highest]))
            .unwrap_or_default()
    }

    fn misses(&self) -> bool {
        let count = |holds: &dyn Fn(&Reach) -> bool| {
            self.points.iter().filter(|point| holds(point)).count() as f64
        };
        let above = count(&|point| point.data - point.tolerance > point.highest);
        let below = count(&|point| point.data + point.tolerance < point.lowest);
        let (floor, ceiling) = self.extent();
        let far = count(&|point| {
            (point.data - ceiling).max(floor - point.data) > point.tolerance + (ceiling - floor)
        });
        let all = self.points.len() as f64;
        above.max(below) > MISSED_SHARE * all || far >= (FAR_SHARE * all).max(3.0)
    }
}
