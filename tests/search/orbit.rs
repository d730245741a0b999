//! A planet's orbit from simulated radial velocities: aliases of the period, and two periodic
//! angles that trade off across their seams.

use std::f64::consts::TAU;

use autofit::Result;
use autofit::prelude::*;

use crate::harness::LIMIT;

const TRUE_PERIOD: f64 = 17.34;

#[derive(Component, Clone, Debug)]
struct Orbit {
    #[prior(log_uniform(10.0, 30.0))]
    period: f64,
    #[prior(uniform(0.0, 100.0))]
    amplitude: f64,
    #[prior(uniform(0.0, 0.9))]
    eccentricity: f64,
    #[prior(uniform(0.0, TAU).periodic())]
    periastron: f64,
    #[prior(uniform(0.0, TAU).periodic())]
    phase: f64,
    #[prior(uniform(-50.0, 50.0))]
    offset: f64,
    #[prior(log_uniform(0.1, 30.0))]
    jitter: f64,
}

impl Profile for Orbit {
    fn add_to(&self, days: &[f64], out: &mut [f64]) {
        let Self { eccentricity: e, periastron, .. } = *self;
        for (day, out) in days.iter().zip(out) {
            let mean = TAU * (day - 2_460_000.0) / self.period + self.phase;
            let mut eccentric = mean + e * mean.sin();
            for _ in 0..10 {
                let (sin, cos) = eccentric.sin_cos();
                let step = (eccentric - e * sin - mean) / (1.0 - e * cos);
                eccentric -= step;
                if step.abs() < 1e-5 {
                    break;
                }
            }
            let anomaly = 2.0 * (((1.0 + e) / (1.0 - e)).sqrt() * (eccentric / 2.0).tan()).atan();
            *out += self.offset
                + self.amplitude * ((anomaly + periastron).cos() + e * periastron.cos());
        }
    }

    fn extra_variance(&self) -> f64 {
        self.jitter * self.jitter
    }
}

/// On the way, a few stray live points swell one of Nautilus's bounds to most of the cube.
#[test]
fn nautilus_and_nested_sampling_agree() -> Result<()> {
    let data = Dataset::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/search/orbit.csv"))?;
    let (model, analysis) = (Model::<Orbit>::new(), CurveFit::new(&data)?);
    let results = [
        Nautilus::new().seed(1).quiet().fit(&model, &analysis)?,
        DynestyStatic::new().seed(1).quiet().fit(&model, &analysis)?,
    ];
    for result in &results {
        let period = result.samples().estimate("period", 3.0)?;
        assert!(result.converged(), "{result}");
        assert!((period.lower()..period.upper()).contains(&TRUE_PERIOD), "{result}");
    }
    let [(one, error), (other, other_error)] = results.map(|result| {
        let samples = result.samples();
        (samples.log_evidence().unwrap(), samples.log_evidence_error().unwrap())
    });
    assert!((one - other).abs() < LIMIT * error.hypot(other_error), "{one} and {other}");
    Ok(())
}
