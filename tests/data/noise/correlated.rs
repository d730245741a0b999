//! Covariance matrices and Gaussian-process noise, against the dense formulas.

use std::f64::consts::TAU;

use autofit::Result;
use autofit::math::{Cholesky, multi_normal_lpdf};
use autofit::ndarray::Axis;
use autofit::prelude::*;
use proptest::collection::vec;
use proptest::prelude::*;

use super::{assert_gradient, line, optimiser};
use crate::support::{assert_close, assert_refused, dataset, seeded};

/// The covariance at a distance, as the papers write it.
fn covariance(noises: &[AnyProfile], distance: f64) -> f64 {
    let of = |noise: &AnyProfile| match *noise {
        AnyProfile::ExponentialNoise(ExponentialNoise { sigma, length }) => {
            sigma * sigma * (-distance.abs() / length).exp()
        }
        AnyProfile::Matern32Noise(Matern32Noise { sigma, length }) => {
            let scaled = 3f64.sqrt() * distance.abs() / length;
            sigma * sigma * (1.0 + scaled) * (-scaled).exp()
        }
        AnyProfile::OscillatorNoise(OscillatorNoise { sigma, period, quality }) => {
            let phase = TAU * distance.abs() / period;
            let eta = Complex64::from(1.0 - 0.25 / (quality * quality)).sqrt();
            let ring = (eta * phase).cos() + (eta * phase).sin() / (2.0 * eta * quality);
            sigma * sigma * (-0.5 * phase / quality).exp() * ring.re
        }
        _ => unreachable!(),
    };
    noises.iter().map(of).sum()
}

fn matrix(noises: &[AnyProfile], x: &Array1<f64>, white: &Array1<f64>) -> Array2<f64> {
    let entry = |(i, j): (usize, usize)| covariance(noises, x[i] - x[j]);
    Array2::from_shape_fn((x.len(), x.len()), entry) + Array2::from_diag(white)
}

fn any_noise() -> impl Strategy<Value = AnyProfile> {
    (0..4, 0.1..3.0, 1.0..30.0, -1.0..2.0f64).prop_map(|(kind, sigma, length, power)| {
        let quality = if kind == 2 { 10f64.powf(power) } else { 0.5 + 1e-9 * (power - 0.5) };
        match kind {
            0 => AnyProfile::ExponentialNoise(ExponentialNoise { sigma, length }),
            1 => AnyProfile::Matern32Noise(Matern32Noise { sigma, length }),
            _ => AnyProfile::OscillatorNoise(OscillatorNoise { sigma, period: length, quality }),
        }
    })
}

proptest! {
    #![proptest_config(seeded(60))]

    /// The x are unsorted, and many are repeated. The first point is masked.
    #[test]
    fn the_linear_forms_agree_with_the_dense_ones(
        noises in vec(any_noise(), 1..4),
        points in vec((0..24, -3.0..3.0, 0.05..1.0), 3..20),
    ) {
        let (x, y, noise): (Vec<f64>, Vec<f64>, Vec<f64>) =
            points.iter().map(|(x, y, noise)| (0.3 * f64::from(*x), *y, *noise)).collect();
        let (data, mask) = (dataset(&x, &y, &noise), (0..x.len()).map(|at| at == 0));
        let white = data.noise.as_ref().unwrap().pow2();
        let full = matrix(&noises, &data.x, &(&white + 0.04));
        let log_density = |kept: &[usize]| -> f64 {
            let part = full.select(Axis(0), kept).select(Axis(1), kept);
            multi_normal_lpdf(data.y.select(Axis(0), kept), vec![0.5; kept.len()], &part)
        };
        let kept: Vec<usize> = (1..x.len()).collect();
        let known = log_density(&kept);

        // Any number of the kernels can be in the data's matrix instead of the model.
        for split in 0..=noises.len() {
            let (stated, own) = (&noises[..split], noises[split..].to_vec());
            let data = match split {
                0 => data.clone(),
                _ => data.clone().with_covariance(&matrix(stated, &data.x, &white))?,
            };
            let analysis = CurveFit::new(&data)?.with_mask(mask.clone())?;
            let model = (Constant { level: 0.5 }, WhiteNoise { sigma: 0.2 }, own.clone());
            assert_close(analysis.log_likelihood(&model), known, 1e-9 * (1.0 + known.abs()));
            assert_gradient(&analysis, 0.5, &own);
            let terms = analysis.pointwise_log_likelihoods(&model).unwrap();
            for (term, left_out) in terms.iter().zip(&kept) {
                let rest: Vec<usize> = kept.iter().copied().filter(|at| at != left_out).collect();
                assert_close(*term, known - log_density(&rest), 1e-9 * (1.0 + known.abs()));
            }
            let factor = Cholesky::new(&full.select(Axis(0), &kept).select(Axis(1), &kept));
            let weights = factor.solve(&(data.y.select(Axis(0), &kept) - 0.5));
            let targets = array![9.0, x[1], -1.0, 2.05];
            for (found, target) in analysis.noise_mean(&model, &targets).iter().zip(&targets) {
                let terms = weights.iter().zip(&x[1..]).map(|(w, x)| w * covariance(&own, x - target));
                assert_close(*found, terms.sum(), 1e-8);
            }
        }
    }
}

