//! The search that chooses.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use autofit::prelude::*;
use autofit::{StopReason, Warning};

use crate::harness::problems::{cube, log_normal, log_sum, model_of};
use crate::harness::{LIMIT, mean_of};

type Fit = FitResult<Vec<f64>>;

/// A likelihood with its gradient.
struct Smooth(fn(&[Real]) -> Real);

impl Analysis<Vec<f64>> for Smooth {
    fn log_likelihood(&self, x: &Vec<f64>) -> f64 {
        self.0(&Vec::from_iter(x.iter().copied().map(Real::from))).value()
    }

    fn log_likelihood_with_gradient(&self, x: &Vec<f64>, gradient: &mut Vec<f64>) -> Option<f64> {
        let log_likelihood;
        (log_likelihood, *gradient) = Real::gradient(x, self.0);
        Some(log_likelihood)
    }
}

const BOWL: Smooth = Smooth(|x| x.iter().map(|x| -0.5 * x * x).sum());

/// A quarter of the posterior is near −3 and the rest near 3. Only that parameter is measured.
const TWO_PEAKS: Smooth = Smooth(|x| {
    let peak = |centre: f64| -0.5 * ((x[0] - centre) / 0.2).powi(2);
    log_sum(peak(-3.0), peak(3.0) + 3f64.ln())
});

fn normal_priors(dim: usize, sigma: f64) -> Model<Vec<f64>> {
    model_of(vec![Prior::gaussian(0.0, sigma); dim])
}

fn peak(x: &[f64]) -> f64 {
    log_normal(x[0], 0.4, 0.05)
}

#[track_caller]
fn assert_same(a: &Fit, b: &Fit) {
    let facts = |fit: &Fit| {
        let samples = fit.samples();
        (samples.parameters(), samples.weights(), fit.likelihood_calls(), fit.chosen_search())
    };
    assert!(facts(a) == facts(b), "{a}\n{b}");
}

#[test]
fn the_choice_follows_the_problem_and_is_explained() {
    let search = AutoSearch::new().seed(1).quiet().test_mode();
    let (slow, posterior_only) =
        (search.clone().call_time(Duration::from_secs(2)), search.clone().evidence(false));
    let mut with_integer = normal_priors(11, 1.0);
    with_integer.set("3", Prior::integer(0.0, 5.0)).unwrap();
    for (search, model, chosen, words) in [
        (&search, normal_priors(1, 1.0), "DynestyStatic", "1 free parameter and a call is taken"),
        (&slow, normal_priors(3, 1.0), "Nautilus", "a call is said to take 2 s"),
        (&search, normal_priors(11, 1.0), "DynestyStatic", "With evidence(false) it would"),
        (&posterior_only, normal_priors(11, 1.0), "Nuts", "a gradient and no evidence is wanted"),
        (&posterior_only, with_integer, "DynestyStatic", "no full gradient"),
        (&search, normal_priors(51, 1.0), "Smc", "51 free parameters"),
    ] {
        let result = search.fit(&model, &BOWL).unwrap();
        assert_eq!(result.chosen_search().unwrap(), chosen);
        assert!(result.info().contains(words), "{result}");
    }
    let other = Smc::new().seed(1).quiet().test_mode().fit(&normal_priors(1, 1.0), &BOWL);
    assert_eq!(other.unwrap().chosen_search(), None);
}

#[test]
fn a_seed_gives_the_same_samples_however_long_a_call_takes() {
    let fit = |search: AutoSearch, is_slow: bool| {
        let calls = AtomicU64::new(0);
        let likelihood = |x: &Vec<f64>| {
            if calls.fetch_add(1, Ordering::Relaxed) < 10 && is_slow {
                std::thread::sleep(Duration::from_millis(2));
            }
            peak(x)
        };
        let result = search.quiet().max_calls(1_500).fit(&cube(1, 0.0, 1.0), &likelihood).unwrap();
        assert_eq!(result.likelihood_calls(), calls.into_inner());
        result
    };
    let timed = fit(AutoSearch::new(), true);
    assert_eq!(timed.chosen_search().unwrap(), "Nautilus");
    assert_same(&fit(AutoSearch::new().seed(timed.seed()), false), &timed);

    let seeded = fit(AutoSearch::new().seed(1), true);
    assert!(seeded.info().contains("State the cost with call_time"), "{seeded}");
    assert_same(&fit(AutoSearch::new().seed(1), false), &seeded);
}

#[test]
fn a_search_that_passes_its_checks_is_kept() {
    let search = AutoSearch::new().evidence(false).seed(1).quiet();
    let result = search.fit(&normal_priors(11, 1.0), &BOWL).unwrap();
    assert!(result.converged() && result.chosen_search().unwrap() == "Nuts", "{result}");
    let samples = result.samples();
    let error = (0.5 / samples.effective_sample_size()).sqrt();
    assert!((mean_of(&samples, |x| x[0] * x[0]) - 0.5).abs() < LIMIT * error);
}

