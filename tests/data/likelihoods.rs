//! The ready likelihoods against the densities of statrs.

use autofit::Result;
use autofit::prelude::*;
use autofit::statrs::distribution::{Continuous, Discrete, Normal, Poisson, StudentsT};

use crate::support::{assert_close, assert_refused, dataset};

const PEAK: Gaussian = Gaussian { centre: 5.0, normalization: 40.0, sigma: 3.0 };

fn counts() -> Dataset {
    let mut data = Dataset::simulate_counts(&PEAK, Array1::range(0.0, 15.0, 1.0), 1).unwrap();
    data.noise = Some(data.x.mapv(|x| 0.5 + 0.1 * x));
    data
}

/// Σ density(y, model, noise)
fn total(data: &Dataset, density: impl Fn(f64, f64, f64) -> f64) -> f64 {
    let points = itertools::izip!(&data.y, PEAK.evaluate(&data.x), data.noise.as_ref().unwrap());
    points.map(|(y, model, noise)| density(*y, model, *noise)).sum()
}

fn normal(y: f64, model: f64, noise: f64) -> f64 {
    Normal::new(model, noise).unwrap().ln_pdf(y)
}

#[test]
fn each_is_a_normalised_density() -> Result<()> {
    let data = counts();
    assert_close(CurveFit::new(&data)?.log_likelihood(&PEAK), total(&data, normal), 1e-11);
    let student = |y, model, noise| StudentsT::new(model, noise, 3.5).unwrap().ln_pdf(y);
    assert_close(
        CurveFit::student_t(&data, 3.5)?.log_likelihood(&PEAK),
        total(&data, student),
        1e-11,
    );
    let poisson = |y, model, _| Poisson::new(model).unwrap().ln_pmf(y as u64);
    assert_close(CurveFit::poisson(&data)?.log_likelihood(&PEAK), total(&data, poisson), 1e-11);
    Ok(())
}

#[test]
fn fitted_noise_adds_in_quadrature() -> Result<()> {
    let data = counts();
    let model = (PEAK, WhiteNoise { sigma: 0.7 });
    let both = total(&data, |y, model, noise| normal(y, model, noise.hypot(0.7)));
    assert_close(CurveFit::new(&data)?.log_likelihood(&model), both, 1e-11);

    let bare = Dataset::new(data.x.clone(), data.y.clone(), None)?;
    let alone = total(&data, |y, model, _| StudentsT::new(model, 0.7, 4.0).unwrap().ln_pdf(y));
    assert_close(CurveFit::student_t(&bare, 4.0)?.log_likelihood(&model), alone, 1e-11);
    assert!(CurveFit::new(&data)?.log_likelihood(&(PEAK, WhiteNoise { sigma: -0.7 })).is_nan());
    Ok(())
}

/// With a flat prior on the level and 1/σ on the noise, (n − 1)s²/σ² follows χ² with n − 1 degrees.
#[test]
fn unknown_noise_has_its_known_posterior() -> Result<()> {
    use autofit::statrs::distribution::{ChiSquared, ContinuousCDF};

    let mut data =
        Dataset::simulate(&Constant { level: 3.0 }, Array1::range(0.0, 20.0, 1.0), 2.0, 1)?;
    data.noise = None;
    let analysis = CurveFit::new(&data)?;
    let search = DynestyStatic::new().nlive(200).seed(1).quiet();
    assert_refused(search.fit(&Model::<Constant>::new(), &analysis), &["with_noise", "WhiteNoise"]);

    let samples = search.fit(&Model::<(Constant, WhiteNoise)>::new(), &analysis)?.samples();
    let median = (19.0 * data.y.var(1.0) / ChiSquared::new(19.0).unwrap().inverse_cdf(0.5)).sqrt();
    let error_of_median = 1.25 * median / (38.0 * samples.effective_sample_size()).sqrt();
    assert_close(samples.median_pdf().1.sigma, median, 4.0 * error_of_median);
    Ok(())
}

