//! Expectation propagation.

use autofit::prelude::*;
use autofit::{Warning, WarningKind};

use crate::hierarchy::{SHARP, Source, VAGUE, assert_true, joint, truth};
use crate::{
    Point, assert_evidence, assert_fails, assert_moments, assert_near, at, log_normal, nested,
};

fn has(result: &EpResult, kind: WarningKind) -> bool {
    result.globals().warnings().iter().any(|warning| warning.kind() == kind)
}

#[test]
fn it_gives_the_known_posterior_and_evidence() {
    // The shared offset cannot be told from the parent's mean, which only full covariances show.
    for (readings, offset) in [(SHARP, 0.0), (VAGUE, 0.0), (SHARP, 3.0)] {
        let result = nested(100)
            .fit_ep(&joint(&readings, offset, |parent| parent), EpOptions::new())
            .unwrap();
        let (globals, truth) = (result.globals(), truth(&readings, offset));
        // Vague readings allow a sigma of 0, and so press it against that limit.
        let is_expected =
            |warning: &Warning| readings == VAGUE && warning.kind() == WarningKind::PriorEdge;
        assert!(globals.converged() && globals.warnings().iter().all(is_expected), "{result}");
        assert_evidence(&globals.samples(), truth.log_evidence);
        assert_true(&globals.samples(), &result.samples_of("d0").unwrap(), &truth);
        // Gaussian factors are exact from the first sweep, whatever the sampler's noise.
        assert!(result.sweeps() == 2 && result.changes()[0] < 0.005, "{:?}", result.changes());
    }
}

#[test]
fn a_laplace_approximation_or_a_chain_can_update_the_factors() {
    let (joint, truth) = (joint(&SHARP, 3.0, |parent| parent), truth(&SHARP, 3.0));
    let laplace = Lbfgs::new().starts(2).seed(1).quiet().fit_ep(&joint, EpOptions::new());
    for result in
        [laplace.unwrap(), Emcee::new().seed(1).quiet().fit_ep(&joint, EpOptions::new()).unwrap()]
    {
        assert!(result.globals().converged(), "{result}");
        assert_evidence(&result.globals().samples(), truth.log_evidence);
        assert_moments(&result.globals().samples(), "level.mean", truth.mean);
        assert_moments(&result.globals().samples(), "level.sigma", truth.sigma);
    }
}

#[test]
fn shared_parameters_that_no_dataset_settles_alone_are_found() {
    let result = nested(100)
        .fit_ep(&crate::joint::line(Prior::uniform(-10.0, 10.0)), EpOptions::new())
        .unwrap();
    assert!(result.globals().converged(), "{result}");
    assert_moments(&result.globals().samples(), "slope", (2.0, 0.5f64.sqrt()));
    assert_moments(&result.globals().samples(), "intercept", (1.0, 3f64.sqrt().recip()));
    assert!(
        result.plot_convergence().to_svg().is_ok() && result.plot_history("slope").to_svg().is_ok()
    );
    assert_fails(result.plot_history("slop").to_svg(), "slope");
}

#[test]
fn a_shared_parameter_against_its_limit_is_not_limited_once_for_each_dataset() {
    let (mut joint, mut model) = (Joint::new(), Model::<Point>::new());
    model.set("x", Prior::uniform(0.0, 10.0)).unwrap();
    for index in 0..9 {
        joint.add(index.to_string(), &model, at(0.0, f64::from(index) - 4.0, 1.5)).unwrap();
    }
    joint.share("x").unwrap();
    let result = nested(200).fit_ep(&joint, EpOptions::new()).unwrap();
    // Half of a Gaussian of sigma 0.5. The sites only approximate it, so the tolerance is theirs.
    let estimate = result.globals().samples().estimate("x", 1.0).unwrap();
    assert_near(estimate.median(), 0.337, 0.1);
    assert_near(estimate.upper(), 0.705, 0.15);
    assert!(result.to_string().contains("For `x`, the posterior is within two errors"), "{result}");
}

#[test]
fn a_log_gaussian_parent_works_on_the_logarithms() {
    let (mut joint, mut model) = (Joint::new(), Model::<Source>::new());
    model.set("level", Prior::log_uniform(1e-26, 1e26)).unwrap();
    for (index, (value, error)) in SHARP.into_iter().enumerate() {
        let analysis = move |source: &Source| log_normal(value, source.level.ln(), error);
        joint.add(index.to_string(), &model, analysis).unwrap();
    }
    joint
        .draw_from(
            "level",
            Parent::log_gaussian(Prior::gaussian(0.0, 5.0), Prior::uniform(0.0, 10.0)),
        )
        .unwrap();
    let (samples, truth) = (
        nested(100).fit_ep(&joint, EpOptions::new()).unwrap().globals().samples(),
        truth(&SHARP, 0.0),
    );
    assert_evidence(&samples, truth.log_evidence);
    assert_moments(&samples, "level.sigma", truth.sigma);
}

#[test]
fn what_it_cannot_vouch_for_it_says() {
    let plain = joint(&SHARP, 0.0, |parent| parent);
    let short = nested(100).fit_ep(&plain, EpOptions::new().max_sweeps(1)).unwrap();
    assert!(!short.globals().converged() && has(&short, WarningKind::NotConverged));
    let hasty = nested(100).test_mode().fit_ep(&plain, EpOptions::new()).unwrap();
    assert!(!hasty.globals().converged() && hasty.sweeps() == 1);

    let mut mirrored = plain.clone();
    let two_peaks = |source: &Source| log_normal(source.level.abs(), 2.0, 0.2);
    mirrored.add("mirrored", &Model::<Source>::new(), two_peaks).unwrap();
    let result = nested(200).fit_ep(&mirrored, EpOptions::new().max_sweeps(3)).unwrap();
    assert!(result.to_string().contains("For `mirrored`, no Gaussian describes"), "{result}");
}

