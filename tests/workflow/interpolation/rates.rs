//! Coverage on simulated series, and the rates that docs/workflows.md gives.

use std::f64::consts::TAU;

use autofit::Interpolated;
use autofit::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{assert_near, nested};

const METHODS: [&str; 3] = ["linear", "spline", "trend"];
const PATHS: [&str; 2] = ["coefficients.0", "coefficients.1"];
/// The shares of a Gaussian within 1σ and 2σ.
const RATES: [f64; 2] = [0.6827, 0.9545];

/// A straight line through five points, whose two coefficients have a correlation of −0.9. The error
/// of the first is about `noise`. With no seed the points are exact.
fn fit_by(
    search: &impl Search,
    coefficients: [f64; 2],
    noise: f64,
    seed: Option<u64>,
) -> FitResult<Polynomial> {
    let truth = Polynomial { coefficients: coefficients.into(), origin: 0.0 };
    let x = Array1::linspace(1.0, 5.0, 5);
    let data = match seed {
        Some(seed) => Dataset::simulate(&truth, x, noise, seed),
        None => Dataset::new(x.clone(), truth.evaluate(&x), None)
            .and_then(|exact| exact.with_noise(noise)),
    };
    let mut model = Model::<Polynomial>::new();
    model.resize("coefficients", 2).unwrap();
    model.set("coefficients", Prior::uniform(-1e5, 1e5)).unwrap();
    search.fit(&model, &CurveFit::new(&data.unwrap()).unwrap()).unwrap()
}

type Fitter = fn([f64; 2], f64, Option<u64>) -> FitResult<Polynomial>;

pub fn fit(coefficients: [f64; 2], noise: f64, seed: Option<u64>) -> FitResult<Polynomial> {
    let search = LeastSquares::new().start_at(PATHS.map(|path| (path, 0.0)));
    fit_by(&search.seed(1).threads(1).quiet(), coefficients, noise, seed)
}

fn sample(coefficients: [f64; 2], noise: f64, seed: Option<u64>) -> FitResult<Polynomial> {
    fit_by(&nested(100).seed(seed.unwrap_or(1)).threads(1), coefficients, noise, seed)
}

/// One value of each method's first coefficient.
struct Trial {
    /// Its distance from the truth, and that which it would have with no noise, in errors.
    pull: f64,
    bias: f64,
    is_warned: bool,
}

/// Ten fits, each up to 0.3 from a whole time, with noises that differ by a factor of up to 4.
fn trial(
    rng: &mut Xoshiro256PlusPlus,
    fit: Fitter,
    truth: &dyn Fn(f64) -> f64,
    measures_bias: bool,
) -> [Trial; 3] {
    let epoch = |at| {
        let time = f64::from(at) + rng.random_range(-0.3..0.3);
        (time, 2f64.powf(rng.random_range(-1.0..1.0)), rng.random::<u64>())
    };
    let epochs: Vec<_> = (0..10).map(epoch).collect();
    let time = rng.random_range(epochs[0].0..epochs[9].0);
    let values = |is_noisy: bool| {
        let fits = epochs.iter().map(|&(time, noise, seed)| {
            (time, fit([truth(time), 0.3 * time], noise, is_noisy.then_some(seed)))
        });
        let series = FitSeries::new("t", fits).unwrap().quiet();
        [series.linear(), series.spline(), series.trend(1)]
            .map(|curve| curve.unwrap().at(time).unwrap())
    };
    let pull = |value: &Interpolated<Polynomial>| {
        let estimate = value.estimate(PATHS[0], 1.0).unwrap();
        (estimate.median() - truth(time)).abs() / estimate.errors().0
    };
    let (noisy, exact) = (values(true), measures_bias.then(|| values(false)));
    [0, 1, 2].map(|method| Trial {
        pull: pull(&noisy[method]),
        bias: exact.as_ref().map_or(0.0, |exact| pull(&exact[method])),
        // A fit's own chance warning says nothing of the interpolation's tests.
        is_warned: noisy[method]
            .warnings()
            .iter()
            .any(|w| !w.to_string().starts_with("The fit of")),
    })
}

