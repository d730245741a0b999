//! What the driver does for every search.

use std::time::Duration;

use autofit::prelude::*;
use autofit::{Error, ErrorKind};

use crate::harness::problems::{self, cube};

#[test]
fn a_drawn_seed_is_recorded_and_repeats_the_fit() {
    let problem = problems::rosenbrock();
    let search = DynestyStatic::new().nlive(50).quiet();
    let first = search.fit(&problem.model, &problem).unwrap();
    let again = search.seed(first.seed()).fit(&problem.model, &problem).unwrap();
    assert_eq!(first.samples().parameters(), again.samples().parameters());
}

#[test]
fn the_timer_counts_the_time_in_the_likelihood() {
    let nap = Duration::from_micros(200);
    let slow = |_: &Vec<f64>| {
        std::thread::sleep(nap);
        0.0
    };
    let result = Emcee::new().seed(1).threads(1).test_mode().quiet().fit(&cube(1, 0.0, 1.0), &slow);
    let timing = result.unwrap().timing();
    assert!(timing.time_per_call() >= nap * 9 / 10 && timing.wall_time() >= nap * 100);
    assert!(timing.likelihood_share() > 0.0 && timing.likelihood_share() <= 1.0);
}

#[test]
fn a_panic_on_another_thread_gives_the_error_that_one_thread_would() {
    let slow_then_fatal = |x: &Vec<f64>| {
        std::thread::sleep(Duration::from_micros(300));
        assert!(x[0] < 0.98, "too far");
        0.0
    };
    let error = |threads| {
        let search = DynestyStatic::new().seed(1).threads(threads);
        search.fit(&cube(1, 0.0, 1.0), &slow_then_fatal).unwrap_err()
    };
    assert!(error(1).to_string().contains("too far"));
    assert_eq!(error(4), error(1));
}

#[test]
fn the_summary_holds_the_estimates_and_the_facts() {
    let problem = problems::correlated_4();
    let info = DynestyStatic::new().seed(7).fit(&problem.model, &problem).unwrap().info();
    for words in
        ["DynestyStatic: converged", "median ± 1σ", "log evidence", "likelihood calls", "seed"]
    {
        assert!(info.contains(words), "{info}");
    }
}

#[test]
fn an_analysis_refuses_a_model_with_an_error_of_its_own() {
    struct Refusing(Error);
    impl Analysis<Vec<f64>> for Refusing {
        fn log_likelihood(&self, _: &Vec<f64>) -> f64 {
            0.0
        }

        fn check(&self, _: &Vec<f64>) -> autofit::Result<()> {
            Err(self.0.clone())
        }
    }
    let own = (Error::other("no bands"), ErrorKind::Other);
    let from_a_file = (std::io::Error::other("no bands").into(), ErrorKind::Io);
    for (error, kind) in [own, from_a_file] {
        let search = DynestyStatic::new().seed(1).quiet();
        let error = search.fit(&cube(1, 0.0, 1.0), &Refusing(error)).unwrap_err();
        assert_eq!(error.kind(), kind);
        assert!(error.to_string().contains("no bands"), "{error}");
    }
}
