//! The goodness of a fit, the warning of a poor one, and the remedies that it names.

use autofit::prelude::*;
use autofit::statrs::distribution::{ChiSquared, ContinuousCDF};
use autofit::{Result, WarningKind};

use crate::support::{assert_close, assert_refused, dataset};

const PEAK: Gaussian = Gaussian { centre: 50.0, normalization: 25.0, sigma: 10.0 };

fn peak_data(noise: f64) -> Dataset {
    Dataset::simulate(&PEAK, Array1::range(0.0, 100.0, 1.0), noise, 1).unwrap()
}

fn line() -> Model<Polynomial> {
    let mut model = Model::<Polynomial>::new();
    model.resize("coefficients", 2).unwrap();
    model
}

fn search() -> DynestyStatic {
    DynestyStatic::new().nlive(150).seed(1).threads(1).quiet()
}

fn fit<T: Component + Profile>(model: &Model<T>, data: &Dataset) -> FitResult<T> {
    search().fit(model, &CurveFit::new(data).unwrap()).unwrap()
}

#[track_caller]
fn assert_poor<T>(result: &FitResult<T>, phrases: &[&str]) -> String {
    assert!(result.goodness_of_fit().unwrap().is_poor(), "{result}");
    let first = &result.warnings()[0];
    assert_eq!(first.kind(), WarningKind::PoorFit, "{result}");
    assert!(phrases.iter().all(|phrase| first.to_string().contains(phrase)), "{first}");
    first.to_string()
}

#[track_caller]
fn assert_good<T>(result: &FitResult<T>) {
    assert!(!result.goodness_of_fit().unwrap().is_poor(), "{result}");
    assert!(result.warnings().iter().all(|warning| warning.kind() != WarningKind::PoorFit));
}

#[test]
fn chi_squared_and_its_p_value_are_the_textbook_ones() -> Result<()> {
    let data = peak_data(0.04);
    let analysis = CurveFit::new(&data)?.with_mask(data.x.mapv(|x| x >= 90.0))?;
    let result = search().fit(&Model::<Gaussian>::new(), &analysis)?;
    let misses = (&data.y - result.samples().max_log_likelihood().evaluate(&data.x)) / 0.04;
    let expected: f64 = misses.iter().take(90).map(|miss| miss * miss).sum();
    let goodness = result.goodness_of_fit().unwrap();
    assert_close(goodness.chi_squared().unwrap(), expected, 1e-9);
    assert_close(goodness.p_value().unwrap(), ChiSquared::new(87.0).unwrap().sf(expected), 1e-9);
    assert_eq!((goodness.degrees_of_freedom(), goodness.deviance()), (87, None));
    assert!(result.info().contains(&format!("{expected:.1} for 87 degrees of freedom, p = 0.")));
    assert_good(&result);
    Ok(())
}

#[test]
fn counts_have_a_deviance() -> Result<()> {
    let data = Dataset::simulate_counts(&PEAK, Array1::range(0.0, 100.0, 1.0), 1)?;
    let result = search().fit(&Model::<Gaussian>::new(), &CurveFit::poisson(&data)?)?;
    let means = result.samples().max_log_likelihood().evaluate(&data.x);
    let term = |(y, m): (&f64, f64)| if *y > 0.0 { y * (y / m).ln() - y + m } else { m };
    let expected = 2.0 * data.y.iter().zip(means).map(term).sum::<f64>();
    assert_close(result.goodness_of_fit().unwrap().deviance().unwrap(), expected, 1e-9);
    assert!(result.info().contains("deviance") && !result.info().contains("χ²"));
    assert_good(&result);
    Ok(())
}

#[test]
fn every_search_warns_of_a_line_fitted_to_a_peak() -> Result<()> {
    fn check(search: impl Search) -> Result<()> {
        let result = search.seed(1).quiet().fit(&line(), &CurveFit::new(&peak_data(0.04))?)?;
        assert_poor(&result, &["for 98 degrees of freedom", "have a pattern"]);
        assert!(result.converged() && result.info().contains(": converged, poor fit"), "{result}");
        Ok(())
    }
    check(search())?;
    check(DynestyDynamic::new().nlive(100).n_effective(500))?;
    check(Nautilus::new().n_live(300).n_eff(500).n_networks(1))?;
    check(Emcee::new())?;
    check(Lbfgs::new())
}

#[test]
fn a_poor_fit_comes_before_a_prior_and_widening_that_mends_it() -> Result<()> {
    let mut model = Model::<Gaussian>::new();
    model.set("sigma", Prior::uniform(0.0, 7.0))?;
    let result = fit(&model, &peak_data(0.04));
    assert_poor(&result, &["a prior excludes it"]);
    assert!(result.warnings()[1..].iter().any(|warning| warning.kind() == WarningKind::PriorEdge));
    model.set("sigma", Prior::uniform(0.0, 20.0))?;
    assert_good(&fit(&model, &peak_data(0.04)));
    Ok(())
}

