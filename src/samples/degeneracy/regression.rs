//! Finds narrow combinations, by regressing each parameter on a few of the others.

use itertools::{Itertools, izip};

use super::combination::{Combination, CombinationTerm, TermTransform};
use crate::numeric::linalg::{Cholesky, vectorised_dot};
use crate::numeric::order::sort_by_number;
use crate::samples::modes::mean_and_std;

/// A combination is narrow if its standard deviation is under this share of a term's, which for
/// two terms is a correlation of 0.98.
const MAX_RELATIVE_RESIDUAL: f64 = 0.2;

const MAX_TERMS: usize = 6;

/// A simpler form is taken if it widens the combination by less than this factor.
const SIMPLIFY_TOLERANCE: f64 = 1.15;

/// A transform of one parameter.
struct Feature {
    index: usize,
    transform: TermTransform,
    std_dev: f64,
}

/// Every transform of some parameters, and their correlations. A *set* lists features of different
/// parameters, of which the first is regressed on the rest.
pub(super) struct Features {
    features: Vec<Feature>,
    correlations: Vec<f64>,
}

impl Features {
    pub fn new(points: &[&[f64]], parameters: &[usize]) -> Self {
        let (mut features, mut columns) = (Vec::new(), Vec::new());
        for &index in parameters {
            for transform in TermTransform::ALL {
                let mut column = points.iter().map(|at| transform.apply(at[index])).collect_vec();
                let (mean, std_dev) = mean_and_std(&column);
                if std_dev.is_normal() {
                    let scale = (std_dev * (points.len() as f64).sqrt()).recip();
                    column.iter_mut().for_each(|value| *value = (*value - mean) * scale);
                    features.push(Feature { index, transform, std_dev });
                    columns.push(column);
                }
            }
        }
        let count = features.len();
        let mut correlations = vec![0.0; count * count];
        for a in 0..count {
            for b in 0..=a {
                let correlation = vectorised_dot(&columns[a], &columns[b]);
                (correlations[a * count + b], correlations[b * count + a]) =
                    (correlation, correlation);
            }
        }
        Self { features, correlations }
    }

    /// One for each group of parameters, those with the fewest terms first.
    pub fn narrow_combinations(&self) -> Vec<Combination> {
        let mut sets =
            Vec::from_iter((0..self.features.len()).filter_map(|at| self.matching_pursuit(at)));
        sort_by_number(&mut sets, |set| set.len() as f64 + self.relative_residual(set));
        let mut found: Vec<Combination> = Vec::new();
        for set in sets {
            let combination = self.combination(&self.simplified(set));
            if !found.iter().any(|known| known.members().eq(combination.members())) {
                found.push(combination);
            }
        }
        found
    }

    /// Orthogonal matching pursuit: adds the feature most correlated with the residual, until the
    /// residual is small.
    fn matching_pursuit(&self, target: usize) -> Option<Vec<usize>> {
        let mut set = vec![target];
        let mut weights = vec![1.0];
        while set.len() < MAX_TERMS {
            let is_new = |new: &usize| set.iter().all(|old| !self.share_a_parameter(*old, *new));
            let residual_covariance = |new: usize| -> f64 {
                izip!(&set, &weights)
                    .map(|(old, weight)| weight * self.correlation(*old, new))
                    .sum()
            };
            let candidates = (0..self.features.len()).filter(is_new);
            let ranked = candidates.map(|new| (new, residual_covariance(new).abs()));
            set.push(ranked.max_by(|a, b| a.1.total_cmp(&b.1))?.0);
            if set.len() > 2 {
                self.retransform(&mut set);
            }
            weights = self.regress(&set)?;
            if self.std_dev(&set, &weights) < MAX_RELATIVE_RESIDUAL {
                self.prune(&mut set);
                return Some(set);
            }
        }
        None
    }

    /// A transform that was chosen before the later terms were known may no longer be the best.
    fn retransform(&self, set: &mut [usize]) {
        let mut least = self.relative_residual(set);
        for place in 1..set.len() - 1 {
            for other in self.alternatives(set[place]) {
                let before = std::mem::replace(&mut set[place], other);
                match self.relative_residual(set) {
                    less if less < least => least = less,
                    _ => set[place] = before,
                }
            }
        }
    }

    fn prune(&self, set: &mut Vec<usize>) {
        for place in (1..set.len()).rev() {
            let removed = set.remove(place);
            if self.relative_residual(set) >= MAX_RELATIVE_RESIDUAL {
                set.insert(place, removed);
            }
        }
    }

