//! Cuts the samples into modes, one plane at a time.

use itertools::Itertools;

use super::moments::Moments;
use super::subsample::{Axis, Scale};
use super::valley::{self, Valley};
use super::{gaussian, pursuit};
use crate::linalg::dot;
use crate::order::sort_by_number;
use crate::samples::posterior::{Posterior, Subset};

/// The search ends at this many modes.
pub(super) const MOST_MODES: usize = 64;

/// A lighter part of the posterior is not cut off.
const LEAST_SHARE: f64 = 0.005;

/// The log likelihood ratio that a valley needs. On the generated problems used for tuning, noise
/// reached 2.7.
const SIGNIFICANT: f64 = 6.0;

/// Most posteriors have no valley above this at the first look. The others are judged on more
/// samples.
const SUGGESTIVE: f64 = 1.0;
const SECOND_LOOK: usize = 8000;

/// With more parameters, only planes across one of them are tried: pursuit costs their cube.
const MOST_OBLIQUE: usize = 64;

/// Pursuit in many dimensions needs more samples than the first look has.
const SAMPLES_PER_DIMENSION: usize = 80;

/// An angle joins oblique directions if this share of its circle is empty. Otherwise a band that
/// winds round the circle would come apart where that is opened.
const OPEN_CIRCLE: f64 = 0.1;

impl Posterior {
    /// At least one, heaviest first.
    pub fn modes(&self) -> &[Subset] {
        self.modes.get_or_init(|| match self.draws.is_laplace || self.share < 1.0 {
            true => [Subset::whole(self)].into(),
            false => find_modes(self).into(),
        })
    }
}

/// Heaviest first.
fn find_modes(posterior: &Posterior) -> Vec<Subset> {
    let (mut pending, mut modes) = (vec![Subset::whole(posterior)], Vec::new());
    while let Some(subset) = pending.pop() {
        let has_room = pending.len() + modes.len() + 1 < MOST_MODES;
        match has_room.then(|| divide(posterior, &subset)).flatten() {
            Some(sides) => pending.extend(sides),
            None => modes.push(subset),
        }
        sort_by_number(&mut pending, |subset| subset.share);
    }
    if (3..MOST_MODES).contains(&modes.len()) {
        rejoin(posterior, &mut modes);
    }
    sort_by_number(&mut modes, |mode| -mode.share);
    modes
}

/// A plane between two modes may have passed through a third, whose parts are then neighbours with
/// no valley between them.
fn rejoin(posterior: &Posterior, modes: &mut Vec<Subset>) {
    sort_by_number(modes, |mode| -mode.share);
    let mut joined: Vec<(Subset, Moments)> = Vec::new();
    'modes: for mode in modes.drain(..) {
        let moments = Moments::new(posterior, &mode);
        for (other, _) in joined.iter_mut().filter(|(_, other)| other.overlaps(&moments)) {
            let members = other.members.iter().merge(&mode.members).copied().collect();
            let union = Subset::new(posterior, members);
            if divide(posterior, &union).is_none() {
                *other = union;
                continue 'modes;
            }
        }
        joined.push((mode, moments));
    }
    modes.extend(joined.into_iter().map(|(mode, _)| mode));
}

fn divide(posterior: &Posterior, subset: &Subset) -> Option<[Subset; 2]> {
    if gaussian::fits(posterior, &subset.thinned) {
        return None;
    }
    let (dim, least_share) = (posterior.plan.dim(), LEAST_SHARE / subset.share);
    let mut samples = subset.thinned.clone();
    if dim <= MOST_OBLIQUE && SAMPLES_PER_DIMENSION * dim > samples.len() {
        samples = subset.thin(posterior, SAMPLES_PER_DIMENSION * dim);
    }
    // Among thousands of parameters, one has a shallow valley by chance.
    let chance = (dim as f64 / MOST_OBLIQUE as f64).ln().max(0.0);
    if best_plane(posterior, &samples, least_share)?.valley.significance < SUGGESTIVE + chance {
        return None;
    }
    let samples = without_repeats(posterior, &subset.thin(posterior, SECOND_LOOK));
    let plane = best_plane(posterior, &samples, least_share)?;
    if plane.valley.significance < SIGNIFICANT + chance {
        return None;
    }
    let is_below = |index: &&usize| plane.has_below(posterior.point(**index));
    let (below, above): (Vec<usize>, Vec<usize>) = subset.members.iter().partition(is_below);
    let sides = [below, above].map(|members| Subset::new(posterior, members));
    sides.iter().all(|side| side.share >= LEAST_SHARE).then_some(sides)
}

