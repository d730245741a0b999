//! A ridge is reported when the priors end it, and only then.

use autofit::prelude::*;

use crate::synthetic::{Random, drawn, model_of, warning};

type Combination = fn(&[f64]) -> f64;

/// Exact draws by rejection from the priors, where `combination` is measured as 0 ± 1.
fn measured(priors: &[Prior], seed: u64, combination: Combination) -> Samples<Vec<f64>> {
    let draw = |random: &mut Random| loop {
        let point = Vec::from_iter(priors.iter().map(|p| p.value_at(random.uniform(0.0, 1.0))));
        if random.chance((-0.5 * combination(&point).powi(2)).exp()) {
            return point;
        }
    };
    drawn(&model_of(priors), 1000, seed, &draw)
}

fn degeneracy<T>(samples: &Samples<T>) -> Option<String> {
    warning(samples, "only in a combination")
}

#[test]
fn the_combination_is_named() {
    let (flat, log) = (Prior::uniform(0.0, 10.0), Prior::log_uniform(0.1, 10.0));
    let cases: [(&Prior, Combination, &str); 10] = [
        (&flat, |x| (x[0] + x[1] - 8.0) / 0.1, "`0` + `1`"),
        (&flat, |x| (x[0] - 2.0 * x[2]) / 0.1, "`0` - 2 * `2`"),
        (&flat, |x| (x[0] * x[1] - 10.0) / 0.2, "`0` * `1`"),
        (&flat, |x| (x[0] / x[1] - 2.0) / 0.04, "`0` / `1`"),
        (&flat, |x| (x[0] * x[1].exp() - 100.0) / 4.0, "`0` * exp(`1`)"),
        (&flat, |x| (x[0].hypot(x[1]) - 8.0) / 0.1, "`0`^2 + `1`^2"),
        (&flat, |x| (x[0] + x[1] + x[2] - 12.0) / 0.1, "`0` + `1` + `2`"),
        (&log, |x| (x[0] * x[1] * x[1] - 1.0) / 0.05, "`0` * `1`^2"),
        (&log, |x| (x[0] * x[1] / x[2] - 1.0) / 0.05, "`0` * `1` / `2`"),
        (&Prior::gaussian(0.0, 10.0), |x| (x[0] + x[1] - 3.0) / 0.3, "`0` + `1`"),
    ];
    for (prior, combination, formula) in cases {
        for seed in 0..3 {
            let message = degeneracy(&measured(&vec![prior.clone(); 4], seed, combination));
            let is_named = |text: &String| text.contains(&format!("combination, {formula}."));
            assert!(message.as_ref().is_some_and(is_named), "{formula}, {seed}: {message:?}");
        }
    }
}

#[test]
fn it_comes_before_the_edges_that_it_explains() {
    let priors = [Prior::uniform(0.0, 10.0), Prior::uniform(0.0, 10.0)];
    let text = measured(&priors, 1, |x| (x[0] * x[1] - 0.5) / 0.02).to_string();
    assert!(text.find("combination").unwrap() < text.find("presses").unwrap(), "{text}");
}

#[test]
fn a_ridge_that_the_data_end_is_ordinary() {
    for seed in 0..10 {
        // A line's intercept and slope, from points near x = 1000.
        let line = |r: &mut Random| {
            let slope = 2.0 + 0.1 * r.normal();
            vec![5.0 - 1000.0 * (slope - 2.0) + 0.1 * r.normal(), slope]
        };
        for priors in [
            [Prior::uniform(-600.0, 600.0), Prior::uniform(0.0, 4.0)],
            [Prior::gaussian(0.0, 300.0), Prior::gaussian(2.0, 1.0)],
        ] {
            assert_eq!(degeneracy(&drawn(&model_of(&priors), 1000, seed, &line)), None);
        }
    }
}

#[test]
fn an_ignored_parameter_or_an_assertion_is_no_degeneracy() {
    let priors = vec![Prior::uniform(0.0, 10.0); 3];
    assert_eq!(degeneracy(&measured(&priors, 1, |x| (x[0] - 5.0) / 0.1)), None);

    let mut model = model_of(&priors[..2]);
    let close = |r: &mut Random| {
        let x = r.uniform(0.1, 9.9);
        vec![x, x + r.uniform(-0.09, 0.09)]
    };
    assert!(degeneracy(&drawn(&model, 1000, 1, &close)).is_some());
    model.add_assertion((param("0") - param("1")).abs().lt(0.1)).unwrap();
    assert_eq!(degeneracy(&drawn(&model, 1000, 1, &close)), None);
}

#[test]
fn latent_variables_with_gaussian_priors_are_left_alone() {
    // Five measurements, each of a signal plus a background.
    let draw = |r: &mut Random| {
        let pair = |_| {
            let signal = 0.5 + r.normal() / 2f64.sqrt();
            [signal, 1.0 - signal + 0.01 * r.normal()]
        };
        (0..5).flat_map(pair).collect()
    };
    let model = model_of(&vec![Prior::gaussian(0.0, 1.0); 10]);
    assert_eq!(degeneracy(&drawn(&model, 1000, 1, &draw)), None);
}
