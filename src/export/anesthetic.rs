//! A nested run in PolyChord's layout: a row of parameters, ln L and birth contour for each point.
//!
//! A result keeps the number of live points at each death. That fixes how many points were born
//! at each contour, which is all that volumes, weights and the evidence depend on.

use std::iter::repeat_n;
use std::path::Path;

use itertools::{Itertools, izip};

use super::chain_files::{DEAD_BIRTH, Root, parameters, push_row};
use super::source::Source;
use crate::error::{Error, Result};
use crate::file::write_file;
use crate::numeric::random::Rng;
use crate::numeric::weights::{inverse_cdf, log_sum_exp};
use crate::samples::{Draws, History, NestedRun};

/// anesthetic reads this, and anything lower, as −∞. It drops a point with such a likelihood.
const LOG_ZERO: f64 = -1e30;

/// The most live points that measure the forbidden volume, for each one that began the run. Up to
/// 95% forbidden, there is one row for each forbidden draw. Beyond, the rows grow as the log of that.
const MAX_FORBIDDEN_RATIO: u32 = 20;

pub(super) fn save(source: &Source, root: &Path) -> Result<()> {
    let draws = source.samples.draws();
    let run = nested_run(draws).ok_or_else(|| not_nested(source))?;
    let (root, parameters) = (Root::new(root)?, parameters(&source.samples));
    let mut rng = Rng::new(0);

    let forbidden = forbidden_live_counts(run);
    let deaths = death_contours(forbidden.len(), &draws.log_likelihoods)?;
    let births = birth_contours(&deaths, &[&forbidden[..], &run.live_counts].concat(), &mut rng)
        .ok_or_else(|| not_nested(source))?;
    // Forbidden draws were only counted. Their rows repeat points in proportion to their prior
    // volumes, so that anesthetic's prior is the allowed part of ours.
    let volumes = log_shells(run).map(f64::exp).collect_vec();
    let borrowed = inverse_cdf(&volumes, forbidden.iter().map(|_| rng.uniform()));

    let names = parameters.iter().map(|parameter| parameter.name.as_str());
    let mut text = root.header(source, &names.chain(["logL", "logL_birth"]).collect_vec());
    for (at, death, birth) in izip!(borrowed.into_iter().chain(0..volumes.len()), deaths, births) {
        let values = parameters.iter().map(|parameter| parameter.column.values[at]);
        push_row(&mut text, values.chain([death, birth]));
    }
    // anesthetic would add the points of the second file to ours.
    for suffix in [DEAD_BIRTH, "_phys_live-birth.txt"] {
        root.check_replaceable(&root.file(suffix))?;
    }
    root.save_names(&parameters, &root.chains()?)?;
    write_file(&root.file(DEAD_BIRTH), text.as_bytes())
}

/// The run behind the draws, if their evidence is still the one that it gives.
fn nested_run(draws: &Draws) -> Option<&NestedRun> {
    let Some(History::Nested(run)) = &draws.history else { return None };
    let count = draws.log_likelihoods.len();
    if run.live_counts.len() != count || run.log_volumes.len() != count {
        return None;
    }
    let terms = log_shells(run).zip(&draws.log_likelihoods).map(|(shell, log_l)| shell + log_l);
    let log_evidence = log_sum_exp(terms);
    let tolerance = 1e-6 + 1e-12 * log_evidence.abs();
    ((log_evidence - draws.log_evidence?).abs() <= tolerance).then_some(run)
}

fn not_nested(source: &Source) -> Error {
    let subject = match &source.search {
        Some(search) => format!("this result of {search} is"),
        None => "these samples are".into(),
    };
    Error::setting(format!(
        "{subject} no record of a nested run. Only autofit's DynestyStatic and DynestyDynamic keep \
         one, until their samples are resampled, split into modes or given another evidence. Use \
         save_getdist, whose files anesthetic reads too"
    ))
}

/// The log of the prior volume that each point stands for. The last takes all that is left.
fn log_shells(run: &NestedRun) -> impl Iterator<Item = f64> + Clone {
    let last = run.log_volumes.len() - 1;
    run.log_volumes.iter().zip(&run.live_counts).enumerate().map(move |(at, (inside, &count))| {
        let step = 1.0 / f64::from(count);
        inside + if at == last { step } else { step.exp_m1().ln() }
    })
}

/// The live counts of the deaths that shrink the whole prior to its allowed part.
fn forbidden_live_counts(run: &NestedRun) -> Vec<u32> {
    let allowed = run.live_counts[0];
    let mut depth = -(run.log_volumes[0] + 1.0 / f64::from(allowed));
    let mut counts = Vec::new();
    for count in (allowed + 1..).map(|count| count.min(MAX_FORBIDDEN_RATIO * allowed)) {
        let step = 1.0 / f64::from(count);
        if depth < step / 2.0 {
            break;
        }
        depth -= step;
        counts.push(count);
    }
    counts.reverse();
    counts
}

/// The log likelihood of each row. Forbidden draws, and points too low for anesthetic to keep, get
/// rising values that are far enough below all the others to have no weight.
fn death_contours(forbidden: usize, log_likelihoods: &[f64]) -> Result<Vec<f64>> {
    let too_low = log_likelihoods.partition_point(|log_l| *log_l <= LOG_ZERO / 10.0);
    let kept = &log_likelihoods[too_low..];
    let Some(lowest) = kept.first() else {
        return Err(Error::data(
            "anesthetic cannot hold log likelihoods as low as these. Leave out huge constants",
        ));
    };
    let top = lowest - lowest.abs().max(1000.0);
    let step = 1e-9 * top.abs().max(1.0);
    let lifted = (0..forbidden + too_low).rev().map(|rank| top - step * rank as f64);
    Ok(lifted.chain(kept.iter().copied()).collect())
}

/// Births that give these live counts, or `None` if there are none that do.
///
/// Each death takes the birth of any live point with equal chance, as it does in a correct run.
fn birth_contours(deaths: &[f64], live_counts: &[u32], rng: &mut Rng) -> Option<Vec<f64>> {
    let (mut live, mut births, mut contour) = (Vec::new(), Vec::new(), LOG_ZERO);
    for (&death, &count) in deaths.iter().zip(live_counts) {
        live.extend(repeat_n(contour, (count as usize).checked_sub(live.len())?));
        births.push(live.swap_remove(rng.below(count as usize)));
        contour = death;
    }
    live.is_empty().then_some(births)
}
