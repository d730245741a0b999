//! Fits generated and real problems with known answers, and prints the tables of docs/accuracy.md.
//!
//! `cargo bench --bench accuracy -- [WORD...]` takes these words, in any order:
//!
//! | word | effect |
//! |---|---|
//! | a sampler's name | only the samplers named. `AutoSearch` runs only if it is named |
//! | `posterior`, `slow` | `AutoSearch` is told that no evidence is wanted, or that calls are slow |
//! | `generated`, `real` | only that table. The real problems need `AUTOFIT_REFERENCE` |
//! | `seeds=A..B` | these generated problems, or these seeds on each real one |
//! | `dims=A..B` | only problems with so many parameters |
//! | `only=TEXT` | only problems with this in their names |
//! | `nlive=N` | the live points of `DynestyStatic`, to try the remedy that its warnings name |
//! | `jobs=N` | fits at once; the default is one for each core |
//! | `each` | also a line for each fit, on standard error |

#[path = "../tests/search/harness/mod.rs"]
#[allow(dead_code)]
mod harness;

use std::ops::Range;
use std::process::ExitCode;
use std::sync::Mutex;
use std::time::Duration;

use autofit::prelude::*;
use harness::generated::{Generated, TABLE_SEEDS};
use harness::known::{Known, Score};
use harness::{Spread, cases, posteriordb};

const SAMPLERS: [&str; 6] = ["DynestyStatic", "DynestyDynamic", "Nautilus", "Emcee", "Nuts", "Smc"];
/// It runs the others, so it is no part of the table.
const AUTO: &str = "AutoSearch";
const DIMENSIONS: [Range<usize>; 5] = [2..5, 5..11, 11..21, 21..51, 2..51];

struct Bench(Vec<String>);

