//! Times a corner plot from samples to PNG, and weighs the PNG.
//!
//! `cargo bench --bench figures`. With `AUTOFIT_PYTHON` naming a Python that has corner.py, it times
//! that on the same samples too.

use std::process::Command;
use std::time::Instant;

use autofit::ndarray::Axis;
use autofit::prelude::*;

const PARAMETERS: usize = 6;
const REPEATS: usize = 9;

/// corner.py with its defaults, at a lower resolution than ours and without its import time.
const PEER: &str = "
import io, statistics, sys, time, corner, matplotlib, numpy
matplotlib.use('agg')
from matplotlib import pyplot
samples = numpy.fromfile(sys.argv[1], '<f8').reshape(-1, int(sys.argv[2]))
def seconds():
    start = time.perf_counter()
    corner.corner(samples, show_titles=True).savefig(io.BytesIO(), format='png')
    pyplot.close()
    return time.perf_counter() - start
print(statistics.median(seconds() for _ in range(5)))";

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// Correlated Gaussians, with one column skewed.
fn values(count: usize) -> Outcome<Array2<f64>> {
    let x = Array1::range(0.0, (count * PARAMETERS) as f64, 1.0);
    let noise = Dataset::simulate(&Constant { level: 0.0 }, x, 1.0, 1)?.y;
    let mut values = noise.into_shape_with_order((count, PARAMETERS))?;
    values.accumulate_axis_inplace(Axis(1), |previous, value| *value += 0.6 * previous);
    values.column_mut(3).mapv_inplace(|value| (0.4 * value).exp());
    Ok(values)
}

/// The median time and the size of the PNG. Samples cache their sorted columns, so each is new.
fn corner(values: &Array2<f64>) -> Outcome<(f64, usize)> {
    let model = Model::array(PARAMETERS, Prior::uniform(-100.0, 100.0))?;
    let ones = Array1::ones(values.nrows());
    let (mut times, mut bytes) = (Vec::new(), 0);
    for _ in 0..REPEATS {
        let samples = Samples::from_arrays(&model, values, &ones, &ones)?;
        let start = Instant::now();
        bytes = samples.corner().to_png()?.len();
        times.push(start.elapsed().as_secs_f64());
    }
    times.sort_by(f64::total_cmp);
    Ok((times[REPEATS / 2], bytes))
}

fn peer(python: &str, values: &Array2<f64>) -> Outcome<f64> {
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())?;
    let output = Command::new(python)
        .args(["-c", PEER])
        .arg(file.path())
        .arg(PARAMETERS.to_string())
        .output()?;
    let seconds = String::from_utf8(output.stdout)?.trim().parse();
    Ok(seconds.map_err(|_| String::from_utf8_lossy(&output.stderr).into_owned())?)
}

fn main() -> Outcome<()> {
    for count in [5_000, 100_000, 1_000_000] {
        let values = values(count)?;
        let (seconds, bytes) = corner(&values)?;
        println!("{count} × {PARAMETERS} samples: {:.1} ms, {} kB", 1e3 * seconds, bytes / 1000);
        if let (100_000, Ok(python)) = (count, std::env::var("AUTOFIT_PYTHON")) {
            let theirs = peer(&python, &values)?;
            println!("  corner.py: {:.0} ms, {:.1} times as long", 1e3 * theirs, theirs / seconds);
        }
    }
    Ok(())
}
