//! Our summaries of PyAutoFit's samples, against its own.

use std::path::Path;

use autofit::prelude::*;

use crate::assert_near;

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn quantiles_and_covariances_agree_with_pyautofit() {
    let root = std::env::var_os("AUTOFIT_REFERENCE").expect("set AUTOFIT_REFERENCE");
    let fits =
        Aggregator::from_directory(Path::new(&root).join("pyautofit-output/output")).unwrap();
    assert_eq!(fits.len().unwrap(), 4);
    for fit in fits.fits() {
        let fit = fit.unwrap();
        let (samples, theirs) = (fit.samples().unwrap(), fit.summary().unwrap());
        assert_eq!(
            samples.vector(Statistic::MaxLogLikelihood),
            theirs.vector(Statistic::MaxLogLikelihood)
        );

        let limits =
            [1.0, 3.0].map(|n| [Statistic::ValueAtLowerSigma(n), Statistic::ValueAtUpperSigma(n)]);
        let quantiles = limits.as_flattened().iter().chain([&Statistic::MedianPdf]);
        for (path, &quantile) in itertools::iproduct!(samples.paths(), quantiles) {
            // PyAutoFit interpolates from our sample towards the next one above it.
            let (ours, theirs) =
                (samples.value(&path, quantile).unwrap(), theirs.value(&path, quantile).unwrap());
            let above = samples.column(&path).unwrap().into_iter().filter(|value| *value > ours);
            let next = above.fold(f64::INFINITY, f64::min);
            assert!(
                ours < theirs && theirs <= next,
                "{path} {quantile:?}: {ours}, {theirs}, {next}"
            );
        }

        let (ours, theirs) = (samples.covariance(), fit.covariance().unwrap());
        for ((i, j), entry) in ours.indexed_iter() {
            assert_near(*entry, theirs[[i, j]], 1e-10 * (ours[[i, i]] * ours[[j, j]]).sqrt());
        }
    }
}
