//! Whatever a release has stored opens, whole, in every later one.
//!
//! `v1/` holds what the first release stored, and `v2/` what the second added. The ignored `write_`
//! tests wrote them, and they never change. If a test here fails, the code needs a migration. A new
//! format adds a folder beside them.

mod chosen;
mod going_on;
mod models;
mod phases;
mod retagged;
mod waiting;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use autofit::Result;
use autofit::prelude::*;

#[derive(Component, Clone, Debug)]
struct Line {
    #[prior(uniform(-5.0, 5.0))]
    slope: f64,
    #[prior(gaussian(0.0, 2.0))]
    #[label("y_0")]
    offset: f64,
    #[fixed(0.5)]
    width: f64,
    #[fixed(0.0)]
    twice: f64,
}

fn model() -> Result<Model<Line>> {
    let mut model = Model::<Line>::new();
    model.set("offset", Prior::gaussian(0.0, 2.0).with_limits(-3.0, f64::INFINITY))?;
    model.set("twice", param("slope") * 2.0)?;
    model.add_assertion(param("slope").gt(param("offset") - 9.0))?;
    Ok(model)
}

#[derive(Component, Clone, Debug)]
enum Shape {
    Line(Line),
    Gaussian(Gaussian),
}

#[derive(Component, Clone, Debug)]
#[allow(dead_code, reason = "only its model is used")]
struct Scene {
    #[prior(log_uniform(1e-30, 1e40))]
    flux: f64,
    #[prior(log_gaussian(0.0, 1.0))]
    centre: (f64, f64),
    #[prior(uniform(0.0, 360.0).periodic())]
    angles: Array2<f64>,
    shapes: Collection<Shape>,
    #[setting(3)]
    order: usize,
}

/// Every kind of prior, component and operator that a model file can hold.
fn scene() -> Result<Model<Scene>> {
    let mut scene = Model::<Scene>::new();
    scene.resize("angles", (2, 1))?;
    scene.add("shapes.H α", model()?)?;
    let beta = autofit::statrs::distribution::Beta::new(2.0, 5.0).unwrap();
    scene.add_parameter("share", Prior::from(beta))?;
    let x = || param("share");
    let sum = x().sqrt() + x().abs() - x().exp() * x().ln() / x().log10().pow(2.0);
    scene.set("centre.1", -sum + x().sin() * x().cos() * 1e20)?;
    scene.add_assertion(x().le(0.9) & (x().ge(1e-7) | !x().lt(param("centre.0"))))?;
    Ok(scene)
}

/// Fails at its first call, which leaves a record with an identifier and a model.
fn start_scene(folder: &Path) -> Result<()> {
    let search = named(DynestyStatic::new(), "scene").database(folder.join("scene.sqlite"));
    assert!(search.fit(&scene()?, &|_: &Scene| f64::INFINITY).is_err());
    Ok(())
}

/// Only arithmetic, so that it rounds alike everywhere. It fails once its calls run out.
struct Counted {
    calls: AtomicU64,
    most_calls: u64,
}

impl Counted {
    fn up_to(most_calls: u64) -> Self {
        Self { calls: AtomicU64::new(0), most_calls }
    }
}

impl Analysis<Line> for Counted {
    fn log_likelihood(&self, line: &Line) -> f64 {
        let [a, b] = [line.slope - 1.0, line.offset - 2.0].map(|miss| miss / line.width);
        let is_spent = self.calls.fetch_add(1, Ordering::Relaxed) >= self.most_calls;
        if is_spent { f64::INFINITY } else { -0.5 * (a * a + b * b) }
    }

    fn latents(&self, line: &Line, latents: &mut Latents) {
        latents.push("sum", line.slope + line.offset);
    }

    fn save_attributes(&self, output: &mut Output) -> Result<()> {
        output.save_json("note", &json!({"instrument": "ruler"}))?;
        output.save_array("x", &array![1.0, 2.5])
    }
}

fn named<S: Search>(search: S, name: &str) -> S {
    search
        .seed(1)
        .quiet()
        .figures(false)
        .name(name)
        .unique_tag("bench 1")
        .info(json!({"exposure": 30}))
}

fn finished() -> DynestyStatic {
    named(DynestyStatic::new().nlive(30), "finished")
}

/// Calls the function for each search, with the number of calls after which it was interrupted.
macro_rules! for_each_interrupted {
    ($function:ident($folder:expr)) => {
        $function(
            DynestyStatic::new().nlive(40).proposal(Proposal::Slice).chain_steps(5),
            "static",
            800,
            $folder,
        )?;
        $function(DynestyDynamic::new().nlive(40).n_effective(500), "dynamic", 800, $folder)?;
        $function(Emcee::new().nwalkers(8), "emcee", 3_500, $folder)?;
        $function(Nautilus::new().n_live(100).n_eff(500).n_networks(1), "nautilus", 700, $folder)?;
        $function(Lbfgs::new().starts(4).draws(200), "lbfgs", 100, $folder)?;
    };
}

