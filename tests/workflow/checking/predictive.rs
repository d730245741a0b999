//! Prior and posterior predictive draws.

use super::*;
use crate::{Point, assert_fails, assert_near, at, nested};

#[test]
fn weighted_samples_give_the_exact_predictive_distribution() {
    let data = line_data(4, 1);
    let analysis = CurveFit::new(&data).unwrap();
    let result = nested(500).fit(&Model::<Line>::new(), &analysis).unwrap();
    let predictive = result.posterior_predictive(&analysis, 4000, 1).unwrap();
    let (lower, upper) = predictive.interval(1.0).unwrap();
    // A 16% quantile of n values has an error of 1.5σ/√n.
    let error = 1.5 * (1.0 / 4000.0 + 1.0 / result.samples().effective_sample_size()).sqrt();
    for (point, x) in data.x.iter().enumerate() {
        let (mean, sigma) = Exact::new(&data.x, &data.y, 100.0).predict(*x);
        assert_near(lower[point], mean - sigma, 4.0 * error * sigma);
        assert_near(upper[point], mean + sigma, 4.0 * error * sigma);
    }
    let again = |seed| result.posterior_predictive(&analysis, 5, seed).unwrap().draws();
    assert!(again(1) == again(1) && again(1) != again(2));
}

/// How often a new point is in the prior's and then the posterior's interval, at 1σ and 2σ.
pub fn coverage(trials: usize) -> Vec<f64> {
    let (model, x, mut rng) = (Model::<Line>::new(), array![0.0, 1.0, 2.0], Rng::new(1));
    // One point a trial keeps them independent.
    let mut hits = [[0.0; 2]; 2];
    for trial in 0..trials {
        let truth =
            Line { intercept: 10.0 * rng.normal(), slope: 10.0 * rng.normal() }.evaluate(&x);
        let data = dataset(x.clone(), truth.mapv(|y| y + rng.normal()), 1.0);
        let (analysis, seed, point) = (CurveFit::new(&data).unwrap(), trial as u64, trial % 3);
        let result = optimiser().draws(200).seed(seed).fit(&model, &analysis).unwrap();
        let prior = model.prior_predictive(&analysis, 100, seed).unwrap();
        let posterior = result.posterior_predictive(&analysis, 100, seed).unwrap();
        let new = truth[point] + rng.normal();
        for (hits, predictive) in hits.iter_mut().zip([prior, posterior]) {
            for (hits, sigma) in hits.iter_mut().zip([1.0, 2.0]) {
                let (lower, upper) = predictive.interval(sigma).unwrap();
                *hits += f64::from((lower[point]..upper[point]).contains(&new)) / trials as f64;
            }
        }
    }
    hits.concat()
}

#[test]
fn intervals_cover_new_data_at_their_stated_rate() {
    const TRIALS: usize = 1000;
    for (found, rate) in coverage(TRIALS).into_iter().zip([0.6827, 0.9545].repeat(2)) {
        assert_near(found, rate, 3.5 * f64::sqrt(rate * (1.0 - rate) / TRIALS as f64));
    }
}

#[test]
fn an_outlier_shows_in_a_statistic() {
    let mut data = line_data(40, 1);
    data.y[5] = 15.0;
    let analysis = CurveFit::new(&data).unwrap();
    let result = optimiser().fit(&Model::<Line>::new(), &analysis).unwrap();
    let predictive = result.posterior_predictive(&analysis, 1000, 1).unwrap();
    assert_eq!(predictive.p_value(|y| y.fold(f64::MIN, |a, b| a.max(*b))).unwrap(), 0.0);
    assert_near(predictive.p_value(|y| y.sum()).unwrap(), 0.5, 4.0 * 0.5 / 1000f64.sqrt());
    assert_eq!(predictive.p_value(|_| 1.0).unwrap(), 0.5);
    assert_eq!(predictive.coverage(3.0).unwrap(), 39.0 / 40.0);
    assert!(predictive.plot().to_svg().unwrap().contains("Posterior predictive (Laplace)"));

    assert_fails(predictive.p_value(|_| f64::NAN), "is NaN");
    assert_fails(predictive.interval(4.0), "1000 draws do not reach 4σ");
    assert_fails(predictive.interval(-1.0), "0 or more");
    assert_fails(result.posterior_predictive(&analysis, 0, 1), "at least 1");
    assert_fails(result.posterior_predictive(&analysis, 3_000_000, 1), "at most 2,500,000");
    let other = CurveFit::new(&line_data(40, 2)).unwrap();
    assert_fails(result.posterior_predictive(&other, 10, 1), "other data");
}

