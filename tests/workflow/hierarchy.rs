//! A Gaussian hierarchy whose posterior is known, fitted jointly and by expectation propagation.

use autofit::prelude::*;
use itertools::iproduct;

use crate::{assert_evidence, assert_fails, assert_moments, assert_near, log_normal, nested};

#[derive(Component, Clone, Debug)]
pub struct Source {
    #[prior(uniform(-60.0, 60.0))]
    pub level: f64,
    #[fixed(0.0)]
    pub offset: f64,
}

/// Readings of `level + offset`, with their errors.
pub const SHARP: [(f64, f64); 4] = [(1.0, 0.5), (6.5, 1.0), (-2.0, 0.7), (4.0, 1.5)];
pub const VAGUE: [(f64, f64); 4] = [(1.0, 3.0), (3.5, 4.0), (-2.0, 3.0), (2.0, 5.0)];

/// The parent's mean is N(0, 5), its sigma U(0, 10), and the shared offset N(0, `offset`) if any.
pub fn joint(readings: &[(f64, f64)], offset: f64, adapt: fn(Parent) -> Parent) -> Joint {
    let (mut joint, mut model) = (Joint::new(), Model::<Source>::new());
    if offset > 0.0 {
        model.set("offset", Prior::gaussian(0.0, offset)).unwrap();
    }
    for (index, &(value, error)) in readings.iter().enumerate() {
        let analysis =
            move |source: &Source| log_normal(value, source.level + source.offset, error);
        joint.add(format!("d{index}"), &model, analysis).unwrap();
    }
    if offset > 0.0 {
        joint.share("offset").unwrap();
    }
    let parent = Parent::gaussian(Prior::gaussian(0.0, 5.0), Prior::uniform(0.0, 10.0));
    joint.draw_from("level", adapt(parent)).unwrap();
    joint
}

/// Each is a mean and a standard deviation.
pub struct Truth {
    pub log_evidence: f64,
    pub mean: (f64, f64),
    pub sigma: (f64, f64),
    pub first_level: (f64, f64),
}

/// The levels integrate out in closed form, and the rest on a grid.
pub fn truth(readings: &[(f64, f64)], offset: f64) -> Truth {
    let steps = |count: i32, low: f64, high: f64| {
        let step = (high - low) / f64::from(count);
        (0..count).map(move |at| (low + (f64::from(at) + 0.5) * step, step))
    };
    let shifts = steps(if offset > 0.0 { 41 } else { 1 }, -5.0, 5.0);
    let shifts = shifts.map(|(z, step)| {
        (z * offset, if offset > 0.0 { log_normal(z, 0.0, 1.0).exp() * step } else { 1.0 })
    });
    let (mut total, mut sums) = (0.0, [[0.0; 2]; 3]);
    for ((mean, wide), (sigma, high), (shift, deep)) in
        iproduct!(steps(150, -25.0, 25.0), steps(60, 0.0, 10.0), shifts)
    {
        let marginal =
            |(value, error): &(f64, f64)| log_normal(*value, mean + shift, sigma.hypot(*error));
        let log_density = log_normal(mean, 0.0, 5.0) + readings.iter().map(marginal).sum::<f64>();
        let weight = log_density.exp() * wide * high * deep / 10.0;
        let (value, error) = readings[0];
        let variance = (sigma.powi(-2) + error.powi(-2)).recip();
        let level = variance * (mean / (sigma * sigma) + (value - shift) / (error * error));
        total += weight;
        for (sum, (at, spread)) in
            sums.iter_mut().zip([(mean, 0.0), (sigma, 0.0), (level, variance)])
        {
            *sum = [sum[0] + weight * at, sum[1] + weight * (at * at + spread)];
        }
    }
    let [mean, sigma, first_level] =
        sums.map(|[a, b]| (a / total, (b / total - (a / total).powi(2)).sqrt()));
    Truth { log_evidence: f64::ln(total), mean, sigma, first_level }
}

#[track_caller]
pub fn assert_true(globals: &Samples, first: &Samples<Source>, truth: &Truth) {
    assert_moments(globals, "level.mean", truth.mean);
    assert_moments(globals, "level.sigma", truth.sigma);
    assert_moments(first, "level", truth.first_level);
}

