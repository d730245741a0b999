//! The cost of gradients, and of the searches that use them.
//!
//! `cargo bench --bench gradients` times single gradients and two large fits. Radon needs
//! `AUTOFIT_REFERENCE`. Given the name of a real posterior, it prints instead a line of JSON for each
//! of five `Nuts` fits, which `scripts/compare gradients` reads.

#[path = "../tests/search/harness/mod.rs"]
#[allow(dead_code)]
mod harness;

use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use autofit::math::normal_lpdf_sum;
use autofit::prelude::*;
use harness::hierarchy::hierarchy;
use harness::known::Known;
use harness::posteriordb::{self, data, numbers};

fn main() {
    let Some(name) = std::env::args().skip(1).find(|word| word != "--bench") else {
        if std::env::var_os("AUTOFIT_REFERENCE").is_some() {
            radon_gradient();
        }
        profile_gradient();
        large_fit("Nuts", &Nuts::new(), &hierarchy(2_000), 1);
        return large_fit("Smc", &Smc::new(), &hierarchy(100), 3);
    };
    let mut problems = posteriordb::all().into_iter().chain([posteriordb::radon()]);
    let mut known =
        problems.find(|known| known.name == name).expect("the name of a real posterior");
    static GRADIENTS: AtomicU64 = AtomicU64::new(0);
    let on_reals = known.on_reals.take().unwrap();
    known.on_reals = Some(Box::new(move |point| {
        GRADIENTS.fetch_add(1, Ordering::Relaxed);
        on_reals(point)
    }));
    for seed in 1..=5 {
        let began = Instant::now();
        let result = known.fit(&Nuts::new(), seed);
        let (seconds, calls) = (began.elapsed().as_secs_f64(), result.likelihood_calls());
        let table = result.samples().convergence().unwrap();
        let sizes = known.model.paths().into_iter().map(|path| table.get(path).unwrap().bulk_ess());
        let least = sizes.fold(f64::INFINITY, f64::min);
        let gradients = GRADIENTS.swap(0, Ordering::Relaxed);
        println!(
            "{}",
            json!({ "seconds": seconds, "calls": calls, "gradients": gradients, "effective_samples": least })
        );
    }
}

/// The least time of a call, in microseconds.
fn time(mut call: impl FnMut() -> f64) -> f64 {
    let round = |_| {
        let began = Instant::now();
        (0..1_000).for_each(|_| _ = black_box(call()));
        began.elapsed().as_secs_f64() * 1e3
    };
    (0..30).map(round).fold(f64::INFINITY, f64::min)
}

fn report<T: Clone>(name: &str, analysis: &impl Analysis<T>, instance: &T, plain: f64) {
    let mut gradient = instance.clone();
    let value = time(|| analysis.log_likelihood(black_box(instance)));
    let both =
        time(|| analysis.log_likelihood_with_gradient(black_box(instance), &mut gradient).unwrap());
    println!(
        "{name}: {plain:.2} µs in plain f64, {value:.2} µs as written, and {both:.2} µs with its \
         gradient, which is {:.1} plain likelihoods",
        both / plain
    );
}

#[derive(Component, Clone)]
struct Radon {
    means: [Real; 2],
    sigmas: [Real; 3],
    offsets: [Vec<Real>; 2],
}

fn radon_gradient() {
    let data = data("radon");
    let counties = numbers(&data["county_idx"]).into_iter().map(|county| county as usize - 1);
    let homes = Vec::from_iter(counties.zip(numbers(&data["floor_measure"])));
    let levels = numbers(&data["log_radon"]);
    let analysis = autodiff(|Radon { means, sigmas, offsets }: &Radon| {
        let [a, b] =
            [0, 1].map(|k| Vec::from_iter(offsets[k].iter().map(|z| means[k] + sigmas[k] * z)));
        let predicted = homes.iter().map(|&(county, floor)| a[county] + b[county] * floor);
        normal_lpdf_sum(&levels, predicted, sigmas[2])
    });
    let (known, point) = (posteriordb::radon(), vec![0.5; 175]);
    let plain = time(|| known.log_likelihood(black_box(&point)));
    let half = Real::from(0.5);
    let instance =
        Radon { means: [half; 2], sigmas: [half; 3], offsets: [(); 2].map(|()| vec![half; 85]) };
    report("radon", &analysis, &instance, plain);
}

fn profile_gradient() {
    let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1").unwrap()).unwrap();
    let peak = Gaussian { centre: 50.0, normalization: 25.0, sigma: 10.0 };
    let plain = time(|| analysis.log_likelihood(black_box(&peak)));
    report("a Gaussian on 100 points", &analysis, &peak, plain);
}

fn large_fit(name: &str, search: &impl Search, known: &Known, seeds: u64) {
    for seed in 1..=seeds {
        let began = Instant::now();
        let result = known.fit(search, seed);
        let (seconds, score) = (began.elapsed().as_secs_f64(), known.score(&result));
        let evidence = score.evidence.zip(score.pull).map(|((value, error), pull)| {
            format!(", ln Z {value:.2} ± {error:.2}, which is {pull:+.1} errors out")
        });
        println!(
            "{name} on a hierarchy of {} parameters: {}, {seconds:.1} s, {} calls, {:.0} effective \
             samples{} {:?}",
            known.dim(),
            if score.is_right() { "right" } else { "WRONG" },
            score.calls,
            score.effective_samples,
            evidence.unwrap_or_default(),
            score.warnings
        );
    }
}