#[test]
#[ignore = "writes the fixtures of a new format into the folder that AUTOFIT_FIXTURES names"]
fn write_fixtures() -> Result<()> {
    fn interrupt(search: impl Search, name: &str, calls: u64, folder: &Path) -> Result<()> {
        let search = named(search, name)
            .update_every_iterations(1)
            .database(folder.join("interrupted.sqlite"));
        assert!(search.fit(&model()?, &Counted::up_to(calls)).is_err());
        Ok(())
    }
    let folder = new_fixtures();
    let analysis = Counted::up_to(u64::MAX);
    finished().output_dir(folder.join("folder")).fit(&model()?, &analysis)?;
    let result = finished().database(folder.join("fits.sqlite")).fit(&model()?, &analysis)?;
    std::fs::write(folder.join("digest.txt"), digest(&result.untyped().samples())?).unwrap();
    model()?.save(folder.join("model.json"))?;
    start_scene(&folder)?;

    let in_folder =
        named(DynestyStatic::new().nlive(40), "interrupted").output_dir(folder.join("folder"));
    assert!(in_folder.update_every_iterations(20).fit(&model()?, &Counted::up_to(300)).is_err());
    for_each_interrupted!(interrupt(&folder));
    Ok(())
}

/// Changes if any stored number does.
fn digest(samples: &Samples) -> Result<String> {
    let columns = [
        samples.column("slope")?,
        samples.column("offset")?,
        samples.column("sum")?,
        samples.log_likelihoods(),
    ];
    let bits = columns.iter().flatten().fold(0u64, |hash, x| hash.rotate_left(7) ^ x.to_bits());
    let (evidence, effective) = (samples.log_evidence(), samples.effective_sample_size());
    Ok(format!("{} samples, {bits:016x}, {evidence:?}, {effective:.6}\n", samples.len()))
}

/// Where the `write_` tests write.
fn new_fixtures() -> PathBuf {
    std::env::var_os("AUTOFIT_FIXTURES").expect("a folder").into()
}

fn fixtures() -> tempfile::TempDir {
    fixtures_of("v1")
}

/// A copy, since resuming writes.
fn fixtures_of(version: &str) -> tempfile::TempDir {
    fn copy(from: &Path, to: &Path) {
        if from.is_file() {
            std::fs::copy(from, to).unwrap();
            return;
        }
        std::fs::create_dir_all(to).unwrap();
        from.read_dir()
            .unwrap()
            .flatten()
            .for_each(|entry| copy(&entry.path(), &to.join(entry.file_name())));
    }
    let folder = tempfile::tempdir().unwrap();
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats").join(version), folder.path());
    folder
}

#[test]
fn a_model_file_opens() -> Result<()> {
    let loaded = Model::<Line>::load(fixtures().path().join("model.json"))?;
    assert_eq!((loaded.info(), loaded.labels()?), (model()?.info(), model()?.labels()?));
    Ok(())
}

#[test]
fn a_model_of_every_kind_opens_and_keeps_its_identifier() -> Result<()> {
    let folder = fixtures();
    let stored = Aggregator::from_database(folder.path().join("scene.sqlite"))?;
    let model = stored.fits().next().unwrap()?.model().typed::<Scene>()?;
    assert_eq!(model, scene()?);
    start_scene(folder.path())?;
    assert_eq!(stored.len()?, 1, "the same fit has another identifier");
    Ok(())
}

#[test]
fn a_folder_and_a_database_open_whole() -> Result<()> {
    let folder = fixtures();
    let expected = std::fs::read_to_string(folder.path().join("digest.txt")).unwrap();
    let (tree, database) = (folder.path().join("folder"), folder.path().join("fits.sqlite"));
    for store in [Aggregator::from_directory(&tree)?, Aggregator::from_database(&database)?] {
        let chosen = store.query(converged() & info("exposure").eq(30) & median("sum").gt(2.0));
        assert_eq!(
            chosen.query(unique_tag().eq("bench 1") & search_name().eq("finished")).len()?,
            1
        );
        let samples = chosen.samples().next().unwrap()?;
        assert_eq!(digest(&samples)?, expected);
        let fit = chosen.fits().next().unwrap()?;
        assert_eq!((fit.seed(), fit.info()), (Some(1), json!({"exposure": 30})));
        assert_eq!(fit.search().search_type(), "DynestyStatic");
        assert_eq!(fit.search().settings()["nlive"], 30);
        assert!(samples.run_plot().to_svg().is_ok());
        let summary = chosen.summaries().next().unwrap()?;
        assert_eq!(summary.estimate("twice", 1.0)?, samples.estimate("twice", 1.0)?);
        assert_eq!(chosen.models().next().unwrap()?.typed::<Line>()?.info(), model()?.info());
        assert!(
            (chosen.covariances().next().unwrap()? - samples.covariance())
                .iter()
                .all(|x| x.abs() < 1e-12)
        );
        assert_eq!(chosen.values("note").next().unwrap()?, json!({"instrument": "ruler"}));
        assert_eq!(chosen.arrays("x").next().unwrap()?, array![1.0, 2.5].into_dyn());
    }
    // The same search finds the same identifier, and only checks the likelihood.
    for search in [finished().output_dir(&tree), finished().database(&database)] {
        let result = search.fit(&model()?, &Counted::up_to(210))?;
        assert_eq!(digest(&result.untyped().samples())?, expected);
    }
    Ok(())
}

