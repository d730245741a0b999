//! What the check that follows every sampler must notice, and what it must let pass.

use autofit::math::Scalar;
use autofit::prelude::*;

use crate::harness::known::Known;
use crate::harness::problems::{cube, log_normal, model_of};
use crate::harness::{LIMIT, mean_of};

/// Half of the posterior is in a peak that live points seldom find, though it draws in half of the
/// prior. The fits are so quick that a tenth of their calls would pay for no start at all.
#[test]
fn a_quick_fit_notices_a_narrow_mode_with_a_wide_basin() {
    let analysis = |x: &Vec<f64>| {
        let (centre, width) = if x[0] < 0.0 { (-3.0, 1e-3) } else { (3.0, 0.5) };
        log_normal(x[0], centre, width)
            + x[1..].iter().map(|x| log_normal(*x, 1.0, 0.5)).sum::<f64>()
    };
    let is_right = |result: &FitResult<Vec<f64>>| {
        let samples = result.samples();
        let share = mean_of(&samples, |x| f64::from(x[0] < 0.0));
        // A mode's share rests on the few live points that it had early on.
        (share - 0.5).abs() < LIMIT * 0.5 * samples.log_evidence_error().unwrap().max(0.1)
    };
    for (dim, seed) in [1, 2, 3, 5].into_iter().flat_map(|dim| (1..4).map(move |seed| (dim, seed)))
    {
        let search = DynestyStatic::new().seed(seed).quiet().max_calls(40_000);
        let result = search.fit(&cube(dim, -5.0, 5.0), &analysis).unwrap();
        assert!(!result.converged() || is_right(&result), "{result}");
    }
    let result = AutoSearch::new().seed(1).quiet().fit(&cube(2, -5.0, 5.0), &analysis).unwrap();
    assert!(result.converged() && is_right(&result), "{result}");
}

/// The values of the groups, then the mean and scatter of their parent.
fn centred<S: Scalar>(x: &[S], measured: &[f64]) -> S {
    let (mean, scatter) = (x[measured.len()], x[measured.len() + 1]);
    let of_group = |(value, y): (&S, &f64)| {
        (((*value - *y) / 0.6).powi(2) + ((*value - mean) / scatter).powi(2)) * -0.5 - scatter.ln()
    };
    x.iter().zip(measured).map(of_group).sum()
}

/// The density is infinite where the scatter is 0, but the data leave no mass there.
#[test]
fn the_neck_of_a_hierarchy_is_no_missed_mode() {
    const MEASURED: [f64; 7] = [43.1, 51.1, 49.5, 56.6, 47.4, 54.0, 52.2];
    for groups in [3, 5, 7] {
        let (measured, values) = (&MEASURED[..groups], vec![Prior::uniform(0.0, 100.0); groups]);
        let parent = [Prior::uniform(30.0, 70.0), Prior::uniform(0.0, 15.0)];
        let model = model_of(values.into_iter().chain(parent));
        let problem = Known {
            on_reals: Some(Box::new(|x| centred(x, measured))),
            ..Known::new("centred", model, |x| centred(x, measured))
        };
        for result in [problem.fit(&Nuts::new(), 1), problem.fit(&DynestyStatic::new(), 1)] {
            assert!(result.converged() && result.likelihood_calls() < 200_000, "{result}");
        }
    }
}
