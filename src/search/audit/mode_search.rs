//! Finds local maxima of the posterior and estimates the mass of each, within a budget.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::audited_fit::AuditedFit;
use super::budget::ModeSearchEffort;
use super::probes;
use super::region::ModeRegion;
use crate::error::Result;
use crate::numeric::random::Rng;
use crate::search::laplace::Laplace;
use crate::search::optimise::{
    Basins, Derivatives, EvaluatedPoint, ExactGradients, LbfgsRun, MultiStart, Objective,
    OptimiserAxis, OptimiserSpace, OptimiserTask, Termination,
};

const DRAWS: usize = 200;
/// Ends the search even if its starts cost no likelihood calls.
const MAX_STARTS: usize = 100_000;
/// A peak is ignored if its log likelihood is this far below the fit's ln Z. It could not matter
/// even if that likelihood held over the whole prior.
const NEGLIGIBLE_LOG_MASS: f64 = 10.0;
/// The most peaks whose mass is estimated, when calls have no limit.
const MAX_REGIONS: usize = 16;
/// One start in this many is screened. The number is odd so that screening does not always displace
/// the same kind of start in the cycles of `MultiStart::launch`.
const SCREENING_PERIOD: usize = 3;
/// The fewest starts of a long round. Its sampler does little else to find other modes, and has the
/// gradients that make starts cheap.
const LONG_ROUND: usize = 100;
/// A peak that is thinner than this share of a prior is too near the rounding error to be weighed.
const SINGULAR_WIDTH: f64 = 1e-9;
/// A run down a neck ends on the limit itself. This share is less than any that a probe reaches, so
/// a true peak under a prior that is far too wide does not count.
const AT_LIMIT: f64 = 1e-14;

/// The number of starts in the first round, when calls have no limit. On generated problems, 24
/// starts found the other modes in up to 3 dimensions, and about 100 were needed in 7. Above 20
/// dimensions, their cost limits the number.
fn first_starts(dim: usize) -> usize {
    (50 * dim.saturating_sub(3)).min(200).min(4_000 / dim).max(24)
}

/// The calls of a long run of the optimiser, with no exact gradient.
pub(super) fn run_cost(dim: usize) -> usize {
    300 * dim + 30 * dim * dim
}

pub(super) fn mass_estimate_cost(dim: usize) -> usize {
    Laplace::cost(dim, DRAWS)
}

/// Whether a run has gone down a neck that the fit's own peak is not in.
///
/// As a scale goes to 0, such as the scatter of a hierarchy or the width of one part of a mixture,
/// the density can rise without limit in a region of no mass. So it can where an offset meets the
/// least of the data. Such a point is no mode, however high.
fn is_singular(space: &OptimiserSpace, run: &LbfgsRun, own_peak: &EvaluatedPoint) -> bool {
    let is_at_limit = |axis: &OptimiserAxis, at: f64| {
        (at - axis.lower).min(axis.upper - at) < AT_LIMIT * axis.width
    };
    let Derivatives { gradient, curvatures, hit_forbidden, .. } = run.derivatives();
    let is_thin =
        itertools::izip!(&space.axes, gradient, curvatures).any(|(axis, slope, curvature)| {
            curvature.sqrt().max(slope.abs()) * SINGULAR_WIDTH * axis.width > 1.0
        });
    let mut coordinates = itertools::izip!(&space.axes, &run.point.position, &own_peak.position);
    is_thin
        && run.point.position != own_peak.position
        && (*hit_forbidden
            || coordinates
                .any(|(axis, at, own)| is_at_limit(axis, *at) && !is_at_limit(axis, *own)))
}

#[derive(Serialize, Deserialize)]
pub(super) struct ModeSearch {
    pub calls_left: u64,
    pub multi_start: MultiStart,
    /// The runs that ended at a new peak, and await a mass estimate.
    pub waiting: Vec<LbfgsRun>,
    /// The mass estimate in progress.
    pub estimating: Option<Laplace>,
    pub regions: Vec<ModeRegion>,
    /// If the best maximum must be confirmed: where the runs ended, and the total number of starts
    /// after this round.
    pub confirmation: Option<(Basins, usize)>,
    first_round: usize,
    is_one_round: bool,
    pub trusts_masses: bool,
    /// The number of runs that ran out of iterations.
    unfinished: usize,
    is_testing_valleys: bool,
    anchor: EvaluatedPoint,
    /// Where the run from the fit's best sample ended. No other start is made until then.
    pub own_peak: Option<EvaluatedPoint>,
    /// That run is stopped once so few calls are left.
    reserved_calls: u64,
    /// The starts that follow it.
    pub revisits: Vec<EvaluatedPoint>,
    /// The fit's standard deviation along each axis.
    pub spreads: Vec<f64>,
    min_log_likelihood: f64,
    rng: Rng,
}

