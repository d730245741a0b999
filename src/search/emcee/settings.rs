//! The public face of the ensemble sampler.

use serde_json::json;

use super::Move;
use super::continuation::FIRST_CHECK;
use super::diagnosis::TIMES_NEEDED;
use super::moves::Mixture;
use super::state::{Length, Sampler};
use crate::error::{Error, Result};
use crate::model::Plan;
use crate::search::{Algorithm, FitOptions, StartPoint, State, options_accessors};

/// Ensemble MCMC: the posterior, for few likelihood calls if it has one peak. No evidence.
///
/// Walkers step along the lines between each other, so the scales and linear correlations of the
/// parameters do not matter. They find the posterior by themselves, and burn-in and thinning follow
/// from the autocorrelation time. The options that all searches share are on
/// [`Search`](crate::Search).
#[derive(Clone, Debug)]
#[must_use]
pub struct Emcee {
    nwalkers: Option<usize>,
    nsteps: Option<usize>,
    moves: Vec<(Move, f64)>,
    start: Option<StartPoint>,
    options: FitOptions,
}

impl Default for Emcee {
    fn default() -> Self {
        let moves = vec![(Move::DifferentialEvolution, 0.85), (Move::Stretch, 0.15)];
        Self { nwalkers: None, nsteps: None, moves, start: None, options: FitOptions::default() }
    }
}

impl Emcee {
    /// Runs until the chains have converged.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of walkers. The default is four for each free parameter, and at least 32.
    pub fn nwalkers(mut self, walkers: usize) -> Self {
        self.nwalkers = Some(walkers);
        self
    }

    /// Takes exactly this many steps, burn-in included, instead of running until converged.
    pub fn nsteps(mut self, steps: usize) -> Self {
        self.nsteps = Some(steps);
        self
    }

    /// The moves and how often each is made. The default is differential evolution, with 15% stretch.
    /// Only the default gives way to moves fitted to the posterior, if it proves slow.
    pub fn moves(mut self, weighted: impl IntoIterator<Item = (Move, f64)>) -> Self {
        self.moves = weighted.into_iter().collect();
        self
    }

    /// Starts the walkers in a small ball here. Parameters left out start at their prior medians.
    pub fn start_at(mut self, values: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Self {
        self.start = Some(StartPoint::new(values));
        self
    }
}

impl Emcee {
    fn length(&self) -> Length {
        match self.nsteps {
            Some(steps) => Length::Steps(steps),
            None => Length::UntilConverged { may_fit_moves: self.moves == Self::default().moves },
        }
    }
}

fn usual_walkers(dim: usize) -> usize {
    (4 * dim).max(32)
}

impl Algorithm for Emcee {
    fn kind(&self) -> &'static str {
        "Emcee"
    }

    fn settings(&self) -> serde_json::Value {
        json!({
            "nwalkers": self.nwalkers,
            "nsteps": self.nsteps,
            "moves": self.moves,
            "start": self.start,
        })
    }

    options_accessors!();

    fn forewarning(&self, plan: &Plan) -> Option<String> {
        // No ensemble move forgets a Gaussian in fewer steps than it has parameters.
        let fewest = TIMES_NEEDED as usize * plan.dim();
        let steps = self.nsteps.filter(|steps| *steps < fewest)?;
        Some(format!(
            "{steps} steps are too few for {} free parameters. Leave nsteps out.",
            plan.dim()
        ))
    }

    fn fewest_calls(&self, plan: &Plan) -> u64 {
        // Many steps may leave the prior, and those cost no call.
        let steps = self.nsteps.unwrap_or(FIRST_CHECK) as u64;
        steps.saturating_mul(self.nwalkers.unwrap_or(usual_walkers(plan.dim())) as u64) / 4
    }

    fn start(&self, plan: &Plan, seed: u64) -> Result<Box<dyn State>> {
        let dim = plan.dim();
        let (fewest, usual) = ((2 * dim).max(4), usual_walkers(dim));
        let walkers = self.nwalkers.unwrap_or(usual);
        if !(fewest..=1_000_000).contains(&walkers) {
            return Err(Error::setting(format!(
                "nwalkers is {walkers}, but {dim} free parameters need from {fewest} to 1,000,000 \
                 walkers; {usual} is a sound choice"
            )));
        }
        if self.nsteps == Some(0) {
            let remedy = "give at least 1, or leave it out to run until converged";
            return Err(Error::setting(format!("nsteps is 0; {remedy}")));
        }
        let moves = Mixture::new(&self.moves)?;
        let start = self.start.as_ref().map(|start| start.resolve(plan)).transpose()?;
        Ok(Box::new(Sampler::new(plan, walkers, self.length(), moves, start, seed)))
    }

    fn start_point(&self) -> Option<&StartPoint> {
        self.start.as_ref()
    }

    fn restore(&self, _: &Plan, saved: &[u8]) -> Result<Box<dyn State>> {
        Ok(Box::new(Sampler::restore(
            self.length(),
            self.start.is_some(),
            Mixture::new(&self.moves)?,
            saved,
        )?))
    }
}
