//! An edit to part of the likelihood, or to a latent variable, never brings back the old answer.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use autofit::prelude::*;
use autofit::statrs::distribution::{ContinuousCDF, Normal};
use autofit::{Result, WarningKind};

use crate::common::*;

/// A change to ln L over a twentieth of the posterior of `Points::new(2.0)`, which is Gaussian.
#[derive(Clone, Copy, Debug)]
struct Band {
    is_in_slope: bool,
    limits: [f64; 2],
    change: f64,
}

impl Band {
    /// They take every place in turn, along either parameter, and forbid it or shift it.
    fn number(number: u64) -> Self {
        let is_in_slope = number.is_multiple_of(2);
        let (mean, precision) = if is_in_slope { (2.0, 40f64) } else { (1.0, 20.0) };
        let posterior = Normal::new(mean, precision.sqrt().recip()).unwrap();
        let start = 0.001 + 0.948 * (number as f64 * std::f64::consts::SQRT_2).fract();
        let limits = [start, start + 0.05].map(|share| posterior.inverse_cdf(share));
        Self { is_in_slope, limits, change: if number % 4 < 2 { f64::NEG_INFINITY } else { -0.1 } }
    }

    const NONE: Self = Self { is_in_slope: true, limits: [0.0; 2], change: 0.0 };

    fn at(self, line: &Line) -> f64 {
        let value = if self.is_in_slope { line.slope } else { line.offset };
        if (self.limits[0]..self.limits[1]).contains(&value) { self.change } else { 0.0 }
    }

    fn edit(self) -> impl Fn(&Line) -> f64 + Send + Sync + 'static {
        let points = Points::new(2.0);
        move |line| points.log_likelihood(line) + self.at(line)
    }
}

fn is_refused<T>(outcome: Result<T>) -> bool {
    outcome.is_err_and(|error| error.to_string().contains("has changed"))
}

fn quiet<S: Search>(search: S, seed: u64) -> S {
    search.seed(seed).threads(1).quiet().figures(false)
}

/// Calls the function with each search, at about the least cost at which it gives an answer.
macro_rules! for_each_search {
    ($function:ident($($argument:expr),*)) => {[
        $function(DynestyStatic::new().nlive(40), $($argument),*),
        $function(DynestyDynamic::new().nlive(40).n_effective(600), $($argument),*),
        $function(Emcee::new().nwalkers(12).nsteps(600), $($argument),*),
        $function(Nautilus::new().n_live(100).n_networks(0).n_eff(500), $($argument),*),
        $function(Nuts::new().draws(250), $($argument),*),
        $function(Smc::new().particles(50), $($argument),*),
        $function(Lbfgs::new().starts(2), $($argument),*),
        $function(AutoSearch::new(), $($argument),*),
    ]};
}

/// How many edits go unseen when a fit is loaded, of `bands` for each of `fits`.
fn missed_on_loading(search: impl Search, fits: u64, bands: u64) -> usize {
    let missed = |seed: u64| {
        let scratch = Scratch::database();
        let search = scratch.keep(quiet(search.clone(), seed));
        let first = stored(search.fit(&line(), &Band::NONE.edit()));
        assert_same(&stored(search.fit(&line(), &Band::NONE.edit())), &first);
        let edits = (0..bands).map(|band| Band::number(seed * bands + band).edit());
        edits.filter(|edit| !is_refused(search.fit(&line(), edit))).count()
    };
    (0..fits).map(missed).sum()
}

/// The same when a fit that was stopped at four fifths of its calls goes on.
fn missed_on_going_on(search: impl Search, fits: u64, bands: u64) -> usize {
    let missed = |seed: u64| {
        let (search, unedited) = (quiet(search.clone(), seed), Band::NONE.edit());
        let limit = search.fit(&line(), &unedited).unwrap().likelihood_calls() * 4 / 5;
        let stopped = search.clone().max_calls(limit).fit(&line(), &unedited).unwrap();
        let search = search.max_calls(limit).continue_from(&stopped);
        search.fit(&line(), &unedited).unwrap();
        let edits = (0..bands).map(|band| Band::number(seed * bands + band).edit());
        edits.filter(|edit| !is_refused(search.fit(&line(), edit))).count()
    };
    (0..fits).map(missed).sum()
}