#[test]
fn it_is_stored_loaded_and_the_same_on_any_threads() {
    let folder = tempfile::tempdir().unwrap();
    let (database, joint) = (folder.path().join("ep.sqlite"), joint(&SHARP, 0.0, |parent| parent));
    let fit = |search: DynestyStatic| {
        search.fit_ep(&joint, EpOptions::new()).unwrap().globals().samples().parameters()
    };
    assert_eq!(fit(nested(60).threads(1)), fit(nested(60).threads(3)));

    let unseeded = || DynestyStatic::new().nlive(60).quiet().name("population").database(&database);
    assert_eq!(fit(unseeded()), fit(unseeded()));
    let stored = Aggregator::from_database(&database).unwrap();
    assert_eq!(stored.query(info("sweep").eq(2)).len().unwrap(), 4);
    assert_eq!(stored.query(search_name().eq("population") & converged()).len().unwrap(), 1);
}

#[test]
fn mistakes_are_refused() {
    let mut joint = joint(&SHARP, 0.0, |parent| parent);
    assert_fails(nested(50).fit_ep(&joint, EpOptions::new().damping(1.0)), "damping");
    assert_fails(nested(50).fit_ep(&joint, EpOptions::new().tolerance(f64::NAN)), "tolerance");
    assert_fails(nested(50).fit_ep(&joint, EpOptions::new().max_sweeps(0)), "max_sweeps");
    let mut faulty = joint.clone();
    faulty.add("faulty", &Model::<Source>::new(), |_: &Source| f64::INFINITY).unwrap();
    assert_fails(nested(50).fit_ep(&faulty, EpOptions::new()), "`faulty`");
    joint.add("apart", &Model::<Point>::new(), at(0.0, 0.0, 1.0)).unwrap();
    assert_fails(nested(50).fit_ep(&joint, EpOptions::new()), "`apart` has no parameter");
}

#[test]
fn two_hundred_datasets_give_the_parents_mean_and_width() {
    let (joint, centres) = crate::cluster::cluster(200).unwrap();
    let result = nested(60).fit_ep(&joint, EpOptions::new()).unwrap();
    assert!(result.globals().converged(), "{result}");
    // Each centre is measured to 0.1, which moves the population's mean and sigma by 0.1/√200.
    let (mean, sigma) = (centres.mean().unwrap(), centres.std(1.0));
    let samples = result.globals().samples();
    for (path, wanted, error) in
        [("centre.mean", mean, sigma / 200f64.sqrt()), ("centre.sigma", sigma, sigma / 20.0)]
    {
        let estimate = samples.estimate(path, 1.0).unwrap();
        let noise = 1.25 * error / samples.effective_sample_size().sqrt();
        assert_near(estimate.median(), wanted, 4.0 * noise.hypot(0.007) + sigma / 300.0);
        assert_near((estimate.upper() - estimate.lower()) / 2.0, error, 4.0 * noise);
    }
}

#[test]
fn a_robust_likelihood_with_an_outlier_agrees_with_the_joint_fit() {
    let mut joint = Joint::new();
    for (index, value) in [0.3, -1.2, 2.5, 0.9, -0.4, 9.0, 1.4, -2.2].into_iter().enumerate() {
        let student = move |source: &Source| -2.5 * ((source.level - value).powi(2) / 4.0).ln_1p();
        joint.add(index.to_string(), &Model::<Source>::new(), student).unwrap();
    }
    joint
        .draw_from("level", Parent::gaussian(Prior::gaussian(0.0, 5.0), Prior::uniform(0.0, 10.0)))
        .unwrap();
    let result = nested(200).fit_ep(&joint, EpOptions::new()).unwrap();
    let exact = nested(300).fit_joint(&joint).unwrap().samples();
    assert!(
        result.globals().converged() && has(&result, WarningKind::PoorApproximation),
        "{result}"
    );
    assert_eq!(result.globals().samples().log_evidence(), None);
    // Gaussian sites only approximate such tails, as the warning says: here to a third of an error.
    for path in ["level.mean", "level.sigma"] {
        let (found, wanted) =
            (result.globals().samples().estimate(path, 1.0), exact.estimate(path, 1.0).unwrap());
        assert_near(found.unwrap().median(), wanted.median(), wanted.errors().1 / 3.0);
    }
}

#[test]
fn an_approximate_evidence_has_no_error_and_is_marked() {
    let mut joint = Joint::new();
    for (index, value) in [0.3, -1.2, 2.5, 0.9].into_iter().enumerate() {
        let flat_topped = move |source: &Source| -(source.level - value).abs().powi(3);
        joint.add(index.to_string(), &Model::<Source>::new(), flat_topped).unwrap();
    }
    joint.draw_from("level", Parent::gaussian(Prior::gaussian(0.0, 5.0), 3.0)).unwrap();
    let result = nested(200).fit_ep(&joint, EpOptions::new()).unwrap();
    let (globals, samples) = (result.globals(), result.globals().samples());
    assert!(samples.log_evidence().is_some() && samples.log_evidence_error().is_none(), "{result}");
    assert!(result.to_string().contains('≈') && globals.to_string().contains('≈'), "{result}");
    let comparison = Comparison::new().with("one", &globals).with("other", &globals);
    assert!(comparison.to_string().contains("`one` is approximate"), "{comparison}");
    assert!(comparison.log_bayes_factor("one", "other").unwrap().upper().is_nan());
}
