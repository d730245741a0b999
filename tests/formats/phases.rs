//! A fit resumes from each phase of each search, which `v2/phases.sqlite` holds.
//!
//! A state is saved by the position of its fields, so a type is guarded only if a fixture holds it.
//! Each problem, setting and call was chosen to reach the phase that the fit is named after.

use std::cell::RefCell;
use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use autofit::prelude::*;
use autofit::{Result, WarningKind};

use crate::{fixtures_of, named, new_fixtures};

const FILE: &str = "phases.sqlite";
/// Long enough for a checkpoint to fall due.
const PAUSE: Duration = Duration::from_secs(2);

/// Pauses a fit at one evaluation, and fails it as soon as it has written a checkpoint.
struct Stopper {
    file: PathBuf,
    evaluations_left: u64,
    modified: Option<SystemTime>,
}

thread_local! {
    static STOPPER: RefCell<Option<Stopper>> = const { RefCell::new(None) };
}

fn count_evaluation() {
    STOPPER.with_borrow_mut(|stopper| {
        let Some(Stopper { file, evaluations_left, modified }) = stopper else { return };
        if *evaluations_left > 0 {
            *evaluations_left -= 1;
            return;
        }
        let now = file.metadata().unwrap().modified().unwrap();
        let before = modified.get_or_insert_with(|| {
            std::thread::sleep(PAUSE);
            now
        });
        assert_eq!(now, *before, "the checkpoint is written");
    });
}

/// Normalised likelihoods within a prior from −5 to 5. The second parameter is Gaussian about 1.
#[derive(Clone, Copy)]
enum Problem {
    Gaussian(usize),
    /// A narrow well at each whole number, of which one holds nearly all the posterior.
    Wells(usize),
    Funnel,
    /// The first parameter has equal peaks at −3 and 3.
    Twins,
    /// It has a corner at its peak, which an optimiser must tell from noise.
    Cusp,
}

impl Problem {
    fn dim(self) -> usize {
        match self {
            Self::Gaussian(dim) | Self::Wells(dim) => dim,
            _ => 2,
        }
    }

    fn sigma(self) -> f64 {
        if matches!(self, Self::Wells(_)) { 0.05 } else { 0.5 }
    }

    fn log_likelihood(self, x: &[Real]) -> Real {
        count_evaluation();
        let unit = |z: Real| -0.5 * z * z - 0.5 * TAU.ln();
        let normal = |miss: Real| unit(miss / self.sigma()) - self.sigma().ln();
        let first = match self {
            Self::Gaussian(_) => return x.iter().map(|x| normal(*x - 1.0)).sum(),
            Self::Wells(_) => {
                let in_well = |x: Real, at: f64| normal(x - at) - 8.0 * (at - 1.0) * (at - 1.0);
                return x.iter().map(|x| in_well(*x, x.value().round())).sum();
            }
            Self::Funnel => {
                let log_width = (x[1] - 1.0) * 3.0 - 4.0;
                unit(x[0] / log_width.exp()) - log_width
            }
            Self::Twins => normal(x[0].abs() - 3.0) - 2f64.ln(),
            Self::Cusp => 1.5f64.ln() - 3.0 * (x[0] - 1.0).abs(),
        };
        first + normal(x[1] - 1.0)
    }

    fn fit(self, search: impl Search) -> Result<FitResult<Vec<Real>>> {
        let mut model = Model::<Vec<Real>>::new();
        model.resize("", self.dim())?;
        model.set("", Prior::uniform(-5.0, 5.0))?;
        search.threads(1).fit(&model, &autodiff(move |x: &Vec<Real>| self.log_likelihood(x)))
    }
}

/// Calls the function with a name, a search, its problem, and the call at which it was stopped.
macro_rules! for_each_phase {
    ($function:ident($file:expr)) => {
        use Problem::*;
        let (nested, smc) = (DynestyStatic::new().nlive(60), Smc::new().particles(50));
        let nautilus = Nautilus::new().n_live(50).n_eff(300).n_networks(0).batch_size(20);
        let networks = nautilus.clone().n_live(100).n_networks(1);
        let (emcee, lbfgs) = (Emcee::new().nwalkers(4), Lbfgs::new().starts(4).draws(200));
        $function("nested surrogate", nested, Wells(2), 2_500, $file)?;
        $function("nautilus exploring", networks, Funnel, 1_050, $file)?;
        $function("nautilus recovering", nautilus.clone(), Funnel, 6_570, $file)?;
        $function("nautilus handed over", nautilus, Wells(3), 11_000, $file)?;
        $function("emcee tempering", emcee.clone(), Gaussian(2), 1_000, $file)?;
        $function("emcee fitted moves", emcee.clone(), Wells(2), 9_500, $file)?;
        $function("emcee survey", emcee, Wells(2), 28_500, $file)?;
        $function("nuts sampling", Nuts::new().chains(2), Gaussian(2), 1_300, $file)?;
        $function("smc gradients", smc.clone(), Gaussian(2), 800, $file)?;
        $function("smc second opinion", smc, Gaussian(2), 11_400, $file)?;
        $function("lbfgs starts", lbfgs.clone(), Cusp, 190, $file)?;
        $function("lbfgs polishing", lbfgs.clone(), Cusp, 435, $file)?;
        $function("lbfgs testing peak", lbfgs, Cusp, 510, $file)?;
    };
}

