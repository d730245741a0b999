//! Priors that are taken from the data.

use autofit::prelude::*;
use autofit::{Assignment, Decay, Result, Sine};

use crate::problems::{Problem, SHAPES, problem};
use crate::support::{assert_close, assert_refused, dataset};

fn limits<T>(model: &Model<T>, path: &str) -> (f64, f64) {
    match model.get(path) {
        Ok(Assignment::Free(prior)) => prior.limits(),
        other => panic!("`{path}` is {other:?}"),
    }
}

/// A dip of σ = 2 days, on Julian dates.
fn transit() -> Result<Dataset> {
    let dip = Gaussian { centre: 2_460_020.0, normalization: -0.05, sigma: 2.0 };
    let x = Array1::range(2_460_000.0, 2_460_060.0, 1.0);
    Dataset::simulate(&(dip, Constant { level: 1.0 }), x, 1e-3, 1)
}

#[test]
fn the_truth_is_nearly_always_within_the_priors() -> Result<()> {
    const PROBLEMS: u64 = 2_000;
    let mut outside = Vec::new();
    for seed in 0..PROBLEMS {
        let points = [20, 60, 300][(seed / SHAPES % 3) as usize];
        let Problem { mut model, data, truth } = problem(seed, points, (1.0, 1e4))?;
        model.set_priors_from(&data)?;
        let is_outside = |(path, value): &(String, f64)| {
            let (low, high) = limits(&model, path);
            !(low..=high).contains(value)
        };
        let first = model.paths().into_iter().zip(truth).find(is_outside);
        outside.extend(first.map(|(path, _)| (seed, path)));
    }
    println!("{} of {PROBLEMS} lie outside: {outside:?}", outside.len());
    assert!(outside.len() as u64 <= PROBLEMS / 100, "{outside:?}");
    Ok(())
}

/// The seeds of the problems whose best fit is worse than the truth, with or without a warning.
fn unfound(seeds: std::ops::Range<u64>) -> Result<Vec<(u64, bool)>> {
    let mut unfound = Vec::new();
    for seed in seeds {
        let Problem { mut model, data, truth } = problem(seed, 60, (10.0, 100.0))?;
        model.set_priors_from(&data)?;
        let analysis = CurveFit::new(&data)?;
        let result = DynestyStatic::new().seed(seed).threads(1).quiet().fit(&model, &analysis)?;
        let best = analysis.log_likelihood(&result.samples().max_log_likelihood());
        // The maximum is above the truth, and the best sample is within 1 or so of the maximum.
        if best < analysis.log_likelihood(&model.instance_from_vector(&truth)?) - 2.0 {
            unfound.push((seed, result.warnings().is_empty()));
        }
    }
    Ok(unfound)
}

#[test]
fn a_default_search_finds_the_truth() -> Result<()> {
    assert_eq!(unfound(0..5)?, []);
    Ok(())
}

#[test]
#[ignore = "a measurement"]
fn how_often_a_default_search_finds_the_truth() -> Result<()> {
    let unfound = unfound(0..100)?;
    println!("of 100, not found (seed, with no warning): {unfound:?}");
    assert!(unfound.len() <= 5);
    Ok(())
}

#[test]
fn what_was_fixed_tied_or_set_is_kept() -> Result<()> {
    #[derive(Component, Clone)]
    struct Spectrum {
        lines: Vec<Gaussian>,
        #[prior(uniform(0.0, 2.0))]
        sky: Constant,
        #[prior(uniform(-1.0, 1.0))]
        slope: f64,
        noise: WhiteNoise,
    }
    let mut model = Model::<Spectrum>::new();
    model.resize("lines", 2)?;
    model.set("lines.0.centre", 2_460_020.0)?;
    model.set("lines.0.normalization", Prior::uniform(-1.0, 0.0))?;
    model.set("lines.1.sigma", param("lines.0.sigma"))?;
    let (before, chosen) = (model.clone(), model.set_priors_from(&transit()?)?);
    let changed = ["lines.0.sigma", "lines.1.centre", "lines.1.normalization", "noise.sigma"];
    assert_eq!(chosen.paths(), changed);
    for path in ["lines.0.centre", "lines.0.normalization", "lines.1.sigma", "sky.level", "slope"] {
        assert_eq!(model.get(path)?, before.get(path)?);
    }
    assert_eq!(limits(&model, "lines.1.centre"), (2_459_997.0, 2_460_062.0));
    let shown = chosen.to_string();
    println!("{shown}");
    for phrase in ["2460000 to 2460059", "already set", "not in a built-in", "only a rough guide"] {
        assert!(shown.contains(phrase), "{shown}");
    }
    assert_eq!(Model::<Spectrum>::from_json(&model.to_json())?, model);
    assert!(model.set_priors_from(&transit()?)?.paths().is_empty());
    Ok(())
}

