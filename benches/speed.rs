//! Times whole fits, and prints a line of JSON for each. `scripts/compare` sets them beside the peers.
//!
//! `cargo bench --bench speed -- [WORD...]` runs the cases whose names hold all the words.

#[path = "../tests/search/harness/problems.rs"]
#[allow(dead_code)]
mod problems;

use std::f64::consts::TAU;
use std::hint::black_box;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use autofit::Result;
use autofit::prelude::*;

/// Fits are repeated for this long, and at least three times.
const BUDGET: Duration = Duration::from_millis(500);

struct Bench {
    words: Vec<String>,
}

impl Bench {
    fn wants(&self, case: &str) -> bool {
        self.words.iter().all(|word| case.contains(word))
    }

    fn time<T: Component>(
        &self,
        case: &str,
        search: &impl Search,
        model: &Model<T>,
        analysis: &impl Analysis<T>,
    ) -> Result<()> {
        let first = Instant::now();
        for seed in
            (1..).take_while(|&seed| self.wants(case) && (seed <= 3 || first.elapsed() < BUDGET))
        {
            let began = Instant::now();
            let result = search.clone().seed(seed).quiet().fit(model, analysis)?;
            let (seconds, samples) = (began.elapsed().as_secs_f64(), result.samples());
            let line = json!({
                "case": case,
                "seconds": seconds,
                "calls": result.likelihood_calls(),
                "log_evidence": samples.log_evidence(),
                "effective_samples": samples.effective_sample_size(),
                "megabytes": peak_megabytes(),
            });
            println!("{line}");
        }
        Ok(())
    }

    /// The likelihood alone, at the very points that a fit asks for.
    fn time_bare(
        &self,
        case: &str,
        search: &impl Search,
        likelihood: &impl Analysis<Gaussian>,
    ) -> Result<()> {
        for seed in (1..=9).filter(|_| self.wants(case)) {
            let asked = Mutex::new(Vec::new());
            let recorder = |point: &Gaussian| {
                asked.lock().unwrap().push(*point);
                likelihood.log_likelihood(point)
            };
            search.clone().seed(seed).quiet().fit(&one_gaussian()?, &recorder)?;
            let (asked, began) = (asked.into_inner().unwrap(), Instant::now());
            black_box(asked.iter().map(|point| likelihood.log_likelihood(point)).sum::<f64>());
            let seconds = began.elapsed().as_secs_f64();
            println!("{}", json!({"case": case, "seconds": seconds, "calls": asked.len()}));
        }
        Ok(())
    }

    fn time_gaussian(&self, name: &str, search: impl Search, data: &Dataset) -> Result<()> {
        let (model, alone) = (one_gaussian()?, search.clone().threads(1));
        let (built_in, closure) = (CurveFit::new(data)?, scalar_likelihood(data));
        self.time(&format!("{name}, built-in"), &alone, &model, &built_in)?;
        self.time(&format!("{name}, threads on"), &search, &model, &built_in)?;
        self.time(&format!("{name}, closure"), &alone, &model, &closure)?;
        self.time_bare(&format!("{name}, bare"), &alone, &closure)
    }
}

/// Of this process so far, or 0 where the system does not say.
fn peak_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes = status.split("VmHWM:").nth(1).and_then(|rest| rest.split_whitespace().next());
    kilobytes.and_then(|number| number.parse().ok()).unwrap_or(0.0) / 1e3
}

fn one_gaussian() -> Result<Model<Gaussian>> {
    let mut model = Model::<Gaussian>::new();
    model.set("normalization", Prior::log_uniform(0.01, 100.0))?;
    model.set("sigma", Prior::uniform(0.0, 30.0))?;
    Ok(model)
}

/// As a user would first write it.
fn scalar_likelihood(data: &Dataset) -> impl Fn(&Gaussian) -> f64 + Sync {
    let noise = data.noise.clone().expect("the dataset has a noise map");
    let constant: f64 = noise.iter().map(|sigma| (TAU * sigma * sigma).ln()).sum();
    move |peak| {
        let height = peak.normalization / (peak.sigma * TAU.sqrt());
        let mut chi_squared = 0.0;
        for ((x, y), sigma) in data.x.iter().zip(&data.y).zip(&noise) {
            let model = height * (-0.5 * ((x - peak.centre) / peak.sigma).powi(2)).exp();
            chi_squared += ((y - model) / sigma).powi(2);
        }
        -0.5 * (chi_squared + constant)
    }
}

fn main() -> Result<()> {
    let words = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let bench = Bench { words };
    let data = Dataset::load(concat!(env!("CARGO_MANIFEST_DIR"), "/datasets/gaussian_x1"))?;
    let (nested, emcee) = (DynestyStatic::new(), Emcee::new().nwalkers(30).nsteps(1000));

    bench.time_gaussian("DynestyStatic", nested.clone(), &data)?;
    bench.time_gaussian("DynestyDynamic", DynestyDynamic::new(), &data)?;
    bench.time_gaussian("Emcee", emcee.clone(), &data)?;
    let nautilus = Nautilus::new().threads(1);
    bench.time(
        "Nautilus, closure",
        &nautilus.clone().n_live(500),
        &one_gaussian()?,
        &scalar_likelihood(&data),
    )?;

    use problems::{correlated_10, correlated_30, eggbox, rosenbrock, shells};
    for problem in [eggbox(), rosenbrock(), shells(), correlated_10(), correlated_30()] {
        let case = format!("DynestyStatic, {}", problem.name);
        bench.time(&case, &nested.clone().threads(1), &problem.model, &problem)?;
    }

    for problem in [shells(), correlated_10()] {
        bench.time(&format!("Nautilus, {}", problem.name), &nautilus, &problem.model, &problem)?;
    }

    let (model, built_in) = (one_gaussian()?, CurveFit::new(&data)?);
    for factor in [1, 10, 100] {
        let (nested, emcee) = (nested.clone().threads(1), emcee.clone().threads(1));
        let x = Array1::linspace(0.0, 99.0, 100 * factor);
        let truth = Gaussian { centre: 50.0, normalization: 25.0, sigma: 10.0 };
        let long = CurveFit::new(&Dataset::simulate(&truth, x, 0.04, 1)?)?;
        bench.time(&format!("data ×{factor}."), &emcee, &model, &long)?;
        bench.time(
            &format!("live points ×{factor}."),
            &nested.nlive(500 * factor),
            &model,
            &built_in,
        )?;
        bench.time(
            &format!("steps ×{factor}."),
            &emcee.nsteps(1000 * factor),
            &model,
            &built_in,
        )?;
    }
    Ok(())
}
