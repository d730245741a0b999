//! Searches from outside the crate: those of examples/own_search.rs, and some that misbehave.

#[path = "../../examples/own_search.rs"]
#[allow(dead_code)]
mod example;

use std::collections::HashSet;
use std::error::Error as _;
use std::f64::consts::TAU;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use autofit::algorithm::*;
use autofit::prelude::*;
use autofit::{Result, StopReason, WarningKind};
use example::drawer::Drawer;
use example::metropolis::Metropolis;
use serde::{Deserialize, Serialize};

const MEANS: [f64; 2] = [1.0, -0.5];
const SIGMA: f64 = 0.4;

fn model() -> Model<[f64; 2]> {
    let mut model = Model::new();
    model.set("*", Prior::uniform(-3.0, 3.0)).unwrap();
    model
}

/// Normalised, so the evidence is one over the prior's area.
fn gaussian(x: &[f64; 2]) -> f64 {
    let squares: f64 = x.iter().zip(MEANS).map(|(x, mean)| ((x - mean) / SIGMA).powi(2)).sum();
    -0.5 * squares - (TAU * SIGMA * SIGMA).ln()
}

fn metropolis(steps: usize) -> CustomSearch<Metropolis> {
    CustomSearch::new(Metropolis { chains: 16, steps, step_size: 0.7 }).seed(1).quiet()
}

fn drawer(total_draws: usize) -> CustomSearch<Drawer> {
    CustomSearch::new(Drawer { total_draws }).seed(1).quiet()
}

fn assert_right(result: &FitResult<[f64; 2]>) {
    assert!(result.converged(), "{result}");
    let samples = result.samples();
    let error = SIGMA / samples.effective_sample_size().sqrt();
    for (axis, truth) in MEANS.into_iter().enumerate() {
        let mean = samples.parameters().column(axis).dot(&samples.weights());
        let sigma = samples.covariance()[[axis, axis]].sqrt();
        assert!((mean - truth).abs() < 4.0 * error, "{result}");
        assert!((sigma - SIGMA).abs() < 4.0 * error, "{result}");
    }
}

fn has(result: &FitResult<[f64; 2]>, kind: WarningKind) -> bool {
    result.warnings().iter().any(|warning| warning.kind() == kind)
}

#[test]
fn the_drawer_gives_the_posterior_and_the_evidence() {
    let mut model = model();
    // It halves the prior's area. The peak is 2.65σ from the line, so 0.4% of it is cut off.
    model.add_assertion(param("0").gt(param("1"))).unwrap();
    let result = drawer(50_000).fit(&model, &gaussian).unwrap();
    assert_right(&result);
    let samples = result.samples();
    let miss = samples.log_evidence().unwrap() - (0.996f64 / 18.0).ln();
    assert!(miss.abs() < 4.0 * samples.log_evidence_error().unwrap(), "{result}");
}

#[test]
fn metropolis_gives_the_posterior_with_its_chains_and_diagnostics() {
    let result = metropolis(2_000).fit(&model(), &gaussian).unwrap();
    assert_right(&result);
    assert!(result.samples().effective_sample_size() < 16.0 * 2_000.0 / 5.0);
    let [(name, acceptance)] = &result.diagnostics()[..] else { panic!("{result}") };
    // In two dimensions a step of s sigma is accepted with the chance 1 − s/√(s² + 4).
    let (step, error) = (0.7 / SIGMA, (0.25f64 / 32_000.0).sqrt());
    assert!((acceptance - (1.0 - step / step.hypot(2.0))).abs() < 6.0 * error, "{acceptance}");
    assert!(name == "acceptance" && result.to_string().contains("acceptance"));
}

#[test]
fn one_chain_is_enough() {
    let alone = Metropolis { chains: 1, steps: 20_000, step_size: 0.7 };
    assert_right(&CustomSearch::new(alone).seed(1).quiet().fit(&model(), &gaussian).unwrap());
}

