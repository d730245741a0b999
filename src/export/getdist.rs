//! GetDist's chains: a row of weight, −ln posterior and parameters for each sample.

use std::fs;
use std::path::Path;

use itertools::Itertools;

use super::chain_files::{DEAD_BIRTH, Parameter, Root, parameters, push_row};
use super::source::Source;
use super::thinning::EqualDraws;
use crate::error::{Error, Result};
use crate::file::write_file;
use crate::samples::{History, Samples};

pub(super) fn save(source: &Source, root: &Path) -> Result<()> {
    let (samples, root) = (&source.samples, Root::new(root)?);
    let (parameters, earlier) = (parameters(samples), root.chains()?);
    earlier.iter().try_for_each(|file| root.check_replaceable(file))?;
    root.save_names(&parameters, &[root.file(DEAD_BIRTH)])?;
    for file in earlier {
        fs::remove_file(&file).map_err(|cause| Error::io("replace", &file, cause))?;
    }

    let names = parameters.iter().map(|parameter| parameter.name.as_str());
    let header =
        root.header(source, &["weight", "minuslogpost"].into_iter().chain(names).collect_vec());
    // A free angle stays within the limits that `.ranges` gives it.
    let values = |one: &Parameter| match one.is_derived {
        true => Ok(one.column.values.to_vec().into()),
        false => samples.column(&one.column.path),
    };
    let columns: Vec<_> = parameters.iter().map(values).try_collect()?;
    let (weights, log_posteriors) = (samples.weights(), samples.log_posteriors());
    let heaviest = weights.fold(0.0, |heaviest: f64, weight| heaviest.max(*weight));
    let save_table = |suffix: &str, indices: &[usize]| {
        let mut text = header.clone();
        for &at in indices {
            let statistics = [weights[at] / heaviest, -log_posteriors[at]];
            push_row(&mut text, statistics.into_iter().chain(columns.iter().map(|all| all[at])));
        }
        write_file(&root.file(suffix), text.as_bytes())
    };

    let chains = EqualDraws::of_chains(samples);
    if let Some(draws) = &chains {
        for (number, indices) in (1..).zip(draws.indices.chunks(draws.length().max(1))) {
            save_table(&format!("_{number}.txt"), indices)?;
        }
    } else {
        save_table(".txt", &weights.iter().positions(|weight| *weight > 0.0).collect_vec())?;
    }
    let sampler = match samples.draws().history {
        Some(History::Nested(_)) => "nested",
        Some(History::Chains(_) | History::Hamiltonian(_)) => "mcmc",
        Some(History::Gaussian) | None => "uncorrelated",
    };
    let properties = format!("sampler = {sampler}\nburn_removed = T\n");
    write_file(&root.file(".properties.ini"), properties.as_bytes())?;
    write_file(&root.file(".ranges"), ranges(samples, &parameters).as_bytes())
}

/// The limits of each free parameter's prior, with `N` for none.
fn ranges(samples: &Samples, parameters: &[Parameter]) -> String {
    let plan = samples.plan();
    let line = |Parameter { name, column, .. }: &Parameter| {
        let index = plan.free_paths().iter().position(|path| *path == column.path)?;
        let prior = plan.marginal_prior(index).unwrap_or(&plan.priors()[index]);
        let [lower, upper] = <[f64; 2]>::from(prior.limits())
            .map(|limit| if limit.is_finite() { format!("{limit:?}") } else { "N".into() });
        let periodic = if prior.is_periodic() { " periodic" } else { "" };
        Some(format!("{name} {lower} {upper}{periodic}\n"))
    };
    parameters.iter().filter_map(line).collect()
}
