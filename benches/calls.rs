//! Fits one problem with known answers and no gradient, and prints a line of JSON. `scripts/compare`
//! builds this against the first release too, through peers/first-release.
//!
//! The arguments are `DynestyStatic` or `Nautilus`; `tutorial`, `correlated 10` or the seed of a
//! generated problem; the seed of the fit; and the most calls. With none, it lists the generated
//! problems that are compared.

#[path = "../tests/search/harness"]
#[allow(dead_code)]
mod harness {
    pub mod generated;
    pub mod known;
    pub mod problems;
}
#[path = "peers/named.rs"]
mod named;

use std::ops::Range;

use autofit::prelude::*;
use harness::generated::Generated;
use harness::known::Known;

const SEEDS: Range<u64> = 500..600;

fn main() {
    let words = Vec::from_iter(std::env::args().skip(1).filter(|word| !word.starts_with("--")));
    match &words[..] {
        [] => SEEDS.for_each(|seed| {
            println!("{}", json!({"seed": seed, "parameters": Generated::new(seed).dim()}));
        }),
        [search, problem, seed, most_calls] => {
            fit(search, &known(problem), number(seed), number(most_calls));
        }
        _ => panic!("give a search, a problem, a seed and the most calls"),
    }
}

fn number(word: &str) -> u64 {
    word.parse().expect("a whole number")
}

fn known(problem: &str) -> Known {
    match problem {
        "tutorial" => named::tutorial(),
        "correlated 10" => named::correlated_10(),
        seed => Known { on_reals: None, ..Generated::new(number(seed)).known() },
    }
}

fn fit(search: &str, known: &Known, seed: u64, most_calls: u64) {
    let result = match search {
        "DynestyStatic" => known.fit(&DynestyStatic::new().max_calls(most_calls), seed),
        "Nautilus" => known.fit(&Nautilus::new().max_calls(most_calls), seed),
        _ => panic!("the search is DynestyStatic or Nautilus"),
    };
    let score = known.score(&result);
    let line = json!({
        "name": known.name,
        "is_right": score.is_right(),
        "converged": score.converged,
        "calls": score.calls,
        "seconds_outside": score.seconds * (1.0 - result.timing().likelihood_share()),
        "posterior_miss": score.miss,
        "log_evidence": score.evidence.map(|(value, _)| value),
        "log_evidence_error": score.evidence.map(|(_, error)| error),
        "true_log_evidence": known.log_evidence,
    });
    println!("{line}");
}