#[test]
fn too_little_work_is_not_called_converged() {
    let few_draws = drawer(1_000).fit(&model(), &gaussian).unwrap();
    let few_steps = [1, 2, 100].map(|steps| metropolis(steps).fit(&model(), &gaussian).unwrap());
    for result in few_steps.iter().chain([&few_draws]) {
        assert!(!result.converged() && has(result, WarningKind::NotConverged), "{result}");
    }
    let cut_short = metropolis(2_000).max_calls(40).fit(&model(), &gaussian).unwrap();
    assert!(cut_short.stop_reason() == StopReason::CallLimit && cut_short.likelihood_calls() <= 40);
}

#[test]
fn chains_may_start_where_the_likelihood_forbids() {
    let walled = |x: &[f64; 2]| if x[0] < -1.0 { f64::NEG_INFINITY } else { gaussian(x) };
    assert_right(&metropolis(3_000).fit(&model(), &walled).unwrap());
    let too_soon = metropolis(1).fit(&model(), &walled).unwrap();
    assert!(!too_soon.converged() && too_soon.samples().len() == 1, "{too_soon}");
}

#[test]
fn a_mode_that_the_chains_miss_is_found_by_the_check() {
    // As much weight again, in a peak that the steps are far too long to land on.
    let with_spike = |x: &[f64; 2]| {
        let squares = ((x[0] + 2.0).powi(2) + (x[1] - 2.0).powi(2)) / 1e-8;
        let spike = -(TAU * 1e-8).ln() - 2.0 * (0.5 * squares).ln_1p();
        (gaussian(x).exp() + spike.exp()).ln()
    };
    let result = metropolis(2_000).fit(&model(), &with_spike).unwrap();
    assert!(!result.converged(), "{result}");
}

#[test]
fn it_goes_on_from_a_call_limit_and_with_more_steps() {
    let whole = metropolis(600).fit(&model(), &gaussian).unwrap().samples();
    for earlier in [metropolis(600).max_calls(2_000), metropolis(100)] {
        let earlier = earlier.fit(&model(), &gaussian).unwrap();
        let longer = metropolis(600).continue_from(&earlier).fit(&model(), &gaussian).unwrap();
        assert_eq!(longer.samples().parameters(), whole.parameters());
    }
}

#[test]
fn it_is_stored_interrupted_and_resumed_and_threads_change_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (calls, limit) = (AtomicU64::new(0), AtomicU64::new(u64::MAX));
    let counted = |x: &[f64; 2]| {
        let made = calls.fetch_add(1, Ordering::Relaxed);
        assert!(made < limit.load(Ordering::Relaxed), "interrupted");
        gaussian(x)
    };
    let whole = metropolis(600).threads(1).fit(&model(), &counted).unwrap();
    let all_calls = calls.swap(0, Ordering::Relaxed);

    let database = folder.path().join("fits.sqlite");
    let stored = metropolis(600).name("own").database(&database).update_every_iterations(100);
    limit.store(5_000, Ordering::Relaxed);
    assert!(stored.fit(&model(), &counted).unwrap_err().to_string().contains("interrupted"));
    limit.store(u64::MAX, Ordering::Relaxed);
    calls.store(0, Ordering::Relaxed);
    let resumed = stored.fit(&model(), &counted).unwrap();
    assert!(calls.swap(0, Ordering::Relaxed) < all_calls - 4_000);
    let loaded = stored.fit(&model(), &counted).unwrap();
    assert!(calls.load(Ordering::Relaxed) <= 210.max(10 + all_calls / 50));

    // Slow enough at first for a second thread to be started.
    let threads = Mutex::new(HashSet::new());
    let slow = |x: &[f64; 2]| {
        threads.lock().unwrap().insert(std::thread::current().id());
        if threads.lock().unwrap().len() < 2 {
            std::thread::sleep(Duration::from_millis(1));
        }
        gaussian(x)
    };
    let on_two = metropolis(600).threads(2).fit(&model(), &slow).unwrap();
    assert_eq!(threads.lock().unwrap().len(), 2);

    for other in [resumed, loaded, on_two] {
        assert_eq!(other.samples().parameters(), whole.samples().parameters());
        assert_eq!(other.diagnostics(), whole.diagnostics());
        assert_eq!(other.likelihood_calls(), whole.likelihood_calls());
    }
    let found = Aggregator::from_database(&database).unwrap().query(search_type().eq("Metropolis"));
    assert_eq!(found.len(), Ok(1));
}

