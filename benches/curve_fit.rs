//! Measures `curve_fit` and `LeastSquares`, and prints the tables of docs/curve_fitting.md.
//!
//! `cargo bench --bench curve_fit -- [WORD...]` runs the parts that are named, or else all:
//!
//! | word | effect |
//! |---|---|
//! | `nist` | the certified problems, which need `AUTOFIT_REFERENCE` |
//! | `starts` | how often generated problems reach their best minimum with no start |
//! | `errors` | the warning of poor errors, against sampled posteriors |
//! | `speed FOLDER` | times the fits of `benches/peers/curves.py`, which wrote the folder |
//! | `seeds=A..B` | other generated problems |

#[path = "../tests/search/harness/formulas.rs"]
mod formulas;

use std::collections::BTreeMap;
use std::hint::black_box;
use std::ops::Range;
use std::time::Instant;

use autofit::WarningKind;
use autofit::prelude::*;
use formulas::{Certified, GeneratedCurve, TABLE_SEEDS};

fn main() -> autofit::Result<()> {
    let words = Vec::from_iter(std::env::args().skip(1).filter(|word| word != "--bench"));
    let seeds = words.iter().find_map(|word| word.strip_prefix("seeds=")?.split_once(".."));
    let seeds = seeds.map(|(start, end)| start.parse().unwrap()..end.parse().unwrap());
    let wants = |part: &str| words.is_empty() || words.iter().any(|word| word == part);
    if let [word, folder] = &words[..]
        && word == "speed"
    {
        return speed(folder);
    }
    if wants("nist") {
        nist()?;
    }
    if wants("starts") {
        starts(seeds.clone().unwrap_or(TABLE_SEEDS));
    }
    if wants("errors") {
        errors(seeds.unwrap_or(TABLE_SEEDS.end - 300..TABLE_SEEDS.end))?;
    }
    Ok(())
}

fn kinds(fit: &FitResult<Formula>) -> String {
    Vec::from_iter(fit.warnings().iter().map(|warning| format!("{:?}", warning.kind()))).join(", ")
}

/// `curve_fit`, but quiet.
fn fit_quietly(formula: &str, data: &Dataset) -> autofit::Result<FitResult<Formula>> {
    let noise = if data.noise.is_none() { " + white_noise(noise)" } else { "" };
    let model = Model::formula(format!("{formula}{noise}"))?;
    LeastSquares::new().seed(0).quiet().fit(&model, &CurveFit::new(data)?)
}

fn nist() -> autofit::Result<()> {
    println!(
        "| problem | digits of values and errors, from start 1 | from start 2 | no start | ms | warnings |"
    );
    println!("|---|--:|--:|---|--:|---|");
    for problem in Certified::all() {
        let digits = [0, 1].map(|start| {
            let [values, errors] = problem.digits(&problem.fit_from(start));
            format!("{values:.1}, {errors:.1}")
        });
        let fit = fit_quietly(problem.formula, &problem.data)?;
        let outcome = if problem.is_reached(&fit) { "reached" } else { "MISSED" };
        let time = 1e3 * fit.timing().wall_time().as_secs_f64();
        println!(
            "| {} | {} | {outcome} | {time:.1} | {} |",
            problem.name,
            digits.join(" | "),
            kinds(&fit)
        );
    }
    Ok(())
}

fn starts(seeds: Range<u64>) {
    /// A minimum is missed if its χ² is lower by more than this.
    const MISSED: f64 = 1.0;
    let (mut counts, mut times) = (BTreeMap::new(), Vec::new());
    for seed in seeds {
        let problem = GeneratedCurve::new(seed);
        let verdict = match fit_quietly(problem.formula, &problem.data) {
            Ok(fit) => {
                times.push(1e3 * fit.timing().wall_time().as_secs_f64());
                let has = |kind| fit.warnings().iter().any(|warning| warning.kind() == kind);
                let is_doubted =
                    !fit.converged() || has(WarningKind::PoorFit) || has(WarningKind::SeveralModes);
                let excess = problem.excess(&fit);
                if excess > MISSED || is_doubted {
                    eprintln!("{seed} {}: χ² {excess:+.1}; {}", problem.formula, kinds(&fit));
                }
                match (excess <= MISSED, is_doubted) {
                    (true, false) => "reached",
                    (true, true) => "reached, and doubted",
                    (false, true) => "missed, and doubted",
                    (false, false) if fit.warnings().is_empty() => "missed, with no warning",
                    (false, false) => "missed, with a warning of its errors",
                }
            }
            Err(error) => {
                eprintln!("{seed} {}: {error}", problem.formula);
                "an error"
            }
        };
        *counts.entry(verdict).or_insert(0) += 1;
    }
    times.sort_by(f64::total_cmp);
    counts.iter().for_each(|(verdict, count)| println!("{verdict}: {count}"));
    println!("median {:.1} ms, slowest {:.0} ms", times[times.len() / 2], times[times.len() - 1]);
}