#[test]
fn an_origin_moves_only_if_nothing_set_depends_on_it() -> Result<()> {
    let mut model = Model::<([Sine; 4], Decay, PowerLaw)>::new();
    model.set("0.1.phase", 1.0)?;
    model.set("0.3.phase", param("0.2.phase"))?;
    let shown = model.set_priors_from(&transit()?)?.to_string();
    println!("{shown}");
    let ([free, fixed, leader, follower], decay, law) = model.instance_from_prior_medians()?;
    assert_close(free.origin, 2_460_029.5, 1.0);
    assert_close(law.pivot, 2_460_029.5, 1.0);
    assert_eq!([fixed.origin, leader.origin, follower.origin], [0.0; 3]);
    assert_eq!(decay.onset, 2_460_000.0);
    assert!(shown.contains("kept, though far from the data"), "{shown}");
    // Only a free phase can turn a wave over.
    assert!(limits(&model, "0.0.amplitude").0 == 0.0 && limits(&model, "0.1.amplitude").0 < 0.0);
    assert_eq!(limits(&model, "0.0.period").0, 2.0);

    let mut near = Model::<(Sine, Decay, PowerLaw)>::new();
    near.set_priors_from(&dataset(&[0.1, 2.0, 5.0], &[1.0, 2.0, 0.0], &[]))?;
    let (wave, decay, law) = near.instance_from_prior_medians()?;
    assert_eq!([wave.origin, decay.onset, law.pivot], [0.0, 0.0, 1.0]);
    Ok(())
}

#[test]
fn correlated_noise_takes_its_priors_too() -> Result<()> {
    let truth = (
        ExponentialNoise { sigma: 2e-9, length: 4e4 },
        Matern32Noise { sigma: 3e-9, length: 2e5 },
        OscillatorNoise { sigma: 1e-9, period: 86_400.0, quality: 5.0 },
    );
    let data = Dataset::simulate(&truth, Array1::linspace(1.7e9, 1.701e9, 200), 1e-10, 1)?;
    let mut model = Model::<(ExponentialNoise, Matern32Noise, OscillatorNoise)>::new();
    assert_eq!(model.set_priors_from(&data)?.paths().len(), 6);
    for (path, truth) in model.paths().iter().zip([2e-9, 4e4, 3e-9, 2e5, 1e-9, 86_400.0, 5.0]) {
        let (low, high) = limits(&model, path);
        assert!(low < truth && truth < high, "{path}");
    }
    Ok(())
}

#[test]
fn an_image_gives_a_star_its_priors() -> Result<()> {
    let star = Gaussian2d { centre_x: 150.0, centre_y: 4.0, normalization: 3e9, sigma: 1.5 };
    let blank = ImageFit::new(&Image::new(Array2::zeros((10, 200)), None)?)?;
    let mut image = Image::new(blank.model_data(&(star, Constant { level: 1e8 })), None)?;
    image.data[[0, 0]] = f64::NAN;
    let mut model = Model::<(Gaussian2d, Constant)>::new();
    model.set_priors_from(&image)?;
    for (path, truth) in model.paths().iter().zip([150.0, 4.0, 3e9, 1.5, 1e8]) {
        let (low, high) = limits(&model, path);
        assert!(low < truth && truth < high, "{path}");
    }
    assert!(limits(&model, "0.centre_y").1 < 10.0);
    Ok(())
}

#[test]
fn what_gives_no_scale_is_refused_and_changes_nothing() -> Result<()> {
    #[derive(Component, Clone)]
    struct Gaussian {
        mean: f64,
    }
    assert_refused(Model::<Gaussian>::new().set_priors_from(&transit()?), &["holds none", "`set`"]);
    assert_refused(Model::<Gaussian2d>::new().set_priors_from(&transit()?), &["for a Dataset"]);
    assert_refused(Model::<Polynomial>::new().set_priors_from(&transit()?), &["resize"]);

    let one_place = dataset(&[3.0, 3.0], &[0.0, 0.0], &[]);
    let mut model = Model::<(Constant, Lorentzian)>::new();
    assert_refused(model.set_priors_from(&one_place), &["`1.centre`", "the same x"]);
    assert_eq!(model, Model::new());
    assert_eq!(
        Model::<(Constant, WhiteNoise)>::new().set_priors_from(&one_place)?.paths().len(),
        2
    );
    let vast = dataset(&[0.0, 1e300], &[0.0, 1e300], &[]);
    assert_refused(model.set_priors_from(&vast), &["`1.normalization`", "range"]);
    Ok(())
}
