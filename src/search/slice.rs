//! One slice-sampling update along a line (Neal 2003), one trial point at a time.

use serde::{Deserialize, Serialize};

use crate::numeric::random::Rng;

/// Positions are measured from the current point, in widths of the initial interval.
#[derive(Serialize, Deserialize)]
pub(super) struct Slice {
    left: f64,
    right: f64,
    steps_left: usize,
    steps_right: usize,
    #[serde(skip)]
    trial: f64,
    pub expansions: usize,
    pub contractions: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum StepStatus {
    Continue,
    /// The last trial point is the new point.
    Accept,
    /// The chain stays where it is. For a slice, only a noisy likelihood or rounding causes that.
    Reject,
}

impl Slice {
    const MAX_CONTRACTIONS: usize = 60;

    /// The interval may step out by `max_expansions` widths in all.
    pub fn new(rng: &mut Rng, max_expansions: usize) -> Self {
        let left = -rng.uniform();
        let steps_left = rng.below(max_expansions + 1);
        let steps_right = max_expansions - steps_left;
        let right = left + 1.0;
        Self { left, right, steps_left, steps_right, trial: 0.0, expansions: 0, contractions: 0 }
    }

    pub fn next_trial(&mut self, rng: &mut Rng) -> f64 {
        self.trial = match (self.steps_left, self.steps_right) {
            (0, 0) => self.left + (self.right - self.left) * rng.uniform(),
            (0, _) => self.right,
            _ => self.left,
        };
        self.trial
    }

    /// Takes whether the last trial point lay in the slice.
    pub fn tell(&mut self, inside: bool) -> StepStatus {
        let (end, steps, outward) = match (self.steps_left, self.steps_right) {
            (0, 0) if inside => return StepStatus::Accept,
            (0, 0) => return self.contract(),
            (0, _) => (&mut self.right, &mut self.steps_right, 1.0),
            _ => (&mut self.left, &mut self.steps_left, -1.0),
        };
        if inside {
            *end += outward;
            *steps -= 1;
            self.expansions += 1;
        } else {
            *steps = 0;
        }
        StepStatus::Continue
    }

    fn contract(&mut self) -> StepStatus {
        *(if self.trial < 0.0 { &mut self.left } else { &mut self.right }) = self.trial;
        self.contractions += 1;
        if self.contractions < Self::MAX_CONTRACTIONS {
            StepStatus::Continue
        } else {
            StepStatus::Reject
        }
    }
}
