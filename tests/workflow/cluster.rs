//! Spectra of one line each, whose centres are a sample of N(50, 5).

use autofit::prelude::*;

/// The joint fit of three parameters for each star, and the true centres.
pub fn cluster(stars: u64) -> autofit::Result<(Joint, Array1<f64>)> {
    let mut model = Model::<Gaussian>::new();
    model.set("normalization", Prior::log_uniform(1.0, 100.0))?;
    let mut population = model.clone();
    population.set("centre", Prior::gaussian(50.0, 5.0))?;

    let (mut joint, mut centres) = (Joint::new(), Vec::new());
    for star in 0..stars {
        let centre = population.random_instance(star)?.centre;
        let line = Gaussian { centre, normalization: 25.0, sigma: 5.0 };
        let spectrum = Dataset::simulate(&line, Array1::range(0.0, 100.0, 2.0), 0.06, star)?;
        joint.add(format!("star_{star}"), &model, CurveFit::new(&spectrum)?)?;
        centres.push(centre);
    }
    let parent = Parent::gaussian(Prior::uniform(0.0, 100.0), Prior::uniform(0.0, 20.0));
    joint.draw_from("centre", parent)?;
    Ok((joint, centres.into()))
}
