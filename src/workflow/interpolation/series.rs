//! The fits of a series, checked against each other.

use itertools::Itertools;

use super::epoch::{Epoch, describe};
use crate::error::{Error, Result};
use crate::model::{Assignment, Instance, Model, fill};
use crate::numeric::order::sort_by_number;
use crate::samples::{Warning, WarningKind};
use crate::text::{Align, Report, TextTable, compact, grouped};
use crate::workflow::warnings::{summarise_warnings, warning_for};

/// The most fits and parameters shown in a report.
const MAX_ROWS: usize = 20;
const MAX_COLUMNS: usize = 6;

pub(super) struct Series {
    /// The name of the coordinate.
    pub label: String,
    /// In rising order, with periodic parameters unwrapped from each to the next.
    pub epochs: Vec<Epoch>,
    pub coordinates: Vec<f64>,
    /// The fixed values that equal the coordinate in every fit.
    clocks: Vec<String>,
    /// For each free parameter, the widest limits that any fit gives it.
    pub limits: Vec<(f64, f64)>,
    pub warnings: Vec<Warning>,
}

impl Series {
    pub fn new(label: String, mut epochs: Vec<Epoch>) -> Result<Self> {
        sort_by_number(&mut epochs, |epoch| epoch.coordinate);
        let coordinates = epochs.iter().map(|epoch| epoch.coordinate).collect_vec();
        if coordinates.first() == coordinates.last() {
            return Err(Error::data(format!(
                "a series needs fits at two values of `{label}` or more, and these {} are at fewer",
                epochs.len()
            )));
        }
        epochs[1..].iter().try_for_each(|epoch| check_same_model(&epochs[0], epoch))?;
        let widest = |index: usize| {
            let limits = epochs.iter().map(|epoch| match epoch.circle(index) {
                Some(_) => (f64::NEG_INFINITY, f64::INFINITY),
                None => epoch.plan.priors()[index].limits(),
            });
            limits.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).expect("there are two fits")
        };
        let limits = (0..epochs[0].plan.dim()).map(widest).collect();
        let mut warnings = fit_warnings(&epochs);
        warnings.extend(unwrap_angles(&mut epochs));
        let (clocks, differing) = changing_fixed_values(&epochs);
        warnings.extend(warning_for(
            WarningKind::UnreliableInterpolation,
            &differing.iter().map(String::as_str).collect_vec(),
            "the fits hold different fixed or whole values. An instance takes that of the nearest \
             fit, with no error.",
        ));
        Ok(Self { label, epochs, coordinates, clocks, limits, warnings })
    }

    pub fn paths(&self) -> &[String] {
        self.epochs[0].plan.free_paths()
    }

    pub fn range(&self) -> (f64, f64) {
        (self.coordinates[0], self.coordinates[self.coordinates.len() - 1])
    }

    pub fn describe_range(&self) -> String {
        let (low, high) = self.range();
        format!("{} to {}", describe(&self.label, low), compact(high, 15))
    }

    pub fn nearest(&self, coordinate: f64) -> &Epoch {
        let distances = self.coordinates.iter().map(|own| (own - coordinate).abs());
        &self.epochs[distances.position_min_by(f64::total_cmp).unwrap_or(0)]
    }

    /// The model of the nearest fit, moved to this coordinate.
    pub fn model_at(&self, coordinate: f64) -> Result<Model> {
        let mut model = self.nearest(coordinate).model.clone();
        self.clocks.iter().try_for_each(|path| model.set(path, coordinate))?;
        Ok(model)
    }

    /// Each run of several fits at one coordinate.
    pub fn repeats(&self) -> impl Iterator<Item = &[Epoch]> {
        self.epochs.chunk_by(|a, b| a.coordinate == b.coordinate).filter(|fits| fits.len() > 1)
    }

    pub fn heading(&self) -> String {
        format!("{} fits from {}", grouped(self.epochs.len() as u64), self.describe_range())
    }

    pub fn report(&self) -> Report {
        let mut report = Report::titled(self.heading());
        self.warnings.iter().for_each(|warning| report.warning(warning.text()));
        let paths = &self.paths()[..self.paths().len().min(MAX_COLUMNS)];
        let headings = [&self.label].into_iter().chain(paths);
        let mut table = TextTable::new(headings.map(|name| (name, Align::Right)));
        for Epoch { coordinate, summary, .. } in self.epochs.iter().take(MAX_ROWS) {
            let cell = |path| summary.estimate(path, 1.0).map_or(String::new(), |e| e.to_string());
            table.push([compact(*coordinate, 15)].into_iter().chain(paths.iter().map(cell)));
        }
        report.table(table);
        if let more @ 1.. = self.epochs.len().saturating_sub(MAX_ROWS) {
            report.paragraph(format!("… and {} more.", grouped(more as u64)));
        }
        report
    }
}

