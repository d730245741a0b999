//! PSIS-LOO.

use std::f64::consts::PI;

use autofit::Loo;
use autofit::statrs::distribution::{ContinuousCDF, Normal};

use super::*;
use crate::{Point, assert_fails, assert_near, at, nested};

/// Draws about the exact posterior, with standardised deviates from `deviate`.
fn samples(data: &Dataset, count: usize, mut deviate: impl FnMut() -> f64) -> Samples<Line> {
    let Exact { mean, covariance } = Exact::new(&data.x, &data.y, 100.0);
    let (first, cross) =
        (covariance[[0, 0]].sqrt(), covariance[[0, 1]] / covariance[[0, 0]].sqrt());
    let factor = array![[first, cross], [0.0, (covariance[[1, 1]] - cross * cross).sqrt()]];
    let points = Array2::from_shape_simple_fn((count, 2), &mut deviate).dot(&factor) + mean;
    let ones = Array1::ones(count);
    Samples::from_arrays(&Model::<Line>::new(), &points, &ones, &ones).unwrap()
}

#[test]
fn loo_agrees_with_arviz_on_the_same_draws() {
    let mut highest_k = 0.0f64;
    for case in peers()["loo"].as_array().unwrap() {
        let data = dataset(numbers(&case["x"]), numbers(&case["y"]), 1.0);
        let (count, mut uniform) = (number(&case["draws"]) as usize, uniforms());
        let loo = match case["freedom"].as_f64() {
            Some(freedom) => samples(&data, count, || (PI * (uniform() - 0.5)).tan())
                .loo(&CurveFit::student_t(&data, freedom).unwrap()),
            None => samples(&data, count, || Normal::standard().inverse_cdf(uniform()))
                .loo(&CurveFit::new(&data).unwrap()),
        };
        let loo = loo.unwrap();
        assert_near(loo.elpd(), number(&case["elpd"]), 1e-8);
        assert_near(loo.elpd_error(), number(&case["se"]), 1e-8);
        assert_near(loo.p_loo(), number(&case["p_loo"]), 1e-8);
        let (pointwise, k) = (numbers(&case["pointwise"]), numbers(&case["k"]));
        for point in 0..data.len() {
            assert_near(loo.pointwise()[point], pointwise[point], 1e-8);
            assert_near(loo.pareto_k()[point], k[point], 1e-8);
            assert_eq!(
                loo.flagged().contains(&point),
                k[point] > loo.k_threshold(),
                "{}",
                case["name"]
            );
            highest_k = highest_k.max(k[point]);
        }
    }
    assert!(highest_k > 2.0);
}

/// The Monte Carlo error of the elpd is about √(p_loo/ESS) for each point that matters.
#[track_caller]
fn assert_matches_refits(result: &FitResult<Line>, analysis: &CurveFit) -> Loo {
    let (loo, exact) = (result.loo(analysis).unwrap(), Exact::refits(analysis.dataset()));
    let error = (loo.p_loo() / result.samples().effective_sample_size()).sqrt();
    assert_near(loo.elpd(), exact.sum(), 4.0 * 2f64.sqrt() * error);
    loo.pointwise().iter().zip(&exact).for_each(|(a, b)| assert_near(*a, *b, 4.0 * error));
    assert_eq!(loo.flagged(), [0usize; 0]);
    loo
}

#[test]
fn weighted_samples_and_chains_match_exact_refits() {
    let (model, analysis) = (Model::<Line>::new(), CurveFit::new(&line_data(15, 1)).unwrap());
    for result in [
        nested(500).fit(&model, &analysis).unwrap(),
        Emcee::new().nwalkers(16).nsteps(2000).seed(1).quiet().fit(&model, &analysis).unwrap(),
    ] {
        assert_eq!(assert_matches_refits(&result, &analysis).warnings(), []);
    }
    let loo = assert_matches_refits(&optimiser().fit(&model, &analysis).unwrap(), &analysis);
    assert_warns(&loo.warnings(), WarningKind::PoorApproximation, "come from a Gaussian");
}

#[test]
fn a_flagged_point_is_named_by_its_place_among_all_the_data() {
    let mut data = line_data(10, 2);
    data.y[9] += 20.0;
    let analysis = CurveFit::new(&data).unwrap().with_mask((0..10).map(|i| i == 2)).unwrap();
    let loo = optimiser().fit(&Model::<Line>::new(), &analysis).unwrap().loo(&analysis).unwrap();
    assert!(loo.pointwise().len() == 9 && loo.flagged().contains(&9));
    assert_warns(&loo.warnings(), WarningKind::UnreliableLoo, "LOO is unreliable");
    assert!(loo.to_string().contains("9 (x = 9)"), "{loo}");
    assert!(loo.plot().to_svg().unwrap().contains("flagged"));
}

#[test]
fn points_far_from_a_peak_are_not_flagged() {
    let (x, mut rng) = (Array1::linspace(-400.0, 500.0, 300), Rng::new(1));
    let y = Gaussian { centre: 50.0, normalization: 250.0, sigma: 10.0 }.evaluate(&x);
    let analysis = CurveFit::new(&dataset(x, y.mapv(|y| y + rng.normal()), 1.0)).unwrap();
    let mut model = Model::<Gaussian>::new();
    model.set("normalization", Prior::uniform(0.0, 1000.0)).unwrap();
    let loo = optimiser().fit(&model, &analysis).unwrap().loo(&analysis).unwrap();
    assert!(loo.pareto_k().iter().any(|k| *k > 1.0));
    assert!(
        loo.flagged().iter().all(|at| (analysis.dataset().x[*at] - 50.0).abs() < 20.0),
        "{loo}"
    );
}

#[test]
fn too_few_samples_flag_every_point() {
    let (data, mut rng) = (line_data(10, 1), Rng::new(1));
    for count in [1, 2, 15] {
        let loo =
            samples(&data, count, || rng.normal()).loo(&CurveFit::new(&data).unwrap()).unwrap();
        assert!(loo.elpd().is_finite() && loo.flagged().len() == 10, "{loo}");
        loo.plot().to_png().unwrap();
    }
}

struct Faulty(fn(&Point) -> Array1<f64>);

impl Analysis<Point> for Faulty {
    fn log_likelihood(&self, point: &Point) -> f64 {
        at(0.0, 0.0, 1.0)(point)
    }

    fn pointwise_log_likelihoods(&self, point: &Point) -> Option<Array1<f64>> {
        Some(self.0(point))
    }
}

#[test]
fn faults_of_the_analysis_are_errors() {
    let result = optimiser().fit(&Model::<Point>::new(), &at(0.0, 0.0, 1.0)).unwrap();
    assert_fails(result.loo(&at(0.0, 0.0, 1.0)), "needs `Analysis::pointwise_log_likelihoods`");
    assert_fails(result.loo(&at(3.0, 0.0, 1.0)), "the analysis that made it");
    assert_fails(result.loo(&Faulty(|point| array![0.0, point.x.ln()])), "entry 1 of the");
    assert_fails(result.loo(&Faulty(|_| array![])), "gave no values");
    assert_fails(
        result.loo(&Faulty(|point| Array1::zeros(2 + usize::from(point.x > 1.0)))),
        "gave 3",
    );
    assert_fails(result.loo(&Faulty(|_| panic!("out of range"))), "out of range");
}
