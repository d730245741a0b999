//! Ordered vectors, simplexes and multivariate normals: their densities and transforms.

use itertools::{Itertools, izip};
use statrs::consts::LN_SQRT_2PI;

use crate::math::Scalar;
use crate::model::Prior;
use crate::model::dependent::{ConditionalFamily, Link, VectorDistribution, log_logistic};
use crate::numeric::linalg::Cholesky;
use crate::numeric::normal::{normal_isf, normal_sf};

use VectorDistribution::{Normal, Ordered, Simplex};

pub(super) struct Vector {
    pub distribution: VectorDistribution,
    /// Indices of free parameters. A simplex's last share is not among them.
    pub members: Vec<usize>,
    log_constant: f64,
}

impl Vector {
    pub fn new(distribution: VectorDistribution, members: Vec<usize>) -> Self {
        let count = members.len() as f64;
        let log_constant = match &distribution {
            Ordered(_) => libm::lgamma(count + 1.0),
            Simplex(sticks) => {
                sticks.iter().map(|(_, shapes)| ConditionalFamily::Beta.log_constant(*shapes)).sum()
            }
            Normal(..) => -count * LN_SQRT_2PI,
        };
        Self { distribution, members, log_constant }
    }

    pub fn allows<S: Scalar>(&self, free: &[S]) -> bool {
        let values = self.members.iter().map(|index| free[*index].value());
        match self.distribution {
            Ordered(_) => values.is_sorted(),
            Simplex(_) => {
                values.clone().all(|share| share > 0.0)
                    && values.fold(1.0, |rest, share| rest - share) > 0.0
            }
            Normal(..) => true,
        }
    }

    pub fn transform(&self, unit: &[f64], free: &mut [f64]) {
        let inside = |index: &usize| unit[*index].clamp(f64::MIN_POSITIVE, 1f64.next_down());
        let units = self.members.iter().map(inside);
        match &self.distribution {
            // Each is the least of the draws that are left, all of which lie above the one before.
            Ordered(prior) => {
                let (mut below, mut previous) = (0.0, f64::NEG_INFINITY);
                for (&index, unit, left) in izip!(&self.members, units, self.counts_left()) {
                    below -= (1.0 - below) * ((-unit).ln_1p() / left).exp_m1();
                    previous = prior.value_at(below.min(1f64.next_down())).max(previous);
                    free[index] = previous;
                }
            }
            Simplex(sticks) => {
                let mut rest: f64 = 1.0;
                for (&index, unit, (fraction, _)) in izip!(&self.members, units, sticks) {
                    let share = rest * fraction.value_at(unit);
                    free[index] = share.max(f64::MIN_POSITIVE).min(rest.next_down());
                    rest -= free[index];
                }
            }
            Normal(mean, factor) => {
                self.write_correlated(
                    mean,
                    factor,
                    &units.map(|u| -normal_isf(u)).collect_vec(),
                    free,
                );
            }
        }
    }

    pub fn write_units(&self, free: &[f64], unit: &mut [f64]) {
        match &self.distribution {
            Ordered(prior) => {
                let mut previous = 0.0;
                for (&index, left) in izip!(&self.members, self.counts_left()) {
                    let below = prior.unit_of(free[index]);
                    let step =
                        if below > previous { (below - previous) / (1.0 - previous) } else { 0.0 };
                    (unit[index], previous) = (-(left * (-step).ln_1p()).exp_m1(), below);
                }
            }
            Simplex(sticks) => {
                let mut rest = 1.0;
                for (&index, (fraction, _)) in izip!(&self.members, sticks) {
                    unit[index] = fraction.unit_of(free[index] / rest);
                    rest -= free[index];
                }
            }
            Normal(mean, factor) => {
                for (&index, normal) in izip!(&self.members, self.whitened(mean, factor, free)) {
                    unit[index] = normal_sf(-normal);
                }
            }
        }
    }

    pub fn log_density<S: Scalar>(&self, free: &[S]) -> S {
        if !self.allows(free) {
            return S::neg_infinity();
        }
        let values = self.members.iter().map(|index| free[*index]);
        let log_kernel: S = match &self.distribution {
            Ordered(prior) => values.map(|value| log_density_of(prior, value)).sum(),
            Simplex(sticks) => {
                let rest = values.clone().fold(S::one(), |rest, share| rest - share);
                let last = sticks.last().map_or(1.0, |(_, [_, later])| *later);
                let terms =
                    izip!(values, sticks).map(|(share, (_, [own, _]))| share.ln() * (own - 1.0));
                terms.sum::<S>() + rest.ln() * (last - 1.0)
            }
            Normal(mean, factor) => {
                log_normal_kernel(&self.whitened(mean, factor, free)) - factor.log_determinant()
            }
        };
        log_kernel + self.log_constant
    }

