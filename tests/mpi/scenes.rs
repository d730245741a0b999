//! What the ranks do.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use autofit::prelude::*;
use autofit::{Mpi, Result};

pub const DATASETS: usize = 8;

#[test]
#[ignore = "a rank of another test"]
fn rank() -> Result<()> {
    let Ok(scene) = std::env::var("SCENE") else { return Ok(()) };
    let mpi = Mpi::init()?;
    let answer = act(&scene, &mpi)?;
    std::fs::write(format!("answer_{}", mpi.rank()), answer).unwrap();
    Ok(())
}

fn analysis(seed: usize) -> Result<CurveFit> {
    let truth = Gaussian { centre: 15.0, normalization: 25.0, sigma: 5.0 };
    CurveFit::new(&Dataset::simulate(&truth, Array1::range(0.0, 30.0, 1.0), 0.2, seed as u64)?)
}

fn digits(result: FitResult<Gaussian>) -> String {
    let samples = result.samples();
    format!(
        "{:?} {:?} {:?} {}\n",
        samples.log_evidence(),
        samples.median_pdf(),
        result.goodness_of_fit(),
        result.likelihood_calls()
    )
}

fn act(scene: &str, mpi: &Mpi) -> Result<String> {
    let model = Model::<Gaussian>::new();
    let nested = DynestyStatic::new().nlive(100).seed(1).mpi(mpi);
    let is_faulty = mpi.rank() == 1;
    let data = analysis(usize::from(scene.starts_with("other data") && is_faulty))?;

    let calls = AtomicU64::new(0);
    let likelihood = |peak: &Gaussian| {
        match (scene, calls.fetch_add(1, Ordering::Relaxed)) {
            ("panic", 500) if is_faulty => panic!("a bad node"),
            // Long enough for a checkpoint to fall due.
            ("killed", 300) => std::thread::sleep(Duration::from_secs(1)),
            ("killed", 600) if is_faulty => std::process::abort(),
            _ => {}
        }
        data.log_likelihood(peak)
    };
    match scene {
        "early exit" if is_faulty => Dataset::load("missing.csv").map(|_| String::new()),
        "searches" => Ok([
            digits(nested.fit(&model, &data)?),
            digits(Emcee::new().nsteps(400).seed(1).mpi(mpi).fit(&model, &data)?),
            digits(Nuts::new().draws(50).max_calls(3_000).seed(1).mpi(mpi).fit(&model, &data)?),
            digits(Smc::new().particles(50).max_calls(20_000).seed(1).mpi(mpi).fit(&model, &data)?),
            digits(AutoSearch::new().max_calls(3_000).seed(1).mpi(mpi).fit(&model, &data)?),
            digits(Nautilus::new().n_live(200).n_eff(200).seed(1).mpi(mpi).fit(&model, &data)?),
        ]
        .concat()),
        "other data, mostly forbidden" => {
            let mut model = model;
            model.add_assertion(param("centre").lt(15.0))?;
            nested.fit(&model, &data).map(digits)
        }
        "slow calls" | "batches" | "short batch" => workers(scene, nested, mpi),
        "other settings" => nested.nlive(100 + mpi.rank()).fit(&model, &data).map(digits),
        "grid" => Ok(digits(nested.fit_grid(&model, &data, [("sigma", 2)])?.whole()?)),
        "sensitivity" => sensitivity(nested),
        "batch" => batch(nested),
        "going on" => {
            let named = |seed| nested.clone().seed(seed).name("peak").database("fits.sqlite");
            let items = (0..DATASETS).map(|index| (index.to_string(), data.clone()));
            let stopped = nested.clone().max_calls(500).name("short").database("fits.sqlite");
            stopped.fit_sequential(&model, items)?;
            // No rank may read before rank 0 has written, which a fit waits for.
            nested.clone().test_mode().fit(&model, &data)?;
            let stored = Aggregator::from_database("fits.sqlite")?.query(search_name().eq("short"));
            let mut are_same = true;
            for earlier in
                stored.order_by(unique_tag()).fits().take(3).collect::<Result<Vec<_>>>()?
            {
                let seed = earlier.seed().unwrap();
                let continued = named(seed).continue_from(&earlier).fit(&model, &data)?;
                let expected = nested.clone().seed(seed).fit(&model, &data)?;
                are_same &= digits(continued) == digits(expected);
            }
            let sigma = named(1).fit(&model, &data)?.samples().median_pdf().sigma;
            let edited = |peak: &Gaussian| {
                data.log_likelihood(peak) - f64::from((sigma..sigma + 0.03).contains(&peak.sigma))
            };
            let error = named(1).fit(&model, &edited).err().map(|error| error.to_string());
            Ok(format!("{are_same}, {}", error.is_some_and(|text| text.contains("has changed"))))
        }
        "quick" => {
            let quick = nested.test_mode();
            Ok(digits(quick.fit(&model, &data)?) + &batch(quick)?)
        }
        "stored batch" => batch(nested.name("peak").database("fits.sqlite")),
        "killed" | "stored" => {
            nested.name("peak").figures(false).fit(&model, &likelihood).map(digits)
        }
        _ => nested.fit(&model, &likelihood).map(digits),
    }
}

