//! `LeastSquares` and `curve_fit`, against closed forms, certified answers and generated problems.

use std::f64::consts::TAU;

use autofit::prelude::*;
use autofit::{StopReason, WarningKind};

use crate::harness::LIMIT;
use crate::harness::formulas::{Certified, GeneratedCurve};
use crate::pitfalls::warning;

type Fit = FitResult<Formula>;

fn best<T>(fit: &FitResult<T>, name: &str) -> f64 {
    fit.samples().value(name, Statistic::MaxLogLikelihood).unwrap()
}

fn error<T>(fit: &FitResult<T>, name: &str) -> f64 {
    fit.samples().value(name, Statistic::StandardDeviation).unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() <= share, "{found} is not {expected}");
}

#[track_caller]
fn assert_error<T: std::fmt::Debug>(outcome: autofit::Result<T>, phrase: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(phrase), "{message}");
}

fn case(name: &str) -> Dataset {
    Dataset::load(format!("tests/search/cases/{name}.csv")).unwrap()
}

fn simulated(text: &str, values: &[(&str, f64)], points: usize, noise: f64, seed: u64) -> Dataset {
    let truth = Formula::new(text, values.iter().copied()).unwrap();
    Dataset::simulate(&truth, Array1::linspace(0.0, 10.0, points), noise, seed).unwrap()
}

fn line() -> Dataset {
    simulated("a + b * x", &[("a", 1.0), ("b", 2.0)], 21, 0.5, 1)
}

fn search() -> LeastSquares {
    LeastSquares::new().seed(1).quiet()
}

fn fit(model: &Model<Formula>, data: &Dataset) -> Fit {
    search().fit(model, &CurveFit::new(data).unwrap()).unwrap()
}

/// The slope, its error for noise of 1, and the sum of squares.
fn regression(data: &Dataset) -> [f64; 3] {
    let (x, y) = (&data.x - data.x.mean().unwrap(), &data.y - data.y.mean().unwrap());
    let slope = x.dot(&y) / x.dot(&x);
    [slope, x.dot(&x).sqrt().recip(), y.dot(&y) - slope * x.dot(&y)]
}

#[test]
fn a_line_has_its_closed_form_with_the_noise_stated_or_not() {
    let mut data = line();
    let [slope, unit_error, squares] = regression(&data);
    let stated = curve_fit("a + b * x", &data).unwrap();
    data.noise = None;
    let estimated = curve_fit("a + b * x", &data).unwrap();
    for (fit, noise) in [(&stated, 0.5), (&estimated, (squares / 19.0).sqrt())] {
        assert!(fit.converged() && fit.warnings().is_empty(), "{fit}");
        assert!(fit.samples().is_laplace() && fit.samples().log_evidence().is_none());
        assert_near(best(fit, "b"), slope, 1e-12);
        assert_near(error(fit, "b"), noise * unit_error, 1e-10);
        let interval = fit.samples().estimate("b", 3.0).unwrap();
        assert_near(interval.upper(), slope + 3.0 * noise * unit_error, 1e-10);
        assert_eq!(
            fit.goodness_of_fit().unwrap().degrees_of_freedom(),
            21 - fit.samples().paths().len()
        );
    }
    assert_near(best(&estimated, "noise"), (squares / 21.0).sqrt(), 1e-10);
    assert!(stated.goodness_of_fit().unwrap().p_value().is_some());
    assert!(estimated.goodness_of_fit().unwrap().p_value().is_none());
}

#[test]
fn errors_cover_at_their_stated_rate() {
    const FITS: u64 = 1000;
    let model = Model::formula("a * exp(-x / tau) + c").unwrap();
    let covers = |seed: &u64| {
        let data = simulated(
            "a * exp(-x / tau) + c",
            &[("a", 5.0), ("tau", 2.0), ("c", 1.0)],
            40,
            0.1,
            *seed,
        );
        let fit =
            search().start_at([("tau", 1.0)]).fit(&model, &CurveFit::new(&data).unwrap()).unwrap();
        (best(&fit, "tau") - 2.0).abs() < error(&fit, "tau")
    };
    let rate = (0..FITS).filter(covers).count() as f64 / FITS as f64;
    assert!((rate - 0.6827).abs() < LIMIT * (0.6827 * 0.3173 / FITS as f64).sqrt(), "{rate}");
}