impl ModeSearch {
    pub fn new(
        space: &OptimiserSpace,
        fit: &AuditedFit,
        effort: ModeSearchEffort,
        seed: u64,
    ) -> Self {
        let mut multi_start = MultiStart::new(Rng::stream(seed, 2));
        multi_start.launch_at(space, fit.best.clone());
        let is_long = matches!(effort, ModeSearchEffort::OneLongRound);
        let first_round = first_starts(space.dim()).max(if is_long { LONG_ROUND } else { 0 });
        let spreads = fit.spreads();
        let (calls_left, confirmation) = match effort {
            ModeSearchEffort::Calls { usual, on_plateau } => {
                (if probes::may_be_plateau(space, &spreads) { on_plateau } else { usual }, None)
            }
            _ => (u64::MAX, Some((Basins::default(), first_round))),
        };
        Self {
            calls_left,
            confirmation,
            first_round,
            is_one_round: matches!(
                effort,
                ModeSearchEffort::OneRound | ModeSearchEffort::OneLongRound
            ),
            trusts_masses: !matches!(effort, ModeSearchEffort::OneRound),
            unfinished: 0,
            is_testing_valleys: false,
            multi_start,
            waiting: Vec::new(),
            estimating: None,
            regions: Vec::new(),
            anchor: fit.best.clone(),
            own_peak: None,
            reserved_calls: calls_left / 3 * 2,
            revisits: Vec::new(),
            spreads,
            min_log_likelihood: fit.approximate_log_evidence() - NEGLIGIBLE_LOG_MASS,
            rng: Rng::stream(seed, 3),
        }
    }

    /// Drops the runs that are in a known region, or that ended too low or too thin to matter.
    fn drop_known(&mut self, space: &OptimiserSpace) {
        let region_of = |point: &EvaluatedPoint| {
            self.regions.iter().find(|region| region.attracts(space, &point.position, point.value))
        };
        for mut run in self.multi_start.stop_where(|point| region_of(point).is_some()) {
            if let (Some((basins, _)), Some(region)) =
                (&mut self.confirmation, region_of(&run.point))
            {
                run.point = region.laplace.peak.clone();
                basins.record(&run);
            }
        }
        self.waiting.retain(|run @ LbfgsRun { point, .. }| {
            point.value - space.log_prior(&point.position) > self.min_log_likelihood
                && !self.own_peak.as_ref().is_some_and(|own| is_singular(space, run, own))
                && region_of(point).is_none()
                && !self.regions.iter().any(|region| region.is_beside(space, point, &self.spreads))
        });
    }

    /// Whether the search was too short to rule out other modes: more starts are needed, or over a
    /// quarter of the runs never reached a maximum.
    pub fn is_cut_short(&self) -> bool {
        let wants_more = |(basins, made): &(Basins, usize)| {
            basins.more_starts(*made, self.anchor.position.len()) > 0
        };
        self.confirmation.as_ref().is_some_and(wants_more)
            || 4 * self.unfinished > self.multi_start.launched()
    }

    /// Records the end of the first run, if that is new, and makes the starts that waited for it.
    fn note_own_peak(&mut self, space: &OptimiserSpace) {
        if let Some(first) = self.waiting.first().filter(|_| self.own_peak.is_none()) {
            let EvaluatedPoint { position, value } = self.own_peak.insert(first.point.clone());
            for positions in probes::around(space, position, &self.spreads) {
                self.multi_start.probe(positions, *value);
            }
            self.revisits.drain(..).for_each(|point| self.multi_start.launch_at(space, point));
        }
    }

    fn begin_mass_estimate(&mut self, space: &OptimiserSpace) {
        let values = self.waiting.iter().map(|run| run.point.value);
        if let Some(highest) = values.position_max_by(f64::total_cmp) {
            let run = self.waiting.swap_remove(highest);
            self.estimating = Some(Laplace::new(&space.axes, run.point.clone(), &run, DRAWS));
        }
    }

    /// Chooses the next work under a limit on calls.
    fn plan_within_calls(&mut self, space: &OptimiserSpace) {
        let (dim, cost) = (space.dim(), mass_estimate_cost(space.dim()) as u64);
        let is_finishing = self.calls_left < 2 * cost || self.multi_start.launched() >= MAX_STARTS;
        if self.own_peak.is_none() && (is_finishing || self.calls_left < self.reserved_calls) {
            self.waiting.extend(self.multi_start.stop_all());
            self.note_own_peak(space);
        }
        if is_finishing {
            self.waiting.extend(self.multi_start.stop_all());
        }
        self.drop_known(space);
        if self.calls_left >= cost {
            self.begin_mass_estimate(space);
        }
        // A small budget is spent on a few runs that can finish, not on many that cannot.
        let affordable = 1 + self.calls_left as usize / run_cost(dim);
        let may_launch = !is_finishing && self.own_peak.is_some();
        while may_launch && self.multi_start.has_room() && self.multi_start.active() < affordable {
            self.launch_in_turn(space);
        }
    }