#[test]
fn an_edit_to_a_twentieth_of_the_posterior_is_caught_in_99_of_100_cheap_fits() {
    assert!(missed_on_loading(DynestyStatic::new().nlive(40), 100, 1) <= 1);
}

#[test]
fn it_is_caught_whatever_the_search() {
    let missed = for_each_search!(missed_on_loading(1, 16));
    assert!(missed.iter().sum::<usize>() <= 1, "{missed:?}");
}

#[test]
fn it_is_caught_before_any_search_goes_on() {
    let missed = for_each_search!(missed_on_going_on(1, 16));
    assert!(missed.iter().sum::<usize>() <= 1, "{missed:?}");
}

#[test]
#[ignore = "measures the rates in docs/storage.md"]
fn rates_of_missed_edits() {
    println!("of 1,000, on loading: {:?}", for_each_search!(missed_on_loading(100, 10)));
    println!("of 1,000, on going on: {:?}", for_each_search!(missed_on_going_on(100, 10)));
}

#[test]
fn it_is_caught_in_the_draws_of_least_squares() {
    struct Edited(CurveFit, [f64; 2]);
    impl Analysis<Gaussian> for Edited {
        fn log_likelihood(&self, peak: &Gaussian) -> f64 {
            let is_forbidden = (self.1[0]..self.1[1]).contains(&peak.sigma);
            if is_forbidden { f64::NEG_INFINITY } else { self.0.log_likelihood(peak) }
        }

        fn residuals(&self, peak: &Gaussian) -> Option<Residuals> {
            self.0.residuals(peak)
        }
    }
    let curve = CurveFit::new(&Dataset::load("datasets/gaussian_x1").unwrap()).unwrap();
    let (scratch, model) = (Scratch::database(), Model::<Gaussian>::new());
    let search = scratch.keep(quiet(LeastSquares::new(), 1));
    let first = stored(search.fit(&model, &curve));
    assert_same(&stored(search.fit(&model, &curve)), &first);
    let mut sigmas = first.samples().column("sigma").unwrap().to_vec();
    sigmas.sort_by(f64::total_cmp);
    for band in sigmas.chunks_exact(sigmas.len() / 20) {
        let edited = Edited(curve.clone(), [band[0], band[band.len() - 1]]);
        assert!(is_refused(search.fit(&model, &edited)));
    }
}

#[test]
fn it_is_caught_before_a_checkpoint_resumes() {
    for scratch in Scratch::both() {
        let search = scratch.keep(quiet(Emcee::new().nwalkers(12).nsteps(600), 1));
        let search = search.update_every_iterations(200);
        search.fit(&line(), &Points::new(2.0).failing_after(6_000)).unwrap_err();
        assert!((0..20).all(|band| is_refused(search.fit(&line(), &Band::number(band).edit()))));
    }
}

#[test]
fn a_fit_without_samples_is_made_with_the_edited_likelihood() {
    let (scratch, edit) = (Scratch::database(), Band::number(5).edit());
    let search = scratch.keep(nested()).store_samples(false);
    let old = stored(search.fit(&line(), &Band::NONE.edit()));
    let expected = nested().fit(&line(), &edit).unwrap();
    assert!(bits(&expected.samples()) != bits(&old.samples()));
    assert_same(&stored(search.fit(&line(), &edit)), &expected);
    let summary = scratch.only_fit().summary().unwrap();
    assert_eq!(summary.log_evidence(), expected.samples().log_evidence());
}

#[test]
fn it_is_caught_in_every_workflow() {
    let scratch = Scratch::database();
    let search = |tag: &str| scratch.keep(nested()).unique_tag(tag);
    let batch = |band: Band| {
        let items = [("same", Band::NONE.edit()), ("edited", band.edit())];
        search("batch").fit_sequential(&line(), items).unwrap().failures()
    };
    let grid = |band: Band| search("grid").fit_grid(&line(), &band.edit(), [("offset", 2)]);
    let joint = |band: Band| {
        let mut joint = Joint::new();
        joint.add("a", &line(), band.edit()).unwrap();
        joint.add("b", &line(), |line: &Line| -0.5 * line.offset.powi(2)).unwrap();
        joint.share("slope").unwrap();
        joint
    };
    let together = |band| search("joint").fit_joint(&joint(band));
    let by_ep = |band| search("ep").fit_ep(&joint(band), EpOptions::new().max_sweeps(2));

    assert!(batch(Band::NONE).is_empty() && grid(Band::NONE).is_ok());
    assert!(together(Band::NONE).is_ok() && by_ep(Band::NONE).is_ok());
    for band in (1..5).map(Band::number) {
        let [(tag, error)] = &batch(band)[..] else { panic!("one fit must fail for {band:?}") };
        assert!(tag == "edited" && is_refused::<()>(Err(error.clone())));
        assert!(is_refused(grid(band)) && is_refused(together(band)) && is_refused(by_ep(band)));
    }
}