#[test]
fn generated_curves_reach_their_best_minimum_or_warn() {
    for seed in 50_000..50_090 {
        let problem = GeneratedCurve::new(seed);
        let fit = curve_fit(problem.formula, &problem.data).unwrap();
        assert!(problem.excess(&fit) < 1.0 || !fit.warnings().is_empty(), "{seed}: {fit}");
    }
}

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn reference_problems_of_nist_match_from_both_starts_and_from_none() {
    for problem in Certified::all() {
        for start in [0, 1] {
            let fit = problem.fit_from(start);
            let [values, errors] = problem.digits(&fit);
            // The rounding of Lanczos1's data leaves its sum of squares, and so its errors, three digits.
            let wanted = if problem.name == "Lanczos1" { 2.5 } else { 4.0 };
            assert!(
                fit.converged() && values >= 6.0 && errors >= wanted,
                "{}: {values}, {errors}",
                problem.name
            );
        }
        let fit = curve_fit(problem.formula, &problem.data).unwrap();
        assert!(problem.is_reached(&fit), "{}: {fit}", problem.name);
    }
}

#[test]
fn a_sparse_wave_is_found_from_its_formula_alone() {
    let fit = curve_fit("A * sin(2 * pi * x / P + phi)", &case("sparse_wave")).unwrap();
    assert!(fit.converged() && fit.warnings().is_empty(), "{fit}");
    assert!((best(&fit, "P") - 4.23075).abs() < 2e-5 && best(&fit, "A") > 0.0);
    assert!((0.0..TAU).contains(&best(&fit, "phi")));
    assert_near(error(&fit, "P"), 0.0002, 0.1);
}

#[test]
fn like_terms_come_in_order_and_are_no_rivals() {
    let fit = curve_fit("a * exp(-x / s) + b * exp(-x / t)", &case("two_decays")).unwrap();
    assert!(fit.converged() && warning(&fit, WarningKind::SeveralModes).is_none(), "{fit}");
    assert!((best(&fit, "s") - 0.01192).abs() < 5e-5 && (best(&fit, "t") - 0.0919).abs() < 4e-4);
}

#[test]
fn a_line_through_unix_times_is_exact() {
    let fit = curve_fit("a + b * x", &case("unix_times")).unwrap();
    assert!(fit.converged() && fit.warnings().is_empty(), "{fit}");
    assert!((best(&fit, "b") - 0.9455).abs() < 1e-4 && (error(&fit, "b") - 0.0316).abs() < 1e-4);
}

#[test]
fn what_the_slope_cannot_measure_is_named() {
    let redundant = curve_fit("a * exp(b - c * x) + d", &case("redundant")).unwrap();
    let step = curve_fit("if(x < p, low, high)", &case("step")).unwrap();
    for (fit, names) in [(&redundant, "`a` and `b`,"), (&step, "`p`,")] {
        assert!(
            !fit.converged() && warning(fit, WarningKind::Degeneracy).unwrap().contains(names),
            "{fit}"
        );
    }
    assert!((70.0..=71.0).contains(&best(&step, "p")));
}

#[test]
fn a_rival_minimum_is_reported() {
    // Two peaks of one height, and a formula with room for one.
    let text = "gaussian(x, 3, 1, 0.3) + gaussian(x, 7, a, 0.3)";
    let mut data = simulated(text, &[("a", 1.0)], 101, 1e-4, 1);
    data.noise = None;
    let fit = curve_fit("gaussian(x, centre, area, 0.3)", &data).unwrap();
    assert!(warning(&fit, WarningKind::SeveralModes).unwrap().contains("Another minimum"), "{fit}");
    assert!(warning(&fit, WarningKind::PoorFit).is_some());
}

