//! The cost of storing fits, and the speed and memory of reading 10,000 and 100,000 of them.
//!
//! `cargo bench --bench aggregator` needs 2 GB in the temporary folder.

use std::error::Error;
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use autofit::prelude::*;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// These are really fitted. The rest are copies with other tags, info and estimates.
const FITTED: u32 = 1000;

fn main() -> Result<()> {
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
        median_ms(|| Ok(Aggregator::from_directory(&output)?.len()?))?.1
    );
    for total in [10_000, 100_000] {
        grow(&file, total)?;
        println!("\n{total} fits, {} MB", file.metadata()?.len() / 1_000_000);
        measure(&Aggregator::from_database(&file)?)?;
    }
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
    Ok(rusqlite::Connection::open(file)?.execute_batch(&format!(
        "BEGIN;
         CREATE TEMP TABLE copies AS
           WITH RECURSIVE n(new) AS (SELECT max(id) + 1 FROM fits UNION ALL SELECT new + 1 FROM n WHERE new < {total})
           SELECT new, new % {FITTED} + 1 AS old FROM n;
         INSERT INTO fits SELECT new, path_prefix, 'star_' || new, name, printf('%032x', new), model_id,
           search_type, is_complete, converged, log_evidence + {jitter}, log_evidence_error,
           max_log_likelihood, effective_sample_size, total_samples, is_laplace FROM copies JOIN fits ON id = old;
         INSERT INTO details SELECT new, settings, json_object('exposure', new), run, probes, origin
           FROM copies JOIN details ON fit_id = old;
         INSERT INTO info SELECT new, 'exposure', new FROM copies;
         INSERT INTO estimates SELECT new, path, position, kind, best_fit + {jitter}, median + {jitter},
           lower_1, upper_1, lower_3, upper_3 FROM copies JOIN estimates ON fit_id = old;
         INSERT INTO files SELECT new, name, content FROM copies CROSS JOIN files ON fit_id = old;
         COMMIT;"
    ))?)
}

fn measure(aggregator: &Aggregator) -> Result<()> {
    let sigma = || param("sigma");
    let queries = [
        unique_tag().eq("star_777"),
        sigma().lt(5.0),
        sigma().lt(100.0) & unique_tag().eq("star_777"),
        search_name().eq("peak")
            & is_complete()
            & component_type("").eq("Gaussian")
            & median("sigma").lt(5.2),
        sigma().gt(10.0) & sigma().lt(10.01),
        info("exposure").le(50) | unique_tag().eq("star_777"),
        unique_tag().contains("_7777"),
    ];
    let top = aggregator.order_by_descending(log_evidence()).slice(..10);
    let chosen = queries.map(|query| (query.to_string(), aggregator.query(query)));
    for (name, chosen) in chosen.into_iter().chain([("the ten of highest evidence".into(), top)]) {
        let (count, time) = median_ms(|| drain(chosen.summaries()))?;
        println!("  {time:6.2} ms to find and read {count:4} summaries: {name}");
    }
    let (count, time) = median_ms(|| drain(aggregator.summaries()))?;
    println!("  {:.0} summaries a second", 1e3 * count as f64 / time);
    let began = Instant::now();
    let count = drain(aggregator.samples())?;
    println!("  {:.0} sets of samples a second", count as f64 / began.elapsed().as_secs_f64());
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("unknown");
    println!("  peak memory of the process so far: {}", peak.trim());
    Ok(())
}

fn drain<T>(mut items: autofit::Stream<T>) -> Result<usize> {
    Ok(items.try_fold(0, |count, item| black_box(item).map(|_| count + 1))?)
}

/// What the work returned, and the median time of five runs.
fn median_ms(work: impl Fn() -> Result<usize>) -> Result<(usize, f64)> {
    let (mut count, mut times) = (0, [0.0; 5]);
    for time in &mut times {
        let began = Instant::now();
        count = work()?;
        *time = 1e3 * began.elapsed().as_secs_f64();
    }
    times.sort_by(f64::total_cmp);
    Ok((count, times[2]))
}
