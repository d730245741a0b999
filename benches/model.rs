//! The cost of a prior's transform, and of building and printing a large model.

use std::hint::black_box;
use std::time::Instant;

use autofit::prelude::*;
use autofit::statrs::distribution::{Beta, Cauchy, Gamma};

/// The least of several timings, which other work on the machine disturbs least.
fn seconds<R>(mut work: impl FnMut() -> R) -> f64 {
    let time = |_| {
        let start = Instant::now();
        black_box(work());
        start.elapsed().as_secs_f64()
    };
    (0..7).map(time).fold(f64::INFINITY, f64::min)
}

fn build(count: usize) -> autofit::Result<Model<Array1<f64>>> {
    let mut model = Model::array(count, Prior::uniform(0.0, 1.0))?;
    for index in 0..count {
        model.set(index.to_string(), Prior::gaussian(index as f64, 1.0))?;
    }
    model.check().map(|()| model)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let golden = (5f64.sqrt() - 1.0) / 2.0;
    let units: Vec<_> = (1..=1000).map(|step| (f64::from(step) * golden).fract()).collect();
    let priors = [
        Prior::uniform(0.0, 1.0),
        Prior::log_uniform(1e-2, 1e2),
        Prior::gaussian(0.0, 1.0),
        Prior::gaussian(0.0, 1.0).with_limits(40.0, f64::INFINITY),
        Prior::log_gaussian(0.0, 1.0),
        Cauchy::new(0.0, 1.0)?.into(),
        Gamma::new(2.0, 1.0)?.into(),
        Beta::new(2.0, 5.0)?.into(),
    ];
    for prior in priors {
        let time =
            seconds(|| units.iter().map(|unit| black_box(&prior).value_at(*unit)).sum::<f64>());
        println!("{:8.1} ns  {prior}", 1e9 * time / units.len() as f64);
    }

    println!("\nparameters  build (ms)  info (ms)  JSON out and in (ms)");
    for count in [1_000, 10_000, 100_000] {
        let model = build(count)?;
        let [building, info, json] = [
            seconds(|| build(count)),
            seconds(|| model.info()),
            seconds(|| Model::<Array1<f64>>::from_json(&model.to_json())),
        ]
        .map(|time| 1e3 * time);
        println!("{count:10}  {building:10.1}  {info:9.1}  {json:20.1}");
    }
    Ok(())
}