#[derive(Component, Clone, Debug)]
struct Decay {
    #[prior(uniform(0.0, 10.0))]
    height: f64,
    #[prior(log_uniform(0.1, 10.0))]
    time: f64,
}

impl Profile for Decay {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        count_evaluation();
        out.iter_mut().zip(x).for_each(|(y, x)| *y += self.height / (1.0 + x / self.time));
    }
}

/// A name, a search, and the evaluation of the curve at which it was stopped.
fn least_squares_phases() -> [(&'static str, LeastSquares, u64); 2] {
    let at_best = LeastSquares::new().start_at([("height", 6.0), ("time", 2.0)]);
    [("least squares exploring", LeastSquares::new(), 400), ("least squares errors", at_best, 4)]
}

fn fit_decay(name: &str, search: LeastSquares, file: &Path) -> Result<FitResult<Decay>> {
    let x = Array1::range(0.0, 8.0, 1.0);
    let data = Dataset::new(x.clone(), x.mapv(|x| 6.0 / (1.0 + x / 2.0)), Some(x.mapv(|_| 0.01)))?;
    let search = named(search, name).threads(1).database(file);
    search.fit(&Model::new(), &CurveFit::new(&data)?)
}

/// Its chains start in one peak and stay there, which the second opinion notices.
fn nuts_in_one_peak(draws: usize) -> Nuts {
    Nuts::new().chains(2).draws(draws).start_at([("0", 3.0), ("1", 1.0)]).quiet()
}

#[test]
#[ignore = "writes phases.sqlite into the folder that AUTOFIT_FIXTURES names"]
fn write_phase_fixtures() -> Result<()> {
    fn stop_at(evaluations_left: u64, file: &Path) {
        STOPPER.set(Some(Stopper { file: file.into(), evaluations_left, modified: None }));
    }
    fn write(name: &str, search: impl Search, on: Problem, call: u64, file: &Path) -> Result<()> {
        stop_at(call, file);
        assert!(on.fit(named(search, name).database(file)).is_err(), "{name} has ended");
        Ok(())
    }
    let file = new_fixtures().join(FILE);
    Problem::Twins.fit(named(nuts_in_one_peak(400), "nuts missed mode").database(&file))?;
    for_each_phase!(write(&file));
    for (name, search, evaluation) in least_squares_phases() {
        stop_at(evaluation, &file);
        assert!(fit_decay(name, search, &file).is_err(), "{name} has ended");
    }
    Aggregator::from_database(file)?.compact().map(drop)
}

#[track_caller]
fn assert_resumed<T>(result: &FitResult<T>, name: &str) {
    // A fit's time includes that of its checkpoint.
    assert!(result.timing().wall_time() >= PAUSE, "{name} began again");
    assert!(result.converged(), "{name}: {}", result.info());
}

#[test]
fn a_checkpoint_of_every_phase_resumes_to_the_known_answer() -> Result<()> {
    fn resume(name: &str, search: impl Search, on: Problem, _: u64, file: &Path) -> Result<()> {
        let result = on.fit(named(search, name).database(file))?;
        assert_resumed(&result, name);
        let samples = result.samples();
        // The errors of a median and of half the 1σ interval are 1.25σ/√n and 0.96σ/√n.
        let error = on.sigma() / samples.effective_sample_size().sqrt();
        let median = samples.median_pdf()[1].value();
        assert!((median - 1.0).abs() < 4.0 * 1.25 * error, "{name}: {result}");
        let spread = samples.estimate("1", 1.0)?;
        let width = (spread.upper() - spread.lower()) / 2.0;
        assert!((width - on.sigma()).abs() < 4.0 * error, "{name}: {result}");
        if let Some((found, error)) = samples.log_evidence().zip(samples.log_evidence_error()) {
            assert!((found + on.dim() as f64 * 10f64.ln()).abs() < 4.0 * error, "{name}: {result}");
        }
        Ok(())
    }
    let folder = fixtures_of("v2");
    for_each_phase!(resume(&folder.path().join(FILE)));
    Ok(())
}

#[test]
fn a_checkpoint_of_least_squares_resumes() -> Result<()> {
    let folder = fixtures_of("v2");
    for (name, search, _) in least_squares_phases() {
        let result = fit_decay(name, search, &folder.path().join(FILE))?;
        assert_resumed(&result, name);
        let (best, errors) =
            (result.samples().max_log_likelihood(), result.samples().standard_deviation());
        // The data have no noise.
        assert!((best.height - 6.0).abs() < 0.01 * errors.height, "{result}");
        assert!((best.time - 2.0).abs() < 0.01 * errors.time, "{result}");
    }
    Ok(())
}

#[test]
fn the_objection_of_a_second_opinion_outlasts_going_on() -> Result<()> {
    let folder = fixtures_of("v2");
    let stored = Aggregator::from_database(folder.path().join(FILE))?;
    let earlier = stored.query(search_name().eq("nuts missed mode")).fits().next().unwrap()?;
    let result = Problem::Twins.fit(nuts_in_one_peak(600).continue_from(&earlier))?;
    for warnings in [earlier.warnings(), result.warnings()] {
        assert!(warnings.iter().any(|one| one.kind() == WarningKind::SeveralModes), "{result}");
    }
    assert!(!result.converged(), "{result}");
    Ok(())
}
