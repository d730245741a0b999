//! The tutorials' datasets, against answers found by quadrature. Needs `AUTOFIT_REFERENCE`.

use std::path::PathBuf;

use autofit::prelude::*;

use crate::harness::problems::{log_normal, normal_cdf};
use crate::harness::{LIMIT, Spread};

/// ln Z, then the 15.87%, 50% and 84.13% points of the centre, the normalization and the width.
const ONE_GAUSSIAN: [(&str, f64, [[f64; 3]; 3]); 4] = [
    (
        "gaussian_x1",
        162.566,
        [[49.948, 50.085, 50.222], [24.111, 24.402, 24.694], [9.797, 9.934, 10.073]],
    ),
    (
        "gaussian_x1_0",
        155.362,
        [[50.000, 50.004, 50.008], [24.895, 24.988, 25.080], [0.998, 1.002, 1.006]],
    ),
    (
        "gaussian_x1_1",
        166.342,
        [[49.935, 49.982, 50.029], [24.925, 25.130, 25.336], [4.928, 4.975, 5.022]],
    ),
    (
        "gaussian_x1_2",
        168.345,
        [[50.029, 50.161, 50.293], [24.516, 24.805, 25.094], [9.671, 9.803, 9.936]],
    ),
];

pub fn analysis_of(dataset: &str) -> CurveFit {
    let folder =
        PathBuf::from(std::env::var_os("AUTOFIT_REFERENCE").expect("set AUTOFIT_REFERENCE"));
    CurveFit::new(&Dataset::load(folder.join("datasets").join(dataset)).unwrap()).unwrap()
}

fn one_gaussian(widest_centre: f64) -> Model<Gaussian> {
    let mut model = Model::<Gaussian>::new();
    model.set("centre", Prior::uniform(0.0, widest_centre)).unwrap();
    model.set("normalization", Prior::log_uniform(0.01, 100.0)).unwrap();
    model.set("sigma", Prior::uniform(0.0, 30.0)).unwrap();
    model
}

/// Within the sampling error of each quantile, and the rounding of the table.
fn has_quantiles(samples: &Samples<Gaussian>, truths: [[f64; 3]; 3]) -> bool {
    samples.paths().iter().zip(truths).all(|(path, truth)| {
        let estimate = samples.estimate(path, 1.0).unwrap();
        let found = [estimate.lower(), estimate.median(), estimate.upper()];
        let sigma = (truth[2] - truth[0]) / 2.0;
        [-1.0, 0.0, 1.0].into_iter().zip(found).zip(truth).all(|((z, found), truth)| {
            let share_error =
                (normal_cdf(z) * normal_cdf(-z) / samples.effective_sample_size()).sqrt();
            let error = sigma * share_error / log_normal(z, 0.0, 1.0).exp();
            (found - truth).abs() < LIMIT * error + 0.0005
        })
    })
}

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn nested_sampling_gives_the_true_quantiles_and_evidence() {
    for (dataset, log_evidence, quantiles) in ONE_GAUSSIAN {
        let result = DynestyStatic::new().seed(1).fit(&one_gaussian(100.0), &analysis_of(dataset));
        let samples = result.unwrap().samples();
        let (found, error) =
            (samples.log_evidence().unwrap(), samples.log_evidence_error().unwrap());
        println!("{dataset}: ln Z = {found:.3} ± {error:.3}, truly {log_evidence}");
        assert!((found - log_evidence).abs() < 3.0 * error);
        assert!(has_quantiles(&samples, quantiles), "{dataset}: {samples}");
    }
}

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn emcee_gives_the_true_quantiles_with_no_start_point() {
    for (dataset, _, quantiles) in ONE_GAUSSIAN {
        for widest_centre in [100.0, 300.0] {
            let (model, analysis) = (one_gaussian(widest_centre), analysis_of(dataset));
            let is_right = |&seed: &u64| {
                let search = Emcee::new().nwalkers(30).nsteps(1000).seed(seed);
                let result = search.fit(&model, &analysis).unwrap();
                result.converged() && has_quantiles(&result.samples(), quantiles)
            };
            let right = (1..=20).filter(is_right).count();
            println!("{dataset}, centre up to {widest_centre}: {right} of 20");
            assert!(right >= 19);
        }
    }
}

/// A broad false mode, with no exponential, lies 3,056 below the true one in ln L.
pub fn hidden_mode() -> (Model<(Gaussian, Exponential)>, CurveFit) {
    let mut model = Model::<(Gaussian, Exponential)>::new();
    model.set("0.sigma", 10.0).unwrap();
    model.set("1.centre", param("0.centre")).unwrap();
    (model, analysis_of("gaussian_x1__exponential_x1"))
}

pub fn assert_finds_the_hidden_mode(search: impl Search) {
    let (model, analysis) = hidden_mode();
    let fit = |seed| search.clone().seed(seed).quiet().fit(&model, &analysis).unwrap();
    let results: Vec<_> = (1..=20).map(fit).collect();
    let evidences = results.iter().filter_map(|result| result.samples().log_evidence());
    let found = Spread::of(evidences.filter(|log_evidence| *log_evidence > 100.0)).unwrap();
    let calls = results.iter().map(FitResult::likelihood_calls).sum::<u64>() / 20;
    println!("{found:?}, {calls} calls each");
    assert!(found.count >= 19.0 && (found.mean - 155.48).abs() < 0.5);
}

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn nested_sampling_finds_the_hidden_mode() {
    assert_finds_the_hidden_mode(DynestyStatic::new());
    assert_finds_the_hidden_mode(DynestyDynamic::new());
}
