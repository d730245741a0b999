//! Finds and weighs summits of the posterior until the calls run out.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::audited_fit::Fit;
use super::budget::Effort;
use super::region::Region;
use crate::error::Result;
use crate::numeric::random::Rng;
use crate::search::laplace::Laplace;
use crate::search::optimise::{Basins, Climb, End, Height, Scouts, Space, Spot, Task};

const DRAWS: usize = 200;
/// Ends the hunt should starts cost no calls.
const MOST_STARTS: usize = 100_000;
/// A summit cannot matter if its likelihood, spread over the whole prior, is this far below the
/// fit's evidence.
const HOPELESS: f64 = 10.0;
/// Without a limit on calls, the most summits that are weighed.
const MOST_REGIONS: usize = 16;
/// One start in so many is screened. It is odd, so that every other kind of start keeps its turns.
const SCREENING_PERIOD: usize = 3;

/// The starts of the first round, where calls have no limit. On generated problems 24 found the other
/// modes in up to 3 dimensions, and about 100 were needed in 7. Above 20 their cost sets the number.
fn first_starts(dim: usize) -> usize {
    (50 * dim.saturating_sub(3)).min(200).min(4_000 / dim).max(24)
}

pub(super) fn weighing_cost(dim: usize) -> usize {
    Laplace::cost(dim, DRAWS)
}

#[derive(Serialize, Deserialize)]
pub(super) struct Hunt {
    pub calls_left: u64,
    pub scouts: Scouts,
    /// Ascents that ended on an unknown summit, and the one being weighed.
    pub waiting: Vec<Climb>,
    pub weighing: Option<Laplace>,
    pub regions: Vec<Region>,
    /// Where the ascents ended, and the starts by the end of this round, if the best must be confirmed.
    pub confirmation: Option<(Basins, usize)>,
    pub is_one_round: bool,
    /// The ascents that ran out of iterations.
    unfinished: usize,
    is_seeking_valleys: bool,
    anchor: Spot,
    least_log_likelihood: f64,
    rng: Rng,
}

impl Hunt {
    pub fn new(space: &Space, fit: &Fit, effort: Effort, seed: u64) -> Self {
        let mut scouts = Scouts::new(Rng::stream(seed, 2));
        scouts.launch_at(space, fit.best.clone());
        let (calls_left, confirmation) = match effort {
            Effort::Calls(calls) => (calls, None),
            _ => (u64::MAX, Some((Basins::default(), first_starts(space.dim())))),
        };
        Self {
            calls_left,
            confirmation,
            is_one_round: matches!(effort, Effort::OneRound),
            unfinished: 0,
            is_seeking_valleys: false,
            scouts,
            waiting: Vec::new(),
            weighing: None,
            regions: Vec::new(),
            anchor: fit.best.clone(),
            least_log_likelihood: fit.rough_log_evidence() - HOPELESS,
            rng: Rng::stream(seed, 3),
        }
    }

    /// Drops the ascents that are in a known region, or that ended too low to matter.
    fn forget_known(&mut self, space: &Space) {
        let region_of = |spot: &Spot| {
            self.regions.iter().find(|region| region.claims(space, &spot.position, spot.height))
        };
        for mut climb in self.scouts.abandon(|spot| region_of(spot).is_some()) {
            if let (Some((basins, _)), Some(region)) =
                (&mut self.confirmation, region_of(&climb.spot))
            {
                climb.spot = region.0.summit.clone();
                basins.record(&climb);
            }
        }
        self.waiting.retain(|Climb { spot, .. }| {
            spot.height - space.log_prior(&spot.position) > self.least_log_likelihood
                && region_of(spot).is_none()
        });
    }

    /// Whether it could not have seen other modes: more starts are called for, or a quarter of the
    /// ascents never reached a maximum.
    pub fn is_cut_short(&self) -> bool {
        let wants_more = |(basins, made): &(Basins, usize)| {
            basins.more_starts(*made, self.anchor.position.len()) > 0
        };
        self.confirmation.as_ref().is_some_and(wants_more)
            || 4 * self.unfinished > self.scouts.launched()
    }

    fn begin_weighing(&mut self, space: &Space) {
        let heights = self.waiting.iter().map(|climb| climb.spot.height);
        if let Some(highest) = heights.position_max_by(f64::total_cmp) {
            let climb = self.waiting.swap_remove(highest);
            self.weighing = Some(Laplace::new(&space.axes, climb.spot.clone(), &climb, DRAWS));
        }
    }

