//! Times expectation propagation on ever more datasets, on one thread.
//!
//! `cargo bench --bench hierarchy`

#[path = "../tests/workflow/cluster.rs"]
mod cluster;

use std::time::Instant;

use autofit::prelude::*;

fn main() -> autofit::Result<()> {
    println!("| datasets | sweeps | seconds | ms a dataset | mean (true 50) | sigma (true 5) |");
    println!("|---|---|---|---|---|---|");
    for stars in [50, 200, 800] {
        let (joint, _) = cluster::cluster(stars)?;
        let began = Instant::now();
        let result = DynestyStatic::new()
            .nlive(100)
            .seed(1)
            .threads(1)
            .quiet()
            .fit_ep(&joint, EpOptions::new())?;
        let (seconds, samples) = (began.elapsed().as_secs_f64(), result.globals().samples());
        println!(
            "| {stars} | {} | {seconds:.1} | {:.1} | {} | {} |",
            result.sweeps(),
            1e3 * seconds / stars as f64,
            samples.estimate("centre.mean", 1.0)?,
            samples.estimate("centre.sigma", 1.0)?
        );
    }
    Ok(())
}