/// Calls that are slow and uneven, or taken in batches by two threads of each rank.
fn workers(scene: &str, search: DynestyStatic, mpi: &Mpi) -> Result<String> {
    let (data, rank, ranks) = (analysis(0)?, mpi.rank(), mpi.size());
    let call = move |peak: &Gaussian, worker: usize| {
        assert!(worker % ranks == rank && worker < 2 * ranks, "rank {rank} has worker {worker}");
        std::thread::sleep(Duration::from_micros(100 + 20 * peak.centre as u64));
        data.log_likelihood(peak)
    };
    let is_short = scene == "short batch" && rank == 1;
    let analysis = match scene {
        "slow calls" => LikelihoodFn::with_worker(call),
        _ => LikelihoodFn::batched(move |peaks: &[Gaussian], worker| {
            let kept = if is_short { 1 } else { peaks.len() };
            peaks.iter().take(kept).map(|peak| call(peak, worker)).collect()
        }),
    };
    search
        .threads(if scene == "slow calls" { 1 } else { 2 })
        .max_calls(500)
        .fit(&Model::new(), &analysis)
        .map(digits)
}

/// The last dataset's likelihood fails near its peak.
fn batch(search: DynestyStatic) -> Result<String> {
    let item = |index: usize| {
        let data = analysis(index)?;
        let likelihood = move |peak: &Gaussian| match data.log_likelihood(peak) {
            value if index == DATASETS - 1 && value > -20.0 => f64::INFINITY,
            value => value,
        };
        Ok((format!("star_{index}"), likelihood))
    };
    let items = (0..DATASETS).map(item).collect::<Result<Vec<_>>>()?;
    let batch = search.fit_sequential(&Model::<Gaussian>::new(), items)?;
    let evidences: Vec<_> = batch.summaries().iter().map(|(_, one)| one.log_evidence()).collect();
    Ok(format!("{evidences:?}, {} failed", batch.failures().len()))
}

/// One cell is masked, and one cannot be simulated.
fn sensitivity(search: DynestyStatic) -> Result<String> {
    let mut without = Model::<[f64; 2]>::new();
    without.set("", Prior::uniform(-9.0, 9.0))?;
    let with = without.clone();
    without.set("1", 0.0)?;
    let cells = Sensitivity::new(&without, &with, &[0.0; 2]).axis("1", [1.0, 2.0, 3.0]);
    let map = search.fit_sensitivity(&cells.mask(|truth| truth[1] == 1.0), |truth, seed| {
        let measured = truth[1] + seed as f64 / 1e10;
        let likelihood = move |[x, y]: &[f64; 2]| -x * x - (y - measured).powi(2);
        if truth[1] == 2.0 { Err(autofit::Error::other("no data")) } else { Ok(likelihood) }
    })?;
    Ok(format!("{}, {} failed", map.log_evidence_gains()?, map.failures().len()))
}