fn main() -> ExitCode {
    let bench = Bench(std::env::args().skip(1).collect());
    let mut faults = Vec::new();
    if bench.wants("generated", &["generated", "real"]) {
        faults.extend(bench.generated());
    }
    if bench.wants("real", &["generated", "real"]) {
        faults.extend(bench.real());
    }
    faults.iter().for_each(|fault| eprintln!("FAULT {fault}"));
    if faults.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

impl Bench {
    fn has(&self, word: &str) -> bool {
        self.0.iter().any(|given| given == word)
    }

    /// Whether it is named, or none of its kind is.
    fn wants(&self, word: &str, kind: &[&str]) -> bool {
        self.has(word) || !kind.iter().any(|other| self.has(other))
    }

    fn value(&self, key: &str) -> Option<&str> {
        self.0.iter().find_map(|word| word.strip_prefix(key)?.strip_prefix('='))
    }

    fn range(&self, key: &str) -> Option<Range<u64>> {
        let (start, end) = self.value(key)?.split_once("..").expect("a range, such as 0..20");
        Some(start.parse().expect("a number")..end.parse().expect("a number"))
    }

    fn samplers(&self) -> impl Iterator<Item = &'static str> {
        let is_usual = |name| name != AUTO && !self.has(AUTO) && self.wants(name, &SAMPLERS);
        SAMPLERS.into_iter().chain([AUTO]).filter(move |name| self.has(name) || is_usual(*name))
    }

    fn includes(&self, dim: usize, name: &str) -> bool {
        self.range("dims").is_none_or(|dims| dims.contains(&(dim as u64)))
            && name.contains(self.value("only").unwrap_or(""))
    }

    fn for_each_seed<T: Send>(&self, seeds: Range<u64>, work: impl Fn(u64) -> T + Sync) -> Vec<T> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let jobs = self.value("jobs").map_or(cores, |jobs| jobs.parse().expect("a number"));
        let (seeds, done) = (Mutex::new(seeds), Mutex::new(Vec::new()));
        let job = || {
            for seed in std::iter::from_fn(|| seeds.lock().unwrap().next()) {
                let outcome = work(seed);
                done.lock().unwrap().push(outcome);
            }
        };
        std::thread::scope(|scope| (0..jobs).for_each(|_| drop(scope.spawn(job))));
        done.into_inner().unwrap()
    }

    fn score(&self, sampler: &str, known: &Known, seed: u64) -> Score {
        let nlive = self.value("nlive").map_or(500, |nlive| nlive.parse().expect("a number"));
        let score = known.score(&match sampler {
            "DynestyStatic" => known.fit(&DynestyStatic::new().nlive(nlive), seed),
            "DynestyDynamic" => known.fit(&DynestyDynamic::new(), seed),
            "Nautilus" => known.fit(&Nautilus::new(), seed),
            "Nuts" => known.fit(&Nuts::new(), seed),
            "Smc" => known.fit(&Smc::new(), seed),
            AUTO => {
                let call_time = Duration::from_secs(self.has("slow").into());
                known.fit(
                    &AutoSearch::new().evidence(!self.has("posterior")).call_time(call_time),
                    seed,
                )
            }
            _ => known.fit(&Emcee::new(), seed),
        });
        if self.has("each") {
            let Score { miss, worst, calls, seconds, effective_samples, .. } = score;
            let verdict = match (score.is_right(), score.converged) {
                (true, true) => "right",
                (true, false) => "right but warned",
                (false, true) => "SILENTLY WRONG",
                (false, false) => "wrong and warned",
            };
            let evidence = score.evidence.map_or(String::new(), |(value, error)| {
                format!(", ln Z {value:.2} ± {error:.2} ({:+.1})", score.pull.unwrap_or(f64::NAN))
            });
            let reason = score.warnings.first().filter(|_| !score.converged);
            eprintln!(
                "{sampler} {verdict} [{}] miss {miss:.2} ({worst}){evidence}, {effective_samples:.0} \
                 effective, {calls} calls, {seconds:.2} s{} {}",
                known.name,
                String::from_iter(
                    score.diagnostics.iter().map(|(name, x)| format!(", {name} {x:.3}"))
                ),
                reason.map_or("", |reason| reason)
            );
        }
        score
    }

    fn generated(&self) -> Vec<String> {
        let scores = self.for_each_seed(self.range("seeds").unwrap_or(TABLE_SEEDS), |seed| {
            let problem = Generated::new(seed);
            let dim = problem.dim();
            let known = self.includes(dim, &problem.name()).then(|| problem.known())?;
            // Nautilus spends most of its time outside the likelihood, so it is given a third.
            let samplers = self.samplers().filter(|name| *name != "Nautilus" || seed % 3 == 0);
            Some(Vec::from_iter(samplers.map(|name| (name, dim, self.score(name, &known, seed)))))
        });
        let scores = Vec::from_iter(scores.into_iter().flatten().flatten());
        println!(
            "| sampler | parameters | problems | right | right but warned | wrong and warned \
             | wrong without a warning | pulls of ln Z | median calls |\n|---|---|{}",
            "--:|".repeat(7)
        );
        let mut faults = Vec::new();
        for sampler in self.samplers() {
            for dims in DIMENSIONS {
                let chosen = scores.iter().filter(|s| s.0 == sampler && dims.contains(&s.1));
                let row = Row(chosen.map(|s| s.2.clone()).collect());
                if row.0.is_empty() {
                    continue;
                }
                let pulls = Spread::of(row.0.iter().filter(|s| s.converged).filter_map(|s| s.pull));
                let range = match dims == DIMENSIONS[4] {
                    true => "all".into(),
                    false => format!("{} to {}", dims.start, dims.end - 1),
                };
                println!(
                    "| {sampler} | {range} | {} | {} | {} |",
                    row.counts(),
                    pulls.map_or(String::new(), |p| format!("{:+.2} ± {:.2}", p.mean, p.deviation)),
                    row.median(|score| score.calls as f64),
                );
                if dims == DIMENSIONS[4] {
                    let least_right = if sampler == "DynestyStatic" { 0.9 } else { 0.0 };
                    faults.extend(
                        row.fault([least_right, 0.05, 0.01]).map(|f| format!("{sampler}: {f}")),
                    );
                }
            }
        }
        faults
    }

    fn real(&self) -> Vec<String> {
        let small = [cases::ridge, cases::circuit, cases::sparse_wave, cases::both_errors];
        let small = small.into_iter().chain([cases::two_decays as fn() -> _, cases::redundant]);
        let problems = small.map(|case| case()).chain(posteriordb::all());
        let problems = problems.chain([posteriordb::radon()]);
        println!(
            "\n| problem | sampler | seeds | right | right but warned | wrong and warned | wrong \
             without a warning | scatter of ln Z over its error | effective samples: quoted \
             | worst by the scatter | average by the scatter | calls | seconds |\n|---|---|{}",
            "--:|".repeat(11)
        );
        let mut faults = Vec::new();
        for known in problems.filter(|known| self.includes(known.dim(), &known.name)) {
            // No search without gradients converges on radon.
            let is_able = |name: &&str| known.dim() <= 50 || ["Nuts", "Smc", AUTO].contains(name);
            for sampler in self.samplers().filter(is_able) {
                let usual = if ["DynestyStatic", "Nuts"].contains(&sampler) { 1..21 } else { 1..6 };
                let seeds = self.range("seeds").unwrap_or(usual);
                let row = Row(self.for_each_seed(seeds, |seed| self.score(sampler, &known, seed)));
                println!(
                    "| {} | {sampler} | {} | {} | {:.0} | {} | {} | {:.1} |",
                    known.name,
                    row.counts(),
                    row.evidence_scatter().map_or(String::new(), |ratio| format!("{ratio:.2}")),
                    row.median(|score| score.effective_samples),
                    row.effective_samples_by_scatter(&known),
                    row.median(|score| score.calls as f64),
                    row.median(|score| score.seconds),
                );
                let limits = match sampler {
                    "DynestyStatic" => [0.95, 1.0, 0.05],
                    _ => [0.0, 1.0, 0.05],
                };
                faults.extend(row.fault(limits).map(|f| format!("{sampler}, {}: {f}", known.name)));
            }
        }
        faults
    }
}

