//! The cost of one call of each likelihood and kernel: `cargo bench --bench kernels`.
//!
//! With `--profile dev` it measures them under the settings of a notebook cell.

use std::f64::consts::TAU;
use std::hint::black_box;
use std::time::{Duration, Instant};

use autofit::prelude::*;
use autofit::{Result, kernels};

const PEAK: Gaussian = Gaussian { centre: 50.0, normalization: 25.0, sigma: 10.0 };

/// Prints the best of many short batches, which other work on the machine disturbs least.
fn time<R>(name: &str, mut call: impl FnMut() -> R) {
    let mut batch = |calls: u32| {
        let start = Instant::now();
        (0..calls).for_each(|_| drop(black_box(call())));
        start.elapsed()
    };
    let mut calls = 1;
    while batch(calls).min(batch(calls)) < Duration::from_micros(200) {
        calls *= 2;
    }
    let best = (0..200).map(|_| batch(calls)).min().unwrap_or_default();
    println!("{name:<52}{:>12.0} ns", best.as_secs_f64() * 1e9 / f64::from(calls));
}

fn time_likelihood<T>(name: &str, analysis: &impl Analysis<T>, instance: T) {
    time(name, || analysis.log_likelihood(black_box(&instance)));
}

fn main() -> Result<()> {
    let x = Array1::range(0.0, 100.0, 1.0);
    let data = Dataset::simulate(&PEAK, x.clone(), 0.04, 1)?;
    let fit = CurveFit::new(&data)?;
    let Gaussian { centre, normalization, .. } = PEAK;
    let scalar = |peak: &Gaussian| {
        let height = peak.normalization / (peak.sigma * TAU.sqrt());
        let model = |x: f64| height * (-0.5 * ((x - peak.centre) / peak.sigma).powi(2)).exp();
        let residuals = data.x.iter().zip(&data.y).map(|(x, y)| (y - model(*x)) / 0.04);
        -0.5 * residuals.map(|residual| residual * residual).sum::<f64>()
    };

    println!("Likelihoods of 100 points");
    time_likelihood("Gaussian", &fit, PEAK);
    time_likelihood("Gaussian, nearly all far tails", &fit, Gaussian { sigma: 0.5, ..PEAK });
    time_likelihood("Gaussian, as a scalar closure", &scalar, PEAK);
    time_likelihood("Exponential", &fit, Exponential { centre, normalization, rate: 0.05 });
    time_likelihood("Lorentzian", &fit, Lorentzian { centre, normalization, gamma: 5.0 });
    time_likelihood("Voigt", &fit, Voigt { centre, normalization, sigma: 5.0, gamma: 5.0 });
    time_likelihood("PowerLaw", &fit, PowerLaw { normalization, index: 0.5, pivot: 50.0 });
    time_likelihood(
        "Polynomial, cubic",
        &fit,
        Polynomial { coefficients: vec![0.1; 4], origin: 50.0 },
    );
    time_likelihood("Gaussian, fitted noise", &fit, (PEAK, WhiteNoise { sigma: 0.01 }));
    time_likelihood("Gaussian, Student's t", &CurveFit::student_t(&data, 4.0)?, PEAK);
    let counts = Dataset::simulate_counts(&PEAK, x, 1)?;
    time_likelihood("Gaussian, Poisson", &CurveFit::poisson(&counts)?, PEAK);
    let limited = data.clone().with_upper_limits(data.y.mapv(|y| y < 0.12))?;
    time_likelihood("Gaussian, with upper limits", &CurveFit::new(&limited)?, PEAK);
    let vague = CurveFit::new(&data.clone().with_x_noise(vec![1.0; 100])?)?;
    time_likelihood("Gaussian, errors in x", &vague.with_x_errors(TrueX::AboutStated)?, PEAK);
    let dense = data.clone().with_covariance(&Array2::eye(100))?;
    time_likelihood("Gaussian, covariance matrix", &CurveFit::new(&dense)?, PEAK);
    let blurred = fit.with_blur(&Array1::ones(41), 4)?;
    time_likelihood("Gaussian, oversampled 4 times, PSF of 41", &blurred, PEAK);

    println!("\nLikelihoods of more points");
    for points in [1_000, 10_000, 100_000] {
        let data = Dataset::simulate(&PEAK, Array1::linspace(0.0, 99.0, points), 0.04, 1)?;
        time_likelihood(&format!("Gaussian, {points} points"), &CurveFit::new(&data)?, PEAK);
    }
    let image = Image::new(Array2::zeros((100, 100)), None)?.with_noise(1.0)?;
    let image_fit = ImageFit::new(&image)?.with_blur(&Array2::ones((21, 21)), 2)?;
    let star = Gaussian2d { centre_x: 50.0, centre_y: 50.0, normalization, sigma: 5.0 };
    time_likelihood("100 × 100 image, oversampled 2 times, PSF of 21 × 21", &image_fit, star);

    println!("\nCorrelated noise, at uneven x");
    let exponential = ExponentialNoise { sigma: 0.1, length: 5.0 };
    let matern = Matern32Noise { sigma: 0.1, length: 5.0 };
    let oscillator = OscillatorNoise { sigma: 0.1, period: 5.0, quality: 3.0 };
    for points in [100, 1_000, 10_000, 100_000] {
        let x = Array1::from_shape_fn(points, |at| at as f64 + 0.4 * (at as f64).sin());
        let fit = CurveFit::new(&Dataset::simulate(&matern, x, 0.04, 1)?)?;
        time_likelihood(&format!("ExponentialNoise, {points} points"), &fit, exponential);
        time_likelihood(&format!("Matern32Noise, {points} points"), &fit, matern);
        time_likelihood(&format!("OscillatorNoise, {points} points"), &fit, oscillator);
        time_likelihood(
            &format!("all three, {points} points"),
            &fit,
            (exponential, matern, oscillator),
        );
    }

    println!("\nKernels on 1,000 values");
    let (values, mut out) = (vec![0.5; 1020], vec![0.0; 1000]);
    for (name, kernel) in [("exp", kernels::exp as fn(&mut [f64])), ("ln", kernels::ln)] {
        time(name, || {
            out.copy_from_slice(&values[..1000]);
            kernel(&mut out);
        });
    }
    time("chi_squared", || kernels::chi_squared(black_box(&out), &values[..1000], &values[20..]));
    time("add_convolution, kernel of 21", || {
        kernels::add_convolution(&values, &values[..21], &mut out)
    });
    Ok(())
}