#[test]
fn draws_have_the_covariance() -> Result<()> {
    let noises = vec![
        AnyProfile::Matern32Noise(Matern32Noise { sigma: 1.0, length: 2.0 }),
        AnyProfile::OscillatorNoise(OscillatorNoise { sigma: 1.0, period: 3.0, quality: 5.0 }),
    ];
    let data = dataset(&[2.0, 0.0, 0.5, 2.0], &[0.0; 4], &[0.5; 4]);
    let known = matrix(&noises, &data.x, &Array1::from_elem(4, 0.25));
    let dense = CurveFit::new(&data.clone().with_covariance(&known)?)?;
    for (analysis, own) in [(CurveFit::new(&data)?, noises), (dense, Vec::new())] {
        let (model, count) = ((Constant { level: 7.0 }, own), 4000);
        let draws: Vec<_> =
            (0..count).map(|seed| analysis.simulate(&model, seed).unwrap() - 7.0).collect();
        for ((i, j), entry) in known.indexed_iter() {
            let found = draws.iter().map(|draw| draw[i] * draw[j]).sum::<f64>() / count as f64;
            assert_close(found, *entry, 4.0 * (entry.hypot(2.25) / (count as f64).sqrt()));
        }
    }
    Ok(())
}

#[test]
fn extreme_parameters_give_their_limits_and_impossible_ones_nan() -> Result<()> {
    let data = Dataset::simulate(&line(0.0, 0.1), Array1::range(0.0, 50.0, 1.0), 0.1, 1)?;
    let analysis = CurveFit::new(&data)?;
    let white = analysis.log_likelihood(&WhiteNoise { sigma: 2.0 });
    let offset = Array2::from_elem((50, 50), 4.0) + 0.01 * Array2::<f64>::eye(50);
    let shared: f64 = multi_normal_lpdf(&data.y, [0.0; 50], &offset);
    for (length, known) in [(1e-30, white), (1e30, shared)] {
        assert_close(
            analysis.log_likelihood(&ExponentialNoise { sigma: 2.0, length }),
            known,
            1e-6,
        );
        assert_close(analysis.log_likelihood(&Matern32Noise { sigma: 2.0, length }), known, 1e-6);
        for quality in [1e-6, 0.5, 1e6] {
            let noise = OscillatorNoise { sigma: 2.0, period: length, quality };
            assert_close(analysis.log_likelihood(&noise), known, 1e-6);
        }
    }
    assert!(analysis.log_likelihood(&ExponentialNoise { sigma: -1.0, length: 1.0 }).is_nan());
    assert!(analysis.log_likelihood(&Matern32Noise { sigma: 1.0, length: 0.0 }).is_nan());
    Ok(())
}

