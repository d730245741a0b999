//! Times fits whose likelihood sleeps, so that more workers than cores can run at once, and prints
//! the rows of the table in docs/clusters.md. `scripts/scaling` prints the whole of it.
//!
//! `cargo bench --bench scaling -- [WORD...]` takes these words, in any order:
//!
//! | word | effect |
//! |---|---|
//! | a search's name | only the searches named |
//! | `even`, `uneven` | only calls of one length, or only calls that vary tenfold |
//! | `parameters=N` | only the problem of 3 parameters, or of 10 |
//! | `threads=N` | the threads of each rank; the default is 64, or 1 under `mpirun` |
//! | `batch=N` | the `batch_size` or `particles` for many workers |
//! | `ms=N` | the mean length of a call; the default is 5 |
//! | `ideal` | only the ideal speed-up, which takes no sleeping |
//! | `sizes` | also the sizes of the batches in their order, on standard error |

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use autofit::Result;
use autofit::prelude::*;

const SEARCHES: [&str; 3] = ["DynestyStatic", "Nautilus", "Smc"];
const LENGTHS: [&str; 2] = ["even", "uneven"];

struct Bench {
    words: Vec<String>,
    #[cfg(feature = "mpi")]
    mpi: autofit::Mpi,
}

type Likelihood = Box<dyn Fn(&[f64]) -> f64 + Sync>;

struct Problem {
    model: Model<Vec<f64>>,
    log_likelihood: Likelihood,
}

/// The Gaussian of the tutorial.
fn tutorial() -> Result<Problem> {
    let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
    let mut model = Model::<Vec<f64>>::new();
    model.resize("", 3)?;
    model.set("0", Prior::uniform(0.0, 100.0))?;
    model.set("1", Prior::log_uniform(1e-2, 1e2))?;
    model.set("2", Prior::uniform(0.0, 30.0))?;
    let log_likelihood = Box::new(move |x: &[f64]| {
        analysis.log_likelihood(&Gaussian { centre: x[0], normalization: x[1], sigma: x[2] })
    });
    Ok(Problem { model, log_likelihood })
}

/// A Gaussian of unit variances, in which neighbours have a correlation of 0.9.
fn correlated() -> Result<Problem> {
    let mut model = Model::<Vec<f64>>::new();
    model.resize("", 10)?;
    model.set("", Prior::uniform(-10.0, 10.0))?;
    let log_likelihood = Box::new(|x: &[f64]| {
        let steps: f64 = x.windows(2).map(|pair| (pair[1] - 0.9 * pair[0]).powi(2)).sum();
        -0.5 * (x[0] * x[0] + steps / (1.0 - 0.81))
    });
    Ok(Problem { model, log_likelihood })
}

/// How long an uneven call takes, as a multiple of the mean. The lengths are spread evenly in the
/// logarithm over a factor of ten, with no pattern that could be learnt.
fn uneven_length(point: &[f64]) -> f64 {
    let mut hasher = DefaultHasher::new();
    point.iter().for_each(|x| x.to_bits().hash(&mut hasher));
    10f64.powf(hasher.finish() as f64 / u64::MAX as f64) * 10f64.ln() / 9.0
}

/// Records the uneven length of every call of every batch, and does not sleep.
struct Recorder<'a> {
    problem: &'a Problem,
    batches: Mutex<Vec<Vec<f64>>>,
}

impl Analysis<Vec<f64>> for Recorder<'_> {
    fn log_likelihood(&self, point: &Vec<f64>) -> f64 {
        (self.problem.log_likelihood)(point)
    }

    fn log_likelihoods(&self, points: &[Vec<f64>], _: usize) -> Option<Vec<f64>> {
        let lengths = points.iter().map(|point| uneven_length(point)).collect();
        self.batches.lock().unwrap().push(lengths);
        Some(points.iter().map(|point| self.log_likelihood(point)).collect())
    }
}

fn batches_of(search: &impl Search, problem: &Problem) -> Result<Vec<Vec<f64>>> {
    let recorder = Recorder { problem, batches: Mutex::default() };
    search.clone().threads(1).fit(&problem.model, &recorder)?;
    Ok(recorder.batches.into_inner().unwrap())
}

/// How long a batch takes if each call goes at once to the first worker that is free.
fn ideal_length(lengths: impl Iterator<Item = f64>, workers: usize) -> f64 {
    let mut ends = vec![0.0; workers];
    for length in lengths {
        *ends.iter_mut().min_by(|a, b| f64::total_cmp(a, b)).unwrap() += length;
    }
    ends.into_iter().fold(0.0, f64::max)
}

