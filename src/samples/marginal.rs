//! Weighted quantiles of one quantity.

use crate::error::{Error, Result};
use crate::numeric::normal::normal_sf;
use crate::numeric::order::argsort;

/// A share of the weight too small to move a 3σ limit by a thousandth of a sigma.
pub(super) const NEGLIGIBLE_SHARE: f64 = 1e-6;

/// Intervals up to this wide are always given, since every summary holds them.
const ALWAYS_GIVEN_SIGMA: f64 = 3.0;

/// If the sample at a limit weighs this many times the whole tail, the limit is too narrow by most
/// of a sigma.
const MAX_WEIGHT_AT_LIMIT: f64 = 50.0;

/// Whether the tail beyond `sigma` weighs at least half as much as the lightest sample.
pub(super) fn resolves_tail(weights: &[f64], sigma: f64) -> bool {
    let lightest = weights.iter().copied().filter(|weight| *weight > 0.0).fold(1.0, f64::min);
    2.0 * normal_sf(sigma) >= lightest
}

/// Scales weights to sum to 1.
pub(super) fn normalized(weights: &[f64]) -> Result<Vec<f64>> {
    if let Some(index) = weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight)) {
        return Err(Error::data(format!(
            "the weight of sample {index} is {}, but weights must be finite and not negative (log \
             weights need exp first)",
            weights[index]
        )));
    }
    let heaviest =
        weights.iter().fold(0.0, |most, weight| if *weight > most { *weight } else { most });
    if heaviest == 0.0 {
        return Err(Error::data("there is no sample with a weight above 0"));
    }
    // In two steps, so that the sum can neither overflow nor underflow.
    let mut scaled: Vec<f64> = weights.iter().map(|weight| weight / heaviest).collect();
    let scale = scaled.iter().sum::<f64>().recip();
    scaled.iter_mut().for_each(|weight| *weight *= scale);
    Ok(scaled)
}

/// The share of the weight on which a quantity is NaN.
pub(super) fn nan_share(values: &[f64], weights: &[f64]) -> f64 {
    values.iter().zip(weights).filter(|(value, _)| value.is_nan()).map(|(_, weight)| weight).sum()
}

/// The cumulative distribution of weighted values.
#[derive(Debug)]
pub(super) struct WeightedCdf {
    /// Each value in rising order, with the weight up to and including it. Empty if undefined.
    steps: Vec<(f64, f64)>,
}

impl WeightedCdf {
    /// The weights sum to 1.
    pub fn new(values: &[f64], weights: &[f64]) -> Self {
        if nan_share(values, weights) > NEGLIGIBLE_SHARE {
            return Self { steps: Vec::new() };
        }
        // Equal weights become exactly 1, so that their sums are exact.
        let heaviest = weights.iter().copied().fold(0.0, f64::max);
        let (mut steps, mut total) = (Vec::with_capacity(values.len()), 0.0);
        for at in argsort(values) {
            if weights[at] > 0.0 && !values[at].is_nan() {
                total += weights[at] / heaviest;
                steps.push((values[at], total));
            }
        }
        Self { steps }
    }

    /// The value at which the cumulative weight passes `share`, or the midpoint of the two values
    /// between which it equals it.
    ///
    /// Nothing is interpolated, so a sample's effect on a quantile vanishes with its weight.
    pub fn quantile(&self, share: f64) -> f64 {
        let (Some(&(_, total)), true) = (self.steps.last(), (0.0..=1.0).contains(&share)) else {
            return f64::NAN;
        };
        let target = share * total;
        let value = |index: usize| self.steps[index.min(self.steps.len() - 1)].0;
        let above = value(self.steps.partition_point(|step| step.1 <= target));
        let below = value(self.steps.partition_point(|step| step.1 < target));
        // At 1, the lightest samples have been lost in the rounding of the sum.
        if share == 1.0 { above } else { below.midpoint(above) }
    }

    /// The limits of the central interval of `sigma`.
    pub fn interval(&self, sigma: f64) -> [f64; 2] {
        let tail = normal_sf(sigma);
        [self.quantile(tail), self.quantile(1.0 - tail)]
    }

    /// The shortest interval between two values that holds more than `share` of the weight.
    ///
    /// With a period it may run past the greatest value, round to the least ones. It is then given
    /// on the turn of the circle that is nearest to the median.
    pub fn shortest_interval(&self, share: f64, period: Option<f64>) -> [f64; 2] {
        let (count, Some(&(greatest, total))) = (self.steps.len(), self.steps.last()) else {
            return [f64::NAN; 2];
        };
        let step = |index: usize| match index.checked_sub(count) {
            None => Some(self.steps[index]),
            Some(again) => {
                let (value, weight) = self.steps.get(again)?;
                Some((value + period?, weight + total))
            }
        };
        let (mut shortest, mut end, mut before) = ([self.steps[0].0, greatest], 0, 0.0);
        for (start, &(lower, weight)) in self.steps.iter().enumerate() {
            end = end.max(start);
            while step(end).is_some_and(|(_, through)| through - before <= share * total) {
                end += 1;
            }
            let Some((upper, _)) = step(end) else { break };
            if upper - lower < shortest[1] - shortest[0] {
                shortest = [lower, upper];
            }
            before = weight;
        }
        let past_median = shortest[0].midpoint(shortest[1]) - self.quantile(0.5);
        let turn = period.filter(|period| shortest[1] > greatest && past_median > period / 2.0);
        shortest.map(|limit| limit - turn.unwrap_or(0.0))
    }

    /// Checks that the samples, whose weights these are, can give an interval of `sigma`.
    pub fn check_sigma(&self, weights: &[f64], sigma: f64) -> Result<()> {
        if sigma.is_nan() || sigma < 0.0 {
            return Err(Error::setting(format!("sigma must be 0 or more, but it is {sigma}")));
        }
        if sigma > ALWAYS_GIVEN_SIGMA
            && (!resolves_tail(weights, sigma) || self.is_tail_undersampled(sigma))
        {
            return Err(Error::setting(format!(
                "these samples do not reach {sigma}σ into the tails: ask for a smaller sigma, or \
                 draw more samples"
            )));
        }
        Ok(())
    }

    /// Whether a limit falls on too heavy a sample. Nested sampling always gives some very light
    /// samples, but they need not lie in this quantity's tails.
    fn is_tail_undersampled(&self, sigma: f64) -> bool {
        let (Some(first), Some(&(last, total))) = (self.steps.first(), self.steps.last()) else {
            return false;
        };
        let tail = normal_sf(sigma) * total;
        let is_heavy = |target: f64| {
            let at = self.steps.partition_point(|step| step.1 < target);
            let before = at.checked_sub(1).map_or(0.0, |before| self.steps[before].1);
            self.steps[at].1 - before > MAX_WEIGHT_AT_LIMIT * tail
        };
        first.0 != last && (is_heavy(tail) || is_heavy(total - tail))
    }
}
