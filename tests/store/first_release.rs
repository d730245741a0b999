//! Fits that the first release stored load, with the advice to fit again where that is due.
//!
//! That release wrote `first_release.sqlite`, which was then vacuumed. Each fit has the seed 1.
//!
//! | tag | search | posterior |
//! |---|---|---|
//! | `slices`, `slices_3` | nested, `Proposal::Slice` | Gaussian, 4 and 3 parameters |
//! | `ellipsoids`, `large` | nested | Gaussian, 8 and 17 parameters |
//! | `bent` | dynamic nested | two thin parabolas, 4 parameters |
//! | `quick_walkers`, `slow_walkers` | Emcee | Gaussian; the same with a narrow spike |
//! | `stretch_summary`, `slow_summary` | Emcee, no samples | Gaussian, by stretch moves; a parabola |
//! | `level` | nested | a constant fitted to an arch |
//!
//! It also wrote `first_release_checkpoint.sqlite`: the fit `slices`, interrupted after 3,000 calls.

use std::fs;
use std::path::Path;

use autofit::prelude::*;
use autofit::{Result, Warning, WarningKind};
use serde_json::Value;

use crate::common::{Scratch, stored, tags};
use crate::goodness::fit_level;

fn old_database() -> Scratch {
    let scratch = Scratch::database();
    fs::write(scratch.path(), include_bytes!("first_release.sqlite")).unwrap();
    scratch
}

fn advice(warnings: Vec<Warning>) -> usize {
    let unchecked = warnings.iter().filter(|warning| warning.kind() == WarningKind::Unchecked);
    unchecked.inspect(|warning| assert!(warning.to_string().contains(".overwrite()"))).count()
}

fn advised(all: &Aggregator) -> Vec<String> {
    let fits = all.fits().map(Result::unwrap);
    fits.flat_map(|fit| vec![fit.unique_tag(); advice(fit.warnings())]).collect()
}

fn slices(scratch: &Scratch) -> DynestyStatic {
    let search = DynestyStatic::new().nlive(20).proposal(Proposal::Slice).seed(1);
    scratch.keep(search).unique_tag("slices").quiet().figures(false)
}

fn fit_ball(search: DynestyStatic) -> Result<FitResult<Vec<f64>>> {
    let mut model = Model::<Vec<f64>>::new();
    model.resize("", 4)?;
    for axis in 0..4 {
        model.set(axis.to_string(), Prior::uniform(-5.0, 5.0))?;
    }
    Ok(stored(search.fit(&model, &|x: &Vec<f64>| -0.5 * x.iter().map(|x| x * x).sum::<f64>())))
}

#[test]
fn only_fits_with_doubtful_chains_get_the_advice() -> Result<()> {
    let scratch = old_database();
    let (all, before) = (scratch.aggregator(), scratch.snapshot());
    let expected = ["bent", "large", "slices", "slow_summary", "slow_walkers"];
    assert_eq!(advised(&all), expected);
    assert_eq!(all.query(converged()).len()?, 10);
    let table = all.table()?.column("best", best_log_likelihood())?;
    assert!(table.warnings()[0].contains("overwrite()"));
    assert!(table.warnings()[0].ends_with(&format!(": {}.", expected.join(", "))));
    assert!(scratch.snapshot() == before);

    let copy = Aggregator::create_database(scratch.root.join("copy.sqlite"))?;
    copy.add_database(scratch.path())?;
    assert_eq!(advised(&copy), expected);

    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/v1/folder");
    let small = Aggregator::from_directory(fixtures)?;
    assert_eq!((small.len()?, advised(&small).len()), (2, 0));
    Ok(())
}

#[test]
fn the_advice_outlasts_a_rewrite_and_ends_with_an_overwrite() -> Result<()> {
    let scratch = old_database();
    let only = scratch.aggregator().query(unique_tag().eq("slices"));
    for night in [None, Some(1), Some(2), None] {
        let search = slices(&scratch);
        let search =
            if let Some(night) = night { search.info(json!({"night": night})) } else { search };
        let result = fit_ball(search)?;
        assert_eq!((result.likelihood_calls(), result.converged()), (15_004, true));
        assert_eq!((advice(result.warnings()), advised(&only).len()), (1, 1));
    }
    assert_eq!(only.query(info("night").eq(2)).len()?, 1);
    assert_eq!(advice(fit_ball(slices(&scratch).overwrite())?.warnings()), 0);
    assert_eq!((advice(fit_ball(slices(&scratch))?.warnings()), advised(&only).len()), (0, 0));
    Ok(())
}