    pub fn constrain<S: Scalar>(&self, free: &mut [S]) -> S {
        let log_kernel = match &self.distribution {
            Ordered(prior) => self.constrain_ordered(prior, free),
            // Stick-breaking. The fractions are independent, and at 0 each is at its mean.
            Simplex(sticks) => {
                let mut rest = S::one();
                let term = |(&index, (_, [own, later])): (&usize, &(Prior, [f64; 2]))| {
                    let log_odds = free[index] + (own / later).ln();
                    free[index] = rest * Link::Logit.value(log_odds);
                    rest -= free[index];
                    log_logistic(log_odds) * *own + log_logistic(-log_odds) * *later
                };
                izip!(&self.members, sticks).map(term).sum()
            }
            Normal(mean, factor) => {
                let normals = self.members.iter().map(|index| free[*index]).collect_vec();
                self.write_correlated(mean, factor, &normals, free);
                log_normal_kernel(&normals)
            }
        };
        if self.allows(free) { log_kernel + self.log_constant } else { S::neg_infinity() }
    }

    pub fn unconstrain(&self, values: &[f64], free: &mut [f64]) {
        match &self.distribution {
            Ordered(prior) => {
                let (scale, mut floor, ceiling) = ordered_scale(prior);
                for (&index, left) in izip!(&self.members, self.counts_left()) {
                    let at = scale.coordinate(values[index]);
                    free[index] = match (floor.is_finite(), ceiling.is_finite()) {
                        (false, false) => at,
                        (false, true) => (ceiling - at).ln(),
                        (true, false) => (at - floor).ln(),
                        (true, true) => (left * (at - floor) / (ceiling - at)).ln(),
                    };
                    floor = at;
                }
            }
            Simplex(sticks) => {
                let mut rest = 1.0;
                for (&index, (_, [own, later])) in izip!(&self.members, sticks) {
                    rest -= values[index];
                    free[index] = (values[index] / rest).ln() - (own / later).ln();
                }
            }
            Normal(mean, factor) => {
                for (&index, normal) in izip!(&self.members, self.whitened(mean, factor, values)) {
                    free[index] = normal;
                }
            }
        }
    }

    /// Each coordinate is the log of the step up from the element before. Under an upper limit it
    /// is the log odds of the step's share of the room that is left, with 0 for even spacing.
    fn constrain_ordered<S: Scalar>(&self, prior: &Prior, free: &mut [S]) -> S {
        let (scale, floor, ceiling) = ordered_scale(prior);
        let mut floor = S::constant(floor);
        let term = |(&index, left): (&usize, f64)| {
            let given = free[index];
            let (at, log_jacobian) = match (floor.is_finite(), ceiling.is_finite()) {
                (false, false) => (given, S::zero()),
                (false, true) => (-given.exp() + ceiling, given),
                (true, false) => (floor + given.exp(), given),
                (true, true) => {
                    let (room, log_odds) = (-floor + ceiling, given - left.ln());
                    let at = floor + room * Link::Logit.value(log_odds);
                    (at, room.ln() + Link::Logit.log_jacobian(log_odds))
                }
            };
            // Not clamped, so that a value which overflows has no density.
            (floor, free[index]) = (at, if scale == Link::Log { at.exp() } else { at });
            log_density_of(prior, free[index]) + log_jacobian + scale.log_jacobian(at)
        };
        izip!(&self.members, self.counts_left()).map(term).sum()
    }

    /// For each element, the number from it to the end.
    fn counts_left(&self) -> impl Iterator<Item = f64> + use<> {
        (1..=self.members.len()).rev().map(|count| count as f64)
    }

    fn write_correlated<S: Scalar>(
        &self,
        mean: &[f64],
        factor: &Cholesky,
        normals: &[S],
        free: &mut [S],
    ) {
        for (row, &index) in self.members.iter().enumerate() {
            free[index] = weighted_sum(normals, factor.row(row)) + mean[row];
        }
    }

    fn whitened<S: Scalar>(&self, mean: &[f64], factor: &Cholesky, free: &[S]) -> Vec<S> {
        let mut normals = Vec::with_capacity(mean.len());
        for (row, &index) in self.members.iter().enumerate() {
            let explained = weighted_sum(&normals, factor.row(row));
            normals.push((free[index] - mean[row] - explained) / factor.row(row)[row]);
        }
        normals
    }
}

/// The scale on which an ordered vector takes its steps, and the prior's limits on that scale.
fn ordered_scale(prior: &Prior) -> (Link, f64, f64) {
    let scale = if prior.is_logarithmic() { Link::Log } else { Link::Identity };
    let (lower, upper) = prior.limits();
    (scale, scale.coordinate(lower), scale.coordinate(upper))
}

/// A prior's log density, with its derivative if `value` carries one.
fn log_density_of<S: Scalar>(prior: &Prior, value: S) -> S {
    let (at, log_density) = (value.value(), prior.log_density(value.value()));
    match prior.log_density_slope(at) {
        slope if slope.is_finite() && log_density.is_finite() => (value - at) * slope + log_density,
        _ => S::constant(log_density),
    }
}

fn log_normal_kernel<S: Scalar>(normals: &[S]) -> S {
    normals.iter().map(|normal| normal.powi(2)).sum::<S>() * -0.5
}

fn weighted_sum<S: Scalar>(values: &[S], weights: &[f64]) -> S {
    izip!(values, weights).map(|(value, weight)| *value * *weight).sum()
}