#[test]
fn it_has_the_workflows() {
    let grid = drawer(20_000).fit_grid(&model(), &gaussian, [("0", 2)]).unwrap();
    // Each cell has over 300 effective samples, and so an error below 0.06.
    assert!((grid.whole().unwrap().samples().log_evidence().unwrap() + 36f64.ln()).abs() < 0.2);
}

/// Importance sampling from a Gaussian that reaches beyond the priors. It always says that it will
/// try again, and never does.
#[derive(Clone, Serialize, Deserialize)]
struct Importance {
    samples: Vec<([f64; 2], f64)>,
}

impl Algorithm for Importance {
    type State = Self;

    fn name(&self) -> &str {
        "Importance"
    }

    fn start(&self, _: ParameterSpace, _: u64) -> Result<Self> {
        Ok(self.clone())
    }
}

impl State for Importance {
    fn ask(&mut self, _: ParameterSpace, request: &mut Request) -> Result<()> {
        let mut rng = Rng::new(1);
        for _ in self.samples.len()..2_000 {
            request.push(&MEANS.map(|mean| mean + 0.7 * rng.normal()));
        }
        Ok(())
    }

    fn tell(&mut self, _: ParameterSpace, evaluations: Evaluations) -> Result<()> {
        let points = evaluations.points().map(|x| [x[0], x[1]]);
        self.samples.extend(points.zip(evaluations.log_likelihoods().iter().copied()));
        Ok(())
    }

    fn outcome(&self, space: ParameterSpace) -> Result<Outcome> {
        assert!(self.samples.iter().any(|(_, log)| log.is_infinite()));
        let log_proposal = |x| gaussian(x) * (SIGMA / 0.7).powi(2);
        Outcome::weighted(
            space,
            self.samples.iter().map(|(x, log)| (&x[..], *log, log - log_proposal(x))),
        )
    }

    fn progress(&self) -> Progress {
        Progress::new(0, 0.0)
    }

    fn try_again(&mut self, _: ParameterSpace, _: &Findings) -> bool {
        true
    }
}

#[test]
fn a_short_run_is_checked_in_full_and_loads_again() {
    let folder = tempfile::tempdir().unwrap();
    let search = CustomSearch::new(Importance { samples: Vec::new() }).seed(1).quiet();
    let stored = search.clone().name("short").database(folder.path().join("fits.sqlite"));
    for _ in 0..2 {
        assert_right(&stored.fit(&model(), &gaussian).unwrap());
    }

    let two_modes = |x: &[f64; 2]| gaussian(x).max(gaussian(&[x[0] + 3.2, x[1] - 2.5]));
    let result = search.fit(&model(), &two_modes).unwrap();
    assert!(!result.converged() && has(&result, WarningKind::SeveralModes), "{result}");
}

/// Asks for one point with its gradient, again and again if `repeats`.
#[derive(Clone, Serialize, Deserialize)]
struct Probe {
    point: Vec<f64>,
    repeats: bool,
    told: Option<(f64, Vec<f64>)>,
}

impl Algorithm for Probe {
    type State = Self;

    fn name(&self) -> &str {
        "Probe"
    }

    fn start(&self, _: ParameterSpace, _: u64) -> Result<Self> {
        Ok(self.clone())
    }
}

impl State for Probe {
    fn ask(&mut self, _: ParameterSpace, request: &mut Request) -> Result<()> {
        if self.repeats || self.told.is_none() {
            request.push(&[9.0, 9.0]);
            request.push(&self.point);
            request.include_gradients();
        }
        Ok(())
    }

