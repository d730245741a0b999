//! Ascents from many starts, in lockstep so that their points share batches.

use serde::{Deserialize, Serialize};

use super::coordinates::{Space, Spot};
use super::lbfgs_run::{Climb, Patience};
use super::noise::Noise;
use super::screening::Screening;
use crate::error::Result;
use crate::numeric::random::Rng;
use crate::search::PriorDraws;

/// The ascents under way at once.
const LANES: usize = 12;
/// A start is the best of this many draws, in turn: few keep the starts varied, and many find
/// narrow basins.
const DRAWS_PER_START: [usize; 4] = [32, 8, 64, 2];
/// The draws after which a lane that has found nothing allowed gives up, once another has.
const FRUITLESS_DRAWS: usize = 10_000;

#[derive(Serialize, Deserialize)]
enum Lane {
    Drawing {
        count: usize,
        drawn: usize,
        /// The coordinates that are held instead of drawn.
        held: Vec<(usize, f64)>,
        /// A wide uniform prior on a scale is a poor guide to it, so half the starts try all sizes.
        over_decades: bool,
    },
    Climbing(Box<Climb>),
    Screening(Screening),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Scouts {
    /// Each with the number of positions that it last asked for.
    lanes: Vec<(Lane, usize)>,
    launched: usize,
    has_found_any: bool,
    noise: Noise,
    pub prior: PriorDraws,
    rng: Rng,
}

impl Scouts {
    pub fn new(rng: Rng) -> Self {
        Self {
            lanes: Vec::new(),
            launched: 0,
            has_found_any: false,
            noise: Noise::default(),
            prior: PriorDraws::default(),
            rng,
        }
    }

    pub fn launched(&self) -> usize {
        self.launched
    }

    pub fn has_room(&self) -> bool {
        self.lanes.len() < LANES
    }

    pub fn under_way(&self) -> usize {
        self.lanes.len()
    }

    /// Starts from a draw of the prior. Every other start keeps some coordinates of `anchor`, if
    /// there is one: a false optimum often has part of the model right.
    pub fn launch(&mut self, anchor: Option<&[f64]>) {
        let mut held = Vec::new();
        if let Some(anchor) = anchor.filter(|_| self.launched % 2 == 1) {
            held.extend(anchor.iter().copied().enumerate());
            self.rng.shuffle(&mut held);
            held.truncate(self.rng.below(anchor.len()));
        }
        let count = DRAWS_PER_START[self.launched / 4 % DRAWS_PER_START.len()];
        let over_decades = self.launched % 4 >= 2;
        self.enter(Lane::Drawing { count, drawn: 0, held, over_decades });
    }

    /// Starts from the draw that seems least likely to lead to any of the `known` maxima.
    pub fn launch_away_from(&mut self, space: &Space, known: &[&Spot]) {
        self.enter(Lane::Screening(Screening::new(space, known)));
    }

    pub fn launch_at(&mut self, space: &Space, spot: Spot) {
        self.has_found_any = true;
        self.enter(Lane::climbing(space, spot, false, self.noise));
    }

    /// Allows for this noise from now on, and takes up again the ascents that it had stalled.
    pub fn resume(&mut self, space: &Space, ends: Vec<(Spot, bool)>, noise: Noise) {
        self.noise = noise;
        for (spot, is_independent) in ends {
            self.lanes.push((Lane::climbing(space, spot, is_independent, noise), 0));
        }
    }

    fn enter(&mut self, lane: Lane) {
        self.lanes.push((lane, 0));
        self.launched += 1;
    }

    /// Ends the ascents that have reached such a spot.
    pub fn abandon(&mut self, is_known: impl Fn(&Spot) -> bool) -> Vec<Climb> {
        let has_arrived = |(lane, _): &mut (Lane, usize)| matches!(lane, Lane::Climbing(climb) if is_known(&climb.spot));
        self.lanes.extract_if(.., has_arrived).filter_map(|(lane, _)| lane.into_climb()).collect()
    }

    /// Ends every ascent where it is.
    pub fn recall(&mut self) -> impl Iterator<Item = Climb> {
        self.lanes.drain(..).filter_map(|(lane, _)| lane.into_climb())
    }

    pub fn ask(&mut self, space: &Space, positions: &mut Vec<f64>) -> Result<()> {
        let (mut unit, mut free) = (vec![0.0; space.dim()], vec![0.0; space.dim()]);
        for (lane, asked) in &mut self.lanes {
            let start = positions.len();
            match lane {
                Lane::Climbing(climb) => climb.ask(&space.axes, positions),
                Lane::Screening(screening) => screening.ask(space, &mut self.rng, positions),
                Lane::Drawing { count, held, over_decades, .. } => {
                    for _ in 0..*count {
                        self.prior.draw(space.plan, &mut self.rng, &mut unit, &mut free)?;
                        let mut position = space.position_of(&free);
                        if *over_decades {
                            for ((at, axis), unit) in
                                position.iter_mut().zip(&space.axes).zip(&unit)
                            {
                                *at = axis.over_decades(*unit).unwrap_or(*at);
                            }
                        }
                        held.iter().for_each(|&(axis, coordinate)| position[axis] = coordinate);
                        positions.extend(position);
                    }
                }
            }
            *asked = (positions.len() - start) / space.dim();
        }
        Ok(())
    }

    /// Returns the ascents that have ended.
    pub fn tell(
        &mut self,
        space: &Space,
        mut positions: &[f64],
        mut heights: &[f64],
    ) -> Vec<Climb> {
        self.has_found_any |= heights.iter().any(|height| height.is_finite());
        let mut ended = Vec::new();
        self.lanes.retain_mut(|(lane, asked)| {
            let (own_positions, own_heights);
            (own_positions, positions) = positions.split_at(*asked * space.dim());
            (own_heights, heights) = heights.split_at(*asked);
            match lane {
                Lane::Climbing(climb) => {
                    climb.tell(&space.axes, own_heights);
                    ended.extend(climb.end.map(|_| Climb::clone(climb)));
                    climb.end.is_none()
                }
                Lane::Screening(screening) => {
                    let Some(spot) = screening.choose(own_positions, own_heights) else {
                        return false;
                    };
                    *lane = Lane::climbing(space, spot, false, self.noise);
                    true
                }
                Lane::Drawing { count, drawn, over_decades, held } => {
                    *drawn += *count;
                    // If none of these is allowed, the prior itself is the better guide.
                    *over_decades = false;
                    let is_independent = held.is_empty();
                    held.clear();
                    let may_go_on = *drawn < FRUITLESS_DRAWS || !self.has_found_any;
                    let mut best = None;
                    Spot::keep_highest(&mut best, own_positions, own_heights);
                    let Some(spot) = best else { return may_go_on };
                    *lane = Lane::climbing(space, spot, is_independent, self.noise);
                    true
                }
            }
        });
        ended
    }
}

impl Lane {
    fn into_climb(self) -> Option<Climb> {
        match self {
            Self::Climbing(climb) => Some(*climb),
            _ => None,
        }
    }

    fn climbing(space: &Space, spot: Spot, is_independent: bool, noise: Noise) -> Self {
        let patience =
            Patience { tolerance: 1e-5, idle_steps: 3, iterations: 60 + 20 * space.dim() };
        let mut climb = Climb::new(&space.axes, spot, patience).with_noise(&space.axes, noise);
        climb.is_independent = is_independent;
        Self::Climbing(Box::new(climb))
    }
}
