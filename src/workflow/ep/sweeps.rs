//! The loop of expectation propagation.

use itertools::{Itertools, izip};
use serde_json::json;

use super::factor::{Factor, TiltedTarget};
use super::globals::{Cloud, GlobalTarget, Globals};
use super::quadratic::Quadratic;
use super::result::Sweep;
use super::tilted::Tilted;
use super::verdict::Verdict;
use super::{EpOptions, EpResult, site};
use crate::error::{Error, Result};
use crate::fit::{Configured, DynestyStatic, FitResult, Search, SearchConfig};
use crate::store::digest;
use crate::workflow::joint::{Graph, Joint};
use crate::workflow::queue::Queue;
use crate::workflow::sub_fit::derived_seed;

/// For the globals between sweeps, where they only say where to look next, and at the end.
const INTERIM_LIVE_POINTS: usize = 150;
const FINAL_LIVE_POINTS: usize = 1000;
/// The fewest for each global parameter, however many there are.
const LIVE_POINTS_EACH: usize = 10;

/// How often a step that leaves the shared parameters without a peak is halved.
const MOST_HALVINGS: i32 = 10;

/// What one fit of one dataset gave.
pub(super) struct Update {
    pub result: FitResult,
    pub tilted: Tilted,
    /// The new site before damping, and the relative precision added to bound it. `None` if the
    /// samples were too few to have a covariance.
    pub site: Option<(Quadratic, f64)>,
}

struct Propagation<'a> {
    family: SearchConfig<'a>,
    factors: &'a [Factor<'a>],
    globals: Globals<'a>,
    /// Of everything but the datasets' searches. It is the same in every run of an unseeded, stored
    /// search, so that the cavities are too, and its stored fits are found again.
    seed: u64,
}

pub(in crate::workflow) fn fit(
    search: SearchConfig,
    joint: &Joint,
    settings: &EpOptions,
) -> Result<EpResult> {
    settings.check()?;
    let graph = Graph::new(joint)?;
    let factors = Factor::all(&graph)?;
    let family = search.family()?;
    let seed = family.options.seed.unwrap_or(0);
    Propagation { family, factors: &factors, globals: Globals::new(&graph, &factors)?, seed }
        .run(settings)
}