#[test]
fn old_stores_are_added_to_renamed_copied_and_compacted() -> Result<()> {
    let folder = fixtures();
    let expected = std::fs::read_to_string(folder.path().join("digest.txt")).unwrap();
    let (tree, database) = (folder.path().join("folder"), folder.path().join("fits.sqlite"));
    let (folders, rows) =
        (Aggregator::from_directory(&tree)?, Aggregator::from_database(&database)?);
    assert_eq!(folders.retag("from folder")?, 2);
    assert_eq!((rows.retag("from database")?, rows.rename("finished too")?), (1, 1));
    assert_eq!(folders.copy_to_database(&database)?.new_fits(), 2);
    assert_eq!(rows.copy_to_directory(&tree)?.new_fits(), 1);
    finished().database(&database).fit(&model()?, &Counted::up_to(u64::MAX))?;
    assert_eq!(rows.query(unique_tag().eq("bench 1")).delete()?.confirm()?, 1);
    rows.compact()?;
    for (name, tag) in [("finished", "from folder"), ("finished too", "from database")] {
        let search = finished().name(name).unique_tag(tag);
        for search in [search.clone().output_dir(&tree), search.database(&database)] {
            let result = search.fit(&model()?, &Counted::up_to(210))?;
            assert_eq!(digest(&result.untyped().samples())?, expected);
        }
    }

    let scenes = Aggregator::from_database(folder.path().join("scene.sqlite"))?;
    assert_eq!((scenes.retag("other")?, scenes.retag("bench 1")?), (1, 1));
    start_scene(folder.path())?;
    assert_eq!(scenes.len()?, 1, "the same fit has another identifier");
    Ok(())
}

#[test]
fn a_folder_and_a_database_take_new_fits() -> Result<()> {
    let folder = fixtures();
    let expected = std::fs::read_to_string(folder.path().join("digest.txt")).unwrap();
    let (tree, database) = (folder.path().join("folder"), folder.path().join("fits.sqlite"));
    for search in [finished().output_dir(&tree), finished().database(&database)] {
        search.unique_tag("new").fit(&model()?, &Counted::up_to(u64::MAX))?;
    }
    for store in [Aggregator::from_directory(&tree)?, Aggregator::from_database(&database)?] {
        let samples = store.completed_only().samples().collect::<Result<Vec<_>>>()?;
        assert_eq!((samples.len(), digest(&samples[0])?), (2, expected.clone()));
    }
    Ok(())
}

fn assert_resumes(search: impl Search) -> Result<()> {
    let analysis = Counted::up_to(u64::MAX);
    let result = search.fit(&model()?, &analysis)?;
    assert!(result.converged(), "{result}");
    assert!(analysis.calls.into_inner() < result.likelihood_calls(), "it began again");
    let samples = result.samples();
    // The error of a median is 1.25σ/√n.
    let error = 1.25 * 0.5 / samples.effective_sample_size().sqrt();
    assert!((samples.median_pdf().slope - 1.0).abs() < 3.5 * error, "{result}");
    Ok(())
}

#[test]
fn a_checkpoint_of_every_search_resumes() -> Result<()> {
    fn resume(search: impl Search, name: &str, _: u64, folder: &Path) -> Result<()> {
        assert_resumes(named(search, name).database(folder.join("interrupted.sqlite")))
    }
    let folder = fixtures();
    // Their last updates hold every kind of history.
    let updates = Aggregator::from_database(folder.path().join("interrupted.sqlite"))?;
    let mut with_samples = Vec::new();
    for fit in updates.fits() {
        let fit = fit?;
        assert!(!fit.is_complete());
        if let Ok(summary) = fit.summary() {
            assert_eq!(fit.samples()?.best_log_likelihood(), summary.best_log_likelihood());
            assert!(!fit.warnings().is_empty());
            with_samples.push(fit.name());
        }
    }
    assert_eq!(with_samples, ["dynamic", "emcee", "lbfgs", "nautilus", "static"]);
    for_each_interrupted!(resume(folder.path()));
    assert_resumes(
        named(DynestyStatic::new().nlive(40), "interrupted")
            .output_dir(folder.path().join("folder")),
    )
}
