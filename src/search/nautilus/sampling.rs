//! The sampling phase: draws fresh points from the finished shells, wherever they help most.

use itertools::Itertools;

use super::points::LikelihoodSums;
use super::region_sampler::BoundedRegion;
use super::settings::{NautilusSettings, PointSelection};
use super::shells::Shells;
use crate::error::Result;
use crate::model::Plan;

/// Even a shell that seems to hold nothing gets this many points.
const MIN_PER_SHELL: usize = 4;
/// The most coordinates drawn to measure the share of the cube that the assertions allow.
const ALLOWED_SHARE_BUDGET: f64 = 5e7;

/// Measures, without likelihood calls, the shell volumes that the points will be weighted by.
pub(super) fn prepare(run: &mut Shells, plan: &Plan, settings: &NautilusSettings) -> Result<()> {
    let mut spent = 0.0;
    while run.random.prior.log_allowed_share_variance() > 0.25 / settings.n_eff
        && spent < ALLOWED_SHARE_BUDGET
    {
        run.random.draw_from_prior(plan, 100)?;
        spent += (100 * plan.dim()) as f64 * (-run.random.prior.log_allowed_share()).exp();
    }
    for (number, shell) in run.shells.iter_mut().enumerate() {
        let count = shell.sums(settings.selection()).count.min(settings.n_eff as usize);
        let region = BoundedRegion::shell(&run.bounds, number);
        shell.sampler.fill_buffer(count.max(MIN_PER_SHELL), region, plan, &mut run.random)?;
    }
    Ok(())
}

/// Whether every shell that can be drawn from has its first few points.
pub(super) fn covers_every_shell(run: &Shells, selection: PointSelection) -> bool {
    let wanted = |kept: usize| kept.min(MIN_PER_SHELL);
    run.shells.iter().all(|shell| shell.sums(selection).count >= wanted(shell.sampler.kept()))
}

/// The next points, and the shell of each.
pub(super) fn ask(
    run: &mut Shells,
    plan: &Plan,
    settings: &NautilusSettings,
) -> Result<(Vec<f64>, Vec<usize>)> {
    let (mut units, mut numbers) = (Vec::new(), Vec::new());
    for (number, count) in allocate(run, settings).into_iter().enumerate() {
        let region = BoundedRegion::shell(&run.bounds, number);
        units.extend(run.shells[number].sampler.take(count, region, plan, &mut run.random)?);
        numbers.resize(units.len() / plan.dim(), number);
    }
    Ok((units, numbers))
}

/// Divides a batch among the shells. The effective sample size is greatest when each shell's count
/// is in proportion to its volume times its root mean square likelihood.
fn allocate(run: &Shells, settings: &NautilusSettings) -> Vec<usize> {
    let max_logl = run.points.max_log_likelihood();
    let log_importances = run.shells.iter().enumerate().map(|(number, shell)| {
        // The next bound was fitted to hold every good point seen, so any that it misses are
        // unseen. A pseudo-point at its threshold keeps this shell from being neglected.
        let sums = shell
            .sums(PointSelection::All)
            .merged(shell.next_threshold.map_or_else(LikelihoodSums::default, LikelihoodSums::of));
        run.volume(number).log + sums.log_root_mean_square(max_logl)
    });
    let log_importances = log_importances.collect_vec();
    let log_largest = log_importances.iter().copied().fold(f64::MIN, f64::max);
    let importances = log_importances.iter().map(|log| (log - log_largest).exp()).collect_vec();

    let counts =
        run.shells.iter().map(|shell| shell.sums(settings.selection()).count).collect_vec();
    let mut allocated = vec![0; counts.len()];
    for _ in 0..settings.batch_size {
        let priority = |number: usize| match counts[number] + allocated[number] {
            count if count < MIN_PER_SHELL.min(run.shells[number].sampler.kept()) => f64::INFINITY,
            count => importances[number] / (count + 1) as f64,
        };
        let highest = (0..counts.len()).map(priority).position_max_by(f64::total_cmp);
        allocated[highest.unwrap_or(0)] += 1;
    }
    allocated
}
