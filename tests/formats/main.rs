//! Whatever a release has stored opens, whole, in every later one.
//!
//! The files under `v1/` were written by `write_fixtures` and never change. If a test here fails,
//! the code needs a migration. A new format adds a folder beside them.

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
        .images(false)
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
    let folder = PathBuf::from(std::env::var_os("AUTOFIT_FIXTURES").expect("a folder"));
    let analysis = Counted::up_to(u64::MAX);
    finished().output_dir(folder.join("folder")).fit(&model()?, &analysis)?;
    let result = finished().database(folder.join("fits.sqlite")).fit(&model()?, &analysis)?;
    std::fs::write(folder.join("digest.txt"), digest(&result.untyped().samples())?).unwrap();
    model()?.save(folder.join("model.json"))?;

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

/// A copy, since resuming writes.
fn fixtures() -> tempfile::TempDir {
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
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/v1"), folder.path());
    folder
}

#[test]
fn a_model_file_opens() -> Result<()> {
    let loaded = Model::<Line>::load(fixtures().path().join("model.json"))?;
    assert_eq!((loaded.info(), loaded.labels()?), (model()?.info(), model()?.labels()?));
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
        let result = search.fit(&model()?, &Counted::up_to(20))?;
        assert_eq!(digest(&result.untyped().samples())?, expected);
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
    for_each_interrupted!(resume(folder.path()));
    assert_resumes(
        named(DynestyStatic::new().nlive(40), "interrupted")
            .output_dir(folder.path().join("folder")),
    )
}
