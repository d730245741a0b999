//! Fits one problem with no gradient, and prints its calls and samples as a line of JSON.
//! `scripts/compare efficiency` judges them as it judges the peers'.
//!
//! The arguments are `DynestyDynamic` or `Nautilus`, the problem, the seed, and the effective samples
//! to ask for. The real problems need `AUTOFIT_REFERENCE`.

#[path = "../tests/search/harness"]
#[allow(dead_code)]
mod harness {
    pub mod known;
    pub mod posteriordb;
    pub mod problems;
}
#[path = "peers/named.rs"]
mod named;

use autofit::prelude::*;
use harness::known::Known;
use harness::posteriordb;

fn main() {
    let words = Vec::from_iter(std::env::args().skip(1).filter(|word| !word.starts_with("--")));
    let [search, problem, seed, samples] = &words[..] else {
        return eprintln!("Give a search, a problem, a seed and the effective samples.");
    };
    let known = match problem.as_str() {
        "tutorial" => named::tutorial(),
        "correlated 10" => named::correlated_10(),
        "kilpisjarvi" => posteriordb::kilpisjarvi(),
        "low_dim_gauss_mix" => posteriordb::low_dim_gauss_mix(),
        "eight_schools" => posteriordb::eight_schools_non_centred(),
        _ => panic!("no problem is named {problem}"),
    };
    let known = Known { on_reals: None, ..known };
    let (seed, samples) = (seed.parse().expect("a seed"), samples.parse().expect("a count"));
    let result = match search.as_str() {
        "DynestyDynamic" => known.fit(&DynestyDynamic::new().n_effective(samples), seed),
        "Nautilus" => known.fit(&Nautilus::new().n_eff(samples), seed),
        _ => panic!("the search is DynestyDynamic or Nautilus"),
    };
    let samples = result.samples();
    let points = Vec::from_iter(samples.parameters().rows().into_iter().map(|row| row.to_vec()));
    let line = json!({
        "calls": result.likelihood_calls(),
        "effective_samples": samples.effective_sample_size(),
        "points": points,
        "weights": samples.weights().to_vec(),
    });
    println!("{line}");
}
