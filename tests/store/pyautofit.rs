//! PyAutoFit's own output, in the folder that `AUTOFIT_REFERENCE` names.

use std::fs;
use std::path::PathBuf;

use autofit::prelude::*;

use crate::common::*;

fn output() -> PathBuf {
    PathBuf::from(std::env::var_os("AUTOFIT_REFERENCE").expect("set AUTOFIT_REFERENCE"))
        .join("pyautofit-output/output")
}

fn check_the_four_fits(aggregator: &Aggregator) -> autofit::Result<()> {
    assert_eq!(
        tags(&aggregator.completed_only()),
        ["", "gaussian_x1_0", "gaussian_x1_1", "gaussian_x1_2"]
    );
    assert_eq!(tags(&aggregator.query(param("gaussian.sigma").lt(3.0))), ["gaussian_x1_0"]);
    let count = |condition| aggregator.query(condition).len().unwrap();
    assert_eq!(count(component_type("gaussian").eq("Gaussian")), 4);
    assert_eq!(
        count(component_type("exponential").eq("Exponential") & search_type().eq("Nautilus")),
        1
    );
    assert_eq!(count(info("exposure_time").le(2000) & path_prefix().eq("database")), 2);
    assert_eq!(count(median("gaussian.fwhm").gt(20.0)), 2);

    for fit in aggregator.fits() {
        let fit = fit?;
        let (samples, summary) = (fit.samples()?, fit.summary()?);
        assert_eq!(
            samples.vector(Statistic::MaxLogLikelihood),
            summary.vector(Statistic::MaxLogLikelihood)
        );
        assert_eq!(samples.log_evidence(), summary.log_evidence());
        // The same samples give the same covariance, if its rows are matched to the right paths.
        let (theirs, ours) = (fit.covariance()?, samples.covariance());
        assert!(
            theirs.iter().zip(&ours).all(|(a, b)| (a / b - 1.0).abs() < 1e-9),
            "{theirs} {ours}"
        );
        assert_eq!(fit.array("data")?.shape(), [100]);
        assert!(fit.saved_names()?.contains(&"model_fit".into()));
    }
    // Its samples call the shared centre exponential.centre, and its limits gaussian.centre.
    let linked = aggregator.summaries().next().unwrap()?;
    for path in ["gaussian.centre", "exponential.centre"] {
        let centre = linked.estimate(path, 1.0)?;
        assert_eq!([centre.lower(), centre.median()], [49.99258603809347, 50.04336308462924]);
    }
    assert_eq!(linked.value("gaussian.sigma", Statistic::MedianPdf)?, 10.0);
    assert_eq!(aggregator.searches().last().unwrap()?.settings()["nlive"], 50);
    Ok(())
}

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn reference_fits_load_from_folders_and_zips_unchanged() -> autofit::Result<()> {
    let before = snapshot(&output());
    check_the_four_fits(&Aggregator::from_directory(output())?)?;

    let scratch = Scratch::database();
    let aggregator = Aggregator::create_database(scratch.path())?;
    assert_eq!(aggregator.add_directory(output())?.new_fits(), 4);
    assert_eq!(aggregator.add_directory(output())?.known_fits(), 4);
    check_the_four_fits(&aggregator)?;
    assert!(!aggregator.contact_sheet(&[Tile::new("model_fit").zoom(2.0)])?.to_png()?.is_empty());
    assert!(before == snapshot(&output()));
    Ok(())
}

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn reference_fits_with_files_missing_or_damaged() -> autofit::Result<()> {
    let scratch = Scratch::folder();
    for (name, mut content) in snapshot(&output()) {
        let is_in = |tag: &str, end: &str| name.contains(tag) && name.ends_with(end);
        if is_in("x1_0", "samples_summary.json") || is_in("x1_2", ".zip") {
            content.truncate(100);
        }
        if !is_in("x1_1", "samples.csv") && !is_in("complex", ".completed") {
            let path = scratch.path().join(&name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        }
    }
    let (aggregator, copy) = (scratch.aggregator(), Scratch::database());
    let [broken_zip, unfinished, from_its_zip, without_samples] =
        aggregator.fits().collect::<Vec<_>>().try_into().unwrap();
    assert_error(broken_zip, &["8c04fee013aa8a2cc2e63148bdc13d82.zip"]);
    assert!(!unfinished?.is_complete());
    assert_eq!(from_its_zip?.location().extension().unwrap(), "zip");
    assert_error(without_samples?.samples(), &["not stored"]);
    assert_eq!(
        Aggregator::create_database(copy.path())?.add_directory(scratch.path())?.new_fits(),
        3
    );
    assert_error(copy.aggregator().samples().last().unwrap(), &["not stored"]);
    Ok(())
}

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn reference_database_and_log_gaussian_fit() -> autofit::Result<()> {
    let more = output().join("../../pyautofit-more");
    let before = snapshot(&more);
    let aggregator = Aggregator::from_directory(&more)?;
    assert_eq!(aggregator.add_database(more.join("database.sqlite"))?.new_fits(), 1);
    let fits = aggregator.order_by(median("sigma")).fits().collect::<autofit::Result<Vec<_>>>()?;
    assert_eq!(fits.len(), 2);
    for (fit, (sigma, log_evidence)) in fits.iter().zip([(4.842, -2.905), (4.894, -2.238)]) {
        let summary = fit.summary()?;
        assert!((summary.value("sigma", Statistic::MedianPdf)? - sigma).abs() < 5e-4);
        assert!((summary.log_evidence().unwrap() - log_evidence).abs() < 5e-4);
    }
    assert_eq!((fits[0].name(), fits[0].unique_tag()), ("db".into(), "t".into()));
    assert_error(fits[0].samples(), &["not stored"]);
    assert_eq!(fits[1].model().get("sigma")?, Prior::log_gaussian(1.5, 0.5).into());
    assert_eq!(fits[1].samples()?.log_evidence(), fits[1].summary()?.log_evidence());
    assert!(before == snapshot(&more));
    Ok(())
}