#[test]
fn another_search_takes_over_from_one_that_fails() {
    let (model, folder) = (normal_priors(11, 3.0), tempfile::tempdir().unwrap());
    let search = AutoSearch::new().evidence(false).seed(1).quiet();
    let path = folder.path().join("fits.sqlite");
    let stored = search.clone().name("peaks").database(&path);
    let result = stored.fit(&model, &TWO_PEAKS).unwrap();
    assert!(result.converged() && result.chosen_search().unwrap() == "DynestyStatic", "{result}");
    let samples = result.samples();
    // Nested sampling adds the noise of its volumes to that of its draws, which about doubles it.
    let error = (2.0 * 0.25 * 0.75 / samples.effective_sample_size()).sqrt();
    assert!((mean_of(&samples, |x| f64::from(x[0] < 0.0)) - 0.25).abs() < LIMIT * error);

    let record = Aggregator::from_database(&path).unwrap().fits().next().unwrap().unwrap();
    let loaded = stored.fit(&model, &TWO_PEAKS).unwrap();
    for text in [result.info(), record.to_string(), loaded.info()] {
        assert!(
            text.contains("Nuts failed its checks") && text.contains("turned to Dyn"),
            "{text}"
        );
    }

    // A fit that is stopped just after the turn keeps the first samples, and can go on.
    let first = Nuts::new().seed(1).quiet().fit(&model, &TWO_PEAKS).unwrap();
    let limited = search.clone().max_calls(first.likelihood_calls() + 1_000);
    let stopped = limited.fit(&model, &TWO_PEAKS).unwrap();
    assert_eq!((stopped.stop_reason(), stopped.converged()), (StopReason::CallLimit, false));
    assert_eq!(stopped.chosen_search().unwrap(), "Nuts");
    assert_eq!(stopped.samples().parameters(), first.samples().parameters());
    assert_same(&search.continue_from(&stopped).fit(&model, &TWO_PEAKS).unwrap(), &result);
}

/// [`TWO_PEAKS`], which panics at every call whose number is in a range.
struct Failing(AtomicU64, Range<u64>);

impl Failing {
    fn count(&self) {
        assert!(!self.1.contains(&self.0.fetch_add(1, Ordering::Relaxed)), "out of range");
    }
}

impl Analysis<Vec<f64>> for Failing {
    fn log_likelihood(&self, x: &Vec<f64>) -> f64 {
        self.count();
        TWO_PEAKS.log_likelihood(x)
    }

    fn log_likelihood_with_gradient(&self, x: &Vec<f64>, gradient: &mut Vec<f64>) -> Option<f64> {
        self.count();
        TWO_PEAKS.log_likelihood_with_gradient(x, gradient)
    }
}

#[test]
fn a_panic_in_the_second_search_keeps_the_samples_of_the_first() {
    let (model, folder) = (normal_priors(11, 3.0), tempfile::tempdir().unwrap());
    let first = Nuts::new().seed(1).quiet().fit(&model, &TWO_PEAKS).unwrap();
    let (call, path) = (first.likelihood_calls() + 1_000, folder.path().join("fits.sqlite"));
    let search = AutoSearch::new().evidence(false).seed(1).threads(1).quiet();
    let stored = search.clone().name("peaks").database(&path);

    let result = stored.fit(&model, &Failing(AtomicU64::new(0), call..call + 1)).unwrap();
    let loaded = stored.fit(&model, &TWO_PEAKS).unwrap();
    for kept in [result, loaded] {
        assert!(!kept.converged() && kept.chosen_search().unwrap() == "Nuts", "{kept}");
        assert_eq!(kept.samples().parameters(), first.samples().parameters());
        let gives_panic = |warning: &Warning| warning.to_string().contains("out of range");
        assert!(kept.warnings().iter().any(gives_panic), "{kept}");
    }

    // A likelihood that has stopped working altogether is still an error.
    let error = search.fit(&model, &Failing(AtomicU64::new(0), call..u64::MAX)).unwrap_err();
    assert!(error.to_string().contains("out of range"), "{error}");
}

#[test]
fn it_chooses_for_each_fit_of_a_workflow() {
    let search = AutoSearch::new().seed(1).quiet();
    let grid = search.fit_grid(&cube(1, 0.0, 1.0), &|x: &Vec<f64>| peak(x), [("0", 2)]).unwrap();
    let whole = grid.whole().unwrap();
    assert!(whole.converged() && whole.chosen_search().unwrap() == "DynestyStatic", "{whole}");
    let samples = whole.samples();
    assert!(samples.log_evidence().unwrap().abs() < LIMIT * samples.log_evidence_error().unwrap());
}

/// A funnel is where `DynestyStatic` adds batches, on which its measured accuracy rests.
#[test]
fn its_nested_sampling_is_that_of_dynesty_static() {
    let funnel = |x: &Vec<f64>| {
        let width = (1.5 * x[0]).exp();
        log_normal(x[0], 0.0, 1.0) + log_normal(x[1], 0.0, width) + log_normal(x[2], 0.0, width)
    };
    let model = cube(3, -30.0, 30.0);
    let chosen = AutoSearch::new().seed(1).quiet().fit(&model, &funnel).unwrap();
    let plain = DynestyStatic::new().seed(1).quiet().fit(&model, &funnel).unwrap();
    assert_eq!(chosen.samples().log_likelihoods(), plain.samples().log_likelihoods());
}