#[test]
fn poor_gaussian_errors_are_reported_and_the_posterior_mends_them() {
    let data = simulated("a * exp(-x / tau)", &[("a", 1.0), ("tau", 15.0)], 20, 0.25, 1);
    let fit = curve_fit("a * exp(-x / tau)", &data).unwrap();
    assert!(warning(&fit, WarningKind::PoorApproximation).unwrap().contains("`tau`"), "{fit}");

    assert_error(fit.posterior(&data, [("a", Prior::uniform(0.0, 5.0))]), "no prior for `tau`");
    let priors = |low| [("a", Prior::uniform(low, 5.0)), ("tau", Prior::log_uniform(0.1, 1000.0))];
    let full = fit.posterior(&data, priors(0.0)).unwrap();
    let (lower, upper) = full.samples().estimate("tau", 1.0).unwrap().errors();
    assert!(
        full.converged() && full.samples().log_evidence().is_some() && upper > 1.5 * lower,
        "{full}"
    );
    let excluded = fit.posterior(&data, priors(3.0)).unwrap();
    assert!(excluded.warnings().iter().any(|one| one.to_string().contains("priors exclude")));
}

#[test]
fn estimated_noise_has_a_default_prior_and_few_points_are_warned_of() {
    let data =
        Dataset::new(vec![0.0, 1.0, 2.0, 3.0, 4.0], vec![0.1, 0.9, 2.2, 2.8, 4.1], None).unwrap();
    let fit = curve_fit("b * x", &data).unwrap();
    assert!(warning(&fit, WarningKind::PoorApproximation).unwrap().contains("only 4 more points"));
    // The posterior of the slope is Student's t with 4 degrees of freedom, whose 90% point is 1.533.
    let full = fit.posterior(&data, [("b", Prior::uniform(-10.0, 10.0))]).unwrap().samples();
    let t =
        (full.value("b", Statistic::Quantile(0.9)).unwrap() - best(&fit, "b")) / error(&fit, "b");
    let density = 0.118;
    assert!(
        (t - 1.533).abs() < LIMIT * (2.0 * 0.09 / full.effective_sample_size()).sqrt() / density,
        "{t}"
    );
}

#[test]
fn exact_data_are_fitted_without_a_warning() {
    let truth = Formula::new("a * exp(-x / tau)", [("a", 3.0), ("tau", 2.0)]).unwrap();
    let x = Array1::linspace(0.0, 10.0, 50);
    for (text, y) in [("a * exp(-x / tau)", truth.evaluate(&x)), ("a + x / tau", &x / 2.0 + 3.0)] {
        let fit = curve_fit(text, &Dataset::new(x.clone(), y, None).unwrap()).unwrap();
        assert!(fit.converged() && fit.warnings().is_empty(), "{fit}");
        assert_near(best(&fit, "tau"), 2.0, 1e-13);
    }
}

#[test]
fn predictors_are_known_by_their_names_in_the_data() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plane.csv");
    let rows = (0..12).map(|t| format!("{t},{},0.1\n", 2 * t + 3 * (t % 3)));
    std::fs::write(&path, format!("t,y,noise\n{}", String::from_iter(rows))).unwrap();
    let z = Array1::from_iter((0..12).map(|t| f64::from(t % 3)));
    let data = Dataset::load(&path).unwrap().with_predictor("z", z).unwrap();
    let fit = curve_fit("a * t + b * z", &data).unwrap();
    assert_eq!(fit.samples().paths(), ["a", "b"]);
    assert_near(best(&fit, "b"), 3.0, 1e-12);
}

#[test]
fn limits_in_the_data_are_heeded() {
    let fit = curve_fit("a * x^b", &case("upper_limits")).unwrap();
    assert!(fit.converged() && (best(&fit, "b") + 1.616).abs() < 0.003, "{fit}");
    assert_near(error(&fit, "b"), 0.014, 0.1);
}