struct Row(Vec<Score>);

impl Row {
    fn count(&self, is_right: bool, converged: bool) -> usize {
        self.0.iter().filter(|s| (s.is_right(), s.converged) == (is_right, converged)).count()
    }

    fn counts(&self) -> String {
        let [a, b, c, d] = [(true, true), (true, false), (false, false), (false, true)]
            .map(|(is_right, converged)| self.count(is_right, converged));
        format!("{} | {a} | {b} | {c} | {d}", self.0.len())
    }

    fn median(&self, quantity: fn(&Score) -> f64) -> f64 {
        let mut values = Vec::from_iter(self.0.iter().map(quantity));
        values.sort_by(f64::total_cmp);
        values[values.len() / 2]
    }

    /// The least share that is right, and the most that is needlessly warned or silently wrong.
    fn fault(&self, [right, warned, silent]: [f64; 3]) -> Option<&'static str> {
        let share =
            |is_right, converged| self.count(is_right, converged) as f64 / self.0.len() as f64;
        if share(false, true) > silent {
            Some("too many fits are wrong without a warning")
        } else if share(true, false) > warned {
            Some("too many fits are right but warned")
        } else {
            (share(true, true) + share(true, false) < right).then_some("too few fits are right")
        }
    }

    fn evidence_scatter(&self) -> Option<f64> {
        let evidences = || self.0.iter().filter_map(|score| score.evidence);
        let variance = Spread::of(evidences().map(|(_, error)| error * error))?.mean;
        Some(Spread::of(evidences().map(|(value, _)| value))?.deviation / variance.sqrt())
    }

    /// How many independent samples would give means that scatter as much: for the worst quantity,
    /// and on average.
    fn effective_samples_by_scatter(&self, known: &Known) -> String {
        let variances = known.answers.iter().enumerate().filter_map(|(index, truth)| {
            let spread = Spread::of(self.0.iter().map(|score| score.means[index] / truth.sd))?;
            Some(spread.deviation.powi(2))
        });
        let (worst, sum) = variances.fold((0.0, 0.0), |(worst, sum), v| (v.max(worst), sum + v));
        format!("{:.0} | {:.0}", worst.recip(), known.answers.len() as f64 / sum)
    }
}