    /// Alternates between best-of-several starts, and starts screened to lie away from the known
    /// maxima.
    fn launch_in_turn(&mut self, space: &OptimiserSpace) {
        if self.multi_start.launched() % SCREENING_PERIOD == SCREENING_PERIOD - 1 {
            let peaks = self.regions.iter().map(|region| &region.laplace.peak);
            let known = peaks.chain(self.regions.is_empty().then_some(&self.anchor));
            self.multi_start.launch_away_from(space, &known.collect_vec());
        } else {
            self.multi_start.launch(Some(&self.anchor.position));
        }
    }

    /// Chooses the next work when the best maximum must be confirmed. The mass of the fit's own
    /// peak is estimated first, so that later runs can stop once they enter its region. The other
    /// masses are estimated after all the starts.
    fn plan_until_confirmed(&mut self, space: &OptimiserSpace) {
        self.drop_known(space);
        let Some((basins, planned)) = &mut self.confirmation else { return };
        if self.multi_start.launched() == 1 && self.multi_start.active() + self.waiting.len() > 0 {
            return self.begin_mass_estimate(space);
        }
        if self.multi_start.active() == 0 && self.multi_start.launched() >= *planned {
            self.is_testing_valleys = basins.needs_valley_test();
            if self.is_testing_valleys {
                return;
            }
            *planned +=
                if self.is_one_round { 0 } else { basins.more_starts(*planned, space.dim()) };
        }
        let planned = *planned;
        while self.multi_start.has_room() && self.multi_start.launched() < planned {
            // Only independent starts can confirm the best, which is what later rounds are for.
            match self.multi_start.launched() < self.first_round {
                true => self.launch_in_turn(space),
                false => self.multi_start.launch(None),
            }
        }
        if self.multi_start.active() == 0 && self.regions.len() < MAX_REGIONS {
            self.begin_mass_estimate(space);
        }
    }
}

impl OptimiserTask for ModeSearch {
    fn ask(&mut self, space: &OptimiserSpace, positions: &mut Vec<f64>) -> Result<()> {
        match (&self.estimating, &self.confirmation) {
            (Some(_), _) => {}
            (None, Some(_)) => self.plan_until_confirmed(space),
            (None, None) => self.plan_within_calls(space),
        }
        match (&self.estimating, &self.confirmation) {
            (Some(laplace), _) => laplace.ask(&space.axes, positions),
            (_, Some((basins, _))) if self.is_testing_valleys => basins.ask(&space.axes, positions),
            _ => self.multi_start.ask(space, positions)?,
        }
        Ok(())
    }

    fn gradient_positions(&self) -> Vec<usize> {
        let is_optimising = self.estimating.is_none() && !self.is_testing_valleys;
        if is_optimising { self.multi_start.gradient_positions() } else { Vec::new() }
    }

    fn tell(
        &mut self,
        space: &OptimiserSpace,
        positions: &[f64],
        log_likelihoods: &[f64],
        gradients: ExactGradients,
    ) {
        if let Some(mut laplace) = self.estimating.take().map(Laplace::narrowed) {
            laplace.tell(space, positions, log_likelihoods, &mut self.rng);
            if !laplace.is_done() {
                return self.estimating = Some(laplace);
            }
            let region = ModeRegion { laplace };
            let threshold = region.log_mass(space).0 - NEGLIGIBLE_LOG_MASS;
            self.min_log_likelihood = self.min_log_likelihood.max(threshold);
            return self.regions.push(region);
        }
        let values = space.values(Objective::Posterior, positions, log_likelihoods);
        let basins = self.confirmation.as_mut().map(|(basins, _)| basins);
        if std::mem::take(&mut self.is_testing_valleys) {
            return basins.into_iter().for_each(|basins| basins.tell(&values));
        }
        let gradients = gradients.of(Objective::Posterior, space, positions);
        let mut ended = self.multi_start.tell(space, positions, &values, gradients);
        if let Some(own_peak) = &self.own_peak {
            ended.retain(|run| !is_singular(space, run, own_peak));
        }
        if let Some(basins) = basins {
            ended.iter().for_each(|run| basins.record(run));
        }
        self.unfinished +=
            ended.iter().filter(|run| run.termination == Some(Termination::MaxIterations)).count();
        self.waiting.extend(ended);
        self.note_own_peak(space);
    }
}