#[test]
fn limits_ties_fixed_values_and_masks_are_heeded() {
    let data = line();
    let mut model = Model::formula("a + b * x").unwrap();
    model.set("b", Prior::uniform(0.0, 1.9)).unwrap();
    let held = fit(&model, &data);
    assert!(held.converged() && warning(&held, WarningKind::PriorEdge).is_some(), "{held}");
    assert_near(best(&held, "a"), (&data.y - 1.9 * &data.x).mean().unwrap(), 1e-9);
    assert!(held.samples().parameters().column(1).iter().all(|slope| *slope <= 1.9));

    let mut model = Model::formula("a + b * (x - 20)^n").unwrap();
    model.set("n", 1.0).unwrap();
    model.set("a", param("b") * 20.5).unwrap();
    let shifted = &data.x + 0.5;
    let tied = fit(&model, &data);
    assert_near(best(&tied, "b"), shifted.dot(&data.y) / shifted.dot(&shifted), 1e-9);
    assert_near(error(&tied, "b"), 0.5 / shifted.dot(&shifted).sqrt(), 1e-9);

    // The formula is not finite at the masked point.
    let masked = CurveFit::new(&data).unwrap().with_mask(data.x.mapv(|x| x == 0.0)).unwrap();
    let model = Model::formula("a + b * exp(ln(x)) + 0 / x").unwrap();
    let rest =
        Dataset::new(data.x.to_vec().split_off(1), data.y.to_vec().split_off(1), None).unwrap();
    assert_near(best(&search().fit(&model, &masked).unwrap(), "b"), regression(&rest)[0], 1e-9);
    assert_error(search().fit(&model, &CurveFit::new(&data).unwrap()), "no start was found");
}

#[test]
fn a_prior_whose_shape_matters_is_reported() {
    let mut model = Model::formula("a + b * x").unwrap();
    for (sigma, is_reported) in [(10.0, false), (0.02, true)] {
        model.set("b", Prior::gaussian(2.0, sigma)).unwrap();
        assert_eq!(
            warning(&fit(&model, &line()), WarningKind::PoorApproximation).is_some(),
            is_reported
        );
    }
}

#[test]
fn any_profile_agrees_with_its_formula() {
    struct Wrapper(CurveFit);
    impl Analysis<(Gaussian, WhiteNoise)> for Wrapper {
        fn log_likelihood(&self, peak: &(Gaussian, WhiteNoise)) -> f64 {
            self.0.log_likelihood(peak) - 1e7
        }
        fn residuals(&self, peak: &(Gaussian, WhiteNoise)) -> Option<Residuals> {
            self.0.residuals(peak)
        }
    }
    let mut data = Dataset::load("datasets/gaussian_x1").unwrap();
    data.noise = None;
    let exact = curve_fit("gaussian(x, centre, normalization, sigma)", &data).unwrap();
    let (model, analysis) = (Model::<(Gaussian, WhiteNoise)>::new(), CurveFit::new(&data).unwrap());
    for fit in [search().fit(&model, &analysis), search().fit(&model, &Wrapper(analysis.clone()))] {
        let fit = fit.unwrap();
        assert!(fit.converged() && fit.warnings().is_empty(), "{fit}");
        assert_near(best(&fit, "0.centre"), best(&exact, "centre"), 1e-8);
        assert_near(error(&fit, "0.centre"), error(&exact, "centre"), 1e-6);
        assert_near(best(&fit, "1.sigma"), best(&exact, "noise"), 1e-8);
    }
}

#[test]
fn differences_suit_a_narrow_peak_under_wide_priors() {
    let truth = Gaussian { centre: 2_459_000.12, normalization: 1e-12, sigma: 0.001 };
    let x = Array1::linspace(-0.005, 0.005, 60) + truth.centre;
    let data = Dataset::simulate(&truth, x, 1e-11, 1).unwrap();
    let mut model = Model::<Gaussian>::new();
    model.set("", Prior::uniform(0.0, 1e7)).unwrap();
    model.set("normalization", Prior::uniform(0.0, 1e-3)).unwrap();
    let start = [("centre", 2_459_000.121), ("normalization", 3e-12), ("sigma", 0.002)];
    let fit = search().start_at(start).fit(&model, &CurveFit::new(&data).unwrap()).unwrap();
    let exact = curve_fit("gaussian(x, centre, normalization, sigma)", &data).unwrap();
    assert!(fit.converged(), "{fit}");
    for (name, _) in start {
        assert!((best(&fit, name) - best(&exact, name)).abs() < 0.01 * error(&exact, name));
        assert_near(error(&fit, name), error(&exact, name), 1e-3);
    }
}

