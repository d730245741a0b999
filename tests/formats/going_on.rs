//! A fit goes on from the state in which a stored one ended, which `v2/ended.sqlite` holds for
//! every search. The first release kept no such state.

use std::path::Path;

use autofit::Result;
use autofit::prelude::*;

use crate::{
    Counted, Line, assert_resumes, finished, fixtures, fixtures_of, model, named, new_fixtures,
};

/// Calls the function with a name, the search that was stored, and one that goes on from it.
macro_rules! for_each_ended {
    ($function:ident($file:expr)) => {
        $function("static", [30, 80].map(|n| DynestyStatic::new().nlive(n)), $file)?;
        $function(
            "dynamic",
            [150, 600].map(|n| DynestyDynamic::new().nlive(30).n_effective(n)),
            $file,
        )?;
        $function("emcee", [40, 1_500].map(|n| Emcee::new().nwalkers(8).nsteps(n)), $file)?;
        $function("nuts", [20, 1_000].map(|n| Nuts::new().chains(2).draws(n)), $file)?;
        let nautilus = Nautilus::new().n_live(50).n_networks(0).batch_size(20);
        $function("nautilus", [100, 800].map(|n| nautilus.clone().n_eff(n)), $file)?;
        $function(
            "smc",
            [Smc::new().particles(50).max_calls(400), Smc::new().particles(50)],
            $file,
        )?;
        let lbfgs = Lbfgs::new().starts(4).draws(200);
        $function("lbfgs", [lbfgs.clone().max_calls(250), lbfgs], $file)?;
    };
}

#[test]
#[ignore = "writes ended.sqlite into the folder that AUTOFIT_FIXTURES names"]
fn write_ended_fixtures() -> Result<()> {
    fn write<S: Search>(name: &str, [search, _]: [S; 2], file: &Path) -> Result<()> {
        named(search, name).database(file).fit(&model()?, &Counted::up_to(u64::MAX)).map(drop)
    }
    let folder = new_fixtures();
    for_each_ended!(write(&folder.join("ended.sqlite")));
    Ok(())
}

#[test]
fn every_search_goes_on_from_its_stored_state() -> Result<()> {
    fn go_on<S: Search>(name: &str, [_, search]: [S; 2], stored: &Aggregator) -> Result<()> {
        let earlier = stored.query(search_name().eq(name)).fits().next().unwrap()?;
        assert_resumes(search.quiet().continue_from(&earlier))
    }
    let folder = fixtures_of("v2");
    for_each_ended!(go_on(&Aggregator::from_database(folder.path().join("ended.sqlite"))?));
    Ok(())
}

#[test]
fn the_samples_and_history_of_every_search_open() -> Result<()> {
    let folder = fixtures_of("v2");
    let stored = Aggregator::from_database(folder.path().join("ended.sqlite"))?;
    assert_eq!(stored.len()?, 7);
    for fit in stored.fits() {
        let fit = fit?;
        let (samples, summary) = (fit.samples()?, fit.summary()?);
        assert_eq!(samples.estimate("slope", 1.0)?, summary.estimate("slope", 1.0)?);
        if fit.name() == "nuts" {
            assert_eq!(samples.chains("slope")?.dim(), (2, 20));
            assert!(!fit.diagnostics().is_empty());
        }
    }
    Ok(())
}

#[test]
fn a_fit_of_the_first_release_goes_on_only_from_a_checkpoint() -> Result<()> {
    let (folder, analysis) = (fixtures(), Counted::up_to(u64::MAX));
    let loaded =
        finished().database(folder.path().join("fits.sqlite")).fit(&model()?, &analysis)?;
    let search = DynestyStatic::new().nlive(90).continue_from(&loaded);
    let error = search.fit(&model()?, &analysis).unwrap_err().to_string();
    assert!(
        error.contains("first release") && error.contains("Leave out continue_from"),
        "{error}"
    );

    let stored = Aggregator::from_database(folder.path().join("interrupted.sqlite"))?;
    let earlier = stored.query(search_name().eq("emcee")).fits().next().unwrap()?;
    assert_resumes(Emcee::new().nwalkers(8).nsteps(2_000).quiet().continue_from(&earlier))
}

#[test]
fn a_fit_of_the_first_release_is_checked_across_its_posterior() -> Result<()> {
    let (folder, analysis) = (fixtures(), Counted::up_to(u64::MAX));
    let search = finished().database(folder.path().join("fits.sqlite"));
    // Each band holds from 4% to 6% of the posterior.
    for start in [0.55, 0.7, 0.85, 1.0, 1.15, 1.3] {
        let edited = |line: &Line| {
            analysis.log_likelihood(line) - f64::from((start..start + 0.075).contains(&line.slope))
        };
        assert!(search.fit(&model()?, &edited).unwrap_err().to_string().contains("has changed"));
    }
    Ok(())
}