#[test]
fn a_slow_likelihood_is_checked_at_a_fiftieth_of_the_calls() {
    let scratch = Scratch::database();
    let (calls, points) = (scratch.fit("", 2.0).likelihood_calls(), Points::new(2.0));
    let slow = |line: &Line| {
        std::thread::sleep(Duration::from_millis(30));
        points.log_likelihood(line)
    };
    stored(scratch.keep(nested()).unique_tag("").fit(&line(), &slow));
    assert!((calls / 50 + 1..=calls / 50 + 10).contains(&points.calls()), "{}", points.calls());
}

/// A number from −1 to 1 that is fixed by these bits.
fn scrambled(bits: u64) -> f64 {
    let mix = |x: u64| (x ^ (x >> 31)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mix(mix(mix(bits.wrapping_add(1)))) as i64 as f64 / i64::MAX as f64
}

/// The ways in which a likelihood can differ between two runs and still be the same.
#[derive(Clone, Copy, Debug)]
enum Scatter {
    /// Each machine rounds the model its own way, and the data are measured to a part in 10⁸.
    Machine,
    /// Threads add up the terms in single precision, in an order that varies.
    Order,
    /// Monte Carlo noise of about this size.
    Noise(f64),
}

impl Scatter {
    fn likelihood(self, run: u64) -> impl Fn(&Line) -> f64 + Sync {
        let calls = AtomicU64::new(run << 32);
        move |line| {
            let call = calls.fetch_add(1, Ordering::Relaxed);
            let term = |index: u64| {
                let x = index as f64 / 10.0 - 1.0;
                let mut misfit = (line.slope - 2.0) * x + line.offset - 1.0;
                if let Self::Machine = self {
                    let key = (line.slope * x + line.offset).to_bits() ^ run;
                    misfit += 1e8 * f64::EPSILON * scrambled(key);
                }
                -0.5 * (misfit + scrambled(index)).powi(2)
            };
            match self {
                Self::Machine => (0..20).map(term).sum(),
                Self::Order => {
                    let first = scrambled(call).to_bits() % 20;
                    (0..20).map(|at| term((first + at) % 20) as f32).sum::<f32>().into()
                }
                Self::Noise(size) => (0..20).map(term).sum::<f64>() + size * scrambled(call),
            }
        }
    }

    fn false_alarms(self, fits: u64) -> usize {
        let is_false_alarm = |seed: &u64| {
            let scratch = Scratch::database();
            let search = scratch.keep(nested().seed(*seed));
            stored(search.fit(&line(), &self.likelihood(2 * seed)));
            let again = self.likelihood(2 * seed + 1);
            let shifted = |line: &Line| again(line) + 0.05;
            assert!(is_refused(search.fit(&line(), &shifted)), "{self:?} hid a change");
            search.fit(&line(), &again).is_err()
        };
        (0..fits).filter(is_false_alarm).count()
    }
}

const HARMLESS: [Scatter; 3] = [Scatter::Machine, Scatter::Order, Scatter::Noise(1e-3)];

#[test]
fn rounding_and_slight_noise_are_no_change() {
    assert_eq!(HARMLESS.map(|scatter| scatter.false_alarms(4)), [0; 3]);
}

#[test]
#[ignore = "measures the rates in docs/storage.md"]
fn rates_of_false_alarms() {
    println!("of 500: {:?}", HARMLESS.map(|scatter| (scatter, scatter.false_alarms(500))));
}

#[test]
fn noise_that_matters_is_named() {
    let (scratch, noisy) = (Scratch::database(), Scatter::Noise(0.2).likelihood(0));
    stored(scratch.keep(nested()).fit(&line(), &noisy));
    assert_error(scratch.keep(nested()).fit(&line(), &noisy), &["is noisy", ".overwrite()"]);
}

/// The line, with latent variables from a closure, which it also saves.
struct WithLatents<F>(Points, F);

impl<F: Fn(&Line, &mut Latents) + Sync> Analysis<Line> for WithLatents<F> {
    fn log_likelihood(&self, line: &Line) -> f64 {
        self.0.log_likelihood(line)
    }

    fn latents(&self, line: &Line, latents: &mut Latents) {
        self.1(line, latents)
    }

    fn save_results(&self, result: &FitResult<Line>, output: &mut Output) -> Result<()> {
        output.save_json("names", &result.samples().latent_names())
    }
}

fn with_latents(latents: impl Fn(&Line, &mut Latents) + Sync) -> impl Analysis<Line> {
    WithLatents(Points::new(2.0), latents)
}

fn steep_from(threshold: f64) -> impl Analysis<Line> {
    with_latents(move |line, latents| latents.push("steep", f64::from(line.slope > threshold)))
}

#[test]
fn a_latents_threshold_reaches_the_result_and_the_store() {
    for scratch in Scratch::both() {
        let search = scratch.keep(nested());
        let slopes = stored(search.fit(&line(), &steep_from(1.9))).samples().column("slope");
        let slopes = slopes.unwrap();
        let mut sorted = slopes.to_vec();
        sorted.sort_by(f64::total_cmp);
        let next = sorted[sorted.partition_point(|slope| *slope <= 1.9)];
        // The first edit changes the value of a single sample.
        for (threshold, is_mostly_steep) in [(next, true), (2.1, false)] {
            let expected = slopes.mapv(|slope| f64::from(slope > threshold));
            let loaded = stored(search.fit(&line(), &steep_from(threshold)));
            assert_eq!(loaded.samples().column("steep").unwrap(), expected);
            assert_eq!(scratch.only_fit().samples().unwrap().column("steep").unwrap(), expected);
            let summary = scratch.only_fit().summary().unwrap();
            assert_eq!(summary.estimate("steep", 1.0), loaded.samples().estimate("steep", 1.0));
            let steep = scratch.aggregator().query(median("steep").gt(0.5));
            assert_eq!(steep.len().unwrap(), usize::from(is_mostly_steep));
        }
    }
}

#[test]
fn latents_come_and_go_with_their_warnings_and_what_was_saved_of_them() {
    let has_warning = |warnings: Vec<autofit::Warning>| {
        warnings.iter().any(|warning| warning.kind() == WarningKind::NanLatent)
    };
    for scratch in Scratch::both() {
        let search = scratch.keep(nested());
        stored(search.fit(&line(), &steep_from(2.0)));
        let root = with_latents(|line, latents| latents.push("root", (line.slope - 2.0).sqrt()));
        let loaded = stored(search.fit(&line(), &root));
        assert_eq!(loaded.samples().latent_names(), ["root"]);
        assert!(has_warning(loaded.warnings()) && has_warning(scratch.only_fit().warnings()));
        assert_eq!(scratch.only_fit().value("names").unwrap(), json!(["root"]));
        assert!(scratch.aggregator().table().unwrap().column("s", median("steep")).is_err());

        let loaded = stored(search.fit(&line(), &with_latents(|_, _| {})));
        assert!(!has_warning(loaded.warnings()) && !has_warning(scratch.only_fit().warnings()));
        assert!(scratch.only_fit().samples().unwrap().latent_names().is_empty());
        assert!(scratch.snapshot().keys().all(|name| !name.contains("latent")));
    }
}

#[test]
fn stored_figures_show_the_new_latents() {
    let scratch = Scratch::folder();
    let corner = |search: DynestyStatic, scale: f64| {
        let scaled = with_latents(move |line, latents| latents.push("rise", scale * line.slope));
        let result = stored(scratch.keep(search).fit(&line(), &scaled));
        let file = scratch.only_fit().location().join("image/search/corner.png");
        (std::fs::read(file).unwrap(), result)
    };
    let (before, _) = corner(nested().figures(true), 1.0);
    let (after, result) = corner(nested(), 50.0);
    assert!(before != after && after == result.samples().corner().to_png().unwrap());
}
