//! Finds the starting points of a formula from the data alone.
//!
//! Linear parameters are solved for, so only the others are searched (`projection`). Their scales
//! follow from the formula and the data (`scales`), and are drawn at random or scanned
//! (`proposals`). The `search` descends from the best of these, and `symmetry` picks one of the
//! sets of values that give the same curve.

mod projection;
mod proposals;
mod scales;
mod search;
mod structure;
mod symmetry;

use itertools::Itertools;

use self::projection::Projection;
use crate::data::{Definition, WeightedPoints};
use crate::model::Prior;
use crate::numeric::order::argsort;
use crate::numeric::random::Rng;

/// A dataset five times as large is searched on this many of its points first. That grows tenfold for
/// as long as those cannot tell the best minimum from the next.
const FIRST_SAMPLE: usize = 2000;

/// What the user has said of one parameter of a formula.
#[derive(Clone, Default)]
pub(crate) struct Hint {
    pub start: Option<f64>,
    pub is_fixed: bool,
    pub prior: Option<Prior>,
}

impl Hint {
    fn limits(&self) -> [f64; 2] {
        let prior = self.prior.as_ref().filter(|prior| !prior.is_periodic());
        prior.map_or([f64::NEG_INFINITY, f64::INFINITY], |prior| prior.limits().into())
    }

    fn allows(&self, value: f64) -> bool {
        let [lower, upper] = self.limits();
        (lower..=upper).contains(&value)
    }
}

pub(crate) struct Starts {
    /// The best comes first, and then any that may rival it.
    pub points: Vec<Vec<f64>>,
    /// False if a better minimum may well have been missed.
    pub is_confirmed: bool,
}

/// Values for all the formula's parameters. There is none if it is NaN wherever it was tried.
pub(crate) fn find_starts(
    formula: &Definition,
    (points, is_noise_known): (&WeightedPoints, bool),
    hints: &[Hint],
    seed: u64,
) -> Starts {
    let mut rng = Rng::stream(seed, 2);
    let mut size = FIRST_SAMPLE;
    // A start may be on a feature that a sample would miss.
    let has_starts = hints.iter().any(|hint| hint.start.is_some() && !hint.is_fixed);
    loop {
        let sample =
            (points.len() > 5 * size && !has_starts).then(|| sample(points, size, &mut rng));
        let projection =
            Projection::new(formula, sample.as_ref().unwrap_or(points), hints, is_noise_known);
        let (starts, is_clear) = search::run(&projection, &mut rng);
        if sample.is_none() || is_clear {
            return starts;
        }
        if projection.spent() > 0.1 {
            return Starts { is_confirmed: false, ..starts };
        }
        size *= 10;
    }
}

/// One point at random from each of `size` runs of neighbours, and the most outlying few, which may
/// be a narrow peak.
fn sample(points: &WeightedPoints, size: usize, rng: &mut Rng) -> WeightedPoints<'static> {
    const OUTLYING: usize = 20;
    let edge = |run: usize| run * points.len() / size;
    let (mut chosen, mut extremes, mut heights) = (Vec::new(), Vec::new(), Vec::new());
    for run in (0..size).map(|run| edge(run)..edge(run + 1)) {
        let own = run.start + rng.below(run.len());
        let distance = |at: &usize| (points.y[*at] - points.y[own]).abs() * points.weights[*at];
        let extreme = run.max_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(own);
        chosen.push(own);
        extremes.push(extreme);
        heights.push(-distance(&extreme));
    }
    chosen.extend(argsort(&heights).into_iter().take(OUTLYING).map(|run| extremes[run]));
    points.subset(&chosen.into_iter().sorted().dedup().collect_vec())
}