/// The posterior is sampled under flat priors of ±12σ about each fit that raises no other doubt.
fn errors(seeds: Range<u64>) -> autofit::Result<()> {
    let mut counts = BTreeMap::new();
    for seed in seeds {
        let problem = GeneratedCurve::new(seed);
        let fit = fit_quietly(problem.formula, &problem.data)?;
        if fit.warnings().iter().any(|warning| warning.kind() != WarningKind::PoorApproximation) {
            continue;
        }
        let (gaussian, mut model) = (fit.samples(), fit.model());
        let mut names = gaussian.paths();
        for name in &names {
            let [centre, sigma] = [Statistic::MedianPdf, Statistic::StandardDeviation]
                .map(|statistic| gaussian.value(name, statistic).unwrap());
            model.set(
                name,
                match name == "noise" {
                    true => Prior::log_uniform(centre / 5.0, centre * 5.0),
                    false => Prior::uniform(centre - 12.0 * sigma, centre + 12.0 * sigma),
                },
            )?;
        }
        names.retain(|name| name != "noise");
        let search = DynestyStatic::new().seed(seed).threads(1).quiet();
        let posterior = search.fit(&model, &CurveFit::new(&problem.data)?)?.samples();
        let is_right = names.iter().all(|name| {
            let both =
                |statistic| [&gaussian, &posterior].map(|one| one.value(name, statistic).unwrap());
            let [own, sigma] = both(Statistic::StandardDeviation);
            let is_near = |(statistic, limit): (Statistic, f64)| {
                let [a, b] = both(statistic);
                (a - b).abs() < limit * sigma
            };
            let limits = [
                (Statistic::Quantile(0.05), 0.4),
                (Statistic::Quantile(0.95), 0.4),
                (Statistic::Mean, 0.2),
            ];
            (0.8..1.25).contains(&(own / sigma)) && limits.into_iter().all(is_near)
        });
        let warning = match fit.warnings().first().map(ToString::to_string) {
            Some(text) if text.starts_with("Each parameter's error is good") => "warned of a curve",
            Some(_) => "warned of its errors",
            None => "not warned",
        };
        if !is_right && warning != "warned of its errors" {
            eprintln!("{seed} {}: wrong, and {warning}", problem.formula);
        }
        *counts.entry((if is_right { "right" } else { "wrong" }, warning)).or_insert(0) += 1;
    }
    counts
        .iter()
        .for_each(|((errors, warning), count)| println!("errors {errors}, {warning}: {count}"));
    Ok(())
}

/// The least time of a call, in seconds, over about half a second.
fn seconds<T>(mut work: impl FnMut() -> T) -> f64 {
    let (began, mut least) = (Instant::now(), f64::INFINITY);
    let mut repeats = 1;
    for round in 0.. {
        let start = Instant::now();
        (0..repeats).for_each(|_| drop(black_box(work())));
        least = least.min(start.elapsed().as_secs_f64() / f64::from(repeats));
        repeats = (2e-3 / least).clamp(1.0, 1e5) as u32;
        if round >= 3 && began.elapsed().as_secs_f64() > 0.5 {
            break;
        }
    }
    least
}

/// Prints JSON. Each fit is timed from the dataset to its best values and errors, on one thread.
fn speed(folder: &str) -> autofit::Result<()> {
    const FORMULA: &str = "height * exp(-0.5 * ((x - centre) / width)^2) + level";
    const START: [(&str, f64); 4] =
        [("height", 5.0), ("centre", 45.0), ("width", 12.0), ("level", 0.0)];
    let mut times = json!({});
    for points in [100, 1_000_000] {
        let data = Dataset::load(format!("{folder}/{points}.npy"))?;
        let fit = |search: &LeastSquares| {
            let (model, analysis) =
                (Model::formula(FORMULA).unwrap(), CurveFit::new(&data).unwrap());
            let samples = search.fit(&model, &analysis).unwrap().samples();
            [Statistic::MaxLogLikelihood, Statistic::StandardDeviation]
                .map(|one| samples.vector(one))
        };
        let search = LeastSquares::new().seed(1).threads(1);
        let started = search.clone().start_at(START);
        times[points.to_string()] = json!({
            "start": seconds(|| fit(&started)),
            "no start": seconds(|| fit(&search)),
            "answer": fit(&started).map(|numbers| numbers.to_vec()),
        });
    }
    let analysis = CurveFit::new(&Dataset::load(format!("{folder}/100.npy"))?)?;
    let built_in = Gaussian { centre: 50.0, normalization: 25.0, sigma: 10.0 };
    let text = "n / (s * sqrt(2 * pi)) * exp(-(x - c)^2 / (2 * s^2))";
    let formula = Formula::new(text, [("c", 50.0), ("n", 25.0), ("s", 10.0)])?;
    times["built-in"] = seconds(|| analysis.log_likelihood(black_box(&built_in))).into();
    times["formula"] = seconds(|| analysis.log_likelihood(black_box(&formula))).into();
    println!("{times}");
    Ok(())
}
