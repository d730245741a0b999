//! Derived quantities and latent variables.

use autofit::prelude::*;

use crate::{Pair, assert_near, equal, normal_grid, single, weighted};

fn gaussian() -> Samples<Pair> {
    equal(&single(Prior::uniform(-9.0, 9.0)), &[normal_grid(10_001)])
}

#[test]
fn a_closure_gives_a_median_and_errors() {
    let estimate = gaussian().derived(1.0, |pair| pair.b * pair.a.exp()).unwrap();
    assert_near(estimate.median(), 7.0, 1e-9);
    assert_near(estimate.upper(), 7.0 * 1f64.exp(), 0.01);
    assert_eq!(estimate.to_string(), "7.0 +12.0 -4.4");
}

#[test]
fn a_latent_variable_acts_like_a_parameter() {
    let samples = gaussian().with_latent("fwhm", |pair| 10.0 + 2.0 * pair.a).unwrap();
    assert_eq!(samples.latent_names(), ["fwhm"]);
    assert_eq!(samples.estimate("fwhm", 1.0).unwrap().to_string(), "10.0 ± 2.0");
    assert_eq!(samples.summary().estimate("fwhm", 3.0), samples.estimate("fwhm", 3.0));
    assert!(samples.to_string().contains("fwhm (latent)"));
    // Vectors stay fit to hand back to the model, unless the latent variable is asked for.
    assert_eq!(samples.paths(), ["a"]);
    assert_near(samples.with_paths(["a", "fwhm"]).unwrap().covariance()[[0, 1]], 2.0, 1e-3);
    for taken in ["a", "b", "fwhm", ""] {
        assert!(samples.with_latent(taken, |_| 0.0).is_err());
    }
}

#[test]
fn a_nan_is_never_passed_over_in_silence() {
    let samples = gaussian().with_latent("root", |pair| (pair.a + 1.0).sqrt()).unwrap();
    assert!(samples.estimate("root", 1.0).unwrap_err().to_string().contains("NaN on 15.9%"));
    assert!(samples.derived(1.0, |pair| pair.a.ln()).is_err());
    assert!(samples.summary().value("root", Statistic::MedianPdf).is_err());
    assert!(samples.latex().row().is_err());
    let text = samples.to_string();
    assert!(text.contains("undefined") && text.contains("Warning: The latent variable `root`"));
}

#[test]
fn a_nan_where_the_posterior_is_not_does_no_harm() {
    let model = single(Prior::uniform(-9.0, 9.0));
    let samples = weighted(&model, &[array![-1.0, 4.0]], &array![1e-40, 1.0]);
    assert_eq!(samples.derived(1.0, |pair| pair.a.sqrt()).unwrap().median(), 2.0);
}