#[test]
fn add_directory_keeps_the_advice_until_the_folder_is_fitted_again() -> Result<()> {
    let scratch = Scratch::folder();
    fit_ball(slices(&scratch))?;
    let file = scratch.only_fit().location().join("files/fit.json");
    let mut document: Value = serde_json::from_slice(&fs::read(&file).unwrap()).unwrap();
    let run = document["run"].as_object_mut().unwrap();
    assert!(run.remove("checks").is_some() && run.remove("goodness_of_fit").is_some());
    run["converged"] = true.into();
    fs::write(file, document.to_string()).unwrap();

    let copy = Aggregator::create_database(scratch.root.join("copy.sqlite"))?;
    for known in [0, 1] {
        assert_eq!(copy.add_directory(scratch.path())?.known_fits(), known);
        assert_eq!(advised(&copy), ["slices"]);
    }
    fit_ball(slices(&scratch).overwrite())?;
    assert_eq!(copy.add_directory(scratch.path())?.updated_fits(), 1);
    assert!(advised(&copy).is_empty());
    Ok(())
}

#[test]
fn an_old_fit_is_tested_against_its_data_when_it_is_loaded() -> Result<()> {
    let scratch = old_database();
    let arch = Array1::from_iter((0..20).map(|x| f64::from(x * (19 - x))));
    let data = Dataset::new(Array1::range(0.0, 20.0, 1.0), arch, None)?.with_noise(5.0)?;
    let search = scratch.keep(DynestyStatic::new().nlive(20).seed(1)).unique_tag("level").quiet();
    for night in [1, 2, 2] {
        let search = search.clone().info(json!({"night": night}));
        let result = stored(search.fit(&Model::<Constant>::new(), &CurveFit::new(&data)?));
        let kinds = Vec::from_iter(result.warnings().iter().map(Warning::kind));
        assert_eq!(kinds, [WarningKind::PoorFit, WarningKind::FewEffectiveSamples]);
        assert_eq!(result.likelihood_calls(), 481);
    }
    Ok(())
}

#[test]
fn an_old_database_answers_the_new_queries_and_takes_new_fits() -> Result<()> {
    let scratch = old_database();
    // With this as its write version, SQLite treats the file as read-only, even for root.
    let mut bytes = fs::read(scratch.path()).unwrap();
    bytes[18] = 3;
    let locked = scratch.root.join("read_only.sqlite");
    fs::write(&locked, bytes).unwrap();
    let read_only = Aggregator::from_database(&locked)?;
    assert!(read_only.add_database(scratch.path()).is_ok_and(|added| added.known_fits() == 10));
    assert_eq!(read_only.query(is_poor_fit() | fit_p_value().ge(0.0)).len()?, 0);
    assert_eq!(tags(&read_only.order_by(best_chi_squared())), tags(&read_only));

    fit_level(&scratch, "steep", 0.2)?;
    assert_eq!(tags(&scratch.aggregator().query(is_poor_fit())), ["steep"]);
    assert!(read_only.add_database(scratch.path()).is_err());
    Ok(())
}

#[test]
fn a_checkpoint_of_doubtful_chains_resumes_to_a_right_result() -> Result<()> {
    let scratch = Scratch::database();
    fs::write(scratch.path(), include_bytes!("first_release_checkpoint.sqlite")).unwrap();
    let result = fit_ball(slices(&scratch))?;
    // It is the same fit, and its earlier calls still count.
    assert_eq!(scratch.aggregator().len()?, 1);
    let samples = result.samples();
    let miss = samples.log_evidence().unwrap() - 2.0 * (std::f64::consts::TAU / 100.0).ln();
    assert!(miss.abs() < 3.5 * samples.log_evidence_error().unwrap(), "{result}");
    assert!(result.likelihood_calls() > 3_000 && advice(result.warnings()) == 0, "{result}");
    Ok(())
}