fn share<'a>(trials: impl Iterator<Item = &'a Trial>, holds: impl Fn(&Trial) -> bool) -> f64 {
    let (count, total) =
        trials.fold((0, 0), |(n, all), trial| (n + u32::from(holds(trial)), all + 1));
    f64::from(count) / f64::from(total)
}

fn check_coverage(fit: Fitter, count: usize) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let trials: Vec<_> =
        (0..count).map(|_| trial(&mut rng, fit, &|t| 5.0 - 2.0 * t, false)).collect();
    let error = |rate: f64| f64::sqrt(rate * (1.0 - rate) / count as f64);
    for (method, name) in METHODS.into_iter().enumerate() {
        let own = || trials.iter().map(|trial| &trial[method]);
        let covered = [1.0, 2.0].map(|sigma| share(own(), |trial| trial.pull < sigma));
        let warned = share(own(), |trial| trial.is_warned);
        println!("straight, {name}: covered {covered:.3?}, warned {warned:.3}");
        assert_near(covered[0], RATES[0], 3.5 * error(RATES[0]));
        assert_near(covered[1], RATES[1], 3.5 * error(RATES[1]));
        assert!(warned < 0.01 + 4.0 * error(0.01), "{name} warned of {warned}");
    }
}

#[test]
fn the_errors_cover_at_their_rate() {
    check_coverage(fit, 250);
}

#[test]
#[ignore = "prints figures of docs/workflows.md"]
fn interpolation_rates_of_a_sampler() {
    check_coverage(sample, 400);
}

/// The truth is a new random number at every time, as if it changed far faster than the fits follow.
#[test]
#[ignore = "prints figures of docs/workflows.md"]
fn interpolation_rates_with_scatter() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    for scatter in [1.0, 3.0, 10.0] {
        let truth = |t: f64| Prior::gaussian(0.0, scatter).value_at((1e6 * t).rem_euclid(1.0));
        let trials: Vec<_> = (0..500).map(|_| trial(&mut rng, fit, &truth, false)).collect();
        let warned = [0, 1, 2].map(|at| share(trials.iter().map(|all| &all[at]), |t| t.is_warned));
        println!("scatter of {scatter} errors: {METHODS:?} warned {warned:.3?}");
    }
}

#[test]
#[ignore = "prints figures of docs/workflows.md"]
fn interpolation_rates() {
    const TRIALS: usize = 2000;
    check_coverage(fit, 2 * TRIALS);
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    // Waves of 0.3 to 300 errors, with periods of 3 to 100 spacings.
    let wave = |_| {
        let mut log_uniform = |low: f64, high: f64| rng.random_range(low.ln()..high.ln()).exp();
        let (height, period) = (log_uniform(0.3, 300.0), log_uniform(3.0, 100.0));
        let phase = rng.random_range(0.0..TAU);
        trial(&mut rng, fit, &|t| height * (TAU * t / period + phase).sin(), true)
    };
    let trials: Vec<_> = (0..TRIALS).map(wave).collect();
    for (method, name) in METHODS.into_iter().enumerate() {
        let own = || trials.iter().map(|trial| &trial[method]);
        let unwarned = || own().filter(|trial| !trial.is_warned);
        let covered = [1.0, 2.0].map(|sigma| share(unwarned(), |trial| trial.pull < sigma));
        let caught = share(own().filter(|trial| trial.bias > 1.0), |trial| trial.is_warned);
        let needless = share(own().filter(|trial| trial.bias < 0.25), |trial| trial.is_warned);
        println!(
            "waves, {name}: {} unwarned, covered {covered:.3?}; warned of {caught:.3} of biases \
             over 1σ, and {needless:.3} of those under 0.25σ",
            unwarned().count()
        );
    }
}