#[test]
fn a_joint_fit_gives_the_known_posterior_and_evidence() {
    let centred: fn(Parent) -> Parent = |parent| parent;
    for (readings, adapt) in [(SHARP, centred), (VAGUE, Parent::non_centred)] {
        let (joint, truth) = (joint(&readings, 0.0, adapt), truth(&readings, 0.0));
        let samples = nested(300).fit_joint(&joint).unwrap().samples();
        assert_evidence(&samples, truth.log_evidence);
        assert_true(&samples, &joint.samples_of("d0", &samples).unwrap(), &truth);
    }
}

#[test]
fn a_parent_cut_by_the_limits_is_normalised_again() {
    for parent in [Parent::gaussian, Parent::log_gaussian] {
        let parent: Parent = parent(Prior::uniform(0.0, 1.0), Prior::uniform(0.5, 1.5));
        for parent in [parent.clone(), parent.non_centred()] {
            let (mut joint, mut model) = (Joint::new(), Model::<Source>::new());
            model.set("level", Prior::uniform(0.2, 2.0)).unwrap();
            joint.add("only", &model, |_: &Source| 0.0).unwrap();
            joint.draw_from("level", parent).unwrap();
            // With no data, the evidence is 1 and the parent's parameters keep their priors.
            let samples = nested(400).fit_joint(&joint).unwrap().samples();
            assert_near(
                samples.log_evidence().unwrap(),
                0.0,
                3.5 * samples.log_evidence_error().unwrap(),
            );
            assert_moments(&samples, "level.sigma", (1.0, 12f64.sqrt().recip()));
        }
    }
}

#[test]
fn a_non_centred_parent_may_not_reach_where_a_tie_is_undefined() {
    let (mut joint, mut model) = (Joint::new(), Model::<Source>::new());
    model.set("level", Prior::uniform(0.2, 2.0)).unwrap();
    model.set("offset", param("level").sqrt()).unwrap();
    joint.add("only", &model, |_: &Source| 0.0).unwrap();
    // The negative values would be cut from the prior twice, which raises the evidence.
    let parent = Parent::gaussian(Prior::uniform(0.0, 1.0), 1.0);
    assert_fails(joint.draw_from("level", parent.clone().non_centred()), "`non_centred`");
    joint.clone().draw_from("level", parent).unwrap();
    joint.draw_from("level", Parent::log_gaussian(0.0, 1.0).non_centred()).unwrap();
}

#[test]
fn the_limits_under_a_non_centred_parent_are_part_of_the_identifier() {
    let folder = tempfile::tempdir().unwrap();
    for upper in [60.0, 70.0] {
        let (mut joint, mut model) = (Joint::new(), Model::<Source>::new());
        model.set("level", Prior::uniform(-60.0, upper)).unwrap();
        joint.add("only", &model, |source: &Source| log_normal(source.level, 0.0, 1.0)).unwrap();
        joint.draw_from("level", Parent::gaussian(0.0, 1.0).non_centred()).unwrap();
        nested(50)
            .name("cut")
            .database(folder.path().join("fits.sqlite"))
            .fit_joint(&joint)
            .unwrap();
    }
    let stored = Aggregator::from_database(folder.path().join("fits.sqlite")).unwrap();
    assert_eq!(stored.len().unwrap(), 2);
}

#[test]
fn a_prior_that_a_parent_replaces_is_in_no_conflict() {
    let (mut joint, mut model) = (Joint::new(), Model::<Source>::new());
    model.set("level", Prior::gaussian(0.0, 1.0)).unwrap();
    for (name, value) in [("first", 4.8), ("second", 5.2)] {
        joint.add(name, &model, move |one: &Source| log_normal(value, one.level, 0.1)).unwrap();
    }
    let conflicts = |result: FitResult| result.to_string().contains("conflict");
    assert!(conflicts(nested(60).fit_joint(&joint).unwrap()));
    joint.draw_from("level", Parent::gaussian(Prior::gaussian(5.0, 1.0), 0.5)).unwrap();
    assert!(!conflicts(nested(60).fit_joint(&joint).unwrap()));
}
