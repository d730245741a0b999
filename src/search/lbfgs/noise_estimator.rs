//! Estimates the rounding noise of a likelihood, from differences of its values along a line.
//!
//! As in ECnoise (Moré and Wild 2011), a high-order difference removes the smooth part and leaves
//! the noise. Here the first line is as long as the peak is wide, because a short line can lie
//! within one step of the rounding. The line is then shortened. The differences of a smooth or
//! kinked function shrink quickly with it, and those of noise do not.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::numeric::order::sort_by_number;
use crate::search::optimise::{EvaluatedPoint, rounding_error};

const POINTS: usize = 20;
/// The fourth difference, and its variance in units of that of the noise.
const STENCIL: [f64; 5] = [1.0, -4.0, 6.0, -4.0, 1.0];
const STENCIL_VARIANCE: f64 = 70.0;
/// Each line is this many times shorter than the last.
const SHORTENING: f64 = 8.0;
/// On the next line, differences shrink by at most √8 if they come from small jumps, by 8^1.5 if
/// from kinks, and by 8⁴ if from a smooth function. This lies between the first two.
const NOISE_SHRINKAGE: f64 = 7.0;
const MAX_LINES: usize = 7;

#[derive(Serialize, Deserialize)]
pub(super) struct NoiseEstimator {
    /// The line leaves out this point, because the noise at a best point is biased upwards.
    centre: EvaluatedPoint,
    span: Vec<f64>,
    /// The estimate from the last line, if that line was rough all along and not just at a jump or
    /// two.
    candidate: Option<f64>,
    lines: usize,
    /// The standard deviation, once it is known.
    pub sd: Option<f64>,
}

impl NoiseEstimator {
    pub fn new(centre: EvaluatedPoint, span: Vec<f64>) -> Self {
        Self { centre, span, candidate: None, lines: 0, sd: None }
    }

    pub fn ask(&self, positions: &mut Vec<f64>) {
        for point in 1..=POINTS {
            let fraction = point as f64 / POINTS as f64;
            let moves = self.centre.position.iter().zip(&self.span);
            positions.extend(moves.map(|(at, span)| at + fraction * span));
        }
    }

    pub fn tell(&mut self, values: &[f64]) {
        let difference = |window: &[f64]| {
            let terms = window.iter().zip(STENCIL).map(|(value, c)| c * (value - window[0]));
            terms.sum::<f64>().abs() / STENCIL_VARIANCE.sqrt()
        };
        let mut sizes = values.windows(STENCIL.len()).map(difference).collect_vec();
        let sd = (sizes.iter().map(|size| size * size).sum::<f64>() / sizes.len() as f64).sqrt();
        let is_staircase = 2 * values.iter().dedup().count() <= POINTS;
        // The default finite-difference steps already allow for this much noise.
        let size = self.centre.value.abs().max(1.0);
        let negligible = (1e-10 * size).min(1e-6).max(rounding_error(size));

        self.lines += 1;
        self.sd = match self.candidate.take() {
            Some(longer) if is_staircase || sd * NOISE_SHRINKAGE > longer => Some(longer),
            _ if sd < negligible || self.lines >= MAX_LINES => Some(0.0),
            _ => None,
        };
        if sd.is_finite() {
            sort_by_number(&mut sizes, |size| *size);
            // The median absolute value of Gaussian noise is 0.67 of its standard deviation.
            self.candidate = (sizes[sizes.len() / 2] > 0.15 * sd).then_some(sd);
        }
        self.span.iter_mut().for_each(|span| *span /= SHORTENING);
    }
}