/// A chain that stays put, or resampling, repeats points. They are not independent signs of a peak.
fn without_repeats(posterior: &Posterior, samples: &[usize]) -> Vec<usize> {
    let hash = |index: &usize| {
        let mix =
            |hash: u64, x: &f64| (hash.rotate_left(29) ^ x.to_bits()).wrapping_mul(0x9E37_79B9);
        posterior.point(*index).iter().fold(0, mix)
    };
    samples.iter().copied().unique_by(hash).collect()
}

struct Plane {
    /// A free parameter's index, its scale, and its coefficient in the normal.
    normal: Vec<(usize, Scale, f64)>,
    valley: Valley,
}

impl Plane {
    fn has_below(&self, point: &[f64]) -> bool {
        let term = |&(index, scale, by): &(usize, Scale, f64)| by * scale.coordinate(point[index]);
        self.normal.iter().map(term).sum::<f64>() < self.valley.position
    }
}

fn best_plane(posterior: &Posterior, samples: &[usize], least_share: f64) -> Option<Plane> {
    let axes = Axis::all(posterior, samples);
    let across = |(index, axis): (usize, &Axis)| {
        let valley = valley::deepest(&axis.coordinates, least_share)?;
        Some(Plane { normal: vec![(index, axis.scale, 1.0)], valley })
    };
    let mut planes = Vec::from_iter(axes.iter().enumerate().filter_map(across));
    let oblique = oblique_planes(&axes, least_share);
    let mut ranks = Vec::from_iter(planes.iter().map(|plane| rank(plane, 1.0)));
    ranks.extend(oblique.iter().map(|plane| rank(plane, 2.0)));
    planes.extend(oblique);
    ranks.into_iter().position_max_by(f64::total_cmp).map(|best| planes.swap_remove(best))
}

/// An oblique plane is judged on half the samples, so among significant planes it counts double.
fn rank(plane: &Plane, factor: f64) -> f64 {
    let significance = plane.valley.significance;
    if significance < SIGNIFICANT { significance } else { factor * significance }
}

/// Directions are found with every other sample and judged with the rest, since in many dimensions
/// pursuit can find a valley in noise.
fn oblique_planes(axes: &[Axis], least_share: f64) -> Vec<Plane> {
    let is_usable = |index: &usize| {
        let Axis { scale, coordinates } = &axes[*index];
        let is_closed =
            matches!(*scale, Scale::Periodic { period, gap, .. } if gap < OPEN_CIRCLE * period);
        !is_closed && coordinates.iter().any(|x| *x != coordinates[0])
    };
    let used = Vec::from_iter((0..axes.len()).filter(is_usable));
    if !(2..=MOST_OBLIQUE).contains(&used.len()) {
        return Vec::new();
    }
    let count = axes[0].coordinates.len();
    let (mut training, mut held_out) = (Vec::new(), Vec::new());
    for row in 0..count {
        // The Thue-Morse sequence shares out samples that alternate between modes or walkers.
        let half = if row.count_ones() % 2 == 0 { &mut training } else { &mut held_out };
        half.extend(used.iter().map(|index| axes[*index].coordinates[row]));
    }
    let across = |direction: Vec<f64>| {
        let points = held_out.chunks_exact(used.len());
        let projected = Vec::from_iter(points.map(|point| dot(point, &direction)));
        let valley = valley::deepest(&projected, least_share)?;
        let normal = used.iter().zip(direction).map(|(&index, by)| (index, axes[index].scale, by));
        Some(Plane { normal: normal.collect(), valley })
    };
    pursuit::directions(&training, used.len()).into_iter().filter_map(across).collect()
}
