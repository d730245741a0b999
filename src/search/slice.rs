//! One slice-sampling update along a line (Neal 2003), a probe at a time.

use serde::{Deserialize, Serialize};

use crate::numeric::random::Rng;

/// Positions are in widths of the first bracket, from the current point.
#[derive(Serialize, Deserialize)]
pub(super) struct Slice {
    left: f64,
    right: f64,
    steps_left: usize,
    steps_right: usize,
    #[serde(skip)]
    probe: f64,
    pub expansions: usize,
    pub contractions: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Continue,
    /// The last probe is the new point.
    Accept,
    /// The update is given up. For a slice, only a noisy likelihood or rounding does that.
    Stay,
}

impl Slice {
    const MOST_CONTRACTIONS: usize = 60;

    /// The bracket may step out by `most_expansions` widths in all.
    pub fn new(rng: &mut Rng, most_expansions: usize) -> Self {
        let left = -rng.uniform();
        let steps_left = rng.below(most_expansions + 1);
        let steps_right = most_expansions - steps_left;
        let right = left + 1.0;
        Self { left, right, steps_left, steps_right, probe: 0.0, expansions: 0, contractions: 0 }
    }

    pub fn next_probe(&mut self, rng: &mut Rng) -> f64 {
        self.probe = match (self.steps_left, self.steps_right) {
            (0, 0) => self.left + (self.right - self.left) * rng.uniform(),
            (0, _) => self.right,
            _ => self.left,
        };
        self.probe
    }

    /// Takes whether the last probe lay in the slice.
    pub fn tell(&mut self, inside: bool) -> Verdict {
        let (end, steps, outward) = match (self.steps_left, self.steps_right) {
            (0, 0) if inside => return Verdict::Accept,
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
        Verdict::Continue
    }

    fn contract(&mut self) -> Verdict {
        *(if self.probe < 0.0 { &mut self.left } else { &mut self.right }) = self.probe;
        self.contractions += 1;
        if self.contractions < Self::MOST_CONTRACTIONS { Verdict::Continue } else { Verdict::Stay }
    }
}