#[test]
fn a_fit_recovers_the_noise_and_whitens_its_residuals() -> Result<()> {
    let truth = (Constant { level: 3.0 }, Matern32Noise { sigma: 1.0, length: 4.0 });
    let data = Dataset::simulate(&truth, Array1::range(0.0, 200.0, 1.0), 0.1, 1)?;
    let analysis = CurveFit::new(&data)?;
    let plain = optimiser().fit(&Model::<(Constant, WhiteNoise)>::new(), &analysis)?;
    assert!(plain.goodness_of_fit().unwrap().is_poor());

    let mut model = Model::<(Constant, Matern32Noise)>::new();
    for fixes_length in [false, true] {
        if fixes_length {
            model.set("1.length", 4.0)?;
        }
        let result = optimiser().fit(&model, &analysis)?;
        for (path, known) in [("0.level", 3.0), ("1.sigma", 1.0), ("1.length", 4.0)] {
            let estimate = result.samples().estimate(path, 2.0)?;
            assert_close(estimate.median(), known, estimate.upper() - estimate.lower());
        }
        let goodness = result.goodness_of_fit().unwrap();
        assert_close(goodness.chi_squared().unwrap(), 200.0, 80.0);
        assert!(result.converged() && !goodness.is_poor() && result.nan_calls() == 0, "{result}");
        assert_eq!(goodness.p_value(), None);
    }
    Ok(())
}

/// Forgets to pass on its noise.
#[derive(Component, Clone, Debug)]
struct Forgetful {
    sky: Constant,
    drift: OscillatorNoise,
}

impl Profile for Forgetful {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        self.sky.add_to(x, out);
    }
}

#[test]
fn what_cannot_be_fitted_is_refused() -> Result<()> {
    let data = || dataset(&[0.0, 1.0, 1.0], &[1.0, 4.0, 9.0], &[1.0; 3]);
    let forgetful = optimiser().fit(&Model::<Forgetful>::new(), &CurveFit::new(&data())?);
    assert_refused(forgetful, &["`drift.sigma`", "noise_kernels()"]);

    let (model, limited) = (Model::<ExponentialNoise>::new(), data().with_upper_limits([true; 3])?);
    for (analysis, phrase) in [
        (CurveFit::student_t(&data(), 4.0)?, "Student's t"),
        (CurveFit::poisson(&data())?, "Poisson"),
        (CurveFit::new(&limited)?, "limits"),
        (CurveFit::new(&data().with_unequal_noise(vec![1.0; 3], vec![2.0; 3])?)?, "unequal"),
    ] {
        assert_refused(optimiser().fit(&model, &analysis), &["correlated noise", phrase]);
        assert!(analysis.log_likelihood(&ExponentialNoise { sigma: 1.0, length: 1.0 }).is_nan());
    }
    let bare = CurveFit::new(&Dataset::new(data().x, data().y, None)?)?;
    assert_refused(optimiser().fit(&model, &bare), &["x = 1", "WhiteNoise"]);
    assert!(optimiser().fit(&model, &bare.with_mask([false, false, true])?).is_ok());

    let with = |at: [usize; 2], value| {
        let mut matrix = Array2::eye(3);
        matrix[at] = value;
        data().with_covariance(&matrix)
    };
    assert_refused(data().with_covariance(&Array2::eye(2)), &["2 × 2", "3 values"]);
    assert_refused(with([0, 1], 0.5), &["covariance[0, 1] is 0.5", "covariance[1, 0]"]);
    assert_refused(with([2, 1], f64::NAN), &["covariance[2, 1] is NaN"]);
    assert_refused(with([1, 1], -1.0), &["covariance[1, 1]", "above 0"]);
    assert_refused(data().with_covariance(&Array2::from_elem((3, 3), 0.3)), &["positive definite"]);
    assert_refused(CurveFit::student_t(&with([1, 1], 2.0)?, 4.0), &["covariance", "Student's t"]);
    assert_refused(CurveFit::new(&limited.with_covariance(&Array2::eye(3))?), &["limits"]);
    Ok(())
}