#[test]
fn fitted_noise_does_not_hide_a_missing_component() -> Result<()> {
    let mut data = peak_data(0.04);
    data.noise = None;
    let result = fit(&Model::<(Constant, WhiteNoise)>::new(), &data);
    assert_poor(&result, &["Add what the model lacks"]);
    let mended = fit(&Model::<(Gaussian, WhiteNoise)>::new(), &data);
    assert_good(&mended);
    assert_eq!(mended.goodness_of_fit().unwrap().p_value(), None);
    assert!(mended.info().contains("96 degrees of freedom, with fitted noise"));
    Ok(())
}

#[test]
fn the_order_of_the_rows_plays_no_part() -> Result<()> {
    // Sorted by y at each x, which would be a pattern if the rows were taken as they come.
    let x = Array1::from_iter((0..120).map(|row| f64::from(row / 20)));
    let mut data = Dataset::simulate(&Constant { level: 1.0 }, x, 0.1, 1)?;
    data.y.as_slice_mut().unwrap().chunks_mut(20).for_each(|ys| ys.sort_by(f64::total_cmp));
    let shuffled = |data: &Dataset| {
        let pick = |values: &Array1<f64>| Vec::from_iter((0..120).map(|at| values[at * 47 % 120]));
        dataset(&pick(&data.x), &pick(&data.y), &[0.1; 120])
    };
    let structure = |data: &Dataset| {
        fit(&Model::<Constant>::new(), data).goodness_of_fit().unwrap().structure_p_value().unwrap()
    };
    assert!(structure(&data) > 0.002);
    data.y += &data.x.mapv(|x| 0.06 * (x - 2.5).abs());
    assert!(structure(&data) < 0.002);
    assert_close(structure(&shuffled(&data)) / structure(&data), 1.0, 1e-6);
    Ok(())
}

#[test]
fn understated_errors_are_mended_by_scaling_or_by_fitting_them() -> Result<()> {
    let data = peak_data(0.08).with_noise(0.04)?;
    let warning = assert_poor(&fit(&Model::<Gaussian>::new(), &data), &["add a WhiteNoise"]);
    let factor = warning.split("multiply them by ").nth(1).unwrap().split(',').next().unwrap();
    let scaled = data.clone().with_noise(0.04 * factor.parse::<f64>().unwrap())?;
    assert_good(&fit(&Model::<Gaussian>::new(), &scaled));

    let mut model = Model::<(Gaussian, WhiteNoise)>::new();
    assert_good(&fit(&model, &data));
    model.set("1.sigma", Prior::uniform(0.0, 0.02))?;
    assert_poor(&fit(&model, &data), &["held too low: widen its prior"]);
    model.set("1.sigma", 0.02)?;
    assert_poor(&fit(&model, &data), &["fixed noise is too low: give that a prior"]);

    let heavy = CurveFit::student_t(&peak_data(0.12).with_noise(0.04)?, 4.0)?;
    assert_poor(&search().fit(&Model::<Gaussian>::new(), &heavy)?, &["add a WhiteNoise"]);
    assert_good(&search().fit(&Model::<(Gaussian, WhiteNoise)>::new(), &heavy)?);
    Ok(())
}

#[test]
fn outliers_are_mended_by_a_mask_or_by_heavy_tails() -> Result<()> {
    let (model, mut data) = (Model::<Gaussian>::new(), peak_data(0.04));
    data.y[20] += 0.4;
    data.y[55] -= 0.5;
    assert_poor(&fit(&model, &data), &["2 points", "x = 55", "with_mask", "student_t"]);
    let masked = CurveFit::new(&data)?.with_mask(data.x.mapv(|x| x == 20.0 || x == 55.0))?;
    assert_good(&search().fit(&model, &masked)?);
    assert_good(&search().fit(&model, &CurveFit::student_t(&data, 4.0)?)?);

    data.y[20] -= 8.0;
    assert!(!assert_poor(&fit(&model, &data), &["x = 20", "with_mask"]).contains("student_t"));
    Ok(())
}

#[test]
fn overdispersed_counts_are_mended_by_fitting_the_noise() -> Result<()> {
    let mut data =
        Dataset::simulate_counts(&Constant { level: 15.0 }, Array1::range(0.0, 80.0, 1.0), 1)?;
    // As when each event is counted three times.
    data.y *= 3.0;
    let result = search().fit(&Model::<Constant>::new(), &CurveFit::poisson(&data)?)?;
    assert_poor(&result, &["the deviance is", "`new` in place of `poisson`", "WhiteNoise"]);
    assert_good(&fit(&Model::<(Constant, WhiteNoise)>::new(), &data));
    Ok(())
}

