//! Results in the files of ArviZ, GetDist and anesthetic. `scripts/interop` has those tools open them.

use std::fs;
use std::path::Path;

use autofit::Result;
use autofit::prelude::*;
use autofit::serde_json::{self, Value};
use itertools::Itertools;

use crate::common::*;

#[derive(Component, Clone)]
pub struct Scene {
    #[prior(log_gaussian(0.0, 1.0))]
    level: f64,
    #[prior(uniform(0.0, 6.0).periodic())]
    phase: f64,
    #[prior(gaussian(0.0, 2.0))]
    offsets: [f64; 2],
}

/// Each parameter is measured four times.
pub struct Survey;

const ODD_NAME: &str = "../twice level #1*";

impl Analysis<Scene> for Survey {
    fn log_likelihood(&self, scene: &Scene) -> f64 {
        self.pointwise_log_likelihoods(scene).unwrap().sum()
    }

    fn pointwise_log_likelihoods(&self, scene: &Scene) -> Option<Array1<f64>> {
        let misses =
            [scene.level - 2.0, scene.phase - 3.0, scene.offsets[0], scene.offsets[1] - 1.0];
        let terms = |miss: f64| [-0.3, -0.1, 0.1, 0.3].map(|noise| -2.0 * (miss - noise).powi(2));
        Some(misses.into_iter().flat_map(terms).collect())
    }

    fn latents(&self, scene: &Scene, latents: &mut Latents) {
        latents.push(ODD_NAME, 2.0 * scene.level + scene.phase);
    }
}

/// Nested runs of each kind whose volumes need care.
pub fn nested_runs(nlive: usize) -> Result<Vec<(&'static str, FitResult<Scene>)>> {
    let mut model = Model::<Scene>::new();
    model.set("offsets.0", 0.0)?;
    model.set("offsets.1", 1.0)?;
    let mut ordered = model.clone();
    ordered.add_assertion(param("level").lt(param("phase")))?;
    let plain = DynestyStatic::new().nlive(nlive).seed(1).threads(1).quiet();
    let dynamic =
        DynestyDynamic::new().nlive(nlive).n_effective(8 * nlive).seed(1).threads(1).quiet();
    let within = |width: f64, outside: f64| {
        move |scene: &Scene| match (scene.phase - 3.0).abs() < width {
            true => Survey.log_likelihood(scene),
            false => outside,
        }
    };
    let stepped = |scene: &Scene| (Survey.log_likelihood(scene) / 2.0).floor().max(-6.0) * 2.0;
    Ok(vec![
        ("static", plain.fit(&model, &Survey)?),
        ("dynamic", dynamic.fit(&model, &Survey)?),
        ("assertion", plain.fit(&ordered, &Survey)?),
        ("forbidden", dynamic.fit(&model, &within(1.0, f64::NEG_INFINITY))?),
        ("mostly_forbidden", plain.fit(&model, &within(0.01, f64::NEG_INFINITY))?),
        ("huge_penalty", plain.fit(&model, &within(1.0, -1e99))?),
        ("plateaus", plain.fit(&model, &stepped)?),
        ("constant", plain.fit(&model, &|_: &Scene| 0.0)?),
    ])
}

fn rows(file: &Path) -> Vec<Vec<f64>> {
    let text = fs::read_to_string(file).unwrap();
    let numbers = |line: &str| line.split(' ').map(|cell| cell.parse().unwrap()).collect();
    text.lines().filter(|line| !line.starts_with('#')).map(numbers).collect()
}

fn node(path: &Path) -> Value {
    serde_json::from_slice(&fs::read(path.join("zarr.json")).unwrap()).unwrap()
}

fn floats(array: &Path) -> Vec<f64> {
    let chunk = format!("c{}", ".0".repeat(node(array)["shape"].as_array().unwrap().len()));
    let bytes = fs::read(array.join(chunk)).unwrap();
    bytes.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect()
}

fn names_in(folder: &Path) -> Vec<String> {
    let name = |entry: std::io::Result<fs::DirEntry>| entry.unwrap().file_name().into_string();
    fs::read_dir(folder).unwrap().map(|entry| name(entry).unwrap()).sorted().collect()
}

fn chains() -> Result<FitResult<Line>> {
    Emcee::new().nwalkers(8).nsteps(200).seed(1).threads(1).quiet().fit(&line(), &Points::new(2.0))
}