/// It simulates x and √y, and gives no data.
struct Simulator;

impl Analysis<Point> for Simulator {
    fn log_likelihood(&self, _: &Point) -> f64 {
        0.0
    }

    fn simulate(&self, point: &Point, _seed: u64) -> Option<Array1<f64>> {
        Some(array![point.x, point.y.sqrt()])
    }
}

#[test]
fn any_analysis_that_simulates_has_a_prior_predictive() {
    let mut model = Model::<Point>::new();
    model.add_assertion(param("x").gt(5.0)).unwrap();
    let predictive = model.prior_predictive(&Simulator, 500, 1).unwrap();
    assert!(predictive.draws().column(0).iter().all(|x| *x > 5.0));
    assert_warns(&predictive.warnings(), WarningKind::NanLikelihood, "hold NaN, such as at x = ");
    assert!(predictive.interval(1.0).unwrap().1[1].is_finite());
    predictive.plot().to_png().unwrap();
    assert_fails(predictive.coverage(1.0), "`Analysis::observed`");
    assert_fails(model.prior_predictive(&at(0.0, 0.0, 1.0), 5, 1), "`Analysis::simulate`");
    model.add_assertion(param("x").lt(4.0)).unwrap();
    assert_fails(model.prior_predictive(&Simulator, 5, 1), "loosen the assertions");
}

#[test]
fn a_masked_image_is_shown_beside_a_simulation() {
    let mask = Array2::from_shape_fn((6, 8), |(row, _)| row == 0);
    let analysis = ImageFit::new(&Image::new(Array2::zeros((6, 8)), Array2::ones((6, 8))).unwrap());
    let analysis = analysis.unwrap().with_mask(&mask).unwrap();
    let predictive = Model::<Gaussian2d>::new().prior_predictive(&analysis, 50, 1).unwrap();
    assert_eq!(predictive.draws().dim(), (50, 40));
    assert!(predictive.plot().to_svg().unwrap().contains("one simulation"));
}

#[test]
fn a_limit_is_not_taken_for_a_measurement() {
    let mut data = line_data(20, 1);
    data.y[5] = 50.0;
    let analysis =
        CurveFit::new(&data.with_upper_limits((0..20).map(|i| i == 5)).unwrap()).unwrap();
    let result = optimiser().fit(&Model::<Line>::new(), &analysis).unwrap();
    let predictive = result.posterior_predictive(&analysis, 1000, 1).unwrap();
    assert_eq!(predictive.coverage(3.0).unwrap(), 1.0);
    assert!(predictive.p_value(|y| y.fold(f64::MIN, |a, b| a.max(*b))).unwrap() > 0.01);
    predictive.plot().to_png().unwrap();
    assert_eq!(result.loo(&analysis).unwrap().flagged(), [0usize; 0]);
}

impl MultiProfile for Line {
    fn outputs(&self) -> usize {
        2
    }

    fn add_output(&self, _: usize, x: &[f64], out: &mut [f64]) {
        self.add_to(x, out);
    }
}

#[test]
fn several_outputs_are_checked_together() {
    let first = CurveFit::new(&line_data(8, 1)).unwrap().with_mask((0..8).map(|i| i == 0)).unwrap();
    let mut second = line_data(5, 2);
    second.y[4] += 20.0;
    let analysis =
        MultiFit::new([("near", first), ("far", CurveFit::new(&second).unwrap())]).unwrap();
    let result = optimiser().fit(&Model::<Line>::new(), &analysis).unwrap();
    let loo = result.loo(&analysis).unwrap();
    assert!(loo.flagged().contains(&12) && loo.to_string().contains("12: far 4 (x = 9)"), "{loo}");
    let predictive = result.posterior_predictive(&analysis, 100, 1).unwrap();
    assert_eq!(predictive.draws().ncols(), 12);
    assert!(predictive.plot().to_svg().unwrap().contains("near"));
}
