//! Unequal errors and limits.

use autofit::Result;
use autofit::prelude::*;
use autofit::statrs::distribution::{ContinuousCDF, StudentsT};

use super::{assert_gradient, assert_share_below, log_normal, optimiser};
use crate::support::{assert_close, assert_refused, dataset};

type Constructor = fn(&Dataset) -> Result<CurveFit>;
const CONSTRUCTORS: [Constructor; 2] = [CurveFit::new, |data| CurveFit::student_t(data, 6.0)];

/// Points at `y`, with errors of −0.5 and +2.
fn lopsided(y: Vec<f64>) -> Result<Dataset> {
    let count = y.len();
    Dataset::new(vec![0.0; count], y, None)?.with_unequal_noise(vec![0.5; count], vec![2.0; count])
}

#[test]
fn the_upper_error_applies_to_a_model_above_the_point() -> Result<()> {
    let analysis = CurveFit::new(&lopsided(vec![3.0])?)?;
    for level in [2.5, 5.0] {
        assert_close(
            analysis.log_likelihood(&Constant { level }),
            log_normal(0.0, 1.25) - 0.5,
            1e-14,
        );
    }
    Ok(())
}

#[test]
fn densities_limits_and_draws_are_of_one_normalised_distribution() -> Result<()> {
    let (model, step) = ((Constant { level: 1.0 }, WhiteNoise { sigma: 0.4 }), 0.02);
    let grid: Vec<f64> = (-5000..2000).map(|at| (f64::from(at) + 0.5) * step).collect();
    for construct in CONSTRUCTORS {
        let analysis = construct(&lopsided(grid.clone())?)?;
        let terms = analysis.pointwise_log_likelihoods(&model).unwrap();
        assert_close(terms.sum() / analysis.log_likelihood(&model), 1.0, 1e-12);
        assert_close(terms.exp().sum() * step, 1.0, 1e-6);
        let draws = analysis.simulate(&model, 1).unwrap();
        for y in [-3.0, 0.8, 1.0, 2.0] {
            let below = grid.iter().zip(&terms).filter(|(at, _)| **at < y);
            let mass = below.map(|(_, term)| term.exp() * step).sum::<f64>();
            let upper = construct(&lopsided(vec![y])?.with_upper_limits([true])?)?;
            let lower = construct(&lopsided(vec![y])?.with_lower_limits([true])?)?;
            assert_close(upper.log_likelihood(&model).exp(), mass, 2e-5);
            assert_close(lower.log_likelihood(&model).exp(), 1.0 - mass, 2e-5);
            assert_share_below(&draws, y, mass);
        }
    }
    Ok(())
}

#[test]
fn limits_are_stable_far_in_the_tail() -> Result<()> {
    let data = dataset(&[0.0], &[0.0], &[1.0]).with_upper_limits([true])?;
    let analysis = CurveFit::new(&data)?;
    for level in [50.0, 1e4, 1e12] {
        let known = log_normal(level, 1.0) - (level + 1.0 / level).ln();
        let mut gradient = Constant { level: 0.0 };
        let found = analysis.log_likelihood_with_gradient(&Constant { level }, &mut gradient);
        assert_close(found.unwrap() / known, 1.0, 1e-9);
        assert_close(gradient.level / (level + 1.0 / level), -1.0, 1e-6);
    }
    assert_close(analysis.log_likelihood(&Constant { level: -10.0 }) / -7.619_853e-24, 1.0, 1e-6);

    let heavy = |freedom, level| -> Result<f64> {
        Ok(CurveFit::student_t(&data, freedom)?.log_likelihood(&Constant { level }))
    };
    assert_close(heavy(4.0, 3.0)?, StudentsT::new(0.0, 1.0, 4.0).unwrap().cdf(-3.0).ln(), 1e-12);
    assert_close(heavy(4.0, 1e100)?, 3f64.ln() - 400.0 * 10f64.ln(), 1e-9);
    for level in [0.5, 1.5, 3.0, 30.0, 60.0] {
        let normal = analysis.log_likelihood(&Constant { level });
        assert_close(heavy(1e6, level)?, normal + 0.25e-6 * level.powi(4), 0.01 * level.min(1.0));
    }
    Ok(())
}

