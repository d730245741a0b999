//! Models with several outputs.

use autofit::prelude::*;
use autofit::{Result, WarningKind};

use super::{optimiser, warning};
use crate::support::{assert_close, assert_refused, dataset};

/// A level and its negative, with fitted noise on the second.
#[derive(Component, Clone, Debug)]
struct Mirror {
    #[prior(uniform(-10.0, 10.0))]
    level: f64,
    jitter: WhiteNoise,
}

impl MultiProfile for Mirror {
    fn outputs(&self) -> usize {
        2
    }

    fn add_output(&self, output: usize, x: &[f64], out: &mut [f64]) {
        Constant { level: [self.level, -self.level][output] }.add_to(x, out);
    }

    fn output_noise(&self, output: usize) -> Option<&dyn Profile> {
        (output == 1).then_some(&self.jitter)
    }
}

fn level(level: f64, sigma: f64, seed: u64) -> Result<Dataset> {
    Dataset::simulate(&Constant { level }, Array1::range(0.0, 30.0, 1.0), sigma, seed)
}

#[test]
fn outputs_follow_one_another() -> Result<()> {
    let up =
        CurveFit::new(&dataset(&[0.0, 1.0], &[2.0, 3.0], &[1.0; 2]))?.with_mask([true, false])?;
    let down = CurveFit::new(&dataset(&[5.0], &[-1.0], &[0.6]))?;
    let model = Mirror { level: 2.0, jitter: WhiteNoise { sigma: 0.8 } };
    let terms = array![
        up.log_likelihood(&Constant { level: 2.0 }),
        down.log_likelihood(&(Constant { level: -2.0 }, model.jitter))
    ];
    let analysis = MultiFit::new([("up", up), ("down", down)])?;
    assert_eq!(analysis.log_likelihood(&model), terms.sum());
    assert_eq!(analysis.pointwise_log_likelihoods(&model), Some(terms));
    assert_eq!(analysis.residuals(&model).unwrap().indices(), [1, 2]);
    // Both have unit noise, so the mean product of their errors is 0 ± 1/√count.
    let draws = (0..2500).map(|seed| analysis.simulate(&model, seed).unwrap());
    assert_close(draws.map(|y| (y[0] - 2.0) * (y[1] + 2.0)).sum::<f64>() / 2500.0, 0.0, 0.08);
    assert_refused(analysis.plot_fit(&model, "left").to_svg(), &["`left`", "`up`, `down`"]);
    assert!(analysis.plot_fit(&model, "down").to_svg().is_ok());
    Ok(())
}

#[test]
fn an_outlier_is_named_with_its_output() -> Result<()> {
    let (mut up, down) = (level(2.0, 0.1, 1)?, level(-2.0, 0.1, 2)?);
    up.y[7] += 1.5;
    let analysis = MultiFit::new([("up", CurveFit::new(&up)?), ("down", CurveFit::new(&down)?)])?;
    let result = optimiser().fit(&Model::<Mirror>::new(), &analysis)?;
    assert!(warning(&result, WarningKind::PoorFit).unwrap().contains("x = 7 of `up`"));
    Ok(())
}

#[test]
fn what_cannot_be_fitted_is_refused() -> Result<()> {
    let data = dataset(&[0.0, 1.0], &[2.0, 3.0], &[1.0; 2]).with_x_noise(vec![0.1; 2])?;
    let plain = || CurveFit::new(&data).unwrap();
    let vague = || plain().with_x_errors(TrueX::AboutStated).unwrap();
    assert_refused(MultiFit::new([]), &["at least one"]);
    assert_refused(MultiFit::new([("a", plain()), ("a", plain())]), &["same name"]);
    assert_refused(MultiFit::new([("a", plain()), ("b", CurveFit::poisson(&data)?)]), &["Joint"]);
    assert_refused(MultiFit::new([("a", vague()), ("b", vague())]), &["share their x"]);
    let model = Model::<Mirror>::new();
    assert_refused(optimiser().fit(&model, &MultiFit::new([("a", plain())])?), &["is 2", "has 1"]);
    let bare = CurveFit::new(&dataset(&[0.0], &[2.0], &[]))?;
    let analysis = MultiFit::new([("a", bare.clone()), ("b", bare)])?;
    assert_refused(optimiser().fit(&model, &analysis), &["output `a`", "no noise"]);
    Ok(())
}