#[test]
fn births_and_deaths_alone_give_our_evidence() -> Result<()> {
    const NLIVE: usize = 40;
    let scratch = Scratch::folder();
    for (name, result) in nested_runs(NLIVE)? {
        result.save_anesthetic(scratch.root.join(name))?;
        let rows = rows(&scratch.root.join(format!("{name}_dead-birth.txt")));
        let contours = rows.iter().map(|row| (row[row.len() - 2], row[row.len() - 1]));
        let (deaths, mut births): (Vec<_>, Vec<_>) = contours.unzip();
        assert!(deaths.iter().zip(&births).all(|(death, birth)| death > birth), "{name}");
        assert!(deaths.is_sorted() && deaths[0] > -1e30, "{name}");
        births.sort_by(f64::total_cmp);
        let (mut volume, mut evidence) = (1.0, 0.0);
        for (dead, death) in deaths.iter().enumerate() {
            let live = births.partition_point(|birth| birth < death) - dead;
            let is_last = dead + 1 == deaths.len();
            let inside = if is_last { 0.0 } else { volume * (-1.0 / live as f64).exp() };
            evidence += death.exp() * (volume - inside);
            volume = inside;
        }
        // Beyond 95% forbidden, the allowed volume is right to half a step of 1/(20 nlive).
        let tolerance = if name == "mostly_forbidden" { 0.025 / NLIVE as f64 } else { 1e-9 };
        let miss = evidence.ln() - result.samples().log_evidence().unwrap();
        assert!(miss.abs() < tolerance, "{name}: {miss}");
    }
    Ok(())
}

#[test]
fn what_is_no_nested_run_is_refused_by_name() -> Result<()> {
    let (scratch, samples) =
        (Scratch::folder(), nested().fit(&line(), &Points::new(2.0))?.samples());
    let root = scratch.root.join("fit");
    assert_error(chains()?.save_anesthetic(&root), &["Emcee", "nested run", "save_getdist"]);
    assert_error(samples.resample(50, 1)?.save_anesthetic(&root), &["resampled"]);
    assert_error(samples.with_evidence(3.0, None)?.save_anesthetic(&root), &["another evidence"]);
    assert!(scratch.snapshot().is_empty());
    Ok(())
}

#[test]
fn chains_stay_chains_with_their_statistics() -> Result<()> {
    let scratch = Scratch::folder();
    let search = Nuts::new().chains(2).draws(30).seed(1).threads(1).quiet();
    let result = search.fit(&Model::<Scene>::new(), &Survey)?;
    result.save_arviz_with(scratch.path(), &Survey)?;
    let (samples, at) = (result.samples(), |path: &str| scratch.path().join(path));

    assert_eq!(node(&at("posterior/offsets"))["shape"], json!([2, 30, 2]));
    let second = floats(&at("posterior/offsets")).into_iter().skip(1).step_by(2).collect_vec();
    assert_eq!(second, samples.chains("offsets.1")?.into_iter().collect_vec());
    assert_eq!(floats(&at("sample_stats/lp"))[31], samples.log_posteriors()[3]);
    assert_eq!(node(&at("sample_stats/diverging"))["data_type"], "bool");
    let sums = floats(&at("log_likelihood/y"))
        .chunks(16)
        .map(|terms| Array1::from(terms.to_vec()).sum())
        .collect_vec();
    assert_eq!(sums, floats(&at("sample_stats/total_log_likelihood")));
    let warnings = result.warnings().iter().map(ToString::to_string).collect_vec();
    assert!(!warnings.is_empty());
    assert_eq!(node(&scratch.path())["attributes"]["warnings"], json!(warnings));
    assert_eq!(names_in(&scratch.root), ["output"]);
    assert_eq!(node(&at("posterior/%2E.%2Ftwice level #1%2A"))["attributes"]["path"], ODD_NAME);

    let no_terms = |scene: &Scene| Survey.log_likelihood(scene);
    assert_error(result.save_arviz_with(scratch.path(), &no_terms), &["pointwise_log_likelihoods"]);
    Ok(())
}

#[test]
fn pointwise_likelihoods_of_other_data_are_refused() -> Result<()> {
    let scratch = Scratch::folder();
    let analysis = |level: f64| {
        CurveFit::new(&Dataset::new(vec![0.0, 1.0], vec![level; 2], None)?.with_noise(1.0)?)
    };
    let mut model = Model::<Constant>::new();
    model.set(&model.paths()[0], Prior::uniform(-5.0, 5.0))?;
    scratch.keep(nested()).fit(&model, &analysis(1.0)?)?;
    let (fit, path) = (scratch.only_fit(), scratch.root.join("fit.zarr"));
    assert_error(
        fit.save_arviz_with::<Constant>(&path, &analysis(2.0)?),
        &["analysis that made it"],
    );
    fit.save_arviz_with::<Constant>(&path, &analysis(1.0)?)?;
    assert_eq!(node(&path.join("log_likelihood/y"))["shape"][2], 2);
    Ok(())
}

