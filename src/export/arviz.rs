//! The groups of ArviZ's schema: `posterior`, `sample_stats` and `log_likelihood`.

use std::path::Path;

use itertools::Itertools;
use ndarray::Array1;
use serde_json::{Map, Value, json};

use super::names::{UniqueNames, path_or_x};
use super::source::Source;
use super::thinning::EqualDraws;
use super::variables::{Variable, variables};
use super::zarr::{Elements, METADATA, ZarrTree};
use crate::error::{Error, Result};
use crate::fit::PerPoint;
use crate::samples::{History, Samples, Transition};
use crate::store::file_name;
use crate::text::grouped;

/// The most pointwise log likelihoods, which take 2 GiB.
const MAX_POINTWISE: usize = 1 << 28;

pub(super) fn save(source: &Source, path: &Path, pointwise: Option<PerPoint>) -> Result<()> {
    let samples = &source.samples;
    let chains = EqualDraws::of_chains(samples);
    let mut attributes = Map::from_iter([
        ("inference_library".into(), json!("autofit")),
        ("inference_library_version".into(), json!(env!("CARGO_PKG_VERSION"))),
        ("is_resampled".into(), json!(u8::from(chains.is_none()))),
        ("warnings".into(), json!(source.warnings)),
    ]);
    attributes.extend(source.facts());
    let draws = chains.unwrap_or_else(|| EqualDraws::resampled(samples));

    let mut groups = Groups { tree: ZarrTree::default(), samples, draws, attributes };
    groups.add_posterior();
    groups.add_sample_stats();
    if let Some(pointwise) = pointwise {
        groups.add_log_likelihood(pointwise)?;
    }
    groups.tree.save(path, groups.attributes)
}

struct Groups<'a> {
    tree: ZarrTree,
    samples: &'a Samples,
    draws: EqualDraws,
    attributes: Map<String, Value>,
}

impl Groups<'_> {
    fn add_posterior(&mut self) {
        const GROUP: &str = "posterior";
        let outer = self.add_group(GROUP);
        let mut names = UniqueNames::of_folders(&["chain", "draw", METADATA]);
        let variables = variables(self.samples);
        // The user's names are claimed before those of dimensions.
        let own = variables.iter().map(|one| names.claim(node_name(&one.path))).collect_vec();
        for (name, Variable { path, coordinates, elements }) in own.iter().zip(variables) {
            let mut dimensions = outer.clone();
            for (axis, indices) in coordinates.into_iter().enumerate() {
                let dimension = names.claim(format!("{name}_dim_{axis}"));
                dimensions.push(self.add_dimension(GROUP, &dimension, indices));
            }
            let row = |&index: &usize| elements.iter().map(move |column| column.values[index]);
            let values = Elements::Floats(self.draws.indices.iter().flat_map(row).collect());
            self.tree.add_array((GROUP, name), &dimensions, values, json!({"path": path}));
        }
    }

    fn add_sample_stats(&mut self) {
        const GROUP: &str = "sample_stats";
        let dimensions = self.add_group(GROUP);
        let (samples, indices) = (self.samples, &self.draws.indices);
        let gather =
            |all: Array1<f64>| Elements::Floats(indices.iter().map(|&at| all[at]).collect());
        // ArviZ would take a statistic named `log_likelihood` for the pointwise one.
        let mut statistics = vec![
            ("lp", gather(samples.log_posteriors())),
            ("log_prior", gather(samples.log_priors())),
            ("total_log_likelihood", gather(samples.log_likelihoods())),
        ];
        if let Some(History::Hamiltonian(transitions)) = &samples.draws().history
            && transitions.statistics.len() == samples.len()
        {
            let all = || indices.iter().map(|&at| &transitions.statistics[at]);
            let floats = |of: fn(&Transition) -> f64| Elements::Floats(all().map(of).collect());
            let counts = |of: fn(&Transition) -> i64| Elements::Integers(all().map(of).collect());
            let flags = |of: fn(&Transition) -> bool| Elements::Flags(all().map(of).collect());
            statistics.extend([
                ("diverging", flags(|one| one.is_divergent)),
                ("reached_max_treedepth", flags(|one| one.is_truncated)),
                ("energy", floats(|one| one.energy)),
                ("step_size", floats(|one| one.step_size)),
                ("acceptance_rate", floats(|one| one.acceptance)),
                ("n_steps", counts(|one| one.steps.into())),
                ("tree_depth", counts(|one| one.depth.into())),
            ]);
        }
        for (name, values) in statistics {
            self.tree.add_array((GROUP, name), &dimensions, values, json!({}));
        }
    }

    fn add_log_likelihood(&mut self, mut pointwise: PerPoint) -> Result<()> {
        const GROUP: &str = "log_likelihood";
        let (dim, points) = (self.samples.plan().dim(), &self.samples.draws().parameters);
        let Some(at_best) = pointwise.try_at(self.samples.best_point(), 0)? else {
            return Err(Error::setting(
                "this analysis gives no log likelihood for each data point. Implement \
                 Analysis::pointwise_log_likelihoods, or use save_arviz",
            ));
        };
        let width = at_best.len();
        check_size(width, self.draws.indices.len())?;
        let mut all = Vec::new();
        for &index in &self.draws.indices {
            all.extend(pointwise.at(&points[index * dim..][..dim], 0)?);
        }
        let mut dimensions = self.add_group(GROUP);
        dimensions.push(self.add_dimension(GROUP, "y_dim_0", (0..width).collect()));
        self.tree.add_array((GROUP, "y"), &dimensions, Elements::Floats(all), json!({}));
        Ok(())
    }

    /// Returns the dimensions that all of its variables begin with.
    fn add_group(&mut self, group: &str) -> Vec<(String, usize)> {
        self.tree.add_group(group, &self.attributes);
        let sizes = [("chain", self.draws.chains), ("draw", self.draws.length())];
        sizes.map(|(name, size)| self.add_dimension(group, name, (0..size).collect())).into()
    }

    fn add_dimension(&mut self, group: &str, name: &str, indices: Vec<usize>) -> (String, usize) {
        let dimension = [(name.to_owned(), indices.len())];
        let values = Elements::Integers(indices.into_iter().map(|index| index as i64).collect());
        self.tree.add_array((group, name), &dimension, values, json!({}));
        let [dimension] = dimension;
        dimension
    }
}

/// Each variable is a folder, and Zarr reserves the names that begin with two underscores.
fn node_name(path: &str) -> String {
    let name = file_name(path_or_x(path));
    name.strip_prefix("__").map_or(name.clone(), |rest| format!("%5F_{rest}"))
}

fn check_size(points: usize, draws: usize) -> Result<()> {
    if points.saturating_mul(draws) > MAX_POINTWISE {
        return Err(Error::setting(format!(
            "{} data points at {} draws would take more than 2 GiB. Export fewer, with \
             samples.resample, or use save_arviz",
            grouped(points as u64),
            grouped(draws as u64)
        )));
    }
    Ok(())
}
