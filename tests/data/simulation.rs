//! The simulator, and the datasets that it wrote.

use autofit::Result;
use autofit::prelude::*;

use crate::support::{assert_close, assert_refused};

const POINTS: f64 = 20_000.0;

#[test]
fn gaussian_noise_has_its_width_and_follows_the_seed() -> Result<()> {
    let truth = (Constant { level: 7.0 }, WhiteNoise { sigma: 4.0 });
    let simulate = |seed| Dataset::simulate(&truth, Array1::range(0.0, POINTS, 1.0), 3.0, seed);
    let data = simulate(1)?;
    assert_close(data.y.mean().unwrap(), 7.0, 4.0 * 5.0 / POINTS.sqrt());
    assert_close(data.y.std(1.0), 5.0, 4.0 * 5.0 / (2.0 * POINTS).sqrt());
    assert_eq!(data.noise.as_ref().unwrap()[0], 3.0);
    assert!(data == simulate(1)? && data != simulate(2)?);
    assert_refused(Dataset::simulate(&truth, vec![0.0], -1.0, 1), &["noise", "above 0"]);
    Ok(())
}

#[test]
fn counts_have_their_mean_as_their_variance() -> Result<()> {
    let simulate =
        |level| Dataset::simulate_counts(&Constant { level }, Array1::range(0.0, POINTS, 1.0), 1);
    let counts = simulate(3.0)?.y;
    assert_close(counts.mean().unwrap(), 3.0, 4.0 * (3.0 / POINTS).sqrt());
    assert_close(counts.var(1.0), 3.0, 4.0 * ((3.0 + 2.0 * 9.0) / POINTS).sqrt());
    assert_eq!(simulate(0.0)?.y.sum(), 0.0);
    assert_refused(simulate(-1.0), &["-1 at x = 0"]);
    let noisy = (Constant { level: 3.0 }, WhiteNoise { sigma: 1.0 });
    assert_refused(Dataset::simulate_counts(&noisy, vec![0.0], 1), &["WhiteNoise"]);
    Ok(())
}

#[test]
fn the_shipped_datasets_scatter_about_their_truths() -> Result<()> {
    let peak = |sigma| Gaussian { centre: 50.0, normalization: 25.0, sigma };
    let wings = Exponential { centre: 50.0, normalization: 40.0, rate: 0.05 };
    let truths: [(&str, &dyn Profile); 5] = [
        ("", &peak(10.0)),
        ("_0", &peak(1.0)),
        ("_1", &peak(5.0)),
        ("_2", &peak(10.0)),
        ("__exponential_x1", &(peak(10.0), wings)),
    ];
    for (suffix, truth) in truths {
        let data = Dataset::load(format!("datasets/gaussian_x1{suffix}"))?;
        let chi_squared = ((truth.evaluate(&data.x) - data.y) / data.noise.unwrap()).pow2().sum();
        assert_close(chi_squared, 100.0, 4.0 * 200f64.sqrt());
    }
    assert_eq!(Dataset::load("datasets/gaussian_x1.csv")?, Dataset::load("datasets/gaussian_x1")?);
    Ok(())
}

#[test]
fn a_blurred_curve_has_the_blurred_mean_and_the_noise_of_a_sharp_one() -> Result<()> {
    let x = Array1::range(0.0, 40.0, 1.0);
    let blur = Blur::new(&x, &array![1.0, 0.0, 2.0, 5.0, 1.0], 3)?;
    let line = Gaussian { centre: 20.3, normalization: 900.0, sigma: 0.4 };
    let white = (line, WhiteNoise { sigma: 2.0 });
    let correlated = (line, autofit::ExponentialNoise { sigma: 2.0, length: 5.0 });
    for truth in [&white as &dyn Profile, &correlated] {
        let (blurred, sharp) =
            (blur.simulate(truth, 0.5, 1)?, Dataset::simulate(truth, x.clone(), 0.5, 1)?);
        assert_eq!((&blurred.x, &blurred.noise), (&sharp.x, &sharp.noise));
        let difference = (blurred.y - blur.evaluate(truth)) - (sharp.y - truth.evaluate(&x));
        assert_close(difference.abs().sum(), 0.0, 1e-11);
    }
    let bright = (Gaussian { normalization: 1e6, ..line }, Constant { level: 100.0 });
    let means = blur.evaluate(&bright);
    let chi_squared = ((blur.simulate_counts(&bright, 1)?.y - &means).pow2() / means).sum();
    assert_close(chi_squared, 40.0, 4.0 * 80f64.sqrt());
    Ok(())
}

#[test]
fn a_simulated_image_scatters_about_the_model_that_a_fit_predicts() -> Result<()> {
    let (shape, pixels) = ((40, 50), 2000.0_f64);
    let psf = array![[0.0, 1.0, 7.0], [2.0, 9.0, 1.0], [4.0, 0.0, 3.0]];
    let blur = ImageBlur::new(shape, &psf, 2)?;
    let star = Gaussian2d { centre_x: 31.2, centre_y: 9.7, normalization: 1e7, sigma: 0.6 };
    let (truth, tolerance) = ((star, Constant { level: 100.0 }), 4.0 * (2.0 * pixels).sqrt());
    let noisy = (truth, WhiteNoise { sigma: 4.0 });

    let image = blur.simulate(&noisy, 3.0, 1)?;
    let sharp = ImageFit::new(&image)?.model_data(&truth);
    let blurred = ImageFit::new(&image)?.with_blur(&psf, 2)?.model_data(&truth);
    assert_eq!(image.noise, Some(Array2::from_elem(shape, 3.0)));
    assert!(image.data == blur.simulate(&noisy, 3.0, 1)?.data);
    assert!(image.data != blur.simulate(&noisy, 3.0, 2)?.data);
    for (image, means) in [(image, &blurred), (Image::simulate(&noisy, shape, 3.0, 2)?, &sharp)] {
        assert_close((image.data - means).pow2().sum() / 25.0, pixels, tolerance);
    }
    let counts = [blur.simulate_counts(&truth, 1)?, Image::simulate_counts(&truth, shape, 2)?];
    for (image, means) in counts.into_iter().zip([&blurred, &sharp]) {
        assert!(image.noise.is_none() && ImageFit::poisson(&image).is_ok());
        assert_close(((image.data - means).pow2() / means).sum(), pixels, tolerance);
    }
    assert_refused(blur.simulate_counts(&noisy, 1), &["WhiteNoise"]);
    assert_refused(blur.simulate_counts(&Constant { level: -1.0 }, 1), &["pixel [0, 0]"]);
    assert_refused(
        blur.simulate(&Gaussian2d { sigma: -1.0, ..star }, 1.0, 1),
        &["cannot simulate"],
    );
    Ok(())
}