#[test]
fn weighted_samples_become_no_more_draws_than_they_are_worth() -> Result<()> {
    for scratch in Scratch::both() {
        let (result, fresh) = (scratch.fit("a", 2.0), scratch.root.join("fresh"));
        result.save_arviz(&fresh)?;
        let (samples, draws) = (result.samples(), floats(&fresh.join("posterior/slope")));
        assert_eq!(draws.len(), samples.effective_sample_size() as usize);
        assert_eq!(
            draws.iter().dedup().count(),
            draws.iter().map(|x| x.to_bits()).unique().count()
        );
        let median = samples.value("slope", Statistic::MedianPdf)?;
        let below = draws.iter().filter(|draw| **draw < median).count() as f64;
        assert!((below - draws.len() as f64 / 2.0).abs() < 2.0 * (draws.len() as f64).sqrt());
        assert_eq!(node(&fresh)["attributes"]["log_evidence"], json!(samples.log_evidence()));

        scratch.only_fit().save_arviz(scratch.root.join("stored"))?;
        assert!(snapshot(&scratch.root.join("stored")) == snapshot(&fresh));
    }
    Ok(())
}

#[test]
fn arrays_keep_their_shapes_and_names_stay_apart() -> Result<()> {
    let (scratch, mut model) = (Scratch::folder(), Model::array((2, 2), Prior::uniform(0.0, 9.0))?);
    model.set("0.0", 7.0)?;
    model.set("1.1", param("0.1") * 2.0)?;
    let mut samples =
        Samples::from_arrays(&model, &array![[1.0, 3.0]], &array![0.0], &array![1.0])?;
    for name in ["chain", "zarr.json", "__a", "x_dim_0", "..", "r.0.0", "r.1.0", "r.1.1"] {
        samples = samples.with_latent(name, |_| 5.0)?;
    }
    samples.save_arviz(scratch.path())?;
    let posterior = scratch.path().join("posterior");
    assert_eq!(floats(&posterior.join("x")), [7.0, 1.0, 3.0, 2.0]);
    assert_eq!(
        node(&posterior.join("x"))["dimension_names"],
        json!(["chain", "draw", "x_dim_0_", "x_dim_1"])
    );
    for name in ["chain_", "zarr.json_", "%5F_a", "x_dim_0", "%2E%2E", "r.1.0"] {
        assert_eq!(floats(&posterior.join(name)), [5.0]);
    }

    samples.with_paths(["1.0"])?.save_arviz(scratch.path())?;
    assert_eq!(names_in(&posterior), ["chain", "draw", "x", "x_dim_0", "x_dim_1", "zarr.json"]);
    assert_eq!(floats(&posterior.join("x")), [3.0]);
    Ok(())
}