fn main() -> Result<()> {
    let bench = Bench {
        words: std::env::args().skip(1).collect(),
        #[cfg(feature = "mpi")]
        mpi: autofit::Mpi::init()?,
    };
    // Several calls for each worker, so that a batch does not wait long for its slowest.
    let batch = |usual| bench.number("batch").unwrap_or(usual);
    for name in SEARCHES.into_iter().filter(|name| bench.wants(name, &SEARCHES)) {
        let (nested, nautilus, smc) = (DynestyStatic::new(), Nautilus::new(), Smc::new());
        match (name, batch(if name == "Smc" { 500 } else { 256 })) {
            ("DynestyStatic", n) => bench.rows(name, n, nested.clone(), nested.batch_size(n))?,
            ("Nautilus", n) => bench.rows(name, n, nautilus.clone(), nautilus.batch_size(n))?,
            (_, n) => bench.rows(name, n, smc.clone(), smc.particles(n))?,
        }
    }
    Ok(())
}

impl Bench {
    fn has(&self, word: &str) -> bool {
        self.words.iter().any(|given| given == word)
    }

    /// Whether it is named, or none of its kind is.
    fn wants(&self, word: &str, kind: &[&str]) -> bool {
        self.has(word) || !kind.iter().any(|other| self.has(other))
    }

    fn number(&self, key: &str) -> Option<usize> {
        let value = self.words.iter().find_map(|word| word.strip_prefix(key)?.strip_prefix('='));
        value.map(|value| value.parse().expect("a whole number"))
    }

    fn rank_and_size(&self) -> (usize, usize) {
        cfg_select! {
            feature = "mpi" => (self.mpi.rank(), self.mpi.size()),
            _ => (0, 1),
        }
    }

    fn threads(&self) -> usize {
        self.number("threads").unwrap_or(if self.rank_and_size().1 > 1 { 1 } else { 64 })
    }

    /// One worker runs the `usual` search, so any extra calls of the `wide` one count against it.
    fn rows<S: Search>(&self, name: &str, batch: usize, usual: S, wide: S) -> Result<()> {
        let (usual, wide) = (usual.seed(1).quiet(), wide.seed(1).quiet());
        let ((rank, ranks), threads) = (self.rank_and_size(), self.threads());
        let mean_call = Duration::from_millis(self.number("ms").unwrap_or(5) as u64);
        for problem in [tutorial()?, correlated()?] {
            let dim = problem.model.total_free_parameters();
            if self.number("parameters").is_some_and(|wanted| wanted != dim) {
                continue;
            }
            let mut times = Vec::new();
            for lengths in LENGTHS.into_iter().filter(|word| self.wants(word, &LENGTHS)) {
                let timed = || self.time(&wide, &problem, lengths == "even", mean_call);
                times.push((lengths, (!self.has("ideal")).then(timed).transpose()?));
            }
            if rank > 0 {
                continue;
            }
            let (alone, batches) =
                (batches_of(&usual, &problem)?.concat(), batches_of(&wide, &problem)?);
            for (lengths, time) in times {
                let length = |uneven: &f64| if lengths == "even" { 1.0 } else { *uneven };
                let (work, workers) = (alone.iter().map(length).sum::<f64>(), ranks * threads);
                let ideal = |batch: &Vec<f64>| ideal_length(batch.iter().map(length), workers);
                let total: f64 = batches.iter().map(ideal).sum();
                let small = batches.iter().filter(|batch| batch.len() < workers).map(ideal);
                let speed_up = |time| format!("{:.1}", work * mean_call.div_duration_f64(time));
                println!(
                    "| {name} | {dim} | {lengths} | {ranks} | {threads} | {batch} | {} | {} | {:.0}% \
                     | {:.1} | {} |",
                    alone.len(),
                    batches.iter().map(Vec::len).sum::<usize>(),
                    100.0 * small.sum::<f64>() / total,
                    work / total,
                    time.map_or(String::new(), speed_up),
                );
            }
            if self.has("sizes") {
                eprintln!("{:?}", Vec::from_iter(batches.iter().map(Vec::len)));
            }
        }
        Ok(())
    }

    fn time(
        &self,
        search: &impl Search,
        problem: &Problem,
        is_even: bool,
        mean_call: Duration,
    ) -> Result<Duration> {
        let likelihood = |point: &Vec<f64>| {
            std::thread::sleep(mean_call.mul_f64(if is_even { 1.0 } else { uneven_length(point) }));
            (problem.log_likelihood)(point)
        };
        let search = search.clone().threads(self.threads());
        #[cfg(feature = "mpi")]
        let search = search.mpi(&self.mpi);
        // Every rank has arrived once a first fit is over.
        search.clone().test_mode().fit(&problem.model, &|_: &Vec<f64>| 0.0)?;
        let began = Instant::now();
        search.fit(&problem.model, &likelihood)?;
        Ok(began.elapsed())
    }
}
