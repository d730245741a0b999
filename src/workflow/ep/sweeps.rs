//! The loop of expectation propagation.

use itertools::{Itertools, izip};
use serde_json::json;

use super::diagnostics::EpDiagnostics;
use super::factor::{Factor, TiltedTarget};
use super::gaussian::NaturalGaussian;
use super::globals::{GlobalSamples, GlobalTarget, Globals};
use super::options::EpOptions;
use super::result::{EpResult, Sweep};
use super::site;
use super::tilted::TiltedEstimate;
use super::update::{SiteUpdate, new_site};
use crate::error::{Error, ErrorKind, Result};
use crate::fit::{Configured, DynestyStatic, FitResult, Search, SearchConfig, posterior_figure};
use crate::interrupt::{self, Interruptible};
use crate::samples::StopReason;
use crate::store::digest;
use crate::workflow::joint::Joint;
use crate::workflow::queue::FitQueue;
use crate::workflow::sub_fit::derived_seed;
use crate::workflow::warnings::print_warnings;

/// Live points for fitting the global parameters: between sweeps, where the fit only sets the next
/// cavities, and in the final fit.
const INTERIM_LIVE_POINTS: usize = 150;
const FINAL_LIVE_POINTS: usize = 1000;
/// The fewest live points per global parameter.
const MIN_LIVE_POINTS_PER_PARAMETER: usize = 10;

/// The most times that a step is halved when it makes the posterior of the shared parameters
/// improper.
const MAX_HALVINGS: i32 = 10;

struct ExpectationPropagation<'a> {
    base: SearchConfig<'a>,
    factors: &'a [Factor<'a>],
    globals: Globals<'a>,
    queue: FitQueue,
    /// The seed of everything but the datasets' searches. For a stored search with no seed it is
    /// constant, so that every run has the same cavities and finds the same stored fits.
    seed: u64,
}

pub(in crate::workflow) fn fit(
    search: SearchConfig,
    joint: &Joint,
    settings: &EpOptions,
) -> Result<EpResult> {
    settings.check()?;
    let graph = joint.graph()?;
    let factors = Factor::all(&graph)?;
    let base = search.for_workflow()?;
    // An interrupt between two sweeps must not end the process.
    let _interruptible = Interruptible::begin_unless(base.options.uses_mpi())?;
    let propagation = ExpectationPropagation {
        queue: FitQueue::new("Expectation propagation".into(), factors.len(), &base.options),
        seed: base.options.seed.unwrap_or(0),
        base,
        factors: &factors,
        globals: Globals::new(&graph, &factors)?,
    };
    let mut so_far = None;
    let outcome = propagation.run(settings, &mut so_far);
    let ExpectationPropagation { queue, base, .. } = propagation;
    let result = match (outcome, so_far) {
        (Err(error), Some(so_far)) if error.kind() == ErrorKind::Interrupted => {
            queue.progress.finish();
            let result = so_far.into_interrupted()?;
            print_warnings("Expectation propagation", &result.globals().warnings(), &base.options);
            result
        }
        (outcome, _) => outcome?,
    };
    queue.live_plot.draw(&|| posterior_figure(&result.globals()));
    Ok(result)
}

/// Turns a partial result into an error, since a sweep can use only finished fits.
fn unless_interrupted(result: FitResult) -> Result<FitResult> {
    match result.stop_reason() {
        StopReason::Interrupted => Err(interrupt::error("before the first sweep had ended")),
        _ => Ok(result),
    }
}