impl Propagation<'_> {
    fn run(&self, settings: &EpOptions) -> Result<EpResult> {
        let mut cavities = self.factors.iter().map(Factor::first_cavity).collect_vec();
        let mut sites =
            cavities.iter().map(|cavity| Quadratic::flat(cavity.origin.clone())).collect_vec();
        let (mut history, mut calls, mut last) = (Vec::new(), 0, None);
        loop {
            let updates = self.fit_datasets(history.len() + 1, &cavities)?;
            calls += updates
                .iter()
                .map(|one| one.result.likelihood_calls() + one.tilted.calls)
                .sum::<u64>();
            // At first there is no old site worth keeping.
            let step = if history.is_empty() { 1.0 } else { 1.0 - settings.damping };
            let (stepped, step) = self.step(&sites, &updates, step, last.as_ref());
            let search = self.global_search(INTERIM_LIVE_POINTS, history.len() + 1);
            let interim = SearchConfig::new(search.parts())?
                .run(&self.globals.model, &self.target(&stepped))?;
            let cloud = self.globals.cloud(&interim.samples());
            let change =
                last.is_some().then(|| self.globals.change(&cloud, &sites, &stepped) / step);
            history.push(Sweep { change, summary: interim.samples().summary() });
            sites = stepped;

            let is_settled = change.is_some_and(|change| change < settings.tolerance);
            if is_settled
                || history.len() == settings.max_sweeps
                || self.family.options.in_test_mode()
            {
                if is_settled {
                    // Damping leaves part of the first sweep's heights, which no change measures.
                    (sites, _) = self.step(&sites, &updates, 1.0, Some(&cloud));
                }
                let cuts = self.globals.cut_shares(&cloud);
                let verdict = Verdict::new(settings, &history, self.factors, &updates, &cuts);
                let result = self.conclude(&sites, verdict)?;
                let named =
                    izip!(self.factors, updates).map(|(of, one)| (of.name.into(), one.result));
                return Ok(EpResult::new(
                    result,
                    named.collect(),
                    history,
                    settings.tolerance,
                    calls,
                ));
            }
            for (cavity, factor, site) in izip!(&mut cavities, self.factors, &sites) {
                if let Some(next) = cloud.cavity(factor, site) {
                    *cavity = next;
                }
            }
            last = Some(cloud);
        }
    }

    /// Each update sees only its own cavity, so neither order nor threads affect it.
    fn fit_datasets(&self, sweep: usize, cavities: &[Quadratic]) -> Result<Vec<Update>> {
        let title = format!("Expectation propagation, sweep {sweep}");
        let queue = Queue::new(title, self.factors.len(), &self.family.options);
        let place = |index: usize| {
            move |error: Error| error.within(format!("`{}`", self.factors[index].name))
        };
        let target = |index: usize| {
            TiltedTarget::new(&self.factors[index], &cavities[index], self.factors.len())
        };
        let results = queue.fit_all(&|index| {
            let Factor { name, member, .. } = self.factors[index];
            let fit =
                self.family.member(name, queue.threads_each()).with_info(json!({ "sweep": sweep }));
            let mut fit = fit.with_context("cavity", fingerprint(&cavities[index..=index]));
            fit.options.name = fit.options.name.map(|name| format!("{name}_sweep_{sweep}"));
            fit.options.figures.get_or_insert(false);
            fit.run_unwritten(&member.model, &target(index)).map(Some).map_err(place(index))
        })?;
        let results = results.into_iter().flatten().collect_vec();
        queue.map(&|index| {
            let (factor, result) = (&self.factors[index], results[index].clone());
            let seed = derived_seed(self.seed, factor.name);
            let tilted =
                Tilted::new(&target(index), &result.samples(), seed).map_err(place(index))?;
            Ok(Update { site: new_site(factor, &tilted, &cavities[index]), result, tilted })
        })
    }

    /// The sites moved by `step` towards their updates, or by less if need be, and the step taken.
    fn step(
        &self,
        sites: &[Quadratic],
        updates: &[Update],
        step: f64,
        last: Option<&Cloud>,
    ) -> (Vec<Quadratic>, f64) {
        let moved = |step: f64| {
            let towards = |(old, update): (&Quadratic, &Update)| match &update.site {
                Some((new, _)) => new.mix(step, old, 1.0 - step),
                None => old.clone(),
            };
            (izip!(sites, updates).map(towards).collect_vec(), step)
        };
        let prior = self.globals.prior_medians();
        let point = last.map_or(&prior, Cloud::typical);
        let is_proper = |(sites, _): &(Vec<_>, f64)| {
            site::is_proper(izip!(sites, self.factors.iter().map(|factor| &factor.axes)), point)
        };
        let mut steps = (0..=MOST_HALVINGS).map(|halvings| moved(step * 0.5f64.powi(halvings)));
        steps.find(is_proper).unwrap_or_else(|| moved(0.0))
    }

    /// The fit of the globals that is returned, and stored under the search's own name and tag.
    fn conclude(&self, sites: &[Quadratic], verdict: Verdict) -> Result<FitResult> {
        let context = json!({ "sites": fingerprint(sites), "converged": verdict.is_converged });
        let search = self.global_search(FINAL_LIVE_POINTS, 0);
        let mut fit =
            SearchConfig::new(search.parts())?.with_context("expectation_propagation", context);
        fit.name = "Ep".into();
        fit.options = self.family.options.clone();
        // The limit is on the user's likelihood, which this fit never calls.
        fit.options.max_calls = None;
        fit.options.seed = Some(self.seed);
        let amend_outcome = |outcome: &mut _| verdict.amend_outcome(outcome);
        fit.run(
            &self.globals.model,
            &GlobalTarget { amend_outcome: &amend_outcome, ..self.target(sites) },
        )
    }

    fn global_search(&self, live_points: usize, sweep: usize) -> DynestyStatic {
        let seed = derived_seed(self.seed, &sweep.to_string());
        let needed = LIVE_POINTS_EACH * self.globals.model.total_free_parameters();
        let mut search = DynestyStatic::new().nlive(live_points.max(needed)).seed(seed).quiet();
        search.options_mut().threads = self.family.options.threads;
        search.options_mut().test_mode = self.family.options.test_mode;
        search
    }

    fn target<'a>(&'a self, sites: &'a [Quadratic]) -> GlobalTarget<'a> {
        GlobalTarget { globals: &self.globals, sites, amend_outcome: &|_| {} }
    }
}

fn new_site(factor: &Factor, tilted: &Tilted, cavity: &Quadratic) -> Option<(Quadratic, f64)> {
    let mut site = tilted.moments.log_density()?.over(cavity);
    site.value += tilted.log_evidence.map_or(0.0, |(value, _)| value);
    site::bounded(&site, &tilted.moments.sigmas()[..factor.axes.drawn.len()])
}

fn fingerprint(gaussians: &[Quadratic]) -> serde_json::Value {
    let mut bytes = Vec::new();
    for gaussian in gaussians {
        gaussian.numbers().iter().for_each(|number| bytes.extend_from_slice(&number.to_le_bytes()));
    }
    digest(&bytes).into()
}