#[test]
fn gradients_match_differences_through_a_mask_and_a_blur() -> Result<()> {
    let mut data = lopsided(vec![0.3, 2.0, -1.0, 4.0, 1.5, 0.0, 9.0])?;
    data.x = Array1::range(0.0, 7.0, 1.0);
    let data = data.with_upper_limits((0..7).map(|at| at == 2 || at == 3))?;
    let data = data.with_lower_limits((0..7).map(|at| at == 4 || at == 5))?;
    let peak = Gaussian { centre: 3.0, normalization: 1.0, sigma: 1.0 };
    for construct in CONSTRUCTORS {
        let analysis = construct(&data)?.with_mask((0..7).map(|at| at == 1))?;
        assert_eq!(analysis.residuals(&peak).unwrap().indices(), [0, 2, 3, 4, 5, 6]);
        for level in [-30.0, 0.7, 100.0] {
            assert_gradient(&analysis, level, &peak);
            assert_gradient(&analysis.clone().with_blur(&array![1.0, 2.0, 1.0], 2)?, level, &peak);
        }
    }
    Ok(())
}

#[test]
fn a_broken_limit_is_a_poor_fit_and_a_slack_one_is_not() -> Result<()> {
    for (limit, is_poor) in [(500.0, false), (1.0, true)] {
        let data = dataset(&[0.0, 1.0, 2.0, 3.0], &[9.0, 10.0, 11.0, limit], &[1.0; 4]);
        let analysis = CurveFit::new(&data.with_upper_limits([false, false, false, true])?)?;
        let result = optimiser().fit(&Model::<Constant>::new(), &analysis)?;
        let goodness = result.goodness_of_fit().unwrap();
        assert_eq!(goodness.is_poor(), is_poor);
        assert!(is_poor || (goodness.chi_squared().unwrap() - 3.0).abs() < 1e-6);
    }
    Ok(())
}

#[test]
fn the_columns_are_checked_shown_and_compared() -> Result<()> {
    let data = || dataset(&[0.0, 1.0], &[3.0, 4.0], &[1.0; 2]);
    assert_refused(data().with_x_noise(vec![1.0]), &["x_noise has 1 values"]);
    assert_refused(data().with_x_noise(vec![1.0, -1.0]), &["x_noise[1] is -1"]);
    assert_refused(data().with_unequal_noise(vec![-1.0; 2], vec![1.0; 2]), &["lower noise[0]"]);
    assert_refused(data().with_lower_limits([false]), &["lower limits has 1"]);
    assert_refused(data().with_predictor("x", vec![1.0; 2]), &["cannot name"]);
    let limited = data().with_upper_limits([false, true])?;
    assert_refused(limited.clone().with_lower_limits([true; 2]), &["point 1", "both"]);
    assert_refused(CurveFit::poisson(&limited), &["Poisson", "limits"]);
    assert_ne!(limited, data());
    assert_eq!(limited.clone().with_upper_limits([false; 2])?, data());

    let mut full = limited.with_unequal_noise(vec![1.0; 2], vec![2.0; 2])?;
    full = full.with_x_noise(vec![0.1; 2])?.with_predictor("depth", vec![5.0, 6.0])?;
    for phrase in ["1 point is an upper limit", "upper noise", "x noise", "depth"] {
        assert!(full.to_string().contains(phrase), "{full}");
    }
    full.noise = Some(array![9.0, 9.0]);
    assert_refused(CurveFit::new(&full), &["`noise` was changed"]);
    assert_eq!(full.with_noise(9.0)?.unequal_noise(), None);
    Ok(())
}
