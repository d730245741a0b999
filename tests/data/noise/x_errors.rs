//! Errors in x.

use autofit::prelude::*;
use autofit::{Result, WarningKind};

use super::{assert_share_below, line, line_model, log_normal, optimiser, warning};
use crate::support::{assert_close, assert_refused, dataset};

fn point(x: f64, x_noise: f64, y: f64, noise: f64) -> Result<Dataset> {
    dataset(&[x], &[y], &[noise]).with_x_noise(vec![x_noise])
}

#[test]
fn a_line_has_its_closed_form_however_precise_y_is() -> Result<()> {
    let population = TrueX::Gaussian { mean: 1.0, sigma: 2.0 };
    for noise in [1e-7, 0.01, 1.0, 100.0] {
        for (x_noise, y) in [(0.0, 7.0), (0.5, 7.3), (0.5, 3.0), (3.0, 9.0)] {
            let kept = 4.0 / (4.0 + x_noise * x_noise);
            for (true_x, x, kept) in
                [(TrueX::AboutStated, 3.0, 1.0), (population, 1.0 + 2.0 * kept, kept)]
            {
                let analysis =
                    CurveFit::new(&point(3.0, x_noise, y, noise)?)?.with_x_errors(true_x)?;
                let known = log_normal(
                    y - 1.0 - 2.0 * x,
                    f64::hypot(noise, 2.0 * x_noise * f64::sqrt(kept)),
                );
                assert_close(analysis.log_likelihood(&line(1.0, 2.0)), known, 1e-4);
            }
        }
    }
    Ok(())
}

/// Near a peak, a y is met on both sides, and the slope says nothing about the scatter.
#[test]
fn a_peak_matches_a_fine_sum_for_every_kind_of_point() -> Result<()> {
    let peak = Gaussian { centre: 0.0, normalization: 2.5, sigma: 1.0 };
    let kinds: [fn(Dataset) -> Result<CurveFit>; 4] = [
        |data| CurveFit::new(&data),
        |data| CurveFit::student_t(&data, 2.0),
        |data| CurveFit::new(&data.clone().with_upper_limits(vec![true; data.len()])?),
        |data| {
            let noise = data.noise.clone().unwrap();
            CurveFit::new(&data.with_unequal_noise(noise.clone(), 3.0 * noise)?)
        },
    ];
    let offsets = Array1::<f64>::linspace(-8.0, 8.0, 2001);
    for construct in kinds {
        for (x, y, noise) in [(0.0, 0.9, 0.02), (0.2, 1.0, 0.02), (1.0, 0.5, 0.01), (2.0, 0.4, 0.3)]
        {
            let exact = Dataset::new(x + 0.4 * &offsets, vec![y; 2001], None)?.with_noise(noise)?;
            let terms = construct(exact)?.pointwise_log_likelihoods(&peak).unwrap();
            let known = (terms + offsets.mapv(|z| log_normal(z, 1.0))).exp().sum() * 0.008;
            let analysis =
                construct(point(x, 0.4, y, noise)?)?.with_x_errors(TrueX::AboutStated)?;
            assert_close(analysis.log_likelihood(&peak), known.ln(), 0.003);
        }
    }
    Ok(())
}

#[test]
fn draws_follow_the_likelihood() -> Result<()> {
    let curve = Polynomial { coefficients: vec![0.0, 0.0, 1.0], origin: 0.0 };
    let fit = |data: Dataset| {
        CurveFit::new(&data)?.with_x_errors(TrueX::Gaussian { mean: 0.0, sigma: 1.0 })
    };
    let many = dataset(&[1.0; 5000], &[0.0; 5000], &[0.1; 5000]).with_x_noise(vec![0.7; 5000])?;
    let draws = fit(many)?.simulate(&curve, 1).unwrap();
    for y in [0.0, 0.5, 2.0] {
        let limit = fit(point(1.0, 0.7, y, 0.1)?.with_upper_limits([true])?)?;
        assert_share_below(&draws, y, limit.log_likelihood(&curve).exp());
    }
    Ok(())
}

#[test]
fn a_model_need_not_be_defined_everywhere() -> Result<()> {
    let root = PowerLaw { normalization: 1.0, index: 0.5, pivot: 1.0 };
    let at = |x| CurveFit::new(&point(x, 0.2, 1.0, 0.1)?)?.with_x_errors(TrueX::AboutStated);
    assert_close(at(1.0)?.log_likelihood(&root), log_normal(0.0, 0.02f64.sqrt()), 0.02);
    assert!(at(-5.0)?.log_likelihood(&root).is_nan());
    assert!(at(0.1)?.simulate(&root, 1).unwrap()[0].is_finite());
    Ok(())
}