#[test]
fn an_image_is_tested_where_it_is_not_masked() -> Result<()> {
    let noise =
        Dataset::simulate(&Constant { level: 1.0 }, Array1::range(0.0, 391.0, 1.0), 0.1, 1)?;
    let mut pixels = noise.y.into_shape_with_order((17, 23)).unwrap();
    pixels[[3, 3]] = f64::NAN;
    let is_lit = |(row, column)| (9..14).contains(&row) && (15..20).contains(&column);
    let patch = Array2::from_shape_fn(pixels.dim(), is_lit);
    let model = Model::<(Constant, WhiteNoise)>::new();
    let lit = ImageFit::new(&Image::new(&pixels + patch.mapv(f64::from) * 0.3, None)?)?;
    assert_poor(&search().fit(&model, &lit)?, &["have a pattern"]);
    let masked = search().fit(&model, &lit.with_mask(&patch)?)?;
    assert_good(&masked);
    assert_eq!(masked.goodness_of_fit().unwrap().degrees_of_freedom(), 391 - 1 - 25 - 2);

    pixels[[5, 20]] += 1.0;
    let hot = ImageFit::new(&Image::new(pixels, None)?)?;
    assert_poor(&search().fit(&model, &hot)?, &["row 5, column 20"]);
    Ok(())
}

#[test]
fn noiseless_data_have_no_pattern() -> Result<()> {
    let x = Array1::range(0.0, 100.0, 1.0);
    let data = Dataset::new(x.clone(), PEAK.evaluate(&x), None)?.with_noise(0.04)?;
    assert_good(&fit(&Model::<Gaussian>::new(), &data));
    assert_good(&fit(&Model::<(Gaussian, WhiteNoise)>::new(), &data));
    Ok(())
}

#[test]
fn too_few_points_are_not_tested() {
    for (x, y) in [(&[1.0][..], &[3.0][..]), (&[1.0, 2.0], &[3.0, 5.0])] {
        let result = fit(&line(), &dataset(x, y, &[0.1; 2][..x.len()]));
        let goodness = result.goodness_of_fit().unwrap();
        assert_eq!((goodness.degrees_of_freedom(), goodness.p_value()), (0, None));
        assert_eq!(goodness.structure_p_value(), None);
        assert_good(&result);
    }
}

#[test]
fn an_enormous_misfit_is_poor() -> Result<()> {
    let data = dataset(&[0.0, 1.0, 2.0, 3.0], &[1e150, -1e150, 0.0, 1e150], &[1.0; 4]);
    let result = fit(&Model::<Constant>::new(), &data);
    assert_poor(&result, &["p < 1e-10", "has not converged"]);
    Ok(())
}

#[test]
fn a_search_that_was_cut_short_does_not_blame_the_model() -> Result<()> {
    let analysis = CurveFit::new(&peak_data(0.04))?;
    for search in [search().test_mode(), search().max_calls(400)] {
        let result = search.fit(&Model::<Gaussian>::new(), &analysis)?;
        assert_eq!(result.goodness_of_fit(), None);
        assert!(result.warnings().iter().all(|warning| warning.kind() != WarningKind::PoorFit));
    }
    Ok(())
}

/// A ready analysis, and a Gaussian constraint of this weight on the line's intercept.
struct Wrapper(CurveFit, f64);

impl Analysis<Polynomial> for Wrapper {
    fn log_likelihood(&self, line: &Polynomial) -> f64 {
        self.0.log_likelihood(line) - self.1 * line.coefficients[0].powi(2)
    }

    fn residuals(&self, line: &Polynomial) -> Option<Residuals> {
        assert!(self.1 >= 0.0, "a negative weight");
        self.0.residuals(line)
    }
}

#[test]
fn a_wrapper_passes_on_the_residuals() -> Result<()> {
    let inner = CurveFit::new(&peak_data(0.04))?;
    let wrapped = |weight| search().fit(&line(), &Wrapper(inner.clone(), weight));
    assert_eq!(wrapped(0.0)?.goodness_of_fit(), search().fit(&line(), &inner)?.goodness_of_fit());
    assert_poor(&wrapped(100.0)?, &["for 100 degrees of freedom"]);
    assert_refused(wrapped(-1e-9), &["`Analysis::residuals` panicked: a negative weight"]);
    let closure = |line: &Polynomial| inner.log_likelihood(line);
    assert_eq!(search().fit(&line(), &closure)?.goodness_of_fit(), None);
    Ok(())
}
