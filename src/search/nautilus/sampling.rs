//! The second phase: fresh points from the finished shells, wherever they add most.

use itertools::Itertools;

use super::NautilusSettings;
use super::points::Sums;
use super::shells::{Counted, Shells};
use super::source::Region;
use crate::error::Result;
use crate::model::Plan;

/// Even a shell that seems to hold nothing gets this many points.
const FEWEST_PER_SHELL: usize = 4;
/// The most coordinates drawn to measure the share of the cube that the assertions allow.
const ALLOWED_SHARE_BUDGET: f64 = 5e7;

/// Measures, without likelihood calls, the volumes that the counted points will be weighted by.
pub(super) fn prepare(run: &mut Shells, plan: &Plan, settings: &NautilusSettings) -> Result<()> {
    let mut spent = 0.0;
    while run.dice.prior.log_allowed_share_variance() > 0.25 / settings.n_eff
        && spent < ALLOWED_SHARE_BUDGET
    {
        run.dice.draw_from_prior(plan, 100)?;
        spent += (100 * plan.dim()) as f64 * (-run.dice.prior.log_allowed_share()).exp();
    }
    for (number, shell) in run.shells.iter_mut().enumerate() {
        let count = shell.sums(settings.counted()).count.min(settings.n_eff as usize);
        let region = Region::shell(&run.bounds, number);
        shell.source.stock_up(count.max(FEWEST_PER_SHELL), region, plan, &mut run.dice)?;
    }
    Ok(())
}

/// Every shell that can be drawn from has its first few points.
pub(super) fn covers_every_shell(run: &Shells, counted: Counted) -> bool {
    let wanted = |kept: usize| kept.min(FEWEST_PER_SHELL);
    run.shells.iter().all(|shell| shell.sums(counted).count >= wanted(shell.source.kept()))
}

/// The next points, and the shell of each.
pub(super) fn ask(
    run: &mut Shells,
    plan: &Plan,
    settings: &NautilusSettings,
) -> Result<(Vec<f64>, Vec<usize>)> {
    let (mut units, mut numbers) = (Vec::new(), Vec::new());
    for (number, count) in allot(run, settings).into_iter().enumerate() {
        let region = Region::shell(&run.bounds, number);
        units.extend(run.shells[number].source.take(count, region, plan, &mut run.dice)?);
        numbers.resize(units.len() / plan.dim(), number);
    }
    Ok((units, numbers))
}

/// Shares out a batch. The effective sample size is greatest when each shell's count is in
/// proportion to its volume times its root mean square likelihood.
fn allot(run: &Shells, settings: &NautilusSettings) -> Vec<usize> {
    let peak = run.points.max_log_likelihood();
    let log_claims = run.shells.iter().enumerate().map(|(number, shell)| {
        // The next bound was fitted to hold every good point seen, so those that it misses are
        // unseen. One imagined point on its rim keeps the shell from being passed over.
        let sums = shell.sums(Counted::All).and(shell.rim.map_or_else(Sums::default, Sums::of));
        run.volume(number).log + sums.log_root_mean_square(peak)
    });
    let log_claims = log_claims.collect_vec();
    let log_largest = log_claims.iter().copied().fold(f64::MIN, f64::max);
    let claims = log_claims.iter().map(|log| (log - log_largest).exp()).collect_vec();

    let counts = run.shells.iter().map(|shell| shell.sums(settings.counted()).count).collect_vec();
    let mut allotted = vec![0; counts.len()];
    for _ in 0..settings.batch_size {
        let need = |number: usize| match counts[number] + allotted[number] {
            count if count < FEWEST_PER_SHELL.min(run.shells[number].source.kept()) => {
                f64::INFINITY
            }
            count => claims[number] / (count + 1) as f64,
        };
        let neediest = (0..counts.len()).map(need).position_max_by(f64::total_cmp);
        allotted[neediest.unwrap_or(0)] += 1;
    }
    allotted
}