#[test]
fn only_an_earlier_export_is_replaced() -> Result<()> {
    let (scratch, result) = (Scratch::folder(), chains()?);
    result.save_arviz(scratch.path())?;
    fs::write(scratch.path().join("posterior/notes.txt"), "mine")?;
    fs::write(scratch.root.join("data.txt"), "1 2 3")?;
    fs::write(scratch.root.join("run_2.txt"), "1 2 3")?;
    fs::create_dir(scratch.root.join("other.zarr"))?;
    fs::write(scratch.root.join("other.zarr/zarr.json"), r#"{"zarr_format": 3}"#)?;
    result.save_getdist(scratch.root.join("fit"))?;
    let before = scratch.snapshot();

    assert_error(result.save_arviz(scratch.path()), &["notes.txt", "untouched"]);
    for path in ["", "other.zarr", "data.txt"] {
        assert_error(result.save_arviz(scratch.root.join(path)), &["untouched"]);
    }
    for (root, reason) in [
        ("data", "data.txt"),
        ("run", "run_2.txt"),
        ("fit_2", "chains of fit"),
        ("", "names no files"),
    ] {
        assert_error(result.save_getdist(scratch.root.join(root)), &[reason]);
    }
    assert!(before == scratch.snapshot());
    Ok(())
}

#[test]
fn getdist_gets_chains_or_weights_with_labels_and_ranges() -> Result<()> {
    let scratch = Scratch::folder();
    let (root, file) =
        (scratch.root.join("fit"), |suffix: &str| scratch.root.join(format!("fit{suffix}")));
    let samples = chains()?.samples();
    samples.save_getdist(&root)?;
    let second = rows(&file("_2.txt")).iter().map(|row| (row[0], row[3])).collect_vec();
    assert_eq!(second, samples.chains("offset")?.row(1).iter().map(|x| (1.0, *x)).collect_vec());

    let mut model = Model::<Scene>::new();
    model.set("offsets.0", param("level") / 2.0)?;
    model.set_label("phase", r"\phi#!")?;
    let points = array![[1.0, 0.5, 0.0], [2.0, 5.5, 1.0], [3.0, 1.0, 2.0]];
    let samples =
        Samples::from_arrays(&model, &points, &array![-1.0, -2.0, -3.0], &array![4.0, 1.0, 0.0])?
            .with_latent("a b*\n", |scene| scene.level + 1.0)?;
    samples.save_getdist(&root)?;
    assert_eq!(
        names_in(&scratch.root),
        ["fit.paramnames", "fit.properties.ini", "fit.ranges", "fit.txt"]
    );
    assert_eq!(
        rows(&file(".txt"))[1..],
        [[0.25, -samples.log_posteriors()[1], 2.0, 5.5, 1.0, 3.0, 1.0]]
    );
    assert_eq!(
        fs::read_to_string(file(".ranges"))?,
        "level 0.0 N\nphase 0.0 6.0 periodic\noffsets.1 N N\n"
    );
    let names = fs::read_to_string(file(".paramnames"))?;
    let names = names.lines().collect_vec();
    assert_eq!([names[1], names[3]], ["phase\t\\phi\\sharp{}", "a_b__*\t\\mathrm{a\\ b*\\ }"]);
    Ok(())
}

#[test]
fn getdist_gets_a_name_for_a_lone_number_and_knows_independent_draws() -> Result<()> {
    let scratch = Scratch::folder();
    let root = scratch.root.join("fit");
    let read = |extension: &str| fs::read_to_string(root.with_extension(extension));
    let mut model = Model::<f64>::new();
    model.set("", Prior::uniform(0.0, 9.0))?;
    Samples::from_arrays(&model, &array![[1.0], [2.0]], &array![-1.0, -2.0], &array![1.0, 1.0])?
        .save_getdist(&root)?;
    assert!(read("paramnames")?.starts_with("x\t"));
    assert_eq!(read("ranges")?, "x 0.0 9.0\n");

    let data = Dataset::new(array![1.0, 2.0, 3.0], array![2.1, 3.9, 6.0], Some(Array1::ones(3)))?;
    curve_fit("a * x", &data)?.save_getdist(&root)?;
    assert!(read("properties.ini")?.contains("sampler = uncorrelated"));
    chains()?.save_getdist(&root)?;
    assert!(read("properties.ini")?.contains("sampler = mcmc"));
    Ok(())
}

#[test]
fn the_two_exports_of_one_root_keep_the_same_parameters() -> Result<()> {
    let (scratch, result) = (Scratch::folder(), nested().fit(&line(), &Points::new(2.0))?);
    let root = scratch.root.join("fit");
    result.save_anesthetic(&root)?;
    result.save_getdist(&root)?;
    let narrowed = result.samples().with_paths(["slope"])?;
    assert_error(narrowed.save_getdist(&root), &["fit_dead-birth.txt", "other parameters"]);
    assert_error(narrowed.save_anesthetic(&root), &["fit.txt", "other parameters"]);
    Ok(())
}

#[test]
fn csv_holds_latent_variables_and_heeds_chosen_paths() -> Result<()> {
    let (scratch, result) = (Scratch::folder(), nested().fit(&line(), &Points::new(2.0))?);
    let file = scratch.root.join("samples.csv");
    let header = || fs::read_to_string(&file).unwrap().lines().next().unwrap().to_owned();
    let samples = result.samples().with_latent("weight", |line| line.slope.ln())?;
    let samples = samples.with_latent("=a,b", |line| -line.offset)?;
    samples.save_csv(&file)?;
    let loaded = Samples::load_csv(&line(), &file)?;
    assert_eq!(loaded.latent_names(), ["at_ten", "weight", "=a,b"]);
    assert_eq!((loaded.parameters(), loaded.weights()), (samples.parameters(), samples.weights()));
    assert_eq!(loaded.column("=a,b")?, samples.column("=a,b")?);

    samples.with_paths(["at_ten", "offset"])?.save_csv(&file)?;
    assert_eq!(header(), "offset,log_likelihood,log_prior,log_posterior,weight,at_ten");
    assert_error(Samples::load_csv(&line(), &file), &["slope is not in the file"]);

    // What earlier releases wrote, and columns in another order.
    for text in [
        "slope,offset,log_likelihood,log_prior,log_posterior,weight\n1,2,-3,0,-3,1\n",
        "offset,log_likelihood,log_prior,log_posterior,weight,slope\n2,-3,0,-3,1,1\n",
        "weight,log_likelihood,offset,slope\n1,-3,2,1\n",
    ] {
        fs::write(&file, text)?;
        assert_eq!(Samples::load_csv(&line(), &file)?.parameters(), array![[1.0, 2.0]]);
    }
    Ok(())
}
