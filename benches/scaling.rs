//! Times one fit with a slow likelihood: `scaling busy|sleep THREADS [BATCH]`, alone or under `mpirun`.
//!
//! `scripts/scaling` runs it over threads and ranks.

use std::hint::black_box;
use std::time::{Duration, Instant};

use autofit::prelude::*;

/// Arithmetic that takes about a millisecond on a 3 GHz core. Watching the clock instead would
/// credit a thread with time in which it did not run.
fn work() {
    black_box((0..180_000).fold(black_box(2.0_f64), |x, _| (x + 1.0).sqrt()));
}

fn main() -> autofit::Result<()> {
    let words: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let number =
        |at: usize, default| words.get(at).and_then(|word| word.parse().ok()).unwrap_or(default);
    let sleeps = words.first().is_some_and(|word| word == "sleep");
    let likelihood = |peak: &Gaussian| {
        if sleeps {
            std::thread::sleep(Duration::from_millis(1))
        } else {
            work()
        }
        -0.5 * ((peak.centre - 50.0).powi(2) + (peak.sigma - 10.0).powi(2))
    };

    let mpi = autofit::Mpi::init()?;
    let search = DynestyStatic::new().seed(1).batch_size(number(2, 32)).quiet().mpi(&mpi);
    let began = Instant::now();
    let result = search.threads(number(1, 1)).fit(&Model::<Gaussian>::new(), &likelihood)?;
    if mpi.rank() == 0 {
        println!("{:.3} {}", began.elapsed().as_secs_f64(), result.likelihood_calls());
    }
    Ok(())
}
