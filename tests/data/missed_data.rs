//! The warning of priors that plainly miss the data.

use std::sync::atomic::{AtomicU64, Ordering};

use autofit::prelude::*;
use autofit::{Assignment, Decay, Result, WarningKind};

use crate::problems::{Problem, Sum, problem};

/// The warning needs no finished search.
fn warning<T: Component>(model: &Model<T>, analysis: &impl Analysis<T>) -> Result<Option<String>> {
    let search = DynestyStatic::new().nlive(30).max_calls(100).seed(1).threads(1).quiet();
    let warnings = search.fit(model, analysis)?.warnings();
    let found = warnings.iter().find(|warning| warning.kind() == WarningKind::PriorMissesData);
    Ok(found.map(ToString::to_string))
}

#[track_caller]
fn assert_warns<T: Component + Profile>(model: &Model<T>, data: &Dataset, phrases: &[&str]) {
    let message = warning(model, &CurveFit::new(data).unwrap()).unwrap().expect("no warning");
    println!("{message}");
    assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{message}");
}

/// A peak of this height, in the middle of 50 points.
fn peak(start: f64, span: f64, height: f64, level: f64) -> Dataset {
    let (centre, sigma) = (start + 0.5 * span, 0.1 * span);
    let peak = Gaussian { centre, normalization: 2.5 * height * sigma, sigma };
    let x = Array1::linspace(start, start + span, 50);
    Dataset::simulate(&(peak, Constant { level }), x, 0.02 * height, 1).unwrap()
}

#[derive(Component, Clone)]
struct Bump {
    #[prior(uniform(0.0, 100.0))]
    place: f64,
    #[prior(uniform(0.0, 10.0))]
    height: f64,
}

impl Profile for Bump {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        for (x, out) in x.iter().zip(out) {
            *out += self.height * (-0.005 * (x - self.place).powi(2)).exp();
        }
    }
}

#[test]
fn each_kind_of_miss_is_named_with_its_remedy() -> Result<()> {
    let mut model = Model::<(Gaussian, Constant)>::new();
    let outside = ["`0.centre`", "outside the data", "6500 to 6600", "set_priors_from"];
    assert_warns(&model, &peak(6500.0, 100.0, 1.0, 0.0), &outside);
    assert_warns(&model, &peak(0.0, 1000.0, 1.0, 0.0), &["`0.centre`", "leaves out much"]);
    assert_warns(&model, &peak(0.0, 1e-6, 1.0, 0.0), &["`0.centre`", "`0.sigma`", "any width"]);
    assert_warns(&model, &peak(0.0, 1e6, 1.0, 0.0), &["`0.sigma`"]);
    assert_warns(&model, &peak(0.0, 100.0, 1e-15, 0.0), &["`0.normalization`", "far larger"]);
    assert_warns(&model, &peak(0.0, 100.0, 1e12, 0.0), &["`0.normalization`", "too small"]);
    assert_warns(&model, &peak(0.0, 100.0, 1.0, 5000.0), &["`1.level`", "far from"]);
    model.set("0.centre", Prior::gaussian(6000.0, 10.0))?;
    assert_warns(&model, &peak(6500.0, 100.0, 1.0, 0.0), &outside);
    let late = peak(2.46e6, 100.0, 1.0, 0.0);
    assert_warns(&Model::<(Decay, Constant)>::new(), &late, &["`0.lifetime`", "its onset"]);

    let image = ImageFit::poisson(&Image::new(Array2::ones((3, 400)), None)?)?;
    let message = warning(&Model::<Gaussian2d>::new(), &image)?.unwrap();
    assert!(message.contains("`centre_x`"), "{message}");
    Ok(())
}

#[test]
fn any_profile_that_cannot_reach_the_data_is_noticed() -> Result<()> {
    let model = Model::<Bump>::new();
    assert_warns(&model, &peak(0.0, 100.0, 1e3, 0.0), &["draws from the priors", "widen"]);
    assert_warns(&model, &peak(6500.0, 100.0, 1.0, 0.0), &["draws from the priors"]);
    assert_warns(&model, &peak(0.0, 100.0, 1.0, -5.0), &["background"]);

    let mut data = peak(0.0, 100.0, 9.9, 0.0);
    data.y[7] = 1e6;
    assert_eq!(warning(&model, &CurveFit::student_t(&data, 4.0)?)?, None);
    Ok(())
}

