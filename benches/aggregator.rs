//! The cost of storing fits, and the speed and memory of reading 10,000 and a million of them.
//!
//! `cargo bench --bench aggregator` needs 4 GB in the temporary folder. With the path of a database
//! that it made after `--`, it only measures that.

use std::error::Error;
use std::hint::black_box;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use autofit::prelude::*;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// These are really fitted. The rest are copies with other tags, info and estimates.
const FITTED: u32 = 1000;
/// Only these have samples, which no query or summary reads.
const WITH_SAMPLES: u32 = 10_000;

fn main() -> Result<()> {
    if let Some(file) = std::env::args().find(|argument| argument.ends_with(".sqlite")) {
        return measure(&Aggregator::from_database(file)?);
    }
    let scratch = tempfile::tempdir()?;
    let file = scratch.path().join("fits.sqlite");
    let bare = fit_many(FITTED, |search| search)?;
    let stored = fit_many(FITTED, |search| search.name("peak").database(&file))?;
    let loaded = fit_many(FITTED, |search| search.name("peak").database(&file))?;
    let output = scratch.path().join("output");
    let folders =
        fit_many(FITTED, |search| search.name("peak").output_dir(&output).figures(false))?;
    println!("{FITTED} fits, one after another, in seconds");
    println!(
        "  not stored {bare:.2}, into a database {stored:.2}, loaded again {loaded:.2}, into folders {folders:.2}"
    );
    println!(
        "  from_directory on those folders: {:.0} ms",
        time(5, || Ok(Aggregator::from_directory(&output)?.len()?))?.wall_ms
    );
    for total in [WITH_SAMPLES, 1_000_000] {
        grow(&file, total)?;
        println!("\n{total} fits, {} MB", file.metadata()?.len() / 1_000_000);
        // In a process of its own, whose peak memory is that of reading alone.
        if !Command::new(std::env::current_exe()?).arg(&file).status()?.success() {
            return Err("the measurement failed".into());
        }
    }
    let aggregator = Aggregator::from_database(&file)?;
    let spare = aggregator.query(info("exposure").gt(995_000));
    time(1, || Ok(spare.rename("spare")?))?.print_rate("fits renamed");
    time(1, || Ok(spare.delete()?.confirm()?))?.print_rate("fits deleted");
    Ok(())
}

fn fit_many(count: u32, stored: impl Fn(DynestyStatic) -> DynestyStatic) -> Result<f64> {
    let (model, began) = (Model::<Gaussian>::new(), Instant::now());
    for index in 1..=count {
        let width = 5.0 + f64::from(index) / 100.0;
        let misses = |peak: &Gaussian| {
            [(peak.centre - 50.0) / 5.0, (peak.normalization - 25.0) / 5.0, peak.sigma - width]
        };
        let likelihood =
            |peak: &Gaussian| -0.5 * misses(peak).iter().map(|miss| miss * miss).sum::<f64>();
        let search = DynestyStatic::new().nlive(20).seed(index.into()).threads(1).quiet();
        let search = search.unique_tag(format!("star_{index}")).info(json!({ "exposure": index }));
        black_box(stored(search).fit(&model, &likelihood)?);
    }
    Ok(began.elapsed().as_secs_f64())
}

fn grow(file: &Path, total: u32) -> Result<()> {
    let jitter = "(new * 7919 % 100003) * 1e-5";
    // Identifiers are hashes, so their order is scattered over the file.
    let identifier = "printf('%08x%024x', new * 2654435761 % 4294967296, new)";
    let name = "iif(new % 5000 = 0, 'rare', name)";
    Ok(rusqlite::Connection::open(file)?.execute_batch(&format!(
        "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA foreign_keys = OFF;
         PRAGMA cache_size = -500000;
         BEGIN;
         CREATE TEMP TABLE copies AS
           WITH RECURSIVE n(new) AS (SELECT max(id) + 1 FROM fits UNION ALL SELECT new + 1 FROM n WHERE new < {total})
           SELECT new, new % {FITTED} + 1 AS old FROM n;
         INSERT INTO fits SELECT new, path_prefix, 'star_' || new, {name}, {identifier}, model_id,
           search_type, is_complete, converged, log_evidence + {jitter}, log_evidence_error,
           max_log_likelihood, effective_sample_size, total_samples, is_laplace
           FROM copies CROSS JOIN fits ON id = old;
         INSERT INTO details SELECT new, settings,
           json_object('exposure', new, 'night', new % 101, 'field', new % 103), run, '[]', origin
           FROM copies CROSS JOIN details ON fit_id = old;
         INSERT INTO info SELECT new, column1, new % column2 FROM copies
           CROSS JOIN (VALUES ('exposure', 1 << 40), ('field', 103), ('night', 101));
         INSERT INTO estimates SELECT new, path, position, kind, best_fit + {jitter}, median + {jitter},
           lower_1, upper_1, lower_3, upper_3 FROM copies CROSS JOIN estimates ON fit_id = old;
         INSERT INTO files SELECT new, name, content FROM copies CROSS JOIN files ON fit_id = old
           WHERE new <= {WITH_SAMPLES};
         COMMIT;"
    ))?)
}