impl ExpectationPropagation<'_> {
    /// Leaves the result of the latest whole sweep in `so_far`.
    fn run(&self, settings: &EpOptions, so_far: &mut Option<EpResult>) -> Result<EpResult> {
        let mut cavities = self.factors.iter().map(Factor::initial_cavity).collect_vec();
        let mut sites = cavities
            .iter()
            .map(|cavity| NaturalGaussian::flat(cavity.origin.clone()))
            .collect_vec();
        let (mut history, mut calls, mut last) = (Vec::new(), 0, None);
        loop {
            let updates = self.fit_datasets(history.len() + 1, &cavities)?;
            calls += updates
                .iter()
                .map(|update| update.result.likelihood_calls() + update.tilted.calls)
                .sum::<u64>();
            // The first sweep is not damped, since the initial sites are flat.
            let step = if history.is_empty() { 1.0 } else { 1.0 - settings.damping };
            let (stepped, step) = self.damped_update(&sites, &updates, step, last.as_ref());
            let search = self.global_search(INTERIM_LIVE_POINTS, history.len() + 1);
            let interim = SearchConfig::new(search.parts())?
                .run(&self.globals.model, &self.target(&stepped))
                .and_then(unless_interrupted)?;
            let posterior = self.globals.global_samples(&interim.samples());
            let change =
                last.is_some().then(|| self.globals.change(&posterior, &sites, &stepped) / step);
            history.push(Sweep { change, summary: interim.samples().summary() });
            sites = stepped;

            let result_of = |globals: FitResult| {
                let named = izip!(self.factors, &updates)
                    .map(|(factor, update)| (factor.name.into(), update.result.clone()));
                EpResult::new(globals, named.collect(), history.clone(), settings.tolerance, calls)
            };
            let title = format!("After sweep {}", history.len());
            self.queue.live_plot.update(&|| Ok(posterior_figure(&interim)?.title(&title)));
            *so_far = Some(result_of(interim));

            let is_converged = change.is_some_and(|change| change < settings.tolerance);
            if is_converged
                || history.len() == settings.max_sweeps
                || self.base.options.in_test_mode()
            {
                self.queue.progress.finish();
                if is_converged {
                    // Finish with an undamped step. Damping leaves part of the first sweep's
                    // normalisation in the sites, which the convergence test does not measure.
                    (sites, _) = self.damped_update(&sites, &updates, 1.0, Some(&posterior));
                }
                let truncations = self.globals.truncated_fractions(&posterior);
                let diagnostics =
                    EpDiagnostics::new(settings, &history, self.factors, &updates, &truncations);
                return self
                    .final_fit(&sites, diagnostics)
                    .and_then(unless_interrupted)
                    .map(result_of);
            }
            for (cavity, factor, site) in izip!(&mut cavities, self.factors, &sites) {
                if let Some(next) = posterior.cavity(factor, site) {
                    *cavity = next;
                }
            }
            last = Some(posterior);
        }
    }

    /// Each update depends only on its own cavity, so the order and the number of threads do not
    /// matter.
    fn fit_datasets(&self, sweep: usize, cavities: &[NaturalGaussian]) -> Result<Vec<SiteUpdate>> {
        let queue = &self.queue;
        queue.progress.name_next_round(format!("sweep {sweep}"));
        let name_dataset = |index: usize| {
            move |error: Error| error.within(format!("`{}`", self.factors[index].name))
        };
        let target = |index: usize| {
            TiltedTarget::new(&self.factors[index], &cavities[index], self.factors.len())
        };
        let fit_dataset = |index: usize| {
            let Factor { name, dataset, .. } = self.factors[index];
            let fit = self
                .base
                .sub_fit(name, queue.threads_per_job())
                .with_info(json!({ "sweep": sweep }));
            let mut fit = fit.with_context("cavity", fingerprint(&cavities[index..=index]));
            fit.options.name = fit.options.name.map(|name| format!("{name}_sweep_{sweep}"));
            fit.options.figures.get_or_insert(false);
            fit.run_unwritten(&dataset.model, &target(index)).map(Some).map_err(name_dataset(index))
        };
        let results = queue.fit_all(&fit_dataset, None)?.into_iter().flatten();
        let results: Vec<_> = results.map(unless_interrupted).try_collect()?;
        queue.map(&|index| {
            let (factor, result) = (&self.factors[index], results[index].clone());
            let seed = derived_seed(self.seed, factor.name);
            let tilted = TiltedEstimate::new(&target(index), &result.samples(), seed)
                .map_err(name_dataset(index))?;
            Ok(SiteUpdate { site: new_site(factor, &tilted, &cavities[index]), result, tilted })
        })
    }

    /// The damped update: moves the sites a fraction `step` towards their new values, or less if
    /// the posterior would be improper. Also returns the step taken.
    fn damped_update(
        &self,
        sites: &[NaturalGaussian],
        updates: &[SiteUpdate],
        step: f64,
        last: Option<&GlobalSamples>,
    ) -> (Vec<NaturalGaussian>, f64) {
        let moved = |step: f64| {
            let towards = |(old, update): (&NaturalGaussian, &SiteUpdate)| match &update.site {
                Some((new, _)) => new.weighted_sum(step, old, 1.0 - step),
                None => old.clone(),
            };
            (izip!(sites, updates).map(towards).collect_vec(), step)
        };
        let prior = self.globals.prior_medians();
        let point = last.map_or(&prior, GlobalSamples::max_weight_point);
        let is_proper = |(sites, _): &(Vec<_>, f64)| {
            site::is_proper(izip!(sites, self.factors.iter().map(|factor| &factor.axes)), point)
        };
        let mut steps = (0..=MAX_HALVINGS).map(|halvings| moved(step * 0.5f64.powi(halvings)));
        steps.find(is_proper).unwrap_or_else(|| moved(0.0))
    }

    /// The final fit of the global parameters. It is returned, and stored under the search's own
    /// name and tag.
    fn final_fit(
        &self,
        sites: &[NaturalGaussian],
        diagnostics: EpDiagnostics,
    ) -> Result<FitResult> {
        let context = json!({ "sites": fingerprint(sites), "converged": diagnostics.is_converged });
        let search = self.global_search(FINAL_LIVE_POINTS, 0);
        let mut fit =
            SearchConfig::new(search.parts())?.with_context("expectation_propagation", context);
        fit.name = "Ep".into();
        fit.options = self.base.options.clone();
        // The limit is on the user's likelihood, which this fit never calls.
        fit.options.max_calls = None;
        fit.options.seed = Some(self.seed);
        fit.options.live_plot = false;
        let amend_outcome = |outcome: &mut _| diagnostics.amend_outcome(outcome);
        fit.run(
            &self.globals.model,
            &GlobalTarget { amend_outcome: &amend_outcome, ..self.target(sites) },
        )
    }

    fn global_search(&self, live_points: usize, sweep: usize) -> DynestyStatic {
        let seed = derived_seed(self.seed, &sweep.to_string());
        let needed = MIN_LIVE_POINTS_PER_PARAMETER * self.globals.model.total_free_parameters();
        let mut search = DynestyStatic::new().nlive(live_points.max(needed)).seed(seed).quiet();
        search.options_mut().threads = self.base.options.threads;
        search.options_mut().test_mode = self.base.options.test_mode;
        search
    }

    fn target<'a>(&'a self, sites: &'a [NaturalGaussian]) -> GlobalTarget<'a> {
        GlobalTarget { globals: &self.globals, sites, amend_outcome: &|_| {} }
    }
}

fn fingerprint(gaussians: &[NaturalGaussian]) -> serde_json::Value {
    let mut bytes = Vec::new();
    for gaussian in gaussians {
        gaussian.to_vec().iter().for_each(|number| bytes.extend_from_slice(&number.to_le_bytes()));
    }
    digest(&bytes).into()
}
