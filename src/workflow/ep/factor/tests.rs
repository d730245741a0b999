//! The gradient of a tilted distribution, against differences.

use super::*;
use crate::numeric::square::SquareMatrix;
use crate::prelude::*;

#[derive(Component, Clone)]
struct Star {
    #[prior(gaussian(0.0, 3.0))]
    position: Real,
    #[prior(log_uniform(0.5, 6.0))]
    flux: Real,
    #[prior(gaussian(1.0, 2.0).with_limits(0.2, 5.0))]
    width: Real,
    #[prior(uniform(0.0, 1.0))]
    sky: Real,
}

fn log_likelihood(star: &Star) -> Real {
    -(star.position * star.width - star.flux * star.sky).powi(2) / 7.0
}

#[test]
fn the_gradient_agrees_with_differences_if_the_dataset_has_one() -> Result<()> {
    let (mut joint, model) = (Joint::new(), Model::<Star>::new());
    joint.add("with", &model, autodiff(log_likelihood))?;
    joint.add("without", &model, |_: &Star| -> f64 { panic!("it was called") })?;
    joint.share("flux")?;
    joint.draw_from("position", Parent::gaussian(0.0, 1.0))?;
    joint.draw_from("width", Parent::log_gaussian(0.0, 1.0))?;
    let factors = Factor::all(&joint.graph()?)?;
    let cavity = NaturalGaussian {
        origin: vec![0.3, -0.2, 0.5],
        value: 1.5,
        gradient: vec![0.4, -0.7, 0.9],
        precision: SquareMatrix::from_fn(3, &|i, j| 1.0 / (1 + i + j) as f64),
    };
    let [with, without] = [0, 1].map(|at| TiltedTarget::new(&factors[at], &cavity, 2));
    let (mut likelihood, mut gradient) =
        (with.likelihood(Worker::claim())?, with.gradient(Worker::claim())?);
    let mut derivatives = [7.0; 4];
    for values in model.plan()?.allowed_draws(1, 30) {
        assert_eq!(without.gradient(Worker::claim())?(&values, &mut derivatives), None);
        let log_l = gradient(&values, &mut derivatives).unwrap();
        assert_eq!(log_l.to_bits(), likelihood(&values).to_bits());
        for (slot, found) in derivatives.iter().enumerate() {
            let [below, above] = [-1e-6, 1e-6].map(|step| {
                let mut moved = values.clone();
                moved[slot] += step;
                likelihood(&moved)
            });
            let expected = (above - below) / 2e-6;
            assert!((found - expected).abs() < 1e-6 * (1.0 + expected.abs()), "{slot}: {found}");
        }
    }
    assert_eq!(gradient(&[0.0, 1.0, 9.0, 0.5], &mut derivatives), Some(f64::NEG_INFINITY));
    Ok(())
}
