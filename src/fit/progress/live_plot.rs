//! A figure that is redrawn in place while a fit runs.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::lock;
use crate::error::Result;
use crate::fit::{FitOptions, FitResult};
use crate::numeric::weights::{kish_size, weights_from_logs};
use crate::plot::Figure;
use crate::samples::{Draws, Samples, StopReason};
use crate::text::DisplaySlot;

const SHORTEST_INTERVAL: Duration = Duration::from_secs(1);
/// The wait after a drawing, over the time that it took. Drawing then takes a tenth of the time.
const WAIT_PER_DRAWING: u32 = 9;
/// Above this many parameters, a corner plot is too large to watch.
const MAX_CORNER_PARAMETERS: usize = 6;
/// About the fewest effective samples that give a smooth contour.
const MIN_EFFECTIVE_SAMPLES: f64 = 150.0;

pub(crate) struct LivePlot {
    /// `None` unless the user asked for the figure, and it can be shown.
    slot: Option<DisplaySlot>,
    next: Mutex<Instant>,
}

impl LivePlot {
    pub fn new(options: &FitOptions) -> Self {
        // Longer than the first wait for the progress bar, so that the figure goes under it.
        let next = Mutex::new(Instant::now() + SHORTEST_INTERVAL * 5 / 4);
        Self { slot: options.live_plot.then(DisplaySlot::new).flatten(), next }
    }

    /// Draws the figure if that is due. One that fails leaves the last in place.
    pub fn update(&self, figure: &dyn Fn() -> Result<Figure>) {
        if self.slot.is_none() || Instant::now() < *lock(&self.next) {
            return;
        }
        let began = Instant::now();
        self.draw(figure);
        let wait = (began.elapsed() * WAIT_PER_DRAWING).max(SHORTEST_INTERVAL);
        *lock(&self.next) = Instant::now() + wait;
    }

    pub fn draw(&self, figure: &dyn Fn() -> Result<Figure>) {
        if let Some(slot) = self.slot
            && let Ok(figure) = figure()
            && let Ok(html) = figure.html()
        {
            slot.show(&html, &format!("{figure:?}"));
        }
    }
}

/// The figure of a result, with a title that says so if it is not the answer.
pub(crate) fn posterior_figure(result: &FitResult) -> Result<Figure> {
    let draw = |samples: &Samples| match samples.plan().dim() {
        ..=MAX_CORNER_PARAMETERS => samples.corner(),
        _ => samples.overview().unwrap_or_else(|| samples.forest()),
    };
    let samples = result.samples();
    if !matches!(result.stop_reason(), StopReason::Running | StopReason::Interrupted) {
        let figure = draw(&samples);
        return Ok(if result.converged() { figure } else { figure.title("Not converged") });
    }
    let Draws { parameters, log_likelihoods, weights, .. } = samples.draws();
    let draws = Draws {
        parameters: parameters.clone(),
        log_likelihoods: log_likelihoods.clone(),
        weights: tempered_weights(weights, log_likelihoods),
        ..Draws::default()
    };
    let figure = draw(&Samples::new(&samples.model(), draws)?).without_estimates();
    Ok(figure.title("So far: not yet the posterior"))
}

/// Part way through nested sampling the best point has nearly all the weight, which makes no picture.
/// Flattening the weights spreads them over the region that the search has reached.
fn tempered_weights(weights: &[f64], log_likelihoods: &[f64]) -> Vec<f64> {
    let wanted = MIN_EFFECTIVE_SAMPLES.min(weights.len() as f64 / 4.0);
    if kish_size(weights.iter().copied()) >= wanted {
        return weights.to_vec();
    }
    // The weights of all but the best may have underflowed, so the likelihoods stand in for them.
    let at_power = |power: f64| {
        weights_from_logs(&Vec::from_iter(log_likelihoods.iter().map(|log_l| power * log_l)))
    };
    let mut flatter = (0..100).map(|halvings| at_power(0.5f64.powi(halvings)));
    flatter
        .find(|flat| kish_size(flat.iter().copied()) >= wanted)
        .unwrap_or_else(|| weights.to_vec())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_dominant_weight_is_spread_over_the_best_points() {
        let log_likelihoods = Vec::from_iter((0..2000).map(|rank| -1e4 * f64::from(rank)));
        let flat = tempered_weights(&weights_from_logs(&log_likelihoods), &log_likelihoods);
        let size = kish_size(flat.iter().copied());
        assert!((MIN_EFFECTIVE_SAMPLES..=2.0 * MIN_EFFECTIVE_SAMPLES).contains(&size), "{size}");
        assert!(flat.is_sorted_by(|a, b| a >= b));
    }

    #[test]
    fn weights_that_make_a_picture_are_kept() {
        let log_likelihoods = Vec::from_iter((0..2000).map(f64::from));
        assert_eq!(tempered_weights(&[1.0; 2000], &log_likelihoods), [1.0; 2000]);
    }
}