    /// Chooses the next work under a limit on calls.
    fn plan_within_calls(&mut self, space: &Space) {
        let (dim, cost) = (space.dim(), weighing_cost(space.dim()) as u64);
        let is_closing = self.calls_left < 2 * cost || self.scouts.launched() >= MOST_STARTS;
        if is_closing {
            self.waiting.extend(self.scouts.recall());
        }
        self.forget_known(space);
        if self.calls_left >= cost {
            self.begin_weighing(space);
        }
        // A small budget goes to a few ascents that finish, and not to many that do not.
        let affordable = 1 + self.calls_left as usize / (300 * dim + 30 * dim * dim);
        while !is_closing && self.scouts.has_room() && self.scouts.under_way() < affordable {
            self.launch_in_turn(space);
        }
    }

    /// Takes turns between starts that are high, and starts that lie away from the known maxima.
    fn launch_in_turn(&mut self, space: &Space) {
        if self.scouts.launched() % SCREENING_PERIOD == SCREENING_PERIOD - 1 {
            let summits = self.regions.iter().map(|region| &region.0.summit);
            let known = summits.chain(self.regions.is_empty().then_some(&self.anchor));
            self.scouts.launch_away_from(space, &known.collect_vec());
        } else {
            self.scouts.launch(Some(&self.anchor.position));
        }
    }

    /// Chooses the next work when the best must be confirmed. The fit's own summit is weighed first,
    /// which lets later ascents stop early, and the others once all starts have been made.
    fn plan_until_confirmed(&mut self, space: &Space) {
        self.forget_known(space);
        let Some((basins, planned)) = &mut self.confirmation else { return };
        if self.scouts.launched() == 1 && self.scouts.under_way() + self.waiting.len() > 0 {
            return self.begin_weighing(space);
        }
        if self.scouts.under_way() == 0 && self.scouts.launched() >= *planned {
            self.is_seeking_valleys = basins.needs_test();
            if self.is_seeking_valleys {
                return;
            }
            *planned +=
                if self.is_one_round { 0 } else { basins.more_starts(*planned, space.dim()) };
        }
        let planned = *planned;
        while self.scouts.has_room() && self.scouts.launched() < planned {
            // Only independent starts can confirm the best, which is what later rounds are for.
            match self.scouts.launched() < first_starts(space.dim()) {
                true => self.launch_in_turn(space),
                false => self.scouts.launch(None),
            }
        }
        if self.scouts.under_way() == 0 && self.regions.len() < MOST_REGIONS {
            self.begin_weighing(space);
        }
    }
}

impl Task for Hunt {
    fn ask(&mut self, space: &Space, positions: &mut Vec<f64>) -> Result<()> {
        match (&self.weighing, &self.confirmation) {
            (Some(_), _) => {}
            (None, Some(_)) => self.plan_until_confirmed(space),
            (None, None) => self.plan_within_calls(space),
        }
        match (&self.weighing, &self.confirmation) {
            (Some(laplace), _) => laplace.ask(&space.axes, positions),
            (_, Some((basins, _))) if self.is_seeking_valleys => basins.ask(&space.axes, positions),
            _ => self.scouts.ask(space, positions)?,
        }
        Ok(())
    }

    fn tell(&mut self, space: &Space, positions: &[f64], log_likelihoods: &[f64]) {
        if let Some(mut laplace) = self.weighing.take().map(Laplace::narrowed) {
            laplace.tell(space, positions, log_likelihoods, &mut self.rng);
            if !laplace.is_done() {
                return self.weighing = Some(laplace);
            }
            let region = Region(laplace);
            let least = region.log_mass(space).0 - HOPELESS;
            self.least_log_likelihood = self.least_log_likelihood.max(least);
            return self.regions.push(region);
        }
        let heights = space.heights(Height::Posterior, positions, log_likelihoods);
        let basins = self.confirmation.as_mut().map(|(basins, _)| basins);
        if std::mem::take(&mut self.is_seeking_valleys) {
            return basins.into_iter().for_each(|basins| basins.tell(&heights));
        }
        let ended = self.scouts.tell(space, positions, &heights);
        if let Some(basins) = basins {
            ended.iter().for_each(|climb| basins.record(climb));
        }
        self.unfinished +=
            ended.iter().filter(|climb| climb.end == Some(End::OutOfIterations)).count();
        self.waiting.extend(ended);
    }
}
