//! Simulates a noisy peak, fits it, prints the result and writes a corner plot.

use autofit::prelude::*;

#[derive(Component, Clone, Debug)]
struct Peak {
    #[prior(uniform(0.0, 100.0))]
    centre: f64,
    #[prior(log_uniform(0.01, 100.0))]
    height: f64,
    #[prior(uniform(0.0, 30.0))]
    sigma: f64,
}

impl Peak {
    fn at(&self, x: f64) -> f64 {
        self.height * (-0.5 * ((x - self.centre) / self.sigma).powi(2)).exp()
    }
}

fn main() -> autofit::Result<()> {
    let noise = 0.04;
    let truth = Gaussian { centre: 50.0, normalization: 25.0, sigma: 10.0 };
    let data = Dataset::simulate(&truth, Array1::range(0.0, 100.0, 1.0), noise, 1)?;

    let log_likelihood = |peak: &Peak| {
        let residuals = data.x.iter().zip(&data.y).map(|(&x, y)| (y - peak.at(x)) / noise);
        let log_normalisation = (noise * std::f64::consts::TAU.sqrt()).ln();
        residuals.map(|residual| -0.5 * residual * residual - log_normalisation).sum::<f64>()
    };

    let result = DynestyStatic::new().seed(1).fit(&Model::<Peak>::new(), &log_likelihood)?;
    println!("{}", result.info());

    result.samples().corner().save("corner.png")?;
    println!("Wrote corner.png");
    Ok(())
}
