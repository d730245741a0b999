//! The gradient of a joint fit, against differences.

use super::*;
use crate::prelude::*;

#[derive(Component, Clone)]
struct Star {
    #[prior(gaussian(0.0, 3.0))]
    position: Real,
    #[prior(gaussian(2.0, 1.5).with_limits(0.5, 6.0))]
    flux: Real,
    #[prior(log_uniform(0.1, 10.0))]
    width: Real,
}

fn log_likelihood(star: &Star) -> Real {
    -(star.position * star.width - star.flux).powi(2) / 7.0
}

/// A dataset for each entry, which says whether it has a gradient.
fn joint(has_gradient: &[bool], is_centred: bool) -> Result<Joint> {
    let (mut joint, model) = (Joint::new(), Model::<Star>::new());
    for (index, has_gradient) in has_gradient.iter().enumerate() {
        let name = format!("star{index}");
        match has_gradient {
            true => joint.add(name, &model, autodiff(log_likelihood))?,
            false => joint.add(name, &model, |star: &Star| log_likelihood(star).value())?,
        }
    }
    let (mean, sigma) = (Prior::uniform(0.5, 1.0), Prior::uniform(0.3, 1.0));
    let choose = |parent: Parent| if is_centred { parent } else { parent.non_centred() };
    joint.draw_from("position", choose(Parent::gaussian(mean.clone(), 2.0)))?;
    joint.draw_from("flux", choose(Parent::gaussian(mean.clone(), sigma.clone())))?;
    joint.draw_from("width", choose(Parent::log_gaussian(mean, sigma)))?;
    Ok(joint)
}

#[test]
fn the_gradient_is_right_wherever_it_is_known() -> Result<()> {
    let cases = [[true; 3], [false, true, false], [true, false, true], [false, false, true]];
    for (has_gradient, is_centred) in itertools::iproduct!(cases, [true, false]) {
        let joint = joint(&has_gradient, is_centred)?;
        let (graph, plan) = (joint.graph()?, joint.model()?.plan()?);
        let target = JointTarget::new(&graph, &plan);
        let (mut likelihood, mut gradient) =
            (target.likelihood(Worker::claim())?, target.gradient(Worker::claim())?);
        let mut values = vec![0.0; plan.value_paths().len()];
        let mut derivatives = vec![7.0; values.len()];
        let mut allowed = 0;
        for free in plan.allowed_draws(1, 40) {
            plan.expand(&free, &mut values);
            let log_l = gradient(&values, &mut derivatives).unwrap();
            assert_eq!(log_l.to_bits(), likelihood(&values).to_bits());
            if log_l == f64::NEG_INFINITY {
                continue;
            }
            allowed += 1;
            for (slot, path) in plan.value_paths().iter().enumerate() {
                if (0..3).any(|at| !has_gradient[at] && target.parts[at].slots.contains(&slot)) {
                    assert!(derivatives[slot].is_nan(), "{path}");
                    continue;
                }
                let [below, above] = [-1e-5, 1e-5].map(|step| {
                    let mut moved = values.clone();
                    moved[slot] += step;
                    likelihood(&moved)
                });
                let (found, expected) = (derivatives[slot], (above - below) / 2e-5);
                assert!(
                    (found - expected).abs() < 1e-6 * (1.0 + expected.abs()),
                    "{path}: {found}"
                );
            }
        }
        assert!(allowed >= 3);
    }
    Ok(())
}

#[test]
fn without_a_gradient_or_outside_the_prior_no_likelihood_is_called() -> Result<()> {
    let mut joint = Joint::new();
    for name in ["a", "b"] {
        joint.add(name, &Model::<Star>::new(), |_: &Star| -> f64 { panic!("it was called") })?;
    }
    joint.draw_from("flux", Parent::gaussian(1.0, 1.0))?;
    let (graph, plan) = (joint.graph()?, joint.model()?.plan()?);
    let target = JointTarget::new(&graph, &plan);
    let (mut gradient, count) = (target.gradient(Worker::claim())?, plan.value_paths().len());
    assert_eq!(gradient(&vec![1.0; count], &mut vec![0.0; count]), None);
    assert_eq!(gradient(&vec![9.0; count], &mut vec![0.0; count]), Some(f64::NEG_INFINITY));
    Ok(())
}