#[test]
fn a_masked_point_counts_for_nothing_even_where_the_model_is_infinite() -> Result<()> {
    let model = PowerLaw { normalization: 2.0, index: -1.0, pivot: 1.0 };
    let whole = dataset(&[0.0, 1.0, 2.0, 3.0], &[9.0, 2.1, 7.0, 0.6], &[0.1, 0.2, 0.3, 0.4]);
    let rest = dataset(&[1.0, 3.0], &[2.1, 0.6], &[0.2, 0.4]);
    let masked = CurveFit::new(&whole)?.with_mask(whole.x.mapv(|x| x == 0.0))?;
    let masked = masked.with_mask([false, false, true, false])?;
    assert_eq!(masked.log_likelihood(&model), CurveFit::new(&rest)?.log_likelihood(&model));
    assert_refused(masked.clone().with_mask([true; 4]), &["no point"]);
    assert_refused(masked.with_mask([false; 3]), &["3 values"]);
    Ok(())
}

#[test]
fn poisson_means_at_and_below_zero() -> Result<()> {
    let score = |counts, level| -> Result<f64> {
        Ok(CurveFit::poisson(&dataset(&[0.0], &[counts], &[]))?.log_likelihood(&Constant { level }))
    };
    assert_close(score(0.0, 0.0)?, 0.0, 1e-14);
    assert_eq!([score(1.0, 0.0)?, score(0.0, -1.0)?, score(2.0, -1.0)?], [f64::NEG_INFINITY; 3]);
    assert!(score(0.0, f64::NAN)?.is_nan());
    assert_refused(score(1.5, 1.0), &["whole counts", "1.5"]);
    assert_refused(score(-1.0, 1.0), &["whole counts"]);
    let with_noise = (PEAK, WhiteNoise { sigma: 1.0 });
    assert_refused(CurveFit::poisson(&counts())?.check(&with_noise), &["WhiteNoise"]);
    for freedom in [0.0, f64::NAN, f64::INFINITY] {
        assert_refused(CurveFit::student_t(&counts(), freedom), &["degrees of freedom"]);
    }
    Ok(())
}

#[test]
fn an_image_leaves_out_masked_and_unmeasured_pixels() -> Result<()> {
    let star = Gaussian2d { centre_x: 2.0, centre_y: 0.5, normalization: 9.0, sigma: 1.0 };
    // Column-major storage must not reorder the pixels.
    let pixels = array![[1.0, 2.0], [f64::NAN, 0.5], [1.5, 9.0]].reversed_axes();
    let mask = array![[false, false, false], [false, false, true]];
    let analysis =
        ImageFit::new(&Image::new(pixels.clone(), None)?.with_noise(0.3)?)?.with_mask(&mask)?;
    let term = |[row, column]: [usize; 2]| {
        let squared_radius = (column as f64 - 2.0).powi(2) + (row as f64 - 0.5).powi(2);
        let model = 9.0 / std::f64::consts::TAU * (-0.5 * squared_radius).exp();
        normal(pixels[[row, column]], model, 0.3)
    };
    let expected = [[0, 0], [0, 2], [1, 0], [1, 1]].map(term).iter().sum();
    assert_close(analysis.log_likelihood(&star), expected, 1e-11);
    assert_refused(analysis.with_mask(&mask.reversed_axes()), &["(3, 2)"]);
    Ok(())
}

#[test]
fn an_analysis_debugs_as_one_short_line() -> Result<()> {
    let data = counts();
    let curve = CurveFit::student_t(&data, 4.0)?.with_mask(data.x.mapv(|x| x > 11.5))?;
    assert_eq!(
        format!("{:?}", curve.with_blur(&array![1.0, 2.0, 1.0], 2)?),
        "CurveFit { scatter: StudentT { freedom: 4.0 }, points: 12 of 15, \
         blur: PSF of length 3 at oversampling 2 }"
    );
    let image = ImageFit::poisson(&Image::new(Array2::ones((4, 5)), None)?)?;
    assert_eq!(format!("{image:?}"), "ImageFit { scatter: Poisson, points: 20 of 20, blur: none }");
    let blurred = image.with_blur(&Array2::ones((3, 5)), 1)?;
    assert!(format!("{blurred:?}").ends_with("blur: PSF of 3 × 5 at oversampling 1 }"));
    Ok(())
}
