//! One chain on its way from a live point to a new one.

use serde::{Deserialize, Serialize};

use super::legs::ChainCourse;
use crate::search::mcmc::{Chain, ChainContext, MoveSchedule, Surrogate, SurrogateLeg};

/// Points are kept from the last `MAX_STATES_KEPT` of this many equal parts of a chain.
pub(super) const PARTS: usize = 7;
pub(super) const MAX_STATES_KEPT: usize = 6;

#[derive(Serialize, Deserialize)]
pub(super) struct RunningChain {
    pub chain: Chain,
    pub parent: usize,
    pub first_position: Vec<f64>,
    /// The fold of the new live point.
    pub fold: u8,
    /// How many of its points are kept, including the final one. 0 if none may join a fold.
    states_to_keep: usize,
    legs_left: usize,
    pub legs_accepted: usize,
    /// A leg whose end awaits its likelihood.
    leg: Option<SurrogateLeg>,
}

/// A point of a chain other than its end, to which moves and surrogates are fitted.
#[derive(Serialize, Deserialize)]
pub(super) struct VisitedState {
    pub parameters: Vec<f64>,
    pub log_likelihood: f64,
    pub fold: u8,
}

impl RunningChain {
    pub fn new(chain: Chain, parent: usize, fold: u8, legs: usize, states_to_keep: usize) -> Self {
        Self {
            // A chain's states are close relatives of both its ends, so they can join no fold unless
            // those share one. Keeping them raised ln Z by 1.6 errors at 45 parameters.
            states_to_keep: if fold == chain.fold { states_to_keep } else { 0 },
            first_position: chain.current.position.clone(),
            chain,
            parent,
            fold,
            legs_left: legs,
            legs_accepted: 0,
            leg: None,
        }
    }

    pub fn is_over(&self) -> bool {
        self.legs_left == 0
    }

    pub fn is_waiting(&self) -> bool {
        self.leg.is_some() || self.chain.is_waiting()
    }

    /// Appends the next point whose likelihood is needed, unless the chain is over.
    pub fn ask(
        &mut self,
        context: &mut ChainContext,
        course: ChainCourse,
        mut surrogate: Option<(&Surrogate, &mut MoveSchedule)>,
        visited: &mut Vec<VisitedState>,
        asked: &mut Vec<f64>,
    ) {
        while !self.is_over() {
            let pause_at = (self.legs_left - 1) * course.likelihood_steps / course.legs;
            let point = match &surrogate {
                Some((surrogate, _)) if self.chain.steps_left > course.likelihood_steps => {
                    match self.chain.ask_uncovered(context, surrogate, course.likelihood_steps) {
                        None => continue,
                        point => point,
                    }
                }
                _ => self.chain.ask(context, pause_at),
            };
            if let Some(point) = point {
                asked.extend_from_slice(point);
                // With one call for each step, the chains end together and keep every core busy.
                if surrogate.is_some() {
                    self.chain.end_step_at_this_trial();
                }
                return;
            }
            if let Some((surrogate, moves)) = &mut surrogate {
                self.leg = self.chain.walk(context, surrogate, moves, course.surrogate_steps);
                if let Some(leg) = &self.leg {
                    return asked.extend_from_slice(leg.end());
                }
            }
            self.legs_left -= 1;
            if surrogate.is_none() && !self.is_over() {
                let state = &self.chain.current;
                visited.extend(self.to_keep(course, &state.free, state.log_likelihood));
            }
        }
    }

    pub fn tell(
        &mut self,
        context: &mut ChainContext,
        course: ChainCourse,
        visited: &mut Vec<VisitedState>,
        log_likelihood: f64,
    ) {
        let Some(leg) = self.leg.take() else { return self.chain.tell(context, log_likelihood) };
        self.legs_left -= 1;
        let kept = self.to_keep(course, leg.end(), log_likelihood);
        let is_accepted = self.chain.end_leg(context, leg, log_likelihood);
        self.legs_accepted += usize::from(is_accepted);
        visited.extend(kept.filter(|_| !(is_accepted && self.is_over())));
    }

    /// The point at the end of a leg, if it is one of those to keep.
    fn to_keep(&self, course: ChainCourse, free: &[f64], logl: f64) -> Option<VisitedState> {
        let stride = (course.legs / PARTS).max(1);
        (self.legs_left.is_multiple_of(stride) && self.legs_left / stride < self.states_to_keep)
            .then(|| VisitedState {
                parameters: free.to_vec(),
                log_likelihood: logl,
                fold: self.fold,
            })
    }
}