fn sample(x_noise: f64) -> Result<Dataset> {
    let (x, y) = ([0.0, 2.2, 3.9, 6.1, 8.0], [0.1, 2.0, 4.1, 5.8, 8.1]);
    dataset(&x, &y, &[0.1; 5]).with_x_noise(vec![x_noise; 5])
}

#[test]
fn errors_that_a_fit_ignores_are_a_warning() -> Result<()> {
    let (model, analysis) = (line_model(5.0, 5.0)?, CurveFit::new(&sample(0.2)?)?);
    let ignored = |analysis: CurveFit| -> Result<_> {
        Ok(warning(&optimiser().fit(&model, &analysis)?, WarningKind::IgnoredXErrors))
    };
    assert!(ignored(analysis.clone())?.unwrap().contains("with_x_errors(TrueX::Estimated)"));
    assert_eq!(ignored(analysis.clone().with_x_errors(TrueX::Exact)?)?, None);
    assert_eq!(ignored(CurveFit::new(&sample(0.0)?)?)?, None);

    let mut joint = Joint::new();
    joint.add("night", &model, analysis.clone())?;
    let result = optimiser().fit_joint(&joint)?;
    assert!(warning(&result, WarningKind::IgnoredXErrors).unwrap().contains("`night`"));

    let result = optimiser().fit(&model, &analysis.with_x_errors(TrueX::AboutStated)?)?;
    assert_eq!(warning(&result, WarningKind::IgnoredXErrors), None);
    let best = result.samples().max_log_likelihood();
    let misses = best.evaluate(&sample(0.2)?.x) - sample(0.2)?.y;
    let chi_squared = misses.pow2().sum() / (0.01 + (0.2 * best.coefficients[1]).powi(2));
    assert_close(result.goodness_of_fit().unwrap().chi_squared().unwrap(), chi_squared, 1e-3);
    Ok(())
}

#[test]
fn poor_approximations_are_warnings() -> Result<()> {
    let doubt = |model: &Model<Gaussian>, analysis: CurveFit| -> Result<String> {
        let result = optimiser().starts(1).fit(model, &analysis)?;
        let texts = result.warnings().iter().map(ToString::to_string).collect::<Vec<_>>();
        Ok(texts.concat())
    };
    let mut narrow = Model::<Gaussian>::new();
    narrow.set("centre", 0.25)?;
    narrow.set("sigma", 0.15)?;
    narrow.set("normalization", Prior::uniform(0.35, 0.4))?;
    let analysis = CurveFit::new(&point(0.0, 1.0, 0.9, 0.1)?)?.with_x_errors(TrueX::AboutStated)?;
    assert!(doubt(&narrow, analysis.clone())?.contains("with_x_steps(128)"));
    assert!(!doubt(&narrow, analysis.with_x_steps(128)?)?.contains("with_x_steps"));

    narrow.set("sigma", 10.0)?;
    for (x_noise, warns) in [(0.5, false), (1.5, true)] {
        let analysis = CurveFit::new(&sample(x_noise)?)?.with_x_errors(TrueX::Estimated)?;
        assert_eq!(doubt(&narrow, analysis)?.contains("population"), warns);
    }
    Ok(())
}

#[test]
fn what_cannot_be_fitted_is_refused() -> Result<()> {
    let (analysis, stated) = (CurveFit::new(&sample(0.2)?)?, TrueX::AboutStated);
    let bare = dataset(&[0.0, 1.0], &[1.0, 2.0], &[1.0; 2]);
    assert_refused(CurveFit::new(&bare)?.with_x_errors(stated), &["with_x_noise"]);
    let flat = TrueX::Gaussian { mean: 0.0, sigma: 0.0 };
    assert_refused(analysis.clone().with_x_errors(flat), &["sigma above 0"]);
    assert_refused(analysis.with_x_steps(3), &["from 32"]);
    let vague = CurveFit::new(&sample(10.0)?)?;
    assert_refused(vague.with_x_errors(TrueX::Estimated), &["no more than their errors"]);

    let pixels = bare.with_x_noise(vec![0.1; 2])?;
    let psf = array![1.0];
    assert_refused(CurveFit::new(&pixels)?.with_blur(&psf, 2)?.with_x_errors(stated), &["blur"]);
    assert_refused(CurveFit::new(&pixels)?.with_x_errors(stated)?.with_blur(&psf, 2), &["blur"]);
    assert_refused(CurveFit::poisson(&pixels)?.with_x_errors(stated), &["Poisson", "errors in x"]);
    let correlated = CurveFit::new(&pixels.with_covariance(&Array2::eye(2))?)?;
    assert_refused(correlated.with_x_errors(stated), &["covariance", "errors in x"]);
    Ok(())
}
