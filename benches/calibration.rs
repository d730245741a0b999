//! Runs every sampler on every known problem over many seeds, and prints the tables of the docs.
//!
//! `cargo bench --bench calibration -- [WORD...] [SEEDS]` runs the rows that hold all the words.

#[path = "../tests/search/harness/mod.rs"]
#[allow(dead_code)]
mod harness;

use std::process::ExitCode;
use std::time::Instant;

use autofit::prelude::*;
use harness::coverage::Coverage;
use harness::problems::{self, Problem};
use harness::{Trial, Trials};

struct Bench {
    words: Vec<String>,
    seeds: Option<u64>,
    faults: usize,
}

/// Calls a method of the bench with the name and the default settings of each sampler.
macro_rules! for_each_sampler {
    ($bench:ident.$method:ident($($argument:expr),*)) => {
        $bench.$method("DynestyStatic", &DynestyStatic::new(), $($argument),*);
        $bench.$method("DynestyDynamic", &DynestyDynamic::new(), $($argument),*);
        $bench.$method("Nautilus", &Nautilus::new(), $($argument),*);
        $bench.$method("Emcee", &Emcee::new(), $($argument),*);
        $bench.$method("Nuts", &Nuts::new(), $($argument),*);
        $bench.$method("Smc", &Smc::new(), $($argument),*);
        if $bench.words.iter().any(|word| word == "AutoSearch") {
            $bench.$method("AutoSearch", &AutoSearch::new(), $($argument),*);
        }
    };
}

fn main() -> ExitCode {
    let arguments = std::env::args().skip(1).filter(|argument| !argument.starts_with("--"));
    let (numbers, words): (Vec<_>, _) = arguments.partition(|word| word.parse::<u64>().is_ok());
    let mut bench = Bench { words, seeds: numbers.first().and_then(|n| n.parse().ok()), faults: 0 };

    println!(
        "| problem | sampler | converged | calls | seconds | effective samples | error of ln Z \
         | mean pull | spread of pulls | posterior miss |\n|---|---|{}",
        "--:|".repeat(8)
    );
    use problems::*;
    for problem in
        [eggbox(), rosenbrock(), shells(), correlated_10(), correlated_30(), funnel(), log_gamma()]
    {
        for_each_sampler!(bench.calibrate(&problem));
        if bench.words.iter().any(|word| word == "Slice") {
            bench.calibrate("Slice", &DynestyStatic::new().proposal(Proposal::Slice), &problem);
        }
        if bench.words.iter().any(|word| word == "RandomWalk") {
            bench.calibrate(
                "RandomWalk",
                &DynestyStatic::new().proposal(Proposal::RandomWalk),
                &problem,
            );
        }
    }
    println!("\n| sampler | datasets | 68.3% intervals | 95% intervals |\n|---|--:|---|---|");
    for_each_sampler!(bench.cover());
    if bench.faults == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

impl Bench {
    fn wants(&self, row: &str) -> bool {
        self.words.iter().all(|word| row.contains(word))
    }

    fn calibrate(&mut self, sampler: &str, search: &impl Search, problem: &Problem) {
        let row = format!("{} | {sampler}", problem.name);
        if !self.wants(&row) {
            return;
        }
        let is_slow = problem.model.total_free_parameters() > 10 || row == "LogGamma 10 | Nautilus";
        let seeds = self.seeds.unwrap_or(if is_slow { 10 } else { 50 });
        let began = Instant::now();
        let trials = Trials::run(search, problem, seeds);
        let seconds = began.elapsed().as_secs_f64() / seeds as f64;

        let mean = |digits: usize, quantity: fn(&Trial) -> Option<f64>| {
            trials
                .spread(quantity)
                .map_or(String::new(), |spread| format!("{:.digits$}", spread.mean))
        };
        let pulls = trials.pulls().map_or(" | ".into(), |pulls| {
            format!(
                "{:+.2} ± {:.2} | {:.2}",
                pulls.mean,
                pulls.count.sqrt().recip(),
                pulls.deviation
            )
        });
        let shares = trials.spread(|trial| trial.converged.then_some(trial.share_miss));
        println!(
            "| {row} | {}/{seeds} | {} | {seconds:.3} | {} | {} | {pulls} | {} |",
            trials.0.iter().filter(|trial| trial.converged).count(),
            mean(0, |trial| Some(trial.calls)),
            mean(0, |trial| Some(trial.effective_samples)),
            mean(3, |trial| trial.evidence.map(|(_, error)| error)),
            shares.map_or(String::new(), |s| format!("{:+.3} ± {:.3}", s.mean, s.deviation)),
        );
        self.report(&row, trials.fault());
    }

    fn cover(&mut self, sampler: &str, search: &impl Search) {
        if !self.wants(&format!("coverage {sampler}")) {
            return;
        }
        let coverage = Coverage::measure(search, self.seeds.unwrap_or(200));
        let [narrow, wide] = coverage
            .rates
            .map(|rates| rates.map(|rate| format!("{:.1}%", 100.0 * rate)).join(", "));
        println!("| {sampler} | {} | {narrow} | {wide} |", coverage.datasets);
        self.report(sampler, (!coverage.is_fair()).then(|| "its intervals do not cover".into()));
    }

    fn report(&mut self, row: &str, fault: Option<String>) {
        if let Some(fault) = fault {
            eprintln!("FAULT {row}: {fault}");
            self.faults += 1;
        }
    }
}