    /// Prefers the simplest transform, since over a short range they all fit about equally well.
    fn simplified(&self, set: Vec<usize>) -> Vec<usize> {
        let allowed = SIMPLIFY_TOLERANCE * self.relative_residual(&set);
        for transform in TermTransform::ALL {
            let like = |old: &usize| {
                let mut all = self.alternatives(*old).chain([*old]);
                all.find(|new| self.features[*new].transform == transform)
            };
            let alike: Option<Vec<usize>> = set.iter().map(like).collect();
            if let Some(alike) = alike.filter(|alike| self.relative_residual(alike) <= allowed) {
                return alike;
            }
        }
        set
    }

    fn combination(&self, set: &[usize]) -> Combination {
        let weights = self.regress(set).unwrap_or_else(|| vec![1.0; set.len()]);
        let mut pairs = izip!(set.iter().copied(), weights).collect_vec();
        sort_by_number(&mut pairs, |(feature, _)| *feature as f64);
        let (set, weights): (Vec<usize>, Vec<f64>) = pairs.into_iter().unzip();
        let features = set.iter().map(|at| &self.features[*at]).collect_vec();
        let is_logarithm = |feature: &&Feature| feature.transform == TermTransform::Logarithm;
        let lead = features.iter().position(is_logarithm).unwrap_or(0);
        let unit = weights[lead] / features[lead].std_dev;
        let fitted = izip!(&weights, &features).map(|(weight, of)| weight / of.std_dev / unit);
        let fitted = fitted.collect_vec();
        let std_dev = |coefficients: &[f64]| {
            let weights = izip!(coefficients, &features).map(|(by, of)| by * of.std_dev);
            self.std_dev(&set, &weights.collect_vec())
        };
        let rounded = fitted.iter().map(|by| (2.0 * by).round() / 2.0).collect_vec();
        let is_simple = rounded.iter().all(|by| (0.5..=10.0).contains(&by.abs()))
            && std_dev(&rounded) <= SIMPLIFY_TOLERANCE * std_dev(&fitted);
        let coefficients = if is_simple { rounded } else { fitted };
        let term = |(of, &coefficient): (&&Feature, &f64)| CombinationTerm {
            index: of.index,
            transform: of.transform,
            coefficient,
        };
        let terms = izip!(&features, &coefficients).map(term).collect();
        Combination { terms, std_dev: std_dev(&coefficients), is_simple }
    }

    /// The weights on the standardised features that give the residual. The first is 1.
    fn regress(&self, set: &[usize]) -> Option<Vec<f64>> {
        let others = &set[1..];
        let matrix = others.iter().flat_map(|a| others.iter().map(|b| self.correlation(*a, *b)));
        let factor = Cholesky::new(&matrix.collect_vec(), others.len())?;
        let mut weights =
            set.iter().map(|feature| -self.correlation(set[0], *feature)).collect_vec();
        factor.solve(&mut weights[1..]);
        factor.solve_transposed(&mut weights[1..]);
        weights[0] = 1.0;
        Some(weights)
    }

    /// The residual's standard deviation, as a share of the first feature's.
    fn relative_residual(&self, set: &[usize]) -> f64 {
        self.regress(set).map_or(1.0, |weights| self.std_dev(set, &weights))
    }

    /// The standard deviation of a weighted sum of standardised features. It has a floor of a
    /// millionth of the terms, below which it is rounding error.
    fn std_dev(&self, set: &[usize], weights: &[f64]) -> f64 {
        let mut variance = 0.0;
        for (a, x) in izip!(set, weights) {
            variance += 1e-12 * x * x;
            variance +=
                izip!(set, weights).map(|(b, y)| x * y * self.correlation(*a, *b)).sum::<f64>();
        }
        variance.max(0.0).sqrt()
    }

    /// The other transforms of the same parameter.
    fn alternatives(&self, feature: usize) -> impl Iterator<Item = usize> {
        let reach = TermTransform::ALL.len();
        let near = feature.saturating_sub(reach)..self.features.len().min(feature + reach);
        near.filter(move |other| *other != feature && self.share_a_parameter(feature, *other))
    }

    fn share_a_parameter(&self, a: usize, b: usize) -> bool {
        self.features[a].index == self.features[b].index
    }

    fn correlation(&self, a: usize, b: usize) -> f64 {
        self.correlations[a * self.features.len() + b]
    }
}
