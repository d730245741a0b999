//! A `WhiteNoise` that the likelihood passes over is an error.

use autofit::Result;
use autofit::prelude::*;

use crate::support::{assert_refused, dataset};

/// Forgets to pass on its noise.
#[derive(Component, Clone, Debug)]
struct Forgetful {
    sky: Constant,
    jitter: WhiteNoise,
}

impl Profile for Forgetful {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        self.sky.add_to(x, out);
    }
}

impl ImageProfile for Forgetful {
    fn add_to_row(&self, x: &[f64], y: f64, out: &mut [f64]) {
        self.sky.add_to_row(x, y, out);
    }
}

fn analysis() -> Result<CurveFit> {
    CurveFit::new(&dataset(&[0.0, 1.0, 2.0], &[1.0, 4.0, 9.0], &[1.0; 3]))
}

fn search() -> DynestyStatic {
    DynestyStatic::new().nlive(30).seed(1).quiet()
}

#[test]
fn it_is_refused_by_path_whatever_the_analysis() -> Result<()> {
    let (mut model, curve) = (Model::<Forgetful>::new(), analysis()?);
    let phrases = ["`jitter.sigma`", "extra_variance()"];
    assert_refused(search().fit(&model, &curve), &phrases);
    assert_refused(search().fit(&model, &|own: &Forgetful| curve.log_likelihood(own)), &phrases);
    let image = Image::new(array![[1.0, 2.0]], None)?.with_noise(1.0)?;
    assert_refused(search().fit(&model, &ImageFit::new(&image)?), &phrases);

    let beside_another = Model::<(WhiteNoise, [Forgetful; 1])>::new();
    assert_refused(search().fit(&beside_another, &curve), &["`1.0.jitter.sigma`"]);

    let mut joint = Joint::new();
    joint.add("night", &model, curve.clone())?;
    assert_refused(search().fit_joint(&joint), &["`night.jitter.sigma`"]);

    model.set("jitter.sigma", 2.0)?;
    assert_refused(search().fit(&model, &curve), &phrases);
    model.set("jitter.sigma", 0.0)?;
    assert!(search().fit(&model, &curve).is_ok());
    Ok(())
}

#[test]
fn noise_that_is_slight_or_shared_or_under_a_flat_likelihood_is_not_refused() -> Result<()> {
    let mut model = Model::<(Constant, WhiteNoise)>::new();
    assert!(search().fit(&model, &|_: &(Constant, WhiteNoise)| 0.0).is_ok());

    let mut joint = Joint::new();
    joint.add("curve", &model, analysis()?)?;
    joint.add("level", &model, |(sky, _): &(Constant, WhiteNoise)| -sky.level.powi(2))?;
    joint.share("1.sigma")?;
    assert!(search().fit_joint(&joint).is_ok());

    model.set("1.sigma", 1e-30)?;
    assert!(search().fit(&model, &analysis()?).is_ok());
    Ok(())
}