    fn tell(&mut self, _: ParameterSpace, evaluations: Evaluations) -> Result<()> {
        let (logs, gradients) =
            (evaluations.log_likelihoods(), Vec::from_iter(evaluations.gradients()));
        assert_eq!((logs[0], gradients[0]), (f64::NEG_INFINITY, &[0.0; 2][..]));
        self.told = Some((logs[1], gradients[1].to_vec()));
        Ok(())
    }

    fn outcome(&self, space: ParameterSpace) -> Result<Outcome> {
        let (log, gradient) = self.told.clone().unwrap();
        let outcome = Outcome::weighted(space, [(&self.point[..], log, 0.0)])?;
        Ok(gradient.into_iter().fold(outcome, |outcome, slope| outcome.with_diagnostic("", slope)))
    }

    fn progress(&self) -> Progress {
        Progress::new(0, f64::NAN)
    }
}

fn probe(point: &[f64], repeats: bool) -> Result<FitResult<[f64; 2]>> {
    let within_priors = |x: &[f64; 2]| {
        assert!(x.iter().all(|x| x.abs() <= 3.0));
        gaussian(x)
    };
    let probe = Probe { point: point.to_vec(), repeats, told: None };
    CustomSearch::new(probe).seed(1).quiet().fit(&model(), &within_priors)
}

#[test]
fn gradients_are_right_within_the_priors_and_on_their_limits() {
    // A one-sided difference is out by half its step of 3e-6, times the curvature.
    for (point, tolerance) in [([0.3, 0.7], 1e-8), ([3.0, -3.0], 2e-6 / (SIGMA * SIGMA))] {
        let slopes = probe(&point, false).unwrap().diagnostics();
        for axis in 0..2 {
            let truth = (MEANS[axis] - point[axis]) / (SIGMA * SIGMA);
            assert!((slopes[axis].1 - truth).abs() < tolerance, "{slopes:?}");
        }
    }
}

#[test]
fn a_search_that_misbehaves_gets_an_error() {
    let message = |point: &[f64], repeats| probe(point, repeats).unwrap_err().to_string();
    assert!(message(&[0.0; 3], false).contains("3 numbers"));
    assert!(message(&[f64::NAN, 0.0], true).contains("in a row"));

    #[derive(Clone, Serialize)]
    struct OwnSeed {
        seed: u64,
    }
    impl Algorithm for OwnSeed {
        type State = Probe;
        fn name(&self) -> &str {
            "OwnSeed"
        }
        fn start(&self, _: ParameterSpace, _: u64) -> Result<Probe> {
            unreachable!()
        }
    }
    let error = CustomSearch::new(OwnSeed { seed: 1 }).fit(&model(), &gaussian).unwrap_err();
    assert!(error.to_string().contains("`seed`"), "{error}");
}

#[test]
fn samples_from_elsewhere_can_have_an_evidence() {
    let (points, logs) = (array![[0.0, 1.0], [1.0, 0.5]], array![-1.0, -2.0]);
    let samples = Samples::from_arrays(&model(), &points, &logs, &array![1.0, 1.0]).unwrap();
    let known = samples.with_evidence(-3.5, Some(0.1)).unwrap();
    assert_eq!((known.log_evidence(), known.log_evidence_error()), (Some(-3.5), Some(0.1)));
    assert_eq!((known.summary().log_evidence(), samples.log_evidence()), (Some(-3.5), None));
    assert!(samples.with_evidence(f64::NAN, None).is_err());
    assert!(samples.with_evidence(0.0, Some(-1.0)).is_err());
}

#[test]
fn an_error_keeps_its_source() {
    let folder = tempfile::tempdir().unwrap();
    let error = Dataset::load(folder.path().join("absent.csv")).unwrap_err();
    let cause = error.source().and_then(|cause| cause.downcast_ref::<std::io::Error>());
    assert_eq!(cause.map(std::io::Error::kind), Some(std::io::ErrorKind::NotFound));
}