#[test]
fn an_image_agrees_with_lbfgs() {
    let model = Model::<Gaussian2d>::new();
    let star = model.instance_from_unit_vector(&vec![0.3; model.paths().len()]).unwrap();
    let image = Image::simulate(&star, (48, 48), 1e-6, 1).unwrap();
    let analysis = ImageFit::new(&image).unwrap();
    let fit = search().fit(&model, &analysis).unwrap();
    let start = model.paths().into_iter().zip(fit.samples().vector(Statistic::MaxLogLikelihood));
    let other =
        Lbfgs::new().starts(1).start_at(start).seed(1).quiet().fit(&model, &analysis).unwrap();
    assert!(
        fit.samples().best_log_likelihood() > other.samples().best_log_likelihood() - 1e-6,
        "{fit}"
    );
    assert!(!fit.goodness_of_fit().unwrap().is_poor());
}

#[test]
fn a_covariance_matrix_is_heeded() {
    let data = DataFile::new("tests/search/cases/correlated.csv").dataset().unwrap();
    let (x, scale) = (&data.x, |x: f64| 0.02 * (-0.3 * x).exp());
    let entry =
        |(i, j): (usize, usize)| scale(x[i]) * scale(x[j]) * 0.98f64.powf((x[i] - x[j]).abs());
    let covariance = Array2::from_shape_fn((x.len(), x.len()), entry);
    let fit = curve_fit("a * exp(-k * x)", &data.with_covariance(&covariance).unwrap()).unwrap();
    assert!(fit.converged() && (best(&fit, "k") - 0.30008).abs() < 5e-5, "{fit}");
    assert_near(error(&fit, "k"), 0.00099, 0.03);
}

#[test]
fn other_likelihoods_and_impossible_problems_are_refused() {
    let (data, model) = (line(), Model::formula("a + b * x").unwrap());
    let start = search().start_at([("a", 0.0), ("b", 0.0)]);
    assert_error(start.fit(&model, &CurveFit::student_t(&data, 4.0).unwrap()), "Use Lbfgs");
    let jitter = Model::formula("a + b * x + white_noise(s)").unwrap();
    assert_error(
        start
            .clone()
            .start_at([("a", 0.0), ("b", 0.0), ("s", 1.0)])
            .fit(&jitter, &CurveFit::new(&data).unwrap()),
        "Use Lbfgs",
    );
    assert_error(start.fit(&model, &|_: &Formula| 0.0), "no residuals");
    assert_error(
        DynestyStatic::new().fit(&model, &CurveFit::new(&data).unwrap()),
        "no prior for `a` and `b`",
    );
    let two = Dataset::new(vec![0.0, 1.0], vec![1.0, 2.0], None).unwrap();
    assert_error(curve_fit("a + b * x", &two), "2 points cannot measure 3 parameters");
    let mut integer = model.clone();
    integer.set("a", Prior::integer(0.0, 5.0)).unwrap();
    assert_error(start.fit(&integer, &CurveFit::new(&data).unwrap()), "is an integer");
}

#[test]
fn call_limits_test_mode_and_iteration_limits_end_unconverged() {
    let (model, analysis) = (
        Model::<Gaussian>::new(),
        CurveFit::new(&Dataset::load("datasets/gaussian_x1").unwrap()).unwrap(),
    );
    let start = search().start_at([("centre", 30.0)]);
    let searches = [
        (start.clone().max_calls(4), StopReason::CallLimit),
        (search().test_mode(), StopReason::TestMode),
    ];
    for (search, reason) in
        searches.into_iter().chain([(start.max_iterations(2), StopReason::Finished)])
    {
        let fit = search.fit(&model, &analysis).unwrap();
        assert!(
            !fit.converged() && fit.stop_reason() == reason && !fit.warnings().is_empty(),
            "{fit}"
        );
    }
}

