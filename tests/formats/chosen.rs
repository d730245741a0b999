//! `AutoSearch` goes on with the choice that `v2/chosen.sqlite` holds.

use autofit::Result;
use autofit::prelude::*;

use crate::{fixtures_of, named, new_fixtures};

fn fit(search: AutoSearch) -> Result<FitResult<[Real; 11]>> {
    let mut model = Model::<[Real; 11]>::new();
    model.set("", Prior::gaussian(0.0, 1.0))?;
    let analysis = autodiff(|x: &[Real; 11]| x.iter().map(|x| -0.5 * (x - 2.0).powi(2)).sum());
    search.evidence(false).quiet().fit(&model, &analysis)
}

#[test]
#[ignore = "writes chosen.sqlite into the folder that AUTOFIT_FIXTURES names"]
fn write_chosen_fixture() -> Result<()> {
    let folder = new_fixtures();
    fit(named(AutoSearch::new(), "auto").max_calls(400).database(folder.join("chosen.sqlite")))
        .map(drop)
}

#[test]
fn the_search_that_chooses_goes_on_with_its_choice() -> Result<()> {
    let folder = fixtures_of("v2");
    let stored = Aggregator::from_database(folder.path().join("chosen.sqlite"))?;
    let earlier = stored.fits().next().unwrap()?;
    assert!(earlier.to_string().contains("It chose Nuts"), "{earlier}");
    let result = fit(AutoSearch::new().continue_from(&earlier))?;
    assert!(result.converged() && result.chosen_search().unwrap() == "Nuts", "{result}");
    let samples = result.samples();
    // The error of a median is 1.25σ/√n.
    let error = 1.25 * (0.5 / samples.effective_sample_size()).sqrt();
    assert!((samples.median_pdf()[0].value() - 1.0).abs() < 3.5 * error, "{result}");
    Ok(())
}
