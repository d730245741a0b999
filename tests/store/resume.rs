//! An interrupted fit ends bit for bit as an uninterrupted one does.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use autofit::prelude::*;

use crate::common::*;

/// Stops the search twice, in each kind of store. `every` iterations should give several updates.
fn resumes(search: impl Search, every: u64) {
    let search = search.seed(3).threads(1).quiet().figures(false);
    let expected = search.fit(&line(), &Points::new(2.0)).unwrap();
    let calls = expected.likelihood_calls();
    for scratch in Scratch::both() {
        let search = scratch.keep(search.clone()).update_every_iterations(every);
        for share in [2, 4] {
            assert_error(
                search.fit(&line(), &Points::new(2.0).failing_after(calls / share)),
                &["interrupted"],
            );
            assert!(!scratch.only_fit().is_complete());
        }
        assert_error(search.fit(&line(), &Points::new(2.001)), &["has changed"]);

        let points = Points::new(2.0);
        assert_same(&stored(search.threads(2).fit(&line(), &points)), &expected);
        assert!(
            points.calls() < calls * 3 / 4,
            "{} of {calls} calls were made again",
            points.calls()
        );
        assert_eq!(bits(&scratch.only_fit().samples().unwrap()), bits(&expected.samples()));
        assert!(scratch.only_fit().is_complete());
    }
}

#[test]
fn static_nested_sampling() {
    resumes(DynestyStatic::new().nlive(60), 40);
}

#[test]
fn nested_sampling_by_slices() {
    resumes(DynestyStatic::new().nlive(40).proposal(Proposal::Slice), 40);
}

#[test]
fn dynamic_nested_sampling() {
    resumes(DynestyDynamic::new().nlive(40).nlive_batch(40).n_effective(600), 100);
}

#[test]
fn the_ensemble_sampler() {
    resumes(Emcee::new().nwalkers(12).nsteps(600), 60);
}

#[test]
fn nautilus() {
    resumes(Nautilus::new().n_live(100).n_networks(1).n_eff(2000), 1);
}

#[test]
fn the_no_u_turn_sampler() {
    resumes(Nuts::new(), 100);
}

#[test]
fn sequential_monte_carlo() {
    resumes(Smc::new().particles(200), 1);
}

#[test]
fn the_search_that_chooses() {
    resumes(AutoSearch::new(), 300);
}

#[test]
fn the_optimiser() {
    resumes(Lbfgs::new().starts(20).draws(100), 1);
}

#[test]
fn an_unseeded_fit_goes_on_with_its_recorded_seed() {
    for scratch in Scratch::both() {
        let search = scratch
            .keep(DynestyStatic::new().nlive(40).quiet().figures(false))
            .update_every_iterations(40);
        search.fit(&line(), &Points::new(2.0).failing_after(300)).unwrap_err();
        let seed = scratch.only_fit().seed().unwrap();
        let expected = nested().seed(seed).fit(&line(), &Points::new(2.0)).unwrap();
        assert_same(&stored(search.fit(&line(), &Points::new(2.0))), &expected);
    }
}

#[test]
fn a_slow_fit_has_a_checkpoint_without_being_asked() {
    for scratch in Scratch::both() {
        let (search, points) = (scratch.keep(nested()), Points::new(2.0).failing_after(350));
        let slow = |line: &Line| {
            if points.calls() == 200 {
                std::thread::sleep(Duration::from_millis(600));
            }
            points.log_likelihood(line)
        };
        search.fit(&line(), &slow).unwrap_err();
        let points = Points::new(2.0);
        let resumed = stored(search.fit(&line(), &points));
        assert!(points.calls() <= resumed.likelihood_calls() - 200 + PROBES);
        assert_same(&resumed, &nested().fit(&line(), &Points::new(2.0)).unwrap());
    }
}

#[test]
fn least_squares() {
    /// Fails after so many calls.
    struct Interrupted(CurveFit, AtomicU64);
    impl Analysis<Gaussian> for Interrupted {
        fn log_likelihood(&self, peak: &Gaussian) -> f64 {
            if self.1.fetch_sub(1, Ordering::Relaxed) == 0 {
                std::panic::resume_unwind(Box::new("interrupted"));
            }
            self.0.log_likelihood(peak)
        }

        fn residuals(&self, peak: &Gaussian) -> Option<Residuals> {
            self.0.residuals(peak)
        }
    }
    let curve = CurveFit::new(&Dataset::load("datasets/gaussian_x1").unwrap()).unwrap();
    let failing_after = |calls| Interrupted(curve.clone(), AtomicU64::new(calls));
    let (model, search) =
        (Model::<Gaussian>::new(), LeastSquares::new().draws(50).seed(3).threads(1).quiet());
    let expected = search.fit(&model, &failing_after(u64::MAX)).unwrap();
    for scratch in Scratch::both() {
        let search = scratch.keep(search.clone().figures(false)).update_every_iterations(1);
        assert_error(
            search.fit(&model, &failing_after(expected.likelihood_calls() - 100)),
            &["interrupted"],
        );
        let analysis = failing_after(u64::MAX);
        assert_same(&stored(search.fit(&model, &analysis)), &expected);
        assert!(u64::MAX - analysis.1.into_inner() < expected.likelihood_calls() / 2 + PROBES);
    }
}