#[test]
fn samples_keep_their_likelihoods_and_quantiles_in_a_store_and_on_any_threads() {
    let (folder, data) = (tempfile::tempdir().unwrap(), case("decay"));
    let (model, analysis) =
        (Model::formula("a * exp(-k * x) + c").unwrap(), CurveFit::new(&data).unwrap());
    let plain = search().threads(1).fit(&model, &analysis).unwrap().samples();
    for samples in [plain.clone(), plain.resample(50, 1).unwrap()] {
        let again = samples.instances().into_iter().map(|curve| analysis.log_likelihood(&curve));
        assert_eq!(samples.log_likelihoods(), Array1::from_iter(again));
    }
    let path = folder.path().join("fits.sqlite");
    for _ in 0..2 {
        let stored = search()
            .threads(2)
            .name("decay")
            .database(&path)
            .fit(&model, &analysis)
            .unwrap()
            .samples();
        assert_eq!(
            (stored.parameters(), stored.log_likelihoods()),
            (plain.parameters(), plain.log_likelihoods())
        );
        assert_eq!(stored.estimate("k", 1.0).unwrap(), plain.estimate("k", 1.0).unwrap());
    }
    let stored = Aggregator::from_database(&path).unwrap().samples().next().unwrap().unwrap();
    assert_eq!(stored.typed::<Formula>().unwrap().max_log_likelihood(), plain.max_log_likelihood());
}

#[test]
fn a_fit_can_be_checked_and_compared() {
    let mut data = case("decay");
    data.noise = None;
    let analysis = CurveFit::new(&data).unwrap();
    let fit = curve_fit("a * exp(-k * x) + c", &data).unwrap();
    let interval = fit.profile_likelihood(&analysis).unwrap().interval("k", 1.0).unwrap();
    assert_near(interval.upper() - interval.lower(), 2.0 * error(&fit, "k"), 0.1);
    assert!((2.0..7.0).contains(&fit.loo(&analysis).unwrap().p_loo()));
    assert!(fit.fit_report(&analysis).unwrap().to_string().contains("AIC"));
    assert_error(fit.model().prior_predictive(&analysis, 10, 1), "no prior");
}

#[test]
fn a_narrow_peak_is_found_among_many_points() {
    let text = "gaussian(x, centre, area, sigma) + level";
    let data = simulated(
        text,
        &[("centre", 6.2), ("area", 0.01), ("sigma", 4e-4), ("level", 1.0)],
        60_000,
        0.5,
        1,
    );
    let fit = curve_fit(text, &data).unwrap();
    assert!(
        (best(&fit, "centre") - 6.2).abs() < LIMIT * error(&fit, "centre")
            && fit.warnings().is_empty(),
        "{fit}"
    );
}

#[test]
fn narrow_lines_of_one_width_are_found_in_a_long_spectrum() {
    let text = "c + gaussian(x, l, a, s) + gaussian(x, m, b, s) + gaussian(x, n, d, s)";
    let truth = [
        ("c", 1.0),
        ("s", 0.005),
        ("l", 1.1),
        ("m", 3.0),
        ("n", 8.5),
        ("a", 0.03),
        ("b", 0.1),
        ("d", 0.4),
    ];
    let fit = curve_fit(text, &simulated(text, &truth, 6000, 0.3, 1)).unwrap();
    for (name, value) in truth {
        assert!((best(&fit, name) - value).abs() < LIMIT * error(&fit, name), "{fit}");
    }
}

#[test]
fn a_batch_of_formula_fits_needs_no_priors() {
    let datasets =
        [1.0, 2.0].map(|b| (b.to_string(), simulated("b * x", &[("b", b)], 10, 0.01, 1)));
    let analyses = datasets.map(|(name, data)| (name, CurveFit::new(&data).unwrap()));
    let batch = search().fit_sequential(&Model::formula("b * x").unwrap(), analyses).unwrap();
    assert!((best(&batch.result("2").unwrap(), "b") - 2.0).abs() < 0.01);
}