#[test]
fn deliberate_priors_pass() -> Result<()> {
    let analysis = CurveFit::new(&peak(0.0, 100.0, 1.0, 0.0))?;
    let mut model = Model::<(Gaussian, Gaussian, Constant)>::new();
    assert_eq!(warning(&model, &analysis)?, None);
    // A narrow prior, and the wing of a neighbour.
    model.set("0.centre", Prior::uniform(49.0, 51.0))?;
    model.set("1.centre", Prior::uniform(105.0, 110.0))?;
    assert_eq!(warning(&model, &analysis)?, None);

    /// A peak in the offset from 6,500.
    #[derive(Component, Clone)]
    struct Shifted(Gaussian);

    impl Profile for Shifted {
        fn add_to(&self, x: &[f64], out: &mut [f64]) {
            self.0.add_to(&Vec::from_iter(x.iter().map(|x| x - 6500.0)), out);
        }
    }
    let analysis = CurveFit::new(&peak(6500.0, 100.0, 1.0, 0.0))?;
    assert_eq!(warning(&Model::<Shifted>::new(), &analysis)?, None);
    Ok(())
}

#[test]
fn the_check_changes_no_sample() -> Result<()> {
    let (model, analysis) = (Model::<Bump>::new(), CurveFit::new(&peak(0.0, 100.0, 1e3, 0.0))?);
    let search = DynestyStatic::new().nlive(30).max_calls(500).seed(1).quiet();
    let checked = search.fit(&model, &analysis)?;
    let unchecked = search.fit(&model, &|bump: &Bump| analysis.log_likelihood(bump))?;
    assert_eq!(checked.samples().log_likelihoods(), unchecked.samples().log_likelihoods());
    assert_eq!(checked.likelihood_calls(), unchecked.likelihood_calls());
    Ok(())
}

/// Counts the calls of `residuals`, which are all that the check costs.
struct Counted<'a>(&'a CurveFit, &'a AtomicU64);

impl Analysis<Sum> for Counted<'_> {
    fn log_likelihood(&self, sum: &Sum) -> f64 {
        self.0.log_likelihood(sum)
    }

    fn residuals(&self, sum: &Sum) -> Option<Residuals> {
        self.1.fetch_add(1, Ordering::Relaxed);
        self.0.residuals(sum)
    }
}

/// The same priors on extra parameters, whose meaning is unknown, as that of a user's own is.
fn disguised(model: &Model<Sum>) -> Result<Model<Sum>> {
    let mut hidden = model.clone();
    for path in model.paths() {
        let extra = path.replace('.', "_");
        hidden.add_parameter(&extra, model.get(&path)?)?;
        hidden.set(&path, param(&extra))?;
    }
    Ok(hidden)
}

#[test]
fn misses_and_false_alarms_are_rare() -> Result<()> {
    const PROBLEMS: u64 = 300;
    let (mut false_alarms, mut hopeless, mut unnoticed) = (Vec::new(), 0, [Vec::new(), Vec::new()]);
    let calls = AtomicU64::new(0);
    for seed in 0..PROBLEMS {
        let Problem { model, data, truth } = problem(seed, 40, (10.0, 1e3))?;
        let (analysis, mut chosen) = (CurveFit::new(&data)?, model.clone());
        chosen.set_priors_from(&data)?;
        // The truth is at the very edge of these priors, each of which is 30% of its size wide.
        let mut tight = chosen.clone();
        for (path, value) in model.paths().iter().zip(&truth) {
            let (low, high) = (value - 0.3 * value.abs(), value + 1e-9 * value.abs());
            if !path.ends_with("centre") && !path.ends_with("position") {
                tight.set(path, Prior::uniform(low, high))?;
            }
        }
        for right in [&chosen, &tight] {
            false_alarms.extend(
                warning(right, &Counted(&analysis, &calls))?.map(|message| (seed, message)),
            );
        }

        let is_outside = |(path, value): (&String, &f64)| matches!(model.get(path), Ok(Assignment::Free(prior)) if prior.log_density(*value).is_infinite());
        if model.paths().iter().zip(&truth).any(is_outside) {
            hopeless += 1;
            for (model, list) in [&model, &disguised(&model)?].into_iter().zip(&mut unnoticed) {
                // A likelihood that is nowhere finite is an error, which is notice enough.
                list.extend(matches!(warning(model, &analysis), Ok(None)).then_some(seed));
            }
        }
    }
    let counts = unnoticed.each_ref().map(Vec::len);
    println!("false alarms in {}: {false_alarms:#?}", 2 * PROBLEMS);
    println!("of {hopeless} defaults that shut out the truth, {counts:?} pass: {:?}", unnoticed[0]);
    let calls = calls.into_inner() / (2 * PROBLEMS);
    println!("{calls} evaluations for each fit");
    assert!(calls <= 30);
    assert!(false_alarms.len() as u64 <= 2 * PROBLEMS / 100);
    assert!(counts[0] <= hopeless / 5);
    Ok(())
}