fn measure(aggregator: &Aggregator) -> Result<()> {
    let sigma = || param("sigma");
    let queries = [
        unique_tag().eq("star_777"),
        unique_tag().starts_with("star_7777"),
        search_name().eq("rare"),
        info("exposure").le(50) | unique_tag().eq("star_777"),
        info("night").eq(7) & info("field").eq(8),
        sigma().lt(5.0),
        sigma().gt(10.0) & sigma().lt(10.01),
        sigma().lt(100.0) & unique_tag().eq("star_777"),
        search_name().eq("peak")
            & is_complete()
            & component_type("").eq("Gaussian")
            & median("sigma").lt(5.0),
        unique_tag().contains("_7777"),
    ];
    let tops = [log_evidence(), sigma(), info("exposure")].map(|key| {
        let top = aggregator.completed_only().order_by_descending(key.clone()).slice(..10);
        (format!("the ten complete fits of highest {key}"), top)
    });
    let chosen = queries.map(|query| (query.to_string(), aggregator.query(query)));
    for (name, chosen) in chosen.into_iter().chain(tops) {
        let Timing { count, wall_ms, cpu_ms } = time(21, || drain(chosen.summaries()))?;
        println!(
            "  {wall_ms:6.2} ms ({cpu_ms:5.1} of CPU) to find and read {count:4} summaries: {name}"
        );
    }
    time(3, || drain(aggregator.summaries()))?.print_rate("summaries, with the query");
    let mut scattered = aggregator.order_by(identifier()).summaries();
    time(1, || drain(&mut scattered))?.print_rate("summaries in a scattered order, once sorted");
    let with_samples = aggregator.query(info("exposure").le(WITH_SAMPLES));
    time(1, || drain(with_samples.samples()))?.print_rate("sets of samples");
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("unknown");
    println!("  peak memory of the process: {}", peak.trim());
    Ok(())
}

fn drain<T>(mut items: impl Iterator<Item = autofit::Result<T>>) -> Result<usize> {
    Ok(items.try_fold(0, |count, item| black_box(item).map(|_| count + 1))?)
}

/// What some work returned, its median time, and its mean time on all processors together.
struct Timing {
    count: usize,
    wall_ms: f64,
    cpu_ms: f64,
}

impl Timing {
    fn print_rate(&self, what: &str) {
        let [wall, cpu] = [self.wall_ms, self.cpu_ms].map(|ms| 1e3 * self.count as f64 / ms);
        println!("  {wall:7.0} a second ({cpu:7.0} for each second of CPU): {what}");
    }
}

fn time(runs: usize, mut work: impl FnMut() -> Result<usize>) -> Result<Timing> {
    let (mut count, mut times, cpu_before) = (0, vec![0.0; runs], cpu_ms());
    for time in &mut times {
        let began = Instant::now();
        count = work()?;
        *time = 1e3 * began.elapsed().as_secs_f64();
    }
    times.sort_by(f64::total_cmp);
    Ok(Timing { count, wall_ms: times[runs / 2], cpu_ms: (cpu_ms() - cpu_before) / runs as f64 })
}

/// The user and system time of this process, which Linux gives in hundredths of a second.
fn cpu_ms() -> f64 {
    let Ok(stat) = std::fs::read_to_string("/proc/self/stat") else { return f64::NAN };
    stat.split(' ').skip(13).take(2).map(|ticks| 10.0 * ticks.parse().unwrap_or(f64::NAN)).sum()
}