fn check_same_model(first: &Epoch, other: &Epoch) -> Result<()> {
    if first.model == other.model {
        return Ok(());
    }
    // Such instances differ only in their paths and settings.
    let zeroed = |epoch: &Epoch| {
        let mut instance: Instance = epoch.model.template_instance()?;
        fill(&mut instance, &vec![0.0; epoch.plan.value_paths().len()]);
        Ok::<_, Error>((instance, epoch.model.component_types()))
    };
    let differs = |path: &&String| match [first, other].map(|epoch| epoch.model.get(path).ok()) {
        [Some(Assignment::Tied(one)), Some(Assignment::Tied(another))] => one != another,
        [Some(Assignment::Tied(_)), _] | [_, Some(Assignment::Tied(_))] => true,
        _ => false,
    };
    let fault = if zeroed(first)? != zeroed(other)? {
        "have different components or settings: choose fits of one model".into()
    } else if first.plan.free_paths() != other.plan.free_paths() {
        "leave different parameters free: choose fits of one model".into()
    } else if let Some(path) = first.plan.value_paths().iter().find(differs) {
        format!(
            "tie `{path}` differently, so no tie holds between them. If the tie has the coordinate \
             in it, give that to each model as a fixed value with `add_parameter`"
        )
    } else {
        return Ok(());
    };
    Err(Error::model(format!("the fits at {} and {} {fault}", first.name, other.name)))
}

/// The fixed values that are the coordinate, and the others that differ between the fits.
fn changing_fixed_values(epochs: &[Epoch]) -> (Vec<String>, Vec<String>) {
    let fixed = |epoch: &Epoch, path: &str| match epoch.model.get(path) {
        Ok(Assignment::Fixed(value)) => Some(value),
        _ => None,
    };
    let paths = epochs[0].plan.value_paths().iter().cloned();
    paths
        .filter(|path| !epochs.iter().map(|epoch| fixed(epoch, path)).all_equal())
        .partition(|path| epochs.iter().all(|epoch| fixed(epoch, path) == Some(epoch.coordinate)))
}

fn fit_warnings(epochs: &[Epoch]) -> Vec<Warning> {
    let for_fits = |kind, has: fn(&Epoch) -> bool, problem: &str| {
        let names = epochs.iter().filter(|epoch| has(epoch)).map(|epoch| epoch.name.as_str());
        warning_for(kind, &names.collect_vec(), problem)
    };
    let unconverged = for_fits(
        WarningKind::NotConverged,
        |epoch| epoch.run.as_ref().is_some_and(|run| !run.converged),
        "the fit did not converge, so values and errors that rest on it may be wrong. Fit it again, \
         or leave it out.",
    );
    let skewed = for_fits(
        WarningKind::UnreliableInterpolation,
        |epoch| !epoch.is_gaussian,
        "the posterior is skewed or has several modes, so its medians and covariance describe it \
         poorly, and the errors that rest on them are rough.",
    );
    let mut runs =
        epochs.iter().filter_map(|epoch| Some((epoch.name.as_str(), epoch.run.as_ref()?)));
    unconverged.into_iter().chain(skewed).chain(summarise_warnings(&mut runs)).collect()
}

/// Takes each periodic parameter the short way round from one fit to the next, and warns where the
/// long way is less than twice as long.
fn unwrap_angles(epochs: &mut [Epoch]) -> Option<Warning> {
    let (plan, mut doubtful) = (epochs[0].plan.clone(), Vec::new());
    for (index, path) in plan.free_paths().iter().enumerate() {
        for at in 1..epochs.len() {
            let Some((low, high)) = epochs[at].circle(index) else { continue };
            let (before, period) = (epochs[at - 1].moments.centre[index], high - low);
            let angle = &mut epochs[at].moments.centre[index];
            *angle -= period * ((*angle - before) / period).round();
            doubtful.extend(((*angle - before).abs() > period / 3.0).then_some(path.as_str()));
        }
    }
    doubtful.dedup();
    warning_for(
        WarningKind::UnreliableInterpolation,
        &doubtful,
        "two neighbouring fits differ by over a third of its period. It is taken the short way \
         round, which may be wrong. Add fits between them.",
    )
}
