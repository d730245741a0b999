//! Blurring against the closed form for a Gaussian blurred by a Gaussian.

use autofit::Result;
use autofit::prelude::*;
use autofit::statrs::distribution::{Continuous, ContinuousCDF, Normal};

use crate::support::{assert_close, assert_refused};

/// A Gaussian of width `sigma`, centred `shift` from the middle, in samples `step` apart.
fn psf(sigma: f64, shift: f64, step: f64) -> Array1<f64> {
    let half = ((8.0 * sigma + shift.abs()) / step.abs()).ceil();
    Array1::range(-half, half + 0.5, 1.0)
        .mapv(|index| (-0.5 * ((index * step - shift) / sigma).powi(2)).exp())
}

/// The mean of a density over `factor` evenly spread points of the pixel at `x`.
fn pixel_mean(density: &Normal, x: f64, step: f64, factor: usize) -> f64 {
    let offsets = (0..factor).map(|index| step * ((index as f64 + 0.5) / factor as f64 - 0.5));
    offsets.map(|offset| density.pdf(x + offset)).sum::<f64>() / factor as f64
}

#[test]
fn widths_add_in_quadrature_and_shifts_add() -> Result<()> {
    // The last two centres lie outside the data, and must still shine in.
    for (factor, step, centre) in
        itertools::iproduct!([1, 2, 3, 8], [0.5, -0.5], [3.1, 10.6, -10.6])
    {
        let x = Array1::range(-20.0, 21.0, 1.0) * step;
        let blur = Blur::new(&x, &psf(1.2, 0.4, step / factor as f64), factor)?;
        let blurred = blur.evaluate(&Gaussian { centre, normalization: 7.0, sigma: 0.9 });
        let exact = Normal::new(centre + 0.4, 1.5).unwrap();
        for (x, value) in x.iter().zip(blurred) {
            assert_close(value, 7.0 * pixel_mean(&exact, *x, step, factor), 1e-12);
        }
    }
    Ok(())
}

#[test]
fn oversampling_resolves_a_line_narrower_than_a_pixel() -> Result<()> {
    let x = Array1::range(0.0, 21.0, 1.0);
    let line = Gaussian { centre: 10.3, normalization: 1.0, sigma: 0.06 };
    let blurred = Blur::new(&x, &psf(0.8, 0.0, 1.0 / 32.0), 32)?.evaluate(&line);
    let exact = Normal::new(10.3, 0.8f64.hypot(0.06)).unwrap();
    for (x, value) in x.iter().zip(&blurred) {
        // The midpoint rule errs by h²/24 times the curvature, which is under 0.8.
        assert_close(*value, exact.cdf(x + 0.5) - exact.cdf(x - 0.5), 0.8 / (24.0 * 32.0 * 32.0));
    }
    assert_close(blurred.sum(), 1.0, 1e-12);
    Ok(())
}

#[test]
fn factor_one_is_plain_convolution() -> Result<()> {
    let data = Dataset::new(array![0.0, 1.0, 2.0], array![0.0, 1.0, 2.0], None)?.with_noise(1.0)?;
    let square = Polynomial { coefficients: vec![0.0, 0.0, 1.0], origin: 0.0 };
    let analysis = CurveFit::new(&data)?.with_blur(&array![1.0, 0.0, 3.0], 1)?;
    // (f(x + 1) + 3 f(x − 1))/4
    assert_eq!(analysis.model_data(&square), array![1.0, 1.0, 3.0]);
    let masked = analysis.with_mask([false, true, false])?;
    assert_close(masked.log_likelihood(&square), -1.0 - std::f64::consts::TAU.ln(), 1e-14);
    Ok(())
}

#[test]
fn images_blur_along_both_axes() -> Result<()> {
    for (factor, centre_x) in itertools::iproduct!([1, 2, 3], [14.3, -1.5]) {
        let step = 1.0 / factor as f64;
        let (down, across) = (psf(1.5, -0.6, step), psf(2.0, 0.7, step));
        let psf = Array2::from_shape_fn((down.len(), across.len()), |(row, column)| {
            down[row] * across[column]
        });
        let star = Gaussian2d { centre_x, centre_y: 3.2, normalization: 5.0, sigma: 2.0 };
        let blurred =
            ImageBlur::new((7, 19), &psf, factor)?.evaluate(&(star, Constant { level: 2.0 }));
        let in_y = Normal::new(3.2 - 0.6, 2.5).unwrap();
        let in_x = Normal::new(centre_x + 0.7, 8f64.sqrt()).unwrap();
        for ((row, column), value) in blurred.indexed_iter() {
            let share = pixel_mean(&in_y, row as f64, 1.0, factor)
                * pixel_mean(&in_x, column as f64, 1.0, factor);
            assert_close(*value, 2.0 + 5.0 * share, 1e-12);
        }
    }
    Ok(())
}

#[test]
fn an_image_keeps_its_flux_under_any_psf() -> Result<()> {
    let star = Gaussian2d { centre_x: 6.2, centre_y: 5.9, normalization: 5.0, sigma: 0.4 };
    let blur =
        ImageBlur::new((12, 13), &array![[0.0, 1.0, 7.0], [2.0, 9.0, -1.0], [4.0, 0.0, 3.0]], 4)?;
    assert_close(blur.evaluate(&star).sum(), 5.0, 1e-12);
    Ok(())
}

#[test]
fn unusable_grids_and_psfs_are_refused() {
    let (x, psf) = (array![0.0, 1.0, 2.0], array![1.0]);
    assert_refused(Blur::new(&array![0.0, 1.0, 3.0], &psf, 1), &["evenly", "x[1]"]);
    assert_refused(Blur::new(&array![0.0], &psf, 1), &["two pixels"]);
    assert_refused(Blur::new(&x, &psf, 0), &["oversampling"]);
    assert_refused(Blur::new(&x, &array![1.0, 1.0], 1), &["odd"]);
    assert_refused(Blur::new(&x, &array![f64::NAN], 1), &["finite"]);
    assert_refused(Blur::new(&x, &array![1.0, 0.0, -1.0], 1), &["sum"]);
    assert_refused(ImageBlur::new((0, 3), &array![[1.0]], 1), &["no pixel"]);
}
