//! Cuts the samples into modes, one plane at a time.

use itertools::Itertools;

use super::moments::ModeMoments;
use super::subsample::{ParameterScale, ScaledParameter};
use super::valley::{self, Valley};
use super::{gaussian, projection_pursuit};
use crate::numeric::linalg::dot;
use crate::numeric::order::sort_by_number;
use crate::samples::posterior::{Posterior, SampleSubset};

/// The search ends at this many modes.
pub(super) const MAX_MODES: usize = 64;

/// A part of the posterior with less weight than this is not split off.
const MIN_MODE_SHARE: f64 = 0.005;

/// The log likelihood ratio that a valley needs. On the generated problems used for tuning, noise
/// reached 2.7.
const MIN_SIGNIFICANCE: f64 = 6.0;

/// Most posteriors have no valley above this in the screening pass. The others are tested again
/// with more samples.
const SCREENING_SIGNIFICANCE: f64 = 1.0;
const FINAL_TEST_SAMPLES: usize = 8000;

/// With more parameters, only axis-aligned planes are tried, since projection pursuit has cubic
/// cost.
const MAX_OBLIQUE_DIM: usize = 64;

/// In many dimensions, projection pursuit needs more samples than `SCREENING_SAMPLES`.
const SAMPLES_PER_DIMENSION: usize = 80;

/// A periodic parameter is used in oblique directions only if this share of its circle is empty.
/// Otherwise a band that winds round the circle would be split where the circle is cut.
const MIN_CIRCLE_GAP: f64 = 0.1;

impl Posterior {
    /// At least one, heaviest first.
    pub fn modes(&self) -> &[SampleSubset] {
        self.modes.get_or_init(|| match self.draws.is_laplace || self.share < 1.0 {
            true => [SampleSubset::whole(self)].into(),
            false => find_modes(self).into(),
        })
    }
}

/// Heaviest first.
fn find_modes(posterior: &Posterior) -> Vec<SampleSubset> {
    let (mut pending, mut modes) = (vec![SampleSubset::whole(posterior)], Vec::new());
    while let Some(subset) = pending.pop() {
        let has_room = pending.len() + modes.len() + 1 < MAX_MODES;
        match has_room.then(|| split(posterior, &subset)).flatten() {
            Some(sides) => pending.extend(sides),
            None => modes.push(subset),
        }
        sort_by_number(&mut pending, |subset| subset.share);
    }
    if (3..MAX_MODES).contains(&modes.len()) {
        merge_split_modes(posterior, &mut modes);
    }
    sort_by_number(&mut modes, |mode| -mode.share);
    modes
}

/// A plane between two modes may have passed through a third, whose parts are then neighbours with
/// no valley between them.
fn merge_split_modes(posterior: &Posterior, modes: &mut Vec<SampleSubset>) {
    sort_by_number(modes, |mode| -mode.share);
    let mut joined: Vec<(SampleSubset, ModeMoments)> = Vec::new();
    'modes: for mode in modes.drain(..) {
        let moments = ModeMoments::new(posterior, &mode);
        for (other, _) in joined.iter_mut().filter(|(_, other)| other.overlaps(&moments)) {
            let members = other.members.iter().merge(&mode.members).copied().collect();
            let union = SampleSubset::new(posterior, members);
            if split(posterior, &union).is_none() {
                *other = union;
                continue 'modes;
            }
        }
        joined.push((mode, moments));
    }
    modes.extend(joined.into_iter().map(|(mode, _)| mode));
}

fn split(posterior: &Posterior, subset: &SampleSubset) -> Option<[SampleSubset; 2]> {
    if gaussian::is_gaussian(posterior, &subset.thinned) {
        return None;
    }
    let (dim, min_share) = (posterior.plan.dim(), MIN_MODE_SHARE / subset.share);
    let mut samples = subset.thinned.clone();
    if dim <= MAX_OBLIQUE_DIM && SAMPLES_PER_DIMENSION * dim > samples.len() {
        samples = subset.thin(posterior, SAMPLES_PER_DIMENSION * dim);
    }
    // Among thousands of parameters, one has a shallow valley by chance.
    let trials_correction = (dim as f64 / MAX_OBLIQUE_DIM as f64).ln().max(0.0);
    if best_plane(posterior, &samples, min_share)?.valley.significance
        < SCREENING_SIGNIFICANCE + trials_correction
    {
        return None;
    }
    let samples = without_repeats(posterior, &subset.thin(posterior, FINAL_TEST_SAMPLES));
    let plane = best_plane(posterior, &samples, min_share)?;
    if plane.valley.significance < MIN_SIGNIFICANCE + trials_correction {
        return None;
    }
    let is_below = |index: &&usize| plane.has_below(posterior.point(**index));
    let (below, above): (Vec<usize>, Vec<usize>) = subset.members.iter().partition(is_below);
    let sides = [below, above].map(|members| SampleSubset::new(posterior, members));
    sides.iter().all(|side| side.share >= MIN_MODE_SHARE).then_some(sides)
}

