//! The chains of a real search, and their diagnostics.

use autofit::prelude::*;

use crate::{Pair, assert_near, equal, grid};

#[test]
fn emcee_gives_its_walkers_and_their_diagnostics() {
    let analysis = |pair: &Pair| -0.5 * (pair.a.powi(2) + (pair.b / 3.0).powi(2));
    let search = Emcee::new().nwalkers(10).nsteps(1100).seed(1).quiet();
    let samples = search.fit(&Model::<Pair>::new(), &analysis).unwrap().samples();
    let chains = samples.chains("b").unwrap();
    assert_eq!(chains.nrows(), 10);
    assert_near(chains.mean().unwrap(), samples.mean().b, 1e-12);

    let table = samples.convergence().unwrap();
    let b = table.get("b").unwrap();
    assert_near(b.standard_deviation(), samples.standard_deviation().b, 1e-12);
    assert_near(samples.mean().b, 0.0, 4.0 * b.mean_error());
    assert_near(b.standard_deviation(), 3.0, 4.0 * b.standard_deviation_error());
    assert!(table.to_string().contains("not independent"));
    assert!(samples.divergences().unwrap_err().to_string().contains("Nuts"));
}

#[test]
fn other_samples_have_no_chains() {
    let samples = equal(&Model::<Pair>::new(), &[grid(100), grid(100)]);
    assert!(samples.convergence().unwrap_err().to_string().contains("not chains"));
    assert!(samples.chains("c").unwrap_err().to_string().contains("`c`"));
}