/// Rejected MCMC steps and resampling repeat points. Repeats are not independent evidence of a
/// peak.
fn without_repeats(posterior: &Posterior, samples: &[usize]) -> Vec<usize> {
    // Independent samples of integers alone repeat too.
    if (0..posterior.plan.dim()).all(|index| posterior.plan.is_integer(index)) {
        return samples.to_vec();
    }
    let hash = |index: &usize| {
        let mix =
            |hash: u64, x: &f64| (hash.rotate_left(29) ^ x.to_bits()).wrapping_mul(0x9E37_79B9);
        posterior.point(*index).iter().fold(0, mix)
    };
    samples.iter().copied().unique_by(hash).collect()
}

struct Plane {
    /// A free parameter's index, its scale, and its coefficient in the normal.
    normal: Vec<(usize, ParameterScale, f64)>,
    valley: Valley,
}

impl Plane {
    fn has_below(&self, point: &[f64]) -> bool {
        let term = |&(index, scale, by): &(usize, ParameterScale, f64)| {
            by * scale.coordinate(point[index])
        };
        self.normal.iter().map(term).sum::<f64>() < self.valley.position
    }
}

fn best_plane(posterior: &Posterior, samples: &[usize], min_share: f64) -> Option<Plane> {
    let parameters = ScaledParameter::all(posterior, samples);
    let across = |(index, parameter): (usize, &ScaledParameter)| {
        let valley = valley::deepest(&parameter.coordinates, min_share)?;
        Some(Plane { normal: vec![(index, parameter.scale, 1.0)], valley })
    };
    let mut planes = Vec::from_iter(parameters.iter().enumerate().filter_map(across));
    let oblique = oblique_planes(&parameters, min_share);
    let mut ranks = Vec::from_iter(planes.iter().map(|plane| rank(plane, 1.0)));
    ranks.extend(oblique.iter().map(|plane| rank(plane, 2.0)));
    planes.extend(oblique);
    ranks.into_iter().position_max_by(f64::total_cmp).map(|best| planes.swap_remove(best))
}

/// An oblique plane is tested on half the samples, so its significance is doubled once it passes
/// the threshold.
fn rank(plane: &Plane, factor: f64) -> f64 {
    let significance = plane.valley.significance;
    if significance < MIN_SIGNIFICANCE { significance } else { factor * significance }
}

/// Directions are fitted on half the samples and tested on the rest, since in many dimensions
/// projection pursuit can find a valley in noise.
fn oblique_planes(parameters: &[ScaledParameter], min_share: f64) -> Vec<Plane> {
    let is_usable = |index: &usize| {
        let ScaledParameter { scale, coordinates } = &parameters[*index];
        let is_closed = matches!(*scale, ParameterScale::Periodic { period, gap, .. } if gap < MIN_CIRCLE_GAP * period);
        !is_closed && coordinates.iter().any(|x| *x != coordinates[0])
    };
    let used = Vec::from_iter((0..parameters.len()).filter(is_usable));
    if !(2..=MAX_OBLIQUE_DIM).contains(&used.len()) {
        return Vec::new();
    }
    let count = parameters[0].coordinates.len();
    let (mut training, mut held_out) = (Vec::new(), Vec::new());
    for row in 0..count {
        // The Thue-Morse sequence splits samples evenly even if they alternate between modes or
        // walkers.
        let half = if row.count_ones() % 2 == 0 { &mut training } else { &mut held_out };
        half.extend(used.iter().map(|index| parameters[*index].coordinates[row]));
    }
    let across = |direction: Vec<f64>| {
        let points = held_out.chunks_exact(used.len());
        let projected = Vec::from_iter(points.map(|point| dot(point, &direction)));
        let valley = valley::deepest(&projected, min_share)?;
        let normal =
            used.iter().zip(direction).map(|(&index, by)| (index, parameters[index].scale, by));
        Some(Plane { normal: normal.collect(), valley })
    };
    projection_pursuit::directions(&training, used.len()).into_iter().filter_map(across).collect()
}
